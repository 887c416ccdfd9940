//! Moves the small entries of a large run into [packs](super::pack), and finds them there.
//!
//! Unless it is [held](super::holding), an entry is first written as a file of its own, so packing
//! changes nothing about locks and crashes. The file goes only when its pack is on the disk. A
//! reader looks for the file first, and so finds one or the other.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::io;
use std::path::PathBuf;
use std::sync::{Arc, MutexGuard, PoisonError};
use std::time::{Duration, Instant, SystemTime};

use super::pack::{Pack, is_pack};
use super::upkeep::children;
use super::{CHECKPOINT, Cache, Found, Header, Key, record};
use crate::disk::{is_absence, sharing};

pub(super) const ENTRIES_IN_A_PACK: usize = 2048;
/// A run that ends with fewer loose entries leaves them as they are.
pub(super) const FEWEST_ENTRIES: usize = 256;
pub(super) const LARGEST_ENTRY_BYTES: usize = 128 << 10;
/// A run misses most entries that it looks for, and cannot list the packs each time.
const LISTING_HOLDS_FOR: Duration = Duration::from_millis(200);

/// What one process knows of the packs.
#[derive(Default)]
pub(super) struct Packs {
    listed: Option<Instant>,
    known: Arc<BTreeMap<PathBuf, Arc<Pack>>>,
    /// Those whose index is damaged.
    damaged: BTreeSet<PathBuf>,
    /// The small loose entries that it has met. `None` unless it packs.
    waiting: Option<BTreeSet<Key>>,
}

/// How sure a reader must be that an entry is absent.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Search {
    /// It may miss one that another process has only just packed.
    Quick,
    Thorough,
}

impl Cache {
    /// The same cache, for a run that packs what it reads and writes.
    pub(crate) fn packing(self) -> Self {
        self.packs().waiting = Some(BTreeSet::new());
        self
    }

    pub(super) fn is_packing(&self) -> bool {
        self.packs().waiting.is_some()
    }

    fn packs(&self) -> MutexGuard<'_, Packs> {
        self.packs.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn packs_folder(&self) -> PathBuf {
        self.folder().join("packs")
    }

    fn known_packs(&self, search: Search) -> Arc<BTreeMap<PathBuf, Arc<Pack>>> {
        let mut packs = self.packs();
        let is_recent = packs.listed.is_some_and(|listed| listed.elapsed() < LISTING_HOLDS_FOR);
        if search == Search::Thorough || !is_recent {
            let mut known = BTreeMap::new();
            for path in children(&self.packs_folder())
                .unwrap_or_default()
                .into_iter()
                .filter(|path| is_pack(path))
            {
                let opened = match packs.known.get(&path) {
                    Some(pack) => Ok(Some(pack.clone())),
                    None => Pack::open(&path).map(|pack| pack.map(Arc::new)),
                };
                match opened {
                    Ok(Some(pack)) => known.extend([(path, pack)]),
                    Ok(None) => packs.damaged.extend([path]),
                    Err(error) => tracing::warn!(path = %path.display(), %error, "unreadable pack"),
                }
            }
            (packs.known, packs.listed) = (known.into(), Some(Instant::now()));
        }
        packs.known.clone()
    }

    pub(super) fn is_packed(&self, key: Key) -> bool {
        self.known_packs(Search::Quick).values().any(|pack| pack.has(key))
    }

    pub(super) fn look_up_in_packs(&self, key: Key, search: Search) -> Found {
        let best = match self.best_copy(key, Search::Quick) {
            sound @ Some(Found::Sound(_)) => sound,
            None if search == Search::Quick => None,
            // The packs may have been rewritten since they were listed.
            _ => self.best_copy(key, Search::Thorough),
        };
        best.unwrap_or(Found::Absent)
    }

    /// `None` if no pack lists the entry. A damaged copy in one pack may have a sound one in
    /// another.
    fn best_copy(&self, key: Key, search: Search) -> Option<Found> {
        let mut best = None;
        for pack in self.known_packs(search).values().filter(|pack| pack.has(key)) {
            match Found::of(key, pack.read(key)) {
                sound @ Found::Sound(_) => return Some(sound),
                Found::Absent => best = best.or(Some(Found::Absent)),
                unusable => best = Some(unusable),
            }
        }
        best
    }

    /// Takes note of a sound loose entry, and makes a pack if there are now enough.
    pub(super) fn note_loose(&self, key: Key, header: &Header, bytes: usize) {
        let may_change = [record::KIND, CHECKPOINT].contains(&header.kind.as_str());
        if !may_change && bytes <= LARGEST_ENTRY_BYTES {
            self.note_packable(key);
        }
    }

    pub(super) fn note_packable(&self, key: Key) {
        let mut packs = self.packs();
        let Some(waiting) = packs.waiting.as_mut() else { return };
        if waiting.insert(key) && waiting.len() >= ENTRIES_IN_A_PACK {
            let keys = std::mem::take(waiting);
            drop(packs);
            self.pack(keys);
        }
    }

    /// The packs that have been found with a damaged index.
    pub(crate) fn damaged_packs(&self) -> usize {
        self.packs().damaged.len()
    }

    /// Packs what is left at the end of a run, and removes the packs that nobody can use.
    pub(crate) fn finish_packing(&self) {
        let mut packs = self.packs();
        let (waiting, damaged) = (packs.waiting.take(), std::mem::take(&mut packs.damaged));
        drop(packs);
        for path in damaged.iter().filter(|path| matches!(Pack::open(path), Ok(None))) {
            let _ = fs::remove_file(path);
        }
        if let Some(keys) = waiting.filter(|keys| keys.len() >= FEWEST_ENTRIES) {
            self.pack(keys);
        }
    }

    /// See [`Pack::write`].
    pub(super) fn write_pack(
        &self,
        written: SystemTime,
        entries: impl Iterator<Item = io::Result<(Key, Vec<u8>)>>,
    ) -> io::Result<Pack> {
        self.create_folder(&self.packs_folder()).map_err(io::Error::other)?;
        let pack = Pack::write(&self.packs_folder(), written, entries)?;
        self.known_packs(Search::Thorough);
        Ok(pack)
    }

    /// If this fails, as in a read-only cache, the entries simply stay loose.
    fn pack(&self, mut keys: BTreeSet<Key>) {
        // A pack might be closed to a colleague who can read their own files.
        let own = |key: Key| {
            fs::metadata(self.path(key)).ok().filter(|file| sharing::other_owner(file).is_none())
        };
        let mut youngest = SystemTime::UNIX_EPOCH;
        keys.retain(|&key| {
            let written = own(key).and_then(|file| file.modified().ok());
            written.inspect(|&written| youngest = youngest.max(written)).is_some()
        });
        if keys.len() < FEWEST_ENTRIES {
            return;
        }
        let read = |&key: &Key| match fs::read(self.path(key)) {
            Err(error) if is_absence(&error) => None,
            bytes => Some(bytes.map(|bytes| (key, bytes))),
        };
        match self.write_pack(youngest, keys.iter().filter_map(read)) {
            Ok(pack) => pack.keys().for_each(|key| self.remove(key)),
            Err(error) => {
                tracing::info!(%error, "the cache's entries stay loose");
                self.packs().waiting = None;
            }
        }
    }
}
