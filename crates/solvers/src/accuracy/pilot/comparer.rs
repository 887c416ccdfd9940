//! Compares two trials, with as many trajectories as it takes to judge their difference.

use std::cell::RefCell;

use holstein_numerics::largest;
use holstein_physics::{Observable, Problem, Quantity};

use super::effort::Effort;
use super::trial::Trial;
use crate::accuracy::estimate::{Share, Sizes, Source, allowances, proven};
use crate::accuracy::paired::{Average, Difference, Draws};
use crate::accuracy::scales::{Span, reported};
use crate::validity::SMALLEST_PROBABILITY;
use crate::validity::transport::Reported;
use crate::{Control, Error};

/// A change is small if, with its standard error added, it is under so many times the allowed one.
const SMALL: f64 = 2.5;

pub(in crate::accuracy) struct Comparer<'a> {
    pub problem: Problem,
    pub control: &'a dyn Control,
    effort: Effort,
    /// What ended the last trial that was not sound.
    pub failure: RefCell<Option<Error>>,
}

/// How far one trial is from another.
#[derive(Clone)]
pub(in crate::accuracy) struct Change {
    pub share: Share,
    /// It is surely so many times the allowed error.
    pub excess: f64,
    /// Whether it is surely not much more than is allowed.
    pub is_small: bool,
}

impl<'a> Comparer<'a> {
    pub fn new(problem: Problem, effort: Effort, control: &'a dyn Control) -> Self {
        Self { problem, control, effort, failure: RefCell::default() }
    }

    /// The change from `reference` to `other`, times the `factor` that makes it the error from this
    /// `source`. Both trials grow until it is clear whether that is allowed, or until the effort
    /// is spent. There is no change if either does not stay finite.
    pub fn compare(
        &self,
        [reference, other]: [&mut Trial; 2],
        source: Source,
        factor: f64,
        accuracy: f64,
    ) -> Result<Option<Change>, Error> {
        let (mut count, control) = (self.effort.first.max(reference.count), self.control);
        loop {
            let (first, second) =
                rayon::join(|| reference.grow_to(count, control), || other.grow_to(count, control));
            first.and(second)?;
            if !reference.is_sound() || !other.is_sound() {
                self.failure.replace(reference.failure.take().or(other.failure.take()));
                return Ok(None);
            }
            let change = self.change([reference, other], source, factor, accuracy);
            if change.is_small || change.excess > 1.0 || 2 * count > self.effort.most {
                return Ok(Some(change));
            }
            count *= 2;
        }
    }

    /// The same with the trajectories that the two have so far.
    fn change(
        &self,
        [reference, other]: [&Trial; 2],
        source: Source,
        factor: f64,
        accuracy: f64,
    ) -> Change {
        let scaled = |value: f64| if value.is_finite() { factor * value.abs() } else { 0.0 };
        let at_output = |(before, after): (&Draws, &Draws)| {
            self.columns()
                .map(|(average, observable)| after.difference_from(before, average, observable))
                .map(|Difference { size, doubt }| (scaled(size), scaled(doubt)))
                .unzip()
        };
        let (sizes, doubts): (Sizes, Sizes) =
            reference.draws.iter().zip(&other.draws).map(at_output).unzip();

        let allowed = self.allowed(reference, accuracy);
        let worst = |judge: fn(f64, f64) -> f64| {
            let judged = sizes.iter().flatten().zip(doubts.iter().flatten());
            let judged = judged.map(|(&size, &doubt)| judge(size, doubt));
            largest(judged.zip(allowed.iter().flatten()).map(|(size, allowed)| size / allowed))
        };
        let (excess, is_small) = (worst(proven), worst(|size, doubt| size + doubt) < SMALL);
        let times = reference.times.outputs().to_vec();
        Change { share: Share { source, times, sizes, doubts: Some(doubts) }, excess, is_small }
    }

    /// The observables under the physical average, and then under the unweighted one.
    fn columns(&self) -> impl Iterator<Item = (Average, usize)> + Clone {
        let observables = self.problem.observables.iter().enumerate();
        let physical = observables
            .clone()
            .map(|(index, observable)| (Average::physical(&observable.quantity), index));
        physical.chain(observables.map(|(index, _)| (Average::Unweighted, index)))
    }

    /// How far each column moves in a trial.
    pub fn spans(&self, trial: &Trial) -> Vec<Span> {
        let span = |(average, observable)| {
            let means = trial.draws.iter().map(|draws| draws.mean(average, observable));
            means.fold(Span::EMPTY, |span, (mean, stderr)| span.include(mean, stderr))
        };
        self.columns().map(span).collect()
    }

    /// The standard error that the whole ensemble will have, from that of a trial's `draws`.
    fn final_stderr(&self, trial: &Trial, draws: &Draws, column: (Average, usize)) -> f64 {
        (trial.count as f64 / self.effort.ensemble as f64).sqrt() * draws.mean(column.0, column.1).1
    }

    /// The largest that the whole ensemble will have.
    pub fn sampling_error_of_charge(&self, trial: &Trial) -> f64 {
        let is_population =
            |observable: &Observable| matches!(observable.quantity, Quantity::Population(_));
        let Some(charge) = self.problem.observables.iter().position(is_population) else {
            return 0.0;
        };
        let column = (Average::Weighted, charge);
        largest(trial.draws.iter().map(|draws| self.final_stderr(trial, draws, column)))
    }

    /// The time of the whole ensemble, if each trajectory takes so many `seconds`.
    pub fn of_ensemble(&self, seconds: f64) -> f64 {
        self.effort.ensemble as f64 * seconds
    }

    /// Each observable under the physical average.
    pub fn reported(&self, trial: &Trial, accuracy: f64) -> Vec<Reported> {
        let by_output = self.allowed(trial, accuracy);
        // If no trajectory has hopped, one hop is the least that the result could show.
        let one_hop = |column: usize| {
            let counts = !self.problem.is_plain_run()
                && self.problem.observables[column].quantity.is_probability();
            let is_still =
                by_output.iter().all(|own| own[column] <= accuracy * SMALLEST_PROBABILITY);
            if counts && is_still { 1.0 / self.effort.ensemble as f64 } else { 0.0 }
        };
        let most = |column: usize| {
            largest(by_output.iter().map(|allowed| allowed[column])).max(one_hop(column))
        };
        reported(&self.spans(trial), &Vec::from_iter((0..self.problem.observables.len()).map(most)))
    }

    /// By output and column, it gives the larger of what `accuracy` allows and the sampling error.
    fn allowed(&self, trial: &Trial, accuracy: f64) -> Sizes {
        let by_accuracy = allowances(&self.problem, &self.spans(trial), accuracy);
        let at_output = |draws: &Draws| {
            let stderrs = self.columns().map(|column| self.final_stderr(trial, draws, column));
            stderrs.zip(&by_accuracy).map(|(stderr, allowed)| allowed.max(stderr)).collect()
        };
        trial.draws.iter().map(at_output).collect()
    }
}
