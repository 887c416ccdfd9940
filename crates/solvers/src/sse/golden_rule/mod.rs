//! The Markovian equation between eigenstates, whose mean obeys Lindblad's equation with the jump
//! operators L.
//!
//! An *exchange* `C(s)` is all that leads out of one sector in one direction. Each of its transfers
//! has its own L and its own unit complex Gaussian z. With `D = Σ Lᵀ L`, it is
//!
//! ```text
//! ψ_to += -i Σ z L sqrt((1 - exp(-D s))/D) ψ_from,      ψ_from *= exp(-D s/2)
//! ```
//!
//! It keeps the mean norm at any step, and the norm-preserving laws of z can be drawn exactly. A
//! step takes the exchanges there and back. For two levels it is `G(h/2) C₊(h/2) C₋(h) C₊(h/2)
//! G(h/2)`, as for one white bath.

mod driven;
mod exchanges;

use std::sync::Arc;

use holstein_lanes::{Batch, DenseMatrix, Lanes, MAX_WIDTH, PerLane, Table};
use holstein_physics::Invalid;
use holstein_physics::discrete::{ByReservoir, BySector, ByTransfer, Step, Transfer};
use num_complex::Complex64;

use self::driven::Driven;
use self::exchanges::{Exchange, Ways, all_ways, exchanges};
use super::choices::{InForce, Unraveling};
use super::drift::Drift;
use super::dynamics::{Dynamics, Stepper};
use super::frame::Frame;
use super::linear::{Survival, dense};
use super::per_step::{PerStep, Strides, Tables};
use super::tilt::Tilt;
use super::wave::Wave;
use crate::basis::{Eigenbasis, jump_operators};
use crate::measuring::Mean;
use crate::noise::{WhiteNoise, WhitePaths};
use crate::random::{Purpose, Stream, in_lanes};
use crate::setup::Setup;

/// Where an exchange comes in a step, in the order of the numbers of [`WhiteNoise::step`].
#[derive(Clone, Copy)]
enum Part {
    FirstHalf,
    Whole,
    SecondHalf,
}

/// The molecule's own motion in one step.
enum Motion {
    Still(Strides<BySector<Table>>),
    /// It is for half the step.
    Driven(BySector<Drift>),
}

/// What one step applies.
struct Factors {
    motion: Motion,
    /// There is one for each of the ways, unless a drive has made the rates overflow.
    exchanges: Option<Vec<Exchange>>,
}

pub(super) struct GoldenRule {
    lanes: Lanes,
    sizes: BySector<usize>,
    reservoirs: usize,
    transfers: Vec<Transfer>,
    jumps: ByTransfer<DenseMatrix>,
    ways: Vec<Ways>,
    paths: Vec<WhitePaths>,
    seed: u64,
    in_force: InForce,
    factors: Tables<Factors>,
    survival: PerStep<Option<BySector<Survival>>>,
    driven: Option<Arc<Driven>>,
}

impl GoldenRule {
    /// The `frame` has the states of the `basis`, with the energies that the wave turns with.
    pub fn new(
        setup: &Setup,
        frame: &Frame,
        basis: &Eigenbasis,
        paths: WhitePaths,
        in_force: InForce,
    ) -> Result<Self, Invalid> {
        let (Setup { system, segments, .. }, lanes) = (setup, frame.lanes);
        let ((ways, noises), jumps) = (all_ways(system), jump_operators(system, basis));
        let of_length = exchanges(lanes, &ways, &jumps)?;
        let driven = frame
            .eigenbasis()
            .and_then(|turning| Driven::new(setup, lanes, basis, turning))
            .map(Arc::new);
        let factors = match driven.clone() {
            Some(driven) => {
                Tables::driven(segments, driven.bytes_of_a_step(), move |step| driven.factors(step))
            }
            None => Tables::Still(PerStep::new(segments, |step| Factors {
                motion: Motion::Still(Strides::new(step, |time| frame.phase_tables(time))),
                exchanges: Some(of_length(step)),
            })),
        };
        Ok(Self {
            lanes,
            sizes: frame.sizes(),
            reservoirs: system.reservoirs.len(),
            transfers: system.transfers().to_vec(),
            jumps: jumps.map(|jump| dense(lanes, jump)),
            ways,
            paths: (0..noises).map(|number| paths.numbered(number)).collect(),
            seed: paths.seed,
            in_force,
            factors,
            survival: PerStep::new(segments, |step| frame.survival(step / 2.0)),
            driven,
        })
    }
}

impl Dynamics for GoldenRule {
    fn begin(&self, first: u64) -> Box<dyn Stepper + '_> {
        let lanes = self.lanes;
        let noise_of = |paths: &WhitePaths| in_lanes(first, lanes).map(|k| paths.of(k)).collect();
        Box::new(Run {
            equation: self,
            noises: self.paths.iter().map(noise_of).collect(),
            choices: Stream::of_batch(self.seed, Purpose::Choices, first, lanes).collect(),
            gaussians: vec![[[Complex64::ZERO; MAX_WIDTH]; 3]; self.paths.len()],
            moved: self
                .transfers
                .iter()
                .map(|transfer| lanes.batch(self.sizes[transfer.to]))
                .collect(),
            z: lanes.batch(1),
        })
    }
}

