//! The hierarchy on the points of a grid. A step is the kinetic motion for half its length, the
//! potentials and the exchange for all of it, and the kinetic motion again. It needs no matrix
//! product, and one copy of the blocks.

use holstein_lanes::{Fourier, Lanes, Multiplier, Precision};
use holstein_numerics::SplitMatrix;
use holstein_physics::Times;
use holstein_physics::discrete::Molecule;
use holstein_physics::discrete::{BySector, Drive, OpenSystem, SectorId, Step, Transfer};
use num_complex::Complex64;

use super::damping::{Flight, Outcome};
use super::driven::Turning;
use super::driver::{Evolution, Observation, Requested};
use super::generator::{Block, Generator, for_each};
use super::hierarchy::{GridExchange, Hierarchy, Substep};
use super::meter::Meter;
use super::runge_kutta::{pieces_of_first_step, tableaus};
use super::start::Start;
use crate::basis::{Eigenbasis, Fits};
use crate::measuring::Absorbed;
use crate::setup::Setup;

pub(super) struct GridHierarchy<'a> {
    system: &'a OpenSystem,
    times: &'a Times,
    hierarchy: Hierarchy<'a>,
    /// Its energies are the potentials, less the gap that the blocks turn with.
    points: Eigenbasis,
    gap: f64,
    meter: Meter,
    lanes: Lanes,
    fourier: Fourier,
    blocks: Vec<Block>,
    state: Vec<SplitMatrix>,
    absorbed: Absorbed,
}

/// One outcome of a [`Flight`].
struct Kraus {
    of_rows: Multiplier,
    of_columns: Multiplier,
    of_points: Option<SplitMatrix>,
}

impl Kraus {
    fn new(
        molecule: &Molecule,
        fourier: &Fourier,
        Outcome { of_momenta, of_points }: &Outcome,
    ) -> Self {
        // Acting from the right, it meets each momentum with the other sign.
        let mirrored = |n: usize| of_momenta[molecule.mesh.separation(0, n)].conj();
        Self {
            of_rows: fourier.multiplier(of_momenta),
            of_columns: fourier.multiplier(&Vec::from_iter((0..of_momenta.len()).map(mirrored))),
            of_points: of_points
                .as_ref()
                .map(|phases| SplitMatrix::from_fn(phases.len(), 1, |n, _| phases[n])),
        }
    }
}

impl<'a> GridHierarchy<'a> {
    /// `start` is given the points of the grid, as the basis of its blocks.
    pub fn new(
        Setup { system, initial, probes, times, .. }: &'a Setup,
        fits: &Fits,
        depth: usize,
        start: impl FnOnce(&Eigenbasis) -> Start,
    ) -> Self {
        let (molecule, mut points) = (&system.molecule, Eigenbasis::of_points(system));
        let [neutral, charged] = SectorId::LEVELS
            .map(|level| molecule.sectors[level].potential[initial.likeliest_point()]);
        for (states, sector) in points.sectors.iter_mut().zip(molecule.sectors.iter()) {
            states
                .energies
                .iter_mut()
                .for_each(|energy| *energy -= (charged - neutral) * sector.charge as f64);
        }
        let hierarchy = Hierarchy::new(system, &molecule.by_sector(|_| 0), fits, depth)
            .turning_at(&[0.0, (charged - neutral) / molecule.epsilon]);
        let blocks = hierarchy.blocks(molecule.sectors.ids());
        let state = start(&points).into_state(&blocks, &points);
        let lanes = Lanes::detect(Precision::Double);
        Self {
            system,
            times,
            hierarchy,
            meter: Meter::new(&molecule.mesh, &probes.operators, &points),
            points,
            gap: charged - neutral,
            lanes,
            fourier: Fourier::new(lanes, &molecule.mesh.shape()),
            blocks,
            state,
            absorbed: Absorbed::new(1, molecule.sectors.len()),
        }
    }

