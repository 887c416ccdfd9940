//! What each [`Quantity`] means for quantum nuclei, and what it means for classical ones.

use holstein_numerics::Matrix;
use num_complex::Complex64;

use super::{Configuration, Molecule, Operator, Product, ReservoirId, SectorId, Term};
use crate::{Field, Invalid, Level, Model, Observable, Quantity};

/// How a solver finds an observable.
#[derive(Clone, Debug)]
pub enum Measured<T> {
    /// As the mean of an operator, or of a function on phase space.
    Mean(T),
    // The rest come from the solver's own books.
    Population(Level),
    Norm,
    Absorbed(Level),
    Flux,
    Current(ReservoirId),
    CurrentNoise(ReservoirId),
    Fano(ReservoirId),
    Heat(ReservoirId),
    SlowestRate,
    Spectral,
    Stopped,
    TotalEnergy,
}

impl<T> Measured<T> {
    /// The same, with the operator or function replaced.
    pub fn map<U>(self, replace: impl FnOnce(T) -> U) -> Measured<U> {
        match self {
            Self::Mean(what) => Measured::Mean(replace(what)),
            Self::Population(level) => Measured::Population(level),
            Self::Norm => Measured::Norm,
            Self::Absorbed(level) => Measured::Absorbed(level),
            Self::Flux => Measured::Flux,
            Self::Current(lead) => Measured::Current(lead),
            Self::CurrentNoise(lead) => Measured::CurrentNoise(lead),
            Self::Fano(lead) => Measured::Fano(lead),
            Self::Heat(lead) => Measured::Heat(lead),
            Self::SlowestRate => Measured::SlowestRate,
            Self::Spectral => Measured::Spectral,
            Self::Stopped => Measured::Stopped,
            Self::TotalEnergy => Measured::TotalEnergy,
        }
    }
}

/// Classical molecules side by side. Coordinates are indexed by axis, and then by molecule.
#[derive(Clone)]
pub struct PhasePoints {
    pub positions: Vec<Vec<f64>>,
    pub momenta: Vec<Vec<f64>>,
    /// The share of the charged level, which is 0 or 1 for a molecule that hops.
    pub charges: Vec<f64>,
}

/// Gives a value for each molecule, at one time.
pub type PhaseFunction = Box<dyn Fn(&PhasePoints, f64) -> Vec<f64> + Send + Sync>;

impl PhasePoints {
    pub fn columns(&self) -> Vec<&[f64]> {
        self.positions.iter().map(Vec::as_slice).collect()
    }

    fn each(&self, value: impl Fn(usize) -> f64) -> Vec<f64> {
        (0..self.charges.len()).map(value).collect()
    }

    /// A `value` that counts only for the share that molecule `n` has of a level. Without any, it
    /// need not be defined.
    #[inline]
    pub fn on_level(&self, n: usize, level: SectorId, value: f64) -> f64 {
        let share =
            if level == SectorId::CHARGED { self.charges[n] } else { 1.0 - self.charges[n] };
        if share == 0.0 { 0.0 } else { share * value }
    }

    /// The mean of a value that each level has.
    pub fn mean_of_levels(&self, n: usize, value: impl Fn(SectorId) -> f64) -> f64 {
        SectorId::LEVELS.into_iter().map(|level| self.on_level(n, level, value(level))).sum()
    }

    pub fn kinetic_energy(&self, masses: &[f64], n: usize) -> f64 {
        self.momenta
            .iter()
            .zip(masses)
            .map(|(momenta, mass)| momenta[n].powi(2) / (2.0 * mass))
            .sum()
    }
}

impl Observable {
    /// Finds its faults without diagonalising anything.
    pub(crate) fn check(&self, molecule: &Molecule) -> Result<(), Invalid> {
        if let Quantity::Function(field, _) = &self.quantity {
            molecule.mesh.sample(field, &self.setting())?;
        }
        if let Quantity::Vibration { level, n, axis, .. } = self.quantity {
            let sectors = molecule.electrons.sectors_of_charge(level.index());
            Invalid::unless(!sectors.is_empty(), &self.setting(), || {
                let level = level.index();
                format!(
                    "has no meaning on level {level}, which the repulsion keeps empty; remove it"
                )
            })?;
            let has_one_potential =
                sectors.iter().all(|&sector| molecule.sectors[sector].configurations() == 1);
            Invalid::unless(has_one_potential, &self.setting(), || {
                format!(
                    "has no meaning on level {}, whose electrons can lie on several sites, each \
                     with its own vibration; use `level: 0`, or a function such as `x^2`",
                    level.index()
                )
            })?;
            let states = molecule.size().min(molecule.mesh.axes[axis].points);
            Invalid::unless(n < states, &self.setting(), || {
                format!("asks for state {n}, but the space has only {states}; enlarge it")
            })?;
        }
        Ok(())
    }

