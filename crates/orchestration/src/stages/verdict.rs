//! What the stages that judge a difference share.

use holstein_solvers::Warning;

use crate::blocks;
use crate::spec::schema::{Key, TEXTS};
use crate::spec::{Fields, Reader};

pub(super) const OBSERVABLES: Key =
    Key::new("observables", TEXTS, "The observables to judge. All are judged unless it is given.");

/// Below this many trajectories, a standard error is itself too uncertain to convict.
const FEW_TRAJECTORIES: u64 = 30;

/// The indices into `names` of the observables to judge.
pub(super) fn judged(reader: &mut Reader, fields: &Fields, names: &[&str]) -> Option<Vec<usize>> {
    match fields.has(OBSERVABLES.name) {
        true => blocks::chosen_observables(reader, fields, OBSERVABLES.name, names),
        false => Some((0..names.len()).collect()),
    }
}

/// By how many standard errors `difference` exceeds `allowance`; infinite if there are none to spend.
pub(super) fn excess(difference: f64, allowance: f64, stderr: f64) -> f64 {
    match difference.abs() - allowance {
        excess if excess <= 0.0 => 0.0,
        excess if excess > 0.0 => excess / stderr,
        _ => f64::INFINITY,
    }
}

pub(super) fn too_few(trajectories: u64) -> Option<Warning> {
    let message = format!(
        "standard errors are unreliable with only {trajectories} of at least {FEW_TRAJECTORIES} trajectories, so the \
         difference may be chance; add trajectories"
    );
    (1..FEW_TRAJECTORIES).contains(&trajectories).then(|| Warning::new("few-trajectories", message))
}
