//! What an equation must supply to move classical nuclei.

use holstein_physics::discrete::{ByReservoir, Step};

use super::now::Now;
use super::phase_space::Starts;
use super::swarm::Swarm;
use crate::diagnostics::Monitor;

pub(super) trait Motion: Send + Sync + 'static {
    /// Whatever a swarm has besides its nuclei.
    type Electrons;

    /// The most trajectories that move together.
    const SWARM_SIZE: usize;

    /// Whether a kick depends on the momenta.
    const FEELS_VELOCITY: bool;

    /// Called once before any swarm, with the distribution that they all start from.
    fn adapt_to(&mut self, _start: &Starts) {}

    fn begin(&self, now: &Now, swarm: &mut Swarm) -> Self::Electrons;

    /// With the nuclei held at the middle of a step, moves the electrons and changes the momenta.
    /// It leaves the swarm's charges good enough for an absorber's books.
    fn kick(&self, now: &Now, swarm: &mut Swarm, electrons: &mut Self::Electrons, step: Step);

    /// Measures the electrons in a pause.
    fn read(&self, now: &Now, swarm: &Swarm, electrons: &Self::Electrons) -> Reading;
}

/// Each list has a value for each trajectory. Those that an equation does not measure are empty.
#[derive(Default)]
pub(super) struct Reading {
    pub charges: Vec<f64>,
    /// The inverse of the longest step that the electrons allow.
    pub paces: Vec<f64>,
    pub currents: ByReservoir<Vec<f64>>,
    /// Each is the energy of all the electrons, less that of the metal's at the start.
    pub electronic_energies: Vec<f64>,
    pub monitors: Vec<(Monitor, Vec<f64>)>,
}
