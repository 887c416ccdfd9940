//! A block of a pipeline that has been opened for reading.

use std::sync::Arc;

use super::merge::are_rivals;
use super::schema::{Block, Key, Kind, Shape};
use crate::input::{Entry, Node};
use crate::{Fault, Place};

/// A block of a known kind. It shows which keys are there; their values come through a `Reader`.
#[derive(Clone)]
pub(crate) struct Fields {
    pub node: Arc<Node>,
    /// Where a missing key is reported.
    pub place: Place,
    block: &'static Block,
    kind: Option<Kind>,
    /// The start of its settings' paths, with a dot unless it is empty.
    prefix: String,
}

impl Fields {
    /// Its settings go under `path`.
    pub fn new(node: &Arc<Node>, place: &Place, block: &'static Block, path: &str) -> Self {
        let prefix = if path.is_empty() { String::new() } else { format!("{path}.") };
        Self { node: node.clone(), place: place.clone(), block, kind: None, prefix }
    }

    pub fn of_kind(self, kind: Kind) -> Self {
        Self { kind: Some(kind), ..self }
    }

    /// The function that reads this block, from the table that declares the block's kinds.
    pub fn reading<Read: Copy>(&self, kinds: &[Kind<Read>]) -> Read {
        let found = kinds.iter().find(|known| Some(known.name) == self.kind.map(|kind| kind.name));
        found.expect("a block is read with its own table of kinds").read
    }

    pub fn has(&self, key: &str) -> bool {
        self.node.get(key).is_some()
    }

    pub fn path(&self, key: &str) -> String {
        [&self.prefix, key].concat()
    }

    /// The key's value if it is there, or else the block.
    pub fn place_of(&self, key: &str) -> &Place {
        self.node.get(key).map_or(&self.place, |node| &node.place)
    }

    pub fn names_a_stage(&self, key: &str) -> bool {
        self.declaration(key).is_some_and(|declared| matches!(declared.shape, Shape::Stage))
    }

    pub(super) fn declaration(&self, key: &str) -> Option<&'static Key> {
        self.block.keys(self.kind).find(|declared| declared.name == key)
    }

    /// What messages call the block, like "`bath.orbitals`" or "this panel".
    pub(super) fn subject(&self) -> String {
        let path = self.prefix.trim_end_matches('.');
        if path.is_empty() || path.ends_with(|letter: char| letter.is_ascii_digit()) {
            format!("this {}", self.block.name)
        } else {
            format!("`{path}`")
        }
    }

    /// The fault of leaving out `key`. There is none if it is misspelt, which has been reported
    /// already.
    pub(super) fn missing(&self, key: &str) -> Option<Fault> {
        let known = || self.block.keys(self.kind).map(|declared| declared.name);
        let is_unknown = |entry: &&Entry| {
            !entry.node.is_null() && known().chain(["kind"]).all(|name| name != entry.name())
        };
        let mut unknown = self.node.entries().iter().filter(is_unknown);
        if unknown.any(|entry| holstein_formula::nearest(&entry.key, known()) == Some(key)) {
            return None;
        }
        let meaning = self.declaration(key).map(|key| format!(", which gives {}", key.meaning()));
        let mut message =
            format!("{} needs the key `{key}`{}", self.subject(), meaning.unwrap_or_default());
        if let Some(rival) = known().find(|other| are_rivals(key, other)) {
            message += &format!("; `{rival}` may be given in its place");
        }
        Some(self.place.fault(message))
    }
}
