//! Solves a master equation again with other settings, and remembers what each gave.

use std::cell::{Cell, RefCell};
use std::collections::HashMap;

use holstein_physics::{Problem, Times};

use super::estimate::{Share, Source};
use super::need::Need;
use super::scales::Span;
use crate::setup::Setup;
use crate::validity::with_spreads;
use crate::{Control, Diagnostics, Error, Master, Solution};

/// A master equation that has been set up once, to be solved with several settings.
pub struct Companions<'a> {
    pub(super) problem: Problem,
    pub(super) master: Master,
    pub(super) setup: Setup,
    pub(super) diagnostics: Diagnostics,
    pub(super) control: &'a dyn Control,
    /// It holds for all its solves, which may only serve to check those of another.
    pub(super) need: Need,
    /// They are found by their names.
    finished: RefCell<HashMap<String, Run>>,
    /// The time at which the last run that failed was no longer finite.
    pub(super) failed_at: Cell<f64>,
}

/// What [`Master::check_set_up`] works out, for [`Companions::after`] to go on from.
pub struct CheckedSetUp(Setup, Diagnostics);

impl CheckedSetUp {
    pub fn new(problem: &Problem, master: &Master, control: &dyn Control) -> Result<Self, Error> {
        let (setup, diagnostics) =
            master.checked_set_up(&with_spreads(&problem.bound()?), control.memory_limit())?;
        Ok(Self(setup, diagnostics))
    }
}

/// A solve, at the times that it shares with the one that is being checked.
#[derive(Clone)]
pub(super) struct Run {
    pub times: Times,
    /// They go by output, and then by observable.
    pub values: Vec<Vec<f64>>,
    /// The same at every pause.
    pub history: Vec<Vec<f64>>,
    pub diagnostics: Diagnostics,
}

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

impl<'a> Companions<'a> {
    /// What [`Control::begin_part`] is told of the solve itself.
    pub const MAIN_PART: &'static str = "main";

    /// The usual time of a solve with its companions, over that of the solve alone.
    pub fn overhead(problem: &Problem, master: &Master) -> f64 {
        let mut deeper = *master;
        let depth = deeper.equation.depth_mut().map(|depth| *depth += 1);
        1.9 + depth
            .map_or(0.0, |()| 0.5 * deeper.cost(problem).seconds / master.cost(problem).seconds)
    }

    pub fn new(
        problem: &Problem,
        master: &Master,
        control: &'a dyn Control,
    ) -> Result<Self, Error> {
        Self::after(None, problem, master, control)
    }

    pub(super) fn for_need(
        problem: &Problem,
        master: &Master,
        need: Need,
        control: &'a dyn Control,
    ) -> Result<Self, Error> {
        let (setup, diagnostics) =
            master.set_up(&with_spreads(&problem.bound()?), need.memory(control.memory_limit()))?;
        Ok(Self {
            need,
            ..Self::after(Some(CheckedSetUp(setup, diagnostics)), problem, master, control)?
        })
    }

    /// The same, which takes over the work of a check if there has been one.
    pub fn after(
        checked: Option<CheckedSetUp>,
        problem: &Problem,
        master: &Master,
        control: &'a dyn Control,
    ) -> Result<Self, Error> {
        let problem = problem.bound()?;
        let (setup, diagnostics) = match checked {
            Some(CheckedSetUp(setup, diagnostics)) => (setup, diagnostics),
            None => master.set_up(&with_spreads(&problem), control.memory_limit())?,
        };
        Ok(Self {
            problem,
            master: *master,
            setup,
            diagnostics,
            control,
            need: Need::Required,
            finished: RefCell::default(),
            failed_at: Cell::new(0.0),
        })
    }

