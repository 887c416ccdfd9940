//! The assumptions that equations and steps make about the motion of the nuclei.

use holstein_numerics::largest;
use holstein_physics::units::ENERGY;
use holstein_physics::{Bath, Field, Lead, Problem};

use super::coherence::splittings;
use super::frozen::Shortfall;
use super::held::{HeldLevel, mean_width};
use super::remedies::can_solve;
use super::track::{Track, places, value_at};
use crate::{MasterEquation, Warning, WarningCode};

/// At `ħω = 1.5 kT`, classical nuclei have about 15% too little energy.
pub(super) const COLDEST: f64 = 1.5;

/// The quantum ħω of a potential along each axis, in the mean over the track.
pub(super) fn quanta(problem: &Problem, potential: &Field, track: &Track) -> Vec<f64> {
    let (model, places) = (&problem.model, places(problem, &track.packets));
    let along = |(axis, mass): (usize, &f64)| {
        let curvatures = places.iter().map(|(place, packet)| {
            // Trajectories from one point may have no spread at all.
            let wavelength = model.epsilon / (2.0 * mass * track.largest_kinetic_energy()).sqrt();
            let nudge = 1e-2 * packet.spreads[axis].max(1e-2 * wavelength);
            let at = |shift: f64| {
                let mut place = place.clone();
                place[axis] += shift;
                value_at(potential, &place)
            };
            (at(nudge) - 2.0 * at(0.0) + at(-nudge)) / (nudge * nudge)
        });
        let known: Vec<f64> = curvatures.filter(|curvature| curvature.is_finite()).collect();
        model.epsilon * (known.iter().sum::<f64>() / known.len() as f64 / mass).max(0.0).sqrt()
    };
    model.masses.iter().enumerate().map(along).collect()
}

/// Whether the electron feels where the nuclei are. If not, it does not matter how they are
/// treated.
pub(super) fn nuclei_matter(temperature: f64, levels: &[HeldLevel]) -> bool {
    let width = largest(levels.iter().map(|level| level.width));
    let differ = |a: &HeldLevel, b: &HeldLevel| {
        (a.gap - b.gap).abs() > 1e-3 * temperature.max(width)
            || (a.width - b.width).abs() > 1e-3 * width
    };
    // The levels of the first place come first, in the order of their transitions.
    width > 0.0 && levels.iter().any(|level| differ(level, &levels[level.transition]))
}

/// The tails of a broadened level excite the vibration, which the master equations of second order
/// leave out. Gives the energy that they miss, and the error that `accuracy` allows, if it is well
/// beyond that.
///
/// The form is fitted to `heom` on 26 displaced oscillators, most of which it gets within a factor
/// of 2.
pub(super) fn missed_energy(
    problem: &Problem,
    temperature: f64,
    track: &Track,
    levels: &[HeldLevel],
    accuracy: f64,
) -> Option<Shortfall> {
    let model = &problem.model;
    let width = mean_width(levels);
    let packet = track.packets.first()?;
    let (before, start) = (problem.initial_potential(), problem.initial_configuration().ok()?);
    let after_a_hop: Vec<Field> = (0..model.levels().len() - 1)
        .map(|orbital| start.toggled(orbital).0)
        .filter(|&after| model.allows(after))
        .map(|after| model.potential_of(after))
        .collect();
    let along = |(axis, quantum): (usize, f64)| {
        let gap_at = |after: &Field, side: f64| {
            let mut place = packet.positions.clone();
            place[axis] += side * packet.spreads[axis];
            value_at(after, &place) - value_at(&before, &place)
        };
        let changes =
            after_a_hop.iter().map(|after| (gap_at(after, 1.0) - gap_at(after, -1.0)).abs());
        let force = largest(changes) / (2.0 * packet.spreads[axis]);
        let huang_rhys =
            (force * model.epsilon).powi(2) / (2.0 * model.masses[axis] * quantum.powi(3));
        -(-4.0 * huang_rhys).exp_m1() / (1.0 + (temperature / (0.8 * quantum)).powi(2))
    };
    let quanta = quanta(problem, &before, track);
    let felt =
        largest(quanta.into_iter().enumerate().filter(|(_, quantum)| *quantum > 0.0).map(along));
    // A molecule that hardly hops misses it only for as long as it has.
    let settled = (-(-width * problem.times.duration() / (1.2 * model.epsilon)).exp_m1())
        .min(5.0 * track.charge_motion);
    let hottest = track.largest_kinetic_energy();
    let coldest = track.packets.iter().map(|packet| packet.kinetic).fold(hottest, f64::min);
    let at_least = if problem.times.is_steady() { 2.0 * hottest } else { hottest / 10.0 };
    let (error, allowed) = (
        0.25 * width * felt * settled,
        accuracy * largest([track.energy_motion, hottest - coldest, at_least]),
    );
    (error > 2.0 * allowed).then_some(Shortfall { error, allowed, powers: ENERGY })
}

/// It is that of the initial level, along any axis.
pub(super) fn largest_quantum(problem: &Problem, track: &Track) -> f64 {
    largest(quanta(problem, &problem.initial_potential(), track))
}

/// What to use in place of `cme`, if the rates themselves would do for quantum nuclei or not.
pub(super) fn with_quantum_nuclei(problem: &Problem, is_golden_rule_sound: bool) -> String {
    let advice = if !is_golden_rule_sound {
        "use quantum nuclei, with the equation that the warning `approximation` advises"
    } else if problem.is_driven() && can_solve(problem, MasterEquation::Lindblad) {
        "use a `master` stage with `lindblad`"
    } else if can_solve(problem, MasterEquation::Redfield) {
        "use a `master` stage with `redfield` and `secular: true`"
    } else {
        "use an `ensemble` with `non_markovian`, on a grid"
    };
    advice.into()
}

