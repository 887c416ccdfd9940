//! What is measured.

use crate::units::{self, Powers};
use crate::{Field, Invalid, Level, Model, Sites, Space, Times};

/// A named quantity.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Observable {
    /// The name in results.
    pub name: String,
    /// What it is.
    pub quantity: Quantity,
}

/// An expectation value. Probability that has been absorbed counts only in `Absorbed`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Quantity {
    /// The population of a level.
    Population(Level),
    /// The position along an axis.
    Position(usize),
    /// The momentum along an axis.
    Momentum(usize),
    /// The kinetic energy.
    Kinetic,
    /// The kinetic and potential energy of the molecule.
    Energy,
    /// ⟨ψ|ψ⟩, or the trace of ρ.
    Norm,
    /// The probability absorbed so far from a level.
    Absorbed(Level),
    /// A function of the coordinates, on one level or on both.
    Function(Field, Option<Level>),
    /// The population of a vibrational state.
    #[non_exhaustive]
    Vibration {
        /// The level whose eigenstate it is, and on which it is counted.
        level: Level,
        /// The quantum number.
        n: usize,
        /// The axis of the vibration.
        axis: usize,
        /// The point through which the potential is cut along that axis.
        through: Vec<f64>,
    },
    /// Electrons passing from the molecule to the metal per unit time.
    Flux,
    /// The mean number of electrons on the molecule.
    Charge,
    /// Electrons passing from the lead of this index into the molecule per unit time.
    Current(usize),
    /// The noise of that current at zero frequency, in a steady state. Independent electrons give
    /// `2|I|`.
    CurrentNoise(usize),
    /// That noise over `2|I|`. It is NaN where no current flows.
    Fano(usize),
    /// The share of the molecules that have passed the [stop](crate::Problem::with_stop).
    Stopped,
    /// The energy of classical nuclei and of all the electrons of a finite metal, which is
    /// conserved. It is shifted to start from the molecule's own energy.
    TotalEnergy,
    /// The product of the numbers of electrons on these sites or spin orbitals, such as `a` or
    /// `a_up`.
    Occupation(Vec<String>),
    /// The real part of `Σ_σ ⟨d†_iσ d_jσ⟩`, for the two sites of these names.
    RealCoherence([String; 2]),
    /// Its imaginary part.
    ImaginaryCoherence([String; 2]),
    /// In a steady state, the rate of the slowest decay towards it. That is minus the real part of
    /// the generator's eigenvalue nearest to 0.
    SlowestRate,
    /// In a steady state, the heat per unit time that the lead of this index gives the molecule.
    /// That is the energy, less μ times the electrons.
    Heat(usize),
    /// One point of a spectrum.
    #[doc(hidden)]
    Spectral { curve: Curve, energy: f64 },
}

impl Quantity {
    /// The population of vibrational state `n`. `through` has a coordinate for each axis.
    pub fn vibration(level: Level, n: usize, axis: usize, through: Vec<f64>) -> Self {
        Self::Vibration { level, n, axis, through }
    }

