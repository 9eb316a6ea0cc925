//! Routers for a network that live data has changed.
//!
//! Shortcuts are exact only for the trips and stations that they were built from, and a hull only for the
//! trips. What still holds decides which algorithms may run.

use std::sync::Arc;

use hullway_network::{Journey, Leg, LegKind, Network, Run, Station, Stations, Time, Timetable};

use super::clock::Frame;
use super::dependent::DependentModel;
use super::guide::Guide;
use super::sweep::Sweeper;
use super::{Algorithm, Answer, Direction, Options, Query, QueryError, Router, Workspace};
use crate::StreetHierarchy;

pub(super) struct Live {
    pub planned: Arc<Router>,
    pub car: Option<StreetHierarchy>,
    pub guide: Option<Arc<Guide>>,
    pub sweeper: Option<Sweeper>,
    pub has_same_runs: bool,
    pub stations: StationChange,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum StationChange {
    None,
    /// Some have no pickup or no drop-off.
    Closures,
    Other,
}

impl StationChange {
    fn between(planned: &Stations, live: &Stations) -> Self {
        let pairs = || planned.stations.iter().zip(live.stations.iter());
        let is_restricted = |(old, new): (&Station, &Station)| {
            let is_kept = |old, new: hullway_network::Seconds| old == new || !new.is_finite();
            (old.vertex, old.operator) == (new.vertex, new.operator)
                && is_kept(old.pickup, new.pickup)
                && is_kept(old.dropoff, new.dropoff)
        };
        let sizes = |stations: &Stations| (stations.stations.len(), stations.operators.len());
        match sizes(planned) == sizes(live) && live.zone_times.is_none() {
            true if pairs().all(|(old, new)| old == new) => Self::None,
            true if pairs().all(is_restricted) => Self::Closures,
            _ => Self::Other,
        }
    }
}

/// Whether one is a clone of the other, which takes no time to tell.
pub(super) fn are_same_runs(one: &Timetable, other: &Timetable) -> bool {
    std::ptr::eq(&*one.calendar.days, &*other.calendar.days)
}

impl Router {
    /// A router for `network`, which is that of `planned` with a revised timetable or other stations.
    /// `car` is needed if any operator has cars. What has not changed is shared with `previous`.
    pub fn live(
        planned: &Arc<Self>,
        network: Network,
        car: Option<&StreetHierarchy>,
        previous: Option<&Self>,
    ) -> Self {
        let stations = StationChange::between(&planned.network().stations, &network.stations);
        let has_same_runs = are_same_runs(&planned.network().timetable, &network.timetable);
        let car = car.filter(|_| network.stations.car_operator_count > 0).cloned();
        let known_guide = previous.and_then(Self::guide);
        let guide =
            car.as_ref().and_then(|_| Guide::for_network(&network, &planned.network().stations, known_guide));
        let live = Live { planned: planned.clone(), car, guide, sweeper: None, has_same_runs, stations };
        let router = planned.derive(network, live, previous);
        if let Some(previous) =
            previous.or(Some(planned)).filter(|_| !router.hulls_hold() && router.sweeper().is_none())
        {
            router.dependent.get_or_init(|| router.dependent_model(Some(previous)));
        }
        router
    }

    pub(super) fn dependent_model(&self, previous: Option<&Self>) -> DependentModel {
        let previous = previous.and_then(|previous| previous.dependent.get());
        let car = self.live.as_ref().and_then(|live| live.car.as_ref());
        DependentModel::new(
            self.network(),
            self.planned_timetable(),
            [&self.parts.walk, &self.parts.bike],
            car,
            previous,
        )
    }

    pub(super) fn planned_timetable(&self) -> &Timetable {
        &self.live.as_ref().map_or(self, |live| &live.planned).network().timetable
    }

    /// It speeds up journeys without trips once it is prepared. Only a router with cars has one.
    pub fn guide(&self) -> Option<&Arc<Guide>> {
        self.live.as_ref()?.guide.as_ref()
    }

    /// Builds now what the first query at `time` would otherwise wait for.
    pub fn prepare(&self, time: Time) {
        let frame = Frame::at(&self.network().timetable.calendar, time, Direction::DepartAt);
        if let (Ok(frame), Ok(algorithm)) = (frame, Options::default().choose_algorithm(self)) {
            self.sheets(algorithm, frame);
        }
    }

    /// It takes the place of the shortcuts in searches that otherwise run as ULTRA's do.
    pub(super) fn sweeper(&self) -> Option<&Sweeper> {
        self.live.as_ref()?.sweeper.as_ref()
    }

    /// What an answer says that it was found by.
    pub(super) fn name_for(&self, algorithm: Algorithm) -> Algorithm {
        match algorithm {
            Algorithm::Ultra if self.sweeper().is_some() && self.hulls_hold() => Algorithm::MrOeOp,
            Algorithm::Ultra if self.sweeper().is_some() => Algorithm::MrOe,
            _ => algorithm,
        }
    }

    pub(super) fn hulls_hold(&self) -> bool {
        self.live.as_ref().is_none_or(|live| live.has_same_runs && live.stations != StationChange::Other)
    }

    pub(super) fn shortcuts_hold(&self) -> bool {
        self.live.as_ref().is_none_or(|live| live.has_same_runs && live.stations == StationChange::None)
    }

    /// ULTRA's journeys on the planned network, if live data has only taken runs and stations away.
    /// Those that are left bound the live answer, and if all are left they are it.
    pub(super) fn planned_answer(
        &self,
        workspace: &mut Workspace,
        query: &Query<'_>,
    ) -> Result<Option<Answer<Vec<Journey>>>, QueryError> {
        let Some(Live { planned, stations, .. }) = &self.live else { return Ok(None) };
        let has_nothing_new = *stations != StationChange::Other
            && self.network().timetable.trip_count() == planned.network().timetable.trip_count();
        let is_fast = query.options.algorithm.is_none()
            && query.options.choose_algorithm(planned) == Ok(Algorithm::Ultra);
        (has_nothing_new && is_fast && !self.shortcuts_hold())
            .then(|| planned.journeys(workspace, query))
            .transpose()
    }

    /// Whether a journey of the planned network can still be made.
    pub(super) fn still_allows(&self, journey: &Journey, frame: Frame) -> bool {
        let Network { timetable, stations, .. } = self.network();
        let is_possible = |leg: &Leg| match leg.kind {
            LegKind::Pickup { station } => stations.stations[station].pickup.is_finite(),
            LegKind::Dropoff { station } => stations.stations[station].dropoff.is_finite(),
            LegKind::Transit { run, .. } => {
                let run = Run { shift: run.shift.saturating_sub_unsigned(frame.day.start.0), ..run };
                timetable.calendar.windows[frame.day.window].binary_search(&run).is_ok()
            }
            LegKind::Walk { .. } | LegKind::Cycle { .. } => true,
        };
        journey.legs.iter().all(is_possible)
    }
}
