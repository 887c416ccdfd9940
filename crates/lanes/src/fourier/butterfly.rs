//! Small discrete Fourier transforms, with the sign `exp(-2πi jk/R)`, held in registers.

use std::f64::consts::FRAC_1_SQRT_2;

use num_complex::Complex64;

use crate::ops::{Cx, Ops};

pub(super) trait Butterfly<const R: usize>: Ops {
    fn forward(self, x: [Cx<Self>; R]) -> [Cx<Self>; R];

    /// Exchanging real and imaginary parts on both sides inverts a transform, at no cost.
    #[inline(always)]
    fn inverse(self, x: [Cx<Self>; R]) -> [Cx<Self>; R] {
        exchange_parts(self.forward(exchange_parts(x)))
    }
}

#[inline(always)]
fn exchange_parts<V: Copy, const R: usize>(mut x: [[V; 2]; R]) -> [[V; 2]; R] {
    for value in &mut x {
        *value = [value[1], value[0]];
    }
    x
}

/// `a - i b` and `a + i b`.
#[inline(always)]
fn quarter_turns<O: Ops>(ops: O, a: Cx<O>, b: Cx<O>) -> [Cx<O>; 2] {
    [[ops.add(a[0], b[1]), ops.sub(a[1], b[0])], [ops.sub(a[0], b[1]), ops.add(a[1], b[0])]]
}

/// `a + s b` and `a - s b`.
#[inline(always)]
fn scaled_pair<O: Ops>(ops: O, a: Cx<O>, s: f64, b: Cx<O>) -> [Cx<O>; 2] {
    let s = ops.real(s);
    [ops.rfma(s, b, a), [ops.fnma(s, b[0], a[0]), ops.fnma(s, b[1], a[1])]]
}

/// `(1 - i) a`.
#[inline(always)]
fn diagonal<O: Ops>(ops: O, a: Cx<O>) -> Cx<O> {
    [ops.add(a[0], a[1]), ops.sub(a[1], a[0])]
}

impl<O: Ops> Butterfly<2> for O {
    #[inline(always)]
    fn forward(self, [a, b]: [Cx<O>; 2]) -> [Cx<O>; 2] {
        [self.cadd(a, b), self.csub(a, b)]
    }
}

impl<O: Ops> Butterfly<3> for O {
    #[inline(always)]
    fn forward(self, [a, b, c]: [Cx<O>; 3]) -> [Cx<O>; 3] {
        let [sum, difference] = self.forward([b, c]);
        let middle = self.rfma(self.real(-0.5), sum, a);
        let side = self.rmul(self.real(0.866_025_403_784_438_6), difference);
        let [first, second] = quarter_turns(self, middle, side);
        [self.cadd(a, sum), first, second]
    }
}

impl<O: Ops> Butterfly<4> for O {
    #[inline(always)]
    fn forward(self, [a, b, c, d]: [Cx<O>; 4]) -> [Cx<O>; 4] {
        let ([even_sum, even_gap], [odd_sum, odd_gap]) =
            (self.forward([a, c]), self.forward([b, d]));
        let [y0, y2] = self.forward([even_sum, odd_sum]);
        let [y1, y3] = quarter_turns(self, even_gap, odd_gap);
        [y0, y1, y2, y3]
    }
}

impl<O: Ops> Butterfly<5> for O {
    #[inline(always)]
    fn forward(self, [a, b, c, d, e]: [Cx<O>; 5]) -> [Cx<O>; 5] {
        let (cos1, cos2) =
            (self.real(0.309_016_994_374_947_45), self.real(-0.809_016_994_374_947_5));
        let (sin1, sin2) = (0.951_056_516_295_153_5, 0.587_785_252_292_473_1);
        let ([sum1, gap1], [sum2, gap2]) = (self.forward([b, e]), self.forward([c, d]));
        let near = self.rfma(cos2, sum2, self.rfma(cos1, sum1, a));
        let far = self.rfma(cos1, sum2, self.rfma(cos2, sum1, a));
        let near_side = self.rfma(self.real(sin2), gap2, self.rmul(self.real(sin1), gap1));
        let far_side = self.rfma(self.real(-sin1), gap2, self.rmul(self.real(sin2), gap1));
        let ([y1, y4], [y2, y3]) =
            (quarter_turns(self, near, near_side), quarter_turns(self, far, far_side));
        [self.cadd(a, self.cadd(sum1, sum2)), y1, y2, y3, y4]
    }
}

impl<O: Ops> Butterfly<8> for O {
    #[inline(always)]
    fn forward(self, x: [Cx<O>; 8]) -> [Cx<O>; 8] {
        let even = self.forward([x[0], x[2], x[4], x[6]]);
        let odd = self.forward([x[1], x[3], x[5], x[7]]);
        let [y0, y4] = self.forward([even[0], odd[0]]);
        let [y1, y5] = scaled_pair(self, even[1], FRAC_1_SQRT_2, diagonal(self, odd[1]));
        let [y2, y6] = quarter_turns(self, even[2], odd[2]);
        let opposite = [self.sub(odd[3][0], odd[3][1]), self.add(odd[3][0], odd[3][1])];
        let [y7, y3] = scaled_pair(self, even[3], FRAC_1_SQRT_2, opposite);
        [y0, y1, y2, y3, y4, y5, y6, y7]
    }
}

impl<O: Ops> Butterfly<16> for O {
    #[inline(always)]
    fn forward(self, x: [Cx<O>; 16]) -> [Cx<O>; 16] {
        const COS: f64 = 0.923_879_532_511_286_7;
        const SIN: f64 = 0.382_683_432_365_089_8;
        let (one, three) = (Complex64::new(COS, -SIN), Complex64::new(SIN, -COS));
        let (two, six) = (Complex64::new(1.0, -1.0), Complex64::new(-1.0, -1.0));
        let (two, six) = (self.complex(two * FRAC_1_SQRT_2), self.complex(six * FRAC_1_SQRT_2));
        let (nine, one, three) = (self.complex(-one), self.complex(one), self.complex(three));
        let a = self.forward([x[0], x[4], x[8], x[12]]);
        let b = self.forward([x[1], x[5], x[9], x[13]]);
        let c = self.forward([x[2], x[6], x[10], x[14]]);
        let d = self.forward([x[3], x[7], x[11], x[15]]);
        let [y0, y4, y8, y12] = self.forward([a[0], b[0], c[0], d[0]]);
        let [y1, y5, y9, y13] = self.forward([
            a[1],
            self.cmul(b[1], one),
            self.cmul(c[1], two),
            self.cmul(d[1], three),
        ]);
        let turned = [c[2][1], self.sub(self.real(0.0), c[2][0])];
        let [y2, y6, y10, y14] =
            self.forward([a[2], self.cmul(b[2], two), turned, self.cmul(d[2], six)]);
        let [y3, y7, y11, y15] = self.forward([
            a[3],
            self.cmul(b[3], three),
            self.cmul(c[3], six),
            self.cmul(d[3], nine),
        ]);
        [y0, y1, y2, y3, y4, y5, y6, y7, y8, y9, y10, y11, y12, y13, y14, y15]
    }
}
