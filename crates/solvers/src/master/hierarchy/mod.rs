//! The fermionic hierarchical equations of motion, of Jin, Zheng and Yan, J. Chem. Phys. 128,
//! 234703 (2008), doi:10.1063/1.2938087.
//!
//! Write the correlation functions as `c(τ) = Σ w exp(-γ τ)`. An index `j` is one of these
//! exponentials with a direction, and `d_j` is V times the operator that moves an electron in that
//! direction. For each list `J = j_1 … j_n` of different indices there is an operator `ρ_J`, and
//! the empty list gives the density matrix.
//!
//! ```text
//! dρ_J/dt = -(i/ε) [h, ρ_J] - (Σ_k γ_{j_k}) ρ_J + F_J + F_J̄†
//!
//! F_J = -i Σ_j d_j† ρ_{J j}  -  i a² Σ_k (-1)^(n - k) w_{j_k} d_{j_k} ρ_{J \ j_k}
//!       from the tier above     from the tier below
//! ```
//!
//! `J̄` is J backwards with every direction reversed, so `ρ_J̄ = ρ_J†`, and only one of the two is
//! stored. Lists longer than the depth are dropped. With several channels, `w d` is a sum over
//! them.
//!
//! An operator that is not Hermitian has all its blocks stored. If its parity is odd, as that of
//! `d† ρ` is, `F_J` changes sign and `F_J̄†` does not.
//!
//! The integrator takes the first two terms. Matrix products are needed only for blocks below the
//! top tier, after summing over j, so the top tier, which is nearly everything, costs only
//! additions.

mod current;
mod excited;
mod label;
mod mirrored;
mod modes;
mod pointwise;
mod pruning;
mod source;
pub(super) mod strips;
mod tiers;
mod wiring;

use std::ops::Range;

use holstein_numerics::SplitMatrix;
use holstein_physics::Invalid;
use holstein_physics::discrete::{
    ByReservoir, BySector, Direction, FockSpace, OpenSystem, SectorId,
};

use super::generator::Operand;
use super::generator::{Block, Generator, for_each_with};
use super::picture::Picture;
use crate::Cost;
use crate::basis::{Eigenbasis, Fits};
use crate::cost::Sizes;
use crate::equation::Algorithm;
pub(super) use excited::Tiers;
use label::{Label, sum_over_stored};
use modes::Modes;
pub(super) use pointwise::{GridExchange, Substep};
use source::{Factors, Scratch, Source};
pub(super) use tiers::Neighbour;
use wiring::{Side, Term, Which, Wiring};

pub(super) const ALGORITHM: Algorithm = Algorithm { name: "hierarchy", version: 3 };

pub(super) struct Hierarchy<'a> {
    system: &'a OpenSystem,
    modes_per_spin: usize,
    auxiliary_blocks: Vec<Block>,
    sources: Vec<Source>,
    /// These are the terms of each stored block.
    terms: Vec<Vec<Term>>,
    /// For each stored block and each reservoir, it holds the charge that the indices have brought.
    charges: Vec<i8>,
    /// For each tier, it holds its stored blocks and its sources.
    tiers: Vec<(Range<usize>, Range<usize>)>,
    /// They are counted in all stored blocks together.
    entries: usize,
    scratch: Scratch,
}

impl<'a> Hierarchy<'a> {
    /// Gives back the frequency of each charge, which has been taken out of the energies of its
    /// states. The integrator takes that part of the motion exactly, like the decay.
    pub fn turning_at(mut self, frequencies: &[f64]) -> Self {
        let of_sector = self.system.molecule.sectors.map(|sector| frequencies[sector.charge]);
        for block in &mut self.auxiliary_blocks {
            block.decay.im += of_sector[block.rows] - of_sector[block.columns];
        }
        self
    }

    /// `sizes` are the numbers of states between which it will make matrix products.
    pub fn new(system: &'a OpenSystem, sizes: &BySector<usize>, fits: &Fits, depth: usize) -> Self {
        Self::acting_on(Operand::Density, system, sizes, fits, depth)
    }

    /// The same for any kind of `operand`.
    pub fn acting_on(
        operand: Operand,
        system: &'a OpenSystem,
        sizes: &BySector<usize>,
        fits: &Fits,
        depth: usize,
    ) -> Self {
        Self::of_labels(operand, system, sizes, fits, depth, |_, _| {})
    }

    /// The same without some deep blocks, which together change no rate by more than `tolerance`
    /// times the highest.
    pub fn pruned(
        system: &'a OpenSystem,
        basis: &Eigenbasis,
        fits: &Fits,
        depth: usize,
        tolerance: f64,
    ) -> Self {
        let prune =
            |labels: &mut _, modes: &Modes| pruning::prune(labels, system, basis, modes, tolerance);
        Self::of_labels(Operand::Density, system, &basis.sizes(), fits, depth, prune)
    }

