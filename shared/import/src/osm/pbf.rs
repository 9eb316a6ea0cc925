//! Reads .osm.pbf. Blocks are unpacked in parallel, and visited in the file's order.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek};

use hullway_network::Point;
use prost::Message;
use prost::bytes::Bytes;
use rayon::prelude::*;

use super::element::{Element, Kind, Role, Tags};
use super::wire::{Blob, BlobHeader, Block, DenseNodes, FileHeader, Group, Node, Relation, Way};
use crate::limits;

/// The format's own limits.
const HEADER_BYTES: u64 = 64 << 10;
const BLOCK_BYTES: u64 = 32 << 20;
const KNOWN_FEATURES: [&str; 2] = ["OsmSchema-V0.6", "DenseNodes"];
const WAY_MEMBER: i32 = 1;

pub(super) struct Pbf {
    file: BufReader<File>,
    /// The kinds in each block that a pass has seen, so that later passes skip the others.
    contents: Vec<[bool; 3]>,
}

impl Pbf {
    pub fn is_start(bytes: &[u8]) -> bool {
        bytes.windows(9).take(16).any(|name| name == b"OSMHeader")
    }

    pub fn new(file: File) -> Self {
        Self { file: BufReader::new(file), contents: Vec::new() }
    }

    pub fn scan(&mut self, kind: Kind, visit: &mut dyn FnMut(Element<'_>)) -> io::Result<()> {
        self.file.rewind()?;
        let (mut number, mut room) = (0, limits::inflated(self.file.get_ref().metadata()?.len()));
        loop {
            let mut batch = Vec::new();
            while batch.len() < 2 * rayon::current_num_threads()
                && let Some(header) = self.next_data_header()?
            {
                match self.contents.get(number) {
                    Some(kinds) if !kinds[kind as usize] => self.file.seek_relative(header.size as i64)?,
                    _ => batch.push((number, self.read_bytes(header.size)?)),
                }
                number += 1;
            }
            if batch.is_empty() {
                return Ok(());
            }
            let decode = |(number, blob)| {
                let bytes = unpack(blob)?;
                Ok((number, bytes.len() as u64, Block::decode(bytes)?))
            };
            for block in batch.into_par_iter().map(decode).collect::<Vec<io::Result<_>>>() {
                let (number, size, block) = block?;
                let too_large = || io::Error::other(format!("it inflates over {} times", limits::INFLATION));
                room = room.checked_sub(size).ok_or_else(too_large)?;
                if number == self.contents.len() {
                    self.contents.push(block.kinds());
                }
                block.visit(kind, visit)?;
            }
        }
    }

    /// Checks the file's own header, and passes over blocks of unknown kinds.
    fn next_data_header(&mut self) -> io::Result<Option<BlobHeader>> {
        while !io::BufRead::fill_buf(&mut self.file)?.is_empty() {
            let length = self.read_bytes(4)?.iter().fold(0, |length, &byte| length << 8 | u64::from(byte));
            let header = BlobHeader::decode(self.read_bytes(at_most(length, HEADER_BYTES)?)?)?;
            at_most(header.size, BLOCK_BYTES)?;
            if header.kind == "OSMData" {
                return Ok(Some(header));
            }
            let blob = self.read_bytes(header.size)?;
            if header.kind == "OSMHeader" {
                let features = FileHeader::decode(unpack(blob)?)?.required_features;
                if let Some(unknown) =
                    features.iter().find(|feature| !KNOWN_FEATURES.contains(&feature.as_str()))
                {
                    return Err(io::Error::other(format!("it needs the feature {unknown:.40?}")));
                }
            }
        }
        Ok(None)
    }

    fn read_bytes(&mut self, count: u64) -> io::Result<Bytes> {
        let mut bytes = Vec::new();
        if self.file.by_ref().take(count).read_to_end(&mut bytes)? as u64 != count {
            return Err(io::Error::other("it is cut short"));
        }
        Ok(bytes.into())
    }
}

fn at_most(size: u64, limit: u64) -> io::Result<u64> {
    if size <= limit { Ok(size) } else { Err(io::Error::other("a block is larger than the format allows")) }
}

fn unpack(blob: Bytes) -> io::Result<Bytes> {
    match Blob::decode(blob)? {
        Blob { raw: Some(raw), .. } => Ok(raw),
        Blob { zlib: Some(packed), .. } => {
            let mut bytes = Vec::new();
            flate2::bufread::ZlibDecoder::new(&packed[..]).take(BLOCK_BYTES + 1).read_to_end(&mut bytes)?;
            at_most(bytes.len() as u64, BLOCK_BYTES).map(|_| bytes.into())
        }
        _ => Err(io::Error::other("a block is packed with something other than zlib")),
    }
}

fn running_sums(differences: &[i64]) -> impl Iterator<Item = i64> {
    differences.iter().scan(0i64, |sum, &difference| {
        *sum = sum.wrapping_add(difference);
        Some(*sum)
    })
}

impl Block {
    fn kinds(&self) -> [bool; 3] {
        let has = |test: fn(&Group) -> usize| self.groups.iter().any(|group| test(group) > 0);
        [
            has(|group| group.nodes.len() + group.dense_nodes.len()),
            has(|group| group.ways.len()),
            has(|group| group.relations.len()),
        ]
    }

