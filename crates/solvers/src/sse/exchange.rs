//! The exchange with a white bath at one point, in one step: `C₊ C₋ C₊`.
//!
//! `C₊` is `ψ0 += -i z gain ψ1`, then `ψ1 *= keep`, and `C₋` is its mirror image. With
//! `gain² + keep² = 1` the mean norm is kept at any step.

use holstein_lanes::ShearPoint;
use num_complex::Complex64;

use super::tilt::Tilt;

/// The level that each of the three exchanges empties.
const SOURCES: [usize; 3] = [1, 0, 1];

/// A cap on `γ h` lets the kernel divide by `keep`. Past it, under 10⁻¹⁰ would survive anyway.
const LARGEST_EXPONENT: f64 = 24.0;

/// The amplitudes, indexed by the level that is emptied.
#[derive(Clone, Copy)]
pub(super) struct Exchange {
    gain: [f64; 2],
    keep: [f64; 2],
}

impl Exchange {
    /// The physical exchange, given each level's `a² c`.
    ///
    /// Plain halves and wholes of the step would leave an error of `(γh)²/48` in the populations.
    /// These amplitudes differ from them at third order, and give the two-level rate equation exactly.
    fn physical(rates: [f64; 2], coupling: f64, step: f64) -> Self {
        let total = (rates[0] + rates[1]).max(f64::MIN_POSITIVE);
        let exponent = (total * coupling * coupling * step).min(LARGEST_EXPONENT);
        let [charging, discharging] = rates.map(|rate| -(-exponent).exp_m1() * rate / total);
        let stays = (charging + (charging * charging + 4.0 * (-exponent).exp()).sqrt()) / 2.0;
        Self {
            gain: [charging / stays, discharging / (1.0 + stays - charging)]
                .map(|p| p.sqrt().copysign(coupling)),
            keep: [(-exponent / 2.0).exp() / stays, stays.sqrt()],
        }
    }

    /// The exchange whose damping is `damping` times the physical one.
    pub fn new(rates: [f64; 2], damping: f64, coupling: f64, step: f64) -> Self {
        if damping == 1.0 {
            return Self::physical(rates, coupling, step);
        }
        let exponent = |rate: f64, time: f64| {
            (damping * rate * coupling * coupling * time).min(LARGEST_EXPONENT)
        };
        let exponents = [exponent(rates[0], step), exponent(rates[1], step / 2.0)];
        Self {
            gain: exponents.map(|x| (-(-x).exp_m1() / damping).sqrt().copysign(coupling)),
            keep: exponents.map(|x| (-x / 2.0).exp()),
        }
    }

    /// The kernel's coefficients, with each level's phase applied before and after.
    pub fn shear_point(&self, [u0, u1]: [Complex64; 2]) -> ShearPoint {
        let Self { gain, keep } = *self;
        ShearPoint {
            before: u1 * u0.conj(),
            shears: [gain[1], gain[0] / keep[1], gain[1] * keep[1] / keep[0]],
            after: [keep[0] * u0 * u0, keep[1] * keep[1] * u0 * u1],
        }
    }

    /// Turns Gaussian `z` into ones with the norm-preserving law for the amplitudes `psi`.
    #[inline]
    pub fn tilt(
        &self,
        mut psi: [Complex64; 2],
        z: &mut [Complex64; 3],
        mut draw: impl FnMut(Tilt, Complex64) -> Complex64,
    ) {
        for (z, from) in z.iter_mut().zip(SOURCES) {
            let moved = self.gain[from] * psi[from];
            psi[from] *= self.keep[from];
            let still = psi[0].norm_sqr() + psi[1].norm_sqr();
            *z = draw(
                Tilt { still, cross: moved * psi[1 - from].conj(), moving: moved.norm_sqr() },
                *z,
            );
            psi[1 - from] += *z * moved;
        }
    }

    /// Follows a molecule through the three exchanges, and returns its last level and amplitude.
    pub fn follow(
        &self,
        mut level: usize,
        mut jumps: impl FnMut(usize, f64) -> bool,
    ) -> (usize, f64) {
        let mut amplitude = 1.0;
        for (exchange, from) in SOURCES.into_iter().enumerate() {
            if level == from && jumps(exchange, self.gain[from].powi(2)) {
                (level, amplitude) = (1 - from, amplitude * self.gain[from]);
            } else if level == from {
                amplitude *= self.keep[from];
            }
        }
        (level, amplitude)
    }
}
