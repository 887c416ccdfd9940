//! Steps any deterministic solver through a run, with checkpoints.

use holstein_lanes::{Lanes, Precision};
use holstein_physics::discrete::Segment;
use serde::{Deserialize, Serialize};

use crate::diagnostics::Monitor;
use crate::setup::{Reading, Setup};
use crate::{Control, Diagnostics, Error};

/// Positivity is checked at about this many pauses, since it takes an eigenvalue problem.
const POSITIVITY_CHECKS: usize = 32;

/// The observables at each output.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Solution {
    /// Indexed by output, then observable, as in the problem.
    pub values: Vec<Vec<f64>>,
    /// If asked for, at each output: for each axis and point in turn, level 0 and then level 1.
    pub densities: Vec<Vec<f64>>,
    /// What the solver noticed about its accuracy.
    pub diagnostics: Diagnostics,
}

/// A solver part of the way through. Resuming from it gives the same bits as never stopping.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Checkpoint {
    pause: usize,
    /// Steps taken toward that pause.
    steps: usize,
    /// The instruction set, which decides how the state is laid out.
    lanes: String,
    state: Vec<f64>,
    so_far: Solution,
}

impl Checkpoint {
    /// Whether this processor can go on from it. A solver that is given another starts afresh.
    pub fn is_resumable(&self) -> bool {
        self.lanes == instruction_set()
    }
}

fn instruction_set() -> &'static str {
    Lanes::detect(Precision::Double).name()
}

pub(super) struct Request {
    pub time: f64,
    pub density: bool,
    pub positivity: bool,
}

#[derive(Default)]
pub(super) struct Observation {
    pub reading: Reading,
    /// If requested, each level's probability at each point of the mesh.
    pub probabilities: [Vec<f64>; 2],
    pub monitors: Vec<(Monitor, f64)>,
}

pub(super) trait Evolution {
    /// Takes step `index` of `segment`. The state is at a definite time only after the last.
    fn step(&mut self, setup: &Setup, segment: &Segment, index: usize);

    fn observe(&mut self, setup: &Setup, request: &Request) -> Observation;

    /// Everything that changes from step to step.
    fn state(&mut self) -> Vec<&mut [f64]>;
}

pub(super) fn run(
    setup: &Setup,
    mut evolution: Box<dyn Evolution>,
    control: &dyn Control,
) -> Result<Solution, Error> {
    let mut solution = Solution { diagnostics: setup.diagnostics.clone(), ..Solution::default() };
    let (mut first_pause, mut first_step) = (0, 0);
    let size: usize = evolution.state().iter().map(|part| part.len()).sum();
    let fits =
        |checkpoint: &Checkpoint| checkpoint.is_resumable() && checkpoint.state.len() == size;
    if let Some(checkpoint) = control.resume().filter(fits) {
        evolution
            .state()
            .into_iter()
            .flatten()
            .zip(checkpoint.state)
            .for_each(|(value, saved)| *value = saved);
        (first_pause, first_step, solution) =
            (checkpoint.pause, checkpoint.steps, checkpoint.so_far);
    }
    for (pause, segment) in setup.segments.iter().enumerate().skip(first_pause) {
        for index in std::mem::take(&mut first_step)..segment.steps {
            evolution.step(setup, segment, index);
            control.progress((segment.start + (index + 1) as f64 * segment.step) / setup.end);
            let interrupted = control.interrupted();
            if interrupted || control.wants_checkpoint() {
                let state = evolution.state().concat();
                control.save(&Checkpoint {
                    pause,
                    steps: index + 1,
                    lanes: instruction_set().into(),
                    state,
                    so_far: solution.clone(),
                });
            }
            if interrupted {
                return Err(Error::Interrupted);
            }
        }
        let marginals = setup.probes.marginals.as_ref().filter(|_| segment.output.is_some());
        let positivity =
            pause < 4 || pause.is_multiple_of(setup.segments.len().div_ceil(POSITIVITY_CHECKS));
        let seen = evolution.observe(
            setup,
            &Request { time: segment.end(), density: marginals.is_some(), positivity },
        );
        let values: Vec<f64> = setup.probes.observables(&seen.reading).collect();
        // An unstable step keeps the trace while the populations grow, long before they overflow.
        if !values.iter().all(|value| value.is_finite())
            || !seen.reading.populations.iter().all(|p| p.abs() < 1e3)
        {
            return Err(Error::unstable(segment.end()));
        }
        for (monitor, value) in
            setup.probes.monitors(&seen.reading).chain(seen.monitors.iter().copied())
        {
            solution.diagnostics.watch(monitor, value);
        }
        solution.values.extend(segment.output.map(|_| values));
        solution.densities.extend(
            marginals.map(|marginals| marginals.of(|level, n| seen.probabilities[level][n])),
        );
    }
    Ok(solution)
}
