//! Checks a tree's structure against the schema.

use std::sync::Arc;

use holstein_physics::units::BASES;

use super::schema::{Block, Kind, Shape};

use crate::Fault;
use crate::error::suggest;
use crate::input::{Entry, Node, Value};

/// Matches a word of a fixed vocabulary, in any case and with `-` for `_`.
pub(crate) fn find_word<'a>(text: &str, words: impl IntoIterator<Item = &'a str>) -> Option<usize> {
    let fold = |byte: u8| if byte == b'-' { b'_' } else { byte.to_ascii_lowercase() };
    words.into_iter().position(|word| word.bytes().map(fold).eq(text.bytes().map(fold)))
}

pub(crate) fn flag(text: &str) -> Option<bool> {
    find_word(text, ["false", "true", "no", "yes", "off", "on"]).map(|index| index % 2 == 1)
}

/// Gives a text such as "`grid` or `hermite`".
pub(crate) fn one_of<'a>(words: impl IntoIterator<Item = &'a str>) -> String {
    let mut quoted: Vec<_> = words.into_iter().map(|word| format!("`{word}`")).collect();
    let last = quoted.pop().unwrap_or_default();
    if quoted.is_empty() { last } else { format!("{} or {last}", quoted.join(", ")) }
}

/// Drops the keys that are there only to carry an anchor.
pub(super) fn without_anchor_holders(root: &Node, block: &Block) -> Arc<Node> {
    fn has_anchor(node: &Node) -> bool {
        node.anchored || node.children().any(|child| has_anchor(child))
    }
    let known = || block.keys(None).map(|key| key.name).filter(|name| *name != "units");
    // Figures have long shared their own `units` through such a key.
    let is_units = |Entry { key, node, .. }: &Entry| {
        key == "units"
            && node.is_map()
            && node.entries().iter().all(|own| BASES.contains(&&*own.key))
    };
    // A near miss of a key that is absent is more likely a misspelling.
    let is_meant = |key: &str| {
        known().any(|name| name == key)
            || holstein_formula::nearest(key, known().filter(|name| root.entry(name).is_none()))
                .is_some()
    };
    let holds =
        |entry: &Entry| has_anchor(&entry.node) && !is_meant(&entry.key) && !is_units(entry);
    Node::new(
        Value::Map(root.entries().iter().filter(|entry| !holds(entry)).cloned().collect()),
        root.place.clone(),
    )
}

pub(super) fn fits(node: &Node, shape: &Shape) -> bool {
    match shape {
        Shape::Either(shapes) => shapes.iter().any(|shape| fits(node, shape)),
        Shape::List(_) => node.is_list(),
        Shape::Named(_) | Shape::Block(_) => node.is_map(),
        _ => node.text().is_some(),
    }
}

pub(super) fn expectation(shape: &Shape) -> String {
    match shape {
        Shape::Number => "a number or formula".into(),
        Shape::Text => "text".into(),
        Shape::Stage => "the name of a stage".into(),
        Shape::Flag => "`true` or `false`".into(),
        Shape::Choice(words) => one_of(words()),
        Shape::List(_) => "a list".into(),
        Shape::Named(_) | Shape::Block(_) => "a map".into(),
        Shape::Either(shapes) => shapes.iter().map(expectation).collect::<Vec<_>>().join(", or "),
    }
}

/// Reports every fault of `node`, which is the value of the key `name`.
pub(crate) fn validate(node: &Arc<Node>, shape: &Shape, name: &str, faults: &mut Vec<Fault>) {
    let text = node.text().unwrap_or_default();
    let problem = match shape {
        Shape::Block(block) if !node.is_map() => {
            let example =
                match (block.kinds)().iter().find(|kind| find_word(text, [kind.name]).is_some()) {
                    Some(kind) => format!("kind: {}", kind.name),
                    None => format!(
                        "{}: …",
                        block
                            .keys(None)
                            .next()
                            .filter(|_| (block.kinds)().is_empty())
                            .map_or("kind", |key| key.name)
                    ),
                };
            format!("`{name}` must be a map; write it as `{{{example}}}`")
        }
        _ if !fits(node, shape) => format!("`{name}` must be {}", expectation(shape)),
        Shape::Flag if flag(text).is_none() => format!("`{name}` must be {}", expectation(shape)),
        Shape::Choice(words) if find_word(text, words()).is_none() => {
            format!("`{text}` is not a known `{name}`; {}", suggest(text, words()))
        }
        Shape::Either(shapes) => {
            return shapes
                .iter()
                .filter(|shape| fits(node, shape))
                .take(1)
                .for_each(|shape| validate(node, shape, name, faults));
        }
        Shape::List(shape) => {
            return node.items().iter().for_each(|item| validate(item, shape, name, faults));
        }
        Shape::Named(shape) => {
            return node.entries().iter().for_each(|entry| validate_entry(entry, shape, faults));
        }
        Shape::Block(block) => return validate_block(node, block, name, faults),
        _ => return,
    };
    faults.push(node.place.fault(problem));
}

