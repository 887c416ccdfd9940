//! `cache ls`, `verify` and `gc`. All three are safe while runs use the cache.

use std::collections::{HashMap, HashSet};
use std::fs::{self, Metadata};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::time::Duration;

use rayon::prelude::*;

use super::pack::{Pack, is_pack};
use super::{Cache, Found, Key, Record, record};
use crate::Error;
use crate::disk::{TEMPORARY_PREFIX, is_absence, sharing};
use crate::units;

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

/// One entry, or a folder or pack of entries that could not be read.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Listing {
    /// Its file, which may be a pack of many.
    pub path: PathBuf,
    /// Whether it can be used.
    pub condition: Condition,
    /// Its size.
    pub bytes: u64,
    /// Its key numbers.
    pub headline: String,
    /// `None` for a folder, and for a pack that cannot be opened.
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
    /// The number of files. An entry in a pack counts as one.
    pub files: usize,
    /// So many of those entries are in packs.
    pub packed: usize,
    /// Their size.
    pub bytes: u64,
    /// The sound entries that stay.
    pub kept: usize,
    /// So many of those stay only because running or queued work needs them.
    pub in_use: usize,
    /// The entries and folders that could not be read, and were left alone.
    pub unreadable: usize,
    /// The files that this user may not remove.
    pub forbidden: usize,
    /// The entries that stay in a pack, because the disk has no room for a smaller one.
    pub without_room: usize,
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

    /// What was `found` of the entry that this stands for.
    fn with(self, found: Found) -> Option<Self> {
        Some(match found {
            Found::Absent => return None,
            Found::Damaged => Self { condition: Condition::Damaged, ..self },
            Found::Unreadable(error) => {
                Self { condition: Condition::Unreadable(error.to_string()), ..self }
            }
            Found::Sound(entry) => Self {
                bytes: entry.size() as u64,
                headline: units::shown(&entry.header.notes.headline, None),
                part_of: entry.header.owner,
                condition: Condition::Sound(entry.header.kind),
                ..self
            },
        })
    }

    fn is_sound(&self) -> bool {
        matches!(self.condition, Condition::Sound(_))
    }

    /// One user's copy is no substitute for another's, who may be unable to read it.
    fn is_in_own_pack(&self) -> bool {
        is_pack(&self.path) && self.other_user.is_none()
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
        self.count(path, 1, removed)
    }

    /// Counts the entries of one `file` that stay, and returns the others. Runs that go on at once
    /// may each pack the same entry, so `packed` has those that stay in the packs before this
    /// one.
    fn sift<'a>(
        &mut self,
        file: &'a [Listing],
        is_wanted: impl Fn(&Listing) -> bool,
        in_use: &HashSet<Key>,
        packed: &mut HashSet<Option<Key>>,
    ) -> Vec<&'a Listing> {
        let mut unwanted = Vec::new();
        for listing in file {
            let is_repeated = listing.is_in_own_pack() && packed.contains(&listing.key);
            let stays = !is_repeated && (is_wanted(listing) || listing.is_among(in_use));
            match listing.condition {
                Condition::Unreadable(_) => self.unreadable += 1,
                Condition::Sound(_) if stays => {
                    self.kept += 1;
                    self.in_use += usize::from(!is_wanted(listing));
                    packed.extend(listing.is_in_own_pack().then_some(listing.key));
                }
                Condition::Sound(_) | Condition::Damaged => unwanted.push(listing),
            }
        }
        unwanted
    }

    fn remove_from_pack(
        &mut self,
        path: &Path,
        unwanted: &[&Listing],
        dry_run: bool,
    ) -> Result<(), Error> {
        let keys = unwanted.iter().filter_map(|listing| listing.key).collect();
        let removed = if dry_run { Ok(()) } else { Pack::rewrite_without(path, &keys) };
        self.packed += removed.as_ref().map_or(0, |()| unwanted.len());
        let bytes = unwanted.iter().map(|listing| listing.bytes).sum();
        self.count(path, unwanted.len(), removed.map(|()| bytes))
    }

    /// Enters an attempt to remove so many `files`, which gives their size.
    fn count(&mut self, path: &Path, files: usize, removed: io::Result<u64>) -> Result<(), Error> {
        match removed {
            Ok(bytes) => (self.files, self.bytes) = (self.files + files, self.bytes + bytes),
            Err(error) if is_absence(&error) => {}
            Err(error) if error.kind() == ErrorKind::PermissionDenied => self.forbidden += files,
            Err(error)
                if matches!(
                    error.kind(),
                    ErrorKind::StorageFull | ErrorKind::QuotaExceeded | ErrorKind::FileTooLarge
                ) =>
            {
                self.without_room += files
            }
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
        let has_entries =
            |path: &PathBuf| file_name(path).len() == 2 || *path == self.packs_folder();
        // The packs come last, so that an entry that is being packed is not missed.
        let folders = within(self.folder()).into_iter().filter(has_entries);
        (folders.flat_map(within).collect(), closed)
    }

    /// The entries in a file.
    fn inspect(&self, path: PathBuf) -> Vec<Listing> {
        let file = Listing::new(path, Condition::Damaged);
        if !is_pack(&file.path) {
            return Vec::from_iter(file.key.and_then(|key| file.with(self.look_up_loose(key))));
        }
        match Pack::open(&file.path) {
            Ok(Some(pack)) => {
                let entry = |key| {
                    Listing { key: Some(key), bytes: 0, ..file.clone() }
                        .with(Found::of(key, pack.read(key)))
                };
                pack.keys().filter_map(entry).collect()
            }
            Ok(None) => vec![file],
            Err(error) if is_absence(&error) => Vec::new(),
            Err(error) => Vec::from_iter(file.with(Found::Unreadable(error))),
        }
    }

    /// Reads and checks every entry. Each is listed once, by a sound copy if it has one.
    pub fn list(&self) -> Vec<Listing> {
        let (mut listings, mut seen) = (self.list_after(Vec::new()), HashSet::new());
        // A run looks no further than an entry's own file.
        listings.sort_by_key(|listing| {
            (is_pack(&listing.path), is_pack(&listing.path) && !listing.is_sound())
        });
        listings.retain(|listing| listing.key.is_none_or(|key| seen.insert(key)));
        listings
    }

    /// Every copy of every entry, without reading again the files that an `earlier` listing found
    /// sound.
    fn list_after(&self, earlier: Vec<Listing>) -> Vec<Listing> {
        let files = earlier.chunk_by(|a, b| a.path == b.path);
        let known: HashMap<_, _> = files
            .filter(|file| file.iter().all(Listing::is_sound))
            .map(|file| (&file[0].path, file))
            .collect();
        let (files, closed) = self.files();
        let entries = |path: PathBuf| {
            known.get(&path).map_or_else(|| self.inspect(path), |known| known.to_vec())
        };
        files.into_par_iter().flat_map_iter(entries).chain(closed).collect()
    }

    /// The records among `listings` whose results are still there, and everything that they name. A
    /// colleague's results may be on a disk that we do not see.
    fn recorded(&self, listings: &[Listing]) -> HashSet<Key> {
        let records = listings.iter().filter(|listing| {
            listing.is_record()
                && (listing.other_user.is_some() || !record::is_orphan(&listing.headline))
        });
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
        let first_look = self.list_after(Vec::new());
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

        let (mut collected, mut packed) = (Collected::default(), HashSet::new());
        for file in listings.chunk_by(|a, b| a.path == b.path) {
            let unwanted = collected.sift(file, is_wanted, &in_use.keys, &mut packed);
            match unwanted[..] {
                [] => {}
                [first, ..] if is_pack(&first.path) && first.key.is_some() => {
                    collected.remove_from_pack(&first.path, &unwanted, dry_run)?;
                }
                [only, ..] if only.is_sound() => collected.remove(&only.path, dry_run)?,
                [only, ..] => self.remove_damaged(only, dry_run, &mut collected)?,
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
            Ok(Some(_claim)) if matches!(self.look_up_loose(key), Found::Damaged) => {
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
