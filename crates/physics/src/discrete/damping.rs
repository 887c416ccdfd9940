//! The damping of quantum nuclei, of Gao, Phys. Rev. Lett. 79, 3101 (1997):
//!
//! ```text
//! dρ/dt = -(iγ/2ε) [x, {p, ρ}] - (D/ε²) [x, [x, ρ]] - (γ²/16D) [p, [p, ρ]]
//! D = (γ m ε ω/4) coth(εω/4kT)
//! ```
//!
//! For a short time this is a blurred [`Measurement`] of p, and a kick against its outcome.

use super::Molecule;
use super::measured::momenta;
use crate::{Damping, Invalid, Problem};

#[derive(Clone, Copy, Debug)]
pub struct DampedAxis {
    pub axis: usize,
    pub epsilon: f64,
    pub mass: f64,
    /// γ, kT and ω.
    pub rate: f64,
    pub temperature: f64,
    pub frequency: f64,
}

/// The outcome r multiplies the wave by `exp(-(p - r)²/4σ²)`, and then by `exp(-i κ r x/ε)`.
///
/// That gives the momentum its exact mean and variance after any time. The position's spread is
/// right to second order in the time.
#[derive(Clone, Copy, Debug)]
pub struct Measurement {
    /// σ.
    pub blur: f64,
    /// κ, the share of the momentum that is lost.
    pub loss: f64,
}

impl DampedAxis {
    /// Those of a bound `problem`. It refuses what only classical nuclei can have.
    pub fn all_of(problem: &Problem) -> Result<Vec<Self>, Invalid> {
        problem.damping().iter().map(|damping| Self::new(problem, damping)).collect()
    }

    fn new(problem: &Problem, damping: &Damping) -> Result<Self, Invalid> {
        let refusal =
            |key, message: &str| Invalid::new(damping.setting(&problem.space, key), message);
        let rate = damping.constant_rate().ok_or_else(|| {
            refusal(
                "rate",
                "may depend on the coordinates only for classical nuclei; make it a number, or \
                 use a `classical` stage",
            )
        })?;
        let frequency = damping.frequency.ok_or_else(|| {
            refusal(
                "frequency",
                "is needed, since U0 has no well along this axis; give that of the motion that is \
                 damped, or 0 if its quanta are far below kT",
            )
        })?;
        if frequency == 0.0 && damping.kt() == 0.0 {
            let message = "must be above 0 at kT = 0, since quantum nuclei never come to rest";
            return Err(refusal("frequency", message));
        }
        let (axis, model) = (damping.axis, &problem.model);
        if rate > 100.0 * frequency.max(damping.kt() / model.epsilon) {
            let message = "is over 100 times both ω and kT/ε, and quantum nuclei need it to be \
                           below one of them; lower it, or use a `classical` stage";
            return Err(refusal("rate", message));
        }
        let (epsilon, mass, temperature) = (model.epsilon, model.masses[axis], damping.kt());
        Ok(Self { axis, epsilon, mass, rate, temperature, frequency })
    }

    /// D, with which the momentum diffuses. It is `γ m kT` if kT is high.
    pub fn diffusion(&self) -> f64 {
        let quarter = self.epsilon * self.frequency / 4.0;
        let energy = match quarter > 1e-8 * self.temperature {
            true => quarter / (quarter / self.temperature).tanh(),
            false => self.temperature,
        };
        self.rate * self.mass * energy
    }

    /// `γ²ε²/16D`, with which the position diffuses. It is what keeps ρ positive.
    pub fn diffusion_of_position(&self) -> f64 {
        (self.rate * self.epsilon).powi(2) / (16.0 * self.diffusion())
    }

    /// What stands for the damping during this `time`.
    pub fn over(&self, time: f64) -> Measurement {
        let variance = self.diffusion() / self.rate / (self.rate * time / 2.0).tanh();
        Measurement { blur: variance.sqrt(), loss: -(-self.rate * time).exp_m1() }
    }

    /// The energy at which it leaves an oscillator of any `frequency`.
    pub fn steady_energy(&self, frequency: f64) -> f64 {
        let Self { mass, rate, .. } = *self;
        let of_position = mass * self.diffusion_of_position();
        (self.diffusion() / mass + of_position * frequency.powi(2)) / rate
            + of_position * rate / 2.0
    }

    /// That of each Fourier component.
    pub fn momenta(&self, molecule: &Molecule) -> Vec<f64> {
        momenta(molecule, self.axis)
    }
}

impl Measurement {
    /// Gauss's rule of three points for the outcome, in units of σ, with the weights. Its error is
    /// of third order in the time.
    const RULE: [(f64, f64); 3] = [
        (0.0, 2.0 / 3.0),
        (1.732_050_807_568_877_2, 1.0 / 6.0),
        (-1.732_050_807_568_877_2, 1.0 / 6.0),
    ];

    /// The kicks `κ r` of three outcomes that stand for all. The last two are opposite.
    pub fn kicks(&self) -> [f64; 3] {
        Self::RULE.map(|(node, _)| self.loss * self.blur * node)
    }

    /// What each of those outcomes multiplies a `momentum` by. The squares add up to 1.
    pub fn amplitudes(&self, momentum: f64) -> [f64; 3] {
        let exponents = Self::RULE.map(|(node, weight)| node * momentum / self.blur + weight.ln());
        let odds_against =
            |own: f64| exponents.iter().map(|other| (other - own).exp()).sum::<f64>();
        exponents.map(|own| odds_against(own).sqrt().recip())
    }
}
