//! The error of `embedded`, from its modes, its window and its step.
//!
//! Trajectories with two settings soon part, so a [`Pilot`](super::Pilot) would see only chance.
//! Instead a [`Scout`] of a few trajectories finds where the molecule goes. The nuclei are held
//! still at those places, where the model is one particle, and what they feel of the modes is
//! compared with what they feel of the metal. [`response`] turns that into an error of each
//! observable, and [`search`] finds the cheapest settings that make it small enough.

mod drive;
mod oscillator;
mod response;
mod scout;
mod search;
mod visit;

use std::sync::Arc;

use holstein_physics::Problem;

use super::auto::{Chosen, first_space};
use super::choice::Automatic;
use super::embedding::{Fault, Settings};
use super::estimate::{ErrorEstimate, Share, Source};
use super::pilot::{Effort, SUSPECT};
use crate::diagnostics::{HIDDEN_PHASE, Monitor};
use crate::embedded::{Fitter, Metal, Spot};
use crate::equation::Validity;
use crate::validity::transport::Verdict;
use crate::validity::{self, Observed};
use crate::{Control, Diagnostics, Embedded, Error, WarningCode};
use holstein_numerics::largest;
use response::Response;
use scout::Scout;
use search::{AIM, Search};

/// A scout need only go to about the right places, so this accuracy will do for it.
const SCOUTING_ACCURACY: f64 = 0.1;
const MOST_SCOUTS: usize = 24;
/// A scout with better settings may find other places, which call for better settings again.
const MOST_IMPROVEMENTS: usize = 3;

/// Its columns are the observables under each of the two estimators, which are the same here.
pub(crate) fn estimate(
    problem: &Problem,
    embedded: Embedded,
    effort: Effort,
    accuracy: f64,
    control: &dyn Control,
) -> Result<ErrorEstimate, Error> {
    let (problem, setup, _) = embedded.set_up(problem)?;
    let fitter = &mut Fitter::new(Arc::new(Metal::new(&problem, &setup.system)?));
    drop(setup);
    let step = problem.times.longest_step();
    let given = Settings { modes: embedded.modes, window: embedded.window, step };
    let scout = Scout::new(&problem, given, fitter, effort, control)?;
    let response = Response::new(&scout, &fitter.stand_in(given.modes, given.window, step)?)?;

    let (excess, everything) = (response.excess(accuracy), Automatic::of_embedded());
    let better = match excess > AIM && response.could_show(accuracy, effort.ensemble) {
        true => Some(Search::new(&scout, fitter, &everything, accuracy, control).improve(given)?),
        false => None,
    };
    let better = better.filter(|found| found.excess < 0.5 * excess).map(|found| found.settings);
    let reach = scout.furthest_level();
    let fault = if reach > given.window && better.is_some_and(|own| own.window > given.window) {
        Fault::Window { given: given.window, reach }
    } else if response.excess_by_heat(accuracy) > 0.5 * excess {
        Fault::Heat
    } else {
        Fault::Fit
    };

    let (track, seen) = (&scout.track, &scout.seen);
    let (problem, verdict) = (&problem, &Verdict::default());
    let observed =
        Observed { problem, asked: problem, track, seen, accuracy, sampling_error: 0.0, verdict };
    let mut warnings = validity::warnings(&observed, Validity::AnyCoupling, None);
    if problem.is_driven() && scout.under_drive.is_none() {
        let message = "the modes could not be tested under the drive, since `heom` is too slow \
                       even for nuclei held still; check the result with a `convergence` stage";
        warnings.push(WarningCode::Unchecked.warn(message));
    }
    let safe_step = scout.safe_step(accuracy);
    warnings.extend((step > SUSPECT * safe_step.0).then(|| safe_step.warning(step)));
    let (times, sizes) = response.by_time();
    let sizes = sizes.into_iter().map(|row| row.repeat(2)).collect();
    Ok(ErrorEstimate {
        shares: vec![Share { source: Source::Modes { fault, better }, times, sizes, doubts: None }],
        spans: scout.spans.repeat(2),
        warnings,
        reference: None,
        has_loose_fit: false,
        against_negativity: "shorten `time.step`".into(),
    })
}

