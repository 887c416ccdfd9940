//! The noise of a long run, as a chain of independent pieces that fade into one another.
//!
//! Where two overlap, their weights are `cos θ` and `sin θ`, so the variance stays the same. The
//! covariance is multiplied by `cos(θ(t) - θ(t'))`, which is next to 1 while the bath remembers
//! anything. The memory and the set-up then do not depend on the length of the run.

use std::f64::consts::{FRAC_PI_2, PI, TAU};
use std::ops::Range;

use holstein_numerics::largest;
use holstein_physics::discrete::{Measure, Segment, Spectrum};
use holstein_physics::{Bath, BathKind, Invalid, Times};
use serde::{Deserialize, Serialize};

use super::covariance::averaged_correlation;
use super::modes::{Cell, shortest_step};

/// The noise of a run with up to so many steps is drawn at once.
pub(super) const LONGEST_WHOLE: usize = 100_000;
/// It is counted in steps. A cold metal gets the longer fade, which blurs its Fermi edge less.
const SHORTEST_FADE: f64 = 2048.0;
const LONGEST_THERMAL_FADE: f64 = 32_768.0;

/// Whether the noise comes in pieces, if the bath forgets quickly enough. Halving the steps must
/// not change the paths, so it does not count.
pub(crate) fn is_long(bath: &Bath, times: &Times) -> bool {
    matches!(bath.kind(), BathKind::Continuum(_)) && times.unhalved().steps() > LONGEST_WHOLE
}

/// About how many steps of noise a trajectory holds at a time.
pub(crate) fn held_steps(bath: &Bath, times: &Times) -> usize {
    if is_long(bath, times) { LONGEST_WHOLE } else { times.steps() }
}

/// Each piece fades in, stays, and fades out, for the same time each.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Windows {
    fade: f64,
}

/// The steps that one piece covers.
pub(super) struct Piece {
    pub steps: Range<usize>,
    /// The same steps, with their times counted from the start of the piece.
    pub runs: Vec<Segment>,
}

impl Windows {
    /// The shortest that meet `tolerance`, with the error of their covariance. There are none if
    /// they would be as long as the run.
    pub fn new(
        spectrum: &Spectrum,
        times: &Times,
        tolerance: f64,
    ) -> Result<Option<(Self, f64)>, Invalid> {
        let Measure::Continuum(_) = spectrum.measure else { return Ok(None) };
        let (times, correlation) = (
            times.unhalved(),
            averaged_correlation(spectrum, [shortest_step(&times.unhalved()); 2])?,
        );
        let size = |lag: f64| largest(correlation(lag).iter().map(|value| value.norm()));
        let lags = std::iter::successors(Some(times.longest_step()), |lag| Some(1.1 * lag));
        let sizes: Vec<_> = lags
            .take_while(|&lag| lag < times.duration())
            .map(|lag| (lag, size(lag) / size(0.0)))
            .collect();
        let thermal =
            spectrum.epsilon / spectrum.band.temperature / tolerance.sqrt() / times.longest_step();
        let mut steps = SHORTEST_FADE;
        while 3.0 * steps * times.longest_step() < times.duration() {
            let fade = steps * times.longest_step();
            let error = largest(
                sizes.iter().map(|(lag, size)| size * ((PI * lag / fade).powi(2) / 2.0).min(1.0)),
            );
            if error <= 0.7 * tolerance && steps >= thermal.min(LONGEST_THERMAL_FADE) {
                return Ok(Some((Self { fade }, error)));
            }
            // Even a pilot's longest steps then fit evenly into a piece.
            steps = (1.25 * steps / 256.0).ceil() * 256.0;
        }
        Ok(None)
    }

    /// The time that one piece covers.
    pub fn span(self) -> f64 {
        3.0 * self.fade
    }

    /// The time up to which the first piece is alone.
    pub fn first_fade(self) -> f64 {
        self.fade
    }

    /// Piece 0 has faded in at t = 0. `runs` are the whole run's stretches of equal steps.
    pub fn piece(self, number: u64, runs: &[Segment]) -> Piece {
        let origin = (2.0 * number as f64 - 1.0) * self.fade;
        let (mut steps, mut covered) = (0..0, Vec::new());
        for run in runs {
            let steps_before = |time: f64| {
                (((time - run.start) / run.step - 0.5).ceil().max(0.0) as usize).min(run.steps)
            };
            let (first, last) = (steps_before(origin), steps_before(origin + self.span()));
            steps = steps.start + first..steps.end + last;
            let start = run.start + first as f64 * run.step - origin;
            covered.extend((first < last).then_some(Segment {
                start,
                steps: last - first,
                ..*run
            }));
        }
        Piece { steps, runs: covered }
    }

    /// The weight of a piece in one of its steps.
    pub fn weight(self, cell: Cell) -> f64 {
        let from_nearer_end =
            (cell.middle.min(self.span() - cell.middle) / self.fade).clamp(0.0, 1.0);
        // So smooth a start keeps the noise from leaking into frequencies that the band does not
        // have.
        (FRAC_PI_2 * (from_nearer_end - (TAU * from_nearer_end).sin() / TAU)).sin()
    }
}

impl Piece {
    /// Whether its steps lie where those of `other` do, to rounding.
    pub fn is_like(&self, other: &Self) -> bool {
        let same = |(a, b): (&Segment, &Segment)| {
            (a.step, a.steps) == (b.step, b.steps) && (a.start - b.start).abs() < 1e-6 * a.step
        };
        self.runs.len() == other.runs.len() && self.runs.iter().zip(&other.runs).all(same)
    }
}
