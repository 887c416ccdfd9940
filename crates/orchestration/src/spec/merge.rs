//! How a stage's block, or a `--set`, overrides an inherited one.

use std::sync::Arc;

use super::find_word;
use crate::input::{Entry, Node, Value};

/// Two ways to say the same thing; giving one drops the other.
const RIVALS: [(&str, &str); 6] = [
    ("kT", "beta"),
    ("lambda", "gamma"),
    ("trajectories", "target"),
    ("axes", "min"),
    ("axes", "max"),
    ("axes", "points"),
];

/// The one block within a block, whose keys are overridden one by one too.
const NESTED: &str = "orbitals";

/// `base` with the keys of `over`. A new `kind` replaces the whole block.
pub(crate) fn merge(base: &Arc<Node>, over: &Arc<Node>) -> Arc<Node> {
    let kinds = [base, over].map(|node| node.get("kind").and_then(|kind| kind.text()));
    let new_kind = matches!(kinds, [Some(old), Some(new)] if find_word(new, [old]).is_none());
    if new_kind || !base.is_map() || !over.is_map() {
        return over.clone();
    }
    let mut entries = over.entries().to_vec();
    for entry in entries.iter_mut().filter(|entry| entry.name() == NESTED) {
        entry.node =
            base.entry(NESTED).map_or(entry.node.clone(), |old| merge(&old.node, &entry.node));
    }
    Node::new(Value::Map(with_entries(base, &entries, true)), base.place.clone())
}

/// The entries of `base`, with `entries` in place of those of the same name and, in a block, their rivals.
pub(super) fn with_entries(base: &Node, entries: &[Entry], displace_rivals: bool) -> Vec<Entry> {
    let rivals = |a: &str, b: &str| {
        displace_rivals && (RIVALS.contains(&(a, b)) || RIVALS.contains(&(b, a)))
    };
    let displaced = |old: &Entry| {
        entries.iter().any(|new| !new.node.is_null() && rivals(old.name(), new.name()))
    };
    let replacement =
        |old: &Entry| entries.iter().find(|new| new.name() == old.name()).unwrap_or(old).clone();
    let kept = base.entries().iter().filter(|old| !displaced(old)).map(replacement);
    kept.chain(entries.iter().filter(|new| base.entry(new.name()).is_none()).cloned()).collect()
}
