//! The tests of validity under a drive.
//!
//! Each test of a still problem is made with everything held as at each extreme of the drive. Where
//! [`transport`](super::transport) cannot follow the drive itself, a rule says whether it is slow
//! enough for an equation that takes the metal as it is at each moment.

use std::f64::consts::{PI, TAU};

use holstein_numerics::largest;
use holstein_physics::discrete::Direction;
use holstein_physics::units::TIME;
use holstein_physics::{Initial, Problem, Times};

use super::held::{self, HeldLevel};
use super::{Observed, remedies};
use crate::{MasterEquation, Warning, WarningCode};

/// The rule looks at about so many times.
const SAMPLES: usize = 96;

/// The problem as it is at each extreme of its drive, as a plain run of the same duration.
pub(super) fn extremes(problem: &Problem) -> Vec<Problem> {
    let times = &problem.times;
    let outputs = times.outputs().iter().map(|time| time + times.settling()).collect();
    let plain = Times::new(outputs, times.longest_step());
    let held = |time: f64| {
        let mut held = problem.at(time);
        held.times = plain.clone().ok()?;
        held.initial = Initial::new(held.initial.state.clone());
        (held.initial.level, held.initial.occupied) =
            (problem.initial.level, problem.initial.occupied.clone());
        Some(held)
    };
    problem.extreme_moments().into_iter().filter_map(held).collect()
}

/// The first warning of each kind that a `test` gives at any extreme.
pub(super) fn at_each_extreme(
    observed: &Observed,
    test: impl Fn(&Observed) -> Vec<Warning>,
) -> Vec<Warning> {
    if observed.problem.is_plain_run() {
        return test(observed);
    }
    let mut all: Vec<Warning> = Vec::new();
    for problem in &extremes(observed.problem) {
        for warning in test(&Observed { problem, ..*observed }) {
            all.extend(all.iter().all(|known| known.code != warning.code).then_some(warning));
        }
    }
    all
}

/// One level's exchange with one metal, by the golden rule.
struct Exchange {
    /// Its rates times ε, in both directions.
    rates: [f64; 2],
    /// How far the level is above μ.
    level: f64,
    share: f64,
}

fn exchanges(Observed { problem, track, .. }: &Observed, time: f64) -> Vec<Exchange> {
    let now = problem.at(time);
    let of_level = |HeldLevel { gap, couplings, share, .. }| {
        now.bands().zip(couplings).map(move |(band, coupling)| {
            let (width, availability) =
                (TAU * coupling * band.densities(&[gap])[0], band.availability(gap));
            Exchange {
                rates: Direction::BOTH.map(|way| width * availability[way]),
                level: gap - band.mu,
                share,
            }
        })
    };
    held::levels(&now, &track.packets).into_iter().flat_map(of_level).collect()
}

fn width(exchanges: &[Exchange]) -> f64 {
    exchanges.iter().map(|own| own.share * (own.rates[0] + own.rates[1])).sum()
}

/// Warns if the rates change much within the metal's memory, for long enough to matter.
///
/// The memory is `τ = ε/(π kT + Γ/2)`. If the rates change by the share δ within it, the equation
/// is off by about δ²/10 for as long as that lasts. A drive that is faster still, and whose quanta
/// reach the Fermi level, counts by the phase that it gives to the level.
pub(super) fn too_fast(observed: &Observed) -> Option<Warning> {
    let Observed { problem, track, accuracy, .. } = *observed;
    let (pacing, epsilon) = (problem.times.pacing()?, problem.model.epsilon);
    let widest = largest(pacing.extremes.iter().map(|&time| width(&exchanges(observed, time))));
    let memory_at = |time: f64| {
        let coldest =
            problem.bands().map(|band| band.filled_at(time).temperature).reduce(f64::min)?;
        Some(epsilon / (PI * coldest + widest / 2.0))
    };
    let (first_memory, end) = (memory_at(0.0).filter(|_| widest > 0.0)?, problem.times.end());
    let switches = [0.0].iter().chain(pacing.switches.iter().take(SAMPLES / 8));
    let around =
        switches.flat_map(|switch| [0.0, 0.5, 1.01].map(|share| switch + share * first_memory));
    let mut times = Vec::from_iter(
        pacing
            .samples
            .iter()
            .copied()
            .step_by(pacing.samples.len().div_ceil(SAMPLES))
            .chain(around),
    );
    times.retain(|time| *time < end);
    times.sort_by(f64::total_cmp);
    let (mut fastest, mut lasting, mut when) = (0.0, 0.0, 0.0);
    for (&time, next) in times.iter().zip(times[1..].iter().chain([&end])) {
        let (now, memory) = (exchanges(observed, time), memory_at(time)?);
        let change_within = |lag: f64| {
            let of_pair = |(now, before): (&Exchange, Exchange)| {
                let of_rates =
                    largest([0, 1].map(|way| (now.rates[way] - before.rates[way]).abs()));
                let reaches_mu = 2.0 * epsilon / lag > now.level.abs();
                let phase = if reaches_mu {
                    (now.level - before.level).abs() * lag / (2.0 * epsilon)
                } else {
                    0.0
                };
                now.share * of_rates.max(phase.min(1.0) * (now.rates[0] + now.rates[1])) / widest
            };
            now.iter().zip(exchanges(observed, time - lag)).map(of_pair).sum::<f64>()
        };
        let change = largest(
            [memory, (0.37 * memory).min(2.0 * pacing.longest_equal_step)].map(change_within),
        );
        lasting += change.powi(2) * (next - time) * widest / epsilon;
        if change > fastest {
            (fastest, when) = (change, time);
        }
    }
    (lasting.min(fastest * fastest) > 10.0 * accuracy * track.charge_motion.clamp(0.1, 1.0)).then(
        || {
            let remedy = match remedies::can_solve(problem, MasterEquation::Nmqme) {
                _ if problem.moving_filling().is_some() => {
                    "slow the drive down, or hold `kT` and `mu` and use `heom`, in which a \
                     `shift` switches a bias"
                        .into()
                }
                true if widest < 0.3 * epsilon / first_memory => "use `nmqme`".into(),
                true | false => remedies(problem, None).strong_coupling,
            };
            WarningCode::FastDrive.warn(format!(
            "near t = {when:.3e} the drive changes the rates by {:.0}% within the metal's memory \
             of {:.1e}, and this equation takes them as they are at each moment; {remedy}",
            100.0 * fastest.min(1.0),
            TIME.of(memory_at(when).unwrap_or(first_memory)), when = TIME.of(when)
        ))
        },
    )
}
