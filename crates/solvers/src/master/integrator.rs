//! Fourth-order exponential Runge-Kutta steps (Krogstad, 2005) in the interaction picture.
//!
//! Motion on each level and the decay of each block are exact, so the step has to resolve only the
//! transitions between the levels, however fast the bath's exponents are.

use holstein_numerics::{Matrix, SplitMatrix, largest, phi};
use holstein_physics::discrete::Segment;
use num_complex::Complex64;
use rayon::prelude::*;

use super::driver::{Evolution, Observation, Request};
use super::meter::{Meter, initial_density};
use crate::setup::{Levels, Setup};

/// Below this many entries in all, threads cost more than they give.
const THREADED_FROM: usize = 100_000;

/// A matrix in the state. The first two are ρ0 and ρ1.
#[derive(Clone, Copy)]
pub(super) struct Block {
    /// The levels of its rows and columns.
    pub levels: [usize; 2],
    pub decay: Complex64,
}

impl Block {
    pub const DENSITY: [Self; 2] = [
        Self { levels: [0, 0], decay: Complex64::ZERO },
        Self { levels: [1, 1], decay: Complex64::ZERO },
    ];
}

/// The columns `exp(∓i E t/ε)` of each level, which leave and enter the interaction picture.
pub(super) struct Picture {
    pub leave: [SplitMatrix; 2],
    pub enter: [SplitMatrix; 2],
}

impl Picture {
    pub fn new(levels: &Levels, scaled_time: f64) -> Self {
        let phases = [0, 1].map(|level| levels.phases(level, scaled_time));
        let columns = |turn: fn(&Complex64) -> Complex64| {
            phases
                .each_ref()
                .map(|phases| SplitMatrix::from_fn(phases.len(), 1, |n, _| turn(&phases[n])))
        };
        Self { leave: columns(|phase| *phase), enter: columns(Complex64::conj) }
    }

    /// A block between these levels, in the Schrödinger picture.
    pub fn outside(&self, block: &SplitMatrix, [rows, columns]: [usize; 2]) -> SplitMatrix {
        let mut block = block.clone();
        block.rotate(&self.leave[rows], Some(&self.leave[columns]));
        block
    }
}

/// The part of an equation that is neither motion nor decay.
pub(super) trait Generator {
    fn blocks(&self) -> Vec<Block> {
        Block::DENSITY.to_vec()
    }

    fn derivative(
        &mut self,
        levels: &Levels,
        picture: &Picture,
        state: &[SplitMatrix],
        out: &mut [SplitMatrix],
    );

    /// Moves the generator's own clock from `time` to `time + step`.
    fn advance(&mut self, _levels: &Levels, _time: f64, _step: f64) {}

    /// What `advance` changes.
    fn state(&mut self) -> Vec<&mut SplitMatrix> {
        Vec::new()
    }

    /// The largest modulus of a rate in the bath's sum of exponentials.
    fn fastest_exponent(&self) -> f64 {
        largest(self.blocks().iter().map(|block| block.decay.norm()))
    }

    /// Into how many parts a step must be cut to stay accurate.
    fn substeps(&self, _step: f64) -> usize {
        1
    }
}

/// Calls `work` with each item and its index, on threads if there are `entries` enough.
pub(super) fn for_each<T: Send>(
    items: &mut [T],
    entries: usize,
    work: impl Fn(usize, &mut T) + Sync,
) {
    if entries < THREADED_FROM {
        items.iter_mut().enumerate().for_each(|(index, item)| work(index, item));
    } else {
        items.par_iter_mut().enumerate().for_each(|(index, item)| work(index, item));
    }
}

/// Row `s` gives stage `s + 1`, or at last the new state, from the state and the derivatives so far.
type Tableau = [[Complex64; 5]; 4];

fn tableau(decay: Complex64, h: f64) -> Tableau {
    let (z, zero) = (-decay * h, Complex64::ZERO);
    let ([a1, a2], [b1, b2, b3]) =
        ([1, 2].map(|k| h * phi(k, z / 2.0)), [1, 2, 3].map(|k| h * phi(k, z)));
    let (half, whole, middle) = ((z / 2.0).exp(), z.exp(), 2.0 * b2 - 4.0 * b3);
    [
        [half, a1 / 2.0, zero, zero, zero],
        [half, a1 / 2.0 - a2, a2, zero, zero],
        [whole, b1 - 2.0 * b2, zero, 2.0 * b2, zero],
        [whole, b1 - 3.0 * b2 + 4.0 * b3, middle, middle, 4.0 * b3 - b2],
    ]
}

struct Tables {
    step: f64,
    tableaus: Vec<Tableau>,
    /// Each level's survival for half a step, if there is an absorber.
    survival: Option<[Matrix; 2]>,
}

pub(super) struct Integrator<G> {
    generator: G,
    levels: Levels,
    epsilon: f64,
    meter: Meter,
    blocks: Vec<Block>,
    entries: usize,
    state: Vec<SplitMatrix>,
    stage: Vec<SplitMatrix>,
    derivatives: [Vec<SplitMatrix>; 4],
    absorbed: [f64; 2],
    tables: Option<Tables>,
}

