//! The INPUTS of `build`, `submit`, `estimate` and `check`: flags, a job file, and the files that they name.
//!
//! URLs are fetched here, by the client, so the cluster never fetches a URL or reads a submitter's path.

mod fetch;
mod job;
mod naming;
mod settings;

use std::collections::BTreeMap;
use std::path::PathBuf;

use anyhow::{Result, bail};
use fetch::{Fetcher, Kind, Local};
use hullway_import::{Content, Feeds, Input, Report, Source, Spec};
use hullway_network::Network;
use hullway_store::Scratch;
pub use settings::Settings;

use crate::flags::CloudFlag;
use crate::output::Usage;

#[derive(Clone, Debug, Default, clap::Args)]
#[command(next_help_heading = "Inputs")]
pub struct Inputs {
    /// A TOML file that holds any of the inputs and options below; a flag overrides it
    #[arg(long, env = "HULLWAY_JOB", value_name = "FILE")]
    job: Option<PathBuf>,
    #[command(flatten)]
    settings: Settings,
}

/// What to import, and where its files lie on this machine.
pub struct Gathered {
    pub spec: Spec,
    /// The local path of each upload name. Downloads last as long as this value.
    pub files: BTreeMap<String, PathBuf>,
    _downloads: Option<Scratch>,
}

impl From<Settings> for Inputs {
    fn from(settings: Settings) -> Self {
        Self { job: None, settings }
    }
}

impl Inputs {
    /// Finds or fetches every file.
    pub async fn gather(&self, cloud: CloudFlag) -> Result<Gathered> {
        let settings = match &self.job {
            Some(path) => self.settings.clone().or(job::read(path)?),
            None => self.settings.clone(),
        };
        let mut gatherer = Gatherer { fetcher: Fetcher::new(cloud.options()), files: BTreeMap::new() };
        let source = match &settings.tables {
            Some(_) if settings.concerns_feeds() => {
                bail!(Usage("--tables holds the whole network: leave out the feeds and their options".into()))
            }
            Some(tables) => Source::Tables(gatherer.add(Kind::Tables, [tables]).await?.remove(0)),
            None if settings.gtfs.is_empty() => {
                bail!(Usage("give --gtfs FILE, --tables DIR or --job FILE".into()))
            }
            None => Source::Feeds(Box::new(gatherer.feeds(&settings).await?)),
        };
        let meeting_points = gatherer.add(Kind::MeetingPoints, &settings.meeting_points).await?.pop();
        let spec = Spec { source, meeting_points, strict: settings.strict };
        Ok(Gathered { spec, files: gatherer.files, _downloads: gatherer.fetcher.into_downloads() })
    }
}

impl Gathered {
    /// Imports in this process.
    pub async fn import(&self) -> Result<(Network, Report)> {
        let (spec, files) = (self.spec.clone(), self.files.clone());
        let import = move || hullway_import::import(&spec, |name| files.get(name).cloned());
        Ok(tokio::task::spawn_blocking(import).await??)
    }
}

struct Gatherer {
    fetcher: Fetcher,
    files: BTreeMap<String, PathBuf>,
}

impl Gatherer {
    async fn feeds(&mut self, settings: &Settings) -> Result<Feeds> {
        let options = settings.options();
        options.check().map_err(|error| Usage(error.to_string()))?;
        let gtfs = self.add(Kind::Gtfs, &settings.gtfs).await?;
        let date = match settings.date {
            Some(date) => date,
            None => {
                let zone = hullway_import::gtfs::time_zone(&gtfs[0], |name| self.files.get(name).cloned())?;
                zone.to_datetime(jiff::Timestamp::now()).date()
            }
        };
        Ok(Feeds {
            gtfs,
            osm: self.add(Kind::Osm, &settings.osm).await?.pop(),
            stations: self.add(Kind::Stations, &settings.stations).await?,
            gbfs: self.add(Kind::Gbfs, &settings.gbfs).await?,
            date,
            options,
        })
    }

    async fn add(&mut self, kind: Kind, places: impl IntoIterator<Item = &String>) -> Result<Vec<Input>> {
        let places: Vec<&str> = places.into_iter().map(String::as_str).collect();
        let mut inputs = Vec::new();
        for (index, (label, tag)) in naming::labels_and_tags(&places).into_iter().enumerate() {
            let name = format!("{}-{index}", kind.flag());
            let content = match self.fetcher.locate(places[index], kind).await? {
                Local::File(path) => Content::File(self.upload(name, path)),
                Local::Folder(members) => {
                    let upload = |(member, path)| {
                        let name = self.upload(format!("{name}-{member}"), path);
                        (member, name)
                    };
                    Content::Folder(members.into_iter().map(upload).collect())
                }
            };
            inputs.push(Input { label, tag, content });
        }
        Ok(inputs)
    }

    fn upload(&mut self, name: String, path: PathBuf) -> String {
        self.files.insert(name.clone(), path);
        name
    }
}
