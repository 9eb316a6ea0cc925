//! The region's lines, as a GTFS feed.

use std::collections::BTreeSet;

use crate::land::{Corner, METRES_PER_STEP, along};

const FIRST_DEPARTURE: u32 = 5 * 3600;
const LAST_DEPARTURE: u32 = 24 * 3600;

const RAIL_STATIONS: [(Corner, &str); 10] = [
    (Corner(16, 64), crate::FROM),
    (Corner(32, 56), "Larch Halt"),
    (Corner(48, 40), "Alderport West"),
    (Corner(32, 24), "Reed Halt"),
    (Corner(16, 16), "Saltmere"),
    (Corner(104, 16), crate::TO),
    (Corner(88, 24), "Gorse Halt"),
    (Corner(72, 40), "Alderport East"),
    (Corner(88, 56), "Tarn Halt"),
    (Corner(104, 64), "Highcombe"),
];

#[derive(Clone, Copy, PartialEq)]
enum Vehicle {
    Train,
    Tram,
    Bus,
}

struct Line {
    name: &'static str,
    vehicle: Vehicle,
    colour: &'static str,
    /// The stations of a train, and the turns of the others.
    course: &'static [Corner],
    /// Minutes past the hour of the first departure, and between departures.
    minutes: (u32, u32),
}

const fn line(
    name: &'static str,
    vehicle: Vehicle,
    colour: &'static str,
    minutes: (u32, u32),
    course: &'static [Corner],
) -> Line {
    Line { name, vehicle, colour, course, minutes }
}

#[rustfmt::skip]
const LINES: [Line; 9] = [
    line("R1", Vehicle::Train, "C62839", (4, 15), &[Corner(16, 64), Corner(32, 56), Corner(48, 40)]),
    line("R2", Vehicle::Train, "1D5FB8", (10, 15), &[Corner(72, 40), Corner(88, 24), Corner(104, 16)]),
    line("R3", Vehicle::Train, "8A3FA8", (9, 20), &[Corner(16, 16), Corner(32, 24), Corner(48, 40)]),
    line("R4", Vehicle::Train, "00796B", (2, 20), &[Corner(72, 40), Corner(88, 56), Corner(104, 64)]),
    line("T", Vehicle::Tram, "B45309", (0, 10), &[Corner(56, 60), Corner(56, 40), Corner(64, 40), Corner(64, 20)]),
    line("11", Vehicle::Bus, "546E7A", (3, 12), &[Corner(40, 40), Corner(48, 40), Corner(48, 48), Corner(72, 48), Corner(72, 40), Corner(80, 40)]),
    line("12", Vehicle::Bus, "6D4C41", (7, 12), &[Corner(48, 56), Corner(48, 32), Corner(72, 32), Corner(72, 56)]),
    line("20", Vehicle::Bus, "546E7A", (12, 30), &[Corner(16, 72), Corner(16, 48), Corner(8, 48), Corner(8, 24), Corner(16, 24), Corner(16, 8)]),
    line("30", Vehicle::Bus, "6D4C41", (18, 30), &[Corner(104, 72), Corner(104, 48), Corner(112, 48), Corner(112, 24), Corner(104, 24), Corner(104, 8)]),
];

impl Vehicle {
    fn route_type(self) -> u8 {
        match self {
            Self::Tram => 0,
            Self::Train => 2,
            Self::Bus => 3,
        }
    }

    /// From stop to stop, in whole minutes as timetables have them.
    fn seconds(self, from: Corner, to: Corner) -> u32 {
        let metres_per_minute = if self == Self::Train { 1100.0 } else { 380.0 };
        (from.steps_to(to) * METRES_PER_STEP / metres_per_minute).ceil() as u32 * 60
    }
}

impl Line {
    fn stops(&self) -> Vec<Corner> {
        if self.vehicle == Vehicle::Train {
            return self.course.to_vec();
        }
        let is_served = |corner: &Corner| {
            !corner.is_in_river() && (corner.urbanity() > 0.0 || self.course.contains(corner))
        };
        along(self.course).into_iter().step_by(4).filter(is_served).collect()
    }
}

/// The turns of each line that runs on the street.
pub fn roads() -> impl Iterator<Item = &'static [Corner]> {
    LINES.iter().filter(|line| line.vehicle != Vehicle::Train).map(|line| line.course)
}

pub fn stop_name(corner: Corner) -> String {
    let station = RAIL_STATIONS.iter().find(|station| station.0 == corner);
    station.map_or_else(|| corner.name(), |station| station.1.to_owned())
}

/// The name and content of each file.
pub fn feed() -> [(&'static str, String); 6] {
    let agency = "agency_id,agency_name,agency_url,agency_timezone\n\
                  1,Alder Transit,https://example.org,Etc/UTC\n";
    let calendar = "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date\n\
                    daily,1,1,1,1,1,1,1,20200101,20991231\n";
    let (trips, stop_times) = trips();
    [
        ("agency.txt", agency.to_owned()),
        ("calendar.txt", calendar.to_owned()),
        ("stops.txt", stops()),
        ("routes.txt", routes()),
        ("trips.txt", trips),
        ("stop_times.txt", stop_times),
    ]
}

fn stops() -> String {
    let mut csv = String::from("stop_id,stop_name,stop_lat,stop_lon\n");
    for corner in LINES.iter().flat_map(Line::stops).collect::<BTreeSet<_>>() {
        let (lat, lon) = corner.degrees();
        csv += &format!("{},{},{lat:.6},{lon:.6}\n", corner.number(), stop_name(corner));
    }
    csv
}

fn routes() -> String {
    let mut csv = String::from("route_id,agency_id,route_short_name,route_type,route_color\n");
    for Line { name, vehicle, colour, .. } in LINES {
        csv += &format!("{name},1,{name},{},{colour}\n", vehicle.route_type());
    }
    csv
}

/// `trips.txt` and `stop_times.txt`.
fn trips() -> (String, String) {
    let mut trips = String::from("trip_id,route_id,service_id,trip_headsign,bikes_allowed\n");
    let mut stop_times = String::from("trip_id,stop_sequence,stop_id,arrival_time,departure_time\n");
    for line in &LINES {
        let mut stops = line.stops();
        for direction in ["out", "back"] {
            let headsign = stop_name(stops[stops.len() - 1]);
            let bikes_allowed = if matches!(line.name, "R3" | "R4") { 1 } else { 2 };
            let (first, headway) = (FIRST_DEPARTURE + line.minutes.0 * 60, line.minutes.1 as usize * 60);
            for departure in (first..LAST_DEPARTURE).step_by(headway) {
                let trip = format!("{}-{direction}-{}", line.name, departure / 60);
                trips += &format!("{trip},{},daily,{headsign},{bikes_allowed}\n", line.name);
                stop_times += &calls(&trip, line.vehicle, &stops, departure);
            }
            stops.reverse();
        }
    }
    (trips, stop_times)
}

fn calls(trip: &str, vehicle: Vehicle, stops: &[Corner], mut time: u32) -> String {
    let mut csv = String::new();
    for (position, &stop) in stops.iter().enumerate() {
        time += vehicle.seconds(stops[position.saturating_sub(1)], stop);
        let clock = format!("{:02}:{:02}:00", time / 3600, time / 60 % 60);
        csv += &format!("{trip},{position},{},{clock},{clock}\n", stop.number());
    }
    csv
}
