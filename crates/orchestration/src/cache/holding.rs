//! Gathers the entries of a round of very many quick tasks in memory, and writes them as packs.
//!
//! A file and a lock for each would take longer than the tasks do. A crash costs no more work than
//! lies between two checkpoints.

use std::collections::BTreeMap;
use std::sync::{MutexGuard, PoisonError};
use std::time::{Duration, Instant, SystemTime};

use serde::Serialize;

use super::packing::{ENTRIES_IN_A_PACK, FEWEST_ENTRIES, LARGEST_ENTRY_BYTES};
use super::{Cache, Header, Key, entry};
use crate::Error;
use crate::disk::Durability;

#[derive(Default)]
pub(super) struct Held {
    entries: BTreeMap<Key, Vec<u8>>,
    since: Option<Instant>,
}

impl Cache {
    fn held(&self) -> MutexGuard<'_, Held> {
        self.held.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Whether so many quick `tasks` are better held than written one by one.
    pub(crate) fn should_hold(&self, tasks: usize) -> bool {
        tasks >= ENTRIES_IN_A_PACK && self.is_packing()
    }

    /// Writes an entry with the others, once they fill a pack or have waited for the `longest`
    /// time. Nobody can read it before the next [`Self::write_held`].
    pub(crate) fn hold(
        &self,
        key: Key,
        header: &Header,
        body: &impl Serialize,
        longest: Duration,
    ) -> Result<(), Error> {
        let bytes = entry::encode(key, header, body);
        // A file that could not be used would hide the entry in a pack.
        if bytes.len() > LARGEST_ENTRY_BYTES || self.has_loose(key) {
            return self.write_loose(key, &bytes, Durability::Replaceable);
        }
        let mut held = self.held();
        held.entries.insert(key, bytes);
        let is_old = held.since.get_or_insert_with(Instant::now).elapsed() >= longest;
        let is_due = is_old || held.entries.len() >= ENTRIES_IN_A_PACK;
        let due = is_due.then(|| std::mem::take(&mut *held));
        drop(held);
        due.map_or(Ok(()), |due| self.write_all(due))
    }

    pub(crate) fn write_held(&self) -> Result<(), Error> {
        let held = std::mem::take(&mut *self.held());
        self.write_all(held)
    }

    /// If no pack can be written, the entries become files, which also names the cause.
    fn write_all(&self, Held { entries, .. }: Held) -> Result<(), Error> {
        let each = entries.iter().map(|(&key, bytes)| Ok((key, bytes.clone())));
        if entries.len() >= FEWEST_ENTRIES && self.write_pack(SystemTime::now(), each).is_ok() {
            return Ok(());
        }
        entries.iter().try_for_each(|(&key, bytes)| {
            self.write_loose(key, bytes, Durability::Replaceable)?;
            self.note_packable(key);
            Ok(())
        })
    }
}
