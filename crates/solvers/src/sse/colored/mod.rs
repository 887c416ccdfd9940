//! The stochastic equations of a bath with memory. They share their step, and differ in M.

mod flights;
mod history;
mod memory;
mod shifts;
mod step;
mod tiles;
mod time_local;

pub(super) use history::History;
pub(super) use memory::Memory;
pub(super) use shifts::Shifts;
pub(super) use step::Colored;
pub(super) use time_local::{STORED_STEPS, TimeLocal};
