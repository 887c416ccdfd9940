//! An operator B times a steady state, on every tier.

use holstein_numerics::SplitMatrix;
use holstein_physics::discrete::{FockSpace, SectorId};
use num_complex::Complex64;
use rustc_hash::FxHashMap;

use super::Hierarchy;
use super::label::{self, Label, Part};
use crate::basis::Elements;
use crate::master::generator::Operand;

/// Which blocks a state has. Without memory, it has the default.
#[derive(Clone, Copy, Default)]
pub(in crate::master) struct Tiers {
    modes_per_spin: usize,
    depth: usize,
}

impl Hierarchy<'_> {
    pub fn tiers(&self) -> Tiers {
        Tiers { modes_per_spin: self.modes_per_spin, depth: self.depth() }
    }
}

impl Tiers {
    /// The blocks of `left B ρ + right ρ B`, which is such an `operand`. `rho` has those that are
    /// stored of a density matrix.
    pub fn excited(
        self,
        electrons: &FockSpace,
        operand: Operand,
        b: &[Elements],
        rho: &[SplitMatrix],
        [left, right]: [f64; 2],
    ) -> Vec<SplitMatrix> {
        let labels = |operand| label::all(electrons, self.modes_per_spin, self.depth, operand);
        let stored: FxHashMap<Label, &SplitMatrix> =
            labels(Operand::Density).into_iter().filter(Label::is_stored).zip(rho).collect();
        let block_of_rho = |label: Label| match stored.get(&label) {
            Some(&block) => (1.0, block.clone()),
            None => (label.mirror().sign, stored[&label.mirror().label].adjoint()),
        };
        let size = |sector: SectorId| rho[sector.0].shape()[0];
        let transposed = Vec::from_iter(b.iter().map(|part| part.matrix.transposed()));
        let of_label = |label: Label| {
            let (rows, columns) = (label.rows, label.columns);
            let alike = Label { part: Part::Hermitian, ..label };
            let mut block = SplitMatrix::zeros(size(rows), size(columns));
            if let Some(part) = b.iter().find(|part| part.rows == rows) {
                let (sign, rho) = block_of_rho(Label { rows: part.columns, ..alike.clone() });
                block.add_real_product(sign * left, &part.matrix, &rho);
            }
            if let Some(place) = b.iter().position(|part| part.columns == columns) {
                // To reach the right side, B passes each of the block's indices.
                let passing = operand.parity().powi(alike.tier() as i32);
                let (sign, rho) = block_of_rho(Label { columns: b[place].rows, ..alike });
                let mut adjoint = SplitMatrix::zeros(size(columns), size(rows));
                adjoint.add_real_product(
                    sign * passing * right,
                    &transposed[place],
                    &rho.adjoint(),
                );
                block.add_combination(&[(Complex64::ONE, &adjoint.adjoint())]);
            }
            block
        };
        labels(operand).into_iter().map(of_label).collect()
    }
}

#[cfg(test)]
impl Hierarchy<'_> {
    /// Gives its terms the signs of the other parity.
    pub fn flip_parity(&mut self) {
        let terms = self.terms.iter_mut().flatten();
        let from_left = terms.filter(|term| matches!(term.side, super::wiring::Side::Left));
        from_left.for_each(|term| term.factor = -term.factor);
    }
}
