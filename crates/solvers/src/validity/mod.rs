//! Whether an equation's own assumptions hold where the molecule goes.

mod coherence;
mod damping;
mod driven;
mod frozen;
mod held;
pub(crate) mod in_time;
mod level;
mod nuclei;
mod reflection;
mod remedies;
pub(crate) mod spectrum;
mod steep_friction;
pub(crate) mod strong;
mod track;
pub(crate) mod transport;

use holstein_physics::discrete::DampedAxis;
use holstein_physics::discrete::OpenSystem;
use holstein_physics::units::ENERGY;
use holstein_physics::{Problem, Quantity, Space};

use crate::diagnostics::{BEYOND_RATES, Monitor};
use crate::equation::Validity;
use crate::{Diagnostics, MasterEquation, Warning, WarningCode};
use frozen::{Frozen, Shortfall};
pub(crate) use nuclei::longest_step_for_coupling;
pub(crate) use reflection::NEGLIGIBLE_ABSORBED;
pub use remedies::remedies;
pub(crate) use steep_friction::longest_step_for_friction;
pub(crate) use track::{SMALLEST_PROBABILITY, Track, point_of_packet, value_at, with_spreads};
use transport::Verdict;

const HELD_STILL: &str =
    "for nuclei held still where they go in this run, this equation gets the charge";
const EXCITED_BY_WIDTH: &str =
    "the width of the level excites the vibration, so this equation gets the energy";

/// What a run has shown, and how closely its equation is to hold.
#[derive(Clone, Copy)]
pub(crate) struct Observed<'a> {
    /// With a drive, it may be the problem as it is at one moment.
    pub problem: &'a Problem,
    /// This is the user's own, which any advice must suit.
    pub asked: &'a Problem,
    pub track: &'a Track,
    pub seen: &'a Diagnostics,
    pub accuracy: f64,
    /// That of the charge. A smaller error goes unmentioned.
    pub sampling_error: f64,
    /// That of the test of [`transport`].
    pub verdict: &'a Verdict,
}

/// The tests of an equation that assumes this `validity`. `system` is the solver's own, if it has
/// one.
pub(crate) fn warnings(
    observed: &Observed,
    validity: Validity,
    system: Option<&OpenSystem>,
) -> Vec<Warning> {
    let system = system.filter(|_| observed.problem.is_plain_run());
    let mut warnings =
        driven::at_each_extreme(observed, |held| of_one_moment(held, validity, system));
    let has_no_memory =
        matches!(validity, Validity::GoldenRule | Validity::Unshifted | Validity::Classical);
    let has_passed = observed.verdict.covers_the_drive && observed.verdict.warning.is_none();
    if has_no_memory && !has_passed {
        warnings.extend(driven::too_fast(observed));
    }
    warnings
}

/// The same for a problem without a drive.
fn of_one_moment(
    observed: &Observed,
    validity: Validity,
    system: Option<&OpenSystem>,
) -> Vec<Warning> {
    let Observed { problem, asked, track, accuracy, sampling_error, verdict, .. } = *observed;
    let for_charge = accuracy.max(sampling_error / track.charge_motion).min(0.5);
    let mut warnings = Vec::from_iter(verdict.warning.clone());
    let is_settled = verdict.covers_the_nuclei && problem.times.is_steady();
    if let Some(coldest) = problem.bands().map(|band| band.temperature).reduce(f64::min)
        && validity != Validity::AnyCoupling
        && !is_settled
    {
        let levels = held::levels(problem, &track.packets);
        let in_energy = nuclei::missed_energy(problem, coldest, track, &levels, for_charge)
            .filter(|_| !verdict.covers_the_nuclei);
        if !problem.is_transport() && !verdict.covers_the_drive && !verdict.covers_everything {
            let frozen = Frozen::new(problem, system, track, &levels);
            let doubt =
                |frozen| doubt_one_level(observed, &frozen, validity, for_charge, in_energy);
            warnings.extend(frozen.and_then(doubt));
        } else if warnings.is_empty() && misses_broadening(validity) {
            let remedy = || remedies(asked, None).strong_coupling;
            warnings.extend(in_energy.map(|found| found.warning(EXCITED_BY_WIDTH, &remedy())));
        }
        let of_coherence = (!verdict.covers_the_drive)
            .then(|| coherence::warning(problem, validity, track, &levels, for_charge))
            .flatten();
        warnings.extend(match validity {
            Validity::Classical => nuclei::too_cold(problem, coldest, track, &levels, || {
                nuclei::with_quantum_nuclei(asked, warnings.is_empty())
            }),
            Validity::Secular => nuclei::not_secular(problem, coldest, track, &levels, accuracy)
                .filter(|new| warnings.iter().all(|known| known.code != new.code)),
            Validity::AnyCoupling
            | Validity::SecondOrder
            | Validity::TimeLocal
            | Validity::NoiseAndMemory
            | Validity::NoiseAndRates
            | Validity::ShiftedNoiseAndRates
            | Validity::GoldenRule
            | Validity::Unshifted => None,
        });
        if let Some(beats) = of_coherence {
            match warnings.iter_mut().find(|known| known.code == beats.code) {
                Some(known) if verdict.warning.as_ref() == Some(known) => {
                    // Only the advice of the small problem has been shown to be enough.
                    let (found, _) = beats.message.rsplit_once("; ").unwrap_or_default();
                    known.message = format!("{found}; besides, {}", known.message);
                }
                Some(_) => {}
                None => warnings.push(beats),
            }
        }
    }
    if validity != Validity::Classical {
        warnings.extend(reflection::warning(problem, track, accuracy));
        warnings.extend(damping::of_quantum_form(observed, validity, system));
    } else {
        warnings.extend(damping::of_classical_form(observed));
    }
    warnings
}

