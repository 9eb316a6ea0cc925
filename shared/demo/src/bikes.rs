//! Three operators whose areas overlap in Alderport.

use crate::land::{BLOCK, Corner};

/// Each operator's name, and the centres and radii of the areas that it serves.
const OPERATORS: [(&str, &[(Corner, f64)]); 3] = [
    ("Alder Cycles", &[(Corner(60, 40), 18.0)]),
    ("Westwheel", &[(Corner(46, 38), 11.0), (Corner(16, 16), 6.0)]),
    ("Hillhopper", &[(Corner(72, 48), 11.0), (Corner(104, 64), 6.0)]),
];

/// A stations CSV.
pub fn stations() -> String {
    let mut csv = String::from("station_id,name,operator,lat,lon,capacity\n");
    let on_main_road = |corner: &Corner| {
        corner.0 % 4 == 0 && corner.1 % 4 == 0 && (corner.0 % BLOCK == 0 || corner.1 % BLOCK == 0)
    };
    for (purpose, (operator, areas)) in (5..).zip(OPERATORS) {
        for corner in Corner::all().filter(on_main_road) {
            let is_served = areas.iter().any(|&(centre, radius)| corner.steps_to(centre) <= radius);
            let is_junction = corner.0 % BLOCK == 0 && corner.1 % BLOCK == 0;
            if is_served && (is_junction || (corner.chance(purpose) < 0.45 && !corner.is_in_river())) {
                let (lat, lon) = corner.degrees();
                let (id, name) = (corner.number(), crate::transit::stop_name(corner));
                csv += &format!("{purpose}-{id},{name},{operator},{lat:.6},{lon:.6},{}\n", 12 + id % 4 * 4);
            }
        }
    }
    csv
}
