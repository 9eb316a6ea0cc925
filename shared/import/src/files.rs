//! Opens inputs: plain files, and the members of folders and zips.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, BufReader, Read, Seek};
use std::path::{Path, PathBuf};

use zip::ZipArchive;

use crate::table::{Column, Heading, Table};
use crate::{Content, Error, Input, Result, limits};

/// Gives the local path of an upload name.
pub(crate) type Resolve<'a> = &'a dyn Fn(&str) -> Option<PathBuf>;

pub(crate) fn open_file(input: &Input, resolve: Resolve<'_>) -> Result<File> {
    match &input.content {
        Content::File(name) => open(&locate(name, &input.label, resolve)?, &input.label),
        Content::Folder(_) => Err(Error::new(&input.label, "this is a folder, and a file is needed")),
    }
}

fn locate(name: &str, label: &str, resolve: Resolve<'_>) -> Result<PathBuf> {
    resolve(name).ok_or_else(|| Error::new(label, "the file was not uploaded"))
}

fn open(path: &Path, label: &str) -> Result<File> {
    let file = File::open(path).map_err(|cause| Error::unreadable(label, cause))?;
    if file.metadata().is_ok_and(|metadata| metadata.len() > limits::FILE_BYTES) {
        let gibibytes = limits::FILE_BYTES >> 30;
        return Err(Error::new(label, format_args!("the file is over the limit of {gibibytes} GiB")));
    }
    Ok(file)
}

/// The first bytes, by which to tell a file's format. Leaves the file at its start.
pub(crate) fn first_bytes(file: &mut File, label: &str) -> Result<Vec<u8>> {
    let mut start = Vec::new();
    let read = file.take(512).read_to_end(&mut start).and_then(|_| file.rewind());
    read.map(|()| start).map_err(|cause| Error::unreadable(label, cause))
}

/// The files of a folder that bear one of the `wanted` names, or else those of its one inner folder.
pub fn find_members(folder: &Path, wanted: &[&str]) -> Result<BTreeMap<String, PathBuf>> {
    let label = folder.display().to_string();
    let list = |folder: &Path| -> io::Result<Vec<PathBuf>> {
        fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect()
    };
    let outer = list(folder).map_err(|cause| Error::unreadable(&label, cause))?;
    let inner: Vec<_> = outer.iter().flat_map(|path| list(path).unwrap_or_default()).collect();
    let files = outer.into_iter().chain(inner).filter(|path| !path.is_dir());
    choose_members(files.map(|path| (path.to_string_lossy().into_owned(), path)), wanted, &label)
}

/// Of the files with a wanted name in any letter case, those in the outermost folder that has some.
fn choose_members<T>(
    files: impl Iterator<Item = (String, T)>,
    wanted: &[&str],
    label: &str,
) -> Result<BTreeMap<String, T>> {
    let mut folders = BTreeMap::<_, BTreeMap<String, T>>::new();
    for (path, file) in files {
        let (folder, name) = path.rsplit_once(['/', '\\']).unwrap_or(("", &path));
        let name = name.to_lowercase();
        if wanted.contains(&name.as_str()) && !folder.contains("__MACOSX") {
            let depth = path.matches(['/', '\\']).count();
            if folders.entry((depth, folder.to_owned())).or_default().insert(name, file).is_some() {
                return Err(Error::new(label, "it holds a file twice")
                    .with_value(&path)
                    .with_advice("Remove one"));
            }
        }
    }
    let mut folders = folders.into_iter();
    match (folders.next(), folders.next()) {
        (Some(((depth, one), _)), Some(((other_depth, other), _))) if depth == other_depth => {
            let cause = format!("it holds several sets of files, in {one:?} and {other:?}");
            Err(Error::new(label, cause).with_advice("Give each by itself"))
        }
        (first, _) => Ok(first.map(|(_, members)| members).unwrap_or_default()),
    }
}

/// Files under standard names, in a folder or a zip.
pub(crate) struct Bundle {
    pub label: String,
    members: Members,
}

enum Members {
    Folder(BTreeMap<String, PathBuf>),
    Zip(ZipArchive<BufReader<File>>, BTreeMap<String, usize>),
}

