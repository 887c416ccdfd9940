//! The keys of a figure.

use crate::spec::blocks::FUNCTION;
use crate::spec::schema::{Block, Key, Kind, Shape, TEXTS};
use crate::stages::series::ESTIMATORS;

pub(super) static AXIS: Block = Block::plain(
    "figure axis",
    &[&[
        Key::new(
            "label",
            Shape::Text,
            "The label. `_{…}` is a subscript and `^{…}` a superscript.",
        ),
        Key::new("log", Shape::Flag, "Whether the scale is logarithmic.").default("false"),
        Key::number("min", "The lower limit, in the unit shown."),
        Key::number("max", "The upper limit."),
    ]],
);

pub(super) const STYLE_KEYS: &[Key] = &[
    Key::new("label", Shape::Text, "The legend's text."),
    Key::new(
        "style",
        Shape::Choice(&["solid", "dashed", "dotted", "points"]),
        "How a line is drawn.",
    ),
    Key::number("color", "A place in the palette, from 0."),
];

pub(super) static SOURCE: Block = Block::plain(
    "source",
    &[
        &[
            Key::new("stage", Shape::Text, "The stage to draw."),
            Key::new("estimator", Shape::Choice(ESTIMATORS), "For `statistics`, which average.")
                .default("weighted"),
        ],
        STYLE_KEYS,
    ],
);
pub(super) static CURVE: Block =
    Block::plain("curve", &[&[Key::new("value", FUNCTION, "A function of `x`.")], STYLE_KEYS]);

static ONE_SOURCE: Shape = Shape::Either(&[Shape::Text, Shape::Block(&SOURCE)]);
static SOURCES: [Shape; 3] = [Shape::Text, Shape::Block(&SOURCE), Shape::List(&ONE_SOURCE)];
static ONE_PANEL: Shape = Shape::Block(&PANEL);
const SOURCED: &[Key] = &[
    Key::new("of", Shape::Either(&SOURCES), "The stages to draw."),
    Key::new("where", Shape::Named(&Shape::Number), "Swept params to hold at one value."),
];
const OBSERVABLES: Key = Key::new("observable", TEXTS, "One or more observables.");
const AT: Key = Key::number("at", "The time; the last unless given.");
const COLOR_BAR: Key = Key::new("color", Shape::Block(&AXIS), "The colour bar of a heat map.");

static KINDS: [Kind; 7] = [
    Kind {
        name: "series",
        doc: "Observables against time, with a band of one standard error. Of a `comparison`, the difference.",
        keys: &[SOURCED, &[OBSERVABLES]],
    },
    Kind {
        name: "histogram",
        doc: "The distribution over trajectories, from `statistics`.",
        keys: &[SOURCED, &[OBSERVABLES, AT]],
    },
    Kind {
        name: "sweep",
        doc: "An observable against one swept param, or as a heat map against two. Of a `comparison`, `max_abs_diff`.",
        keys: &[
            SOURCED,
            &[OBSERVABLES, Key::new("along", TEXTS, "One or two swept params."), AT, COLOR_BAR],
        ],
    },
    Kind {
        name: "density",
        doc: "The density against time and position, from a solver with `density: true`.",
        keys: &[
            SOURCED,
            &[
                Key::number("level", "The one level to draw, if not both."),
                Key::new("axis", Shape::Text, "The axis; the first unless given."),
                COLOR_BAR,
            ],
        ],
    },
    Kind {
        name: "snapshot",
        doc: "|ψ0|² and |ψ1|² of one trajectory in one dimension, from an `ensemble` with `snapshots`.",
        keys: &[
            SOURCED,
            &[AT, Key::number("trajectory", "Its index; the first that was kept unless given.")],
        ],
    },
    Kind {
        name: "correlation",
        doc: "The sampled and exact correlation function of a `noise`.",
        keys: &[
            SOURCED,
            &[Key::new("noise", Shape::Choice(&["plus", "minus"]), "Which of the two.")
                .default("plus")],
        ],
    },
    Kind {
        name: "function",
        doc: "Formulas or tables against `x`.",
        keys: &[&[
            Key::new("curves", Shape::List(&Shape::Block(&CURVE)), "The functions."),
            Key::number("min", "The first `x`."),
            Key::number("max", "The last `x`."),
        ]],
    },
];

pub(super) static PANEL: Block = Block {
    name: "panel",
    common: &[&[
        Key::new("title", Shape::Text, "A heading."),
        Key::new("x", Shape::Block(&AXIS), "The horizontal axis."),
        Key::new("y", Shape::Block(&AXIS), "The vertical axis."),
    ]],
    kinds: || KINDS.iter().collect(),
};

pub(super) const FIGURE: Kind = Kind {
    name: "figure",
    doc: "Panels drawn from other stages, over the whole sweep, as SVG, PNG and PDF.",
    keys: &[&[
        Key::new("panels", Shape::List(&ONE_PANEL), "The panels, row by row."),
        Key::new("title", Shape::Text, "A heading."),
        Key::number("columns", "The number of panels in a row."),
        Key::new("facet", TEXTS, "Swept params; the panels are repeated for each of their values."),
        Key::new(
            "names",
            Shape::Named(&Shape::Text),
            "The text to show for `t`, a coordinate, an observable or a swept param.",
        ),
        Key::new(
            "units",
            Shape::Named(&Shape::Number),
            "The unit to show `t`, a coordinate, an observable or a swept param in, such as `fs`.",
        ),
    ]],
};
