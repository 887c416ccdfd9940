//! Reads typed values at one point of the sweep, recording each and collecting every fault.
//!
//! Every method that gives a value also records it, and the record becomes the cache key. The one
//! way to keep a value out of the key is to read it within [`Reader::apart`].

use std::sync::Arc;

use holstein_formula::Function;
use holstein_solvers::accuracy::{Automatic, Choice};
use num_complex::Complex64;

use super::Spec;
use super::fields::Fields;
use super::range;
use super::range::round_up;
use super::schema::{Block, Vocabulary};
use super::tables::TableReading;
use super::validate::{find_word, flag, one_of};
use crate::input::{Node, Value};
use crate::settings::{Setting, Settings, Uses};
use crate::units::shown;
use crate::{Fault, Place};

/// The largest whole number that a formula gives exactly.
const MAX_WHOLE: f64 = (1u64 << 53) as f64;

/// A method gives `None` only if there is a fault, here or from [`validate`](super::validate).
pub(crate) struct Reader<'a> {
    pub spec: &'a Spec,
    values: Vec<f64>,
    settings: Settings,
    /// What `auto` stands for, once it has been chosen, and the swept params that this depends on.
    pub chosen: Option<(Choice, Uses)>,
    /// The settings that were read as `auto` before that.
    pub automatic: Automatic,
    /// The blocks of the physics, once they are being read.
    pub physics: Option<Fields>,
    pub faults: Vec<Fault>,
    pub tables: Vec<TableReading>,
}

impl<'a> Reader<'a> {
    pub fn new(spec: &'a Spec, point: usize) -> Result<Self, Fault> {
        Ok(Self::with_values(spec, spec.params.values_at(&spec.sweep.points[point])?))
    }

    fn with_values(spec: &'a Spec, values: Vec<f64>) -> Self {
        Self {
            spec,
            values,
            settings: Settings::default(),
            chosen: None,
            automatic: Automatic::default(),
            physics: None,
            faults: Vec::new(),
            tables: Vec::new(),
        }
    }

    /// The name that a param was given, and its value here.
    pub fn param(&self, name: &str) -> Option<(&'a str, f64)> {
        self.spec.params.find(name, &self.values)
    }

    /// A new reader, for which one param is higher by a `nudge`.
    pub fn nudged(&self, param: &str, nudge: f64) -> Option<Self> {
        let values = self.spec.params.nudged(&self.values, param, nudge).ok()?;
        Some(Self { chosen: self.chosen.clone(), ..Self::with_values(self.spec, values) })
    }

    pub fn has_read(&self, path: &str) -> bool {
        self.settings.get(path).is_some()
    }

    /// Hands over what has been recorded so far, and starts a new record.
    pub fn take_settings(&mut self) -> Settings {
        std::mem::take(&mut self.settings)
    }

    /// Runs `read` with a record of its own, which is returned and is no part of the main one.
    pub fn apart<T>(&mut self, read: impl FnOnce(&mut Self) -> T) -> (T, Settings) {
        let main = self.take_settings();
        let value = read(self);
        (value, std::mem::replace(&mut self.settings, main))
    }

    /// Records one standard `form` in place of all that `read` reads, so that two ways to write the
    /// same thing have the same key.
    pub fn recorded_as<T>(
        &mut self,
        path: impl Into<String>,
        read: impl FnOnce(&mut Self) -> Option<T>,
        form: impl FnOnce(&T) -> Setting,
    ) -> Option<T> {
        let (value, as_written) = self.apart(read);
        value.inspect(|value| self.settings.record(path, form(value), as_written.uses()))
    }

    /// Records a value that follows from others. It replaces what the path had.
    pub fn restate(&mut self, path: impl Into<String>, value: Setting) {
        self.settings.record(path, value, Uses::NONE);
    }

    /// Adds a record that was made apart.
    pub fn include(&mut self, settings: &Settings) {
        self.settings.extend(settings);
    }

    pub fn refuse<T>(&mut self, place: &Place, message: impl Into<String>) -> Option<T> {
        self.faults.push(place.fault(shown(&message.into(), self.spec.units.as_ref())));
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
        let (fields, kinds) =
            (node.is_map().then(|| Fields::new(node, place, block, path))?, (block.kinds)());
        if kinds.is_empty() {
            return Some(fields);
        }
        let names = || kinds.iter().map(|kind| kind.name);
        let Some(word) = node.get("kind") else {
            let (subject, choices) = (fields.subject(), one_of(names()));
            return self.refuse(place, format!("{subject} needs a `kind`, which is {choices}"));
        };
        let kind = kinds[find_word(text_of(word)?, names())?];
        self.settings.record_word(fields.path("kind"), kind.name);
        Some(fields.of_kind(kind))
    }

