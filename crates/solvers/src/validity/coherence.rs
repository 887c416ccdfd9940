//! What an equation misses of the beats between sites, which no mean over time shows.
//!
//! Redfield's equation has all the terms of second order that join the states of one sector.
//! Lindblad's leaves out their shifts, and the secular equation the terms themselves. That is no
//! small error, however weak the coupling, where those states are about Γ apart. So both are solved
//! here beside Redfield's, for the electrons alone.

use holstein_numerics::largest;
use holstein_physics::discrete::FockSpace;
use holstein_physics::{Observable, Problem, Quantity, Times};

use super::held::{Electrons, HeldLevel, mean_width};
use super::track::{SMALLEST_PROBABILITY, Track};
use crate::diagnostics::{Monitor, NEGATIVE_EIGENVALUE};
use crate::equation::Validity;
use crate::{Master, MasterEquation, Unattended, Warning, WarningCode, solve};

/// The test follows the electrons for at most so many steps.
const MOST_STEPS: f64 = 2000.0;
const OUTPUTS: usize = 17;

pub(super) fn has_coherences(problem: &Problem) -> bool {
    FockSpace::of(&problem.model).sites > 1
}

/// The electrons where the packet is in the middle of the run.
fn typical_electrons(problem: &Problem, track: &Track) -> Option<(Vec<f64>, Electrons)> {
    let place = track.packets.get(track.packets.len() / 2)?.positions.clone();
    Some((place.clone(), Electrons::at(problem, place)?))
}

/// The differences between the energies of any two states of one sector.
pub(super) fn splittings(problem: &Problem, track: &Track) -> Vec<f64> {
    let Some((_, electrons)) = typical_electrons(problem, track) else { return Vec::new() };
    let within = |own: &Vec<f64>| {
        (0..own.len()).flat_map(|n| (0..n).map(move |m| own[n] - own[m])).collect::<Vec<_>>()
    };
    electrons.energies.iter().flat_map(within).collect()
}

/// The same electrons and metals, without nuclei.
fn electrons_alone(problem: &Problem, track: &Track, levels: &[HeldLevel]) -> Option<Problem> {
    let (place, electrons) = typical_electrons(problem, track)?;
    let mut alone = problem.held_at(&place);
    let spreads = electrons.energies.iter().map(|own| own[own.len() - 1] - own[0]);
    let step = 0.3 * problem.model.epsilon / largest(spreads.chain([3.0 * mean_width(levels)]));
    let end = problem.times.end().min(MOST_STEPS * step);
    alone.times = Times::evenly(end, step.min(end / (OUTPUTS - 1) as f64), OUTPUTS).ok()?;
    alone.observables = Observable::built_in(&alone.model, &alone.space);
    Some(alone.with_leads(problem.held_at(&place).leads().to_vec()))
}

/// The observable of the electrons alone that `equation` gets worst, with its error and how far it
/// moves.
fn worst_error(alone: &Problem, equation: MasterEquation) -> Option<(Observable, f64, f64)> {
    let [right, own] = [MasterEquation::Redfield, equation]
        .map(|each| solve(alone, &Master::new(each), &Unattended).ok());
    // Where Redfield's equation fails, it can judge no other.
    let right =
        right.filter(|right| right.diagnostics.peak(Monitor::Negativity) <= NEGATIVE_EIGENVALUE);
    let (right, own) = (right?.values, own?.values);
    let errors = alone.observables.iter().enumerate().filter_map(|(column, observable)| {
        let is_current =
            matches!(observable.quantity, Quantity::Current(_)) && !alone.is_unbiased();
        let values = || right.iter().map(move |row| row[column]);
        let lowest = if is_current { 0.0 } else { values().fold(f64::MAX, f64::min) };
        let motion = largest(values().map(|value| (value - lowest).abs()));
        let error = largest(values().zip(&own).map(|(right, own)| (own[column] - right).abs()));
        let least = if is_current { f64::MIN_POSITIVE } else { SMALLEST_PROBABILITY };
        (is_current || matches!(observable.quantity, Quantity::Occupation(_)))
            .then(|| (observable.clone(), error, motion.max(least)))
    });
    errors.max_by(|a, b| (a.1 / a.2).total_cmp(&(b.1 / b.2)))
}

pub(super) fn warning(
    problem: &Problem,
    validity: Validity,
    track: &Track,
    levels: &[HeldLevel],
    accuracy: f64,
) -> Option<Warning> {
    let (equation, code, what, remedy) = match validity {
        _ if problem.times.is_steady() || !has_coherences(problem) => return None,
        Validity::Unshifted => (
            MasterEquation::Lindblad,
            WarningCode::Approximation,
            "the shifts that the metal gives to the sites",
            "use `redfield`",
        ),
        Validity::Secular => (
            MasterEquation::SecularRedfield,
            WarningCode::NotSecular,
            "the coherence that the metal makes between the sites",
            "set `secular: false`",
        ),
        Validity::AnyCoupling
        | Validity::SecondOrder
        | Validity::TimeLocal
        | Validity::GoldenRule
        | Validity::Classical
        | Validity::NoiseAndMemory
        | Validity::NoiseAndRates
        | Validity::ShiftedNoiseAndRates => return None,
    };
    let (Observable { name, quantity, .. }, error, motion) =
        worst_error(&electrons_alone(problem, track, levels)?, equation)?;
    (error > accuracy * motion).then(|| {
        let message = format!(
            "this equation leaves out {what}; for nuclei held still that moves {name} by \
             {error:.1e}, where {:.1e} is allowed; {remedy}",
            quantity.powers().of(accuracy * motion),
            error = quantity.powers().of(error)
        );
        code.warn(message)
    })
}
