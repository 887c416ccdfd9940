//! Functions that give the same bits on every machine.
//!
//! A formula's constants enter cache keys, and the system's maths library rounds differently from
//! one processor to the next. `pxfm` rounds correctly and `libm` is plain Rust, so neither does.
//! Of the two, each function has the one that agrees more often with the GNU library.

use std::f64::consts::{LN_2, LN_10};

use num_complex::Complex64;
pub(crate) use pxfm::{f_acos as acos, f_asin as asin, f_atan as atan, f_cos as cos, f_exp as exp};
pub(crate) use pxfm::{
    f_log as ln, f_log2 as log2, f_log10 as log10, f_pow as pow, f_sin as sin, f_tan as tan,
};

/// The functions of a complex number, from those of a real one.
pub(crate) mod complex {
    use super::{Complex64, LN_2, LN_10};

    const I: Complex64 = Complex64::I;

    pub fn abs(z: Complex64) -> Complex64 {
        libm::hypot(z.re, z.im).into()
    }

    pub fn exp(z: Complex64) -> Complex64 {
        super::exp(z.re) * Complex64::new(super::cos(z.im), super::sin(z.im))
    }

    pub fn ln(z: Complex64) -> Complex64 {
        Complex64::new(super::ln(abs(z).re), pxfm::f_atan2(z.im, z.re))
    }

    pub fn log10(z: Complex64) -> Complex64 {
        ln(z) / LN_10
    }

    pub fn log2(z: Complex64) -> Complex64 {
        ln(z) / LN_2
    }

    pub fn pow(base: Complex64, power: Complex64) -> Complex64 {
        if base == Complex64::ZERO { base } else { exp(power * ln(base)) }
    }

    pub fn sqrt(z: Complex64) -> Complex64 {
        let larger = ((abs(z).re + z.re.abs()) / 2.0).sqrt();
        let smaller = if larger > 0.0 { z.im.abs() / (2.0 * larger) } else { 0.0 };
        let (re, im) = if z.re >= 0.0 { (larger, smaller) } else { (smaller, larger) };
        Complex64::new(re, im.copysign(z.im))
    }

    pub fn sinh(z: Complex64) -> Complex64 {
        Complex64::new(libm::sinh(z.re) * super::cos(z.im), libm::cosh(z.re) * super::sin(z.im))
    }

    pub fn cosh(z: Complex64) -> Complex64 {
        Complex64::new(libm::cosh(z.re) * super::cos(z.im), libm::sinh(z.re) * super::sin(z.im))
    }

    pub fn tanh(z: Complex64) -> Complex64 {
        let (real, turn) = (libm::tanh(z.re), super::tan(z.im));
        Complex64::new(real, turn) / Complex64::new(1.0, real * turn)
    }

    pub fn sin(z: Complex64) -> Complex64 {
        -I * sinh(I * z)
    }

    pub fn cos(z: Complex64) -> Complex64 {
        cosh(I * z)
    }

    pub fn tan(z: Complex64) -> Complex64 {
        -I * tanh(I * z)
    }

    pub fn asinh(z: Complex64) -> Complex64 {
        ln(z + sqrt(1.0 + z * z))
    }

    pub fn asin(z: Complex64) -> Complex64 {
        -I * ln(sqrt(1.0 - z * z) + I * z)
    }

    pub fn acos(z: Complex64) -> Complex64 {
        -I * ln(I * sqrt(1.0 - z * z) + z)
    }

    pub fn atan(z: Complex64) -> Complex64 {
        (ln(1.0 + I * z) - ln(1.0 - I * z)) / (2.0 * I)
    }
}

#[cfg(test)]
mod tests {
    use super::complex;
    use super::*;
    use crate::builtins::UNARY;

    #[test]
    fn they_agree_with_the_systems_to_rounding() {
        for function in &UNARY {
            for x in [-0.6, 0.3, 0.9] {
                let (ours, theirs) = ((function.portable)(x), (function.real)(x));
                let is_close = (ours - theirs).abs() <= 1e-15 * theirs.abs();
                assert!(is_close || (ours.is_nan() && theirs.is_nan()), "{}({x})", function.name);
            }
        }
        type Map = fn(Complex64) -> Complex64;
        let pairs: [(Map, Map); 16] = [
            (complex::exp, Complex64::exp),
            (complex::ln, Complex64::ln),
            (complex::log10, Complex64::log10),
            (complex::log2, Complex64::log2),
            (complex::sqrt, Complex64::sqrt),
            (complex::sin, Complex64::sin),
            (complex::cos, Complex64::cos),
            (complex::tan, Complex64::tan),
            (complex::asin, Complex64::asin),
            (complex::acos, Complex64::acos),
            (complex::atan, Complex64::atan),
            (complex::sinh, Complex64::sinh),
            (complex::cosh, Complex64::cosh),
            (complex::tanh, Complex64::tanh),
            (complex::asinh, Complex64::asinh),
            (|z| complex::pow(z, z), |z| z.powc(z)),
        ];
        for (index, (ours, theirs)) in pairs.into_iter().enumerate() {
            for z in [(0.3, 1.2), (-2.0, 0.4), (-0.7, -0.2), (1.5, -3.0)]
                .map(|(re, im)| Complex64::new(re, im))
            {
                assert!(
                    (ours(z) - theirs(z)).norm() < 1e-13 * theirs(z).norm(),
                    "function {index} at {z}"
                );
            }
        }
    }
}