pub(super) fn too_cold(
    problem: &Problem,
    temperature: f64,
    track: &Track,
    levels: &[HeldLevel],
    remedy: impl FnOnce() -> String,
) -> Option<Warning> {
    let quantum = largest_quantum(problem, track);
    (quantum > COLDEST * temperature && nuclei_matter(temperature, levels)).then(|| {
        let remedy = remedy();
        let message = format!(
            "the vibrational quantum ħω is {quantum:.2e} and kT is {:.2e}, so classical nuclei \
             give away zero-point energy that real ones keep; {remedy}",
            ENERGY.of(temperature),
            quantum = ENERGY.of(quantum)
        );
        WarningCode::QuantumNuclei.warn(message)
    })
}

/// The secular equation drops the terms between transitions of different frequencies. That is right
/// only if they differ by more than the rate of hopping.
pub(super) fn not_secular(
    problem: &Problem,
    temperature: f64,
    track: &Track,
    levels: &[HeldLevel],
    accuracy: f64,
) -> Option<Warning> {
    let width = mean_width(levels);
    let potentials = problem.model.all_potentials();
    let all_quanta: Vec<_> =
        potentials.iter().flatten().map(|potential| quanta(problem, potential, track)).collect();
    let first = track.packets.first().filter(|_| nuclei_matter(temperature, levels))?;
    let electronic = splittings(problem, track);
    let spacings = (0..first.positions.len()).flat_map(|axis| {
        // The wells' quanta need to differ enough only if the packet swings.
        let swings = track.packets.iter().any(|packet| {
            (packet.positions[axis] - first.positions[axis]).abs() > first.spreads[axis]
        });
        let smallest = all_quanta.iter().map(|own| own[axis]).fold(f64::INFINITY, f64::min);
        let mismatch = largest(all_quanta.iter().map(|own| own[axis] - smallest));
        let shows = swings && mismatch * problem.times.duration() > 0.01 * problem.model.epsilon;
        let off_resonance = electronic.iter().map(move |splitting| (splitting - smallest).abs());
        [smallest].into_iter().chain(shows.then_some(mismatch)).chain(off_resonance)
    });
    let spacing = spacings.fold(f64::INFINITY, f64::min);
    // The error is a good tenth of their ratio.
    (width > spacing * (15.0 * accuracy).min(1.0 / 3.0)
        && width * problem.times.duration() > 0.05 * problem.model.epsilon)
        .then(|| {
            let message = format!(
                "the level width Γ is {width:.1e}, and the energies of some transitions differ by \
                 only {spacing:.1e}, so the terms that join them cannot be dropped; set `secular: \
                 false`",
                width = ENERGY.of(width),
                spacing = ENERGY.of(spacing)
            );
            WarningCode::NotSecular.warn(message)
        })
}

/// The step that samples the packet's passage over the narrowest feature of V(x) to this
/// `accuracy`. Two longer steps could miss it alike, and so agree.
pub(crate) fn longest_step_for_coupling(problem: &Problem, track: &Track, accuracy: f64) -> f64 {
    let of_metal = |metal: &Lead| longest_step_for(metal, problem, track, accuracy);
    problem.metals().iter().map(of_metal).fold(f64::INFINITY, f64::min)
}

fn longest_step_for(metal: &Lead, problem: &Problem, track: &Track, accuracy: f64) -> f64 {
    /// For a Gaussian V, its height over its steepest slope is so many standard deviations of V².
    const DEVIATIONS: f64 = 2.33;
    const SAMPLES: u32 = 2048;
    let (model, places) = (&problem.model, places(problem, &track.packets));
    let Some((through, _)) = places.first() else { return f64::INFINITY };
    let energy = if let Bath::Band(band) = &metal.bath { band.bulk().0 } else { 0.0 };
    let crossing = |(axis, mass): (usize, &f64)| {
        let ends = |side: f64| {
            track
                .packets
                .iter()
                .map(move |packet| packet.positions[axis] + side * packet.spreads[axis])
        };
        let (low, high) = (ends(-1.0).fold(f64::MAX, f64::min), ends(1.0).fold(f64::MIN, f64::max));
        let spacing = (high - low) / f64::from(SAMPLES);
        let mut columns: Vec<Vec<f64>> =
            through.iter().chain([&energy]).map(|&x| vec![x; SAMPLES as usize]).collect();
        columns[axis] = (0..SAMPLES).map(|k| low + spacing * f64::from(k)).collect();
        let v = metal.coupling.values(&columns.iter().map(Vec::as_slice).collect::<Vec<_>>());
        let steepest = largest(
            v.windows(2)
                .map(|pair| (pair[1] - pair[0]).abs() / spacing)
                .filter(|slope| slope.is_finite()),
        );
        let feature = largest(v.iter().map(|v| v.abs()).filter(|v| v.is_finite())) / steepest;
        let packet =
            track.packets.iter().map(|packet| packet.spreads[axis]).fold(f64::MAX, f64::min);
        packet.hypot(feature / DEVIATIONS) / (2.0 * track.largest_kinetic_energy() / mass).sqrt()
    };
    let duration = model.masses.iter().enumerate().map(crossing).fold(f64::INFINITY, f64::min);
    // Samples h apart miss the share 2 exp(-2π² σ²/h²) of a Gaussian pulse.
    std::f64::consts::PI * duration * (2.0 / (2.0 / accuracy).ln()).sqrt()
}