    #[doc(hidden)]
    pub fn quantum(
        &self,
        model: &Model,
        molecule: &Molecule,
    ) -> Result<Measured<Operator>, Invalid> {
        let mesh = &molecule.mesh;
        let sectors_of = |level: &Level| molecule.electrons.sectors_of_charge(level.index());
        Ok(Measured::Mean(match &self.quantity {
            Quantity::Position(axis) => Operator::of_position(mesh.columns()[*axis].to_vec()),
            Quantity::Momentum(axis) => Operator::of_momentum(momenta(molecule, *axis)),
            Quantity::Kinetic => Operator::of_momentum(molecule.kinetic.clone()),
            Quantity::Energy => molecule.hamiltonian(),
            Quantity::Function(field, None) => Operator::of_position(field.values(&mesh.columns())),
            Quantity::Function(field, Some(level)) => {
                Operator::of_position(field.values(&mesh.columns())).only_in(&sectors_of(level))
            }
            Quantity::Vibration { level, n, axis, through } => {
                let cut =
                    (mesh.axes.len() > 1).then(|| molecule.cut(*axis, through)).transpose()?;
                let states =
                    &cut.as_ref().unwrap_or(molecule).eigenstates(sectors_of(level)[0])?.vectors;
                Operator::projector(mesh, *axis, [states.column(*n)]).only_in(&sectors_of(level))
            }
            Quantity::Population(level) => return Ok(Measured::Population(*level)),
            Quantity::Absorbed(level) => return Ok(Measured::Absorbed(*level)),
            Quantity::Norm => return Ok(Measured::Norm),
            Quantity::Stopped => return Ok(Measured::Stopped),
            Quantity::SlowestRate => return Ok(Measured::SlowestRate),
            Quantity::Spectral { .. } => return Ok(Measured::Spectral),
            Quantity::TotalEnergy => {
                return Err(Invalid::new(self.setting(), "exists only for classical nuclei"));
            }
            Quantity::Charge => Operator::by_sector(
                molecule.sectors.map(|sector| vec![sector.charge as f64; mesh.points()]),
            ),
            Quantity::Occupation(names) => self.occupation(model, molecule, names)?,
            Quantity::RealCoherence(names) => {
                self.coherence(model, molecule, names, Complex64::ONE)?
            }
            Quantity::ImaginaryCoherence(names) => {
                self.coherence(model, molecule, names, -Complex64::I)?
            }
            Quantity::Flux => return Ok(Measured::Flux),
            Quantity::Current(lead) => return Ok(Measured::Current(ReservoirId(*lead))),
            Quantity::CurrentNoise(lead) => return Ok(Measured::CurrentNoise(ReservoirId(*lead))),
            Quantity::Fano(lead) => return Ok(Measured::Fano(ReservoirId(*lead))),
            Quantity::Heat(lead) => return Ok(Measured::Heat(ReservoirId(*lead))),
        }))
    }

    fn occupation(
        &self,
        model: &Model,
        molecule: &Molecule,
        names: &[String],
    ) -> Result<Operator, Invalid> {
        let sites = self.sites_of(model)?;
        let factors = names.iter().map(|name| sites.orbitals_of(name, &self.setting()));
        let factors = factors.collect::<Result<Vec<_>, _>>()?;
        let on_mesh = |configuration: &Configuration| {
            let counts =
                factors.iter().map(|orbitals| configuration.count(orbitals.iter().copied()) as f64);
            vec![counts.product(); molecule.mesh.points()]
        };
        let shells = &molecule.electrons.shells;
        Ok(Operator::by_sector(
            shells.map(|shell| shell.configurations.iter().flat_map(on_mesh).collect()),
        ))
    }

    /// `(phase Σ_σ d†_iσ d_jσ + h.c.)/2`.
    fn coherence(
        &self,
        model: &Model,
        molecule: &Molecule,
        names: &[String; 2],
        phase: Complex64,
    ) -> Result<Operator, Invalid> {
        let sites = self.sites_of(model)?;
        let [i, j] = names.each_ref().map(|name| sites.index_of(name, &self.setting()));
        let pair = [i?, j?];
        let term = |factor: Complex64, electrons: Matrix| {
            Term::Hop(
                factor / 2.0,
                Product { electrons, profile: vec![1.0; molecule.mesh.points()] },
            )
        };
        Ok(Operator::of_terms(molecule.sectors.ids().flat_map(|sector| {
            let hop = molecule.electrons.hop(sector, pair);
            [(sector, term(phase.conj(), hop.transposed())), (sector, term(phase, hop))]
        })))
    }

