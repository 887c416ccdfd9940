//! The keys that say how many trajectories to run, and what to keep of them.

use std::sync::Arc;

use holstein_solvers::Ensemble;

use super::{Extent, Sampling, chunk_size};
use crate::cache::Key as CacheKey;
use crate::spec::schema::{Block, Key, NUMBERS, Shape};
use crate::spec::{Fields, Reader, Settings, blocks};
use crate::stages::recipe::{self, Method, Recipe};
use crate::stages::{Draft, Input, classical, ensemble};

const MAX_TRAJECTORIES: u64 = 100_000_000;

static TARGET: Block = Block::plain(
    "target",
    &[&[
        Key::new("observable", Shape::Text, "The observable to watch."),
        Key::number(
            "stderr",
            "The standard error that its weighted mean must reach at every output.",
        ),
        Key::number("max", "The most trajectories."),
    ]],
);

pub(crate) const KEYS: &[Key] = &[
    Key::number("trajectories", "How many."),
    Key::new("target", Shape::Block(&TARGET), "In place of `trajectories`, an error to reach."),
    Key::new(
        "samples_at",
        NUMBERS,
        "Output times at which to keep every trajectory's values; the last unless given.",
    ),
];

#[derive(Clone, Default)]
pub(crate) struct Snapshots {
    pub outputs: Vec<usize>,
    pub trajectories: Vec<u64>,
}

pub(crate) struct Request {
    pub extent: Extent,
    pub samples_at: Vec<usize>,
    pub snapshots: Snapshots,
}

impl Request {
    pub fn read(reader: &mut Reader, fields: &Fields, recipe: &Recipe) -> Option<Self> {
        let samples_at = blocks::output_indices(reader, fields, "samples_at", recipe.outputs());
        let extent = if fields.has("target") {
            reader.forbid(fields, "trajectories", "beside `target`, whose `max` is the limit");
            let target = reader.block(fields, "target", &TARGET)?;
            let (stderr, max) =
                (reader.size(&target, "stderr"), reader.count(&target, "max", MAX_TRAJECTORIES));
            reader.node(&target, "observable")?;
            let observable = recipe::observables(
                reader,
                &target,
                "observable",
                &recipe.names().collect::<Vec<_>>(),
            )?[0];
            Extent::Target { observable, stderr: stderr?, max: max? }
        } else {
            Extent::Count(reader.count(fields, "trajectories", MAX_TRAJECTORIES)?)
        };
        Some(Self { extent, samples_at: samples_at?, snapshots: Snapshots::default() })
    }

    /// `own` holds the settings of this request, beyond those of the recipe.
    pub fn draft(self, recipe: Arc<Recipe>, own: &Settings, inputs: Vec<Input>) -> Draft {
        let (kind, cost) = match recipe.method {
            Method::Sse(sse, _) => (&ensemble::KIND, sse.cost(&recipe.problem)),
            _ => (&classical::KIND, Ensemble::classical_cost(&recipe.problem)),
        };
        let Self { extent, samples_at, snapshots } = self;
        let (stem, settings) =
            (CacheKey::of(&(&recipe.settings, &samples_at)), recipe.settings.joined(own));
        let sampling = Sampling {
            recipe: recipe.clone(),
            extent,
            samples_at,
            stem,
            cost,
            chunk_size: chunk_size(cost),
            snapshots,
        };
        Draft::new(kind, sampling, settings, inputs, Some(recipe))
    }
}
