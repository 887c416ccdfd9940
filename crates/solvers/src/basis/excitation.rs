//! The operators B whose correlations make a spectrum: the `d†` of each spin orbital, or a dipole.

use holstein_numerics::Matrix;
use holstein_physics::discrete::{BySector, OpenSystem, Product, SectorId};
use holstein_physics::{Invalid, Problem, Spectroscopy};

use super::eigenbasis::Eigenbasis;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Excited {
    Dipole,
    Orbital { site: usize, spin: usize },
}

pub(crate) struct Excitation {
    pub excited: Excited,
    /// Where the two spins are alike, spin up stands for both.
    pub multiplicity: f64,
    /// Each leads from the second of its sectors to the first.
    parts: Vec<([SectorId; 2], Product)>,
}

/// One part of a B, between eigenstates.
pub(crate) struct Elements {
    pub rows: SectorId,
    pub columns: SectorId,
    pub matrix: Matrix,
}

impl Excitation {
    /// The `problem` must be bound.
    pub fn all(
        problem: &Problem,
        wanted: &Spectroscopy,
        system: &OpenSystem,
    ) -> Result<Vec<Self>, Invalid> {
        let (electrons, mesh) = (&system.molecule.electrons, &system.molecule.mesh);
        if let Some(mut profile) =
            wanted.dipole_on(&problem.space.coordinates(), &mesh.columns())?
        {
            // A constant makes no line, and a large one would drown those of the rest in rounding.
            let constant = profile[profile.len() / 2];
            profile.iter_mut().for_each(|value| *value -= constant);
            let part = |sector: SectorId| {
                let size = electrons.shells[sector].size();
                let electrons = Matrix::from_fn(size, size, |a, b| f64::from(a == b));
                ([sector, sector], Product { electrons, profile: profile.clone() })
            };
            let parts = electrons.shells.ids().map(part).collect();
            return Ok(vec![Self { excited: Excited::Dipole, multiplicity: 1.0, parts }]);
        }
        let mut sites = problem.model.sites.iter().flat_map(|sites| &sites.sites);
        let is_magnetic = sites.any(|site| site.zeeman.is_some())
            || system.reservoirs.iter().any(|own| own.spin_factors[0] != own.spin_factors[1]);
        let spins = if is_magnetic { electrons.spins } else { 1 };
        let of_orbital = |site: usize, spin: usize| {
            let weights = Vec::from_iter((0..electrons.sites).map(|own| f64::from(own == site)));
            let part = |sectors @ [emptier, fuller]: [SectorId; 2]| {
                let electrons = electrons.creation(sectors, spin, &weights);
                ([fuller, emptier], Product { electrons, profile: vec![1.0; mesh.points()] })
            };
            Self {
                excited: Excited::Orbital { site, spin },
                multiplicity: (electrons.spins / spins) as f64,
                parts: electrons.arrivals(spin).map(part).collect(),
            }
        };
        let of_spin = |spin| (0..electrons.sites).map(move |site| of_orbital(site, spin));
        Ok((0..spins).flat_map(of_spin).collect())
    }

    pub fn elements(&self, basis: &Eigenbasis) -> Vec<Elements> {
        let of_part = |&([rows, columns], ref product): &([SectorId; 2], Product)| {
            let images = product.apply(&basis.sectors[columns].vectors);
            Elements {
                rows,
                columns,
                matrix: basis.sectors[rows].vectors.transposed_times(&images),
            }
        };
        self.parts.iter().map(of_part).collect()
    }

    /// The share of its spectrum that has each state at its far end, from these `populations`.
    pub fn reach(
        &self,
        basis: &Eigenbasis,
        populations: &BySector<Vec<f64>>,
    ) -> BySector<Vec<f64>> {
        let mut reach = populations.map(|own| vec![0.0; own.len()]);
        for Elements { rows, columns, matrix } in self.elements(basis) {
            // A state's own dipole may be a large constant, which makes no line.
            let transitions =
                matrix.nonzero_entries().filter(|(a, b, _)| (rows, a) != (columns, b));
            for (a, b, element) in transitions {
                reach[rows][a] += element * element * populations[columns][b].abs();
                reach[columns][b] += element * element * populations[rows][a].abs();
            }
        }
        let total = reach.iter().flatten().sum::<f64>().max(f64::MIN_POSITIVE);
        reach.iter_mut().flatten().for_each(|share| *share /= total);
        reach
    }
}
