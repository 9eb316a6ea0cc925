//! Each kind of input that published feeds and maps contain, on a small input of its own.

mod damage;
mod driving;
mod files;
mod meeting_points;
mod nearest;
mod seated;
mod sharing;
mod stations;
mod streets;
mod support;
mod table;
mod tables;
mod time;
mod trip_updates;
mod trips;
