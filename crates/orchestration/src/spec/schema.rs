//! The vocabulary in which a pipeline's keys are declared.
//!
//! One declaration gives the checks, the defaults, the JSON Schema and the reference page.

use std::fmt;

/// What a value must look like.
pub(crate) enum Shape {
    /// A number, or a formula.
    Number,
    Text,
    /// The name of another stage, which is then computed first.
    Stage,
    Flag,
    /// One of the words that the function lists, usually those of a [`Vocabulary`].
    Choice(fn() -> Vec<&'static str>),
    List(&'static Shape),
    /// A map whose keys the user chooses.
    Named(&'static Shape),
    Block(&'static Block),
    /// Alternatives, of which at most one is a scalar, one a list and one a map.
    Either(&'static [Shape]),
}

pub(crate) const NUMBERS: Shape = Shape::Either(&[Shape::Number, Shape::List(&Shape::Number)]);
pub(crate) const TEXTS: Shape = Shape::Either(&[Shape::Text, Shape::List(&Shape::Text)]);

/// The words that a key takes, each with its meaning.
pub(crate) type Vocabulary<T> = [(&'static str, T)];

pub(crate) fn words<T>(vocabulary: &Vocabulary<T>) -> Vec<&'static str> {
    vocabulary.iter().map(|(word, _)| *word).collect()
}

pub(crate) fn word_for<T: PartialEq>(vocabulary: &Vocabulary<T>, meaning: T) -> &'static str {
    let found = vocabulary.iter().find(|(_, known)| *known == meaning);
    found.expect("a vocabulary has a word for everything that the program can choose").0
}

/// What an absent key stands for. Where the library has a default too, this is taken from it.
#[derive(Clone, Copy)]
pub(crate) enum DefaultValue {
    Number(f64),
    Word(fn() -> &'static str),
}

impl fmt::Display for DefaultValue {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match *self {
            Self::Number(value) if value != 0.0 && value.abs() < 0.01 => write!(out, "{value:e}"),
            Self::Number(value) => value.fmt(out),
            Self::Word(word) => word().fmt(out),
        }
    }
}

pub(crate) struct Key {
    pub name: &'static str,
    pub shape: Shape,
    pub default: Option<DefaultValue>,
    /// Its first sentence names what the key gives, since the message for a missing key quotes it.
    pub doc: &'static str,
}

impl Key {
    pub const fn new(name: &'static str, shape: Shape, doc: &'static str) -> Self {
        Self { name, shape, default: None, doc }
    }

    pub const fn number(name: &'static str, doc: &'static str) -> Self {
        Self::new(name, Shape::Number, doc)
    }

    /// A flag that is off unless it is given.
    pub const fn flag(name: &'static str, doc: &'static str) -> Self {
        Self::new(name, Shape::Flag, doc).default_word(|| "false")
    }

    pub const fn default(self, number: f64) -> Self {
        Self { default: Some(DefaultValue::Number(number)), ..self }
    }

    pub const fn default_word(self, word: fn() -> &'static str) -> Self {
        Self { default: Some(DefaultValue::Word(word)), ..self }
    }

    /// The first sentence of the doc, as it would stand within another.
    pub fn meaning(&self) -> String {
        let sentence = self.doc.split(". ").next().unwrap_or_default().trim_end_matches('.');
        match sentence.split_once(' ') {
            Some((first @ ("The" | "A" | "An" | "One"), rest)) => {
                format!("{} {rest}", first.to_lowercase())
            }
            _ => sentence.into(),
        }
    }
}

/// Keys in groups, so that kinds can share some.
pub(crate) type Keys = &'static [&'static [Key]];

/// One value of a block's `kind`, with the keys that it brings and the function that reads them.
#[derive(Clone, Copy)]
pub(crate) struct Kind<Read = ()> {
    pub name: &'static str,
    pub doc: &'static str,
    pub keys: Keys,
    pub read: Read,
}

/// A table of kinds as the schema sees it, which is without their functions.
pub(crate) fn declared<Read>(kinds: &[Kind<Read>]) -> Vec<Kind> {
    kinds.iter().map(|&Kind { name, doc, keys, .. }| Kind { name, doc, keys, read: () }).collect()
}

/// A map with fixed keys.
pub(crate) struct Block {
    pub name: &'static str,
    pub common: Keys,
    pub kinds: fn() -> Vec<Kind>,
}

impl Block {
    pub const fn plain(name: &'static str, common: Keys) -> Self {
        Self { name, common, kinds: Vec::new }
    }

    /// The keys of one kind, or the common ones alone.
    pub fn keys(&self, kind: Option<Kind>) -> impl Iterator<Item = &'static Key> + Clone + use<> {
        kind.map_or(&[][..], |kind| kind.keys).iter().chain(self.common).copied().flatten()
    }
}
