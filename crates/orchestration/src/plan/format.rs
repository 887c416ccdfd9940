//! The top level of a pipeline file, which brings the physics and the stages together.

use crate::spec::schema::{Block, Key, Shape};
use crate::spec::{SWEEP, describe, units};
use crate::{blocks, stages};

const VERSION: &str = "1";

pub(super) static PIPELINE: Block = Block::plain(
    "pipeline",
    &[
        &[
            Key::new(
                "version",
                Shape::Choice(|| vec![VERSION]),
                "The version of this file format.",
            )
            .default_word(|| VERSION),
            Key::new("title", Shape::Text, "A heading for the report."),
            Key::new(
                "params",
                Shape::Named(&Shape::Number),
                "Named numbers, which every formula may use. One param may use another.",
            ),
            Key::new(
                "sweep",
                Shape::Named(&SWEEP),
                "The values over which params are swept. Every combination is run, unless `zip` \
                 or `exclude` says otherwise.",
            ),
            units::KEY,
            Key::new("stages", Shape::Named(&Shape::Block(&stages::STAGE)), "The stages, by name."),
        ],
        blocks::KEYS,
    ],
);

/// A JSON Schema of pipeline files.
pub fn json_schema() -> String {
    describe::json_schema(&PIPELINE)
}

/// A Markdown page that lists every key.
pub fn key_reference() -> String {
    describe::key_reference(&PIPELINE)
}
