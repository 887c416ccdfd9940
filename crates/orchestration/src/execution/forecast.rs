//! `plan`: what a run would compute, and why.

use std::collections::{HashMap, HashSet};
use std::time::{Duration, Instant};

use super::{Schedule, State, Unit};
use crate::cache::{Cache, Found, Key, Record};
use crate::task::{Stage, TaskId};
use crate::{Error, Options, Plan};

/// How long a forecast goes on checking solvers, and then as long again on setting them up for
/// their sizes.
const PATIENCE: Duration = Duration::from_secs(2);

/// What a run would do for one stage.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Forecast {
    /// The stage's name.
    pub name: String,
    /// Its kind.
    pub kind: &'static str,
    /// The tasks that the cache has.
    pub cached: usize,
    /// The tasks that would be computed.
    pub missing: usize,
    /// The trajectories that would be computed; for a target, as many as are known to be needed.
    pub trajectories: u64,
    /// The estimated time on one core.
    pub seconds: f64,
    /// The estimated memory of the largest task.
    pub bytes: f64,
    /// Each reason for computing, with the number of tasks that it applies to.
    pub reasons: Vec<(String, usize)>,
    /// The cache key of each point, as in `run.json`.
    pub keys: Vec<String>,
}

/// Why a task is not in the cache, given the task that stood in its place in the last run.
fn reason(schedule: &Schedule, id: TaskId, previous: Option<Key>) -> String {
    let (plan, task) = (schedule.plan, &schedule.plan.tasks[id]);
    if task.is_provisional() {
        return "`auto` has yet to choose its settings, so its cost is only a guess".into();
    }
    match schedule.cache.look_up(task.key) {
        Found::Absent
            if previous.is_none_or(|key| key == task.key) && schedule.cache.damaged_packs() > 0 =>
        {
            return "its entry is missing, and a pack in the cache is damaged".into();
        }
        Found::Absent => {}
        Found::Damaged => return "its entry in the cache is damaged".into(),
        Found::Unreadable(error) => {
            return format!("its entry in the cache is unreadable: {error}");
        }
        Found::Sound(_) => return "some of its trajectories are missing from the cache".into(),
    }
    let Some(old) = previous.and_then(|key| schedule.cache.read(key)) else {
        return "it has not been computed".into();
    };
    let changes = task.settings.changes_from(&old.header.settings, plan.units.as_ref());
    let changed_input = task.inputs.iter().find(|&&input| {
        matches!(schedule.states[input], State::Waiting) && plan.tasks[input].stage != task.stage
    });
    match (
        changes.iter().filter(|change| !change.starts_with("layout:")).cloned().collect::<Vec<_>>(),
        changed_input,
    ) {
        (changes, _) if !changes.is_empty() => changes.join("; "),
        (_, Some(&input)) => {
            format!("its input `{}` changes", plan.stages[plan.tasks[input].stage].name)
        }
        _ => "it reads or shows other results".into(),
    }
}

/// Looks at the cache and computes nothing.
pub fn forecast(plan: &Plan, options: &Options) -> Result<Vec<Forecast>, Error> {
    let (cache, selected) = (Cache::at(&options.cache), plan.select(&options.only)?);
    let chosen = plan.with_choices(&cache)?;
    let plan = chosen.as_ref().unwrap_or(plan);
    let (mut schedule, record) =
        (Schedule::new(plan, &cache, plan.tasks_of(&selected)), Record::load(&cache, &options.out));
    let waiting: Vec<TaskId> = schedule.waiting().collect();
    let started = Instant::now();
    super::preflight::check_if(plan, waiting.clone(), options, |task| {
        started.elapsed() < PATIENCE
            && task.recipe.as_ref().is_none_or(|recipe| recipe.is_quickly_set_up())
    })?;
    let blank = |stage: &Stage| {
        let (name, kind) = (stage.name.clone(), stage.kind.name);
        Forecast {
            name,
            kind,
            cached: 0,
            missing: 0,
            trajectories: 0,
            seconds: 0.0,
            bytes: 0.0,
            reasons: Vec::new(),
            keys: stage
                .instances
                .iter()
                .map(|instance| plan.tasks[instance.task].key.to_string())
                .collect(),
        }
    };
    let (mut forecasts, mut seen): (Vec<_>, _) =
        (plan.stages.iter().map(blank).collect(), HashSet::new());
    let chunks = schedule.missing_chunks(schedule.wants(&waiting).into_iter());
    let units = waiting.iter().map(|&task| Unit::new(plan, task, None)).chain(chunks);
    let units: Vec<_> = units.filter(|unit| seen.insert(unit.key)).collect();
    for (unit, cost) in
        units.iter().zip(super::needs::of_units(plan, &units, Instant::now() + PATIENCE))
    {
        let forecast = &mut forecasts[plan.tasks[unit.task].stage];
        forecast.trajectories +=
            unit.trajectories.as_ref().map_or(0, |range| range.end - range.start);
        (forecast.seconds, forecast.bytes) =
            (forecast.seconds + cost.seconds, forecast.bytes.max(cost.bytes));
    }
    for (stage, forecast) in plan.stages.iter().zip(&mut forecasts) {
        let before = record
            .stages
            .iter()
            .find(|(name, _)| *name == stage.name)
            .map_or(&[][..], |(_, instances)| instances);
        let (by_point, mut reasons): (HashMap<_, _>, HashMap<String, usize>) =
            (before.iter().cloned().collect(), HashMap::new());
        for instance in &stage.instances {
            if !matches!(schedule.states[instance.task], State::Waiting) {
                forecast.cached += 1;
                continue;
            }
            forecast.missing += 1;
            let previous =
                by_point.get(&plan.sweep.identity(instance.point, instance.uses)).copied();
            let is_new_point = previous.is_none() && !before.is_empty();
            *reasons
                .entry(if is_new_point {
                    "it is a new point of the sweep".into()
                } else {
                    reason(&schedule, instance.task, previous)
                })
                .or_default() += 1;
        }
        forecast.reasons = reasons.into_iter().collect();
        forecast.reasons.sort_by(|a, b| b.1.cmp(&a.1).then(a.0.cmp(&b.0)));
    }
    Ok(forecasts
        .into_iter()
        .zip(selected)
        .filter(|(_, selected)| *selected)
        .map(|(forecast, _)| forecast)
        .collect())
}