    fn entries(&self) -> usize {
        self.state.len() * self.system.molecule.size().pow(2)
    }

    /// The kinetic motion of the rows and of the columns of every block, with any damping.
    fn drift(&mut self, time: f64) {
        let (molecule, entries) = (&self.system.molecule, self.entries());
        let (size, lanes, fourier) = (molecule.size(), self.lanes, &self.fourier);
        for part in Flight::new(molecule, &self.system.damping, time).0 {
            let kraus =
                Vec::from_iter(part.iter().map(|outcome| Kraus::new(molecule, fourier, outcome)));
            let apply = |kraus: &Kraus, block: &mut SplitMatrix| {
                convolve_lines(block, [1, size], lanes, fourier, &kraus.of_rows);
                convolve_lines(block, [size, 1], lanes, fourier, &kraus.of_columns);
                kraus.of_points.iter().for_each(|phases| block.rotate(phases, Some(phases)));
            };
            for_each(&mut self.state, entries, |_, block| {
                let others = Vec::from_iter(kraus[1..].iter().map(|kraus| {
                    let mut term = block.clone();
                    apply(kraus, &mut term);
                    term
                }));
                apply(&kraus[0], block);
                others.iter().for_each(|term| block.add_combination(&[(Complex64::ONE, term)]));
            });
        }
    }

    /// The potentials and the absorber.
    fn turn(&mut self, time: f64) {
        let (molecule, entries) = (&self.system.molecule, self.entries());
        let survival = molecule
            .absorber
            .as_ref()
            .map(|absorber| absorber.survival_on_mesh(time / molecule.epsilon));
        let factors = self.points.sectors.map(|states| {
            let phases = states.phases(time / molecule.epsilon);
            SplitMatrix::from_fn(phases.len(), 1, |n, _| {
                phases[n] * survival.as_ref().map_or(1.0, |survival| survival[n])
            })
        });
        let (before, blocks) =
            (molecule.by_sector(|sector| self.state[sector.0].trace()), &self.blocks);
        for_each(&mut self.state, entries, |n, block| {
            block.rotate(&factors[blocks[n].rows], Some(&factors[blocks[n].columns]))
        });
        for (sector, rho) in before.ids().zip(&self.state).filter(|_| survival.is_some()) {
            self.absorbed.book(Absorbed::ONLY, sector, before[sector], rho.trace());
        }
    }

    /// Takes the potentials of one `time`.
    fn follow(&mut self, drive: &Drive, time: f64) {
        let potentials = drive.potentials(time, &self.system.molecule.mesh.columns());
        for (charge, (states, potential)) in
            self.points.sectors.iter_mut().zip(potentials).enumerate()
        {
            states.energies = potential.iter().map(|u| u - self.gap * charge as f64).collect();
        }
    }

    /// Its `start` is counted from the `middle` of the step.
    fn substep(&self, middle: f64, start: f64, length: f64) -> Substep {
        let couplings_at = |offset: f64, time_of: fn(&Times, f64) -> f64| {
            let phases = self
                .points
                .sectors
                .map(|states| states.phases(offset / self.system.molecule.epsilon));
            let profiles = self.system.profiles_at(time_of(self.times, middle + offset));
            self.system.by_transfer(|transfer: Transfer| {
                let turned = |v: &Vec<f64>| {
                    (0..v.len())
                        .map(|n| v[n] * phases[transfer.to][n].conj() * phases[transfer.from][n])
                        .collect()
                };
                profiles[transfer.reservoir].iter().map(turned).collect()
            })
        };
        let turning =
            Turning::of_bands(self.system, self.times.time_at(middle + start + length / 2.0));
        let mut blocks = self.blocks.clone();
        for (n, block) in blocks.iter_mut().enumerate() {
            block.decay.im += turning.of(block, self.hierarchy.charges(n));
        }
        let couplings = [
            couplings_at(start, Times::time_after),
            couplings_at(start + 0.5 * length, Times::time_at),
            couplings_at(start + length, Times::time_before),
        ];
        Substep { tableaus: tableaus(&blocks, length), couplings }
    }
}

