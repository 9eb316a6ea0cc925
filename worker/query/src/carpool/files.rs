//! Matches a file of requests against a file of offers.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use hullway_import::carpool::{Trip, read_offers, read_requests};
use hullway_import::table::TableWriter;
use hullway_import::{Error, Result};
use hullway_mobility::carpool::{Car, Market, Match, Request, Roads, Rules, Share, Terms};
use hullway_network::Seconds;
use hullway_store::{Blobs, Manifest};
use rayon::prelude::*;

use super::{load_map, load_table};

pub struct Batch {
    offers: Vec<Trip>,
    requests: Vec<Trip>,
    paths: [PathBuf; 2],
}

impl Batch {
    pub fn read(offers: &Path, requests: &Path, manifest: &Manifest) -> Result<Self> {
        let vertex_count = manifest.counts.get("vertices").map_or(0, |&count| count as usize);
        let paths = [offers, requests].map(Path::to_owned);
        Ok(Self {
            offers: read_offers(offers, vertex_count)?,
            requests: read_requests(requests, vertex_count)?,
            paths,
        })
    }

    /// Trips between meeting points need only the table, which is a small part of a country.
    pub async fn load_roads(
        &self,
        blobs: &Blobs,
        manifest: &Manifest,
        walk_radius: Seconds,
    ) -> hullway_store::Result<Roads> {
        let roads = Roads::new(load_table(blobs, manifest).await?);
        let mut places = self.offers.iter().chain(&self.requests).flat_map(|trip| [trip.source, trip.target]);
        if !places.any(|place| roads.needs_map(place)) {
            return Ok(roads);
        }
        let map = load_map(blobs, manifest, roads.table(), walk_radius).await?;
        Ok(roads.with_map(map))
    }

    /// One for each request. It runs on the current rayon pool.
    pub fn matches(&self, roads: &Roads, rules: Rules) -> Result<Vec<Option<Match>>> {
        let market = self.market(roads)?;
        let answer = |trip: &Trip| {
            let (starts, ends) = (roads.starts(trip.source), roads.ends(trip.target));
            let is_stranded = starts.is_empty() || ends.is_empty();
            let request = Request {
                starts,
                ends,
                departure: trip.departure,
                delay: share(trip.delay),
                seats: trip.seats,
            };
            (market.best_match(&request, rules).best, is_stranded)
        };
        let (matches, stranded): (Vec<_>, Vec<_>) = self.requests.par_iter().map(answer).unzip();
        warn(
            &self.paths[1],
            &self.requests,
            &stranded,
            "have no meeting point within --walk-radius of one end",
        );
        Ok(matches)
    }

    fn market(&self, roads: &Roads) -> Result<Market> {
        let car = |trip: &Trip| {
            let park = |place| {
                let error =
                    |cause| Error::new(&self.paths[0].display().to_string(), cause).at_line(trip.line);
                roads
                    .park(place)
                    .map_err(|cause| error(cause).with_advice("Check that the latitude comes first"))
            };
            let drive = roads.drive(park(trip.source)?, park(trip.target)?);
            let terms = Terms {
                departure: trip.departure,
                delay: share(trip.delay),
                detour: share(trip.detour),
                seats: trip.seats,
            };
            Ok((Car::new(terms, &drive), !drive.direct.is_finite()))
        };
        // Collected whole, so that the error is that of the first line.
        let cars: Vec<Result<_>> = self.offers.par_iter().map(car).collect();
        let (mut market, mut stranded) = (Market::new(roads.table().clone()), Vec::new());
        for car in cars {
            let (car, is_stranded) = car?;
            market.add(car);
            stranded.push(is_stranded);
        }
        warn(&self.paths[0], &self.offers, &stranded, "have no road to their target");
        Ok(market)
    }

    pub fn write(&self, matches: &[Option<Match>], sink: impl Write) -> io::Result<()> {
        let mut writer = TableWriter::new(sink, &["request", "arrival_s", "offers"])?;
        for (request, found) in self.requests.iter().zip(matches) {
            let rides = found.iter().flat_map(|found| &found.rides);
            let offers: Vec<_> = rides.map(|ride| listed(&self.offers[ride.car].id)).collect();
            let arrival = found.as_ref().map(|found| found.arrival);
            writer.text(&request.id)?.optional(arrival)?.text(&offers.join(" "))?.end_row()?;
        }
        writer.finish()
    }
}

fn share(value: f64) -> Share {
    const { assert!(hullway_import::carpool::MOST_SHARE <= Share::MOST) };
    Share::new(value).expect("the reader has checked the range")
}

/// Quoted as in CSV, if it would not be one word of a list.
fn listed(id: &str) -> String {
    if id.contains([' ', '"']) { format!("\"{}\"", id.replace('"', "\"\"")) } else { id.to_owned() }
}

fn warn(path: &Path, trips: &[Trip], concerned: &[bool], fault: &str) {
    let mut lines =
        trips.iter().zip(concerned).filter(|&(_, &is_concerned)| is_concerned).map(|(trip, _)| trip.line);
    if let Some(first) = lines.next() {
        let count = 1 + lines.count();
        tracing::warn!(
            "{}: {count} of {} rows {fault}; the first is on line {first}",
            path.display(),
            trips.len()
        );
    }
}
