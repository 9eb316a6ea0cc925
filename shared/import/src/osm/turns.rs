//! Turn restrictions, from their relations to the edges that they bind.

use std::ops::Range;

use super::Extract;
use super::element::{Element, Role};

/// Real restrictions have a handful.
const MOST_MEMBERS: usize = 32;
const MOST_POINTS: usize = 2000;

/// A relation that binds cars.
pub(super) struct Relation {
    pub id: i64,
    pub is_mandatory: bool,
    is_u_turn: bool,
    members: Vec<(Role, i64)>,
}

/// The segments of ways that a car passes, each as two neighbouring positions in [`Extract::nodes`].
pub(super) type Course = Vec<[usize; 2]>;

impl Relation {
    pub fn new(Element { id, roles, tags, .. }: &Element<'_>) -> Option<Self> {
        let is_restriction = tags.get("type").starts_with("restriction");
        let keys =
            ["restriction:motorcar", "restriction:motor_vehicle", "restriction:vehicle", "restriction"];
        let kind = keys.into_iter().map(|key| tags.get(key)).find(|kind| !kind.is_empty())?;
        let is_for_others =
            !matches!(tags.get("type"), "restriction" | "restriction:motorcar" | "restriction:motor_vehicle");
        let is_exempt =
            tags.get("except").split(';').any(|mode| matches!(mode.trim(), "motorcar" | "motor_vehicle"));
        let is_mandatory = kind.starts_with("only_");
        let binds = (is_mandatory || kind.starts_with("no_")) && !kind.ends_with("_on_red");
        (is_restriction && binds && !is_for_others && !is_exempt).then(|| Self {
            id: *id,
            is_mandatory,
            is_u_turn: kind.ends_with("u_turn"),
            members: roles.to_vec(),
        })
    }

    pub fn members(&self, role: Role) -> impl Iterator<Item = i64> + Clone {
        self.members.iter().filter(move |member| member.0 == role).map(|member| member.1)
    }

    /// One for each way in and way out. It is empty if the members are missing or do not join up.
    pub fn courses(&self, extract: &Extract) -> Vec<Course> {
        let ways = |role| self.members(role).map(|id| extract.nodes_of(id));
        let Some(vias) = ways(Role::ViaWay).collect::<Option<Vec<_>>>() else { return Vec::new() };
        if self.members.len() > MOST_MEMBERS || vias.iter().map(Range::len).sum::<usize>() > MOST_POINTS {
            return Vec::new();
        }
        let starts = match (vias.first(), self.members(Role::ViaNode).next()) {
            (Some(via), _) => vec![extract.nodes[via.start], extract.nodes[via.end - 1]],
            (None, node) => Vec::from_iter(node.and_then(|id| extract.via_nodes.get(&id).copied())),
        };
        let mut courses = Vec::new();
        for (start, (middle, end)) in
            starts.into_iter().filter_map(|start| Some((start, follow(extract, start, &vias)?)))
        {
            for (from, to) in ways(Role::From)
                .flatten()
                .flat_map(|from| ways(Role::To).flatten().map(move |to| (from.clone(), to)))
            {
                for [after, before] in segments_from(extract, &from, start) {
                    let exits = segments_from(extract, &to, end);
                    // On a way that runs through the junction, only the kind tells turning back from going on.
                    let is_meant = |exit: &[usize; 2]| {
                        from != to || !vias.is_empty() || (exit[1] == before) == self.is_u_turn
                    };
                    courses.extend(
                        exits
                            .filter(is_meant)
                            .map(|exit| [&[[before, after]], &middle[..], &[exit]].concat()),
                    );
                }
            }
        }
        courses.truncate(MOST_MEMBERS);
        courses
    }
}

/// The course along `vias` from the node `at`, and the node at which it ends.
fn follow(extract: &Extract, mut at: u32, vias: &[Range<usize>]) -> Option<(Course, u32)> {
    let mut course = Course::new();
    for via in vias {
        let (first, last) = (via.start, via.end - 1);
        if extract.nodes[first] == at {
            course.extend((first..last).map(|position| [position, position + 1]));
            at = extract.nodes[last];
        } else if extract.nodes[last] == at {
            course.extend((first..last).rev().map(|position| [position + 1, position]));
            at = extract.nodes[first];
        } else {
            return None;
        }
    }
    Some((course, at))
}

/// The segments of `way` that lead away from `node`.
fn segments_from(extract: &Extract, way: &Range<usize>, node: u32) -> impl Iterator<Item = [usize; 2]> {
    let segments =
        (way.start..way.end - 1).flat_map(|position| [[position, position + 1], [position + 1, position]]);
    segments.filter(move |segment| extract.nodes[segment[0]] == node).take(2)
}

impl Extract {
    /// Of a way with at least two.
    fn nodes_of(&self, way: i64) -> Option<Range<usize>> {
        let index = self.ways.binary_search_by_key(&way, |way| way.id).ok()?;
        Some(self.ways[index].nodes.clone()).filter(|nodes| nodes.len() >= 2)
    }
}
