//! Whether the damping leaves the nuclei in the state that a real bath would.

use std::f64::consts::PI;

use holstein_numerics::largest;

use holstein_physics::discrete::{DampedAxis, FockSpace, OpenSystem};
use holstein_physics::units::{ENERGY, RATE};
use holstein_physics::{Band, Damping, Field, Quantity};

use super::Observed;
use super::held::{self, HeldLevel};
use super::nuclei::{COLDEST, quanta};
use super::track::{Packet, SMALLEST_PROBABILITY};
use crate::basis::BesideOhmicBath;
use crate::diagnostics::ATTEMPTS;
use crate::equation::Validity;
use crate::initial::InitialState;
use crate::{Warning, WarningCode};

/// The ħω along an `axis` of each potential where the molecule goes, with the share that the
/// potential may have in the run.
fn wells(Observed { problem, track, .. }: &Observed, axis: usize) -> Vec<(f64, f64)> {
    let quantum = |potential: &Field| quanta(problem, potential, track)[axis];
    let moved = track.charge_motion.min(1.0);
    let of_start = if problem.times.is_steady() { 1.0 - moved } else { 1.0 };
    let (start, all) = (problem.initial_potential(), problem.model.all_potentials());
    let charge = problem.initial.level.index();
    let shells = FockSpace::of(&problem.model).shells;
    let others = all
        .ids()
        .filter(|&sector| shells[sector].charge() != charge)
        .flat_map(|sector| &all[sector]);
    [(quantum(&start), of_start)]
        .into_iter()
        .chain(others.map(|own| (quantum(own), moved)))
        .collect()
}

/// The share of the way to its steady state that a damping of this `rate` goes in the run.
fn relaxed(observed: &Observed, rate: f64) -> f64 {
    -(-rate * observed.problem.times.duration()).exp_m1()
}

fn thermal_energy(quantum: f64, temperature: f64) -> f64 {
    match quantum > 1e-8 * temperature {
        true => quantum / 2.0 / (quantum / (2.0 * temperature)).tanh(),
        false => temperature,
    }
}

/// The tests for quantum nuclei, under an equation of this `validity`. `system` is the solver's
/// own, if it has one.
pub(super) fn of_quantum_form(
    observed: &Observed,
    validity: Validity,
    system: Option<&OpenSystem>,
) -> Option<Warning> {
    let all = DampedAxis::all_of(observed.problem).ok()?;
    let of_charge =
        || false_charge(observed, &all).filter(|_| validity.has_damping_in_its_memory());
    let of_energy = all.iter().find_map(|damped| wrong_energy(observed, damped));
    match (wrong_populations(observed, system), of_energy) {
        (Some(first), Some(second)) => Some(
            WarningCode::Damping.warn(format!("{}. Besides, {}", first.message, second.message)),
        ),
        (first, second) => first.or(second).or_else(of_charge),
    }
}

/// The form leaves an oscillator too hot if γ is not small, or if it is tuned to another frequency.
fn wrong_energy(observed: &Observed, damped: &DampedAxis) -> Option<Warning> {
    let Observed { problem, track, accuracy, .. } = *observed;
    // The excess is all in the potential energy, and an activated rate magnifies it by its barrier.
    let barrier = observed.seen.detail(ATTEMPTS).map_or(0.0, f64::ln);
    let (magnified, because) =
        if barrier > 1.0 { (2.0 * barrier, " for so slow a rate") } else { (1.0, "") };
    let of_well = |(quantum, share): (f64, f64)| {
        let thermal = thermal_energy(quantum, damped.temperature);
        let excess = |own: &DampedAxis| {
            share
                * relaxed(observed, own.rate)
                * (own.steady_energy(quantum / own.epsilon) - thermal)
        };
        let (error, allowed) =
            (excess(damped), accuracy * thermal.max(track.energy_motion) / magnified);
        let tuned = DampedAxis { frequency: quantum / damped.epsilon, ..*damped };
        (error > allowed).then(|| {
            let remedy = match excess(&tuned) < allowed {
                true => format!(
                    "set `damping.frequency` to about {:.3e}, which is that of the potential \
                     where the molecule goes",
                    RATE.to_write(tuned.frequency)
                ),
                false => {
                    "lower `damping.rate`, or use a `classical` stage if kT is above ħω".into()
                }
            };
            let axis = problem.space.coordinates()[damped.axis];
            WarningCode::Damping.warn(format!(
                "the quantum form of the damping leaves `{axis}` with an energy that is too high \
                 by about {error:.1e}, where {allowed:.1e} is allowed{because}; {remedy}",
                error = ENERGY.of(error),
                allowed = ENERGY.of(allowed)
            ))
        })
    };
    wells(observed, damped.axis).into_iter().find_map(of_well)
}

