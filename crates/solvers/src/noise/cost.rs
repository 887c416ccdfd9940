//! About what coloured noise costs, known before its band is looked at.

use std::f64::consts::TAU;

use holstein_physics::{Bath, BathKind, Times};

use super::EXPANDED_BY_DEFAULT;
use super::folding::is_wide;
use super::modes::shortest_step;
use super::windows::is_long;

/// It takes this long to draw one complex Gaussian, and to add its wave to a path.
const SECONDS_PER_TERM: f64 = 2.5e-8;

/// The time to draw one trajectory's noise from one sea of electrons.
pub(crate) fn seconds_to_draw(bath: &Bath, epsilon: f64, times: &Times) -> f64 {
    SECONDS_PER_TERM * rough_terms(bath, epsilon, times)
}

fn rough_terms(bath: &Bath, epsilon: f64, times: &Times) -> f64 {
    let steps = times.steps();
    let band = match bath.kind() {
        BathKind::White(_) => return 0.0,
        BathKind::Orbitals(_, orbitals) => return 2.0 * orbitals.count as f64,
        BathKind::Continuum(_) if steps <= EXPANDED_BY_DEFAULT => return 2.0 * steps as f64,
        BathKind::Continuum(band) => band,
    };
    let step = shortest_step(times);
    let reach = if is_long(bath, times) || is_wide(band, epsilon, step) {
        // The waves are folded into one period.
        TAU * epsilon / step / 2.0
    } else {
        // Beyond this, a Lorentzian adds less than the default tolerance to the variance of a step.
        let of_tails = (2e4 * band.bulk().1 * (epsilon / step).powi(2)).cbrt();
        band.edges.map_or(of_tails, |[min, max]| of_tails.min((max - min) / 2.0))
    };
    1.5 * reach * times.duration() / epsilon
}

#[cfg(test)]
mod tests {
    use holstein_physics::Band;

    use super::*;
    use crate::noise::{Noise, NoiseSettings, NoiseSource};

    #[test]
    fn the_rough_number_of_terms_is_good_to_a_factor_of_three() {
        let bands = [
            Band::lorentzian(3.0, 0.0, 0.5),
            Band::lorentzian(3e3, 0.0, 0.5),
            Band::flat(-4.0, 4.0, 0.2),
        ];
        for (band, end) in bands.iter().flat_map(|band| [(band, 2.0), (band, 40.0)]) {
            let (bath, times) = (Bath::Band(band.clone()), Times::evenly(end, 0.02, 2).unwrap());
            let rough = rough_terms(&bath, 0.25, &times);
            let source = NoiseSource { bath, epsilon: 0.25, times, energy_dependence: None };
            let noise =
                Noise::of_metal(&source.metal().unwrap(), &source.times, &NoiseSettings::new(1));
            let terms = noise.unwrap().terms() as f64;
            // Fewer than two hundred terms cost next to nothing.
            assert!(
                (rough.max(200.0) / terms.max(200.0)).ln().abs() < 3f64.ln(),
                "{band:?}: {rough} {terms}"
            );
        }
    }
}
