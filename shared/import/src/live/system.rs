//! A sharing system as its GBFS files tell of it, in any version from 1.0 to 3.1.

use std::io::Read;
use std::sync::Arc;

use hullway_network::{Mode, Place, Seconds};
use serde_json::Value;

use super::zones::Zones;
use crate::json::{self, count, flag, instant, list, words};
use crate::stations::Listed;
use crate::{Error, Result, gbfs};

/// A file of a system.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Member {
    Information,
    Types,
    Stations,
    Status,
    Vehicles,
    Zones,
}

impl Member {
    pub const ALL: [Self; 6] =
        [Self::Information, Self::Types, Self::Stations, Self::Status, Self::Vehicles, Self::Zones];

    /// In any version.
    pub fn names(self) -> &'static [&'static str] {
        match self {
            Self::Information => &[gbfs::SYSTEM],
            Self::Types => &[gbfs::VEHICLE_TYPES],
            Self::Stations => &[gbfs::STATIONS],
            Self::Status => &["station_status.json"],
            Self::Vehicles => &["vehicle_status.json", "free_bike_status.json"],
            Self::Zones => &[gbfs::ZONES],
        }
    }

    /// Whether a system may list it and yet answer 404. Without its types, scooters would pass for bicycles.
    pub fn is_optional(self) -> bool {
        !matches!(self, Self::Information | Self::Types)
    }

    /// Whether it tells of the moment, and so goes stale.
    pub fn is_perishable(self) -> bool {
        matches!(self, Self::Status | Self::Vehicles)
    }
}

/// What a file says of its own age.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Freshness {
    /// In Unix time.
    pub updated: Option<i64>,
    /// Until it is next updated.
    pub ttl: Option<Seconds>,
}

/// Clones share their memory.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct System {
    pub name: String,
    /// Empty if it lists none, and so has only bicycles.
    pub(super) types: Vec<VehicleType>,
    pub(super) stations: Arc<[Listed]>,
    pub(super) status: Arc<[Status]>,
    pub(super) vehicles: Arc<[Vehicle]>,
    pub(super) zones: Option<Arc<Zones>>,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct VehicleType {
    pub id: String,
    /// `None` for scooters and the like, and for what must go back to where it came from.
    pub mode: Option<Mode>,
    pub docks: bool,
    /// Whether it may be left outside a station. `None` if the feed does not say.
    pub floats: Option<bool>,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Status {
    pub id: String,
    pub is_renting: bool,
    pub is_returning: bool,
    pub vehicles: Count,
    pub docks: Count,
}

/// A total, and its shares by the types that they are for.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Count {
    pub total: Option<u32>,
    pub shares: Vec<(Vec<String>, u32)>,
}

/// One that is neither reserved nor disabled, and need not go back to a home station.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Vehicle {
    pub id: String,
    pub type_id: String,
    /// `None` if it is only said to be at its station.
    pub place: Option<Place>,
    /// Empty unless it stands at one.
    pub station_id: String,
    /// The Unix time at which somebody else has booked it.
    pub booked_from: Option<i64>,
}

impl System {
    /// `name` holds until system_information.json gives one.
    pub fn new(name: &str) -> Self {
        Self { name: name.to_owned(), ..Self::default() }
    }

    /// Replaces what an earlier version of the file said. After an error nothing has changed.
    pub fn read(&mut self, member: Member, source: impl Read, name: &str) -> Result<Freshness> {
        let mut document = json::read(source, name)?;
        let data = &gbfs::take_data(&mut document, name)?;
        let entries = |keys: &[&str]| {
            let found = keys.iter().find_map(|&key| data[key].as_array());
            found
                .map(|entries| entries.iter())
                .ok_or_else(|| Error::new(name, format_args!("it has no list named {}", keys[0])))
        };
        match member {
            Member::Information => self.name = gbfs::system_name(data, &self.name),
            Member::Types => self.types = entries(&["vehicle_types"])?.map(vehicle_type).collect(),
            Member::Stations => {
                self.stations =
                    entries(&["stations"])?.filter_map(|entry| gbfs::station(entry, "").ok()).collect()
            }
            Member::Status => self.status = entries(&["stations"])?.map(status).collect(),
            Member::Vehicles => {
                self.vehicles = entries(&["vehicles", "bikes"])?.filter_map(vehicle).collect()
            }
            Member::Zones => {
                let zones = Zones::read(data, &words(&document["version"]), name)?;
                // Zones that stay the same keep their address, by which their vertices are remembered.
                if self.zones.as_deref() != Some(&zones) {
                    self.zones = Some(Arc::new(zones));
                }
            }
        }
        Ok(Freshness {
            updated: instant(&document["last_updated"]),
            ttl: count(&document["ttl"]).map(Seconds),
        })
    }

