//! The friction that phonons or a solvent exert on the nuclei.

use crate::{Field, Space};

/// A friction γ on one coordinate, with the noise that belongs to it. Classical nuclei gain
/// `dp = -γ p dt + sqrt(2 m γ kT) dW`.
///
/// Quantum ones gain the terms of Gao, Phys. Rev. Lett. 79, 3101 (1997). Those need γ below the
/// larger of ω and kT/ε.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Damping {
    /// The index of the axis that is damped.
    pub axis: usize,
    /// γ. Only for classical nuclei may it depend on the coordinates.
    pub rate: Field,
    /// kT. `None` is the metal's.
    pub temperature: Option<f64>,
    /// ω, of the oscillator that the quantum form brings to its thermal energy. `None` is that of
    /// U₀'s well.
    pub frequency: Option<f64>,
}

impl Damping {
    /// A constant `rate` on the first axis, at the metal's kT.
    pub fn new(rate: f64) -> Self {
        Self { axis: 0, rate: Field::constant(rate), temperature: None, frequency: None }
    }

    /// γ, unless that depends on the coordinates.
    #[doc(hidden)]
    pub fn constant_rate(&self) -> Option<f64> {
        self.rate.as_constant()
    }

    /// γ at many points.
    #[doc(hidden)]
    pub fn rates(&self, columns: &[&[f64]]) -> Vec<f64> {
        self.rate.values_of_density(columns)
    }

    /// The factor by which a step h slows the flights of classical nuclei, given γh.
    #[doc(hidden)]
    pub fn slowing(rate_times_step: f64) -> f64 {
        let u = rate_times_step / 2.0 + 1e-100;
        (u.tanh() / u).sqrt()
    }

    /// Its kT, in a bound problem.
    #[doc(hidden)]
    pub fn kt(&self) -> f64 {
        self.temperature.expect("binding a problem gives its damping a kT")
    }

    /// The name in a pipeline of one of its keys.
    #[doc(hidden)]
    pub fn setting(&self, space: &Space, key: &str) -> String {
        match &space.coordinates()[..] {
            axes @ [_, _, ..] if self.axis < axes.len() => {
                format!("damping.axes.{}.{key}", axes[self.axis])
            }
            _ => format!("damping.{key}"),
        }
    }

    pub(crate) fn acts(&self) -> bool {
        self.constant_rate() != Some(0.0)
    }
}
