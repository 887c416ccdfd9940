//! `steady`: the state in which a master equation comes to rest.

use std::sync::LazyLock;

use holstein_solvers::Master;
use holstein_solvers::options::Solver;

use super::draft_of;
use crate::blocks::{self, Heat, Subject};
use crate::settings::Setting;
use crate::spec::schema::{Key, Shape};
use crate::spec::{Fields, Reader};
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
    Key::new(
        "heat",
        Shape::Flag,
        "Whether to report each lead's `heat_NAME`, the heat per unit time that it gives. Leads \
         with a band have it unless this is `false`.",
    ),
    super::derivative::KEY,
];

pub(in crate::stages) static KIND: LazyLock<StageKind> = LazyLock::new(|| StageKind {
    name: "steady",
    doc: "It finds the steady state of an equation for the density matrix directly. It has no use \
          for `initial` or `time`.",
    keys: vec![
        KEYS,
        equation::keys(&offered()),
        DENSITY_KEYS,
        super::state::KEYS,
        TOLERANCE_KEYS,
        blocks::KEYS,
    ]
    .leak(),
    role: Role::Steady,
    products: Products::Tables(&["values", "density", "state", "basis"]),
});

fn offered() -> Vec<Master> {
    Master::all().into_iter().filter(|master| master.equation.has_steady_state()).collect()
}

pub(in crate::stages) fn draft(context: &mut Context, fields: &Fields) -> Option<Draft> {
    draft_as(&KIND, context, fields)
}

/// A stage of this `kind` has the keys of `steady`.
pub(super) fn draft_as(
    kind: &'static StageKind,
    context: &mut Context,
    fields: &Fields,
) -> Option<Draft> {
    let reader = &mut context.reader;
    ["initial", "time"].into_iter().for_each(|key| reader.forbid(fields, key, "to a steady state"));
    let with_noise = reader.flag(fields, "current_noise")?;
    let heat = match reader.optional(fields, "heat", Reader::flag)? {
        None => Heat::Usual,
        Some(true) => Heat::Asked,
        Some(false) => {
            reader.restate(fields.path("heat"), Setting::Text("false".into()));
            Heat::LeftOut
        }
    };
    for (key, is_asked) in [("current_noise", with_noise), ("heat", heat == Heat::Asked)] {
        if is_asked && context.stage.blocks.get("leads").is_none() {
            reader.forbid(fields, key, "without `leads`");
        }
    }
    let with_slowest_rate = reader.flag(fields, "slowest_rate")?;
    draft_of(
        kind,
        &offered(),
        Subject::SteadyState { with_noise, heat, with_slowest_rate },
        context,
        fields,
    )
}
