//! SIMD kernels that keep one independent complex vector in each lane.
//!
//! A [`Batch`] holds as many vectors as the processor has lanes, with real and imaginary parts
//! apart. A kernel does the same arithmetic in each lane and never mixes lanes, so it needs no
//! shuffles, and a vector's result does not depend on its neighbours. AVX2 and AVX-512 give the
//! same bits. Only the kernels in `across` are for one state that fills all the lanes. The
//! instruction set is chosen at run time, once, in [`Lanes`].
//!
//! This crate is an internal part of holstein and promises no stable interface.
//!
//! ```
//! use holstein_lanes::{Lanes, Precision};
//!
//! let lanes = Lanes::detect(Precision::Double);
//! let mut batch = lanes.batch(2);
//! batch.set_lane(0, &[3.0.into(), 4.0.into()]);
//! assert_eq!(batch.norms()[0], 25.0);
//! ```

#[macro_use]
mod ops;

mod across;
mod aligned;
mod batch;
mod exponentials;
mod fading;
mod fourier;
mod machine;
mod matrix;
mod peak;
mod pointwise;
mod reduce;
mod scalars;
mod shear;
mod square;

pub use across::densities;
pub use batch::{Batch, Table};
pub use fading::Fading;
pub use fourier::{Fourier, Multiplier};
pub use machine::{Lanes, Precision, ignored_override, instruction_set};
pub use matrix::{BandedMatrix, DenseMatrix};
pub use ops::{MAX_WIDTH, PerLane};
pub use pointwise::ScaledSum;
pub use reduce::{Attenuation, Cumulative};
pub use shear::{ShearPoint, Shears};
pub use square::Square;
