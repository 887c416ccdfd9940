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
pub(crate) use track::{SMALLEST_PROBABILITY, Track, with_spreads};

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
        let sites = frozen::sites(problem, track);
        let shortfall = |validity| {
            frozen::shortfall(problem, band, spectrum, (&sites, track.charge_motion), validity, accuracy)
        };
        warnings.extend(shortfall(validity).map(|frozen::Shortfall { error, allowed }| {
            let remedy = if validity != Validity::SecondOrder && shortfall(Validity::SecondOrder).is_none() {
                remedies::with_memory(problem).into()
            } else {
                remedies(problem, None).strong_coupling
            };
            let message = format!(
                "for nuclei held still where they go in this run, this equation gets the charge wrong by about \
                 {error:.1e}, and `accuracy` allows {allowed:.1e}; {remedy}"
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
    let longest = longest_step_for_coupling(problem, track, accuracy);
    warnings.extend((problem.times.longest_step() > 1.2 * longest).then(|| {
        let message = format!(
            "the molecule can pass a feature of V(x) within one step, without feeling it; set `time.step` to {longest:.1e} or to `auto`"
        );
        Warning::new("step", message)
    }));
    warnings
}
