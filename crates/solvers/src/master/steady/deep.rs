//! The search in a deep hierarchy, which first solves the one that is a tier shallower.
//!
//! That is many times smaller. It gives the start, and its search has also met the slow processes
//! that the rate equation lacks, such as cotunnelling. The deep search need not find them again.

use holstein_numerics::{Gmres, SplitMatrix, length};

use super::ROUGH_RESIDUAL;
use super::search::{Checkpoints, FEWEST_DIRECTIONS, Found, Searched, search_to};
use crate::master::hierarchy::strips::Strips;
use crate::{Control, Error};

/// The shallow search ends at this residual. Near rounding, it would learn processes that are not
/// there.
const SHALLOW_RESIDUAL: f64 = 1e-9;
/// With fewer tiers, those processes are too far from the true ones to help.
const SHALLOWEST_GUIDE: usize = 3;

struct Deep<'a> {
    strips: &'a mut Strips,
    shallow: Option<Gmres>,
}

impl Searched for Deep<'_> {
    fn sizes(&self) -> [usize; 2] {
        [self.strips.size(self.strips.depth()), self.strips.size_of_work()]
    }

    fn misfit(&mut self, vector: &[f64], target: &[SplitMatrix]) -> Vec<f64> {
        assert!(target.is_empty(), "strips find only the steady state itself");
        let depth = self.strips.depth();
        let mut misfit = self.strips.misfit(depth, vector);
        if let Some(shallow) = &self.shallow {
            shallow.invert_where_known(&mut misfit[..self.strips.size(depth - 1)]);
        }
        misfit
    }
}

/// The steady state that is reached from these `populations`.
pub(super) fn search(
    strips: &mut Strips,
    populations: &[f64],
    tolerance: f64,
    mut checkpoints: Checkpoints,
    control: &dyn Control,
) -> Result<Found, Error> {
    let (mut start, mut steps) = (strips.vector_of(strips.depth(), populations), 0);
    if let Some((shallow, vector)) = search_shallow(strips, populations, control)? {
        let deep = &mut Deep { strips, shallow: Some(shallow) };
        let guided = search_to(tolerance, deep, vector, &[], checkpoints, control)?;
        (steps, checkpoints) = (guided.steps, Checkpoints::NotKept);
        if guided.residual < ROUGH_RESIDUAL {
            start = guided.vector;
        }
    }
    // The shallow hierarchy may be a poor guide, so a plain search has the last word.
    let found = search_to(
        tolerance,
        &mut Deep { strips, shallow: None },
        start,
        &[],
        checkpoints,
        control,
    )?;
    Ok(Found { steps: steps + found.steps, ..found })
}

/// Also gives its solution as a start for the deep search, unless it is of no use.
fn search_shallow(
    strips: &mut Strips,
    populations: &[f64],
    control: &dyn Control,
) -> Result<Option<(Gmres, Vec<f64>)>, Error> {
    let top = strips.depth() - 1;
    if top < SHALLOWEST_GUIDE {
        return Ok(None);
    }
    let mut vector = strips.vector_of(top, populations);
    let mut shallow = Gmres::new(strips.misfit(top, &vector).iter().map(|entry| -entry).collect());
    let enough = SHALLOW_RESIDUAL * length(&vector);
    while shallow.residual() > enough {
        if control.interrupted() {
            return Err(Error::Interrupted);
        }
        if shallow.steps() == 2 * FEWEST_DIRECTIONS {
            return Ok(None);
        }
        shallow.step(|direction| strips.misfit(top, direction));
    }
    shallow.add_solution_to(&mut vector);
    strips.deepen(&mut vector);
    Ok(Some((shallow, vector)))
}
