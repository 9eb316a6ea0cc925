//! Puts vehicles and zones on a network's vertices.

use std::sync::Arc;

use hullway_network::{Mode, Parking, Place, Point, Streets, VertexId};

use super::zones::{Regime, Zones};

/// How far a vehicle or a station may be from its vertex.
pub const REACH_METRES: f64 = 500.0;

/// Where a type of vehicle may be left outside a station: wherever all `regimes` allow it.
#[derive(Clone, Debug)]
pub(super) struct Returns {
    pub mode: Mode,
    pub zones: Arc<Zones>,
    pub regimes: Vec<Regime>,
}

impl PartialEq for Returns {
    fn eq(&self, other: &Self) -> bool {
        let are_same_zones = Arc::ptr_eq(&self.zones, &other.zones) || self.zones == other.zones;
        self.mode == other.mode && self.regimes == other.regimes && are_same_zones
    }
}

/// It remembers what is slow to find and seldom changes.
pub(super) struct Ground {
    streets: Streets,
    /// For bikes and for cars.
    parking: [Option<Parking>; 2],
    /// Those asked for since the last [`Self::tidy`], and those before it.
    returns: [Vec<(Returns, Arc<[VertexId]>)>; 2],
}

impl Ground {
    pub fn new(streets: Streets) -> Self {
        Self { streets, parking: [None, None], returns: Default::default() }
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

    /// Rising.
    pub fn vertices(&mut self, returns: &Returns) -> Arc<[VertexId]> {
        let known = self.returns.iter().flatten().find(|known| known.0 == *returns);
        let vertices = known.map_or_else(|| self.find(returns), |known| known.1.clone());
        self.returns[0].push((returns.clone(), vertices.clone()));
        vertices
    }

    /// Forgets the zones that are no longer asked for.
    pub fn tidy(&mut self) {
        self.returns[1] = std::mem::take(&mut self.returns[0]);
    }

    fn find(&self, Returns { mode, zones, regimes }: &Returns) -> Arc<[VertexId]> {
        let streets = &self.streets;
        // A bike can also get to a vertex aboard a trip.
        let mut is_reached = vec![*mode == Mode::Bike; streets.vertex_count()];
        for (&head, time) in streets.heads.items().iter().zip(streets.times(*mode).iter()) {
            is_reached[head] |= time.is_finite();
        }
        let allows = |point| regimes.iter().all(|regime| zones.permit(regime, point).end);
        streets
            .points
            .entries()
            .filter(|&(vertex, point)| is_reached[vertex] && allows(point))
            .map(|(vertex, _)| vertex)
            .collect()
    }
}
