//! `dρ0/dt = a² {V ρ1 Λ⁺† - V Λ⁻ ρ0} + h.c.` and its mirror image: `fh_qme`, `redfield`, and
//! `lindblad` in the Hermite basis, where `Λ = ½ c V`.

use holstein_numerics::{SplitMatrix, largest};
use num_complex::Complex64;

use super::integrator::{Generator, Picture};
use crate::setup::{Lambda, Levels, Metal, Setup, lindblad_rates};

/// The most parts into which the Lindblad equation cuts a step that is long for its rates.
pub(super) const MAX_SUBSTEPS: f64 = 16.0;

pub(super) struct TimeLocal {
    lambda: Lambda,
    strength_squared: f64,
    /// The fastest relaxation under a white bath; 0 for a band.
    white_rate: f64,
}

impl TimeLocal {
    pub fn new(setup: &Setup, levels: &Levels, lambda: Lambda) -> Self {
        let strength = setup.system.model.strength();
        let white_rate = match &setup.metal {
            Metal::White(white, profile) => {
                let v = &levels.couplings[0][0];
                let row_sums = largest(
                    (0..v.columns()).map(|n| v.column(n).iter().map(|entry| entry.abs()).sum()),
                );
                let bound = row_sums.min(largest(profile.iter().map(|value| value.abs())));
                lindblad_rates(white, strength).iter().sum::<f64>() * bound * bound
            }
            Metal::Band(_) => 0.0,
        };
        Self { lambda, strength_squared: strength * strength, white_rate }
    }
}

impl Generator for TimeLocal {
    fn derivative(
        &mut self,
        levels: &Levels,
        picture: &Picture,
        state: &[SplitMatrix],
        out: &mut [SplitMatrix],
    ) {
        let [neutral, charged] = levels.sizes();
        let rho = [0, 1].map(|level| picture.outside(&state[level], [level; 2]));
        let mut halves = [neutral, charged].map(|size| SplitMatrix::zeros(size, size));
        for r in 0..levels.couplings[0].len() {
            // `Λ⁺ ρ1 - (Λ⁻ ρ0)†` is all that either level needs.
            let (mut arriving, mut net) =
                (SplitMatrix::zeros(charged, neutral), SplitMatrix::zeros(neutral, charged));
            arriving.add_product(-1.0, &self.lambda.now[0][r], &rho[0]);
            net.set_adjoint(&arriving);
            net.add_product(1.0, &self.lambda.now[1][r], &rho[1]);
            arriving.set_adjoint(&net);
            halves[0].add_real_product(self.strength_squared, &levels.couplings[0][r], &arriving);
            halves[1].add_real_product(-self.strength_squared, &levels.couplings[1][r], &net);
        }
        for (level, half) in halves.iter().enumerate() {
            out[level].set_adjoint(half);
            out[level].add_combination(&[(Complex64::ONE, half)]);
            out[level].rotate(&picture.enter[level], Some(&picture.enter[level]));
        }
    }

    fn advance(&mut self, levels: &Levels, time: f64, step: f64) {
        self.lambda.advance(levels, time, step);
    }

    fn state(&mut self) -> Vec<&mut SplitMatrix> {
        self.lambda.now.iter_mut().flatten().collect()
    }

    fn fastest_exponent(&self) -> f64 {
        largest(self.lambda.rates().map(|rate| rate.norm()))
    }

    fn substeps(&self, step: f64) -> usize {
        (4.0 * self.white_rate * step).ceil().clamp(1.0, MAX_SUBSTEPS) as usize
    }
}
