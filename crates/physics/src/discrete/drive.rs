//! What depends on time in a molecule and its couplings, as fixed operators with weights that
//! change. Everything else in an [`OpenSystem`](super::OpenSystem) is that of t = 0.

use holstein_numerics::Matrix;
use num_complex::Complex64;

use super::{ByReservoir, Molecule, Operator, PerLevel, Product, SectorId, Separated, Term};
use crate::{Field, Invalid, Lead, Observable, Problem, Quantity, Times};

/// The change `Σ_k w_k(t) O_k` of an operator since t = 0.
#[derive(Clone, Debug)]
pub struct DrivenOperator {
    pub course: Separated,
    pub operators: Vec<Operator>,
}

#[derive(Debug)]
pub struct Drive {
    /// It is bound.
    pub problem: Problem,
    /// The change of the molecule's Hamiltonian is their sum.
    pub energies: Vec<DrivenOperator>,
    /// That of each reservoir's V, if it has any.
    pub couplings: ByReservoir<Option<Separated>>,
    pub metals: ByReservoir<Lead>,
}

impl DrivenOperator {
    /// `operator` makes one from each profile of the `course`.
    pub fn new(course: Separated, operator: impl Fn(&Vec<f64>) -> Operator) -> Self {
        Self { operators: course.profiles.iter().map(operator).collect(), course }
    }
}

/// A function of position times an operator on the `electrons` of one sector.
fn term(electrons: &Matrix, profile: &[f64]) -> Term {
    if electrons.nonzero_entries().any(|(row, column, _)| row != column) {
        let product = Product { electrons: electrons.clone(), profile: profile.into() };
        return Term::Hop(Complex64::ONE, product);
    }
    let in_configuration =
        |own: usize| profile.iter().map(move |value| electrons[(own, own)] * value);
    Term::Position((0..electrons.rows()).flat_map(in_configuration).collect())
}

impl Drive {
    /// That of a bound `problem`, if it has any.
    pub fn of(problem: &Problem, molecule: &Molecule) -> Result<Option<Self>, Invalid> {
        let drives = problem.drives();
        if drives.is_empty() {
            return Ok(None);
        }
        let separated =
            |field: &Field, setting: &str| Separated::new(field, setting, problem, &molecule.mesh);
        let mut energies = Vec::new();
        for (setting, field) in &drives {
            let in_sector = |sector: SectorId| {
                Some((sector, molecule.electrons.factor_of(&problem.model, setting, sector)?))
            };
            let factors: Vec<_> = molecule.sectors.ids().filter_map(in_sector).collect();
            if !factors.is_empty() {
                energies.push(DrivenOperator::new(separated(field, setting)?, |profile| {
                    Operator::of_terms(
                        factors.iter().map(|(sector, own)| (*sector, term(own, profile))),
                    )
                }));
            }
        }
        let metals: ByReservoir<Lead> = problem.metals().into_iter().collect();
        let of_metal = |metal: &Lead| {
            let course =
                metal.coupling.is_driven().then(|| separated(&metal.coupling, "model.coupling"));
            course.transpose().map_err(|invalid| metal.blame(invalid))
        };
        let couplings = metals.iter().map(of_metal).collect::<Result<_, _>>()?;
        Ok(Some(Self { problem: problem.clone(), energies, couplings, metals }))
    }

    pub fn times(&self) -> &Times {
        &self.problem.times
    }

    /// With two levels, it gives U₀ and U₁ at one `time`, at the points with these `columns`.
    pub fn potentials(&self, time: f64, columns: &[&[f64]]) -> PerLevel<Vec<f64>> {
        self.problem.model.potentials.each_ref().map(|potential| potential.at(time).values(columns))
    }
}

impl Observable {
    /// The change of its [operator](Self::quantum) in a bound `problem` with this `drive`.
    #[doc(hidden)]
    pub fn changes(
        &self,
        problem: &Problem,
        molecule: &Molecule,
        drive: Option<&Drive>,
    ) -> Result<Vec<DrivenOperator>, Invalid> {
        if let (Quantity::Energy, Some(drive)) = (&self.quantity, drive) {
            return Ok(drive.energies.clone());
        }
        let Quantity::Function(field, level) = &self.quantity else { return Ok(Vec::new()) };
        if !field.is_driven() {
            return Ok(Vec::new());
        }
        let course = Separated::new(field, &self.setting(), problem, &molecule.mesh)?;
        Ok(vec![DrivenOperator::new(course, |profile| {
            let everywhere = Operator::of_position(profile.clone());
            match level {
                Some(level) => {
                    everywhere.only_in(&molecule.electrons.sectors_of_charge(level.index()))
                }
                None => everywhere,
            }
        })])
    }
}