/// Convolves every column of a square `block`, or every row. The strides are those along a line,
/// and between two lines.
fn convolve_lines(
    block: &mut SplitMatrix,
    strides: [usize; 2],
    lanes: Lanes,
    fourier: &Fourier,
    multiplier: &Multiplier,
) {
    match lanes.width() {
        8 => convolve_in_groups::<8>(block, strides, lanes, fourier, multiplier),
        4 => convolve_in_groups::<4>(block, strides, lanes, fourier, multiplier),
        2 => convolve_in_groups::<2>(block, strides, lanes, fourier, multiplier),
        _ => convolve_in_groups::<1>(block, strides, lanes, fourier, multiplier),
    }
}

/// A known `WIDTH` lets the compiler unroll the copies, which otherwise take longer than the
/// transforms.
fn convolve_in_groups<const WIDTH: usize>(
    block: &mut SplitMatrix,
    [along, between]: [usize; 2],
    lanes: Lanes,
    fourier: &Fourier,
    multiplier: &Multiplier,
) {
    let (size, [re, im]) = (block.shape()[0], block.planes_mut());
    let mut batch = lanes.batch(size);
    for first in (0..size).step_by(WIDTH) {
        // The last group is filled up with its last line.
        let starts: [usize; WIDTH] =
            std::array::from_fn(|lane| (first + lane).min(size - 1) * between);
        for (point, values) in batch.raw_mut().chunks_exact_mut(2 * WIDTH).take(size).enumerate() {
            for (lane, start) in starts.iter().enumerate() {
                (values[lane], values[WIDTH + lane]) =
                    (re[start + point * along], im[start + point * along]);
            }
        }
        fourier.convolve(&mut batch, multiplier);
        for (point, values) in batch.raw_mut().chunks_exact(2 * WIDTH).take(size).enumerate() {
            for (lane, start) in starts.iter().enumerate() {
                (re[start + point * along], im[start + point * along]) =
                    (values[lane], values[WIDTH + lane]);
            }
        }
    }
}

impl Evolution for GridHierarchy<'_> {
    fn step(&mut self, step: Step) {
        let half = step.length / 2.0;
        if let Some(drive) = &self.system.drive {
            self.follow(drive, self.times.time_at(step.middle()));
        }
        let is_switched = self.system.drive.is_some() && self.times.switch_at(step.start).is_some();
        let lengths = match step.start == 0.0 || is_switched {
            true => pieces_of_first_step(step.length, self.hierarchy.fastest_exponent()),
            false => vec![step.length],
        };
        let substep = |k: usize| {
            self.substep(step.middle(), lengths[..k].iter().sum::<f64>() - half, lengths[k])
        };
        let substeps: Vec<Substep> = (0..lengths.len()).map(substep).collect();

        if step.follows_pause {
            self.drift(half);
        }
        self.turn(half);
        GridExchange(&self.hierarchy).advance(&substeps, &mut self.state);
        self.turn(half);
        self.drift(if step.ends_in_pause { half } else { step.length });
    }

    fn observe(&mut self, wanted: &Requested) -> Observation {
        let rho: BySector<SplitMatrix> =
            self.state[..self.points.sectors.len()].iter().cloned().collect();
        let mut seen = self.meter.observe(&self.points, &rho, wanted);
        seen.reading.absorbed = self.absorbed.by_sector(Absorbed::ONLY);
        if wanted.currents {
            let profiles = self.system.profiles_at(self.times.time_before(wanted.time));
            seen.reading.currents = GridExchange(&self.hierarchy).currents(&profiles, &self.state);
        }
        seen
    }

    fn state(&mut self) -> Vec<&mut [f64]> {
        self.state
            .iter_mut()
            .map(SplitMatrix::raw_mut)
            .chain([self.absorbed.of_mut(Absorbed::ONLY)])
            .collect()
    }
}
