//! The initial state on a mesh.

use holstein_numerics::Matrix;
use num_complex::Complex64;

use super::{Molecule, SectorId};
use crate::state::point_is_classical;
use crate::{Invalid, State};

/// Components of a mixture that are this improbable are left out.
const NEGLIGIBLE: f64 = 1e-10;
const MAX_AMPLITUDES: usize = 1 << 26;

/// Normalised wave functions, each with its probability.
#[derive(Clone, Debug)]
pub struct Mixture {
    pub components: Vec<(f64, Vec<Complex64>)>,
    /// The share of the state as given that the space cannot represent.
    pub misfit: f64,
}

/// The point through which a product state cuts the potential: each given factor's mean position
/// and, along the axes of eigenstates and thermal states, the potential's minimum.
pub fn cut_point(
    molecule: &Molecule,
    sector: SectorId,
    factors: &[State],
) -> Result<Vec<f64>, Invalid> {
    let (mesh, columns) = (&molecule.mesh, molecule.mesh.columns());
    let corner: Vec<f64> = mesh.axes.iter().map(|axis| axis.min).collect();
    let mut held = Vec::new();
    for (axis, factor) in factors.iter().enumerate() {
        if let &State::Point { q0, .. } = factor {
            held.push((axis, q0));
        } else if !matches!(factor, State::Eigenstate(_) | State::Thermal(_)) {
            let mixture = Mixture::new(&molecule.cut(axis, &corner)?, sector, factor)?;
            let amplitudes = mixture.components[0].1.iter().enumerate();
            held.push((
                axis,
                amplitudes.map(|(n, a)| a.norm_sqr() * mesh.axes[axis].position(n)).sum::<f64>(),
            ));
        }
    }
    let near = |&n: &usize| {
        held.iter().all(|&(axis, x)| {
            let own = &mesh.axes[axis];
            (columns[axis][n] - x.clamp(own.min, own.max)).abs() <= own.spacing()
        })
    };
    let potential = &molecule.sectors[sector].potential;
    let lowest =
        (0..mesh.points()).filter(near).min_by(|&a, &b| potential[a].total_cmp(&potential[b]));
    let mut point: Vec<f64> = columns.iter().map(|column| column[lowest.unwrap_or(0)]).collect();
    held.into_iter().for_each(|(axis, x)| point[axis] = x);
    Ok(point)
}

fn norm_sqr(amplitudes: &[Complex64]) -> f64 {
    amplitudes.iter().map(Complex64::norm_sqr).sum()
}

fn normalised(mut amplitudes: Vec<Complex64>, setting: &str) -> Result<Vec<Complex64>, Invalid> {
    Invalid::unless(amplitudes.iter().all(|value| value.is_finite()), setting, || {
        "is not finite at every point of the space; change it, or the space".into()
    })?;
    let peak = holstein_numerics::largest(amplitudes.iter().map(Complex64::l1_norm));
    Invalid::unless(peak > 1e-150, setting, || {
        "the state has zero norm in this space; move it inside the space, or give it amplitude"
            .into()
    })?;
    amplitudes.iter_mut().for_each(|value| *value /= peak);
    let norm = norm_sqr(&amplitudes).sqrt();
    Ok(amplitudes.into_iter().map(|value| value / norm).collect())
}

fn combine(basis: &Matrix, coefficients: &[Complex64]) -> Vec<Complex64> {
    let at = |n| coefficients.iter().enumerate().map(|(k, c)| c * basis[(n, k)]).sum();
    (0..basis.rows()).map(at).collect()
}

impl Mixture {
    /// Finds the faults of `state` without diagonalising anything large.
    pub(crate) fn check(
        molecule: &Molecule,
        sector: SectorId,
        state: &State,
    ) -> Result<(), Invalid> {
        match state {
            State::Eigenstate(n) => Invalid::unless(*n < molecule.size(), "initial.n", || {
                format!(
                    "asks for state {n}, but the space has only {}; enlarge it",
                    molecule.size()
                )
            }),
            State::Thermal(_) | State::Point { .. } => Ok(()),
            State::Product(factors) if factors.len() == 1 => {
                Self::check(molecule, sector, &factors[0])
            }
            State::Product(factors) => {
                let through = cut_point(molecule, sector, factors)?;
                let mut factors = factors.iter().enumerate();
                factors.try_for_each(|(axis, factor)| {
                    Self::check(&molecule.cut(axis, &through)?, sector, factor)
                })
            }
            State::Gaussian { .. }
            | State::Formula(_)
            | State::Coefficients(_)
            | State::Uniform => Self::new(molecule, sector, state).map(drop),
        }
    }

