//! The whole generator 𝓛 in the Schrödinger picture, and a cheap approximation to its inverse.
//!
//! Each block of the state obeys `dρ/dt = -D ρ + (terms from other blocks)`, where D holds its
//! frequencies and its decay. The top tier of a hierarchy is fed only from below, so it is solved
//! for exactly, and is not among the unknowns, unless damping mixes its entries. The approximate
//! inverse sweeps down the other tiers and up again. At the bottom it takes the populations from
//! the rate equation, and lets each coherence decay on its own.

use holstein_numerics::solution;
use holstein_numerics::{Matrix, RateEquation, SplitMatrix, largest};
use holstein_physics::discrete::{ByReservoir, BySector, SectorId};
use num_complex::Complex64;

use super::regression::Regression;
use crate::basis::{Eigenbasis, HoppingRates};
use crate::master::damping::DampingGenerator;
use crate::master::generator::Operand;
use crate::master::generator::{Block, Generator, Jumps};
use crate::master::hierarchy::Hierarchy;
use crate::master::hierarchy::Neighbour::{Above, Below};
use crate::master::hierarchy::Tiers;
use crate::master::hierarchy::strips::Strips;
use crate::master::picture::Picture;
use crate::setup::Setup;

/// The part of an equation that is neither motion nor decay.
pub(in crate::master) enum Terms<'a> {
    TimeLocal(Box<dyn Jumps + 'a>),
    Hierarchy(Box<Hierarchy<'a>>),
}

impl Terms<'_> {
    fn generator(&self) -> &dyn Generator {
        match self {
            Self::TimeLocal(jumps) => &**jumps,
            Self::Hierarchy(hierarchy) => &**hierarchy,
        }
    }
}

pub(in crate::master) struct Liouvillian<'a> {
    pub(super) basis: Eigenbasis,
    pub(super) terms: Terms<'a>,
    pub(super) operand: Operand,
    /// If there are any, they are the whole hierarchy, and the terms are only its lowest tiers.
    pub(super) strips: Option<Strips>,
    /// It stands in for the terms without memory, unless they act on a density matrix.
    regression: Option<Regression>,
    damping: Option<DampingGenerator>,
    /// So many of the first blocks have populations.
    densities: usize,
    /// So many tiers are among the unknowns.
    tiers: usize,
    pub(super) rate_equation: RateEquation,
    /// Those of that equation, by `(to, from)`.
    hops: Matrix,
    /// At a frequency, this is the inverse that takes the place of that equation.
    oscillating: Option<Matrix<Complex64>>,
    /// The residual at which a search ends.
    pub(super) tolerance: f64,
    /// Those that the blocks have without any reset or frequency.
    own_decays: Vec<Complex64>,
    pub(super) picture: Picture,
    blocks: Vec<Block>,
    /// For each block, what makes it a pure number of about the size of the density
    /// matrix.
    scales: Vec<f64>,
    frequencies: Frequencies,
    /// The same with half of each state's rate of loss.
    broadened: Frequencies,
    /// Every block, and the unknown ones again.
    state: Vec<SplitMatrix>,
    slopes: Vec<SplitMatrix>,
}

impl<'a> Liouvillian<'a> {
    /// The slowest rate at which the metal forgets, if its memory is a part of the state.
    pub(super) fn slowest_memory(&self) -> Option<f64> {
        let Terms::Hierarchy(hierarchy) = &self.terms else { return None };
        hierarchy.auxiliary_blocks().iter().map(|block| block.decay.re).reduce(f64::min)
    }

