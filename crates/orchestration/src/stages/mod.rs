//! The kinds of stage. Each declares its keys, turns them into a job, and runs it.

mod algorithms;
mod classical;
mod comparison;
mod convergence;
mod ensemble;
mod figure;
mod master;
mod noise;
mod recipe;
mod sampling;
mod series;
mod statistics;

use std::sync::Arc;

use holstein_physics::Invalid;
use holstein_solvers::{Control, Cost};
use serde::{Deserialize, Serialize};

use crate::Error;
use crate::cache::{Cache, Key, Notes};
use crate::input::Node;
use crate::plan::{Context, Task, TaskId};
use crate::spec::schema::{Block, Kind};
use crate::spec::{Fields, Settings};
use crate::table::Table;
pub(crate) use recipe::Recipe;
pub(crate) use sampling::Sampling;
pub(crate) use series::{shortened, significant};

pub(crate) static KINDS: [&StageKind; 8] = [
    &noise::KIND,
    &ensemble::KIND,
    &master::KIND,
    &classical::KIND,
    &statistics::KIND,
    &comparison::KIND,
    &convergence::KIND,
    &figure::KIND,
];

pub(crate) static STAGE: Block = Block {
    name: "stage",
    common: &[],
    kinds: || KINDS.iter().map(|kind| &kind.declaration).collect(),
};

pub(crate) struct StageKind {
    pub declaration: Kind,
    /// The values in a stage that name other stages.
    pub references: fn(&Node) -> Vec<Arc<Node>>,
    pub draft: fn(&mut Context, &Fields) -> Option<Draft>,
    pub products: Products,
    /// Whether it has the blocks `model`, `bath` and so on.
    pub takes_physics: bool,
    /// Whether those that read it make its instances.
    pub made_by_readers: bool,
    /// Whether it runs once and reads every point of its inputs.
    pub gathers: bool,
}

/// The files that a stage may leave in the results folder.
#[derive(Clone, Copy)]
pub(crate) enum Products {
    /// `STAGE/NAME.parquet` for each of these names.
    Tables(&'static [&'static str]),
    /// `STAGE.EXTENSION` for each of these extensions.
    Files(&'static [&'static str]),
}

impl StageKind {
    /// A kind that reads the stages named by `of`, `against` or `noise`, point by point.
    const fn new(
        declaration: Kind,
        products: Products,
        draft: fn(&mut Context, &Fields) -> Option<Draft>,
    ) -> Self {
        let references = |stage: &Node| {
            ["of", "against", "noise"]
                .into_iter()
                .filter_map(|key| stage.get(key).cloned())
                .collect()
        };
        Self {
            declaration,
            references,
            draft,
            products,
            takes_physics: false,
            made_by_readers: false,
            gathers: false,
        }
    }
}

/// A task that is not in the plan yet.
pub(crate) struct Draft {
    pub key: Key,
    pub kind: &'static str,
    pub job: Box<dyn Job>,
    pub settings: Settings,
    pub inputs: Vec<Input>,
    pub recipe: Option<Arc<Recipe>>,
}

pub(crate) enum Input {
    Existing(TaskId, Key),
    /// A task that only this one reads.
    Own(Draft),
    /// Noise, and its stage if it has one. An ensemble's settings already say all that matters of it.
    Noise(Option<usize>, Draft),
}

impl Draft {
    fn new(
        kind: &StageKind,
        job: impl Job + 'static,
        settings: Settings,
        inputs: Vec<Input>,
        recipe: Option<Arc<Recipe>>,
    ) -> Self {
        let keys = inputs.iter().filter_map(|input| match input {
            Input::Existing(_, key) | Input::Own(Draft { key, .. }) => Some(*key),
            Input::Noise(..) => None,
        });
        let key = Key::of(&(&settings, keys.collect::<Vec<_>>()));
        Self { key, kind: kind.declaration.name, job: Box::new(job), settings, inputs, recipe }
    }
}

/// The body of a task's entry in the cache.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Output {
    pub tables: Vec<Table>,
    /// By extension.
    pub files: Vec<(String, Vec<u8>)>,
    /// For the tasks that read this one.
    data: Vec<u8>,
}

impl Output {
    fn of(tables: impl IntoIterator<Item = Table>) -> Self {
        Self {
            tables: tables.into_iter().filter(|table| table.rows > 0).collect(),
            ..Self::default()
        }
    }

    fn with_data(self, data: &impl Serialize) -> Self {
        Self { data: postcard::to_stdvec(data).expect("plain data can be encoded"), ..self }
    }

    fn data<T: serde::de::DeserializeOwned>(&self) -> Result<T, Failure> {
        postcard::from_bytes(&self.data).map_err(|error| {
            Failure::Failed(format!(
                "a cache entry cannot be read ({error}); run `holstein cache gc --all`"
            ))
        })
    }

    fn table(&self, name: &str) -> Result<&Table, Failure> {
        self.tables
            .iter()
            .find(|table| table.name == name)
            .ok_or_else(|| Failure::Failed(format!("its input has no table `{name}`")))
    }
}

/// Why a unit of work has no result.
#[derive(Debug)]
pub(crate) enum Failure {
    /// This task failed; others may go on.
    Failed(String),
    /// The run cannot go on.
    Fatal(Error),
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Fatal(error)
    }
}

impl From<holstein_solvers::Error> for Failure {
    fn from(error: holstein_solvers::Error) -> Self {
        match error {
            holstein_solvers::Error::Interrupted => Self::Fatal(Error::Interrupted),
            other => Self::Failed(other.to_string()),
        }
    }
}

/// What a job has at hand while it runs.
pub(crate) struct Bench<'a> {
    pub tasks: &'a [Task],
    pub task: &'a Task,
    pub cache: &'a Cache,
    pub control: &'a dyn Control,
}

impl Bench<'_> {
    fn input_task(&self, index: usize) -> &Task {
        &self.tasks[self.task.inputs[index]]
    }

    fn input(&self, index: usize) -> Result<Output, Error> {
        self.cache.load(self.input_task(index).key)
    }
}

pub(crate) trait Job: Send + Sync {
    /// Computes the task. An ensemble's chunks are in the cache by then.
    fn run(&self, bench: &Bench) -> Result<(Notes, Output), Failure>;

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

    /// The trajectories that must come first.
    fn sampling(&self) -> Option<&Sampling> {
        None
    }

    /// The observables in its tables, if they are not all those of its recipe.
    fn observables(&self) -> Option<Vec<String>> {
        None
    }
}
