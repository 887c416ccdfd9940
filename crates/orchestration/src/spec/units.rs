//! The key `units`, and the dimensions that params have from the constants in their formulas.

use holstein_formula::constant;
use holstein_physics::units::{BASES, NUMBER, Powers};

use super::params::Params;
use super::reader::text_of;
use super::schema::{Block, Key, Shape};
use crate::input::Node;
use crate::settings::Uses;
use crate::units::{Unit, Units};
use crate::{Fault, dimensions};

static UNITS: Block = Block::plain(
    "units",
    &[&[
        Key::number(
            "time",
            "The unit of times, such as `fs`. It is the atomic one unless it is given.",
        ),
        Key::number(
            "energy",
            "The unit of energies, such as `eV`. It is `hartree` unless it is given.",
        ),
        Key::number(
            "length",
            "The unit of lengths, such as `angstrom`. It is `bohr` unless it is given.",
        ),
        Key::number("mass", "The unit of masses. It is `amu` unless it is given."),
        Key::number(
            "current",
            "The unit of currents, such as `microampere`. Unless it is given, they are electrons \
             per unit of time.",
        ),
    ]],
);

pub(crate) const KEY: Key = Key::new(
    "units",
    Shape::Block(&UNITS),
    "The [units](molecules.md#units) of the terminal, the messages and the report, and of figures \
     that name no others. Numbers in the pipeline and in its tables stay in atomic units.",
);

/// Atomic units have ħ = 1 and the electron's charge as 1, so only powers of time and length tell
/// two quantities apart.
fn reduced(Powers([energy, mass, length, current, time]): Powers) -> [f64; 2] {
    [time - energy + mass - current, length - 2.0 * mass]
}

/// Gives `None` if the pipeline has no such key.
pub(super) fn read(root: &Node, params: &Params, faults: &mut Vec<Fault>) -> Option<Units> {
    let given = root.get(KEY.name)?;
    text_of(given);
    let unit = |base: &str, node: &Node| {
        text_of(node);
        let (size, uses) =
            params.number(node, params.fixed_values()).or_else(|fault| {
                match params.function(node, &[], params.fixed_values()) {
                    Ok((_, uses)) if uses != Uses::NONE => Ok((1.0, uses)),
                    _ => Err(fault),
                }
            })?;
        let (own, wanted) = (powers_of(node, params), Powers::of_base(base));
        match (uses == Uses::NONE && size > 0.0, own == NUMBER || reduced(own) == reduced(wanted)) {
            (true, true) => Ok(Unit::new(node.text().unwrap_or_default(), size)),
            (false, _) => Err(node
                .place
                .fault("a unit must be greater than 0, and the same for the whole sweep")),
            (_, false) => Err(node.place.fault(format!(
                "this is no unit of {base}; the manual's page on molecules lists those"
            ))),
        }
    };
    Some(Units::new(|base| {
        let node = given.get(base).filter(|node| node.text().is_some())?;
        unit(base, node).map_err(|fault| faults.push(fault)).ok()
    }))
}

/// The dimension of a formula, from how it grows when the units in it do. A formula without any, or
/// one that adds unlike things, counts as a pure number.
pub(super) fn powers_of(node: &Node, params: &Params) -> Powers {
    let with_units_times = |base: usize, factor: f64| {
        params.with_constants(node, &|name| {
            Some(constant(name)? * factor.powf(dimensions::of_constant(name).0[base]))
        })
    };
    let power = |base: usize| {
        let growth = (with_units_times(base, 2.0)? / with_units_times(base, 1.0)?).log2();
        let nearest = (2.0 * growth).round() / 2.0 + 0.0;
        ((growth - nearest).abs() < 1e-9).then_some(nearest)
    };
    let powers: Option<Vec<f64>> = (0..BASES.len()).map(power).collect();
    powers.and_then(|powers| powers.try_into().ok()).map_or(NUMBER, Powers)
}
