//! The checks that cost something, made only for tasks that have to be computed.

use holstein_solvers::Control;
use rayon::prelude::*;

use super::Options;
use crate::plan::{TaskId, at_point};
use crate::{Error, Fault, Plan};

/// So many tasks of each stage have their solver set up on trial. In the others, the same fault
/// would fail just that task.
const REHEARSED: usize = 4;
const MAX_TRAJECTORIES: f64 = 2e9;
const ASSUMED_MEMORY: f64 = 16e9;

/// The bytes that a solver may use in this process.
pub(super) fn memory_limit(options: &Options) -> f64 {
    let read = |path: &str| std::fs::read_to_string(path).ok();
    let machine = || {
        read("/proc/meminfo")?
            .split_whitespace()
            .nth(1)?
            .parse::<f64>()
            .ok()
            .map(|kilobytes| 1024.0 * kilobytes)
    };
    let container = || read("/sys/fs/cgroup/memory.max")?.trim().parse::<f64>().ok();
    options.memory_limit.unwrap_or_else(|| {
        0.9 * machine().unwrap_or(ASSUMED_MEMORY).min(container().unwrap_or(f64::INFINITY))
    })
}

struct Limit(f64);

impl Control for Limit {
    fn memory_limit(&self) -> f64 {
        self.0
    }
}

pub(super) fn check(plan: &Plan, tasks: Vec<TaskId>, options: &Options) -> Result<(), Error> {
    if tasks.is_empty() {
        return Ok(());
    }
    let limit = Limit(
        options
            .cluster
            .as_ref()
            .map_or_else(|| memory_limit(options), |profile| profile.memory_bytes()),
    );
    let mut seen = vec![0; plan.stages.len()];
    let rehearsed = |&id: &TaskId| {
        seen[plan.tasks[id].stage] += 1;
        (id, seen[plan.tasks[id].stage] <= REHEARSED)
    };
    let fault = |(id, thorough): (TaskId, bool)| {
        let (task, stage) = (&plan.tasks[id], &plan.stages[plan.tasks[id].stage]);
        let Err(holstein_solvers::Error::Invalid(invalid)) = task.job.check(&limit, thorough)
        else {
            return None;
        };
        let fault = stage.blame(&invalid);
        Some(Fault {
            message: format!(
                "{} [stage `{}`{}]",
                fault.message,
                stage.name,
                at_point(&plan.sweep, task.point, task.uses)
            ),
            ..fault
        })
    };
    let found: Vec<Fault> =
        tasks.iter().map(rehearsed).collect::<Vec<_>>().into_par_iter().filter_map(fault).collect();
    // The first point of a sweep stands for all that fail in the same place.
    let mut places = std::collections::HashSet::new();
    let mut faults: Vec<Fault> = found
        .into_iter()
        .filter(|fault| places.insert(fault.place.as_ref().map(|place| place.bytes.clone())))
        .collect();
    let trajectories: f64 = tasks
        .iter()
        .filter_map(|&id| plan.tasks[id].job.sampling())
        .map(|sampling| sampling.most() as f64)
        .sum();
    if trajectories > MAX_TRAJECTORIES {
        faults.push(Fault::anywhere(format!("a run may have {MAX_TRAJECTORIES:e} trajectories, and this has {trajectories:.1e}; split it with --set or --only")));
    }
    if faults.is_empty() { Ok(()) } else { Err(Error::from_faults(faults)) }
}
