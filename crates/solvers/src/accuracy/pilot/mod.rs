//! The numerical error of an ensemble, from a few trajectories that are run with two settings on
//! the same noise. Their difference has far less sampling error than either of them.
//!
//! The trajectories with one setting are a [`Trial`]. If a method of order p has the mean `m(h)` at
//! the step h, then trials at the steps H and `H/2ⁿ` give Richardson's estimate
//!
//! ```text
//! error(h) = |m(H) - m(H/2ⁿ)| (h/H)ᵖ / (1 - 2⁻ⁿᵖ)
//! ```
//!
//! The first try has `H = 2h` and `n = 1`, which is the cheapest.

mod classical;
mod comparer;
mod effort;
mod sse;
mod steps;
mod subject;
mod trial;

use holstein_physics::Problem;

use super::estimate::{ASYMPTOTIC, ErrorEstimate, Source, allowances};
use super::pace::SafeStep;
use super::paired::{Average, Draws};
use crate::validity::{Observed, Track, transport};
use crate::{Classical, Control, Error, NoiseSettings, Sse};
use classical::ClassicalSubject;
use comparer::{Change, Comparer};
pub use effort::Effort;
use sse::SseSubject;
pub(super) use steps::Steps;
use subject::Subject;
pub(super) use trial::{Trial, batch_of};

const AGAINST_NEGATIVITY: &str =
    "the charge of this equation is an estimate that fails here, so check it with another equation";

/// A step of so many times the safe one is likely to be wrong, unless the pilot clears it.
pub(super) const SUSPECT: f64 = 1.8;

pub struct Pilot<'a> {
    pub(super) subject: Box<dyn Subject>,
    pub(super) comparer: Comparer<'a>,
}

pub(super) struct StepError {
    pub change: Change,
    /// Whether the two steps are close enough for the error to follow a power of the step.
    pub is_asymptotic: bool,
    /// The coarse one and the fine one.
    pub trials: [Trial; 2],
}

impl<'a> Pilot<'a> {
    pub(crate) fn of_sse(
        problem: &Problem,
        sse: Sse,
        noise: NoiseSettings,
        effort: Effort,
        control: &'a dyn Control,
    ) -> Result<Self, Error> {
        let problem = problem.bound()?;
        sse.cost(&problem).fit_in(control.memory_limit(), "use fewer points or steps")?;
        let subject = Box::new(SseSubject::new(sse, noise, &problem)?);
        Ok(Self { subject, comparer: Comparer::new(problem, effort, control) })
    }

    pub(crate) fn of_classical_nuclei(
        problem: &Problem,
        classical: Classical,
        effort: Effort,
        control: &'a dyn Control,
    ) -> Result<Self, Error> {
        let problem = problem.bound()?;
        classical.cost(&problem).fit_in(control.memory_limit(), "use fewer points or steps")?;
        let subject = Box::new(ClassicalSubject::new(classical, &problem));
        Ok(Self { subject, comparer: Comparer::new(problem, effort, control) })
    }

    /// Its columns are the observables under the `weighted` estimator, and then under the
    /// `unweighted` one.
    pub fn estimate(&self, accuracy: f64) -> Result<ErrorEstimate, Error> {
        let Self { subject, comparer } = self;
        let (problem, step) = (&comparer.problem, comparer.problem.times.longest_step());
        let (steps, found) = self.telling_steps(step, accuracy)?;
        let Some(StepError { change, mut trials, .. }) = found else {
            return Ok(ErrorEstimate::unknown());
        };
        let mut shares = vec![change.share];
        shares.extend(subject.other_errors(comparer, &steps, &mut trials, accuracy)?);

        let [_, fine] = &trials;
        let (track, (validity, seconds)) = (&self.track(fine), subject.validity_and_seconds());
        let (reported, seconds) =
            (comparer.reported(fine, accuracy), comparer.of_ensemble(seconds));
        let verdict =
            transport::judge(problem, track, validity, &reported, seconds, comparer.control)?;
        let mut warnings = subject.doubts(&Observed {
            problem,
            asked: problem,
            track,
            verdict: &verdict,
            seen: &fine.diagnostics,
            accuracy,
            sampling_error: comparer.sampling_error_of_charge(fine),
        });
        let safe_step = self.safe_step(fine, accuracy);
        if safe_step.is_out_of_reach_of(step) || (step > SUSPECT * safe_step.0 && !change.is_small)
        {
            warnings.push(safe_step.warning(step));
        }
        let (spans, against_negativity) = (comparer.spans(fine), AGAINST_NEGATIVITY.into());
        let (reference, has_loose_fit) = (verdict.reference, false);
        Ok(ErrorEstimate { shares, spans, warnings, reference, has_loose_fit, against_negativity })
    }

