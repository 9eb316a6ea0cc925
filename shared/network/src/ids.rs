//! One type per kind of index, so that a stop is never used where a vertex is meant.

/// An index into the arrays of one kind of thing.
pub trait Id: Copy {
    /// Panics above `u32::MAX`, which the import limits rule out.
    fn new(index: usize) -> Self;
    fn index(self) -> usize;

    /// The first `count` ids.
    fn range(count: usize) -> impl DoubleEndedIterator<Item = Self> + ExactSizeIterator + Clone {
        (0..count).map(Self::new)
    }
}

impl Id for usize {
    #[inline]
    fn new(index: usize) -> Self {
        index
    }

    #[inline]
    fn index(self) -> usize {
        self
    }
}

/// The one way to narrow a count or an offset to 32 bits.
#[inline]
pub fn narrow(index: usize) -> u32 {
    u32::try_from(index).expect("counts are limited to 32 bits on import")
}

/// Declares id types. They also index plain slices and vectors, for scratch space.
#[macro_export]
macro_rules! id_types {
    ($($(#[$doc:meta])* $visibility:vis $name:ident;)+) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[derive(bytemuck::Pod, bytemuck::Zeroable, serde::Serialize, serde::Deserialize)]
        #[repr(transparent)]
        $visibility struct $name(pub u32);

        impl $name {
            /// Marks an absent entry in a flat array.
            pub const NONE: Self = Self(u32::MAX);

            #[inline]
            pub fn some(self) -> Option<Self> {
                (self != Self::NONE).then_some(self)
            }
        }

        impl $crate::Id for $name {
            #[inline]
            fn new(index: usize) -> Self {
                Self($crate::narrow(index))
            }

            #[inline]
            fn index(self) -> usize {
                self.0 as usize
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                self.0.fmt(formatter)
            }
        }

        $crate::id_types!(@index $name, [T]);
        $crate::id_types!(@index $name, Vec<T>);
    )+};
    (@index $name:ident, $container:ty) => {
        impl<T> std::ops::Index<$name> for $container {
            type Output = T;

            #[inline]
            fn index(&self, id: $name) -> &T {
                &self[id.0 as usize]
            }
        }

        impl<T> std::ops::IndexMut<$name> for $container {
            #[inline]
            fn index_mut(&mut self, id: $name) -> &mut T {
                &mut self[id.0 as usize]
            }
        }
    };
}

id_types! {
    /// A vertex of the streets, numbered as in the network tables.
    pub VertexId;
    /// A directed edge of the streets.
    pub EdgeId;
    pub StopId;
    /// A sequence of calls, shared by all trips that make them.
    pub PatternId;
    /// One vehicle's times along a pattern, on any day. Staying seated never leaves a trip.
    pub TripId;
    /// A stretch of a trip under one line and headsign: one trip of a feed.
    pub TripPartId;
    pub LineId;
    /// A set of runs that one or more days share. See [`crate::Calendar`].
    pub WindowId;
    /// A bike-sharing station of one operator.
    pub StationId;
    pub OperatorId;
}