/// The remedy for a key that was not meant as one.
fn slip(entry: &Entry) -> Option<String> {
    let key = &entry.key;
    if !entry.node.is_null() {
        None
    } else if key.contains([':', '=']) {
        Some(format!("`{key}` has no value; write `key: value`, with a space after the colon"))
    } else if entry.place.source.text[..entry.place.bytes.start].trim_end().ends_with(',') {
        Some(format!(
            "`{key}` has no value; inside {{ }} a comma ends a value, so quote a formula that has \
             one, and write decimals with a point"
        ))
    } else {
        None
    }
}

fn validate_entry(entry: &Entry, shape: &Shape, faults: &mut Vec<Fault>) {
    match slip(entry) {
        Some(message) if !holstein_formula::is_name(&entry.key) => {
            faults.push(entry.place.fault(message))
        }
        _ if entry.node.is_null() => {}
        _ => validate(&entry.node, shape, &entry.key, faults),
    }
}

fn has_word(shape: &Shape, word: &str) -> bool {
    matches!(shape, Shape::Choice(words) if find_word(word, words()).is_some())
}

fn validate_block(node: &Node, block: &Block, owner: &str, faults: &mut Vec<Fault>) {
    let kinds = (block.kinds)();
    let kind_node = node.get("kind").filter(|_| !kinds.is_empty());
    let word = kind_node.map(|kind| kind.text().unwrap_or_default());
    let kind = word
        .and_then(|word| find_word(word, kinds.iter().map(|kind| kind.name)))
        .map(|index| kinds[index]);
    if let (Some(kind_node), Some(word), None) = (kind_node, word, kind) {
        let advice = suggest(word, kinds.iter().map(|kind| kind.name));
        return faults.push(
            kind_node.place.fault(format!("`{word}` is not a kind of {}; {advice}", block.name)),
        );
    }
    // Without a kind, the block may be completed elsewhere, so any kind's keys will do.
    let possible: Vec<_> = if kind.is_some() || kinds.is_empty() {
        vec![kind]
    } else {
        kinds.iter().copied().map(Some).collect()
    };
    let keys = || possible.iter().flat_map(|&kind| block.keys(kind));
    for entry in node.entries().iter().filter(|entry| entry.key != "kind" || kinds.is_empty()) {
        let name = entry.name();
        let owners: Vec<_> = kinds
            .iter()
            .filter(|kind| block.keys(Some(**kind)).any(|key| key.name == name))
            .map(|kind| kind.name)
            .collect();
        let mut names: Vec<&str> = Vec::new();
        for candidate in keys().map(|key| key.name).chain(kinds.first().map(|_| "kind")) {
            names.extend(Some(candidate).filter(|candidate| !names.contains(candidate)));
        }
        let message = match (keys().find(|key| key.name == name), kind) {
            _ if name != entry.key && node.entries().iter().any(|other| other.key == name) => {
                format!("duplicate key: `{}` is `{name}`; remove one of the two", entry.key)
            }
            (Some(key), _) => {
                let word = entry.node.text().unwrap_or_default();
                let takes_word = |kind: &&Kind| {
                    block
                        .keys(Some(**kind))
                        .any(|key| key.name == name && has_word(&key.shape, word))
                };
                let other = kinds.iter().find(takes_word).filter(|_| !has_word(&key.shape, word));
                match (other, kind, &key.shape) {
                    (Some(other), Some(kind), Shape::Choice(words)) => format!(
                        "`{word}` is not a known `{name}` of the kind `{}`, and belongs to `kind: \
                         {}`; {}",
                        kind.name,
                        other.name,
                        suggest(word, words())
                    ),
                    (Some(_), None, _) => continue,
                    _ => {
                        validate_entry(entry, &key.shape, faults);
                        continue;
                    }
                }
            }
            (None, Some(kind)) if !owners.is_empty() => {
                format!(
                    "`{name}` does not apply to the kind `{}`, only to {}; remove it",
                    kind.name,
                    one_of(owners.iter().copied())
                )
            }
            _ => slip(entry).unwrap_or_else(|| {
                let within =
                    if owner.is_empty() { "the pipeline".into() } else { format!("`{owner}`") };
                format!(
                    "unknown key `{}` in {within}; {}",
                    entry.key,
                    suggest(name, names.iter().copied())
                )
            }),
        };
        faults.push(entry.place.fault(message));
    }
}
