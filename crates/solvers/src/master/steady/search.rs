//! Solves `𝓛 x = target` by restarted GMRES, without changing the trace of x.

use holstein_numerics::{Gmres, SplitMatrix, length};

use super::liouvillian::Liouvillian;
use crate::{Checkpoint, Control, Error, Solution};

/// The residual is the change that the approximate inverse still asks for, over the size of x. So it is
/// about the error of x, however slowly the molecule would settle.
const TOLERANCE: f64 = 1e-11;
const MOST_STEPS: usize = 4000;
/// The directions of one search may hold so many numbers, unless that leaves too few of them.
const STORED_NUMBERS: usize = 1 << 25;

pub(super) struct Found {
    pub vector: Vec<f64>,
    pub residual: f64,
    pub steps: usize,
}

/// Whether a search is worth saving, and going on with.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Checkpoints {
    Kept,
    NotKept,
}

pub(super) fn search(
    liouvillian: &mut Liouvillian,
    mut vector: Vec<f64>,
    target: &[SplitMatrix],
    checkpoints: Checkpoints,
    control: &dyn Control,
) -> Result<Found, Error> {
    let is_kept = checkpoints == Checkpoints::Kept;
    let mut steps = 0;
    if let Some(saved) = is_kept.then(|| control.resume()).flatten()
        && saved.is_resumable()
        && saved.state.len() == vector.len()
    {
        (vector, steps) = (saved.state, saved.steps);
    }
    let directions = (STORED_NUMBERS / vector.len()).clamp(30, 400);
    loop {
        let misfit = liouvillian.misfit(&vector, target);
        let size = length(&vector).max(length(&misfit)).max(f64::MIN_POSITIVE);
        let residual = length(&misfit) / size;
        if residual <= TOLERANCE || residual.is_nan() || steps >= MOST_STEPS {
            return Ok(Found { vector, residual, steps });
        }
        // Only between two searches is the vector all there is to save.
        let save = || control.save(&Checkpoint::new(0, steps, vector.clone(), Solution::default()));
        if is_kept && steps > 0 && control.wants_checkpoint() {
            save();
        }
        let mut gmres = Gmres::new(misfit.iter().map(|entry| -entry).collect());
        while gmres.steps() < directions && gmres.residual() > 0.3 * TOLERANCE * size {
            if control.interrupted() {
                is_kept.then(save);
                return Err(Error::Interrupted);
            }
            gmres.step(|direction| liouvillian.misfit(direction, &[]));
            control.progress((gmres.residual() / size).log(TOLERANCE).clamp(0.0, 1.0));
        }
        let (taken, mut better) = (gmres.steps(), vector.clone());
        gmres.add_solution_to(&mut better);
        let reached = length(&liouvillian.misfit(&better, target)) / size;
        if !(0.0..0.9 * residual).contains(&reached) {
            // Rounding, or a search that has stalled, allows no better.
            return Ok(Found { vector, residual, steps: steps + taken });
        }
        (vector, steps) = (better, steps + taken);
    }
}
