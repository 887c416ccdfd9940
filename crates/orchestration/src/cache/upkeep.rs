//! `cache ls`, `verify` and `gc`. All three are safe while runs use the cache.

use std::collections::{HashMap, HashSet};
use std::fs::{self, Metadata};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::time::Duration;

use rayon::prelude::*;

use super::{Cache, Found, Key, Record, record};
use crate::Error;
use crate::disk::{TEMPORARY_PREFIX, is_absence, sharing};

/// A temporary file this old has no writer any more.
const ABANDONED_AFTER: Duration = Duration::from_secs(3600);

/// What became of an attempt to read an entry. One that has vanished is not listed at all.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Condition {
    /// It is whole. This is a stage's kind, `chunk`, `checkpoint` or `record`.
    Sound(String),
    /// It was read, and fails its checksum.
    Damaged,
    /// It could not be read, for this reason, so nothing is known about its content.
    Unreadable(String),
}

/// One entry, or a folder of entries that could not be read.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Listing {
    /// Its file.
    pub path: PathBuf,
    /// Whether it can be used.
    pub condition: Condition,
    /// Its size.
    pub bytes: u64,
    /// Its key numbers.
    pub headline: String,
    /// `None` for a folder.
    key: Option<Key>,
    /// What a chunk or a checkpoint is part of.
    part_of: Option<Key>,
    age: Duration,
    /// The user who wrote it, if that is someone else.
    other_user: Option<u32>,
}

/// What `gc` removed, or would remove.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Collected {
    /// The number of files.
    pub files: usize,
    /// Their size.
    pub bytes: u64,
    /// The sound entries that stay.
    pub kept: usize,
    /// Of those, the ones that stay only because running or queued work needs them.
    pub in_use: usize,
    /// The entries and folders that could not be read, and were left alone.
    pub unreadable: usize,
    /// The files that this user may not remove.
    pub forbidden: usize,
}

pub(super) fn age(file: &Metadata) -> Duration {
    file.modified().ok().and_then(|time| time.elapsed().ok()).unwrap_or_default()
}

/// The paths in a folder, in order. A folder that is not there has none.
pub(super) fn children(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut paths = match fs::read_dir(folder) {
        Err(error) if is_absence(&error) => Vec::new(),
        entries => entries?.map(|entry| Ok(entry?.path())).collect::<io::Result<_>>()?,
    };
    paths.sort();
    Ok(paths)
}

fn file_name(path: &Path) -> &str {
    path.file_name().and_then(|name| name.to_str()).unwrap_or_default()
}

impl Listing {
    fn new(path: PathBuf, condition: Condition) -> Self {
        let file = fs::metadata(&path).ok();
        Self {
            key: Key::parse(file_name(&path)),
            path,
            condition,
            bytes: file.as_ref().map_or(0, Metadata::len),
            headline: String::new(),
            part_of: None,
            age: file.as_ref().map(age).unwrap_or_default(),
            other_user: file.as_ref().and_then(sharing::other_owner),
        }
    }

    fn is_record(&self) -> bool {
        matches!(&self.condition, Condition::Sound(kind) if kind == record::KIND)
    }

    fn is_among(&self, keys: &HashSet<Key>) -> bool {
        self.part_of.or(self.key).is_some_and(|key| keys.contains(&key))
    }
}

impl Collected {
    fn remove(&mut self, path: &Path, dry_run: bool) -> Result<(), Error> {
        let removed = fs::symlink_metadata(path).and_then(|file| {
            if !dry_run {
                fs::remove_file(path)?;
            }
            Ok(file.len())
        });
        match removed {
            Ok(bytes) => (self.files, self.bytes) = (self.files + 1, self.bytes + bytes),
            Err(error) if is_absence(&error) => {}
            Err(error) if error.kind() == ErrorKind::PermissionDenied => self.forbidden += 1,
            Err(error) => return Err(Error::io("remove", path, error)),
        }
        Ok(())
    }
}

impl Cache {
    /// Every file among the entries, and a listing for each folder that cannot be read.
    fn files(&self) -> (Vec<PathBuf>, Vec<Listing>) {
        let mut closed = Vec::new();
        let mut within = |folder: PathBuf| {
            children(&folder).unwrap_or_else(|error| {
                closed.push(Listing::new(folder, Condition::Unreadable(error.to_string())));
                Vec::new()
            })
        };
        let folders = within(self.folder()).into_iter().filter(|path| file_name(path).len() == 2);
        (folders.flat_map(within).collect(), closed)
    }

