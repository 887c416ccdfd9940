//! The keys of a figure.

use super::classical::FINALS;
use super::fields::NOISES;
use super::source_keys::{CURVE, MEASURED, SOURCE};
use super::sweeps::FITTED;
use super::{Composer, Drawn};
use crate::spec::Fields;
use crate::spec::schema::{Block, Key, Kind, Shape, TEXTS, declared, words};

pub(super) static AXIS: Block = Block::plain(
    "figure axis",
    &[&[
        Key::new(
            "label",
            Shape::Text,
            "The label. `_{…}` is a subscript and `^{…}` a superscript.",
        ),
        Key::flag("log", "Whether the scale is logarithmic."),
        Key::number("min", "The lower limit, in the unit shown."),
        Key::number("max", "The upper limit."),
    ]],
);

static ONE_SOURCE: Shape = Shape::Either(&[Shape::Stage, Shape::Block(&SOURCE)]);
static SOURCES: [Shape; 3] = [Shape::Stage, Shape::Block(&SOURCE), Shape::List(&ONE_SOURCE)];
static POINTS: [Shape; 2] = [Shape::Block(&MEASURED), Shape::List(&Shape::Block(&MEASURED))];
static ONE_PANEL: Shape = Shape::Block(&PANEL);
const SOURCED: &[Key] = &[
    Key::new("of", Shape::Either(&SOURCES), "The stages to draw."),
    Key::new(
        "where",
        Shape::Named(&Shape::Number),
        "The swept params to hold, each at one of its values.",
    ),
];
const OBSERVABLES: Key = Key::new("observable", TEXTS, "The observables to draw.");
const AT: Key = Key::number("at", "The time to show. It is the last unless it is given.");
const COLOR_BAR: Key = Key::new("color", Shape::Block(&AXIS), "The colour bar of a heat map.");

type Draw = fn(&mut Composer, &Fields) -> Option<Drawn>;

