//! The part of a step that depends on where the nuclei are.

use std::sync::Arc;

use holstein_physics::discrete::{BySector, SectorId, Step};

use super::coupling::Coupling;
use super::state::State;
use crate::sse::drift::Drift;
use crate::sse::linear::Survival;
use crate::sse::per_step::{Strides, Tables};

/// Patches of one shape share them.
pub(super) type Drifts = Arc<Strides<BySector<Drift>>>;

pub(super) struct Motion {
    pub drifts: Drifts,
    /// It is for half a step, and there is none without an absorber.
    pub survival: Option<BySector<Survival>>,
    pub couplings: Tables<Coupling>,
}

impl Motion {
    /// So many patterns are `paired`.
    pub fn apply(&self, state: &mut State, paired: usize, step: Step, notes_transfer: bool) {
        if step.follows_pause {
            state.drift(&self.drifts.half);
        }
        self.absorb(state);
        match notes_transfer {
            true => self.rotate(state, paired, step),
            false => self.couplings.of(step, &mut None).apply(state, paired),
        }
        self.absorb(state);
        state.drift(self.drifts.half_if(step.ends_in_pause));
    }

    pub fn absorb(&self, state: &mut State) {
        let Some(survival) = &self.survival else { return };
        let mut scratch = state.take_batch();
        for level in SectorId::LEVELS {
            for batch in &mut state.psi[level] {
                let losses = survival[level].apply(batch, &mut scratch);
                let lost: f64 = losses[..state.width].iter().sum();
                state.absorbed[level] += state.scale.powi(2) * lost;
            }
        }
        state.give_back([scratch]);
    }

    /// Applies the coupling, and notes the charge that it moves.
    pub fn rotate(&self, state: &mut State, paired: usize, step: Step) {
        let before = state.population(SectorId::CHARGED);
        self.couplings.of(step, &mut None).apply(state, paired);
        state.last_transfer = state.population(SectorId::CHARGED) - before;
    }
}
