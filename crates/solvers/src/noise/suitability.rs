//! Whether some noise is the right one for a bath and its times.
//!
//! Noise does not say where it came from, so its covariance is compared with the one that is
//! needed.

use holstein_numerics::largest;
use holstein_physics::discrete::{Direction, Metal, OpenSystem, Spectrum};
use holstein_physics::{Invalid, Times};
use num_complex::Complex64;

use super::folding::modes_of;
use super::modes::{Cell, Mode, cells_before};
use super::windows::Windows;
use super::{Kind, Noise};

/// The first step is compared with so many others, from its neighbour to the last.
const PROBES: i32 = 8;

impl Noise {
    pub(crate) fn check_suits_all(
        &self,
        system: &OpenSystem,
        times: &Times,
    ) -> Result<(), Invalid> {
        Invalid::unless(self.by_metal().len() == system.reservoirs.len(), "noise", || {
            "was made for another number of leads; make it from the same problem".into()
        })?;
        let mut pairs = self.by_metal().iter().zip(system.reservoirs.iter());
        pairs.try_for_each(|(noise, reservoir)| noise.check_suits(&reservoir.metal, times))
    }

    /// White noise is only a seed, and suits any white bath.
    pub(crate) fn check_suits(&self, metal: &Metal, times: &Times) -> Result<(), Invalid> {
        let suits = self.steps == times.steps()
            && match metal {
                Metal::White(_) => self.method().is_none(),
                Metal::Band(spectrum) => {
                    self.method().is_some()
                        && self.channels == spectrum.rank()
                        && self.has_covariance_of(spectrum, times)?
                }
            };
        Invalid::unless(suits, "noise", || {
            "was made for another bath or other times; make it from the same problem".into()
        })
    }

    fn has_covariance_of(&self, spectrum: &Spectrum, times: &Times) -> Result<bool, Invalid> {
        let span = self.windows().map_or(times.duration(), Windows::span);
        let cells = cells_before(span, &times.segments());
        let right = modes_of(spectrum, self.windows(), times, self.tolerance)?.used;
        let spaced = (0..=PROBES)
            .map(|k| (cells.len() as f64).powf(f64::from(k) / f64::from(PROBES)).round() as usize);
        let mut probes: Vec<usize> = spaced.map(|count| count.clamp(1, cells.len()) - 1).collect();
        probes.dedup();

        // Dividing by the lengths of the steps puts all the covariances on one scale.
        let (mut scale, mut error) = (0.0f64, 0.0f64);
        for direction in Direction::BOTH {
            let of_right =
                |channel, step: usize| increments_of(&right[direction], channel, cells[step]);
            let of_ours =
                |channel, step: usize| self.terms_in_step(direction, channel, step, cells[step]);
            for first_channel in 0..self.channels {
                let (right_first, our_first) =
                    (of_right(first_channel, 0), of_ours(first_channel, 0));
                for (channel, &step) in
                    (0..=first_channel).flat_map(|r| probes.iter().map(move |step| (r, step)))
                {
                    let lengths = cells[0].length * cells[step].length;
                    let needed = covariance(&right_first, &of_right(channel, step)) / lengths;
                    let ours = covariance(&our_first, &of_ours(channel, step)) / lengths;
                    (scale, error) =
                        (scale.max(needed.norm()), largest([error, (ours - needed).norm()]));
                }
            }
        }
        Ok(error <= 2.0 * (self.error + self.tolerance) * scale)
    }

    /// What each unit Gaussian adds to the increment of one step.
    fn terms_in_step(
        &self,
        direction: Direction,
        channel: usize,
        step: usize,
        cell: Cell,
    ) -> Vec<Complex64> {
        match &self.kind {
            Kind::White | Kind::Leads(_) => Vec::new(),
            Kind::Spectral(modes) | Kind::Chained(modes, _) => {
                increments_of(&modes[direction], channel, cell)
            }
            Kind::KarhunenLoeve(expansions) => {
                let expansion = &expansions[direction];
                (0..expansion.terms())
                    .map(|term| expansion.increment(term, channel * self.steps + step))
                    .collect()
            }
        }
    }
}

fn increments_of(modes: &[Mode], channel: usize, cell: Cell) -> Vec<Complex64> {
    modes.iter().map(|mode| mode.increment(channel, cell)).collect()
}

fn covariance(first: &[Complex64], second: &[Complex64]) -> Complex64 {
    first.iter().zip(second).map(|(a, b)| a.conj() * b).sum()
}
