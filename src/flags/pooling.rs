use hullway_mobility::dispatch::{Parameters, Weight};
use hullway_network::Seconds;

const PAPER: Parameters = Parameters::PAPER;

fn up_to(seconds: u32) -> impl clap::builder::TypedValueParser<Value = u32> {
    clap::value_parser!(u32).range(..=i64::from(seconds))
}

#[derive(clap::Args)]
#[command(next_help_heading = "Ride pooling")]
pub struct PoolingFlags {
    /// The longest walk to a pickup and from a drop-off, in seconds
    #[arg(long, env = "HULLWAY_WALK_RADIUS", value_name = "S")]
    #[arg(default_value_t = PAPER.walk_radius.0, value_parser = up_to(3600))]
    walk_radius: u32,
    /// The longest time from a request until its vehicle leaves the pickup
    #[arg(long, env = "HULLWAY_MAX_WAIT", value_name = "S")]
    #[arg(default_value_t = PAPER.max_wait.0, value_parser = up_to(Seconds::DAY.0))]
    max_wait: u32,
    /// The least time that a vehicle stands at a stop
    #[arg(long, env = "HULLWAY_STOP_TIME", value_name = "S")]
    #[arg(default_value_t = PAPER.stop_time.0, value_parser = up_to(3600))]
    stop_time: u32,
    /// A trip may take this many times the direct drive, and --trip-slack more (α)
    #[arg(long, env = "HULLWAY_TRIP_FACTOR", value_name = "X", default_value_t = PAPER.trip_factor)]
    trip_factor: Weight,
    /// The seconds that a trip may take beyond that (β)
    #[arg(long, env = "HULLWAY_TRIP_SLACK", value_name = "S")]
    #[arg(default_value_t = PAPER.trip_slack.0, value_parser = up_to(Seconds::DAY.0))]
    trip_slack: u32,
    /// The cost of a second of a rider's trip, where one of a vehicle's time costs 1 (τ)
    #[arg(long, env = "HULLWAY_TRIP_WEIGHT", value_name = "X", default_value_t = PAPER.trip_weight)]
    trip_weight: Weight,
    /// The further cost of a second on foot (ω)
    #[arg(long, env = "HULLWAY_WALK_WEIGHT", value_name = "X", default_value_t = PAPER.walk_weight)]
    walk_weight: Weight,
    /// The cost of each second by which a new rider waits too long (γ wait)
    #[arg(long, env = "HULLWAY_WAIT_PENALTY", value_name = "X", default_value_t = PAPER.wait_penalty)]
    wait_penalty: Weight,
    /// The cost of each second by which a new rider's trip is too long (γ trip)
    #[arg(long, env = "HULLWAY_TRIP_PENALTY", value_name = "X", default_value_t = PAPER.trip_penalty)]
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
