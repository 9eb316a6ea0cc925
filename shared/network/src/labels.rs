//! What riders read: names, ids and the clock. Routing uses none of it.

use bytemuck::{Pod, Zeroable};

use crate::flat::{Column, FormatError, Lists, Texts, ensure};
use crate::{Id, LineId, Run, StopId, Timetable, TripId, TripPartId, flat_struct};

flat_struct! {
    #[derive(Clone, Debug, Default, PartialEq)]
    pub struct Labels {
        /// The IANA name of the network's time zone. `UTC` for network tables.
        pub time_zone: String,
        /// The Unix time of [`crate::Time::ZERO`]. Zero for network tables.
        pub epoch: i64,
        pub stops: StopLabels,
        pub lines: LineLabels,
        pub trips: TripLabels,
        pub map: MapLabels,
    }
}

flat_struct! {
    /// Where the streets and their times came from. Zero and empty for network tables, which do not say.
    #[derive(Clone, Debug, Default, PartialEq)]
    pub struct MapLabels {
        /// In metres per hour.
        pub walk_speed: u32,
        pub bike_speed: u32,
        /// To be shown with the streets.
        pub credit: String,
    }
}

impl MapLabels {
    /// Walking and cycling. Network tables do not say, and count as built with the default speeds.
    pub fn speeds_kmh(&self) -> (f64, f64) {
        match self.walk_speed {
            0 => (4.5, 20.0),
            walk => (f64::from(walk) / 1000.0, f64::from(self.bike_speed) / 1000.0),
        }
    }

    fn check(&self) -> Result<(), FormatError> {
        ensure((self.walk_speed == 0) == (self.bike_speed == 0), "both speeds are known, or neither")
    }
}

flat_struct! {
    #[derive(Clone, Debug, Default, PartialEq)]
    pub struct StopLabels {
        /// The tag of the stop's feed, which holds no underscore. Empty for network tables.
        pub feeds: Texts<StopId>,
        /// Unique within a feed. The vertex's number for network tables.
        pub ids: Texts<StopId>,
        pub names: Texts<StopId>,
        /// The id of the station that the stop is a platform of, or empty.
        pub parents: Texts<StopId>,
        /// The zone in which to show times at the stop. Empty for the network's.
        pub time_zones: Texts<StopId>,
    }
}

flat_struct! {
    #[derive(Clone, Debug, Default, PartialEq)]
    pub struct LineLabels {
        pub feeds: Texts<LineId>,
        pub ids: Texts<LineId>,
        pub short_names: Texts<LineId>,
        pub long_names: Texts<LineId>,
        pub agencies: Texts<LineId>,
        /// Six hexadecimal digits, or empty.
        pub colours: Texts<LineId>,
        /// GTFS `route_type`, basic or extended, or [`LineLabels::UNKNOWN_TYPE`].
        pub route_types: Column<LineId, u16>,
    }
}

flat_struct! {
    /// A trip has several parts where its vehicle continues as another trip of the feed.
    #[derive(Clone, Debug, Default, PartialEq)]
    pub struct TripLabels {
        /// Rising, from zero. A trip's parts end where the next trip's start.
        pub first_parts: Column<TripId, TripPartId>,
        /// The position among its trip's calls at which a part leaves. Rising within a trip, from zero.
        pub first_calls: Column<TripPartId, u32>,
        pub lines: Column<TripPartId, LineId>,
        /// On the trip's first run. [`TripLabels::id`] gives it for any run.
        pub ids: Texts<TripPartId>,
        pub headsigns: Texts<TripPartId>,
        /// `direction_id`, or [`TripLabels::UNKNOWN_DIRECTION`]. The parts of live trips have none.
        pub directions: Column<TripPartId, u8>,
        /// Which of `sequences` each part has.
        pub numberings: Column<TripPartId, u32>,
        /// The `stop_sequence` of each call of a part. An empty list stands for 1, 2, 3 and so on.
        pub sequences: Lists<usize, u32>,
        /// Sorted. Trips of a feed that differ only in their ids and days are stored as one.
        pub renames: Column<usize, Rename>,
        /// For each rename.
        pub new_ids: Texts<usize>,
    }
}

/// From the run with this shift on, counted from [`crate::Time::ZERO`], a part has another id.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C)]
pub struct Rename {
    pub part: TripPartId,
    pub from_shift: i32,
}

impl Labels {
    /// Whether every stop and trip of `timetable` has its labels.
    pub fn describe(&self, timetable: &Timetable) -> bool {
        self.stops.ids.len() == timetable.stops.len()
            && self.trips.first_parts.len() == timetable.trip_count()
    }

    fn check(&self) -> Result<(), FormatError> {
        ensure(self.trips.lines.iter().all(|&line| self.lines.route_types.has(line)), "trips have lines")
    }
}

impl StopLabels {
    fn check(&self) -> Result<(), FormatError> {
        let texts = [&self.feeds, &self.names, &self.parents, &self.time_zones];
        ensure(texts.iter().all(|texts| texts.len() == self.ids.len()), "each stop has every label")
    }
}

impl LineLabels {
    pub const UNKNOWN_TYPE: u16 = u16::MAX;

    fn check(&self) -> Result<(), FormatError> {
        let texts =
            [&self.feeds, &self.ids, &self.short_names, &self.long_names, &self.agencies, &self.colours];
        ensure(texts.iter().all(|texts| texts.len() == self.route_types.len()), "each line has every label")
    }
}

impl TripLabels {
    pub const UNKNOWN_DIRECTION: u8 = u8::MAX;

    pub fn parts(&self, trip: TripId) -> impl DoubleEndedIterator<Item = TripPartId> + Clone + use<> {
        let end = self.first_parts.get(trip.index() + 1).map_or(self.lines.len(), |part| part.index());
        (self.first_parts[trip].index()..end).map(TripPartId::new)
    }

    /// The part that leaves the trip's call at `position`.
    pub fn part_at(&self, trip: TripId, position: usize) -> TripPartId {
        let begun = |&part: &TripPartId| self.first_calls[part] as usize <= position;
        self.parts(trip).rfind(begun).unwrap_or(self.first_parts[trip])
    }

    /// The feed's number for a part's call, counted from its first.
    pub fn sequence(&self, part: TripPartId, call: usize) -> Option<u32> {
        match self.numberings.get(part.index()).map(|&list| &self.sequences[list as usize]) {
            None | Some([]) => Some(crate::narrow(call + 1)),
            Some(numbers) => numbers.get(call).copied(),
        }
    }

    /// The feed's id for a part of `run`, whose shift counts from [`crate::Time::ZERO`].
    pub fn id(&self, part: TripPartId, run: Run) -> &str {
        let passed = self.renames.partition_point(|&rename| rename <= Rename { part, from_shift: run.shift });
        let last = passed.checked_sub(1).filter(|&last| self.renames[last].part == part);
        last.map_or(&self.ids[part], |last| &self.new_ids[last])
    }

    fn check(&self) -> Result<(), FormatError> {
        ensure(
            self.numberings.iter().all(|&list| (list as usize) < self.sequences.len()),
            "numberings exist",
        )?;
        ensure(self.renames.len() == self.new_ids.len(), "each rename has an id")?;
        let lengths = [self.first_calls.len(), self.ids.len(), self.headsigns.len()];
        ensure(lengths == [self.lines.len(); 3], "each part has every label")?;
        ensure(self.first_parts.is_sorted_by(|a, b| a < b), "each trip has a part")?;
        ensure(self.first_parts.last().is_none_or(|&part| self.lines.has(part)), "the last trip has a part")
    }
}
