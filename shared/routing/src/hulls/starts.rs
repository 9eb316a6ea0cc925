//! The times at which it can pay to leave a site.

use std::cmp::Reverse;

use super::profile::Scope;
use crate::lanes::{Boarding, NO_BOARDING, RouteId, UNREACHED};

/// Leaving the site so as just to catch a trip.
#[derive(Clone, Copy)]
pub struct Start {
    pub time: u32,
    pub boarding: Boarding,
    pub trip: u8,
}

/// The starts whose first trip is of one of `routes` and gains something, the latest first.
pub fn list(scope: &Scope, routes: impl Iterator<Item = RouteId>) -> Vec<Start> {
    let rides = scope.rides;
    let mut starts = Vec::new();
    // For each trip, the latest start that catches it so far, and whether that is still to be listed.
    let mut latest: Vec<(u32, Option<Boarding>)> = Vec::new();
    for route in routes {
        latest.clear();
        latest.resize(rides.routes.trip_count(route), (NO_BOARDING, None));
        for (call, &node) in rides.routes.nodes[route].iter().enumerate() {
            let (cycling, to_beat) = (scope.cycling[node].0, scope.to_beat[node].0);
            let times = rides.routes.arrivals(route, call).iter().zip(rides.routes.departures(route, call));
            for (trip, ((time, unlisted), (&arrival, &departure))) in (0..).zip(latest.iter_mut().zip(times))
            {
                let gains = arrival < UNREACHED.min(*time + to_beat);
                starts.extend(unlisted.take_if(|_| gains).map(|boarding| Start {
                    time: *time,
                    boarding,
                    trip,
                }));
                let later = departure.saturating_sub(cycling);
                if later > *time {
                    *time = later;
                    *unlisted = (later < rides.starts_end).then_some(Boarding { route, call: call as u32 });
                }
            }
        }
    }
    starts.sort_by_key(|start| Reverse(start.time));
    starts
}
