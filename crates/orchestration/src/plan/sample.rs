//! The size of a plan, estimated from a few points of its sweep.
//!
//! Making a million tasks takes many seconds and gigabytes. A sample shows at once that a plan
//! would be too large, and gives the other checks something to look at before that is spent.

use std::collections::HashMap;

use super::Plan;
use super::builder::Builder;
use super::limits::{MAX_OUTPUTS, MAX_TASKS, too_large};
use crate::Fault;
use crate::spec::{PipelineInput, Spec};
use crate::task::{Role, Task};

const MOST_POINTS: usize = 16;
/// With many stages the sample has fewer points, so that it has about this many tasks.
const SAMPLED_TASKS: usize = 400;

/// A plan for some points that are spread over the sweep, without its figures.
pub(crate) struct Sample {
    pub plan: Plan,
    /// For each task, how many of the whole plan it stands for.
    pub weights: Vec<f64>,
}

impl Sample {
    /// Gives `None` if the sweep is so small that the whole plan is as quick to make.
    pub(super) fn of(spec: &Spec, input: &PipelineInput) -> Option<Self> {
        // Faults are left to the whole plan, which reports all of them.
        let (mut faults, sweep) = (Vec::new(), &spec.sweep);
        let all = 0..sweep.points.len();
        if all.len() <= 4 {
            return None;
        }
        let mut builder = Builder::new(spec, &mut faults);
        let count = (SAMPLED_TASKS / builder.stages.len().max(1)).clamp(2, MOST_POINTS);
        if all.len() <= 4 * count {
            return None;
        }
        let points: Vec<usize> = (0..count).map(|k| k * (all.len() - 1) / (count - 1)).collect();
        let wanted: Vec<bool> =
            builder.stages.iter().map(|stage| stage.kind.role != Role::Figure).collect();
        builder.build(&wanted, &points, &mut faults);
        let (plan, mut ratios) = (builder.finish(input.clone()), HashMap::new());
        let weight = |task: &Task| {
            *ratios.entry(task.uses).or_insert_with(|| {
                let sampled = sweep.representatives(points.iter().copied(), task.uses);
                sweep.representatives(all.clone(), task.uses).len() as f64 / sampled.len() as f64
            })
        };
        let weights = plan.tasks.iter().map(weight).collect();
        Some(Self { plan, weights })
    }

    /// Refuses a plan that would have too many tasks or outputs.
    pub(super) fn check(&self) -> Result<(), Fault> {
        let (mut tasks, mut outputs) = (0.0, 0.0);
        for (task, weight) in self.plan.tasks.iter().zip(&self.weights) {
            tasks += weight;
            outputs +=
                weight * task.recipe.as_ref().map_or(0, |recipe| recipe.outputs().len()) as f64;
            if tasks.round() > MAX_TASKS as f64 || outputs.round() > MAX_OUTPUTS as f64 {
                return Err(too_large(&self.plan.stages[task.stage]));
            }
        }
        Ok(())
    }
}
