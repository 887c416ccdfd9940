//! What the last run into a results folder asked for. `plan` explains changes against it, and
//! `cache gc` keeps what it names.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::{Cache, Header, Key};
use crate::disk::Durability;

pub(super) const KIND: &str = "record";

#[derive(Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Record {
    /// For each stage's name, the label and key of each instance.
    pub stages: Vec<(String, Vec<(String, Key)>)>,
    /// Every task, and every owner of chunks.
    pub keys: Vec<Key>,
}

fn key_for(out: &Path) -> Key {
    let out = std::path::absolute(out).unwrap_or_else(|_| out.into());
    Key::of(&(
        KIND,
        out.components().collect::<std::path::PathBuf>().as_os_str().as_encoded_bytes(),
    ))
}

impl Record {
    pub fn load(cache: &Cache, out: &Path) -> Self {
        cache.read(key_for(out)).and_then(|entry| entry.body()).unwrap_or_default()
    }

    /// A failure is let pass, so that a read-only cache can still serve a run.
    pub fn save(&self, cache: &Cache, out: &Path) {
        if *self != Self::load(cache, out) {
            let header = Header { kind: KIND.into(), ..Header::default() };
            let _ = cache.write(key_for(out), &header, self, Durability::Lasting);
        }
    }
}
