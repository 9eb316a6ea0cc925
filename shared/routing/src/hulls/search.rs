//! Runs the searches from a region's sites.

use hullway_network::Seconds;
use rayon::prelude::*;

use super::corridor::{SLICES, Survey, Workspace};
use super::course::Course;
use super::profile::{self, Scope};
use super::rides::Rides;
use super::view::View;
use super::{Door, Hull, Region};
use crate::Batch;
use crate::graph::{self, NodeId};
use crate::lanes::{InstructionSet, Labels};
use crate::pool::Pool;

/// Lower bounds leave out all waiting, so they prune little in a region that takes longer than this to cycle
/// across. A corridor is as loose as its slices, so it prunes little in any other.
const WIDE: Seconds = Seconds(8 * 3600);

/// A region with all that its batches share.
pub struct HullSearch {
    region: Region,
    corridors: Option<Corridors>,
}

impl From<Region> for HullSearch {
    fn from(region: Region) -> Self {
        let is_wide = region.is_searched() && region.longest_ride > WIDE;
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
        let search_from = |site: usize| match &self.corridors {
            Some(corridors) => corridors.doors(region, region.pickups[site], instructions),
            None => doors_in_view(region, region.pickups[site]),
        };
        let sites = batch.units(region.pickups.len()).into_par_iter().with_max_len(1);
        Hull::new(sites.flat_map_iter(search_from).collect(), region.longest_ride)
    }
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
    slice_starts: Labels,
}

impl Corridors {
    fn new(region: &Region) -> Self {
        let (children, children_backwards) = (graph::reversed(&region.down), graph::reversed(&region.up));
        let window = |rides: &Rides| Window {
            forward: Course::new(&region.up, &children, rides.routes.clone()),
            backward: Course::new(&region.down, &children_backwards, rides.routes.mirrored()),
            slice_starts: slice_starts(rides),
        };
        let mut is_target = vec![false; region.up.len()];
        region.sites.iter().for_each(|&site| is_target[site] = true);
        Self { windows: region.windows.iter().map(window).collect(), is_target, workspaces: Pool::default() }
    }

    fn doors(&self, region: &Region, source: NodeId, instructions: InstructionSet) -> Vec<Door> {
        let (is_target, targets) = (&self.is_target, &region.sites);
        let workspace = &mut *self.workspaces.take(|| Workspace::new(is_target.len()));
        let in_window = |(Window { forward, backward, slice_starts }, rides): (&Window, &Rides)| {
            instructions.run(Survey { workspace, forward, backward, source, targets, slice_starts });
            let cycling = &workspace.corridor.cycling;
            let scope = Scope { course: forward, rides, is_target, cycling, to_beat: cycling };
            profile::doors_in_corridor(&scope, &workspace.corridor, slice_starts)
        };
        self.windows.iter().zip(&region.windows).flat_map(in_window).collect()
    }
}

/// Evenly spaced, from the first label to the one after the last start.
fn slice_starts(rides: &Rides) -> Labels {
    let departures = rides.calls().map(|(route, call)| rides.routes.last_departure(route, call));
    let last_start = departures.max().unwrap_or_default().min(rides.starts_end.saturating_sub(1));
    Labels::from_fn(|lane| 1 + (u64::from(last_start) * lane as u64 / SLICES as u64) as u32)
}
