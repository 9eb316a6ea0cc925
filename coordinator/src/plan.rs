//! The plan of a build: which tasks follow from which outcomes.
//!
//! It has no state of its own. Run again after a crash or on another night, it asks for the same tasks,
//! and those that have a stored result return at once. A task is given only the blobs that it needs,
//! since any other would keep it from being reused.

use futures::future::{OptionFuture, try_join, try_join_all};
use hullway_proto::task::{Outcome, Step, Task, numbered};
use hullway_routing::hulls::Hull;
use hullway_routing::shortcuts::Shortcuts;
use hullway_store::part::{
    BIKE, CAR, DISTANCES, EXPANDED, INDEX, LABELS, MEETING_POINTS, REPORT, STATIONS, STREETS, TIMETABLE, WALK,
};
use hullway_store::{BlobId, Contents};

use crate::error::JobError;
use crate::runner::{Mode, Runner};
use crate::search::Union;

type Result<T> = std::result::Result<T, JobError>;

pub(crate) async fn build(runner: &Runner<'_>, import: Task) -> Result<Contents> {
    let network = runner.run("import", import).await?;
    // No other stage waits for the cars.
    let car = OptionFuture::from(network.blobs.contains_key(CAR).then(|| contract(runner, &network, CAR)));
    let (mut contents, car) = try_join(transit(runner, &network), async { car.await.transpose() }).await?;
    contents.blobs.extend(car.map(|car| (CAR.to_owned(), car)));
    if let (Some(car), Some(&points)) = (car, network.blobs.get(MEETING_POINTS)) {
        contents.blobs.insert(MEETING_POINTS.to_owned(), points);
        contents.blobs.extend(distances(runner, car, points, network.facts.distance_blocks).await?);
    }
    Ok(contents)
}

/// The blocks go into the artifact as they are, so no process here holds the whole table.
async fn distances(
    runner: &Runner<'_>,
    car: BlobId,
    points: BlobId,
    blocks: usize,
) -> Result<Vec<(String, BlobId)>> {
    // For an estimate, the first block stands for each of the others.
    let computed = if runner.mode == Mode::Sample { blocks.min(1) } else { blocks };
    let block = |number: usize| async move {
        let task = Task::new(Step::Distances, [(CAR, car), (MEETING_POINTS, points)]).with_parameters(number);
        let outcome = runner.run(&format!("distances, block {} of {blocks}", number + 1), task).await?;
        (computed..blocks).for_each(|_| runner.note_usage(Step::Distances, &outcome.usage));
        Ok((numbered(DISTANCES, number), blob(&outcome, DISTANCES)?))
    };
    try_join_all((0..computed).map(block)).await
}

async fn transit(runner: &Runner<'_>, network: &Outcome) -> Result<Contents> {
    let (timetable, stations) = (blob(network, TIMETABLE)?, blob(network, STATIONS)?);

    let bike_and_hulls = async {
        let bike = contract(runner, network, BIKE).await?;
        Ok((bike, hulls(runner, network, bike).await?))
    };
    let ((bike, hulls), walk) = try_join(bike_and_hulls, contract(runner, network, WALK)).await?;

    let inputs = [(TIMETABLE, timetable), (STATIONS, stations), (WALK, walk), (BIKE, bike)];
    let expansion = runner.run("expand", with_list(Task::new(Step::Expand, inputs), "hull", &hulls)).await?;
    let expanded = blob(&expansion, EXPANDED)?;

    let inputs = [(EXPANDED, expanded), (TIMETABLE, timetable)];
    let windows =
        try_join_all((0..network.facts.windows).map(|window| shortcuts(runner, inputs, window))).await?;
    let sets = windows.iter().map(|window| blob(window, "found")).collect::<Result<Vec<_>>>()?;
    let index = runner.run("index", with_list(Task::new(Step::Index, inputs), "shortcuts", &sets)).await?;

    let mut contents = Contents::default();
    for part in [STREETS, TIMETABLE, STATIONS, LABELS, REPORT] {
        contents.blobs.insert(part.to_owned(), blob(network, part)?);
    }
    let computed = [(WALK, walk), (BIKE, bike), (EXPANDED, expanded), (INDEX, blob(&index, INDEX)?)];
    contents.blobs.extend(computed.map(|(part, blob)| (part.to_owned(), blob)));
    for outcome in [network, &expansion, &index].into_iter().chain(&windows) {
        for (name, count) in &outcome.facts.counts {
            *contents.counts.entry(name.clone()).or_default() += count;
        }
    }
    Ok(contents)
}

async fn contract(runner: &Runner<'_>, network: &Outcome, mode: &str) -> Result<BlobId> {
    let task = Task::new(Step::Contract, [("graph", blob(network, mode)?)]);
    blob(&runner.run(&format!("core for {mode}"), task).await?, "hierarchy")
}

/// One hull for each operator. Its tasks see neither the operator's number nor any other's stations.
async fn hulls(runner: &Runner<'_>, network: &Outcome, bike: BlobId) -> Result<Vec<BlobId>> {
    if network.facts.operators.is_empty() {
        return Ok(Vec::new());
    }
    let task = Task::new(Step::CyclingNetwork, [(TIMETABLE, blob(network, TIMETABLE)?), (BIKE, bike)]);
    let cycling = blob(&runner.run("cycling network", task).await?, "cycling")?;
    let hulls = network.facts.operators.iter().enumerate().map(|(number, operator)| async move {
        let sites = blob(network, &numbered("sites", number))?;
        let task = Task::new(Step::Region, [("cycling", cycling), (BIKE, bike), ("sites", sites)]);
        let region = runner.run(&format!("region of {operator}"), task).await?;
        let search = Task::new(Step::SearchHull, [("region", blob(&region, "region")?)]);
        blob(
            &runner.search::<Hull>(&format!("hull of {operator}"), search, &region.facts.batches).await?,
            "found",
        )
    });
    try_join_all(hulls).await
}

async fn shortcuts(runner: &Runner<'_>, inputs: [(&str, BlobId); 2], window: usize) -> Result<Outcome> {
    let task = Task::new(Step::SearchNetwork, inputs).with_parameters(window);
    let network = runner.run(&format!("search network of window {window}"), task).await?;
    let search = Task::new(Step::SearchShortcuts, [("network", blob(&network, "network")?)]);
    runner.search::<Shortcuts>(&format!("shortcuts of window {window}"), search, &network.facts.batches).await
}

impl Union for Hull {
    fn union(parts: Vec<Self>) -> Self {
        Self::union(parts)
    }
}

impl Union for Shortcuts {
    fn union(parts: Vec<Self>) -> Self {
        Self::union(parts)
    }

    fn counts(&self) -> Vec<(&'static str, u64)> {
        vec![("shortcuts", self.len() as u64)]
    }
}

pub(crate) fn blob(outcome: &Outcome, name: &str) -> Result<BlobId> {
    let blob = outcome.blobs.get(name).copied();
    blob.ok_or_else(|| JobError::Other(format!("a task's result has no blob named {name}")))
}

fn with_list(mut task: Task, name: &str, blobs: &[BlobId]) -> Task {
    task.inputs.extend(blobs.iter().enumerate().map(|(number, &blob)| (numbered(name, number), blob)));
    task
}
