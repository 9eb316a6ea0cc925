//! Forecasts for a network's bike stations. They are numbered apart from its versions, and outlast them.

use std::collections::BTreeMap;

use jiff::Timestamp;
use object_store::path::Path;
use serde::{Deserialize, Serialize};

use crate::names::to_json;
use crate::store::{FORECASTS, stem};
use crate::{BlobId, Error, Name, Result, Store};

/// Of the record and its blobs. It is apart from the artifacts' format.
const FORMAT: u64 = 1;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Forecast {
    format: u64,
    pub version: u64,
    pub published: Timestamp,
    /// Each one's netflows, by its name.
    pub operators: BTreeMap<String, BlobId>,
}

impl Forecast {
    pub fn to_json(&self) -> Vec<u8> {
        to_json(self)
    }

    /// Errors call it `what`.
    pub fn from_json(json: &[u8], what: &str) -> Result<Self> {
        #[derive(Deserialize)]
        struct Header {
            format: u64,
        }
        let damaged =
            |cause: serde_json::Error| Error::DamagedRecord { what: what.into(), cause: cause.to_string() };
        match serde_json::from_slice(json).map_err(damaged)? {
            Header { format: ..=FORMAT } => serde_json::from_slice(json).map_err(damaged),
            Header { format } => Err(Error::Invalid(format!(
                "{what} has format {format}, and this hullway reads up to format {FORMAT}; upgrade hullway"
            ))),
        }
    }
}

fn path(name: &Name, version: u64) -> Path {
    format!("{FORECASTS}/{name}/{version:010}.json").into()
}

impl Store {
    /// Makes `blob` the forecast for `operator`, and keeps those for the others.
    pub async fn publish_forecast(&self, name: &Name, operator: &str, blob: BlobId) -> Result<Forecast> {
        loop {
            let newest = self.newest_forecast(name).await?;
            let current = match self.read_forecast(name, newest).await {
                // Training again is the way to mend it.
                Err(Error::DamagedRecord { .. }) => None,
                current => current?,
            };
            let version = newest.checked_add(1);
            let version =
                version.ok_or_else(|| Error::Invalid(format!("'{name}' has run out of numbers")))?;
            let mut operators = current.map(|current| current.operators).unwrap_or_default();
            operators.insert(operator.to_owned(), blob);
            let forecast = Forecast { format: FORMAT, version, published: Timestamp::now(), operators };
            if self.create_record(&path(name, version), &forecast).await? {
                return Ok(forecast);
            }
        }
    }

    pub(crate) async fn current_forecast(&self, name: &Name) -> Result<Option<Forecast>> {
        let mut newest = self.newest_forecast(name).await?;
        loop {
            let forecast = self.read_forecast(name, newest).await?;
            // It may have been replaced and collected since it was listed.
            if forecast.is_some()
                || std::mem::replace(&mut newest, self.newest_forecast(name).await?) == newest
            {
                return Ok(forecast);
            }
        }
    }

    /// Zero if there is none.
    async fn newest_forecast(&self, name: &Name) -> Result<u64> {
        let objects = self.list(&format!("{FORECASTS}/{name}")).await?;
        let versions =
            objects.iter().filter_map(|own| stem(own).filter(|&version| own.location == path(name, version)));
        Ok(versions.max().unwrap_or(0))
    }

    pub(crate) async fn read_forecast(&self, name: &Name, version: u64) -> Result<Option<Forecast>> {
        let path = path(name, version);
        let json = if version == 0 { None } else { self.read(&path).await? };
        json.map(|json| Ok(Forecast { version, ..Forecast::from_json(&json, path.as_ref())? })).transpose()
    }
}
