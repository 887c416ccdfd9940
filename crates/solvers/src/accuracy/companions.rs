//! The error of a master equation, from companion solves at other settings.
//!
//! Companions are coarser than the solve that they check, and so cheaper. A finer one is run only
//! where the coarse ones leave the verdict in doubt.

use std::cell::RefCell;
use std::collections::HashMap;

use holstein_physics::{Problem, Times};

use super::estimate::{ErrorEstimate, Share, Source, allowances};
use super::scales::Span;
use crate::setup::Setup;
use crate::validity::{self, Track, remedies, with_spreads};
use crate::{Control, Diagnostics, Error, Master, Solution, Tolerances};

/// A change beyond this share of an observable's motion no longer follows a power of the step.
pub(super) const ASYMPTOTIC: f64 = 0.2;
/// Loose tolerances cause about so many times the error of the given ones.
pub(super) const LOOSENESS: f64 = 6.0;

/// A master equation that has been set up once, to be solved with several settings.
pub struct Companions<'a> {
    pub(super) problem: Problem,
    pub(super) master: Master,
    setup: Setup,
    pub(super) diagnostics: Diagnostics,
    control: &'a dyn Control,
    /// By name.
    finished: RefCell<HashMap<String, Run>>,
}

/// A solve, at the times that it shares with the one that is being checked.
#[derive(Clone)]
pub(super) struct Run {
    pub times: Times,
    /// By output, and then by observable.
    pub values: Vec<Vec<f64>>,
    /// The same at every pause.
    pub history: Vec<Vec<f64>>,
    pub diagnostics: Diagnostics,
}

/// A run, and the settings that gave it.
type Reference = (Master, Run);

impl Run {
    /// How far it is from a run whose outputs include its own.
    pub fn change_from(&self, other: &Self, source: Source) -> Share {
        let times = self.times.outputs().to_vec();
        let row = |(time, ours): (&f64, &Vec<f64>)| {
            let theirs = &other.values[other.times.outputs().partition_point(|known| known < time)];
            ours.iter().zip(theirs).map(|(a, b)| (a - b).abs()).collect()
        };
        Share {
            source,
            sizes: times.iter().zip(&self.values).map(row).collect(),
            times,
            doubts: None,
        }
    }

    pub fn spans(&self, observables: usize) -> Vec<Span> {
        let rows = || self.history.iter().chain(&self.values);
        (0..observables).map(|column| Span::of(rows().map(|row| row[column]))).collect()
    }
}

pub(super) fn loosened(Tolerances { fit, truncation }: Tolerances) -> Tolerances {
    Tolerances { fit: (10.0 * fit).min(0.1), truncation: (30.0 * truncation).min(0.01) }
}

/// Each source among the tolerances that an equation `has`, with the tolerances that test it directly.
pub(super) fn tightened(given: Tolerances, has: Approximations) -> Vec<(Source, Tolerances)> {
    let fit = (Source::Fit(given.fit), Tolerances { fit: (given.fit / 10.0).max(1e-9), ..given });
    let truncation = (
        Source::Truncation(given.truncation),
        Tolerances { truncation: given.truncation / 100.0, ..given },
    );
    has.fit.then_some(fit).into_iter().chain(has.truncation.then_some(truncation)).collect()
}

/// Which tolerances matter to a solve.
#[derive(Clone, Copy)]
pub(super) struct Approximations {
    pub fit: bool,
    pub truncation: bool,
}

impl Approximations {
    /// Truncation matters only if looser tolerances would leave out a state.
    pub fn of(setup: &Setup, given: Tolerances, fit: bool, truncates: bool) -> Self {
        let leaves_states_out = || {
            let basis = setup.eigenbasis(loosened(given).truncation, &mut Diagnostics::default());
            basis.is_ok_and(|basis| {
                basis.sectors.iter().any(|states| states.len() < setup.system.molecule.size())
            })
        };
        Self { fit, truncation: truncates && given.truncation > 0.0 && leaves_states_out() }
    }

    pub fn any(self) -> bool {
        self.fit || self.truncation
    }
}

impl<'a> Companions<'a> {
    /// What [`Control::begin_part`] is told of the solve itself.
    pub const MAIN_PART: &'static str = "main";

    /// The usual time of a solve with its companions, over that of the solve alone.
    pub fn overhead(problem: &Problem, master: &Master) -> f64 {
        let mut deeper = *master;
        let depth = deeper.equation.depth_mut().map(|depth| *depth += 1);
        1.9 + depth
            .map_or(0.0, |()| 0.2 * deeper.cost(problem).seconds / master.cost(problem).seconds)
    }

    pub fn new(
        problem: &Problem,
        master: &Master,
        control: &'a dyn Control,
    ) -> Result<Self, Error> {
        let problem = problem.bound()?;
        let (setup, diagnostics) = master.set_up(&with_spreads(&problem), control)?;
        Ok(Self {
            problem,
            master: *master,
            setup,
            diagnostics,
            control,
            finished: RefCell::default(),
        })
    }

