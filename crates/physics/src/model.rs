//! The molecule and its coupling to the metal, which are Eqs. (2) and (8) in section 2.1 of the
//! paper.

use crate::sites::MAX_SPIN_ORBITALS;
use crate::{Contacts, Field, Invalid, Sites, defaults};

/// An electronic level of the molecule. With [`Sites`], it is all the states with one number of
/// electrons.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Level {
    /// Level 0.
    Neutral,
    /// Level 1, with the extra electron.
    Charged,
    /// Two electrons.
    Charged2,
    /// Three electrons.
    Charged3,
    /// Four electrons.
    Charged4,
    /// Five electrons.
    Charged5,
    /// Six electrons.
    Charged6,
}

impl Level {
    #[doc(hidden)]
    pub const INITIAL: Self = Self::Neutral;

    #[doc(hidden)]
    pub const ALL: [Self; MAX_SPIN_ORBITALS + 1] = [
        Self::Neutral,
        Self::Charged,
        Self::Charged2,
        Self::Charged3,
        Self::Charged4,
        Self::Charged5,
        Self::Charged6,
    ];

    /// The number of electrons.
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
    /// U₀ and U₁. With `sites`, only U₀ is used.
    pub potentials: [Field; 2],
    /// V, which may also depend on the electron's energy.
    pub coupling: Field,
    /// `A(x) ≥ 0`, which enters both potentials as `-i A`.
    pub absorber: Option<Field>,
    /// Orbitals that take the place of the charged level.
    pub sites: Option<Sites>,
    /// How the metal touches the sites. If `None`, it touches each with weight 1.
    pub contacts: Option<Contacts>,
    /// The metal's, which is like [a lead's](crate::Lead::polarization).
    pub polarization: f64,
}

impl Model {
    /// A model with one axis, of mass 1.
    pub fn new(epsilon: f64, lambda: f64, potentials: [Field; 2], coupling: Field) -> Self {
        Self {
            epsilon,
            lambda,
            masses: vec![defaults::MASS],
            potentials,
            coupling,
            absorber: None,
            sites: None,
            contacts: None,
            polarization: 0.0,
        }
    }

    /// The same with `sites`, whose energies add to the potential `u0` of the empty molecule.
    pub fn of_sites(epsilon: f64, lambda: f64, u0: Field, sites: Sites, coupling: Field) -> Self {
        Self { sites: Some(sites), ..Self::new(epsilon, lambda, [u0.clone(), u0], coupling) }
    }

    /// There is one for each number of electrons that the molecule can hold.
    #[doc(hidden)]
    pub fn levels(&self) -> &'static [Level] {
        let most = self.sites.as_ref().map_or(1, |sites| sites.sites.len() * sites.spins());
        &Level::ALL[..=most.min(MAX_SPIN_ORBITALS)]
    }

    /// A refusal blames `setting`.
    #[doc(hidden)]
    pub fn check_has(&self, level: Level, setting: &str) -> Result<(), Invalid> {
        Invalid::unless(self.levels().contains(&level), setting, || {
            format!(
                "`level` is the number of electrons, which must be from 0 to {} in this molecule, \
                 but is {}",
                self.levels().len() - 1,
                level.index()
            )
        })
    }

    /// Refuses sites, for a method that `lacks` what they need. The refusal blames `setting`.
    #[doc(hidden)]
    pub fn check_two_levels(&self, setting: &str, lacks: &str) -> Result<(), Invalid> {
        Invalid::unless(self.sites.is_none(), setting, || lacks.into())
    }

    /// `a = λ/ε`.
    pub fn strength(&self) -> f64 {
        self.lambda / self.epsilon
    }

    pub(crate) fn check(&self) -> Result<(), Invalid> {
        Invalid::unless_positive("model.epsilon", self.epsilon)?;
        self.sites.iter().try_for_each(Sites::check)?;
        Invalid::unless(
            !self.absorber.as_ref().is_some_and(Field::is_driven),
            "model.absorber",
            || "may not depend on time; remove `t`".into(),
        )?;
        self.masses.iter().try_for_each(|&mass| Invalid::unless_positive("model.mass", mass))
    }

    /// The same model, with its formulas as functions of `axes` and, for the coupling, of `E`.
    pub(crate) fn bound_to(&self, axes: &[&str]) -> Result<Self, Invalid> {
        let bind = |field: &Field, setting: &str| field.bound_to(setting, axes, axes.len());
        let [neutral, charged] = &self.potentials;
        let mut sites = self.sites.clone();
        for (setting, field) in sites.iter_mut().flat_map(Sites::fields_mut) {
            *field = bind(field, &setting)?;
        }
        Ok(Self {
            sites,
            masses: self.masses[..axes.len()].to_vec(),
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

    /// The same electrons and no nuclei, with the potentials that they have at one `place`. The
    /// coupling is left as it is.
    pub(crate) fn held_at(&self, place: &[f64]) -> Self {
        let mut held = Self { absorber: None, masses: Vec::new(), ..self.clone() };
        let of_sites = held.sites.iter_mut().flat_map(Sites::fields_mut).map(|(_, field)| field);
        for field in held.potentials.iter_mut().chain(of_sites) {
            *field = field.held_at(place);
        }
        held
    }

    /// The same with everything held as it is at one `time`.
    #[doc(hidden)]
    pub fn at(&self, time: f64) -> Self {
        let mut held = self.clone();
        let of_sites = held.sites.iter_mut().flat_map(Sites::fields_mut).map(|(_, field)| field);
        for field in held.potentials.iter_mut().chain(of_sites).chain([&mut held.coupling]) {
            *field = field.at(time);
        }
        held
    }

    /// The uncoupled motion along one axis, with the other coordinates held.
    #[doc(hidden)]
    pub fn cut(&self, axis: usize, through: &[f64]) -> Self {
        let potentials = self.potentials.each_ref().map(|potential| potential.cut(axis, through));
        let masses = vec![self.masses[axis]];
        Self { masses, ..Self::new(self.epsilon, 0.0, potentials, Field::constant(0.0)) }
    }
}
