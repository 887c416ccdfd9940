//! The fermionic hierarchical equations of motion, of Jin, Zheng and Yan, J. Chem. Phys. 128, 234703
//! (2008), doi:10.1063/1.2938087.
//!
//! Write the correlation functions as `c(τ) = Σ w exp(-γ τ)`. An index `j` is one of these exponentials
//! with a direction, and `d_j` is V times the operator that moves an electron in that direction. For
//! each list `J = j_1 … j_n` of different indices there is an operator `ρ_J`, and the empty list gives
//! the density matrix.
//!
//! ```text
//! dρ_J/dt = -(i/ε) [h, ρ_J] - (Σ_k γ_{j_k}) ρ_J + F_J + F_J̄†
//!
//! F_J = -i Σ_j d_j† ρ_{J j}  -  i a² Σ_k (-1)^(n - k) w_{j_k} d_{j_k} ρ_{J \ j_k}
//!       from the tier above     from the tier below
//! ```
//!
//! `J̄` is J backwards with every direction reversed, so `ρ_J̄ = ρ_J†`, and only one of the two is stored.
//! Lists longer than the depth are dropped. With several channels, `w d` is a sum over them.
//!
//! The integrator takes the first two terms. Matrix products are needed only for blocks below the top
//! tier, after summing over j, so the top tier, which is nearly everything, costs only additions.

mod label;
mod modes;
mod pointwise;
mod source;
mod tiers;
mod wiring;

use std::ops::Range;

use holstein_numerics::{SplitMatrix, largest};
use holstein_physics::Invalid;
use holstein_physics::discrete::{ByReservoir, BySector, Direction, OpenSystem};

use super::generator::{Block, Generator, Picture, for_each};
use crate::Cost;
use crate::basis::{Eigenbasis, Fits};
use crate::cost::Sizes;
use crate::equation::Algorithm;
use label::{Label, count_stored};
use modes::Modes;
pub(super) use pointwise::Piece;
use source::Source;
pub(super) use tiers::Neighbour;
use wiring::{Side, Term, Which, Wiring};

pub(super) const ALGORITHM: Algorithm = Algorithm { name: "hierarchy", version: 2 };

pub(super) struct Hierarchy<'a> {
    system: &'a OpenSystem,
    auxiliary_blocks: Vec<Block>,
    sources: Vec<Source>,
    /// For each stored block.
    terms: Vec<Vec<Term>>,
    /// For each tier, its stored blocks and its sources.
    tiers: Vec<(Range<usize>, Range<usize>)>,
    /// In all stored blocks together.
    entries: usize,
}

impl<'a> Hierarchy<'a> {
    /// Lets every block turn with this frequency for each electron that its rows have more than its
    /// columns. The integrator takes that part of the motion exactly, like the decay.
    pub fn turning_at(mut self, frequency: f64) -> Self {
        let charges = charges(self.system);
        for block in &mut self.auxiliary_blocks {
            block.decay.im +=
                frequency * (charges[block.rows] as f64 - charges[block.columns] as f64);
        }
        self
    }

    /// `sizes` are the numbers of states between which it will make matrix products.
    pub fn new(system: &'a OpenSystem, sizes: &BySector<usize>, fits: &Fits, depth: usize) -> Self {
        let modes = Modes::new(system, fits);
        let labels = label::all(&charges(system), modes.len(), depth);
        let stored: Vec<&Label> = labels.iter().filter(|label| label.is_stored()).collect();
        let below_top: Vec<&Label> = labels.iter().filter(|label| label.tier() < depth).collect();
        let wiring = Wiring::new(system, &modes, &stored, &below_top);
        let auxiliary = stored.iter().filter(|label| label.tier() > 0);
        let in_tier = |labels: &[&Label], tier: usize| {
            labels.partition_point(|label| label.tier() < tier)
                ..labels.partition_point(|label| label.tier() <= tier)
        };
        Self {
            system,
            tiers: (0..=depth)
                .map(|tier| (in_tier(&stored, tier), in_tier(&below_top, tier)))
                .collect(),
            auxiliary_blocks: auxiliary.map(|label| wiring.block(label)).collect(),
            sources: below_top.iter().map(|label| wiring.source(label, sizes)).collect(),
            terms: stored.iter().map(|label| wiring.terms(label)).collect(),
            entries: stored.iter().map(|label| sizes[label.rows] * sizes[label.columns]).sum(),
        }
    }

