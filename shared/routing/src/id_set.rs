//! A set of ids that is cleared in the time it took to fill.

use hullway_network::Id;

pub struct IdSet<I> {
    is_member: Vec<bool>,
    members: Vec<I>,
}

impl<I: Id> IdSet<I> {
    /// For the first `count` ids.
    pub fn new(count: usize) -> Self {
        Self { is_member: vec![false; count], members: Vec::new() }
    }

    #[inline]
    pub fn contains(&self, id: I) -> bool {
        self.is_member[id.index()]
    }

    #[inline]
    pub fn insert(&mut self, id: I) {
        if !std::mem::replace(&mut self.is_member[id.index()], true) {
            self.members.push(id);
        }
    }

    /// In the order of their first insertion.
    #[inline]
    pub fn members(&self) -> &[I] {
        &self.members
    }

    pub fn clear(&mut self) {
        self.members.drain(..).for_each(|id| self.is_member[id.index()] = false);
    }
}

impl<I: Id> Extend<I> for IdSet<I> {
    fn extend<Ids: IntoIterator<Item = I>>(&mut self, ids: Ids) {
        ids.into_iter().for_each(|id| self.insert(id));
    }
}
