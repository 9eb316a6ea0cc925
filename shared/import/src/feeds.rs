//! Makes one network of feeds, a map and lists of stations.

use hullway_network::{Id, Labels, MapLabels, Network, Point, VertexId};

use crate::files::Resolve;
use crate::meeting_points::Site;
use crate::period::Period;
use crate::stations::{self, StationList};
use crate::streets::{Ground, Map, REACH_METRES};
use crate::{Error, Feeds, Report, Result, gbfs, gtfs, osm};

/// Also gives the map's sites for meeting points.
pub(crate) fn import(
    feeds: &Feeds,
    resolve: Resolve<'_>,
    report: &mut Report,
) -> Result<(Network, Vec<Site>)> {
    let options = &feeds.options;
    options.check()?;
    let first = feeds.gtfs.first().ok_or_else(|| Error::new("--gtfs", "at least one feed is needed"))?;
    let period = Period::new(feeds.date, options.days, gtfs::time_zone(first, resolve)?)?;
    let transit = gtfs::read(feeds, &period, resolve, report)?;
    let (map, lists, sites) = read_map_and_stations(feeds, resolve, report)?;

    let credit = map.as_ref().map(|map| map.credit.clone()).unwrap_or_default();
    let ground = Ground::new(map, &transit.sites);
    match (ground.report_unjoined(report), &feeds.osm) {
        (_, None) => report.warnings.push(format!(
            "there is no --osm, so stops and stations up to {REACH_METRES} m apart are joined by straight-line walks"
        )),
        (0, Some(map)) => report.warnings.push(format!("{}: no stop lies on this map", map.label)),
        _ => {}
    }
    let listed =
        stations::select(lists, |point| ground.covers(point), |point| ground.takes_station(point), report)?;
    let mut spots: Vec<Point> = listed.iter().map(|station| station.point).collect();
    spots.sort_unstable();
    spots.dedup();
    let vertex_at = |point| VertexId::new(transit.sites.len() + spots.partition_point(|&spot| spot < point));
    let stations = stations::finish(&listed, vertex_at, options, report);
    let streets = ground.finish(&spots, &sites, &transit.links, options)?;

    let (stops, lines) = transit.labels();
    let (timetable, trips) = transit.schedule.finish(&period.bounds);
    let time_zone = period.zone.iana_name().unwrap_or("UTC").to_owned();
    let labels =
        Labels { time_zone, epoch: period.epoch, stops, lines, trips, map: map_labels(feeds, credit) };
    let mut network = Network { streets, timetable, stations, labels };
    feeds.gbfs.iter().try_for_each(|system| crate::live::add_zones(&mut network, system, resolve, report))?;
    Ok((network, sites))
}

fn read_map_and_stations(
    feeds: &Feeds,
    resolve: Resolve<'_>,
    report: &mut Report,
) -> Result<(Option<Map>, Vec<StationList>, Vec<Site>)> {
    // The lists come first: they are quick to read, and so to refuse.
    let mut lists =
        feeds.stations.iter().map(|list| stations::list::read(list, resolve)).collect::<Result<Vec<_>>>()?;
    let mut systems = Vec::new();
    for system in &feeds.gbfs {
        lists.push(gbfs::read(system, resolve, &mut systems, report)?);
    }
    let Some(input) = &feeds.osm else { return Ok((None, lists, Vec::new())) };
    let (map, rentals, sites) =
        osm::read(input, resolve, &feeds.options, feeds.options.osm_stations || lists.is_empty())?;
    lists.push(rentals);
    Ok((Some(map), lists, sites))
}

fn map_labels(feeds: &Feeds, credit: String) -> MapLabels {
    let metres_per_hour = |speed: f64| (speed * 1000.0).round() as u32;
    MapLabels {
        walk_speed: metres_per_hour(feeds.options.walk_speed),
        bike_speed: metres_per_hour(feeds.options.bike_speed),
        credit,
    }
}
