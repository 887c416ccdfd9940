//! Whether an equation's own assumptions hold where the molecule goes.

mod frozen;
mod nuclei;
mod reflection;
mod remedies;
mod track;

use holstein_physics::discrete::Spectrum;
use holstein_physics::{Bath, Problem};

use crate::Warning;
use crate::equation::Validity;
pub(crate) use nuclei::longest_step_for_coupling;
pub use remedies::remedies;
pub(crate) use track::{Track, with_spreads};

/// An error in the charge below this is expected of any approximation, and draws no warning.
const TOLERATED_CHARGE_ERROR: f64 = 0.02;

/// `spectrum` is the solver's own, if it has one.
pub(crate) fn warnings(
    problem: &Problem,
    validity: Validity,
    spectrum: Option<&Spectrum>,
    track: &Track,
    accuracy: f64,
) -> Vec<Warning> {
    let mut warnings = Vec::new();
    if let Bath::Band(band) = &problem.bath
        && validity != Validity::AnyCoupling
    {
        let (sites, limit) =
            (frozen::sites(problem, track), TOLERATED_CHARGE_ERROR.max(2.0 * accuracy));
        let error = frozen::charge_error(problem, band, spectrum, &sites, validity, limit);
        warnings.extend(error.filter(|&error| error > limit).map(|error| {
            let message = format!(
                "with the nuclei held still where they go in this run, this equation gets the charge wrong by about \
                 {error:.2}, since the band or its filling changes within the width of the level; {}",
                remedies(problem, None).strong_coupling
            );
            Warning::new("approximation", message)
        }));
        warnings.extend(match validity {
            Validity::Classical => nuclei::too_cold(problem, band, track, &sites),
            Validity::Secular => nuclei::not_secular(problem, band, track, &sites),
            Validity::AnyCoupling
            | Validity::SecondOrder
            | Validity::TimeLocal
            | Validity::GoldenRule => None,
        });
    }
    if validity != Validity::Classical {
        warnings.extend(reflection::warning(problem, track, accuracy));
    }
    let longest = longest_step_for_coupling(problem, track);
    warnings.extend((problem.times.longest_step() > 3.0 * longest).then(|| {
        let message = format!(
            "the molecule can pass a feature of V(x) within one step, without feeling it; set `time.step` to {longest:.1e} or to `auto`"
        );
        Warning::new("step", message)
    }));
    warnings
}
