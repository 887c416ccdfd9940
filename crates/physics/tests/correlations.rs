//! Correlation functions and their exponential fits against closed forms and plain sums.

use std::f64::consts::PI;

use holstein_physics::discrete::{Channels, Spectrum};
use holstein_physics::{Band, Density, Field};
use num_complex::Complex64 as C;

const EPSILON: f64 = 0.5;

fn spectrum(band: &Band) -> Spectrum {
    Spectrum::new(band, EPSILON, Channels::factorised(Vec::new())).unwrap()
}

#[test]
fn a_cold_flat_band_has_a_closed_form() {
    let mut band = Band::flat(-3.0, 2.0, 0.0);
    band.mu = 0.4;
    let integral =
        |low: f64, high: f64, t: f64| (C::cis(high * t) - C::cis(low * t)) / C::new(0.0, t);
    for time in [0.01, 1.0, 37.0, 5e4] {
        let [plus, minus] = band.correlations(EPSILON, &[time]).unwrap()[0];
        assert!((minus - integral(-3.0, 0.4, time / EPSILON)).norm() < 1e-10);
        assert!((plus - integral(0.4, 2.0, -time / EPSILON)).norm() < 1e-10);
    }
}

#[test]
fn a_lorentzian_matches_its_sum_over_matsubara_poles() {
    let (width, kt) = (2.0, 0.5);
    for time in [0.05, 0.4, 3.0] {
        let t = time / EPSILON;
        let poles = (0..2000).map(|n| PI * kt * f64::from(2 * n + 1));
        let thermal: f64 =
            poles.map(|nu| width * width / (width * width - nu * nu) * (-nu * t).exp()).sum();
        let peak = PI * width * (-width * t).exp() / (1.0 + C::cis(width / kt));
        let expected = peak - C::new(0.0, 2.0 * PI * kt * thermal);
        let [_, minus] =
            Band::lorentzian(width, 0.0, kt).correlations(EPSILON, &[time]).unwrap()[0];
        assert!((minus - expected).norm() < 1e-7, "{time}: {minus} {expected}");
    }
}

#[test]
fn extreme_temperatures_do_not_overflow() {
    for (kt, below) in [(0.0, 1.0), (1e-300, 1.0), (1e12, 0.5), (f64::INFINITY, 0.5)] {
        let band = Band::flat(-1.0, 3.0, kt);
        assert_eq!(band.occupations(0.0), [0.5, 0.5]);
        let filled = band.correlations(1.0, &[0.0]).unwrap()[0][1].re;
        assert!((filled - (below + 3.0 * (1.0 - below))).abs() < 1e-9, "{kt}");
    }
}

#[test]
fn fits_meet_their_tolerance_at_times_that_they_were_not_checked_at() {
    let semicircle = Density::Custom(Field::parse("sqrt(4 - E^2)", &["E"]).unwrap());
    let gapped = Density::Custom(Field::parse("step(abs(E) - 0.3) * exp(-E^2)", &["E"]).unwrap());
    for (band, end, most_terms) in [
        (Band::lorentzian(2.0, 0.0, 0.5), 10.0, 14),
        (Band::lorentzian(2.0, 1.0, 0.0), 10.0, 22),
        (Band::lorentzian(2.0, 0.0, f64::INFINITY), 10.0, 1),
        (Band::flat(-3.0, 3.0, 0.5), 10.0, 22),
        (Band::flat(-3.0, 3.0, 0.0), 100.0, 45),
        (Band::flat(-300.0, 100.0, 0.01), 100.0, 60),
        (Band::flat(5.0, 6.0, 0.1), 0.01, 6),
        (Band::new(semicircle, -2.0, 2.0, 0.05), 50.0, 35),
        (Band::new(gapped, -5.0, 5.0, 0.2), 30.0, 40),
    ] {
        let spectrum = spectrum(&band);
        let fit = spectrum.exponents(end, 1e-4, Vec::new);
        assert!(
            fit.error <= 1e-4 && fit.rates.len() <= most_terms,
            "{band:?}: {}, {}",
            fit.error,
            fit.rates.len()
        );
        assert!(fit.rates.iter().all(|rate| rate.re >= 0.0));
        let size = spectrum.correlation(0.0).iter().map(|c| c.re).fold(0.0, f64::max);
        for time in (0..=997).map(|k| end * (f64::from(k) / 997.0).powi(3)) {
            for (c, exact) in spectrum.correlation(time).into_iter().enumerate() {
                let terms = fit.rates.iter().zip(fit.weights.column(c));
                let fitted: C = terms.map(|(rate, weight)| weight * (-rate * time).exp()).sum();
                assert!((fitted - exact).norm() < 1.1e-4 * size, "{band:?} at {time}");
            }
        }
    }
}

#[test]
fn the_half_transform_has_the_golden_rule_rate_and_the_lamb_shift() {
    let transform = spectrum(&Band::flat(-3.0, 2.0, f64::INFINITY)).half_transform(0.7, 0.0)[0];
    let expected = 0.5 * EPSILON * C::new(PI, -(3.7f64 / 1.3).ln());
    assert!((transform - expected).norm() < 1e-9, "{transform} {expected}");
}