impl<G: Generator> Integrator<G> {
    pub fn new(setup: &Setup, levels: Levels, generator: G) -> Self {
        let (blocks, sizes) = (generator.blocks(), levels.sizes());
        let zeros: Vec<_> = blocks
            .iter()
            .map(|block| SplitMatrix::zeros(sizes[block.levels[0]], sizes[block.levels[1]]))
            .collect();
        let mut state = zeros.clone();
        state[setup.level] = initial_density(setup, &levels);
        Self {
            generator,
            epsilon: setup.system.model.epsilon,
            meter: Meter::new(setup, &levels),
            levels,
            entries: blocks.len() * sizes[0] * sizes[1],
            blocks,
            state,
            derivatives: std::array::from_fn(|_| zeros.clone()),
            stage: zeros,
            absorbed: [0.0; 2],
            tables: None,
        }
    }

    fn picture(&self, time: f64) -> Picture {
        Picture::new(&self.levels, time / self.epsilon)
    }

    fn runge_kutta(&mut self, tables: &Tables, time: f64) {
        let half = tables.step / 2.0;
        let pictures = [0.0, half, tables.step].map(|offset| self.picture(time + offset));
        self.absorb(tables, &pictures[0]);
        for (stage, picture) in [0, 1, 1, 2].into_iter().enumerate() {
            if stage % 2 == 1 {
                self.generator.advance(&self.levels, time + half * (stage / 2) as f64, half);
            }
            let input = if stage == 0 { &self.state } else { &self.stage };
            self.generator.derivative(
                &self.levels,
                &pictures[picture],
                input,
                &mut self.derivatives[stage],
            );
            let (state, derivatives) = (&self.state, &self.derivatives);
            for_each(&mut self.stage, self.entries, |n, out| {
                let inputs = std::iter::once(&state[n])
                    .chain(derivatives.iter().map(|derivative| &derivative[n]));
                let terms = tables.tableaus[n][stage]
                    .into_iter()
                    .zip(inputs)
                    .filter(|term| term.0 != Complex64::ZERO);
                out.set_combination(&terms.collect::<Vec<_>>());
            });
        }
        std::mem::swap(&mut self.state, &mut self.stage);
        self.absorb(tables, &pictures[2]);
    }

    fn absorb(&mut self, tables: &Tables, picture: &Picture) {
        let Some(survival) = &tables.survival else { return };
        let before = [0, 1].map(|level| self.state[level].trace());
        let blocks = &self.blocks;
        for_each(&mut self.state, self.entries, |n, block| {
            let ([rows, columns], [height, width]) = (blocks[n].levels, block.shape());
            let (mut left, mut turned) =
                (SplitMatrix::zeros(height, width), SplitMatrix::zeros(width, height));
            let mut both = turned.clone();
            left.add_real_product(1.0, &survival[rows], &picture.outside(block, [rows, columns]));
            turned.set_adjoint(&left);
            both.add_real_product(1.0, &survival[columns], &turned);
            block.set_adjoint(&both);
            block.rotate(&picture.enter[rows], Some(&picture.enter[columns]));
        });
        (0..2).for_each(|level| self.absorbed[level] += before[level] - self.state[level].trace());
    }
}

impl<G: Generator> Evolution for Integrator<G> {
    fn step(&mut self, setup: &Setup, segment: &Segment, index: usize) {
        let parts = self.generator.substeps(segment.step);
        let mut steps = vec![segment.step / parts as f64; parts];
        let mut time = segment.start + index as f64 * segment.step;
        if time == 0.0 {
            // The rates build up from zero within the bath's memory time. A step across all of
            // that would leave a first-order error, so the first is cut into doubling pieces.
            let halvings =
                (self.generator.fastest_exponent() * steps[0]).log2().ceil().clamp(0.0, 8.0);
            for _ in 0..halvings as usize {
                steps[0] /= 2.0;
                steps.insert(0, steps[0]);
            }
        }
        for step in steps {
            let tables =
                self.tables.take().filter(|tables| tables.step == step).unwrap_or_else(|| Tables {
                    step,
                    tableaus: self.blocks.iter().map(|block| tableau(block.decay, step)).collect(),
                    survival: setup.system.absorber.as_ref().map(|absorber| {
                        [0, 1].map(|level| {
                            self.levels.absorption(level, absorber, step / (2.0 * self.epsilon))
                        })
                    }),
                });
            self.runge_kutta(&tables, time);
            (self.tables, time) = (Some(tables), time + step);
        }
    }

    fn observe(&mut self, setup: &Setup, request: &Request) -> Observation {
        let picture = self.picture(request.time);
        let rho = [0, 1].map(|level| picture.outside(&self.state[level], [level; 2]));
        let mut seen = self.meter.observe(&self.levels, &rho, request);
        seen.reading.absorbed = self.absorbed;
        if setup.probes.needs_flux() {
            self.generator.derivative(
                &self.levels,
                &picture,
                &self.state,
                &mut self.derivatives[0],
            );
            seen.reading.flux = self.derivatives[0][0].trace();
        }
        seen
    }

    fn state(&mut self) -> Vec<&mut [f64]> {
        let matrices = self.state.iter_mut().chain(self.generator.state());
        matrices.map(SplitMatrix::raw_mut).chain([&mut self.absorbed[..]]).collect()
    }
}
