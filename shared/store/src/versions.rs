//! Numbered manifests. Creating one publishes a version, and the highest number is current.

use std::collections::{BTreeMap, BTreeSet};

use futures::future::try_join_all;
use jiff::Timestamp;
use object_store::ObjectMeta;
use object_store::path::Path;

use crate::names::to_json;
use crate::pins::Pin;
use crate::store::{MANIFESTS, owner, stem};
use crate::{Contents, Error, Manifest, Name, Result, Store};

fn manifest_path(name: &Name, version: u64) -> Path {
    format!("{MANIFESTS}/{name}/{version:010}.json").into()
}

fn unreadable(name: &Name, version: u64, fault: &str) -> Error {
    let message = format!("the manifest of version {version} of '{name}' {fault}");
    Error::UnreadableManifest { version: Some(version), message }
}

/// The manifests or forecasts among `objects`, by name and version.
pub(crate) fn by_name(objects: Vec<ObjectMeta>) -> BTreeMap<Name, BTreeMap<u64, ObjectMeta>> {
    let mut names = BTreeMap::<_, BTreeMap<_, _>>::new();
    for object in objects {
        if let (Some(name), Some(version)) = (owner(&object), stem(&object))
            && object.location.parts().count() == 3
            && object.location.filename() == manifest_path(&name, version).filename()
        {
            names.entry(name).or_default().insert(version, object);
        }
    }
    names
}

impl Store {
    async fn names(&self) -> Result<Vec<Name>> {
        Ok(by_name(self.list(MANIFESTS).await?).into_keys().collect())
    }

    /// In rising order.
    pub async fn versions(&self, name: &Name) -> Result<Vec<u64>> {
        let objects = self.list(&format!("{MANIFESTS}/{name}")).await?;
        Ok(by_name(objects).into_values().flat_map(BTreeMap::into_keys).collect())
    }

    /// Fails if the current version of `name` has a newer format. Only a rollback may replace such a version.
    pub async fn check_replaceable(&self, name: &Name) -> Result<()> {
        let Some(&version) = self.versions(name).await?.last() else { return Ok(()) };
        let json = self.read(&manifest_path(name, version)).await?.unwrap_or_default();
        Manifest::check_format(&json).map_err(|fault| unreadable(name, version, &fault))
    }

    /// Checks every blob, then makes them the current version of `name`.
    ///
    /// A job that has published already, and was resumed before it could note that, gets the same version.
    pub async fn publish(&self, name: &Name, job: &Name, contents: Contents) -> Result<Manifest> {
        self.check_replaceable(name).await?;
        let work = self.blobs().put(vec![to_json(&self.pinned_tasks(job).await?).into()]).await?;
        let draft = Manifest::draft(name, job, contents, work);
        self.pin(job, &Pin { tasks: BTreeSet::new(), blobs: draft.all_blobs().collect() }).await?;
        self.append(draft).await
    }

    /// Publishes `version` again under a new number. The default is the newest version that is older than
    /// the current content and differs from it, so that each rollback goes further back.
    pub async fn rollback(&self, name: &Name, version: Option<u64>) -> Result<Manifest> {
        let earlier = match version {
            Some(_) => self.find_manifest(name, version).await?,
            None => self.previous(name).await?,
        };
        let holder = Name::unique();
        let published = self.restore(&holder, earlier).await;
        // `gc` removes a pin that is left behind.
        self.unpin(&holder).await.ok();
        published
    }

    pub(crate) async fn find_manifest(&self, name: &Name, version: Option<u64>) -> Result<Manifest> {
        loop {
            let known = self.known_versions(name).await?;
            let wanted = version.unwrap_or(known[known.len() - 1]);
            if let Some(manifest) = self.read_manifest(name, wanted).await? {
                return Ok(manifest);
            }
            // The version that was current a moment ago may have been replaced and collected since.
            if version.is_some() || self.versions(name).await? == known {
                return Err(Error::no_version(name, wanted, &known));
            }
        }
    }

