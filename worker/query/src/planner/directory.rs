//! Finds stops by id and by name.

use std::cmp::{Ordering, Reverse};

use hullway_network::flat::Texts;
use hullway_network::{Id, Network, Point, StationId, StopId, TripId, VertexId};
use rustc_hash::FxHashMap;

use super::modes::Modes;

/// Stops of one name count as one station if they are this near to its busiest.
const STATION_METRES: f64 = 500.0;
/// Of latitude, rounded down.
pub(crate) const METRES_PER_DEGREE: f64 = 111_000.0;

/// The platforms of one name that stand together.
pub(crate) struct Group {
    /// The busiest first.
    pub stops: Vec<StopId>,
    /// The name in the form of [`fold`].
    pub key: String,
    pub point: Point,
    /// The trips that call at it.
    pub importance: u64,
    pub modes: Modes,
}

pub(crate) struct Directory {
    by_id: Vec<StopId>,
    by_parent: Vec<StopId>,
    /// Sorted by key.
    pub groups: Vec<Group>,
    group_of: Vec<usize>,
    /// Where the stops and bike stations are, from south to north.
    sites: Vec<(Point, VertexId)>,
    /// The bike stations' names in the form of [`fold`].
    pub station_keys: Texts<StationId>,
}

/// Words without case, accents or punctuation, so that "Köln/Süd" is found as "koln sud".
pub(crate) fn fold(name: &str) -> String {
    let words = name.split(|letter: char| letter.is_whitespace() || letter.is_ascii_punctuation());
    let words: Vec<_> = words.map(hullway_import::text::fold).filter(|word| !word.is_empty()).collect();
    if words.is_empty() { name.trim().to_owned() } else { words.join(" ").replace('ß', "ss") }
}

impl Directory {
    pub fn new(network: &Network, trip_modes: &[Modes]) -> Self {
        let labels = &network.labels.stops;
        let sorted_by = |texts: &Texts<StopId>| {
            let mut entries: Vec<_> = texts.iter().zip(network.timetable.stops.ids()).collect();
            entries.retain(|(text, _)| !text.is_empty());
            entries.sort_unstable();
            entries.into_iter().map(|(_, stop)| stop).collect()
        };
        let groups = groups(network, trip_modes);
        let mut group_of = vec![0; labels.ids.len()];
        for (index, group) in groups.iter().enumerate() {
            group.stops.iter().for_each(|&stop| group_of[stop] = index);
        }
        let stops = network.timetable.stops.iter().map(|stop| stop.vertex);
        let vertices = stops.chain(network.stations.real().map(|(_, station)| station.vertex));
        let mut sites: Vec<_> = vertices.map(|vertex| (network.streets.points[vertex], vertex)).collect();
        sites.sort_unstable();
        sites.dedup();
        Self {
            sites,
            by_id: sorted_by(&labels.ids),
            by_parent: sorted_by(&labels.parents),
            groups,
            group_of,
            station_keys: network.stations.real().map(|(id, _)| fold(&network.stations.names[id])).collect(),
        }
    }

    pub fn sites_at(&self, point: Point) -> impl Iterator<Item = VertexId> {
        let onwards = &self.sites[self.sites.partition_point(|site| site.0 < point)..];
        onwards.iter().take_while(move |site| site.0 == point).map(|site| site.1)
    }

    /// The nearest stop or station within `radius` metres, and its distance.
    pub fn nearest_site(&self, point: Point, radius: f64) -> Option<(f64, VertexId)> {
        let north_of = |degrees: f64| self.sites.partition_point(|site| site.0.lat_degrees() < degrees);
        let reach = (radius + 1.0) / METRES_PER_DEGREE;
        let band = &self.sites[north_of(point.lat_degrees() - reach)..north_of(point.lat_degrees() + reach)];
        let nearest =
            band.iter().map(|site| (point.metres_to(site.0), site.1)).min_by(|a, b| a.0.total_cmp(&b.0));
        nearest.filter(|&(metres, _)| metres <= radius)
    }

    pub fn group_of(&self, stop: StopId) -> &Group {
        &self.groups[self.group_of[stop]]
    }

