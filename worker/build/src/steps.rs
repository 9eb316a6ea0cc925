//! What each kind of task computes. The coordinator's `plan` joins the names of outputs to those of inputs.

use std::collections::BTreeMap;

use bytes::Bytes;
use hullway_mobility::carpool::MeetingPoints;
use hullway_network::flat::Flat;
use hullway_network::{Id, Mode, Network, OperatorId};
use hullway_proto::task::{self, Facts, Step, numbered};
use hullway_routing::hulls::{self, CyclingNetwork, HullSearch, Region, Sites};
use hullway_routing::query::Index;
use hullway_routing::shortcuts::{SearchNetwork, ShortcutSearch};
use hullway_routing::{Batch, Expanded, InstructionSet, StreetGraph, StreetHierarchy};
use hullway_store::part::{
    BIKE, CAR, DISTANCES, EXPANDED, INDEX, LABELS, MEETING_POINTS, REPORT, STATIONS, STREETS, TIMETABLE, WALK,
};
use serde::Serialize;
use serde_json::json;

use crate::error::TaskError;
use crate::inputs::Inputs;

/// Pure, and parallel on the current rayon pool.
pub(crate) fn compute(
    step: Step,
    inputs: &Inputs,
    instructions: InstructionSet,
) -> Result<Outputs, TaskError> {
    let outputs = Outputs::default();
    Ok(match step {
        Step::Import => import(inputs)?,
        Step::Contract => outputs.with("hierarchy", &StreetHierarchy::contract(&inputs.get("graph")?)),
        Step::CyclingNetwork => {
            outputs.with("cycling", &CyclingNetwork::new(&inputs.get(TIMETABLE)?, &inputs.get(BIKE)?))
        }
        Step::Region => {
            let sites: Sites = inputs.get("sites")?;
            let region = Region::new(&inputs.get("cycling")?, &inputs.get(BIKE)?, &sites);
            outputs.with("region", &region).with_batches(&region.batches())
        }
        Step::SearchHull => {
            let search = inputs.prepared::<Region, HullSearch>("region")?;
            outputs.with("found", &search.run(&inputs.parameters()?, instructions))
        }
        Step::Expand => {
            let (timetable, stations) = (inputs.get(TIMETABLE)?, inputs.get(STATIONS)?);
            let (walk, bike) = (inputs.get(WALK)?, inputs.get(BIKE)?);
            let expanded = Expanded::new(&timetable, &stations, &walk, &bike, inputs.list("hull")?);
            outputs.with(EXPANDED, &expanded).with_counts(expanded.counts()).with_counts(json!({
                "walking_core_vertices": walk.core_size(),
                "cycling_core_vertices": bike.core_size(),
            }))
        }
        Step::SearchNetwork => {
            let network =
                SearchNetwork::new(&inputs.get(EXPANDED)?, &inputs.get(TIMETABLE)?, inputs.parameters()?);
            outputs.with("network", &network).with_batches(&network.batches())
        }
        Step::SearchShortcuts => {
            let search = inputs.prepared::<SearchNetwork, ShortcutSearch>("network")?;
            outputs.with("found", &search.run(&inputs.parameters()?, instructions))
        }
        Step::Index => {
            let index =
                Index::new(&inputs.get(EXPANDED)?, &inputs.get(TIMETABLE)?, &inputs.list("shortcuts")?);
            outputs.with(INDEX, &index)
        }
        Step::Distances => {
            let points: MeetingPoints = inputs.get(MEETING_POINTS)?;
            outputs.with(DISTANCES, &points.block(&inputs.get(CAR)?, inputs.parameters()?))
        }
    })
}

/// Each later task's input is a blob of its own, so that it changes only with what that task reads.
fn import(inputs: &Inputs) -> Result<Outputs, TaskError> {
    let imported = hullway_import::import_with_meeting_points(&inputs.parameters()?, |name| {
        inputs.files.get(name).cloned()
    });
    let (network, meeting_points, report) =
        imported.map_err(|error| TaskError::BadInput(error.to_string()))?;
    let Network { streets, timetable, stations, labels } = &network;
    let graph = |mode| StreetGraph::new(streets, timetable, mode);
    let (walk, bike) = rayon::join(|| graph(Mode::Walk), || graph(Mode::Bike));

    let mut outputs = Outputs::default()
        .with(STREETS, streets)
        .with(TIMETABLE, timetable)
        .with(STATIONS, stations)
        .with(LABELS, labels)
        .with(WALK, &walk)
        .with(BIKE, &bike)
        .with_counts(json!({
            "vertices": streets.points.len(),
            "stops": timetable.stops.len(),
            "trips": timetable.trip_count(),
            "stop_events": timetable.trip_times.items().len(),
            "stations": stations.real().len(),
            "operators": stations.operators.len(),
        }));
    if streets.times(Mode::Car).iter().any(|time| time.is_finite()) {
        outputs = outputs.with(CAR, &graph(Mode::Car));
    }
    if !meeting_points.is_empty() {
        let points = MeetingPoints::new(streets, meeting_points);
        outputs = outputs.with(MEETING_POINTS, &points);
        outputs.facts.distance_blocks = points.block_count();
        outputs.facts.counts.insert(MEETING_POINTS.to_owned(), points.count() as u64);
    }
    for operator in OperatorId::range(stations.operators.len()) {
        outputs = outputs.with(&numbered("sites", operator.index()), &hulls::sites(stations, operator));
    }
    outputs.blobs.insert(REPORT.to_owned(), vec![json!(report).to_string().into()]);
    outputs.facts.operators = stations.operators.iter().map(str::to_owned).collect();
    outputs.facts.windows = timetable.calendar.windows.len();
    outputs.facts.report = Some(report.to_string());
    Ok(outputs)
}

#[derive(Default)]
pub(crate) struct Outputs {
    /// Each in pieces that share the memory of the computed value.
    pub blobs: BTreeMap<String, Vec<Bytes>>,
    pub facts: Facts,
}

impl Outputs {
    fn with(mut self, name: &str, value: &impl Flat) -> Self {
        self.blobs.insert(name.to_owned(), value.encode());
        self
    }

    fn with_batches(mut self, batches: &[Batch]) -> Self {
        let batches =
            batches.iter().map(|batch| task::Batch { parameters: json!(batch), microseconds: batch.cost });
        self.facts.batches = batches.collect();
        self
    }

    /// `counts` is a struct of whole numbers.
    fn with_counts(mut self, counts: impl Serialize) -> Self {
        let counts: BTreeMap<String, u64> =
            serde_json::from_value(json!(counts)).expect("counts are whole numbers with names");
        self.facts.counts.extend(counts);
        self
    }
}
