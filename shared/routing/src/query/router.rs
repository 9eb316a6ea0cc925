//! The parts of an artifact, checked against each other and ready for queries.

use std::sync::OnceLock;

use hullway_network::flat::{FormatError, ensure};
use hullway_network::{Id, Mode, Network, OperatorId, Station, StationId, StopId, VertexId};
use rustc_hash::FxHashMap;

use super::clock::Frame;
use super::dependent::{DependentModel, HullMask};
use super::index::{WindowIndex, by_time};
use super::live::{Live, StationChange};
use super::lower_bounds::fastest_links;
use super::model::{ExpandedModel, Mirrored, Model, Sheet};
use super::route_table::RouteTable;
use super::sweep::Sweeper;
use super::{Algorithm, Index};
use crate::expand::Expansion;
use crate::graph::{self, Graph, Link, NodeId};
use crate::{Expanded, Hull, InstructionSet, Preprocessed, StreetHierarchy};

#[derive(Clone, Debug)]
pub struct Parts {
    pub network: Network,
    pub walk: StreetHierarchy,
    pub bike: StreetHierarchy,
    pub expanded: Expanded,
    pub index: Index,
}

/// Answers queries, on any number of threads that each have a [`super::Workspace`].
///
/// It is quick to make. What a depart-at query with ULTRA does not need is built by the first query that does.
pub struct Router {
    pub(super) parts: Parts,
    pruned: ExpandedModel,
    windows: Vec<Window>,
    pub(super) instructions: InstructionSet,
    /// By vertex.
    stations: OnceLock<Vec<(VertexId, StationId)>>,
    pub(super) live: Option<Live>,
    stops: OnceLock<FxHashMap<VertexId, StopId>>,
    unpruned: OnceLock<ExpandedModel>,
    pub(super) dependent: OnceLock<DependentModel>,
    hull_masks: OnceLock<Vec<HullMask>>,
    walks_to: OnceLock<Graph>,
}

/// What ULTRA needs of one window, in either direction.
struct Window {
    routes: Mirrored<RouteTable>,
    shortcuts: Mirrored<Graph>,
    fastest_links: OnceLock<Mirrored<Graph>>,
}

impl Router {
    /// Each part has checked itself when it was read. This checks that they belong together.
    pub fn new(parts: Parts) -> Result<Self, FormatError> {
        parts.check()?;
        let pruned =
            ExpandedModel::new(parts.expanded.expansion.clone(), &parts.network.timetable, &parts.walk);
        Ok(Self::assemble(parts, pruned, None))
    }

    /// A router on the same preprocessing, for a network that live data has changed.
    pub(super) fn derive(&self, network: Network, mut live: Live, previous: Option<&Self>) -> Self {
        let mut parts = Parts { network, ..self.parts.clone() };
        let pruned = if let Some((sweeper, expanded, index)) = Sweeper::new(&parts.network, &live, previous) {
            (live.sweeper, parts.expanded, parts.index) = (Some(sweeper), expanded, index);
            ExpandedModel::new(parts.expanded.expansion.clone(), &parts.network.timetable, &parts.walk)
        } else {
            self.pruned
                .with_closures((live.stations == StationChange::Closures).then_some(&parts.network.stations))
        };
        Self::assemble(parts, pruned, Some(live))
    }

    fn assemble(parts: Parts, pruned: ExpandedModel, live: Option<Live>) -> Self {
        let mirrored = |WindowIndex { routes, shortcuts, .. }| Window {
            routes: Mirrored::new(routes, RouteTable::mirrored),
            shortcuts: Mirrored::new(shortcuts, |shortcuts| by_time(&graph::reversed(shortcuts))),
            fastest_links: OnceLock::new(),
        };
        Self {
            pruned,
            live,
            windows: parts.index.windows.iter().cloned().map(mirrored).collect(),
            instructions: InstructionSet::best(),
            stations: OnceLock::new(),
            stops: OnceLock::new(),
            unpruned: OnceLock::new(),
            dependent: OnceLock::new(),
            hull_masks: OnceLock::new(),
            walks_to: OnceLock::new(),
            parts,
        }
    }

    pub fn network(&self) -> &Network {
        &self.parts.network
    }

    /// The stations and stops at which a best journey may have a bike of `operator`, by rising number.
    pub fn hull(&self, operator: OperatorId) -> Vec<VertexId> {
        let Network { timetable, stations, .. } = self.network();
        let hull = self.parts.expanded.expansion.hulls.get(operator.index());
        let doors = hull.into_iter().flat_map(|hull| hull.doors.iter());
        let stops = doors.map(|door| timetable.patterns[door.pattern][door.position() as usize].stop);
        let sites =
            stations.of(operator).filter(|&(id, _)| !stations.is_spot(id)).map(|(_, station)| station.vertex);
        let mut vertices: Vec<VertexId> =
            stops.map(|stop| timetable.stops[stop].vertex).chain(sites).collect();
        vertices.sort_unstable();
        vertices.dedup();
        vertices
    }

