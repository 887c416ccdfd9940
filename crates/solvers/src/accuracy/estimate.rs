//! The numerical error of a result, by its source, and the verdict on it.

use holstein_numerics::largest;
use holstein_physics::Problem;
use holstein_physics::units::TIME;
use holstein_physics::{Curve, Observable};
use serde::{Deserialize, Serialize};

use super::embedding::{Fault, Settings};
use super::scales::{Span, roundings, scales};
use crate::validity::transport::Reference;
use crate::{Tolerances, Warning, WarningCode};

/// A change beyond this share of an observable's motion no longer follows a power of the step.
pub(super) const ASYMPTOTIC: f64 = 0.2;

/// A setting that causes error, with what it takes to advise another value.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) enum Source {
    Step {
        length: f64,
        order: f64,
    },
    Fit(f64),
    /// The same, where `auto` can choose it.
    FactoredFit(f64),
    Truncation(f64),
    /// This stands for both of those, where they are too small to be worth telling apart.
    Tolerances,
    Depth(usize),
    SinglePrecision,
    /// The number of those that stand for a metal beside classical nuclei.
    Orbitals(usize),
    /// This stands for the modes of `embedded`, with their window and their step.
    Modes {
        fault: Fault,
        better: Option<Settings>,
    },
}

/// They go by time, and then by column. A column is an observable under one estimator.
pub(super) type Sizes = Vec<Vec<f64>>;

/// The error from one source.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Share {
    pub source: Source,
    /// When it was measured. They ascend, and the last holds to the end of the run.
    pub times: Vec<f64>,
    pub sizes: Sizes,
    /// For an ensemble, it holds the standard errors of the sizes.
    pub doubts: Option<Sizes>,
}

/// One number of a result.
#[derive(Clone, Copy)]
pub struct Value {
    pub mean: f64,
    /// NaN if it has none.
    pub stderr: f64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ErrorEstimate {
    pub(super) shares: Vec<Share>,
    /// Each column's values, also between the outputs.
    pub(super) spans: Vec<Span>,
    /// Doubts about the equation itself, or about the absorber.
    pub(super) warnings: Vec<Warning>,
    /// What a better equation gives for the same problem, if the result is to be compared with it.
    pub(super) reference: Option<Reference>,
    /// Whether the fit of a band alone is off by more than is allowed.
    pub(super) has_loose_fit: bool,
    /// The advice to give if a probability turns out negative.
    pub(super) against_negativity: String,
}

/// The part of a sampled error that cannot be chance, given its own standard error. It allows for
/// the largest of some hundreds being picked.
pub(super) fn proven(size: f64, doubt: f64) -> f64 {
    if size > 8.0 * doubt { size } else { (2.0 * (size - 4.0 * doubt)).max(0.0) }
}

impl Share {
    /// The measurements at `time`, or else on both sides of it.
    fn near(&self, time: f64) -> std::ops::Range<usize> {
        let next = self
            .times
            .partition_point(|&known| known < time * (1.0 - 1e-9))
            .min(self.times.len() - 1);
        let is_there = self.times[next] <= time * (1.0 + 1e-9);
        next.saturating_sub(usize::from(!is_there))..next + 1
    }

    fn size(&self, time: f64, column: usize) -> f64 {
        if time == 0.0 && self.times[0] > 0.0 {
            return 0.0;
        }
        largest(self.near(time).map(|index| self.sizes[index][column]))
    }

    fn proven_size(&self, time: f64, column: usize) -> f64 {
        let Some(doubts) = &self.doubts else { return self.size(time, column) };
        largest(
            self.near(time).map(|index| proven(self.sizes[index][column], doubts[index][column])),
        )
    }

    /// The largest proven size over its column's `allowed` error.
    pub fn worst(&self, allowed: &[f64]) -> f64 {
        let doubt = |row: usize, column: usize| {
            self.doubts.as_ref().map_or(0.0, |doubts| doubts[row][column])
        };
        let of_row =
            |(row, sizes): (usize, &Vec<f64>)| {
                largest(
                    sizes.iter().zip(allowed).enumerate().map(|(column, (&size, allowed))| {
                        proven(size, doubt(row, column)) / allowed
                    }),
                )
            };
        largest(self.sizes.iter().enumerate().map(of_row))
    }