    fn matrix_of(&self, term: &Term) -> &SplitMatrix {
        let source = &self.sources[term.source as usize];
        let product = match term.product {
            Which::FromAbove => &source.from_above,
            Which::Upward(link) => &source.links[link as usize].upward,
        };
        match term.side {
            Side::Left => &product.direct,
            Side::Right => &product.adjoint,
        }
    }
}

impl Generator for Hierarchy<'_> {
    fn currents(
        &self,
        basis: &Eigenbasis,
        picture: &Picture,
        state: &[SplitMatrix],
    ) -> ByReservoir<f64> {
        self.system.currents(|transfer| match transfer.direction {
            Direction::Arriving => {
                self.sources[transfer.from.0].loss_by(transfer, basis, picture, state)
            }
            // That is a net rate already.
            Direction::Leaving => 0.0,
        })
    }

    fn auxiliary_blocks(&self) -> &[Block] {
        &self.auxiliary_blocks
    }

    fn derivative(
        &mut self,
        basis: &Eigenbasis,
        picture: &Picture,
        state: &[SplitMatrix],
        out: &mut [SplitMatrix],
    ) {
        for_each(&mut self.sources, self.entries, |_, source| {
            source.gather(basis, picture, state);
            source.raise(basis, picture, state);
        });
        for_each(out, self.entries, |n, out| {
            let terms = self.terms[n].iter().map(|term| (term.factor, self.matrix_of(term)));
            out.set_combination(&terms.collect::<Vec<_>>());
        });
    }
}

fn charges(system: &OpenSystem) -> BySector<usize> {
    system.molecule.sectors.map(|sector| sector.charge)
}

/// The usual needs of two levels.
pub(super) fn cost(sizes: &Sizes, depth: usize) -> Cost {
    let count = |depth| blocks_of_two_levels(sizes.exponents, depth);
    let (blocks, sources) = (count(depth), 2.0 * count(depth - 1));
    let products = 8.0 * sources + sizes.absorbing_products() * blocks;
    sizes.between_eigenstates(
        7.0 * blocks * sizes.matrix_bytes(),
        1e-9 * blocks * sizes.matrix_bytes() + products * sizes.product_seconds(),
    )
}

/// Refuses a hierarchy that needs over `limit` bytes, if each sector has so many `states`.
pub(super) fn check_memory(
    system: &OpenSystem,
    fits: &Fits,
    states: &BySector<usize>,
    depth: usize,
    limit: f64,
) -> Result<(), Invalid> {
    let (charges, modes) = (charges(system), Modes::new(system, fits).len());
    let (stored, sources) =
        (count_stored(&charges, modes, depth), 2.0 * count_stored(&charges, modes, depth - 1));
    let entries = largest(
        system.arrivals().map(|arrival| (states[arrival.from] * states[arrival.to]) as f64),
    );
    let links = system.reservoirs.iter().map(|reservoir| reservoir.channels() as f64).sum::<f64>();
    let (matrix, bookkeeping) = (16.0 * (entries + 32.0), 800.0 + 50.0 * depth as f64 * links);
    Cost::of_memory(stored * (6.0 * matrix + bookkeeping) + sources * (2.0 + 2.0 * links) * matrix)
        .fit_in(limit, "lower `depth`, or raise `fit_tolerance` or `truncation`")
}

/// The number of blocks that two levels store, with so many modes.
pub(super) fn blocks_of_two_levels(modes: f64, depth: usize) -> f64 {
    count_stored(&[0, 1].into_iter().collect(), modes as usize, depth)
}
