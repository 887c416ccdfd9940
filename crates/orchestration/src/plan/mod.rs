//! A pipeline turned into tasks: one for each distinct value of what a stage depends on.

mod context;
mod drawing;
mod stage;

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use rayon::prelude::*;

use crate::cache::{Key, Record};
use crate::spec::{Request, Settings, Spec, Sweep, TableReading, Uses};
use crate::stages::{Draft, Input, Job, Recipe};
use crate::{Error, Fault};
pub(crate) use context::Context;
use context::Drafted;
pub use drawing::GraphFormat;
pub(crate) use stage::{Instance, Stage};

const MAX_TASKS: usize = 1_000_000;
/// Of output times, summed over the tasks.
const MAX_OUTPUTS: usize = 200_000_000;
/// Points drafted together. Limits are checked, and faults reported, between such groups.
const POINTS_AT_ONCE: usize = 512;

pub(crate) type TaskId = usize;

/// A stage at one value of its settings.
pub(crate) struct Task {
    pub key: Key,
    pub kind: &'static str,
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

impl Task {
    /// The key that owns its chunks, if it has any, and its own.
    pub fn keys(&self) -> impl Iterator<Item = Key> {
        self.job.sampling().map(|sampling| sampling.stem).into_iter().chain([self.key])
    }
}

/// A checked pipeline, and all the work that it asks for.
pub struct Plan {
    pub(crate) request: Request,
    pub(crate) title: Option<String>,
    pub(crate) constants: Vec<(String, f64)>,
    pub(crate) sweep: Sweep,
    /// Each comes after those that it reads.
    pub(crate) stages: Vec<Stage>,
    pub(crate) tasks: Vec<Task>,
}

struct Builder<'a> {
    spec: &'a Spec,
    stages: Vec<Stage>,
    tasks: Vec<Task>,
    by_key: HashMap<Key, TaskId>,
    outputs: usize,
}

impl Plan {
    /// Checks a request, and reports every fault that it can find at once.
    pub fn new(request: &Request) -> Result<Self, Error> {
        let mut faults = Vec::new();
        let Some(spec) = Spec::new(request, &mut faults) else {
            return Err(Error::from_faults(faults));
        };
        let stages = stage::read_all(&spec, &mut faults);
        let mut builder =
            Builder { spec: &spec, stages, tasks: Vec::new(), by_key: HashMap::new(), outputs: 0 };
        for stage in 0..builder.stages.len() {
            match builder.instantiate(stage) {
                Ok(()) => builder.stages[stage].is_sound = true,
                Err(found) => faults.extend(found),
            }
        }
        let Builder { stages, tasks, .. } = builder;
        if faults.is_empty() {
            let unread = spec.overridden.iter().filter(|node| !node.was_read());
            faults.extend(unread.map(|node| node.place.fault("this --set has no effect, since no stage reads it; set the key on a stage, as in stages.NAME.time.step")));
        }
        if !faults.is_empty() || stages.iter().any(|stage| !stage.is_sound) {
            return Err(Error::from_faults(faults));
        }
        Ok(Self {
            request: Request { tables: spec.files.texts(), ..request.clone() },
            title: spec.root.get("title").and_then(|title| title.text()).map(String::from),
            constants: spec.params.constants().map(|(name, value)| (name.into(), value)).collect(),
            sweep: spec.sweep,
            stages,
            tasks,
        })
    }

    /// The numbers of stages, points of the sweep and tasks.
    pub fn size(&self) -> [usize; 3] {
        [self.stages.len(), self.sweep.points.len(), self.tasks.len()]
    }

    /// For each stage, whether it is one of `names` or is read by one. No names select them all.
    pub(crate) fn select(&self, names: &[String]) -> Result<Vec<bool>, Error> {
        let mut selected = vec![names.is_empty(); self.stages.len()];
        for name in names {
            let advice =
                || crate::error::suggest(name, self.stages.iter().map(|stage| stage.name.as_str()));
            let index = self.stages.iter().position(|stage| stage.name == *name);
            selected[index.ok_or_else(|| {
                Fault::anywhere(format!("--only: there is no stage `{name}`; {}", advice()))
            })?] = true;
        }
        Ok(self.with_ancestors(selected))
    }

    pub(crate) fn with_ancestors(&self, mut stages: Vec<bool>) -> Vec<bool> {
        for (index, stage) in self.stages.iter().enumerate().rev() {
            if stages[index] {
                stage.inputs.iter().for_each(|&input| stages[input] = true);
            }
        }
        stages
    }

    /// The tasks that some stages need, in order.
    pub(crate) fn tasks_of(&self, stages: &[bool]) -> Vec<TaskId> {
        let mut needed = vec![false; self.tasks.len()];
        let selected = self.stages.iter().zip(stages).filter(|(_, selected)| **selected);
        selected
            .flat_map(|(stage, _)| &stage.instances)
            .for_each(|instance| needed[instance.task] = true);
        for (id, task) in self.tasks.iter().enumerate().rev() {
            if needed[id] {
                task.inputs.iter().for_each(|&input| needed[input] = true);
            }
        }
        (0..self.tasks.len()).filter(|&id| needed[id]).collect()
    }

