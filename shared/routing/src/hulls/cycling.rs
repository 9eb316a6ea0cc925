//! The timetable as a rider with a bike sees it: only the rides that can beat cycling.

use bytemuck::{Pod, Zeroable};
use hullway_network::flat::{Column, FormatError, ensure};
use hullway_network::{Call, Id, PatternId, Seconds, Timetable, TripId, flat_struct, narrow};
use rayon::prelude::*;

use super::rides::{self, Origin, Rides};
use crate::graph::NodeId;
use crate::hierarchy::Climb;
use crate::lanes::RouteTableBuilder;
use crate::routes::{self, RouteCall};
use crate::streets::StreetHierarchy;

/// The least time that any trip takes from one call to its next.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C)]
pub struct Hop {
    pub tail: NodeId,
    pub head: NodeId,
    pub time: Seconds,
}

flat_struct! {
    /// On the nodes of the cycling hierarchy.
    #[derive(Clone, Debug, PartialEq)]
    pub struct CyclingNetwork {
        pub(super) windows: Vec<Rides>,
        pub(super) hops: Column<usize, Hop>,
    }
}

impl CyclingNetwork {
    pub fn new(timetable: &Timetable, bike: &StreetHierarchy) -> Self {
        let mut trips: Vec<Vec<TripId>> = vec![Vec::new(); timetable.patterns.len()];
        for (trip, pattern) in
            timetable.trip_patterns.entries().filter(|&(trip, _)| timetable.takes_bikes(trip))
        {
            trips[pattern].push(trip);
        }
        let sift = |climbs: &mut [Climb; 2], (pattern, trips): (usize, &mut Vec<TripId>)| {
            useful_calls(timetable, bike, climbs, PatternId::new(pattern), trips)
        };
        let calls: Vec<Vec<RouteCall>> =
            trips.par_iter_mut().enumerate().map_init(Default::default, sift).collect();
        let mut is_useful = vec![false; timetable.trip_count()];
        trips.iter().flatten().for_each(|&trip| is_useful[trip] = true);

        let window_rides = |window| {
            let (mut table, mut origins) = (RouteTableBuilder::default(), Vec::new());
            for route in routes::divide(timetable, window, |trip| is_useful[trip]) {
                let (pattern, calls) = (route.pattern, &calls[route.pattern]);
                for _ in 0..table.add(timetable, &route, calls, rides::label) {
                    origins.extend(calls.iter().map(|call| Origin { pattern, position: call.position }));
                }
            }
            let starts_end = rides::label(timetable.calendar.own_departures_end(window).0.into());
            Rides { routes: table.finish(), origins: origins.into(), starts_end }
        };
        let mut hops: Vec<Hop> =
            calls.iter().zip(&trips).flat_map(|(calls, trips)| hops(timetable, calls, trips)).collect();
        hops.sort_unstable();
        hops.dedup_by_key(|hop| (hop.tail, hop.head));
        Self { windows: timetable.calendar.windows.ids().map(window_rides).collect(), hops: hops.into() }
    }

    fn check(&self) -> Result<(), FormatError> {
        ensure(self.hops.iter().all(|hop| hop.time.is_finite()), "hop times are in range")
    }
}

/// Keeps the `trips` that have a ride worth taking, and returns the calls at which such rides begin or end.
///
/// A ride is not worth taking if cycling along the line is as fast, or catches the same trip further on,
/// or overtakes it from an earlier stop.
fn useful_calls(
    timetable: &Timetable,
    bike: &StreetHierarchy,
    climbs: &mut [Climb; 2],
    pattern: PatternId,
    trips: &mut Vec<TripId>,
) -> Vec<RouteCall> {
    if trips.is_empty() {
        return Vec::new();
    }
    let all = &timetable.patterns[pattern];
    let unused = |(position, call): (usize, &Call)| RouteCall {
        node: bike.nodes[timetable.stops[call.stop].vertex],
        position: narrow(position),
        can_board: false,
        can_alight: false,
    };
    let mut calls: Vec<RouteCall> = all.iter().enumerate().map(unused).collect();
    let mut cycled = vec![0];
    for pair in calls.windows(2) {
        cycled.push(
            cycled[cycled.len() - 1] + i64::from(bike.hierarchy.time(climbs, pair[0].node, pair[1].node).0),
        );
    }
    // Each event as the time at which a cyclist would have to leave the first stop to be there.
    let (mut leaves, mut arrives) = (Vec::new(), Vec::new());
    trips.retain(|&trip| {
        leaves.clear();
        arrives.clear();
        for ((call, times), cycled) in all.iter().zip(&timetable.trip_times[trip]).zip(&cycled) {
            let ready = i64::from(times.departure.0) - i64::from(timetable.stops[call.stop].buffer.0);
            leaves.push(if call.can_board() { ready - cycled } else { i64::MIN });
            arrives.push(if call.can_alight() { i64::from(times.arrival.0) - cycled } else { i64::MAX });
        }
        let mut is_useful = false;
        for (at, call) in calls.iter_mut().enumerate() {
            let decides_boarding =
                |&later: &usize| arrives[later] < leaves[at] || leaves[later] >= leaves[at];
            let decides_alighting =
                |&earlier: &usize| leaves[earlier] > arrives[at] || arrives[earlier] <= arrives[at];
            let boards =
                (at + 1..all.len()).find(decides_boarding).is_some_and(|later| arrives[later] < leaves[at]);
            call.can_board |= boards;
            call.can_alight |=
                (0..at).rfind(decides_alighting).is_some_and(|earlier| leaves[earlier] > arrives[at]);
            is_useful |= boards;
        }
        is_useful
    });
    routes::trim(&mut calls);
    calls
}

fn hops<'a>(
    timetable: &'a Timetable,
    calls: &'a [RouteCall],
    trips: &'a [TripId],
) -> impl Iterator<Item = Hop> + 'a {
    calls.windows(2).filter_map(|pair| {
        let duration = |&trip: &TripId| {
            let times = &timetable.trip_times[trip];
            times[pair[1].position as usize].arrival - times[pair[0].position as usize].departure
        };
        Some(Hop { tail: pair[0].node, head: pair[1].node, time: trips.iter().map(duration).min()? })
    })
}