    #[doc(hidden)]
    pub fn dimension(&self) -> Dimension<'_> {
        match self {
            Self::Population(_)
            | Self::Absorbed(_)
            | Self::Vibration { .. }
            | Self::Charge
            | Self::Occupation(_)
            | Self::Stopped => Dimension::Probability,
            Self::RealCoherence(_) | Self::ImaginaryCoherence(_) => Dimension::Coherence,
            Self::Position(axis) => Dimension::Length(*axis),
            Self::Momentum(axis) => Dimension::Momentum(*axis),
            Self::Kinetic | Self::Energy | Self::TotalEnergy => Dimension::Energy,
            Self::Norm => Dimension::Norm,
            Self::Function(field, _) => Dimension::OfFunction(field),
            Self::Flux | Self::Current(_) | Self::CurrentNoise(_) => Dimension::Rate,
            Self::Fano(_) => Dimension::Norm,
            Self::SlowestRate => Dimension::Decay,
            Self::Heat(_) => Dimension::Power,
            Self::Spectral { .. } => Dimension::Spectral,
        }
    }

    /// The lead that it belongs to.
    pub(crate) fn lead(&self) -> Option<usize> {
        if let Self::Current(lead)
        | Self::CurrentNoise(lead)
        | Self::Fano(lead)
        | Self::Heat(lead) = self
        {
            Some(*lead)
        } else {
            None
        }
    }

    /// Those of its unit.
    #[doc(hidden)]
    pub fn powers(&self) -> Powers {
        match self.dimension() {
            Dimension::Probability | Dimension::Coherence | Dimension::Norm => units::NUMBER,
            Dimension::Length(_) => units::LENGTH,
            Dimension::Momentum(_) => units::MOMENTUM,
            Dimension::Energy => units::ENERGY,
            Dimension::Rate if self.is_noise() => units::RATE,
            Dimension::Rate => units::CURRENT,
            Dimension::Decay => units::RATE,
            Dimension::Power => units::ENERGY / units::TIME,
            Dimension::Spectral
                if matches!(self.curve(), Some(Curve::Absorption | Curve::Emission)) =>
            {
                units::UNKNOWN
            }
            Dimension::Spectral => units::ENERGY.pow(-1.0),
            Dimension::OfFunction(_) => units::UNKNOWN,
        }
    }

    /// The curve of which it is a point.
    #[doc(hidden)]
    pub fn curve(&self) -> Option<Curve> {
        if let Self::Spectral { curve, .. } = self { Some(*curve) } else { None }
    }

    #[doc(hidden)]
    pub fn is_noise(&self) -> bool {
        matches!(self, Self::CurrentNoise(_) | Self::Fano(_))
    }

    /// Whether one trajectory's value lies between 0 and 1, so that a hop can change it by 1.
    #[doc(hidden)]
    pub fn is_probability(&self) -> bool {
        matches!(self.dimension(), Dimension::Probability)
    }
}

/// One function of the energy.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Curve {
    /// The spectral function A, summed over all spin orbitals.
    Spectral,
    /// The part of A that holds electrons.
    Occupied,
    /// The part of A that is on the site of this index.
    OfSite(usize),
    /// It is net of the stimulated emission.
    Absorption,
    /// That of the dipole at a positive energy.
    Emission,
}

/// What sort of number a [`Quantity`] is, which says how small an error in it is small.
#[doc(hidden)]
pub enum Dimension<'a> {
    Probability,
    Coherence,
    Norm,
    /// It is a length along this axis.
    Length(usize),
    Momentum(usize),
    Energy,
    /// It is a rate of passing electrons.
    Rate,
    /// It is a rate of decay, which no current is a measure for.
    Decay,
    Power,
    /// It is per unit of energy, and has the peak of its curve as its measure.
    Spectral,
    OfFunction(&'a Field),
}

impl Observable {
    /// Names a quantity.
    pub fn new(name: impl Into<String>, quantity: Quantity) -> Self {
        Self { name: name.into(), quantity }
    }

    /// Its name in a message, which tells the points of a spectrum apart.
    #[doc(hidden)]
    pub fn label(&self) -> String {
        let Quantity::Spectral { energy, .. } = self.quantity else { return self.name.clone() };
        let rounded: f64 = format!("{energy:.6e}").parse().unwrap_or(energy);
        format!("{} at E = {}", self.name, units::ENERGY.of(rounded))
    }

    /// Its key in a pipeline, for messages.
    pub(crate) fn setting(&self) -> String {
        format!("observables.{}", self.name)
    }

    /// Checks that it has a meaning for the molecule, the number of leads and the times of a
    /// problem.
    pub(crate) fn check_suits(
        &self,
        model: &Model,
        leads: usize,
        times: &Times,
    ) -> Result<(), Invalid> {
        self.check_suits_electrons(model)?;
        Invalid::unless(
            self.quantity.lead().is_none_or(|lead| lead < leads),
            &self.setting(),
            || format!("names a lead that is not among the problem's {leads}"),
        )?;
        let needs_rest = self.quantity.is_noise()
            || matches!(self.quantity, Quantity::SlowestRate | Quantity::Heat(_));
        Invalid::unless(!needs_rest || times.is_steady(), &self.setting(), || {
            "exists only in a steady state".into()
        })
    }

