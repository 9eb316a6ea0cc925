//! Reads each file of a feed whenever it is due.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use futures::future::join_all;
use hullway_import::live::{Freshness, Member, System, TripUpdates};
use hullway_import::{find_members, gbfs};
use hullway_network::Seconds;
use tokio::time::Instant;

use super::address::Failure;
use super::feed::{Content, Feed, File, LONGEST_TTL};
use super::{Address, LiveSettings, guarded, now};

/// The longest wait for a file on this machine, which costs nothing to ask for.
const LOCAL_POLL: Duration = Duration::from_secs(1);
/// Between looks at which files a system on the web has.
const DISCOVERY_POLL: Duration = Duration::from_secs(600);

struct Source {
    address: Address,
    due: Instant,
    /// What was last read, which need not be parsed again.
    known: Option<(Bytes, Freshness)>,
    /// GBFS lets a system list an optional file and answer 404 for it. This holds that answer until it is read.
    absence: Option<String>,
}

struct Poller<'a> {
    feed: &'a Feed,
    poll: Duration,
    timeout: Duration,
    /// The files of a system that are read.
    members: &'a [Member],
    vertex_count: usize,
    sources: BTreeMap<File, Source>,
    /// `None` for a feed that is one file.
    next_discovery: Option<Instant>,
}

/// Never ends.
pub(super) async fn poll(feed: &Feed, settings: &LiveSettings) {
    // A server's network may change, so a vertex beyond it counts as a car off the map.
    let mut poller = Poller::new(feed, settings.poll, settings.timeout, u32::MAX as usize);
    loop {
        poller.step().await.into_iter().for_each(|(file, error)| feed.fail(file, error));
        feed.mark_tried();
        let dues = poller.sources.values().map(|source| source.due).chain(poller.next_discovery);
        tokio::time::sleep_until(dues.min().unwrap_or_else(|| Instant::now() + settings.poll)).await;
    }
}

pub(super) async fn read_once(
    feed: &Feed,
    settings: &LiveSettings,
    vertex_count: usize,
) -> Result<(), String> {
    Poller::new(feed, settings.poll, settings.timeout, vertex_count).read_once().await
}

/// A system with only its stations' status, and the Unix time of that.
pub(crate) async fn read_status(address: &Address, timeout: Duration) -> Result<(System, i64), String> {
    let empty = Content::System(System::default());
    let feed = Feed::new(address.clone(), address.to_string(), empty, Seconds::INFINITE);
    let members = &[Member::Types, Member::Status];
    Poller { members, ..Poller::new(&feed, timeout, timeout, 0) }.read_once().await?;
    let now = now();
    match (feed.content(), feed.health(now).age) {
        (Content::System(system), Some(age)) if system.levels().next().is_some() => Ok((system, now - age)),
        _ => Err(format!("{address}: it has no station_status.json that counts the bikes of any station")),
    }
}

impl Source {
    fn new(address: Address) -> Self {
        Self { address, due: Instant::now(), known: None, absence: None }
    }
}

impl<'a> Poller<'a> {
    fn new(feed: &'a Feed, poll: Duration, timeout: Duration, vertex_count: usize) -> Self {
        let is_system = matches!(feed.content(), Content::System(_));
        let own = (!is_system).then(|| (None, Source::new(feed.address.clone())));
        Self {
            feed,
            poll,
            timeout,
            members: &Member::ALL,
            vertex_count,
            sources: own.into_iter().collect(),
            next_discovery: is_system.then(Instant::now),
        }
    }

    async fn read_once(mut self) -> Result<(), String> {
        self.step().await.into_iter().next().map_or(Ok(()), |(_, error)| Err(error))
    }

    fn pause(&self, on_the_web: Duration) -> Instant {
        Instant::now() + if self.feed.address.is_local() { self.poll.min(LOCAL_POLL) } else { on_the_web }
    }

    /// Reads the files that are due, puts their contents in place together, and returns the failures.
    async fn step(&mut self) -> Vec<(File, String)> {
        let mut errors = Vec::new();
        if self.next_discovery.is_some_and(|due| due <= Instant::now()) {
            let outcome = self.discover().await;
            self.next_discovery = Some(self.pause(if outcome.is_ok() { DISCOVERY_POLL } else { self.poll }));
            errors.extend(outcome.err().map(|error| (None, error)));
        }
        let due = self.sources.iter().filter(|(_, source)| source.due <= Instant::now());
        let fetched =
            join_all(due.map(async |(&file, source)| (file, source.address.fetch(self.timeout).await))).await;
        let (mut changed, mut read) = (None, Vec::new());
        for (file, bytes) in fetched {
            match self.take(file, bytes, &mut changed).await {
                Ok(freshness) => read.extend(freshness.map(|freshness| (file, freshness))),
                Err(error) => errors.push((file, error)),
            }
        }
        // Vehicles mean nothing without their types and zones, so a system waits until it has had those.
        let is_settled = |(file, source): (&File, &Source)| {
            source.known.is_some() || source.absence.is_some() || file.is_none_or(Member::is_perishable)
        };
        let lack = self.lack_of_any_status();
        if lack.is_some() || !self.sources.iter().all(is_settled) {
            let due = self.pause(self.poll);
            self.sources.values_mut().for_each(|source| (source.known, source.due) = (None, due));
            errors.extend(lack);
            return errors;
        }
        read.into_iter().for_each(|(file, freshness)| self.feed.renew(file, freshness, now()));
        changed.into_iter().for_each(|content| self.feed.replace(content));
        errors
    }

