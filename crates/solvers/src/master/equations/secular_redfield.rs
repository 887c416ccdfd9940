//! Redfield's equation without the terms that oscillate in the interaction picture.

use holstein_physics::Invalid;

use super::redfield;
use crate::Diagnostics;
use crate::basis::Lambda;
use crate::equation::{Drives, StepLimits, Summary, Switch, Validity};
use crate::master::descriptor::{Descriptor, Inputs, Prepared, Steady};
use crate::master::secular::Secular;
use crate::master::steady::Liouvillian;

const SECULAR: Switch = Switch {
    key: "secular",
    doc: "Whether `redfield` drops the terms that oscillate.",
    is_usual: None,
};

pub(super) static DESCRIPTOR: Descriptor = Descriptor {
    summary: Summary {
        switch: Some(SECULAR),
        drives: Drives::None(
            "the secular equation cannot follow, since its frequencies cross; set `secular: \
             false`, or use `lindblad`",
        ),
        ..redfield::DESCRIPTOR.summary
    },
    // Nothing is left that oscillates.
    step_limits: |_| StepLimits { hopping: 1.0, order: 4, ..StepLimits::NONE },
    validity: |_| Validity::Secular,
    prepare,
    steady: Steady::Found(prepare_steady),
    ..redfield::DESCRIPTOR
};

fn prepare<'a>(inputs: Inputs<'a>, diagnostics: &mut Diagnostics) -> Result<Prepared<'a>, Invalid> {
    let (system, basis) = (&inputs.setup.system, inputs.eigenbasis(diagnostics)?);
    let lambda = Lambda::infinite(system, &basis)?;
    let secular =
        Secular::new(system, &basis, &lambda, inputs.setup.times.duration(), inputs.memory_limit)?;
    inputs.integrate(basis, |_| secular)
}

fn prepare_steady<'a>(
    inputs: Inputs<'a>,
    diagnostics: &mut Diagnostics,
) -> Result<Liouvillian<'a>, Invalid> {
    let (system, basis) = (&inputs.setup.system, inputs.eigenbasis(diagnostics)?);
    // Frequencies count as equal if they stay in phase for so many lifetimes of the level.
    let time = 100.0 * system.molecule.epsilon / inputs.setup.level_width();
    let secular = Secular::new(
        system,
        &basis,
        &Lambda::infinite(system, &basis)?,
        time,
        inputs.memory_limit,
    )?;
    Ok(inputs.liouvillian(basis, secular))
}