impl Bundle {
    pub fn folder(folder: &Path, wanted: &[&str]) -> Result<Self> {
        Ok(Self {
            label: folder.display().to_string(),
            members: Members::Folder(find_members(folder, wanted)?),
        })
    }

    pub fn open(input: &Input, wanted: &[&str], resolve: Resolve<'_>) -> Result<Self> {
        let label = input.label.clone();
        let members = match &input.content {
            Content::File(_) => open_zip(open_file(input, resolve)?, wanted, &label)?,
            Content::Folder(members) => {
                let paths =
                    members.iter().map(|(member, name)| Ok((member.clone(), locate(name, &label, resolve)?)));
                Members::Folder(paths.collect::<Result<_>>()?)
            }
        };
        Ok(Self { label, members })
    }

    pub fn has(&self, member: &str) -> bool {
        match &self.members {
            Members::Folder(paths) => paths.contains_key(member),
            Members::Zip(_, indexes) => indexes.contains_key(member),
        }
    }

    /// What messages call a member.
    pub fn label_of(&self, member: &str) -> String {
        format!("{}/{member}", self.label)
    }

    pub fn read(&mut self, member: &str) -> Result<Box<dyn Read + '_>> {
        let label = self.label_of(member);
        let missing = || Error::new(&self.label, format_args!("{member} is missing"));
        match &mut self.members {
            Members::Folder(paths) => Ok(Box::new(open(paths.get(member).ok_or_else(missing)?, &label)?)),
            Members::Zip(archive, indexes) => {
                let file = archive.by_index(*indexes.get(member).ok_or_else(missing)?);
                let file = file.map_err(|cause| Error::unreadable(&label, cause))?;
                Ok(Box::new(Declared { remaining: file.size(), source: file }))
            }
        }
    }

    pub fn table<const N: usize>(
        &mut self,
        member: &str,
        headings: [Heading; N],
    ) -> Result<(Table<'_>, [Column; N])> {
        let label = self.label_of(member);
        Table::new(self.read(member)?, &label, headings)
    }

    /// `None` if the member is missing or blank.
    pub fn optional_table<const N: usize>(
        &mut self,
        member: &str,
        headings: [Heading; N],
    ) -> Result<Option<(Table<'_>, [Column; N])>> {
        const LONGEST_BLANK: u64 = 64;
        if !self.has(member) {
            return Ok(None);
        }
        let mut start = Vec::new();
        let read = self.read(member)?.take(LONGEST_BLANK).read_to_end(&mut start);
        if read.is_ok_and(|count| count < LONGEST_BLANK as usize)
            && !start.iter().any(u8::is_ascii_alphanumeric)
        {
            return Ok(None);
        }
        self.table(member, headings).map(Some)
    }
}

fn open_zip(mut file: File, wanted: &[&str], label: &str) -> Result<Members> {
    let start = first_bytes(&mut file, label)?;
    let packed_bytes = file.metadata().map_err(|cause| Error::unreadable(label, cause))?.len();
    let damaged =
        |cause| Error::damaged(label, &start, format_args!("this is not a complete zip file ({cause})"));
    let mut archive = ZipArchive::new(BufReader::new(file)).map_err(damaged)?;
    let names = archive.file_names_raw().map(|name| String::from_utf8_lossy(name).into_owned());
    let members = choose_members(names.zip(0..), wanted, label)?;
    for (member, &index) in &members {
        let file = archive.by_index_raw(index).map_err(damaged)?;
        let limit = limits::inflated(file.compressed_size().min(packed_bytes)).min(limits::TABLE_BYTES);
        if file.size() > limit {
            let cause = format!("{member} inflates to {} bytes, over its limit of {limit}", file.size());
            return Err(
                Error::new(label, cause).with_advice("If the zip is sound, unpack it and give the folder")
            );
        }
    }
    Ok(Members::Zip(archive, members))
}

/// Holds a member of a zip to the size that was checked against the limits.
struct Declared<R> {
    source: R,
    remaining: u64,
}

impl<R: Read> Read for Declared<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.source.read(buffer)?;
        let remaining = self.remaining.checked_sub(count as u64);
        self.remaining = remaining.ok_or_else(|| io::Error::other("it inflates past its declared size"))?;
        Ok(count)
    }
}