struct Run<'a> {
    equation: &'a GoldenRule,
    /// They go by number, and then by lane.
    noises: Vec<Vec<WhiteNoise>>,
    choices: Vec<Stream>,
    /// For each noise, it holds `-i z` in each part of this step.
    gaussians: Vec<[PerLane<Complex64>; 3]>,
    /// What each gain brings to the sector that it leads to.
    moved: ByTransfer<Batch>,
    z: Batch,
}

impl Run<'_> {
    fn exchange(&mut self, wave: &mut Wave, ways: &Ways, exchange: &Exchange, part: Part) {
        let (from, moved, in_force) = (ways.from, &mut self.moved, self.equation.in_force);
        for (gain, &(transfer, _)) in exchange.gains.iter().zip(&ways.transfers) {
            gain.apply(&wave.psi[from], &mut moved[transfer]);
        }
        exchange.keep.apply(&wave.psi[from], &mut wave.scratch[from]);
        std::mem::swap(&mut wave.psi[from], &mut wave.scratch[from]);
        let mut has_jumped = [false; MAX_WIDTH];
        for (place, &(transfer, noise)) in ways.transfers.iter().enumerate() {
            let (mut z, to) = (self.gaussians[noise][part as usize], transfer.to);
            // The transfers that are still to be drawn add only their mean weight.
            let weights = |wave: &Wave| {
                let mut still = wave.weights();
                ways.transfers[place + 1..]
                    .iter()
                    .for_each(|&(later, _)| still.add(moved[later].norms()));
                (still, moved[transfer].norms())
            };
            match in_force.unraveling {
                Unraveling::Linear => {}
                Unraveling::Normalized => {
                    let ((still, moving), cross) =
                        (weights(wave), wave.psi[to].dots(&moved[transfer]));
                    for (lane, choices) in self.choices.iter_mut().enumerate() {
                        let tilt =
                            Tilt { still: still[lane], cross: cross[lane], moving: moving[lane] };
                        z[lane] = if in_force.sse.smooth {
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
                            wave.jump(lane, to, &moved[transfer].lane(lane));
                            has_jumped[lane] = true;
                        }
                    }
                    continue;
                }
            }
            self.z.set_point(0, &z);
            wave.psi[to].add_lane_scaled(1.0, &self.z, &moved[transfer]);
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
    fn step(&mut self, wave: &mut Wave, step: Step) {
        /// So few steps cannot take a weight out of the range of single precision.
        const BETWEEN_NORMALISING: usize = 16;
        let GoldenRule { ways, in_force, factors, survival, .. } = self.equation;
        let (spare, survival) = (&mut None, survival.of_length(step.length).as_ref());
        let Factors { motion, exchanges: Some(exchanges) } = factors.of(step, spare) else {
            return wave.psi.iter_mut().for_each(|psi| psi.scale(&[f64::NAN; MAX_WIDTH]));
        };
        match motion {
            Motion::Still(phases) if step.follows_pause => wave.turn(&phases.half),
            Motion::Still(_) => {}
            Motion::Driven(drifts) => wave.drift(drifts),
        }
        if step.index > 0 && step.index.is_multiple_of(BETWEEN_NORMALISING) {
            wave.normalise();
        }
        wave.absorb(survival);
        if in_force.unraveling != Unraveling::Jump {
            self.draw_gaussians();
        }
        let middle = ways.len() - 1;
        let there = (0..middle).map(|place| (place, Part::FirstHalf));
        let back = (0..middle).rev().map(|place| (place, Part::SecondHalf));
        for (place, part) in there.chain([(middle, Part::Whole)]).chain(back) {
            self.exchange(wave, &ways[place], &exchanges[place], part);
        }
        wave.absorb(survival);
        match motion {
            Motion::Still(phases) => wave.turn(phases.half_if(step.ends_in_pause)),
            Motion::Driven(drifts) => wave.drift(drifts),
        }
    }

    /// `‖L_in ψ‖² - ‖L_out ψ‖²`.
    fn currents(&mut self, wave: &mut Wave, pause: usize) -> ByReservoir<PerLane<f64>> {
        let GoldenRule { reservoirs, transfers, jumps, driven, .. } = self.equation;
        let spare = &mut None;
        let jumps = driven.as_ref().map_or(jumps, |driven| driven.jumps(pause, spare));
        let mut currents = ByReservoir::filled(*reservoirs, [0.0; MAX_WIDTH]);
        for &transfer in transfers {
            let Transfer { from, to, direction, reservoir, .. } = transfer;
            jumps[transfer].apply(&wave.psi[from], &mut wave.scratch[to]);
            currents[reservoir].add(wave.scratch[to].norms().map(|rate| direction.sign() * rate));
        }
        currents
    }
}
