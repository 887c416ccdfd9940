//! Chooses the step, the fit, the size of the space and the depth, by refining each until the
//! result stays put.
//!
//! Nothing here looks at a clock or at the number of threads, so the choice is always the same.

use holstein_physics::units::TIME;
use holstein_physics::{Invalid, Problem};

use super::candidate::{Candidate, SetUp};
use super::choice::{Automatic, Choice};
use super::companions::Companions;
use super::need::Need;
use super::pace::SafeStep;
use super::pilot::Pilot;
use super::rounding::rounded_down;
use crate::diagnostics::{HIDDEN_PHASE, Monitor};
use crate::{Control, Cost, Diagnostics, Error, Master, Warning, WarningCode};

/// The shares of the allowed error that the step, the space and the depth may each have.
const STEP_SHARE: f64 = 0.4;
const SPACE_SHARE: f64 = 0.2;
const DEPTH_SHARE: f64 = 0.4;
/// How often the space may grow after it holds the initial state. Several axes grow together, and
/// so less often.
const MOST_GROWTHS: usize = 12;
const MOST_GROWTHS_OF_SEVERAL_AXES: usize = 9;
const MOST_HALVINGS: usize = 24;
const MOST_DEPTH: usize = 8;

/// The choice, with a warning for each setting that could not be shown to be fine enough.
pub type Chosen = (Choice, Vec<Warning>);

pub fn choose_for_master(
    problem: &Problem,
    master: Master,
    auto: &Automatic,
    accuracy: f64,
    control: &dyn Control,
) -> Result<Chosen, Error> {
    let make = |choice: &Choice, need: Need| {
        let mut master = master;
        master.equation.depth_mut().into_iter().for_each(|depth| *depth = choice.depth);
        master.tolerances.fit = choice.fit.unwrap_or(master.tolerances.fit);
        Companions::for_need(&choice.applied_to(problem)?, &master, need, control)
    };
    let first = Choice::first(problem, Some(master), auto);
    let auto = Automatic { step: auto.step && master.takes_steps(problem), ..auto.clone() };
    Search::new(&make, &auto, accuracy, first, control)?.run()
}

/// `pilot` makes one for a problem, and `cost` says what its trajectories need.
pub(crate) fn choose_with_pilots<'a>(
    problem: &Problem,
    cost: &dyn Fn(&Problem) -> Cost,
    pilot: &dyn Fn(&Problem) -> Result<Pilot<'a>, Error>,
    auto: &Automatic,
    accuracy: f64,
    control: &dyn Control,
) -> Result<Chosen, Error> {
    let make = |choice: &Choice, need: Need| {
        let problem = &choice.applied_to(problem)?;
        cost(problem).fit_in(need.memory(control.memory_limit()), "use fewer points")?;
        pilot(problem)
    };
    Search::new(&make, auto, accuracy, Choice::first(problem, None, auto), control)?.run()
}

/// The smallest space that holds the initial state, given what a set-up has `foreseen` on each.
pub(super) fn first_space(
    problem: &Problem,
    auto: &Automatic,
    foreseen: &dyn Fn(&Problem) -> Result<Diagnostics, Error>,
    control: &dyn Control,
) -> Result<Choice, Error> {
    let make = |choice: &Choice, _| foreseen(&choice.applied_to(problem)?);
    Ok(Search::new(&make, auto, 0.0, Choice::first(problem, None, auto), control)?.choice)
}

type Make<'a, C> = &'a dyn Fn(&Choice, Need) -> Result<C, Error>;

struct Search<'a, C> {
    make: Make<'a, C>,
    auto: &'a Automatic,
    accuracy: f64,
    control: &'a dyn Control,
    choice: Choice,
    /// The solver with that space and depth.
    candidate: C,
    growths: usize,
    /// Such a feature of a potential scatters the molecule to the highest momenta.
    has_met_narrow_feature: bool,
    warnings: Vec<Warning>,
}

fn holds_the_start(candidate: &impl SetUp) -> bool {
    candidate.foreseen().foreseen.is_empty()
}

/// Whether a run has kept clear of the highest momenta or states, and of features between the
/// points.
fn is_resolved(seen: &Diagnostics) -> bool {
    seen.peak(Monitor::Momenta).max(seen.peak(Monitor::LastStates)) < 5e-4
        && seen.peak(Monitor::HiddenPhase) < HIDDEN_PHASE
}

