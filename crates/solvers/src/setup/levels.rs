//! The eigenstates of both levels, without those that the run cannot reach.

use holstein_numerics::{Matrix, largest};
use holstein_physics::Invalid;
use holstein_physics::discrete::{Side, Spectrum};
use num_complex::Complex64;

use super::{Metal, Setup};

#[derive(Clone)]
pub(crate) struct Levels {
    pub energies: [Vec<f64>; 2],
    /// The states on the mesh, as columns.
    pub states: [Matrix; 2],
    /// `couplings[k][r]` is `V_r` with rows on level `k` and columns on the other.
    pub couplings: [Vec<Matrix>; 2],
    /// The largest population that each state is expected to have.
    pub reach: [Vec<f64>; 2],
    /// How many of the last states are a margin that should stay empty.
    pub margins: [usize; 2],
}

/// The components of `amplitudes` along the columns of `states`.
pub(crate) fn project(states: &Matrix, amplitudes: &[Complex64]) -> Vec<Complex64> {
    let overlap = |n| states.column(n).iter().zip(amplitudes).map(|(s, a)| s * a).sum();
    (0..states.columns()).map(overlap).collect()
}

impl Levels {
    pub(super) fn new(setup: &Setup, truncation: f64) -> Result<Self, Invalid> {
        let full = [setup.system.eigenstates(0)?, setup.system.eigenstates(1)?];
        let size = setup.system.size();
        let between = |profile: &Vec<f64>| full[1].vectors.sandwich(profile, &full[0].vectors);
        let charging: Vec<Matrix> = setup.profiles().iter().map(between).collect();
        let mut reach = [vec![0.0; size], vec![0.0; size]];
        for (probability, amplitudes) in &setup.mixture.components {
            let overlaps = project(&full[setup.level].vectors, amplitudes);
            reach[setup.level]
                .iter_mut()
                .zip(overlaps)
                .for_each(|(p, c)| *p += probability * c.norm_sqr());
        }
        let mut kept = [(size, 0); 2];
        if let Metal::Band(spectrum) = &setup.metal {
            let gaps =
                Matrix::from_fn(size, size, |a, b| full[1].energies[a] - full[0].energies[b]);
            let rates = hopping_rates(spectrum, setup, &gaps, &charging);
            reach = largest_populations(reach, &rates, setup.end);
            kept = reach.each_ref().map(|reach| count_to_keep(reach, truncation));
        }
        let counts = kept.map(|(count, _)| count);
        let charging: Vec<Matrix> =
            charging.iter().map(|v| v.corner(counts[1], counts[0])).collect();
        Ok(Self {
            energies: [0, 1].map(|k| full[k].energies[..counts[k]].to_vec()),
            states: [0, 1].map(|k| full[k].vectors.corner(setup.system.mesh.points(), counts[k])),
            couplings: [charging.iter().map(Matrix::transposed).collect(), charging],
            reach,
            margins: kept.map(|(_, margin)| margin),
        })
    }

    pub fn sizes(&self) -> [usize; 2] {
        self.energies.each_ref().map(Vec::len)
    }

    /// `exp(-i E t/ε)` for each state of a level, given `t/ε`.
    pub fn phases(&self, level: usize, scaled_time: f64) -> Vec<Complex64> {
        self.energies[level].iter().map(|energy| Complex64::cis(-energy * scaled_time)).collect()
    }

    /// `exp(-A t/ε)` on a level, given `t/ε`.
    pub fn absorption(&self, level: usize, absorber: &[f64], scaled_time: f64) -> Matrix {
        // Exponentiating before projecting would also absorb whatever the projection drops.
        let states = &self.states[level];
        let Ok((rates, vectors)) =
            holstein_numerics::symmetric_eigen(&states.sandwich(absorber, states))
        else {
            return Matrix::from_fn(states.columns(), states.columns(), |_, _| f64::NAN);
        };
        let survival: Vec<f64> =
            rates.iter().map(|rate| (-rate.max(0.0) * scaled_time).exp()).collect();
        let rows = vectors.transposed();
        rows.sandwich(&survival, &rows)
    }
}

