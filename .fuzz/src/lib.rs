//! What the targets share.

use std::collections::BTreeMap;
use std::fs;
use std::sync::LazyLock;

use axum::Router;
use axum::body::Body;
use axum::http::{Request, StatusCode};
use hullway_import::{Content, Feeds, Input, Options, Result, Source, Spec, gbfs, gtfs};
use hullway_network::Network;
use hullway_network::flat::Flat;
use tempfile::TempDir;
use tokio::runtime::{Builder, Runtime};
use tower::ServiceExt;

/// Several files in one input. Each begins with a line such as `@@stops.txt`.
pub fn files(input: &[u8]) -> BTreeMap<&str, &[u8]> {
    let marks = (0..input.len()).filter(|&at| input[at..].starts_with(b"@@") && (at == 0 || input[at - 1] == b'\n'));
    let starts: Vec<usize> = marks.chain([input.len() + 1]).collect();
    let file = |ends: &[usize]| {
        let mut parts = input[ends[0] + 2..ends[1] - 1].splitn(2, |&byte| byte == b'\n');
        Some((str::from_utf8(parts.next()?).ok()?, parts.next()?))
    };
    starts.windows(2).filter_map(file).collect()
}

/// A folder with those of `files` that have one of `names`.
pub fn write<'a>(files: &BTreeMap<&str, &[u8]>, names: impl IntoIterator<Item = &'a &'a str>) -> TempDir {
    let folder = TempDir::new().unwrap();
    for (name, content) in names.into_iter().filter_map(|name| files.get_key_value(name)) {
        fs::write(folder.path().join(name), content).unwrap();
    }
    folder
}

/// Of two days on which the clocks change: a feed's files or `gtfs.zip`, and perhaps `map`, `stations.csv` and GBFS.
pub fn import(input: &[u8]) -> Result<Network> {
    let files = files(input);
    let folder = write(&files, gtfs::FILES.iter().chain(gbfs::FILES).chain(&["gtfs.zip", "map", "stations.csv"]));
    let input = |content| Input { label: "input".into(), tag: "tag".into(), content };
    let file = |name: &str| files.contains_key(name).then(|| input(Content::File(name.into())));
    let bundle = |names: &[&str]| {
        let given = names.iter().filter(|&name| files.contains_key(name));
        let members: BTreeMap<_, _> = given.map(|name| (name.to_string(), name.to_string())).collect();
        (!members.is_empty()).then(|| input(Content::Folder(members)))
    };
    let feeds = Feeds {
        gtfs: file("gtfs.zip").into_iter().chain(bundle(gtfs::FILES)).collect(),
        osm: file("map"),
        stations: file("stations.csv").into_iter().collect(),
        gbfs: bundle(gbfs::FILES).into_iter().collect(),
        date: jiff::civil::date(2021, 3, 27),
        options: Options { days: 2, ..Options::default() },
    };
    let spec = Spec { source: Source::Feeds(Box::new(feeds)), meeting_points: None, strict: false };
    hullway_import::import(&spec, |name| Some(folder.path().join(name))).map(|(network, _)| network)
}

/// The network of the fullest seed.
pub fn town() -> Network {
    import(include_bytes!("../seeds/import/town")).unwrap()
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

pub fn runtime() -> Runtime {
    Builder::new_current_thread().enable_time().build().unwrap()
}

/// A POST if there is a body. `None` if the target is no URL.
pub fn ask(api: &Router, target: &[u8], body: Option<&[u8]>) -> Option<StatusCode> {
    static RUNTIME: LazyLock<Runtime> = LazyLock::new(runtime);
    let request = Request::builder().method(if body.is_some() { "POST" } else { "GET" }).uri(target);
    let request = request.body(Body::from(body.unwrap_or_default().to_vec())).ok()?;
    let Ok(response) = RUNTIME.block_on(api.clone().oneshot(request));
    Some(response.status())
}
