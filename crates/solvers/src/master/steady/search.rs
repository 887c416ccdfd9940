//! Solves `𝓛 x = target` by restarted GMRES, without changing the trace of x.
//!
//! The residual is the change that the approximate inverse still asks for, over the size of x. So
//! it is about the error of x, however slowly the molecule would settle.

use holstein_numerics::{Gmres, SplitMatrix, length};
use holstein_physics::Invalid;

use super::liouvillian::Liouvillian;

use crate::{Checkpoint, Control, Cost, Error, Solution};

const LESS: &str = "use fewer states, or lower `depth`";
const MOST_STEPS: usize = 4000;
/// The directions of one search may hold so many numbers, unless that leaves too few of them.
pub(super) const STORED_NUMBERS: usize = 1 << 25;
pub(super) const FEWEST_DIRECTIONS: usize = 30;

pub(super) struct Found {
    pub vector: Vec<f64>,
    /// The change that the approximate inverse still asks for.
    pub misfit: Vec<f64>,
    pub residual: f64,
    pub steps: usize,
}

/// Whether a search is worth saving, and going on with.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Checkpoints {
    Kept,
    NotKept,
}

/// What a search needs of 𝓛.
pub(super) trait Searched {
    /// The number of unknowns, and that of the numbers which it holds for its own work.
    fn sizes(&self) -> [usize; 2];

    /// The approximate inverse of 𝓛, applied to `𝓛 vector - target`.
    fn misfit(&mut self, vector: &[f64], target: &[SplitMatrix]) -> Vec<f64>;
}

impl Searched for Liouvillian<'_> {
    fn sizes(&self) -> [usize; 2] {
        [self.size(), 2 * self.size_of_all_blocks()]
    }

    fn misfit(&mut self, vector: &[f64], target: &[SplitMatrix]) -> Vec<f64> {
        assert!(self.strips.is_none(), "it has only the lowest tiers");
        self.misfit(vector, target)
    }
}

/// Of a search with so many `directions`, and of the vectors and the blocks beside it.
fn memory([unknowns, work]: [usize; 2], directions: usize) -> Cost {
    let numbers = unknowns * (directions + 10) + work;
    Cost::of_memory(8.0 * numbers as f64)
}

/// Refuses a search with so many `directions`, if it needs over `limit` bytes.
pub(super) fn check_room(
    liouvillian: &dyn Searched,
    directions: usize,
    limit: f64,
) -> Result<(), Invalid> {
    memory(liouvillian.sizes(), directions).fit_in(limit, LESS)
}

/// Refuses a search that has no room even for the fewest directions.
pub(in crate::master) fn check_memory(
    liouvillian: &Liouvillian,
    limit: f64,
) -> Result<(), Invalid> {
    match &liouvillian.strips {
        Some(strips) => {
            memory([strips.size(strips.depth()), strips.size_of_work()], FEWEST_DIRECTIONS)
                .fit_in(limit, LESS)
        }
        None => check_room(liouvillian, FEWEST_DIRECTIONS, limit),
    }
}

pub(super) fn search(
    liouvillian: &mut Liouvillian,
    vector: Vec<f64>,
    target: &[SplitMatrix],
    checkpoints: Checkpoints,
    control: &dyn Control,
) -> Result<Found, Error> {
    let tolerance = liouvillian.tolerance;
    search_to(tolerance, liouvillian, vector, target, checkpoints, control)
}

/// The same for any form of 𝓛. It ends at the residual `tolerance`.
pub(super) fn search_to(
    tolerance: f64,
    liouvillian: &mut dyn Searched,
    mut vector: Vec<f64>,
    target: &[SplitMatrix],
    checkpoints: Checkpoints,
    control: &dyn Control,
) -> Result<Found, Error> {
    let is_kept = checkpoints == Checkpoints::Kept;
    let (mut steps, mut unfinished) = (0, None);
    // A checkpoint has the vector and then the search from it, whose steps are in place of its
    // pause.
    if let Some(saved) = is_kept.then(|| control.resume()).flatten()
        && saved.is_resumable()
        && let Some((own, of_search)) = saved.state.split_at_checked(vector.len())
    {
        unfinished = Gmres::from_numbers(of_search, vector.len(), saved.pause);
        // One of another form of 𝓛 has another length.
        if unfinished.is_some() || of_search.is_empty() {
            (vector, steps) = (own.to_vec(), saved.steps);
        }
    }
    let directions = (STORED_NUMBERS / vector.len()).clamp(FEWEST_DIRECTIONS, 400);
    let mut misfit = liouvillian.misfit(&vector, target);
    loop {
        let size = length(&vector).max(length(&misfit)).max(f64::MIN_POSITIVE);
        let residual = length(&misfit) / size;
        if residual <= tolerance || residual.is_nan() || steps >= MOST_STEPS {
            return Ok(Found { vector, misfit, residual, steps });
        }
        let mut gmres = (unfinished.take())
            .unwrap_or_else(|| Gmres::new(misfit.iter().map(|entry| -entry).collect()));
        while gmres.steps() < directions && gmres.residual() > 0.3 * tolerance * size {
            let interrupted = control.interrupted();
            if is_kept && (interrupted || control.wants_checkpoint()) {
                // Saving takes a few more copies. Without room for them, only the vector is kept.
                let has_room =
                    memory(liouvillian.sizes(), 4 * gmres.steps()).bytes < control.memory_limit();
                let state = vector.iter().copied().chain(gmres.numbers().filter(|_| has_room));
                let so_far = Solution::default();
                control.save(&Checkpoint::new(gmres.steps(), steps, state.collect(), so_far));
            }
            if interrupted {
                return Err(Error::Interrupted);
            }
            check_room(liouvillian, gmres.steps(), control.memory_limit())?;
            gmres.step(|direction| liouvillian.misfit(direction, &[]));

            control.progress((gmres.residual() / size).log(tolerance).clamp(0.0, 1.0));
        }
        let (taken, mut better) = (gmres.steps(), vector.clone());
        gmres.add_solution_to(&mut better);
        let of_better = liouvillian.misfit(&better, target);
        let reached = length(&of_better) / size;
        if !(0.0..0.9 * residual).contains(&reached) {
            // Rounding, or a search that has stalled, allows no better.
            return Ok(Found { vector, misfit, residual, steps: steps + taken });
        }
        (vector, misfit, steps) = (better, of_better, steps + taken);
    }
}