    pub fn scaled(mut self, factor: f64) -> Self {
        self.sizes
            .iter_mut()
            .chain(self.doubts.iter_mut().flatten())
            .flatten()
            .for_each(|size| *size *= factor);
        self
    }
}

/// The error that each column may have. The columns go through the observables once for each
/// estimator.
pub(super) fn allowances(problem: &Problem, spans: &[Span], accuracy: f64) -> Vec<f64> {
    let of_estimator = |spans: &[Span]| {
        let scales = scales(problem, spans).into_iter().zip(roundings(problem, spans));
        scales.map(|(scale, rounding)| (accuracy * scale).max(rounding))
    };
    spans.chunks(problem.observables.len()).flat_map(of_estimator).collect()
}

impl Source {
    fn code(self) -> WarningCode {
        if let Self::Modes { fault, .. } = self { fault.code() } else { WarningCode::Inaccurate }
    }

    /// What to change, if the error is `excess` times too large.
    pub(super) fn advice(self, excess: f64) -> String {
        match self {
            Self::Step { length, order } => {
                let shorter = TIME.to_write(length * (0.5 / excess).powf(1.0 / order).min(0.7));
                format!("the step, so set `time.step` to {shorter:.1e} or to `auto`")
            }
            Self::Fit(tolerance) => {
                let tighter = (tolerance * (0.1 / excess)).max(Tolerances::TIGHTEST_FIT);
                format!("the fit of the bath, so set `fit_tolerance` to {tighter:.0e}")
            }
            Self::FactoredFit(tolerance) => {
                let remedy = match Tolerances::is_tightest_fit(tolerance) {
                    true => "the fit of the bath, which can be no closer".into(),
                    false => Self::Fit(tolerance).advice(excess) + " or to `auto`",
                };
                remedy
                    + " (where no fit is close enough, a state may be bound at a band edge or in a \
                       gap, and never settle)"
            }
            Self::Truncation(tolerance) => {
                format!(
                    "the eigenstates that are left out, so set `truncation` to {:.0e}",
                    tolerance * (0.01 / excess)
                )
            }
            Self::Tolerances => "the tolerances, so lower `fit_tolerance` and `truncation`".into(),
            Self::Depth(depth) => {
                format!("the depth of the hierarchy, so set `depth` to {} or to `auto`", depth + 1)
            }
            Self::Orbitals(count) => format!(
                "the number of orbitals, so raise `bath.orbitals.count` to {}, or narrow the band",
                2 * count
            ),
            Self::Modes { fault, better } => fault.advice(better),
            Self::SinglePrecision => {
                "rounding in so long a run, so set `precision` to `double`".into()
            }
        }
    }
}

impl ErrorEstimate {
    /// This is the estimate of a result that is finite, although the runs that should check it are
    /// not.
    pub(super) fn unknown() -> Self {
        let message = "the error could not be estimated, since runs at other steps did not stay \
                       finite; the step is probably too long, so shorten `time.step` or set it to \
                       `auto`";
        Self {
            shares: Vec::new(),
            spans: Vec::new(),
            warnings: vec![WarningCode::Inaccurate.warn(message)],
            reference: None,
            has_loose_fit: false,
            against_negativity: String::new(),
        }
    }

    /// Takes out of a solver's own `warnings` those that only follow from a fault which this has
    /// found. A loose fit heats the nuclei until they fill any space.
    pub fn remove_consequences(&self, warnings: &mut Vec<Warning>) {
        use WarningCode::{Boundary, Heating, Resolution};
        if self.has_loose_fit && warnings.iter().any(|warning| warning.is(Heating)) {
            warnings
                .retain(|own| ![Heating, Resolution, Boundary].iter().any(|&code| own.is(code)));
        }
    }

    /// The estimated absolute error of one column, or NaN if it is unknown.
    pub fn at(&self, time: f64, column: usize) -> f64 {
        if self.spans.is_empty() {
            return f64::NAN;
        }
        self.shares.iter().fold(0.0, |sum, share| sum + share.size(time, column))
    }

    /// The part of that which cannot be the chance of a pilot's few trajectories.
    pub fn proven_at(&self, time: f64, column: usize) -> f64 {
        self.shares.iter().map(|share| share.proven_size(time, column)).sum()
    }

