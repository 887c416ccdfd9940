//! Names for the blocks of the hierarchy, and the signs between them.

/// One block of one auxiliary density operator.
///
/// The operator is `ρ_{p… m…}`, antisymmetric in its indices: first the modes by which an electron
/// has arrived, then those by which one has left, each ascending. With a single level it has a
/// block only where the row's level less the column's equals the difference of the two counts.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Label {
    /// The arriving modes, then the leaving ones.
    pub modes: [Vec<u32>; 2],
    pub row: usize,
}

fn parity(swaps: usize) -> f64 {
    if swaps.is_multiple_of(2) { 1.0 } else { -1.0 }
}

impl Label {
    pub fn tier(&self) -> usize {
        self.modes[0].len() + self.modes[1].len()
    }

    pub fn levels(&self) -> [usize; 2] {
        [self.row, self.row + self.modes[1].len() - self.modes[0].len()]
    }

    /// Whether this block is kept, and not found as the adjoint of its mirror image.
    pub fn is_stored(&self) -> bool {
        (self.modes[0].len(), &self.modes[0]) >= (self.modes[1].len(), &self.modes[1])
    }

    /// The block whose adjoint, times the sign, is this one.
    pub fn mirror(&self) -> (Self, f64) {
        let [arriving, leaving] = self.modes.clone();
        let reversals = self.modes.iter().map(|modes| modes.len() / 2).sum();
        (Self { modes: [leaving, arriving], row: self.levels()[1] }, parity(reversals))
    }

    /// The block one tier up that feeds this one from the left through `mode`, with its sign.
    pub fn raised(&self, mode: u32) -> Option<(Self, f64)> {
        let place = self.modes[self.row].binary_search(&mode).err()?;
        let mut modes = self.modes.clone();
        modes[self.row].insert(place, mode);
        let passed = self.modes[self.row..].iter().map(Vec::len).sum::<usize>() - place;
        Some((Self { modes, row: 1 - self.row }, parity(passed)))
    }

    /// Each block one tier down that feeds this one from the left, with its mode and sign.
    pub fn lowered(&self) -> impl Iterator<Item = (Self, u32, f64)> {
        let side = 1 - self.row;
        let from_here_on: usize = self.modes[side..].iter().map(Vec::len).sum();
        (0..self.modes[side].len()).map(move |place| {
            let mut modes = self.modes.clone();
            let mode = modes[side].remove(place);
            (Self { modes, row: side }, mode, parity(from_here_on - 1 - place))
        })
    }
}

fn subsets(modes: u32, size: usize) -> Vec<Vec<u32>> {
    (0..size).fold(vec![Vec::new()], |subsets, _| {
        let extend = |subset: Vec<u32>| {
            (subset.last().map_or(0, |last| last + 1)..modes)
                .map(move |next| [&subset[..], &[next]].concat())
        };
        subsets.into_iter().flat_map(extend).collect()
    })
}

/// The counts of arriving and leaving modes, and the row, of each kind of block in a tier.
fn kinds(tier: usize) -> [([usize; 2], usize); 2] {
    let (fewer, more) = (tier / 2, tier.div_ceil(2));
    [([fewer, more], 0), ([more, fewer], 1)]
}

/// Every block up to `depth`, tier after tier. The first two are ρ0 and ρ1.
pub(super) fn all(modes: usize, depth: usize) -> Vec<Label> {
    let mut labels = Vec::new();
    for (counts, row) in (0..=depth).flat_map(kinds) {
        let [arriving, leaving] = counts.map(|count| subsets(modes as u32, count));
        let pairs =
            arriving.iter().flat_map(|a| leaving.iter().map(move |b| [a.clone(), b.clone()]));
        labels.extend(pairs.map(|modes| Label { modes, row }));
    }
    labels
}

/// The number of subsets of a size.
pub(in crate::master) fn choose(from: usize, size: usize) -> f64 {
    (0..size).map(|k| from.saturating_sub(k) as f64 / (k + 1) as f64).product()
}

/// About how many blocks are stored.
pub(in crate::master) fn count_blocks(modes: usize, depth: usize) -> f64 {
    let all: f64 =
        (0..=depth).flat_map(kinds).map(|([a, b], _)| choose(modes, a) * choose(modes, b)).sum();
    1.0 + all / 2.0
}
