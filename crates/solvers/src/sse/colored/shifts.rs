//! What makes every trajectory's weight 1. With `A = V |0⟩⟨1|` and `b = ⟨ψ|A|ψ⟩/⟨ψ|ψ⟩`,
//!
//! ```text
//! dψ/dt = -(i/ε) H ψ - i a ξ̃₋ A†ψ - i a ξ̃₊ A ψ - a² (A - b) M⁻ - a² (A† - b*) M⁺
//! ξ̃₋(t) = ξ₋(t) + i a ∫₀ᵗ c⁻(t - s)* b(s) ds,      and ξ̃₊ has c⁺ and b*
//! ```
//!
//! This is the change of measure of Diósi, Gisin and Strunz, Phys. Rev. A 58, 1699 (1998). With c±
//! as sums of exponentials, each integral is one number for each exponential.

use holstein_lanes::{Batch, Lanes, MAX_WIDTH, Table};
use holstein_numerics::phi;
use holstein_physics::discrete::{
    ByDirection, BySea, BySector, ByTransfer, Direction, Exponents, OpenSystem, Sea, Segment,
    Transfer,
};
use num_complex::Complex64;

use super::driven::Couplings;
use super::driving::Driving;
use super::memory::Moment;
use super::signs;
use crate::basis::Fits;
use crate::noise::Paths;
use crate::sse::per_step::PerStep;
use crate::sse::wave::Wave;

/// The tables that all trajectories share.
pub(in crate::sse) struct Shifts {
    lanes: Lanes,
    kernels: BySea<Kernel>,
    signs: ByTransfer<f64>,
}

struct Kernel {
    /// The transfers that bring an electron from this sea. Together they are `A†`.
    arrivals: Vec<Transfer>,
    channels: usize,
    exponentials: usize,
    integrals: PerStep<ByDirection<StepIntegrals>>,
}

/// What a step of one length needs of `c*`.
struct StepIntegrals {
    /// For each pair of channels, it holds what each point of a [`Shifted::histories`] adds to `-i
    /// a ∫ ξ̃ dt`.
    weights: Vec<Vec<Table>>,
    /// For each exponential, its decay in the step, and its integral over it.
    decays: Table,
    gains: Table,
}

/// One batch's shift of one noise.
struct Shifted {
    /// For each channel, point 0 is `b` or `b*`. The others are its integral with each
    /// exponential.
    histories: Vec<Batch>,
    /// For each channel, it holds `-i a ∫ ξ̃ dt` over the step, as its only point.
    increments: Vec<Batch>,
}

/// The ξ̃ of one batch.
pub(super) struct ShiftedNoise<'a> {
    shifts: &'a Shifts,

    plain: BySea<Paths<'a>>,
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
        let kernel = |sea| {
            let Sea { reservoir, .. } = system.seas[sea];
            let (fit, channels) = (&fits[reservoir], system.reservoirs[reservoir].channels());
            let strength = system.strength(reservoir);
            let integrals = PerStep::new(segments, |step| {
                ByDirection::new(|direction| {
                    StepIntegrals::new(lanes, fit, direction, channels, strength, step)
                })
            });
            let arrivals = system.arrivals().filter(|arrival| arrival.sea == sea).collect();
            Kernel { arrivals, channels, exponentials: fit.rates.len(), integrals }
        };
        let signs = signs::of_noises(system);
        Self { lanes, kernels: system.seas.ids().map(kernel).collect(), signs }
    }

    pub(super) fn begin<'a>(&'a self, plain: BySea<Paths<'a>>) -> ShiftedNoise<'a> {
        let empty = |kernel: &Kernel| {
            ByDirection::new(|_| Shifted {
                histories: vec![self.lanes.batch(1 + kernel.exponentials); kernel.channels],
                increments: vec![self.lanes.batch(1); kernel.channels],
            })
        };
        ShiftedNoise { shifts: self, plain, noises: self.kernels.map(empty) }
    }
}

impl ShiftedNoise<'_> {
    /// Works out this step's increments of ξ̃, from those of ξ and from the latest `b`.
    fn shift(&mut self, now: Moment) {
        for sea in self.plain.ids() {
            let (plain, at) = self.plain[sea].at(now.number);
            let integrals = self.shifts.kernels[sea].integrals.of_length(now.step.length);
            for direction in Direction::BOTH {
                let Shifted { histories, increments } = &mut self.noises[sea][direction];
                for (r, increment) in increments.iter_mut().enumerate() {
                    increment.copy_point(0, &plain[direction][r], at);
                    let weights = &integrals[direction].weights[r];
                    for (weights, history) in weights.iter().zip(&*histories) {
                        increment.add_weighted_sum(weights, history);
                    }
                }
            }
        }
    }
}

impl Driving for ShiftedNoise<'_> {
    /// The `b` of the step before is good enough to reach the middle of this one.
    fn begin_step(&mut self, now: Moment) {
        self.plain.iter_mut().for_each(|paths| paths.reach(now.number));
        self.shift(now);
    }

    fn increments(&self, transfer: Transfer) -> (&[Batch], usize) {
        (&self.noises[transfer.sea][transfer.direction].increments, 0)
    }

    /// What `wave` has absorbed counts towards `⟨ψ|ψ⟩`.
    fn follow(
        &mut self,
        now: Moment,
        couplings: &Couplings,
        psi: &BySector<Batch>,
        wave: &mut Wave,
    ) {
        let (weights, lanes) = (wave.weights_with(psi), 0..self.shifts.lanes.width());
        for (kernel, noises) in self.shifts.kernels.iter().zip(self.noises.iter_mut()) {
            for channel in 0..kernel.channels {
                let mut b = ByDirection::new(|_| [Complex64::ZERO; MAX_WIDTH]);
                for &arrival in &kernel.arrivals {
                    let raised = &mut wave.scratch[arrival.to];
                    couplings[arrival][channel].apply(&psi[arrival.from], raised);
                    let overlaps = raised.dots(&psi[arrival.to]);
                    for direction in Direction::BOTH {
                        let (b, sign) =
                            (&mut b[direction], self.shifts.signs[arrival.towards(direction)]);
                        lanes
                            .clone()
                            .for_each(|lane| b[lane] += sign * overlaps[lane] / weights[lane]);
                    }
                }
                for direction in Direction::BOTH {
                    let oriented = b[direction].map(|b| direction.orient(b));
                    noises[direction].histories[channel].set_point(0, &oriented);
                }
            }
        }
        self.shift(now);
    }

    fn b(&self, transfer: Transfer, channel: usize) -> Option<&Batch> {
        Some(&self.noises[transfer.sea][transfer.direction].histories[channel])
    }

    /// Adds the step to the integrals over the past.
    fn end_step(&mut self, now: Moment) {
        for (kernel, noises) in self.shifts.kernels.iter().zip(self.noises.iter_mut()) {
            let integrals = kernel.integrals.of_length(now.step.length);
            for direction in Direction::BOTH {
                let StepIntegrals { decays, gains, .. } = &integrals[direction];
                for history in &mut noises[direction].histories {
                    history.decay_and_gain_from_first(decays, gains);
                }
            }
        }
    }
}
