//! `ensemble`: trajectories of a stochastic Schrödinger equation.

use std::sync::Arc;

use holstein_physics::Bath;
use holstein_solvers::SseEquation::{FiniteHistory, InfiniteHistory, Markovian, NonMarkovian};
use holstein_solvers::{Scheme, Sse, Unraveling};

use super::recipe::{self, DENSITY_KEYS, Method, Recipe, TOLERANCE_KEYS};
use super::sampling::{self, Snapshots};
use super::{Draft, Input, Products, StageKind, algorithms, noise};
use crate::plan::Context;
use crate::spec::schema::{Block, Key, Kind, NUMBERS, Shape};
use crate::spec::{Fields, Reader, Setting, Uses, blocks};

const MAX_REPLAYED: usize = 1000;
const UNRAVELINGS: [Unraveling; 3] = [Unraveling::Linear, Unraveling::Normalized, Unraveling::Jump];
const UNRAVELING_NAMES: &[&str] = &["linear", "normalized", "jump"];

static SNAPSHOTS: Block = Block::plain(
    "snapshots",
    &[&[
        Key::new("at", NUMBERS, "Output times; the last unless given."),
        Key::new("trajectories", NUMBERS, "The indices of the trajectories to replay.")
            .default("0"),
    ]],
);

pub(super) static KIND: StageKind = StageKind {
    takes_physics: true,
    ..StageKind::new(
        Kind {
            name: "ensemble",
            doc: "Trajectories of a stochastic Schrödinger equation. It starts from the blocks of its noise.",
            keys: &[
                &[
                    Key::new("noise", Shape::Text, "The `noise` stage."),
                    Key::new(
                        "equation",
                        Shape::Choice(&[
                            "markovian",
                            "non_markovian",
                            "finite_history",
                            "infinite_history",
                        ]),
                        "The first is for a white bath, the others for a band.",
                    ),
                    Key::new(
                        "unraveling",
                        Shape::Choice(UNRAVELING_NAMES),
                        "Unless given, `normalized` for a physical white bath and otherwise `linear`.",
                    ),
                    Key::new(
                        "scheme",
                        Shape::Choice(&["strang", "euler"]),
                        "Of weak order 2, or for a white bath the paper's of order 1.",
                    )
                    .default("strang"),
                    Key::new(
                        "precision",
                        Shape::Choice(&["double", "single"]),
                        "Of the wave functions. Sums are always double.",
                    )
                    .default("double"),
                    Key::new(
                        "snapshots",
                        Shape::Either(&[
                            Shape::Number,
                            Shape::List(&Shape::Number),
                            Shape::Block(&SNAPSHOTS),
                        ]),
                        "Output times at which to keep the wave function of trajectory 0, or of others.",
                    ),
                ],
                sampling::KEYS,
                DENSITY_KEYS,
                TOLERANCE_KEYS,
                blocks::KEYS,
            ],
        },
        Products::Tables(&["samples", "sums", "snapshots"]),
        draft,
    )
};

fn draft(context: &mut Context, fields: &Fields) -> Option<Draft> {
    let noise_stage = context
        .reader
        .node(fields, "noise")
        .and_then(|node| context.stage_named(&node, &["noise"]));
    let problem = context.problem(true);
    let reader = &mut context.reader;
    let mut sse = Sse::new(reader.choice(
        fields,
        "equation",
        &[Markovian, NonMarkovian, FiniteHistory, InfiniteHistory],
    )?);
    sse.scheme = reader.choice(fields, "scheme", &[Scheme::Strang, Scheme::Euler])?;
    sse.single_precision = reader.choice(fields, "precision", &[false, true])?;
    sse.unraveling = reader.optional(fields, "unraveling", |reader, fields, key| {
        reader.choice(fields, key, &UNRAVELINGS)
    })?;
    let mut problem = problem?;
    let unraveling =
        UNRAVELINGS.iter().position(|&known| known == sse.unraveling_for(&problem.bath))?;
    reader.settings.record(
        "unraveling",
        Setting::Text(UNRAVELING_NAMES[unraveling].into()),
        Uses::NONE,
    );
    problem.density = reader.flag(fields, "density")?;
    let fits = recipe::is_continuum(&problem.bath) && sse.equation != InfiniteHistory;
    sse.tolerances = recipe::tolerances(reader, fields, fits, sse.truncates(&problem))?;
    context.accept(sse.check(&problem))?;

    let noise = noise::Request::read(context, &context.stages[noise_stage?], &problem)?;
    let input = Input::Noise(noise_stage, noise.draft(&problem, &context.reader.settings));
    let algorithm = if matches!(problem.bath, Bath::White(_)) {
        algorithms::WHITE_SSE
    } else {
        algorithms::COLORED_SSE
    };
    let recipe = Arc::new(Recipe::new(
        &mut context.reader,
        problem,
        Method::Sse(sse, noise.settings),
        algorithm,
    ));
    let snapshots = snapshots(&mut context.reader, fields, recipe.outputs());
    let mut request = sampling::Request::read(&mut context.reader, fields, &recipe)?;
    request.snapshots = snapshots?;
    Some(request.draft(recipe, &context.reader.settings, vec![input]))
}

fn snapshots(reader: &mut Reader, fields: &Fields, outputs: &[f64]) -> Option<Snapshots> {
    match fields.node.get("snapshots") {
        None => Some(Snapshots::default()),
        Some(node) if !node.is_map() => Some(Snapshots {
            outputs: blocks::output_indices(reader, fields, "snapshots", outputs)?,
            trajectories: vec![0],
        }),
        Some(_) => {
            let fields = reader.block(fields, "snapshots", &SNAPSHOTS)?;
            let indices = reader.numbers(&fields, "trajectories")?;
            if indices.is_empty()
                || indices.len() > MAX_REPLAYED
                || indices
                    .iter()
                    .any(|&index| !(0.0..1e15).contains(&index) || index.fract() != 0.0)
            {
                return reader.refuse(
                    fields.place_of("trajectories"),
                    format!("this must be 1 to {MAX_REPLAYED} whole numbers from 0"),
                );
            }
            let trajectories = indices.into_iter().map(|index| index as u64).collect();
            Some(Snapshots {
                outputs: blocks::output_indices(reader, &fields, "at", outputs)?,
                trajectories,
            })
        }
    }
}
