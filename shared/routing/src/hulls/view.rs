//! An operator's region as seen from one of its sites.

use hullway_network::Seconds;

use super::Region;
use super::bounds::least_times;
use super::rides::Rides;
use crate::graph::{Graph, NodeId};
use crate::hierarchy::{Subset, sweep};
use crate::lanes::NO_BOARDING;

/// The nodes through which a journey from the site could beat cycling to another, numbered anew.
pub struct View {
    pub up: Graph,
    pub down: Graph,
    pub windows: Vec<Rides>,
    /// The sites that trips might reach sooner.
    pub targets: Vec<NodeId>,
    /// From the site, by cycling alone.
    pub cycling: Vec<Seconds>,
    /// A journey that takes this long to a node beats cycling to no site.
    pub allowance: Vec<Seconds>,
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
        let targets = region.sites.iter().filter(|&&site| at_least[site] < cycling[site]);
        Self {
            up: subset.restrict(&region.up),
            down: subset.restrict(&region.down),
            windows: region.windows.iter().map(|rides| rides.restrict(|node| subset.find(node))).collect(),
            targets: targets.filter_map(|&site| subset.find(site)).collect(),
            cycling: subset.members().iter().map(|&node| cycling[node]).collect(),
            allowance: subset.members().iter().map(|&node| allowance[node]).collect(),
        }
    }

    /// The rising labels at which to leave the site so as just to catch a first trip that gains something.
    pub fn start_times(&self, rides: &Rides) -> Vec<u32> {
        let mut starts = Vec::new();
        let mut latest = Vec::new();
        for route in rides.routes.routes() {
            latest.clear();
            latest.resize(rides.routes.trip_count(route), (NO_BOARDING, true));
            for (call, &node) in rides.routes.nodes[route].iter().enumerate() {
                let to_beat = self.cycling[node].min(self.allowance[node]).0;
                let times =
                    rides.routes.arrivals(route, call).iter().zip(rides.routes.departures(route, call));
                for ((start, is_listed), (&arrival, &departure)) in latest.iter_mut().zip(times) {
                    if !*is_listed && arrival < *start + to_beat {
                        starts.push(*start);
                        *is_listed = true;
                    }
                    let later = departure.saturating_sub(self.cycling[node].0);
                    if later > *start {
                        (*start, *is_listed) = (later, later >= rides.starts_end);
                    }
                }
            }
        }
        starts.sort_unstable();
        starts.dedup();
        starts
    }
}
