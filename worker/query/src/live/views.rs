//! The planners of one version that answer with live data.

use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError, RwLock};
use std::time::{Duration, Instant};

use hullway_import::live::{Offer, Placer, System, Tally, TripIndex, TripUpdates};
use hullway_network::{Network, Revision, Run, Seconds, StopTime, Time};
use hullway_routing::StreetHierarchy;
use hullway_routing::query::{Guide, Router};
use tonic::Code;

use super::feed::{Content, Stamp};
use super::{Live, LiveSettings, now};
use crate::planner::Planner;
use crate::{Error, Result};

/// Zones may begin and end, so the offer is made anew after this many seconds in any case.
const OFFER_LIFE: i64 = 300;

/// What a planner with live data knows beyond its network.
pub(crate) struct View {
    planned: Arc<Router>,
    revision: Arc<Revision>,
    pub offer: Option<Arc<Offer>>,
}

impl View {
    /// For a run of the live network: `None` without live data, and else the planned Unix times of a call, if
    /// it was planned.
    pub fn planned_call(&self, run: Run, position: usize) -> Option<Option<[i64; 2]>> {
        let Network { timetable, labels, .. } = self.planned.network();
        Some(match self.revision.live_run(timetable, run.trip)?.origin {
            hullway_network::Origin::Planned { run, first_call } => {
                let StopTime { arrival, departure } = timetable.trip_times[run.trip][first_call + position];
                Some([arrival, departure].map(|time| labels.epoch + run.shifted(time)))
            }
            hullway_network::Origin::Extra { .. } => None,
        })
    }
}

#[derive(Default)]
pub(crate) struct Views {
    /// With all live data, if there are stations or vehicles in it.
    pub soon: Option<Arc<Planner>>,
    /// With the trip updates alone.
    later: Option<Arc<Planner>>,
    /// When the runs that these concern take place.
    span: Range<i64>,
    /// For each feed.
    pub tallies: Vec<Tally>,
    pub took: Duration,
}

/// Keeps the views of one version up with the feeds.
pub(crate) struct Applier {
    pub(super) live: Arc<Live>,
    pub(super) car: Option<StreetHierarchy>,
    views: RwLock<Arc<Views>>,
    work: Mutex<Work>,
}

/// What was last applied. Each half is made anew only when its own feeds change.
struct Work {
    index: Option<TripIndex>,
    placer: Placer,
    stamps: [Vec<Stamp>; 2],
    revision: (Arc<Revision>, Vec<Tally>, Network),
    offer: Option<(Arc<Offer>, i64)>,
}

impl Applier {
    pub(super) fn new(live: Arc<Live>, planner: &Planner, car: Option<StreetHierarchy>) -> Result<Self> {
        let network = planner.network();
        if car.as_ref().is_some_and(|car| car.nodes.len() != network.streets.vertex_count()) {
            return Err(Error::new(
                Code::DataLoss,
                "the hierarchy for cars does not match the streets: build again",
            ));
        }
        let work = Work {
            index: None,
            placer: Placer::new(network, live.settings.car_handling),
            stamps: Default::default(),
            revision: (Arc::default(), Vec::new(), network.clone()),
            offer: None,
        };
        Ok(Self { live, car, views: RwLock::default(), work: Mutex::new(work) })
    }

    pub fn views(&self) -> Arc<Views> {
        self.views.read().unwrap_or_else(PoisonError::into_inner).clone()
    }

    fn horizon(&self) -> Seconds {
        let Live { settings, once, .. } = &*self.live;
        let has_only_files = settings.systems.iter().all(super::Address::is_local);
        settings.horizon.unwrap_or(if once.is_some() && has_only_files {
            Seconds::INFINITE
        } else {
            LiveSettings::HORIZON
        })
    }
}

