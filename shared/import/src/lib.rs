//! Readers for GTFS, OSM, GBFS and network tables.
//!
//! [`import`] is a pure function of a [`Spec`] and its files' contents: the network has the same bytes on
//! every machine and for any number of threads.

mod error;
mod files;
pub mod gbfs;
mod grouped;
pub mod gtfs;
pub mod limits;
pub mod places;
mod report;
mod schedule;
mod spec;
pub mod table;
pub mod tables;
pub mod text;

use std::path::PathBuf;

pub use error::{Error, Result};
use files::Bundle;
pub use files::find_members;
use hullway_network::Network;
pub use report::{Example, FileReport, Finding, Outcome, Report};
pub use spec::{Content, Feeds, Input, OperatorTimes, Options, Source, Spec};

/// `resolve` gives the local path of each of [`Spec::uploads`].
pub fn import(spec: &Spec, resolve: impl Fn(&str) -> Option<PathBuf>) -> Result<(Network, Report)> {
    let mut report = Report::default();
    let network = match &spec.source {
        Source::Tables(input) => {
            tables::read_bundle(Bundle::open(input, tables::FILES, &resolve)?, &mut report)?
        }
        Source::Feeds(_) => return Err(Error::new("--gtfs", "feeds cannot be imported yet")),
    };
    if spec.strict {
        report.deny_drops()?;
    }
    Ok((network, report))
}
