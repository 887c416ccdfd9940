//! From a state's expectation values to the observables that were asked for.

use holstein_physics::discrete::{
    ByReservoir, BySector, Measured, OpenSystem, Operator, Segment, Separated,
};
use holstein_physics::{Invalid, Level, Problem, Times};

use super::marginals::Marginals;
use super::white_current::WhiteCurrent;
use crate::diagnostics::Monitor;
use crate::leaving::{Counter, Detector, Look};

/// The operators whose expectation values a solver must find, and what they are for.
#[derive(Clone)]
pub(crate) struct Probes {
    pub operators: Vec<Operator>,
    /// A mean is known by the index of its operator.
    observables: Vec<Measured<usize>>,
    monitors: Vec<(Monitor, usize)>,
    charges: BySector<usize>,
    pub marginals: Option<Marginals>,
    /// Whether the density matrix itself is wanted.
    pub wants_state: bool,
    pub detector: Option<Detector>,
    /// What has been taken out of some operators, each known by its index.
    offsets: Vec<(usize, BySector<f64>)>,
    changes: Vec<Change>,
    times: Times,
}

/// How one operator changes in time.
#[derive(Clone)]
struct Change {
    /// The index of that operator, and of the first of those that its change is made of.
    of: usize,
    first: usize,
    course: Separated,
}

/// What a solver found at one time, as shares of the total probability.
#[derive(Clone, Debug, Default)]
pub(crate) struct Reading {
    pub populations: BySector<f64>,
    pub absorbed: BySector<f64>,
    /// It is needed only if there is a [`Probes::detector`].
    pub stopped: f64,
    /// Into the molecule. They are needed only if [`Probes::needs_currents`].
    pub currents: ByReservoir<f64>,
    /// They are needed only if [`Probes::needs_noise`].
    pub noises: ByReservoir<CurrentNoise>,
    /// Into the molecule. They are needed only if [`Probes::needs_heat`].
    pub heats: ByReservoir<f64>,
    /// It is needed only if [`Probes::needs_slowest_rate`].
    pub slowest_rate: f64,
    pub means: Vec<f64>,
}

/// The fluctuations of one steady current.
#[derive(Clone, Copy, Debug)]
pub(crate) struct CurrentNoise {
    pub power: f64,
    pub fano: f64,
}

impl Probes {
    pub fn new(problem: &Problem, system: &OpenSystem) -> Result<Self, Invalid> {
        let mut operators = Vec::new();
        let (mut observables, mut changes) = (Vec::new(), Vec::new());
        for observable in &problem.observables {
            let (molecule, drive) = (&system.molecule, system.drive.as_ref());
            let mut measured = observable.quantum(&problem.model, molecule)?;
            let mut driven = observable.changes(problem, molecule, drive)?;
            if let Some(current) = WhiteCurrent::of(system, &measured) {
                (measured, driven) =
                    (Measured::Mean(current.operator()), current.changes(&observable.name)?);
            }
            let of = operators.len();
            observables.push(measured.map(|operator| {
                operators.push(operator);
                of
            }));
            for own in driven {
                changes.push(Change { of, first: operators.len(), course: own.course });
                operators.extend(own.operators);
            }
        }
        let marginals = problem.density.then(|| Marginals::new(&system.molecule));
        let charges = system.molecule.sectors.map(|sector| sector.charge);
        let detector = Detector::new(problem, &system.molecule)?;
        Ok(Self {
            operators,
            observables,
            monitors: Vec::new(),
            charges,
            marginals,
            wants_state: problem.state,
            detector,
            offsets: Vec::new(),
            changes,
            times: problem.times.clone(),
        })
    }

    pub fn watch(&mut self, monitors: Vec<(Monitor, Operator)>) {
        for (monitor, operator) in monitors {
            self.monitors.push((monitor, self.operators.len()));
            self.operators.push(operator);
        }
    }

    /// Measures the observables from their values at one `point` of the mesh. Single precision
    /// would lose the motion of a total energy, say, beside its large constant part.
    pub fn centre_on(&mut self, point: usize, sectors: usize) {
        for observable in &self.observables {
            if let &Measured::Mean(index) = observable {
                self.offsets.push((index, self.operators[index].centre_on(point, sectors)));
            }
        }
    }

