//! How the feeds are doing: as metrics, as JSON, and as warnings.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use hullway_import::live::{REACH_METRES, Tally};
use hullway_proto::Metrics;
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use serde_json::json;

use super::feed::{Content, Feed};
use super::{Applier, Live, now};
use crate::http::parameters::Parameters;
use crate::planner::Planner;
use crate::pool::Deadline;
use crate::{Result, http};

type By<const N: usize, Metric> = Family<[(&'static str, String); N], Metric>;

pub(super) struct LiveMetrics {
    age: By<1, Gauge>,
    in_use: By<1, Gauge>,
    failures: By<1, Counter>,
    items: By<3, Gauge>,
    apply: By<1, Gauge<f64, AtomicU64>>,
    started: i64,
}

impl LiveMetrics {
    pub fn new(metrics: &Metrics) -> Self {
        Self {
            age: metrics.register("live_feed_age_seconds", "The age of a feed's data", Family::default()),
            in_use: metrics.register(
                "live_feed_in_use",
                "1 while it is young enough to use",
                Family::default(),
            ),
            failures: metrics.register("live_feed_failures", "Failures to read a feed", Family::default()),
            items: metrics.register(
                "live_feed_items",
                "Trips, stations and vehicles, by their fate",
                Family::default(),
            ),
            apply: metrics.register(
                "live_apply_seconds",
                "What the last update took to apply",
                Family::default(),
            ),
            started: now(),
        }
    }

    pub fn observe(&self, feed: &Feed) {
        let (health, label) = (feed.health(now()), [label(feed)]);
        // A feed that has never answered ages too, so that one alert covers both.
        let unanswered = if health.is_in_use { 0 } else { now() - self.started };
        self.age.get_or_create(&label).set(health.age.unwrap_or(unanswered));
        self.in_use.get_or_create(&label).set(health.is_in_use.into());
        let failures = self.failures.get_or_create(&label);
        failures.inc_by(health.failures - failures.get());
    }

    pub fn observe_network(&self, live: &Live, planner: &Planner) {
        let Some(views) = planner.applier.as_ref().map(Applier::views) else { return };
        let name = ("name", planner.manifest.name.to_string());
        for (feed, tally) in live.feeds.iter().zip(&views.tallies) {
            for (state, count) in [("used", tally.used), ("unmatched", tally.unmatched)] {
                self.items
                    .get_or_create(&[label(feed), name.clone(), ("state", state.to_owned())])
                    .set(count as i64);
            }
        }
        self.apply.get_or_create(&[name]).set(views.took.as_secs_f64());
    }
}

/// The encoder writes a label's value as it is.
fn label(feed: &Feed) -> (&'static str, String) {
    ("feed", feed.label.replace(['"', '\\', '\n'], "_"))
}

/// `GET /live`.
pub(crate) fn status(planner: &Arc<Planner>, parameters: &mut Parameters, _: &Deadline) -> Result<Vec<u8>> {
    parameters.finish()?;
    let mut feeds = Vec::new();
    if let Some(applier) = &planner.applier {
        for (feed, tally) in applier.live.feeds.iter().zip(&applier.views().tallies) {
            let health = feed.health(now());
            let kind = match feed.content() {
                Content::Trips(_) => "gtfs-rt",
                Content::System(_) => "gbfs",
                Content::Cars(_) => "cars",
            };
            feeds.push(json!({
                "feed": feed.label,
                "kind": kind,
                "ageSeconds": health.age,
                "inUse": health.is_in_use,
                "failures": health.failures,
                "error": health.error,
                "used": tally.used,
                "unmatched": tally.unmatched,
            }));
        }
    }
    http::json(&json!({ "feeds": feeds }))
}

/// Why the list of cars cannot be what was meant, and why any feed may have no effect.
pub(super) fn faults(live: &Live, planner: &Planner) -> (Vec<String>, Vec<String>) {
    let (mut refusals, mut warnings) = (Vec::new(), Vec::new());
    let Some(applier) = &planner.applier else { return (refusals, warnings) };
    let views = applier.views();
    for (feed, &Tally { used, unmatched }) in live.feeds.iter().zip(&views.tallies) {
        let (label, health, fits_nothing) = (&feed.label, feed.health(now()), used == 0 && unmatched > 0);
        match feed.content() {
            _ if !health.is_in_use && health.age.is_some() => {
                warnings.push(format!("{label}: its data is older than --live-max-age, and is not used"));
            }
            Content::Cars(_) if applier.car.is_none() => refusals.push(format!(
                "{label}: no street of the network is open to cars. Build it with --osm, or with car_s in edges.csv"
            )),
            Content::Cars(_) if fits_nothing => refusals.push(format!(
                "{label}: no car is within {REACH_METRES} m of a street. Check that latitude and longitude are not swapped"
            )),
            Content::Cars(_) if used > 0 && !can_return_cars(&views) => refusals.push(
                "--car-area holds no street that is open to cars. GeoJSON gives the longitude before the latitude".to_owned(),
            ),
            _ if fits_nothing => warnings.push(format!("{label}: nothing in it fits the network. Check its dates and ids")),
            _ => {}
        }
    }
    (refusals, warnings)
}

/// The list of cars is the last system.
fn can_return_cars(views: &super::Views) -> bool {
    let offer = views.soon.as_ref().and_then(|soon| soon.live.as_ref()?.offer.as_ref());
    offer.and_then(|offer| offer.providers.last()).is_none_or(|cars| cars.can_return)
}
