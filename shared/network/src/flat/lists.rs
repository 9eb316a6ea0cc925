//! Many short lists in one array, with an array of where each starts.

use std::marker::PhantomData;
use std::ops::{Index, Range};

use bytemuck::Pod;

use super::{Column, Flat, FormatError, Sections};
use crate::{Id, narrow};

/// A list of `T` for each id `I`.
#[derive(Clone, Debug, PartialEq)]
pub struct Lists<I, T: Pod> {
    starts: Column<usize, u32>,
    items: Column<usize, T>,
    id: PhantomData<fn(I)>,
}

impl<I: Id, T: Pod + Send> Lists<I, T> {
    /// Sorts the items into `count` lists, keeping their order within each.
    pub fn group(count: usize, entries: impl Iterator<Item = (I, T)> + Clone) -> Self {
        let mut starts = vec![0u32; count + 2];
        let mut total = 0;
        entries.clone().for_each(|(id, _)| {
            starts[id.index() + 2] += 1;
            total += 1;
        });
        let mut items = vec![T::zeroed(); narrow(total) as usize];
        for index in 2..starts.len() {
            starts[index] += starts[index - 1];
        }
        entries.for_each(|(id, item)| {
            let next = &mut starts[id.index() + 1];
            items[*next as usize] = item;
            *next += 1;
        });
        starts.pop();
        Self { starts: starts.into(), items: items.into(), id: PhantomData }
    }

    /// The number of lists.
    #[inline]
    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    pub fn ids(&self) -> impl DoubleEndedIterator<Item = I> + ExactSizeIterator + Clone + use<I, T> {
        I::range(self.len())
    }

    /// Where a list lies in [`Self::items`], and so in any array parallel to it.
    #[inline]
    pub fn range(&self, id: I) -> Range<usize> {
        self.starts[id.index()] as usize..self.starts[id.index() + 1] as usize
    }

    /// The list that holds position `item` of [`Self::items`].
    pub fn owner_of(&self, item: usize) -> I {
        I::new(self.starts.partition_point(|&start| start as usize <= item) - 1)
    }

    /// All lists, end to end.
    #[inline]
    pub fn items(&self) -> &[T] {
        &self.items
    }

    pub fn iter(&self) -> impl DoubleEndedIterator<Item = &[T]> + ExactSizeIterator + Clone {
        self.ids().map(|id| &self[id])
    }

    /// A copy with more lists at its end.
    pub fn followed_by<'a>(&self, lists: impl IntoIterator<Item = &'a [T]>) -> Self {
        let mut lists = lists.into_iter().peekable();
        if lists.peek().is_none() {
            return self.clone();
        }
        let mut builder =
            ListsBuilder { starts: self.starts.to_vec(), items: self.items.to_vec(), id: PhantomData };
        for list in lists {
            builder.push(list.iter().copied());
        }
        builder.finish()
    }

    /// Every item with the id of its list.
    pub fn entries(&self) -> impl Iterator<Item = (I, T)> + Clone {
        self.ids().flat_map(|id| self[id].iter().map(move |&item| (id, item)))
    }
}

impl<I: Id, T: Pod + Send> Index<I> for Lists<I, T> {
    type Output = [T];

    #[inline]
    fn index(&self, id: I) -> &[T] {
        &self.items()[self.range(id)]
    }
}

impl<I: Id, T: Pod + Send> Default for Lists<I, T> {
    fn default() -> Self {
        ListsBuilder::default().finish()
    }
}

impl<I: Id, T: Pod + Send, List: IntoIterator<Item = T>> FromIterator<List> for Lists<I, T> {
    fn from_iter<All: IntoIterator<Item = List>>(lists: All) -> Self {
        let mut builder = ListsBuilder::default();
        for list in lists {
            builder.push(list);
        }
        builder.finish()
    }
}

impl<I, T: Pod + Send> Flat for Lists<I, T> {
    fn write(&self, name: &str, sections: &mut Sections) {
        self.starts.write(&format!("{name}.starts"), sections);
        self.items.write(&format!("{name}.items"), sections);
    }

    fn read(name: &str, sections: &Sections) -> Result<Self, FormatError> {
        let starts = Column::<usize, u32>::read(&format!("{name}.starts"), sections)?;
        let items = Column::<usize, T>::read(&format!("{name}.items"), sections)?;
        let spans_items = starts.first() == Some(&0) && starts[starts.len() - 1] as usize == items.len();
        if !spans_items || !starts.is_sorted() {
            return Err(FormatError(format!("the lists of section {name} do not divide its items")));
        }
        Ok(Self { starts, items, id: PhantomData })
    }
}

/// Builds [`Lists`] in id order.
#[derive(Clone, Debug)]
pub struct ListsBuilder<I, T> {
    starts: Vec<u32>,
    items: Vec<T>,
    id: PhantomData<fn(I)>,
}

impl<I, T> Default for ListsBuilder<I, T> {
    fn default() -> Self {
        Self { starts: vec![0], items: Vec::new(), id: PhantomData }
    }
}

impl<I: Id, T: Pod + Send> ListsBuilder<I, T> {
    pub fn push(&mut self, list: impl IntoIterator<Item = T>) -> I {
        self.items.extend(list);
        self.starts.push(narrow(self.items.len()));
        I::new(self.starts.len() - 2)
    }

    pub fn finish(self) -> Lists<I, T> {
        Lists { starts: self.starts.into(), items: self.items.into(), id: PhantomData }
    }
}

impl<I: Id, T> Index<I> for ListsBuilder<I, T> {
    type Output = [T];

    fn index(&self, id: I) -> &[T] {
        &self.items[self.starts[id.index()] as usize..self.starts[id.index() + 1] as usize]
    }
}

/// A string for each id `I`.
#[derive(Clone, Debug, PartialEq)]
pub struct Texts<I>(Lists<I, u8>);

impl<I: Id> Texts<I> {
    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn iter(&self) -> impl DoubleEndedIterator<Item = &str> + ExactSizeIterator + Clone {
        self.0.ids().map(|id| &self[id])
    }

    /// A copy with more texts at its end.
    pub fn followed_by<'a>(&self, texts: impl IntoIterator<Item = &'a str>) -> Self {
        Self(self.0.followed_by(texts.into_iter().map(str::as_bytes)))
    }
}

impl<I: Id> Index<I> for Texts<I> {
    type Output = str;

    fn index(&self, id: I) -> &str {
        str::from_utf8(&self.0[id]).expect("texts are checked when they are read")
    }
}

impl<I: Id> Default for Texts<I> {
    fn default() -> Self {
        Self(Lists::default())
    }
}

impl<I: Id, Text: AsRef<str>> FromIterator<Text> for Texts<I> {
    fn from_iter<All: IntoIterator<Item = Text>>(texts: All) -> Self {
        let mut builder = ListsBuilder::default();
        for text in texts {
            builder.push(text.as_ref().bytes());
        }
        Self(builder.finish())
    }
}

impl<I: Id> Flat for Texts<I> {
    fn write(&self, name: &str, sections: &mut Sections) {
        self.0.write(name, sections);
    }

    fn read(name: &str, sections: &Sections) -> Result<Self, FormatError> {
        let lists = Lists::<I, u8>::read(name, sections)?;
        let divides = |all: &str| lists.starts.iter().all(|&start| all.is_char_boundary(start as usize));
        if !str::from_utf8(lists.items()).is_ok_and(divides) {
            return Err(FormatError(format!("section {name} is not UTF-8")));
        }
        Ok(Self(lists))
    }
}
