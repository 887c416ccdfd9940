//! A problem turned into arrays, for the solvers. No part of it is a stable interface.
//!
//! The solvers do not see two levels and one metal, but an [`OpenSystem`]: a molecule with any
//! number of sectors, and reservoirs that move electrons between them.

mod absorber;
mod breaks;
mod channels;
mod damping;
mod degenerate;
mod direction;
mod drive;
mod eigenproblems;
mod electrons;
mod exponents;
mod factored;
mod indexed;
mod lorentzian;
mod measured;
mod mesh;
mod mixture;
mod molecule;
mod open_system;
mod operator;
mod orbitals;
mod separated;
mod spectrum;

pub use absorber::Absorber;
pub use channels::Channels;
pub(crate) use channels::channels_of;
pub use damping::{DampedAxis, Measurement};
pub use direction::{ByDirection, Direction};
pub use drive::{Drive, DrivenOperator};
pub use eigenproblems::{Eigenproblem, MAX_DIAGONALISED};
pub use electrons::{Configuration, FockSpace, Shell, SpinCounts};
pub use exponents::Exponents;
pub use factored::{Demand, Factors};
pub use indexed::{
    ByReservoir, BySea, BySector, Id, Indexed, PerLevel, ReservoirId, SeaId, SectorId,
};
pub use measured::{Measured, PhaseFunction, PhasePoints};
pub use mesh::Mesh;
pub use mixture::{Mixture, cut_point};
pub use molecule::{Eigenstates, Molecule, Sector};
pub use open_system::{ByTransfer, Metal, OpenSystem, Reservoir, Sea, Transfer, WhiteTwoLevels};
pub use operator::{LineState, Operator, Product, Term};
pub use separated::Separated;
pub use spectrum::{Measure, Spectrum};

pub use crate::observable::Dimension;
pub use crate::times::{ALIAS_WINDOW, Segment, Step};
