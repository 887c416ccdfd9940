//! The error of a master equation from the fit of its bands, where a small current depends on it.
//!
//! Two loose fits can agree and both be wrong, so only a tighter one is ever compared. The fit acts
//! through the first two tiers, and a deeper hierarchy is tested at that depth.

use holstein_physics::{Band, Times};

use super::companions::{Companions, Run};
use super::estimate::{Share, Source, allowances};
use super::tolerances::loosened;
use crate::{Error, Master, Tolerances};

const TESTED_DEPTH: usize = 2;
/// The next fit is so many times tighter.
const TIGHTENING: f64 = 100.0;
/// The share of the allowed error that `auto` gives to the fit.
const FIT_SHARE: f64 = 0.05;
/// It is less for a steady state that is cheap. Those are swept and differentiated, and the error
/// of a fit jumps from point to point.
const FIT_SHARE_OF_A_CHEAP_STEADY_STATE: f64 = 0.002;
const FEW_STATES: usize = 40;

fn next_tighter(fit: f64) -> f64 {
    (fit / TIGHTENING).max(Tolerances::TIGHTEST_FIT)
}

/// What a tighter fit has shown.
pub(super) struct Tightened {
    pub share: Share,
    pub run: Run,
}

impl Companions<'_> {
    /// Cheaper tolerances, for testing the other settings. A looser fit can spoil a small current.
    pub(super) fn loosened(&self, given: Tolerances) -> Tolerances {
        match self.setup.factors_its_fits {
            true => Tolerances { fit: given.fit, ..loosened(given) },
            false => loosened(given),
        }
    }

    fn with_fit(&self, fit: f64, times: &Times) -> Result<Option<Run>, Error> {
        let tolerances = Tolerances { fit, ..self.master.tolerances };
        self.run(Master { tolerances, ..self.master.no_deeper_than(TESTED_DEPTH) }, times)
    }

    /// The change from this `fit` to a tighter one, if both can be had. The tightest of all is
    /// compared with a looser one.
    pub(super) fn tightened(&self, fit: f64, times: &Times) -> Result<Option<Tightened>, Error> {
        let is_tightest = Tolerances::is_tightest_fit(fit);
        let other = match is_tightest {
            true => 10.0 * fit,
            false => next_tighter(fit),
        };
        let (Some(ours), Some(theirs)) = (self.with_fit(fit, times)?, self.with_fit(other, times)?)
        else {
            return Ok(None);
        };
        let share = ours.change_from(&theirs, Source::FactoredFit(fit));
        Ok(Some(Tightened { share, run: if is_tightest { ours } else { theirs } }))
    }

    /// The loosest `fit_tolerance` that a far tighter one does not improve on.
    pub(super) fn loosest_sound_fit(&self, times: &Times, accuracy: f64) -> Result<f64, Error> {
        let is_lorentzian = |band: &Band| band.edges.is_none();
        let has_exact_densities = self.problem.bands().all(is_lorentzian);
        let is_small =
            self.master.depth() <= TESTED_DEPTH && self.problem.space.size() <= FEW_STATES;
        let is_cheap = times.is_steady() && has_exact_densities && is_small;
        let most = if is_cheap { FIT_SHARE_OF_A_CHEAP_STEADY_STATE } else { FIT_SHARE };
        let (mut last_compared, mut last_excess) = (None, f64::INFINITY);
        for fit in [1e-4, 1e-6, 1e-8, 1e-10] {
            // So loose a fit may leave the equation without any steady state.
            let Some(Tightened { share, run }) = self.tightened(fit, times)? else { continue };
            let spans = run.spans(self.problem.observables.len());
            let excess = share.worst(&allowances(&self.problem, &spans, accuracy));
            // The edge of a band takes ever more exponentials, and they gain ever less.
            let has_stalled = excess > last_excess / 3.0 && (excess < 1.0 || fit <= 1e-8);
            if excess < most || (has_stalled && !has_exact_densities) {
                return Ok(fit);
            }
            (last_compared, last_excess) = (Some(fit), excess);
        }

        Ok(last_compared.map_or(Tolerances::DEFAULT.fit, next_tighter))
    }
}
