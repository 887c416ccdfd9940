//! The molecule and some orbitals together, with no approximation.

mod hamiltonian;
mod many_body;
mod orbitals;
mod single_particle;

pub(super) use many_body::ManyBody;
pub(super) use orbitals::DiscreteModel;
pub(super) use single_particle::SingleParticle;
