//! The blocks that describe the physics. Each file declares one block's keys and reads them.

mod accuracy;
mod bath;
mod common;
mod damping;
mod extent;
mod function;
mod initial;
mod leads;
mod model;
mod observables;
mod sampled;
mod sites;
mod space;
mod table;
mod time;

use std::sync::Arc;

use holstein_physics::{Band, Initial, Lead, Problem, Space, State, Times};
use holstein_physics::{Observable, Quantity};
use holstein_solvers::{EnergyDependence, NoiseSource};

use crate::Fault;
use crate::input::{Entry, Node, Value};
use crate::spec::schema::{Block, Key, Shape};
use crate::spec::{Fields, Reader, merge, merge_each, validate};
pub(crate) use accuracy::DEFAULT as DEFAULT_ACCURACY;
pub(crate) use common::{AUTO, by_axis, level};
pub(crate) use function::{FUNCTION, field};
pub(crate) use observables::chosen_observables;
pub(crate) use table::given_unit;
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
        "leads",
        Shape::Named(&leads::SHAPE),
        "Several metals by name, which may be given in place of `bath`.",
    ),
    Key::new(
        "damping",
        Shape::Block(&damping::DAMPING),
        "The friction that phonons or a solvent exert on the nuclei.",
    ),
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
    let gives = |name: &str| stage.get(name).is_some();
    let block = |key: &Key| match (base.entry(key.name), stage.entry(key.name)) {
        (Some(base), Some(over)) if !over.node.is_null() => {
            let merge = if key.name == "leads" { merge_each } else { merge };
            Some(Entry { node: merge(&base.node, &over.node), ..over.clone() })
        }
        (_, None)
            if (key.name == "bath" && gives("leads")) || (key.name == "leads" && gives("bath")) =>
        {
            None
        }
        (base, over) => over.or(base).cloned(),
    };
    let blocks = Node::new(Value::Map(KEYS.iter().filter_map(block).collect()), base.place.clone());
    validate(&blocks, &Shape::Block(&PHYSICS), "", faults);
    blocks
}

/// What a solver follows, which decides the blocks that it needs.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Subject {
    QuantumNuclei,
    /// They need no `space`.
    ClassicalNuclei,
    /// It needs no `initial` and no `time`.
    SteadyState {
        with_noise: bool,
        heat: Heat,
        with_slowest_rate: bool,
    },
}

/// Whether a steady state reports the heat of its leads.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Heat {
    /// It does so where it can. That is no part of the key, so that the results which were stored
    /// without a heat are still found.
    Usual,
    Asked,
    LeftOut,
}

