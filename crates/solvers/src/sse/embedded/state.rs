//! The state of one trajectory. Each SIMD lane holds the wave function of one pattern.

use holstein_lanes::{Batch, Lanes, densities};
use holstein_physics::discrete::{BySector, SectorId};
use num_complex::Complex64;

use crate::modes::patterns::{Pattern, with_electrons};
use crate::random::{Stream, choose};
use crate::sse::drift::Drift;

/// The patterns of the modes beside each level, at one total number of electrons.
pub(super) struct Layout {
    pub patterns: BySector<Vec<Pattern>>,
    /// So many of them come first on both levels, and differ only in whether the level or mode 0
    /// has an electron. The rotation between those two then stays within a lane.
    pub paired: usize,
}

impl Layout {
    pub fn new(modes: usize, electrons: usize) -> Self {
        let beside = |level: SectorId| {
            let in_modes = electrons.checked_sub(level.0);
            let mut patterns = in_modes.map_or(Vec::new(), |count| with_electrons(modes, count));
            patterns.sort_by_key(|pattern| pattern & 1 == level.0 as Pattern);
            patterns
        };
        let patterns: BySector<_> = SectorId::LEVELS.map(beside).into_iter().collect();
        let paired = patterns[SectorId::NEUTRAL].iter().filter(|&pattern| pattern & 1 == 1).count();
        Self { patterns, paired }
    }
}

pub(super) struct State {
    pub width: usize,
    /// They are counted on the level and in the modes together.
    pub electrons: usize,
    /// For each level, it holds as many batches as its patterns fill. Spare lanes are 0.
    pub psi: BySector<Vec<Batch>>,
    /// The wave function is `psi` times this. It saves a pass over the points in each step.
    pub scale: f64,
    pub absorbed: BySector<f64>,
    /// This is the charge that came to the level in the last step before a pause.
    pub last_transfer: f64,
    /// These batches are not in use.
    spare: Vec<Batch>,
    lanes: Lanes,
    points: usize,
}

impl State {
    pub fn empty(lanes: Lanes, points: usize, electrons: usize) -> Self {
        Self {
            width: lanes.width(),
            electrons,
            psi: BySector::filled(2, Vec::new()),
            scale: 1.0,
            absorbed: BySector::filled(2, 0.0),
            last_transfer: 0.0,
            spare: Vec::new(),
            lanes,
            points,
        }
    }

    /// Its values are left over from an earlier use.
    pub fn take_batch(&mut self) -> Batch {
        self.spare.pop().unwrap_or_else(|| self.lanes.batch(self.points))
    }

    pub fn give_back(&mut self, batches: impl IntoIterator<Item = Batch>) {
        self.spare.extend(batches);
    }

    /// It leaves out the spare batches.
    pub fn copy(&self) -> Self {
        Self { psi: self.psi.clone(), absorbed: self.absorbed.clone(), spare: Vec::new(), ..*self }
    }

    /// Moves it to a grid of so many `points`, on which `fill` sets each batch from the old one.
    /// The spare batches are swapped for the `others`, which are of that grid.
    pub fn regrid(
        &mut self,
        points: usize,
        others: &mut Vec<Batch>,
        fill: impl Fn(&mut Batch, &Batch),
    ) {
        std::mem::swap(&mut self.spare, others);
        self.spare.retain(|batch| batch.points() == points);
        self.points = points;
        for level in SectorId::LEVELS {
            for old in std::mem::take(&mut self.psi[level]) {
                let mut new = self.take_batch();
                fill(&mut new, &old);
                self.psi[level].push(new);
                others.push(old);
            }
        }
    }

    pub fn drift(&mut self, drifts: &BySector<Drift>) {
        let mut scratch = self.take_batch();
        for (psi, drift) in self.psi.iter_mut().zip(drifts.iter()) {
            psi.iter_mut().for_each(|batch| drift.apply(batch, &mut scratch));
        }
        self.give_back([scratch]);
    }

    /// The probability at each point, on some `levels`.
    pub fn densities(&self, levels: &[SectorId]) -> Vec<f64> {
        let unscaled = densities(&Vec::from_iter(levels.iter().flat_map(|&own| &self.psi[own])));
        unscaled.into_iter().map(|density| self.scale.powi(2) * density).collect()
    }

    /// Every batch, with its level.
    pub fn waves(&mut self) -> Vec<(SectorId, &mut Batch)> {
        let levels = SectorId::LEVELS.into_iter().zip(self.psi.iter_mut());
        levels
            .flat_map(|(level, batches)| batches.iter_mut().map(move |own| (level, own)))
            .collect()
    }

    pub fn population(&self, level: SectorId) -> f64 {
        let of_batch = |batch: &Batch| batch.norms()[..self.width].iter().sum::<f64>();
        self.scale.powi(2) * self.psi[level].iter().map(of_batch).sum::<f64>()
    }

    pub fn remaining(&self) -> f64 {
        1.0 - self.absorbed.iter().sum::<f64>()
    }

    /// Draws a level and a point from `|ψ|²`, and gives the amplitudes of the patterns there.
    pub fn draw(&self, stream: &mut Stream) -> (SectorId, Vec<Complex64>) {
        let mut lanes = Vec::new();
        for level in SectorId::LEVELS {
            for batch in &self.psi[level] {
                let norms = batch.norms();
                lanes.extend((0..self.width).map(|lane| (norms[lane], (level, batch, lane))));
            }
        }
        let total: f64 = lanes.iter().map(|(norm, _)| norm).sum();
        let mut lot = stream.uniform() * total;
        let (level, batch, lane) = choose(&mut lot, lanes).unwrap_or_else(|| self.first_lane());
        let densities = (0..self.points).map(|point| (batch.get(point, lane).norm_sqr(), point));
        let point = choose(&mut lot, densities).unwrap_or(0);
        let across =
            |batch: &'_ Batch| (0..self.width).map(|lane| batch.get(point, lane)).collect();
        (level, self.psi[level].iter().flat_map::<Vec<_>, _>(across).collect())
    }

    /// It stands in for a draw from a state that is not finite, which the next pause reports.
    fn first_lane(&self) -> (SectorId, &Batch, usize) {
        let first = |level| Some((level, self.psi[level].first()?, 0));
        SectorId::LEVELS.into_iter().find_map(first).expect("one level has a pattern")
    }
}
