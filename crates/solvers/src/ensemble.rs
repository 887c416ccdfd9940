//! Trajectories of any kind, run in chunks whose sums can be merged.

use std::ops::Range;

use holstein_physics::Problem;
use holstein_physics::discrete::Segment;
use num_complex::Complex64;
use serde::{Deserialize, Serialize};

use crate::classical::Hopping;
use crate::diagnostics::Monitor;
use crate::sse::Engine;
use crate::{Control, Cost, Diagnostics, Error, Noise, Sse, Sums};

/// Trajectories, prepared and ready to run. It can be shared between threads.
pub struct Ensemble {
    kind: Kind,
    outputs: usize,
    observables: usize,
}

enum Kind {
    Quantum(Box<Engine>),
    Classical(Box<Hopping>),
}

/// One trajectory at one output.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Sample {
    /// The trajectory's index.
    pub trajectory: u64,
    /// The output's index.
    pub output: usize,
    /// The logarithm of ⟨ψ|ψ⟩ plus what was absorbed. It is 0 where the norm is preserved.
    pub log_weight: f64,
    /// Each observable, divided by the weight.
    pub values: Vec<f64>,
}

/// The results of consecutive trajectories.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Chunk {
    /// Sums at every output.
    pub sums: Sums,
    /// Samples at the chosen outputs, by trajectory and then output.
    pub samples: Vec<Sample>,
}

impl Ensemble {
    /// Prepares a stochastic Schrödinger equation. `noise` must come from the same problem.
    pub fn new(
        problem: &Problem,
        sse: &Sse,
        noise: &Noise,
        control: &dyn Control,
    ) -> Result<Self, Error> {
        Ok(Self::of(problem, Kind::Quantum(Box::new(Engine::new(problem, sse, noise, control)?))))
    }

    /// Prepares the classical master equation: nuclei move on `U_k` and hop 0→1 at the rate
    /// `Γ(x) f(U1 - U0)/ε`, and back at `Γ(x) (1 - f)/ε`.
    pub fn classical(problem: &Problem, seed: u64) -> Result<Self, Error> {
        Ok(Self::of(problem, Kind::Classical(Box::new(Hopping::new(problem, seed)?))))
    }

    /// The needs of one classical trajectory.
    pub fn classical_cost(problem: &Problem) -> Cost {
        let seconds = 1.5e-7 * (problem.times.steps() * problem.model.masses.len()) as f64;
        Cost { bytes: 1e6 + 64.0 * problem.space.size() as f64, seconds }
    }

    fn of(problem: &Problem, kind: Kind) -> Self {
        Self {
            kind,
            outputs: problem.times.outputs().len(),
            observables: problem.observables.len(),
        }
    }

    /// Runs `trajectories`, which is not empty, keeping samples at the outputs of index `samples_at`.
    pub fn run(
        &self,
        trajectories: Range<u64>,
        samples_at: &[usize],
        control: &dyn Control,
    ) -> Result<Chunk, Error> {
        let (bins, diagnostics) = match &self.kind {
            Kind::Quantum(engine) => (engine.bins(), &engine.diagnostics),
            Kind::Classical(hopping) => (hopping.bins(), &hopping.diagnostics),
        };
        let chunk =
            Chunk { sums: Sums::new(self.outputs, self.observables, bins), samples: Vec::new() };
        let mut recorder = Recorder { chunk, samples_at, monitors: Vec::new(), values: Vec::new() };
        match &self.kind {
            Kind::Quantum(engine) => engine.run(trajectories, &mut recorder, control)?,
            Kind::Classical(hopping) => hopping.run(trajectories, &mut recorder, control)?,
        }
        Ok(recorder.finish(diagnostics.clone()))
    }

    /// Replays one trajectory. For each output of index `at`, gives the wave function of both levels
    /// at the problem's [`positions`](Problem::positions), divided by the root of its weight.
    /// Classical trajectories have none.
    pub fn snapshots(
        &self,
        trajectory: u64,
        at: &[usize],
        control: &dyn Control,
    ) -> Result<Vec<[Vec<Complex64>; 2]>, Error> {
        match &self.kind {
            Kind::Quantum(engine) => engine.snapshots(trajectory, at, control),
            Kind::Classical(_) => Ok(Vec::new()),
        }
    }
}

/// Collects trajectories, which at each pause must come in the order of their indices.
pub(crate) struct Recorder<'a> {
    chunk: Chunk,
    samples_at: &'a [usize],
    /// For each pause, each monitor's sum over trajectories.
    monitors: Vec<Vec<(Monitor, f64)>>,
    values: Vec<f64>,
}

/// One trajectory at one pause.
pub(crate) struct Visit<'a> {
    pub trajectory: u64,
    pub pause: usize,
    pub segment: &'a Segment,
    pub log_weight: f64,
    pub density: &'a [f64],
}

impl Recorder<'_> {
    /// Returns whether every number was finite.
    #[must_use]
    pub fn record(
        &mut self,
        visit: Visit,
        values: impl Iterator<Item = f64>,
        monitors: impl Iterator<Item = (Monitor, f64)>,
    ) -> bool {
        match self.monitors.get_mut(visit.pause) {
            Some(sums) => {
                sums.iter_mut().zip(monitors).for_each(|(sum, (_, value))| sum.1 += value)
            }
            None => self.monitors.push(monitors.collect()),
        }
        self.values.clear();
        self.values.extend(values);
        let Visit { trajectory, log_weight, .. } = visit;
        if let Some(output) = visit.segment.output {
            self.chunk.sums.push(output, log_weight, &self.values, visit.density);
            if self.samples_at.contains(&output) {
                self.chunk.samples.push(Sample {
                    trajectory,
                    output,
                    log_weight,
                    values: self.values.clone(),
                });
            }
        }
        log_weight.is_finite() && self.values.iter().all(|value| value.is_finite())
    }

    fn finish(mut self, mut diagnostics: Diagnostics) -> Chunk {
        for &(monitor, sum) in self.monitors.iter().flatten() {
            diagnostics.watch(monitor, sum / self.chunk.sums.count() as f64);
        }
        self.chunk.sums.diagnostics = diagnostics;
        self.chunk.samples.sort_by_key(|sample| sample.trajectory);
        self.chunk
    }
}