    /// Opens the block that is the value of `key`.
    pub fn block(&mut self, fields: &Fields, key: &str, block: &'static Block) -> Option<Fields> {
        let node = self.node(fields, key)?;
        let place = fields.node.entry(key).map_or(&node.place, |entry| &entry.place);
        self.open(&node, place, block, &fields.path(key))
    }

    /// Finds `key`, or its default, for one of the methods that end in `_at` to read.
    pub fn node(&mut self, fields: &Fields, key: &str) -> Option<Arc<Node>> {
        if let Some(node) = fields.node.get(key) {
            return Some(node.clone());
        }
        let Some(default) = fields.declaration(key).and_then(|declared| declared.default) else {
            self.faults.extend(fields.missing(key));
            return None;
        };
        Some(Node::new(Value::Text(default.to_string()), fields.place.clone()))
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

    pub fn number_at(&mut self, node: &Node, path: String) -> Option<f64> {
        if node.text() == Some("auto") && self.spec.params.number(node, &self.values).is_err() {
            return self.refuse(
                &node.place,
                "this needs a number; only `time.step`, `points`, `states`, `depth`, \
                 `fit_tolerance`, `modes` and `window` can be `auto`",
            );
        }
        let (value, uses) = self.evaluate(node)?;
        self.settings.record(path, Setting::Number(value), uses);
        Some(value)
    }

    pub fn number(&mut self, fields: &Fields, key: &str) -> Option<f64> {
        let node = self.node(fields, key)?;
        self.number_at(&node, fields.path(key))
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

    pub fn size_or_infinity(&mut self, fields: &Fields, key: &str) -> Option<f64> {
        if self.is_infinity(fields, key) { Some(f64::INFINITY) } else { self.size(fields, key) }
    }

    /// Whether `key` says `inf`, or names a param that does.
    pub fn is_infinity(&mut self, fields: &Fields, key: &str) -> bool {
        let text = fields.node.get(key).and_then(|node| text_of(node));
        let is_infinity = text.is_some_and(|text| self.spec.params.is_infinity(text, &self.values));
        if is_infinity {
            self.settings.record(fields.path(key), Setting::Number(f64::INFINITY), Uses::NONE);
        }
        is_infinity
    }

    /// Whether `key` has this word in place of a number. A param of that name hides the word.
    pub fn is_word(&mut self, fields: &Fields, key: &str, word: &str) -> bool {
        let default = || fields.declaration(key)?.default.map(|default| default.to_string());
        let text =
            fields.node.get(key).map_or_else(default, |node| text_of(node).map(String::from));
        let is_word = text.is_some_and(|text| {
            find_word(&text, [word]).is_some()
                && !(fields.has(key) && self.spec.params.is_param(&text))
        });
        if is_word {
            self.settings.record_word(fields.path(key), word);
        }
        is_word
    }

    /// The value of a key that says `auto`, which is recorded as if the user had written it. It is
    /// `None` until it has been chosen.
    pub fn chosen<T: Copy + Into<Setting>>(
        &mut self,
        path: String,
        part: impl Fn(&Choice) -> T,
    ) -> Option<T> {
        let (choice, uses) = self.chosen.as_ref()?;
        self.settings.record(path, part(choice).into(), *uses);
        Some(part(choice))
    }

    /// A list of numbers, or one alone.
    pub fn numbers(&mut self, fields: &Fields, key: &str) -> Option<Vec<f64>> {
        let (values, uses) = self.each_item(fields, key, Self::evaluate)?;
        self.settings.record(fields.path(key), Setting::Numbers(values.clone()), uses);
        Some(values)
    }

    /// The same, or a range of up to `most` numbers. They are given in ascending order, each once.
    pub fn ascending(&mut self, fields: &Fields, key: &str, most: usize) -> Option<Vec<f64>> {
        let (node, mut uses) = (self.node(fields, key)?, Uses::NONE);
        node.mark_read();
        let values = range::values(&node, most, |node| {
            let (value, own) = self.spec.params.number(node, &self.values)?;
            uses |= own;
            Ok(value)
        });
        let mut values = self.accept(values)?;
        values.sort_by(f64::total_cmp);
        values.dedup();
        self.settings.record(fields.path(key), Setting::Numbers(values.clone()), uses);
        Some(values)
    }

    /// A list of numbers that may use `i`.
    pub fn complex_numbers(&mut self, fields: &Fields, key: &str) -> Option<Vec<Complex64>> {
        let (constants, uses) =
            self.each_item(fields, key, |reader, item| reader.bind(item, &[]))?;
        let values: Vec<_> = constants.iter().filter_map(Function::as_constant).collect();
        let parts = values.iter().flat_map(|value| [value.re, value.im]).collect();
        self.settings.record(fields.path(key), Setting::Numbers(parts), uses);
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

    /// A whole number from 0, such as a seed or an index.
    pub fn whole(&mut self, fields: &Fields, key: &str) -> Option<u64> {
        let node = self.node(fields, key)?;
        let (value, uses) = self.evaluate(&node)?;
        let whole = match node.text()?.parse() {
            Ok(exact) => exact,
            Err(_) if value > MAX_WHOLE => {
                let message =
                    format!("this must be a whole number up to {}, but is {value:e}", u64::MAX);
                return self.refuse(&node.place, message);
            }
            Err(_) if value >= 0.0 && (value - value.round()).abs() <= 1e-9 => value.round() as u64,
            Err(_) => {
                let message = format!("this must be a whole number, 0 or more, but is {value}");
                return self.refuse(&node.place, message);
            }
        };
        self.settings.record(fields.path(key), Setting::Whole(whole), uses);
        Some(whole)
    }

    /// A formula of `variables`.
    pub fn formula_at(
        &mut self,
        node: &Node,
        path: String,
        variables: &[&str],
    ) -> Option<Function> {
        self.formula_with(node, path, variables, &[])
    }

    /// The same, where it may also name some `functions` of those.
    pub fn formula_with(
        &mut self,
        node: &Node,
        path: String,
        variables: &[&str],
        functions: &[(&str, Function)],
    ) -> Option<Function> {
        text_of(node)?;
        let bound = self.spec.params.function_with(node, (variables, functions), &self.values);
        let (function, uses) = self.accept(bound)?;
        self.settings.record(path, Setting::Text(function.to_string()), uses);
        Some(function)
    }

    pub fn text_at<'n>(&mut self, node: &'n Node, path: String) -> Option<&'n str> {
        text_of(node).inspect(|text| self.settings.record_word(path, text))
    }

    pub fn text(&mut self, fields: &Fields, key: &str) -> Option<String> {
        let node = self.node(fields, key)?;
        self.text_at(&node, fields.path(key)).map(String::from)
    }

    /// A list of texts, or one alone, each with its place.
    pub fn texts(&mut self, fields: &Fields, key: &str) -> Option<Vec<(String, Place)>> {
        let placed = |_: &mut Self, item: &Node| {
            Some(((text_of(item)?.to_owned(), item.place.clone()), Uses::NONE))
        };
        let (items, _) = self.each_item(fields, key, placed)?;
        let texts: Vec<_> = items.iter().map(|(text, _)| text).collect();
        self.settings.record_word(fields.path(key), &format!("{texts:?}"));
        Some(items)
    }

    /// `false` is recorded by leaving the path out, so that adding a flag to the format changes no
    /// key.
    pub fn flag(&mut self, fields: &Fields, key: &str) -> Option<bool> {
        let value = flag(text_of(&*self.node(fields, key)?)?)?;
        if value {
            self.settings.record_word(fields.path(key), "true");
        }
        Some(value)
    }

    /// The meaning of a key's word.
    pub fn choice<T: Copy>(
        &mut self,
        fields: &Fields,
        key: &str,
        vocabulary: &Vocabulary<T>,
    ) -> Option<T> {
        let node = self.node(fields, key)?;
        let index = find_word(text_of(&node)?, vocabulary.iter().map(|(word, _)| *word))?;
        let (word, meaning) = vocabulary[index];
        self.settings.record_word(fields.path(key), word);
        Some(meaning)
    }

    fn evaluate(&mut self, node: &Node) -> Option<(f64, Uses)> {
        text_of(node)?;
        self.accept(self.spec.params.number(node, &self.values))
    }

    fn bind(&mut self, node: &Node, variables: &[&str]) -> Option<(Function, Uses)> {
        text_of(node)?;
        self.accept(self.spec.params.function(node, variables, &self.values))
    }

    /// Reads every item before it gives up, so that all their faults are reported.
    fn each_item<T>(
        &mut self,
        fields: &Fields,
        key: &str,
        read: impl Fn(&mut Self, &Node) -> Option<(T, Uses)>,
    ) -> Option<(Vec<T>, Uses)> {
        let node = self.node(fields, key)?;
        node.mark_read();
        let items: Vec<_> = node.items().iter().map(|item| read(self, item)).collect();
        let (values, uses): (Vec<T>, Vec<Uses>) = items.into_iter().collect::<Option<_>>()?;
        Some((values, uses.into_iter().fold(Uses::NONE, |a, b| a | b)))
    }
}

/// A scalar's text. It notes that the value has been used, which `--set` insists on.
pub(super) fn text_of(node: &Node) -> Option<&str> {
    node.mark_read();
    node.text()
}
