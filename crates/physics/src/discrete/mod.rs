//! A problem turned into arrays, for the solvers. No part of it is a stable interface.

mod breaks;
mod channels;
mod eigenproblems;
mod mesh;
mod mixture;
mod operator;
mod spectrum;
mod system;

pub use channels::Channels;
pub use eigenproblems::Eigenproblem;
pub use mesh::Mesh;
pub use mixture::{Mixture, cut_point};
pub use operator::{Operator, Projector};
pub use spectrum::{Exponents, Measure, Side, Spectrum};
pub use system::{Eigenstates, MAX_DIAGONALISED, System};

pub use crate::times::Segment;
