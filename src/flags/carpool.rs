use std::num::NonZeroU32;

use clap::builder::BoolishValueParser;
use hullway_mobility::carpool::Slot;
use hullway_network::Seconds;
use hullway_query_worker::carpool::Settings;

use super::StoreFlags;
use super::mobility::{LONGEST_WALK, named_by_id, up_to};

#[derive(Clone, clap::Args)]
pub struct SlotFlag {
    /// The seconds to which cars' departures are rounded down and their arrivals up; 1 gives exact times
    #[arg(id = "carpool-slot", long = "slot", env = "HULLWAY_CARPOOL_SLOT", value_name = "S")]
    #[arg(default_value_t = 1800, value_parser = clap::value_parser!(u32).range(1..=Seconds::DAY.0.into()))]
    slot: u32,
}

impl SlotFlag {
    pub fn slot(&self) -> Slot {
        Slot(NonZeroU32::new(self.slot).expect("the parser refuses 0"))
    }
}

#[derive(Clone, clap::Args)]
pub struct WalkRadiusFlag {
    /// The longest walk to and from a meeting point, in seconds
    #[arg(id = "carpool-walk-radius", long = "walk-radius", env = "HULLWAY_CARPOOL_WALK_RADIUS")]
    #[arg(value_name = "S", default_value_t = 600, value_parser = up_to(LONGEST_WALK))]
    walk_radius: u32,
}

impl WalkRadiusFlag {
    pub fn radius(&self) -> Seconds {
        Seconds(self.walk_radius)
    }
}

#[derive(Clone, clap::Args)]
#[command(next_help_heading = "Carpooling", mut_args = named_by_id("carpool-"))]
pub struct CarpoolFlags {
    /// Serve carpool offers and bookings, and keep them in --store; only one process for each network may
    #[arg(long, env = "HULLWAY_CARPOOL", value_parser = BoolishValueParser::new())]
    pub carpool: bool,
    #[command(flatten)]
    slot: SlotFlag,
    #[command(flatten)]
    walk: WalkRadiusFlag,
}

impl CarpoolFlags {
    pub fn settings(&self, store: &StoreFlags) -> anyhow::Result<Option<Settings>> {
        let store = self.carpool.then(|| store.open()).transpose()?;
        Ok(store.map(|store| Settings { store, slot: self.slot.slot(), walk_radius: self.walk.radius() }))
    }
}
