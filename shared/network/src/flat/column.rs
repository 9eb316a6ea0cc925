//! An immutable array over shared bytes.
//!
//! The one `unsafe` block skips the alignment and length checks that each constructor has made
//! already, as they would otherwise run on every access in the searches' inner loops.
#![allow(unsafe_code)]

use std::fmt;
use std::marker::PhantomData;
use std::ops::{Deref, Index};

use bytemuck::Pod;
use bytes::Bytes;

use super::{Flat, FormatError, Sections};
use crate::Id;

#[cfg(target_endian = "big")]
compile_error!("artifacts are little-endian and are used in place");

/// One `T` for each id `I`. Clones share their memory.
#[derive(Clone)]
pub struct Column<I, T> {
    /// Aligned for `T`, and `len` of them long.
    bytes: Bytes,
    len: usize,
    types: PhantomData<fn(I) -> T>,
}

struct Owned<T>(Vec<T>);

impl<T: Pod> AsRef<[u8]> for Owned<T> {
    fn as_ref(&self) -> &[u8] {
        bytemuck::cast_slice(&self.0)
    }
}

impl<I: Id, T: Pod> Column<I, T> {
    pub fn ids(&self) -> impl DoubleEndedIterator<Item = I> + ExactSizeIterator + Clone + use<I, T> {
        I::range(self.len)
    }

    pub fn entries(&self) -> impl DoubleEndedIterator<Item = (I, T)> + ExactSizeIterator + Clone {
        self.ids().zip(self.iter().copied())
    }

    pub fn has(&self, id: I) -> bool {
        id.index() < self.len
    }
}

impl<I, T: Pod + Send> From<Vec<T>> for Column<I, T> {
    fn from(mut values: Vec<T>) -> Self {
        values.shrink_to_fit();
        Self { len: values.len(), bytes: Bytes::from_owner(Owned(values)), types: PhantomData }
    }
}

impl<I, T: Pod + Send> FromIterator<T> for Column<I, T> {
    fn from_iter<Values: IntoIterator<Item = T>>(values: Values) -> Self {
        Vec::from_iter(values).into()
    }
}

impl<I, T: Pod + Send> Default for Column<I, T> {
    fn default() -> Self {
        Vec::new().into()
    }
}

impl<I, T: Pod> Deref for Column<I, T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        // SAFETY: both constructors leave `bytes` aligned for `T` and exactly `len` values long. `Bytes`
        // neither moves nor changes its content, and any bit pattern is a valid `T: Pod`.
        unsafe { std::slice::from_raw_parts(self.bytes.as_ptr().cast(), self.len) }
    }
}

impl<I: Id, T: Pod> Index<I> for Column<I, T> {
    type Output = T;

    #[inline]
    fn index(&self, id: I) -> &T {
        &self.deref()[id.index()]
    }
}

impl<I, T: Pod + PartialEq> PartialEq for Column<I, T> {
    fn eq(&self, other: &Self) -> bool {
        **self == **other
    }
}

impl<I, T: Pod + fmt::Debug> fmt::Debug for Column<I, T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.deref().fmt(formatter)
    }
}

impl<I, T: Pod + Send> Flat for Column<I, T> {
    fn write(&self, name: &str, sections: &mut Sections) {
        sections.insert(name, self.bytes.clone());
    }

    fn read(name: &str, sections: &Sections) -> Result<Self, FormatError> {
        let bytes = sections.get(name)?;
        if !bytes.len().is_multiple_of(size_of::<T>()) {
            return Err(FormatError(format!("section {name} ends inside a value")));
        }
        Ok(match bytemuck::try_cast_slice::<u8, T>(bytes) {
            Ok(values) => Self { len: values.len(), bytes: bytes.clone(), types: PhantomData },
            Err(_misaligned) => bytemuck::pod_collect_to_vec(bytes).into(),
        })
    }
}
