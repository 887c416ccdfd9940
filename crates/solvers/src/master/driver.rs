//! Steps any deterministic solver through a run, with checkpoints.

use holstein_physics::discrete::{BySector, Segment, Step};

use crate::diagnostics::Monitor;
use crate::leaving::{Counter, Look, Sighting};
use crate::measuring::{Probes, Reading};
use crate::{Checkpoint, Control, Diagnostics, Error, Solution};

/// Positivity is checked at about this many pauses, since it takes an eigenvalue problem.
const POSITIVITY_CHECKS: usize = 32;

/// What to measure at a pause, beyond the populations and the operators.
pub(super) struct Requested<'a> {
    /// It is that of the solver's clock.
    pub time: f64,
    pub currents: bool,
    pub density: bool,
    pub state: bool,
    pub positivity: bool,
    pub look: Option<Look<'a>>,
}

#[derive(Default)]
pub(super) struct Observation {
    pub reading: Reading,
    /// If the density is wanted, each sector's probability at each point of the mesh.
    pub probabilities: BySector<Vec<f64>>,
    /// If the state is wanted, each sector's block of the density matrix, between the points of the
    /// grid or the Hermite functions. It goes by columns, with each real part before its imaginary
    /// one.
    pub state: Vec<f64>,
    pub monitors: Vec<(Monitor, f64)>,
    /// It is empty unless a look is wanted.
    pub sighting: Sighting,
}

impl Observation {
    /// What a [`Solution`] keeps of it among its `densities`, if anything.
    pub fn detail(&self, probes: &Probes) -> Option<Vec<f64>> {
        let density = probes
            .marginals
            .iter()
            .flat_map(|own| own.of(|sector, n| self.probabilities[sector][n]));
        let all = Vec::from_iter(density.chain(self.state.iter().copied()));
        (!all.is_empty()).then_some(all)
    }
}

pub(super) trait Evolution {
    fn step(&mut self, step: Step);

    fn observe(&mut self, wanted: &Requested) -> Observation;

    /// Everything that changes from step to step.
    fn state(&mut self) -> Vec<&mut [f64]>;
}

pub(super) fn run(
    evolution: &mut dyn Evolution,
    segments: &[Segment],
    probes: &Probes,
    diagnostics: Diagnostics,
    control: &dyn Control,
) -> Result<Solution, Error> {
    let end = segments.last().map_or(0.0, Segment::end);
    let mut counter = probes.counters(1).pop();
    let restored = restore(whole_state(evolution, &mut counter), control);
    let (first_pause, mut first_step, mut solution) = match restored {
        Some(checkpoint) => (checkpoint.pause, checkpoint.steps, checkpoint.so_far),
        None => (0, 0, Solution { diagnostics, ..Solution::default() }),
    };
    for (pause, segment) in segments.iter().enumerate().skip(first_pause) {
        for step in segment.each_step().skip(std::mem::take(&mut first_step)) {
            evolution.step(step);
            control.progress(step.end() / end);
            let interrupted = control.interrupted();
            if interrupted || control.wants_checkpoint() {
                let state = whole_state(evolution, &mut counter).concat();
                control.save(&Checkpoint::new(pause, step.index + 1, state, solution.clone()));
            }
            if interrupted {
                return Err(Error::Interrupted);
            }
        }
        let is_output = segment.output.is_some();
        let mut seen = evolution.observe(&Requested {
            look: probes.look(segments, pause),
            time: segment.end(),
            currents: probes.needs_currents(),
            density: is_output && probes.marginals.is_some(),
            state: is_output && probes.wants_state,
            positivity: pause < 4
                || pause.is_multiple_of(segments.len().div_ceil(POSITIVITY_CHECKS)),
        });
        if let Some(counter) = &mut counter {
            let absorbed = seen.reading.absorbed.iter().sum();
            seen.reading.stopped =
                counter.add(std::mem::take(&mut seen.sighting), segment.end(), 0.0, absorbed);
        }
        probes.at(segment.end())(&mut seen.reading);
        let values: Vec<f64> = probes.observables(&seen.reading).collect();
        // An unstable step keeps the trace while the populations grow, long before they overflow.
        if !values.iter().all(|value| value.is_finite())
            || !seen.reading.populations.iter().all(|p| p.abs() < 1e3)
        {
            return Err(Error::unstable(probes.time_at(segment.end())));
        }
        for (monitor, value) in probes.monitors(&seen.reading).chain(seen.monitors.iter().copied())
        {
            solution.diagnostics.watch(monitor, value);
        }
        solution.values.extend(segment.output.map(|_| values));
        solution.densities.extend(is_output.then(|| seen.detail(probes)).flatten());
    }
    solution.densities.extend(counter.map(|counter| counter.tally()));
    Ok(solution)
}

fn whole_state<'a>(
    evolution: &'a mut dyn Evolution,
    counter: &'a mut Option<Counter>,
) -> Vec<&'a mut [f64]> {
    evolution.state().into_iter().chain(counter.iter_mut().flat_map(Counter::state)).collect()
}

/// Loads the `state` from the caller's checkpoint, if it has one that fits.
fn restore(state: Vec<&mut [f64]>, control: &dyn Control) -> Option<Checkpoint> {
    let mut checkpoint = control.resume().filter(Checkpoint::is_resumable)?;
    let saved = std::mem::take(&mut checkpoint.state);
    if saved.len() != state.iter().map(|part| part.len()).sum() {
        return None;
    }
    state.into_iter().flatten().zip(saved).for_each(|(value, saved)| *value = saved);
    Some(checkpoint)
}
