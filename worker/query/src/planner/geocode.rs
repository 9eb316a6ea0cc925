//! Stops and bike stations whose names resemble a text.

use hullway_network::{Point, StationId};

use super::Planner;
use super::directory::{Group, fold};

#[derive(Clone, Copy)]
pub(crate) enum Named<'a> {
    Stop(&'a Group),
    BikeStation(StationId),
}

pub(crate) struct Match<'a> {
    pub named: Named<'a>,
    pub point: Point,
    /// Lower is better.
    pub score: f64,
}

impl Planner {
    /// Every name that holds each word of `text`, in no order.
    pub(crate) fn resembling(&self, text: &str) -> Vec<Match<'_>> {
        let key = fold(text);
        let mut words: Vec<_> = key.split(' ').collect();
        words.sort_unstable();
        words.dedup();
        let stops = self.directory.groups.iter().filter_map(|group| {
            let score = misfit(&group.key, &key, &words)? - (group.importance as f64).ln_1p() / 10.0;
            Some(Match { named: Named::Stop(group), point: group.point, score })
        });
        let stations = self.network().stations.real().filter_map(|(id, station)| {
            let score = misfit(&self.directory.station_keys[id], &key, &words)?;
            Some(Match { named: Named::BikeStation(id), point: self.point(station.vertex), score })
        });
        stops.chain(stations).collect()
    }

    pub(crate) fn name_of(&self, named: Named) -> &str {
        match named {
            Named::Stop(group) => &self.network().labels.stops.names[group.stops[0]],
            Named::BikeStation(station) => &self.network().stations.names[station],
        }
    }
}

fn misfit(name: &str, key: &str, words: &[&str]) -> Option<f64> {
    if key.is_empty() || !words.iter().all(|word| name.contains(word)) {
        return None;
    }
    let begins_words = || words.iter().all(|word| name.split(' ').any(|own| own.starts_with(word)));
    Some(match name.strip_prefix(key) {
        Some("") => 1.0,
        Some(_) => 3.0,
        None if begins_words() => 3.5,
        None => 6.0,
    })
}
