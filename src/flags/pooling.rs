use clap::builder::BoolishValueParser;
use hullway_mobility::dispatch::{Parameters, Weight};
use hullway_network::Seconds;

use super::mobility::{LONGEST_WALK, named_by_id, up_to};

const PAPER: Parameters = Parameters::PAPER;

#[derive(clap::Args)]
#[command(next_help_heading = "Ride pooling", mut_args = named_by_id("dispatch-"))]
pub struct DispatchFlags {
    /// Dispatch pooled rides on the first network, with a log in the store; only one server may
    #[arg(long, env = "HULLWAY_DISPATCH", value_parser = BoolishValueParser::new())]
    pub dispatch: bool,
    #[command(flatten)]
    pub pooling: PoolingFlags,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Ride pooling")]
pub struct PoolingFlags {
    /// The longest walk to a pickup and from a drop-off, in seconds
    #[arg(id = "dispatch-walk-radius", long = "walk-radius", env = "HULLWAY_DISPATCH_WALK_RADIUS")]
    #[arg(value_name = "S", default_value_t = PAPER.walk_radius.0, value_parser = up_to(LONGEST_WALK))]
    walk_radius: u32,
    /// The longest time from a request until its vehicle leaves the pickup
    #[arg(id = "dispatch-max-wait", long = "max-wait", env = "HULLWAY_DISPATCH_MAX_WAIT")]
    #[arg(value_name = "S", default_value_t = PAPER.max_wait.0, value_parser = up_to(Seconds::DAY.0))]
    max_wait: u32,
    /// The least time that a vehicle stands at a stop
    #[arg(id = "dispatch-stop-time", long = "stop-time", env = "HULLWAY_DISPATCH_STOP_TIME")]
    #[arg(value_name = "S", default_value_t = PAPER.stop_time.0, value_parser = up_to(3600))]
    stop_time: u32,
    /// A trip may take this many times the direct drive, and the slack more (α)
    #[arg(id = "dispatch-trip-factor", long = "trip-factor", env = "HULLWAY_DISPATCH_TRIP_FACTOR")]
    #[arg(value_name = "X", default_value_t = PAPER.trip_factor)]
    trip_factor: Weight,
    /// The seconds that a trip may take beyond that (β)
    #[arg(id = "dispatch-trip-slack", long = "trip-slack", env = "HULLWAY_DISPATCH_TRIP_SLACK")]
    #[arg(value_name = "S", default_value_t = PAPER.trip_slack.0, value_parser = up_to(Seconds::DAY.0))]
    trip_slack: u32,
    /// The cost of a second of a rider's trip, where one of a vehicle's time costs 1 (τ)
    #[arg(id = "dispatch-trip-weight", long = "trip-weight", env = "HULLWAY_DISPATCH_TRIP_WEIGHT")]
    #[arg(value_name = "X", default_value_t = PAPER.trip_weight)]
    trip_weight: Weight,
    /// The further cost of a second on foot (ω)
    #[arg(id = "dispatch-walk-weight", long = "walk-weight", env = "HULLWAY_DISPATCH_WALK_WEIGHT")]
    #[arg(value_name = "X", default_value_t = PAPER.walk_weight)]
    walk_weight: Weight,
    /// The cost of each second by which a new rider waits too long (γ wait)
    #[arg(id = "dispatch-wait-penalty", long = "wait-penalty", env = "HULLWAY_DISPATCH_WAIT_PENALTY")]
    #[arg(value_name = "X", default_value_t = PAPER.wait_penalty)]
    wait_penalty: Weight,
    /// The cost of each second by which a new rider's trip is too long (γ trip)
    #[arg(id = "dispatch-trip-penalty", long = "trip-penalty", env = "HULLWAY_DISPATCH_TRIP_PENALTY")]
    #[arg(value_name = "X", default_value_t = PAPER.trip_penalty)]
    trip_penalty: Weight,
}

impl PoolingFlags {
    pub fn parameters(&self) -> Parameters {
        Parameters {
            walk_radius: Seconds(self.walk_radius),
            max_wait: Seconds(self.max_wait),
            stop_time: Seconds(self.stop_time),
            trip_factor: self.trip_factor,
            trip_slack: Seconds(self.trip_slack),
            trip_weight: self.trip_weight,
            walk_weight: self.walk_weight,
            wait_penalty: self.wait_penalty,
            trip_penalty: self.trip_penalty,
        }
    }
}
