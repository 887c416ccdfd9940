//! The memory of `finite_history` and `infinite_history`: `M0 = Λ⁻ ψ0` and `M1 = Λ⁺ ψ1`.

use std::sync::Arc;

use holstein_lanes::{Batch, DenseMatrix, Lanes};
use holstein_numerics::SplitMatrix;
use holstein_physics::discrete::{BySector, ByTransfer, OpenSystem, Segment, Transfer};

use super::memory::{Memory, Moment, Terms};
use crate::Cost;
use crate::basis::{Eigenbasis, Lambda};
use crate::measuring::Probes;
use crate::sse::linear::Linear;

/// A multiple of Λ for each transfer and channel.
type Damping = Arc<ByTransfer<Vec<DenseMatrix>>>;

/// Λ is the same for every trajectory, so it is worked out once and kept until it has settled.
pub(in crate::sse) struct TimeLocal {
    transfers: Vec<Transfer>,
    /// `-a² h Λ` at the middle of each step.
    steps: Vec<Damping>,
    /// `-a² Λ` at each pause, if the flux is wanted.
    pauses: Vec<Damping>,
}

impl TimeLocal {
    /// The memory for the steps in which Λ still grows.
    pub fn cost(lambda: &Lambda, segments: &[Segment]) -> Cost {
        let growing = segments.iter().filter(|segment| lambda.grows_after(segment.start));
        let steps: usize = growing.map(|segment| segment.steps).sum();
        let entries = |matrix: &SplitMatrix| matrix.shape().iter().product::<usize>() as f64;
        Cost::of_memory(16.0 * steps as f64 * lambda.now.iter().flatten().map(entries).sum::<f64>())
    }

    /// `lambda` is at t = 0.
    pub fn new(
        system: &OpenSystem,
        lanes: Lanes,
        basis: &Eigenbasis,
        mut lambda: Lambda,
        segments: &[Segment],
        probes: &Probes,
    ) -> Self {
        let damping = |lambda: &Lambda, time: f64| -> Damping {
            Arc::new(system.by_transfer(|transfer| {
                let scale = -system.strength(transfer.reservoir).powi(2) * time;
                let scaled = |matrix: &SplitMatrix| {
                    DenseMatrix::new(lanes, matrix.shape(), |a, b| scale * matrix.get(a, b))
                };
                lambda.now[transfer].iter().map(scaled).collect()
            }))
        };
        let (mut steps, mut pauses) = (Vec::new(), Vec::new());
        let mut settled: Option<(f64, Damping)> = None;
        for segment in segments {
            for start in (0..segment.steps).map(|n| segment.start + n as f64 * segment.step) {
                let half = segment.step / 2.0;
                lambda.advance(basis, start, half);
                let reusable = settled.take().filter(|(step, _)| *step == segment.step);
                let current =
                    reusable.map_or_else(|| damping(&lambda, segment.step), |(_, damping)| damping);
                settled = (!lambda.grows_after(start)).then(|| (segment.step, current.clone()));
                steps.push(current);
                lambda.advance(basis, start + half, half);
            }
            pauses.extend(probes.needs_flux().then(|| damping(&lambda, 1.0)));
        }
        Self { transfers: system.transfers().to_vec(), steps, pauses }
    }

    fn apply(&self, damping: &Damping, psi: &BySector<Batch>, terms: &mut Terms) {
        for &transfer in &self.transfers {
            for (matrix, term) in damping[transfer].iter().zip(&mut terms[transfer]) {
                matrix.apply(&psi[transfer.from], term);
            }
        }
    }
}

impl Memory for TimeLocal {
    type Past = ();

    fn begin(&self) {}

    fn predict(&self, (): &mut (), now: Moment, psi: &BySector<Batch>, terms: &mut Terms) {
        self.apply(&self.steps[now.step], psi, terms);
    }

    fn correct(
        &self,
        (): &mut (),
        now: Moment,
        _: &ByTransfer<Vec<Linear>>,
        middle: &BySector<Batch>,
        terms: &mut Terms,
    ) {
        self.apply(&self.steps[now.step], middle, terms);
    }

    fn at_pause(&self, (): &(), pause: usize, psi: &BySector<Batch>, terms: &mut Terms) {
        self.apply(&self.pauses[pause], psi, terms);
    }
}
