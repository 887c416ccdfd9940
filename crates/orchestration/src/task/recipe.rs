//! A problem with the way to solve it, which a convergence check can vary.

use std::sync::Arc;

use holstein_physics::units::{Powers, UNKNOWN};
use holstein_physics::{Invalid, Problem, Quantity};
use holstein_solvers::equation::Summary;
use holstein_solvers::options::Solver;
use holstein_solvers::refinement::Refined;
use holstein_solvers::sampler::Sampler;
use holstein_solvers::{Master, Warning};

use crate::settings::Settings;

#[derive(Clone)]
pub(crate) enum Method {
    Master(Master),
    Sampled(Arc<dyn Sampler>),
}

#[derive(Clone)]
pub(crate) struct Recipe {
    pub problem: Problem,
    pub method: Method,
    /// Everything that one trajectory, or the one solution, depends on.
    pub settings: Settings,
    pub accuracy: Accuracy,
    /// Whether it has stand-ins for settings that `auto` has yet to choose.
    pub is_provisional: bool,
}

/// The error that a result may have. It changes no value of the result itself.
#[derive(Clone, Default)]
pub(crate) struct Accuracy {
    /// `None` if the error is not estimated.
    pub allowed: Option<f64>,
    /// What an estimate adds to a key.
    pub settings: Settings,
}

impl Method {
    pub fn summary(&self) -> &'static Summary {
        match self {
            Self::Master(master) => master.equation.summary(),
            Self::Sampled(sampler) => sampler.summary(),
        }
    }

    /// Refuses a problem that the equation cannot solve.
    pub fn check(&self, problem: &Problem) -> Result<(), Invalid> {
        match self {
            Self::Master(master) => master.check(problem),
            Self::Sampled(sampler) => sampler.check(problem),
        }
    }

    /// The ways in which a check of convergence solves the `problem` again.
    pub fn refined(&self, problem: &Problem) -> Vec<Refined<Self>> {
        match self {
            Self::Master(master) => {
                master.refined(problem).into_iter().map(|one| one.map(Self::Master)).collect()
            }
            Self::Sampled(sampler) => {
                sampler.refined(problem).into_iter().map(|one| one.map(Self::Sampled)).collect()
            }
        }
    }

    fn hops(&self) -> bool {
        matches!(self, Self::Sampled(sampler) if sampler.hops())
    }
}

impl Recipe {
    /// It adds the versions of the algorithms to the `settings` that were read.
    pub fn new(mut problem: Problem, method: Method, mut settings: Settings) -> Self {
        problem.observables.shrink_to_fit();
        method
            .summary()
            .algorithms(&problem)
            .for_each(|algorithm| settings.record_version(algorithm));
        let further = match &method {
            Method::Master(master) => master.further_algorithms(&problem),
            Method::Sampled(sampler) => sampler.further_algorithms(&problem),
        };
        further.into_iter().for_each(|algorithm| settings.record_version(algorithm));
        Self {
            problem,
            method,
            settings: settings.compacted(),
            accuracy: Accuracy::default(),
            is_provisional: false,
        }
    }

    /// Whether `plan` has the time to set it up.
    pub fn is_quickly_set_up(&self) -> bool {
        let truncates = match &self.method {
            Method::Master(master) => {
                master.truncates(&self.problem) || self.problem.times.is_steady()
            }
            Method::Sampled(sampler) => sampler.truncates(&self.problem),
        };
        holstein_solvers::survey::is_quickly_set_up(&self.problem, truncates)
    }

    /// Solvers name the keys of one axis `x` as most users write them, and not as they stand under
    /// `axes`.
    pub fn use_users_keys(&self, warnings: &mut [Warning]) {
        if self.problem.space.coordinates() == ["x"]
            && self.settings.get("space.axes.x.min").is_some()
        {
            for warning in warnings {
                for key in ["min", "max", "points"] {
                    let (usual, own) = (format!("`space.{key}`"), format!("`space.axes.x.{key}`"));
                    warning.message = warning.message.replace(&usual, &own);
                }
            }
        }
    }

    /// Those of its observables. All the points of a spectrum have one.
    pub fn names(&self) -> impl Iterator<Item = &str> + Clone {
        let alike = self
            .problem
            .observables
            .chunk_by(|a, b| a.name == b.name && a.quantity.curve().is_some());
        alike.map(|points| points[0].name.as_str())
    }

    /// Whether the observable of this `name` is a heat that the stage has not asked for.
    pub fn is_unasked_heat(&self, name: &str) -> bool {
        let mut heats =
            self.problem.observables.iter().filter(|own| matches!(own.quantity, Quantity::Heat(_)));
        self.settings.get("heat").is_none() && heats.any(|heat| heat.name == name)
    }

    /// The index of the first observable of this `name`.
    pub fn place_of(&self, name: &str) -> Option<usize> {
        self.problem.observables.iter().position(|own| own.name == name)
    }

    /// Those of the unit of an observable.
    pub fn powers_of(&self, name: &str) -> Powers {
        self.place_of(name)
            .map_or(UNKNOWN, |place| self.problem.observables[place].quantity.powers())
    }

    /// The names of its spectra.
    pub fn curves(&self) -> Vec<&str> {
        let points = self.problem.observables.iter().filter(|own| own.quantity.curve().is_some());
        let mut names = Vec::from_iter(points.map(|point| point.name.as_str()));
        names.dedup();
        names
    }

    /// Counts the rows of its series and its density, for one estimator.
    pub fn rows_of_results(&self) -> f64 {
        let Problem { space, observables, density, .. } = &self.problem;
        let points = space
            .grid_axes()
            .map_or(space.size(), |axes| axes.iter().map(|axis| axis.points).sum());
        (self.outputs().len() * (observables.len() + usize::from(*density) * points)) as f64
    }

    pub fn outputs(&self) -> &[f64] {
        self.problem.times.outputs()
    }

    /// The times of some outputs.
    pub fn times_of(&self, outputs: &[usize]) -> Vec<f64> {
        outputs.iter().map(|&output| self.outputs()[output]).collect()
    }

    /// About how far one more hop would move the mean of `count` trajectories. Standard errors miss
    /// this while hops are few. A hop changes a probability by 1, and anything else by about
    /// `range`.
    pub fn one_more_hop(&self, name: &str, count: u64, range: f64) -> f64 {
        match self.problem.observables.iter().find(|observable| observable.name == name) {
            _ if !self.method.hops() => 0.0,
            Some(observable) if observable.quantity.is_probability() => 1.0 / count as f64,
            _ => range / count as f64,
        }
    }
}
