//! Cubic interpolation that invents no features.
//!
//! On smooth data it is the not-a-knot spline, which reproduces cubics and is SciPy's default.
//! That spline rings beside a step, and swings wildly if two close points disagree. So it is cut
//! where points are that close, and its slopes are limited to what the shape of the data allows.

mod grid;
mod jumps;
mod shape;
mod smoothing;

pub use grid::GridSpline;

fn is_within([low, high]: [f64; 2], at: f64) -> bool {
    let slack = 1e-9 * (high - low);
    (low - slack..=high + slack).contains(&at)
}

/// A function that is a cubic between each two points, with a continuous slope.
#[derive(Clone, Debug, PartialEq)]
pub struct Spline {
    x: Vec<f64>,
    y: Vec<f64>,
    slopes: Vec<f64>,
    jumps: Vec<usize>,
    is_not_a_knot: bool,
}

/// The intervals between consecutive points.
#[derive(Clone, Copy)]
struct Intervals<'a> {
    widths: &'a [f64],
    /// The slope of the straight line across each.
    secants: &'a [f64],
}

impl Intervals<'_> {
    fn len(self) -> usize {
        self.widths.len()
    }

    fn part(self, range: std::ops::Range<usize>) -> Self {
        Self { widths: &self.widths[range.clone()], secants: &self.secants[range] }
    }

    /// Half the second derivative of the parabola through an inner point and its two neighbours.
    fn bend(self, point: usize) -> f64 {
        (self.secants[point] - self.secants[point - 1])
            / (self.widths[point - 1] + self.widths[point])
    }

    /// The slope at each point of the not-a-knot spline, or of the parabola or line through fewer
    /// points.
    fn spline_slopes(self) -> Vec<f64> {
        let (h, secant) = (self.widths, self.secants);
        match self.len() {
            0 => return vec![0.0],
            1 => return vec![secant[0]; 2],
            2 => {
                let bend = self.bend(1);
                return vec![
                    secant[0] - bend * h[0],
                    secant[0] + bend * h[0],
                    secant[1] + bend * h[1],
                ];
            }
            _ => {}
        }
        let n = self.len() + 1;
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
        slopes.truncate(n);
        slopes
    }
}

impl Spline {
    /// `None` unless there are at least four finite points, with `x` strictly ascending.
    pub fn new(x: Vec<f64>, y: Vec<f64>) -> Option<Self> {
        let finite = x.iter().chain(&y).all(|value| value.is_finite());
        if x.len() < 4 || y.len() != x.len() || !finite || !x.is_sorted_by(|a, b| a < b) {
            return None;
        }
        let widths: Vec<f64> = x.windows(2).map(|pair| pair[1] - pair[0]).collect();
        let secants: Vec<f64> =
            y.windows(2).zip(&widths).map(|(pair, h)| (pair[1] - pair[0]) / h).collect();
        let intervals = Intervals { widths: &widths, secants: &secants };
        let jumps = jumps::find(intervals);
        let (mut slopes, mut is_not_a_knot, mut start) = (Vec::new(), jumps.is_empty(), 0);
        for &end in jumps.iter().chain(&[intervals.len()]) {
            let piece = intervals.part(start..end);
            for (point, slope) in piece.spline_slopes().into_iter().enumerate() {
                let limited = shape::limit(piece, point, slope);
                is_not_a_knot &= limited == slope;
                slopes.push(limited);
            }
            start = end + 1;
        }
        slopes.iter().all(|slope| slope.is_finite()).then_some(Self {
            x,
            y,
            slopes,
            jumps,
            is_not_a_knot,
        })
    }

    /// The same curve, moved by a `distance` along the abscissa.
    pub fn moved(&self, distance: f64) -> Self {
        Self { x: self.x.iter().map(|x| x + distance).collect(), ..self.clone() }
    }

    /// The abscissae.
    pub fn knots(&self) -> &[f64] {
        &self.x
    }

    /// The values at the abscissae.
    pub fn values_at_knots(&self) -> &[f64] {
        &self.y
    }

    /// Each `k` for which points `k` and `k + 1` are close together and disagree, so that the
    /// function jumps between them.
    pub fn jumps(&self) -> &[usize] {
        &self.jumps
    }

    /// Whether the data is so smooth that this is the plain not-a-knot spline.
    pub fn is_not_a_knot(&self) -> bool {
        self.is_not_a_knot
    }

    /// The first and last abscissa.
    pub fn range(&self) -> [f64; 2] {
        [self.x[0], self.x[self.x.len() - 1]]
    }

    /// Whether `at` is in [`Self::range`], give or take the rounding of a unit conversion.
    pub fn covers(&self, at: f64) -> bool {
        is_within(self.range(), at)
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
mod tests;
