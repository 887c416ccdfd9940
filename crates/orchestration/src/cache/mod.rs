//! A content-addressed store of finished work.
//!
//! An entry appears by a rename, so it is whole or absent, and its checksum covers its key, so
//! damage and misplacement both show. Locks only spare duplicated work; correctness needs none.

mod entry;
mod key;
mod record;
mod upkeep;

use std::collections::HashSet;
use std::fs::{self, File, TryLockError};
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use serde::Serialize;

use crate::Error;
pub(crate) use entry::{Entry, Header, Notes};
pub(crate) use key::Key;
pub(crate) use record::Record;
pub use upkeep::{Collected, Listing};

const TEMPORARY_PREFIX: &str = ".tmp";

/// A cache folder, which need not exist yet.
pub struct Cache {
    root: PathBuf,
    damaged: Mutex<HashSet<Key>>,
}

/// An exclusive lock, which ends with its process at the latest.
pub(crate) enum Lock {
    Held(File),
    /// The file system has no locks.
    Unsupported,
}

impl Lock {
    fn open(path: &Path) -> Result<File, Error> {
        let file = create_parent(path)
            .and_then(|()| File::options().create(true).append(true).read(true).open(path));
        file.map_err(|error| Error::io("create", path, error))
    }

    pub fn wait_for(path: &Path) -> Result<Self, Error> {
        let file = Self::open(path)?;
        Ok(if file.lock().is_ok() { Self::Held(file) } else { Self::Unsupported })
    }

    /// `None` if another process holds it.
    fn try_take(path: &Path) -> Result<Option<Self>, Error> {
        let file = Self::open(path)?;
        Ok(match file.try_lock() {
            Ok(()) => Some(Self::Held(file)),
            Err(TryLockError::WouldBlock) => None,
            Err(TryLockError::Error(_)) => Some(Self::Unsupported),
        })
    }
}

/// The right to compute one entry.
pub(crate) struct Claim {
    path: PathBuf,
    pub lock: Lock,
}

impl Drop for Claim {
    fn drop(&mut self) {
        // A process that opened the file just before this may compute the entry again. That is harmless.
        let _ = fs::remove_file(&self.path);
    }
}

fn create_parent(path: &Path) -> std::io::Result<()> {
    path.parent().map_or(Ok(()), fs::create_dir_all)
}

/// Makes a file so that it is either whole or as it was.
pub(crate) fn fill_atomically(
    path: &Path,
    fill: impl FnOnce(&mut File) -> Result<(), Error>,
) -> Result<(), Error> {
    let failed = |error| Error::io("write", path, error);
    create_parent(path).map_err(failed)?;
    // It is made like any other file, so that the umask decides who shares it.
    let made = tempfile::Builder::new()
        .prefix(TEMPORARY_PREFIX)
        .make_in(path.parent().unwrap_or(path), |path| File::create_new(path));
    let mut file = made.map_err(failed)?;
    fill(file.as_file_mut())?;
    file.persist(path).map(drop).map_err(|error| failed(error.error))
}

pub(crate) fn write_atomically(path: &Path, bytes: &[u8]) -> Result<(), Error> {
    fill_atomically(path, |file| {
        file.write_all(bytes).map_err(|error| Error::io("write", path, error))
    })
}

impl Cache {
    /// The cache in `root`.
    pub fn at(root: impl Into<PathBuf>) -> Self {
        Self { root: root.into(), damaged: Mutex::default() }
    }

    /// Each version of the format has a folder of its own.
    pub(crate) fn folder(&self) -> PathBuf {
        self.root.join(format!("v{}", entry::FORMAT_VERSION))
    }

    pub(crate) fn root(&self) -> &Path {
        &self.root
    }

    fn path(&self, key: Key) -> PathBuf {
        let name = key.to_string();
        self.folder().join(&name[..2]).join(name)
    }

    /// Whether there is a file for `key`, sound or not.
    pub(crate) fn has_file(&self, key: Key) -> bool {
        self.path(key).exists()
    }

    /// The entry, if it is there and sound.
    pub(crate) fn read(&self, key: Key) -> Option<Entry> {
        let entry = match fs::read(self.path(key)) {
            Err(error)
                if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) =>
            {
                return None;
            }
            bytes => bytes.ok().and_then(|bytes| Entry::decode(key, bytes)),
        };
        if entry.is_none() {
            tracing::warn!(%key, "damaged cache entry");
            self.damaged.lock().unwrap_or_else(PoisonError::into_inner).insert(key);
        }
        entry
    }

    fn lost(&self, key: Key) -> Error {
        let path = self.path(key);
        Error::System(format!(
            "the cache entry {} was removed or damaged during the run; run again to recompute it",
            path.display()
        ))
    }

    /// An entry that was there a moment ago.
    pub(crate) fn require(&self, key: Key) -> Result<Entry, Error> {
        self.read(key).ok_or_else(|| self.lost(key))
    }

    /// The body of such an entry.
    pub(crate) fn load<T: serde::de::DeserializeOwned>(&self, key: Key) -> Result<T, Error> {
        self.require(key)?.body().ok_or_else(|| self.lost(key))
    }

    pub(crate) fn write(
        &self,
        key: Key,
        header: &Header,
        body: &impl Serialize,
    ) -> Result<(), Error> {
        write_atomically(&self.path(key), &entry::encode(key, header, body))
    }

    pub(crate) fn remove(&self, key: Key) {
        let _ = fs::remove_file(self.path(key));
    }

    /// `None` if another process is computing `key`.
    pub(crate) fn claim(&self, key: Key) -> Result<Option<Claim>, Error> {
        let path = self.path(key).with_extension("lock");
        Ok(Lock::try_take(&path)?.map(|lock| Claim { path, lock }))
    }

    /// How many damaged entries have been met.
    pub(crate) fn damaged(&self) -> usize {
        self.damaged.lock().unwrap_or_else(PoisonError::into_inner).len()
    }
}
