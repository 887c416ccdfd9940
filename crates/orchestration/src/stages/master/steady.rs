//! `steady`: the state in which a master equation comes to rest.

use std::sync::LazyLock;

use holstein_solvers::Master;
use holstein_solvers::options::Solver;

use super::draft_of;
use crate::blocks::{self, Subject};
use crate::spec::Fields;
use crate::spec::schema::{Key, Shape};
use crate::stages::equation;
use crate::stages::solver::{DENSITY_KEYS, TOLERANCE_KEYS};
use crate::task::{Context, Draft, Products, Role, StageKind};

const KEYS: &[Key] = &[
    Key::new(
        "equation",
        Shape::Choice(|| equation::words(&offered())),
        "The equation to solve. [Junctions](junctions.md) says which one suits which bias.",
    ),
    Key::flag("current_noise", "Whether to report each lead's `noise_NAME` and `fano_NAME`."),
    Key::flag(
        "slowest_rate",
        "Whether to report `slowest_rate`, the rate of the slowest decay towards the steady state.",
    ),
    Key::flag(
        "heat",
        "Whether to report each lead's `heat_NAME`, the heat per unit time that it gives.",
    ),
    super::derivative::KEY,
];

pub(in crate::stages) static KIND: LazyLock<StageKind> = LazyLock::new(|| StageKind {
    name: "steady",
    doc: "It finds the steady state of an equation for the density matrix directly. It has no use \
          for `initial` or `time`.",
    keys: vec![KEYS, equation::keys(&offered()), DENSITY_KEYS, TOLERANCE_KEYS, blocks::KEYS].leak(),
    role: Role::Steady,
    products: Products::Tables(&["values", "density"]),
});

fn offered() -> Vec<Master> {
    Master::all().into_iter().filter(|master| master.equation.has_steady_state()).collect()
}

pub(in crate::stages) fn draft(context: &mut Context, fields: &Fields) -> Option<Draft> {
    let reader = &mut context.reader;
    ["initial", "time"].into_iter().for_each(|key| reader.forbid(fields, key, "to a steady state"));
    let with_noise = reader.flag(fields, "current_noise")?;
    let with_heat = reader.flag(fields, "heat")?;
    for (key, is_asked) in [("current_noise", with_noise), ("heat", with_heat)] {
        if is_asked && context.stage.blocks.get("leads").is_none() {
            reader.forbid(fields, key, "without `leads`");
        }
    }
    let with_slowest_rate = reader.flag(fields, "slowest_rate")?;
    draft_of(
        &KIND,
        &offered(),
        Subject::SteadyState { with_noise, with_heat, with_slowest_rate },
        context,
        fields,
    )
}