    /// It has the labels that `prune` leaves.
    fn of_labels(
        operand: Operand,
        system: &'a OpenSystem,
        sizes: &BySector<usize>,
        fits: &Fits,
        depth: usize,
        prune: impl FnOnce(&mut Vec<Label>, &Modes),
    ) -> Self {
        let modes = &Modes::new(system, fits);
        let mut labels = label::all(&system.molecule.electrons, modes.per_spin(), depth, operand);
        prune(&mut labels, modes);
        if operand != Operand::Density {
            // The terms from the right are made from the blocks of the adjoint.
            let below_top = labels.iter().filter(|label| label.tier() < depth);
            labels.extend(Vec::from_iter(below_top.map(|label| label.mirror().label)));
            labels.sort_by_key(Label::tier);
        }
        let stored: Vec<&Label> = labels.iter().filter(|label| label.is_stored()).collect();
        let below_top: Vec<&Label> = labels.iter().filter(|label| label.tier() < depth).collect();
        let stored_below_top = &stored[..stored.partition_point(|label| label.tier() < depth)];
        let wiring = Wiring::new(system, modes, stored_below_top, &below_top);
        let auxiliary = stored.iter().filter(|label| label.tier() > 0);
        let in_tier = |labels: &[&Label], tier: usize| {
            labels.partition_point(|label| label.tier() < tier)
                ..labels.partition_point(|label| label.tier() <= tier)
        };
        let mut sources: Vec<_> = below_top.iter().map(|label| wiring.source(label)).collect();
        let connect = |(place, label): (usize, &&Label)| wiring.connect(label, place, &mut sources);
        let mut terms: Vec<_> = stored.iter().enumerate().map(connect).collect();
        terms.iter_mut().for_each(|terms| terms.retain(|term| !term.vanishes(&sources)));
        for term in terms.iter_mut().flatten().filter(|term| matches!(term.side, Side::Left)) {
            term.factor *= operand.parity();
        }
        terms.iter().flatten().for_each(|term| term.make_room(&mut sources, sizes));
        Self {
            system,
            modes_per_spin: modes.per_spin(),
            tiers: (0..=depth)
                .map(|tier| (in_tier(&stored, tier), in_tier(&below_top, tier)))
                .collect(),
            auxiliary_blocks: auxiliary.map(|label| wiring.block(label)).collect(),
            charges: (stored.iter())
                .flat_map(|label| system.reservoirs.ids().map(|id| wiring.charge_from(id, label)))
                .collect(),
            sources,
            terms,
            scratch: Scratch::default(),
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
        _time: f64,
        basis: &Eigenbasis,
        picture: &Picture,
        state: &[SplitMatrix],
    ) -> ByReservoir<f64> {
        self.system.currents(|transfer| match transfer.direction {
            Direction::Arriving => {
                self.sources[transfer.from.0].loss_by(transfer, Factors { basis, picture, state })
            }
            // That is a net rate already.
            Direction::Leaving => 0.0,
        })
    }

    fn charges(&self, block: usize) -> &[i8] {
        let reservoirs = self.system.reservoirs.len();
        &self.charges[block * reservoirs..][..reservoirs]
    }

    fn auxiliary_blocks(&self) -> &[Block] {
        &self.auxiliary_blocks
    }

    fn derivative(
        &mut self,
        _time: f64,
        basis: &Eigenbasis,
        picture: &Picture,
        state: &[SplitMatrix],
        out: &mut [SplitMatrix],
    ) {
        let factors = Factors { basis, picture, state };
        for_each_with(&mut self.sources, self.entries, &mut self.scratch, |scratch, _, source| {
            source.gather(factors, scratch);
            source.raise(factors, scratch);
        });
        out.iter_mut().enumerate().for_each(|(block, out)| self.auxiliary_derivative(block, out));
    }

    fn auxiliary_derivative(&self, block: usize, out: &mut SplitMatrix) {
        out.set_sum(self.terms[block].iter().map(|term| (term.factor, self.matrix_of(term))));
    }
}

/// The usual needs.
pub(super) fn cost(sizes: &Sizes, depth: usize) -> Cost {
    let electrons = &sizes.electrons;
    let sum = |depth, weight: &dyn Fn(SectorId, SectorId) -> f64| {
        sum_over_stored(electrons, sizes.exponents as usize, depth, weight)
    };
    let bytes = sum(depth, &|rows, columns| sizes.bytes_between(rows, columns));
    let products = |rows, columns| sizes.product_seconds([rows, rows, columns]);
    let ways_out = sizes.metals * electrons.orbitals().min(2 * electrons.spins) as f64;
    let seconds = 6.0 * ways_out * sum(depth - 1, &products)
        + sizes.further_products() * sum(depth, &products);
    // With damping, each direction of a search has the top tier too.
    let copies = if sizes.searches && sizes.damped_axes > 0.0 { 45.0 } else { 5.0 };
    sizes.between_eigenstates(copies * bytes, 5e-10 * bytes + seconds)
}

/// Refuses so many `copies` of a hierarchy if they need over `limit` bytes, when each sector has so
/// many `states`.
pub(super) fn check_memory(
    system: &OpenSystem,
    fits: &Fits,
    states: &BySector<usize>,
    depth: usize,
    copies: f64,
    limit: f64,
) -> Result<(), Invalid> {
    let (electrons, modes) = (&system.molecule.electrons, Modes::new(system, fits).per_spin());
    let matrix = |rows, columns| 16.0 * ((states[rows] * states[columns]) as f64 + 32.0);
    let links = |rows| {
        system.transfers_from(rows).map(|out| system.profiles(out).len() as f64).sum::<f64>()
    };
    let stored =
        |rows, columns| 4.0 * matrix(rows, columns) + 800.0 + 50.0 * depth as f64 * links(rows);
    let of_sources = |rows, columns| 4.0 * (1.0 + links(rows)) * matrix(rows, columns);
    Cost::of_memory(
        copies
            * (sum_over_stored(electrons, modes, depth, stored)
                + sum_over_stored(electrons, modes, depth - 1, of_sources)),
    )
    .fit_in(limit, "lower `depth`, or raise `fit_tolerance` or `truncation`")
}

/// The number of blocks that are stored, with so many modes of each spin.
pub(super) fn count_blocks(electrons: &FockSpace, modes: f64, depth: usize) -> f64 {
    sum_over_stored(electrons, modes as usize, depth, |_, _| 1.0)
}
