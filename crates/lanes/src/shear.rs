//! A random 2×2 matrix at every point, applied to a pair of vectors in one pass.

use std::ops::Range;

use num_complex::Complex64;

use crate::ops::Ops;
use crate::{Batch, Lanes, Table};

/// The coefficients at one point. With each lane's three numbers `z`, the pair `(a, b)` becomes
///
/// ```text
/// b *= before;  a += z[0] shears[0] b;  b += z[1] shears[1] a;  a += z[2] shears[2] b;
/// a *= after[0];  b *= after[1]
/// ```
#[derive(Clone, Copy, Debug)]
pub struct ShearPoint {
    /// The first factor on `b`.
    pub before: Complex64,
    /// The strengths of the three shears.
    pub shears: [f64; 3],
    /// The last factors on `a` and `b`.
    pub after: [Complex64; 2],
}

/// The coefficients at all points.
#[derive(Clone, Debug)]
pub struct Shears {
    /// Outside this range the shears are negligible, and only the factors are applied.
    active: Range<usize>,
    full: Table,
    factors_only: Table,
}

impl Shears {
    /// A shear this weak moves 10⁻²⁴ of the density a step.
    const NEGLIGIBLE: f64 = 1e-12;

    /// Lays out the coefficients for `lanes`.
    pub fn new(lanes: Lanes, points: &[ShearPoint]) -> Self {
        let matters = |p: &ShearPoint| p.shears.iter().any(|s| s.abs() > Self::NEGLIGIBLE);
        let start = points.iter().position(matters).unwrap_or(0);
        let end = points.iter().rposition(matters).map_or(0, |last| last + 1);
        let row = |&ShearPoint { before, shears: [s0, s1, s2], after: [a, b] }: &ShearPoint| {
            [before.re, before.im, s0, s1, s2, a.re, a.im, b.re, b.im]
        };
        let factors = points.iter().flat_map(|p| [p.after[0], p.before * p.after[1]]);
        Self {
            active: start..end,
            full: lanes.table(points[start..end].iter().flat_map(row)),
            factors_only: lanes.complex_table(factors),
        }
    }

    /// Applies the matrices. `z` has three points.
    pub fn apply(&self, [a, b]: &mut [Batch; 2], z: &Batch) {
        dispatch!(z.lanes, |ops| {
            let (a, b, z) = (a.view_mut(ops), b.view_mut(ops), z.view(ops));
            let z = [z[0], z[1], z[2]];
            for idle in [0..self.active.start, self.active.end..a.len()] {
                let factors = &self.factors_only.rows::<_, 4>(ops)[idle.clone()];
                for ((a, b), f) in a[idle.clone()].iter_mut().zip(&mut b[idle]).zip(factors) {
                    *a = ops.cmul(*a, ops.csplat([f[0], f[1]]));
                    *b = ops.cmul(*b, ops.csplat([f[2], f[3]]));
                }
            }
            let pairs = a[self.active.clone()].iter_mut().zip(&mut b[self.active.clone()]);
            for ((a, b), c) in pairs.zip(self.full.rows::<_, 9>(ops)) {
                let second = ops.cmul(*b, ops.csplat([c[0], c[1]]));
                let first = ops.cfma(ops.rmul(ops.splat(c[2]), z[0]), second, *a);
                let second = ops.cfma(ops.rmul(ops.splat(c[3]), z[1]), first, second);
                let first = ops.cfma(ops.rmul(ops.splat(c[4]), z[2]), second, first);
                *a = ops.cmul(first, ops.csplat([c[5], c[6]]));
                *b = ops.cmul(second, ops.csplat([c[7], c[8]]));
            }
        });
    }
}
