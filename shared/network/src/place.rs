//! A place as users' files and requests name it.

use crate::{Point, VertexId};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Place {
    Vertex(VertexId),
    Point(Point),
}
