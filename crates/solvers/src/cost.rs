//! Rough needs of a solver, known before it runs.

use holstein_physics::{Bath, Invalid, Problem};

/// Estimates, good to a factor of a few.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Cost {
    /// Memory on one thread.
    pub bytes: f64,
    /// Time on one core with AVX2 or better; for an ensemble, of one trajectory.
    pub seconds: f64,
}

/// Sizes that costs are made of. Those that only a set-up would reveal are typical values.
pub(crate) struct Sizes {
    pub points: f64,
    pub steps: f64,
    /// States left on each level after truncation.
    pub states: f64,
    pub exponents: f64,
}

impl Sizes {
    pub fn of(problem: &Problem) -> Self {
        let points = problem.space.size() as f64;
        let exponents = match &problem.bath {
            Bath::Band(band) => band.orbitals.map_or(14.0, |orbitals| orbitals.count as f64),
            _ => 0.0,
        };
        let states = points.min(24.0).max(points / 4.0);
        Self { points, steps: problem.times.steps() as f64, states, exponents }
    }

    /// Seconds for one vector's transform there and back.
    pub fn convolution(&self) -> f64 {
        2e-10 * self.points * self.points.log2()
    }

    /// Bytes for diagonalising both levels.
    pub fn eigenstates(&self) -> f64 {
        48.0 * self.points.powi(2)
    }
}

impl Cost {
    /// Refuses work that needs more than `limit` bytes.
    pub fn fit_in(self, limit: f64, remedy: &str) -> Result<(), Invalid> {
        Invalid::unless(self.bytes <= limit, "space", || {
            let [needed, limit] = [self.bytes, limit].map(|bytes| bytes / 1e9);
            let needed =
                if needed < 1e5 { format!("{needed:.2}") } else { format!("{needed:.1e}") };
            format!(
                "this needs about {needed} GB of memory, and the limit is {limit:.2} GB; {remedy}"
            )
        })
    }

    pub(crate) fn of_memory(bytes: f64) -> Self {
        Self { bytes, seconds: 0.0 }
    }
}
