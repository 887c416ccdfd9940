//! A kind of trajectory, as a pipeline sees it. No part of this module is a stable interface.

mod classical;
mod embedded;
mod sse;

use std::sync::Arc;

use holstein_physics::{Bath, Invalid, Problem};

use crate::accuracy::{Automatic, Chosen, Effort, ErrorEstimate};
use crate::equation::{Algorithm, Summary};
use crate::refinement::Refined;
use crate::survey::Survey;
use crate::{Control, Cost, Ensemble, Error, Noise, NoiseSettings, Remedies};
pub use sse::SseSampler;

/// The equation that each trajectory obeys, and the source of its random numbers.
pub trait Sampler: Send + Sync {
    fn summary(&self) -> &'static Summary;

    /// Those that its results depend on, beyond the ones that its summary names.
    fn further_algorithms(&self, problem: &Problem) -> Vec<Algorithm>;

    /// Refuses a combination that makes no sense, and names the alternative.
    fn check(&self, problem: &Problem) -> Result<(), Invalid>;

    /// Does as much of the set-up as it takes to find what would stop a run.
    fn check_set_up(&self, problem: &Problem) -> Result<(), Error>;

    /// The memory of one thread and the time of one trajectory, from typical sizes.
    fn cost(&self, problem: &Problem) -> Cost;

    /// The same from the sizes that its set-up finds.
    fn survey(&self, problem: &Problem) -> Survey;

    fn has_quantum_nuclei(&self) -> bool;

    /// Whether it works between truncated eigenstates.
    fn truncates(&self, problem: &Problem) -> bool;

    /// Whether trajectories hop, so that an event too rare to be sampled leaves no trace in the
    /// errors.
    fn hops(&self) -> bool;

    /// Whether the mean of the trajectories' weights leaves 1 as the equation's assumptions fail.
    fn norm_can_drift(&self, problem: &Problem) -> bool;

    /// Below this share of the molecules, single precision spoils their distributions.
    fn least_yield(&self) -> f64 {
        0.0
    }

    /// What to advise where its equation does not hold.
    fn remedies(&self, problem: &Problem) -> Remedies;

    /// The noise that has to be made before its trajectories, if any.
    fn noise(&self) -> Option<WantedNoise>;

    /// It is given a `noise` if it [wants](Self::noise) one.
    fn ensemble(
        &self,
        problem: &Problem,
        noise: Option<&Noise>,
        control: &dyn Control,
    ) -> Result<Ensemble, Error>;

    /// The numerical error of an ensemble.
    fn estimate(
        &self,
        problem: &Problem,
        effort: Effort,
        accuracy: f64,
        control: &dyn Control,
    ) -> Result<ErrorEstimate, Error>;

    /// Chooses the settings that are `auto`.
    fn choose(
        &self,
        problem: &Problem,
        auto: &Automatic,
        accuracy: f64,
        control: &dyn Control,
    ) -> Result<Chosen, Error>;

    /// A chunk with fewer trajectories than this would leave SIMD lanes idle.
    fn fewest_in_a_chunk(&self) -> u64 {
        16
    }

    fn for_common_noise(&self, bath: &Bath) -> Steadied;

    /// The ways in which a check of convergence runs it again.
    fn refined(&self, problem: &Problem) -> Vec<Refined<Arc<dyn Sampler>>>;
}

#[derive(Clone, Copy)]
pub struct WantedNoise {
    pub settings: NoiseSettings,
    /// Whether it is white even if the bath is not.
    pub is_white: bool,
}

/// Among the samplers with the same mean, one whose trajectories move little when a setting does.
pub struct Steadied {
    pub sampler: Arc<dyn Sampler>,
    /// The key in which it differs, apart from its noise, and a word for its value there.
    pub change: Option<(&'static str, &'static str)>,
}