    fn inspect(&self, path: PathBuf) -> Option<Listing> {
        Some(match self.look_up(Key::parse(file_name(&path))?) {
            Found::Absent => return None,
            Found::Damaged => Listing::new(path, Condition::Damaged),
            Found::Unreadable(error) => {
                Listing::new(path, Condition::Unreadable(error.to_string()))
            }
            Found::Sound(entry) => Listing {
                headline: entry.header.notes.headline,
                part_of: entry.header.owner,
                ..Listing::new(path, Condition::Sound(entry.header.kind))
            },
        })
    }

    /// Reads and checks every entry.
    pub fn list(&self) -> Vec<Listing> {
        self.list_after(Vec::new())
    }

    /// The same, without reading again what an `earlier` listing found sound.
    fn list_after(&self, earlier: Vec<Listing>) -> Vec<Listing> {
        let sound = earlier.into_iter().filter(|old| matches!(old.condition, Condition::Sound(_)));
        let known: HashMap<_, _> = sound.map(|old| (old.path.clone(), old)).collect();
        let (files, closed) = self.files();
        let listing = |path: PathBuf| known.get(&path).cloned().or_else(|| self.inspect(path));
        files.into_par_iter().filter_map(listing).chain(closed).collect()
    }

    /// The records among `listings`, and everything that they name.
    fn recorded(&self, listings: &[Listing]) -> HashSet<Key> {
        let records = listings.iter().filter(|listing| listing.is_record());
        let named =
            |key| self.load::<Record>(key).unwrap_or_default().keys.into_iter().chain([key]);
        records.filter_map(|listing| listing.key).flat_map(named).collect()
    }

    /// Removes damaged entries, abandoned files, and the entries older than `spare` that no results
    /// folder's last run used. With `all`, only running and queued work protects an entry.
    pub fn collect_garbage(
        &self,
        spare: Duration,
        all: bool,
        dry_run: bool,
    ) -> Result<Collected, Error> {
        // Reading a large cache takes minutes, so new runs are held back only after it.
        let first_look = self.list();
        let _pause = (!dry_run && self.exists()).then(|| self.hold_back_runs()).transpose()?;
        let listings = self.list_after(first_look);
        let in_use = self.in_use();
        let recorded = if all { HashSet::new() } else { self.recorded(&listings) };
        // What we cannot read may be the record that protects the rest of its owner's entries.
        let private_users: HashSet<u32> = listings
            .iter()
            .filter(|listing| !all && matches!(listing.condition, Condition::Unreadable(_)))
            .filter_map(|listing| listing.other_user)
            .collect();
        let is_wanted = |listing: &Listing| {
            listing.age < spare
                || listing.is_among(&recorded)
                || listing.other_user.is_some_and(|user| private_users.contains(&user))
        };

        let mut collected = Collected::default();
        for listing in &listings {
            match listing.condition {
                Condition::Unreadable(_) => collected.unreadable += 1,
                Condition::Damaged => self.remove_damaged(listing, dry_run, &mut collected)?,
                Condition::Sound(_) if is_wanted(listing) => collected.kept += 1,
                Condition::Sound(_) if listing.is_among(&in_use.keys) => {
                    collected.kept += 1;
                    collected.in_use += 1;
                }
                Condition::Sound(_) => collected.remove(&listing.path, dry_run)?,
            }
        }
        for path in self.files().0 {
            self.remove_if_abandoned(&path, dry_run, &mut collected)?;
        }
        for list in &in_use.abandoned {
            collected.remove(list, dry_run)?;
        }
        Ok(collected)
    }

    /// A run may be replacing the entry just now, so it is claimed and looked at once more.
    fn remove_damaged(
        &self,
        listing: &Listing,
        dry_run: bool,
        collected: &mut Collected,
    ) -> Result<(), Error> {
        let Some(key) = listing.key.filter(|_| !dry_run) else {
            return collected.remove(&listing.path, dry_run);
        };
        match self.claim(key) {
            Ok(Some(_claim)) if matches!(self.look_up(key), Found::Damaged) => {
                collected.remove(&listing.path, dry_run)?;
            }
            Ok(_) => {}
            Err(_) => collected.forbidden += 1,
        }
        Ok(())
    }

    /// Removes a lock or a half-written entry that a killed process left.
    fn remove_if_abandoned(
        &self,
        path: &Path,
        dry_run: bool,
        collected: &mut Collected,
    ) -> Result<(), Error> {
        let name = file_name(path);
        if name.strip_suffix(".lock").and_then(Key::parse).is_some() {
            // It is removed while we hold it, as its owner would have done.
            return match fs::File::open(path).ok().filter(|file| file.try_lock().is_ok()) {
                Some(_held) => collected.remove(path, dry_run),
                None => Ok(()),
            };
        }
        let is_old = || path.metadata().is_ok_and(|file| age(&file) > ABANDONED_AFTER);
        if name.starts_with(TEMPORARY_PREFIX) && is_old() {
            collected.remove(path, dry_run)?;
        }
        Ok(())
    }
}
