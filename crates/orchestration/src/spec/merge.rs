//! How a stage's block, or a `--set`, overrides an inherited one.

use std::sync::Arc;

use super::validate::find_word;
use crate::input::{Entry, Node, Value};

/// Two ways to say the same thing; giving one drops the other.
const RIVALS: [(&str, &str); 9] = [
    ("u1", "sites"),
    ("level", "occupied"),
    ("bath", "leads"),
    ("kT", "beta"),
    ("lambda", "gamma"),
    ("trajectories", "target"),
    ("axes", "min"),
    ("axes", "max"),
    ("axes", "points"),
];

pub(super) fn are_rivals(a: &str, b: &str) -> bool {
    RIVALS.contains(&(a, b)) || RIVALS.contains(&(b, a))
}

type Merge = fn(&Arc<Node>, &Arc<Node>) -> Arc<Node>;

/// The maps within a block whose keys are overridden one by one too.
const NESTED: [(&str, Merge); 3] =
    [("orbitals", merge), ("sites", merge_each), ("tables", by_name)];

/// For a map of values by name: each of `over` replaces the one of its name.
fn by_name(base: &Arc<Node>, over: &Arc<Node>) -> Arc<Node> {
    match base.is_map() && over.is_map() {
        true => Node::new(Value::Map(with_entries(base, over.entries())), base.place.clone()),
        false => over.clone(),
    }
}

/// `base` with the keys of `over`. A new `kind` replaces the whole block.
pub(crate) fn merge(base: &Arc<Node>, over: &Arc<Node>) -> Arc<Node> {
    let kinds = [base, over].map(|node| node.get("kind").and_then(|kind| kind.text()));
    let new_kind = matches!(kinds, [Some(old), Some(new)] if find_word(new, [old]).is_none());
    if new_kind || !base.is_map() || !over.is_map() {
        return over.clone();
    }
    let mut entries = over.entries().to_vec();
    for (name, merge) in NESTED {
        for entry in entries.iter_mut().filter(|entry| entry.name() == name) {
            entry.node =
                base.entry(name).map_or(entry.node.clone(), |old| merge(&old.node, &entry.node));
        }
    }
    Node::new(Value::Map(with_keys(base, &entries)), base.place.clone())
}

/// For a map of blocks by name: each block of `over` is merged with the one of its name.
pub(crate) fn merge_each(base: &Arc<Node>, over: &Arc<Node>) -> Arc<Node> {
    if !base.is_map() || !over.is_map() {
        return over.clone();
    }
    let mut entries = over.entries().to_vec();
    for entry in &mut entries {
        entry.node = base
            .entry(entry.name())
            .map_or(entry.node.clone(), |old| merge(&old.node, &entry.node));
    }
    Node::new(Value::Map(with_entries(base, &entries)), base.place.clone())
}

/// The entries of a map, with `entries` in place of those of the same name.
pub(super) fn with_entries(base: &Node, entries: &[Entry]) -> Vec<Entry> {
    let replacement =
        |old: &Entry| entries.iter().find(|new| new.name() == old.name()).unwrap_or(old).clone();
    let added = entries.iter().filter(|new| base.entry(new.name()).is_none()).cloned();
    base.entries().iter().map(replacement).chain(added).collect()
}

/// The same for a block, where a new key also displaces an old key that is its rival.
pub(super) fn with_keys(base: &Node, entries: &[Entry]) -> Vec<Entry> {
    let is_displaced = |entry: &Entry| {
        base.entry(entry.name()).is_some()
            && entries.iter().any(|new| !new.node.is_null() && are_rivals(entry.name(), new.name()))
    };
    with_entries(base, entries).into_iter().filter(|entry| !is_displaced(entry)).collect()
}