    fn point(&self, lat: i64, lon: i64) -> Option<Point> {
        let granularity = f64::from(self.granularity.unwrap_or(100));
        let degrees = |offset: i64, value: i64| (offset as f64 + granularity * value as f64) / 1e9;
        Point::from_degrees(degrees(self.lat_offset, lat), degrees(self.lon_offset, lon))
    }

    fn visit(&self, kind: Kind, visit: &mut dyn FnMut(Element<'_>)) -> io::Result<()> {
        let strings: Vec<&str> =
            self.strings.all.iter().map(|text| str::from_utf8(text).unwrap_or_default()).collect();
        let text = |index: &u32| {
            strings.get(*index as usize).copied().ok_or_else(|| io::Error::other("a tag has no text"))
        };
        let mut tags = Vec::new();
        let mut emit = |id,
                        point,
                        members: &[i64],
                        roles: &[(Role, i64)],
                        pairs: &mut dyn Iterator<Item = (&u32, &u32)>| {
            tags.clear();
            for (key, value) in pairs {
                tags.push((text(key)?, text(value)?));
            }
            visit(Element { id, point, members, roles, tags: Tags(&tags) });
            io::Result::Ok(())
        };
        for group in &self.groups {
            match kind {
                Kind::Node => self.visit_nodes(group, &mut emit)?,
                Kind::Way => group.ways.iter().try_for_each(|way| {
                    let Way { id, keys, values, nodes } = Way::decode(&way[..])?;
                    emit(id, None, &Vec::from_iter(running_sums(&nodes)), &[], &mut keys.iter().zip(&values))
                })?,
                Kind::Relation => group.relations.iter().try_for_each(|relation| {
                    let Relation { id, keys, values, roles, members, member_kinds } =
                        Relation::decode(&relation[..])?;
                    let members =
                        || running_sums(&members).zip(member_kinds.iter().map(|&kind| kind == WAY_MEMBER));
                    let ways = members().filter_map(|(id, is_way)| is_way.then_some(id));
                    let roles = members()
                        .zip(&roles)
                        .filter_map(|((id, is_way), role)| Some((Role::new(text(role).ok()?, is_way)?, id)));
                    emit(
                        id,
                        None,
                        &Vec::from_iter(ways),
                        &Vec::from_iter(roles),
                        &mut keys.iter().zip(&values),
                    )
                })?,
            }
        }
        Ok(())
    }

    fn visit_nodes(
        &self,
        group: &Group,
        emit: &mut impl FnMut(
            i64,
            Option<Point>,
            &[i64],
            &[(Role, i64)],
            &mut dyn Iterator<Item = (&u32, &u32)>,
        ) -> io::Result<()>,
    ) -> io::Result<()> {
        for node in &group.nodes {
            let Node { id, keys, values, lat, lon } = Node::decode(&node[..])?;
            emit(id, self.point(lat, lon), &[], &[], &mut keys.iter().zip(&values))?;
        }
        for nodes in &group.dense_nodes {
            let DenseNodes { ids, lats, lons, tags } = DenseNodes::decode(&nodes[..])?;
            let mut tags = tags.iter();
            for (id, (lat, lon)) in running_sums(&ids).zip(running_sums(&lats).zip(running_sums(&lons))) {
                let mut pairs =
                    std::iter::from_fn(|| Some((tags.next().filter(|&&key| key != 0)?, tags.next()?)));
                emit(id, self.point(lat, lon), &[], &[], &mut pairs)?;
            }
        }
        Ok(())
    }
}