    /// Of a system that lists files with the state of its stations or vehicles, and has none of them.
    fn lack_of_any_status(&self) -> Option<(File, String)> {
        let perishable = self.sources.iter().filter(|(file, _)| file.is_some_and(Member::is_perishable));
        let absences = perishable.map(|(&file, source)| Some((file, source.absence.clone()?)));
        absences.collect::<Option<Vec<_>>>()?.pop()
    }

    /// Notes what came of a request, and when the next is due. `None` for a file that may be absent, and is.
    async fn take(
        &mut self,
        file: File,
        fetched: Result<Bytes, Failure>,
        changed: &mut Option<Content>,
    ) -> Result<Option<Freshness>, String> {
        let may_be_absent = file.is_some_and(Member::is_optional) && self.sources[&file].known.is_none();
        let (outcome, absence) = match fetched {
            Ok(bytes) => (self.parse(file, bytes, changed).await.map(Some), None),
            Err(failure) if failure.is_absent && may_be_absent => (Ok(None), Some(failure.message)),
            Err(failure) => (Err(failure.message), None),
        };
        let ttl = outcome.as_ref().ok().and_then(|freshness| freshness.as_ref()?.ttl).filter(|ttl| ttl.0 > 0);
        let wait = ttl.map_or(self.poll, |ttl| Duration::from_secs(ttl.min(LONGEST_TTL).0.into()));
        let due = self.pause(wait);
        self.sources.entry(file).and_modify(|source| (source.due, source.absence) = (due, absence));
        if self.sources[&file].absence.is_some() && self.lack_of_any_status().is_none() {
            self.feed.recover(file);
        }
        outcome
    }

    /// Adds what a file says to `changed`, unless it is known.
    async fn parse(
        &mut self,
        file: File,
        bytes: Bytes,
        changed: &mut Option<Content>,
    ) -> Result<Freshness, String> {
        let source = &self.sources[&file];
        if let Some((_, freshness)) = source.known.as_ref().filter(|known| known.0 == bytes) {
            return Ok(*freshness);
        }
        let mut content = changed.clone().unwrap_or_else(|| self.feed.content());
        let (name, own, vertex_count) = (source.address.to_string(), bytes.clone(), self.vertex_count);
        let parsed = guarded(move || {
            let freshness = match &mut content {
                Content::Trips(updates) => {
                    *updates = Arc::new(TripUpdates::read(own, &name)?);
                    Freshness { updated: updates.timestamp, ttl: None }
                }
                Content::System(system) => {
                    system.read(file.unwrap_or(Member::Information), &own[..], &name)?
                }
                Content::Cars(cars) => {
                    cars.read_cars(&own[..], &name, vertex_count).map(|()| Freshness::default())?
                }
            };
            hullway_import::Result::<_>::Ok((content, freshness))
        });
        let (content, freshness) =
            parsed.await.map_err(|error| error.to_string())?.map_err(|error| error.to_string())?;
        self.sources.entry(file).and_modify(|source| source.known = Some((bytes, freshness)));
        *changed = Some(content);
        Ok(freshness)
    }

    /// Finds which files the system has, and where.
    async fn discover(&mut self) -> Result<(), String> {
        let names: Vec<&str> = Member::ALL.iter().flat_map(|member| member.names()).copied().collect();
        let label = &self.feed.label;
        let found: BTreeMap<String, Address> = match &self.feed.address {
            Address::Path(path) => {
                let folder = if path.is_file() { path.with_file_name(".") } else { path.clone() };
                let members = find_members(&folder, &names).map_err(|error| error.to_string())?;
                members.into_iter().map(|(name, path)| (name, Address::Path(path))).collect()
            }
            own @ Address::Web(url) => {
                let discovery = own.fetch(self.timeout).await.map_err(|failure| failure.message)?;
                let listed =
                    gbfs::discover(&discovery[..], label, &names).map_err(|error| error.to_string())?;
                let resolve = |(name, address): (String, String)| match url
                    .join(&address)
                    .ok()
                    .and_then(Address::web)
                {
                    Some(address) => Ok((name, address)),
                    None => Err(format!("{label}: the address of {name} is not an http or https URL")),
                };
                listed.into_iter().map(resolve).collect::<Result<_, _>>()?
            }
        };
        if found.is_empty() {
            return Err(format!(
                "{label}: this is not GBFS: it has no station_status.json or vehicle_status.json"
            ));
        }
        let mut old = std::mem::take(&mut self.sources);
        for &member in self.members {
            let Some(address) = member.names().iter().find_map(|&name| found.get(name)) else {
                if old.contains_key(&Some(member)) {
                    self.feed.withdraw(member);
                }
                continue;
            };
            let same = old.remove(&Some(member)).filter(|source| source.address == *address);
            self.sources.insert(Some(member), same.unwrap_or_else(|| Source::new(address.clone())));
        }
        self.feed.recover(None);
        Ok(())
    }
}
