//! Which eigenstates of t = 0 a driven run can reach, by hops and by the drive's own force.

use holstein_numerics::{Matrix, SplitMatrix};
use holstein_physics::Invalid;
use holstein_physics::discrete::{
    BySector, ByTransfer, Drive, OpenSystem, SectorId, Segment, Transfer,
};

use super::truncation::{Kept, golden_rule_rates, largest_populations};
use super::{Changes, Eigenbasis, Truncation};

/// The force is followed in at least so many steps.
const FEWEST_STEPS: f64 = 64.0;

impl Eigenbasis {
    /// Leaves out of a complete basis the states that a driven system hardly reaches, from the
    /// populations that are their `reach` now.
    pub fn truncated_for_drive(
        mut self,
        system: &OpenSystem,
        drive: &Drive,
        truncation: Truncation,
    ) -> Result<Self, Invalid> {
        let (Ok(_), Some(mut changes)) = (system.spectra(), Changes::new(system, &self)) else {
            return Ok(self);
        };
        let rates = highest_rates(system, drive, &changes)?;
        let (relaxation, end) = (self.relaxation_with_tails(), drive.times().duration());
        let after_hops = |start| largest_populations(system, start, &rates, &relaxation, end);
        let mut reach: BySector<Vec<f64>> =
            after_hops(self.sectors.map(|states| states.reach.clone()));
        changes.take_means();
        let pushed = Vec::from_iter(reach.ids().filter(|&sector| changes.acts_on(sector)));
        if !pushed.is_empty() && truncation.tolerance > 0.0 {
            for sector in pushed {
                reach[sector] = under_the_force(
                    system,
                    drive,
                    &changes,
                    sector,
                    &reach[sector],
                    truncation.tolerance,
                )?;
            }
            reach = after_hops(reach);
        }
        self.truncate(system, &reach, truncation);
        Ok(self)
    }
}

/// The highest rate of each hop at any extreme of the drive.
fn highest_rates(
    system: &OpenSystem,
    drive: &Drive,
    changes: &Changes,
) -> Result<ByTransfer<Matrix>, Invalid> {
    let size = |sector| changes.basis.size(sector);
    let mut highest = system
        .by_transfer(|Transfer { from, to, .. }| Matrix::from_fn(size(to), size(from), |_, _| 0.0));
    for time in drive.problem.extreme_moments() {
        let basis = changes.roughly_at(system, time);
        for arrival in system.arrivals() {
            let (spectrum, gaps) = (
                system.spectrum_at(arrival.reservoir, time)?,
                basis.gaps_at(system, arrival, time),
            );
            let (strength, duration) =
                (system.strength(arrival.reservoir), drive.times().duration());
            let both =
                golden_rule_rates(&spectrum, strength, duration, &gaps, &basis.couplings[arrival]);
            for (transfer, now) in [arrival, arrival.reverse()].into_iter().zip(both) {
                let before: &Matrix = &highest[transfer];
                highest[transfer] = Matrix::from_fn(now.rows(), now.columns(), |a, b| {
                    now[(a, b)].max(before[(a, b)])
                });
            }
        }
    }
    Ok(highest)
}

/// The largest population of each state of one `sector`, if it has these `populations` at t = 0
/// and no electron hops. It is followed in ever more states, until the last of them stay empty.
fn under_the_force(
    system: &OpenSystem,
    drive: &Drive,
    changes: &Changes,
    sector: SectorId,
    populations: &[f64],
    tolerance: f64,
) -> Result<Vec<f64>, Invalid> {
    let (times, all) = (drive.times(), populations.len());
    let times =
        times.with_outputs(vec![times.end()], times.end() / FEWEST_STEPS)?.with_settling(0.0)?;
    let mut size = Kept::of(populations, tolerance).count;
    loop {
        size = all.min(size + size / 2 + 4);
        let mut unitary = SplitMatrix::from_fn(size, size, |a, b| f64::from(a == b).into());
        let mut peaks = populations.to_vec();
        for step in times.segments().into_iter().flat_map(Segment::each_step) {
            changes.advance(system, sector, &mut unitary, step.start, step.length);
            for (after, peak) in peaks[..size].iter_mut().enumerate() {
                let arrived = (0..size)
                    .map(|before| unitary.get(after, before).norm_sqr() * populations[before]);
                *peak = peak.max(arrived.sum());
            }
        }
        if size == all || peaks[size - 2..size].iter().sum::<f64>() < tolerance {
            return Ok(peaks);
        }
    }
}
