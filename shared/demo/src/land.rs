//! The lie of the land: a lattice of corners, bent so that it looks grown rather than planned.

/// Main roads run along every eighth row and column.
pub const BLOCK: i32 = 8;
const COLUMNS: i32 = 15 * BLOCK;
const ROWS: i32 = 10 * BLOCK;
pub const METRES_PER_STEP: f64 = 130.0;
const METRES_PER_DEGREE: f64 = 111_195.0;
const SOUTH_WEST: (f64, f64) = (46.0, -20.0);

/// A column and a row of the lattice.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Corner(pub i32, pub i32);

/// Each town's centre and radius.
const TOWNS: [(Corner, f64); 5] = [
    (Corner(60, 40), 25.0),
    (Corner(16, 64), 10.5),
    (Corner(16, 16), 9.0),
    (Corner(104, 64), 9.5),
    (Corner(104, 16), 10.5),
];

impl Corner {
    pub fn all() -> impl Iterator<Item = Self> {
        (0..=ROWS).flat_map(|row| (0..=COLUMNS).map(move |column| Self(column, row)))
    }

    /// Positive and unique.
    pub fn number(self) -> i32 {
        self.1 * (COLUMNS + 1) + self.0 + 1
    }

    pub fn steps_to(self, other: Self) -> f64 {
        f64::from(self.0 - other.0).hypot(f64::from(self.1 - other.1))
    }

    /// Above 0 inside a town, and 1 at its centre.
    pub fn urbanity(self) -> f64 {
        let (x, y) = (f64::from(self.0), f64::from(self.1));
        let ragged_edge = 1.0 + 0.13 * (x / 3.7 + y / 9.0).sin() + 0.11 * (y / 3.1 - x / 7.0).cos();
        let within = |&(centre, radius): &(Self, f64)| 1.0 - self.steps_to(centre) / radius * ragged_edge;
        TOWNS.iter().map(within).fold(f64::MIN, f64::max)
    }

    /// The river runs from north to south through Alderport.
    pub fn is_in_river(self) -> bool {
        (f64::from(self.0) - 60.0 - 1.6 * (f64::from(self.1) / 5.0).sin()).abs() < 1.0
    }

    /// Latitude and longitude.
    pub fn degrees(self) -> (f64, f64) {
        let (x, y) = (f64::from(self.0), f64::from(self.1));
        let east = x + 2.6 * (y / 11.0).sin() + 0.8 * (y / 4.3 + x / 9.0).sin() + 0.3 * self.chance(1);
        let north = y + 2.8 * (x / 14.0).cos() + 0.8 * (x / 4.7 - y / 8.0).sin() + 0.3 * self.chance(2);
        let scale = METRES_PER_STEP / METRES_PER_DEGREE;
        (SOUTH_WEST.0 + north * scale, SOUTH_WEST.1 + east * scale / SOUTH_WEST.0.to_radians().cos())
    }

    /// A fixed number from 0 to 1 that looks random, and another for each `purpose`.
    pub fn chance(self, purpose: i32) -> f64 {
        let mut bits = (self.number() * 8 + purpose).cast_unsigned();
        for _ in 0..3 {
            bits = (bits ^ (bits >> 15)).wrapping_mul(0x9e37_79b1);
        }
        f64::from(bits) / f64::from(u32::MAX)
    }

    /// An invented name. No two corners on every fourth row and column share one.
    pub fn name(self) -> String {
        const FIRST: [&str; 31] = [
            "Amber", "Barley", "Beacon", "Birch", "Bramble", "Candle", "Cedar", "Cinder", "Clover", "Copper",
            "Elm", "Falcon", "Flint", "Hazel", "Heron", "Juniper", "Kiln", "Lantern", "Linden", "Maple",
            "Meadow", "Mill", "Orchard", "Otter", "Pebble", "Quarry", "Rope", "Saffron", "Thistle", "Walnut",
            "Willow",
        ];
        const SECOND: [&str; 21] = [
            "Arcade", "Bank", "Close", "Common", "Corner", "Court", "Cross", "End", "Fields", "Gardens",
            "Gate", "Green", "Grove", "Hill", "Lane", "Market", "Park", "Row", "Square", "Walk", "Yard",
        ];
        // The two strides can be undone, so each column and row has a pair of words of its own.
        let (column, row) = (self.0.unsigned_abs() as usize / 4, self.1.unsigned_abs() as usize / 4);
        let first = (column * 7 + row * 12) % FIRST.len();
        format!("{} {}", FIRST[first], SECOND[(row + first * 5) % SECOND.len()])
    }
}

/// Every corner on the way through `turns`, which follow rows and columns.
pub fn along(turns: &[Corner]) -> Vec<Corner> {
    let mut here = turns[0];
    let mut corners = vec![here];
    for &turn in turns {
        while here != turn {
            here = Corner(here.0 + (turn.0 - here.0).signum(), here.1 + (turn.1 - here.1).signum());
            corners.push(here);
        }
    }
    corners
}
