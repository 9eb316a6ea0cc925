//! Reads .osm, the XML form of a map.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, BufReader, Read, Seek};

use hullway_network::Point;
use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use super::element::{Element, Kind, Role, Tags};
use crate::{Error, Result, limits, text};

/// A map nests three deep.
const DEEPEST: usize = 16;

pub(super) fn is_start(bytes: &[u8]) -> bool {
    let mut start = Vec::new();
    text::without_utf16(bytes).and_then(|mut bytes| bytes.read_to_end(&mut start)).is_ok()
        && start.trim_ascii_start().starts_with(b"<")
}

/// Gives the `copyright` of the whole map, if it states one.
pub(super) fn scan(
    mut file: &File,
    label: &str,
    kind: Kind,
    visit: &mut dyn FnMut(Element<'_>),
) -> Result<Option<String>> {
    let mut open = || file.rewind().and_then(|()| text::without_utf16(file)).map(BufReader::new);
    let mut reader = Reader::from_reader(open().map_err(|cause| Error::unreadable(label, cause))?.take(0));
    reader.config_mut().expand_empty_elements = true;
    let mut scanner = Scanner { kind, depth: 0, current: None, copyright: None };
    let mut buffer = Vec::new();
    let cause = loop {
        buffer.clear();
        reader.get_mut().set_limit(limits::ROW_BYTES as u64);
        let event = reader.read_event_into(&mut buffer).map_err(|cause| cause.to_string());
        match event.and_then(|event| scanner.take(event, visit)) {
            _ if reader.get_ref().limit() == 0 => {
                break "a tag or text is over the limit of 1 MiB".to_owned();
            }
            Ok(true) => {}
            Ok(false) => return Ok(scanner.copyright),
            Err(cause) => break cause,
        }
    };
    let before = open().map(|source| source.take(reader.buffer_position()));
    let line = before.and_then(|before| {
        io::BufRead::split(before, b'\n').try_fold(0, |count, line| line.map(|_| count + 1))
    });
    let error =
        Error::new(label, format_args!("this is not a complete OSM file: {}", crate::error::excerpt(&cause)));
    Err(error.at_line(line.unwrap_or(1)).with_advice("Download it again"))
}

struct Scanner {
    kind: Kind,
    depth: usize,
    /// The open element, if it is of the wanted kind.
    current: Option<Draft>,
    copyright: Option<String>,
}

#[derive(Default)]
struct Draft {
    id: i64,
    point: Option<Point>,
    members: Vec<i64>,
    roles: Vec<(Role, i64)>,
    tags: Vec<(String, String)>,
}

impl Scanner {
    /// False after the end of the map.
    fn take(&mut self, event: Event<'_>, visit: &mut dyn FnMut(Element<'_>)) -> Result<bool, String> {
        match event {
            Event::Start(tag) => {
                self.depth += 1;
                self.open(&tag)?;
            }
            Event::End(_) => {
                if let Some(Draft { id, point, members, roles, tags }) =
                    self.current.take_if(|_| self.depth == 2)
                {
                    let tags: Vec<_> =
                        tags.iter().map(|(key, value)| (key.as_str(), value.as_str())).collect();
                    visit(Element { id, point, members: &members, roles: &roles, tags: Tags(&tags) });
                }
                self.depth = self.depth.saturating_sub(1);
                return Ok(self.depth > 0);
            }
            Event::Eof => return Err("it is cut short".to_owned()),
            _ => {}
        }
        Ok(true)
    }

    fn open(&mut self, tag: &BytesStart<'_>) -> Result<(), String> {
        let wanted = ["node", "way", "relation"][self.kind as usize];
        match (self.depth, tag.name().0, &mut self.current) {
            (1, "osm", _) => {
                if let Ok(Some(_)) = tag.try_get_attribute("copyright") {
                    self.copyright = Some(value(tag, "copyright")?.into());
                }
            }
            (1, other, _) => return Err(format!("it starts with <{other}>, not <osm>")),
            // Editors keep what they have deleted.
            (2, name, _)
                if name == wanted
                    && value(tag, "action")? != "delete"
                    && value(tag, "visible")? != "false" =>
            {
                let degrees = |name| value(tag, name).ok()?.parse().ok();
                let point =
                    degrees("lat").zip(degrees("lon")).and_then(|(lat, lon)| Point::from_degrees(lat, lon));
                self.current = Some(Draft { id: id(tag, "id")?, point, ..Draft::default() });
            }
            (3, "tag", Some(draft)) => draft.tags.push((value(tag, "k")?.into(), value(tag, "v")?.into())),
            (3, "nd", Some(draft)) => draft.members.push(id(tag, "ref")?),
            (3, "member", Some(draft)) => {
                let (is_way, id) = (value(tag, "type")? == "way", id(tag, "ref")?);
                draft.members.extend(is_way.then_some(id));
                draft.roles.extend(Role::new(&value(tag, "role")?, is_way).map(|role| (role, id)));
            }
            (DEEPEST.., ..) => return Err(format!("it nests deeper than {DEEPEST}")),
            _ => {}
        }
        Ok(())
    }
}

/// Empty if the attribute is absent.
fn value<'a>(tag: &'a BytesStart<'_>, name: &str) -> Result<Cow<'a, str>, String> {
    match tag.try_get_attribute(name).map_err(|cause| cause.to_string())? {
        Some(found) => found.normalized_value(XmlVersion::Implicit1_0).map_err(|cause| cause.to_string()),
        None => Ok(Cow::default()),
    }
}

fn id(tag: &BytesStart<'_>, name: &str) -> Result<i64, String> {
    value(tag, name)?.parse().map_err(|_| format!("the {name} of a <{}> is not a number", tag.name().0))
}
