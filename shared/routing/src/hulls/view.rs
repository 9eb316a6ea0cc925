//! The part of a region that lower bounds leave to one of its sites.

use hullway_network::Seconds;

use super::Region;
use super::course::Course;
use super::rides::Rides;
use crate::graph::{self, Graph, NodeId, least_times};
use crate::hierarchy::Subset;

/// The nodes through which a journey from the site could beat cycling to another, numbered anew.
pub struct View {
    subset: Subset,
    up: Graph,
    children: Graph,
    pub is_target: Vec<bool>,
    /// From the site, by cycling alone.
    pub cycling: Vec<Seconds>,
    /// A journey with trips that takes this long to a node beats cycling neither there nor to any site.
    pub to_beat: Vec<Seconds>,
}

impl View {
    pub fn new(region: &Region, source: NodeId) -> Self {
        let cycling = region.cycling_from(source);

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
            is_target,
            cycling: subset.members().iter().map(|&node| cycling[node]).collect(),
            to_beat: subset.members().iter().map(|&node| cycling[node].min(allowance[node])).collect(),
            subset,
        }
    }

    /// What it holds of one of the region's windows.
    pub fn window(&self, rides: &Rides) -> (Course, Rides) {
        let rides = rides.restrict(|node| self.subset.find(node));
        (Course::new(&self.up, &self.children, rides.routes.clone()), rides)
    }
}
