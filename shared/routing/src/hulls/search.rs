//! Runs the searches from a region's sites.

use rayon::prelude::*;

use super::corridor::{Slices, Survey, Workspace};
use super::course::Course;
use super::groups::Member;
use super::profile::{self, Scope};
use super::rides::Rides;
use super::view::View;
use super::{Door, Hull, Region};
use crate::Batch;
use crate::graph::{self, NodeId};
use crate::lanes::InstructionSet;
use crate::pool::Pool;

/// A region with all that its batches share.
pub struct HullSearch {
    region: Region,
    corridors: Option<Corridors>,
}

impl From<Region> for HullSearch {
    fn from(region: Region) -> Self {
        let is_wide = region.is_searched() && region.is_wide();
        Self::new(region, is_wide)
    }
}

impl HullSearch {
    pub(super) fn new(region: Region, in_corridors: bool) -> Self {
        Self { corridors: in_corridors.then(|| Corridors::new(&region)), region }
    }

    /// `batch` is one of [`Region::batches`].
    pub fn run(&self, batch: &Batch, instructions: InstructionSet) -> Hull {
        let region = &self.region;
        if !region.is_searched() {
            return region.whole();
        }
        let search_from = |group: usize| match &self.corridors {
            Some(corridors) => corridors.doors(region, &region.groups[group], instructions),
            None => from_each(&region.groups[group], |member| doors_in_view(region, member.node)),
        };
        let groups = batch.units(region.groups.len()).into_par_iter().with_max_len(1);
        Hull::new(groups.flat_map_iter(search_from).collect(), region.longest_ride)
    }
}

fn from_each(group: &[Member], search: impl Fn(&Member) -> Vec<Door> + Send + Sync) -> Vec<Door> {
    group.par_iter().with_max_len(1).flat_map_iter(search).collect()
}

fn doors_in_view(region: &Region, source: NodeId) -> Vec<Door> {
    let view = View::new(region, source);
    let in_window = |rides| {
        let ((course, rides), View { is_target, cycling, to_beat, .. }) = (view.window(rides), &view);
        profile::doors(&Scope { course: &course, rides: &rides, is_target, cycling, to_beat })
    };
    region.windows.iter().flat_map(in_window).collect()
}

struct Corridors {
    windows: Vec<Window>,
    is_target: Vec<bool>,
    workspaces: Pool<Workspace>,
}

struct Window {
    forward: Course,
    backward: Course,
    last_start: u32,
}

impl Corridors {
    fn new(region: &Region) -> Self {
        let (children, children_backwards) = (graph::reversed(&region.down), graph::reversed(&region.up));
        let window = |rides: &Rides| Window {
            forward: Course::new(&region.up, &children, rides.routes.clone()),
            backward: Course::new(&region.down, &children_backwards, rides.routes.mirrored()),
            last_start: last_start(rides),
        };
        let mut is_target = vec![false; region.up.len()];
        region.sites.iter().for_each(|&site| is_target[site] = true);
        Self { windows: region.windows.iter().map(window).collect(), is_target, workspaces: Pool::default() }
    }

    fn doors(&self, region: &Region, group: &[Member], instructions: InstructionSet) -> Vec<Door> {
        let (is_target, targets) = (&self.is_target, &region.sites);
        let workspace = &mut *self.workspaces.take(|| Workspace::new(is_target.len()));
        let in_window = |(Window { forward, backward, last_start }, rides): (&Window, &Rides)| {
            let slices = &Slices::new(group, *last_start);
            instructions.run(Survey { workspace, forward, backward, group, targets, slices });
            let corridor = &workspace.corridor;
            from_each(group, |member| {
                let cycling = &region.cycling_from(member.node);
                let scope = Scope { course: forward, rides, is_target, cycling, to_beat: cycling };
                profile::doors_in_corridor(&scope, corridor, &slices.starts(member))
            })
        };
        self.windows.iter().zip(&region.windows).flat_map(in_window).collect()
    }
}

fn last_start(rides: &Rides) -> u32 {
    let departures = rides.calls().map(|(route, call)| rides.routes.last_departure(route, call));
    departures.max().unwrap_or_default().min(rides.starts_end.saturating_sub(1))
}
