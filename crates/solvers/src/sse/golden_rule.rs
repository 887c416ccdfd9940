//! The Markovian equation between eigenstates, whose mean obeys Lindblad's equation with the jump operators L.
//!
//! A step is `G(h/2) C₊(h/2) C₋(h) C₊(h/2) G(h/2)`, as for one white bath. Each metal has its own L and its own
//! unit complex Gaussian z. With `D = Σ Lᵀ L`, the exchange `C(s)` is
//!
//! ```text
//! ψ_to += -i Σ z L sqrt((1 - exp(-D s))/D) ψ_from,      ψ_from *= exp(-D s/2)
//! ```
//!
//! It keeps the mean norm at any step, and the norm-preserving laws of z can be drawn exactly.

use holstein_lanes::{Batch, Lanes, MAX_WIDTH, PerLane};
use holstein_numerics::{Matrix, phi, symmetric_eigen};
use holstein_physics::Invalid;
use holstein_physics::discrete::Direction::{self, Arriving, Leaving};
use holstein_physics::discrete::{
    ByDirection, ByReservoir, BySector, ByTransfer, OpenSystem, Segment,
};
use num_complex::Complex64;

use super::choices::{Options, Unraveling};
use super::drift::Drift;
use super::dynamics::{Dynamics, Stepper};
use super::frame::{Frame, Potential};
use super::linear::Linear;
use super::per_step::{PerStep, Strides};
use super::tilt::Tilt;
use super::wave::Wave;
use crate::measuring::Mean;
use crate::noise::{WhiteNoise, WhitePaths};
use crate::random::{Purpose, Stream, in_lanes};

const SEQUENCE: [Direction; 3] = [Leaving, Arriving, Leaving];

/// One `C(s)`.
struct Exchange {
    gains: ByReservoir<Linear>,
    keep: Linear,
}

/// What a step of one length applies.
struct Factors {
    drifts: Strides<BySector<Drift>>,
    survival: Option<BySector<Linear>>,
    /// An arrival's is for the whole step, and a departure's for half of it.
    exchanges: ByDirection<Exchange>,
}

pub(super) struct GoldenRule {
    lanes: Lanes,
    sizes: BySector<usize>,
    jumps: ByDirection<ByReservoir<Linear>>,
    paths: WhitePaths,
    options: Options,
    factors: PerStep<Factors>,
}

/// The jump operators in one direction, with the eigenvalues of their D and its eigenvectors as rows.
struct Losses<'a> {
    jumps: ByReservoir<&'a Matrix>,
    rates: Vec<f64>,
    rows: Matrix,
}

impl<'a> Losses<'a> {
    fn new(jumps: ByReservoir<&'a Matrix>) -> Result<Self, Invalid> {
        let each: Vec<_> = jumps.iter().map(|jump| jump.transposed_times(jump)).collect();
        let size = each[0].rows();
        let total = Matrix::from_fn(size, size, |a, b| each.iter().map(|loss| loss[(a, b)]).sum());
        let (rates, states) = symmetric_eigen(&total)
            .map_err(|error| Invalid::new("model.lambda", error.to_string()))?;
        Ok(Self { jumps, rates, rows: states.transposed() })
    }

    fn exchange(&self, lanes: Lanes, time: f64) -> Exchange {
        let of_loss = |function: &dyn Fn(f64) -> f64| {
            let values: Vec<f64> =
                self.rates.iter().map(|rate| function(rate.max(0.0) * time)).collect();
            self.rows.sandwich(&values, &self.rows)
        };
        let root = of_loss(&|x| (time * phi(1, (-x).into()).re).sqrt());
        Exchange {
            gains: self.jumps.map(|jump| Linear::dense(lanes, &jump.times(&root))),
            keep: Linear::dense(lanes, &of_loss(&|x| (-x / 2.0).exp())),
        }
    }
}

impl GoldenRule {
    /// The `system` has two levels.
    pub fn new(
        system: &OpenSystem,
        frame: &Frame,
        jumps: &ByTransfer<Matrix>,
        paths: WhitePaths,
        options: Options,
        segments: &[Segment],
    ) -> Result<Self, Invalid> {
        let lanes = frame.lanes;
        let losses = ByDirection::try_new(|direction| {
            Losses::new(
                system.arrivals().map(|arrival| &jumps[arrival.towards(direction)]).collect(),
            )
        })?;
        let factors = PerStep::new(segments, |step| Factors {
            drifts: Strides::new(step, |time| frame.drifts(time, Potential::Around)),
            survival: frame.survival(step / 2.0),
            exchanges: ByDirection::of(
                losses[Arriving].exchange(lanes, step),
                losses[Leaving].exchange(lanes, step / 2.0),
            ),
        });
        let jumps = losses.map(|losses| losses.jumps.map(|jump| Linear::dense(lanes, jump)));
        Ok(Self { lanes, sizes: frame.sizes(), jumps, paths, options, factors })
    }
}

