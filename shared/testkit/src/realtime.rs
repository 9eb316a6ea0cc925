//! GTFS Realtime messages, from a line of text for each trip.

/// A line reads `trip=T date=20210301; seq=2 arrive=+300; stop=C status=1`: first the trip, then its stops.
/// An event with a sign is a delay, and one without is a Unix time.
pub fn trip_updates(timestamp: i64, trips: &[&str]) -> Vec<u8> {
    let header = nested(1, &[nested(1, b"2.0"), number(3, timestamp)].concat());
    let entities =
        trips.iter().flat_map(|line| nested(2, &[nested(1, b"id"), nested(3, &update(line))].concat()));
    header.into_iter().chain(entities).collect()
}

fn update(line: &str) -> Vec<u8> {
    let mut parts =
        line.split(';').map(|part| part.split_whitespace().filter_map(|word| word.split_once('=')));
    let (mut trip, mut copy, mut rest) = (Vec::new(), Vec::new(), Vec::new());
    for (key, value) in parts.next().into_iter().flatten() {
        match key {
            "trip" => trip.extend(nested(1, value.as_bytes())),
            "start" => trip.extend(nested(2, value.as_bytes())),
            "date" => trip.extend(nested(3, value.as_bytes())),
            "status" => trip.extend(number(4, whole(value))),
            "route" => trip.extend(nested(5, value.as_bytes())),
            "direction" => trip.extend(number(6, whole(value))),
            "delay" => rest.extend(number(5, whole(value))),
            "copy" => copy
                .extend(value.split(',').zip(1..).flat_map(|(text, field)| nested(field, text.as_bytes()))),
            _ => panic!("a trip has no {key}"),
        }
    }
    let stops = parts.flat_map(|fields| nested(2, &fields.flat_map(stop_field).collect::<Vec<_>>()));
    [nested(1, &trip), stops.collect(), rest, nested(6, &copy)].concat()
}

fn stop_field((key, value): (&str, &str)) -> Vec<u8> {
    let event = || number(if value.starts_with(['+', '-']) { 1 } else { 2 }, whole(value));
    match key {
        "seq" => number(1, whole(value)),
        "arrive" => nested(2, &event()),
        "depart" => nested(3, &event()),
        "stop" => nested(4, value.as_bytes()),
        "status" => number(5, whole(value)),
        "assigned" => nested(6, &nested(1, value.as_bytes())),
        "pickup" => nested(6, &number(3, whole(value))),
        "drop_off" => nested(6, &number(4, whole(value))),
        "scheduled" => nested(3, &number(4, whole(value))),
        _ => panic!("a stop has no {key}"),
    }
}

fn whole(text: &str) -> i64 {
    text.parse().expect("the value is a whole number")
}

fn number(field: u8, value: i64) -> Vec<u8> {
    [vec![field << 3], varint(value.cast_unsigned())].concat()
}

fn nested(field: u8, bytes: &[u8]) -> Vec<u8> {
    [vec![field << 3 | 2], varint(bytes.len() as u64), bytes.to_vec()].concat()
}

fn varint(value: u64) -> Vec<u8> {
    let rests = std::iter::successors(Some(value), |rest| Some(rest >> 7).filter(|&rest| rest > 0));
    rests.map(|rest| rest as u8 & 127 | u8::from(rest > 127) << 7).collect()
}
