//! A pipeline turned into tasks: one for each distinct value of what a stage depends on.

mod builder;
mod choices;
mod drawing;
mod format;
mod graph;
mod limits;
mod sample;

use std::collections::BTreeMap;
use std::sync::Arc;

use holstein_physics::Invalid;
use holstein_physics::units::Powers;

use crate::cache::Record;
use crate::settings::Uses;
use crate::spec::{PipelineInput, Spec, Sweep, TableReading};
use crate::task::{Stage, Task, TaskId};
use crate::units::{self, Unit, Units};
use crate::{Error, Fault};
use builder::Builder;
pub use drawing::GraphFormat;
use format::PIPELINE;
pub use format::{json_schema, key_reference};
pub(crate) use sample::Sample;

/// A checked pipeline, and all the work that it asks for.
pub struct Plan {
    pub(crate) input: PipelineInput,
    pub(crate) title: Option<String>,
    pub(crate) constants: Vec<(String, f64)>,
    /// The dimension of each param, by its name.
    pub(crate) dimensions: BTreeMap<String, Powers>,
    pub(crate) units: Option<Units>,
    pub(crate) sweep: Arc<Sweep>,
    /// Each comes after those that it reads.
    pub(crate) stages: Vec<Stage>,
    pub(crate) tasks: Vec<Task>,
}

/// `marked` with every stage that a marked one reads.
pub(crate) fn with_ancestors(stages: &[Stage], mut marked: Vec<bool>) -> Vec<bool> {
    for (index, stage) in stages.iter().enumerate().rev() {
        if marked[index] {
            stage.inputs.iter().for_each(|&input| marked[input] = true);
        }
    }
    marked
}

impl Plan {
    /// Checks a pipeline, and reports every fault that it can find at once.
    pub fn new(input: &PipelineInput) -> Result<Self, Error> {
        Self::after_sample(input, |_| Ok(()))
    }

    /// The same, but `judge` may refuse a large sweep from a sample of it, before it is all made.
    pub(crate) fn after_sample(
        input: &PipelineInput,
        judge: impl FnOnce(&Sample) -> Result<(), Error>,
    ) -> Result<Self, Error> {
        let mut faults = Vec::new();
        let Some(spec) = Spec::new(input, &PIPELINE, None, &mut faults) else {
            return Err(Error::from_faults(faults));
        };
        if let Some(sample) = Sample::of(&spec, input) {
            if let Err(fault) = sample.check() {
                faults.push(fault);
                return Err(Error::from_faults(faults));
            }
            if faults.is_empty() {
                judge(&sample)?;
            }
        }
        let mut builder = Builder::new(&spec, &mut faults);
        let points: Vec<usize> = (0..spec.sweep.points.len()).collect();
        builder.build(&vec![true; builder.stages.len()], &points, &mut faults);
        if faults.is_empty() && spec.tables.is_waiting() {
            return Err(Error::Unsampled(spec.tables.wanted()));
        }
        if faults.is_empty() {
            let unread = spec.overridden.iter().filter(|node| !node.was_read());
            faults.extend(unread.map(|node| {
                node.place.fault(
                    "this --set has no effect, since no stage reads it; set the key on a stage, \
                     as in stages.NAME.time.step",
                )
            }));
        }
        if !faults.is_empty() || builder.stages.iter().any(|stage| !stage.is_sound) {
            return Err(Error::from_faults(faults));
        }
        Ok(builder.finish(PipelineInput { tables: spec.tables.texts(), ..input.clone() }))
    }

    /// The part of a plan that has some `stages`, with those that they read, at some `points`.
    /// Its cost does not depend on the size of the sweep.
    pub(crate) fn part(
        input: PipelineInput,
        stages: &[usize],
        points: Vec<Vec<f64>>,
    ) -> Result<Self, Error> {
        let (mut faults, indices) = (Vec::new(), (0..points.len()).collect::<Vec<_>>());
        let Some(spec) = Spec::new(&input, &PIPELINE, Some(points), &mut faults) else {
            return Err(Error::from_faults(faults));
        };
        let mut builder = Builder::new(&spec, &mut faults);
        let marked = (0..builder.stages.len()).map(|stage| stages.contains(&stage)).collect();
        builder.build(&with_ancestors(&builder.stages, marked), &indices, &mut faults);
        if faults.is_empty() { Ok(builder.finish(input)) } else { Err(Error::from_faults(faults)) }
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
        Ok(with_ancestors(&self.stages, selected))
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
                (self.sweep.identity(instance.point, instance.uses), self.tasks[instance.task].key)
            });
            (stage.name.clone(), labelled.collect())
        };
        Record {
            stages: self.stages.iter().map(instances).collect(),
            keys: self.tasks.iter().flat_map(Task::keys).collect(),
        }
    }

    /// A stored `message`, with its numbers in the pipeline's units.
    pub(crate) fn shown(&self, message: &str) -> String {
        units::shown(message, self.units.as_ref())
    }

    /// There is none for a pure number, or if the pipeline has no `units`.
    pub(crate) fn unit_of_param(&self, name: &str) -> Option<Unit> {
        self.units.as_ref()?.of(*self.dimensions.get(name)?)
    }

    /// Gives a text such as `sse (eps = 0.5)`.
    pub(crate) fn task_name(&self, id: TaskId) -> String {
        let task = &self.tasks[id];
        format!("{}{}", self.stages[task.stage].name, at_point(&self.sweep, task.point, task.uses))
    }

    /// A refusal of one task, at its place in the pipeline.
    pub(crate) fn fault_of(&self, id: TaskId, refusal: &Invalid) -> Fault {
        let task = &self.tasks[id];
        let (stage, point) =
            (&self.stages[task.stage], at_point(&self.sweep, task.point, task.uses));
        let fault = stage.blame(refusal);
        Fault { message: format!("{} [stage `{}`{point}]", fault.message, stage.name), ..fault }
    }
}

/// Gives a text such as ` (at eps = 0.5)`, or nothing.
pub(crate) fn at_point(sweep: &Sweep, point: usize, uses: Uses) -> String {
    if uses == Uses::NONE { String::new() } else { format!(" (at {})", sweep.label(point, uses)) }
}

#[cfg(test)]
mod tests;