    /// The `rates` are close to those that the `terms` give.
    pub fn new(
        Setup { system, residual, .. }: &Setup,
        basis: Eigenbasis,
        terms: Terms<'a>,
        operand: Operand,
        rates: &HoppingRates,
    ) -> Self {
        let mut blocks = operand.blocks(&system.molecule.electrons);
        let densities = blocks.iter().filter(|block| block.rows == block.columns).count();
        blocks.extend(terms.generator().auxiliary_blocks());
        let regression = match &terms {
            Terms::TimeLocal(jumps) if operand != Operand::Density => {
                Some(Regression::new(system, &basis, &**jumps, operand))
            }
            Terms::TimeLocal(_) | Terms::Hierarchy(_) => None,
        };
        let mut losses = rates.losses(system, &basis);
        let fastest = Some(largest(losses.iter().flatten().copied()))
            .filter(|&rate| rate > 0.0)
            .unwrap_or(1.0);
        for (losses, states) in losses.iter_mut().zip(basis.sectors.iter()) {
            let Some(relaxation) = &states.relaxation else { continue };
            losses.iter_mut().enumerate().for_each(|(n, loss)| *loss += relaxation.loss(n));
        }
        let damping = DampingGenerator::new(system, &basis, densities);
        let (tiers, scales): (usize, Vec<f64>) = match &terms {
            Terms::TimeLocal(_) => (1, vec![1.0; blocks.len()]),
            Terms::Hierarchy(hierarchy) => {
                let tiers = hierarchy.depth() + usize::from(damping.is_some());
                let of_tier =
                    |tier| hierarchy.blocks_of(tier).map(move |_| fastest.powi(-(tier as i32)));
                (tiers, (0..=hierarchy.depth()).flat_map(of_tier).collect())
            }
        };
        let frequencies = |share_of_loss: f64| {
            Frequencies::new(&basis, &blocks, |sector, n| {
                let frequency = basis.sectors[sector].energies[n] / system.molecule.epsilon;
                Complex64::new(share_of_loss * losses[sector][n].max(1e-30 * fastest), frequency)
            })
        };
        let state: Vec<_> = blocks
            .iter()
            .map(|block| SplitMatrix::zeros(basis.size(block.rows), basis.size(block.columns)))
            .collect();
        let unknown = match &terms {
            Terms::TimeLocal(_) => blocks.len(),
            Terms::Hierarchy(hierarchy) => hierarchy.blocks_of(tiers - 1).end,
        };
        let hops = rates.between_all_states(system, &basis);
        Self {
            rate_equation: RateEquation::new(&hops),
            tolerance: *residual,
            hops,
            oscillating: None,
            own_decays: blocks.iter().map(|block| block.decay).collect(),
            picture: Picture::new(&basis, 0.0),
            frequencies: frequencies(0.0),
            broadened: frequencies(0.5),
            slopes: state[..unknown].to_vec(),
            basis,
            terms,
            operand,
            strips: None,
            regression,
            damping,
            densities,
            tiers,
            blocks,
            scales,
            state,
        }
    }

    /// Leaves the search to some `strips`. Its own hierarchy has the depth 1, and only measures
    /// what they find.
    pub fn on_top_of(mut self, strips: Strips) -> Self {
        (self.slopes, self.strips) = (self.state.clone(), Some(strips));
        self
    }

    /// Makes it `𝓛 - rate`. The approximate inverse puts what is lost back into these
    /// `populations`.
    pub(super) fn reset_at(&mut self, rate: f64, populations: &[f64]) {
        self.decay_at(rate.into());
        let with_resets = |to: usize, from| self.hops[(to, from)] + rate * populations[to];
        let size = populations.len();
        self.rate_equation = RateEquation::new(&Matrix::from_fn(size, size, with_resets));
    }

    /// Makes it `𝓛 + i frequency`, for operators without a trace.
    pub(super) fn oscillate_at(&mut self, frequency: f64) {
        self.decay_at(-Complex64::I * frequency);
        if self.densities == 0 {
            return;
        }
        let size = self.hops.rows();
        let loss = |from: usize| self.hops.column(from).iter().sum::<f64>();
        let fastest = largest((0..size).map(loss)).max(frequency.abs()).max(1e-100);
        let entry = |to: usize, from: usize| {
            // A trace never decays. Letting it do so changes nothing else, and gives an inverse at
            // the frequency 0.
            let gain = self.hops[(to, from)] - fastest / size as f64;
            let own = Complex64::new(loss(from) + 1e-14 * fastest, -frequency);
            f64::from(to == from) * own - gain
        };
        let unit = Matrix::from_fn(size, size, |a, b| f64::from(a == b).into());
        self.oscillating = Some(solution(&Matrix::from_fn(size, size, entry), unit));
    }

