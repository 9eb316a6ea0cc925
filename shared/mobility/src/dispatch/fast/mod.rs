//! The fast method: bucket searches on the car hierarchy, and bounds that leave few insertions to try.

mod buckets;
mod bundles;
mod collective;
mod cone;
mod fleet;
mod navigator;
mod pricing;
mod round;

use hullway_network::{Seconds, Time, VertexId, narrow};
use hullway_routing::hierarchy::Climb;
use hullway_routing::{InstructionSet, NodeId};

use self::bundles::{Bundled, Bundles, Side};
use self::collective::CollectiveSearch;
use self::cone::least;
use self::fleet::FleetBuckets;
use self::navigator::Navigator;
use self::pricing::{Pairs, Pricing};
use self::round::{Round, Tables};
use super::dispatcher::Search;
use super::phases::Stopwatch;
use super::request::{Choice, Demand};
use super::route::Drives;
use super::{MeetingPoint, Phase, Roads, Route, VehicleId};

const LANES: usize = 32;

/// Each can be turned off, to measure it. None changes a result.
#[derive(Clone, Copy, Debug)]
pub struct SpeedUps {
    /// A leg has bucket entries only where a detour could pass.
    pub ellipses: bool,
    /// A scan of a bucket ends at its first entry that is too far.
    pub sorted_buckets: bool,
    /// Meeting points are searched together, in vector lanes.
    pub bundles: bool,
    /// The drives from pickups to drop-offs come from one search for each, not from one for each pair.
    pub pair_searches: bool,
    /// One search from all meeting points finds the last stops.
    pub collective: bool,
    pub instructions: InstructionSet,
}

impl Default for SpeedUps {
    fn default() -> Self {
        let instructions = InstructionSet::best();
        Self {
            ellipses: true,
            sorted_buckets: true,
            bundles: true,
            pair_searches: true,
            collective: true,
            instructions,
        }
    }
}

pub(super) struct Fast {
    speed_ups: SpeedUps,
    navigator: Navigator,
    walks: [Climb; 2],
    fleet: FleetBuckets,
    single: Bundles<1>,
    bundled: Bundles<LANES>,
    collective: CollectiveSearch,
    pairs: Pairs,
    tables: Tables,
}

impl Fast {
    pub fn new(roads: Roads, speed_ups: SpeedUps, stop_time: Seconds) -> Self {
        let hierarchy = &roads.car.hierarchy;
        Self {
            speed_ups,
            walks: Default::default(),
            fleet: FleetBuckets::new(hierarchy.node_count(), speed_ups, stop_time),
            single: Bundles::new(hierarchy, speed_ups.instructions),
            bundled: Bundles::new(hierarchy, speed_ups.instructions),
            collective: CollectiveSearch::new(hierarchy.node_count()),
            pairs: Pairs::default(),
            tables: Tables::default(),
            navigator: Navigator::new(roads),
        }
    }
}

impl Search for Fast {
    fn drives(&mut self) -> &mut dyn Drives {
        &mut self.navigator
    }

    fn walk(&mut self, from: VertexId, to: VertexId, limit: Seconds) -> Seconds {
        let (walk, [up, down]) = (&self.navigator.roads.walk, &mut self.walks);
        up.run(&walk.hierarchy.up, [(walk.nodes[from], 0)], 1, i64::from(limit.0) + 1, |_, _| true);
        down.run(&walk.hierarchy.down, [(walk.nodes[to], 0)], 1, i64::from(limit.0) + 1, |_, _| true);
        let time = up.meet(down).and_then(|(time, _)| u32::try_from(time).ok()).map(Seconds);
        time.filter(|&time| time <= limit).unwrap_or(Seconds::INFINITE)
    }

    fn improve(&mut self, routes: &[Route], demand: &Demand, best: &mut Choice, stopwatch: &mut Stopwatch) {
        let Self { speed_ups, navigator, fleet, collective, pairs, tables, .. } = self;
        let car = &navigator.roads.car;
        let nodes = |points: &[MeetingPoint]| points.iter().map(|point| car.nodes[point.vertex]).collect();
        let (pickups, dropoffs): (Vec<NodeId>, Vec<NodeId>) =
            (nodes(&demand.pickups), nodes(&demand.dropoffs));
        let is_bundled = speed_ups.bundles && pickups.len() + dropoffs.len() > 2;
        let bundles: &mut dyn Bundled = if is_bundled { &mut self.bundled } else { &mut self.single };

        bundles.search(navigator, Side::FromPickups, &pickups);
        bundles.search(navigator, Side::ToDropoffs, &dropoffs);
        pairs.table.reset(pickups.len(), dropoffs.len(), bundles.lanes());
        if speed_ups.pair_searches {
            bundles.pair_up(pickups.len(), &mut pairs.table);
        } else {
            for (pickup, from) in demand.pickups.iter().enumerate() {
                let row = pairs.table.open(narrow(pickup)).iter_mut().zip(&demand.dropoffs);
                row.for_each(|(time, to)| *time = navigator.time(from.vertex, to.vertex));
            }
        }
        let shortest = |drives: &[Seconds]| {
            let trips = drives.iter().zip(&demand.dropoffs).map(|(&drive, dropoff)| drive + dropoff.walk);
            (least(drives), trips.fold(Seconds::INFINITE, Ord::min))
        };
        pairs.shortest = (0..pickups.len()).map(|pickup| shortest(pairs.row(pickup))).collect();
        stopwatch.lap(Phase::PickupToDropoff);

        if pairs.shortest.iter().any(|(drive, _)| drive.is_finite()) {
            let pricing = Pricing { demand, pairs, routes };
            let collective_search = speed_ups.collective;
            Round {
                pricing,
                pickups,
                dropoffs,
                collective_search,
                fleet,
                navigator,
                bundles,
                collective,
                tables,
            }
            .run(best, stopwatch);
        }
    }

    fn follow(&mut self, vehicle: VehicleId, route: &Route, now: Time) {
        self.fleet.follow(&mut self.navigator, vehicle, route, now);
    }
}
