//! Kernels that sum over the points of each lane.

use num_complex::Complex64;

use crate::ops::Ops;
use crate::{Batch, Lanes, PerLane, Table};

impl Batch {
    /// `Σ |self[n]|²`.
    pub fn norms(&self) -> PerLane<f64> {
        dispatch!(self.lanes, |ops| {
            let mut sum = ops.real(0.0);
            for &value in self.view(ops) {
                sum = ops.add(sum, ops.norm_sqr(value));
            }
            ops.unpack(sum)
        })
    }

    /// Hands `report` each label with `Σ weights[n] |self[n]|²` for its real table.
    pub fn weighted_norms<'a>(
        &self,
        tables: impl Iterator<Item = (usize, &'a Table)>,
        mut report: impl FnMut(usize, PerLane<f64>),
    ) {
        /// Sums that share one pass, and hide one another's latency.
        const AT_ONCE: usize = 4;
        let mut tables = tables.peekable();
        while let Some(&(_, first)) = tables.peek() {
            let group = [(); AT_ONCE].map(|()| tables.next());
            let [a, b, c, d] = group.map(|entry| entry.map_or(first, |(_, table)| table));
            let sums = dispatch!(self.lanes, |ops| {
                let values = self.view(ops);
                let weights = [a.reals(ops), b.reals(ops), c.reals(ops), d.reals(ops)];
                let mut sums = [ops.real(0.0); AT_ONCE];
                for (n, &value) in values.iter().enumerate() {
                    let density = ops.norm_sqr(value);
                    for k in 0..AT_ONCE {
                        sums[k] = ops.fma(ops.splat(weights[k][n]), density, sums[k]);
                    }
                }
                [ops.unpack(sums[0]), ops.unpack(sums[1]), ops.unpack(sums[2]), ops.unpack(sums[3])]
            });
            group.into_iter().flatten().zip(sums).for_each(|((label, _), sum)| report(label, sum));
        }
    }

    /// `Σ conj(self[n]) other[n]`.
    pub fn dots(&self, other: &Self) -> PerLane<Complex64> {
        let [re, im] = dispatch!(self.lanes, |ops| {
            let mut sum = ops.czero();
            for (&a, &b) in self.view(ops).iter().zip(other.view(ops)) {
                sum = ops.cadd(sum, ops.conj_mul(a, b));
            }
            [ops.unpack(sum[0]), ops.unpack(sum[1])]
        });
        std::array::from_fn(|lane| Complex64::new(re[lane], im[lane]))
    }
}

/// Real factors, most of which are 1.
#[derive(Clone, Debug)]
pub struct Attenuation {
    /// Where they are not.
    places: Vec<usize>,
    factors: Table,
}

impl Attenuation {
    /// There is one of the `factors` for each point.
    pub fn new(lanes: Lanes, factors: &[f64]) -> Self {
        let places: Vec<_> = (0..factors.len()).filter(|&n| factors[n] != 1.0).collect();
        Self { factors: lanes.table(places.iter().map(|&n| factors[n])), places }
    }

    /// Multiplies by the factors, and returns what that takes from `Σ |batch[n]|²`.
    pub fn apply(&self, batch: &mut Batch) -> PerLane<f64> {
        dispatch!(batch.lanes, |ops| {
            let (values, mut loss) = (batch.view_mut(ops), ops.real(0.0));
            for (&n, &factor) in self.places.iter().zip(self.factors.reals(ops)) {
                let before = ops.norm_sqr(values[n]);
                values[n] = ops.rmul(ops.splat(factor), values[n]);
                loss = ops.add(loss, ops.sub(before, ops.norm_sqr(values[n])));
            }
            ops.unpack(loss)
        })
    }
}

/// Running sums of the density `|a[n]|² + |b[n]|²`, for drawing a point from it.
#[derive(Clone, Debug)]
pub struct Cumulative {
    /// The real part of entry `k` is the sum up to the end of block `k`.
    sums: Batch,
}

impl Cumulative {
    const BLOCK: usize = 8;

    /// Space for vectors of `points` entries.
    pub fn new(lanes: Lanes, points: usize) -> Self {
        Self { sums: lanes.batch(points.div_ceil(Self::BLOCK)) }
    }

    /// Sums the density and returns its totals.
    pub fn sum(&mut self, [a, b]: &[Batch; 2]) -> PerLane<f64> {
        dispatch!(a.lanes, |ops| {
            let blocks = a.view(ops).chunks(Self::BLOCK).zip(b.view(ops).chunks(Self::BLOCK));
            let mut total = ops.real(0.0);
            for (sum, (a, b)) in self.sums.view_mut(ops).iter_mut().zip(blocks) {
                let mut block = ops.real(0.0);
                for (&a, &b) in a.iter().zip(b) {
                    let density = ops.fma(b[1], b[1], ops.fma(b[0], b[0], ops.norm_sqr(a)));
                    block = ops.add(block, density);
                }
                total = ops.add(total, block);
                sum[0] = total;
            }
            ops.unpack(total)
        })
    }

    /// The first point of `lane` at which the sum exceeds `level`, or else the last point.
    #[inline]
    pub fn find(&self, [a, b]: &[Batch; 2], lane: usize, level: f64) -> usize {
        // Branch-free searches: the outcome of each comparison is random.
        let (mut block, mut span) = (0, self.sums.points());
        while span > 1 {
            let half = span / 2;
            block += half * usize::from(self.sums.get(block + half - 1, lane).re <= level);
            span -= half;
        }
        let first = block * Self::BLOCK;
        let mut sum = if block == 0 { 0.0 } else { self.sums.get(block - 1, lane).re };
        let mut found = first;
        for point in first..(first + Self::BLOCK).min(a.points()) - 1 {
            sum += a.get(point, lane).norm_sqr() + b.get(point, lane).norm_sqr();
            found += usize::from(sum <= level);
        }
        found
    }
}