    /// Lets every block decay at this further `rate`.
    fn decay_at(&mut self, rate: Complex64) {
        self.blocks
            .iter_mut()
            .zip(&self.own_decays)
            .for_each(|(block, own)| block.decay = own + rate);
    }

    pub(super) fn tiers(&self) -> Tiers {
        match &self.terms {
            Terms::TimeLocal(_) => Tiers::default(),
            Terms::Hierarchy(hierarchy) => hierarchy.tiers(),
        }
    }

    /// The entries of the unknown blocks in a `vector`, without their padding.
    pub(super) fn entries_of(&mut self, mut vector: &[f64]) -> Vec<Complex64> {
        for block in &mut self.slopes {
            let own = vector.split_off(..block.raw().len()).unwrap_or_default();
            block.raw_mut().copy_from_slice(own);
        }
        self.slopes.iter().flat_map(SplitMatrix::entries).collect()
    }

    /// The reverse of that. Entries that are left out at the end are zero.
    pub(super) fn vector_with(&mut self, entries: &[Complex64]) -> Vec<f64> {
        let (mut entries, mut vector) = (entries.iter(), Vec::with_capacity(self.size()));
        for block in &mut self.slopes {
            let [re, im] = block.planes_mut();
            for (re, im) in re.iter_mut().zip(im) {
                Complex64 { re: *re, im: *im } = entries.next().copied().unwrap_or_default();
            }
            vector.extend(block.raw());
        }
        vector
    }

    /// The unknowns as one real vector, with this density matrix and nothing else.
    pub(super) fn vector_of(&mut self, rho: &BySector<SplitMatrix>) -> Vec<f64> {
        self.slopes.iter_mut().for_each(SplitMatrix::clear);
        self.slopes[..rho.len()].clone_from_slice(rho);
        self.packed(&self.slopes)
    }

    /// The number of unknowns.
    pub(super) fn size(&self) -> usize {
        self.slopes.iter().map(|block| block.raw().len()).sum()
    }

    /// The same with the top tier.
    pub(super) fn size_of_all_blocks(&self) -> usize {
        self.state.iter().map(|block| block.raw().len()).sum()
    }

    pub(super) fn packed(&self, blocks: &[SplitMatrix]) -> Vec<f64> {
        let mut vector = Vec::with_capacity(self.size());
        for (block, scale) in blocks[..self.slopes.len()].iter().zip(&self.scales) {
            vector.extend(block.raw().iter().map(|entry| entry * scale));
        }
        vector
    }

    /// Sets the whole state from the unknowns, so that the top tier of `𝓛 state` is the `target`.
    fn load(&mut self, mut vector: &[f64], target: &[SplitMatrix]) {
        for (block, scale) in self.state[..self.slopes.len()].iter_mut().zip(&self.scales) {
            let own = vector.split_off(..block.raw().len()).unwrap_or_default();
            block.raw_mut().iter_mut().zip(own).for_each(|(entry, value)| *entry = value / scale);
        }
        let Self {
            terms: Terms::Hierarchy(hierarchy),
            damping: None,
            strips: None,
            basis,
            picture,
            state,
            blocks,
            frequencies,
            ..
        } = self
        else {
            return;
        };
        let top = hierarchy.depth();
        hierarchy.read(top, Below, basis, picture, state);
        hierarchy.write(top, &[Below], &mut state[hierarchy.blocks_of(top)], |n, block| {
            if let Some(target) = target.get(n) {
                block.add_combination(&[(-Complex64::ONE, target)]);
            }
            divide(block, blocks[n], frequencies)
        });
    }

