//! The rate constants into and out of a population, `dP/dt = forward (1 - P) - backward P`.

use holstein_numerics::{Decay, Fitted};
use holstein_physics::units::RATE;
use holstein_physics::{Problem, Quantity};
use holstein_solvers::equation::Algorithm;
use holstein_solvers::{Warning, WarningCode};

use super::curve::Approach;
use crate::numbers::with_error;
use crate::table::{Cell, row};

/// Only the fits of populations have it in their keys.
pub(super) const ALGORITHM: Algorithm = Algorithm { name: "rate_constants", version: 1 };

/// Whether it is the chance of something, and not a number of electrons that may pass 1.
pub(in crate::stages) fn is_population(problem: &Problem, quantity: &Quantity) -> bool {
    match quantity {
        Quantity::Charge => problem.model.levels().len() == 2,
        Quantity::Occupation(names) => {
            let is_site = |name: &String| {
                problem
                    .model
                    .sites
                    .iter()
                    .any(|all| all.spin && all.sites.iter().any(|site| site.name == *name))
            };
            !names.iter().any(is_site)
        }
        _ => quantity.is_probability(),
    }
}

/// Whether what is not in the population is there to enter it. The probability `lost` is not.
pub(super) fn is_closed(approach: &Approach, lost: f64) -> bool {
    lost <= 0.01 * (approach.means[approach.means.len() - 1] - approach.means[0]).abs()
}

pub(super) fn doubt_the_limit(name: &str, limit: f64) -> Option<Warning> {
    (!(0.0..=1.0).contains(&limit)).then(|| {
        WarningCode::UnresolvedRate.warn(format!(
            "{name} is a probability, so the `limit` {limit} makes one of its rate constants \
             negative; give one from 0 to 1, or remove it"
        ))
    })
}

/// Each has its value, its standard error and its numerical error.
pub(super) struct RateConstants {
    forward: [f64; 3],
    backward: [f64; 3],
}

impl RateConstants {
    /// They are NaN without a `fit`.
    pub fn new(approach: &Approach, fit: Option<&Decay>) -> Self {
        let Some(Decay { rate, limit, .. }) = fit else {
            return Self { forward: [f64::NAN; 3], backward: [f64::NAN; 3] };
        };
        // The errors of the rate and of the limit are correlated, so each product is one fitted
        // number.
        let times_rate = |share: f64, sign: f64| {
            let slopes = rate.slopes.iter().zip(&limit.slopes);
            let slopes =
                slopes.map(|(of_rate, of_limit)| share * of_rate + sign * rate.value * of_limit);
            let product = Fitted { value: rate.value * share, slopes: slopes.collect() };
            [product.value, approach.stderr(&product), approach.error(&product)]
        };
        Self {
            forward: times_rate(limit.value, 1.0),
            backward: times_rate(1.0 - limit.value, -1.0),
        }
    }

    pub fn columns<'a>(&self) -> impl Iterator<Item = (&'a str, Cell<'a>)> {
        let [forward, forward_stderr, forward_error] = self.forward;
        let [backward, backward_stderr, backward_error] = self.backward;
        row!(forward, forward_stderr, forward_error, backward, backward_stderr, backward_error)
            .into_iter()
    }

    /// What they add to that of the rate.
    pub fn headline(&self) -> String {
        let [forward, backward] = [self.forward, self.backward]
            .map(|[value, stderr, _]| RATE.of(with_error(value, stderr)));
        if self.forward[0].is_nan() {
            String::new()
        } else {
            format!(", forward {forward}, backward {backward}")
        }
    }
}
