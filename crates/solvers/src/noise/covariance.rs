//! How far the covariance of some modes is from the exact one.

use holstein_numerics::{largest, sinc};
use holstein_physics::Invalid;
use holstein_physics::discrete::{ByDirection, Direction, Measure, Spectrum};
use num_complex::Complex64;

use super::modes::Mode;

/// The covariance is checked at the first few steps, and then at lags that grow as squares.
const NEAR_LAGS: usize = 8;
const FAR_LAGS: usize = 96;

/// Each component of c± averaged over two steps of these lengths, as a function of the lag.
pub(super) fn averaged_correlation(
    spectrum: &Spectrum,
    steps: [f64; 2],
) -> Result<impl Fn(f64) -> Vec<Complex64>, Invalid> {
    let epsilon = spectrum.epsilon;
    let response = move |energy: f64| {
        steps.iter().map(|step| sinc(energy * step / (2.0 * epsilon))).product::<f64>()
    };
    let panels = matches!(spectrum.measure, Measure::Continuum(_))
        .then(|| spectrum.filtered(1e-7, response))
        .transpose()?;
    Ok(move |lag: f64| match &panels {
        Some(panels) => panels.fourier(lag / epsilon),
        None => spectrum
            .sum_over_orbitals(|energy| response(energy) * Complex64::cis(energy * lag / epsilon)),
    })
}

/// The lags at which modes are meant to be right.
#[derive(Clone, Copy)]
pub(super) enum Lags {
    Any,
    WholeSteps,
}

/// The largest error in the covariance of two increments, at lags from 0 to `end`.
pub(super) fn covariance_error(
    modes: &ByDirection<Vec<Mode>>,
    spectrum: &Spectrum,
    end: f64,
    step: f64,
    kind: Lags,
) -> Result<f64, Invalid> {
    let exact = averaged_correlation(spectrum, [step; 2])?;
    let variance = largest(exact(0.0).iter().map(|value| value.re));
    let lag_of = |lag: f64| match kind {
        Lags::Any => lag,
        Lags::WholeSteps => (lag / step).round() * step,
    };
    let near = (0..NEAR_LAGS).map(|k| (k as f64 * step).min(end));
    let far = (1..=FAR_LAGS).map(|k| end * (k as f64 / FAR_LAGS as f64).powi(2));
    let lags: Vec<f64> = near.chain(far).map(lag_of).collect();
    let mut residuals: Vec<_> = lags.iter().map(|&lag| exact(lag)).collect();
    let mut waves = Vec::with_capacity(lags.len());
    for direction in Direction::BOTH {
        for Mode { frequency, amplitudes } in &modes[direction] {
            find_waves(*frequency, &lags, kind, &mut waves);
            let response = sinc(frequency * step / 2.0).powi(2);
            for (r, s) in (0..spectrum.rank()).flat_map(|r| (0..=r).map(move |s| (r, s))) {
                let (component, weight) =
                    (spectrum.component(direction, r, s), amplitudes[r] * amplitudes[s] * response);
                for (residual, wave) in residuals.iter_mut().zip(&waves) {
                    residual[component] -= direction.orient(weight * wave);
                }
            }
        }
    }
    let error = largest(residuals.iter().flatten().map(|value| value.norm()));
    Ok(if variance > 0.0 { error / variance } else { 0.0 })
}

/// Sets `waves` to `exp(i frequency lag)` for each lag. At exact squares, each follows from the one before by two products.
fn find_waves(frequency: f64, lags: &[f64], kind: Lags, waves: &mut Vec<Complex64>) {
    let (plain, squares) = match kind {
        Lags::Any => lags.split_at(NEAR_LAGS),
        Lags::WholeSteps => (lags, &[][..]),
    };
    waves.clear();
    waves.extend(plain.iter().map(|lag| Complex64::cis(frequency * lag)));
    let Some(shortest) = squares.first() else { return };
    let (mut wave, mut turn) = (Complex64::ONE, Complex64::cis(frequency * shortest));
    let growth = turn * turn;
    for _ in squares {
        (wave, turn) = (wave * turn, turn * growth);
        waves.push(wave);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_waves_at_squares_are_the_plain_ones() {
        let squares = (1..=FAR_LAGS).map(|k| 0.05 * (k * k) as f64);
        let lags: Vec<f64> = [0.01; NEAR_LAGS].into_iter().chain(squares).collect();
        for frequency in [-812.7, 0.4, 33.0] {
            let mut waves = Vec::new();
            find_waves(frequency, &lags, Lags::Any, &mut waves);
            let error = |n: usize| (waves[n] - Complex64::cis(frequency * lags[n])).norm();
            assert!(largest((0..lags.len()).map(error)) < 1e-9);
        }
    }
}
