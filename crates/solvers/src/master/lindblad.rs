//! The Lindblad equation on a grid, by the splitting `K(h/2) U(h/2) D(h) U(h/2) K(h/2)`.
//!
//! The dissipator D is exponentiated exactly, so ρ stays positive at any step. Both levels share
//! the kinetic step, and both blocks are Hermitian, so one matrix `Z = ρ0 + i ρ1` holds them and
//! halves the transforms.

use holstein_lanes::{Fourier, Lanes, Multiplier, Precision, Square};
use holstein_physics::White;
use holstein_physics::discrete::{Operator, Segment};
use num_complex::Complex64;
use rayon::prelude::*;

use super::driver::{Evolution, Observation, Request};
use crate::setup::{Reading, Setup, lindblad_rates};

/// Below this many points, threads cost more than they give.
const THREADED_FROM: usize = 1024;

pub(super) struct OnGrid {
    rates: [f64; 2],
    fourier: Fourier,
    packed: Square,
    scratch: Square,
    absorbed: [f64; 2],
    tables: Option<Tables>,
    /// For each operator, its function of momentum as a convolution.
    kernels: Vec<Option<Vec<Complex64>>>,
}

struct Tables {
    step: f64,
    half: Multiplier,
    whole: Multiplier,
    /// The pointwise part of a step is `Z ← direct ∘ Z + mirrored ∘ Z†`.
    direct: Square,
    mirrored: Square,
    points: Vec<Point>,
}

#[derive(Clone, Copy)]
struct Point {
    coupling: f64,
    /// The amplitude that survives the absorber for half a step.
    survival: f64,
    /// `U(h/2)` of each level.
    phases: [Complex64; 2],
}

/// What the dissipator makes of a unit entry of ρ0, and of ρ1, between two values of V.
/// `exponents` are each level's `a² c h`.
fn dissipate(exponents: [f64; 2], v: f64, w: f64) -> [[f64; 2]; 2] {
    let (gains, losses) =
        (exponents.map(|x| x * v * w), exponents.map(|x| x * (v * v + w * w) / 2.0));
    let (mean, excess) = ((losses[0] + losses[1]) / 2.0, (losses[0] - losses[1]) / 2.0);
    let root = (excess * excess + gains[0] * gains[1]).sqrt().max(1e-150);
    // exp(-mean) times cosh(root) and sinh(root)/root, in a form that cannot overflow.
    let (slow, gap) = ((root - mean).exp(), -(-2.0 * root).exp_m1() / 2.0);
    let (even, odd) = (slow * (1.0 - gap), slow * gap / root);
    [[even - excess * odd, gains[0] * odd], [gains[1] * odd, even + excess * odd]]
}

impl Tables {
    fn new(setup: &Setup, solver: &OnGrid, step: f64) -> Self {
        let (system, size) = (&setup.system, setup.system.mesh.points());
        let half_step = step / (2.0 * system.model.epsilon);
        let point = |n: usize| Point {
            coupling: setup.profiles()[0][n],
            survival: system
                .absorber
                .as_ref()
                .map_or(1.0, |absorber| (-absorber[n] * half_step).exp()),
            phases: [0, 1].map(|level| Complex64::cis(-system.potentials[level][n] * half_step)),
        };
        let points: Vec<Point> = (0..size).map(point).collect();
        let (mut direct, mut mirrored) = (solver.scratch.clone(), solver.scratch.clone());
        for ((j, column), (i, row)) in points
            .iter()
            .enumerate()
            .flat_map(|column| points.iter().enumerate().map(move |row| (column, row)))
        {
            let turns = [0, 1]
                .map(|k| row.survival * column.survival * row.phases[k] * column.phases[k].conj());
            // What a unit entry of ρ0, and one of ρ1, adds to Z.
            let images =
                dissipate(solver.rates.map(|rate| rate * step), row.coupling, column.coupling);
            let [neutral, charged] = [0, 1].map(|k| {
                turns[k] * (images[k][0] * turns[0] + Complex64::I * images[k][1] * turns[1])
            });
            direct.set(i, j, (neutral - Complex64::I * charged) / 2.0);
            mirrored.set(i, j, (neutral + Complex64::I * charged) / 2.0);
        }
        let kinetic = |time: f64| {
            solver.fourier.multiplier(
                &system.kinetic.iter().map(|e| Complex64::cis(-e * time)).collect::<Vec<_>>(),
            )
        };
        Self {
            step,
            half: kinetic(half_step),
            whole: kinetic(2.0 * half_step),
            direct,
            mirrored,
            points,
        }
    }
}

impl OnGrid {
    pub fn new(setup: &Setup, white: &White) -> Self {
        let (mesh, lanes) = (&setup.system.mesh, Lanes::detect(Precision::Double));
        let scratch = Square::zeros(lanes, mesh.points());
        let (mut packed, unit) = (scratch.clone(), [Complex64::ONE, Complex64::I][setup.level]);
        for (probability, psi) in &setup.mixture.components {
            for (j, column) in psi.iter().enumerate() {
                let factor = unit * probability * column.conj();
                psi.iter()
                    .enumerate()
                    .for_each(|(i, row)| packed.set(i, j, packed.get(i, j) + factor * row));
            }
        }
        let kernel = |operator: &Operator| {
            operator.momentum.as_ref().map(|values| mesh.convolution_kernel(values))
        };
        Self {
            rates: lindblad_rates(white, setup.system.model.strength()),
            fourier: Fourier::new(lanes, &mesh.shape()),
            packed,
            scratch,
            absorbed: [0.0; 2],
            tables: None,
            kernels: setup.probes.operators.iter().map(kernel).collect(),
        }
    }

