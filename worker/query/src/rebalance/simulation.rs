//! A day of riders on a published version and forecast.

use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::Arc;

use hullway_import::riders;
use hullway_import::table::TableWriter;
use hullway_mobility::rebalance::{Hour, Outcome, Outlook, Rider, Simulation, Strategy};
use hullway_network::{Place, Point, Seconds, Time};
use hullway_proto::ServiceError;
use hullway_store::{Blobs, Name};
use rand::prelude::*;
use rand_chacha::ChaCha8Rng;

use super::Desk;
use crate::files::FileError;
use crate::planner::Planner;
use crate::planner::directory::METRES_PER_DEGREE;
use crate::{Error, Field, Result};

/// A generated rider starts and ends up to this many metres north or south, and east or west, of a station.
const SCATTER_METRES: f64 = 250.0;
/// The generated riders of each hour, in relation. They peak at 8 and at 18.
const HOURLY_SHARES: [u32; 24] = [0, 0, 0, 0, 0, 0, 2, 6, 10, 6, 4, 4, 5, 5, 4, 4, 6, 9, 10, 7, 4, 3, 2, 0];

pub enum Riders {
    File(PathBuf),
    /// On the timetable's first day.
    Generated {
        count: usize,
        seed: u64,
    },
}

pub struct Scenario(Planner);

impl Scenario {
    pub async fn load(blobs: &Blobs, name: &Name) -> Result<Self> {
        let planner =
            Planner::load(blobs, blobs.manifest(name, None).await.map_err(ServiceError::from)?).await?;
        let desk = Arc::new(Desk::new(name.clone()));
        desk.update(blobs).await;
        planner.rebalancing.attach(&desk);
        Ok(Self(planner))
    }

    /// For each tolerance, the outcomes of [`Strategy::ALL`].
    pub fn simulate(
        &self,
        riders: &Riders,
        tolerances: &[f64],
        radius_metres: f64,
    ) -> std::result::Result<Vec<Vec<Outcome>>, FileError> {
        let Self(planner) = self;
        let forecast = planner.forecast()?;
        let (wanted, riders) = match *riders {
            Riders::File(ref path) => self.read(path).map(|riders| (riders.len(), riders))?,
            Riders::Generated { count, seed } => (count, self.generate(forecast.outlook(), count, seed)),
        };
        let hour_at = |time| Hour::at(&planner.clock.zone, planner.clock.unix(time));
        let parts = (&*planner.router, planner.advisor(), forecast.outlook());
        let simulation = Simulation::new(parts, riders, radius_metres, hour_at).map_err(Error::from)?;
        match simulation.rider_count() {
            0 => return Err(Error::invalid("no rider has a journey without a bike, to compare with").into()),
            served if served < wanted => {
                tracing::warn!("left out {} riders who have no journey", wanted - served)
            }
            _ => {}
        }
        let row =
            |&percent: &f64| Strategy::ALL.into_iter().map(|own| simulation.run(own, percent)).collect();
        Ok(tolerances.iter().map(row).collect::<std::result::Result<_, _>>().map_err(Error::from)?)
    }

    fn read(&self, path: &std::path::Path) -> hullway_import::Result<Vec<Rider>> {
        let rows = riders::read(path, self.0.network().streets.vertex_count())?;
        let rider = |row: riders::RiderRow| {
            let error =
                |cause| hullway_import::Error::new(&path.display().to_string(), cause).at_line(row.line);
            self.rider(row.places, row.departure).map_err(error)
        };
        rows.into_iter().map(rider).collect()
    }

    fn generate(&self, outlook: &Outlook, count: usize, seed: u64) -> Vec<Rider> {
        let stations = &self.0.network().stations.stations;
        let points: Vec<_> = outlook.stations().map(|own| self.0.point(stations[own].vertex)).collect();
        let hours: Vec<u32> =
            (0..).zip(HOURLY_SHARES).flat_map(|(hour, share)| (0..share).map(move |_| hour)).collect();
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let rider = |_| {
            let mut place = || scattered(*points.choose(&mut random)?, &mut random).map(Place::Point);
            let places = [place()?, place()?];
            let seconds = hours.choose(&mut random)? * 3600 + random.random_range(0..3600);
            self.rider(places, Time::ZERO + Seconds(seconds)).ok()
        };
        (0..count).filter_map(rider).collect()
    }

    fn rider(&self, places: [Place; 2], time: Time) -> Result<Rider> {
        let Self(planner) = self;
        if time >= planner.clock.end {
            return Err(Error::invalid("the departure is after the timetable's last day"));
        }
        let settings = planner.settings(None, false)?;
        let locate = |place, field| {
            let text = match place {
                Place::Vertex(vertex) => format!("vertex:{vertex}"),
                Place::Point(point) => format!("{},{}", point.lat_degrees(), point.lon_degrees()),
            };
            planner.locate(&text, field, &settings)
        };
        let (from, to) = (locate(places[0], Field::From)?, locate(places[1], Field::To)?);
        Ok(Rider { points: [from.point(), to.point()], ends: [from.ends, to.ends], time })
    }
}

fn scattered(point: Point, random: &mut ChaCha8Rng) -> Option<Point> {
    let mut degrees = || random.random_range(-SCATTER_METRES..=SCATTER_METRES) / METRES_PER_DEGREE;
    let lat = point.lat_degrees();
    Point::from_degrees(lat + degrees(), point.lon_degrees() + degrees() / lat.to_radians().cos())
}

pub fn write_outcomes(rows: &[Vec<Outcome>], sink: impl Write) -> io::Result<()> {
    let header = [
        "strategy",
        "tolerance",
        "riders",
        "rentals",
        "travel_s",
        "unbalance_before",
        "unbalance",
        "printed_score",
    ];
    let mut table = TableWriter::new(sink, &header)?;
    for own in rows.iter().flatten() {
        table
            .number(own.strategy.name())?
            .number(own.tolerance_percent)?
            .number(own.riders)?
            .number(own.rentals)?;
        for figure in [own.mean_seconds, own.unbalance_before, own.unbalance, own.printed_score] {
            table.number(format_args!("{figure:.1}"))?;
        }
        table.end_row()?;
    }
    table.finish()
}
