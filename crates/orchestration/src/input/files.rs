//! The files that a pipeline names.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

use super::{numpy, read_text};
use crate::Source;

pub(crate) const MAX_TABLE_BYTES: usize = 64 << 20;

/// Reads each file once, so that a whole plan sees one version of it.
pub(crate) struct Files {
    folder: PathBuf,
    read: Mutex<BTreeMap<String, Arc<Source>>>,
}

impl Files {
    /// Paths are relative to `folder`. Texts in `known` are used in place of the files.
    pub fn new(folder: PathBuf, known: &BTreeMap<String, String>) -> Self {
        let known = known.iter().map(|(name, text)| (name.clone(), Source::new(name, text)));
        Self { folder, read: Mutex::new(known.collect()) }
    }

    pub fn source(&self, name: &str) -> Result<Arc<Source>, String> {
        let mut read = self.read.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(source) = read.get(name) {
            return Ok(source.clone());
        }
        let path = self.folder.join(name);
        let text =
            numpy::read_as_text(&path).unwrap_or_else(|| read_text(&path, MAX_TABLE_BYTES))?;
        let source = Source::new(path.display().to_string(), text);
        read.insert(name.into(), source.clone());
        Ok(source)
    }

    /// The same, if it need not be read from the disk.
    pub fn given(&self, name: &str) -> Option<Arc<Source>> {
        self.read.lock().unwrap_or_else(PoisonError::into_inner).get(name).cloned()
    }

    /// Every text read so far, by the name that the pipeline gave.
    pub fn texts(&self) -> BTreeMap<String, String> {
        let read = self.read.lock().unwrap_or_else(PoisonError::into_inner);
        read.iter().map(|(name, source)| (name.clone(), source.text.clone())).collect()
    }
}
