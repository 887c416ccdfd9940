//! Cubic spline interpolation.

/// The not-a-knot cubic spline, which reproduces cubics and is SciPy's default.
#[derive(Clone, Debug, PartialEq)]
pub struct Spline {
    x: Vec<f64>,
    y: Vec<f64>,
    slopes: Vec<f64>,
}

impl Spline {
    /// `None` unless there are at least four finite points, with `x` strictly ascending.
    pub fn new(x: Vec<f64>, y: Vec<f64>) -> Option<Self> {
        let n = x.len();
        let finite = x.iter().chain(&y).all(|value| value.is_finite());
        if n < 4 || y.len() != n || !finite || !x.is_sorted_by(|a, b| a < b) {
            return None;
        }
        let h: Vec<f64> = x.windows(2).map(|pair| pair[1] - pair[0]).collect();
        let secant: Vec<f64> = (0..n - 1).map(|k| (y[k + 1] - y[k]) / h[k]).collect();
        let end = |outer: usize, inner: usize| {
            let span = h[outer] + h[inner];
            let mixed = (h[outer] + 2.0 * span) * h[inner] * secant[outer];
            (h[inner], span, (mixed + h[outer].powi(2) * secant[inner]) / span)
        };
        // Each row is (below, diagonal, above, right-hand side) of a tridiagonal system.
        let ((first, above, start), (last, below, finish)) = (end(0, 1), end(n - 2, n - 3));
        let mut rows = vec![(0.0, first, above, start)];
        rows.extend((1..n - 1).map(|k| {
            let rhs = 3.0 * (h[k] * secant[k - 1] + h[k - 1] * secant[k]);
            (h[k], 2.0 * (h[k - 1] + h[k]), h[k - 1], rhs)
        }));
        rows.push((below, last, 0.0, finish));
        for k in 1..n {
            let factor = rows[k].0 / rows[k - 1].1;
            rows[k].1 -= factor * rows[k - 1].2;
            rows[k].3 -= factor * rows[k - 1].3;
        }
        let mut slopes = vec![0.0; n + 1];
        for k in (0..n).rev() {
            slopes[k] = (rows[k].3 - rows[k].2 * slopes[k + 1]) / rows[k].1;
        }
        Some(Self { x, y, slopes })
    }

    /// The abscissae.
    pub fn knots(&self) -> &[f64] {
        &self.x
    }

    /// The first and last abscissa.
    pub fn range(&self) -> [f64; 2] {
        [self.x[0], self.x[self.x.len() - 1]]
    }

    /// Whether `at` is in [`Self::range`], give or take the rounding of a unit conversion.
    pub fn covers(&self, at: f64) -> bool {
        let [low, high] = self.range();
        let slack = 1e-9 * (high - low);
        (low - slack..=high + slack).contains(&at)
    }

    /// The value and the derivative; NaN outside the table.
    pub fn value_and_slope(&self, at: f64) -> (f64, f64) {
        if !self.covers(at) {
            return (f64::NAN, f64::NAN);
        }
        let k = self.x.partition_point(|&x| x <= at).clamp(1, self.x.len() - 1) - 1;
        let (h, d) = (self.x[k + 1] - self.x[k], at - self.x[k]);
        let secant = (self.y[k + 1] - self.y[k]) / h;
        let bend = (self.slopes[k] + self.slopes[k + 1] - 2.0 * secant) / h;
        let (quadratic, cubic) = ((secant - self.slopes[k]) / h - bend, bend / h);
        (
            self.y[k] + d * (self.slopes[k] + d * (quadratic + d * cubic)),
            self.slopes[k] + d * (2.0 * quadratic + 3.0 * d * cubic),
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cubics_are_exact_and_nothing_is_extrapolated() {
        for x in [vec![-1.0, 0.2, 0.5, 2.0], vec![-1.0, -0.9, 0.0, 0.3, 1.1, 2.0]] {
            let cubic = |x: f64| 2.0 * x.powi(3) - x * x + 3.0;
            let spline = Spline::new(x.clone(), x.into_iter().map(cubic).collect()).unwrap();
            for at in [-1.0, -0.95, 0.25, 1.9, 2.0] {
                let (value, slope) = spline.value_and_slope(at);
                assert!((value - cubic(at)).abs() < 1e-12);
                assert!((slope - 6.0 * at * at + 2.0 * at).abs() < 1e-11);
            }
            assert!(spline.value_and_slope(2.001).0.is_nan());
        }
    }
}
