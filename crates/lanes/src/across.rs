//! Kernels for one state that is spread over the lanes, with a vector in each. Unlike all the
//! others, these treat the lanes differently, or mix them.

use crate::ops::{Cx, Ops};
use crate::{Batch, PerLane, Table};

/// So many points are worked on together. Their sums fill half the registers of AVX2.
const POINTS: usize = 4;

impl Batch {
    /// Sets each lane to `scale` times a combination of the lanes of the `sources`, which are
    /// counted through one batch after another. Point c of `matrix` has each lane's weight for the
    /// source lane c. Returns `Σ |self[n]|²`.
    pub fn set_mixture(&mut self, scale: f64, matrix: &Self, sources: &[Self]) -> PerLane<f64> {
        dispatch!(self.lanes, |ops| {
            let (scale, matrix, mut norms) = (ops.real(scale), matrix.view(ops), ops.real(0.0));
            let (blocks, rest) = self.view_mut(ops).as_chunks_mut::<POINTS>();
            let first_of_rest = POINTS * blocks.len();
            for (block, out) in blocks.iter_mut().enumerate() {
                let sums = mixture::<_, POINTS>(ops, matrix, sources, POINTS * block);
                for k in 0..POINTS {
                    out[k] = ops.rmul(scale, sums[k]);
                    norms = ops.add(norms, ops.norm_sqr(out[k]));
                }
            }
            for (k, out) in rest.iter_mut().enumerate() {
                *out = ops.rmul(scale, mixture::<_, 1>(ops, matrix, sources, first_of_rest + k)[0]);
                norms = ops.add(norms, ops.norm_sqr(*out));
            }
            ops.unpack(norms)
        })
    }

    /// Multiplies the first `count` lanes of the two batches by a symmetric matrix at each point,
    /// and their other lanes by a factor each. Each point has five complex numbers in the `table`:
    /// the matrix's entries 00, 11 and 01, and the two factors.
    pub fn exchange_with(&mut self, other: &mut Self, count: usize, table: &Table) {
        dispatch!(self.lanes, |ops| {
            let paired = ops.pack(&std::array::from_fn(|lane| f64::from(lane < count)));
            let alone = ops.sub(ops.real(1.0), paired);
            let entries = table.rows::<_, 2>(ops).as_chunks::<5>().0;
            let both = self.view_mut(ops).iter_mut().zip(other.view_mut(ops));
            for ((a, b), &[aa, bb, ab, of_a, of_b]) in both.zip(entries) {
                let aa = ops.rfma(alone, ops.csplat(of_a), ops.rmul(paired, ops.csplat(aa)));
                let bb = ops.rfma(alone, ops.csplat(of_b), ops.rmul(paired, ops.csplat(bb)));
                let ab = ops.rmul(paired, ops.csplat(ab));
                (*a, *b) = (ops.cfma(ab, *b, ops.cmul(aa, *a)), ops.cfma(ab, *a, ops.cmul(bb, *b)));
            }
        });
    }
}

/// At each point, it gives `Σ |amplitude|²` over all the lanes of some `batches`.
pub fn densities(batches: &[&Batch]) -> Vec<f64> {
    let Some(first) = batches.first() else { return Vec::new() };
    let mut densities = vec![0.0; first.points()];
    dispatch!(first.lanes, |ops| {
        for (point, density) in densities.iter_mut().enumerate() {
            let mut sum = ops.real(0.0);
            for batch in batches {
                sum = ops.add(sum, ops.norm_sqr(batch.view(ops)[point]));
            }
            let (mut lanes, mut width) = (ops.unpack(sum), ops.width());
            while width > 1 {
                width /= 2;
                for lane in 0..width {
                    lanes[lane] += lanes[lane + width];
                }
            }
            *density = lanes[0];
        }
    });
    densities
}

/// The combinations at N points, from the `first` on.
#[inline(always)]
fn mixture<O: Ops, const N: usize>(
    ops: O,
    matrix: &[Cx<O>],
    sources: &[Batch],
    first: usize,
) -> [Cx<O>; N] {
    let (width, mut sums) = (ops.width(), [ops.czero(); N]);
    for (weights, source) in matrix.chunks(width).zip(sources) {
        let scalars: &[O::Scalar] = bytemuck::cast_slice(&source.view(ops)[first..first + N]);
        for (lane, &weight) in (0..width).zip(weights) {
            for k in 0..N {
                let value = [scalars[2 * k * width + lane], scalars[(2 * k + 1) * width + lane]];
                sums[k] = ops.cfma(weight, ops.csplat(value), sums[k]);
            }
        }
    }
    sums
}