pub(super) static PANELS: &[Kind<Draw>] = &[
    Kind {
        name: "series",
        doc: "It shows observables against time, with a band of one standard error. Of a \
              `comparison` it shows the difference.",
        keys: &[SOURCED, &[OBSERVABLES]],
        read: |composer, panel| composer.series(panel),
    },
    Kind {
        name: "histogram",
        doc: "It shows the distribution over trajectories, from a `statistics` stage, with a bar \
             of one standard error on each bin.",
        keys: &[SOURCED, &[OBSERVABLES, AT]],
        read: |composer, panel| composer.histogram(panel),
    },
    Kind {
        name: "sweep",
        doc: "It shows an observable against one swept param, or as a heat map against two. Of a \
              `comparison` it shows `max_abs_diff`, and of a `rate` stage what was fitted.",
        keys: &[
            SOURCED,
            &[
                OBSERVABLES,
                Key::new("along", TEXTS, "The one or two swept params on the axes."),
                Key::new(
                    "derivative",
                    Shape::Text,
                    "The param by which the values are differentiated, as for dI/dV. It is one of \
                     `along`, or the `derivative` of the `steady` stages, whose own slopes are \
                     then drawn.",
                ),
                Key::new(
                    "show",
                    Shape::Choice(|| words(FITTED)),
                    "The number to draw, of a `rate` stage. It is `rate` unless it is given. \
                     Another stage shows its observable of that name beside it, or its \
                     `slowest_rate`.",
                ),
                AT,
                COLOR_BAR,
            ],
        ],
        read: |composer, panel| composer.sweep(panel),
    },
    Kind {
        name: "parametric",
        doc: "It shows one formula of a `steady` stage's observables against another, as a swept \
             param goes through its values.",
        keys: &[
            SOURCED,
            &[
                Key::new("along", Shape::Text, "The swept param that runs along each curve."),
                Key::number(
                    "horizontal",
                    "A formula of the observables and the params, such as `-bias*current_left`.",
                ),
                Key::number("vertical", "The same for the other axis."),
            ],
        ],
        read: |composer, panel| composer.parametric(panel),
    },
    Kind {
        name: "spectrum",
        doc: "It shows the curves of a `spectrum` stage against the energy `E`.",
        keys: &[
            SOURCED,
            &[
                Key::new(
                    "observable",
                    TEXTS,
                    "The curves to draw. It is `A` or `absorption` unless it is given.",
                ),
                Key::new(
                    "along",
                    Shape::Text,
                    "A swept param, against which and `E` one curve is drawn as a heat map.",
                ),
                COLOR_BAR,
            ],
        ],
        read: |composer, panel| composer.spectra(panel),
    },
    Kind {
        name: "density",
        doc: "It shows the density against time and position, from a solver with `density: true`.",
        keys: &[
            SOURCED,
            &[
                Key::number(
                    "level",
                    "The one level to draw. The sum of both is drawn unless it is given.",
                ),
                Key::new(
                    "axis",
                    Shape::Text,
                    "The coordinate to draw. It is the first unless it is given.",
                ),
                COLOR_BAR,
            ],
        ],
        read: |composer, panel| composer.density(panel),
    },
    Kind {
        name: "snapshot",
        doc: "It shows |ψ0|² and |ψ1|² of one trajectory in one dimension, from an `ensemble` \
              with `snapshots`.",
        keys: &[
            SOURCED,
            &[
                AT,
                Key::number(
                    "trajectory",
                    "The index of the trajectory. It is the first that was kept unless it is \
                     given.",
                ),
            ],
        ],
        read: |composer, panel| composer.snapshot(panel),
    },
    Kind {
        name: "correlation",
        doc: "It shows the sampled and the exact correlation function of a `noise` stage.",
        keys: &[
            SOURCED,
            &[
                Key::new(
                    "noise",
                    Shape::Choice(|| words(NOISES)),
                    "The noise to show, which is ξ₊ or ξ₋.",
                )
                .default_word(|| "plus"),
                Key::new(
                    "lead",
                    Shape::Text,
                    "The lead whose noise is shown. It is the first unless it is given.",
                ),
            ],
        ],
        read: |composer, panel| composer.correlation(panel),
    },
    Kind {
        name: "scattering",
        doc: "It shows the final vibrational states or kinetic energies of a `scattering` stage, \
              as bars for classical nuclei and as points for quantum ones.",
        keys: &[
            SOURCED,
            &[Key::new("show", Shape::Choice(|| words(FINALS)), "The distribution to draw.")
                .default_word(|| "states")],
        ],
        read: |composer, panel| composer.final_states(panel),
    },
    Kind {
        name: "surfaces",
        doc: "It shows `u0`, `u1`, `free_energy`, `charge` or `friction` of a `surfaces` stage. \
              The first three have the unit of `energy`.",
        keys: &[
            SOURCED,
            &[
                OBSERVABLES,
                Key::new(
                    "axis",
                    Shape::Text,
                    "The coordinate to draw along. It is the first unless it is given.",
                ),
            ],
        ],
        read: |composer, panel| composer.surfaces(panel),
    },
    Kind {
        name: "function",
        doc: "It shows formulas or tables against `x`.",
        keys: &[&[
            Key::new("curves", Shape::List(&Shape::Block(&CURVE)), "The functions to draw."),
            Key::number("min", "The first value of `x`."),
            Key::number("max", "The last value of `x`."),
        ]],
        read: |composer, panel| composer.functions(panel),
    },
];

pub(super) static PANEL: Block = Block {
    name: "panel",
    common: &[&[
        Key::new("title", Shape::Text, "A heading."),
        Key::new("x", Shape::Block(&AXIS), "The horizontal axis."),
        Key::new("y", Shape::Block(&AXIS), "The vertical axis."),
        Key::new("measured", Shape::Either(&POINTS), "Points from files, to draw on top."),
    ]],
    kinds: || declared(PANELS),
};

pub(super) const FIGURE: &[Key] = &[
    Key::new("panels", Shape::List(&ONE_PANEL), "The panels, row by row."),
    Key::new("title", Shape::Text, "A heading."),
    Key::number("columns", "The number of panels in a row."),
    Key::new("facet", TEXTS, "The swept params for each of whose values the panels are repeated."),
    Key::new(
        "names",
        Shape::Named(&Shape::Text),
        "The text to show for `t`, `E`, a coordinate, an observable or a swept param.",
    ),
    Key::new(
        "units",
        Shape::Named(&Shape::Number),
        "The unit to show `t`, `E`, a coordinate, an observable, a swept param, or what a `rate` \
         stage has fitted in, such as `fs`.",
    ),
];
