//! The damping between the states of one sector. It has Lindblad's form, with real matrices:
//!
//! ```text
//! dρ/dt = G ρ + ρ Gᵀ + L ρ Lᵀ
//! L = a x + b ∂        G = -½ Lᵀ L - (γ/4) (x ∂ + ∂ x)        a = sqrt(2D)/ε        a b = γ/2
//! ```

use holstein_numerics::{
    Matrix, NotConverged, hermitian_eigen, largest, solution, symmetric_eigen,
};
use holstein_physics::Invalid;
use holstein_physics::discrete::{DampedAxis, Molecule, OpenSystem, Operator, SectorId};
use num_complex::Complex64;

/// A matrix element that is this share of the largest is the rounding error of a zero.
const ROUNDING: f64 = 1e-11;

/// x and p along a damped axis, between some states.
pub(crate) struct Coordinate {
    damped: DampedAxis,
    /// It is counted from the middle of the space, which changes nothing but the rounding.
    position: Matrix,
    momentum: Matrix<Complex64>,
}

/// The eigenvalues of that x and that p, and their eigenvectors as columns.
pub(crate) struct Diagonalised {
    pub positions: Vec<f64>,
    pub of_positions: Matrix<Complex64>,
    pub momenta: Vec<f64>,
    pub of_momenta: Matrix<Complex64>,
}

impl Coordinate {
    /// The `states` of the `sector` are columns on the mesh.
    pub fn new(damped: DampedAxis, molecule: &Molecule, sector: SectorId, states: &Matrix) -> Self {
        let (mesh, size) = (&molecule.mesh, states.columns());
        let middle = (mesh.axes[damped.axis].min + mesh.axes[damped.axis].max) / 2.0;
        let places = mesh.columns()[damped.axis].iter().map(|x| x - middle).collect();
        let position = Operator::of_position(places).matrix(mesh, sector, states);
        Self {
            damped,
            position: Matrix::from_fn(size, size, |a, b| position[(a, b)].re),
            momentum: Operator::of_momentum(damped.momenta(molecule)).matrix(mesh, sector, states),
        }
    }

    /// `∂ = i p/ε`.
    fn derivative(&self) -> Matrix {
        let size = self.position.rows();
        Matrix::from_fn(size, size, |a, b| -self.momentum[(a, b)].im / self.damped.epsilon)
    }

    /// L.
    pub fn jump(&self) -> Matrix {
        let a = (2.0 * self.damped.diffusion()).sqrt() / self.damped.epsilon;
        let (b, derivative) = (self.damped.rate / (2.0 * a), self.derivative());
        Matrix::from_fn(derivative.rows(), derivative.rows(), |n, m| {
            a * self.position[(n, m)] + b * derivative[(n, m)]
        })
    }

    /// G.
    pub fn between_jumps(&self) -> Matrix {
        let jump = self.jump();
        let (loss, product) =
            (jump.transposed_times(&jump), self.position.times(&self.derivative()));
        Matrix::from_fn(loss.rows(), loss.rows(), |n, m| {
            -loss[(n, m)] / 2.0 - self.damped.rate / 4.0 * (product[(n, m)] - product[(m, n)])
        })
    }

    pub fn diagonalised(&self) -> Result<Diagonalised, Invalid> {
        let refusal = |error: NotConverged| Invalid::new("damping", error.to_string());
        let (positions, real) = symmetric_eigen(&self.position).map_err(refusal)?;
        let (momenta, of_momenta) = hermitian_eigen(&self.momentum).map_err(refusal)?;
        let of_positions = Matrix::from_fn(real.rows(), real.rows(), |a, b| real[(a, b)].into());
        Ok(Diagonalised { positions, of_positions, momenta, of_momenta })
    }
}

/// The rates `L²` at which the damping moves populations between the eigenstates of one sector, by
/// `(state after, state before)`.
#[derive(Clone)]
pub(crate) struct Relaxation {
    pub rates: Matrix,
    /// `εγ`, of the most strongly damped axis.
    width: f64,
}

impl Relaxation {
    /// There is none without damping.
    pub fn new(system: &OpenSystem, sector: SectorId, states: &Matrix) -> Option<Self> {
        Self::of_amplitudes(system, |damped| {
            Coordinate::new(damped, &system.molecule, sector, states).jump()
        })
    }

    /// Those of an Ohmic bath with the same γ and kT. Giving it the energy E has the rate
    /// `(2mγ/ε²) x² E/(1 - exp(-E/kT))`.
    pub fn ohmic(
        system: &OpenSystem,
        sector: SectorId,
        states: &Matrix,
        energies: &[f64],
    ) -> Option<Self> {
        Self::of_amplitudes(system, |damped| {
            let x = Coordinate::new(damped, &system.molecule, sector, states).position;
            let DampedAxis { mass, rate, epsilon, temperature, .. } = damped;
            Matrix::from_fn(energies.len(), energies.len(), |n, m| {
                let given = energies[m] - energies[n];
                let weight = match given == 0.0 {
                    true => temperature,
                    false => -given / (-given / temperature).exp_m1(),
                };
                x[(n, m)] * (2.0 * mass * rate * weight).sqrt() / epsilon
            })
        })
    }

    /// The rates are the squares of the amplitudes, summed over the axes.
    fn of_amplitudes(system: &OpenSystem, along: impl Fn(DampedAxis) -> Matrix) -> Option<Self> {
        let all = Vec::from_iter(system.damping.iter().copied().map(along));
        let size = all.first()?.rows();
        let mut rates = Matrix::from_fn(size, size, |_, _| 0.0);
        for amplitudes in all {
            let least = ROUNDING * largest(amplitudes.entries().iter().map(|entry| entry.abs()));
            for (n, m, entry) in amplitudes.nonzero_entries() {
                rates[(n, m)] += if n != m && entry.abs() > least { entry * entry } else { 0.0 };
            }
        }
        let fastest = largest(system.damping.iter().map(|own| own.rate));
        Some(Self { rates, width: system.molecule.epsilon * fastest })
    }

    pub fn truncate(&mut self, count: usize) {
        self.rates = self.rates.corner(count, count);
    }

    /// Adds what the terms between the populations excite. Even at kT = 0, they leave each state
    /// about γ/4ω as full as the one below it.
    pub fn with_tails(&self, energies: &[f64]) -> Self {
        let size = energies.len();
        let rates = Matrix::from_fn(size, size, |n, m| {
            let share = (self.width / (2.0 * (energies[n] - energies[m]).abs())).min(1.0);
            self.rates[(n, m)] + share * (self.rates[(n, m)] - self.rates[(m, n)]).abs()
        });
        Self { rates, ..*self }
    }

    /// The rate out of one `state`.
    pub fn loss(&self, state: usize) -> f64 {
        self.rates.column(state).iter().sum()
    }

    /// What takes populations through a step of this `length`. It is implicit, since hot states
    /// exchange them far faster than they relax.
    pub fn step(&self, length: f64) -> Matrix {
        let size = self.rates.rows();
        let backward = Matrix::from_fn(size, size, |n, m| {
            (if n == m { 1.0 + length * self.loss(m) } else { -length * self.rates[(n, m)] }).into()
        });
        let forward =
            solution(&backward, Matrix::from_fn(size, size, |n, m| f64::from(n == m).into()));
        Matrix::from_fn(size, size, |n, m| forward[(n, m)].re.max(0.0))
    }
}
