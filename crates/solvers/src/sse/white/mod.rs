//! The kernels for two levels and one white bath.

mod bath;
mod euler;
mod exchange;
mod strang;

pub(super) use bath::WhiteBath;
pub(super) use euler::Euler;
pub(super) use strang::Strang;
