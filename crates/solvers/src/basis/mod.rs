//! The molecule's eigenstates, and the operators between them.

mod changes;
mod damping;
mod eigenbasis;
mod excitation;
mod hopping;
mod jumps;
mod lambda;
mod of_the_moment;
mod ohmic;
mod reach;
pub(crate) mod transitions;
mod truncation;

pub(crate) use changes::{Changes, propagator};
pub(crate) use damping::{Coordinate, Diagonalised};
pub(crate) use eigenbasis::Eigenbasis;
pub(crate) use excitation::{Elements, Excitation, Excited};
pub(crate) use hopping::{HoppingRates, Settled, distance, stationary_populations};
pub(crate) use jumps::jump_operators;
pub(crate) use lambda::{Fits, Lambda};
pub(crate) use of_the_moment::OfTheMoment;
pub(crate) use ohmic::BesideOhmicBath;
pub(crate) use truncation::Truncation;
