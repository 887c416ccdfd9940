//! The Lindblad equation of two levels on a grid, by the splitting `K(h/2) U(h/2) D(h) U(h/2)
//! K(h/2)`.
//!
//! The dissipator D is exponentiated exactly, so ρ stays positive at any step. Both levels share
//! the kinetic step, and both blocks are Hermitian, so one matrix `Z = ρ0 + i ρ1` holds them and
//! halves the transforms.

use holstein_lanes::Batch;
use holstein_lanes::Table;
use holstein_lanes::{Fourier, Lanes, Multiplier, Precision, Square};
use holstein_physics::discrete::DampedAxis;
use holstein_physics::discrete::{
    ByDirection, BySector, Direction, Drive, LineState, Molecule, Operator, PerLevel, ReservoirId,
    SectorId, Step, WhiteTwoLevels,
};
use num_complex::Complex64;
use rayon::prelude::*;

use super::damping::Flight;
use super::damping::Outcome;
use super::driver::{Evolution, Observation, Requested};
use crate::initial::InitialState;
use crate::leaving::{Look, Sighting, Vectors};
use crate::measuring::{Absorbed, MeshMeter, MeshState, Reading};

/// Below this many points, threads cost more than they give.
const THREADED_FROM: usize = 1024;

pub(super) struct GridLindblad<'a> {
    molecule: &'a Molecule,
    /// V at each point.
    coupling: &'a [f64],
    drive: Option<&'a Drive>,
    damping: &'a [DampedAxis],
    /// `a² c`.
    rates: ByDirection<f64>,
    fourier: Fourier,
    lanes: Lanes,
    packed: Square,
    scratch: Square,
    /// There are two more if there is damping.
    spares: Vec<Square>,
    absorbed: Absorbed,
    propagators: Option<Propagators>,
    /// A function of momentum is held as the kernel of a convolution.
    meter: MeshMeter<Vec<f64>, Vec<Complex64>>,
}

/// What a step of one length needs.
struct Propagators {
    step: f64,
    half: Vec<Vec<Kraus>>,
    whole: Vec<Vec<Kraus>>,
    /// The pointwise part of a step is `Z ← direct ∘ Z + mirrored ∘ Z†`.
    direct: Square,
    mirrored: Square,
    points: Vec<Point>,
}

/// One outcome of a [`Flight`].
struct Kraus {
    of_momenta: Multiplier,
    of_points: Option<Table>,
}

#[derive(Clone, Copy)]
struct Point {
    coupling: f64,
    /// The amplitude that survives the absorber for half a step.
    survival: f64,
    /// `U(h/2)` of each level.
    phases: PerLevel<Complex64>,
}

/// What the dissipator makes of a unit entry of ρ0, and of ρ1, between two values of V.
/// `exponents` are `a² c h`.
fn dissipate(exponents: ByDirection<f64>, v: f64, w: f64) -> PerLevel<PerLevel<f64>> {
    // The neutral level is left by an electron's arrival, and the charged one by its leaving.
    let exponents: PerLevel<f64> = [exponents[Direction::Arriving], exponents[Direction::Leaving]];
    let (gains, losses) =
        (exponents.map(|x| x * v * w), exponents.map(|x| x * (v * v + w * w) / 2.0));
    let (mean, excess) = ((losses[0] + losses[1]) / 2.0, (losses[0] - losses[1]) / 2.0);
    let root = (excess * excess + gains[0] * gains[1]).sqrt().max(1e-150);
    // exp(-mean) times cosh(root) and sinh(root)/root, in a form that cannot overflow.
    let (slow, gap) = ((root - mean).exp(), -(-2.0 * root).exp_m1() / 2.0);
    let (even, odd) = (slow * (1.0 - gap), slow * gap / root);
    [[even - excess * odd, gains[0] * odd], [gains[1] * odd, even + excess * odd]]
}

