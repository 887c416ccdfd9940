//! Linear algebra, quadrature and fitting. Knows no physics.
//!
//! All of faer's generic code is instantiated here, once, which keeps the other crates quick to
//! build. This crate is an internal part of holstein and promises no stable interface.

mod arrowhead;
mod decay;
mod decompose;
mod exponentials;
mod fermi;
mod interpolant;
mod krylov;
mod markov;
mod marquardt;
mod matrix;
mod panels;
mod patches;
mod piecewise;
mod special;
mod spline;
mod split;
mod vectorised;

pub use arrowhead::{Arrowhead, ArrowheadStates};
pub use decay::{Decay, Fitted};
pub use decompose::{
    NotConverged, eigenvalues, hermitian_eigen, orthonormalised, right_singular_vectors, solution,
    symmetric_eigen,
};
pub use exponentials::{ExponentialFit, Focus, Line, fit_exponentials, fit_exponentials_near};
pub use fermi::{FermiFocus, FermiNodes, FermiPole, FermiPoles};
pub use interpolant::{Interpolant, fingerprint};
pub use krylov::{Dominant, Gmres, dominant_eigenvalue, dot, length};
pub use markov::RateEquation;
pub use marquardt::{Residuals, descend};
pub use matrix::Matrix;
pub use panels::{Panel, Panels, Unresolved};
pub use patches::Patches;
pub use piecewise::Piecewise;
pub use special::{binomial, digamma, gauss_legendre, normal_quantile_above, phi, sinc};
pub use spline::{GridSpline, Spline};
pub use split::{Sides, SplitMatrix};
pub use vectorised::vectorised;

/// The largest of `values`, or 0 if none is positive.
pub fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().fold(0.0, f64::max)
}

/// Whether the values are all the same, to the rounding of numbers of the size `scale`.
pub fn is_constant(values: &[f64], scale: f64) -> bool {
    values.iter().all(|value| (value - values[0]).abs() <= 1e-12 * scale)
}

/// Numbers from 0 to 1 of which no simple sum vanishes.
pub fn haphazard(index: usize) -> f64 {
    ((index + 2) as f64).ln().mul_add(7.3, 0.1).fract()
}
