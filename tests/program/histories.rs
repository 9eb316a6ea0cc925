//! `rebalance netflow`, `forecast` and `evaluate`, on histories in every form.

use std::io::Write;

use jiff::Timestamp;
use jiff::tz::TimeZone;
use serde_json::json;

use crate::support::{Sandbox, assert_contains};

/// Midnight in Rome on Thursday 2026-10-22. Clocks go back on the 25th.
const START: i64 = 1_792_620_000;
const HEADER: &str = "timestamp,station_id,bikes,docks\n";

/// Each hour's time, station and bikes, for five days.
fn readings() -> impl DoubleEndedIterator<Item = (i64, &'static str, i64)> {
    let hour = |hour: i64| {
        [("7", hour % 24 / 2 + hour % 5), ("Città", 20 - hour % 24 / 3)]
            .map(|own| (START + hour * 3600, own.0, own.1))
    };
    (0..120).flat_map(hour)
}

fn local(time: i64, format: &str) -> String {
    let zone = TimeZone::get("Europe/Rome").unwrap();
    zone.to_datetime(Timestamp::from_second(time).unwrap()).strftime(format).to_string()
}

fn table(time: impl Fn(i64) -> String) -> String {
    let rows =
        readings().map(|(at, station, bikes)| format!("{},{station},{bikes},{}\n", time(at), 20 - bikes));
    HEADER.to_owned() + &rows.collect::<String>()
}

fn gzipped(text: &str) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(text.as_bytes()).unwrap();
    encoder.finish().unwrap()
}

fn command(verb: &str, file: &str) -> String {
    format!("rebalance {verb} --history {file} --timezone Europe/Rome")
}

#[test]
fn every_form_of_a_history_gives_the_same_result() {
    let (sandbox, clean) = (Sandbox::new(), table(|time| time.to_string()));
    sandbox.write("clean.csv", &clean);
    sandbox.write("packed.csv.gz", gzipped(&clean));
    sandbox.write("milliseconds.csv", table(|time| format!("{time}000")));
    sandbox.write(
        "offsets.csv",
        table(|time| {
            Timestamp::from_second(time).unwrap().display_with_offset(jiff::tz::offset(-5)).to_string()
        }),
    );
    let naive = table(|time| local(time, "%Y-%m-%d %H:%M:%S.25"));
    let newest_first: Vec<_> = naive.lines().skip(1).collect::<Vec<_>>().into_iter().rev().collect();
    sandbox.write("reversed.csv", HEADER.to_owned() + &newest_first.join("\n"));
    let sheet = table(|time| local(time, "%d.%m.%Y %H:%M")).replace(',', ";").replace('\n', "\r\n");
    let sheet = sheet.replace(
        "timestamp;station_id;bikes",
        "Our bikes;;\r\n;;\r\nTimestamp;Station ID;num_bikes_available",
    );
    sandbox.write("sheet.csv", sheet.chars().map(|letter| letter as u8).collect::<Vec<_>>());
    for (index, snapshot) in readings().collect::<Vec<_>>().chunks(2).enumerate() {
        let status = |&(_, id, bikes): &(i64, &str, i64)| json!({ "station_id": id, "num_bikes_available": bikes, "num_docks_available": 20 - bikes });
        let stations: Vec<_> = snapshot.iter().map(status).collect();
        let file = json!({ "last_updated": snapshot[0].0, "data": { "stations": stations } }).to_string();
        match index % 2 {
            0 => sandbox.write(&format!("archive/{index}/station_status.json"), file),
            _ => sandbox.write(&format!("archive/{index}.json.gz"), gzipped(&file)),
        }
    }
    sandbox.write("archive/0/system_information.json", "{}");
    sandbox.write("archive/cut.json", "{\"last_");

    let results = |file| ["netflow", "forecast"].map(|verb| sandbox.ok(&command(verb, file)));
    let expected = results("clean.csv");
    assert_contains(&expected[0], "2026-10-25T02:00:00+02:00,7,-4\n");
    assert_contains(&expected[0], "2026-10-25T02:00:00+01:00,7,2\n");
    assert!(expected[1].starts_with("station_id,netflow\n7,-"), "{}", expected[1]);
    for file in ["packed.csv.gz", "milliseconds.csv", "offsets.csv", "reversed.csv", "sheet.csv", "archive"] {
        assert_eq!(results(file), expected, "{file}");
    }
    assert_contains(&sandbox.run(&command("forecast", "archive")).stderr, "dropped 1: this is not JSON");
}

