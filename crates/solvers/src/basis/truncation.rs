//! Which eigenstates a run can reach, estimated by a rate equation between them.

use holstein_numerics::{Matrix, largest};
use holstein_physics::discrete::{
    ByDirection, BySector, ByTransfer, Direction, OpenSystem, Spectrum,
};

use super::damping::Relaxation;

/// Which states may be left out.
#[derive(Clone, Copy)]
pub(crate) struct Truncation {
    /// The probability that may reach them.
    pub tolerance: f64,
    /// Whether a state also counts by its share of the hops that could lead to it. An electron
    /// tunnels through such a state, however empty it stays.
    pub cotunnels: bool,
    /// Whether the slowest rate is wanted. It may pass through states that no population shows.
    pub keeps_slowest_rate: bool,
}

impl Truncation {
    /// How much each state counts, given the populations that the states `reach`.
    pub(super) fn needs(
        self,
        system: &OpenSystem,
        couplings: &ByTransfer<Vec<Matrix>>,
        reach: &BySector<Vec<f64>>,
    ) -> BySector<Vec<f64>> {
        let mut needs = reach.clone();
        for &transfer in system.transfers().iter().filter(|_| self.cotunnels) {
            for (before, population) in reach[transfer.from].iter().enumerate() {
                let strength = |after: usize| -> f64 {
                    couplings[transfer].iter().map(|v| v[(after, before)].powi(2)).sum()
                };
                let total: f64 = (0..reach[transfer.to].len()).map(strength).sum();
                for (after, need) in needs[transfer.to].iter_mut().enumerate() {
                    *need = need.max(population * strength(after) / total);
                }
            }
        }
        needs
    }
}

/// The number of states to keep, and how many of them are margin.
pub(super) struct Kept {
    pub count: usize,
    pub margin: usize,
}

impl Kept {
    pub fn of(reach: &[f64], truncation: f64) -> Self {
        let tails = reach.iter().rev().scan(0.0, |tail, population| {
            *tail += population;
            Some(*tail)
        });
        let needed = reach.len() - tails.take_while(|&tail| tail < truncation).count();
        let margin = (needed / 16).max(2);
        if needed + margin < reach.len() {
            Self { count: needed + margin, margin }
        } else {
            Self { count: reach.len(), margin: 0 }
        }
    }
}

/// The rates of one coupling's transfers by `(state after, state before)`, given the gaps and the
/// matrices of V for the arrival.
///
/// Broadening them by `ε/end` adds the virtual transitions that a run of that length shows.
pub(super) fn golden_rule_rates(
    spectrum: &Spectrum,
    strength: f64,
    end: f64,
    gaps: &Matrix,
    couplings: &[Matrix],
) -> ByDirection<Matrix> {
    const TABLE: usize = 256;
    let (centre, width) = spectrum.band.bulk();
    // The table is even in asinh, so it is fine across the band and coarse far from it.
    let place = |gap: f64| ((gap - centre) / width).asinh();
    let [low, high] = [gaps[(0, gaps.columns() - 1)], gaps[(gaps.rows() - 1, 0)]].map(place);
    let spacing = ((high - low) / (TABLE - 1) as f64).max(1e-300);
    let at_entry = |k: usize| {
        let u = low + k as f64 * spacing;
        let broadening = (spectrum.epsilon / end).max(0.5 * width * u.cosh() * spacing);
        let gap = centre + width * u.sinh();
        match spectrum.rank() {
            1 => spectrum.first_half_transforms(gap, broadening).into_iter().collect(),
            _ => spectrum.half_transform(gap, broadening),
        }
    };
    let table: Vec<Vec<_>> = (0..TABLE).map(at_entry).collect();
    let entries = Matrix::from_fn(gaps.rows(), gaps.columns(), |a, b| {
        (((place(gaps[(a, b)]) - low) / spacing + 0.5) as usize).min(TABLE - 1)
    });
    let scale = 2.0 * strength.powi(2) * couplings.len() as f64;
    let rates = |direction: Direction| {
        Matrix::from_fn(gaps.rows(), gaps.columns(), |a, b| {
            let transform = &table[entries[(a, b)]];
            let channel = |(r, v): (usize, &Matrix)| {
                v[(a, b)].powi(2) * transform[spectrum.component(direction, r, r)].re
            };
            scale * couplings.iter().enumerate().map(channel).sum::<f64>().max(0.0)
        })
    };
    ByDirection::of(rates(Direction::Arriving), rates(Direction::Leaving).transposed())
}

/// Follows the rate equation from `populations` to the time `end`, and keeps each state's peak.
pub(super) fn largest_populations(
    system: &OpenSystem,
    mut populations: BySector<Vec<f64>>,
    rates: &ByTransfer<Matrix>,
    relaxation: &BySector<Option<Relaxation>>,
    end: f64,
) -> BySector<Vec<f64>> {
    let losses: BySector<Vec<f64>> = system.molecule.by_sector(|sector| {
        let loss = |n| system.transfers_from(sector).flat_map(|out| rates[out].column(n)).sum();
        (0..populations[sector].len()).map(loss).collect()
    });
    let fastest = largest(losses.iter().flatten().copied());
    let steps = (2.0 * fastest * end).clamp(32.0, 2000.0) as usize;
    let step = end / steps as f64;
    let relaxing = relaxation.map(|own| own.as_ref().map(|own| own.step(step)));
    let mut peaks = populations.clone();
    for _ in 0..steps {
        let before = populations.clone();
        for sector in before.ids() {
            for (n, population) in before[sector].iter().enumerate().filter(|(_, p)| **p > 1e-18) {
                // A state that empties faster than the step passes on half of what it has.
                let flow = population * step.min(0.5 / losses[sector][n]);
                populations[sector][n] -= flow * losses[sector][n];
                for out in system.transfers_from(sector) {
                    let targets = populations[out.to].iter_mut().zip(rates[out].column(n));
                    targets.for_each(|(target, rate)| *target += flow * rate);
                }
            }
        }
        for (own, relaxing) in populations.iter_mut().zip(relaxing.iter()) {
            let Some(relaxing) = relaxing else { continue };
            *own = relaxing.times(&Matrix::from_fn(own.len(), 1, |n, _| own[n])).entries().to_vec();
        }
        for (peak, population) in peaks.iter_mut().flatten().zip(populations.iter().flatten()) {
            *peak = peak.max(*population);
        }
    }
    peaks
}
