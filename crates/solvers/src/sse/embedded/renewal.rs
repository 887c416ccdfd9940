//! The last part of a step, in which two modes leave and are measured.
//!
//! `K_o` depends neither on x nor on the level. So the outcome may be drawn from the small vector
//! at one point, if that point is itself drawn from `|ψ|²`.

use holstein_lanes::{Batch, Lanes};
use holstein_numerics::Matrix;
use holstein_physics::discrete::{BySector, SectorId};
use num_complex::Complex64;

use super::state::{Layout, State};
use crate::modes::Modes;
use crate::modes::patterns::{Outcome, operator};
use crate::random::{Stream, choose};

pub(super) struct Renewal {
    /// For each total number of electrons, it holds the outcomes that can follow.
    jumps: Vec<Vec<Jump>>,
}

/// One outcome, from one number of electrons.
struct Jump {
    electrons_after: usize,
    operators: BySector<Matrix<Complex64>>,
    /// The same, with a batch for each group of rows.
    in_lanes: BySector<Vec<Batch>>,
}

impl Renewal {
    /// There is one of the `layouts` for each total number of electrons.
    pub fn new(modes: &Modes, layouts: &[Layout], lanes: Lanes) -> Self {
        let jump = |electrons: usize, outcome: Outcome| {
            let electrons_after = outcome.leaves(electrons)?;
            let (before, after) = (&layouts[electrons], layouts.get(electrons_after)?);
            let of_level =
                |level| operator(modes, outcome, &after.patterns[level], &before.patterns[level]);
            let operators: BySector<_> = SectorId::LEVELS.map(of_level).into_iter().collect();
            let in_lanes = operators.map(|matrix| rows_in_lanes(matrix, lanes));
            Some(Jump { electrons_after, operators, in_lanes })
        };
        let from = |electrons| Outcome::ALL.iter().filter_map(|&o| jump(electrons, o)).collect();
        Self { jumps: (0..layouts.len()).map(from).collect() }
    }

    /// Applies one outcome, and keeps the norm as it was.
    pub fn renew(&self, state: &mut State, stream: &mut Stream) {
        let (level, amplitudes) = state.draw(stream);
        let jumps = &self.jumps[state.electrons];
        let mut lot = stream.uniform() * amplitudes.iter().map(Complex64::norm_sqr).sum::<f64>();
        let chances = jumps.iter().map(|jump| (chance(&jump.operators[level], &amplitudes), jump));
        let jump = choose(&mut lot, chances).unwrap_or(&jumps[0]);

        let mut norm_after = 0.0;
        for level in SectorId::LEVELS {
            let before = std::mem::take(&mut state.psi[level]);
            for rows in &jump.in_lanes[level] {
                let mut after = state.take_batch();
                let norms = after.set_mixture(state.scale, rows, &before);
                norm_after += norms[..state.width].iter().sum::<f64>();
                state.psi[level].push(after);
            }
            state.give_back(before);
        }
        // The books give the norm, so that rounding cannot add up. They may round it to 0.
        state.scale = (state.remaining().max(f64::EPSILON) / norm_after).sqrt();
        state.electrons = jump.electrons_after;
    }
}

fn rows_in_lanes(matrix: &Matrix<Complex64>, lanes: Lanes) -> Vec<Batch> {
    let group = |first: usize| {
        let mut batch = lanes.batch(matrix.columns());
        for (lane, row) in (first..matrix.rows()).take(lanes.width()).enumerate() {
            (0..matrix.columns()).for_each(|column| batch.set(column, lane, matrix[(row, column)]));
        }
        batch
    };
    (0..matrix.rows()).step_by(lanes.width()).map(group).collect()
}

/// Gives `‖K amplitudes‖²`.
fn chance(k: &Matrix<Complex64>, amplitudes: &[Complex64]) -> f64 {
    let mut product = vec![Complex64::ZERO; k.rows()];
    for (column, amplitude) in amplitudes.iter().enumerate().take(k.columns()) {
        product.iter_mut().zip(k.column(column)).for_each(|(sum, entry)| *sum += entry * amplitude);
    }
    product.iter().map(Complex64::norm_sqr).sum()
}
