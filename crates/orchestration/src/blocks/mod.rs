//! The blocks that describe the physics. Each file declares one block's keys and reads them.

mod accuracy;
mod bath;
mod common;
mod function;
mod initial;
mod model;
mod observables;
mod space;
mod time;

use std::sync::Arc;

use holstein_physics::{Problem, Space};
use holstein_solvers::{EnergyDependence, NoiseSource};

use crate::Fault;
use crate::input::{Entry, Node, Value};
use crate::spec::schema::{Block, Key, Shape};
use crate::spec::{Fields, Reader, merge, validate};
pub(crate) use accuracy::DEFAULT as DEFAULT_ACCURACY;
pub(crate) use common::{AUTO, level};
pub(crate) use function::{FUNCTION, field};
pub(crate) use observables::chosen_observables;
pub(crate) use time::output_indices;

pub(crate) const KEYS: &[Key] = &[
    Key::new("model", Shape::Block(&model::MODEL), "The molecule and its coupling to the metal."),
    Key::new("initial", Shape::Block(&initial::INITIAL), "The state at t = 0."),
    Key::new(
        "space",
        Shape::Block(&space::SPACE),
        "The grid or basis on which wave functions are represented.",
    ),
    Key::new("bath", Shape::Block(&bath::BATH), "The band and temperature of the metal."),
    Key::new(
        "time",
        Shape::Block(&time::TIME),
        "The length of the run, its step and the times at which results are kept.",
    ),
    Key::new(
        "observables",
        Shape::Named(&observables::SHAPE),
        "The observables to report besides the built-in ones, by name.",
    ),
    accuracy::KEY,
];

static PHYSICS: Block = Block::plain("pipeline", &[KEYS]);

/// The blocks of `base` as `stage` overrides them.
pub(crate) fn inherit(base: &Node, stage: &Node, faults: &mut Vec<Fault>) -> Arc<Node> {
    let block = |key: &Key| match (base.entry(key.name), stage.entry(key.name)) {
        (Some(base), Some(over)) if !over.node.is_null() => {
            Some(Entry { node: merge(&base.node, &over.node), ..over.clone() })
        }
        (base, over) => over.or(base).cloned(),
    };
    let blocks = Node::new(Value::Map(KEYS.iter().filter_map(block).collect()), base.place.clone());
    validate(&blocks, &Shape::Block(&PHYSICS), "", faults);
    blocks
}

/// How a solver treats the nuclei.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Nuclei {
    Quantum,
    /// They need no `space`.
    Classical,
}

/// Reads a stage's blocks.
pub(crate) fn problem(reader: &mut Reader, blocks: &Arc<Node>, nuclei: Nuclei) -> Option<Problem> {
    let fields = reader.open(blocks, &blocks.place, &PHYSICS, "")?;
    let space = if nuclei == Nuclei::Quantum || fields.has("space") {
        space::read(reader, &fields)
    } else {
        Some(Space::Line)
    };
    let coordinates = coordinates(&fields);
    let model = model::read(reader, &fields, &coordinates);
    let initial = initial::read(reader, &fields, &coordinates);
    let (bath, times) = (bath::read(reader, &fields), time::read(reader, &fields));
    let further = observables::read(reader, &fields, &coordinates);
    let mut problem = Problem::new(model?, space?, initial?, bath?, times?);
    observables::add(reader, &fields, &mut problem, further?)?;
    Some(problem)
}

/// Gives `Some(None)` if no error is to be estimated.
pub(crate) fn accuracy(reader: &mut Reader, blocks: &Arc<Node>) -> Option<Option<f64>> {
    let fields = reader.open(blocks, &blocks.place, &PHYSICS, "")?;
    accuracy::read(reader, &fields)
}

/// Reads again those parts of `problem` from which its noise is made. Noise is given nothing else, so
/// what this records is all that its cache key needs.
pub(crate) fn noise_source(
    reader: &mut Reader,
    blocks: &Arc<Node>,
    problem: &Problem,
) -> Option<NoiseSource> {
    let fields = reader.open(blocks, &blocks.place, &PHYSICS, "")?;
    let (model, coordinates) =
        (reader.block(&fields, "model", &model::MODEL)?, coordinates(&fields));
    let energy_dependence = if problem.model.coupling.uses_energy() {
        Some(EnergyDependence {
            coupling: model::coupling(reader, &model, &coordinates)?,
            masses: model::masses(reader, &model, &coordinates)?,
            space: space::read(reader, &fields)?,
        })
    } else {
        None
    };
    Some(NoiseSource {
        bath: bath::read(reader, &fields)?,
        epsilon: reader.number(&model, "epsilon")?,
        times: time::read(reader, &fields)?,
        energy_dependence,
    })
}

/// The names of the axes. They let the formulas be checked even if the rest of the space is wrong.
fn coordinates(physics: &Fields) -> Vec<&str> {
    match physics.node.get("space").and_then(|space| space.get("axes")) {
        Some(axes) => axes.sorted_entries().into_iter().map(|entry| entry.key.as_str()).collect(),
        None => vec!["x"],
    }
}
