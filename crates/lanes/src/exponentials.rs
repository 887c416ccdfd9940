//! Factors that are exponentials, with another exponent in each lane.

use num_complex::Complex64;

use crate::ops::Ops;
use crate::{Batch, PerLane, Table};

impl Batch {
    /// `self[n] = first ratioⁿ`.
    pub fn set_powers(&mut self, first: &PerLane<Complex64>, ratio: &PerLane<Complex64>) {
        /// So many products are independent, and hide one another's latency.
        const CHAINS: usize = 4;
        let [first, ratio] = [first, ratio].map(parts);
        dispatch!(self.lanes, |ops| {
            let ratio = [ops.pack(&ratio[0]), ops.pack(&ratio[1])];
            let mut chains = [[ops.pack(&first[0]), ops.pack(&first[1])]; CHAINS];
            let mut leap = ratio;
            for k in 1..CHAINS {
                (chains[k], leap) = (ops.cmul(chains[k - 1], ratio), ops.cmul(leap, ratio));
            }
            let (blocks, rest) = self.view_mut(ops).as_chunks_mut::<CHAINS>();
            for block in blocks {
                *block = chains;
                for chain in &mut chains {
                    *chain = ops.cmul(*chain, leap);
                }
            }
            rest.copy_from_slice(&chains[..rest.len()]);
        });
    }

    /// `self[n] = exp(rate values[n])`, for a real table. It is good to 10⁻⁶ where the exponent is
    /// below `reach` in modulus, and gets worse only gradually beyond that.
    pub fn set_exponentials(&mut self, rate: &PerLane<Complex64>, values: &Table, reach: f64) {
        /// Taylor's series, from its last term to its second.
        const SERIES: [f64; 6] = [1.0 / 720.0, 1.0 / 120.0, 1.0 / 24.0, 1.0 / 6.0, 0.5, 1.0];
        let squarings = (5.0 * reach).log2().ceil().clamp(0.0, 20.0) as i32;
        let rate = parts(&rate.map(|rate| rate / 2f64.powi(squarings)));
        dispatch!(self.lanes, |ops| {
            let (rate, one) = ([ops.pack(&rate[0]), ops.pack(&rate[1])], ops.real(1.0));
            let out = self.view_mut(ops);
            for (out, &value) in out.iter_mut().zip(values.reals(ops)) {
                let (z, mut sum) = (ops.rmul(ops.splat(value), rate), ops.czero());
                for coefficient in SERIES {
                    sum = ops.cmul(z, [ops.add(sum[0], ops.real(coefficient)), sum[1]]);
                }
                *out = [ops.add(sum[0], one), sum[1]];
            }
            for _ in 0..squarings {
                for out in out.iter_mut() {
                    *out = ops.cmul(*out, *out);
                }
            }
        });
    }

    /// `self[n] *= factors[places[n]]`, where each lane has its own factors. Returns
    /// `Σ |self[n]|²`.
    pub fn multiply_by_lane(&mut self, factors: &Self, places: &[u32]) -> PerLane<f64> {
        dispatch!(self.lanes, |ops| {
            let (factors, mut sum) = (factors.view(ops), ops.real(0.0));
            for (value, &place) in self.view_mut(ops).iter_mut().zip(places) {
                *value = ops.cmul(*value, factors[place as usize]);
                sum = ops.add(sum, ops.norm_sqr(*value));
            }
            ops.unpack(sum)
        })
    }
}

fn parts(values: &PerLane<Complex64>) -> [PerLane<f64>; 2] {
    [values.map(|value| value.re), values.map(|value| value.im)]
}
