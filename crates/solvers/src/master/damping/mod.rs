//! The damping of a density matrix, and of every block of a hierarchy.
//!
//! A run applies it between its steps, as the mean over the three outcomes of a
//! [`Measurement`](holstein_physics::discrete::Measurement): `ρ → Σ K ρ K†`. That keeps the trace
//! and keeps ρ positive, however long the step and however hot the nuclei. Half a step of it stands
//! on either side of a pause, so the whole is of second order.

mod between_states;
mod generator;
mod ladders;
mod on_grid;

pub(super) use between_states::Damper;
pub(super) use generator::DampingGenerator;
pub(super) use on_grid::{Flight, Outcome};
