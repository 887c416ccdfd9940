//! What `ensemble` and `classical` share.

mod job;
mod keys;
mod pilot;
mod snapshots;

use crate::settings::Settings;
use crate::task::{Draft, Input, Sampling, StageKind};
pub(super) use keys::{KEYS, choices};

/// `own` is the record of the sampling's choices, which its recipe does not have.
pub(super) fn draft(
    kind: &'static StageKind,
    sampling: Sampling,
    own: &Settings,
    noise: Option<Input>,
) -> Draft {
    let recipe = sampling.recipe.clone();
    let mut settings = recipe.settings.clone();
    settings.extend(own);
    settings.extend(&recipe.accuracy.settings);
    let inputs = noise.into_iter().chain(pilot::draft(kind, &sampling).map(Input::Own)).collect();
    Draft::new(kind, sampling, settings, inputs).of_solver(&recipe)
}