    /// Drops what a file said.
    pub fn forget(&mut self, member: Member) {
        match member {
            Member::Status => self.status = Arc::default(),
            Member::Vehicles => self.vehicles = Arc::default(),
            Member::Stations => self.stations = Arc::default(),
            Member::Zones => self.zones = None,
            Member::Information | Member::Types => {}
        }
    }

    pub fn zones(&self) -> Option<&Zones> {
        self.zones.as_deref()
    }

    /// `None` if the system lists its types, and none has this id.
    pub(super) fn type_of(&self, id: &str) -> Option<VehicleType> {
        match &self.types[..] {
            [] => Some(VehicleType { id: id.to_owned(), mode: Some(Mode::Bike), docks: true, floats: None }),
            [only] if id.is_empty() => Some(only.clone()),
            types => types.iter().find(|own| own.id == id).cloned(),
        }
    }

    /// The types of bike that stations hand out.
    pub(super) fn docked_types(&self) -> Vec<VehicleType> {
        let all = if self.types.is_empty() { Vec::from_iter(self.type_of("")) } else { self.types.clone() };
        all.into_iter().filter(|own| own.mode == Some(Mode::Bike)).collect()
    }

    /// The part of a count that concerns bikes.
    pub(super) fn for_bikes(&self, count: &Count) -> Option<u32> {
        if count.shares.is_empty() {
            return count.total;
        }
        let is_bike = |id: &String| self.type_of(id).is_some_and(|own| own.mode == Some(Mode::Bike));
        let own = count.shares.iter().filter(|(types, _)| types.iter().any(is_bike));
        Some(own.fold(0, |sum, (_, count)| count.saturating_add(sum)))
    }
}

fn vehicle_type(entry: &Value) -> VehicleType {
    let constraint = words(&entry["return_constraint"]).to_lowercase();
    VehicleType {
        id: words(&entry["vehicle_type_id"]),
        mode: gbfs::mode(entry),
        docks: constraint != "free_floating",
        floats: (!constraint.is_empty()).then_some(matches!(constraint.as_str(), "free_floating" | "hybrid")),
    }
}

fn status(entry: &Value) -> Status {
    let is = |key| flag(&entry["is_installed"]) != Some(false) && flag(&entry[key]) != Some(false);
    let shares = |key| {
        let share = |share: &Value| {
            let ids = list(&share["vehicle_type_ids"]).iter().chain(share.get("vehicle_type_id"));
            Some((ids.map(words).collect(), count(&share["count"])?))
        };
        list(&entry[key]).iter().filter_map(share).collect()
    };
    let total = count(&entry["num_vehicles_available"]).or(count(&entry["num_bikes_available"]));
    Status {
        id: words(&entry["station_id"]),
        is_renting: is("is_renting"),
        is_returning: is("is_returning"),
        vehicles: Count { total, shares: shares("vehicle_types_available") },
        docks: Count {
            total: count(&entry["num_docks_available"]),
            shares: shares("vehicle_docks_available"),
        },
    }
}

fn vehicle(entry: &Value) -> Option<Vehicle> {
    let is_free = ["is_reserved", "is_disabled"].iter().all(|&key| flag(&entry[key]) != Some(true));
    (is_free && words(&entry["home_station_id"]).is_empty()).then(|| Vehicle {
        id: words(entry.get("vehicle_id").unwrap_or(&entry["bike_id"])),
        type_id: words(&entry["vehicle_type_id"]),
        place: gbfs::point(entry).map(Place::Point),
        station_id: words(&entry["station_id"]),
        booked_from: instant(&entry["available_until"]),
    })
}