impl Propagators {
    /// A drive is taken as it is in the middle of the step.
    fn new(solver: &GridLindblad, whole_step: Step) -> Self {
        let (molecule, size, step) =
            (solver.molecule, solver.molecule.mesh.points(), whole_step.length);
        let mut potentials =
            molecule.sectors.two_levels().each_ref().map(|level| level.potential.clone());
        let mut coupling = solver.coupling.to_vec();
        if let Some(drive) = solver.drive {
            let (time, columns) =
                (drive.times().time_at(whole_step.middle()), molecule.mesh.columns());
            potentials = drive.potentials(time, &columns);
            coupling = drive.metals[ReservoirId(0)].coupling.at(time).values(&columns);
        }
        let half_step = step / (2.0 * molecule.epsilon);
        let survival =
            molecule.absorber.as_ref().map(|absorber| absorber.survival_on_mesh(half_step));
        let point = |n: usize| Point {
            coupling: coupling[n],
            survival: survival.as_ref().map_or(1.0, |survival| survival[n]),
            phases: potentials.each_ref().map(|u| Complex64::cis(-u[n] * half_step)),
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
        let flight = |time: f64| {
            let kraus = |outcome: Outcome| Kraus {
                of_momenta: solver.fourier.multiplier(&outcome.of_momenta),
                of_points: outcome.of_points.map(|phases| solver.lanes.complex_table(phases)),
            };
            let Flight(parts) = Flight::new(molecule, solver.damping, time);
            parts.into_iter().map(|part| part.into_iter().map(kraus).collect()).collect()
        };
        Self { step, half: flight(step / 2.0), whole: flight(step), direct, mirrored, points }
    }
}

impl Kraus {
    /// Sets `out` to `(K Z K†)†`, leaving `z` spent.
    fn to_adjoint(&self, fourier: &Fourier, z: &mut Square, out: &mut Square) {
        let of_column = |batch: &mut Batch| {
            fourier.convolve(batch, &self.of_momenta);
            self.of_points.iter().for_each(|phases| batch.multiply(phases));
        };
        let from_left = |matrix: &mut Square| {
            let columns = matrix.columns_mut();
            if columns[0].points() < THREADED_FROM {
                columns.iter_mut().for_each(of_column);
            } else {
                columns.par_iter_mut().for_each(of_column);
            }
        };
        from_left(z);
        out.set_adjoint(z);
        from_left(out);
    }
}

impl<'a> GridLindblad<'a> {
    /// It will measure `operators`.
    pub fn new(system: WhiteTwoLevels<'a>, initial: &InitialState, operators: &[Operator]) -> Self {
        let WhiteTwoLevels { molecule, white, strength, coupling, drive, damping } = system;
        let (mesh, lanes) = (&molecule.mesh, Lanes::detect(Precision::Double));
        let scratch = Square::zeros(lanes, mesh.points());
        let unit = if initial.sector == SectorId::NEUTRAL { Complex64::ONE } else { Complex64::I };
        let mut packed = scratch.clone();
        for (probability, psi) in &initial.mixture.components {
            for (j, column) in psi.iter().enumerate() {
                let factor = unit * probability * column.conj();
                psi.iter()
                    .enumerate()
                    .for_each(|(i, row)| packed.set(i, j, packed.get(i, j) + factor * row));
            }
        }
        Self {
            molecule,
            coupling,
            drive,
            damping,
            lanes,
            spares: vec![scratch.clone(); if damping.is_empty() { 0 } else { 2 }],
            rates: white.lindblad_rates(strength),
            fourier: Fourier::new(lanes, &mesh.shape()),
            packed,
            scratch,
            absorbed: Absorbed::new(1, SectorId::LEVELS.len()),
            propagators: None,
            meter: MeshMeter::new(molecule, operators, <[f64]>::to_vec, |values| {
                mesh.convolution_kernel(values)
            }),
        }
    }

    /// Sets `scratch` to `(Σ K Z K†)†`, leaving `packed` spent.
    fn drift_to_adjoint(&mut self, flight: &[Vec<Kraus>]) {
        let Self { fourier, packed, scratch, spares, .. } = self;
        for (index, part) in flight.iter().enumerate() {
            if index > 0 {
                packed.set_adjoint(scratch);
            }
            let [copy, term] = &mut spares[..] else {
                return part[0].to_adjoint(fourier, packed, scratch);
            };
            for (outcome, kraus) in part.iter().enumerate() {
                copy.copy_from(packed);
                kraus.to_adjoint(fourier, copy, if outcome == 0 { scratch } else { term });
                if outcome > 0 {
                    scratch.add(term);
                }
            }
        }
    }

    /// The pointwise part of the step absorbs before the dissipator and after it.
    fn book_absorption(&mut self, propagators: &Propagators) {
        let exponents = self.rates.map(|rate| rate * propagators.step);
        for (n, point) in
            propagators.points.iter().enumerate().filter(|(_, point)| point.survival < 1.0)
        {
            let (diagonal, surviving) = (self.scratch.get(n, n).conj(), point.survival.powi(2));
            let [of_neutral, of_charged] = dissipate(exponents, point.coupling, point.coupling);
            for level in SectorId::LEVELS {
                let first = part_in(level, diagonal);
                let second = surviving
                    * (diagonal.re * of_neutral[level.0] + diagonal.im * of_charged[level.0]);
                self.absorbed.book(
                    Absorbed::ONLY,
                    level,
                    first + second,
                    surviving * (first + second),
                );
            }
        }
    }
}

impl Evolution for GridLindblad<'_> {
    /// Between the steps of a segment the state is `scratch = Z†`, as a drift leaves it.
    fn step(&mut self, step: Step) {
        let current = self
            .propagators
            .take()
            .filter(|propagators| propagators.step == step.length && self.drive.is_none());
        let propagators = current.unwrap_or_else(|| Propagators::new(self, step));
        if step.follows_pause {
            self.drift_to_adjoint(&propagators.half);
        }
        self.book_absorption(&propagators);
        self.packed.set_blend(&self.scratch, &propagators.mirrored, &propagators.direct);
        if step.ends_in_pause {
            self.drift_to_adjoint(&propagators.half);
            self.packed.set_adjoint(&self.scratch);
        } else {
            self.drift_to_adjoint(&propagators.whole);
        }
        self.propagators = Some(propagators);
    }