    /// Every block of a `vector` that has been found for this `target`.
    pub(super) fn all_blocks(
        &mut self,
        vector: &[f64],
        target: &[SplitMatrix],
    ) -> Vec<SplitMatrix> {
        self.load(vector, target);
        self.state.clone()
    }

    /// The entries of those blocks, on the scale that the unknowns have.
    pub(super) fn all_entries(
        &mut self,
        vector: &[f64],
        target: &[SplitMatrix],
    ) -> impl Iterator<Item = Complex64> {
        self.load(vector, target);
        let scaled = self.state.iter().zip(&self.scales);
        scaled.flat_map(|(block, scale)| block.entries().map(move |entry| entry * scale))
    }

    /// The trace of a vector's density matrix.
    pub(super) fn trace(&self, mut vector: &[f64]) -> f64 {
        let of_block = |block: &SplitMatrix| {
            let (size, own) = (block.shape()[0], vector.split_off(..block.raw().len()));
            own.unwrap_or_default().iter().step_by(size + 1).take(size).sum::<f64>()
        };
        self.state[..self.basis.sectors.len()].iter().map(of_block).sum()
    }

    /// The density matrix and the currents of a vector that has been found for this `target`.
    pub(super) fn density_and_currents(
        &mut self,
        vector: &[f64],
        target: &[SplitMatrix],
    ) -> (BySector<SplitMatrix>, ByReservoir<f64>) {
        self.load(vector, target);
        (self.picture.density(&self.state), self.currents_of(&self.state))
    }

    pub(super) fn currents_of(&self, blocks: &[SplitMatrix]) -> ByReservoir<f64> {
        self.terms.generator().currents(0.0, &self.basis, &self.picture, blocks)
    }

    /// The approximate inverse of 𝓛, applied to `𝓛 vector - target`. Blocks that are
    /// left out at the end of the `target` are zero.
    pub(super) fn misfit(&mut self, vector: &[f64], target: &[SplitMatrix]) -> Vec<f64> {
        self.load(vector, target);
        self.find_slopes();
        for (slope, target) in self.slopes.iter_mut().zip(target) {
            slope.add_combination(&[(-Complex64::ONE, target)]);
        }
        self.sweep_down();
        self.invert_density();
        self.sweep_up();
        self.packed(&self.state)
    }

    fn find_slopes(&mut self) {
        let Self { terms, basis, picture, state, slopes, blocks, frequencies, .. } = self;
        match terms {
            Terms::TimeLocal(jumps) => match &self.regression {
                Some(regression) => regression.derivative(&**jumps, basis, state, slopes),
                None => jumps.derivative(0.0, basis, picture, state, slopes),
            },
            Terms::Hierarchy(hierarchy) => {
                for tier in 0..self.tiers {
                    let neighbours = match tier {
                        0 => &[Above][..],
                        _ if tier == hierarchy.depth() => &[Below],
                        _ => &[Above, Below],
                    };
                    neighbours
                        .iter()
                        .for_each(|&from| hierarchy.read(tier, from, basis, picture, state));
                    hierarchy.write(
                        tier,
                        neighbours,
                        &mut slopes[hierarchy.blocks_of(tier)],
                        |_, _| {},
                    );
                }
            }
        }
        self.damping.iter_mut().for_each(|damping| damping.add_to(slopes, blocks, state));
        for ((slope, block), &kind) in slopes.iter_mut().zip(state).zip(&*blocks) {
            block.multiply_by_sums(kind.decay, frequencies.of(kind));
            slope.add_combination(&[(-Complex64::ONE, block)]);
        }
    }