    pub(crate) async fn read_manifest(&self, name: &Name, version: u64) -> Result<Option<Manifest>> {
        let Some(json) = self.read(&manifest_path(name, version)).await? else { return Ok(None) };
        let manifest = Manifest::parse(&json).map_err(|fault| unreadable(name, version, &fault))?;
        // The path decides, so that a manifest can be copied to another name.
        Ok(Some(Manifest { name: name.clone(), version, ..manifest }))
    }

    /// Like `read_manifest`, for searches that pass over what they cannot read.
    async fn readable_manifest(&self, name: &Name, version: u64) -> Result<Option<Manifest>> {
        match self.read_manifest(name, version).await {
            Err(Error::UnreadableManifest { .. }) => Ok(None),
            outcome => outcome,
        }
    }

    /// Like `versions`, but having none is an error that says what the store has instead.
    pub async fn known_versions(&self, name: &Name) -> Result<Vec<u64>> {
        let versions = self.versions(name).await?;
        if !versions.is_empty() {
            return Ok(versions);
        }
        let names: Vec<_> = self.names().await?.iter().map(Name::to_string).collect();
        Err(Error::NoVersion(if names.is_empty() {
            "nothing has been published in this store yet; run `hullway build` or `hullway submit`".to_owned()
        } else {
            format!("the store has no network named '{name}'; choose with --name from: {}", names.join(", "))
        }))
    }

    async fn previous(&self, name: &Name) -> Result<Manifest> {
        let versions = self.known_versions(name).await?;
        let newest = versions[versions.len() - 1];
        let current = self.readable_manifest(name, newest).await?;
        let before = current.as_ref().and_then(|current| current.restored_from).unwrap_or(newest);
        let digest = current.map(|current| current.digest);
        let mut same_content = None;
        for &version in versions.iter().rev().filter(|&&version| version < before) {
            match self.readable_manifest(name, version).await? {
                Some(earlier) if Some(earlier.digest) != digest => return Ok(earlier),
                earlier => same_content = same_content.or(earlier),
            }
        }
        same_content.ok_or_else(|| {
            Error::NoVersion(format!("'{name}' has no version before {before} to roll back to"))
        })
    }

    async fn restore(&self, holder: &Name, earlier: Manifest) -> Result<Manifest> {
        let tasks = self.work(&earlier).await.unwrap_or_default().into_iter().collect();
        let blobs = earlier.all_blobs().chain(self.inputs(&earlier).await?).collect();
        self.pin(holder, &Pin { tasks, blobs }).await?;
        // A sweep that began before the pin may have taken the version.
        self.find_manifest(&earlier.name, Some(earlier.version)).await?;
        self.append(Manifest { restored_from: Some(earlier.version), ..earlier }).await
    }

    /// The blobs must be pinned already, or `gc` could take one after it has been checked.
    async fn append(&self, mut manifest: Manifest) -> Result<Manifest> {
        try_join_all(manifest.blobs.values().map(|&blob| self.check(blob))).await?;
        loop {
            let versions = self.versions(&manifest.name).await?;
            if let Some(twin) = self.twin(&manifest, &versions).await? {
                return Ok(twin);
            }
            manifest.version = versions.last().map_or(1, |newest| newest.saturating_add(1));
            manifest.published = Timestamp::now();
            if self.create_record(&manifest_path(&manifest.name, manifest.version), &manifest).await? {
                return Ok(manifest);
            }
            if manifest.version == u64::MAX {
                return Err(Error::Invalid(format!("'{}' has run out of version numbers", manifest.name)));
            }
        }
    }

    /// The recent version, if any, in which the job of `draft` published the same content.
    async fn twin(&self, draft: &Manifest, versions: &[u64]) -> Result<Option<Manifest>> {
        const RECENT: usize = 8;
        if draft.restored_from.is_some() {
            return Ok(None);
        }
        let recent = &versions[versions.len().saturating_sub(RECENT)..];
        let recent = try_join_all(recent.iter().map(|&version| self.readable_manifest(&draft.name, version)));
        Ok(recent.await?.into_iter().flatten().find(|old| old.job == draft.job && old.digest == draft.digest))
    }
}
