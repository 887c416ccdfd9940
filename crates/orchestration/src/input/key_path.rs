//! Names a place by its keys, for callers that made the pipeline's text and never saw its lines.

use std::ops::Range;

use super::{Node, Value, parse};
use crate::Place;

impl Place {
    /// The path of the key that stands here, such as `stages.plot.panels.0.of`.
    pub fn key(&self) -> Option<String> {
        let mut path = vec![self.source.key.clone()?];
        if let Ok(root) = parse(&self.source, &mut Vec::new()) {
            let is_same = |bytes: &Range<usize>| *bytes == self.bytes;
            // A fault within a formula covers only a part of its value.
            let encloses = |bytes: &Range<usize>| {
                bytes.start <= self.bytes.start && self.bytes.end <= bytes.end
            };
            path.extend(
                find(&root, &is_same).or_else(|| find(&root, &encloses)).unwrap_or_default(),
            );
        }
        path.retain(|part| !part.is_empty());
        (!path.is_empty()).then(|| path.join("."))
    }
}

/// The keys and indices that lead from `node` to the first key or value whose bytes are sought.
fn find(node: &Node, is_sought: &dyn Fn(&Range<usize>) -> bool) -> Option<Vec<String>> {
    let below = |name: String, rest: Vec<String>| [vec![name], rest].concat();
    let within = match &node.value {
        Value::Map(entries) => entries.iter().find_map(|entry| {
            let rest = if is_sought(&entry.place.bytes) {
                Vec::new()
            } else {
                find(&entry.node, is_sought)?
            };
            Some(below(entry.key.clone(), rest))
        }),
        Value::List(items) => (items.iter().enumerate())
            .find_map(|(index, item)| Some(below(index.to_string(), find(item, is_sought)?))),
        Value::Null | Value::Text(_) => None,
    };
    within.or_else(|| is_sought(&node.place.bytes).then(Vec::new))
}