impl<'a, C: SetUp> Search<'a, C> {
    /// Starts from the smallest space that holds the initial state and resolves the coupling.
    fn new(
        make: Make<'a, C>,
        auto: &'a Automatic,
        accuracy: f64,
        mut choice: Choice,
        control: &'a dyn Control,
    ) -> Result<Self, Error> {
        let mut made = make(&choice, Need::Required);
        while !auto.axes.is_empty()
            && !made.as_ref().is_ok_and(holds_the_start)
            && let Some(grown) = choice.grown_within_reason(&auto.axes)
        {
            match make(&grown, Need::Required) {
                Err(Error::Invalid(refusal)) if refusal.memory_needed.is_some() => {
                    return Err(refusal.into());
                }
                Err(Error::Invalid(_)) if made.is_ok() => break,
                other => (choice, made) = (grown, other),
            }
        }
        let mut search = Self {
            make,
            auto,
            accuracy,
            control,
            choice,
            candidate: made?,
            growths: 0,
            has_met_narrow_feature: false,
            warnings: Vec::new(),
        };
        search.shrink(|_, smaller| Ok(holds_the_start(smaller)))?;
        Ok(search)
    }

    /// Gives `None` if the solver refuses, as it does a space that is too small or too large.
    fn other(&self, choice: &Choice, need: Need) -> Result<Option<C>, Error> {
        need.unless_refused((self.make)(choice, need))
    }

    /// Axes grow together, so each is then made as small as `suffices(candidate, smaller)` allows.
    fn shrink(&mut self, suffices: impl Fn(&C, &C) -> Result<bool, Error>) -> Result<(), Error> {
        for &axis in self.auto.axes.iter().filter(|_| self.auto.axes.len() > 1) {
            while let Some(shrunk) = self.choice.shrunk(axis) {
                match self.other(&shrunk, Need::Required)? {
                    Some(smaller) if suffices(&self.candidate, &smaller)? => {
                        (self.choice, self.candidate) = (shrunk, smaller)
                    }
                    _ => break,
                }
            }
        }
        Ok(())
    }
}

