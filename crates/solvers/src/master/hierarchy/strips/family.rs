//! The operators that have the same numbers of indices of each direction and spin.

use std::ops::Range;

use holstein_physics::discrete::Direction::{self, Arriving, Leaving};
use holstein_physics::discrete::SpinCounts;
use num_complex::Complex64;

use super::entries::Entry;
use super::record::WIDTH;
use crate::master::hierarchy::label::{ModeList, lists};
use crate::master::hierarchy::modes::Modes;

/// The numbers of arriving and of leaving indices.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Counts(pub [SpinCounts; 2]);

pub(super) const DIRECTIONS: [Direction; 2] = [Arriving, Leaving];

impl Counts {
    /// Those of a `tier` that are stored.
    pub fn of_tier(tier: usize, spins: usize) -> impl Iterator<Item = Self> {
        let of_direction = move |total: usize| {
            (0..=if spins == 1 { 0 } else { total }).map(move |down| [total - down, down])
        };
        let both = move |arriving: usize| {
            let with = move |a| of_direction(tier - arriving).map(move |b| Self([a, b]));
            of_direction(arriving).flat_map(with)
        };
        (0..=tier).flat_map(both).filter(|own| *own >= own.mirror())
    }

    pub fn in_direction(self, side: usize) -> usize {
        self.0[side].iter().sum()
    }

    pub fn tier(self) -> usize {
        self.in_direction(0) + self.in_direction(1)
    }

    /// Those of the adjoints.
    pub fn mirror(self) -> Self {
        Self([self.0[1], self.0[0]])
    }

    /// Taking the adjoint reverses the indices, and putting them in order again gives this.
    pub fn sign_of_mirror(self) -> f64 {
        sign(self.in_direction(0) / 2 + self.in_direction(1) / 2)
    }
}

pub(super) fn sign(swaps: usize) -> f64 {
    if swaps.is_multiple_of(2) { 1.0 } else { -1.0 }
}

/// An operator is named by the ranks `[a, b]` of its two lists of indices. If the family is its own
/// mirror image, it has only those with `a ≥ b`.
pub(super) struct Family {
    pub counts: Counts,
    pub entries: Vec<Entry>,
    pub lists: [Vec<ModeList>; 2],
    /// `Σ γ` of each list.
    pub decays: [Vec<Complex64>; 2],
    /// The place of its first record among those of its tier.
    pub first: usize,
}

impl Family {
    pub fn new(counts: Counts, entries: Vec<Entry>, modes: &Modes, first: usize) -> Self {
        let lists = counts.0.map(|own| lists(own, modes.per_spin()));
        let decays = [0, 1].map(|side| {
            let rate = |&mode| modes.rate(DIRECTIONS[side], mode);
            lists[side].iter().map(|list| list.iter().map(rate).sum()).collect()
        });
        Self { counts, entries, lists, decays, first }
    }

    pub fn is_own_mirror(&self) -> bool {
        self.counts == self.counts.mirror()
    }

    /// The number of operators that have one arriving list.
    #[inline(always)]
    pub fn row(&self, a: usize) -> usize {
        if self.is_own_mirror() { a + 1 } else { self.lists[1].len() }
    }

    /// The place of an operator in each strip.
    #[inline(always)]
    pub fn place(&self, [a, b]: [usize; 2]) -> usize {
        b + if self.is_own_mirror() { a * (a + 1) / 2 } else { a * self.lists[1].len() }
    }

    pub fn places_of_row(&self, a: usize) -> Range<usize> {
        self.place([a, 0])..self.place([a + 1, 0])
    }

    /// The number of operators, which is the length of a strip.
    pub fn len(&self) -> usize {
        self.place([self.lists[0].len(), 0])
    }

    pub fn strips(&self) -> usize {
        self.entries.len().div_ceil(WIDTH)
    }

    pub fn records(&self) -> usize {
        self.strips() * self.len()
    }
}
