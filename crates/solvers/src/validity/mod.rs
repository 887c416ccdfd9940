//! Whether an equation's own assumptions hold where the molecule goes.

mod frozen;
mod level;
mod nuclei;
mod reflection;
mod remedies;
mod track;

use holstein_physics::discrete::Spectrum;
use holstein_physics::{Bath, Problem, Space};

use crate::equation::Validity;
use crate::{MasterEquation, Warning};
use frozen::{Frozen, Shortfall};
pub(crate) use nuclei::longest_step_for_coupling;
pub(crate) use reflection::NEGLIGIBLE_ABSORBED;
pub use remedies::remedies;
pub(crate) use track::{SMALLEST_PROBABILITY, Track, with_spreads};

/// `spectrum` is the solver's own, if it has one. An error in the charge goes unmentioned if it is below
/// the `sampling_error`.
pub(crate) fn warnings(
    problem: &Problem,
    validity: Validity,
    spectrum: Option<&Spectrum>,
    track: &Track,
    accuracy: f64,
    sampling_error: f64,
) -> Vec<Warning> {
    let for_charge = accuracy.max(sampling_error / track.charge_motion).min(0.5);
    let mut warnings = Vec::new();
    if let Bath::Band(band) = &problem.bath
        && validity != Validity::AnyCoupling
    {
        let sites = frozen::sites(problem, &track.packets);
        let in_energy = nuclei::missed_energy(problem, band, track, &sites, for_charge);
        let frozen = Frozen::new(problem, band, spectrum, track);
        warnings.extend(frozen.and_then(|frozen| {
            let remedy = || cheapest_remedy(problem, &frozen, in_energy.is_none(), accuracy);
            let (what, Shortfall { error, allowed }) = match frozen.shortfall(validity, for_charge) {
                Some(in_charge) => ("for nuclei held still where they go in this run, this equation gets the charge", in_charge),
                None if misses_broadening(validity) => ("the width of the level excites the vibration, so this equation gets the energy", in_energy?),
                None => return None,
            };
            let message = format!("{what} wrong by about {error:.1e}, where {allowed:.1e} is allowed; {}", remedy());
            Some(Warning::new("approximation", message))
        }));
        warnings.extend(match validity {
            Validity::Classical => {
                nuclei::too_cold(problem, band, track, &sites, warnings.is_empty())
            }
            Validity::Secular => nuclei::not_secular(problem, band, track, &sites, accuracy),
            Validity::AnyCoupling
            | Validity::SecondOrder
            | Validity::TimeLocal
            | Validity::NoiseAndMemory
            | Validity::NoiseAndRates
            | Validity::ShiftedNoiseAndRates
            | Validity::GoldenRule => None,
        });
    }
    if validity != Validity::Classical {
        warnings.extend(reflection::warning(problem, track, accuracy));
    }
    warnings
}

/// Whether quantum nuclei see the level as sharp.
fn misses_broadening(validity: Validity) -> bool {
    match validity {
        Validity::SecondOrder | Validity::TimeLocal | Validity::GoldenRule | Validity::Secular => {
            true
        }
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
    } else if suffices(Validity::NoiseAndMemory)
        && (may_miss_broadening || !remedies::can_solve(problem, MasterEquation::Heom(2)))
    {
        "`non_markovian`"
    } else {
        return remedies(problem, None).strong_coupling;
    };
    let space = if problem.space == Space::Line { "give the stage a `space`, and " } else { "" };
    format!("{space}use {equation}")
}
