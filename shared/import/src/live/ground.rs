//! Puts vehicles and zones on a network's streets.

use std::sync::Arc;

use hullway_network::flat::Column;
use hullway_network::{Bounds, EdgeId, Mode, Parking, Place, Point, Seconds, Streets, VertexId};

use super::zones::{Regime, Zones};

/// How far a vehicle or a station may be from its vertex.
pub const REACH_METRES: f64 = 500.0;
/// The steps in which a street is held against the zones, and the most between two of its points.
const STEP_METRES: f64 = 10.0;
const MOST_STEPS: f64 = 200.0;

/// What binds a vehicle that may be of several types: all of `regimes`.
#[derive(Clone, Debug)]
pub(super) struct Regulation {
    pub mode: Mode,
    /// Whether it may be left outside a station at all.
    pub floats: bool,
    pub zones: Arc<Zones>,
    pub regimes: Vec<Regime>,
}

/// What a [`Regulation`] leaves of the streets.
#[derive(Clone, Default, PartialEq)]
pub(super) struct Range {
    /// Where the vehicle may be left outside a station. Rising.
    pub returns: Arc<[VertexId]>,
    /// Empty if they are its mode's.
    pub times: Column<EdgeId, Seconds>,
}

/// It remembers what is slow to find and seldom changes.
pub(super) struct Ground {
    streets: Streets,
    /// For bikes and for cars.
    parking: [Option<Parking>; 2],
    /// Those asked for since the last [`Self::tidy`], and those before it.
    ranges: [Vec<(Regulation, Range)>; 2],
}

impl Ground {
    pub fn new(streets: Streets) -> Self {
        Self { streets, parking: [None, None], ranges: Default::default() }
    }

    /// `None` for a place off the map.
    pub fn locate(&mut self, place: Place, mode: Mode) -> Option<(VertexId, Point)> {
        match place {
            Place::Vertex(vertex) => {
                self.streets.points.has(vertex).then(|| (vertex, self.streets.points[vertex]))
            }
            Place::Point(point) => {
                let parking = &mut self.parking[usize::from(mode == Mode::Car)];
                let (vertex, metres) = parking
                    .get_or_insert_with(|| Parking::for_pickups(&self.streets, mode))
                    .nearest(point)?;
                (metres <= REACH_METRES).then_some((vertex, point))
            }
        }
    }

    pub fn range(&mut self, regulation: Regulation) -> Range {
        let known = self.ranges.iter().flatten().find(|known| known.0.is_same(&regulation));
        let range = known.map(|known| known.1.clone()).unwrap_or_else(|| Range {
            returns: if regulation.floats { regulation.returns(&self.streets) } else { Arc::default() },
            times: regulation.times(&self.streets).unwrap_or_default(),
        });
        self.ranges[0].push((regulation, range.clone()));
        range
    }

    /// Forgets the zones that are no longer asked for.
    pub fn tidy(&mut self) {
        self.ranges[1] = std::mem::take(&mut self.ranges[0]);
    }
}

impl Regulation {
    fn is_same(&self, other: &Self) -> bool {
        (self.mode, self.floats, &self.regimes) == (other.mode, other.floats, &other.regimes)
            && (Arc::ptr_eq(&self.zones, &other.zones) || self.zones == other.zones)
    }

    fn returns(&self, streets: &Streets) -> Arc<[VertexId]> {
        // A bike can also get to a vertex aboard a trip.
        let mut is_reached = vec![self.mode == Mode::Bike; streets.vertex_count()];
        for (&head, time) in streets.heads.items().iter().zip(streets.times(self.mode).iter()) {
            is_reached[head] |= time.is_finite();
        }
        let allows = |point| self.regimes.iter().all(|regime| self.zones.permit(regime, point).end);
        let open = streets.points.entries().filter(|&(vertex, point)| is_reached[vertex] && allows(point));
        open.map(|(vertex, _)| vertex).collect()
    }

    /// `None` if the zones change no street's time.
    fn times(&self, streets: &Streets) -> Option<Column<EdgeId, Seconds>> {
        if !self.regimes.iter().any(Regime::binds_rides) {
            return None;
        }
        let (usual, mut course) = (streets.times(self.mode), Vec::new());
        let edges = streets.heads.entries().zip(usual.entries());
        let times = edges.map(|((tail, head), (edge, time))| {
            course.clear();
            course.push(streets.points[tail]);
            course.extend(streets.shape(edge).chain([streets.points[head]]));
            if time.is_finite() { self.time_along(&course, time) } else { time }
        });
        Some(times.collect()).filter(|times| times != usual)
    }

    fn time_along(&self, course: &[Point], usual: Seconds) -> Seconds {
        let is_near =
            Bounds::around(course.iter().copied()).is_some_and(|own| own.meets(self.zones.bounds()));
        if !is_near && self.top_speed(course[0]) == f64::INFINITY {
            return usual;
        }
        if course.iter().any(|&point| self.top_speed(point) == 0.0) {
            return Seconds::INFINITE;
        }
        let lengths = course.windows(2).map(|ends| (ends, ends[0].metres_to(ends[1])));
        let usual_pace = f64::from(usual.0) / lengths.clone().map(|(_, metres)| metres).sum::<f64>();
        let mut seconds = 0.0;
        for (ends, metres) in lengths.filter(|&(_, metres)| metres > 0.0) {
            let count = if is_near { (metres / STEP_METRES).ceil().min(MOST_STEPS) } else { 1.0 };
            for step in 0..count as u32 {
                let middle = ends[0].towards(ends[1], (f64::from(step) + 0.5) / count);
                seconds += metres / count * usual_pace.max(3.6 / self.top_speed(middle));
            }
        }
        // The usual time is rounded too, and may be a second short of the same speed's.
        let slowed = Seconds(seconds.round() as u32).min(Seconds::INFINITE);
        if slowed > usual + Seconds(1) { slowed } else { usual }
    }

    /// In km/h: zero where rides are banned, and infinite without a limit.
    fn top_speed(&self, point: Point) -> f64 {
        let permits = self.regimes.iter().map(|regime| self.zones.permit(regime, point));
        let speeds = permits.filter_map(|permit| if permit.through { permit.top_speed } else { Some(0) });
        speeds.min().map_or(f64::INFINITY, f64::from)
    }
}
