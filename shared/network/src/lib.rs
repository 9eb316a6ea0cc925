//! Ids, times, streets, timetables and journeys, as flat arrays.

mod area;
mod calendar;
pub mod flat;
mod ids;
mod journey;
mod labels;
mod nearest;
mod network;
mod parking;
mod pieces;
mod place;
mod point;
mod revision;
mod stations;
mod streets;
mod time;
mod timetable;
mod turns;

pub use area::{Area, Bounds, Polygon};
pub use calendar::{Calendar, Day, Run};
pub use ids::*;
pub use journey::{Journey, Leg, LegKind};
pub use labels::{Labels, LineLabels, MapLabels, Rename, StopLabels, TripLabels};
pub use nearest::{EdgePoint, StreetPoint};
pub use network::Network;
pub use parking::Parking;
pub use pieces::Pieces;
pub use place::Place;
pub use point::Point;
pub use revision::{LiveRun, Origin, Revision};
pub use stations::{Station, Stations};
pub use streets::{EdgeTimes, Mode, Streets, StreetsBuilder};
pub use time::{Seconds, Time};
pub use timetable::{Call, Stop, StopTime, Timetable, TimetableBuilder};
pub use turns::Restriction;
