//! The state from which a master equation starts.

use holstein_numerics::SplitMatrix;

use super::generator::Block;
use crate::basis::Eigenbasis;
use crate::initial::InitialState;

/// The first blocks of the state at t = 0. Those of the density matrix come first, and a
/// hierarchy's tiers may follow. Any that are left out are zero, which means that the molecule and
/// the metal are not yet correlated.
#[derive(Clone)]
pub(super) struct Start(pub Vec<SplitMatrix>);

impl Start {
    pub fn of_mixture(initial: &InitialState, basis: &Eigenbasis) -> Self {
        let density = |sector| match sector == initial.sector {
            true => initial.density_between(&basis.sectors[sector].vectors),
            false => SplitMatrix::zeros(basis.size(sector), basis.size(sector)),
        };
        Self(basis.sectors.ids().map(density).collect())
    }

    /// A matrix for each of the `blocks`.
    pub fn into_state(self, blocks: &[Block], basis: &Eigenbasis) -> Vec<SplitMatrix> {
        let Self(mut state) = self;
        let zeros =
            |block: &Block| SplitMatrix::zeros(basis.size(block.rows), basis.size(block.columns));
        state.extend(blocks[state.len()..].iter().map(zeros));
        state
    }
}