    fn observe(&mut self, wanted: &Requested) -> Observation {
        let mut state = Packed::new(self.molecule, &self.packed);
        let reading = Reading {
            means: self.meter.measure(&mut state),
            populations: state.probabilities.map(|level| level.iter().sum()),
            absorbed: self.absorbed.by_sector(Absorbed::ONLY),
            // With a white bath the currents are among the operators.
            ..Reading::default()
        };
        let count = self.molecule.mesh.points();
        let sighting =
            wanted.look.map(|look| sighting(look, &self.packed, count)).unwrap_or_default();
        let levels = LEVELS.into_iter().filter(|_| wanted.state);
        let entries = levels
            .flat_map(|(_, unit)| (0..count * count).map(move |n| (unit, n / count, n % count)));
        let entries = entries.map(|(unit, column, row)| unpacked(&self.packed, unit, column, row));
        Observation {
            reading,
            probabilities: state.probabilities,
            state: entries.flat_map(|entry| [entry.re, entry.im]).collect(),
            monitors: Vec::new(),
            sighting,
        }
    }

    fn state(&mut self) -> Vec<&mut [f64]> {
        let batches = self.packed.columns_mut().iter_mut().chain(self.scratch.columns_mut());
        batches.map(|batch| batch.raw_mut()).chain([self.absorbed.of_mut(Absorbed::ONLY)]).collect()
    }
}

/// Whether each is charged, and the number by which its ρ is multiplied in Z.
const LEVELS: [(bool, Complex64); 2] = [(false, Complex64::ONE), (true, Complex64::I)];

/// An entry of the Hermitian part of `Z/unit`, which is one level's ρ.
fn unpacked(z: &Square, unit: Complex64, column: usize, row: usize) -> Complex64 {
    (z.get(row, column) * unit.conj() + z.get(column, row).conj() * unit) / 2.0
}

/// What is leaving. Each of the `count` columns of ρ stands beside a unit vector.
fn sighting(look: Look, z: &Square, count: usize) -> Sighting {
    let mut sighting = look.empty();
    for (is_charged, unit) in LEVELS {
        let left = &|column, row| unpacked(z, unit, column, row);
        let right = &|column, row| f64::from(row == column).into();
        let vectors = Vectors { count, is_charged, left, right: Some(right) };
        look.add(vectors, std::slice::from_mut(&mut sighting));
    }
    sighting
}

/// One level's share of `Tr(O Z)`, for a Hermitian O.
fn part_in(level: SectorId, trace: Complex64) -> f64 {
    if level == SectorId::NEUTRAL { trace.re } else { trace.im }
}

/// Z at a pause, with the sums over it that measuring needs.
struct Packed<'a> {
    z: &'a Square,
    probabilities: BySector<Vec<f64>>,
    /// The sum along each wrapped diagonal, which is all that a function of momentum sees.
    diagonals: Vec<Complex64>,
}

impl<'a> Packed<'a> {
    fn new(molecule: &Molecule, z: &'a Square) -> Self {
        let (mesh, points) = (&molecule.mesh, molecule.mesh.points());
        let mut diagonals = vec![Complex64::ZERO; points];
        for column in 0..points {
            (0..points)
                .for_each(|row| diagonals[mesh.separation(column, row)] += z.get(row, column));
        }
        let probabilities =
            molecule.by_sector(|level| (0..points).map(|n| part_in(level, z.get(n, n))).collect());
        Self { z, probabilities, diagonals }
    }
}

impl MeshState for Packed<'_> {
    type Mean = f64;
    type PositionTable = Vec<f64>;
    type MomentumTable = Vec<Complex64>;

    fn weigh_positions(
        &mut self,
        level: SectorId,
        tables: &[(usize, Vec<f64>)],
        mut add: impl FnMut(usize, f64),
    ) {
        for (index, values) in tables {
            add(
                *index,
                values.iter().zip(&self.probabilities[level]).map(|(value, p)| value * p).sum(),
            );
        }
    }

    fn weigh_momenta(
        &mut self,
        level: SectorId,
        tables: &[(usize, Vec<Complex64>)],
        mut add: impl FnMut(usize, f64),
    ) {
        for (index, kernel) in tables {
            add(
                *index,
                part_in(level, kernel.iter().zip(&self.diagonals).map(|(k, sum)| k * sum).sum()),
            );
        }
    }

    fn population_of(&self, level: SectorId, line: &LineState) -> f64 {
        part_in(level, line.overlap(|row| line.overlap(|column| self.z.get(row, column))))
    }
}