    /// The solve itself, as [`crate::solve`] gives it. If it fails, the error says whether the step is to blame.
    pub fn solve(&self) -> Result<Solution, Error> {
        match self.part(Self::MAIN_PART, &self.master, &self.setup) {
            Err(Error::NotFinite { time, .. }) if self.fails_with_half_the_step(time)? => {
                Err(Error::NotFinite {
                    time,
                    cause: "a shorter step fails at the same time, so the equation itself is unstable here; use an equation \
                        that holds at this coupling, such as `heom` with `depth: auto`, or one that cannot grow, such as \
                        `redfield` with `secular: true`",
                })
            }
            Err(error) => Err(error),
            Ok(mut solution) => {
                solution
                    .values
                    .iter_mut()
                    .for_each(|row| row.truncate(self.problem.observables.len()));
                Ok(solution)
            }
        }
    }

    fn fails_with_half_the_step(&self, time: f64) -> Result<bool, Error> {
        // A step that is much too long fails within a few steps, and so does half of it.
        if time < 100.0 * self.problem.times.longest_step() {
            return Ok(false);
        }
        let mut setup = self.setup.retimed(self.problem.times.halved());
        setup.segments.retain(|segment| segment.start < 1.2 * time);
        match self.part("failure", &self.master, &setup) {
            Err(Error::NotFinite { .. }) => Ok(true),
            other => other.map(|_| false),
        }
    }

    fn part(&self, name: &str, master: &Master, setup: &Setup) -> Result<Solution, Error> {
        let work = |master: &Master, times: &Times| {
            master.cost(&self.problem).seconds * times.steps() as f64
        };
        let share = work(master, &setup.times) / work(&self.master, &self.problem.times);
        if let Some(finished) = self.control.begin_part(name, share) {
            return Ok(finished);
        }
        master
            .run(setup, self.diagnostics.clone(), self.control)
            .inspect(|solution| self.control.end_part(solution))
    }

    /// Gives `None` if the solve is refused, or does not stay finite.
    pub(super) fn run(&self, master: Master, times: &Times) -> Result<Option<Run>, Error> {
        let mut setup = self.setup.retimed(times.clone());
        let pauses = setup.segments.clone();
        setup
            .segments
            .iter_mut()
            .enumerate()
            .for_each(|(pause, segment)| segment.output = Some(pause));
        let name = format!("{master:?} in {} steps on {:?}", times.steps(), self.problem.space);
        if let Some(run) = self.finished.borrow().get(&name) {
            return Ok(Some(run.clone()));
        }
        let Solution { values: history, diagnostics, .. } = match self.part(&name, &master, &setup)
        {
            Ok(solution) => solution,
            Err(Error::NotFinite { .. } | Error::Invalid(_)) => return Ok(None),
            Err(error) => return Err(error),
        };
        let at_outputs = pauses.iter().zip(&history).filter(|(pause, _)| pause.output.is_some());
        let run = Run {
            times: times.clone(),
            values: at_outputs.map(|(_, row)| row.clone()).collect(),
            history,
            diagnostics,
        };
        self.finished.borrow_mut().insert(name, run.clone());
        Ok(Some(run))
    }

    /// The error of the solve, which gave these `values` by output and then by observable.
    pub fn estimate(&self, values: &[Vec<f64>], accuracy: f64) -> Result<ErrorEstimate, Error> {
        let (problem, times) = (&self.problem, &self.problem.times);
        let base = Run {
            times: times.clone(),
            values: values.to_vec(),
            history: Vec::new(),
            diagnostics: Diagnostics::default(),
        };
        let Some((step, reference)) = self.step_error(&base, accuracy)? else {
            return Ok(ErrorEstimate::unknown());
        };
        let spans = reference.spans(problem.observables.len());
        let allowed = allowances(problem, &spans, accuracy);
        let (mut shares, loose) = self.tolerance_errors(&reference, &allowed)?;
        shares.extend(step);
        shares.extend(
            self.depth_error(
                loose.as_ref().unwrap_or(&(self.master, reference.clone())),
                &allowed,
            )?,
        );
        let track = Track::new(problem, &reference.history);
        let warnings = validity::warnings(
            problem,
            self.master.validity(),
            self.setup.spectrum(),
            &track,
            accuracy,
        );
        Ok(ErrorEstimate {
            shares,
            spans,
            warnings,
            against_negativity: remedies(problem, Some(self.master.equation)).negativity,
        })
    }

    /// An absorber is split off to second order.
    fn order(&self) -> f64 {
        if self.problem.model.absorber.is_some() {
            2.0
        } else {
            f64::from(self.master.step_limits(&self.problem).order)
        }
    }

