//! How full a system's stations are, for histories.

use super::System;
use crate::history::Level;

impl System {
    /// For each station whose status has an id and counts its bikes.
    pub fn levels(&self) -> impl Iterator<Item = (&str, Level)> {
        let narrow = |count: u32| u16::try_from(count).ok().filter(|&count| count <= Level::MOST);
        self.status.iter().filter(|status| !status.id.is_empty()).filter_map(move |status| {
            let level = Level {
                bikes: narrow(self.for_bikes(&status.vehicles)?)?,
                docks: self.for_bikes(&status.docks).and_then(narrow),
                is_renting: status.is_renting,
                is_returning: status.is_returning,
            };
            Some((status.id.as_str(), level))
        })
    }
}