    /// Sets `scratch` to `(K Z K†)†`, leaving `packed` spent.
    fn drift_to_adjoint(&mut self, kinetic: &Multiplier) {
        let from_left = |matrix: &mut Square| {
            let columns = matrix.columns_mut();
            if columns[0].points() < THREADED_FROM {
                columns.iter_mut().for_each(|batch| self.fourier.convolve(batch, kinetic));
            } else {
                columns.par_iter_mut().for_each(|batch| self.fourier.convolve(batch, kinetic));
            }
        };
        from_left(&mut self.packed);
        self.scratch.set_adjoint(&self.packed);
        from_left(&mut self.scratch);
    }

    fn book_absorption(&mut self, tables: &Tables) {
        for (n, point) in tables.points.iter().enumerate().filter(|(_, point)| point.survival < 1.0)
        {
            let (diagonal, surviving) = (self.scratch.get(n, n).conj(), point.survival.powi(2));
            let before = [diagonal.re, diagonal.im];
            let images = dissipate(
                self.rates.map(|rate| rate * tables.step),
                point.coupling,
                point.coupling,
            );
            let after = [0, 1].map(|level| {
                surviving * (before[0] * images[0][level] + before[1] * images[1][level])
            });
            (0..2).for_each(|level| {
                self.absorbed[level] += (1.0 - surviving) * (before[level] + after[level])
            });
        }
    }
}

impl Evolution for OnGrid {
    /// Between the steps of a segment the state is `scratch = Z†`, as a drift leaves it.
    fn step(&mut self, setup: &Setup, segment: &Segment, index: usize) {
        let current = self.tables.take().filter(|tables| tables.step == segment.step);
        let tables = current.unwrap_or_else(|| Tables::new(setup, self, segment.step));
        if index == 0 {
            self.drift_to_adjoint(&tables.half);
        }
        self.book_absorption(&tables);
        self.packed.set_blend(&self.scratch, &tables.mirrored, &tables.direct);
        if index + 1 < segment.steps {
            self.drift_to_adjoint(&tables.whole);
        } else {
            self.drift_to_adjoint(&tables.half);
            self.packed.set_adjoint(&self.scratch);
        }
        self.tables = Some(tables);
    }

    fn observe(&mut self, setup: &Setup, _: &Request) -> Observation {
        let (mesh, z) = (&setup.system.mesh, &self.packed);
        let diagonal: Vec<_> = (0..mesh.points()).map(|n| z.get(n, n)).collect();
        let probabilities: [Vec<f64>; 2] =
            [diagonal.iter().map(|z| z.re).collect(), diagonal.iter().map(|z| z.im).collect()];
        // A function of momentum needs only the sum along each wrapped diagonal.
        let mut diagonals = vec![Complex64::ZERO; mesh.points()];
        for column in 0..mesh.points() {
            (0..mesh.points())
                .for_each(|row| diagonals[mesh.separation(column, row)] += z.get(row, column));
        }
        let expectation = |(operator, kernel): (&Operator, &Option<Vec<Complex64>>)| {
            let both: Complex64 =
                kernel.iter().flatten().zip(&diagonals).map(|(kernel, sum)| kernel * sum).sum();
            let mut total = both.re + both.im;
            for (values, probabilities) in operator.position.iter().zip(&probabilities) {
                total += values
                    .iter()
                    .flatten()
                    .zip(probabilities)
                    .map(|(value, p)| value * p)
                    .sum::<f64>();
            }
            if let Some(projector) = &operator.projector {
                let (starts, stride) = projector.lines(mesh);
                for (state, start) in projector
                    .states
                    .iter()
                    .flat_map(|state| starts.iter().map(move |start| (state, start)))
                {
                    let line = || state.iter().zip((*start..).step_by(stride));
                    let both: Complex64 = line()
                        .flat_map(|(a, i)| line().map(move |(b, j)| a * b * z.get(i, j)))
                        .sum();
                    total += both.re * f64::from(projector.levels[0])
                        + both.im * f64::from(projector.levels[1]);
                }
            }
            total
        };
        let reading = Reading {
            populations: probabilities.each_ref().map(|level| level.iter().sum()),
            absorbed: self.absorbed,
            flux: 0.0,
            operators: setup.probes.operators.iter().zip(&self.kernels).map(expectation).collect(),
        };
        Observation { reading, probabilities, monitors: Vec::new() }
    }

    fn state(&mut self) -> Vec<&mut [f64]> {
        let batches = self.packed.columns_mut().iter_mut().chain(self.scratch.columns_mut());
        batches.map(|batch| batch.raw_mut()).chain([&mut self.absorbed[..]]).collect()
    }
}
