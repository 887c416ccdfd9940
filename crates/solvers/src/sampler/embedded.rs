//! Trajectories with a few modes for the metal.

use std::sync::Arc;

use holstein_physics::{Bath, Invalid, Problem};

use super::{Sampler, Steadied, WantedNoise};
use crate::accuracy::{self, Automatic, Chosen, Effort, ErrorEstimate, remedies};
use crate::equation::{Algorithm, Summary};
use crate::refinement::Refined;
use crate::survey::Survey;
use crate::{Control, Cost, Embedded, Ensemble, Error, Noise, Remedies, embedded};

impl Sampler for Embedded {
    fn summary(&self) -> &'static Summary {
        &embedded::SUMMARY
    }

    fn further_algorithms(&self, _: &Problem) -> Vec<Algorithm> {
        Vec::new()
    }

    fn check(&self, problem: &Problem) -> Result<(), Invalid> {
        Embedded::check(self, problem)
    }

    fn check_set_up(&self, _: &Problem) -> Result<(), Error> {
        Ok(())
    }

    fn cost(&self, problem: &Problem) -> Cost {
        Embedded::cost(self, problem)
    }

    fn survey(&self, problem: &Problem) -> Survey {
        Survey { each: Embedded::cost(self, problem), set_up_seconds: self.set_up_seconds(problem) }
    }

    fn has_quantum_nuclei(&self) -> bool {
        true
    }

    fn truncates(&self, _: &Problem) -> bool {
        false
    }

    fn hops(&self) -> bool {
        false
    }

    fn norm_can_drift(&self, _: &Problem) -> bool {
        false
    }

    fn least_yield(&self) -> f64 {
        if self.single_precision { 1e-4 } else { 0.0 }
    }

    fn remedies(&self, problem: &Problem) -> Remedies {
        remedies(problem, None)
    }

    fn noise(&self) -> Option<WantedNoise> {
        None
    }

    fn ensemble(
        &self,
        problem: &Problem,
        _: Option<&Noise>,
        _: &dyn Control,
    ) -> Result<Ensemble, Error> {
        Ensemble::embedded(problem, self)
    }

    fn estimate(
        &self,
        problem: &Problem,
        effort: Effort,
        accuracy: f64,
        control: &dyn Control,
    ) -> Result<ErrorEstimate, Error> {
        accuracy::embedded::estimate(problem, *self, effort, accuracy, control)
    }

    fn choose(
        &self,
        problem: &Problem,
        auto: &Automatic,
        accuracy: f64,
        control: &dyn Control,
    ) -> Result<Chosen, Error> {
        accuracy::embedded::choose(problem, *self, auto, accuracy, control)
    }

    /// One trajectory fills the lanes with its patterns.
    fn fewest_in_a_chunk(&self) -> u64 {
        1
    }

    fn for_common_noise(&self, _: &Bath) -> Steadied {
        Steadied { sampler: Arc::new(*self), change: None }
    }

    fn refined(&self, problem: &Problem) -> Vec<Refined<Arc<dyn Sampler>>> {
        let wrap = |embedded| Arc::new(embedded) as _;
        Embedded::refined(self, problem).into_iter().map(|one| one.map(wrap)).collect()
    }
}
