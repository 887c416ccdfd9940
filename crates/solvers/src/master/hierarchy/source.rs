//! The matrix products of the hierarchy.

use holstein_numerics::SplitMatrix;
use holstein_physics::discrete::{SectorId, Transfer};
use num_complex::Complex64;

use crate::basis::Eigenbasis;
use crate::master::generator::Picture;

/// A signed sum of blocks. Each is given by the place in the state of itself or of its adjoint.
#[derive(Default)]
pub(super) struct BlockSum {
    pub direct: Vec<(f64, usize)>,
    pub adjoint: Vec<(f64, usize)>,
}

impl BlockSum {
    /// The sum, with its rows taken out of the interaction picture by `leave`.
    fn evaluate(&self, state: &[SplitMatrix], leave: &SplitMatrix, columns: usize) -> SplitMatrix {
        let terms = |parts: &[(f64, usize)]| -> Vec<(Complex64, &SplitMatrix)> {
            parts.iter().map(|&(sign, place)| (sign.into(), &state[place])).collect()
        };
        let rows = leave.shape()[0];
        let mut total = SplitMatrix::zeros(rows, columns);
        if !self.adjoint.is_empty() {
            let mut turned = SplitMatrix::zeros(columns, rows);
            turned.set_combination(&terms(&self.adjoint));
            total.set_adjoint(&turned);
        }
        total.add_combination(&terms(&self.direct));
        total.rotate(leave, None);
        total
    }
}

/// A product, and its adjoint for the terms in which V acts from the right.
pub(super) struct Product {
    pub direct: SplitMatrix,
    pub adjoint: SplitMatrix,
}

impl Product {
    pub fn zeros(rows: usize, columns: usize) -> Self {
        Self {
            direct: SplitMatrix::zeros(rows, columns),
            adjoint: SplitMatrix::zeros(columns, rows),
        }
    }

    /// Takes the rows back into the interaction picture, and brings the adjoint up to date.
    fn finish(&mut self, enter: &SplitMatrix) {
        self.direct.rotate(enter, None);
        self.adjoint.set_adjoint(&self.direct);
    }
}

/// A block `ρ_J` below the top tier, stored or not, with the products that involve it.
pub(super) struct Source {
    pub rows: SectorId,
    pub columns: SectorId,
    pub itself: BlockSum,
    pub links: Vec<Link>,
    /// `Σ_j d_j† ρ_{J j}`, which feeds `ρ_J`.
    pub from_above: Product,
}

/// One channel of one transfer out of a source's rows.
pub(super) struct Link {
    pub transfer: Transfer,
    pub channel: usize,
    /// `Σ_j ρ_{J j}` over the modes of this channel.
    pub above: BlockSum,
    /// `d ρ_J`, which feeds the tier above.
    pub upward: Product,
}

impl Source {
    /// Brings `from_above` up to date.
    pub fn gather(&mut self, basis: &Eigenbasis, picture: &Picture, state: &[SplitMatrix]) {
        self.from_above.direct.clear();
        for link in &self.links {
            link.add_from_above(basis, picture, state, &mut self.from_above.direct);
        }
        self.from_above.finish(&picture.enter[self.rows]);
    }

    /// Brings each link's `upward` up to date.
    pub fn raise(&mut self, basis: &Eigenbasis, picture: &Picture, state: &[SplitMatrix]) {
        let itself =
            self.itself.evaluate(state, &picture.leave[self.rows], basis.size(self.columns));
        for Link { transfer, channel, upward, .. } in &mut self.links {
            upward.direct.clear();
            upward.direct.add_real_product(1.0, &basis.couplings[*transfer][*channel], &itself);
            upward.finish(&picture.enter[transfer.to]);
        }
    }

    /// For a block of the density matrix, the rate at which one transfer and its reverse empty it.
    pub fn loss_by(
        &self,
        transfer: Transfer,
        basis: &Eigenbasis,
        picture: &Picture,
        state: &[SplitMatrix],
    ) -> f64 {
        let size = basis.size(self.rows);
        let mut product = SplitMatrix::zeros(size, size);
        for link in self.links.iter().filter(|link| link.transfer == transfer) {
            link.add_from_above(basis, picture, state, &mut product);
        }
        product.rotate(&picture.enter[self.rows], None);
        -2.0 * (0..size).map(|n| product.get(n, n).im).sum::<f64>()
    }
}

impl Link {
    fn add_from_above(
        &self,
        basis: &Eigenbasis,
        picture: &Picture,
        state: &[SplitMatrix],
        out: &mut SplitMatrix,
    ) {
        let above = self.above.evaluate(state, &picture.leave[self.transfer.to], out.shape()[1]);
        out.add_real_product(1.0, &basis.couplings[self.transfer.reverse()][self.channel], &above);
    }
}
