//! `initial`.

use holstein_physics::{Initial, State};
use num_complex::Complex64;

use super::{by_axis, level};
use crate::spec::schema::{Block, Key, Kind, NUMBERS, Shape};
use crate::spec::{Fields, Reader, Setting, Uses};

static KINDS: [Kind; 6] = [
    Kind {
        name: "gaussian",
        doc: "`exp(-(x - q0)²/(4 width²) + i p0 (x - q0)/ε)`.",
        keys: &[&[
            Key::number("q0", "The mean position."),
            Key::number("p0", "The mean momentum.").default("0"),
            Key::number("width", "The standard deviation of the position; sqrt(ε/2) unless given."),
        ]],
    },
    Kind {
        name: "formula",
        doc: "Any wave function. It is normalised.",
        keys: &[&[Key::number("psi", "A formula of the coordinates, which may use `i`.")]],
    },
    Kind {
        name: "coefficients",
        doc: "Amplitudes of the basis states or grid points. They are normalised.",
        keys: &[&[Key::new("values", NUMBERS, "A list, which may use `i`, or `uniform`.")]],
    },
    Kind {
        name: "eigenstate",
        doc: "A vibrational state of the occupied level.",
        keys: &[&[Key::number("n", "The quantum number, from 0.")]],
    },
    Kind {
        name: "thermal",
        doc: "The Boltzmann mixture of the occupied level's states: sampled by ensembles, exact in master equations.",
        keys: &[&[Key::number("kT", "The temperature of the nuclei.")]],
    },
    Kind {
        name: "product",
        doc: "A state for each axis.",
        keys: &[&[Key::new(
            "factors",
            Shape::Named(&Shape::Block(&INITIAL)),
            "By axis, a state of another kind, without `level`.",
        )]],
    },
];

pub(super) static INITIAL: Block = Block {
    name: "initial state",
    common: &[&[
        Key::number("level", "The occupied level: 0 (neutral) or 1 (charged).").default("0")
    ]],
    kinds: || KINDS.iter().collect(),
};

pub(super) fn read(reader: &mut Reader, physics: &Fields, coordinates: &[&str]) -> Option<Initial> {
    let fields = reader.block(physics, "initial", &INITIAL)?;
    let level = level(reader, &fields, "level");
    let mut initial = Initial::new(state(reader, &fields, coordinates)?);
    initial.level = level?;
    Some(initial)
}

fn state(reader: &mut Reader, fields: &Fields, coordinates: &[&str]) -> Option<State> {
    match fields.kind() {
        "gaussian" => {
            let (q0, p0) = (reader.number(fields, "q0"), reader.number(fields, "p0"));
            Some(match reader.optional(fields, "width", Reader::number)? {
                Some(width) => State::gaussian_of_width(q0?, p0?, width),
                None => State::gaussian(q0?, p0?),
            })
        }
        "formula" => {
            let node = reader.node(fields, "psi")?;
            let (psi, uses) = reader.bind(&node, coordinates)?;
            reader.settings.record(fields.path("psi"), Setting::Text(psi.to_string()), uses);
            Some(State::Formula(psi))
        }
        "coefficients" => coefficients(reader, fields),
        "eigenstate" => Some(State::Eigenstate(reader.whole(fields, "n")? as usize)),
        "thermal" => Some(State::Thermal(reader.size(fields, "kT")?)),
        _ => {
            let node = reader.node(fields, "factors")?;
            let factors = by_axis(reader, &node, coordinates)?.into_iter().map(|entry| {
                let factor = reader.open(
                    &entry.node,
                    &entry.place,
                    &INITIAL,
                    &fields.path(&format!("factors.{}", entry.key)),
                )?;
                reader.forbid(&factor, "level", "to a factor, since the whole state has one level");
                state(reader, &factor, &[&entry.key])
            });
            factors.collect::<Vec<_>>().into_iter().collect::<Option<_>>().map(State::Product)
        }
    }
}

fn coefficients(reader: &mut Reader, fields: &Fields) -> Option<State> {
    let node = reader.node(fields, "values")?;
    if node.text() == Some("uniform") {
        return reader.text(fields, "values").map(|_| State::Uniform);
    }
    if !node.is_list() {
        return reader
            .refuse(&node.place, "`values` must be a list such as [1, 0.5*i], or `uniform`");
    }
    let (mut values, mut uses) = (Vec::<Complex64>::new(), Uses::NONE);
    for item in node.items() {
        let (constant, used) = reader.bind(item, &[])?;
        values.extend(constant.as_constant());
        uses |= used;
    }
    reader.settings.record(
        fields.path("values"),
        Setting::Numbers(values.iter().flat_map(|value| [value.re, value.im]).collect()),
        uses,
    );
    Some(State::Coefficients(values))
}