/// Reads a stage's blocks.
pub(crate) fn problem(
    reader: &mut Reader,
    blocks: &Arc<Node>,
    subject: Subject,
) -> Option<Problem> {
    let fields = reader.open(blocks, &blocks.place, &PHYSICS, "")?;
    reader.physics = Some(fields.clone());
    let space = match subject {
        Subject::ClassicalNuclei if !fields.has("space") => Some(Space::Line),
        _ => space::read(reader, &fields),
    };
    let has_u0 = fields.node.get("model").is_none_or(|model| model.get("u0").is_some());
    if subject == Subject::ClassicalNuclei && !has_u0 && !fields.has("space") {
        return reader.refuse(
            fields.place_of("model"),
            "this stage moves nuclei, so the model needs `u0`; for electrons alone, use a \
             `master` stage",
        );
    }
    let has_nuclei = subject == Subject::ClassicalNuclei || !space::is_left_out(&fields);
    let coordinates = coordinates(&fields);
    let model = model::read(reader, &fields, &coordinates, has_nuclei);
    let (initial, times) = match subject {
        Subject::SteadyState { .. } => {
            (Some(Initial::new(State::Eigenstate(0))), Some(Times::steady()))
        }
        Subject::QuantumNuclei | Subject::ClassicalNuclei => {
            (initial::read(reader, &fields, &coordinates, has_nuclei), time::read(reader, &fields))
        }
    };
    let metals = match fields.has("leads") {
        true => {
            leads::read(reader, &fields, &coordinates).map(|leads| (leads[0].bath.clone(), leads))
        }
        false => bath::read(reader, &fields).map(|bath| (bath, Vec::new())),
    };
    let damping = damping::read(reader, &fields, &coordinates);
    let further = observables::read(reader, &fields, &coordinates);
    let ((bath, leads), mut model) = (metals?, model?);
    if leads.is_empty() {
        let fields = reader.block(&fields, "bath", &bath::BATH)?;
        model.contacts = sites::contacts(reader, &fields)?;
        model.polarization = sites::polarization(reader, &fields)?;
    }
    let mut problem = Problem::new(model, space?, initial?, bath, times?)
        .with_leads(leads)
        .with_damping(damping?);
    if let Subject::SteadyState { with_noise: true, .. } = subject {
        observables::add_noise(&mut problem);
    }

    if let Subject::SteadyState { with_slowest_rate: true, .. } = subject {
        problem.observables.push(Observable::new("slowest_rate", Quantity::SlowestRate));
    }
    if let Subject::SteadyState { heat: Heat::Asked, .. } = subject {
        problem.observables.extend(observables::heats(&problem));
    }
    observables::add(reader, &fields, &mut problem, further?)?;
    if let Subject::SteadyState { heat: Heat::Usual, .. } = subject {
        observables::add_usual_heats(reader, &mut problem);
    }

    Some(problem)
}

/// Gives `Some(None)` if no error is to be estimated.
pub(crate) fn accuracy(reader: &mut Reader, blocks: &Arc<Node>) -> Option<Option<f64>> {
    let fields = reader.open(blocks, &blocks.place, &PHYSICS, "")?;
    accuracy::read(reader, &fields)
}

/// Reads again those parts of `problem` from which its noise is made. Noise is given nothing else,
/// so what this records is all that its cache key needs.
pub(crate) fn noise_sources(
    reader: &mut Reader,
    blocks: &Arc<Node>,
    problem: &Problem,
) -> Option<Vec<NoiseSource>> {
    if problem.is_driven() || problem.bands().any(Band::has_shift) {
        // The steps follow the drive, so the noise depends on all of it.
        return self::problem(reader, blocks, Subject::QuantumNuclei)
            .map(|own| NoiseSource::all_of(&own));
    }
    let fields = reader.open(blocks, &blocks.place, &PHYSICS, "")?;
    reader.physics = Some(fields.clone());
    let (model, coordinates) =
        (reader.block(&fields, "model", &model::MODEL)?, coordinates(&fields));
    let leads = if fields.has("leads") { leads::open(reader, &fields)? } else { Vec::new() };
    let source = |(index, metal): (usize, &Lead)| {
        let lead = leads.get(index).map(|(_, lead)| lead);
        let energy_dependence = if metal.coupling.uses_energy() {
            Some(EnergyDependence {
                coupling: leads::coupling(reader, lead.unwrap_or(&model), &model, &coordinates)?,
                masses: model::masses(reader, &model, &coordinates)?,
                space: space::read(reader, &fields)?,
            })
        } else {
            None
        };
        Some(NoiseSource {
            bath: match lead {
                Some(lead) => bath::of_fields(reader, lead)?,
                None => bath::read(reader, &fields)?,
            },
            epsilon: reader.number(&model, "epsilon")?,
            times: time::read(reader, &fields)?,
            energy_dependence,
        })
    };
    problem.metals().iter().enumerate().map(source).collect()
}

/// The names of the axes. They let the formulas be checked even if the rest of the space is wrong.
fn coordinates(physics: &Fields) -> Vec<&str> {
    match physics.node.get("space").and_then(|space| space.get("axes")) {
        Some(axes) => axes.sorted_entries().into_iter().map(|entry| entry.key.as_str()).collect(),
        None => vec!["x"],
    }
}
