//! `ensemble`: trajectories of a stochastic Schrödinger equation.

use std::sync::{Arc, LazyLock};

use holstein_physics::Space;
use holstein_solvers::embedded::SUMMARY as EMBEDDED;
use holstein_solvers::options::Solver;
use holstein_solvers::sampler::SseSampler;
use holstein_solvers::{SNAPSHOTS_NEED_TWO_LEVELS, Scheme, Sse, SseEquation, Unraveling};

use super::noise::{Colour, NoiseTask};
use super::solver::{self, Approximations, DENSITY_KEYS, Fit, STOP_KEYS, TOLERANCE_KEYS};
use super::{auto, embedded, equation, sampling};
use crate::blocks::{self, Subject};
use crate::settings::Setting;
use crate::spec::schema::{Block, Key, NUMBERS, Shape, Vocabulary, word_for, words};
use crate::spec::{Fields, Reader};
use crate::task::{Context, Draft, Input, Method, Products, Role, Sampling, Snapshots, StageKind};

const MAX_REPLAYED: usize = 1000;
/// The trajectory that is replayed unless others are named.
const REPLAYED: u64 = 0;

const UNRAVELINGS: &Vocabulary<Unraveling> = &[
    ("linear", Unraveling::Linear),
    ("normalized", Unraveling::Normalized),
    ("jump", Unraveling::Jump),
];
const SCHEMES: &Vocabulary<Scheme> = &[("strang", Scheme::Strang), ("euler", Scheme::Euler)];
const IS_SINGLE_PRECISION: &Vocabulary<bool> = &[("double", false), ("single", true)];

static SNAPSHOTS: Block = Block::plain(
    "snapshots",
    &[&[
        Key::new(
            "at",
            NUMBERS,
            "The output times at which to keep the wave function. It is the last output unless it \
             is given.",
        ),
        Key::new("trajectories", NUMBERS, "The indices of the trajectories to replay.")
            .default(REPLAYED as f64),
    ]],
);

static KEYS: &[Key] = &[
    Key::new("noise", Shape::Stage, "The name of a `noise` stage. Only `embedded` needs none."),
    Key::new(
        "equation",
        Shape::Choice(|| [equation::words(&Sse::all()), vec![EMBEDDED.word]].concat()),
        "The equation to solve. [Solvers](solvers.md) says which one suits which bath.",
    ),
    Key::new(
        "unraveling",
        Shape::Choice(|| words(UNRAVELINGS)),
        "The kind of trajectory. Unless it is given, it is `normalized` for `markovian` with a \
         physical bath, and otherwise `linear`.",
    ),
    Key::new(
        "scheme",
        Shape::Choice(|| words(SCHEMES)),
        "The way in which a step is taken. `strang` has weak order 2. `euler` is the paper's \
         scheme for a white bath, of order 1.",
    )
    .default_word(|| word_for(SCHEMES, library_defaults().scheme)),
    Key::new(
        "precision",
        Shape::Choice(|| words(IS_SINGLE_PRECISION)),
        "The precision of the wave functions. Sums are always in double precision.",
    )
    .default_word(|| word_for(IS_SINGLE_PRECISION, library_defaults().single_precision)),
    Key::new(
        "snapshots",
        Shape::Either(&[Shape::Number, Shape::List(&Shape::Number), Shape::Block(&SNAPSHOTS)]),
        "The output times at which to keep the wave function of trajectory 0. A map can name \
         other trajectories.",
    ),
    Key::number(
        "jumps",
        "The number of trajectories whose every jump is listed, if the unraveling is `jump`.",
    )
    .default(16.0),
];

/// `embedded` has these, beside its `noise`, its `equation` and its `precision`.
const SHARED_KEYS: [&[Key]; 5] =
    [embedded::KEYS, sampling::KEYS, STOP_KEYS, DENSITY_KEYS, blocks::KEYS];

pub(super) static KIND: LazyLock<StageKind> = LazyLock::new(|| StageKind {
    name: "ensemble",
    doc: "It runs trajectories of a stochastic Schrödinger equation. It inherits the blocks of \
          its `noise` stage.",
    keys: vec![
        KEYS,
        equation::keys(&Sse::all()),
        embedded::KEYS,
        sampling::KEYS,
        STOP_KEYS,
        DENSITY_KEYS,
        TOLERANCE_KEYS,
        blocks::KEYS,
    ]
    .leak(),
    role: Role::Trajectories,
    products: Products::Tables(&["samples", "sums", "snapshots", "jumps"]),
});

fn library_defaults() -> Sse {
    Sse::new(SseEquation::Markovian)
}

pub(super) fn draft(context: &mut Context, fields: &Fields) -> Option<Draft> {
    let draft = match context.reader.is_word(fields, "equation", EMBEDDED.word) {
        true => draft_embedded(context, fields),
        false => draft_with_noise(context, fields),
    };
    draft.map(|draft| auto::with_choice(context, draft))
}

