//! A small problem with its answer, against which any equation can be tried.
//!
//! The answer comes from Green's functions where those are exact, and otherwise from the hierarchy
//! at depth 2. A plain run is compared in a few means over time, since those take no steps. One
//! that is driven or starts at rest is compared at its outputs.

use holstein_numerics::largest;
use holstein_physics::Quantity;
use holstein_physics::discrete::Dimension;
use holstein_physics::{Problem, Times};

use super::findings::Deviation;
use super::green;
use super::small::SmallProblem;
use crate::Solution;
use crate::WarningCode;
use crate::master::ROUGH_RESIDUAL;
use crate::setup::Setup;
use crate::validity::in_time::unless_failed;
use crate::{Control, Diagnostics, Error, Master, MasterEquation, Tolerances};

/// No larger hierarchy is solved, on any machine.
pub(super) const MOST_BYTES: f64 = 5e8;

/// Each observable of a small problem, in its steady state or in each mean over time.
type Values = Vec<Vec<f64>>;

pub(super) struct Trial<'a> {
    small: &'a SmallProblem,
    tolerances: Tolerances,
    control: &'a dyn Control,
    /// For each of its problems.
    solved: Vec<(Setup, Values)>,
}

impl<'a> Trial<'a> {
    /// There is none if an answer cannot be found. `fit` is the tolerance of the hierarchy.
    pub fn new(
        small: &'a SmallProblem,
        fit: f64,
        control: &'a dyn Control,
    ) -> Result<Option<Self>, Error> {
        let tolerances = Tolerances { fit, ..Tolerances::DEFAULT };
        let mut trial = Self { small, tolerances, control, solved: Vec::new() };
        for problem in &small.problems {
            let Some(solved) = trial.answer(problem)? else { return Ok(None) };
            trial.solved.push(solved);
        }
        Ok(Some(trial))
    }

    fn answer(&self, problem: &Problem) -> Result<Option<(Setup, Values)>, Error> {
        let hierarchy = self.master(MasterEquation::Heom(2));
        let Ok(setup) = Setup::unwatched(problem) else { return Ok(None) };
        let mut setup = setup.for_transport(hierarchy.depth());
        let exact = green::steady_state(problem, &setup.system);
        let find = |setup: &Setup| match &exact {
            Some(exact) => Ok(Some(vec![exact.clone()])),
            None => self.solve(hierarchy, setup),
        };
        // The answer can be no better than the fit, so a rough search will do, unless a current
        // turns out to be too small for it.
        let closest = setup.residual;
        setup.residual = closest.max(0.1 * self.tolerances.fit);
        let mut values = find(&setup)?;
        let is_resolved = values.as_ref().is_some_and(|own| resolves(problem, &setup, own));
        if !is_resolved && setup.residual > closest {
            setup.residual = closest;
            values = find(&setup)?;
        }
        Ok(values.map(|values| (setup, values)))
    }

    fn master(&self, equation: MasterEquation) -> Master {
        Master { equation, tolerances: self.tolerances }
    }

    fn solve(&self, master: Master, setup: &Setup) -> Result<Option<Values>, Error> {
        if setup.times.is_steady() || !setup.is_plain_run() {
            let solved = master.run(setup, Diagnostics::default(), MOST_BYTES, self.control);
            let has_stalled = |seen: &Diagnostics| seen.detail("residual") > Some(ROUGH_RESIDUAL);
            let solution = unless_failed(solved)?.filter(|own| !has_stalled(&own.diagnostics));
            return Ok(solution.map(|solution| self.without_rate_of_memory(solution)));
        }
        let rates = rates(&setup.times).into_iter().flat_map(|s| [s, 2.0 * s, 3.0 * s]);
        let means = master.means_over_time(setup, &Vec::from_iter(rates), MOST_BYTES, self.control);
        // This combination has the weight 3s exp(-st) (1 - exp(-st))², which leaves out the first
        // moments, before any output.
        let later = |three: &[Vec<f64>]| {
            (0..three[0].len()).map(|c| 3.0 * (three[0][c] - three[1][c]) + three[2][c]).collect()
        };
        Ok(unless_failed(means)?.flatten().map(|means| means.chunks(3).map(later).collect()))
    }

    /// A slowest rate that may be the metal's says nothing of another equation, so it becomes NaN.
    fn without_rate_of_memory(&self, Solution { mut values, diagnostics, .. }: Solution) -> Values {
        if diagnostics.foreseen.iter().any(|own| own.is(WarningCode::UnresolvedRate)) {
            let observables = self.small.problems[0].observables.iter();
            let rates = values[0]
                .iter_mut()
                .zip(observables)
                .filter(|(_, own)| matches!(own.quantity, Quantity::SlowestRate));
            rates.for_each(|(rate, _)| *rate = f64::NAN);
        }
        values
    }

    /// How far an `equation` is off, for each of the user's observables. There is nothing to say if
    /// it cannot be solved.
    pub fn errors_of(&self, equation: MasterEquation) -> Result<Option<Vec<Deviation>>, Error> {
        let mut pairs = Vec::new();
        for (setup, right) in &self.solved {
            let Some(own) = self.solve(self.master(equation), setup)? else { return Ok(None) };
            pairs.push((own, right));
        }
        let mut deviations = vec![Deviation::default(); self.small.all_columns];
        let Some((first, right)) = self.solved.first() else { return Ok(Some(deviations)) };
        // Nuclei pass through all the places, so the errors there can cancel.
        let over_places = |value: &dyn Fn(&Values, &Values) -> f64| {
            (pairs.iter().map(|(own, right)| value(own, right)).sum::<f64>() / pairs.len() as f64)
                .abs()
        };
        for (c, &column) in self.small.columns.iter().enumerate() {
            let error_at = |row: usize| over_places(&|own, right| own[row][c] - right[row][c]);
            deviations[column].error = largest((0..right.len()).map(error_at));
            if first.times.is_steady() {
                deviations[column].size = over_places(&|own, _| own[0][c]);
                let quantity = &self.small.problems[0].observables[c].quantity;
                deviations[column].is_rate_of_memory =
                    matches!(quantity, Quantity::SlowestRate) && right[0][c].is_nan();
            }
        }
        Ok(Some(deviations))
    }
}

/// Whether every current and noise among the `values` stands well above the error of the search.
fn resolves(problem: &Problem, setup: &Setup, values: &Values) -> bool {
    let least = 30.0 * setup.residual * setup.level_width() / problem.model.epsilon;
    problem.observables.iter().enumerate().all(|(column, observable)| {
        !matches!(observable.quantity.dimension(), Dimension::Rate)
            || values.iter().any(|row| row[column].abs() > least)
    })
}

/// Up to three values of s, whose means look near the end of a run, at its first output and
/// between. The mean time of each is 11/6s.
fn rates(times: &Times) -> Vec<f64> {
    let first = times.outputs().iter().copied().find(|&time| time > 0.0).unwrap_or(times.end());
    let late = 0.75 * times.end();
    let further = ((late / first).log(5.0).round() as i32).clamp(0, 2);
    let time = |k: i32| late * (first / late).powf(f64::from(k) / f64::from(further.max(1)));
    (0..=further).map(|k| 11.0 / 6.0 / time(k)).collect()
}
