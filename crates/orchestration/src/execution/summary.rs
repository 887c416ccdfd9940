//! What a run did.

use std::collections::BTreeSet;
use std::path::PathBuf;

use holstein_solvers::Warning;
use serde::Serialize;

use super::{Schedule, State};
use crate::plan::at_point;
use crate::spec::find_word;
use crate::task::{Instance, Role};
use crate::units::HAS_MARKS;
use crate::{Plan, TableReading};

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

/// A point of the sweep, as far as one stage depends on it.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct SweptPoint {
    /// A text such as `bias = 0.5 eV`. It is empty without a sweep.
    pub label: String,
    /// Each param with its value, in atomic units.
    pub params: Vec<(String, f64)>,
}

/// One stage of a run.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct StageSummary {
    /// Its name.
    pub name: String,
    /// Its tasks.
    pub counts: Counts,
    /// Each point that has a result is listed with its key numbers and its verdict.
    pub headlines: Vec<(String, String, Option<bool>)>,
    /// Each warning, with the point that gave it.
    pub warnings: Vec<(SweptPoint, Warning)>,
    /// The same for those that `expect` lists, which are not among `warnings`.
    pub expected: Vec<(SweptPoint, Warning)>,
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
    /// The entries of the cache that were found damaged, and replaced. A pack that cannot be
    /// opened counts as one.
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
            repaired: unusable.damaged.len() + schedule.cache.damaged_packs(),
            unreadable: unusable.unreadable.len(),
            ..Self::default()
        };
        for (task, state) in plan.tasks.iter().zip(&schedule.states) {
            if task.job.part().is_none() || matches!(state, State::Failed(_)) {
                summary.tasks.add(state);
            }
        }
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
            let at_every_point = |warning: &Warning| (SweptPoint::default(), warning.clone());
            stages[stage].warnings.extend(table.warnings.iter().map(at_every_point));
            summary.tables.push(table);
        }
        for (stage, entry) in plan.stages.iter().zip(&mut stages) {
            let mut listed = BTreeSet::new();
            entry.headlines.reserve_exact(stage.instances.len());
            for instance in &stage.instances {
                entry.counts.add(&schedule.states[instance.task]);
                let Some(notes) = schedule.notes(instance.task) else { continue };
                let point = plan.sweep.label(instance.point, instance.uses);
                let choice = schedule.choice_behind(instance.task);
                let warnings =
                    choice.iter().flat_map(|choice| &choice.warnings).chain(&notes.warnings);
                let shown = |warning: &Warning| {
                    let params = plan.sweep.coordinates(instance.point, instance.uses).into_iter();
                    let params = params.map(|(name, value)| (name.into(), value)).collect();
                    let place = SweptPoint { label: point.clone(), params };
                    (place, Warning::new(&warning.code, plan.shown(&warning.message)))
                };
                entry.warnings.extend(warnings.map(shown));
                let mut headline = plan.shown(&notes.headline);
                if notes.verdict != Some(true) && stage.is_required {
                    entry.failures.push(format!(
                        "the comparison is required, and it {headline}{}",
                        at_point(&plan.sweep, instance.point, instance.uses)
                    ));
                }
                headline.extend(choice.map(|choice| format!("; {}", plan.shown(&choice.headline))));
                // Noise has an instance for each stage that reads it, and these may be alike.
                if !stage.has_several_readers || listed.insert((point.clone(), headline.clone())) {
                    entry.headlines.push((point, headline, notes.verdict));
                }
            }
        }
        summary.notes.extend(set_aside_expected(plan, &mut stages));
        summary.notes.extend(without_units(schedule, selected));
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

/// Moves the warnings that `expect` lists out of the way, and returns the notes that stand for
/// them.
fn set_aside_expected(plan: &Plan, summaries: &mut [StageSummary]) -> Vec<String> {
    let averages = |a: usize, b: usize| {
        plan.stages[a].kind.role == Role::Statistics && plan.stages[a].inputs.contains(&b)
    };
    let sharing = |stage: usize| {
        (0..plan.stages.len()).filter(move |&other| {
            other == stage || averages(other, stage) || averages(stage, other)
        })
    };
    let mut seen = Vec::new();
    for (index, summary) in
        summaries.iter_mut().enumerate().filter(|(_, summary)| !summary.warnings.is_empty())
    {
        let listed: Vec<&str> =
            sharing(index).flat_map(|stage| plan.stages[stage].expected()).collect();
        (summary.expected, summary.warnings) = summary
            .warnings
            .drain(..)
            .partition(|(_, warning)| find_word(&warning.code, listed.iter().copied()).is_some());
        let codes: BTreeSet<String> =
            summary.expected.iter().map(|(_, warning)| format!("`{}`", warning.code)).collect();
        seen.extend(
            (!codes.is_empty())
                .then(|| format!("{} gave {}", summary.name, Vec::from_iter(codes).join(", "))),
        );
    }
    let mut notes =
        Vec::from_iter((!seen.is_empty()).then(|| format!("as expected, {}", seen.join("; "))));
    for (index, stage) in plan.stages.iter().enumerate() {
        let was_given = |code: &&str| {
            sharing(index)
                .flat_map(|other| &summaries[other].expected)
                .any(|(_, warning)| find_word(code, [warning.code.as_str()]).is_some())
        };
        let unmet = stage.expected().filter(|code| {
            !was_given(code) && sharing(index).all(|other| !summaries[other].headlines.is_empty())
        });
        notes.extend(unmet.map(|code| {
            format!("{} expects the warning `{code}`, which did not come", stage.name)
        }));
    }
    notes
}

/// A note on the stages whose messages cannot be shown in the pipeline's units.
fn without_units(schedule: &Schedule, selected: &[bool]) -> Option<String> {
    let is_old = |instance: &Instance| {
        let own =
            schedule.notes(instance.task).into_iter().chain(schedule.choice_behind(instance.task));
        own.into_iter().any(|notes| !notes.headline.ends_with(HAS_MARKS))
    };
    let stages = schedule
        .plan
        .stages
        .iter()
        .zip(selected)
        .filter(|(_, own)| **own && schedule.plan.units.is_some());
    let old = stages.filter(|(stage, _)| stage.instances.iter().any(is_old));
    let names = Vec::from_iter(old.map(|(stage, _)| stage.name.as_str()));
    (!names.is_empty()).then(|| format!(
        "an earlier version has cached {}, whose messages are therefore in atomic units; another \
         --cache computes them again", names.join(", ")))
}

impl StageSummary {
    fn empty(name: &str) -> Self {
        Self {
            name: name.into(),
            counts: Counts::default(),
            headlines: Vec::new(),
            warnings: Vec::new(),
            expected: Vec::new(),
            failures: Vec::new(),
        }
    }
}