impl<C: Candidate> Search<'_, C> {
    fn run(mut self) -> Result<Chosen, Error> {
        // The other settings are tried at the longest step that has proved sound.
        let mut trial_step =
            if self.auto.step { self.choose_step(self.choice.step)? } else { self.choice.step };
        // A loose fit heats the nuclei, and would call for a space that they do not need.
        self.choose_fit(trial_step)?;
        if !self.auto.axes.is_empty() {
            trial_step = self.choose_space(trial_step)?;
        }
        if self.auto.depth {
            self.choose_depth(trial_step)?;
        }
        Ok((self.choice, self.warnings))
    }

    fn announce(&self, choice: &Choice, step: f64) {
        let sizes: Vec<String> = choice.sizes.iter().map(usize::to_string).collect();
        let settings = [
            self.auto.step.then(|| format!("a step of {:.2e}", TIME.of(step))),
            (!self.auto.axes.is_empty()).then(|| format!("a space of {}", sizes.join(" × "))),
            self.auto.depth.then(|| format!("a depth of {}", choice.depth)),
        ];
        self.control.trying(&settings.into_iter().flatten().collect::<Vec<_>>().join(", "));
    }

    fn may_grow(&self) -> bool {
        match self.auto.axes.len() {
            0 => false,
            1 => self.growths < MOST_GROWTHS,
            _ => self.growths < MOST_GROWTHS_OF_SEVERAL_AXES,
        }
    }

    /// Returns whether it could.
    fn grow(&mut self) -> Result<bool, Error> {
        if !self.may_grow() {
            return Ok(false);
        }
        let grown = self.choice.grown(&self.auto.axes);
        let Some(candidate) = self.other(&grown, Need::Finer)? else { return Ok(false) };
        (self.choice, self.candidate, self.growths) = (grown, candidate, self.growths + 1);
        Ok(true)
    }

    /// Begins by trying `step` beside its half. Returns a step that is long, but short enough to
    /// test the other settings with.
    fn choose_step(&mut self, mut step: f64) -> Result<f64, Error> {
        let mut failures = Failures::default();
        for _ in 0..MOST_HALVINGS + MOST_GROWTHS {
            self.announce(&self.choice, step);
            let Some(trial) = self.candidate.try_step(step, self.accuracy)? else {
                failures.add(self.candidate.failure(), step)?;
                step /= 4.0;
                continue;
            };
            let SafeStep(mut safe_step) = trial.safe_step;
            if self.has_met_narrow_feature {
                safe_step = safe_step.min(trial.resonant_step / 2.0);
            }
            if trial.step > 0.7 * safe_step {
                // A run with so long a step may have gone astray, so its advice is taken only in
                // part.
                step = (1.3 * safe_step).clamp(trial.step / 8.0, 1.6 * trial.step);
                continue;
            }
            self.has_met_narrow_feature |=
                trial.diagnostics.peak(Monitor::HiddenPhase) >= HIDDEN_PHASE;
            if !is_resolved(&trial.diagnostics) && trial.is_asymptotic && self.grow()? {
                continue;
            }
            let factor = (STEP_SHARE / trial.excess).powf(1.0 / trial.order);
            if trial.is_asymptotic && factor >= 0.4 {
                self.choice.step =
                    rounded_down((trial.step * factor.min(2.0)).min(0.95 * safe_step));
                return Ok(if factor >= 1.0 { 2.0 * trial.step } else { trial.step });
            }
            step = trial.step;
        }
        Err(Invalid::new(
            "time.step",
            "no step makes this run settle; give one, and see what the warnings say",
        )
        .into())
    }

    /// Returns the step to go on testing with. A finer grid may need a shorter one.
    fn choose_space(&mut self, mut step: f64) -> Result<f64, Error> {
        let accuracy = self.accuracy;
        let suffices = |larger: &C, smaller: &C, step: f64| {
            let change = smaller.change_to(larger, step, accuracy)?;
            Ok(holds_the_start(smaller)
                && change.is_some_and(|(excess, seen)| excess < SPACE_SHARE && is_resolved(&seen)))
        };
        while self.may_grow() {
            let grown = self.choice.grown(&self.auto.axes);
            let Some(larger) = self.other(&grown, Need::Finer)? else { break };
            self.announce(&grown, step);
            if suffices(&larger, &self.candidate, step)? {
                return self
                    .shrink(|larger, smaller| suffices(larger, smaller, step))
                    .map(|()| step);
            }
            (self.choice, self.candidate, self.growths) = (grown, larger, self.growths + 1);
            if self.auto.step {
                step = self.choose_step(step)?;
            }
        }
        let message = format!(
            "`auto` stopped at a space of size {}, and the result had not settled; see that the \
             molecule stays inside the space and that the potentials are smooth, or give the size \
             yourself",
            self.choice.sizes.iter().product::<usize>()
        );
        self.warnings.push(WarningCode::Inaccurate.warn(message));
        Ok(step)
    }

    /// If no fit is close enough, the estimate of the error will say so.
    fn choose_fit(&mut self, step: f64) -> Result<(), Error> {
        if self.auto.fit {
            self.choice.fit = Some(self.candidate.close_enough_fit(step, self.accuracy)?);
            self.candidate = (self.make)(&self.choice, Need::Required)?;
        }
        Ok(())
    }

    /// If a deeper hierarchy does not fit, the estimate of the error will say what that leaves.
    fn choose_depth(&mut self, step: f64) -> Result<(), Error> {
        while self.choice.depth < MOST_DEPTH {
            let deeper = Choice { depth: self.choice.depth + 1, ..self.choice.clone() };
            let Some(candidate) = self.other(&deeper, Need::Finer)? else { return Ok(()) };
            self.announce(&deeper, step);
            match self.candidate.change_to(&candidate, step, self.accuracy)? {
                Some((excess, _)) if excess >= DEPTH_SHARE => {
                    (self.choice, self.candidate) = (deeper, candidate)
                }
                _ => return Ok(()),
            }
        }
        let message = format!(
            "`auto` stopped at a depth of {MOST_DEPTH}, and the result had not settled; the \
             coupling is too strong for this hierarchy, so lower it, or give a greater depth \
             yourself"
        );
        self.warnings.push(WarningCode::Inaccurate.warn(message));
        Ok(())
    }
}

/// Tells a run that no step can save from one whose step is too long.
#[derive(Default)]
struct Failures {
    /// The times of the runs that failed after many steps.
    late: Vec<f64>,
}

impl Failures {
    /// Gives up when three steps, each a quarter of the last, have failed at about one time.
    fn add(&mut self, failure: Error, step: f64) -> Result<(), Error> {
        let (Error::NotFinite { time, .. } | Error::OutOfRange { time, .. }) = failure else {
            return Ok(());
        };
        self.late.extend((time > 100.0 * step).then_some(time));
        match (&self.late[..], failure) {
            ([.., first, _, last], _) if *last > 1.3 * first => Ok(()),
            ([.., _, _, _], Error::NotFinite { .. }) => Err(Error::of_unstable_equation(time)),
            ([.., _, _, _], failure) => Err(failure),
            _ => Ok(()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_space_never_grows_past_the_limit() {
        let of = |sizes: &[usize]| Choice {
            step: 1.0,
            sizes: sizes.to_vec(),
            depth: 0,
            modes_and_window: None,
            fit: None,
        };
        let grown = |sizes: &[usize]| {
            let axes = Vec::from_iter(0..sizes.len());
            of(sizes).grown_within_reason(&axes).map(|grown| grown.sizes)
        };
        assert_eq!(grown(&[1536]), Some(vec![2048]));
        assert_eq!(grown(&[2048]), None);
        assert_eq!(grown(&[96, 96, 96]), Some(vec![128; 3]));
        assert_eq!(grown(&[1024, 1024]), None);
    }
}
