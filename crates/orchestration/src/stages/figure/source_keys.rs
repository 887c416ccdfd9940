//! The keys of one thing that a panel draws: a stage's result, a formula or measured points.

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

pub(super) static MEASURED: Block = Block::plain(
    "measured points",
    &[
        &[
            Key::new("file", Shape::Text, "The path of a table, relative to the pipeline."),
            Key::new("x", Shape::Text, "The heading or number of the horizontal column."),
            Key::new("y", Shape::Text, "The same for the vertical one."),
            Key::new("error", Shape::Text, "The same for the error bars of `y`."),
            Key::number(
                "x_unit",
                "The unit of `x`, in place of the file's. Without any, it is that of the axis.",
            ),
            Key::number("y_unit", "The same for `y` and its `error`."),
        ],
        STYLE_KEYS,
    ],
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
