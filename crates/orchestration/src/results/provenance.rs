//! What a result was made from, for `run.json` and for each table's metadata.

use std::io::Write;

use holstein_formula::{constant, constant_names};
use holstein_physics::units::{BASES, Powers};
use holstein_solvers::WarningCode;
use serde::Serialize;
use serde::ser::Serializer;

use crate::cache::Notes;
use crate::dimensions;
use crate::execution::{Schedule, State};
use crate::plan::with_ancestors;
use crate::settings::Setting;
use crate::task::{Role, Stage, TaskId};
use crate::units::{Unit, Units};
use crate::{Counts, Plan, Summary, VERSION};

const FORMAT_VERSION: u32 = 1;
/// Nobody reads a longer `run.json` by eye, and the indentation would be half of it.
const MOST_INDENTED_TASKS: usize = 1000;

/// Pairs that are written as a map, in their order.
pub(super) struct Pairs<'a, V>(pub Vec<(&'a str, V)>);

impl<V> Pairs<'_, V> {
    fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

impl<V: Serialize> Serialize for Pairs<'_, V> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().map(|(key, value)| (key, value)))
    }
}

type Values<'a> = Pairs<'a, serde_json::Value>;

#[derive(Serialize)]
struct Program {
    program: &'static str,
    version: &'static str,
    format: u32,
}

const PROGRAM: Program = Program { program: "holstein", version: VERSION, format: FORMAT_VERSION };

#[derive(Serialize)]
struct StageRecord<'a> {
    kind: &'static str,
    /// The names of the stages that it reads. A table's own record has no names.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    reads: Vec<&'a str>,
    /// Those that every point shares.
    settings: Values<'a>,
    points: Points<'a>,
}

/// The record of each point is made only while it is written, since there may be a million.
struct Points<'a> {
    schedule: &'a Schedule<'a>,
    stage: &'a Stage,
    shared: Vec<(&'a str, &'a Setting)>,
    /// Whether they say what became of their tasks.
    with_outcomes: bool,
}

impl Serialize for Points<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let plan = self.schedule.plan;
        let is_own = |(path, _): &(&str, &Setting)| {
            self.shared.binary_search_by_key(path, |(path, _)| path).is_err()
        };
        serializer.collect_seq(self.stage.instances.iter().map(|instance| {
            let task = &plan.tasks[instance.task];
            PointRecord {
                params: Pairs(plan.sweep.coordinates(instance.point, instance.uses)),
                point: (self.with_outcomes && plan.units.is_some())
                    .then(|| plan.sweep.label(instance.point, instance.uses)),
                key: task.key.to_string(),
                settings: values(task.settings.iter().filter(is_own)),
                outcome: self.with_outcomes.then(|| outcome(self.schedule, instance.task)),
            }
        }))
    }
}

#[derive(Serialize)]
struct PointRecord<'a> {
    params: Pairs<'a, f64>,
    /// The same as text, if the pipeline has units.
    #[serde(skip_serializing_if = "Option::is_none")]
    point: Option<String>,
    key: String,
    settings: Values<'a>,
    #[serde(flatten)]
    outcome: Option<OutcomeRecord<'a>>,
}

#[derive(Serialize)]
struct OutcomeRecord<'a> {
    status: &'static str,
    summary: Option<String>,
    verdict: Option<bool>,
    details: Pairs<'a, f64>,
    /// What `auto` chose.
    #[serde(skip_serializing_if = "Option::is_none")]
    auto: Option<Pairs<'a, f64>>,
}

/// The settings that all of a stage's tasks share.
pub(super) fn shared_settings<'a>(plan: &'a Plan, stage: &Stage) -> Vec<(&'a str, &'a Setting)> {
    let mut tasks = stage.instances.iter().map(|instance| &plan.tasks[instance.task]);
    let mut shared: Vec<_> =
        tasks.next().map_or(Vec::new(), |first| first.settings.iter().collect());
    tasks.for_each(|task| shared.retain(|(path, value)| task.settings.get(path) == Some(value)));
    shared
}

pub(super) fn values<'a>(settings: impl IntoIterator<Item = (&'a str, &'a Setting)>) -> Values<'a> {
    Pairs(settings.into_iter().map(|(path, value)| (path, value.to_json())).collect())
}

fn details(notes: Option<&Notes>) -> Pairs<'_, f64> {
    Pairs(
        notes
            .iter()
            .flat_map(|notes| &notes.details)
            .map(|(name, value)| (name.as_str(), *value))
            .collect(),
    )
}

fn outcome<'a>(schedule: &'a Schedule, task: TaskId) -> OutcomeRecord<'a> {
    let (status, notes): (_, Option<&Notes>) = match &schedule.states[task] {
        State::Done { notes, computed } => {
            (if *computed { "computed" } else { "cached" }, Some(notes))
        }
        State::Failed(_) => ("failed", None),
        _ => ("skipped", None),
    };
    OutcomeRecord {
        status,
        summary: notes.map(|notes| schedule.plan.shown(&notes.headline)),
        verdict: notes.and_then(|notes| notes.verdict),
        details: details(notes),
        auto: schedule.choice_behind(task).map(|choice| details(Some(choice))),
    }
}

fn stage_record<'a>(
    schedule: &'a Schedule,
    stage: &'a Stage,
    with_outcomes: bool,
) -> StageRecord<'a> {
    let shared = shared_settings(schedule.plan, stage);
    StageRecord {
        kind: stage.kind.name,
        reads: stage
            .inputs
            .iter()
            .filter(|_| with_outcomes)
            .map(|&input| schedule.plan.stages[input].name.as_str())
            .collect(),
        settings: values(shared.iter().copied()),
        points: Points { schedule, stage, shared, with_outcomes },
    }
}