    pub fn new(molecule: &Molecule, sector: SectorId, state: &State) -> Result<Self, Invalid> {
        let epsilon = molecule.epsilon;
        match state {
            &State::Gaussian { q0, p0, width } => {
                let variance = width.map_or(epsilon / 2.0, |width| width * width);
                let at = |x: &f64| {
                    Complex64::new(-(x - q0).powi(2) / (4.0 * variance), p0 * (x - q0) / epsilon)
                        .exp()
                };
                Self::sampled(molecule, "initial.q0", |columns| columns[0].iter().map(at).collect())
            }
            State::Point { .. } => Err(point_is_classical()),
            State::Formula(psi) => {
                Self::sampled(molecule, "initial.psi", |at| psi.complex_values(at))
            }
            State::Coefficients(values) => Self::listed(molecule, values),
            State::Uniform => Self::listed(molecule, &vec![Complex64::ONE; molecule.size()]),
            State::Eigenstate(n) => {
                Self::check(molecule, sector, state)?;
                Self::of_eigenstates(molecule, sector, [(*n, 1.0)])
            }
            State::Thermal(kt) => {
                let energies = &molecule.eigenstates(sector)?.energies;
                let boltzmann = |n: usize| {
                    if n == 0 { 1.0 } else { ((energies[0] - energies[n]) / kt.abs()).exp() }
                };
                Self::of_eigenstates(
                    molecule,
                    sector,
                    (0..energies.len()).map(|n| (n, boltzmann(n))),
                )
            }
            State::Product(factors) if factors.len() == 1 => {
                Self::new(molecule, sector, &factors[0])
            }
            State::Product(factors) => {
                let through = cut_point(molecule, sector, factors)?;
                factors.iter().enumerate().try_fold(
                    Self::pure(vec![Complex64::ONE], 0.0),
                    |product, (axis, factor)| {
                        product.times(&Self::new(&molecule.cut(axis, &through)?, sector, factor)?)
                    },
                )
            }
        }
    }

    fn pure(amplitudes: Vec<Complex64>, misfit: f64) -> Self {
        Self { components: vec![(1.0, amplitudes)], misfit }
    }

    fn weighted(mut components: Vec<(f64, Vec<Complex64>)>, misfit: f64) -> Self {
        let total: f64 = components.iter().map(|component| component.0).sum();
        components.iter_mut().for_each(|component| component.0 /= total);
        Self { components, misfit }
    }

    fn of_eigenstates(
        molecule: &Molecule,
        sector: SectorId,
        weights: impl IntoIterator<Item = (usize, f64)>,
    ) -> Result<Self, Invalid> {
        let vectors = &molecule.eigenstates(sector)?.vectors;
        let kept = weights.into_iter().filter(|&(_, weight)| weight > NEGLIGIBLE);
        let component =
            |(n, weight)| (weight, vectors.column(n).iter().map(Complex64::from).collect());
        Ok(Self::weighted(kept.map(component).collect(), 0.0))
    }

    fn listed(molecule: &Molecule, values: &[Complex64]) -> Result<Self, Invalid> {
        let (given, size, basis) = (values.len(), molecule.size(), molecule.mesh.basis.as_ref());
        Invalid::unless(
            given == size || (given < size && basis.is_some()),
            "initial.values",
            || format!("has {given} entries, but the space has {size}; make them agree"),
        )?;
        let amplitudes = basis.map_or_else(|| values.to_vec(), |basis| combine(basis, values));
        Ok(Self::pure(normalised(amplitudes, "initial.values")?, 0.0))
    }

    fn sampled(
        molecule: &Molecule,
        setting: &str,
        psi: impl Fn(&[&[f64]]) -> Vec<Complex64>,
    ) -> Result<Self, Invalid> {
        /// Irrational, so that no aliased wave agrees with the true one after this shift too.
        const SHIFT: f64 = 0.381_966;
        let mesh = &molecule.mesh;
        let amplitudes = normalised(psi(&mesh.columns()), setting)?;
        if let Some(basis) = &mesh.basis {
            let overlap = |k| basis.column(k).iter().zip(&amplitudes).map(|(b, a)| b * a).sum();
            let coefficients: Vec<Complex64> = (0..basis.columns()).map(overlap).collect();
            let projected = normalised(combine(basis, &coefficients), setting)?;
            return Ok(Self::pure(projected, 1.0 - norm_sqr(&coefficients)));
        }
        let (mut between, mut phases) = (Vec::new(), vec![Complex64::ONE; mesh.points()]);
        for (axis, column) in mesh.columns().into_iter().enumerate() {
            let shift = SHIFT * mesh.axes[axis].spacing();
            between.push(column.iter().map(|x| x + shift).collect::<Vec<_>>());
            phases
                .iter_mut()
                .zip(mesh.wave_numbers(axis))
                .for_each(|(phase, k)| *phase *= Complex64::cis(k * shift));
        }
        let mut interpolated = [amplitudes.clone()];
        mesh.filter(&phases, &mut interpolated);
        let exact =
            normalised(psi(&between.iter().map(Vec::as_slice).collect::<Vec<_>>()), setting);
        let gap = |exact: Vec<Complex64>| {
            exact.iter().zip(&interpolated[0]).map(|(a, b)| (a - b).norm_sqr()).sum::<f64>()
        };
        Ok(Self::pure(amplitudes, exact.map_or(1.0, gap).min(1.0)))
    }

    fn times(&self, next: &Self) -> Result<Self, Invalid> {
        let pairs =
            self.components.iter().flat_map(|a| next.components.iter().map(move |b| (a, b)));
        let pairs: Vec<_> = pairs.filter(|(a, b)| a.0 * b.0 > NEGLIGIBLE).collect();
        let points = self.components[0].1.len() * next.components[0].1.len();
        Invalid::unless(pairs.len() * points <= MAX_AMPLITUDES, "initial.factors", || {
            format!(
                "mixes {} states of {points} points, too many to hold; lower kT, or use a Gaussian",
                pairs.len()
            )
        })?;
        let outer = |a: &[Complex64], b: &[Complex64]| {
            a.iter().flat_map(|a| b.iter().map(move |b| a * b)).collect()
        };
        let components = pairs.into_iter().map(|(a, b)| (a.0 * b.0, outer(&a.1, &b.1))).collect();
        Ok(Self::weighted(components, self.misfit.max(next.misfit)))
    }
}
