//! A content-addressed store of finished work.
//!
//! An entry appears by a rename, so it is whole or absent, and its checksum covers its key, so
//! damage and misplacement both show. Locks only spare duplicated work; correctness needs none.

mod entry;
mod holding;
mod in_use;
mod key;
mod pack;
mod packing;
mod record;
mod upkeep;

use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use serde::Serialize;

use crate::Error;
use crate::disk::{self, Durability, Lock, sharing};
pub(crate) use entry::{Entry, Header, Notes};
use holding::Held;
pub(crate) use in_use::Lease;
pub(crate) use key::Key;
use packing::{Packs, Search};
pub(crate) use record::Record;
pub use upkeep::{Collected, Condition, Listing};

/// The kind of an entry that serves only until its unit of work is done.
pub(crate) const CHECKPOINT: &str = "checkpoint";

/// A cache folder, which need not exist yet.
pub struct Cache {
    root: PathBuf,
    unusable: Mutex<Unusable>,
    packs: Mutex<Packs>,
    held: Mutex<Held>,
}

/// The entries that were there when they were wanted, and could not be used.
#[derive(Default)]
pub(crate) struct Unusable {
    pub damaged: HashSet<Key>,
    pub unreadable: HashSet<Key>,
}

/// What the cache has under a key.
pub(crate) enum Found {
    Sound(Box<Entry>),
    Absent,
    /// It was read, and fails its checksum.
    Damaged,
    /// It may well be sound: most often it is private to another user.
    Unreadable(std::io::Error),
}

impl Found {
    fn of(key: Key, read: std::io::Result<Vec<u8>>) -> Self {
        match read {
            Ok(bytes) => {
                Entry::decode(key, bytes).map_or(Self::Damaged, |entry| Self::Sound(entry.into()))
            }
            Err(error) if disk::is_absence(&error) => Self::Absent,
            Err(error) => Self::Unreadable(error),
        }
    }
}

/// The right to compute one entry.
pub(crate) struct Claim {
    path: PathBuf,
    pub lock: Lock,
}

impl Drop for Claim {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.path);
    }
}

impl Cache {
    /// The cache in `root`.
    pub fn at(root: impl Into<PathBuf>) -> Self {
        Self {
            root: root.into(),
            unusable: Mutex::default(),
            packs: Mutex::default(),
            held: Mutex::default(),
        }
    }

    /// Each version of the format has a folder of its own.
    fn folder(&self) -> PathBuf {
        self.root.join(format!("v{}", entry::FORMAT_VERSION))
    }

    /// Whether anything has ever been stored here.
    pub(crate) fn exists(&self) -> bool {
        self.folder().is_dir()
    }

    /// Holds a folder for each user, and in that one for each batch of cluster jobs.
    pub(crate) fn batches_folder(&self) -> PathBuf {
        std::path::absolute(&self.root).unwrap_or_else(|_| self.root.clone()).join("slurm")
    }

    /// Makes a folder of the cache, open to the group if the cache is shared.
    pub(crate) fn create_folder(&self, folder: &Path) -> Result<(), Error> {
        sharing::create_folder(folder).map_err(|error| Error::io("create", folder, error))
    }

    /// Opens this user's folders to the group, in a cache that was filled before it was shared.
    pub(crate) fn share(&self) {
        sharing::share_folder(&self.batches_folder());
        sharing::share_folder(&self.root.join(in_use::FOLDER));
        if sharing::share_folder(&self.folder()) {
            for folder in upkeep::children(&self.folder()).unwrap_or_default() {
                sharing::share_folder(&folder);
            }
        }
    }

    fn path(&self, key: Key) -> PathBuf {
        let name = key.to_string();
        self.folder().join(&name[..2]).join(name)
    }

    /// Whether there is an entry for `key`, sound or not.
    pub(crate) fn has(&self, key: Key) -> bool {
        self.has_loose(key) || self.is_packed(key)
    }

    /// The same for an entry that is never packed, such as a checkpoint.
    pub(crate) fn has_loose(&self, key: Key) -> bool {
        self.path(key).exists()
    }

    pub(crate) fn look_up(&self, key: Key) -> Found {
        self.search(key, Search::Quick)
    }

    fn look_up_loose(&self, key: Key) -> Found {
        Found::of(key, fs::read(self.path(key)))
    }

    fn search(&self, key: Key, search: Search) -> Found {
        let loose = self.look_up_loose(key);
        if let Found::Sound(entry) = &loose {
            self.note_loose(key, &entry.header, entry.size());
            return loose;
        }
        match loose {
            Found::Absent => self.look_up_in_packs(key, search),
            unusable => unusable,
        }
    }

    /// The entry, if it is there and sound.
    pub(crate) fn read(&self, key: Key) -> Option<Entry> {
        match self.look_up(key) {
            Found::Sound(entry) => return Some(*entry),
            Found::Absent => {}
            Found::Damaged => {
                tracing::warn!(%key, "damaged cache entry");
                self.unusable().damaged.insert(key);
            }
            Found::Unreadable(error) => {
                tracing::warn!(%key, %error, "unreadable cache entry");
                self.unusable().unreadable.insert(key);
            }
        }
        None
    }

    fn lost(&self, key: Key, fate: &str) -> Error {
        Error::System(format!(
            "the cache entry {} {fate} during the run; run again to recompute it",
            self.path(key).display()
        ))
    }

    /// An entry that was there a moment ago.
    pub(crate) fn require(&self, key: Key) -> Result<Entry, Error> {
        match self.search(key, Search::Thorough) {
            Found::Sound(entry) => Ok(*entry),
            Found::Absent => Err(self.lost(key, "was removed")),
            Found::Damaged => Err(self.lost(key, "was damaged")),
            Found::Unreadable(error) => {
                Err(self.lost(key, &format!("became unreadable ({error})")))
            }
        }
    }

    /// The body of such an entry.
    pub(crate) fn load<T: serde::de::DeserializeOwned>(&self, key: Key) -> Result<T, Error> {
        self.require(key)?.body().ok_or_else(|| self.lost(key, "was damaged"))
    }

    pub(crate) fn write(
        &self,
        key: Key,
        header: &Header,
        body: &impl Serialize,
        durability: Durability,
    ) -> Result<(), Error> {
        let bytes = entry::encode(key, header, body);
        self.write_loose(key, &bytes, durability)?;
        self.note_loose(key, header, bytes.len());
        Ok(())
    }

    fn write_loose(&self, key: Key, bytes: &[u8], durability: Durability) -> Result<(), Error> {
        let path = self.path(key);
        self.create_folder(disk::folder_of(&path))?;
        disk::write_atomically(&path, durability, bytes)
    }

    /// Removes a loose entry.
    pub(crate) fn remove(&self, key: Key) {
        let _ = fs::remove_file(self.path(key));
    }

    /// `None` if another process is computing `key`.
    pub(crate) fn claim(&self, key: Key) -> Result<Option<Claim>, Error> {
        let path = self.path(key).with_extension("lock");
        self.create_folder(disk::folder_of(&path))?;
        Ok(Lock::try_take(&path)?.map(|lock| Claim { path, lock }))
    }

    pub(crate) fn unusable(&self) -> MutexGuard<'_, Unusable> {
        self.unusable.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