    /// `molecule` is `None` if the problem has no space.
    #[doc(hidden)]
    pub fn classical(
        &self,
        model: &Model,
        molecule: Option<&Molecule>,
    ) -> Result<Measured<PhaseFunction>, Invalid> {
        let Model { masses, potentials, .. } = model.clone();
        Ok(Measured::Mean(match self.quantity.clone() {
            Quantity::Position(axis) => Box::new(move |points, _| points.positions[axis].clone()),
            Quantity::Momentum(axis) => Box::new(move |points, _| points.momenta[axis].clone()),
            Quantity::Kinetic => {
                Box::new(move |points, _| points.each(|n| points.kinetic_energy(&masses, n)))
            }
            Quantity::Energy => Box::new(move |points, time| {
                let potentials = potentials
                    .each_ref()
                    .map(|potential| potential.at(time).values(&points.columns()));
                points.each(|n| {
                    points.kinetic_energy(&masses, n)
                        + points.mean_of_levels(n, |level| potentials[level.0][n])
                })
            }),
            Quantity::Function(field, level) => Box::new(move |points, time| {
                let values = field.at(time).values(&points.columns());
                points.each(|n| {
                    level.map_or(values[n], |level| points.on_level(n, level.into(), values[n]))
                })
            }),
            Quantity::Vibration { level, n, axis, through } => {
                let (potential, bin) = vibrational_bin(molecule, level.into(), n, axis, &through)?;
                Box::new(move |points, _| {
                    let potential = potential.values(&[&points.positions[axis]]);
                    let energy = |n: usize| {
                        points.momenta[axis][n].powi(2) / (2.0 * masses[axis]) + potential[n]
                    };
                    points
                        .each(|n| points.on_level(n, level.into(), bin.contains(&energy(n)).into()))
                })
            }
            Quantity::Population(level) => return Ok(Measured::Population(level)),
            Quantity::Absorbed(level) => return Ok(Measured::Absorbed(level)),
            Quantity::Norm => return Ok(Measured::Norm),
            Quantity::Charge => Box::new(|points, _| points.charges.clone()),
            Quantity::Occupation(_)
            | Quantity::RealCoherence(_)
            | Quantity::ImaginaryCoherence(_) => {
                return Err(Invalid::new(self.setting(), "exists only for quantum nuclei"));
            }
            Quantity::Stopped => return Ok(Measured::Stopped),
            Quantity::SlowestRate => return Ok(Measured::SlowestRate),
            Quantity::Spectral { .. } => return Ok(Measured::Spectral),
            Quantity::TotalEnergy => return Ok(Measured::TotalEnergy),
            Quantity::Flux => return Ok(Measured::Flux),
            Quantity::Current(lead) => return Ok(Measured::Current(ReservoirId(lead))),
            Quantity::CurrentNoise(lead) => return Ok(Measured::CurrentNoise(ReservoirId(lead))),
            Quantity::Fano(lead) => return Ok(Measured::Fano(ReservoirId(lead))),
            Quantity::Heat(lead) => return Ok(Measured::Heat(ReservoirId(lead))),
        }))
    }
}

/// The momentum along `axis` of each Fourier component. The Nyquist component has no direction.
pub(super) fn momenta(molecule: &Molecule, axis: usize) -> Vec<f64> {
    let mesh = &molecule.mesh;
    let is_nyquist = mesh.along(axis, |index| 2 * index == mesh.axes[axis].points);
    let components = mesh.wave_numbers(axis).into_iter().zip(is_nyquist);
    components.map(|(k, is_nyquist)| if is_nyquist { 0.0 } else { molecule.epsilon * k }).collect()
}

/// The potential along `axis`, and the energies that are nearer to its state `n` than to any other.
fn vibrational_bin(
    molecule: Option<&Molecule>,
    sector: SectorId,
    n: usize,
    axis: usize,
    through: &[f64],
) -> Result<(Field, std::ops::Range<f64>), Invalid> {
    let molecule = molecule
        .ok_or_else(|| Invalid::new("space", "is needed to find vibrational states; add a grid"))?;
    let cut = molecule.cut(axis, through)?;
    let energies = &cut.eigenstates(sector)?.energies;
    let halfway_to = |other: &f64| (other + energies[n]) / 2.0;
    let bin = energies[..n].last().map_or(f64::MIN, halfway_to)
        ..energies.get(n + 1).map_or(f64::MAX, halfway_to);
    Ok((cut.sectors[sector].fields[0].clone(), bin))
}
