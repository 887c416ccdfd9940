//! The named constants and functions.

use std::f64::consts::{E, PI};

use num_complex::Complex64;

use crate::portable::{self, complex};

/// Mathematical constants, then units as their size in atomic units (CODATA 2018).
const CONSTANTS: [(&str, f64); 20] = [
    ("pi", PI),
    ("π", PI),
    ("e", E),
    ("hartree", 1.0),
    ("eV", 1.0 / 27.211_386_245_988),
    ("meV", 1e-3 / 27.211_386_245_988),
    ("wavenumber", 1.0 / 219_474.631_363_2),
    ("kelvin", 3.166_811_563_455_6e-6),
    ("bohr", 1.0),
    ("angstrom", 1.0 / 0.529_177_210_903),
    ("Å", 1.0 / 0.529_177_210_903),
    ("nm", 10.0 / 0.529_177_210_903),
    ("fs", 1.0 / 2.418_884_326_585_7e-2),
    ("ps", 1e3 / 2.418_884_326_585_7e-2),
    ("amu", 1_822.888_486_209),
    ("microampere", 1e-6 / 6.623_618_237_510e-3),
    ("nanoampere", 1e-9 / 6.623_618_237_510e-3),
    ("nanowatt", 1e-9 / 0.180_237_834_207),
    ("femtowatt", 1e-15 / 0.180_237_834_207),
    ("au", 1.0),
];

/// The value of a built-in real constant or unit.
pub fn constant(name: &str) -> Option<f64> {
    CONSTANTS.iter().find(|(known, _)| *known == name).map(|&(_, value)| value)
}

/// The names that [`constant`] knows.
pub fn constant_names() -> impl Iterator<Item = &'static str> {
    CONSTANTS.iter().map(|&(name, _)| name)
}

/// A function of one argument.
#[derive(Debug)]
pub(crate) struct Unary {
    pub name: &'static str,
    /// The fastest form, whose last digit depends on the machine.
    pub real: fn(f64) -> f64,
    /// The form for constants, which is the same everywhere.
    pub portable: fn(f64) -> f64,
    pub slope: fn(f64) -> f64,
    /// `None` where only real arguments make sense.
    pub complex: Option<fn(Complex64) -> Complex64>,
}

impl PartialEq for Unary {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

const fn unary(
    name: &'static str,
    [real, portable]: [fn(f64) -> f64; 2],
    slope: fn(f64) -> f64,
    complex: Option<fn(Complex64) -> Complex64>,
) -> Unary {
    Unary { name, real, portable, slope, complex }
}

fn sign(x: f64) -> f64 {
    if x == 0.0 { 0.0 } else { x.signum() }
}

fn erf_slope(x: f64) -> f64 {
    2.0 / PI.sqrt() * (-x * x).exp()
}

pub(crate) static NEGATE: Unary = unary("-", [|x| -x, |x| -x], |_| -1.0, Some(|z| -z));

fn step(x: f64) -> f64 {
    0.5 + 0.5 * sign(x)
}

pub(crate) static UNARY: [Unary; 23] = [
    unary("exp", [f64::exp, portable::exp], f64::exp, Some(complex::exp)),
    unary("log", [f64::ln, portable::ln], f64::recip, Some(complex::ln)),
    unary("log10", [f64::log10, portable::log10], |x| 1.0 / (x * 10f64.ln()), Some(complex::log10)),
    unary("log2", [f64::log2, portable::log2], |x| 1.0 / (x * 2f64.ln()), Some(complex::log2)),
    unary("sqrt", [f64::sqrt; 2], |x| 0.5 / x.sqrt(), Some(complex::sqrt)),
    unary("abs", [f64::abs; 2], sign, Some(complex::abs)),
    unary("sin", [f64::sin, portable::sin], f64::cos, Some(complex::sin)),
    unary("cos", [f64::cos, portable::cos], |x| -x.sin(), Some(complex::cos)),
    unary("tan", [f64::tan, portable::tan], |x| x.cos().powi(-2), Some(complex::tan)),
    unary("asin", [f64::asin, portable::asin], |x| 1.0 / (1.0 - x * x).sqrt(), Some(complex::asin)),
    unary(
        "acos",
        [f64::acos, portable::acos],
        |x| -1.0 / (1.0 - x * x).sqrt(),
        Some(complex::acos),
    ),
    unary("atan", [f64::atan, portable::atan], |x| 1.0 / (1.0 + x * x), Some(complex::atan)),
    unary("sinh", [f64::sinh, libm::sinh], f64::cosh, Some(complex::sinh)),
    unary("cosh", [f64::cosh, libm::cosh], f64::sinh, Some(complex::cosh)),
    unary("tanh", [f64::tanh, libm::tanh], |x| x.cosh().powi(-2), Some(complex::tanh)),
    unary(
        "sech",
        [|x| 1.0 / x.cosh(), |x| 1.0 / libm::cosh(x)],
        |x| -x.tanh() / x.cosh(),
        Some(|z| complex::cosh(z).inv()),
    ),
    unary("asinh", [f64::asinh, libm::asinh], |x| 1.0 / x.hypot(1.0), Some(complex::asinh)),
    unary("erf", [libm::erf; 2], erf_slope, None),
    unary("erfc", [libm::erfc; 2], |x| -erf_slope(x), None),
    unary("step", [step; 2], |_| 0.0, None),
    unary("sign", [sign; 2], |_| 0.0, None),
    unary("floor", [f64::floor; 2], |_| 0.0, None),
    unary("ceil", [f64::ceil; 2], |_| 0.0, None),
];

/// The spelling used here of a function that NumPy or a textbook names differently.
pub(crate) fn standard_spelling(name: &str) -> &str {
    match name {
        "ln" => "log",
        "arcsin" => "asin",
        "arccos" => "acos",
        "arctan" => "atan",
        "arcsinh" => "asinh",
        other => other,
    }
}

/// An operation on two arguments.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    Min,
    Max,
}

impl Binary {
    pub const CALLED_BY_NAME: [Self; 2] = [Self::Min, Self::Max];

    pub fn symbol(self) -> &'static str {
        match self {
            Self::Add => "+",
            Self::Subtract => "-",
            Self::Multiply => "*",
            Self::Divide => "/",
            Self::Power => "^",
            Self::Min => "min",
            Self::Max => "max",
        }
    }

    /// How tightly the operator binds on its left and on its right.
    pub fn binding(self) -> (u8, u8) {
        match self {
            Self::Add | Self::Subtract => (1, 2),
            Self::Multiply | Self::Divide => (3, 4),
            Self::Power => (7, NEGATION_BINDING),
            Self::Min | Self::Max => (u8::MAX, 0),
        }
    }
}

/// It binds between `*` and `^`, so that `-x^2` is `-(x^2)`.
pub(crate) const NEGATION_BINDING: u8 = 5;
