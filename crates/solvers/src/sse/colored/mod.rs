//! The stochastic equations of a bath with memory. They share their step, and differ in M.

mod driven;
mod driving;
mod flights;
mod history;
mod memory;
mod on_grid;
mod shifts;
mod signs;
mod step;
mod time_local;

use holstein_physics::discrete::ByReservoir;

use super::dynamics::Dynamics;
use super::frame::Frame;
use crate::Noise;
use crate::setup::Setup;
use flights::Flights;
pub(super) use history::History;
pub(super) use memory::Memory;
use on_grid::OnGrid;
pub(super) use shifts::Shifts;
use step::Colored;
pub(super) use time_local::{STORED_STEPS, TimeLocal};

/// The equation with this `memory`. With `shifts` it is normalized, and without them linear.
pub(super) fn dynamics(
    setup: &Setup,
    frame: &Frame,
    noises: &ByReservoir<&Noise>,
    memory: impl Memory + 'static,
    shifts: Option<Shifts>,
) -> Box<dyn Dynamics> {
    let colored = Colored::new(setup, frame, noises, memory, shifts);
    match Flights::new(frame, setup.stride, &setup.segments) {
        Some(flights) => Box::new(OnGrid { colored, flights }),
        None => Box::new(colored),
    }
}
