//! Names for the blocks of the hierarchy, and the signs between them.

use std::ops::Range;

use holstein_numerics::binomial;
use holstein_physics::discrete::Direction::{self, Arriving, Leaving};
use holstein_physics::discrete::{ByDirection, FockSpace, SectorId, SpinCounts, Transfer};
use smallvec::SmallVec;

use super::modes::{ModeId, of_spin};
use crate::master::generator::Operand;

/// Wiring a hierarchy makes millions of these, and nearly all are short.
pub(super) type ModeList = SmallVec<[ModeId; 4]>;

/// One block of one auxiliary density operator `ρ_J`.
///
/// The operator is antisymmetric in its indices, so they are kept in one order: the modes by which
/// an electron has arrived, and then those by which one has left, each ascending. It has a block
/// only where, for each spin, the rows have more electrons than the columns by the difference of
/// the two counts. An operator of odd parity has one more there.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Label {
    pub modes: ByDirection<ModeList>,
    pub rows: SectorId,
    pub columns: SectorId,
    pub part: Part,
}

/// An operator X that is not Hermitian has its own blocks, and their mirror images are those of X†.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Part {
    Hermitian,
    Itself,
    Adjoint,
}

/// A block, times +1 or -1.
pub(super) struct Signed {
    pub label: Label,
    pub sign: f64,
}

impl Label {
    pub fn tier(&self) -> usize {
        self.modes.map(ModeList::len).sum()
    }

    /// Whether this block is kept, and not found as the adjoint of its mirror image.
    pub fn is_stored(&self) -> bool {
        let rank =
            |direction, sector| (self.modes[direction].len(), &self.modes[direction], sector);
        match self.part {
            Part::Hermitian => rank(Arriving, self.rows) >= rank(Leaving, self.columns),
            Part::Itself => true,
            Part::Adjoint => false,
        }
    }

    /// The block whose adjoint is this one. Taking the adjoint reverses the indices.
    pub fn mirror(&self) -> Signed {
        let modes = ByDirection::new(|direction| self.modes[direction.reverse()].clone());
        let swaps = self.modes.map(|modes| modes.len() / 2).sum();
        let part = match self.part {
            Part::Hermitian => Part::Hermitian,
            Part::Itself => Part::Adjoint,
            Part::Adjoint => Part::Itself,
        };
        Self { modes, rows: self.columns, columns: self.rows, part }.after_swaps(swaps)
    }

    /// `(-1)^(n - k) ρ_{J \ j_k}`, where `j_k` is the mode at `place` in the direction of `inward`,
    /// which leads into this block's rows.
    pub fn below(&self, inward: Transfer, place: usize) -> Signed {
        let mut label = Self { rows: inward.from, ..self.clone() };
        label.modes[inward.direction].remove(place);
        label.after_swaps(self.indices_after(inward.direction, place))
    }

    fn indices_after(&self, direction: Direction, place: usize) -> usize {
        let from_this_direction_on = match direction {
            Arriving => self.tier(),
            Leaving => self.modes[Leaving].len(),
        };
        from_this_direction_on - place - 1
    }

    fn after_swaps(self, swaps: usize) -> Signed {
        Signed { label: self, sign: if swaps.is_multiple_of(2) { 1.0 } else { -1.0 } }
    }
}

/// Blocks that differ only in which modes they have.
struct Family {
    /// The numbers of modes of each spin.
    counts: ByDirection<SpinCounts>,
    rows: SectorId,
    columns: SectorId,
}

/// The numbers of modes of one spin, `total` in all, between sectors with so many electrons of that
/// spin.
fn counts_of_one_spin(total: usize, rows: usize, columns: usize) -> Option<ByDirection<usize>> {
    let twice_arriving = (total + rows).checked_sub(columns)?;
    let counts = ByDirection::of(twice_arriving / 2, total.checked_sub(twice_arriving / 2)?);
    twice_arriving.is_multiple_of(2).then_some(counts)
}

fn families(electrons: &FockSpace, tier: usize, operand: Operand) -> impl Iterator<Item = Family> {
    let shells = &electrons.shells;
    let pairs = shells.ids().flat_map(|rows| shells.ids().map(move |columns| (rows, columns)));
    let most_down = if electrons.spins == 1 { 0 } else { tier };
    pairs.flat_map(move |(rows, columns)| {
        (0..=most_down).filter_map(move |down| {
            let of_spin = |spin: usize, total: usize| {
                counts_of_one_spin(
                    total,
                    shells[rows].electrons[spin],
                    shells[columns].electrons[spin] + usize::from(operand == Operand::Odd { spin }),
                )
            };
            let (up, down) = (of_spin(0, tier - down)?, of_spin(1, down)?);
            Some(Family {
                counts: ByDirection::new(|direction| [up[direction], down[direction]]),
                rows,
                columns,
            })
        })
    })
}

/// Each of the `lists`, followed by each choice of so many `modes`.
fn extended(lists: Vec<ModeList>, modes: Range<ModeId>, count: usize) -> Vec<ModeList> {
    (0..count).fold(lists, |lists, _| {
        let extend = |list: ModeList| {
            (list.last().map_or(0, |last| last + 1).max(modes.start)..modes.end)
                .map(move |next| list.iter().copied().chain([next]).collect())
        };
        lists.into_iter().flat_map(extend).collect()
    })
}

/// Every ascending list that has these numbers of modes of each spin.
pub(super) fn lists(counts: SpinCounts, modes_per_spin: usize) -> Vec<ModeList> {
    (0..counts.len()).fold(vec![ModeList::new()], |lists, spin| {
        extended(lists, of_spin(spin, modes_per_spin), counts[spin])
    })
}

/// Every block of an `operand` up to `depth`, tier after tier. The first are its own.
pub(super) fn all(
    electrons: &FockSpace,
    modes_per_spin: usize,
    depth: usize,
    operand: Operand,
) -> Vec<Label> {
    let part = if operand == Operand::Density { Part::Hermitian } else { Part::Itself };

    let mut labels = Vec::new();
    for Family { counts, rows, columns } in
        (0..=depth).flat_map(|tier| families(electrons, tier, operand))
    {
        let lists = counts.map(|&counts| lists(counts, modes_per_spin));
        for arriving in &lists[Arriving] {
            for leaving in &lists[Leaving] {
                labels.push(Label {
                    modes: ByDirection::of(arriving.clone(), leaving.clone()),
                    rows,
                    columns,
                    part,
                });
            }
        }
    }
    labels
}

/// Estimates the sum, over the blocks that are stored, of a `weight` that depends on their rows and
/// columns.
pub(super) fn sum_over_stored(
    electrons: &FockSpace,
    modes_per_spin: usize,
    depth: usize,
    weight: impl Fn(SectorId, SectorId) -> f64,
) -> f64 {
    let of_family = |Family { counts, rows, columns }| {
        let choices = counts.into_iter().flatten().map(|count| binomial(modes_per_spin, count));
        choices.product::<f64>() * weight(rows, columns)
    };
    let tiers = 0..=depth.min(2 * electrons.spins * modes_per_spin);
    let all: f64 =
        tiers.flat_map(|tier| families(electrons, tier, Operand::Density)).map(of_family).sum();
    (families(electrons, 0, Operand::Density).map(of_family).sum::<f64>() + all) / 2.0
}
