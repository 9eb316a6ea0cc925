//! The responses that hold times and no legs.

use hullway_proto::v1;
use serde::Serialize;

use super::{Context, Place, Style};

#[derive(Serialize)]
pub struct OneToAll<'a> {
    algorithm: &'a str,
    one: Place<'a>,
    all: Vec<Reachable<'a>>,
}

#[derive(Serialize)]
struct Reachable<'a> {
    place: Place<'a>,
    /// In minutes, rounded up.
    duration: u32,
    k: u32,
}

#[derive(Serialize)]
pub struct OneToMany<'a> {
    algorithm: &'a str,
    street_durations: Vec<Duration>,
    transit_durations: Vec<Vec<Duration>>,
}

#[derive(Default, Serialize)]
struct Duration {
    #[serde(skip_serializing_if = "Option::is_none")]
    duration: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    transfers: Option<u32>,
}

impl<'a> OneToAll<'a> {
    pub fn new(response: &'a v1::OneToAllResponse, arrive_by: bool) -> Self {
        let context = Context::new(response.provenance.as_ref(), Style::default());
        let reachable = |stop: &'a v1::ReachedStop| {
            let (place, seconds) = (context.place(&stop.place, ""), i64::from(stop.seconds));
            let place = if arrive_by {
                place.left(response.time - seconds)
            } else {
                place.reached(response.time + seconds)
            };
            Reachable { place, duration: stop.seconds.div_ceil(60), k: stop.trips }
        };
        let one = match arrive_by {
            true => context.place(&response.place, "END").reached(response.time),
            false => context.place(&response.place, "START").left(response.time),
        };
        Self { algorithm: context.algorithm, one, all: response.stops.iter().map(reachable).collect() }
    }
}

impl<'a> OneToMany<'a> {
    pub fn new(row: &'a v1::MatrixRow) -> Self {
        let duration = |best: &v1::TravelTime| Duration {
            duration: Some(best.seconds),
            transfers: best.trips.checked_sub(1),
        };
        let street = |cell: &v1::TravelTimes| {
            cell.best.iter().find(|best| best.trips == 0).map(duration).unwrap_or_default()
        };
        let transit =
            |cell: &v1::TravelTimes| cell.best.iter().filter(|best| best.trips > 0).map(duration).collect();
        Self {
            algorithm: Context::new(row.provenance.as_ref(), Style::default()).algorithm,
            street_durations: row.cells.iter().map(street).collect(),
            transit_durations: row.cells.iter().map(transit).collect(),
        }
    }
}
