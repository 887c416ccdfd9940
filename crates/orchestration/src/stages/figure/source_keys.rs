//! The keys of one thing that a panel draws: a stage's result, or a formula.

use super::layout::{Dash, Style};
use crate::blocks::FUNCTION;
use crate::spec::schema::{Block, Key, Shape, Vocabulary, words};
use crate::spec::{Fields, Reader};
use crate::stages::series::ESTIMATOR;

pub(super) const DASHES: &Vocabulary<Dash> = &[
    ("solid", Dash::Solid),
    ("dashed", Dash::Dashed),
    ("dotted", Dash::Dotted),
    ("points", Dash::Points),
];

const STYLE_KEYS: &[Key] = &[
    Key::new("label", Shape::Text, "The text in the legend."),
    Key::new("style", Shape::Choice(|| words(DASHES)), "The way in which a line is drawn."),
    Key::number("color", "The number of a colour in the palette, counted from 0."),
];

pub(super) static SOURCE: Block = Block::plain(
    "source",
    &[&[Key::new("stage", Shape::Stage, "The stage to draw."), ESTIMATOR], STYLE_KEYS],
);
pub(super) static CURVE: Block = Block::plain(
    "curve",
    &[&[Key::new("value", FUNCTION, "The function of `x` to draw.")], STYLE_KEYS],
);

pub(super) fn style(reader: &mut Reader, fields: &Fields) -> Option<Style> {
    Some(Style {
        label: reader.optional(fields, "label", Reader::text)?,
        dash: reader
            .optional(fields, "style", |reader, fields, key| reader.choice(fields, key, DASHES))?,
        color: reader
            .optional(fields, "color", Reader::whole)?
            .map(|color| (color % 1000) as usize),
    })
}
