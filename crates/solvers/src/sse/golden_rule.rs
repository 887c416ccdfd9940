//! The Markovian equation of a band, whose mean obeys Lindblad's equation with the jump operators L.
//!
//! A step is `G(h/2) C₊(h/2) C₋(h) C₊(h/2) G(h/2)`, as for a white bath, but between eigenstates. With
//! `D = Lᵀ L` and a unit complex Gaussian z, the exchange `C(s)` is
//!
//! ```text
//! ψ_to += -i z L sqrt((1 - exp(-D s))/D) ψ_from,      ψ_from *= exp(-D s/2)
//! ```
//!
//! It keeps the mean norm at any step, and the norm-preserving laws of z can be drawn exactly.

use holstein_lanes::PerLane;
use holstein_lanes::{Batch, Lanes, MAX_WIDTH};
use holstein_numerics::{Matrix, phi, symmetric_eigen};
use holstein_physics::Invalid;
use holstein_physics::discrete::{BySector, ByTransfer, Direction, Segment, Transfer};
use num_complex::Complex64;

use super::choices::{Options, Unraveling};
use super::drift::Drift;
use super::dynamics::{Dynamics, Stepper};
use super::frame::{Frame, Potential};
use super::linear::Linear;
use super::per_step::{PerStep, Strides};
use super::tilt::Tilt;
use super::wave::Wave;
use super::white::Chance;
use crate::noise::WhitePaths;

/// One `C(s)`.
struct Exchange {
    gain: Linear,
    keep: Linear,
}

/// What a step of one length applies.
struct Factors {
    drifts: Strides<BySector<Drift>>,
    survival: Option<BySector<Linear>>,
    /// An arrival's is for the whole step, and a departure's for half of it.
    exchanges: ByTransfer<Exchange>,
}

pub(super) struct GoldenRule {
    lanes: Lanes,
    /// The transfers of a step, in their order.
    sequence: [Transfer; 3],
    jumps: ByTransfer<Linear>,
    paths: WhitePaths,
    options: Options,
    factors: PerStep<Factors>,
}

impl GoldenRule {
    /// `jumps` are those of the `arrival` and its reverse.
    pub fn new(
        frame: &Frame,
        arrival: Transfer,
        jumps: &ByTransfer<Matrix>,
        paths: WhitePaths,
        options: Options,
        segments: &[Segment],
    ) -> Result<Self, Invalid> {
        let lanes = frame.lanes;
        let diagonalised = jumps.iter().map(|jump| symmetric_eigen(&jump.transposed_times(jump)));
        let losses: ByTransfer<_> = diagonalised
            .collect::<Result<_, _>>()
            .map_err(|error| Invalid::new("model.lambda", error.to_string()))?;
        let exchange = |transfer: Transfer, time: f64| {
            let (rates, states) = &losses[transfer];
            let of_loss = |function: &dyn Fn(f64) -> f64| {
                let (values, rows): (Vec<f64>, _) = (
                    rates.iter().map(|rate| function(rate.max(0.0) * time)).collect(),
                    states.transposed(),
                );
                rows.sandwich(&values, &rows)
            };
            let gain = jumps[transfer].times(&of_loss(&|x| (time * phi(1, (-x).into()).re).sqrt()));
            Exchange {
                gain: Linear::dense(lanes, &gain),
                keep: Linear::dense(lanes, &of_loss(&|x| (-x / 2.0).exp())),
            }
        };
        let factors = PerStep::new(segments, |step| Factors {
            drifts: Strides::new(step, |time| frame.drifts(time, Potential::Around)),
            survival: frame.survival(step / 2.0),
            exchanges: [exchange(arrival, step), exchange(arrival.reverse(), step / 2.0)]
                .into_iter()
                .collect(),
        });
        Ok(Self {
            lanes,
            sequence: [arrival.reverse(), arrival, arrival.reverse()],
            jumps: jumps.map(|jump| Linear::dense(lanes, jump)),
            paths,
            options,
            factors,
        })
    }
}

