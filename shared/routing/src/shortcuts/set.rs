//! A set of shortcuts, in one order however it was found.

use bytemuck::{Pod, Zeroable};
use hullway_network::flat::{Column, FormatError, ensure};
use hullway_network::{Seconds, flat_struct};

use crate::graph::NodeId;

/// A transfer between two nodes of the expanded network. A path of at most this time joins them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C)]
pub struct Shortcut {
    pub tail: NodeId,
    pub head: NodeId,
    pub time: Seconds,
}

flat_struct! {
    /// Sorted by tail and head, with the least time of each pair.
    #[derive(Clone, Debug, Default, PartialEq)]
    pub struct Shortcuts {
        all: Column<usize, Shortcut>,
    }
}

impl Shortcuts {
    pub fn union(parts: impl IntoIterator<Item = Self>) -> Self {
        let mut all = Vec::new();
        let mut distinct = 0;
        for part in parts {
            all.extend_from_slice(&part);
            // Parts overlap a lot, so tidying on the way keeps memory near the size of the result.
            if all.len() > 2 * distinct {
                tidy(&mut all);
                distinct = all.len();
            }
        }
        all.into()
    }

    fn check(&self) -> Result<(), FormatError> {
        ensure(self.all.is_sorted_by(|a, b| (a.tail, a.head) < (b.tail, b.head)), "shortcuts are rising")?;
        ensure(self.all.iter().all(|shortcut| shortcut.time.is_finite()), "shortcut times are in range")
    }
}

fn tidy(all: &mut Vec<Shortcut>) {
    all.sort();
    all.dedup_by_key(|shortcut| (shortcut.tail, shortcut.head));
}

impl From<Vec<Shortcut>> for Shortcuts {
    fn from(mut all: Vec<Shortcut>) -> Self {
        tidy(&mut all);
        Self { all: all.into() }
    }
}

impl std::ops::Deref for Shortcuts {
    type Target = [Shortcut];

    fn deref(&self) -> &[Shortcut] {
        &self.all
    }
}
