//! The terms between two neighbouring tiers alone, from which a steady state is found.

use std::ops::Range;

use holstein_numerics::SplitMatrix;

use super::Hierarchy;
use super::source::Factors;
use super::wiring::{Term, Which};
use crate::basis::Eigenbasis;
use crate::master::generator::{for_each, for_each_with};
use crate::master::picture::Picture;

#[derive(Clone, Copy, PartialEq)]
pub(in crate::master) enum Neighbour {
    Below,
    Above,
}

impl Hierarchy<'_> {
    pub fn depth(&self) -> usize {
        self.tiers.len() - 1
    }

    /// Where a tier's blocks are in the state.
    pub fn blocks_of(&self, tier: usize) -> Range<usize> {
        self.tiers[tier].0.clone()
    }

    /// The share of all the entries that so many blocks have.
    fn entries_in(&self, blocks: usize) -> usize {
        self.entries / self.terms.len() * blocks
    }

    /// Makes the products by which a tier is fed from one `neighbour`, which is all that it reads
    /// of the `state`.
    pub fn read(
        &mut self,
        tier: usize,
        neighbour: Neighbour,
        basis: &Eigenbasis,
        picture: &Picture,
        state: &[SplitMatrix],
    ) {
        let lower = if neighbour == Neighbour::Below { tier - 1 } else { tier };
        let (entries, sources) =
            (self.entries_in(self.blocks_of(lower + 1).len()), self.tiers[lower].1.clone());
        let factors = Factors { basis, picture, state };
        for_each_with(
            &mut self.sources[sources],
            entries,
            &mut self.scratch,
            |scratch, _, source| match neighbour {
                Neighbour::Below => source.raise(factors, scratch),
                Neighbour::Above => source.gather(factors, scratch),
            },
        );
    }

    /// Sets a tier's `blocks` to the terms from the `neighbours` that have been read, and hands
    /// each to `finish` with its place in the state.
    pub fn write(
        &self,
        tier: usize,
        neighbours: &[Neighbour],
        blocks: &mut [SplitMatrix],
        finish: impl Fn(usize, &mut SplitMatrix) + Sync,
    ) {
        let is_wanted = |term: &&Term| match term.product {
            Which::FromAbove => neighbours.contains(&Neighbour::Above),
            Which::Upward(_) => neighbours.contains(&Neighbour::Below),
        };
        let first = self.blocks_of(tier).start;
        for_each(blocks, self.entries_in(blocks.len()), |n, block| {
            let terms = self.terms[first + n].iter().filter(is_wanted);
            block.set_sum(terms.map(|term| (term.factor, self.matrix_of(term))));
            finish(first + n, block);
        });
    }
}
