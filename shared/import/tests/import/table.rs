use hullway_import::Result;
use hullway_import::table::{Heading, Table, TableWriter};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::support::assert_mentions;

fn read(bytes: &[u8]) -> Result<Vec<(u64, String, u32)>> {
    let (mut table, [name, count]) = Table::new(bytes, "t.csv", ["name", "count"].map(Heading::required))?;
    let mut rows = Vec::new();
    while let Some(row) = table.next_row()? {
        rows.push((row.line(), row.label(name).into_owned(), row.whole(count)?));
    }
    Ok(rows)
}

#[test]
fn what_is_written_is_read_back_across_buffers_and_is_no_formula() {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let letters = ['a', 'b', 'é', '語', ' ', ',', ';', '"', '\n', '\'', '=', '-', '@'];
    let (mut bytes, mut expected, mut line) = (Vec::new(), Vec::new(), 2);
    let mut writer = TableWriter::new(&mut bytes, &["name", "count"]).unwrap();
    for count in 0..40_000 {
        let name: String =
            (0..random.random_range(0..12)).map(|_| letters[random.random_range(0..letters.len())]).collect();
        writer.text(name.trim()).unwrap().number(count).unwrap().end_row().unwrap();
        expected.push((line, name.trim().to_owned(), count));
        line += 1 + name.trim().matches('\n').count() as u64;
    }
    writer.finish().unwrap();
    let text = String::from_utf8(bytes).unwrap();
    let lines: Vec<_> = text.lines().collect();
    assert!(
        expected
            .iter()
            .all(|row| !lines[row.0 as usize - 1].replacen('"', "", 1).starts_with(['=', '-', '@']))
    );
    let utf16 = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for saved in [text.replace('\n', "\r\n").into_bytes(), utf16, text.into_bytes()] {
        assert!(read(&saved).unwrap() == expected);
    }
}

#[test]
fn a_stray_quote_costs_nothing() {
    let rows = read(b"name,count\n\"Old,1\n\"Big\" Ben,2\n12\" pipe,3\n \"a,b\" , \"4\"\n").unwrap();
    assert_eq!(
        rows.iter().map(|row| row.1.as_str()).collect::<Vec<_>>(),
        ["\"Old", "\"Big\" Ben", "12\" pipe", "a,b"]
    );
}

#[test]
fn errors_give_the_file_the_line_and_the_cause() {
    let long = format!("name,count\na,1\n{},2\n", "x".repeat(3 << 20));
    for (bytes, parts) in [
        (&b"Title\nname,count\n\na,x\n"[..], &["t.csv, line 4", "count is not a whole number", "\"x\""][..]),
        (b"name;count\na;1.500\n", &["line 2", "two ways"]),
        (b"name,count\na,1,5\n", &["line 2", "more fields"]),
        (b"name,count\na,-1\n", &["line 2", "whole number"]),
        (b"name,count\na\n", &["line 2", "count is empty"]),
        (b"name,count\n\xcc\xee\xf1\xea\xe2\xe0,1\n", &["line 2", "UTF-8"]),
        (b"name,size\n", &["line 1", "no column count"]),
        (b"name,count,Count\n", &["line 1", "twice"]),
        (b"\n", &["t.csv", "empty"]),
        (b"PK\x03\x04", &["workbook", "CSV"]),
        (long.as_bytes(), &["line 3", "limit"]),
    ] {
        assert_mentions(&read(bytes).unwrap_err().to_string(), parts);
    }
}
