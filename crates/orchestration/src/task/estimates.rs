//! The two averages of an ensemble.

use holstein_physics::{Problem, Quantity};
use holstein_solvers::{Estimate, Sums};

use crate::spec::schema::{Vocabulary, word_for};

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Estimator {
    /// Each trajectory counts with its norm. This is the physical expectation value.
    Weighted,
    /// Each trajectory is normalised, and all count alike.
    Unweighted,
}

/// One observable at one time. NaN stands for a value that it does not have.
#[derive(Clone, Copy)]
pub(crate) struct Point {
    pub mean: f64,
    pub stderr: f64,
    /// The effective sample size.
    pub ess: f64,
}

impl Point {
    pub fn deterministic(mean: f64) -> Self {
        Self { mean, stderr: f64::NAN, ess: f64::NAN }
    }
}

impl Estimator {
    pub const WORDS: &Vocabulary<Self> =
        &[("weighted", Self::Weighted), ("unweighted", Self::Unweighted)];

    pub fn word(self) -> &'static str {
        word_for(Self::WORDS, self)
    }

    pub fn estimate(
        self,
        problem: &Problem,
        sums: &Sums,
        output: usize,
        observable: usize,
    ) -> Point {
        let is_norm = matches!(problem.observables[observable].quantity, Quantity::Norm);
        let Estimate { mean, stderr, ess, .. } = match self {
            Self::Weighted if is_norm => sums.unnormalised(output, Some(observable)),
            Self::Weighted => sums.weighted(output, observable),
            Self::Unweighted => sums.unweighted(output, observable),
        };
        // A mean norm beyond the range of a float is null; the samples keep its logarithm.
        let [mean, stderr, ess] =
            [mean, stderr, ess].map(|value| if value.is_finite() { value } else { f64::NAN });
        Point { mean, stderr, ess }
    }
}
