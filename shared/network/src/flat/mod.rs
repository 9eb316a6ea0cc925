//! Flat arrays that are used in place, whether they were just computed or mapped from a file.
//!
//! A stored value is a set of named [`Sections`]. Reading one checks every length and index once,
//! so the algorithms can trust what they are given.

mod column;
mod lists;
mod sections;

pub use column::Column;
pub use lists::{Lists, ListsBuilder, Texts};
pub use sections::Sections;

/// Why stored bytes were refused.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct FormatError(pub String);

/// Refuses stored bytes that break `rule`.
pub fn ensure(holds: bool, rule: &str) -> Result<(), FormatError> {
    if holds { Ok(()) } else { Err(FormatError(format!("expected that {rule}"))) }
}

/// A value that is stored as sections whose names start with a given name.
pub trait Flat: Sized {
    fn write(&self, name: &str, sections: &mut Sections);
    fn read(name: &str, sections: &Sections) -> Result<Self, FormatError>;

    /// The value's encoding, in pieces that share its memory.
    fn encode(&self) -> Vec<bytes::Bytes> {
        let mut sections = Sections::default();
        self.write("", &mut sections);
        sections.encode()
    }

    /// Checks `bytes` and uses them in place.
    fn decode(bytes: bytes::Bytes) -> Result<Self, FormatError> {
        Self::read("", &Sections::decode(bytes)?)
    }
}

/// Declares a struct of [`Flat`] fields. It must have a method `check(&self) -> Result<(), FormatError>`,
/// which runs after each read. The fields' names are part of the stored format.
#[macro_export]
macro_rules! flat_struct {
    (
        $(#[$meta:meta])*
        $visibility:vis struct $name:ident {
            $($(#[$field_meta:meta])* $field_visibility:vis $field:ident: $type:ty),+ $(,)?
        }
    ) => {
        $(#[$meta])*
        $visibility struct $name {
            $($(#[$field_meta])* $field_visibility $field: $type),+
        }

        impl $crate::flat::Flat for $name {
            fn write(&self, name: &str, sections: &mut $crate::flat::Sections) {
                $($crate::flat::Flat::write(&self.$field, &format!("{name}.{}", stringify!($field)), sections);)+
            }

            fn read(name: &str, sections: &$crate::flat::Sections) -> Result<Self, $crate::flat::FormatError> {
                let value = Self {
                    $($field: $crate::flat::Flat::read(&format!("{name}.{}", stringify!($field)), sections)?),+
                };
                value.check().map_err(|cause| {
                    $crate::flat::FormatError(format!("in {}: {cause}", stringify!($name)))
                })?;
                Ok(value)
            }
        }
    };
}

macro_rules! flat_numbers {
    ($($type:ty),+) => {$(
        impl Flat for $type {
            fn write(&self, name: &str, sections: &mut Sections) {
                Column::<usize, Self>::from(vec![*self]).write(name, sections);
            }

            fn read(name: &str, sections: &Sections) -> Result<Self, FormatError> {
                match *Column::<usize, Self>::read(name, sections)? {
                    [value] => Ok(value),
                    _ => Err(FormatError(format!("section {name} must hold one value"))),
                }
            }
        }
    )+};
}

flat_numbers!(u32, u64, i64, crate::Time, crate::Seconds);

impl Flat for String {
    fn write(&self, name: &str, sections: &mut Sections) {
        sections.insert(name, self.clone().into());
    }

    fn read(name: &str, sections: &Sections) -> Result<Self, FormatError> {
        Self::from_utf8(sections.get(name)?.to_vec())
            .map_err(|_| FormatError(format!("section {name} is not UTF-8")))
    }
}

impl<T: Flat> Flat for Vec<T> {
    fn write(&self, name: &str, sections: &mut Sections) {
        crate::narrow(self.len()).write(&format!("{name}.count"), sections);
        for (index, item) in self.iter().enumerate() {
            item.write(&format!("{name}.{index}"), sections);
        }
    }

    fn read(name: &str, sections: &Sections) -> Result<Self, FormatError> {
        let count = u32::read(&format!("{name}.count"), sections)?;
        (0..count).map(|index| T::read(&format!("{name}.{index}"), sections)).collect()
    }
}

/// Absent when it has no sections, so an optional field can be added to a stored struct.
impl<T: Flat> Flat for Option<T> {
    fn write(&self, name: &str, sections: &mut Sections) {
        if let Some(value) = self {
            value.write(name, sections);
        }
    }

    fn read(name: &str, sections: &Sections) -> Result<Self, FormatError> {
        sections.has_any_under(name).then(|| T::read(name, sections)).transpose()
    }
}

#[cfg(test)]
mod tests {
    use bytes::Bytes;

    use super::*;

    flat_struct! {
        #[derive(Debug, PartialEq)]
        struct Sample {
            limit: u32,
            values: Lists<usize, u32>,
            names: Vec<Texts<usize>>,
            note: Option<String>,
            note_count: Option<u32>,
        }
    }

    impl Sample {
        fn check(&self) -> Result<(), FormatError> {
            ensure(self.values.items().iter().all(|&value| value < self.limit), "values are under the limit")
        }
    }

    fn sample(limit: u32) -> Sample {
        Sample {
            limit,
            values: [vec![1, 2], vec![], vec![7]].into_iter().collect(),
            names: vec![["Köln", "", "Milano"].into_iter().collect()],
            note: None,
            note_count: Some(3),
        }
    }

    #[test]
    fn values_survive_at_any_alignment() {
        for padding in 0..9 {
            let bytes = Bytes::from([vec![0; padding], sample(8).encode().concat()].concat());
            assert_eq!(Sample::decode(bytes.slice(padding..)), Ok(sample(8)));
        }
    }

    #[test]
    fn a_broken_rule_is_named() {
        let error = Sample::decode(sample(7).encode().concat().into()).unwrap_err();
        assert_eq!(error.0, "in Sample: expected that values are under the limit");
    }

    #[test]
    fn damaged_bytes_are_refused_or_safe_to_use() {
        let bytes = sample(8).encode().concat();
        for position in 0..bytes.len() {
            assert!(Sample::decode(bytes[..position].to_vec().into()).is_err());
            let mut damaged = bytes.clone();
            damaged[position] ^= 0x81;
            if let Ok(value) = Sample::decode(damaged.into()) {
                assert_eq!(value.values.iter().flatten().count(), value.values.items().len());
                assert!(value.names.iter().flat_map(Texts::iter).all(|name| name.len() < bytes.len()));
            }
        }
    }
}
