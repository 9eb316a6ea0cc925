//! Finds what the text of a place means.

use hullway_network::{Id, Point, StopId, VertexId};

use super::Planner;
use super::directory::{Group, fold};
use crate::error::quoted;

/// How many stops a message offers.
const CHOICES: usize = 6;
/// Of a place, and of a search for one.
pub(crate) const MAX_TEXT_BYTES: usize = 1000;

pub(super) enum Found {
    Point(Point),
    Vertex(VertexId),
    Stops(Vec<StopId>),
}

impl Planner {
    pub(super) fn find(&self, text: &str) -> Result<Found, String> {
        if text.is_empty() || text.len() > MAX_TEXT_BYTES {
            return Err(format!("a place is LAT,LON or a stop's id or name, in 1 to {MAX_TEXT_BYTES} bytes"));
        }
        let degrees = parse_degrees(text);
        if let Some(point) = degrees.and_then(|(lat, lon)| Point::from_degrees(lat, lon)) {
            return Ok(Found::Point(point));
        }
        if let Some(stops) = self.stops_with_id(text)? {
            return Ok(Found::Stops(stops));
        }
        if let Some(stops) = text.strip_prefix("station:").map_or(Ok(None), |id| self.stops_with_id(id))? {
            let mut all = [&self.directory.group_of(stops[0]).stops[..], &stops].concat();
            all[1..].sort_unstable();
            all.dedup();
            return Ok(Found::Stops(all));
        }
        if let Some(number) = text.strip_prefix("vertex:") {
            let count = self.network().streets.vertex_count();
            let vertex = number.parse().ok().filter(|&vertex| vertex < count).map(VertexId::new);
            return vertex
                .map(Found::Vertex)
                .ok_or_else(|| format!("{} is none of the {count} vertices", quoted(text)));
        }
        self.named(text)?.ok_or_else(|| match degrees {
            Some(_) => {
                format!("{} is not on earth; write the latitude first, then the longitude", quoted(text))
            }
            None => self.unknown(text),
        })
    }

    fn stops_with_id(&self, id: &str) -> Result<Option<Vec<StopId>>, String> {
        let mut feeds = self.directory.with_id(self.network(), id);
        if feeds.len() > 1 {
            let labels = &self.network().labels.stops;
            let choices = feeds
                .iter()
                .map(|stops| format!("{}_{id}  {}", &labels.feeds[stops[0]], &labels.names[stops[0]]));
            return Err(format!(
                "{} feeds have a stop {}; write one of these:{}",
                feeds.len(),
                quoted(id),
                listed(choices)
            ));
        }
        Ok(feeds.pop())
    }

    fn named(&self, name: &str) -> Result<Option<Found>, String> {
        let names = &self.network().labels.stops.names;
        let mut groups: Vec<_> = self.directory.groups_named(name).iter().collect();
        let is_spelled_so = |group: &&Group| group.stops.iter().any(|&stop| &names[stop] == name);
        if groups.iter().any(is_spelled_so) {
            groups.retain(is_spelled_so);
        }
        match groups[..] {
            [] => {
                let (key, stations) = (fold(name), &self.network().stations);
                let named = stations.real().filter(|&(id, _)| self.directory.station_keys[id] == key);
                let points: Vec<_> = named.map(|(_, station)| self.point(station.vertex)).collect();
                let is_one_place = points.iter().all(|point| point.metres_to(points[0]) < 100.0);
                Ok(points.first().filter(|_| is_one_place).map(|&point| Found::Point(point)))
            }
            [group] => Ok(Some(Found::Stops(group.stops.clone()))),
            _ => {
                let choices = groups.iter().map(|group| {
                    let (lat, lon) = (group.point.lat_degrees(), group.point.lon_degrees());
                    format!("station:{}  at {lat:.5},{lon:.5}", self.stop_id(group.stops[0]))
                });
                Err(format!(
                    "{} places are named {}; write one of these:{}",
                    groups.len(),
                    quoted(name),
                    listed(choices)
                ))
            }
        }
    }

    fn unknown(&self, text: &str) -> String {
        let mut matches = self.resembling(text);
        matches.sort_by(|a, b| a.score.total_cmp(&b.score));
        let mut names: Vec<_> = matches.iter().map(|found| self.name_of(found.named)).collect();
        names.dedup();
        let advice = match names.len() {
            0 => "a point is written LAT,LON".to_owned(),
            _ => format!("these are alike:{}", listed(names.into_iter().map(str::to_owned))),
        };
        format!("no stop has the id or name {}; {advice}", quoted(text))
    }
}

/// `LAT,LON` with an optional level, which means nothing here, or `LAT;LON`.
pub(crate) fn parse_degrees(text: &str) -> Option<(f64, f64)> {
    let numbers = text.split([',', ';']).map(|number| number.trim().parse::<f64>().ok());
    match numbers.take(4).collect::<Option<Vec<_>>>()?[..] {
        [lat, lon] | [lat, lon, _] => Some((lat, lon)),
        _ => None,
    }
}

fn listed(choices: impl ExactSizeIterator<Item = String>) -> String {
    let more =
        choices.len().checked_sub(CHOICES).filter(|&more| more > 0).map(|more| format!("and {more} more"));
    let tidy =
        |choice: String| choice.chars().filter(|letter| !letter.is_control()).take(120).collect::<String>();
    choices.take(CHOICES).chain(more).map(|choice| format!("\n  {}", tidy(choice))).collect()
}
