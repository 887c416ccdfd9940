//! The matrix products of the hierarchy.

use holstein_numerics::SplitMatrix;
use holstein_physics::discrete::{SectorId, Transfer};
use num_complex::Complex64;

use crate::basis::Eigenbasis;
use crate::master::picture::Picture;

/// One thread's matrices for what is needed only for a moment.
#[derive(Default)]
pub(super) struct Scratch {
    sum: SplitMatrix,
    /// It is in the Schrödinger picture.
    outside: SplitMatrix,
    product: SplitMatrix,
}

/// A signed sum of blocks. Each is given by the place in the state of itself or of its adjoint.
#[derive(Default)]
pub(super) struct BlockSum {
    pub direct: Vec<(f64, usize)>,
    pub adjoint: Vec<(f64, usize)>,
}

impl BlockSum {
    pub fn is_empty(&self) -> bool {
        self.direct.is_empty() && self.adjoint.is_empty()
    }

    /// Sets `outside` to the sum, which has this shape, with its rows taken out of the interaction
    /// picture by `leave`.
    fn evaluate(
        &self,
        state: &[SplitMatrix],
        leave: Option<&SplitMatrix>,
        [rows, columns]: [usize; 2],
        scratch: &mut Scratch,
    ) {
        let term = |&(sign, place): &(f64, usize)| (Complex64::from(sign), &state[place]);
        let Scratch { sum, outside, .. } = scratch;
        if let (&[(1.0, place)], [], Some(leave)) = (&self.direct[..], &self.adjoint[..], leave) {
            return outside.reshaped(rows, columns).set_turned(leave, &state[place]);
        }
        if self.adjoint.is_empty() {
            sum.reshaped(rows, columns).set_sum(self.direct.iter().map(term));
        } else {
            outside.reshaped(columns, rows).set_sum(self.adjoint.iter().map(term));
            sum.reshaped(rows, columns).set_adjoint(outside);
            sum.add_sum(self.direct.iter().map(term));
        }
        match leave {
            Some(leave) => outside.reshaped(rows, columns).set_turned(leave, sum),
            None => std::mem::swap(outside, sum),
        }
    }
}

/// A product, and its adjoint for the terms in which V acts from the right. One that no term needs
/// is left empty.
#[derive(Default)]
pub(super) struct Product {
    pub direct: SplitMatrix,
    pub adjoint: SplitMatrix,
}

impl Product {
    fn is_needed(&self) -> bool {
        !(self.direct.is_empty() && self.adjoint.is_empty())
    }

    /// Lets `make` set the product, in `spare` if it is not kept, and brings the adjoint up to
    /// date.
    fn update(&mut self, spare: &mut SplitMatrix, make: impl FnOnce(&mut SplitMatrix)) {
        let [columns, rows] = self.adjoint.shape();
        let direct =
            if self.direct.is_empty() { spare.reshaped(rows, columns) } else { &mut self.direct };
        if !direct.is_empty() {
            make(direct);
        }
        if !self.adjoint.is_empty() {
            self.adjoint.set_adjoint(direct);
        }
    }
}

/// A block `ρ_J` that has blocks above it, stored or not, with the products that involve it.
pub(super) struct Source {
    pub rows: SectorId,
    pub columns: SectorId,
    pub itself: BlockSum,
    pub links: Vec<Link>,
    /// `Σ_j d_j† ρ_{J j}`, which feeds `ρ_J`.
    pub from_above: Product,
}

/// One channel of one transfer out of a source's rows. Above the density matrix, it also stands for
/// the other leads that have the same `d`.
pub(super) struct Link {
    pub transfer: Transfer,
    pub channel: usize,
    /// `Σ_j ρ_{J j}` over its modes.
    pub above: BlockSum,
    /// `d ρ_J`, which feeds the tier above.
    pub upward: Product,
}

/// All that a product is made from.
#[derive(Clone, Copy)]
pub(super) struct Factors<'a> {
    pub basis: &'a Eigenbasis,
    pub picture: &'a Picture,
    pub state: &'a [SplitMatrix],
}

impl Source {
    /// Brings `from_above` up to date.
    pub fn gather(&mut self, factors: Factors, scratch: &mut Scratch) {
        let mut spare = std::mem::take(&mut scratch.product);
        self.from_above.update(&mut spare, |total| {
            let links = self.links.iter().filter(|link| !link.above.is_empty());
            for (index, link) in links.enumerate() {
                link.evaluate_above(factors, total.shape()[1], scratch);
                if index == 0 {
                    link.set_lowered(factors, &scratch.outside, total);
                } else {
                    let [rows, columns] = total.shape();
                    link.set_lowered(
                        factors,
                        &scratch.outside,
                        scratch.sum.reshaped(rows, columns),
                    );
                    total.add_combination(&[(Complex64::ONE, &scratch.sum)]);
                }
            }
        });
        scratch.product = spare;
    }

    /// Brings each link's `upward` up to date.
    pub fn raise(&mut self, Factors { basis, picture, state }: Factors, scratch: &mut Scratch) {
        if !self.links.iter().any(|link| link.upward.is_needed()) {
            return;
        }
        let shape = [self.rows, self.columns].map(|sector| basis.size(sector));
        self.itself.evaluate(state, picture.leaving(self.rows), shape, scratch);
        for Link { transfer, channel, upward, .. } in &mut self.links {
            upward.update(&mut scratch.product, |product| {
                picture.set_coupled(product, basis, (*transfer, *channel), &scratch.outside);
            });
        }
    }

    /// For a block of the density matrix, it gives the rate at which one transfer and its reverse
    /// empty it.
    pub fn loss_by(&self, transfer: Transfer, factors: Factors) -> f64 {
        let (size, mut scratch) = (factors.basis.size(self.rows), Scratch::default());
        let of_link = |link: &Link| {
            link.evaluate_above(factors, size, &mut scratch);
            link.set_lowered(factors, &scratch.outside, scratch.product.reshaped(size, size));
            (0..size).map(|n| scratch.product.get(n, n).im).sum::<f64>()
        };
        -2.0 * self.links.iter().filter(|link| link.transfer == transfer).map(of_link).sum::<f64>()
    }
}

impl Link {
    fn evaluate_above(&self, factors: Factors, columns: usize, scratch: &mut Scratch) {
        self.above.evaluate(
            factors.state,
            factors.picture.leaving(self.transfer.to),
            [factors.basis.size(self.transfer.to), columns],
            scratch,
        );
    }

    /// `out = d† above`, back in the interaction picture.
    fn set_lowered(
        &self,
        Factors { basis, picture, .. }: Factors,
        above: &SplitMatrix,
        out: &mut SplitMatrix,
    ) {
        picture.set_coupled(out, basis, (self.transfer.reverse(), self.channel), above);
    }
}
