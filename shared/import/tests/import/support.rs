//! Small feeds and maps, and questions to put to the network that they give.

use std::collections::BTreeMap;
use std::io::{Cursor, Write};

use hullway_import::{Content, Feeds, Input, Options, Outcome, Report, Result, Source, Spec};
use hullway_network::flat::Flat;
use hullway_network::{Id, Mode, Network, Point, Run, Seconds, StopId, Time, VertexId};
use jiff::civil::Date;
use tempfile::TempDir;

pub type Files = BTreeMap<String, Vec<u8>>;

pub fn files(members: &[(&str, &str)]) -> Files {
    members.iter().map(|(name, text)| (name.to_string(), text.as_bytes().to_vec())).collect()
}

pub fn zip(files: &Files) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in files {
        archive.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

/// The latitude and longitude of a place so many metres east and north of 50° N, 8° E.
pub fn degrees(east: i32, north: i32) -> (f64, f64) {
    (50.0 + f64::from(north) / 111_195.08, 8.0 + f64::from(east) / 71_474.82)
}

pub fn point(east: i32, north: i32) -> Point {
    let (lat, lon) = degrees(east, north);
    Point::from_degrees(lat, lon).unwrap()
}

/// `lat,lon`.
pub fn at(east: i32, north: i32) -> String {
    let (lat, lon) = degrees(east, north);
    format!("{lat:.7},{lon:.7}")
}

/// A feed in Berlin's time zone with the stops A to E, 10 km apart, the bus route R and the daily service S.
#[derive(Clone)]
pub struct Feed(pub Files);

impl Feed {
    pub fn new() -> Self {
        let stops = [("A", 0, 0), ("B", 10_000, 0), ("C", 20_000, 0), ("D", 30_000, 0), ("E", 40_000, 0)];
        let feed = Self(files(&[
            ("agency.txt", "agency_name,agency_timezone\nTransit,Europe/Berlin\n"),
            ("stops.txt", "stop_id,stop_name,stop_lat,stop_lon,location_type,parent_station,stop_timezone\n"),
            ("routes.txt", "route_id,route_short_name,route_type\nR,1,3\n"),
            (
                "calendar.txt",
                "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date\n",
            ),
            ("trips.txt", "trip_id,route_id,service_id,block_id,bikes_allowed,direction_id\n"),
            (
                "stop_times.txt",
                "trip_id,stop_sequence,stop_id,arrival_time,departure_time,pickup_type,drop_off_type,shape_dist_traveled\n",
            ),
        ]));
        let feed = feed.rows("calendar.txt", "S,1,1,1,1,1,1,1,20210101,20211231");
        stops.into_iter().fold(feed, |feed, (id, east, north)| feed.stop(id, east, north))
    }

    /// With one trip from A at 8:00 to B at 8:30.
    pub fn simple() -> Self {
        Self::new().trip("T", "A 8:00, B 8:30")
    }

    /// Appends to a file. ` / ` separates rows.
    pub fn rows(mut self, file: &str, rows: &str) -> Self {
        self.0.entry(file.to_owned()).or_default().extend(rows.replace(" / ", "\n").bytes().chain(*b"\n"));
        self
    }

    pub fn without(mut self, file: &str) -> Self {
        self.0.remove(file);
        self
    }

    pub fn replace(mut self, file: &str, old: &str, new: &str) -> Self {
        let text = String::from_utf8(self.0[file].clone()).unwrap();
        assert!(text.contains(old));
        self.0.insert(file.to_owned(), text.replace(old, new).into());
        self
    }

    pub fn stop(self, id: &str, east: i32, north: i32) -> Self {
        self.rows("stops.txt", &format!("{id},Stop {id},{}", at(east, north)))
    }

    /// `row` is a trip's id, or its whole row. `calls` reads "A 8:00, B 8:30".
    pub fn trip(self, row: &str, calls: &str) -> Self {
        let id = row.split(',').next().unwrap();
        let feed = self.rows("trips.txt", &if id == row { format!("{id},R,S") } else { row.to_owned() });
        calls.split(", ").enumerate().fold(feed, |feed, (position, call)| {
            let (stop, time) = call.split_once(' ').unwrap_or((call, ""));
            feed.rows("stop_times.txt", &format!("{id},{position},{stop},{time},{time}"))
        })
    }

    pub fn job(self) -> Job {
        Job::new().feed("feed", self)
    }

    pub fn import(self) -> Imported {
        self.job().import()
    }
}

/// An OSM file. Tags read "highway=path;foot=no".
#[derive(Clone, Default)]
pub struct Map(pub String);

impl Map {
    pub fn node(self, id: i64, east: i32, north: i32, tags: &str) -> Self {
        let (lat, lon) = degrees(east, north);
        self.element(format!(r#"<node id="{id}" lat="{lat:.7}" lon="{lon:.7}">"#), tags, "</node>")
    }

    pub fn way(self, id: i64, nodes: &[i64], tags: &str) -> Self {
        let nodes: String = nodes.iter().map(|node| format!(r#"<nd ref="{node}"/>"#)).collect();
        self.element(format!(r#"<way id="{id}">{nodes}"#), tags, "</way>")
    }

    pub fn element(self, start: String, tags: &str, end: &str) -> Self {
        let tags = tags.split(';').filter_map(|tag| tag.split_once('='));
        let tags: String = tags.map(|(key, value)| format!(r#"<tag k="{key}" v="{value}"/>"#)).collect();
        Self(format!("{}{start}{tags}{end}\n", self.0))
    }

    /// A street from stop A, node 1, to stop B, node 2.
    pub fn street() -> Self {
        Self::default().node(1, 0, 0, "").node(2, 10_000, 0, "").way(1, &[1, 2], "highway=residential")
    }

    pub fn xml(&self) -> String {
        format!("<?xml version=\"1.0\"?>\n<osm version=\"0.6\">\n{}</osm>\n", self.0)
    }
}

/// For Monday 2021-03-01, with no buffer.
#[derive(Clone)]
pub struct Job {
    pub feeds: Feeds,
    pub strict: bool,
    pub uploads: Files,
}

impl Job {
    pub fn new() -> Self {
        let options = Options { buffer: Seconds::ZERO, ..Options::default() };
        let date = Date::constant(2021, 3, 1);
        let feeds = Feeds { gtfs: vec![], osm: None, stations: vec![], gbfs: vec![], date, options };
        Self { feeds, strict: false, uploads: Files::new() }
    }

    fn file(&mut self, name: &str, bytes: impl Into<Vec<u8>>) -> Input {
        self.uploads.insert(name.to_owned(), bytes.into());
        let tag = name.split('.').next().unwrap().to_owned();
        Input { label: name.to_owned(), tag, content: Content::File(name.to_owned()) }
    }

    fn folder(&mut self, name: &str, files: Files) -> Input {
        let members = files.keys().map(|member| (member.clone(), format!("{name}-{member}"))).collect();
        self.uploads.extend(files.into_iter().map(|(member, bytes)| (format!("{name}-{member}"), bytes)));
        Input { label: name.to_owned(), tag: name.to_owned(), content: Content::Folder(members) }
    }

    pub fn feed(mut self, name: &str, feed: Feed) -> Self {
        let input = self.folder(name, feed.0);
        self.feeds.gtfs.push(input);
        self
    }

    pub fn zipped(mut self, bytes: impl Into<Vec<u8>>) -> Self {
        let input = self.file("feed.zip", bytes);
        self.feeds.gtfs.push(input);
        self
    }

    pub fn map(self, map: &Map) -> Self {
        self.map_file(map.xml())
    }

    pub fn map_file(mut self, bytes: impl Into<Vec<u8>>) -> Self {
        self.feeds.osm = Some(self.file("map.osm", bytes));
        self
    }

    pub fn stations(mut self, name: &str, bytes: impl Into<Vec<u8>>) -> Self {
        let input = self.file(name, bytes);
        self.feeds.stations.push(input);
        self
    }

    pub fn gbfs(mut self, name: &str, files: Files) -> Self {
        let input = self.folder(name, files);
        self.feeds.gbfs.push(input);
        self
    }

    pub fn from(mut self, date: &str, days: u16) -> Self {
        (self.feeds.date, self.feeds.options.days) = (date.parse().unwrap(), days);
        self
    }

    pub fn with(mut self, change: impl FnOnce(&mut Options)) -> Self {
        change(&mut self.feeds.options);
        self
    }

    pub fn try_import(&self) -> Result<Imported> {
        let folder = write(&self.uploads);
        let spec = Spec {
            source: Source::Feeds(Box::new(self.feeds.clone())),
            meeting_points: None,
            strict: self.strict,
        };
        let (network, meeting_points, report) =
            hullway_import::import_with_meeting_points(&spec, |name| Some(folder.path().join(name)))?;
        assert_storable(&network);
        Ok(Imported { network, meeting_points, report })
    }

    #[track_caller]
    pub fn import(&self) -> Imported {
        self.try_import().unwrap_or_else(|error| panic!("{error}"))
    }

    #[track_caller]
    pub fn refuse(&self, parts: &[&str]) {
        assert_mentions(&self.try_import().err().expect("the import fails").to_string(), parts);
    }
}

pub fn write(files: &Files) -> TempDir {
    let folder = TempDir::new().unwrap();
    for (name, bytes) in files {
        let path = folder.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, bytes).unwrap();
    }
    folder
}

/// Whatever an import accepts must pass the checks of whoever loads it.
pub fn assert_storable(network: &Network) {
    fn check<T: Flat + PartialEq>(part: &T) {
        assert!(T::decode(part.encode().concat().into()).unwrap() == *part);
    }
    check(&network.streets);
    check(&network.timetable);
    check(&network.stations);
    check(&network.labels);
    network.check().unwrap();
}

#[track_caller]
pub fn assert_mentions(text: &str, parts: &[&str]) {
    assert!(parts.iter().all(|part| text.contains(part)), "{parts:?} is missing from:\n{text}");
}

/// `8:05` or `8:05:30`, from the first day's midnight.
fn clock(time: i64) -> String {
    let (sign, time) = (if time < 0 { "-" } else { "" }, time.abs());
    let seconds = if time % 60 == 0 { String::new() } else { format!(":{:02}", time % 60) };
    format!("{sign}{}:{:02}{seconds}", time / 3600, time / 60 % 60)
}

pub struct Imported {
    pub meeting_points: Vec<hullway_network::VertexId>,
    pub network: Network,
    pub report: Report,
}

impl Imported {
    /// By its id, with its feed's tag before it where that is needed.
    pub fn stop(&self, name: &str) -> StopId {
        let labels = &self.network.labels.stops;
        let is_it = |&stop: &StopId| {
            labels.ids[stop] == *name || format!("{}_{}", &labels.feeds[stop], &labels.ids[stop]) == name
        };
        StopId::range(labels.ids.len()).find(is_it).expect("the stop exists")
    }

    pub fn vertex(&self, stop: &str) -> VertexId {
        self.network.timetable.stops[self.stop(stop)].vertex
    }

    /// The best journeys as "trips@arrival".
    pub fn journeys(&self, from: &str, to: &str, departure: &str) -> String {
        let parts =
            departure.split(':').zip([3600, 60, 1]).map(|(part, unit)| part.parse::<u32>().unwrap() * unit);
        let set =
            hullway_testkit::pareto_set(&self.network, self.vertex(from), self.vertex(to), Time(parts.sum()));
        set.iter()
            .map(|(trips, arrival)| format!("{trips}@{}", clock(arrival.0.into())))
            .collect::<Vec<_>>()
            .join(" ")
    }

    /// The runs of a day's window that leave before the day's end, as "T: A 8:00, B 8:30".
    pub fn runs(&self, day: usize) -> Vec<String> {
        let Network { timetable, labels, .. } = &self.network;
        let day = timetable.calendar.days[day];
        let runs = timetable.calendar.windows[day.window].iter();
        let mut runs: Vec<Run> =
            runs.map(|run| Run { shift: run.shift + day.start.0 as i32, ..*run }).collect();
        runs.retain(|&run| timetable.span(run).0 < day.end.0.into());
        runs.sort_by_key(|&run| timetable.span(run));
        let describe = |run: Run| {
            let ids: Vec<_> = labels.trips.parts(run.trip).map(|part| labels.trips.id(part, run)).collect();
            let calls = timetable.calls(run.trip).iter().zip(&timetable.trip_times[run.trip]);
            let calls = calls.map(|(call, time)| {
                format!("{} {}", &labels.stops.ids[call.stop], clock(run.shifted(time.departure)))
            });
            format!("{}: {}", ids.join("+"), calls.collect::<Vec<_>>().join(", "))
        };
        runs.into_iter().map(describe).collect()
    }

    /// The quickest way by one mode, found by plain relaxation.
    pub fn seconds(&self, mode: Mode, from: &str, to: &str) -> Option<u32> {
        let streets = &self.network.streets;
        let mut times = vec![Seconds::INFINITE; streets.vertex_count()];
        times[self.vertex(from)] = Seconds::ZERO;
        for tail in streets.points.ids().flat_map(|_| streets.points.ids()) {
            for edge in streets.edges_from(tail) {
                let head = streets.head(edge);
                times[head] = times[head].min(times[tail] + streets.times(mode)[edge]);
            }
        }
        Some(times[self.vertex(to)]).filter(|time| time.is_finite()).map(|time| time.0)
    }

    /// Checks the count of the one finding whose cause holds `cause`, and the line of its first example.
    #[track_caller]
    pub fn assert_found(
        &self,
        outcome: Outcome,
        file: &str,
        cause: &str,
        count: u64,
        line: impl Into<Option<u64>>,
    ) {
        let found = self
            .report
            .findings()
            .filter(|(own, finding)| own.name.ends_with(file) && finding.cause.contains(cause));
        let found: Vec<_> =
            found.map(|(_, finding)| (finding.outcome, finding.count, finding.examples[0].line)).collect();
        assert_eq!(found, [(outcome, count, line.into())], "in\n{}", self.report);
    }
}
