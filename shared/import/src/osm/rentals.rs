//! The map's bike stations, and which operator each belongs to.

use std::collections::BTreeMap;
use std::ops::Range;

use hullway_network::Point;

use super::Extract;
use super::element::Tags;
use crate::stations::{Listed, StationList, most_common};
use crate::text::{fold, tidy};
use crate::{FileReport, Outcome};

/// An element with `amenity=bicycle_rental`.
pub(super) struct Rental {
    pub id: String,
    pub name: String,
    /// Its `network`, `brand` and `operator`. The first that is given says best where its bikes may go.
    pub owners: [String; 3],
    pub capacity: u32,
    pub is_shop: bool,
    pub point: Option<Point>,
    /// Of an area, in [`Extract::nodes`].
    pub outline: Range<usize>,
}

impl Rental {
    pub fn new(kind: &str, id: i64, tags: Tags<'_>) -> Option<Self> {
        (tags.get("amenity") == "bicycle_rental").then(|| Self {
            id: format!("{kind}/{id}"),
            name: tidy(tags.get("name")).into_owned(),
            owners: ["network", "brand", "operator"].map(|key| tidy(tags.get(key)).into_owned()),
            capacity: tags.get("capacity").parse().unwrap_or(0),
            is_shop: !matches!(tags.get("shop"), "" | "no") || tags.get("bicycle_rental") == "shop",
            point: None,
            outline: 0..0,
        })
    }

    fn position(&self, extract: &Extract) -> Option<Point> {
        self.point.or_else(|| extract.middle(&self.outline))
    }

    fn owners(&self) -> impl Iterator<Item = &str> {
        self.owners.iter().map(String::as_str).filter(|owner| !owner.is_empty())
    }
}

pub(super) fn stations(extract: &Extract, mut report: FileReport) -> StationList {
    let networks = networks(&extract.rentals);
    let mut by_operator = BTreeMap::<String, Vec<Listed>>::new();
    for rental in &extract.rentals {
        let mut ignore = |cause| report.note(Outcome::Ignored, cause, None, &rental.id);
        match (rental.owners().next(), rental.position(extract)) {
            _ if rental.is_shop => ignore("the bicycle rental is a shop"),
            (None, _) => ignore("the bicycle rental has no network, brand or operator"),
            (_, None) => ignore("the bicycle rental lies outside the extract"),
            (Some(owner), Some(point)) => {
                let known = || rental.owners().find_map(|owner| networks.get(&fold(owner)).copied());
                let operator =
                    if rental.owners[0].is_empty() { known().unwrap_or(owner) } else { owner }.to_owned();
                let (id, name, capacity) = (rental.id.clone(), rental.name.clone(), rental.capacity);
                let own = by_operator.entry(fold(&operator)).or_default();
                own.push(Listed { operator, point, id, name, capacity, line: None });
            }
        }
    }
    let (alone, shared): (Vec<_>, Vec<_>) = by_operator.into_values().partition(|own| own.len() == 1);
    for station in alone.iter().flatten() {
        report.note(
            Outcome::Ignored,
            "the operator has only this station",
            None,
            &format!("{} {}", station.id, station.operator),
        );
    }
    StationList { stations: shared.into_iter().flatten().collect(), report }
}

/// For each folded name, the name that ranks highest on most of the stations that bear it. A station tagged
/// only with its operator thus joins the network of that operator's other stations.
fn networks<'a>(rentals: &'a [Rental]) -> BTreeMap<String, &'a str> {
    let mut companions = BTreeMap::<String, Vec<(bool, &str)>>::new();
    for rental in rentals.iter().filter(|rental| !rental.is_shop) {
        let Some(first) = rental.owners().next() else { continue };
        let is_network = !rental.owners[0].is_empty();
        for owner in rental.owners().skip(usize::from(!is_network)) {
            companions.entry(fold(owner)).or_default().push((is_network, first));
        }
    }
    let choose = |(name, all): (String, Vec<(bool, &'a str)>)| {
        let has_network = all.iter().any(|&(is_network, _)| is_network);
        let best = all.iter().filter(|&&(is_network, _)| is_network == has_network).map(|&(_, first)| first);
        Some((name, most_common(best)?))
    };
    companions.into_iter().filter_map(choose).collect()
}
