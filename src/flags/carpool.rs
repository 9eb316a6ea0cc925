use std::num::NonZeroU32;

use clap::builder::BoolishValueParser;
use clap::value_parser;
use hullway_mobility::carpool::Slot;
use hullway_network::Seconds;
use hullway_query_worker::carpool::Settings;

use super::StoreFlags;

const SLOT: &str = "1800";
const WALK_RADIUS: &str = "600";
const LONGEST_SLOT: i64 = 86_400;
const LONGEST_WALK: i64 = 7200;

#[derive(Clone, clap::Args)]
pub struct SlotFlag {
    /// The seconds to which cars' departures are rounded down and their arrivals up; 1 gives exact times
    #[arg(long, value_name = "S", default_value = SLOT, value_parser = value_parser!(u32).range(1..=LONGEST_SLOT))]
    slot: u32,
}

impl SlotFlag {
    pub fn slot(&self) -> Slot {
        Slot(NonZeroU32::new(self.slot).expect("the parser refuses 0"))
    }
}

#[derive(Clone, clap::Args)]
pub struct WalkRadiusFlag {
    /// The most seconds that a rider walks to or from a meeting point
    #[arg(long, value_name = "S", default_value = WALK_RADIUS, value_parser = value_parser!(u32).range(..=LONGEST_WALK))]
    walk_radius: u32,
}

impl WalkRadiusFlag {
    pub fn radius(&self) -> Seconds {
        Seconds(self.walk_radius)
    }
}

#[derive(Clone, clap::Args)]
#[command(next_help_heading = "Carpooling")]
pub struct CarpoolFlags {
    /// Serve carpool offers and bookings, and keep them in --store; only one process for each network may
    #[arg(long, env = "HULLWAY_CARPOOL", value_parser = BoolishValueParser::new())]
    pub carpool: bool,
    /// The seconds to which cars' departures are rounded down and their arrivals up
    #[arg(long, env = "HULLWAY_CARPOOL_SLOT", value_name = "S", default_value = SLOT)]
    #[arg(value_parser = value_parser!(u32).range(1..=LONGEST_SLOT))]
    carpool_slot: u32,
    /// The most seconds that a rider walks to or from a meeting point
    #[arg(long, env = "HULLWAY_CARPOOL_WALK_RADIUS", value_name = "S", default_value = WALK_RADIUS)]
    #[arg(value_parser = value_parser!(u32).range(..=LONGEST_WALK))]
    carpool_walk_radius: u32,
}

impl CarpoolFlags {
    pub fn settings(&self, store: &StoreFlags) -> anyhow::Result<Option<Settings>> {
        let slot = SlotFlag { slot: self.carpool_slot }.slot();
        let store = self.carpool.then(|| store.open()).transpose()?;
        Ok(store.map(|store| Settings { store, slot, walk_radius: Seconds(self.carpool_walk_radius) }))
    }
}
