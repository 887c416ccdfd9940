//! The memory of `finite_history` and `infinite_history`: `M0 = Λ⁻ ψ0` and `M1 = Λ⁺ ψ1`.

use std::sync::Arc;

use holstein_lanes::{Batch, DenseMatrix, Lanes};
use holstein_numerics::SplitMatrix;
use holstein_physics::Invalid;

use super::colored::{Memory, Moment, Terms};
use super::wave::Linear;
use super::{Sse, SseEquation};
use crate::setup::{Lambda, Levels, Setup};
use crate::{Control, Cost};

/// A multiple of Λ for each level and channel.
type Damping = Arc<[Vec<DenseMatrix>; 2]>;

/// Λ is the same for every trajectory, so it is worked out once and kept until it has settled.
pub(super) struct TimeLocal {
    /// `-a² h Λ` at the middle of each step.
    steps: Vec<Damping>,
    /// `-a² Λ` at each pause, if the flux is wanted.
    pauses: Vec<Damping>,
}

impl TimeLocal {
    pub fn new(
        setup: &mut Setup,
        lanes: Lanes,
        levels: &Levels,
        sse: &Sse,
        control: &dyn Control,
    ) -> Result<Self, Invalid> {
        let mut lambda = if sse.equation == SseEquation::InfiniteHistory {
            Lambda::infinite(levels, setup.spectrum()?)?
        } else {
            let exponents = setup.exponents(sse.tolerances.fit)?;
            Lambda::finite(levels, setup.spectrum()?, exponents)
        };
        let growing = setup.segments.iter().filter(|segment| lambda.grows_after(segment.start));
        let matrices =
            2 * setup.profiles().len() * growing.map(|segment| segment.steps).sum::<usize>();
        Cost::of_memory(16.0 * (matrices * levels.sizes()[0] * levels.sizes()[1]) as f64).fit_in(
            control.memory_limit(),
            "`non_markovian` and `infinite_history` need no matrix for each step",
        )?;
        let damping = |lambda: &Lambda, time: f64| -> Damping {
            let scale = -setup.system.model.strength().powi(2) * time;
            let scaled = |matrix: &SplitMatrix| {
                DenseMatrix::new(lanes, matrix.shape(), |a, b| scale * matrix.get(a, b))
            };
            Arc::new(lambda.now.each_ref().map(|channels| channels.iter().map(scaled).collect()))
        };
        let (mut steps, mut pauses) = (Vec::new(), Vec::new());
        let mut settled: Option<(f64, Damping)> = None;
        for segment in &setup.segments {
            for start in (0..segment.steps).map(|n| segment.start + n as f64 * segment.step) {
                let half = segment.step / 2.0;
                lambda.advance(levels, start, half);
                let reusable = settled.take().filter(|(step, _)| *step == segment.step);
                let current =
                    reusable.map_or_else(|| damping(&lambda, segment.step), |(_, damping)| damping);
                settled = (!lambda.grows_after(start)).then(|| (segment.step, current.clone()));
                steps.push(current);
                lambda.advance(levels, start + half, half);
            }
            pauses.extend(setup.probes.needs_flux().then(|| damping(&lambda, 1.0)));
        }
        Ok(Self { steps, pauses })
    }
}

fn apply(damping: &Damping, psi: &[Batch; 2], terms: &mut Terms) {
    for level in 0..2 {
        damping[level]
            .iter()
            .zip(&mut terms[level])
            .for_each(|(matrix, term)| matrix.apply(&psi[level], term));
    }
}

impl Memory for TimeLocal {
    type Past = ();

    fn begin(&self) {}

    fn predict(&self, (): &mut (), now: Moment, psi: &[Batch; 2], terms: &mut Terms) {
        apply(&self.steps[now.step], psi, terms);
    }

    fn correct(
        &self,
        (): &mut (),
        now: Moment,
        _: &[Vec<Linear>; 2],
        middle: &[Batch; 2],
        terms: &mut Terms,
    ) {
        apply(&self.steps[now.step], middle, terms);
    }

    fn at_pause(&self, (): &(), pause: usize, psi: &[Batch; 2], terms: &mut Terms) {
        apply(&self.pauses[pause], psi, terms);
    }
}