impl Dynamics for GoldenRule {
    fn begin(&self, first: u64) -> Box<dyn Stepper + '_> {
        let (lanes, metals) = (self.lanes, &self.jumps[Arriving]);
        let noise_of =
            |lead| in_lanes(first, lanes).map(|k| self.paths.of_lead(lead).of(k)).collect();
        Box::new(Run {
            equation: self,
            noises: (0..metals.len()).map(noise_of).collect(),
            choices: Stream::of_batch(self.paths.seed, Purpose::Choices, first, lanes).collect(),
            gaussians: metals.map(|_| [[Complex64::ZERO; MAX_WIDTH]; 3]),
            moved: self.sizes.map(|&size| metals.map(|_| lanes.batch(size))),
            z: lanes.batch(1),
        })
    }
}

struct Run<'a> {
    equation: &'a GoldenRule,
    /// By lane.
    noises: ByReservoir<Vec<WhiteNoise>>,
    choices: Vec<Stream>,
    /// `-i z` for each exchange of this step.
    gaussians: ByReservoir<[PerLane<Complex64>; 3]>,
    /// What each metal's gain brings to a sector.
    moved: BySector<ByReservoir<Batch>>,
    z: Batch,
}

impl Run<'_> {
    /// Takes the exchange at this `place` of the [`SEQUENCE`].
    fn exchange(&mut self, wave: &mut Wave, place: usize, exchange: &Exchange) {
        let (from, to) = (SEQUENCE[place].level_before(), SEQUENCE[place].level_after());
        let (moved, options) = (&mut self.moved[to], self.equation.options);
        exchange
            .gains
            .iter()
            .zip(moved.iter_mut())
            .for_each(|(gain, moved)| gain.apply(&wave.psi[from], moved));
        exchange.keep.apply(&wave.psi[from], &mut wave.scratch[from]);
        std::mem::swap(&mut wave.psi[from], &mut wave.scratch[from]);
        let mut has_jumped = [false; MAX_WIDTH];
        for metal in moved.ids() {
            let mut z = self.gaussians[metal][place];
            // The metals that are still to be drawn add only their mean weight.
            let weights = |wave: &Wave| {
                let mut still = wave.weights();
                moved.iter().skip(metal.0 + 1).for_each(|later| still.add(later.norms()));
                (still, moved[metal].norms())
            };
            match options.unraveling {
                Unraveling::Linear => {}
                Unraveling::Normalized => {
                    let ((still, moving), cross) =
                        (weights(wave), wave.psi[to].dots(&moved[metal]));
                    for (lane, choices) in self.choices.iter_mut().enumerate() {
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
                    let (still, moving) = weights(wave);
                    for (lane, choices) in self.choices.iter_mut().enumerate() {
                        if !has_jumped[lane]
                            && choices.uniform() * (still[lane] + moving[lane]) < moving[lane]
                        {
                            wave.jump(lane, to, &moved[metal].lane(lane));
                            has_jumped[lane] = true;
                        }
                    }
                    continue;
                }
            }
            self.z.set_point(0, &z);
            wave.psi[to].add_lane_scaled(1.0, &self.z, &moved[metal]);
        }
    }

    fn draw_gaussians(&mut self) {
        for (noises, gaussians) in self.noises.iter_mut().zip(self.gaussians.iter_mut()) {
            for (lane, noise) in noises.iter_mut().enumerate() {
                gaussians
                    .iter_mut()
                    .zip(noise.step())
                    .for_each(|(gaussians, z)| gaussians[lane] = -Complex64::I * z);
            }
        }
    }
}

impl Stepper for Run<'_> {
    fn step(&mut self, wave: &mut Wave, segment: &Segment, index: usize) {
        /// So few steps cannot take a weight out of the range of single precision.
        const BETWEEN_NORMALISING: usize = 16;
        let GoldenRule { options, factors, .. } = self.equation;
        let factors = factors.at(segment);
        if index == 0 {
            wave.drift(&factors.drifts.half);
        } else if index.is_multiple_of(BETWEEN_NORMALISING) {
            wave.normalise();
        }
        wave.absorb(factors.survival.as_ref());
        if options.unraveling != Unraveling::Jump {
            self.draw_gaussians();
        }
        for (place, direction) in SEQUENCE.into_iter().enumerate() {
            self.exchange(wave, place, &factors.exchanges[direction]);
        }
        wave.absorb(factors.survival.as_ref());
        wave.drift(factors.drifts.after(segment, index));
    }

    /// `‖L_in ψ‖² - ‖L_out ψ‖²`.
    fn currents(&mut self, wave: &mut Wave, _: usize) -> ByReservoir<PerLane<f64>> {
        let mut currents = self.noises.map(|_| [0.0; MAX_WIDTH]);
        for direction in Direction::BOTH {
            let (from, to) = (direction.level_before(), direction.level_after());
            for (jump, current) in self.equation.jumps[direction].iter().zip(currents.iter_mut()) {
                jump.apply(&wave.psi[from], &mut wave.scratch[to]);
                current.add(wave.scratch[to].norms().map(|rate| direction.sign() * rate));
            }
        }
        currents
    }
}
