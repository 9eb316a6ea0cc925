//! Histories in, and tables out. None of this needs a network.

use std::io::{self, Write};
use std::path::Path;

use hullway_import::history::{self, Level, Records};
use hullway_import::table::TableWriter;
use hullway_mobility::rebalance::{Forecaster, History, Model, Score, State};
use jiff::Timestamp;
use jiff::tz::TimeZone;

/// Logs what was read, what was dropped, and what the history lacks.
pub fn read_history(path: &Path, zone: TimeZone) -> hullway_import::Result<History> {
    let Records { stations, readings, rentals, reports } = history::read(path, &zone)?;
    for report in &reports {
        report.findings.iter().for_each(|finding| tracing::warn!("{}: {finding}", report.name));
    }
    let state = |level: Level| State::new(level.bikes, level.docks, level.is_renting && level.is_returning);
    let history = if rentals.is_empty() {
        let readings = readings.into_iter().map(|(time, station, level)| (time, station, state(level)));
        History::of_readings(stations, zone, readings.collect())
    } else {
        History::of_rentals(stations, zone, rentals)
    };
    let name = path.display().to_string();
    let history = history.map_err(|cause| hullway_import::Error::new(&name, cause))?;
    let (stations, snapshots, (first, last)) =
        (history.stations.len(), history.snapshot_count(), history.span());
    tracing::info!(stations, snapshots, first = %written(&history, first), last = %written(&history, last), "read");
    history.shortcomings().iter().for_each(|lack| tracing::warn!("{name}: {lack}"));
    Ok(history)
}

fn written(history: &History, time: i64) -> String {
    let time = Timestamp::from_second(time).unwrap_or_default();
    time.display_with_offset(history.zone.to_offset(time)).to_string()
}

/// Without the sign of a zero.
fn rounded(bikes: f32) -> f64 {
    (f64::from(bikes) * 1000.0).round() / 1000.0 + 0.0
}

pub fn write_forecasts(history: &History, model: Model, sink: impl Write) -> io::Result<()> {
    let mut table = TableWriter::new(sink, &["station_id", "netflow"])?;
    for (station, forecast) in history.stations.iter().zip(Forecaster::new(history).next_hour(model)) {
        if let Some(bikes) = forecast {
            table.text(station)?.number(rounded(bikes))?.end_row()?;
        }
    }
    table.finish()
}

pub fn write_netflows(history: &History, sink: impl Write) -> io::Result<()> {
    let mut table = TableWriter::new(sink, &["hour", "station_id", "netflow"])?;
    history.visit_hours(i64::MIN, |hour, usages| {
        let hour = written(history, hour.start);
        let mut seen = history.stations.iter().zip(usages).filter_map(|(id, own)| Some((id, own.netflow()?)));
        seen.try_for_each(|(station, netflow)| {
            table.number(&hour)?.text(station)?.number(rounded(netflow))?.end_row()
        })
    })?;
    table.finish()
}

/// `scores` are those of [`Model::ALL`].
pub fn write_scores(scores: &[Score], sink: impl Write) -> io::Result<()> {
    let mut table = TableWriter::new(sink, &["model", "r2", "rmse", "mae", "hours", "forecasts"])?;
    for (model, score) in Model::ALL.into_iter().zip(scores) {
        table.number(model.name())?;
        for figure in
            [score.r_squared(), Some(score.root_mean_squared_error()), Some(score.mean_absolute_error())]
        {
            table.optional(figure.map(|figure| format!("{figure:.4}")))?;
        }
        table.number(score.hours)?.number(score.forecasts)?.end_row()?;
    }
    table.finish()
}