    /// The cheapest pair of steps that tells the error at this `step`, and that error.
    fn telling_steps(&self, step: f64, accuracy: f64) -> Result<(Steps, Option<StepError>), Error> {
        let steps = self.steps(2.0 * step, 1)?;
        let halvings = match self.step_error(&steps, step, accuracy)? {
            Some(found) => {
                let [_, fine] = &found.trials;
                let safe_step = self.safe_step(fine, accuracy);
                let is_too_long = step > safe_step.0;
                if found.is_asymptotic && !is_too_long {
                    return Ok((steps, Some(found)));
                }
                safe_step.halvings_of(step)
            }
            None => 1,
        };
        // Twice the step is too long to say anything of the step itself.
        let steps = self.steps(step, halvings)?;
        let found = self.step_error(&steps, step, accuracy)?;
        Ok((steps, found))
    }

    /// A coarse step of at most the `longest`, and that step after so many `halvings`.
    pub(super) fn steps(&self, longest: f64, halvings: u32) -> Result<Steps, Error> {
        let steps = Steps::new(&self.comparer.problem.times, longest, halvings)?;
        Ok(Steps { noise: self.subject.common_noise(&steps)?, ..steps })
    }

    /// The error at a step of this `length`. There is none if a trial does not stay finite.
    pub(super) fn step_error(
        &self,
        steps: &Steps,
        length: f64,
        accuracy: f64,
    ) -> Result<Option<StepError>, Error> {
        let Self { subject, comparer } = self;
        let order = subject.stepping().order;
        let richardson = (length / steps.coarse.longest_step()).powf(order)
            / (1.0 - 0.5f64.powf(order * f64::from(steps.halvings)));
        let mut coarse = subject.trial(steps, steps.coarse.clone(), comparer.control)?;
        let mut fine = subject.trial(steps, steps.fine(), comparer.control)?;
        let source = Source::Step { length, order };
        // The fine one is the reference.
        let found = comparer.compare([&mut fine, &mut coarse], source, richardson, accuracy)?;
        Ok(found.map(|change| {
            let spans = comparer.spans(&fine);
            let limits = allowances(&comparer.problem, &spans, ASYMPTOTIC * richardson);
            // An error that is allowed need not follow any law. A larger one must be small beside
            // the observables' motion.
            let is_asymptotic = change.excess < 1.0 || change.share.worst(&limits) < 1.0;
            StepError { change, is_asymptotic, trials: [coarse, fine] }
        }))
    }

    pub(super) fn safe_step(&self, trial: &Trial, accuracy: f64) -> SafeStep {
        let (problem, stepping) = (&self.comparer.problem, self.subject.stepping());
        let monitored = stepping.monitored_step.unwrap_or_else(|| trial.times.longest_step());
        let (seen, track) = (&trial.diagnostics, &self.track(trial));
        SafeStep::new(problem, monitored, stepping.stride, seen, track, accuracy)
    }

    /// Where the molecule went in a trial.
    fn track(&self, trial: &Trial) -> Track {
        let means = |draws: &Draws| {
            (0..draws.values.len()).map(|column| draws.mean(Average::Weighted, column).0).collect()
        };
        Track::new(&self.comparer.problem, &trial.draws.iter().map(means).collect::<Vec<_>>())
    }
}
