//! A random 2×2 matrix at every point, applied to a pair of vectors in one pass.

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
    /// Where the shears are negligible, only the factors are applied.
    active: Vec<bool>,
    coefficients: Table,
}

impl Shears {
    /// A shear this weak moves less of the density in a step than rounding does.
    const NEGLIGIBLE: f64 = 1e-8;

    /// Lays out the coefficients for `lanes`.
    pub fn new(lanes: Lanes, points: &[ShearPoint]) -> Self {
        let matters = |p: &ShearPoint| p.shears.iter().any(|s| s.abs() > Self::NEGLIGIBLE);
        let row = |point: &ShearPoint| {
            let ShearPoint { before, shears: [s0, s1, s2], after: [a, b] } = *point;
            let b = if matters(point) { b } else { b * before };
            [before.re, before.im, s0, s1, s2, a.re, a.im, b.re, b.im]
        };
        Self {
            active: points.iter().map(matters).collect(),
            coefficients: lanes.table(points.iter().flat_map(row)),
        }
    }

    /// Applies the matrices. `z` has three points.
    pub fn apply(&self, [a, b]: &mut [Batch; 2], z: &Batch) {
        dispatch!(z.lanes, |ops| {
            let [z0, z1, z2] = z.view(ops).as_chunks().0[0];
            let pairs = a.view_mut(ops).iter_mut().zip(b.view_mut(ops));
            let inputs = self.coefficients.rows::<_, 9>(ops).iter().zip(&self.active);
            for ((a, b), (c, &active)) in pairs.zip(inputs) {
                let (mut first, mut second) = (*a, *b);
                if active {
                    second = ops.cmul(second, ops.csplat([c[0], c[1]]));
                    first = ops.cfma(ops.rmul(ops.splat(c[2]), z0), second, first);
                    second = ops.cfma(ops.rmul(ops.splat(c[3]), z1), first, second);
                    first = ops.cfma(ops.rmul(ops.splat(c[4]), z2), second, first);
                }
                *a = ops.cmul(first, ops.csplat([c[5], c[6]]));
                *b = ops.cmul(second, ops.csplat([c[7], c[8]]));
            }
        });
    }
}