/// The number of states to keep, and how many of them are margin.
fn count_to_keep(reach: &[f64], truncation: f64) -> (usize, usize) {
    let tails = reach.iter().rev().scan(0.0, |tail, population| {
        *tail += population;
        Some(*tail)
    });
    let needed = reach.len() - tails.take_while(|&tail| tail < truncation).count();
    let margin = (needed / 16).max(2);
    if needed + margin < reach.len() { (needed + margin, margin) } else { (reach.len(), 0) }
}

/// Golden-rule rates out of each level, indexed by `(state of level 1, state of level 0)`.
///
/// Broadening them by `ε/T` adds the virtual transitions that a run of length T shows.
fn hopping_rates(
    spectrum: &Spectrum,
    setup: &Setup,
    gaps: &Matrix,
    charging: &[Matrix],
) -> [Matrix; 2] {
    const TABLE: usize = 256;
    let (centre, width) = spectrum.band.bulk();
    // The table is even in asinh, so it is fine across the band and coarse far from it.
    let place = |gap: f64| ((gap - centre) / width).asinh();
    let [low, high] = [gaps[(0, gaps.columns() - 1)], gaps[(gaps.rows() - 1, 0)]].map(place);
    let spacing = ((high - low) / (TABLE - 1) as f64).max(1e-300);
    let at_entry = |k: usize| {
        let u = low + k as f64 * spacing;
        let broadening = (spectrum.epsilon / setup.end).max(0.5 * width * u.cosh() * spacing);
        spectrum.half_transform(centre + width * u.sinh(), broadening)
    };
    let table: Vec<_> = (0..TABLE).map(at_entry).collect();
    let entries = Matrix::from_fn(gaps.rows(), gaps.columns(), |a, b| {
        (((place(gaps[(a, b)]) - low) / spacing + 0.5) as usize).min(TABLE - 1)
    });
    let scale = 2.0 * setup.system.model.strength().powi(2) * charging.len() as f64;
    Side::BOTH.map(|side| {
        Matrix::from_fn(gaps.rows(), gaps.columns(), |a, b| {
            let transform = &table[entries[(a, b)]];
            let channel = |(r, v): (usize, &Matrix)| {
                v[(a, b)].powi(2) * transform[spectrum.component(side, r, r)].re
            };
            scale * charging.iter().enumerate().map(channel).sum::<f64>().max(0.0)
        })
    })
}

/// Follows the rate equation between eigenstates and keeps each state's largest population.
fn largest_populations(
    mut populations: [Vec<f64>; 2],
    rates: &[Matrix; 2],
    end: f64,
) -> [Vec<f64>; 2] {
    let size = populations[0].len();
    // `into[k]` has a column for each state of the other level.
    let into = [rates[1].transposed(), rates[0].clone()];
    let losses =
        [1, 0].map(|k| (0..size).map(|n| into[k].column(n).iter().sum()).collect::<Vec<f64>>());
    let fastest = largest(losses.iter().flatten().copied());
    let steps = (2.0 * fastest * end).clamp(32.0, 2000.0) as usize;
    let step = end / steps as f64;
    let mut peaks = populations.clone();
    for _ in 0..steps {
        let before = populations.clone();
        for (k, n) in (0..2)
            .flat_map(|k| (0..size).map(move |n| (k, n)))
            .filter(|&(k, n)| before[k][n] > 1e-18)
        {
            // A state that empties faster than the step passes on half of what it has.
            let flow = before[k][n] * step.min(0.5 / losses[k][n]);
            populations[k][n] -= flow * losses[k][n];
            populations[1 - k]
                .iter_mut()
                .zip(into[1 - k].column(n))
                .for_each(|(p, rate)| *p += flow * rate);
        }
        for (peak, population) in peaks.iter_mut().flatten().zip(populations.iter().flatten()) {
            *peak = peak.max(*population);
        }
    }
    peaks
}