impl Dynamics for GoldenRule {
    fn begin(&self, first: u64) -> Box<dyn Stepper + '_> {
        Box::new(Run {
            equation: self,
            chances: Chance::of_batch(self.paths, first, self.lanes),
            z: self.lanes.batch(1),
        })
    }
}

struct Run<'a> {
    equation: &'a GoldenRule,
    chances: Vec<Chance>,
    z: Batch,
}

impl Run<'_> {
    /// `z` is each lane's Gaussian.
    fn exchange(
        &mut self,
        wave: &mut Wave,
        Transfer { from, to, .. }: Transfer,
        exchange: &Exchange,
        mut z: PerLane<Complex64>,
    ) {
        exchange.gain.apply(&wave.psi[from], &mut wave.scratch[to]);
        exchange.keep.apply(&wave.psi[from], &mut wave.scratch[from]);
        std::mem::swap(&mut wave.psi[from], &mut wave.scratch[from]);
        let options = self.equation.options;
        match options.unraveling {
            Unraveling::Linear => {}
            Unraveling::Normalized => {
                let (still, moving) = (wave.weights(), wave.scratch[to].norms());
                let cross = wave.psi[to].dots(&wave.scratch[to]);
                for (lane, Chance { choices, .. }) in self.chances.iter_mut().enumerate() {
                    let tilt =
                        Tilt { still: still[lane], cross: cross[lane], moving: moving[lane] };
                    z[lane] = if options.smooth {
                        tilt.smoothly(z[lane])
                    } else {
                        tilt.by_chance(z[lane], choices)
                    };
                }
            }
            Unraveling::Jump => {
                let (still, moving) = (wave.weights(), wave.scratch[to].norms());
                for (lane, Chance { choices, .. }) in self.chances.iter_mut().enumerate() {
                    if choices.uniform() * (still[lane] + moving[lane]) < moving[lane] {
                        wave.jump(lane, to, &wave.scratch[to].lane(lane));
                    }
                }
                return;
            }
        }
        self.z.set_point(0, &z);
        wave.psi[to].add_lane_scaled(1.0, &self.z, &wave.scratch[to]);
    }
}

impl Stepper for Run<'_> {
    fn step(&mut self, wave: &mut Wave, segment: &Segment, index: usize) {
        /// So few steps cannot take a weight out of the range of single precision.
        const BETWEEN_NORMALISING: usize = 16;
        let GoldenRule { sequence, options, factors, .. } = self.equation;
        let factors = factors.at(segment);
        if index == 0 {
            wave.drift(&factors.drifts.half);
        } else if index.is_multiple_of(BETWEEN_NORMALISING) {
            wave.normalise();
        }
        wave.absorb(factors.survival.as_ref());
        let mut gaussians = [[Complex64::ZERO; MAX_WIDTH]; 3];
        for (lane, chance) in
            self.chances.iter_mut().enumerate().filter(|_| options.unraveling != Unraveling::Jump)
        {
            gaussians
                .iter_mut()
                .zip(chance.noise.step())
                .for_each(|(gaussians, z)| gaussians[lane] = -Complex64::I * z);
        }
        for (&transfer, z) in sequence.iter().zip(gaussians) {
            self.exchange(wave, transfer, &factors.exchanges[transfer], z);
        }
        wave.absorb(factors.survival.as_ref());
        wave.drift(factors.drifts.after(segment, index));
    }

    /// `‖L_out ψ‖² - ‖L_in ψ‖²`.
    fn flux(&mut self, wave: &mut Wave, _: usize) -> PerLane<f64> {
        let mut flux = [0.0; MAX_WIDTH];
        for transfer in
            Direction::BOTH.map(|direction| self.equation.sequence[0].towards(direction))
        {
            self.equation.jumps[transfer]
                .apply(&wave.psi[transfer.from], &mut wave.scratch[transfer.to]);
            for (flux, rate) in flux.iter_mut().zip(wave.scratch[transfer.to].norms()) {
                *flux -= transfer.direction.sign() * rate;
            }
        }
        flux
    }
}
