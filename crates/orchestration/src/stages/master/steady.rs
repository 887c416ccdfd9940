//! `steady`: the state in which a master equation comes to rest.

use super::{EQUATION_KEYS, draft_of, plain_equations};
use crate::blocks::{self, Subject};
use crate::spec::Fields;
use crate::spec::schema::{Key, Shape};
use crate::stages::solver::{DENSITY_KEYS, TOLERANCE_KEYS};
use crate::task::{Context, Draft, Products, Role, StageKind};

pub(in crate::stages) static KIND: StageKind = StageKind {
    name: "steady",
    doc: "It finds the steady state of an equation for the density matrix directly. It has no use for `initial` or `time`.",
    keys: &[
        &[
            Key::new(
                "equation",
                Shape::Choice(equations),
                "The equation to solve. [Junctions](junctions.md) says which one suits which bias.",
            ),
            Key::flag(
                "current_noise",
                "Whether to report each lead's `noise_NAME` and `fano_NAME`, if the equation is `lindblad` or `redfield`.",
            ),
        ],
        EQUATION_KEYS,
        DENSITY_KEYS,
        TOLERANCE_KEYS,
        blocks::KEYS,
    ],
    role: Role::Steady,
    products: Products::Tables(&["values", "density"]),
};

fn equations() -> Vec<&'static str> {
    let plain = plain_equations().into_iter();
    plain.filter(|(_, equation)| equation.has_steady_state()).map(|(word, _)| word).collect()
}

pub(in crate::stages) fn draft(context: &mut Context, fields: &Fields) -> Option<Draft> {
    let reader = &mut context.reader;
    ["initial", "time"].into_iter().for_each(|key| reader.forbid(fields, key, "to a steady state"));
    let with_noise = reader.flag(fields, "current_noise")?;
    if with_noise && context.stage.blocks.get("leads").is_none() {
        reader.forbid(fields, "current_noise", "without `leads`");
    }
    draft_of(&KIND, Subject::SteadyState { with_noise }, context, fields)
}