/// The form is right for transitions of one frequency. At low kT it lifts the nuclei through the
/// others, as from one well to the next, however small γ is.
fn wrong_populations(observed: &Observed, system: Option<&OpenSystem>) -> Option<Warning> {
    /// Beyond this, the eigenstates would cost more than many runs do.
    const MOST_STATES: usize = 1024;
    let Observed { problem, accuracy, sampling_error, .. } = *observed;
    let states =
        || problem.space.size().saturating_mul(FockSpace::of(&problem.model).configurations());
    if !problem.is_damped() || states() > MOST_STATES {
        return None;
    }
    let own = system.is_none().then(|| OpenSystem::of(problem).ok()).flatten();
    let system = system.or(own.as_ref())?;
    let initial = InitialState::new(&system.molecule, problem).ok()?;
    let is_steady = problem.times.is_steady() || problem.initial.is_steady;
    let duration = if is_steady { f64::INFINITY } else { problem.times.duration() };
    let beside = BesideOhmicBath::new(system, &initial, duration)?;

    let (misplaced, allowed) = (beside.misplaced(), accuracy.max(sampling_error));
    let mut faults = Vec::from_iter((misplaced > allowed).then(|| {
        format!("misplaces the probability {misplaced:.1e}, where {allowed:.1e} is allowed")
    }));
    if problem.observables.iter().any(|own| matches!(own.quantity, Quantity::SlowestRate)) {
        let ratio = beside.ratio_of_slowest_rates();
        faults.extend(
            ((ratio - 1.0).abs() > accuracy)
                .then(|| format!("multiplies `slowest_rate` by about {ratio:.3}")),
        );
    }
    (!faults.is_empty()).then(|| {
        WarningCode::Damping.warn(format!(
            "the quantum form of the damping suits one frequency, and the molecule has others, so \
             beside an Ohmic bath it {}; try another `damping.frequency`, or use a `classical` \
             stage if kT is above ħω. A lower rate may not help",
            faults.join(", and ")
        ))
    })
}

/// The position's diffusion shakes the level at all frequencies, however cold the bath. So it lifts
/// electrons that a real bath could not. With the force F that the electron exerts, a level that is
/// Δ from μ where the nuclei are, and Δ' once they have relaxed, gains the charge
///
/// ```text
/// F² (γ²ε²/16D) ε/(6π Δ Δ'²)
/// ```
///
/// That is the tail of the golden rule, with its factor fitted to `nmqme` on displaced oscillators.
fn false_charge(observed: &Observed, all: &[DampedAxis]) -> Option<Warning> {
    let Observed { problem, track, accuracy, sampling_error, .. } = *observed;
    let (last, epsilon) = (track.packets.last()?, problem.model.epsilon);
    let levels_at = |axis: usize, shift: f64| {
        let mut positions = last.positions.clone();
        positions[axis] += shift;
        held::levels(
            problem,
            &[Packet { spreads: vec![0.0; positions.len()], positions, kinetic: 0.0 }],
        )
    };
    let of_axis = |damped: &DampedAxis| -> f64 {
        let (axis, nudge) = (damped.axis, 0.1 * last.spreads[damped.axis]);
        let quantum = largest(wells(observed, axis).into_iter().map(|(quantum, _)| quantum));
        let of_level = |(level, beside): (&HeldLevel, &HeldLevel)| {
            let squared_force = ((beside.gap - level.gap) / nudge).powi(2);
            let reorganisation = squared_force / (2.0 * damped.mass * (quantum / epsilon).powi(2));
            let of_metal = |(band, coupling): (&Band, &f64)| {
                let (distance, least) =
                    ((level.gap - band.mu).abs(), quantum + PI * band.temperature);
                coupling / (distance.max(least) * (distance - reorganisation).max(least).powi(2))
            };
            let tail = problem.bands().zip(&level.couplings).map(of_metal).sum::<f64>()
                / level.couplings.iter().sum::<f64>();
            let charge =
                squared_force * damped.diffusion_of_position() * epsilon * tail / (6.0 * PI);
            level.share * charge * relaxed(observed, level.width / epsilon)
        };
        let [here, beside] = [0.0, nudge].map(|shift| levels_at(axis, shift));
        here.iter().zip(&beside).map(of_level).filter(|charge| charge.is_finite()).sum()
    };
    let (error, moved) = (all.iter().map(of_axis).sum::<f64>(), track.charge_motion);
    let is_one_level_at_rest = problem.times.is_steady() && problem.model.levels().len() == 2;
    let scale = if is_one_level_at_rest { moved.min(1.0 - moved) } else { moved };
    let allowed = (accuracy * scale.max(SMALLEST_PROBABILITY)).max(sampling_error);
    (error > allowed).then(|| {
        WarningCode::Damping.warn(format!(
            "the quantum form of the damping lifts electrons that a real bath could not, so the \
         charge is wrong by about {error:.1e}, where {allowed:.1e} is allowed; lower \
         `damping.rate`, or if Γ is far below kT use `lindblad`, which is free of this"
        ))
    })
}

/// The test for classical nuclei, from which the damping takes their zero-point energy.
pub(super) fn of_classical_form(observed: &Observed) -> Option<Warning> {
    let Observed { problem, track, .. } = *observed;
    let too_cold =
        |damping: &Damping| {
            let places = track
                .packets
                .iter()
                .map(|packet| Vec::from_iter(packet.positions.iter().map(std::slice::from_ref)));
            let rate = largest(places.map(|place| damping.rates(&place)[0]));
            let wells = wells(observed, damping.axis).into_iter().filter(|(_, share)| *share > 0.1);
            let of_wells = largest(wells.map(|(quantum, _)| quantum));
            let quantum = damping.frequency.map_or(of_wells, |given| problem.model.epsilon * given);
            // Nuclei that only creep have the quantum ħω²/γ.
            let quantum = quantum * (quantum / (problem.model.epsilon * rate)).min(1.0);
            (quantum > COLDEST * damping.kt() && relaxed(observed, rate) > 0.1).then(|| {
                WarningCode::QuantumNuclei.warn(format!(
                "the vibrational quantum ħω is {quantum:.2e} and the damping's kT is {:.2e}, so \
                 classical nuclei give away zero-point energy that real ones keep; use a `master` \
                 stage or an `ensemble`", ENERGY.of(damping.kt()), quantum = ENERGY.of(quantum)
            ))
            })
        };
    problem.damping().iter().find_map(too_cold)
}
