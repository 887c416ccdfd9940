//! Fits the Fourier transform of a function with a short sum of decaying exponentials.
//!
//! If `c(t) = Σ w exp(i p t)`, its Stieltjes transform is the rational function `Σ w / (z - p)`.
//! That is fitted by the AAA algorithm (Nakatsukasa, Sète and Trefethen, 2018) on a line
//! `1/horizon` below the real axis, which hides the detail that only later times would reveal.
//! Unlike Prony's method on time samples, the cost then hardly grows with the horizon.

use num_complex::Complex64;

use crate::decompose::{eigenvalues, least_squares};
use crate::{Matrix, Panels, largest};

const MAX_TERMS: usize = 90;
const MAX_CHECKED_TIMES: f64 = 2e5;

/// `component[c](t) ≈ Σ_j weights[(j, c)] exp(i poles[j] t)`.
#[derive(Clone, Debug)]
pub struct ExponentialFit {
    /// In the upper half plane.
    pub poles: Vec<Complex64>,
    /// A row for each pole and a column for each component.
    pub weights: Matrix<Complex64>,
    /// The larger of the errors in time, on `[0, horizon]`, and in frequency, each relative to
    /// the largest value there.
    pub error: f64,
}

/// The Stieltjes transform at the points where it is fitted.
struct Samples {
    z: Vec<Complex64>,
    values: Vec<Vec<Complex64>>,
    /// The inverse of the error allowed at each point, for a tolerance of 1.
    importance: Vec<f64>,
}

/// The first fit that meets `tolerance`, or else the best that was found. `edges` are the points
/// where `function` jumps, which give `c(t)` oscillating tails.
pub fn fit_exponentials(
    function: &Panels,
    edges: &[f64],
    horizon: f64,
    tolerance: f64,
) -> ExponentialFit {
    let size = largest(function.fourier(0.0).iter().map(|value| value.norm()));
    let empty = Matrix::from_fn(0, 0, |_, _| Complex64::ZERO);
    let mut best =
        ExponentialFit { poles: Vec::new(), weights: empty, error: f64::from(size > 0.0) };
    if size == 0.0 {
        return best;
    }
    let samples = Samples::new(function, edges, horizon, size, tolerance);
    let exact: Vec<_> =
        check_times(&samples, edges, horizon).map(|t| (t, function.fourier(t))).collect();
    let mut support = Vec::new();
    let mut errors = samples.errors(|_, _| Complex64::ZERO);
    while support.len() < MAX_TERMS.min(samples.z.len() / 2) && best.error > tolerance {
        let unused = errors.iter().copied().enumerate().filter(|(n, _)| !support.contains(n));
        support.extend(first_of_largest(unused.collect()).map(|(n, _)| n));
        let barycentric = samples.barycentric_weights(&support);
        errors = samples.errors(|n, c| samples.barycentric_value(&support, &barycentric, n, c));
        if largest(errors.iter().copied()) > (10.0 * tolerance).max(1e-7) {
            continue;
        }
        let Some(mut fit) = samples.partial_fractions(&support, &barycentric) else { continue };
        if fit.error < best.error {
            fit.error = fit.error.max(fit.time_error(&exact) / size);
        }
        if fit.error < best.error {
            best = fit;
        }
    }
    best
}

/// A symmetric band gives ties. If rounding broke them, the fit would depend on the units and the processor.
fn first_of_largest<T>(scored: Vec<(T, f64)>) -> Option<(T, f64)> {
    let most = largest(scored.iter().map(|item| item.1));
    scored.into_iter().find(|item| item.1.total_cmp(&(0.999 * most)).is_ge())
}

/// Times spaced by ratios, to see every decay, and evenly, to see the edges beat.
fn check_times(samples: &Samples, edges: &[f64], horizon: f64) -> impl Iterator<Item = f64> {
    let span = |low: f64, high: f64| high - low;
    let beat = edges.first().zip(edges.last()).map_or(0.0, |(&low, &high)| span(low, high));
    let count = (beat * horizon).clamp(64.0, MAX_CHECKED_TIMES) as usize;
    let shortest = 1.0 / span(samples.z[0].re, samples.z[samples.z.len() - 1].re);
    let by_ratio = std::iter::successors(Some(horizon), |t| Some(t / 1.15));
    let even = (0..count).map(move |n| horizon * n as f64 / count as f64);
    by_ratio.take_while(move |&t| t > shortest).take(2000).chain(even)
}

impl ExponentialFit {
    fn combine(&self, component: usize, term: impl Fn(Complex64) -> Complex64) -> Complex64 {
        self.poles.iter().zip(self.weights.column(component)).map(|(&p, w)| w * term(p)).sum()
    }

    fn time_error(&self, exact: &[(f64, Vec<Complex64>)]) -> f64 {
        largest(exact.iter().flat_map(|(t, values)| {
            let fitted = move |c| self.combine(c, |pole| (Complex64::I * pole * t).exp());
            values.iter().enumerate().map(move |(c, value)| (value - fitted(c)).norm())
        }))
    }
}

