//! The state of a batch of trajectories.

use holstein_lanes::{Batch, DenseMatrix, Lanes, MAX_WIDTH, PerLane, Table};
use holstein_numerics::Matrix;

pub(super) struct Wave {
    pub psi: [Batch; 2],
    /// What the absorber took from each level. It stays part of the weight, as if the lost
    /// amplitude lay in a region that the metal does not reach.
    pub absorbed: [PerLane<f64>; 2],
    /// The logarithm of what the weights have been divided by.
    pub log_scale: PerLane<f64>,
    pub scratch: [Batch; 2],
}

/// A real matrix, which on a grid is diagonal.
pub(super) enum Linear {
    Diagonal(Table),
    Dense(DenseMatrix),
}

impl Linear {
    pub fn dense(lanes: Lanes, matrix: &Matrix) -> Self {
        Self::Dense(DenseMatrix::new(lanes, [matrix.rows(), matrix.columns()], |a, b| {
            matrix[(a, b)].into()
        }))
    }

    /// `out = self source`.
    pub fn apply(&self, source: &Batch, out: &mut Batch) {
        match self {
            Self::Diagonal(diagonal) => {
                out.copy_from(source);
                out.multiply_real(diagonal);
            }
            Self::Dense(matrix) => matrix.apply(source, out),
        }
    }

    /// `out += scale self source`.
    pub fn add_product(&self, scale: f64, source: &Batch, out: &mut Batch) {
        match self {
            Self::Diagonal(diagonal) => out.add_diagonal_product(scale, diagonal, source),
            Self::Dense(matrix) => matrix.add_product(scale, source, out),
        }
    }
}

impl Wave {
    pub fn new(lanes: Lanes, sizes: [usize; 2]) -> Self {
        let zeros = || sizes.map(|size| lanes.batch(size));
        Self {
            psi: zeros(),
            absorbed: [[0.0; MAX_WIDTH]; 2],
            log_scale: [0.0; MAX_WIDTH],
            scratch: zeros(),
        }
    }

    /// `⟨ψ|ψ⟩` plus what was absorbed.
    pub fn weights(&self) -> PerLane<f64> {
        let norms = self.psi.each_ref().map(Batch::norms);
        std::array::from_fn(|lane| norms[0][lane] + norms[1][lane] + self.lost(lane))
    }

    pub fn lost(&self, lane: usize) -> f64 {
        self.absorbed[0][lane] + self.absorbed[1][lane]
    }

    /// Makes every weight 1, and returns the factors that did it.
    pub fn normalise(&mut self, width: usize) -> PerLane<f64> {
        let (weights, mut factors) = (self.weights(), [1.0; MAX_WIDTH]);
        for lane in 0..width {
            factors[lane] = weights[lane].sqrt().recip();
            self.log_scale[lane] += weights[lane].ln();
            self.absorbed.iter_mut().for_each(|absorbed| absorbed[lane] /= weights[lane]);
        }
        self.psi.iter_mut().for_each(|psi| psi.scale(&factors));
        factors
    }

    /// Applies each level's survival amplitude, if there is an absorber, and books the loss.
    pub fn absorb(&mut self, survival: Option<&[Linear; 2]>) {
        for (level, survival) in survival.into_iter().flatten().enumerate() {
            survival.apply(&self.psi[level], &mut self.scratch[level]);
            std::mem::swap(&mut self.psi[level], &mut self.scratch[level]);
            let (before, after) = (self.scratch[level].norms(), self.psi[level].norms());
            for (lane, absorbed) in self.absorbed[level].iter_mut().enumerate() {
                *absorbed += before[lane] - after[lane];
            }
        }
    }

    /// After a quantum jump, the molecule is known not to have been absorbed.
    pub fn jump(&mut self, lane: usize, level: usize, amplitudes: &[num_complex::Complex64]) {
        let norm = amplitudes.iter().map(|value| value.norm_sqr()).sum::<f64>().sqrt();
        for (point, amplitude) in amplitudes.iter().enumerate() {
            self.psi[level].set(point, lane, amplitude / norm);
            self.psi[1 - level].set(point, lane, 0.0.into());
        }
        self.absorbed.iter_mut().for_each(|absorbed| absorbed[lane] = 0.0);
    }
}
