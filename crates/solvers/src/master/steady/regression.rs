//! An equation without memory, as it acts on an operator X that is not a density matrix. By the
//! quantum regression theorem, that gives the correlations in time.
//!
//! ```text
//! dX/dt = -K X - X K† ± Σ a² (Λ X Vᵀ + V X Λ†)
//! ```
//!
//! The lower sign is for an X of odd parity. See Schwarz and others, Phys. Rev. B 94, 155142
//! (2016).

use holstein_numerics::SplitMatrix;
use holstein_physics::discrete::{BySector, OpenSystem, Transfer};

use crate::basis::Eigenbasis;
use crate::master::generator::{Block, Jumps, Operand};

pub(super) struct Regression {
    losses: BySector<SplitMatrix>,
    parity: f64,
    blocks: Vec<Block>,
    hops: Vec<Hop>,
}

/// One electron of one sea, which changes the rows and the columns of a block alike.
struct Hop {
    transfers: [Transfer; 2],
    /// They are places in the state.
    from: usize,
    to: usize,
}

impl Regression {
    pub fn new(
        system: &OpenSystem,
        basis: &Eigenbasis,
        jumps: &dyn Jumps,
        operand: Operand,
    ) -> Self {
        let blocks = operand.blocks(&system.molecule.electrons);
        let mut hops = Vec::new();
        for (from, block) in blocks.iter().enumerate() {
            for left in system.transfers_from(block.rows) {
                let is_alike =
                    |own: &Transfer| (own.sea, own.direction) == (left.sea, left.direction);
                let right = system.transfers_from(block.columns).find(is_alike);
                let to = blocks.iter().position(|other| other.rows == left.to);
                hops.extend(right.zip(to).map(|(right, to)| Hop {
                    transfers: [left, right],
                    from,
                    to,
                }));
            }
        }
        let losses = system.molecule.by_sector(|sector| jumps.loss(basis, sector));
        Self { losses, parity: operand.parity(), blocks, hops }
    }

    /// Sets `out` to those terms, for a `state` in the Schrödinger picture.
    pub fn derivative(
        &self,
        jumps: &dyn Jumps,
        basis: &Eigenbasis,
        state: &[SplitMatrix],
        out: &mut [SplitMatrix],
    ) {
        for ((out, x), block) in out.iter_mut().zip(state).zip(&self.blocks) {
            out.clear();
            out.add_product(-1.0, &self.losses[block.rows], x);
            out.add_outer_product(-1.0, x, &self.losses[block.columns]);
        }
        for &Hop { transfers: [left, right], from, to } in &self.hops {
            let half = jumps.half_jump(basis, [left, right], &state[from]);
            let other_half =
                jumps.half_jump(basis, [right, left], &state[from].adjoint()).adjoint();
            out[to]
                .add_combination(&[(self.parity.into(), &half), (self.parity.into(), &other_half)]);
        }
    }
}
