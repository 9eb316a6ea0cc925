//! Finds a system's stations among those that a network was built with.

use hullway_network::{Network, OperatorId, Point, StationId};
use rustc_hash::FxHashMap;

use super::system::System;
use crate::stations::operator_key;

/// A station with the same id is another one if it lies farther away than this.
const MOVED_METRES: f64 = 250.0;
/// A station with another id is the same if it lies this near.
const SAME_METRES: f64 = 30.0;
const UNITS_PER_METRE: f64 = 90.0;

/// The operator that a system is in the network.
pub(super) struct Home<'a> {
    pub operator: OperatorId,
    /// By the system's id. A list may hold a station more than once.
    pub stations: FxHashMap<&'a str, Vec<StationId>>,
}

impl<'a> Home<'a> {
    /// The operator of the same name, or else the one that has most of the system's stations, if they are
    /// most of the one's or of the other's.
    pub fn find(network: &Network, system: &'a System, taken: &[OperatorId]) -> Option<Self> {
        let mut places: FxHashMap<&str, Option<Point>> =
            system.status.iter().map(|own| (&*own.id, None)).collect();
        places.extend(system.stations.iter().map(|own| (&*own.id, Some(own.point))));
        let mut by_operator: FxHashMap<OperatorId, Vec<StationId>> = FxHashMap::default();
        network
            .stations
            .real()
            .for_each(|(id, station)| by_operator.entry(station.operator).or_default().push(id));

        let key = operator_key(&system.name);
        let candidates = by_operator
            .into_iter()
            .filter(|(operator, _)| !taken.contains(operator))
            .filter_map(|(operator, own)| {
                let is_namesake = operator_key(&network.stations.operators[operator]) == key;
                let fewer = own.len().min(places.len());
                let stations = pair(network, own, &places);
                (is_namesake || 2 * stations.len() > fewer)
                    .then_some((is_namesake, Self { operator, stations }))
            });
        let rank = |(is_namesake, home): &(bool, Self)| {
            (*is_namesake, home.stations.len(), std::cmp::Reverse(home.operator))
        };
        candidates.max_by_key(rank).map(|(_, home)| home)
    }
}

/// By id, and then by position.
fn pair<'a>(
    network: &Network,
    own: Vec<StationId>,
    places: &FxHashMap<&'a str, Option<Point>>,
) -> FxHashMap<&'a str, Vec<StationId>> {
    let point = |station: StationId| network.streets.points[network.stations.stations[station].vertex];
    let mut pairs: FxHashMap<&str, Vec<StationId>> = FxHashMap::default();
    let mut rest = Vec::new();
    for station in own {
        match places.get_key_value(&network.stations.ids[station]) {
            Some((id, place))
                if place.is_none_or(|place| place.metres_to(point(station)) <= MOVED_METRES) =>
            {
                pairs.entry(id).or_default().push(station);
            }
            _ => rest.push(station),
        }
    }
    let unpaired = places.iter().filter(|(id, _)| !pairs.contains_key(*id));
    let mut by_latitude: Vec<(Point, &str)> =
        unpaired.filter_map(|(&id, &place)| Some((place?, id))).collect();
    by_latitude.sort_unstable();
    for station in rest {
        let (here, margin) = (point(station), (SAME_METRES * UNITS_PER_METRE) as i32);
        let from = &by_latitude[by_latitude.partition_point(|(place, _)| place.lat < here.lat - margin)..];
        let near = from.iter().take_while(|(place, _)| place.lat <= here.lat + margin);
        let nearest = near.map(|&(place, id)| (place.metres_to(here), id)).min_by(|a, b| a.0.total_cmp(&b.0));
        if let Some((_, id)) = nearest.filter(|nearest| nearest.0 <= SAME_METRES) {
            pairs.entry(id).or_default().push(station);
        }
    }
    pairs
}
