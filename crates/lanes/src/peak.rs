//! A loop that does nothing but arithmetic, for measuring the processor's limit.

use crate::Lanes;
use crate::ops::Ops;

impl Lanes {
    /// Runs `rounds` of independent fused multiply-adds and returns the number of floating-point
    /// operations done, counting two for each.
    pub fn saturate(self, rounds: usize) -> f64 {
        const CHAINS: usize = 12;
        dispatch!(self, |ops| {
            let factor = ops.real(std::hint::black_box(0.5));
            let mut chains = std::hint::black_box([ops.real(1.0); CHAINS]);
            for _ in 0..rounds {
                for chain in &mut chains {
                    *chain = ops.fma(*chain, factor, factor);
                }
            }
            std::hint::black_box(chains);
        });
        2.0 * (CHAINS * self.width()) as f64 * rounds as f64
    }
}
