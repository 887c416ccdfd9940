//! The friction and the noise of phonons or a solvent, `dp = -γ p dt + sqrt(2 m γ kT) dW`.
//!
//! They are integrated exactly, around the kick. The flights and the kick are slowed by the factor
//! `b = sqrt(tanh(γh/2)/(γh/2))`. That is 1 to second order in the step h, and gives the right
//! drift and diffusion however large γh is. See Sivak, Chodera and Crooks, J. Phys. Chem. B 118,
//! 6466 (2014).
//!
//! Where b varies, the force gains `kT b'` and the flight `b b' kT h²/2m`. Without them, nuclei
//! would gather where they are slow.

use holstein_physics::discrete::Step;
use holstein_physics::{Damping, Problem};

use super::descriptor::Chance;
use super::swarm::Swarm;
use crate::random::{Gaussians, Purpose, Stream, seed_of_damping};

/// One damped axis of one swarm.
pub(super) struct Damper<'a> {
    damping: &'a Damping,
    mass: f64,
    /// The noise of half a step is the sum of so many draws.
    draws: usize,
    /// Whether the kick must see the momentum of the middle of the step.
    is_halved: bool,
    gaussians: Vec<Gaussians>,
    /// There is one for each trajectory, or one for all if the rate is constant.
    factors: Vec<Factors>,
    /// The momenta before the kick.
    before: Vec<f64>,
}

/// What one step does at one rate.
#[derive(Clone, Copy)]
struct Factors {
    /// b, and its derivative with respect to γ.
    slowing: f64,
    by_rate: f64,
    /// The share of the momentum that is kept, and the spread that is gained, on one side of the
    /// kick.
    kept: f64,
    spread: f64,
    /// The share of the kick that is left after the step.
    of_kick: f64,
}

impl<'a> Damper<'a> {
    /// One for each damped axis of a bound `problem`.
    pub fn all(
        problem: &'a Problem,
        swarm: &Swarm,
        seed: u64,
        chance: Chance,
        feels_velocity: bool,
    ) -> Vec<Self> {
        let of_axis = |damping: &'a Damping| {
            let seed = seed_of_damping(seed, damping.axis);
            let streams = swarm.trajectories.clone().map(|k| Stream::new(seed, Purpose::White, k));
            Self {
                damping,
                mass: problem.model.masses[damping.axis],
                draws: if let Chance::Shared(draws) = chance { draws } else { 1 },
                is_halved: feels_velocity,
                gaussians: streams.map(Gaussians::of).collect(),
                factors: Vec::new(),
                before: Vec::new(),
            }
        };
        problem.damping().iter().map(of_axis).collect()
    }

    fn factors(&self, rate: f64, step: f64) -> Factors {
        // A negative rate must spoil the trajectory, so that it is reported.
        let u = if rate < 0.0 { f64::NAN } else { rate * step / 2.0 + 1e-100 };
        let tanh = u.tanh();
        let (slowing, lost) =
            (Damping::slowing(2.0 * u), -(-u * if self.is_halved { 1.0 } else { 2.0 }).exp_m1());
        Factors {
            slowing,
            by_rate: if u < 1e-3 {
                -u * step / 6.0
            } else {
                step * (1.0 - tanh * tanh - tanh / u) / (4.0 * u * slowing)
            },
            kept: 1.0 - lost,
            spread: (self.mass * self.damping.kt() * lost * (2.0 - lost) / self.draws as f64)
                .sqrt(),
            of_kick: slowing / (1.0 + tanh),
        }
    }

    /// Takes the rates where the `swarm` is now.
    fn follow(&mut self, swarm: &Swarm, step: f64) {
        let rates = match self.damping.constant_rate() {
            Some(rate) => vec![rate],
            None => self.damping.rates(&swarm.points.columns()),
        };
        self.factors = rates.into_iter().map(|rate| self.factors(rate, step)).collect();
    }

    pub fn begin_step(&mut self, swarm: &mut Swarm, step: Step) {
        if step.follows_pause {
            self.follow(swarm, step.length);
            self.slow_down(swarm);
        }
    }

    fn slow_down(&self, swarm: &mut Swarm) {
        let each = swarm.slowing[self.damping.axis].iter_mut().zip(self.factors.iter().cycle());
        each.for_each(|(slowing, factors)| *slowing = factors.slowing);
    }

    pub fn before_kick(&mut self, swarm: &mut Swarm, step: Step) {
        if self.damping.constant_rate().is_none() {
            self.follow(swarm, step.length);
            self.slow_down(swarm);
        }
        let axis = self.damping.axis;
        let halved = if self.is_halved { swarm.len() } else { 0 };
        for n in 0..halved {
            if swarm.moves(n) {
                swarm.points.momenta[axis][n] = self.rubbed(n, swarm.points.momenta[axis][n]);
            }
        }
        self.before.clone_from(&swarm.points.momenta[axis]);
    }

    pub fn after_kick(&mut self, swarm: &mut Swarm, step: Step) {
        let axis = self.damping.axis;
        for n in 0..swarm.len() {
            if swarm.moves(n) {
                let (momentum, before) = (&mut swarm.points.momenta[axis][n], self.before[n]);
                *momentum = self.rubbed(n, before) + self.of(n).of_kick * (*momentum - before);
            }
        }
        if self.damping.constant_rate().is_some() {
            return;
        }
        for (n, slope) in self.damping.rate.slopes(&swarm.points.columns(), axis).iter().enumerate()
        {
            if swarm.moves(n) {
                let Factors { slowing, by_rate, of_kick, .. } = self.of(n);
                let impulse = self.damping.kt() * by_rate * slope * step.length;
                swarm.points.momenta[axis][n] += of_kick / slowing * impulse;
                let shift = slowing * impulse * step.length / (2.0 * self.mass);
                // One that has lost its momentum stays where that happened, to be reported.
                swarm.points.positions[axis][n] += if shift.is_finite() { shift } else { 0.0 };
            }
        }
    }

    #[inline]
    fn of(&self, n: usize) -> Factors {
        self.factors[n.min(self.factors.len() - 1)]
    }

    #[inline]
    fn rubbed(&mut self, n: usize, momentum: f64) -> f64 {
        let Factors { kept, spread, .. } = self.of(n);
        kept * momentum + spread * (0..self.draws).map(|_| self.gaussians[n].normal()).sum::<f64>()
    }
}