impl Work {
    /// Returns whether anything changed.
    fn update(&mut self, live: &Live, planned: &Network, moment: i64) -> [bool; 2] {
        let (mut stamps, mut trips, mut systems): ([Vec<Stamp>; 2], Vec<Arc<TripUpdates>>, Vec<System>) =
            Default::default();
        for (stamp, content) in live.feeds.iter().map(|feed| feed.usable(now())) {
            stamps[usize::from(!matches!(content, Content::Trips(_)))].push(stamp);
            match content {
                Content::Trips(updates) => trips.push(updates),
                Content::System(system) | Content::Cars(system) => systems.push(system),
            }
        }
        let is_old = self.offer.as_ref().is_some_and(|offer| moment - offer.1 > OFFER_LIFE);
        let changes = [stamps[0] != self.stamps[0], stamps[1] != self.stamps[1] || is_old];
        if changes[0] {
            let index = self.index.get_or_insert_with(|| TripIndex::new(planned));
            let (revision, tallies) =
                index.revise(&trips.iter().map(Arc::as_ref).collect::<Vec<_>>(), moment);
            let network = planned.revised(&revision);
            self.revision = (Arc::new(revision), tallies, network);
        }
        if changes[1] {
            self.offer = Some((Arc::new(self.placer.offer(&systems, moment)), moment));
        }
        self.stamps = stamps;
        changes
    }
}

impl Planner {
    /// The planner that answers a query at `time`, unless that is this one.
    pub(crate) fn live_at(&self, time: Time) -> Option<Arc<Self>> {
        let applier = self.applier.as_ref()?;
        let (views, horizon) = (applier.views(), applier.horizon());
        let is_soon = !horizon.is_finite() || self.clock.unix(time) <= now() + i64::from(horizon.0);
        // A search or a page of a window looks up to two days ahead, or back.
        let reach = 2 * i64::from(Seconds::DAY.0);
        let is_concerned =
            views.span.start < i64::from(time.0) + reach && i64::from(time.0) - reach < views.span.end;
        views.soon.clone().filter(|_| is_soon).or_else(|| views.later.clone().filter(|_| is_concerned))
    }

    /// The same for a time as a request writes it.
    pub(crate) fn live_for(&self, time: &str) -> Option<Arc<Self>> {
        self.applier.as_ref().and_then(|_| self.live_at(self.clock.parse(time).ok()?))
    }

    /// The planner with the stations and vehicles of the moment, if any are known.
    pub(crate) fn live_now(&self) -> Option<Arc<Self>> {
        self.applier.as_ref()?.views().soon.clone()
    }

    pub(super) fn guide(&self) -> Option<Arc<Guide>> {
        self.live_now()?.router.guide().cloned()
    }

    /// Brings the views up to date. Queries go on with the old ones meanwhile.
    pub(super) fn refresh(&self) {
        let Some(applier) = &self.applier else { return };
        let (start, old) = (Instant::now(), applier.views());
        let asked = applier.live.once.as_ref().and_then(|time| self.clock.parse(time).ok());
        let moment = asked.map_or_else(now, |time| self.clock.unix(time));
        let mut work = applier.work.lock().unwrap_or_else(PoisonError::into_inner);
        let [has_new_trips, has_new_offer] = work.update(&applier.live, self.network(), moment);
        if !has_new_trips && !has_new_offer {
            return;
        }
        let Work { revision: (revision, tallies, revised), offer, .. } = &*work;
        let derive = |network, offer, previous: Option<&Arc<Self>>| {
            let router =
                Router::live(&self.router, network, applier.car.as_ref(), previous.map(|old| &*old.router));
            Arc::new(
                self.with_live(
                    router,
                    View { planned: self.router.clone(), revision: revision.clone(), offer },
                ),
            )
        };
        let span = revision.span(&self.network().timetable);
        let later = match has_new_trips {
            true => (!revision.is_empty()).then(|| derive(revised.clone(), None, old.later.as_ref())),
            false => old.later.clone(),
        };
        let soon = offer.as_ref().map(|(offer, _)| {
            let network = Network { stations: offer.stations.clone(), ..revised.clone() };
            derive(network, Some(offer.clone()), old.soon.as_ref().or(later.as_ref()))
        });
        let first_change = || u32::try_from(span.start.max(0)).ok().map(Time);
        if let Some((planner, time)) =
            soon.as_ref().or(later.as_ref()).zip(self.clock.time_at(moment).or_else(first_change))
        {
            planner.router.prepare(time);
        }
        let providers = offer.iter().flat_map(|(offer, _)| &offer.providers);
        let tallies = tallies.iter().copied().chain(providers.map(|provider| provider.tally)).collect();
        let views = Views { soon, later, span, tallies, took: start.elapsed() };
        *applier.views.write().unwrap_or_else(PoisonError::into_inner) = Arc::new(views);
    }
}
