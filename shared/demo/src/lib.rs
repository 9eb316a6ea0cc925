//! An invented region in the Atlantic: five towns, trains, trams, buses and three bike operators.
//!
//! The railways from the west and from the east end on opposite sides of Alderport, so the fastest way
//! across the region takes a shared bike between two trains.

mod bikes;
mod land;
mod streets;
mod transit;

use std::path::{Path, PathBuf};
use std::{fs, io};

/// The ends of the journey that shows the region off.
pub const FROM: &str = "Wrenfield";
pub const TO: &str = "Fernbrook";

/// Where the region's files are.
#[derive(Clone, Debug)]
pub struct Region {
    /// A folder. Its service is the same on every day, in UTC.
    pub gtfs: PathBuf,
    pub osm: PathBuf,
    pub stations: PathBuf,
}

impl Region {
    /// Writes the same files every time.
    pub fn write(folder: &Path) -> io::Result<Self> {
        let region = Self {
            gtfs: folder.join("alder"),
            osm: folder.join("streets.osm"),
            stations: folder.join("stations.csv"),
        };
        fs::create_dir_all(&region.gtfs)?;
        for (name, content) in transit::feed() {
            fs::write(region.gtfs.join(name), content)?;
        }
        fs::write(&region.osm, streets::osm())?;
        fs::write(&region.stations, bikes::stations())?;
        Ok(region)
    }
}
