//! The metal.

mod in_time;

use std::f64::consts::TAU;

use crate::times::ALIAS_WINDOW;
use crate::{Field, Invalid, Times, defaults};
pub(crate) use in_time::BandInTime;

const MAX_ORBITALS: usize = 4000;

/// The electrons of the metal.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Bath {
    /// No memory: `c±(τ) = c± δ(τ)`.
    White(White),
    /// A band at a temperature, which has memory.
    Band(Band),
}

/// A bath without memory.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct White {
    /// c₊, for the electron leaving the molecule.
    pub c_plus: f64,
    /// c₋, for the electron arriving.
    pub c_minus: f64,
    /// How the δ function and the noise are read.
    pub convention: Convention,
}

impl White {
    /// A bath under the physical convention.
    pub fn new(c_plus: f64, c_minus: f64) -> Self {
        Self { c_plus, c_minus, convention: Convention::DEFAULT }
    }
}

/// A reading of the white-noise equations of Huang, Xu and Zhou.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Convention {
    /// Complex noise, and damping that keeps the mean norm.
    Physical,
    /// Real noise and doubled damping: our inference of what the paper ran.
    Paper,
    /// This is `Paper` with the typeset sign, which makes the damping a growth.
    Printed,
}

impl Convention {
    #[doc(hidden)]
    pub const DEFAULT: Self = Self::Physical;

    /// The damping of the stochastic equation, relative to the physical one.
    pub fn damping(self) -> f64 {
        match self {
            Self::Physical => 1.0,
            Self::Paper => 2.0,
            Self::Printed => -2.0,
        }
    }
}

/// The density of states J(E).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Density {
    /// 1.
    Flat,
    /// `width² / ((E - center)² + width²)`.
    #[non_exhaustive]
    Lorentzian {
        /// The half width at half height.
        width: f64,
        /// The peak.
        center: f64,
    },
    /// A formula or table of `E`.
    Custom(Field),
}

/// Where a band's discrete orbitals are placed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Rule {
    /// The orbitals lie at the centres of equal intervals.
    Midpoint,
    /// The orbitals lie at the Gauss-Legendre nodes.
    Gauss,
    /// Half of them on each side of μ, at the Gauss-Legendre nodes of that side.
    SplitGauss,
}

/// A finite set of orbitals in place of a continuum.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Orbitals {
    /// How many.
    pub count: usize,
    /// Where.
    pub rule: Rule,
}

impl Orbitals {
    /// `count` orbitals placed by `rule`.
    pub fn new(count: usize, rule: Rule) -> Self {
        Self { count, rule }
    }
}

/// A band of electrons in thermal equilibrium.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Band {
    /// J(E).
    pub density: Density,
    /// The band edges. Only a Lorentzian continuum can do without them.
    pub edges: Option<[f64; 2]>,
    /// kT, from 0 to infinity.
    pub temperature: f64,
    /// The Fermi level μ.
    pub mu: f64,
    /// Discrete orbitals, or `None` for the continuum.
    pub orbitals: Option<Orbitals>,
    pub(crate) in_time: BandInTime,
}

impl Band {
    /// A continuum between `min` and `max`, with μ = 0.
    pub fn new(density: Density, min: f64, max: f64, temperature: f64) -> Self {
        Self {
            density,
            edges: Some([min, max]),
            temperature,
            mu: defaults::FERMI_LEVEL,
            orbitals: None,
            in_time: BandInTime::default(),
        }
    }

    /// A flat band with μ = 0.
    pub fn flat(min: f64, max: f64, temperature: f64) -> Self {
        Self::new(Density::Flat, min, max, temperature)
    }

    /// A Lorentzian band without edges, with μ = 0.
    pub fn lorentzian(width: f64, center: f64, temperature: f64) -> Self {
        Self {
            edges: None,
            ..Self::new(Density::Lorentzian { width, center }, 0.0, 0.0, temperature)
        }
    }

    /// The Fermi function f(E), and 1 - f(E) without cancellation.
    pub fn occupations(&self, energy: f64) -> [f64; 2] {
        let excess =
            if energy == self.mu { 0.0 } else { (energy - self.mu) / self.temperature.abs() };
        let tail = (-excess.abs()).exp();
        let (small, large) = (tail / (1.0 + tail), 1.0 / (1.0 + tail));
        if excess > 0.0 { [small, large] } else { [large, small] }
    }

    /// J(E), which is 0 outside the edges.
    pub fn densities(&self, energies: &[f64]) -> Vec<f64> {
        let mut values = match &self.density {
            Density::Flat => vec![1.0; energies.len()],
            Density::Lorentzian { width, center } => {
                energies.iter().map(|e| 1.0 / (1.0 + ((e - center) / width).powi(2))).collect()
            }
            Density::Custom(field) => match of_energy(field) {
                Ok(field) => field.values_of_density(&[energies]),
                Err(_) => vec![f64::NAN; energies.len()],
            },
        };
        if let Some([min, max]) = self.edges {
            let outside = values.iter_mut().zip(energies).filter(|(_, e)| **e < min || **e > max);
            outside.for_each(|(value, _)| *value = 0.0);
        }
        values
    }

