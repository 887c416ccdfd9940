//! A random 2×2 matrix at every point, applied to a pair of vectors in one pass.

use num_complex::Complex64;

use crate::ops::{Cx, Ops};
use crate::{Batch, Lanes, Table};

/// The coefficients at one point. With each lane's three numbers `z`, the pair `(a, b)` becomes
///
/// ```text
/// b *= before;  a += z[0] shears[0] b;  b += z[1] shears[1] a;  a += z[2] shears[2] b;
/// a *= after[0];  b *= after[1]
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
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
    /// Whether all points have the same, so that one matrix serves them all.
    is_uniform: bool,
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
            is_uniform: points.iter().all(|point| matters(point) && *point == points[0]),
            active: points.iter().map(matters).collect(),
            coefficients: lanes.table(points.iter().flat_map(row)),
        }
    }

    /// Applies the matrices. `z` has three points.
    pub fn apply(&self, [a, b]: &mut [Batch; 2], z: &Batch) {
        dispatch!(z.lanes, |ops| {
            let (z, coefficients) = (z.view(ops).as_chunks().0[0], self.coefficients.rows(ops));
            let pairs = a.view_mut(ops).iter_mut().zip(b.view_mut(ops));
            if let Some(shared) = coefficients.first().filter(|_| self.is_uniform) {
                let (one, zero) = (ops.complex(Complex64::ONE), ops.czero());
                let of_a = at_point(ops, shared, true, z, [one, zero]);
                let of_b = at_point(ops, shared, true, z, [zero, one]);
                for (a, b) in pairs {
                    (*a, *b) = (
                        ops.cfma(of_b[0], *b, ops.cmul(of_a[0], *a)),
                        ops.cfma(of_b[1], *b, ops.cmul(of_a[1], *a)),
                    );
                }
            } else {
                for ((a, b), (own, &active)) in pairs.zip(coefficients.iter().zip(&self.active)) {
                    [*a, *b] = at_point(ops, own, active, z, [*a, *b]);
                }
            }
        });
    }
}

#[inline(always)]
fn at_point<O: Ops>(
    ops: O,
    c: &[O::Scalar; 9],
    active: bool,
    z: [Cx<O>; 3],
    [mut a, mut b]: [Cx<O>; 2],
) -> [Cx<O>; 2] {
    if active {
        b = ops.cmul(b, ops.csplat([c[0], c[1]]));
        a = ops.cfma(ops.rmul(ops.splat(c[2]), z[0]), b, a);
        b = ops.cfma(ops.rmul(ops.splat(c[3]), z[1]), a, b);
        a = ops.cfma(ops.rmul(ops.splat(c[4]), z[2]), b, a);
    }
    [ops.cmul(a, ops.csplat([c[5], c[6]])), ops.cmul(b, ops.csplat([c[7], c[8]]))]
}