    /// Every reason to doubt the result whose `value(output, column)` this is the error of.
    pub fn warnings(
        &self,
        problem: &Problem,
        accuracy: f64,
        value: impl Fn(usize, usize) -> Value,
    ) -> Vec<Warning> {
        if self.spans.is_empty() {
            return self.warnings.clone();
        }
        let outputs = problem.times.outputs();
        let cells = || {
            (0..outputs.len())
                .flat_map(|output| (0..self.spans.len()).map(move |column| (output, column)))
        };
        let mut spans = self.spans.clone();
        for (output, column) in cells() {
            let Value { mean, stderr } = value(output, column);
            spans[column] = spans[column].include(mean, stderr);
        }
        let allowed = allowances(problem, &spans, accuracy);
        let excess_of = |share: &Share, (output, column): (usize, usize)| {
            share.proven_size(outputs[output], column)
                / allowed[column].max(value(output, column).stderr)
        };
        let excess = |cell| self.shares.iter().map(|share| excess_of(share, cell)).sum::<f64>();
        let worst = cells().map(|cell| (excess(cell), cell)).max_by(|a, b| a.0.total_cmp(&b.0));
        let inaccurate = worst.filter(|(excess, _)| *excess > 1.0).map(|(_, (output, column))| {
            let mut blamed: Vec<_> = (self.shares.iter())
                .map(|share| (largest(cells().map(|cell| excess_of(share, cell))), share.source))
                .collect();
            blamed.sort_by(|a, b| b.0.total_cmp(&a.0));
            let advice: Vec<_> = (blamed.iter().enumerate())
                .filter(|(rank, (excess, _))| *rank == 0 || *excess > 1.0)
                .map(|(_, (excess, source))| source.advice(excess.max(1.0)))
                .collect();
            let time = format!("{:.5e}", outputs[output]).parse().unwrap_or(outputs[output]);
            let when = if problem.times.is_steady() {
                String::new()
            } else {
                format!(" at t = {}", TIME.of(time))
            };
            let observable = &problem.observables[column % problem.observables.len()];
            let powers = observable.quantity.powers();
            let message = format!(
                "the error of {} is about {:.1e}{when}, and `accuracy` allows {:.1e}; it comes \
                 from {}",
                observable.label(),
                powers.of(self.at(outputs[output], column)),
                powers.of(allowed[column]),
                advice.join("; and from "),
            );
            blamed[0].1.code().warn(message)
        });
        let of_equation = self.reference.as_ref().and_then(|reference| {
            reference.warning(problem, &allowed, |output, column| {
                let Value { mean, stderr } = value(output, column);
                (mean, self.at(outputs[output], column) + 4.0 * stderr.max(0.0))
            })
        });
        let negative = self.negative_population(problem, &allowed, value);
        let measured = [inaccurate, of_equation, negative].into_iter().flatten();
        let mut all: Vec<_> = measured.chain(self.warnings.iter().cloned()).collect();
        if problem.has_lofty_repulsion() {
            for warning in all.iter_mut().filter(|warning| {
                warning.is(WarningCode::Inaccurate) || warning.is(WarningCode::Step)
            }) {
                warning.message += "; if a `repulsion` is meant to be infinite, write `inf`";
            }
        }
        all
    }

    /// A probability or a spectrum that is negative, by more than its allowed error and its
    /// numerical error.
    fn negative_population(
        &self,
        problem: &Problem,
        allowed: &[f64],
        value: impl Fn(usize, usize) -> Value,
    ) -> Option<Warning> {
        let mut probabilities =
            problem.observables.iter().enumerate().filter(|(_, Observable { quantity, .. })| {
                quantity.is_probability()
                    || quantity.curve().is_some_and(|own| own != Curve::Absorption)
            });
        probabilities.find_map(|(column, observable)| {
            let means = problem
                .times
                .outputs()
                .iter()
                .enumerate()
                .map(|(output, &time)| (value(output, column), time))
                .map(|(Value { mean, stderr }, time)| (mean + 4.0 * stderr.max(0.0), mean, time));
            let (at_most, lowest, time) = means.min_by(|a, b| a.0.total_cmp(&b.0))?;
            (-at_most > allowed[column].max(self.at(time, column))).then(|| {
                let message = format!(
                    "{} falls to {lowest:.1e}, so this equation is wrong by about that much or \
                     more; {}",
                    observable.label(),
                    self.against_negativity,
                    lowest = observable.quantity.powers().of(lowest)
                );
                WarningCode::NegativeDensity.warn(message)
            })
        })
    }
}