    /// Sets the state to `(terms from above - slopes)/D` tier by tier, and leaves out the division
    /// at the bottom.
    fn sweep_down(&mut self) {
        let Self { terms, basis, picture, state, slopes, blocks, broadened, damping, .. } = self;
        let densities = self.densities;
        let finish = |n: usize, block: &mut SplitMatrix| {
            block.add_combination(&[(-Complex64::ONE, &slopes[n])]);
            if n >= densities {
                roughly_divide(block, n, blocks[n], broadened, damping);
            }
        };
        let Terms::Hierarchy(hierarchy) = terms else {
            return state.iter_mut().enumerate().for_each(|(n, block)| {
                block.clear();
                finish(n, block);
            });
        };
        for tier in (0..self.tiers).rev() {
            let neighbours = if tier + 1 < self.tiers { &[Above][..] } else { &[] };
            neighbours.iter().for_each(|&from| hierarchy.read(tier, from, basis, picture, state));
            hierarchy.write(tier, neighbours, &mut state[hierarchy.blocks_of(tier)], finish);
        }
    }

    fn invert_density(&mut self) {
        let rho = &mut self.state[..self.densities];
        if rho.is_empty() {
            return;
        }
        let diagonals = rho.iter().flat_map(|rho| (0..rho.shape()[0]).map(|n| rho.get(n, n)));
        let populations: Vec<Complex64> = match &self.oscillating {
            Some(inverse) => {
                let sources = Vec::from_iter(diagonals);
                inverse
                    .times(&Matrix::from_fn(sources.len(), 1, |n, _| sources[n]))
                    .entries()
                    .to_vec()
            }
            None => {
                let sources = Vec::from_iter(diagonals.map(|source| -source.re));
                self.rate_equation.solve(&sources).into_iter().map(Complex64::from).collect()
            }
        };
        let mut populations = populations.into_iter();
        for (n, (rho, &block)) in rho.iter_mut().zip(&self.blocks).enumerate() {
            roughly_divide(rho, n, block, &self.broadened, &self.damping);
            (0..rho.shape()[0]).zip(&mut populations).for_each(|(n, p)| rho.set(n, n, p));
        }
    }

    fn sweep_up(&mut self) {
        let Self {
            terms: Terms::Hierarchy(hierarchy),
            basis,
            picture,
            state,
            slopes,
            blocks,
            broadened,
            damping,
            ..
        } = self
        else {
            return;
        };
        for tier in 1..self.tiers {
            let own = hierarchy.blocks_of(tier);
            hierarchy.read(tier, Below, basis, picture, state);
            hierarchy.write(tier, &[Below], &mut slopes[own.clone()], |n, block| {
                roughly_divide(block, n, blocks[n], broadened, damping)
            });
            own.for_each(|n| state[n].add_combination(&[(Complex64::ONE, &slopes[n])]));
        }
    }
}

/// Divides by D.
fn divide(matrix: &mut SplitMatrix, block: Block, frequencies: &Frequencies) {
    matrix.divide_by_sums(block.decay, frequencies.of(block));
}

/// The same for the approximate inverse, and the block of the place `n` in the state.
fn roughly_divide(
    matrix: &mut SplitMatrix,
    n: usize,
    block: Block,
    broadened: &Frequencies,
    damping: &Option<DampingGenerator>,
) {
    match damping {
        Some(damping) => damping.divide(matrix, n, block, broadened.of(block)),
        None => divide(matrix, block, broadened),
    }
}

/// The part of D that depends on the two states, `i (E_m - E_n)/ε`, by the sectors of the rows and
/// of the columns.
struct Frequencies(BySector<BySector<SplitMatrix>>);

impl Frequencies {
    /// It has those that the `blocks` need, given the part of each state.
    fn new(
        basis: &Eigenbasis,
        blocks: &[Block],
        of: impl Fn(SectorId, usize) -> Complex64,
    ) -> Self {
        let mut tables = basis.sectors.map(|_| basis.sectors.map(|_| SplitMatrix::default()));
        for &Block { rows, columns, .. } in blocks {
            if tables[rows][columns].is_empty() {
                let entry = |m, n| of(rows, m) + of(columns, n).conj();
                tables[rows][columns] =
                    SplitMatrix::from_fn(basis.size(rows), basis.size(columns), entry);
            }
        }
        Self(tables)
    }

    fn of(&self, block: Block) -> &SplitMatrix {
        &self.0[block.rows][block.columns]
    }
}
