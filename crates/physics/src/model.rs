//! The molecule and its coupling to the metal.

use crate::{Field, Invalid, defaults};

/// An electronic level of the molecule.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Level {
    /// Level 0.
    Neutral,
    /// Level 1, with the extra electron.
    Charged,
}

impl Level {
    #[doc(hidden)]
    pub const INITIAL: Self = Self::Neutral;

    /// 0 or 1.
    pub const fn index(self) -> usize {
        self as usize
    }
}

/// `h_k = -ε²/(2m) Δ + U_k(x)` on level `k`, coupled to the metal by `λ V(x)`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Model {
    /// ε, which stands for ħ. It is 1 in atomic units.
    pub epsilon: f64,
    /// λ.
    pub lambda: f64,
    /// A mass for each axis.
    pub masses: Vec<f64>,
    /// U₀ and U₁.
    pub potentials: [Field; 2],
    /// V, which may also depend on the electron's energy.
    pub coupling: Field,
    /// `A(x) ≥ 0`, which enters both potentials as `-i A`.
    pub absorber: Option<Field>,
}

impl Model {
    /// A model with one axis, of mass 1.
    pub fn new(epsilon: f64, lambda: f64, potentials: [Field; 2], coupling: Field) -> Self {
        Self { epsilon, lambda, masses: vec![defaults::MASS], potentials, coupling, absorber: None }
    }

    /// `a = λ/ε`.
    pub fn strength(&self) -> f64 {
        self.lambda / self.epsilon
    }

    pub(crate) fn check(&self) -> Result<(), Invalid> {
        Invalid::unless_positive("model.epsilon", self.epsilon)?;

        self.masses.iter().try_for_each(|&mass| Invalid::unless_positive("model.mass", mass))
    }

    /// The same model, with its formulas as functions of `axes` and, for the coupling, of `E`.
    pub(crate) fn bound_to(&self, axes: &[&str]) -> Result<Self, Invalid> {
        let bind = |field: &Field, setting: &str| field.bound_to(setting, axes, axes.len());
        let [neutral, charged] = &self.potentials;
        Ok(Self {
            potentials: [bind(neutral, "model.u0")?, bind(charged, "model.u1")?],
            coupling: self.coupling.bound_to(
                "model.coupling",
                &[axes, &["E"]].concat(),
                axes.len(),
            )?,
            absorber: self
                .absorber
                .as_ref()
                .map(|field| bind(field, "model.absorber"))
                .transpose()?,
            ..self.clone()
        })
    }

    /// The uncoupled motion along one axis, with the other coordinates held.
    #[doc(hidden)]
    pub fn cut(&self, axis: usize, through: &[f64]) -> Self {
        let potentials = self.potentials.each_ref().map(|potential| potential.cut(axis, through));
        let masses = vec![self.masses[axis]];
        Self { masses, ..Self::new(self.epsilon, 0.0, potentials, Field::constant(0.0)) }
    }
}