    pub fn groups_named(&self, name: &str) -> &[Group] {
        let key = fold(name);
        equal_range(&self.groups, |group| group.key.cmp(&key))
    }

    /// For each feed that has `id`, the stop with it or else the platforms of the station with it.
    /// A feed's tag in front of the id picks that feed.
    pub fn with_id(&self, network: &Network, id: &str) -> Vec<Vec<StopId>> {
        let labels = &network.labels.stops;
        let in_each_feed = |id: &str| {
            let own = equal_range(&self.by_id, |&stop| labels.ids[stop].cmp(id));
            let mut stops =
                [own, equal_range(&self.by_parent, |&stop| labels.parents[stop].cmp(id))].concat();
            stops.sort_by_key(|&stop| &labels.feeds[stop]);
            let feeds = stops.chunk_by(|&a, &b| labels.feeds[a] == labels.feeds[b]);
            feeds.map(<[_]>::to_vec).collect::<Vec<_>>()
        };
        let tagged = id.split_once('_').and_then(|(tag, id)| {
            in_each_feed(id).into_iter().find(|stops| !tag.is_empty() && &labels.feeds[stops[0]] == tag)
        });
        tagged.map_or_else(|| in_each_feed(id), |stops| vec![stops])
    }
}

/// The items of a sorted slice for which `compare` gives `Equal`.
fn equal_range<T>(sorted: &[T], compare: impl Fn(&T) -> Ordering) -> &[T] {
    &sorted[sorted.partition_point(|item| compare(item).is_lt())
        ..sorted.partition_point(|item| compare(item).is_le())]
}

fn groups(network: &Network, trip_modes: &[Modes]) -> Vec<Group> {
    let service = service_by_stop(network, trip_modes);
    let mut stops: Vec<_> =
        network.labels.stops.names.iter().map(fold).zip(network.timetable.stops.ids()).collect();
    stops.sort_unstable_by(|a, b| {
        (&a.0, Reverse(service[a.1].0), a.1).cmp(&(&b.0, Reverse(service[b.1].0), b.1))
    });

    let mut groups: Vec<Group> = Vec::new();
    for namesakes in stops.chunk_by(|a, b| a.0 == b.0) {
        // Each group of this name, by its band of latitude: a name may stand all over a country.
        let mut bands = FxHashMap::<i32, Vec<usize>>::default();
        for (key, stop) in namesakes {
            let point = network.streets.points[network.timetable.stops[*stop].vertex];
            let band = (point.lat_degrees() * METRES_PER_DEGREE / STATION_METRES).floor() as i32;
            let nearby = (band - 1..=band + 1).filter_map(|band| bands.get(&band)).flatten();
            let near = nearby.copied().find(|&index| groups[index].point.metres_to(point) <= STATION_METRES);
            let index = near.unwrap_or_else(|| {
                bands.entry(band).or_default().push(groups.len());
                groups.push(Group {
                    stops: vec![],
                    key: key.clone(),
                    point,
                    importance: 0,
                    modes: Modes::default(),
                });
                groups.len() - 1
            });
            let group = &mut groups[index];
            group.stops.push(*stop);
            group.importance += service[*stop].0;
            group.modes = group.modes | service[*stop].1;
        }
    }
    groups
}

/// The number and the modes of the trips that call at each stop.
fn service_by_stop(network: &Network, trip_modes: &[Modes]) -> Vec<(u64, Modes)> {
    let add = |sum: &mut (u64, Modes), more: (u64, Modes)| *sum = (sum.0 + more.0, sum.1 | more.1);
    let timetable = &network.timetable;
    let mut patterns = vec![(0, Modes::default()); timetable.patterns.len()];
    for trip in TripId::range(timetable.trip_count()) {
        add(&mut patterns[timetable.trip_patterns[trip]], (1, trip_modes[trip]));
    }
    let mut stops = vec![(0, Modes::default()); timetable.stops.len()];
    for (pattern, call) in timetable.patterns.entries() {
        add(&mut stops[call.stop], patterns[pattern]);
    }
    stops
}
