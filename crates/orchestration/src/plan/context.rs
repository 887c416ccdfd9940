//! What a stage kind sees while it turns its keys into a job.

use holstein_physics::{Invalid, Problem};

use super::{Stage, Task, TaskId};
use crate::Fault;
use crate::input::Node;
use crate::spec::{Fields, Reader, Spec, TableReading, Uses, blocks};
use crate::stages::{Draft, STAGE};

/// Columns that a swept param's own column must not hide.
const FIXED_COLUMNS: [&str; 8] =
    ["t", "observable", "estimator", "mean", "stderr", "ess", "trajectory", "log_weight"];

/// The most points on which evaluating the functions takes no noticeable time.
const QUICKLY_CHECKED: usize = 1 << 14;

/// A stage at one point.
pub(super) struct Drafted {
    pub draft: Draft,
    /// The swept params that it depends on.
    pub uses: Uses,
    pub tables: Vec<TableReading>,
}

pub(crate) struct Context<'a> {
    pub reader: Reader<'a>,
    pub stages: &'a [Stage],
    pub tasks: &'a [Task],
    pub stage: &'a Stage,
    point: usize,
    /// The swept params that come in through other stages.
    inherited: Uses,
}

impl<'a> Context<'a> {
    pub(super) fn new(
        spec: &'a Spec,
        stages: &'a [Stage],
        tasks: &'a [Task],
        stage: usize,
        point: usize,
    ) -> Result<Self, Vec<Fault>> {
        let reader = Reader::new(spec, point).map_err(|fault| vec![fault])?;
        Ok(Self { reader, stages, tasks, stage: &stages[stage], point, inherited: Uses::NONE })
    }

    /// The errors may be empty, if the fault is another stage's or has been reported already.
    pub(super) fn draft(mut self) -> Result<Drafted, Vec<Fault>> {
        let fields = self.open(self.stage, "");
        let draft = fields.and_then(|fields| (self.stage.kind.draft)(&mut self, &fields));
        let uses =
            draft.as_ref().map_or(Uses::NONE, |draft| draft.settings.uses() | self.inherited);
        let observables = draft
            .iter()
            .flat_map(|draft| &draft.recipe)
            .flat_map(|recipe| &recipe.problem.observables);
        let columns = || {
            FIXED_COLUMNS
                .into_iter()
                .chain(observables.clone().map(|observable| observable.name.as_str()))
        };
        let spec = self.reader.spec;
        if let Some(name) = uses
            .axes()
            .map(|axis| &spec.sweep.names[axis])
            .find(|name| columns().any(|column| column == *name))
        {
            let place = spec.root.entry("sweep").map_or(&spec.root.place, |sweep| {
                sweep.node.entry(name).map_or(&sweep.place, |entry| &entry.place)
            });
            self.reader.faults.push(place.fault(format!("a swept param becomes a column of the tables, and they already have a `{name}`; rename it")));
        }
        draft
            .filter(|_| self.reader.faults.is_empty())
            .map(|draft| Drafted { draft, uses, tables: self.reader.tables })
            .ok_or(self.reader.faults)
    }

    /// Opens a stage's own keys, whose settings go under `path`.
    pub fn open(&mut self, stage: &Stage, path: &str) -> Option<Fields> {
        self.reader.open(&stage.entry.node, &stage.entry.place, &STAGE, path)
    }

    /// The stage that `node` names, which must be of one of `kinds`.
    pub fn stage_named(&mut self, node: &Node, kinds: &[&str]) -> Option<usize> {
        node.mark_read();
        let index =
            self.stages.iter().position(|stage| Some(stage.name.as_str()) == node.text())?;
        let (name, kind) = (&self.stages[index].name, self.stages[index].kind.declaration.name);
        if !kinds.contains(&kind) {
            let through_statistics =
                kinds.contains(&"statistics") && ["ensemble", "classical"].contains(&kind);
            let remedy = if through_statistics {
                format!("add `{{kind: statistics, of: {name}}}` and name that")
            } else {
                "name one".into()
            };
            return self.reader.refuse(
                &node.place,
                format!(
                    "`{name}` is of kind {kind}, and this needs a stage of kind {}; {remedy}",
                    kinds.join(" or ")
                ),
            );
        }
        self.stages[index].is_sound.then_some(index)
    }

    /// The task, at this point, of the stage that `key` names.
    pub fn input(
        &mut self,
        fields: &Fields,
        key: &str,
        kinds: &[&str],
    ) -> Option<(TaskId, &'a Task)> {
        let node = self.reader.node(fields, key)?;
        let stage = &self.stages[self.stage_named(&node, kinds)?];
        self.inherited |= stage.uses;
        let id = stage.task_at(&self.reader.spec.sweep.projection(self.point, stage.uses))?;
        Some((id, &self.tasks[id]))
    }

    /// The stage's physics.
    pub fn problem(&mut self, needs_space: bool) -> Option<Problem> {
        let problem = blocks::problem(&mut self.reader, &self.stage.blocks, needs_space)?;
        let mut faults = problem.evident_faults();
        // Later points and large spaces are checked in full only if they fit, and have to be computed.
        if faults.is_empty() && self.point == 0 && problem.space.size() <= QUICKLY_CHECKED {
            faults.extend(problem.check().err());
        }
        self.reader.faults.extend(faults.iter().map(|invalid| self.stage.blame(invalid)));
        faults.is_empty().then_some(problem)
    }

    pub fn accept(&mut self, check: Result<(), Invalid>) -> Option<()> {
        self.reader.accept(check.map_err(|invalid| self.stage.blame(&invalid)))
    }
}
