//! How much work and time does each query algorithm take?
//!
//! `cargo bench --bench queries -- STORE QUERIES [SLOW]` answers the `source,target,departure_s` rows of the
//! file QUERIES on the store's current artifact, on one thread. MR-∞ and the queries with legs take only the
//! first SLOW rows, 100 by default. It fails if two algorithms disagree.

use std::path::Path;
use std::time::Duration;

use anyhow::{Result, bail, ensure};
use hullway_import::table::{Heading, Table};
use hullway_network::{Network, Seconds, Time, VertexId};
use hullway_routing::query::*;
use hullway_store::{Name, OpenOptions, Store, part};
use rustix::time::{ClockId, clock_gettime};

/// A measurement is repeated this often, or until it has taken this long. The fastest counts.
const REPEATS: usize = 3;
const PATIENCE: Duration = Duration::from_secs(20);

struct Row {
    source: [End; 1],
    target: [End; 1],
    time: Time,
}

#[tokio::main]
async fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).filter(|argument| argument != "--bench").collect();
    let [store, queries, slow @ ..] = &arguments[..] else {
        bail!("usage: cargo bench --bench queries -- STORE QUERIES [SLOW]");
    };
    let rows = read_rows(Path::new(queries))?;
    ensure!(!rows.is_empty(), "{queries} has no queries");
    let slow = slow.first().map_or(Ok(100), |count| count.parse())?.clamp(1, rows.len());
    compare(&load(store).await?, &rows, &rows[..slow])
}

async fn load(store: &str) -> Result<Router> {
    let blobs = Store::open(&store.parse()?, OpenOptions::default())?.blobs();
    let manifest = blobs.manifest(&Name::default(), None).await?;
    Ok(Router::new(Parts {
        network: Network {
            streets: blobs.load(manifest.blob(part::STREETS)?).await?,
            timetable: blobs.load(manifest.blob(part::TIMETABLE)?).await?,
            stations: blobs.load(manifest.blob(part::STATIONS)?).await?,
            labels: blobs.load(manifest.blob(part::LABELS)?).await?,
        },
        walk: blobs.load(manifest.blob(part::WALK)?).await?,
        bike: blobs.load(manifest.blob(part::BIKE)?).await?,
        expanded: blobs.load(manifest.blob(part::EXPANDED)?).await?,
        index: blobs.load(manifest.blob(part::INDEX)?).await?,
    })?)
}

fn read_rows(path: &Path) -> Result<Vec<Row>> {
    let (mut table, [source, target, time]) =
        Table::open(path, ["source", "target", "departure_s"].map(Heading::required))?;
    let mut rows = Vec::new();
    while let Some(row) = table.next_row()? {
        let end = |column| row.whole(column).map(|vertex| [VertexId(vertex).into()]);
        rows.push(Row { source: end(source)?, target: end(target)?, time: Time(row.whole(time)?) });
    }
    Ok(rows)
}

fn compare(router: &Router, all: &[Row], few: &[Row]) -> Result<()> {
    println!("| Query | Queries | Rounds | Vertices | Routes | CPU ms |\n|---|--:|--:|--:|--:|--:|");
    let mut expected = None;
    for algorithm in Algorithm::ALL {
        let rows = if algorithm == Algorithm::Ultra { all } else { few };
        let options = Options { algorithm: Some(algorithm), ..Options::default() };
        let mut sets = measure(algorithm.name(), rows, &options, |workspace, query| {
            router.pareto_set(workspace, &query)
        })?;
        sets.truncate(few.len());
        ensure!(*expected.get_or_insert_with(|| sets.clone()) == sets, "{algorithm} gives other answers");
    }
    let options = &Options::default();
    measure("ultra, arrive by", all, options, |workspace, query| {
        router.pareto_set(workspace, &Query { direction: Direction::ArriveBy, ..query })
    })?;
    let discard = |Answer { algorithm, statistics, .. }| Answer { found: (), algorithm, statistics };
    measure("ultra, with legs", few, options, |workspace, query| {
        router.journeys(workspace, &query).map(discard)
    })?;
    measure("ultra, one hour with legs", few, options, |workspace, query| {
        router.window(workspace, &query, Seconds(3600)).map(discard)
    })?;
    Ok(())
}

/// Prints one line of the table, and returns the answers.
fn measure<T>(
    name: &str,
    rows: &[Row],
    options: &Options,
    search: impl Fn(&mut Workspace, Query<'_>) -> Result<Answer<T>, QueryError>,
) -> Result<Vec<T>> {
    let mut workspace = Workspace::default();
    let mut answer = |row: &Row| {
        let (sources, targets) = (&row.source, &row.target);
        search(
            &mut workspace,
            Query { sources, targets, time: row.time, direction: Direction::DepartAt, options },
        )
    };
    // The first query builds what the artifact does not hold.
    answer(&rows[0])?;
    let (mut answers, mut fastest, began) = (Vec::new(), Duration::MAX, cpu_time());
    for _ in (0..REPEATS).take_while(|_| cpu_time() - began < PATIENCE) {
        let start = cpu_time();
        answers = rows.iter().map(&mut answer).collect::<Result<_, _>>()?;
        fastest = fastest.min(cpu_time() - start);
    }
    let mut total = Statistics::default();
    answers.iter().for_each(|answer| total += answer.statistics);
    let count = rows.len() as f64;
    let [rounds, vertices, routes] =
        [total.rounds, total.vertices, total.routes].map(|sum| sum as f64 / count);
    let milliseconds = fastest.as_secs_f64() * 1000.0 / count;
    println!("| {name} | {count} | {rounds:.2} | {vertices:.0} | {routes:.0} | {milliseconds:.3} |");
    Ok(answers.into_iter().map(|answer| answer.found).collect())
}

fn cpu_time() -> Duration {
    clock_gettime(ClockId::ThreadCPUTime).try_into().expect("CPU time is not negative")
}
