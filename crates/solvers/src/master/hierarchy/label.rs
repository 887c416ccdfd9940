//! Names for the blocks of the hierarchy, and the signs between them.

use holstein_numerics::binomial;
use holstein_physics::discrete::{ByDirection, BySector, Direction, SectorId, Transfer};

use super::modes::ModeId;

use Direction::{Arriving, Leaving};

/// One block of one auxiliary density operator `ρ_J`.
///
/// The operator is antisymmetric in its indices, so they are kept in one order: the modes by which
/// an electron has arrived, and then those by which one has left, each ascending. It has a block
/// only where the charge of the rows exceeds that of the columns by the difference of the two counts.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Label {
    pub modes: ByDirection<Vec<ModeId>>,
    pub rows: SectorId,
    pub columns: SectorId,
}

/// A block, times +1 or -1.
pub(super) struct Signed {
    pub label: Label,
    pub sign: f64,
}

impl Label {
    pub fn tier(&self) -> usize {
        self.modes.map(Vec::len).sum()
    }

    /// Whether this block is kept, and not found as the adjoint of its mirror image.
    pub fn is_stored(&self) -> bool {
        let rank =
            |direction, sector| (self.modes[direction].len(), &self.modes[direction], sector);
        rank(Arriving, self.rows) >= rank(Leaving, self.columns)
    }

    /// The block whose adjoint is this one. Taking the adjoint reverses the indices.
    pub fn mirror(&self) -> Signed {
        let modes = ByDirection::new(|direction| self.modes[direction.reverse()].clone());
        let swaps = self.modes.map(|modes| modes.len() / 2).sum();
        Self { modes, rows: self.columns, columns: self.rows }.after_swaps(swaps)
    }

    /// `ρ_{J j}`, where j is `mode` in the direction of `outward`, which leads out of this block's rows.
    /// There is none if J holds j already.
    pub fn above(&self, outward: Transfer, mode: ModeId) -> Option<Signed> {
        let place = self.modes[outward.direction].binary_search(&mode).err()?;
        let mut label = Self { rows: outward.to, ..self.clone() };
        label.modes[outward.direction].insert(place, mode);
        let swaps = label.indices_after(outward.direction, place);
        Some(label.after_swaps(swaps))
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
    counts: ByDirection<usize>,
    rows: SectorId,
    columns: SectorId,
}

fn families(charges: &BySector<usize>, tier: usize) -> impl Iterator<Item = Family> {
    let pairs = charges.ids().flat_map(|rows| charges.ids().map(move |columns| (rows, columns)));
    // The density matrix itself has nothing between two sectors, even of the same charge.
    pairs.filter(move |(rows, columns)| tier > 0 || rows == columns).filter_map(
        move |(rows, columns)| {
            let twice_arriving = (tier + charges[rows]).checked_sub(charges[columns])?;
            let counts = ByDirection::of(twice_arriving / 2, tier.checked_sub(twice_arriving / 2)?);
            twice_arriving.is_multiple_of(2).then_some(Family { counts, rows, columns })
        },
    )
}

fn subsets(modes: usize, size: usize) -> Vec<Vec<ModeId>> {
    (0..size).fold(vec![Vec::new()], |subsets, _| {
        let extend = |subset: Vec<ModeId>| {
            (subset.last().map_or(0, |last| last + 1)..modes as ModeId)
                .map(move |next| [&subset[..], &[next]].concat())
        };
        subsets.into_iter().flat_map(extend).collect()
    })
}

/// Every block up to `depth`, tier after tier. The first are those of the density matrix.
pub(super) fn all(charges: &BySector<usize>, modes: usize, depth: usize) -> Vec<Label> {
    let mut labels = Vec::new();
    for Family { counts, rows, columns } in (0..=depth).flat_map(|tier| families(charges, tier)) {
        let sets = counts.map(|&count| subsets(modes, count));
        for arriving in &sets[Arriving] {
            for leaving in &sets[Leaving] {
                labels.push(Label {
                    modes: ByDirection::of(arriving.clone(), leaving.clone()),
                    rows,
                    columns,
                });
            }
        }
    }
    labels
}

/// About how many blocks are stored.
pub(super) fn count_stored(charges: &BySector<usize>, modes: usize, depth: usize) -> f64 {
    let size = |family: Family| {
        binomial(modes, family.counts[Arriving]) * binomial(modes, family.counts[Leaving])
    };
    let all: f64 =
        (0..=depth.min(2 * modes)).flat_map(|tier| families(charges, tier)).map(size).sum();
    (charges.len() as f64 + all) / 2.0
}
