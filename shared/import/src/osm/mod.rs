//! OpenStreetMap: the streets, and the bike stations on them.
//!
//! The file is read three times, for relations, ways and nodes, so that memory follows the usable ways.

mod driving;
mod element;
mod graph;
mod pbf;
mod rentals;
mod rules;
mod sites;
mod turns;
mod wire;
mod xml;

use std::collections::BTreeMap;
use std::fs::File;
use std::ops::Range;

use element::{Element, Kind, Role};
use hullway_network::{Bounds, Point, narrow};
use rayon::prelude::*;
use rentals::Rental;
use rules::Passage;
use rustc_hash::FxHashMap;
use sites::MappedSite;

use crate::error::is_web_page;
use crate::files::{Resolve, first_bytes, open_file};
use crate::meeting_points::Site;
use crate::stations::StationList;
use crate::streets::Map;
use crate::text::tidy;
use crate::{Error, FileReport, Input, Options, Result, limits};

const CREDIT: &str = "© OpenStreetMap contributors";

/// The list of stations is empty unless they are asked for. Its report is that of the whole file.
pub(crate) fn read(
    input: &Input,
    resolve: Resolve<'_>,
    options: &Options,
    with_stations: bool,
) -> Result<(Map, StationList, Vec<Site>)> {
    let mut source = Source::open(input, resolve)?;
    let mut extract = Extract { with_stations, ..Extract::default() };
    extract.read_ways(&mut source, options)?;
    extract.read_nodes(&mut source)?;
    let mut report = FileReport::new(&input.label, "usable ways");
    report.read = extract.ways.len() as u64;
    let map = graph::build(&extract, source.credit(), &mut report);
    if map.streets.nearest(Point::default()).is_none() {
        let error = Error::new(&input.label, "the map holds no street that can be walked");
        return Err(
            error.with_advice("Give an extract that has highways with their nodes, or download it again")
        );
    }
    let stations = rentals::stations(&extract, report);
    Ok((map, stations, sites::sites(&extract)))
}

struct Source<'a> {
    label: &'a str,
    format: Format,
    copyright: Option<String>,
}

enum Format {
    Pbf(pbf::Pbf),
    Xml(File),
}

impl<'a> Source<'a> {
    fn open(input: &'a Input, resolve: Resolve<'_>) -> Result<Self> {
        let (label, mut file) = (input.label.as_str(), open_file(input, resolve)?);
        let start = first_bytes(&mut file, label)?;
        let format = match start[..] {
            _ if pbf::Pbf::is_start(&start) => Format::Pbf(pbf::Pbf::new(file)),
            _ if xml::is_start(&start) && !is_web_page(&start) => Format::Xml(file),
            [0x1f, 0x8b, ..] | [b'B', b'Z', b'h', ..] | [b'P', b'K', ..] => {
                return Err(
                    Error::new(label, "this is an archive").with_advice("Unpack it, or give the .osm.pbf")
                );
            }
            _ => return Err(Error::damaged(label, &start, "this is neither .osm.pbf nor .osm")),
        };
        Ok(Self { label, format, copyright: None })
    }

    /// OpenStreetMap's, unless the file was read and gave another or an empty one.
    fn credit(&self) -> String {
        let own = self.copyright.as_deref().filter(|own| !own.contains("OpenStreetMap"));
        tidy(own.unwrap_or(CREDIT)).into_owned()
    }