    /// Undoes [`Self::centre_on`] in what was measured.
    pub fn restore_offsets(&self, reading: &mut Reading) {
        for (index, offsets) in &self.offsets {
            reading.means[*index] += offsets
                .iter()
                .zip(reading.populations.iter())
                .map(|(offset, p)| offset * p)
                .sum::<f64>();
        }
    }

    /// Gives what turns the means of a reading at this `clock` from those of the operators of t = 0
    /// into those of that moment.
    pub fn at(&self, clock: f64) -> impl Fn(&mut Reading) {
        let weights = |change: &Change| change.course.weights(self.times.time_before(clock));
        let weights: Vec<Vec<f64>> = self.changes.iter().map(weights).collect();
        move |reading| {
            for (&Change { of, first, .. }, weights) in self.changes.iter().zip(&weights) {
                let parts = weights.iter().zip(&reading.means[first..]);
                reading.means[of] += parts.map(|(weight, mean)| weight * mean).sum::<f64>();
            }
        }
    }

    /// The time t at a solver's `clock`.
    pub fn time_at(&self, clock: f64) -> f64 {
        self.times.time_at(clock)
    }

    /// One for each molecule of so many, if there is a stop.
    pub fn counters(&self, molecules: usize) -> Vec<Counter> {
        self.detector.iter().flat_map(|detector| vec![Counter::new(detector); molecules]).collect()
    }

    /// The detector at one `pause` of a run, if there is a stop.
    pub fn look(&self, segments: &[Segment], pause: usize) -> Option<Look<'_>> {
        let (is_output, is_last) = (segments[pause].output.is_some(), pause + 1 == segments.len());
        self.detector.as_ref().map(|detector| Look { detector, is_output, is_last })
    }

    /// The operators of the monitors come last.
    pub fn first_of_monitors(&self) -> usize {
        self.operators.len() - self.monitors.len()
    }

    pub fn needs_currents(&self) -> bool {
        self.observables
            .iter()
            .any(|observable| matches!(observable, Measured::Flux | Measured::Current(_)))
    }

    pub fn needs_noise(&self) -> bool {
        self.observables
            .iter()
            .any(|observable| matches!(observable, Measured::CurrentNoise(_) | Measured::Fano(_)))
    }

    pub fn needs_heat(&self) -> bool {
        self.observables.iter().any(|observable| matches!(observable, Measured::Heat(_)))
    }

    pub fn needs_slowest_rate(&self) -> bool {
        self.observables.iter().any(|observable| matches!(observable, Measured::SlowestRate))
    }

    pub fn observables(&self, reading: &Reading) -> impl Iterator<Item = f64> {
        self.observables.iter().map(|observable| self.value_of(observable, reading))
    }

    #[inline]
    fn value_of(&self, observable: &Measured<usize>, reading: &Reading) -> f64 {
        let on_level = |level: Level, values: &BySector<f64>| {
            let own = values
                .iter()
                .zip(self.charges.iter())
                .filter(|(_, charge)| **charge == level.index());
            own.map(|(value, _)| value).sum()
        };
        match *observable {
            Measured::Mean(index) => reading.means[index],
            Measured::Population(level) => on_level(level, &reading.populations),
            Measured::Norm => reading.populations.iter().sum(),
            Measured::Absorbed(level) => on_level(level, &reading.absorbed),
            Measured::Flux => reading.currents.iter().fold(0.0, |flux, current| flux - current),
            Measured::Current(lead) => reading.currents[lead],
            Measured::CurrentNoise(lead) => reading.noises[lead].power,
            Measured::Fano(lead) => reading.noises[lead].fano,
            Measured::Heat(lead) => reading.heats[lead],
            Measured::SlowestRate => reading.slowest_rate,
            // A spectrum is found after the state, and then takes its place.
            Measured::Spectral => f64::NAN,
            Measured::Stopped => reading.stopped,
            Measured::TotalEnergy => unreachable!("only classical nuclei have it"),
        }
    }

    pub fn monitors(&self, reading: &Reading) -> impl Iterator<Item = (Monitor, f64)> {
        self.monitors.iter().map(|&(monitor, index)| (monitor, reading.means[index]))
    }
}
