//! What both of the map's formats yield.

use hullway_network::Point;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Node,
    Way,
    Relation,
}

pub(super) struct Element<'a> {
    pub id: i64,
    /// Of a node, if it is on earth.
    pub point: Option<Point>,
    /// A way's nodes, or a relation's ways.
    pub members: &'a [i64],
    /// The members of a relation that have a role in a turn restriction.
    pub roles: &'a [(Role, i64)],
    pub tags: Tags<'a>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    From,
    ViaNode,
    ViaWay,
    To,
}

impl Role {
    pub fn new(name: &str, is_way: bool) -> Option<Self> {
        match (name, is_way) {
            ("from", true) => Some(Self::From),
            ("via", false) => Some(Self::ViaNode),
            ("via", true) => Some(Self::ViaWay),
            ("to", true) => Some(Self::To),
            _ => None,
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Tags<'a>(pub &'a [(&'a str, &'a str)]);

impl<'a> Tags<'a> {
    /// Empty if the key is absent.
    pub fn get(self, key: &str) -> &'a str {
        self.0.iter().find(|(own, _)| *own == key).map_or("", |(_, value)| value.trim())
    }
}
