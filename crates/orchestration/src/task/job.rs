//! A task, and the job that computes it.

use holstein_solvers::accuracy::ErrorEstimate;
use std::sync::Arc;

use holstein_physics::Invalid;
use holstein_physics::units::{LENGTH, Powers};
use holstein_solvers::{Control, Cost, Ensemble};

use super::kind::{Role, StageKind};
use super::output::{Failure, Output};
use super::recipe::Recipe;
use super::sampling::Sampling;
use crate::Error;
use crate::cache::{Cache, Key, Notes};
use crate::dimensions;
use crate::settings::{Settings, Uses};
use crate::table::Table;
use holstein_solvers::survey::Survey;

pub(crate) type TaskId = usize;

/// A stage at one value of its settings.
pub(crate) struct Task {
    pub key: Key,
    pub kind: &'static StageKind,
    pub job: Box<dyn Job>,
    pub settings: Settings,
    /// They come earlier in the plan.
    pub inputs: Vec<TaskId>,
    /// The solver behind it.
    pub recipe: Option<Arc<Recipe>>,
    /// The first stage and point that asked for it, for messages.
    pub stage: usize,
    pub point: usize,
    pub uses: Uses,
}

/// A task that only serves a solver, and that users see as a part of it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Part {
    /// It chooses the settings that say `auto`.
    Choice,
    /// It estimates an ensemble's error.
    Pilot,
}

impl Task {
    /// Those of its coordinates and of its observables, by their names.
    pub fn dimensions(&self) -> Vec<(String, Powers)> {
        let mut all =
            Vec::from_iter(self.job.axes().into_iter().map(|axis| (axis.to_owned(), LENGTH)));
        if let Some(recipe) = &self.recipe {
            all.extend(
                recipe.problem.space.coordinates().into_iter().map(|axis| (axis.into(), LENGTH)),
            );
            all.extend(recipe.names().map(|name| (name.into(), recipe.powers_of(name))));
        }
        if self.kind.role == Role::Scattering {
            let own = self.job.observables().into_iter().flatten();
            all.extend(own.map(|name| (name.clone(), dimensions::of_scattering(&name))));
        }
        all
    }

    /// Its own key, and those that own its chunks or hold its result without the error.
    pub fn keys(&self) -> impl Iterator<Item = Key> {
        self.job
            .sampling()
            .map(|sampling| sampling.stem)
            .into_iter()
            .chain(self.job.plain_key())
            .chain([self.key])
    }

    /// The input that is this `part` of it.
    pub fn part(&self, part: Part, tasks: &[Self]) -> Option<TaskId> {
        self.inputs.iter().copied().find(|&input| tasks[input].job.part() == Some(part))
    }

    /// The needs of a task that solves nothing. Besides its own work, it reads each input and keeps
    /// a few of its curves.
    pub fn local_cost(&self, tasks: &[Self]) -> Cost {
        let (mut cost, mut largest_input) = (self.job.local_cost(), 0.0f64);
        for recipe in self.inputs.iter().filter_map(|&input| tasks[input].recipe.as_ref()) {
            let rows = recipe.rows_of_results();
            largest_input = largest_input.max(120.0 * rows);
            cost.bytes += 200.0 * recipe.outputs().len() as f64;
            cost.seconds += 3e-7 * rows;
        }
        cost.bytes += largest_input;
        cost
    }

    /// Whether it waits for `auto` to choose its settings. It is never computed as it is.
    pub fn is_provisional(&self) -> bool {
        self.recipe.as_ref().is_some_and(|recipe| recipe.is_provisional)
    }
}

pub(crate) trait Job: Send + Sync {
    /// Computes the task. An ensemble's chunks are in the cache by then.
    fn run(&self, context: &JobContext) -> Result<(Notes, Output), Failure>;

    /// Refuses work that cannot fit in `memory` bytes. It looks only at sizes, and takes no time.
    fn check_size(&self, _memory: f64) -> Result<(), Invalid> {
        Ok(())
    }

    /// Finds the faults that show when the problem's functions are evaluated on its space.
    fn check_problem(&self) -> Result<(), Invalid> {
        Ok(())
    }

    /// Finds what only the solver's set-up would, and may take as long as that.
    fn check_set_up(&self, _control: &dyn Control) -> Result<(), holstein_solvers::Error> {
        Ok(())
    }

    /// The needs of [`Self::run`], if it solves something and is worth sending to a cluster.
    fn cost(&self) -> Option<Cost> {
        None
    }

    /// The needs of a job that solves nothing, and so stays on this machine, beyond reading its
    /// inputs.
    fn local_cost(&self) -> Cost {
        Cost::default()
    }

    /// Its needs in full, or for an ensemble those of one trajectory. This may take as long as the
    /// set-up.
    fn survey(&self) -> Option<Survey> {
        None
    }

    fn part(&self) -> Option<Part> {
        None
    }

    /// The key of the same solve without an estimate of its error.
    fn plain_key(&self) -> Option<Key> {
        None
    }

    /// The time of all its solves, over that of the main one.
    fn overhead(&self) -> f64 {
        1.0
    }

    /// The param of the column `slope`, if its values have one.
    fn slopes_by(&self) -> Option<&str> {
        None
    }

    /// The trajectories that must come first.
    fn sampling(&self) -> Option<&Sampling> {
        None
    }

    /// Those that are written even if they get no row, each as it then is.
    fn tables_that_may_be_empty(&self) -> Vec<Table> {
        Vec::new()
    }

    /// The values of the column `lead`, if its tables have one.
    fn leads(&self) -> Vec<&str> {
        Vec::new()
    }

    /// The values of the column `axis`, if it has no recipe that says them.
    fn axes(&self) -> Vec<&str> {
        Vec::new()
    }

    /// The observables in its tables, if they are not all those of its recipe.
    fn observables(&self) -> Option<Vec<String>> {
        None
    }
}

/// What a job has at hand while it runs.
pub(crate) struct JobContext<'a> {
    /// All the tasks of the plan.
    pub tasks: &'a [Task],
    pub task: &'a Task,
    pub cache: &'a Cache,
    pub control: &'a dyn Control,
}

impl JobContext<'_> {
    pub fn input_task(&self, index: usize) -> &Task {
        &self.tasks[self.task.inputs[index]]
    }

    pub fn input(&self, index: usize) -> Result<Output, Error> {
        self.cache.load(self.input_task(index).key)
    }

    /// The error of an ensemble, if a pilot is among the inputs.
    pub fn error_estimate(&self) -> Result<Option<ErrorEstimate>, Failure> {
        let pilot = self.task.part(Part::Pilot, self.tasks);
        pilot.map(|id| self.cache.load::<Output>(self.tasks[id].key)?.data()).transpose()
    }

    /// Sets up the task's trajectories. The noise that they need is its first input.
    pub fn ensemble(&self, sampling: &Sampling) -> Result<Ensemble, Failure> {
        let Sampling { recipe, sampler, .. } = sampling;
        let noise = match sampler.noise() {
            Some(_) => Some(self.input(0)?.data()?),
            None => None,
        };
        Ok(sampler.ensemble(&recipe.problem, noise.as_ref(), self.control)?)
    }
}
