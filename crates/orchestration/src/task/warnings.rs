//! The key `expect`.

use crate::spec::schema::{Key, Shape};

/// Every warning that a stage can give. The manual explains each.
const CODES: &[&str] = &[
    "approximation",
    "boundary",
    "fermi-level",
    "few-orbitals",
    "few-trajectories",
    "fit-error",
    "heating",
    "hidden-data",
    "inaccurate",
    "inconclusive",
    "initial-state",
    "low-ess",
    "negative-density",
    "noise-error",
    "none-stopped",
    "norm-drift",
    "not-converged",
    "not-exponential",
    "not-secular",
    "not-unique",
    "quantum-nuclei",
    "reflection",
    "residual",
    "resolution",
    "step",
    "strong-coupling",
    "table-jump",
    "table-negative",
    "table-unit",
    "target-missed",
    "unchecked",
    "unresolved-rate",
];

const CODE: Shape = Shape::Choice(|| CODES.to_vec());

pub(crate) const EXPECT: Key = Key::new(
    "expect",
    Shape::Either(&[CODE, Shape::List(&CODE)]),
    "The codes of the warnings that this stage is known to give. They stay in `run.json`, and shrink to one line elsewhere. \
     An ensemble and its `statistics` share their lists.",
);
