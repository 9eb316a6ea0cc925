use crate::support::{Feed, Files, Job, Map, write, zip};

const NAME: &str = "Köln \"Süd\",\nGleis 2";

fn feed() -> Feed {
    Feed::simple().replace("stops.txt", "Stop A", "\"Köln \"\"Süd\"\",\nGleis 2\"")
}

fn renamed(rename: impl Fn(&str) -> String) -> Files {
    feed().0.into_iter().map(|(name, bytes)| (rename(&name), bytes)).collect()
}

#[test]
fn a_folder_and_any_zip_are_the_same_feed() {
    let expected = feed().import().network;
    let mut from_mac = renamed(|name| format!("gtfs/{name}"));
    from_mac
        .extend(renamed(|name| format!("__MACOSX/{name}")).into_keys().map(|name| (name, vec![0, 5, 22])));
    for members in
        [feed().0, renamed(|name| format!("a/b/{name}")), renamed(str::to_uppercase), from_mac.clone()]
    {
        assert_eq!(Job::new().zipped(zip(&members)).import().network, expected);
    }
    let found = hullway_import::find_members(write(&from_mac).path(), hullway_import::gtfs::FILES).unwrap();
    assert!(found.keys().eq(feed().0.keys()));
    from_mac.extend(renamed(|name| format!("other/{name}")));
    Job::new().zipped(zip(&from_mac)).refuse(&["feed.zip", "several"]);
}

#[test]
fn files_as_people_save_them_are_the_same_feed() {
    let expected = feed().import();
    assert_eq!(&expected.network.labels.stops.names[expected.stop("A")], NAME);
    let forms: [fn(&str) -> Vec<u8>; 8] = [
        |text| format!("\u{feff}{text}").into(),
        |text| text.replace('\n', "\r\n").into(),
        |text| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        |text| text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        |text| text.chars().map(|letter| letter as u8).collect(),
        |text| text.replacen(',', " , ", 1).into(),
        |text| format!("An export\n\n{text}\n,,,\n  \n").into(),
        |text| text.replacen('\n', ",remark\n", 1).replace('ö', "o\u{308}").into(),
    ];
    for (number, form) in forms.into_iter().enumerate() {
        let saved = feed().0.into_iter().map(|(name, bytes)| (name, form(str::from_utf8(&bytes).unwrap())));
        assert_eq!(Feed(saved.collect()).import().network, expected.network, "form {number}");
    }
    assert_eq!(feed().rows("transfers.txt", "").import().network, expected.network);
}

#[test]
fn a_broken_download_is_named() {
    let (whole, page) = (zip(&feed().0), "<!DOCTYPE html><html><body>404</body></html>");
    Job::new().zipped(&whole[..whole.len() / 2]).refuse(&["feed.zip", "not a complete zip"]);
    Job::new().zipped(page).refuse(&["feed.zip", "web page"]);
    Job::new().zipped("").refuse(&["feed.zip", "empty"]);
    feed().job().map_file(page).refuse(&["map.osm", "web page"]);
    let xml = Map::street().xml();
    feed().job().map_file(xml.replace("</osm>\n", "")).refuse(&["map.osm, line 5", "cut short"]);
    feed().job().map_file(xml.replace("residential", &"x".repeat(2 << 20))).refuse(&["map.osm", "limit"]);
    let pbf = crate::streets::pbf();
    feed().job().map_file(&pbf[..pbf.len() - 3]).refuse(&["map.osm", "cut short"]);
}

#[test]
fn a_zip_that_inflates_past_the_limit_is_refused() {
    let mut members = feed().0;
    members.get_mut("stop_times.txt").unwrap().resize(65 << 20, b'\n');
    let mut bomb = zip(&members);
    Job::new().zipped(bomb.clone()).refuse(&["feed.zip", "stop_times.txt inflates", "limit"]);
    let true_size = (65u32 << 20).to_le_bytes();
    while let Some(position) = bomb.windows(4).position(|bytes| bytes == true_size) {
        bomb[position..position + 4].copy_from_slice(&1000u32.to_le_bytes());
    }
    Job::new().zipped(bomb).refuse(&["feed.zip/stop_times.txt", "cannot be read"]);
}

#[test]
fn names_in_other_code_pages_stay_intact() {
    for (code_page, names) in [
        ("windows-1251", "Площадь Революции/Белорусский вокзал/Парк культуры"),
        ("windows-1253", "Σύνταγμα/Μοναστηράκι/Πανεπιστήμιο"),
        (
            "windows-1250",
            "Náměstí Míru/Křižíkova/Můstek/Nádraží Holešovice/Střížkov/Černý Most/Vyšehrad/Hradčanská/Příčná/Želivského/Náměstí Republiky/Českomoravská/Karlovo náměstí",
        ),
        ("Shift_JIS", "新宿駅西口/東京タワー前/渋谷センター街"),
        ("windows-1252", "Köln Süd/Straße/Père Lachaise"),
    ] {
        let rows = names.split('/').zip(0..).map(|(name, number)| format!("s{number},{name},50,8\n"));
        let (mut feed, text) = (Feed::simple(), rows.collect::<String>());
        let (bytes, ..) = encoding_rs::Encoding::for_label(code_page.as_bytes()).unwrap().encode(&text);
        feed.0.get_mut("stops.txt").unwrap().extend(&*bytes);
        let imported = feed.import();
        assert_eq!(imported.network.labels.stops.names.iter().skip(5).collect::<Vec<_>>().join("/"), names);
        assert!(imported.report.to_string().contains(&format!("read as {code_page}")));
    }
}
