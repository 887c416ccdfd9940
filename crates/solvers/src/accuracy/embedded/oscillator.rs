//! How the errors that still nuclei feel add up along one axis.
//!
//! The axis is taken for an oscillator with the local frequency ω. The modes get its force wrong
//! by δF, and the noises that heat and cool it by δH and δC. With n quanta, it then gains too much
//! energy and damping:
//!
//! ```text
//! d(δE)/dt = (ε/2m) |(n + 1) δH - n δC| - γ δE        γ = (ε/2m) (C - H)/ħω
//! ```
//!
//! The force does work, and adds `δp = δF min(t, 2/ω)`. The oscillation also slips, through the
//! slope of δF along the axis, through δγ, and on a grid through the step: by `ω (ω step)²/24` in a
//! unit of time.

use holstein_numerics::largest;
use holstein_physics::Invalid;

use super::visit::{Along, Visit};
use crate::embedded::{Felt, Medium};

/// What the modes get wrong at one visit, along one axis.
#[derive(Clone, Copy)]
pub(super) struct Mismatch<'a> {
    pub visit: &'a Visit,
    along: &'a Along,
    /// It is what the nuclei feel of the modes, less what they feel of the metal.
    pub off: Felt,
}

/// The errors that one axis has gathered up to some time.
#[derive(Clone, Copy, Default)]
pub(super) struct Oscillator {
    pub position: f64,
    pub momentum: f64,
    /// This is δE.
    pub energy: f64,
    /// This is the work that δF has done.
    pub work: f64,
    /// It is a share of the amplitude.
    pub slip: f64,
    /// The quanta that the modes have given it without cause.
    pub false_quanta: f64,
    /// The quanta that it had at the start, or that the metal would have given it.
    pub true_quanta: f64,
    /// This is the part of δE that those false quanta are.
    pub heat: f64,
}

impl<'a> Mismatch<'a> {
    pub fn new(visit: &'a Visit, axis: usize, modes: &Medium) -> Result<Self, Invalid> {
        let along = &visit.axes[axis];
        let (felt, exact) = (along.spot.felt_in(modes, along.held)?, along.exact);
        let off = Felt {
            charge: felt.charge - exact.charge,
            force: felt.force - exact.force,
            heating: felt.heating - exact.heating,
            cooling: felt.cooling - exact.cooling,
            survivals: std::array::from_fn(|n| felt.survivals[n] - exact.survivals[n]),
        };
        Ok(Self { visit, along, off })
    }

    /// The error of the charge that the survivals show. The charge leaves its start in proportion
    /// to the chance that the level's first state has not survived.
    pub fn of_beats(&self) -> f64 {
        let Along { exact, held, .. } = self.along;
        let survival = exact.survivals.iter().sum::<f64>() / exact.survivals.len() as f64;
        let proportion = (exact.charge - held.filling).abs() / (1.0 - survival).max(1e-3);
        proportion.min(1.0) * largest(self.off.survivals.map(f64::abs))
    }
}

/// The mean of a `part` over the visits of one stretch. What has been absorbed counts as 0.
pub(super) fn sum(mismatches: &[Mismatch], part: impl Fn(&Mismatch) -> f64) -> f64 {
    mismatches.iter().map(|one| one.visit.weight * part(one)).sum()
}

/// The slope of δF along the axis, by least squares.
fn false_stiffness(mismatches: &[Mismatch]) -> f64 {
    let centre = sum(mismatches, |one| one.along.position) / sum(mismatches, |_| 1.0);
    let slope = sum(mismatches, |one| (one.along.position - centre) * one.off.force)
        / sum(mismatches, |one| (one.along.position - centre).powi(2));
    if slope.is_finite() { slope.abs() } else { 0.0 }
}

/// Integrates δF along the axis, up to each of the `mismatches`.
fn false_potential(mismatches: &[Mismatch]) -> impl Fn(&Mismatch) -> f64 + use<> {
    let mut forces: Vec<_> =
        mismatches.iter().map(|one| (one.along.position, one.off.force)).collect();
    forces.sort_by(|a, b| a.0.total_cmp(&b.0));
    move |one| {
        let below = forces.windows(2).take_while(|pair| pair[0].0 < one.along.position);
        below.map(|pair| (pair[0].0 - pair[1].0) * (pair[0].1 + pair[1].1) / 2.0).sum()
    }
}

/// The errors of one axis after each stretch, which lasts for a `span`. `splitting` is the step, if
/// the kinetic and the potential energy take turns. The axis has a `damping` of this rate besides.
pub(super) fn follow(
    stretches: &[Vec<Mismatch>],
    span: f64,
    epsilon: f64,
    splitting: f64,
    damping: f64,
) -> Vec<Oscillator> {
    let mass = stretches.iter().flatten().next().map_or(f64::INFINITY, |one| one.along.mass);
    let (all, to_power) = (stretches.concat(), epsilon / (2.0 * mass));
    let (stiffness, potential) = (false_stiffness(&all), &false_potential(&all));
    let at_the_start = sum(&stretches[0], potential);
    let true_quanta = sum(&stretches[0], |one| one.along.quanta);
    let (mut now, mut history) = (Oscillator { true_quanta, ..Oscillator::default() }, Vec::new());
    let [mut squared_force, mut squared_frequency, mut slipped, mut damped] = [0.0; 4];
    for (count, visits) in (1..).map(f64::from).zip(stretches) {
        let power = |noise: fn(&Mismatch) -> f64| to_power * sum(visits, noise);
        let rate = |noise: fn(&Mismatch) -> f64| {
            to_power * sum(visits, |one| noise(one) / one.along.held.quantum)
        };
        let of_metal = rate(|one| one.along.exact.cooling - one.along.exact.heating).max(0.0);
        // Nuclei that only creep relax at 2ω²/γ.
        let (own, squared) = (damping, sum(visits, |one| one.along.squared_frequency));
        let damping = of_metal + own.min(2.0 * squared / own);
        // What comes in within the stretch is damped for a part of it.
        let relax = |so_far: f64, gain: f64| {
            so_far * (-damping * span).exp() + gain.abs() * span / (1.0 + damping * span)
        };
        let of_noise = power(|Mismatch { along, off, .. }| {
            (along.quanta + 1.0) * off.heating - along.quanta * off.cooling
        });
        now.energy = relax(now.energy, of_noise);
        now.heat = relax(now.heat, power(|one| one.off.heating).max(0.0));
        now.false_quanta = relax(now.false_quanta, rate(|one| one.off.heating).max(0.0));
        now.true_quanta = relax(now.true_quanta, rate(|one| one.along.exact.heating));

        squared_force += sum(visits, |one| one.off.force).powi(2);
        squared_frequency += sum(visits, |one| one.along.squared_frequency);
        let (time, frequency) = (count * span, (squared_frequency / count).sqrt());
        let memory = time.min(2.0 / frequency);
        now.momentum = (squared_force / count).sqrt() * memory;
        now.work = (sum(visits, potential) - sum(visits, |_| at_the_start)).abs();
        now.position = now.momentum * memory / (2.0 * mass);

        let by_damping = rate(|one| one.off.cooling - one.off.heating).abs() / 2.0;
        let by_stiffness = stiffness / (2.0 * mass * frequency.hypot(time.recip()));
        let by_step =
            sum(visits, |one| one.along.squared_frequency.powf(1.5)) * splitting.powi(2) / 24.0;
        slipped += span * (by_damping + by_stiffness + by_step);
        damped += span * damping;
        now.slip = slipped * (-damped / 2.0).exp() + (frequency * splitting).powi(2) / 8.0;
        history.push(now);
    }
    history
}