    /// Each table that the `selected` stages read, with the first stage that reads it.
    /// A warning that two readings share is given only with the first.
    pub(crate) fn tables_of(&self, selected: &[bool]) -> Vec<(usize, TableReading)> {
        let mut found: Vec<(usize, TableReading)> = Vec::new();
        for (index, stage) in self.stages.iter().enumerate().filter(|(index, _)| selected[*index]) {
            for table in &stage.tables {
                let mut table = table.clone();
                table
                    .warnings
                    .retain(|new| found.iter().all(|(_, known)| !known.warnings.contains(new)));
                let is_known = |(_, known): &(usize, TableReading)| {
                    (&known.setting, &known.description) == (&table.setting, &table.description)
                };
                if !found.iter().any(is_known) || !table.warnings.is_empty() {
                    found.push((index, table));
                }
            }
        }
        found
    }

    /// What a run asks of the cache.
    pub(crate) fn record(&self) -> Record {
        let instances = |stage: &Stage| {
            let labelled = stage.instances.iter().map(|instance| {
                (self.sweep.label(instance.point, instance.uses), self.tasks[instance.task].key)
            });
            (stage.name.clone(), labelled.collect())
        };
        Record {
            stages: self.stages.iter().map(instances).collect(),
            keys: self.tasks.iter().flat_map(Task::keys).collect(),
        }
    }

    /// Like `sse (eps = 0.5)`.
    pub(crate) fn task_name(&self, id: TaskId) -> String {
        let task = &self.tasks[id];
        format!("{}{}", self.stages[task.stage].name, at_point(&self.sweep, task.point, task.uses))
    }
}

/// Like ` (at eps = 0.5)`, or nothing.
pub(crate) fn at_point(sweep: &Sweep, point: usize, uses: Uses) -> String {
    if uses == Uses::NONE { String::new() } else { format!(" (at {})", sweep.label(point, uses)) }
}

impl Builder<'_> {
    fn draft(&self, stage: usize, point: usize) -> Result<Drafted, Vec<Fault>> {
        Context::new(self.spec, &self.stages, &self.tasks, stage, point)?.draft()
    }

    fn instantiate(&mut self, index: usize) -> Result<(), Vec<Fault>> {
        let stage = &self.stages[index];
        if stage.kind.made_by_readers
            && self
                .stages
                .iter()
                .any(|other| other.kind.takes_physics && other.inputs.contains(&index))
        {
            return Ok(());
        }
        // Which params a stage uses follows from its formulas' names, so any one point shows it.
        let Drafted { draft: first, uses, tables } = self.draft(index, 0)?;
        self.stages[index].note_tables(tables);
        let (sweep, mut seen) = (&self.spec.sweep, HashSet::new());
        let points: Vec<usize> = (0..sweep.points.len())
            .filter(|&point| seen.insert(sweep.projection(point, uses)))
            .collect();
        self.add_instance(index, 0, uses, first, None);
        for points in points[1..].chunks(POINTS_AT_ONCE) {
            let drafts: Vec<_> = points.par_iter().map(|&point| self.draft(index, point)).collect();
            for (&point, draft) in points.iter().zip(drafts) {
                let name_point = |faults: Vec<Fault>| -> Vec<Fault> {
                    faults
                        .into_iter()
                        .map(|fault| Fault {
                            message: fault.message + &at_point(sweep, point, uses),
                            ..fault
                        })
                        .collect()
                };
                let Drafted { draft, tables, .. } = draft.map_err(name_point)?;
                self.stages[index].note_tables(tables);
                self.add_instance(index, point, uses, draft, None);
            }
            if self.tasks.len() > MAX_TASKS || self.outputs > MAX_OUTPUTS {
                let message = format!(
                    "a run may have {MAX_TASKS} tasks with {MAX_OUTPUTS} outputs in all; split the sweep over several runs"
                );
                return Err(vec![self.stages[index].entry.place.fault(message)]);
            }
        }
        Ok(())
    }

    fn add_instance(
        &mut self,
        stage: usize,
        point: usize,
        uses: Uses,
        draft: Draft,
        reader: Option<usize>,
    ) -> TaskId {
        let task = self.add_task(stage, point, uses, draft);
        let projection = self.spec.sweep.projection(point, uses);
        self.stages[stage].add(projection, Instance { point, uses, task, reader });
        task
    }

    fn add_task(&mut self, stage: usize, point: usize, uses: Uses, draft: Draft) -> TaskId {
        let Draft { key, kind, job, settings, inputs, recipe } = draft;
        let input = |input| match input {
            Input::Existing(id, _) => id,
            Input::Own(draft) | Input::Noise(None, draft) => {
                self.add_task(stage, point, uses, draft)
            }
            Input::Noise(Some(noise), draft) => {
                self.add_instance(noise, point, draft.settings.uses(), draft, Some(stage))
            }
        };
        let inputs = inputs.into_iter().map(input).collect();
        *self.by_key.entry(key).or_insert_with(|| {
            self.outputs +=
                recipe.as_ref().map_or(0, |recipe| recipe.problem.times.outputs().len());
            self.tasks.push(Task { key, kind, job, settings, inputs, recipe, stage, point, uses });
            self.tasks.len() - 1
        })
    }
}

#[cfg(test)]
mod tests;
