//! Publishes a history's netflows for one of a network's operators.

use hullway_mobility::rebalance::{Outlook, Profile, station_key};
use hullway_network::{Labels, Stations};
use hullway_proto::ServiceError;
use hullway_store::{Depot, Name, Store, part};
use jiff::tz::TimeZone;

use crate::error::quoted;
use crate::{Error, Result};

pub struct Trainer {
    store: Store,
    name: Name,
    stations: Stations,
    /// The network's.
    pub zone: TimeZone,
}

impl Trainer {
    pub async fn load(store: Store, name: Name) -> hullway_store::Result<Self> {
        let (manifest, blobs) = (store.manifest(&name, None).await?, store.blobs());
        let (stations, labels) = tokio::try_join!(
            blobs.load(manifest.blob(part::STATIONS)?),
            blobs.load::<Labels>(manifest.blob(part::LABELS)?)
        )?;
        Ok(Self { store, name, stations, zone: TimeZone::get(&labels.time_zone).unwrap_or(TimeZone::UTC) })
    }

    /// Gives a line on what was published. Without `operator`, the stations' ids tell whose history it is.
    pub async fn publish(&self, profile: &Profile, operator: Option<&str>) -> Result<String> {
        let (operator, matches) = self.operator(profile, operator)?;
        let publish = async {
            self.store.publish_forecast(&self.name, operator, self.store.blobs().save(profile).await?).await
        };
        let (version, stations) = (publish.await.map_err(ServiceError::from)?.version, &self.stations);
        let all = stations.real().filter(|(_, own)| &stations.operators[own.operator] == operator).count();
        Ok(format!(
            "Published forecast {version} of '{}', for {matches} of the {all} stations of {}",
            self.name,
            quoted(operator)
        ))
    }

    /// With the number of its stations that the profile has.
    fn operator(&self, profile: &Profile, wanted: Option<&str>) -> Result<(&str, usize)> {
        let stations = &self.stations;
        let is_wanted = |name: &&str| wanted.is_none_or(|wanted| wanted.trim().eq_ignore_ascii_case(name));
        let matches = |name| (name, Outlook::new(stations, [(name, profile)]).stations().count());
        let mut operators: Vec<_> = stations.operators.iter().filter(is_wanted).map(matches).collect();
        operators.sort_by_key(|&(_, matches)| std::cmp::Reverse(matches));
        let names = || stations.operators.iter().take(20).map(quoted).collect::<Vec<_>>().join(", ");
        let cause = match operators[..] {
            _ if stations.real().len() == 0 => {
                format!("'{}' has no bike stations; build it with --stations or --gbfs", self.name)
            }
            [] => format!("'{}' has no operator of that name, only {}", self.name, names()),
            _ if profile.stations.is_empty() => {
                "the history's last six weeks show no station open in two snapshots in a row".to_owned()
            }
            [(name, 0), ..] => {
                let own = stations.real().find(|(_, own)| &stations.operators[own.operator] == name);
                format!(
                    "no station of the history is in '{}': its ids are like {}, and the network's like {}; \
                     build the network from a list with the same station_id",
                    self.name,
                    quoted(&profile.stations[0]),
                    quoted(&own.map(|(id, _)| station_key(stations, id)).unwrap_or_default())
                )
            }
            [(one, most), (other, next), ..] if 2 * next > most => format!(
                "the history's station ids fit both {} and {}; choose with --operator",
                quoted(one),
                quoted(other)
            ),
            [best, ..] => return Ok(best),
        };
        Err(Error::invalid(cause))
    }
}
