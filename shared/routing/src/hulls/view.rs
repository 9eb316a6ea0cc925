//! An operator's region as seen from one of its sites.

use std::cmp::Reverse;

use hullway_network::Seconds;

use super::Region;
use super::bounds::least_times;
use super::rides::Rides;
use crate::graph::{self, Graph, NodeId};
use crate::hierarchy::{Subset, sweep};
use crate::lanes::{Boarding, NO_BOARDING, UNREACHED};

/// Leaving the site so as just to catch a trip.
#[derive(Clone, Copy)]
pub struct Start {
    pub time: u32,
    pub boarding: Boarding,
    pub trip: u8,
}

/// The nodes through which a journey from the site could beat cycling to another, numbered anew.
pub struct View {
    pub up: Graph,
    /// The links down, at their upper ends.
    pub children: Graph,
    pub windows: Vec<Rides>,
    pub is_target: Vec<bool>,
    /// From the site, by cycling alone.
    cycling: Vec<Seconds>,
    /// A journey with trips that takes this long to a node beats cycling neither there nor to any site.
    pub to_beat: Vec<Seconds>,
}

impl View {
    pub fn new(region: &Region, source: NodeId) -> Self {
        let mut cycling = vec![Seconds::INFINITE; region.up.len()];
        cycling[source] = Seconds::ZERO;
        sweep(&region.up, &region.down, &mut cycling);

        // One backward search from all sites, in which those that are nearer by bike start later.
        let farthest = region.sites.iter().map(|&site| cycling[site]).max().unwrap_or_default();
        let less = |time: Seconds| Seconds(farthest.0.saturating_sub(time.0));
        let starts = region.sites.iter().map(|&site| (site, less(cycling[site])));
        let allowance: Vec<Seconds> =
            least_times(&region.backward, starts, farthest).into_iter().map(less).collect();
        let at_least = least_times(&region.forward, [(source, Seconds::ZERO)], farthest);

        let subset = Subset::new(region.up.ids().filter(|&node| at_least[node] < allowance[node]).collect());
        let mut is_target = vec![false; subset.members().len()];
        region.sites.iter().filter_map(|&site| subset.find(site)).for_each(|site| is_target[site] = true);
        Self {
            up: subset.restrict(&region.up),
            children: graph::reversed(&subset.restrict(&region.down)),
            windows: region.windows.iter().map(|rides| rides.restrict(|node| subset.find(node))).collect(),
            is_target,
            cycling: subset.members().iter().map(|&node| cycling[node]).collect(),
            to_beat: subset.members().iter().map(|&node| cycling[node].min(allowance[node])).collect(),
        }
    }

    /// The starts whose first trip gains something, the latest first.
    pub fn starts(&self, rides: &Rides) -> Vec<Start> {
        let mut starts = Vec::new();
        // For each trip, the latest start that catches it so far, and whether that is still to be listed.
        let mut latest: Vec<(u32, Option<Boarding>)> = Vec::new();
        for route in rides.routes.routes() {
            latest.clear();
            latest.resize(rides.routes.trip_count(route), (NO_BOARDING, None));
            for (call, &node) in rides.routes.nodes[route].iter().enumerate() {
                let times =
                    rides.routes.arrivals(route, call).iter().zip(rides.routes.departures(route, call));
                for (trip, ((time, unlisted), (&arrival, &departure))) in
                    (0..).zip(latest.iter_mut().zip(times))
                {
                    let gains = arrival < UNREACHED.min(*time + self.to_beat[node].0);
                    starts.extend(unlisted.take_if(|_| gains).map(|boarding| Start {
                        time: *time,
                        boarding,
                        trip,
                    }));
                    let later = departure.saturating_sub(self.cycling[node].0);
                    if later > *time {
                        *time = later;
                        *unlisted =
                            (later < rides.starts_end).then_some(Boarding { route, call: call as u32 });
                    }
                }
            }
        }
        starts.sort_by_key(|start| Reverse(start.time));
        starts
    }
}
