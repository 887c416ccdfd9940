//! The test of an equation that must be followed step by step, as trajectories must. Where the
//! hierarchy can solve the user's very problem in no more time, the result is compared with that.

use holstein_physics::Problem;
use serde::{Deserialize, Serialize};

use super::Reported;
use super::findings::{Findings, Miss};
use super::trial::MOST_BYTES;
use crate::validity::in_time::unless_failed;
use crate::validity::remedies::remedies;
use crate::{Control, Error, Master, MasterEquation, Tolerances, Warning, WarningCode};

/// The hierarchy may take this long, by its own estimate, beside any run.
const HARMLESS_SECONDS: f64 = 10.0;

/// What the hierarchy gives at depth 2.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Reference {
    /// They go by output, and then by observable.
    values: Vec<Vec<f64>>,
    advice: String,
}

impl Reference {
    /// There is none if it would take much longer than the run's own `seconds`.
    pub(super) fn new(
        problem: &Problem,
        fit: f64,
        reported: &[Reported],
        seconds: f64,
        control: &dyn Control,
    ) -> Result<Option<Self>, Error> {
        let (mut problem, tolerances) =
            (problem.clone(), Tolerances { fit, ..Tolerances::DEFAULT });
        problem.density = false;
        let [hierarchy, second_order] = [MasterEquation::Heom(2), MasterEquation::Nmqme]
            .map(|equation| Master { equation, tolerances });
        let cost = hierarchy.cost(&problem);
        if cost.bytes > MOST_BYTES || cost.seconds > seconds.max(HARMLESS_SECONDS) {
            return Ok(None);
        }
        let Ok((setup, seen)) = hierarchy.set_up(&problem, MOST_BYTES) else { return Ok(None) };
        let solve = |master: Master| {
            let solution = unless_failed(master.run(&setup, seen.clone(), MOST_BYTES, control))?;
            Ok::<_, Error>(solution.map(|solution| solution.values))
        };
        let Some(values) = solve(hierarchy)? else { return Ok(None) };
        let holds = |own: Vec<Vec<f64>>| {
            let pairs = own.iter().flatten().zip(values.iter().flatten());
            pairs
                .zip(reported.iter().cycle())
                .all(|((a, b), own)| (a - b).abs() <= 0.5 * own.allowed)
        };
        let advice = match solve(second_order)?.is_some_and(holds) {
            true => "use `nmqme`".into(),
            false => remedies(&problem, None).strong_coupling,
        };
        Ok(Some(Self { values, advice }))
    }

    /// `found(output, column)` gives a number of the result, and how far its numerical and its
    /// sampling error could have moved it.
    pub fn warning(
        &self,
        problem: &Problem,
        allowed: &[f64],
        found: impl Fn(usize, usize) -> (f64, f64),
    ) -> Option<Warning> {
        let times = problem.times.outputs();
        let miss = |column: usize| {
            let errors = (0..times.len()).filter(|&output| times[output] > 0.0).map(|output| {
                let (value, doubt) = found(output, column);
                let error = (value - self.values[output][column]).abs();
                (error - doubt, error)
            });
            let (proven, error) = errors.max_by(|a, b| a.0.total_cmp(&b.0))?;
            (proven > allowed[column]).then_some(Miss { column, error, allowed: allowed[column] })
        };
        let is_judged = vec![true; problem.observables.len()];
        let misses = (0..is_judged.len()).filter_map(miss).collect();
        let findings = Findings { misses, is_judged, is_suspect: false };
        (!findings.misses.is_empty()).then(|| {
            let found = findings.described(problem, "it holds for");
            WarningCode::Approximation.warn(format!("this equation {found}; {}", self.advice))
        })
    }
}
