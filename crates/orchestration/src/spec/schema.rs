//! The vocabulary in which a pipeline's keys are declared.
//!
//! One declaration gives the checks, the defaults, the JSON Schema and the reference page.

/// What a value must look like.
pub(crate) enum Shape {
    /// A number, or a formula.
    Number,
    Text,
    Flag,
    Choice(&'static [&'static str]),
    List(&'static Shape),
    /// A map whose keys the user chooses.
    Named(&'static Shape),
    Block(&'static Block),
    /// Alternatives, of which at most one is a scalar, one a list and one a map.
    Either(&'static [Shape]),
}

pub(crate) const NUMBERS: Shape = Shape::Either(&[Shape::Number, Shape::List(&Shape::Number)]);
pub(crate) const TEXTS: Shape = Shape::Either(&[Shape::Text, Shape::List(&Shape::Text)]);

pub(crate) struct Key {
    pub name: &'static str,
    pub shape: Shape,
    pub default: Option<&'static str>,
    pub doc: &'static str,
}

impl Key {
    pub const fn new(name: &'static str, shape: Shape, doc: &'static str) -> Self {
        Self { name, shape, default: None, doc }
    }

    pub const fn number(name: &'static str, doc: &'static str) -> Self {
        Self::new(name, Shape::Number, doc)
    }

    pub const fn default(self, default: &'static str) -> Self {
        Self { default: Some(default), ..self }
    }
}

/// Keys in groups, so that kinds can share some.
pub(crate) type Keys = &'static [&'static [Key]];

/// One value of a block's `kind`, with the keys that it brings.
pub(crate) struct Kind {
    pub name: &'static str,
    pub doc: &'static str,
    pub keys: Keys,
}

/// A map with fixed keys.
pub(crate) struct Block {
    pub name: &'static str,
    pub common: Keys,
    pub kinds: fn() -> Vec<&'static Kind>,
}

impl Block {
    pub const fn plain(name: &'static str, common: Keys) -> Self {
        Self { name, common, kinds: Vec::new }
    }

    /// The keys of one kind, or the common ones alone.
    pub fn keys(
        &self,
        kind: Option<&'static Kind>,
    ) -> impl Iterator<Item = &'static Key> + Clone + use<> {
        kind.map_or(&[][..], |kind| kind.keys).iter().chain(self.common).copied().flatten()
    }
}
