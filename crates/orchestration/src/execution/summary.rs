//! What a run did.

use std::path::PathBuf;

use holstein_solvers::Warning;
use serde::Serialize;

use super::{Schedule, State};
use crate::TableReading;
use crate::plan::at_point;

/// Tasks, or trajectories, by what became of them.
#[derive(Clone, Copy, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Counts {
    /// Computed by this run.
    pub computed: u64,
    /// Taken from the cache.
    pub cached: u64,
    /// Failed.
    pub failed: u64,
    /// Left out, because an input failed.
    pub skipped: u64,
}

/// One stage of a run.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct StageSummary {
    /// Its name.
    pub name: String,
    /// Its tasks.
    pub counts: Counts,
    /// For each point that has a result: the point, its key numbers and its verdict.
    pub headlines: Vec<(String, String, Option<bool>)>,
    /// Each warning, with the point that gave it.
    pub warnings: Vec<(String, Warning)>,
    /// Why a task failed or a requirement was not met, with the point.
    pub failures: Vec<String>,
}

/// A finished run.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Summary {
    /// The stages that were selected, in order.
    pub stages: Vec<StageSummary>,
    /// All tasks.
    pub tasks: Counts,
    /// All trajectories.
    pub trajectories: Counts,
    /// The entries of the cache that were found damaged, and replaced.
    pub repaired: usize,
    /// The entries of the cache that could not be read, and were computed again.
    pub unreadable: usize,
    /// How each table of the input was read. Its warnings are among those of the stages.
    pub tables: Vec<TableReading>,
    /// What the user should know about the files, without any doubt about the numbers.
    pub notes: Vec<String>,
    /// The files in the results folder, relative to it.
    pub files: Vec<PathBuf>,
    /// The time taken.
    pub seconds: f64,
}

impl Counts {
    fn add(&mut self, state: &State) {
        match state {
            State::Done { computed: true, .. } => self.computed += 1,
            State::Done { .. } => self.cached += 1,
            State::Failed(_) => self.failed += 1,
            State::Skipped => self.skipped += 1,
            State::Waiting | State::Unselected => {}
        }
    }
}

impl Summary {
    pub(crate) fn new(schedule: &Schedule, selected: &[bool]) -> Self {
        let (plan, unusable) = (schedule.plan, schedule.cache.unusable());
        let mut summary = Self {
            repaired: unusable.damaged.len(),
            unreadable: unusable.unreadable.len(),
            ..Self::default()
        };
        schedule.states.iter().for_each(|state| summary.tasks.add(state));
        for &(count, computed) in schedule.chunks.values() {
            *if computed {
                &mut summary.trajectories.computed
            } else {
                &mut summary.trajectories.cached
            } += count;
        }
        let mut stages: Vec<_> =
            plan.stages.iter().map(|stage| StageSummary::empty(&stage.name)).collect();
        for (stage, table) in plan.tables_of(selected) {
            let at_every_point = |warning: &Warning| (String::new(), warning.clone());
            stages[stage].warnings.extend(table.warnings.iter().map(at_every_point));
            summary.tables.push(table);
        }
        for (stage, entry) in plan.stages.iter().zip(&mut stages) {
            for instance in &stage.instances {
                entry.counts.add(&schedule.states[instance.task]);
                let Some(notes) = schedule.notes(instance.task) else { continue };
                let point = plan.sweep.label(instance.point, instance.uses);
                entry
                    .warnings
                    .extend(notes.warnings.iter().map(|warning| (point.clone(), warning.clone())));
                if notes.verdict == Some(false) && stage.is_required {
                    entry.failures.push(format!(
                        "the comparison is required, and it {}{}",
                        notes.headline,
                        at_point(&plan.sweep, instance.point, instance.uses)
                    ));
                }
                entry.headlines.push((point, notes.headline.clone(), notes.verdict));
            }
        }
        for (task, state) in plan.tasks.iter().zip(&schedule.states) {
            if let State::Failed(message) = state {
                // A task that several stages share is reported by the first of them that is shown.
                let owner = Some(task.stage)
                    .filter(|&stage| selected[stage])
                    .or(selected.iter().position(|&selected| selected));
                stages[owner.unwrap_or(0)]
                    .failures
                    .push(format!("{message}{}", at_point(&plan.sweep, task.point, task.uses)));
            }
        }
        summary.stages = stages
            .into_iter()
            .zip(selected)
            .filter(|(_, selected)| **selected)
            .map(|(stage, _)| stage)
            .collect();
        summary
    }

    /// Whether every task has a result and every required comparison agrees.
    pub fn succeeded(&self) -> bool {
        self.stages.iter().all(|stage| stage.failures.is_empty())
    }
}

impl StageSummary {
    fn empty(name: &str) -> Self {
        Self {
            name: name.into(),
            counts: Counts::default(),
            headlines: Vec::new(),
            warnings: Vec::new(),
            failures: Vec::new(),
        }
    }
}
