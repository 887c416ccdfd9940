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
        let frozen = Frozen::new(problem, band, spectrum, track);
        warnings.extend(frozen.and_then(|frozen| {
            Some(approximation(problem, &frozen, frozen.shortfall(validity, for_charge)?, accuracy))
        }));
        let sites = frozen::sites(problem, &track.packets);
        warnings.extend(match validity {
            Validity::Classical => nuclei::too_cold(problem, band, track, &sites),
            Validity::Secular => nuclei::not_secular(problem, band, track, &sites),
            Validity::AnyCoupling
            | Validity::SecondOrder
            | Validity::TimeLocal
            | Validity::NoiseAndMemory
            | Validity::NoiseAndRates
            | Validity::GoldenRule => None,
        });
    }
    if validity != Validity::Classical {
        warnings.extend(reflection::warning(problem, track, accuracy));
    }
    warnings
}

fn approximation(
    problem: &Problem,
    frozen: &Frozen,
    Shortfall { error, allowed }: Shortfall,
    accuracy: f64,
) -> Warning {
    let cheaper = [(Validity::SecondOrder, "nmqme"), (Validity::NoiseAndMemory, "non_markovian")];
    let is_possible =
        |word: &str| word != "nmqme" || remedies::can_solve(problem, MasterEquation::Nmqme);
    let suffices = |(validity, word): &(Validity, &str)| {
        is_possible(word) && frozen.shortfall(*validity, accuracy).is_none()
    };
    let remedy = match cheaper.into_iter().find(suffices) {
        Some((_, word)) if problem.space == Space::Line => {
            format!("give the stage a `space`, and use `{word}`")
        }
        Some((_, word)) => format!("use `{word}`"),
        None => remedies(problem, None).strong_coupling,
    };
    let message = format!(
        "for nuclei held still where they go in this run, this equation gets the charge wrong by about \
         {error:.1e}, where {allowed:.1e} is allowed; {remedy}"
    );
    Warning::new("approximation", message)
}
