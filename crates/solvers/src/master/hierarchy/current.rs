//! The operator I of one lead's current, as it acts on the whole hierarchy.
//!
//! I is the lead's coupling to the molecule, with the sign of the charge that each term brings. Let
//! Q multiply a block by the charge that its indices have brought from that lead. With the terms F
//! in which V acts from the left, and F' in which it acts from the right,
//!
//! ```text
//! (I ρ + ρ I)/2 = [Q, F - F'] ρ/2
//! ```

use holstein_numerics::SplitMatrix;
use holstein_physics::discrete::ReservoirId;
use num_complex::Complex64;

use super::Hierarchy;
use super::source::Factors;
use super::wiring::{Side, Term};
use crate::basis::Eigenbasis;
use crate::master::picture::Picture;

impl Hierarchy<'_> {
    /// `(I ρ + ρ I)/2`, for every block of the `state`.
    pub fn with_current(
        &mut self,
        lead: ReservoirId,
        basis: &Eigenbasis,
        picture: &Picture,
        state: &[SplitMatrix],
    ) -> Vec<SplitMatrix> {
        let leads = self.system.reservoirs.len();
        let charges: Vec<i8> = self.charges.iter().skip(lead.0).step_by(leads).copied().collect();
        let mut result = self.left_less_right(Factors { basis, picture, state });
        // Only half of the blocks are stored, and it is `i Q ρ` whose other half are their
        // adjoints.
        let mut charged = state.to_vec();
        for ((product, block), &charge) in charged.iter_mut().zip(state).zip(&charges) {
            product.set_combination(&[(Complex64::I * f64::from(charge), block)]);
        }
        let of_charged = self.left_less_right(Factors { basis, picture, state: &charged });
        for ((block, other), &charge) in result.iter_mut().zip(&of_charged).zip(&charges) {
            block.raw_mut().iter_mut().for_each(|entry| *entry *= 0.5 * f64::from(charge));
            block.add_combination(&[(0.5 * Complex64::I, other)]);
        }
        result
    }

    /// `(F - F') state`.
    fn left_less_right(&mut self, factors: Factors) -> Vec<SplitMatrix> {
        for source in &mut self.sources {
            source.gather(factors, &mut self.scratch);
            source.raise(factors, &mut self.scratch);
        }
        let signed = |term: &Term| match term.side {
            Side::Left => (term.factor, self.matrix_of(term)),
            Side::Right => (-term.factor, self.matrix_of(term)),
        };
        let mut blocks = factors.state.to_vec();
        for (block, terms) in blocks.iter_mut().zip(&self.terms) {
            block.set_sum(terms.iter().map(signed));
        }
        blocks
    }
}
