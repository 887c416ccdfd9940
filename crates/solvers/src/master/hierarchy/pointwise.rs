//! The terms `F_J + F_J̄†` of the [hierarchy](super) on a grid, where V is diagonal:
//!
//! ```text
//! F_J(x, y) = -i Σ_j d_j†(x) ρ_{J j}(x, y)                                     from above
//!             -i a² Σ_k (-1)^(n - k) w_{j_k} d_{j_k}(x) ρ_{J \ j_k}(x, y)      from below
//! ```
//!
//! The entries `(x, y)` and `(y, x)` of all the blocks therefore feel only each other. So a few
//! such [`Entries`] at a time are taken through a whole Runge-Kutta step, in the processor's cache,
//! and none of its slopes is ever stored for a whole block.

use holstein_numerics::{SplitMatrix, vectorised};
use holstein_physics::discrete::{ByReservoir, ByTransfer, Direction, Transfer};
use num_complex::Complex64;
use rayon::prelude::*;

use super::Hierarchy;
use super::mirrored::{Entries, Places};
use super::source::{BlockSum, Link};
use super::wiring::{Side, Term, Which};
use crate::master::runge_kutta::{Stage, Tableau, WithinStep};

/// A worker fetches so many neighbouring groups of entries at once, to use whole lines of the
/// cache.
const GROUPS_AT_ONCE: usize = 8;
const MOST_WORKERS: usize = 8;

/// What one Runge-Kutta step needs.
pub(in crate::master) struct Substep {
    /// There is one for each block.
    pub tableaus: Vec<Tableau>,
    /// At the start, the middle and the end, this is each channel's V(x) in the interaction
    /// picture.
    pub couplings: [ByTransfer<Vec<Vec<Complex64>>>; 3],
}

/// A hierarchy whose blocks are between the points of a grid.
#[derive(Clone, Copy)]
pub(in crate::master) struct GridExchange<'a>(pub &'a Hierarchy<'a>);

impl GridExchange<'_> {
    /// Takes the `substeps` one after another.
    pub fn advance(self, substeps: &[Substep], state: &mut [SplitMatrix]) {
        let count = MOST_WORKERS.min(2 * rayon::current_num_threads());
        let mut workers: Vec<Worker> = (0..count).map(|_| Worker::new(self.0)).collect();
        for round in Places::covering(state[0].shape()[0]).chunks(GROUPS_AT_ONCE * count) {
            let shares = workers.par_iter_mut().zip(round.par_chunks(GROUPS_AT_ONCE));
            shares.for_each(|(worker, places)| {
                worker.fetch(state, places);
                worker.take_substeps(substeps, places);
            });
            for (block, matrix) in state.iter_mut().enumerate() {
                for (group, places) in workers.iter().flat_map(|worker| &worker.groups).zip(round) {
                    group[block].write(matrix, places);
                }
            }
        }
    }

    /// Each reservoir's is `-2 Im tr Σ_j d_j† ρ_j`, over its indices that bring an electron. The
    /// `state` is in the Schrödinger picture, and the `profiles` are the channels' V at its time.
    pub fn currents(
        self,
        profiles: &ByReservoir<Vec<Vec<f64>>>,
        state: &[SplitMatrix],
    ) -> ByReservoir<f64> {
        let Hierarchy { system, sources, .. } = self.0;
        let imaginary_trace = |link: &Link| {
            let v = &profiles[link.transfer.reservoir][link.channel];
            let of_block = |&(sign, place): &(f64, usize)| {
                sign * (0..v.len()).map(|x| v[x] * state[place].get(x, x).im).sum::<f64>()
            };
            let BlockSum { direct, adjoint } = &link.above;
            direct.iter().map(of_block).sum::<f64>() - adjoint.iter().map(of_block).sum::<f64>()
        };
        system.currents(|transfer: Transfer| match transfer.direction {
            Direction::Arriving => {
                let links = sources[transfer.from.0].links.iter();
                let own = links.filter(|link| link.transfer == transfer);
                -2.0 * own.map(imaginary_trace).sum::<f64>()
            }
            // That of the arrival is a net rate already.
            Direction::Leaving => 0.0,
        })
    }
}

/// The memory in which one thread takes some entries through a step.
struct Worker<'a> {
    hierarchy: &'a Hierarchy<'a>,
    /// Each group has the same entries of every block.
    groups: Vec<Vec<Entries>>,
    /// There is one for each block.
    within_step: Vec<WithinStep<Entries>>,
    products: Products,
}

