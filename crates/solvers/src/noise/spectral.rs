//! Sums modes of any frequencies at evenly spaced times, by a non-uniform FFT.
//!
//! Each mode is spread over a few points of an even frequency grid with the kernel of Barnett,
//! Magland and af Klinteberg (2019), and the kernel's own transform is divided out afterwards.
//! The error is below 10⁻⁶ of each mode.

use std::f64::consts::TAU;
use std::sync::LazyLock;

use holstein_lanes::{BandedMatrix, Batch, Fourier, Lanes, Table};
use holstein_numerics::gauss_legendre;
use holstein_physics::discrete::Segment;
use num_complex::Complex64;

use super::modes::{Cell, Mode};

const HALF_WIDTH: f64 = BandedMatrix::RUN as f64 / 2.0;

fn kernel(distance: f64) -> f64 {
    (4.6 * HALF_WIDTH * ((1.0 - (distance / HALF_WIDTH).powi(2)).max(0.0).sqrt() - 1.0)).exp()
}

/// `∫ kernel(d) cos(turn d) dd` for `|turn| ≤ π/2`, by its power series.
fn kernel_transform(turn: f64) -> f64 {
    static SERIES: LazyLock<Vec<f64>> = LazyLock::new(|| {
        let rule = gauss_legendre(32);
        let moment = |power: i32| {
            rule.iter()
                .map(|(u, weight)| {
                    HALF_WIDTH * weight * kernel(HALF_WIDTH * u) * (HALF_WIDTH * u).powi(power)
                })
                .sum::<f64>()
        };
        (0..20).map(|k| moment(2 * k) / (1..=2 * k).map(f64::from).product::<f64>()).collect()
    });
    SERIES.iter().rev().fold(0.0, |sum, coefficient| coefficient - turn * turn * sum)
}

pub(super) struct Synthesis {
    lanes: Lanes,
    stretches: Vec<Stretch>,
}

/// Consecutive steps of one length.
struct Stretch {
    first: usize,
    spread: BandedMatrix,
    fourier: Fourier,
    /// Where the transform leaves each step's increment.
    places: Vec<usize>,
    corrections: Table,
}

impl Synthesis {
    /// Each of the `runs` has steps of one length.
    pub fn new(
        lanes: Lanes,
        modes: &[Mode],
        channel: usize,
        runs: &[Segment],
        scale: Complex64,
    ) -> Self {
        let (mut stretches, mut first) = (Vec::new(), 0);
        for &run in runs {
            stretches.push(Stretch::new(lanes, modes, channel, run, first, scale));
            first += run.steps;
        }
        Self { lanes, stretches }
    }

    pub fn apply(&self, gaussians: &Batch, increments: &mut Batch) {
        for stretch in &self.stretches {
            let mut grid = self.lanes.batch(stretch.fourier.order().len());
            stretch.spread.apply(gaussians, &mut grid);
            stretch.fourier.forward(&mut grid);
            increments.gather(stretch.first, &stretch.corrections, &stretch.places, &grid);
        }
    }
}

impl Stretch {
    fn new(
        lanes: Lanes,
        modes: &[Mode],
        channel: usize,
        segment: Segment,
        first: usize,
        scale: Complex64,
    ) -> Self {
        let mut size = (2 * segment.steps).max(2 * BandedMatrix::RUN);
        while !Fourier::is_tuned(size) {
            size += 1;
        }
        let centre = segment.steps / 2;
        let central_cell = Cell::of(&segment, centre);
        let column = |mode: &Mode| {
            let place = (mode.frequency * segment.step / TAU).rem_euclid(1.0) * size as f64;
            let start = (place - HALF_WIDTH).ceil();
            let run = std::array::from_fn(|k| kernel(start + k as f64 - place));
            ((start + size as f64) as usize % size, mode.increment(channel, central_cell), run)
        };
        let fourier = Fourier::new(lanes, &[size]);
        let mut place_of = vec![0; size];
        fourier.order().iter().enumerate().for_each(|(place, &index)| place_of[index] = place);
        let correction =
            |n: usize| scale / kernel_transform(TAU * (n as f64 - centre as f64) / size as f64);
        Self {
            first,
            spread: BandedMatrix::new(lanes, &modes.iter().map(column).collect::<Vec<_>>()),
            places: (0..segment.steps).map(|n| place_of[(n + size - centre) % size]).collect(),
            corrections: lanes.complex_table((0..segment.steps).map(correction)),
            fourier,
        }
    }
}

#[cfg(test)]
mod tests {
    use holstein_lanes::Precision;
    use holstein_physics::Times;

    use super::*;

    #[test]
    fn it_matches_the_direct_sum_on_uneven_steps() {
        let lanes = Lanes::detect(Precision::Double);
        let segments = Times::new(vec![0.07, 3.0, 3.33], 0.05).unwrap().segments();
        let modes = [-170.0, -1.0, 0.0, 2.5, 61.0]
            .map(|frequency| Mode { frequency, amplitudes: vec![1.5] });
        let (cells, mut gaussians) = (crate::noise::modes::cells(&segments), lanes.batch(5));
        gaussians.set_lane(0, &[1.0, 2.0, 3.0, 4.0, 5.0].map(Complex64::cis));
        let mut increments = lanes.batch(cells.len());
        Synthesis::new(lanes, &modes, 0, &segments[1..], Complex64::I)
            .apply(&gaussians, &mut increments);
        for (n, &cell) in cells.iter().enumerate() {
            let direct: Complex64 =
                (0..5).map(|k| gaussians.get(k, 0) * modes[k].increment(0, cell)).sum();
            assert!(
                (increments.get(n, 0) - Complex64::I * direct).norm()
                    < 1e-6 * 5.0 * 1.5 * cell.length,
                "step {n}"
            );
        }
    }
}
