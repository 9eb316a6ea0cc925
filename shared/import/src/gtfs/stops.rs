//! stops.txt: stops, the stations that group them, and the nodes of pathways.

use hullway_network::Point;
use hullway_network::flat::Lists;

use super::agencies::time_zone;
use crate::files::Bundle;
use crate::grouped::Names;
use crate::table::{Column, Heading, Row};
use crate::{FileReport, Outcome, Result};

pub(super) struct Stops {
    pub ids: Names,
    pub list: Vec<Location>,
    platforms: Lists<usize, u32>,
    pub report: FileReport,
}

pub(super) struct Location {
    pub kind: Kind,
    pub name: String,
    pub point: Option<Point>,
    pub parent: Option<u32>,
    /// Empty for the feed's.
    pub zone: String,
    /// From `stop_access`. A platform that is not on the street is reached through its station.
    pub is_on_street: Option<bool>,
    pub line: u64,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    /// Where trips call. A station without platforms counts as one.
    Stop,
    Station,
    Entrance,
    Node,
    BoardingArea,
}

pub(super) fn read(bundle: &mut Bundle) -> Result<Stops> {
    let [name, kind, parent, zone, access] =
        ["stop_name", "location_type", "parent_station", "stop_timezone", "stop_access"]
            .map(Heading::optional);
    let [id, lat, lon] = ["stop_id", "stop_lat", "stop_lon"].map(Heading::required);
    let (table, [id, lat, lon, name, kind, parent, zone, access]) =
        bundle.table("stops.txt", [id, lat, lon, name, kind, parent, zone, access])?;
    let (mut ids, mut list, mut parents) = (Names::default(), Vec::new(), Vec::new());
    let report = table.read_all(|row, report| {
        const KINDS: [Kind; 5] = [Kind::Stop, Kind::Station, Kind::Entrance, Kind::Node, Kind::BoardingArea];
        let kind = KINDS[row.optional(kind, |row, kind| row.whole_up_to(kind, 4))?.unwrap_or(0) as usize];
        row.id(id)?;
        ids.add_new(row, id)?;
        let zone = report.or_nothing(row.optional(zone, time_zone));
        let zone = zone.and_then(|zone| zone.iana_name().map(str::to_owned)).unwrap_or_default();
        let point = report.or_nothing(position(row, lat, lon));
        list.push(Location {
            kind,
            name: row.label(name).into_owned(),
            point,
            parent: None,
            zone,
            is_on_street: report.or_nothing(row.optional(access, Row::flag)),
            line: row.line(),
        });
        parents.push(row.text(parent).to_owned());
        Ok(())
    })?;
    let mut stops = Stops { ids, list, platforms: Lists::default(), report };
    stops.report.require_any(stops.list.len(), "stop")?;
    stops.find_parents(&parents);
    Ok(stops)
}

fn position(row: &Row<'_>, lat: Column, lon: Column) -> Result<Option<Point>> {
    if row.text(lat).is_empty() && row.text(lon).is_empty() {
        return Ok(None);
    }
    row.real_point(lat, lon).map(Some)
}

impl Stops {
    pub fn get(&self, location: u32) -> &Location {
        &self.list[location as usize]
    }

    /// The stop itself, or a station's platforms.
    pub fn platforms(&self, location: u32) -> &[u32] {
        &self.platforms[location as usize]
    }

    /// Whether two stops are one, or in one station, or at most `metres` apart.
    pub fn are_close(&self, one: u32, other: u32, metres: f64) -> bool {
        let (a, b) = (self.get(one), self.get(other));
        one == other
            || (a.parent.is_some() && a.parent == b.parent)
            || self.metres(one, other).is_some_and(|apart| apart <= metres)
    }

    pub fn metres(&self, one: u32, other: u32) -> Option<f64> {
        Some(self.get(one).point?.metres_to(self.get(other).point?))
    }

    fn find_parents(&mut self, parents: &[String]) {
        for (child, id) in parents.iter().enumerate().filter(|(_, id)| !id.is_empty()) {
            let expected =
                if self.list[child].kind == Kind::BoardingArea { Kind::Stop } else { Kind::Station };
            let parent = self.ids.find_reference(id).filter(|&parent| self.get(parent).kind == expected);
            match parent.filter(|_| self.list[child].kind != Kind::Station) {
                Some(parent) => self.adopt(child, parent),
                None => {
                    let cause = "parent_station cannot be this location's parent, and was left out";
                    self.report.note(Outcome::Repaired, cause, self.list[child].line, id);
                }
            }
        }
        let mut has_platforms = vec![false; self.list.len()];
        for parent in self.list.iter().filter(|stop| stop.kind == Kind::Stop).filter_map(|stop| stop.parent) {
            has_platforms[parent as usize] = true;
        }
        for (location, has_platforms) in self.list.iter_mut().zip(has_platforms) {
            if location.kind == Kind::Station && !has_platforms {
                location.kind = Kind::Stop;
            }
        }
        let stops = (0..).zip(&self.list).filter(|(_, location)| location.kind == Kind::Stop);
        let owners = stops.flat_map(|(stop, location)| {
            [Some(stop), location.parent].into_iter().flatten().map(move |owner: u32| (owner as usize, stop))
        });
        self.platforms = Lists::group(self.list.len(), owners);
    }

    fn adopt(&mut self, child: usize, parent: u32) {
        let (zone, point) = (self.get(parent).zone.clone(), self.get(parent).point);
        let location = &mut self.list[child];
        (location.parent, location.zone) = (Some(parent), zone);
        if location.kind == Kind::Stop && location.point.is_none() && point.is_some() {
            location.point = point;
            let cause = "the stop has no position, and was given its station's";
            self.report.note(Outcome::Repaired, cause, location.line, &location.name);
        }
    }
}