impl<'a> Worker<'a> {
    fn new(hierarchy: &'a Hierarchy) -> Self {
        let (blocks, zero) = (hierarchy.terms.len(), Entries::default());
        Self {
            hierarchy,
            groups: vec![vec![zero; blocks]; GROUPS_AT_ONCE],
            within_step: vec![WithinStep::new(zero); blocks],
            products: Products::new(hierarchy),
        }
    }

    fn fetch(&mut self, state: &[SplitMatrix], places: &[Places]) {
        for (block, matrix) in state.iter().enumerate() {
            for (group, places) in self.groups.iter_mut().zip(places) {
                group[block].read(matrix, places);
            }
        }
    }

    fn take_substeps(&mut self, substeps: &[Substep], places: &[Places]) {
        for (group, places) in places.iter().enumerate() {
            for Substep { tableaus, couplings } in substeps {
                let here = |channels: &Vec<Vec<Complex64>>| {
                    channels.iter().map(|v| Entries::factors_of(v, places)).collect()
                };
                let [start, middle, end] = couplings.each_ref().map(|v| v.map(here));
                self.take_stage(Stage::First, group, &start, tableaus);
                self.take_stage(Stage::Second, group, &middle, tableaus);
                self.take_stage(Stage::Third, group, &middle, tableaus);
                self.take_stage(Stage::Fourth, group, &end, tableaus);
            }
        }
    }

    fn take_stage(&mut self, stage: Stage, group: usize, d: &Couplings, tableaus: &[Tableau]) {
        let Self { hierarchy, groups, within_step, products } = self;
        let rho = &mut groups[group];
        vectorised(
            #[inline(always)]
            || {
                products.update(hierarchy, d, rho);
                for (block, terms) in hierarchy.terms.iter().enumerate() {
                    // A term's factor is its -i, and from below also its sign and its `a² w`.
                    let mut slope = Entries::default();
                    for term in terms {
                        slope.add_scaled(term.factor, products.of(term));
                    }
                    within_step[block].take(stage, &tableaus[block], &slope, &mut rho[block]);
                }
            },
        );
    }
}

/// For each transfer and channel, it holds `d(x)` at the row x of each entry.
type Couplings = ByTransfer<Vec<Entries>>;

/// A product, and its adjoint for the terms in which V acts from the right.
#[derive(Clone, Copy, Default)]
struct Product {
    direct: Entries,
    adjoint: Entries,
}

impl Product {
    #[inline(always)]
    fn new(direct: Entries) -> Self {
        Self { adjoint: direct.adjoint(), direct }
    }
}

/// The products that involve each [`Source`](super::source::Source) `ρ_J`.
struct Products {
    /// `Σ_j d_j† ρ_{J j}`, which feeds `ρ_J`.
    from_above: Vec<Product>,
    /// For each of its links, it holds `d ρ_J`, which is the term from below of the tier above.
    upward: Vec<Vec<Product>>,
}

impl Products {
    fn new(Hierarchy { sources, .. }: &Hierarchy) -> Self {
        let zeros = |count| vec![Product::default(); count];
        let upward = sources.iter().map(|source| zeros(source.links.len())).collect();
        Self { from_above: zeros(sources.len()), upward }
    }

    #[inline(always)]
    fn update(&mut self, hierarchy: &Hierarchy, d: &Couplings, rho: &[Entries]) {
        for (index, source) in hierarchy.sources.iter().enumerate() {
            let (itself, mut from_above) = (sum(&source.itself, rho), Entries::default());
            for (link, upward) in source.links.iter().zip(&mut self.upward[index]) {
                let Link { transfer, channel, ref above, .. } = *link;
                from_above.add_product(&d[transfer.reverse()][channel], &sum(above, rho));
                let mut raised = Entries::default();
                raised.add_product(&d[transfer][channel], &itself);
                *upward = Product::new(raised);
            }
            self.from_above[index] = Product::new(from_above);
        }
    }

    #[inline(always)]
    fn of(&self, term: &Term) -> &Entries {
        let product = match term.product {
            Which::FromAbove => &self.from_above[term.source as usize],
            Which::Upward(link) => &self.upward[term.source as usize][link as usize],
        };
        match term.side {
            Side::Left => &product.direct,
            Side::Right => &product.adjoint,
        }
    }
}

#[inline(always)]
fn sum(blocks: &BlockSum, rho: &[Entries]) -> Entries {
    let mut sum = Entries::default();
    for &(sign, place) in &blocks.adjoint {
        sum.add_real(sign, &rho[place]);
    }
    sum = sum.adjoint();
    for &(sign, place) in &blocks.direct {
        sum.add_real(sign, &rho[place]);
    }
    sum
}
