//! pathways.txt: the ways between a station's entrances and its platforms.

use hullway_network::Seconds;
use hullway_network::flat::Lists;

use super::stops::{Kind, Stops};
use crate::files::Bundle;
use crate::table::{Heading, Row};
use crate::{FileReport, Options, Outcome, Result};

/// For a pathway of which the feed tells neither the time, nor the length, nor where its ends are.
const UNKNOWN_TIME: Seconds = Seconds(30);
/// A stair takes as long as this much level ground.
const METRES_PER_STAIR: f64 = 1.0;
/// Of those that a platform without pathways is joined to.
const MOST_ENTRANCES: usize = 32;

#[derive(Default)]
pub(super) struct Pathways {
    /// Directed, between rows of stops.txt.
    pub ways: Vec<(u32, u32, Seconds)>,
    pub report: Option<FileReport>,
}

pub(super) fn read(bundle: &mut Bundle, stops: &Stops, options: &Options) -> Result<Pathways> {
    let mut pathways = read_rows(bundle, stops, options)?;
    pathways.open_inner_platforms(stops, options);
    Ok(pathways)
}

fn read_rows(bundle: &mut Bundle, stops: &Stops, options: &Options) -> Result<Pathways> {
    let [from, to] = ["from_stop_id", "to_stop_id"].map(Heading::required);
    let [both, time, length, stairs] =
        ["is_bidirectional", "traversal_time", "length", "stair_count"].map(Heading::optional);
    let Some((table, [from, to, both, time, length, stairs])) =
        bundle.optional_table("pathways.txt", [from, to, both, time, length, stairs])?
    else {
        return Ok(Pathways::default());
    };
    let mut ways = Vec::new();
    let report = table.read_all(|row, report| {
        let end = |column| match stops.ids.look_up(row, column, "stops.txt")? {
            end if stops.get(end).kind == Kind::Station => Err(row.invalid(column, "is a whole station")),
            end => Ok(end),
        };
        let (from, to) = (end(from)?, end(to)?);
        let is_two_way = row.optional(both, Row::flag)?.unwrap_or(true);
        let given = row.optional(time, |row, time| row.whole_up_to(time, Seconds::DAY.0))?.map(Seconds);
        let metres = row.optional(length, Row::decimal)?.filter(|&metres| metres >= 0.0);
        let walk =
            metres.or(stops.metres(from, to)).map(|metres| Seconds::to_cover(metres, options.walk_speed));
        let climb = report.or_nothing(row.optional(stairs, Row::decimal));
        let climb = climb.map(|count| Seconds::to_cover(count.abs() * METRES_PER_STAIR, options.walk_speed));
        let time = given.or(walk.max(climb)).unwrap_or_else(|| {
            report.note(
                Outcome::Repaired,
                "the pathway has no time or length, and was given 30 s",
                row.line(),
                "",
            );
            UNKNOWN_TIME
        });
        ways.push((from, to, time));
        ways.extend(is_two_way.then_some((to, from, time)));
        Ok(())
    })?;
    for (area, location) in (0..).zip(&stops.list).filter(|(_, location)| location.kind == Kind::BoardingArea)
    {
        let both_ways = |platform| [(area, platform, Seconds::ZERO), (platform, area, Seconds::ZERO)];
        ways.extend(location.parent.into_iter().flat_map(both_ways));
    }
    Ok(Pathways { ways, report: Some(report) })
}

impl Pathways {
    /// Joins each platform that is neither on the street nor reached by pathways to its station's entrances,
    /// or else to the station itself, in straight lines.
    fn open_inner_platforms(&mut self, stops: &Stops, options: &Options) {
        let rows = (0..).zip(&stops.list);
        let entrances = rows.clone().filter(|(_, own)| own.kind == Kind::Entrance && own.point.is_some());
        let entrances = entrances.filter_map(|(row, own)| Some((own.parent? as usize, row)));
        let (entrances, is_reached) = (Lists::group(stops.list.len(), entrances), self.reach(stops));
        for (row, own) in rows.filter(|(_, own)| own.kind == Kind::Stop && own.is_on_street == Some(false)) {
            let Some(station) = own.parent.filter(|_| !is_reached[row as usize]) else { continue };
            let doors = match &entrances[station as usize] {
                [] => &[station],
                doors => doors,
            };
            for &door in doors.iter().take(MOST_ENTRANCES) {
                let time =
                    stops.metres(door, row).map(|metres| Seconds::to_cover(metres, options.walk_speed));
                self.ways.extend(time.into_iter().flat_map(|time| [(door, row, time), (row, door, time)]));
            }
        }
    }

    /// For each row of stops.txt, whether pathways lead both to it and from it to an entrance or station.
    pub fn reach(&self, stops: &Stops) -> Vec<bool> {
        let inwards = spread(stops, self.ways.iter().map(|&(from, to, _)| (from as usize, to)));
        let outwards = spread(stops, self.ways.iter().map(|&(from, to, _)| (to as usize, from)));
        inwards.into_iter().zip(outwards).map(|(inwards, outwards)| inwards && outwards).collect()
    }
}

fn spread(stops: &Stops, ways: impl Iterator<Item = (usize, u32)> + Clone) -> Vec<bool> {
    let next = Lists::group(stops.list.len(), ways);
    let mut reached: Vec<bool> = stops
        .list
        .iter()
        .map(|location| matches!(location.kind, Kind::Entrance | Kind::Station) && location.point.is_some())
        .collect();
    let mut pending: Vec<usize> = (0..reached.len()).filter(|&location| reached[location]).collect();
    while let Some(location) = pending.pop() {
        let neighbours = next[location].iter().map(|&neighbour| neighbour as usize);
        pending.extend(neighbours.filter(|&neighbour| !std::mem::replace(&mut reached[neighbour], true)));
    }
    reached
}