    fn check_suits_electrons(&self, model: &Model) -> Result<(), Invalid> {
        let setting = &self.setting();
        match &self.quantity {
            Quantity::Population(level)
            | Quantity::Absorbed(level)
            | Quantity::Function(_, Some(level))
            | Quantity::Vibration { level, .. } => model.check_has(*level, setting),
            Quantity::Occupation(names) => {
                let sites = self.sites_of(model)?;
                Invalid::unless(!names.is_empty(), setting, || "names no site; name one".into())?;
                names.iter().try_for_each(|name| sites.orbitals_of(name, setting).map(drop))
            }
            Quantity::RealCoherence([i, j]) | Quantity::ImaginaryCoherence([i, j]) => {
                let sites = self.sites_of(model)?;
                Invalid::unless(
                    sites.index_of(i, setting)? != sites.index_of(j, setting)?,
                    setting,
                    || format!("needs two different sites; the occupation of `{i}` is `n_{i}`"),
                )
            }
            Quantity::Function(_, None)
            | Quantity::Position(_)
            | Quantity::Momentum(_)
            | Quantity::Kinetic
            | Quantity::Energy
            | Quantity::Norm
            | Quantity::Flux
            | Quantity::Charge
            | Quantity::Current(_)
            | Quantity::CurrentNoise(_)
            | Quantity::Fano(_)
            | Quantity::SlowestRate
            | Quantity::Heat(_)
            | Quantity::Spectral { .. }
            | Quantity::Stopped
            | Quantity::TotalEnergy => Ok(()),
        }
    }

    pub(crate) fn sites_of<'a>(&self, model: &'a Model) -> Result<&'a Sites, Invalid> {
        let sites = model.sites.as_ref();
        sites.ok_or_else(|| {
            Invalid::new(
                self.setting(),
                "needs `model.sites`; the occupation of the one level is P1",
            )
        })
    }

    /// Checks that it fits a space with these `axes`, and makes its formula a function of them.
    pub(crate) fn bind_to(&mut self, axes: &[&str]) -> Result<(), Invalid> {
        let setting = self.setting();
        let fits = match &mut self.quantity {
            Quantity::Function(field, _) => {
                *field = field.bound_to(&setting, axes, axes.len())?;
                true
            }
            Quantity::Position(axis) | Quantity::Momentum(axis) => *axis < axes.len(),
            Quantity::Vibration { axis, through, .. } => {
                *axis < axes.len() && through.len() == axes.len()
            }
            Quantity::Population(_)
            | Quantity::Kinetic
            | Quantity::Energy
            | Quantity::Norm
            | Quantity::Absorbed(_)
            | Quantity::Flux
            | Quantity::Charge
            | Quantity::Current(_)
            | Quantity::CurrentNoise(_)
            | Quantity::Fano(_)
            | Quantity::SlowestRate
            | Quantity::Heat(_)
            | Quantity::Spectral { .. }
            | Quantity::Stopped
            | Quantity::TotalEnergy
            | Quantity::Occupation(_)
            | Quantity::RealCoherence(_)
            | Quantity::ImaginaryCoherence(_) => true,
        };
        Invalid::unless(fits, &setting, || match axes.len() {
            0 => "is about the nuclei, and this model has none; remove it, or add a `space`".into(),
            count => format!("does not fit a space of {count} axes"),
        })
    }

    /// The observables that every run reports.
    pub fn built_in(model: &Model, space: &Space) -> Vec<Self> {
        let coordinates = space.coordinates();
        let per_axis = |symbol: &str, quantity: fn(usize) -> Quantity| -> Vec<Self> {
            let name = |axis: usize| match coordinates.len() {
                1 => symbol.to_owned(),
                _ => format!("{symbol}_{}", coordinates[axis]),
            };
            (0..coordinates.len()).map(|axis| Self::new(name(axis), quantity(axis))).collect()
        };
        let per_level = |symbol: &str, quantity: fn(Level) -> Quantity| {
            let named =
                |&level: &Level| Self::new(format!("{symbol}{}", level.index()), quantity(level));
            model.levels().iter().map(named).collect::<Vec<_>>()
        };
        let mut all = per_level("P", Quantity::Population);
        all.extend(per_axis("X", Quantity::Position));
        all.extend(per_axis("P", Quantity::Momentum));
        all.extend((!coordinates.is_empty()).then(|| Self::new("kinetic", Quantity::Kinetic)));
        all.push(Self::new("energy", Quantity::Energy));
        all.push(Self::new("norm", Quantity::Norm));
        if model.absorber.is_some() {
            all.extend(per_level("absorbed", Quantity::Absorbed));
        }
        if let Some(Sites { sites, .. }) = &model.sites {
            for name in sites.iter().map(|site| &site.name) {
                all.push(Self::new(format!("n_{name}"), Quantity::Occupation(vec![name.clone()])));
            }
            all.push(Self::new("charge", Quantity::Charge));
        }
        all
    }
}