/// Chooses the settings that are `auto`. The others are those of the `problem` and of `embedded`.
pub(crate) fn choose(
    problem: &Problem,
    embedded: Embedded,
    auto: &Automatic,
    accuracy: f64,
    control: &dyn Control,
) -> Result<Chosen, Error> {
    let foreseen = |problem: &Problem| Ok(embedded.set_up(problem)?.2);
    let mut choice = first_space(problem, auto, &foreseen, control)?;
    let (mut fitter, mut rough) = first_guess(&choice.applied_to(problem)?, embedded, auto)?;
    let fitter = &mut fitter;
    let (mut scouts, mut improvements) = (0, 0);
    loop {
        scouts += 1;
        let problem = choice.applied_to(problem)?;
        control.trying(&format!("{rough} on a space of {}", problem.space.size()));
        let scout = Scout::new(&problem, rough, fitter, Effort::CHOOSING, control)?;
        let may_go_on = scouts < MOST_SCOUTS;
        let safe_step = scout.safe_step(accuracy).0;
        if auto.step && rough.step > safe_step && may_go_on {
            // A run with so long a step may have gone astray, so its advice is taken only in part.
            rough = rough.with_step((0.8 * safe_step).max(rough.step / 8.0));
            continue;
        }
        let mut search = Search::new(&scout, fitter, auto, SCOUTING_ACCURACY, control);
        let improved = search.improve(rough)?.settings;
        if improved != rough && improvements < MOST_IMPROVEMENTS && may_go_on {
            (rough, improvements) = (improved, improvements + 1);
            continue;
        }
        let cramped = cramped_axes(&scout.seen, auto, (accuracy / 100.0).min(5e-4));
        if !cramped.is_empty()
            && may_go_on
            && let Some(grown) = choice.grown_within_reason(&cramped)
        {
            choice = grown;
            continue;
        }
        // What little is at the highest momenta changes an observable by its amplitude. One more
        // size makes that negligible, so it needs no scout.
        if cramped.is_empty() {
            let nearly_cramped = cramped_axes(&scout.seen, auto, (accuracy / 4.0).powi(2));
            choice = choice.grown_within_reason(&nearly_cramped).unwrap_or(choice);
        }
        let best = Search::new(&scout, fitter, auto, accuracy, control).afresh(improved)?.settings;
        choice.step = if auto.step { best.step } else { choice.step };
        choice.modes_and_window = Some((best.modes, best.window));
        let message = "`auto` stopped before the space was large enough; see that the molecule \
                       stays inside it and that the potentials are smooth, or give its size \
                       yourself";
        let warning = (!cramped.is_empty()).then(|| WarningCode::Inaccurate.warn(message));
        return Ok((choice, Vec::from_iter(warning)));
    }
}

/// The settings of the first scout, from where the molecule starts.
fn first_guess(
    problem: &Problem,
    embedded: Embedded,
    auto: &Automatic,
) -> Result<(Fitter, Settings), Error> {
    let (problem, setup, _) = embedded.set_up(problem)?;
    let metal = Arc::new(Metal::new(&problem, &setup.system)?);
    let (mesh, point) = (&setup.system.molecule.mesh, setup.initial.likeliest_point());
    let start: Vec<f64> = mesh.columns().iter().map(|column| column[point]).collect();
    let level_at = |time: f64| Spot::new(&problem, &metal, &start, time, None).level.value.abs();
    let level = largest(problem.extreme_moments().into_iter().map(level_at));
    let reach = level + setup.level_width() + metal.fermi_edge() + 8.0 * metal.blur;

    let step = problem.times.longest_step();
    let mut settings = Settings { modes: embedded.modes, window: embedded.window, step };
    if auto.modes {
        settings.modes = search::FEWEST_MODES;
    }
    if auto.window {
        settings = settings.with_window(reach);
    }
    if auto.step {
        settings = settings.with_step(step.min(metal.epsilon / reach));
    }
    Ok((Fitter::new(metal), settings))
}

/// Those of the automatic axes that have had more than the `allowed` weight near their highest
/// momenta or states. No other test of the space could see through the sampling error.
fn cramped_axes(seen: &Diagnostics, auto: &Automatic, allowed: f64) -> Vec<usize> {
    let is_cramped = |&axis: &usize| match seen.has_watched(Monitor::MomentaAlong(axis)) {
        true => seen.peak(Monitor::MomentaAlong(axis)) > allowed,
        false => seen.peak(Monitor::Momenta).max(seen.peak(Monitor::LastStates)) > allowed,
    };
    let hides_a_feature = seen.peak(Monitor::HiddenPhase) >= HIDDEN_PHASE;
    auto.axes.iter().copied().filter(|axis| hides_a_feature || is_cramped(axis)).collect()
}