    fn scan(&mut self, kind: Kind, mut visit: impl FnMut(Element<'_>)) -> Result<()> {
        match &mut self.format {
            Format::Xml(file) => {
                xml::scan(file, self.label, kind, &mut visit).map(|own| self.copyright = own)
            }
            Format::Pbf(pbf) => pbf.scan(kind, &mut visit).map_err(|cause| {
                Error::new(self.label, format_args!("this is not a usable PBF file: {cause}"))
                    .with_advice("Download it again")
            }),
        }
    }
}

/// The parts of a map that are of use.
#[derive(Default)]
struct Extract {
    with_stations: bool,
    /// By id.
    ways: Vec<Way>,
    rentals: Vec<Rental>,
    sites: Vec<MappedSite>,
    /// The nodes of all ways, rentals and sites: first by their ids, and then by their positions in `points`.
    node_ids: Vec<i64>,
    nodes: Vec<u32>,
    /// `None` for a node that the map lacks.
    points: Vec<Option<Point>>,
    /// Whether walkers, bikes and cars get past the nodes that stop any of them.
    barriers: BTreeMap<u32, [bool; 3]>,
    restrictions: Vec<turns::Relation>,
    /// Their via nodes' positions in `points`, by id.
    via_nodes: FxHashMap<i64, u32>,
}

struct Way {
    id: i64,
    nodes: Range<usize>,
    passage: Passage,
    /// Of a ferry.
    hours: Option<f64>,
}

impl Extract {
    fn read_ways(&mut self, source: &mut Source<'_>, options: &Options) -> Result<()> {
        let (mut outlines, mut rental_outlines) = (FxHashMap::default(), FxHashMap::default());
        source.scan(Kind::Relation, |element @ Element { id, members, tags, .. }| {
            self.restrictions.extend(turns::Relation::new(&element));
            if let Some(passage) =
                rules::is_walkable_area(tags).then(|| rules::passage(tags, options)).flatten()
            {
                outlines.extend(members.iter().map(|&way| (way, passage)));
            }
            if self.with_stations && tags.get("type") == "multipolygon" {
                rental_outlines.extend(members.first().copied().zip(Rental::new("relation", id, tags)));
            }
        })?;
        source.scan(Kind::Way, |Element { id, members, tags, .. }| {
            let inherited = || outlines.get(&id).copied().filter(|_| tags.get("highway").is_empty());
            if let Some(passage) = rules::passage(tags, options).or_else(inherited) {
                let hours = rules::duration(tags).filter(|_| passage.is_ferry);
                let nodes = self.keep(members);
                self.ways.push(Way { id, nodes, passage, hours });
            }
            if self.with_stations
                && let Some(rental) = Rental::new("way", id, tags).or_else(|| rental_outlines.remove(&id))
            {
                let outline = self.keep(members);
                self.rentals.push(Rental { outline, ..rental });
            }
            if let Some(merit) = sites::merit(tags) {
                let outline = self.keep(members);
                self.sites.push(MappedSite { merit, point: None, outline });
            }
        })?;
        if self.node_ids.len() > limits::WAY_POINTS {
            let cause = format!("its ways have more points than the limit of {}", limits::WAY_POINTS);
            return Err(Error::new(source.label, cause).with_advice("Give a smaller extract"));
        }
        self.restrictions.sort_by_key(|restriction| restriction.id);
        self.ways.sort_by_key(|way| way.id);
        self.ways.dedup_by_key(|way| way.id);
        Ok(())
    }

    fn keep(&mut self, nodes: &[i64]) -> Range<usize> {
        self.node_ids.extend(nodes);
        self.node_ids.len() - nodes.len()..self.node_ids.len()
    }

    /// Of the box around those of an outline's nodes that the map has.
    fn middle(&self, outline: &Range<usize>) -> Option<Point> {
        let outline = self.nodes[outline.clone()].iter().filter_map(|&node| self.points[node as usize]);
        let Bounds { low, high } = Bounds::around(outline)?;
        Some(Point { lat: low.lat.midpoint(high.lat), lon: low.lon.midpoint(high.lon) })
    }

    fn read_nodes(&mut self, source: &mut Source<'_>) -> Result<()> {
        let mut ids = self.node_ids.clone();
        ids.par_sort_unstable();
        ids.dedup();
        let position = |id: i64| ids.partition_point(|&other| other < id);
        self.nodes =
            std::mem::take(&mut self.node_ids).into_par_iter().map(|id| narrow(position(id))).collect();
        self.points = vec![None; ids.len()];
        let vias = self.restrictions.iter().flat_map(|restriction| restriction.members(Role::ViaNode));
        self.via_nodes = vias.filter_map(|id| Some((id, narrow(ids.binary_search(&id).ok()?)))).collect();
        let mut is_driven = vec![false; ids.len()];
        for way in self.ways.iter().filter(|way| way.passage.car != [0.0; 2]) {
            self.nodes[way.nodes.clone()].iter().for_each(|&node| is_driven[node as usize] = true);
        }
        let mut next = 0;
        source.scan(Kind::Node, |Element { id, point, tags, .. }| {
            // Nodes nearly always come in order, which spares the search.
            if ids.get(next).is_some_and(|&wanted| wanted < id) || (next > 0 && ids[next - 1] >= id) {
                next = position(id);
            }
            if ids.get(next) == Some(&id) {
                self.points[next] = point;
                let (walk, bike) = rules::barrier(tags);
                let passes = [walk, bike, !is_driven[next] || driving::passes(tags)];
                if passes != [true; 3] {
                    self.barriers.insert(narrow(next), passes);
                }
                next += 1;
            }
            self.sites.extend(sites::merit(tags).map(|merit| MappedSite { merit, point, outline: 0..0 }));
            if self.with_stations {
                self.rentals.extend(Rental::new("node", id, tags).map(|rental| Rental { point, ..rental }));
            }
        })
    }
}