/// The stage and all that it reads. It has no names or times, so equal work gives equal bytes.
pub(super) fn table_metadata(schedule: &Schedule, stage: usize) -> String {
    #[derive(Serialize)]
    struct Metadata<'a> {
        #[serde(flatten)]
        program: Program,
        #[serde(flatten)]
        stage: StageRecord<'a>,
        upstream: Vec<StageRecord<'a>>,
    }
    let stages = &schedule.plan.stages;
    let lineage = with_ancestors(stages, (0..stages.len()).map(|index| index == stage).collect());
    // An ensemble's own settings describe its noise.
    let upstream =
        (0..stage).filter(|&index| lineage[index] && stages[index].kind.role != Role::Noise);
    let mut upstream: Vec<_> =
        upstream.map(|index| stage_record(schedule, &stages[index], false)).collect();
    upstream.sort_by_key(|record| schedule.plan.tasks[record.points.stage.instances[0].task].key);
    let metadata = Metadata {
        program: PROGRAM,
        stage: stage_record(schedule, &stages[stage], false),
        upstream,
    };
    serde_json::to_string(&metadata).expect("plain data can be encoded")
}

#[derive(Serialize)]
struct Remark<'a> {
    stage: &'a str,
    code: &'a str,
    message: &'a str,
    #[serde(skip_serializing_if = "str::is_empty")]
    point: &'a str,
    /// The same point, by its values.
    #[serde(skip_serializing_if = "Pairs::is_empty")]
    params: Pairs<'a, f64>,
    /// Whether `expect` lists it.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    expected: bool,
}

/// A constant of formulas that can be a unit.
#[derive(Serialize)]
struct KnownUnit {
    #[serde(flatten)]
    unit: Unit,
    /// What it measures. `au` measures anything.
    base: Option<&'static str>,
}

impl KnownUnit {
    fn named(name: &str) -> Option<Self> {
        let base =
            BASES.into_iter().find(|base| Powers::of_base(base) == dimensions::of_constant(name));
        let unit = Unit::new(name, constant(name)?);
        (base.is_some() || name == "au").then_some(Self { unit, base })
    }
}

#[derive(Serialize)]
struct Run<'a> {
    #[serde(flatten)]
    program: Program,
    pipeline: String,
    set: &'a [String],
    seconds: f64,
    stages: Counts,
    trajectories: Pairs<'a, u64>,
    repaired_cache_entries: usize,
    warnings: Vec<Remark<'a>>,
    failures: Vec<Remark<'a>>,
    notes: &'a [String],
    tables_read: Vec<Pairs<'a, &'a str>>,
    files: &'a [std::path::PathBuf],
    params: Values<'a>,
    /// Those that the pipeline gives, and the size of each that a formula knows.
    #[serde(skip_serializing_if = "Pairs::is_empty")]
    units: Pairs<'a, &'a Unit>,
    known_units: Pairs<'a, KnownUnit>,
    known_warnings: Vec<&'static str>,
    sweep: &'a [std::collections::BTreeMap<String, Vec<f64>>],
    results: Pairs<'a, StageRecord<'a>>,
}

pub(super) fn write_run_json(
    schedule: &Schedule,
    selected: &[bool],
    summary: &Summary,
    out: impl Write,
) -> serde_json::Result<()> {
    let plan = schedule.plan;
    let warnings = summary.stages.iter().flat_map(|stage| {
        let all = stage.warnings.iter().chain(&stage.expected).enumerate();
        all.map(|(index, (point, warning))| Remark {
            stage: &stage.name,
            code: &warning.code,
            message: &warning.message,
            point: &point.label,
            params: Pairs(
                point.params.iter().map(|(name, value)| (name.as_str(), *value)).collect(),
            ),
            expected: index >= stage.warnings.len(),
        })
    });
    let failures = summary.stages.iter().flat_map(|stage| {
        stage.failures.iter().map(|message| Remark {
            stage: &stage.name,
            code: "failed",
            message,
            point: "",
            params: Pairs(Vec::new()),
            expected: false,
        })
    });
    let shown = plan.stages.iter().zip(selected).filter(|(_, selected)| **selected);
    let run = Run {
        program: PROGRAM,
        pipeline: plan.input.path.display().to_string(),
        set: &plan.input.overrides,
        seconds: summary.seconds,
        stages: summary.tasks,
        trajectories: Pairs(vec![
            ("computed", summary.trajectories.computed),
            ("cached", summary.trajectories.cached),
        ]),
        repaired_cache_entries: summary.repaired,
        warnings: warnings.collect(),
        failures: failures.collect(),
        notes: &summary.notes,
        tables_read: (summary.tables.iter())
            .map(|table| Pairs(vec![("setting", &*table.setting), ("from", &*table.description)]))
            .collect(),
        files: &summary.files,
        params: Pairs(
            plan.constants
                .iter()
                .map(|(name, value)| (name.as_str(), Setting::Number(*value).to_json()))
                .collect(),
        ),
        units: Pairs(plan.units.iter().flat_map(Units::bases).collect()),
        known_units: Pairs(
            constant_names().filter_map(|name| Some((name, KnownUnit::named(name)?))).collect(),
        ),
        known_warnings: WarningCode::ALL.iter().map(|code| code.entry().word).collect(),
        sweep: &plan.sweep.groups,
        results: Pairs(
            shown
                .map(|(stage, _)| (stage.name.as_str(), stage_record(schedule, stage, true)))
                .collect(),
        ),
    };
    match plan.tasks.len() {
        ..=MOST_INDENTED_TASKS => serde_json::to_writer_pretty(out, &run),
        _ => serde_json::to_writer(out, &run),
    }
}
