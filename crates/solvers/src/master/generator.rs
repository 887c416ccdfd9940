//! What an equation between eigenstates must supply to be integrated.
//!
//! The state is a list of matrices in the interaction picture. The first are the density matrix's
//! blocks, one for each sector.

use holstein_numerics::{SplitMatrix, largest};
use holstein_physics::discrete::FockSpace;
use holstein_physics::discrete::{ByReservoir, BySector, OpenSystem, SectorId, Transfer};
use num_complex::Complex64;
use rayon::prelude::*;

use super::picture::Picture;
use crate::basis::Eigenbasis;

/// Below this many entries in all, threads cost more than they give.
const THREADED_FROM: usize = 100_000;

/// The part of an equation that is neither motion nor decay.
pub(super) trait Generator: Sync {
    /// The matrices in the state after those of the density matrix.
    fn auxiliary_blocks(&self) -> &[Block] {
        &[]
    }

    /// Every matrix in the state, for a molecule with these `sectors`.
    fn blocks(&self, sectors: impl Iterator<Item = SectorId>) -> Vec<Block>
    where
        Self: Sized,
    {
        sectors.map(Block::of_density).chain(self.auxiliary_blocks().iter().copied()).collect()
    }

    /// Sets `out` to the generator's part of `d state/dt`, for the blocks of the density matrix.
    /// The `basis` has the couplings of that `time`.
    fn derivative(
        &mut self,
        time: f64,
        basis: &Eigenbasis,
        picture: &Picture,
        state: &[SplitMatrix],
        out: &mut [SplitMatrix],
    );

    /// The same for a later block of the state that [`Self::derivative`] was last given.
    fn auxiliary_derivative(&self, _block: usize, _out: &mut SplitMatrix) {}

    /// The electrons that the indices of a later block have brought from each reservoir.
    fn charges(&self, _block: usize) -> &[i8] {
        &[]
    }

    /// The electrons that each reservoir's own terms add to the molecule per unit time.
    fn currents(
        &self,
        time: f64,
        basis: &Eigenbasis,
        picture: &Picture,
        state: &[SplitMatrix],
    ) -> ByReservoir<f64>;

    /// Moves the generator's own clock from `time` to `time + step`.
    fn advance(&mut self, _basis: &Eigenbasis, _time: f64, _step: f64) {}

    /// What `advance` changes.
    fn state(&mut self) -> Vec<&mut SplitMatrix> {
        Vec::new()
    }

    /// The largest modulus of a rate in the bath's sum of exponentials.
    fn fastest_exponent(&self) -> f64 {
        largest(self.auxiliary_blocks().iter().map(|block| block.decay.norm()))
    }

    /// Into how many parts a step must be cut to stay accurate.
    fn substeps(&self, _step: f64) -> usize {
        1
    }
}

/// A generator without memory, in which one term moves the electron of each transfer.
pub(super) trait Jumps: Generator {
    /// What that term adds to the block that the transfer leads to, given the one that it leaves.
    /// Both are in the Schrödinger picture.
    fn jump(&self, basis: &Eigenbasis, transfer: Transfer, rho: &SplitMatrix) -> SplitMatrix;

    /// Half of that term, `a² Λ X Vᵀ`, for any X. It has the Λ of the first of two `transfers` of
    /// one sea, and the V of the second.
    fn half_jump(
        &self,
        basis: &Eigenbasis,
        transfers: [Transfer; 2],
        x: &SplitMatrix,
    ) -> SplitMatrix;

    /// The K of the other terms, which are `-K X - X K†`.
    fn loss(&self, basis: &Eigenbasis, sector: SectorId) -> SplitMatrix;

    fn currents_of_jumps(
        &self,
        system: &OpenSystem,
        basis: &Eigenbasis,
        rho: &BySector<SplitMatrix>,
    ) -> ByReservoir<f64> {
        system.currents(|transfer| self.jump(basis, transfer, &rho[transfer.from]).trace())
    }
}

/// The kind of operator that an equation acts on.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Operand {
    /// It is Hermitian.
    Density,
    /// It keeps to the sectors but is not Hermitian, as a dipole times ρ.
    Even,
    /// Its rows have one more electron of this spin than its columns, as in `d† ρ`.
    Odd { spin: usize },
}

impl Operand {
    /// Its blocks, which come first in the state. They are in the order of their rows.
    pub fn blocks(self, electrons: &FockSpace) -> Vec<Block> {
        let Self::Odd { spin } = self else {
            return electrons.shells.ids().map(Block::of_density).collect();
        };
        let block =
            |[columns, rows]: [SectorId; 2]| Block { rows, columns, decay: Complex64::ZERO };
        let mut blocks = Vec::from_iter(electrons.arrivals(spin).map(block));
        blocks.sort_by_key(|block| block.rows);
        blocks
    }

    /// The sign that an electron of the metal takes on in passing it.
    pub fn parity(self) -> f64 {
        if matches!(self, Self::Odd { .. }) { -1.0 } else { 1.0 }
    }
}

/// A matrix in the state.
#[derive(Clone, Copy)]
pub(super) struct Block {
    pub rows: SectorId,
    pub columns: SectorId,
    /// Left alone, it would fall as `exp(-decay t)`.
    pub decay: Complex64,
}

impl Block {
    pub fn of_density(sector: SectorId) -> Self {
        Self { rows: sector, columns: sector, decay: Complex64::ZERO }
    }
}

/// `out = half + half†`.
pub(super) fn set_with_adjoint(out: &mut SplitMatrix, half: &SplitMatrix) {
    out.set_adjoint(half);
    out.add_combination(&[(Complex64::ONE, half)]);
}

/// `half + half†`.
pub(super) fn with_adjoint(half: &SplitMatrix) -> SplitMatrix {
    let mut whole = half.clone();
    set_with_adjoint(&mut whole, half);
    whole
}

/// Calls `work` with each item and its index, on threads if there are `entries` enough.
pub(super) fn for_each<T: Send>(
    items: &mut [T],
    entries: usize,
    work: impl Fn(usize, &mut T) + Sync,
) {
    for_each_with(items, entries, &mut (), |(), index, item| work(index, item));
}

/// The same with some `scratch`. Each thread has its own.
pub(super) fn for_each_with<T: Send, Scratch: Default>(
    items: &mut [T],
    entries: usize,
    scratch: &mut Scratch,
    work: impl Fn(&mut Scratch, usize, &mut T) + Sync,
) {
    if entries < THREADED_FROM || rayon::current_num_threads() == 1 {
        items.iter_mut().enumerate().for_each(|(index, item)| work(scratch, index, item));
    } else {
        let each = items.par_iter_mut().enumerate();
        each.for_each_init(Scratch::default, |scratch, (index, item)| work(scratch, index, item));
    }
}