    /// Also gives the cheapest sound run, for the other companions to be compared with.
    fn step_error(&self, base: &Run, accuracy: f64) -> Result<Option<(Option<Share>, Run)>, Error> {
        let (problem, count) = (&self.problem, self.problem.observables.len());
        let nominal = self.order();
        let source = |order: f64| Source::Step { length: base.times.longest_step(), order };
        let coarse = base
            .times
            .coarsened()
            .map(|times| self.run(self.master, &times))
            .transpose()?
            .flatten();
        if !self.master.takes_steps(problem) {
            return Ok(Some((None, coarse.unwrap_or_else(|| base.clone()))));
        }
        if let Some(coarse) = coarse {
            let (change, spans) = (coarse.change_from(base, source(2.0)), coarse.spans(count));
            let growth = base.times.steps() as f64 / coarse.times.steps() as f64;
            let allowed = allowances(problem, &spans, accuracy);
            if change.worst(&allowances(problem, &spans, ASYMPTOTIC)) < 1.0 {
                let matters = change.worst(&allowed) > 0.03;
                let order = if matters && nominal > 2.0 {
                    self.observed_order(&coarse, &change, &allowed)?
                } else {
                    2.0
                };
                let share = Share { source: source(order), ..change }
                    .scaled(1.0 / (growth.powf(order) - 1.0));
                return Ok(Some((Some(share), coarse)));
            }
        }
        let Some(fine) = self.run(self.master, &base.times.halved())? else {
            return Ok(None);
        };
        // Of second order, half the step leaves a quarter of the error.
        let share = base.change_from(&fine, source(2.0)).scaled(4.0 / 3.0);
        Ok(Some((Some(share), Run { history: fine.history, ..base.clone() })))
    }

    /// The order that a still longer step shows. A stiff bath lowers it, and a step that is far too
    /// long would feign a high one, so it is kept a little below 4.
    fn observed_order(&self, coarse: &Run, change: &Share, allowed: &[f64]) -> Result<f64, Error> {
        let Some(times) = coarse.times.coarsened() else { return Ok(2.0) };
        let Some(coarser) = self.run(self.master, &times)? else { return Ok(2.0) };
        let growth = coarse.times.steps() as f64 / times.steps() as f64;
        let ratio =
            coarser.change_from(coarse, change.source).worst(allowed) / change.worst(allowed);
        Ok(ratio.log(growth).clamp(1.5, 3.5))
    }

    /// Also gives the run with loose tolerances, if it is close enough to stand in for the `reference`.
    fn tolerance_errors(
        &self,
        reference: &Run,
        allowed: &[f64],
    ) -> Result<(Vec<Share>, Option<Reference>), Error> {
        let (given, fits) =
            (self.master.tolerances, self.master.equation.summary().fits(&self.problem.bath));
        let has = Approximations::of(&self.setup, given, fits, self.master.truncates());
        if !has.any() {
            return Ok((Vec::new(), None));
        }
        let master = Master { tolerances: loosened(given), ..self.master };
        let loose = self.run(master, &reference.times)?;
        let rough = loose
            .as_ref()
            .map(|loose| loose.change_from(reference, Source::Tolerances).scaled(1.0 / LOOSENESS));
        if rough.as_ref().is_some_and(|rough| rough.worst(allowed) < 0.5) {
            return Ok((rough.into_iter().collect(), loose.map(|loose| (master, loose))));
        }
        let mut shares = Vec::new();
        for (source, tolerances) in tightened(given, has) {
            match self.run(Master { tolerances, ..self.master }, &reference.times)? {
                Some(tight) => shares.push(tight.change_from(reference, source)),
                None => shares.extend(rough.clone().map(|rough| Share { source, ..rough })),
            }
        }
        Ok((shares, None))
    }

    /// `reference` is what `master` gave.
    fn depth_error(
        &self,
        (master, reference): &Reference,
        allowed: &[f64],
    ) -> Result<Option<Share>, Error> {
        let Some(&mut depth) = { *master }.equation.depth_mut() else { return Ok(None) };
        let change_at = |other: usize| -> Result<Option<Share>, Error> {
            let mut master = *master;
            master.equation.depth_mut().into_iter().for_each(|depth| *depth = other);
            Ok(self
                .run(master, &reference.times)?
                .map(|run| run.change_from(reference, Source::Depth(depth))))
        };
        // The last tier is a bound on the next, and costs far less to find.
        let last_tier = if depth > 1 { change_at(depth - 1)? } else { None };
        if last_tier.as_ref().is_some_and(|change| change.worst(allowed) < 1.0) {
            return Ok(last_tier.map(|change| change.scaled(0.3)));
        }
        let Some(next_tier) = change_at(depth + 1)? else { return Ok(last_tier) };
        // The tiers after that are taken to fall off as these two do.
        let fall = last_tier.map_or(0.0, |last| next_tier.worst(allowed) / last.worst(allowed));
        Ok(Some(next_tier.scaled(1.0 / (1.0 - fall.min(0.5)))))
    }
}
