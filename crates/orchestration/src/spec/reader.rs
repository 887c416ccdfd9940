//! Reads typed values at one point of the sweep, recording each and collecting every fault.

use std::sync::Arc;

use holstein_formula::Function;

use super::blocks::TableReading;
use super::schema::{Block, Kind, Shape};
use super::sweep::round_up;
use super::validate::flag;
use super::{Setting, Settings, Spec, Uses, find_word};
use crate::input::{Entry, Node, Value};
use crate::{Fault, Place};

/// The largest whole number that a formula gives exactly.
const MAX_WHOLE: f64 = (1u64 << 53) as f64;

/// A block of a known kind, ready to be read.
pub(crate) struct Fields {
    pub node: Arc<Node>,
    /// Where a missing key is reported.
    pub place: Place,
    block: &'static Block,
    kind: Option<&'static Kind>,
    /// The start of its settings' paths, with a dot unless it is empty.
    prefix: String,
}

impl Fields {
    pub fn kind(&self) -> &'static str {
        self.kind.map_or("", |kind| kind.name)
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
}

/// A method gives `None` only if there is a fault, here or from [`validate`](super::validate).
pub(crate) struct Reader<'a> {
    pub spec: &'a Spec,
    values: Vec<f64>,
    pub settings: Settings,
    pub faults: Vec<Fault>,
    pub tables: Vec<TableReading>,
}

impl<'a> Reader<'a> {
    pub fn new(spec: &'a Spec, point: usize) -> Result<Self, Fault> {
        let values = spec.params.values_at(&spec.sweep.points[point])?;
        Ok(Self {
            spec,
            values,
            settings: Settings::default(),
            faults: Vec::new(),
            tables: Vec::new(),
        })
    }

    pub fn refuse<T>(&mut self, place: &Place, message: impl Into<String>) -> Option<T> {
        self.faults.push(place.fault(message));
        None
    }

    pub fn accept<T>(&mut self, result: Result<T, Fault>) -> Option<T> {
        result.map_err(|fault| self.faults.push(fault)).ok()
    }

    /// Faults `key` if it is given although it would have no effect.
    pub fn forbid(&mut self, fields: &Fields, key: &str, reason: &str) {
        if let Some(entry) = fields.node.entry(key).filter(|entry| !entry.node.is_null()) {
            self.faults
                .push(entry.place.fault(format!("`{key}` does not apply {reason}; remove it")));
        }
    }

    /// Opens `node` as a block whose settings go under `path`.
    pub fn open(
        &mut self,
        node: &Arc<Node>,
        place: &Place,
        block: &'static Block,
        path: &str,
    ) -> Option<Fields> {
        let prefix = if path.is_empty() { String::new() } else { format!("{path}.") };
        let mut fields =
            Fields { node: node.clone(), place: place.clone(), block, kind: None, prefix };
        let kinds = (block.kinds)();
        if !kinds.is_empty() && node.is_map() {
            let names = || kinds.iter().map(|kind| kind.name);
            let Some(word) = node.get("kind") else {
                return self.refuse(
                    place,
                    format!(
                        "this {} needs a `kind`: {}",
                        block.name,
                        names().collect::<Vec<_>>().join(", ")
                    ),
                );
            };
            word.mark_read();
            fields.kind = Some(kinds[find_word(word.text()?, names())?]);
            self.settings.record(
                fields.path("kind"),
                Setting::Text(fields.kind().into()),
                Uses::NONE,
            );
        }
        node.is_map().then_some(fields)
    }

    /// Opens the block that is the value of `key`.
    pub fn block(&mut self, fields: &Fields, key: &str, block: &'static Block) -> Option<Fields> {
        let node = self.node(fields, key)?;
        let place = fields.node.entry(key).map_or(&node.place, |entry| &entry.place);
        self.open(&node, place, block, &fields.path(key))
    }

    /// The value of `key`, or its default.
    pub fn node(&mut self, fields: &Fields, key: &str) -> Option<Arc<Node>> {
        if let Some(node) = fields.node.get(key) {
            return Some(node.clone());
        }
        let declared = fields.block.keys(fields.kind).find(|declared| declared.name == key);
        if let Some(default) = declared.and_then(|declared| declared.default) {
            return Some(Node::new(Value::Text(default.into()), fields.place.clone()));
        }
        // A misspelling has been reported already.
        let known = || fields.block.keys(fields.kind).map(|declared| declared.name);
        let is_unknown = |entry: &&Entry| {
            !entry.node.is_null() && known().chain(["kind"]).all(|name| name != entry.name())
        };
        let mut unknown = fields.node.entries().iter().filter(is_unknown);
        if unknown.any(|entry| holstein_formula::nearest(&entry.key, known()) == Some(key)) {
            return None;
        }
        let doc = declared.map_or("", |declared| declared.doc);
        self.refuse(
            &fields.place,
            format!("this {} needs the key `{key}`. {doc}", fields.block.name),
        )
    }

    /// A number that is not recorded.
    pub fn evaluate(&mut self, node: &Node) -> Option<(f64, Uses)> {
        node.mark_read();
        node.text()?;
        self.accept(self.spec.params.number(node, &self.values))
    }

