//! The distribution of an observable over trajectories.

/// Values in ascending order, each with its probability.
#[derive(Clone, Debug)]
pub struct Distribution(Vec<(f64, f64)>);

/// Moments of a distribution. Those that a constant does not have are NaN.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Shape {
    /// The mean.
    pub mean: f64,
    /// The standard deviation, with Bessel's correction for the effective sample size.
    pub std: f64,
    /// The third standardised moment.
    pub skewness: f64,
    /// The fourth standardised moment, less 3.
    pub excess_kurtosis: f64,
    /// The effective sample size.
    pub ess: f64,
    /// The Jarque-Bera statistic at that size.
    pub jarque_bera: f64,
    /// The chance that a large Gaussian sample looks less Gaussian by that statistic.
    pub normality_p: f64,
}

impl Distribution {
    /// Makes it from values, each with the logarithm of its weight. Without any, every number is
    /// NaN.
    pub fn new(samples: impl IntoIterator<Item = (f64, f64)>) -> Self {
        let mut samples: Vec<_> = samples.into_iter().collect();
        let shift = samples.iter().map(|sample| sample.1).fold(f64::MIN, f64::max);
        samples.iter_mut().for_each(|sample| sample.1 = (sample.1 - shift).exp());
        let total: f64 = samples.iter().map(|sample| sample.1).sum();
        samples.iter_mut().for_each(|sample| sample.1 /= total);
        samples.sort_by(|a, b| a.0.total_cmp(&b.0));
        Self(samples)
    }

    fn range(&self) -> [f64; 2] {
        [self.0.first(), self.0.last()].map(|sample| sample.map_or(f64::NAN, |sample| sample.0))
    }

    fn is_constant(&self) -> bool {
        let [low, high] = self.range();
        high - low <= 1e-12 * low.abs().max(high.abs()) + 1e-150
    }

    /// The moments.
    pub fn shape(&self) -> Shape {
        let [origin, _] = self.range();
        let mean = origin + self.0.iter().map(|(value, p)| p * (value - origin)).sum::<f64>();
        let moment = |order: i32| {
            self.0.iter().map(|(value, p)| p * (value - mean).powi(order)).sum::<f64>()
        };
        let squares: f64 = self.0.iter().map(|(_, p)| p * p).sum();
        let ess = if self.0.is_empty() { f64::NAN } else { squares.recip() };
        let variance = if self.is_constant() { f64::NAN } else { moment(2) };
        let (skewness, excess_kurtosis) =
            (moment(3) / variance.powf(1.5), moment(4) / variance.powi(2) - 3.0);
        let jarque_bera = ess / 6.0 * (skewness.powi(2) + excess_kurtosis.powi(2) / 4.0);
        let std = (moment(2) * ess / (ess - 1.0)).sqrt();
        Shape {
            mean,
            std,
            skewness,
            excess_kurtosis,
            ess,
            jarque_bera,
            normality_p: (-jarque_bera / 2.0).exp(),
        }
    }

    /// The smallest value with at least `probability` at or below it.
    pub fn quantile(&self, probability: f64) -> f64 {
        let mut below = 0.0;
        let reached = self.0.iter().find(|(_, p)| {
            below += p;
            below >= probability - 1e-12
        });
        reached.map_or(self.range()[1], |sample| sample.0)
    }

    /// The edges of `bins` equal bins that hold every value, and the probability and count in each.
    /// Both are empty if `bins` is 0, or too large for the memory.
    pub fn histogram(&self, bins: usize) -> (Vec<f64>, Vec<(f64, u64)>) {
        let mut contents = Vec::new();
        if bins == 0 || contents.try_reserve_exact(bins).is_err() {
            return (Vec::new(), contents);
        }
        let [low, high] = self.range();
        let pad = if self.is_constant() { 0.5 * low.abs().max(1.0) } else { 0.0 };
        let (low, width) = (low - pad, (high - low + 2.0 * pad) / bins as f64);
        contents.resize(bins, (0.0, 0));
        for &(value, probability) in &self.0 {
            let value = if self.is_constant() { high } else { value };
            let bin = &mut contents[(((value - low) / width) as usize).min(bins - 1)];
            *bin = (bin.0 + probability, bin.1 + 1);
        }
        ((0..=bins).map(|k| low + k as f64 * width).collect(), contents)
    }

    /// The standard error of each probability among the `contents` of a
    /// [histogram](Self::histogram).
    #[doc(hidden)]
    pub fn stderrs(&self, contents: &[(f64, u64)]) -> Vec<f64> {
        let mut squares = self.0.iter().map(|(_, weight)| weight * weight);
        let all: f64 = squares.clone().sum();
        let stderr = |&(probability, count): &(f64, u64)| {
            let inside: f64 = squares.by_ref().take(count as usize).sum();
            let outside = (all - inside).max(0.0);
            (inside * (1.0 - probability).powi(2) + outside * probability.powi(2)).sqrt()
        };
        contents.iter().map(stderr).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn weights_turn_a_uniform_sample_into_an_exponential_one() {
        let values = (0..40_000).map(|k| (f64::from(k) + 0.5) / 1000.0);
        let exponential = Distribution::new(values.map(|x| (x, 900.0 - x)));
        let shape = exponential.shape();
        for (got, expected) in [
            (shape.mean, 1.0),
            (shape.std, 1.0),
            (shape.skewness, 2.0),
            (shape.excess_kurtosis, 6.0),
        ] {
            assert!((got - expected).abs() < 1e-3, "{shape:?}");
        }
        assert!(shape.normality_p < 1e-100 && (shape.ess - 2000.0).abs() < 1.0);
        assert!((exponential.quantile(0.5) - 2f64.ln()).abs() < 1e-3);
        let (edges, contents) = exponential.histogram(40);
        assert_eq!((edges.len(), contents[0].1), (41, 1000));
        assert!((contents[0].0 - (1.0 - (-1f64).exp())).abs() < 1e-3);
    }

    #[test]
    fn the_error_of_a_bin_is_the_scatter_between_weighted_samples() {
        let mut state = 1u64;
        let mut uniform = || {
            state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
            (state >> 11) as f64 / (1u64 << 53) as f64
        };
        let first_bin = |_| {
            let sample = Distribution::new((0..500).map(|_| (uniform(), 4.0 * uniform())));
            let contents = sample.histogram(4).1;
            (contents[0].0, sample.stderrs(&contents)[0])
        };
        let bins = Vec::from_iter((0..2000).map(first_bin));
        let scatter: f64 = bins.iter().map(|(probability, _)| (probability - 0.25).powi(2)).sum();
        let claimed: f64 = bins.iter().map(|(_, stderr)| stderr * stderr).sum();
        assert!((scatter / claimed - 1.0).abs() < 0.1, "{}", scatter / claimed);
    }

    #[test]
    fn a_constant_has_no_shape_but_a_histogram() {
        let constant = Distribution::new([(1.0, 0.0), (1.0 + 1e-15, 0.0)]);
        assert!(constant.shape().skewness.is_nan());
        assert!(constant.histogram(4).1.contains(&(1.0, 2)));
    }
}