fn draft_embedded(context: &mut Context, fields: &Fields) -> Option<Draft> {
    let reader = &mut context.reader;
    let no_wave = "to `embedded`, whose nuclei have no wave function of their own (`density: true` \
                   shows where they are)";
    reader.forbid(fields, "snapshots", no_wave);
    let of_others = KIND.keys.iter().copied().flatten().map(|key| key.name).filter(|name| {
        let is_in = |keys: &[Key]| keys.iter().any(|key| key.name == *name);
        !["noise", "equation", "precision", "snapshots"].contains(name)
            && !SHARED_KEYS.into_iter().any(is_in)
    });
    of_others.for_each(|key| reader.forbid(fields, key, "to `embedded`"));

    let solver = embedded::read(context, fields);
    let (mut problem, (mut solver, noise)) = (context.problem(Subject::QuantumNuclei)?, solver?);
    solver.single_precision = context.reader.choice(fields, "precision", IS_SINGLE_PRECISION)?;
    problem.density = context.reader.flag(fields, "density")?;
    let mut problem = solver::with_stop(&mut context.reader, fields, problem)?;
    embedded::keep_measurable(&mut problem);
    context.accept(solver.check(&problem))?;
    let sampler = Arc::new(solver);
    let recipe = auto::recipe(context, problem, Method::Sampled(sampler.clone()))?;
    let choices = sampling::choices(&mut context.reader, fields, &recipe)?;
    let sampling = Sampling::new(recipe.into(), sampler, choices);
    Some(sampling::draft(&KIND, sampling, &context.reader.take_settings(), noise))
}

fn draft_with_noise(context: &mut Context, fields: &Fields) -> Option<Draft> {
    for key in ["modes", "window"] {
        context.reader.forbid(fields, key, "here, only to `embedded`");
    }
    context.reader.forbid(fields, "seed", "here, since the `noise` stage gives it");
    let noise_stage = context
        .reader
        .node(fields, "noise")
        .and_then(|node| context.stage_named(&node, &[Role::Noise]));
    let problem = context.problem(Subject::QuantumNuclei);
    let reader = &mut context.reader;
    let mut sse = equation::read(reader, fields, &Sse::all(), problem.as_ref())?;
    sse.scheme = reader.choice(fields, "scheme", SCHEMES)?;
    sse.single_precision = reader.choice(fields, "precision", IS_SINGLE_PRECISION)?;
    sse.unraveling = reader.optional(fields, "unraveling", |reader, fields, key| {
        reader.choice(fields, key, UNRAVELINGS)
    })?;
    let mut problem = problem?;
    let unraveling = word_for(UNRAVELINGS, sse.unraveling_for(&problem.bath));
    reader.restate("unraveling", Setting::Text(unraveling.into()));
    problem.density = reader.flag(fields, "density")?;
    let problem = solver::with_stop(reader, fields, problem)?;
    let fit = sse.fits(&problem.bath).then_some(Fit::Usual);
    let made = Approximations { fit, truncation: sse.truncates(&problem) };
    sse.tolerances = solver::tolerances(reader, fields, made)?;
    context.accept(sse.check(&problem))?;

    let noise = NoiseTask::read(
        context,
        &context.stages[noise_stage?],
        &problem,
        Colour::white_if(sse.has_white_noise()),
    )?;
    let sampler = Arc::new(SseSampler { sse, noise: noise.choices });
    let recipe = auto::recipe(context, problem, Method::Sampled(sampler.clone()))?;
    let reader = &mut context.reader;
    if fields.has("snapshots")
        && (recipe.problem.model.levels().len() > 2 || recipe.problem.space == Space::NoNuclei)
    {
        return reader.refuse(
            fields.place_of("snapshots"),
            format!("`snapshots` {SNAPSHOTS_NEED_TWO_LEVELS}"),
        );
    }
    let snapshots = snapshots(reader, fields, recipe.outputs());
    let mut choices = sampling::choices(reader, fields, &recipe)?;
    choices.snapshots = snapshots?;
    if sse.unraveling == Some(Unraveling::Jump) {
        choices.snapshots.with_jumps = reader.whole(fields, "jumps")?;
    } else {
        reader.forbid(fields, "jumps", "unless the unraveling is `jump`");
    }
    let sampling = Sampling::new(recipe.into(), sampler, choices);
    let noise = Input::Noise(noise_stage, noise.draft());
    Some(sampling::draft(&KIND, sampling, &reader.take_settings(), Some(noise)))
}

fn snapshots(reader: &mut Reader, fields: &Fields, outputs: &[f64]) -> Option<Snapshots> {
    match fields.node.get("snapshots") {
        None => Some(Snapshots::default()),
        Some(node) if !node.is_map() => Some(Snapshots {
            outputs: blocks::output_indices(reader, fields, "snapshots", outputs)?,
            trajectories: vec![REPLAYED],
            with_jumps: 0,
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
                with_jumps: 0,
            })
        }
    }
}