    pub(super) fn model(&self, algorithm: Algorithm) -> Model<'_> {
        let Parts { network, expanded, .. } = &self.parts;
        let dependent = || self.dependent.get_or_init(|| self.dependent_model(None));
        match algorithm {
            Algorithm::Ultra | Algorithm::MrOeOp => Model::Expanded(&self.pruned),
            Algorithm::MrOe => Model::Expanded(self.unpruned.get_or_init(|| self.expand_without_hulls())),
            Algorithm::MrOd => Model::Dependent(dependent(), None),
            Algorithm::MrOdOp => {
                let masks = || dependent().hull_masks(&network.timetable, &expanded.expansion);
                Model::Dependent(dependent(), Some(self.hull_masks.get_or_init(masks)))
            }
        }
    }

    fn expand_without_hulls(&self) -> ExpandedModel {
        let Parts { network: Network { timetable, stations, .. }, walk, bike, .. } = &self.parts;
        let hulls = vec![Hull::everything(timetable); stations.operators.len()];
        let expansion = alone(|| Expansion::new(timetable, stations, walk, bike, hulls));
        ExpandedModel::new(expansion, timetable, walk)
    }

    pub(super) fn sheets(&self, algorithm: Algorithm, frame: Frame) -> Vec<Sheet<'_>> {
        match self.model(algorithm) {
            _ if algorithm == Algorithm::Ultra
                && let Some(sweeper) = self.sweeper() =>
            {
                vec![Sheet::whole(sweeper.routes(&self.parts, self.planned_timetable(), frame))]
            }
            _ if algorithm == Algorithm::Ultra => {
                vec![Sheet::whole(self.windows[frame.day.window].routes.get(frame.direction))]
            }
            Model::Expanded(model) => vec![model.sheet(frame)],
            Model::Dependent(model, hulls) => model.sheets(frame, hulls),
        }
    }

    pub(super) fn stop_at(&self, vertex: VertexId) -> Option<StopId> {
        let by_vertex =
            || self.network().timetable.stops.entries().map(|(id, stop)| (stop.vertex, id)).collect();
        self.stops.get_or_init(by_vertex).get(&vertex).copied()
    }

    pub(super) fn stations_at(&self, vertex: VertexId) -> impl Iterator<Item = (StationId, Station)> {
        let stations = &self.network().stations.stations;
        let all = self.stations.get_or_init(|| {
            let mut all: Vec<_> = stations.entries().map(|(id, station)| (station.vertex, id)).collect();
            all.sort();
            all
        });
        let here = all[all.partition_point(|entry| entry.0 < vertex)..].iter();
        here.take_while(move |entry| entry.0 == vertex).map(|&(_, id)| (id, stations[id]))
    }

    pub(super) fn shortcuts(&self, frame: Frame) -> &Graph {
        self.windows[frame.day.window].shortcuts.get(frame.direction)
    }

    /// For a search that runs against the frame's direction.
    pub(super) fn fastest_links(&self, frame: Frame) -> &Graph {
        let window = frame.day.window;
        let WindowIndex { routes, shortcuts, .. } = &self.parts.index.windows[window];
        let make = || Mirrored::new(fastest_links(routes, shortcuts), graph::reversed);
        self.windows[window].fastest_links.get_or_init(make).get(frame.direction.reversed())
    }

    /// At each vertex, the edges that lead to it on foot. Nodes have the vertices' numbers.
    pub(super) fn walks_to(&self) -> &Graph {
        self.walks_to.get_or_init(|| {
            let streets = &self.network().streets;
            let edges = streets.heads.entries().zip(streets.times(Mode::Walk).iter());
            let links =
                edges.map(|((tail, head), &time)| (NodeId(head.0), Link { node: NodeId(tail.0), time }));
            Graph::group(streets.vertex_count(), links.filter(|(_, link)| link.time.is_finite()))
        })
    }
}

/// Runs parallel work apart from the caller's pool. A thread of that pool would take up other queries
/// while it waited, and they might wait in turn for what it is building.
fn alone<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().expect("a thread can be started");
    let outcome = std::thread::scope(|scope| scope.spawn(|| pool.install(work)).join());
    outcome.unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}

impl Parts {
    /// Runs every stage in this process, for tests that need no cluster.
    pub fn build(network: Network) -> Self {
        let Preprocessed { walk, bike, expanded, shortcuts } =
            Preprocessed::new(&network, InstructionSet::best());
        Self { index: Index::new(&expanded, &network.timetable, &shortcuts), network, walk, bike, expanded }
    }

    fn check(&self) -> Result<(), FormatError> {
        let Self { network, walk, bike, expanded, index } = self;
        let Network { streets, timetable, stations, .. } = network;
        let Expansion { places, hulls, .. } = &expanded.expansion;
        network.check()?;
        let vertex_counts = [walk.nodes.len(), bike.nodes.len()];
        ensure(vertex_counts == [streets.vertex_count(); 2], "the hierarchies match the streets")?;
        ensure(
            places.iter().all(|place| streets.points.has(place.vertex)),
            "the expansion matches the streets",
        )?;
        ensure(hulls.len() == stations.operators.len(), "each operator has a hull")?;
        ensure(hulls.iter().all(|hull| hull.fits(timetable)), "the hulls match the timetable")?;
        ensure(index.stops.iter().all(|&node| places.has(node)), "the index matches the expansion")?;
        ensure(index.windows.len() == timetable.calendar.windows.len(), "the index has each window")?;
        let mut runs = index.windows.iter().flat_map(|window| window.routes.runs.iter());
        ensure(runs.all(|run| timetable.trip_patterns.has(run.trip)), "the index matches the timetable")
    }
}