    /// The solve itself, as [`crate::solve`] gives it. If it fails, the error says whether the step
    /// is to blame.
    pub fn solve(&self) -> Result<Solution, Error> {
        match self.part(Self::MAIN_PART, &self.master, &self.setup) {
            Err(Error::NotFinite { time, .. }) if self.fails_with_half_the_step(time)? => {
                Err(Error::of_unstable_equation(time))
            }
            Err(error) => Err(error),
            Ok(mut solution) => {
                if self.problem.times.is_steady() {
                    // With no step to vary, the companions are compared with this very solve.
                    self.remember(self.master, &self.problem.times, solution.clone());
                }
                solution
                    .values
                    .iter_mut()
                    .for_each(|row| row.truncate(self.problem.observables.len()));
                Ok(solution)
            }
        }
    }

    fn fails_with_half_the_step(&self, time: f64) -> Result<bool, Error> {
        let clock = time + self.problem.times.settling();
        // A step that is much too long fails within a few steps, and so does half of it.
        if clock < 100.0 * self.problem.times.longest_step() {
            return Ok(false);
        }
        let mut setup = self.setup.retimed(self.problem.times.halved());
        setup.segments.retain(|segment| segment.start < 1.2 * clock);
        match self.part("failure", &self.master, &setup) {
            Err(Error::NotFinite { .. }) => Ok(true),
            other => other.map(|_| false),
        }
    }

    pub(super) fn need_of(&self, other: &Master) -> Need {
        let depth = |master: &Master| { *master }.equation.depth_mut().copied();
        let (ours, theirs) = (self.master.tolerances, other.tolerances);
        let is_tighter = theirs.fit < ours.fit || theirs.truncation < ours.truncation;
        if is_tighter || depth(other) > depth(&self.master) { Need::Finer } else { self.need }
    }

    pub(super) fn part(
        &self,
        name: &str,
        master: &Master,
        setup: &Setup,
    ) -> Result<Solution, Error> {
        let work = |master: &Master, times: &Times| {
            master.cost(&self.problem).seconds * times.steps().max(1) as f64
        };
        let share = work(master, &setup.times) / work(&self.master, &self.problem.times);
        if let Some(finished) = self.control.begin_part(name, share) {
            return Ok(finished);
        }
        let memory_limit = self.need_of(master).memory(self.control.memory_limit());
        master
            .run(setup, self.diagnostics.clone(), memory_limit, self.control)
            .inspect(|solution| self.control.end_part(solution))
    }

    /// Gives `None` if the solve is refused, or does not stay finite.
    pub(super) fn run(&self, master: Master, times: &Times) -> Result<Option<Run>, Error> {
        let mut setup = self.setup.retimed(times.clone());
        setup
            .segments
            .iter_mut()
            .enumerate()
            .for_each(|(pause, segment)| segment.output = Some(pause));
        let name = self.name_of(master, times);
        if let Some(run) = self.finished.borrow().get(&name) {
            return Ok(Some(run.clone()));
        }
        match self.part(&name, &master, &setup) {
            Err(Error::NotFinite { time, .. }) => {
                self.failed_at.set(time);
                Ok(None)
            }
            solved => {
                let solution = self.need_of(&master).unless_refused(solved)?;
                Ok(solution.map(|solution| self.remember(master, times, solution)))
            }
        }
    }

    fn name_of(&self, master: Master, times: &Times) -> String {
        let (steps, count) = (times.steps(), self.setup.system.molecule.electrons.configurations());
        format!(
            "{master:?} in {steps} steps on {:?} with {count} configurations",
            self.problem.space
        )
    }

    /// The `solution` has values at every pause.
    fn remember(&self, master: Master, times: &Times, solution: Solution) -> Run {
        let (Solution { values: history, diagnostics, .. }, pauses) = (solution, times.segments());
        let at_outputs = pauses.iter().zip(&history).filter(|(pause, _)| pause.output.is_some());
        let values = at_outputs.map(|(_, row)| row.clone()).collect();
        let settling =
            pauses.iter().take_while(|pause| pause.end() < times.settling() * (1.0 - 1e-9)).count();
        let history = history[settling..].to_vec();
        let run = Run { times: times.clone(), values, history, diagnostics };
        self.finished.borrow_mut().insert(self.name_of(master, times), run.clone());
        run
    }
}
