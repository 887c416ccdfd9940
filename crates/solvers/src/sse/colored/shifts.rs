//! What makes every trajectory's weight 1. With `A = V |0⟩⟨1|` and `b = ⟨ψ|A|ψ⟩/⟨ψ|ψ⟩`,
//!
//! ```text
//! dψ/dt = -(i/ε) H ψ - i a ξ̃₋ A†ψ - i a ξ̃₊ A ψ - a² (A - b) M⁻ - a² (A† - b*) M⁺
//! ξ̃₋(t) = ξ₋(t) + i a ∫₀ᵗ c⁻(t - s)* b(s) ds,      and ξ̃₊ has c⁺ and b*
//! ```
//!
//! This is the change of measure of Diósi, Gisin and Strunz, Phys. Rev. A 58, 1699 (1998). With c± as
//! sums of exponentials, each integral is one number for each exponential.

use holstein_lanes::{Batch, Lanes, PerLane, Table};
use holstein_numerics::phi;
use holstein_physics::discrete::{
    ByDirection, BySea, Direction, Exponents, OpenSystem, Sea, SeaId, Segment, Transfer,
};
use num_complex::Complex64;

use crate::basis::Fits;
use crate::sse::per_step::PerStep;

/// The tables that all trajectories share.
pub(in crate::sse) struct Shifts {
    lanes: Lanes,
    kernels: BySea<Kernel>,
}

struct Kernel {
    channels: usize,
    exponentials: usize,
    integrals: PerStep<ByDirection<StepIntegrals>>,
}

/// What a step of one length needs of `c*`.
struct StepIntegrals {
    /// For each pair of channels, what each point of a [`Shifted::histories`] adds to `-i a ∫ ξ̃ dt`.
    weights: Vec<Vec<Table>>,
    /// For each exponential, its decay in the step, and its integral over it.
    decays: Table,
    gains: Table,
}

/// One batch's shift of one noise.
struct Shifted {
    /// For each channel, point 0 is `b` or `b*`. The others are its integral with each exponential.
    histories: Vec<Batch>,
    /// For each channel, `-i a ∫ ξ̃ dt` over the step, as its only point.
    increments: Vec<Batch>,
}

/// The shifts of one batch.
pub(super) struct ShiftedNoise<'a> {
    shifts: &'a Shifts,
    noises: BySea<ByDirection<Shifted>>,
}

impl StepIntegrals {
    fn new(
        lanes: Lanes,
        fit: &Exponents,
        direction: Direction,
        channels: usize,
        strength: f64,
        step: f64,
    ) -> Self {
        let exponents: Vec<_> =
            (0..fit.rates.len()).map(|j| -step * fit.rate(direction, j).conj()).collect();
        let gains: Vec<_> = exponents.iter().map(|&z| step * phi(1, z)).collect();
        let weights = |r: usize, s: usize| {
            let weight = |j: usize| strength * strength * fit.weight(direction, j, r, s).conj();
            let within_step = exponents
                .iter()
                .enumerate()
                .map(|(j, &z)| weight(j) * step * step * phi(2, z))
                .sum();
            let from_earlier_steps = gains.iter().enumerate().map(|(j, gain)| weight(j) * gain);
            lanes.complex_table(std::iter::once(within_step).chain(from_earlier_steps))
        };
        Self {
            weights: (0..channels)
                .map(|r| (0..channels).map(|s| weights(r, s)).collect())
                .collect(),
            decays: lanes.complex_table(exponents.iter().map(|z| z.exp())),
            gains: lanes.complex_table(gains),
        }
    }
}

impl Shifts {
    pub fn new(system: &OpenSystem, lanes: Lanes, fits: &Fits, segments: &[Segment]) -> Self {
        let kernel = |&Sea { reservoir, .. }: &Sea| {
            let (fit, channels) = (&fits[reservoir], system.reservoirs[reservoir].channels());
            let strength = system.strength(reservoir);
            let integrals = PerStep::new(segments, |step| {
                ByDirection::new(|direction| {
                    StepIntegrals::new(lanes, fit, direction, channels, strength, step)
                })
            });
            Kernel { channels, exponentials: fit.rates.len(), integrals }
        };
        Self { lanes, kernels: system.seas.map(kernel) }
    }

    pub(super) fn begin(&self) -> ShiftedNoise<'_> {
        let empty = |kernel: &Kernel| {
            ByDirection::new(|_| Shifted {
                histories: vec![self.lanes.batch(1 + kernel.exponentials); kernel.channels],
                increments: vec![self.lanes.batch(1); kernel.channels],
            })
        };
        ShiftedNoise { shifts: self, noises: self.kernels.map(empty) }
    }
}

impl ShiftedNoise<'_> {
    /// Takes note of one channel's `b`.
    pub fn set_mean(&mut self, sea: SeaId, channel: usize, b: &PerLane<Complex64>) {
        for direction in Direction::BOTH {
            self.noises[sea][direction].histories[channel]
                .set_point(0, &b.map(|b| direction.orient(b)));
        }
    }

    /// Its point 0 is the `b` or `b*` that goes with a transfer's memory term.
    pub fn mean(&self, transfer: Transfer, channel: usize) -> &Batch {
        &self.noises[transfer.sea][transfer.direction].histories[channel]
    }

    /// Shifts the point `at` of a sea's `plain` increments.
    pub fn shift(
        &mut self,
        sea: SeaId,
        segment: &Segment,
        plain: &ByDirection<Vec<Batch>>,
        at: usize,
    ) {
        let integrals = self.shifts.kernels[sea].integrals.at(segment);
        for direction in Direction::BOTH {
            let Shifted { histories, increments } = &mut self.noises[sea][direction];
            for (r, increment) in increments.iter_mut().enumerate() {
                increment.copy_point(0, &plain[direction][r], at);
                for (weights, history) in integrals[direction].weights[r].iter().zip(&*histories) {
                    increment.add_weighted_sum(weights, history);
                }
            }
        }
    }

    /// For each channel, what [`Self::shift`] has made.
    pub fn increments(&self, transfer: Transfer) -> &[Batch] {
        &self.noises[transfer.sea][transfer.direction].increments
    }

    /// Adds the step that is ending to the integrals.
    pub fn advance(&mut self, segment: &Segment) {
        for (kernel, noises) in self.shifts.kernels.iter().zip(self.noises.iter_mut()) {
            for direction in Direction::BOTH {
                let StepIntegrals { decays, gains, .. } = &kernel.integrals.at(segment)[direction];
                for history in &mut noises[direction].histories {
                    history.decay_and_gain_from_first(decays, gains);
                }
            }
        }
    }
}