/// The test of one level on one metal. `in_energy` is what a sharp level misses there.
fn doubt_one_level(
    Observed { asked, accuracy, .. }: &Observed,
    frozen: &Frozen,
    validity: Validity,
    for_charge: f64,
    in_energy: Option<Shortfall>,
) -> Option<Warning> {
    let (what, found) = match frozen.shortfall(validity, for_charge) {
        Some(found) => (HELD_STILL, found),
        None => (EXCITED_BY_WIDTH, in_energy.filter(|_| misses_broadening(validity))?),
    };
    Some(found.warning(what, &cheapest_remedy(asked, frozen, in_energy.is_none(), *accuracy)))
}

/// An equation of second order differs from the rate equation by terms that are as large as those
/// that it leaves out. Where a slow process decides the steady state, such as the passage between
/// two wells, they can swamp it.
pub(crate) fn beyond_rates(
    problem: &Problem,
    validity: Validity,
    seen: &Diagnostics,
    track: &Track,
    accuracy: f64,
) -> Option<Warning> {
    let shift = seen.detail(BEYOND_RATES).filter(|&shift| shift > 2.0 * accuracy)?;
    // The terms of a strong damping between the populations are real too.
    let is_strong = |own: &DampedAxis| own.rate > 0.2 * own.frequency;
    if DampedAxis::all_of(problem).ok()?.iter().any(is_strong) {
        return None;
    }
    // The coherence between two states that are within a few Γ is real, and the rate equation is
    // what lacks it.
    let width = held::mean_width(&held::levels(problem, &track.packets));
    if coherence::splittings(problem, track).iter().any(|&splitting| splitting < 10.0 * width) {
        return None;
    }
    (validity != Validity::AnyCoupling && problem.bands().next().is_some()).then(|| {
        let message = format!(
            "the populations differ by {shift:.1e} from those of the rate equation, through terms \
             that this equation has only in part; {}",
            remedies(problem, None).strong_coupling
        );
        WarningCode::Approximation.warn(message)
    })
}

/// A state far outside the band hardly decays, so small errors pile up in it, and its energy
/// magnifies them. `allowed` is the error that each observable may have.
pub(crate) fn negative_energy(
    problem: &Problem,
    seen: &Diagnostics,
    allowed: &[f64],
) -> Option<Warning> {
    let column = problem
        .observables
        .iter()
        .position(|observable| matches!(observable.quantity, Quantity::Energy))?;
    let (error, allowed) = (seen.peak(Monitor::NegativeEnergy), allowed[column]);
    (error > allowed).then(|| {
        let message = format!(
            "high states have negative populations, which make the energy wrong by about \
             {error:.1e}, where {allowed:.1e} is allowed; if a `repulsion` is meant to be \
             infinite, write `inf`, or else use `lindblad`",
            error = ENERGY.of(error),
            allowed = ENERGY.of(allowed)
        );
        WarningCode::NegativeDensity.warn(message)
    })
}

/// Whether quantum nuclei see the level as sharp.
fn misses_broadening(validity: Validity) -> bool {
    match validity {
        Validity::SecondOrder
        | Validity::TimeLocal
        | Validity::GoldenRule
        | Validity::Unshifted
        | Validity::Secular => true,
        Validity::AnyCoupling
        | Validity::Classical
        | Validity::NoiseAndMemory
        | Validity::NoiseAndRates
        | Validity::ShiftedNoiseAndRates => false,
    }
}

fn cheapest_remedy(
    problem: &Problem,
    frozen: &Frozen,
    may_miss_broadening: bool,
    accuracy: f64,
) -> String {
    let suffices = |validity: Validity| frozen.shortfall(validity, accuracy).is_none();
    let equation = if may_miss_broadening
        && remedies::can_solve(problem, MasterEquation::Nmqme)
        && suffices(Validity::SecondOrder)
    {
        "`nmqme`"
    } else if problem.moving_filling().is_none()
        && suffices(Validity::NoiseAndMemory)
        && (may_miss_broadening || !remedies::can_solve(problem, MasterEquation::Heom(2)))
    {
        "`non_markovian`"
    } else {
        return remedies(problem, None).strong_coupling;
    };
    let space = if problem.space == Space::Line { "give the stage a `space`, and " } else { "" };
    format!("{space}use {equation}")
}