impl Samples {
    fn new(function: &Panels, edges: &[f64], horizon: f64, size: f64, tolerance: f64) -> Self {
        let depth = 1.0 / horizon;
        let panels = function.panels();
        let strength = |x: f64| {
            largest(function.stieltjes(Complex64::new(x, -depth)).iter().map(|v| v.norm()))
        };
        let middles = panels
            .iter()
            .step_by(panels.len().div_ceil(200))
            .map(|p| (p.middle, strength(p.middle)));
        let (centre, peak) = first_of_largest(middles.collect()).unwrap_or((0.0, 1.0));
        let outermost = largest(edges.iter().map(|edge| (edge - centre).abs()));
        let reach = (3.0 * size / peak / tolerance).max(30.0 * outermost).max(1e3 * depth);

        let inside =
            panels.iter().flat_map(|p| [-1.0, -0.5, 0.0, 0.5].map(|u| p.middle + u * p.half));
        let mut x: Vec<f64> = inside.filter(|x| (x - centre).abs() < reach).collect();
        for &origin in edges.iter().chain([&centre]) {
            let distances = std::iter::successors(Some(0.3 * depth), |d| Some(d * 1.35));
            let reach = if origin == centre { reach } else { 2.0 * outermost };
            x.extend(
                distances
                    .take_while(|&d| d < reach)
                    .take(400)
                    .flat_map(|d| [origin - d, origin + d]),
            );
        }
        x.sort_by(f64::total_cmp);
        x.dedup_by(|next, kept| *next - *kept < 0.25 * depth);

        let z: Vec<_> = x.into_iter().map(|x| Complex64::new(x, -depth)).collect();
        // An error δ at distance d from the bulk is an error of about δ d at the time 1/d.
        let importance = z.iter().map(|z| peak.recip().max((z - centre).norm() / size)).collect();
        Self { values: z.iter().map(|&z| function.stieltjes(z)).collect(), z, importance }
    }

    fn components(&self) -> usize {
        self.values[0].len()
    }

    /// The weighted error at each point of `approximation(point, component)`.
    fn errors(&self, approximation: impl Fn(usize, usize) -> Complex64) -> Vec<f64> {
        let error = |n: usize, c: usize| {
            let gap = (self.values[n][c] - approximation(n, c)).norm_sqr().sqrt();
            if gap.is_nan() { f64::INFINITY } else { gap * self.importance[n] }
        };
        (0..self.z.len()).map(|n| largest((0..self.components()).map(|c| error(n, c)))).collect()
    }

    /// The `w` of `r(z) = Σ w f / (z - s) / (1 + Σ w / (z - s))`, which equals `f` at each support
    /// point `s` and vanishes at infinity.
    fn barycentric_weights(&self, support: &[usize]) -> Vec<Complex64> {
        let others = (0..self.z.len()).filter(|n| !support.contains(n));
        let rows: Vec<_> =
            others.flat_map(|n| (0..self.components()).map(move |c| (n, c))).collect();
        let loewner = Matrix::from_fn(rows.len(), support.len(), |row, k| {
            let ((n, c), s) = (rows[row], support[k]);
            self.importance[n] * (self.values[n][c] - self.values[s][c]) / (self.z[n] - self.z[s])
        });
        let rhs = Matrix::from_fn(rows.len(), 1, |row, _| {
            -self.importance[rows[row].0] * self.values[rows[row].0][rows[row].1]
        });
        least_squares(&loewner, &rhs).column(0).to_vec()
    }

    fn barycentric_value(
        &self,
        support: &[usize],
        w: &[Complex64],
        n: usize,
        c: usize,
    ) -> Complex64 {
        let (mut numerator, mut denominator) = (Complex64::ZERO, Complex64::ONE);
        for (&s, w) in support.iter().zip(w) {
            if s == n {
                return self.values[n][c];
            }
            let term = w / (self.z[n] - self.z[s]);
            numerator += term * self.values[s][c];
            denominator += term;
        }
        numerator / denominator
    }

    /// The poles of the barycentric form, made to decay, with weights fitted afresh.
    fn partial_fractions(&self, support: &[usize], w: &[Complex64]) -> Option<ExponentialFit> {
        let companion = Matrix::from_fn(w.len(), w.len(), |row, column| {
            self.z[support[row]] * f64::from(row == column) - w[row]
        });
        let mut poles = eigenvalues(&companion).ok()?;
        poles.iter_mut().for_each(|pole| pole.im = pole.im.abs());
        poles.sort_by(|a, b| a.im.total_cmp(&b.im));
        let points = self.z.len();
        let cauchy = Matrix::from_fn(points, poles.len(), |n, j| {
            self.importance[n] / (self.z[n] - poles[j])
        });
        let rhs = Matrix::from_fn(points, self.components(), |n, c| {
            self.importance[n] * self.values[n][c]
        });
        let mut fit = ExponentialFit { weights: least_squares(&cauchy, &rhs), poles, error: 0.0 };
        fit.error = largest(self.errors(|n, c| fit.combine(c, |pole| (self.z[n] - pole).inv())));
        Some(fit)
    }
}
