//! Queries that come in a CSV file, and whose answers are one.

use std::io::{self, Write};
use std::path::Path;
use std::pin::pin;

use futures::TryStreamExt;
use hullway_import::table::{Heading, Table, TableWriter};
use hullway_proto::v1;

use crate::error::quoted;
use crate::{Client, MAX_PLACES};

#[derive(Debug, thiserror::Error)]
pub enum FileError {
    #[error(transparent)]
    Input(#[from] hullway_import::Error),
    #[error(transparent)]
    Query(#[from] crate::Error),
    #[error(transparent)]
    Output(#[from] io::Error),
}

/// The rows of a `queries.csv`.
pub struct Batch {
    file: String,
    queries: Vec<v1::VertexQuery>,
    lines: Vec<u64>,
}

/// What answering a batch took.
#[derive(Default)]
pub struct BatchSummary {
    pub queries: usize,
    pub algorithm: String,
    /// Over all threads.
    pub search_seconds: f64,
}

impl Batch {
    pub fn query_count(&self) -> usize {
        self.queries.len()
    }

    pub fn read(path: &Path) -> hullway_import::Result<Self> {
        let (mut table, [source, target, departure]) =
            Table::open(path, ["source", "target", "departure_s"].map(Heading::required))?;
        let mut batch = Self { file: table.name().to_owned(), queries: vec![], lines: vec![] };
        while let Some(row) = table.next_row()? {
            batch.queries.push(v1::VertexQuery {
                source: row.whole(source)?,
                target: row.whole(target)?,
                departure: row.whole(departure)?,
            });
            batch.lines.push(row.line());
        }
        Ok(batch)
    }

    /// Writes `answers.csv`. `request` gives the network and the options.
    pub async fn answer(
        &self,
        client: &Client,
        request: v1::ParetoSetsRequest,
        sink: impl Write,
    ) -> Result<BatchSummary, FileError> {
        let mut shares =
            pin!(client.pareto_sets(v1::ParetoSetsRequest { queries: self.queries.clone(), ..request }));
        let mut next = shares.try_next().await?;
        let mut table = TableWriter::new(sink, &["source", "target", "departure_s", "pareto"])?;
        let mut rows = self.queries.iter().zip(&self.lines);
        let mut summary = BatchSummary { queries: self.queries.len(), ..BatchSummary::default() };
        while let Some(share) = next {
            for (answer, (query, &line)) in share.answers.iter().zip(&mut rows) {
                if !answer.error.is_empty() {
                    return Err(hullway_import::Error::new(&self.file, &answer.error).at_line(line).into());
                }
                table.number(query.source)?.number(query.target)?.number(query.departure)?;
                table.number(pareto(&answer.best, query.departure))?.end_row()?;
            }
            summary.search_seconds += share.search_seconds;
            summary.algorithm = share.provenance.unwrap_or_default().algorithm;
            next = shares.try_next().await?;
        }
        table.finish()?;
        Ok(summary)
    }
}

/// `trips:time` by rising trips, with the times counted from `start`.
fn pareto(set: &[v1::TravelTime], start: u32) -> String {
    let entries =
        set.iter().map(|best| format!("{}:{}", best.trips, u64::from(start) + u64::from(best.seconds)));
    entries.collect::<Vec<_>>().join(" ")
}

/// One side of a matrix.
#[derive(Default)]
pub struct Places {
    file: String,
    /// As a request takes them.
    places: Vec<String>,
    labels: Vec<String>,
    lines: Vec<u64>,
}

impl Places {
    /// A row gives its place by the first that it has of `vertex`, `lat,lon`, `place` and `name`.
    pub fn read(path: &Path) -> hullway_import::Result<Self> {
        let [vertex, lat, lon] = hullway_import::places::PLACE;
        let headings = [
            lat,
            lon,
            vertex,
            Heading::optional("place").or(&["stop", "stop_id"]),
            Heading::optional("name").or(&["stop_name", "label"]),
            Heading::optional("id").or(&["station_id"]),
        ];
        let (mut table, [lat, lon, vertex, place, name, id]) = Table::open(path, headings)?;
        let mut all = Self { file: table.name().to_owned(), ..Self::default() };
        while let Some(row) = table.next_row()? {
            if all.places.len() == MAX_PLACES {
                return Err(row
                    .error(format_args!("a matrix takes {MAX_PLACES} places a side"))
                    .with_advice("Split the file"));
            }
            let first_of =
                |columns: &[_]| columns.iter().map(|&column| row.label(column)).find(|text| !text.is_empty());
            let text = if let Some(vertex) = row.optional(vertex, |row, column| row.whole(column))? {
                format!("vertex:{vertex}")
            } else if first_of(&[lat, lon]).is_some() {
                row.point(lat, lon).map(|point| format!("{},{}", point.lat_degrees(), point.lon_degrees()))?
            } else {
                let missing =
                    || row.error("the row has no place").with_advice("Fill in lat and lon, vertex or place");
                first_of(&[place, name]).ok_or_else(missing)?.into_owned()
            };
            all.labels.push(first_of(&[id, name, place, vertex]).map_or_else(|| text.clone(), Into::into));
            all.places.push(text);
            all.lines.push(row.line());
        }
        Ok(all)
    }

    /// `message` with a file and a line, if it is about one of these places. A server knows neither.
    fn trace(&self, message: &str) -> Option<hullway_import::Error> {
        let subject = message.lines().next()?;
        let is_named =
            |place: &String| subject.contains(&quoted(place)) || subject.starts_with(&format!("{place} is "));
        let line = self.lines[self.places.iter().position(is_named)?];
        Some(hullway_import::Error::new(&self.file, message).at_line(line))
    }
}

/// Writes a row for each pair. `request` gives all but the places.
pub async fn write_matrix(
    client: &Client,
    request: v1::MatrixRequest,
    from: &Places,
    to: &Places,
    sink: impl Write,
) -> Result<(), FileError> {
    let (ones, many) =
        if request.arrive_by { (&to.labels, &from.labels) } else { (&from.labels, &to.labels) };
    let arrive_by = request.arrive_by;
    let request =
        v1::MatrixRequest { from_places: from.places.clone(), to_places: to.places.clone(), ..request };
    let mut rows = pin!(client.matrix(request).map_err(|error| {
        let traced = [from, to].into_iter().find_map(|side| side.trace(&error.to_string()));
        traced.map_or(FileError::Query(error), FileError::Input)
    }));
    let mut next = rows.try_next().await?;
    let mut table = TableWriter::new(sink, &["from", "to", "duration_s", "trips", "pareto"])?;
    for one in ones {
        for (cell, other) in next.iter().flat_map(|row| &row.cells).zip(many) {
            let (from, to) = if arrive_by { (other, one) } else { (one, other) };
            let quickest = cell.best.last();
            table
                .text(from)?
                .text(to)?
                .optional(quickest.map(|best| best.seconds))?
                .optional(quickest.map(|best| best.trips))?;
            table.number(pareto(&cell.best, 0))?.end_row()?;
        }
        next = rows.try_next().await?;
    }
    Ok(table.finish()?)
}
