//! What a planner needs for rebalancing. All of it is made when it is first asked for.

use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use hullway_mobility::rebalance::{Advisor, Balance, Hour, Move, Outlook, Ways, station_key};
use hullway_network::{StationId, Stations};
use hullway_proto::v1;
use hullway_routing::query::Parts;
use hullway_store::Name;
use rustc_hash::FxHashMap;
use tonic::Code;

use super::desk::{Desk, Published};
use super::ledger::{StationKey, Suggestion};
use crate::planner::Planner;
use crate::{Error, Result};

pub(crate) struct Context {
    /// These two are shared with the planners for the same version's live data.
    desk: Arc<OnceLock<Arc<Desk>>>,
    ways: Arc<Ways>,
    advisor: OnceLock<Advisor>,
    binding: Mutex<Option<Arc<Binding>>>,
}

/// A published forecast, for one planner's stations.
struct Binding {
    published: Arc<Published>,
    outlook: Outlook,
    stations: FxHashMap<StationKey, Vec<StationId>>,
}

pub(crate) struct Forecast<'a> {
    planner: &'a Planner,
    desk: &'a Desk,
    binding: Arc<Binding>,
}

impl Context {
    pub fn new(parts: &Parts) -> Self {
        Self::sharing(Arc::default(), Arc::new(Ways::new(parts.walk.clone(), parts.bike.clone())))
    }

    pub fn for_live_data(&self) -> Self {
        Self::sharing(self.desk.clone(), self.ways.clone())
    }

    fn sharing(desk: Arc<OnceLock<Arc<Desk>>>, ways: Arc<Ways>) -> Self {
        Self { desk, ways, advisor: OnceLock::new(), binding: Mutex::default() }
    }

    pub fn attach(&self, desk: &Arc<Desk>) {
        self.desk.get_or_init(|| desk.clone());
    }
}

impl Binding {
    fn new(published: Arc<Published>, stations: &Stations) -> Self {
        let operators = published.record.operators.keys().map(String::as_str);
        let outlook = Outlook::new(stations, operators.zip(&published.profiles));
        let mut by_key: FxHashMap<_, Vec<_>> = FxHashMap::default();
        outlook
            .stations()
            .for_each(|station| by_key.entry(key(stations, station)).or_default().push(station));
        Self { published, outlook, stations: by_key }
    }
}

fn key(stations: &Stations, station: StationId) -> StationKey {
    (
        stations.operators[stations.stations[station].operator].to_owned(),
        station_key(stations, station).into(),
    )
}

impl Planner {
    pub(crate) fn advisor(&self) -> &Advisor {
        self.rebalancing.advisor.get_or_init(|| Advisor::new(self.network(), self.rebalancing.ways.clone()))
    }

    pub(crate) fn forecast(&self) -> Result<Forecast<'_>> {
        let desk = self.rebalancing.desk.get();
        let desk = desk.ok_or_else(|| Error::new(Code::Unavailable, "this version is not in service yet"))?;
        let published = desk.published()?;
        let mut known = self.rebalancing.binding.lock().unwrap_or_else(PoisonError::into_inner);
        known.take_if(|binding| !Arc::ptr_eq(&binding.published, &published));
        let binding =
            known.get_or_insert_with(|| Arc::new(Binding::new(published, &self.network().stations)));
        if binding.stations.is_empty() {
            let Self { manifest, .. } = self;
            let cause = format!(
                "the forecast has none of the stations in version {} of '{}'; run `hullway rebalance train` again",
                manifest.version, manifest.name
            );
            return Err(Error::new(Code::FailedPrecondition, cause));
        }
        Ok(Forecast { planner: self, desk, binding: binding.clone() })
    }

    /// For the hour that holds `time`, as a request writes it.
    pub(crate) fn netflows(&self, time: &str) -> Result<v1::RebalancingForecast> {
        let (forecast, hour) = (self.forecast()?, Hour::at(&self.clock.zone, self.clock.parse_unix(time)?));
        let balance = forecast.balance(hour);
        Ok(v1::RebalancingForecast {
            hour: hour.start,
            forecast_version: forecast.binding.published.record.version,
            stations: forecast
                .outlook()
                .stations()
                .filter_map(|own| forecast.station(&balance, own))
                .collect(),
        })
    }
}

impl Forecast<'_> {
    pub(super) fn outlook(&self) -> &Outlook {
        &self.binding.outlook
    }

    /// With the accepted suggestions.
    pub fn balance(&self, hour: Hour) -> Balance {
        let mut balance = self.outlook().balance(hour);
        for (key, bikes) in self.desk.read().ledger.bikes(hour.start) {
            let stations = self.binding.stations.get(key).into_iter().flatten();
            balance.apply(stations.map(|&station| Move { station, bikes }));
        }
        balance
    }

    pub(super) fn knows(&self, station: &StationKey) -> bool {
        self.binding.stations.contains_key(station)
    }

    fn station(&self, balance: &Balance, station: StationId) -> Option<v1::StationNetflow> {
        let netflow = balance.netflow(station)?.bikes();
        let (operator, station_id) = key(&self.planner.network().stations, station);
        Some(v1::StationNetflow {
            place: Some(self.planner.station_place(station)),
            operator,
            station_id,
            netflow,
        })
    }

    /// Without its times and scores.
    pub fn suggestion(&self, hour: Hour, balance: &Balance, moves: &[Move]) -> v1::RebalancingSuggestion {
        let stations = &self.planner.network().stations;
        let counted = || moves.iter().filter(|own| balance.netflow(own.station).is_some());
        let keys = counted().map(|own| (key(stations, own.station), own.bikes)).collect();
        let describe =
            |own: &Move| v1::BikeMove { station: self.station(balance, own.station), bikes: own.bikes };
        v1::RebalancingSuggestion {
            id: Suggestion { rider: Name::unique(), hour: hour.start, moves: keys }.id(),
            hour: hour.start,
            forecast_version: self.binding.published.record.version,
            moves: counted().map(describe).collect(),
            ..Default::default()
        }
    }
}
