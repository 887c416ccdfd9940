//! Makes the tasks of each stage, in the order of the stages.

use std::collections::HashMap;

use rayon::prelude::*;

use super::limits::{MAX_OUTPUTS, MAX_TASKS, too_large};
use super::{Plan, at_point, graph};
use crate::cache::Key;
use crate::settings::Uses;
use crate::spec::{PipelineInput, Spec};
use crate::task::{Context, Draft, Drafted, Input, Instance, Role, Stage, Task, TaskId};
use crate::{Fault, stages};

/// Points drafted together. Limits are checked, and faults reported, between such groups.
const POINTS_AT_ONCE: usize = 512;

pub(super) struct Builder<'a> {
    spec: &'a Spec,
    pub stages: Vec<Stage>,
    tasks: Vec<Task>,
    by_key: HashMap<Key, TaskId>,
    outputs: usize,
}

impl<'a> Builder<'a> {
    pub fn new(spec: &'a Spec, faults: &mut Vec<Fault>) -> Self {
        let stages = graph::read_all(spec, faults);
        Self { spec, stages, tasks: Vec::new(), by_key: HashMap::new(), outputs: 0 }
    }

    /// Makes the tasks of the `wanted` stages at `points` of the sweep, of which there is at least
    /// one.
    pub fn build(&mut self, wanted: &[bool], points: &[usize], faults: &mut Vec<Fault>) {
        for stage in (0..self.stages.len()).filter(|&stage| wanted[stage]) {
            match self.instantiate(stage, points) {
                Ok(()) => self.stages[stage].is_sound = true,
                Err(found) => faults.extend(found),
            }
            if self.is_past_limits() {
                return faults.push(too_large(&self.stages[stage]));
            }
        }
    }

    pub fn finish(mut self, input: PipelineInput) -> Plan {
        self.stages.iter_mut().for_each(Stage::forget_projections);
        let spec = self.spec;
        Plan {
            input,
            title: spec.root.get("title").and_then(|title| title.text()).map(String::from),
            constants: spec.params.constants().map(|(name, value)| (name.into(), value)).collect(),
            dimensions: spec.dimensions.clone(),
            units: spec.units.clone(),
            sweep: spec.sweep.clone(),
            stages: self.stages,
            tasks: self.tasks,
        }
    }

    fn is_past_limits(&self) -> bool {
        self.tasks.len() > MAX_TASKS || self.outputs > MAX_OUTPUTS
    }

    fn draft(&self, stage: usize, point: usize) -> Result<Drafted, Vec<Fault>> {
        Context::new(&stages::KINDS, self.spec, &self.stages, &self.tasks, stage, point)?.draft()
    }

    fn instantiate(&mut self, index: usize, points: &[usize]) -> Result<(), Vec<Fault>> {
        let is_reader =
            |other: &Stage| other.kind.role.takes_physics() && other.inputs.contains(&index);
        if self.stages[index].kind.role == Role::Noise && self.stages.iter().any(is_reader) {
            return Ok(());
        }
        // Which params a stage uses follows from its formulas' names, so any one point shows it.
        let Drafted { draft: first, uses, tables } = self.draft(index, points[0])?;
        self.stages[index].note_tables(tables);
        self.add_instance(index, points[0], uses, first, None);
        let sweep = &self.spec.sweep;
        for points in
            sweep.representatives(points.iter().copied(), uses)[1..].chunks(POINTS_AT_ONCE)
        {
            let drafts: Vec<_> = points.par_iter().map(|&point| self.draft(index, point)).collect();
            for (&point, drafted) in points.iter().zip(drafts) {
                let name_point = |fault: Fault| Fault {
                    message: fault.message + &at_point(sweep, point, uses),
                    ..fault
                };
                let Drafted { draft, tables, .. } = drafted
                    .map_err(|faults| faults.into_iter().map(name_point).collect::<Vec<_>>())?;
                self.stages[index].note_tables(tables);
                self.add_instance(index, point, uses, draft, None);
            }
            if self.is_past_limits() {
                return Err(Vec::new());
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
            Input::Own(draft) | Input::Choice(draft) | Input::Noise(None, draft) => {
                self.add_task(stage, point, uses, draft)
            }
            Input::Noise(Some(noise), draft) => {
                self.add_instance(noise, point, draft.settings.uses(), draft, Some(stage))
            }
        };
        let mut inputs: Vec<_> = inputs.into_iter().map(input).collect();
        // It has taken over the memory of a list of far larger items.
        inputs.shrink_to_fit();
        *self.by_key.entry(key).or_insert_with(|| {
            self.outputs +=
                recipe.as_ref().map_or(0, |recipe| recipe.problem.times.outputs().len());
            self.tasks.push(Task { key, kind, job, settings, inputs, recipe, stage, point, uses });
            self.tasks.len() - 1
        })
    }
}