#[test]
fn rentals_give_netflows() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "rentals.csv",
        "starttime,stoptime,start station id,end station id\n2026-05-04 08:05,2026-05-04 08:20,a,b\n\
         2026-05-04 08:40,2026-05-04 08:55,a,\n2026-05-04 08:50,2026-05-04 08:45,a,b\n2026-05-04 09:10,2026-05-04 09:30,b,a\n",
    );
    let output = sandbox.run(&command("netflow", "rentals.csv")).expect(0);
    assert_eq!(
        output.stdout,
        "hour,station_id,netflow\n2026-05-04T08:00:00+02:00,a,-2\n2026-05-04T08:00:00+02:00,b,1\n"
    );
    assert_contains(&output.stderr, "dropped 1: ended_at is before the start (line 4");
}

#[test]
fn a_history_that_cannot_be_used_gets_the_cause() {
    let (sandbox, clean) = (Sandbox::new(), table(|time| time.to_string()));
    for (content, cause) in [
        (
            table(|time| format!("{:.5E}", time as f64)).into_bytes(),
            "line 2: timestamp has lost its last digits",
        ),
        (
            table(|time| (time as f64 / 86_400.0 + 25_569.0).to_string()).into(),
            "a spreadsheet's number for a day",
        ),
        (format!("{HEADER}05/04/2026 08:00,7,1,1\n").into(), "line 2: timestamp can be read in two ways"),
        (format!("{HEADER}{START},7,1,1\n").into(), "no two snapshots within 6 hours"),
        (format!("{HEADER}{START},7,many,1\n").into(), "line 2: bikes is not a whole number"),
        (HEADER.into(), "it lists no reading"),
        (b"station_id,bikes\n7,1\n".into(), "the header has no column timestamp"),
        (gzipped(&clean)[..300].into(), "cannot be read"),
    ] {
        sandbox.write("history.csv", content);
        assert_contains(&sandbox.fails(1, &command("forecast", "history.csv")), cause);
    }
    assert_contains(&sandbox.fails(2, "rebalance forecast --history history.csv --timezone Rome"), "IANA");
}

/// The rows of a table with a name and a number in front.
fn figures(table: &str) -> Vec<(&str, f64)> {
    let rows = table.lines().skip(1).map(|row| row.split(',').collect::<Vec<_>>());
    rows.map(|fields| (fields[0], fields[1].parse().unwrap())).collect()
}

#[test]
#[ignore = "needs HULLWAY_TEST_DATA"]
fn real_histories_give_forecasts() {
    let sandbox = Sandbox::with_test_data();
    let mexico =
        "--history test-data/data/mexico-city/ecobici-history-2024.csv.gz --timezone America/Mexico_City";
    let scores = sandbox.ok(&format!("rebalance evaluate {mexico} --since 1713420000"));
    let [("random-walk", walk), ("mean", mean), ("regression", default)] = figures(&scores)[..] else {
        panic!("{scores}")
    };
    assert!(walk < mean && mean < 0.67 && default >= 0.67, "{scores}");

    let milan = "test-data/data/milan/bikemi-history-2026.csv";
    let output = sandbox.run(&command("forecast", milan)).expect(0);
    let forecasts = figures(&output.stdout);
    assert!(
        forecasts.len() > 300
            && forecasts.iter().all(|own| own.1.abs() < 10.0)
            && forecasts.iter().any(|own| own.1 != 0.0)
    );
    assert_contains(&output.stderr, "its snapshots are typically 2");
    assert_contains(
        &sandbox.fails(1, &command("evaluate", milan)),
        "no two snapshots 55 to 65 minutes apart",
    );
}