    /// Whether there are any `bands`, and all have the same μ and kT.
    #[doc(hidden)]
    pub fn are_in_equilibrium<'a>(bands: impl Iterator<Item = &'a Self>) -> bool {
        let mut states = bands.map(|band| (band.mu + band.shift_at(0.0), band.temperature));
        states.next().is_some_and(|first| states.all(|other| other == first))
    }

    /// Whether J comes from a table.
    #[doc(hidden)]
    pub fn is_tabulated(&self) -> bool {
        self.rows() > 0
    }

    /// Counts the rows of the table that J comes from, or gives 0.
    #[doc(hidden)]
    pub fn rows(&self) -> usize {
        let Density::Custom(field) = &self.density else { return 0 };
        field.spline().map_or(0, |spline| spline.knots().len())
    }

    /// See [`crate::Problem::band_can_alias`].
    #[doc(hidden)]
    pub fn can_alias(&self, epsilon: f64, times: &Times) -> bool {
        let lowest_alias = (TAU - ALIAS_WINDOW) * epsilon / times.longest_step();
        self.edges.is_none_or(|edges| edges.iter().any(|edge| edge.abs() > lowest_alias))
    }

    /// Whether it is a Lorentzian that may be far wider than anything the molecule can feel.
    #[doc(hidden)]
    pub fn may_be_very_wide(&self) -> bool {
        let Density::Lorentzian { width, .. } = self.density else { return false };
        width > 1e3 * self.temperature && self.edges.is_none()
    }

    /// The centre and half width of the band, or of a Lorentzian's peak if that is narrower.
    #[doc(hidden)]
    pub fn bulk(&self) -> (f64, f64) {
        let edges = self.edges.map(|[min, max]| ((min + max) / 2.0, (max - min) / 2.0));
        match (&self.density, edges) {
            (Density::Lorentzian { width, .. }, Some(edges)) if edges.1 < *width => edges,
            (Density::Lorentzian { width, center }, _) => (*center, *width),
            (_, edges) => edges.unwrap_or((0.0, 1.0)),
        }
    }

    /// Its kT, or its width if that is less. Its filling changes over about this energy.
    #[doc(hidden)]
    pub fn thermal_width(&self) -> f64 {
        self.temperature.min(self.bulk().1)
    }

    pub(crate) fn check(&self) -> Result<(), Invalid> {
        Invalid::unless_non_negative("bath.kT", self.temperature)?;
        Invalid::unless(!self.mu.is_nan(), "bath.mu", || "must be a number".into())?;
        if let Density::Lorentzian { width, center } = self.density {
            Invalid::unless(center.is_finite(), "bath.center", || {
                "must be a finite number".into()
            })?;
            Invalid::unless_positive("bath.width", width)?;
        }
        if let Some(Orbitals { count, .. }) = self.orbitals {
            Invalid::unless((1..=MAX_ORBITALS).contains(&count), "bath.orbitals.count", || {
                format!("must be from 1 to {MAX_ORBITALS}, but is {count}")
            })?;
        }
        let Some([min, max]) = self.edges else {
            let unbounded = matches!(self.density, Density::Lorentzian { .. });
            return Invalid::unless(unbounded && self.orbitals.is_none(), "bath.orbitals", || {
                "orbitals are spread between band edges; give the bath `min` and `max`".into()
            });
        };
        Invalid::unless_ordered("bath", min, max)?;
        if let Some(Orbitals { count, rule: Rule::SplitGauss }) = self.orbitals {
            Invalid::unless(
                count >= 2 && min < self.mu && self.mu < max,
                "bath.orbitals.rule",
                || {
                    "`split_gauss` needs two orbitals or more, and `mu` inside the band; otherwise \
                     use `gauss`"
                        .into()
                },
            )?;
        }
        let Density::Custom(field) = &self.density else { return Ok(()) };
        Invalid::unless(!field.is_driven(), "bath.density", || {
            "may not depend on time; give the band a `shift`".into()
        })?;
        // The edges themselves are probed from just inside, where a singularity is still finite.
        let fractions = (0..=256).map(|k| (f64::from(k) / 256.0).clamp(1e-12, 1.0 - 1e-12));
        let energies: Vec<f64> = fractions.map(|u| min + (max - min) * u).collect();
        of_energy(field)?.finite_values("bath.density", &["E"], &[&energies])?;
        match self.densities(&energies).iter().position(|&density| density < 0.0) {
            None => Ok(()),
            Some(k) => Err(Invalid::new(
                "bath.density",
                format!(
                    "is negative at E = {:.6}; a density of states must be 0 or more",
                    energies[k]
                ),
            )),
        }
    }
}

fn of_energy(density: &Field) -> Result<Field, Invalid> {
    density.bound_to("bath.density", &["E"], 1)
}

/// What a bath is. Unlike [`Bath`], other crates can match it without a wildcard, so the compiler
/// shows them a new kind.
#[derive(Clone, Copy, Debug)]
#[doc(hidden)]
pub enum BathKind<'a> {
    White(&'a White),
    Continuum(&'a Band),
    Orbitals(&'a Band, Orbitals),
}

impl Bath {
    #[doc(hidden)]
    pub fn kind(&self) -> BathKind<'_> {
        match self {
            Self::White(white) => BathKind::White(white),
            Self::Band(band) => band
                .orbitals
                .map_or(BathKind::Continuum(band), |orbitals| BathKind::Orbitals(band, orbitals)),
        }
    }

    pub(crate) fn check(&self) -> Result<(), Invalid> {
        match self {
            Self::White(white) => {
                Invalid::unless_non_negative("bath.c_plus", white.c_plus)?;
                Invalid::unless_non_negative("bath.c_minus", white.c_minus)
            }
            Self::Band(band) => band.check(),
        }
    }
}