    /// A formula of `variables` that is not recorded.
    pub fn bind(&mut self, node: &Node, variables: &[&str]) -> Option<(Function, Uses)> {
        node.mark_read();
        node.text()?;
        self.accept(self.spec.params.function(node, variables, &self.values))
    }

    pub fn number_at(&mut self, node: &Node, path: String) -> Option<f64> {
        let (value, uses) = self.evaluate(node)?;
        self.settings.record(path, Setting::Number(value), uses);
        Some(value)
    }

    pub fn number(&mut self, fields: &Fields, key: &str) -> Option<f64> {
        let node = self.node(fields, key)?;
        self.number_at(&node, fields.path(key))
    }

    /// `Some(None)` if the key is absent.
    pub fn optional<T>(
        &mut self,
        fields: &Fields,
        key: &str,
        read: impl FnOnce(&mut Self, &Fields, &str) -> Option<T>,
    ) -> Option<Option<T>> {
        if fields.has(key) { read(self, fields, key).map(Some) } else { Some(None) }
    }

    /// A number that is 0 or more.
    pub fn size(&mut self, fields: &Fields, key: &str) -> Option<f64> {
        let value = self.number(fields, key)?;
        if value < 0.0 {
            self.refuse(fields.place_of(key), format!("`{key}` must be 0 or more, but is {value}"))
        } else {
            Some(value)
        }
    }

    /// A list of numbers, or one alone.
    pub fn numbers(&mut self, fields: &Fields, key: &str) -> Option<Vec<f64>> {
        let node = self.node(fields, key)?;
        node.mark_read();
        let evaluated: Vec<_> = node.items().iter().map(|item| self.evaluate(item)).collect();
        let (values, uses): (Vec<f64>, Vec<Uses>) =
            evaluated.into_iter().collect::<Option<Vec<_>>>()?.into_iter().unzip();
        self.settings.record(
            fields.path(key),
            Setting::Numbers(values.clone()),
            uses.into_iter().fold(Uses::NONE, |a, b| a | b),
        );
        Some(values)
    }

    /// A number of things from 1 to `most`. A fraction is rounded up.
    pub fn count(&mut self, fields: &Fields, key: &str, most: u64) -> Option<u64> {
        let node = self.node(fields, key)?;
        let (value, uses) = self.evaluate(&node)?;
        if !(1.0..=most as f64).contains(&round_up(value)) {
            return self
                .refuse(&node.place, format!("`{key}` must be from 1 to {most}, but is {value}"));
        }
        self.settings.record(fields.path(key), Setting::Whole(round_up(value) as u64), uses);
        Some(round_up(value) as u64)
    }

    /// A whole number from 0, such as a seed or an index, that is not recorded.
    pub fn evaluate_whole(&mut self, node: &Node) -> Option<(u64, Uses)> {
        let (value, uses) = self.evaluate(node)?;
        match node.text()?.parse() {
            Ok(exact) => Some((exact, uses)),
            Err(_)
                if (0.0..=MAX_WHOLE).contains(&value) && (value - value.round()).abs() <= 1e-9 =>
            {
                Some((value.round() as u64, uses))
            }
            Err(_) => self.refuse(
                &node.place,
                match value > MAX_WHOLE {
                    true => {
                        format!("this must be a whole number up to {}, but is {value:e}", u64::MAX)
                    }
                    false => format!("this must be a whole number, 0 or more, but is {value}"),
                },
            ),
        }
    }

    pub fn whole(&mut self, fields: &Fields, key: &str) -> Option<u64> {
        let node = self.node(fields, key)?;
        let (value, uses) = self.evaluate_whole(&node)?;
        self.settings.record(fields.path(key), Setting::Whole(value), uses);
        Some(value)
    }

    /// Text that is not recorded.
    pub fn word(&mut self, fields: &Fields, key: &str) -> Option<String> {
        let node = self.node(fields, key)?;
        node.mark_read();
        node.text().map(String::from)
    }

    pub fn text(&mut self, fields: &Fields, key: &str) -> Option<String> {
        let text = self.word(fields, key)?;
        self.settings.record(fields.path(key), Setting::Text(text.clone()), Uses::NONE);
        Some(text)
    }

    /// Only `true` is recorded, so that adding a flag to the format changes no key.
    pub fn flag(&mut self, fields: &Fields, key: &str) -> Option<bool> {
        let value = flag(&self.word(fields, key)?)?;
        if value {
            self.settings.record(fields.path(key), Setting::Text("true".into()), Uses::NONE);
        }
        Some(value)
    }

    /// The meaning of a key's word. `meanings` follow the order of its declared words.
    pub fn choice<T: Copy>(&mut self, fields: &Fields, key: &str, meanings: &[T]) -> Option<T> {
        let declared = fields.block.keys(fields.kind).find(|declared| declared.name == key)?;
        let Shape::Choice(words) = declared.shape else { return None };
        let index = find_word(&self.word(fields, key)?, words.iter().copied())?;
        self.settings.record(fields.path(key), Setting::Text(words[index].into()), Uses::NONE);
        meanings.get(index).copied()
    }
}
