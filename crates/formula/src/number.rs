//! The three kinds of number that a function is evaluated over.

use num_complex::Complex64;

use crate::builtins::{Binary, Unary};
use crate::portable;
use crate::table::Tabulated;

pub(crate) trait Number: Copy {
    fn constant(value: Complex64) -> Self;
    fn unary(self, function: &Unary) -> Self;
    fn binary(self, operation: Binary, right: Self) -> Self;
    fn look_up(table: &dyn Tabulated, arguments: &[Vec<Self>]) -> Vec<Self>;

    fn apply(function: &Unary, values: &mut [Self]) {
        values.iter_mut().for_each(|value| *value = value.unary(function));
    }
}

/// Each item has the two operands and the place for their result. Each operation gets a loop of
/// its own, which the compiler can then vectorise.
#[inline(always)]
pub(crate) fn combine<'a, N: Number + 'a>(
    operation: Binary,
    items: impl Iterator<Item = (N, N, &'a mut N)>,
) {
    match operation {
        Binary::Add => items.for_each(|(a, b, out)| *out = a.binary(Binary::Add, b)),
        Binary::Subtract => items.for_each(|(a, b, out)| *out = a.binary(Binary::Subtract, b)),
        Binary::Multiply => items.for_each(|(a, b, out)| *out = a.binary(Binary::Multiply, b)),
        Binary::Divide => items.for_each(|(a, b, out)| *out = a.binary(Binary::Divide, b)),
        Binary::Power => items.for_each(|(a, b, out)| *out = a.binary(Binary::Power, b)),
        Binary::Min => items.for_each(|(a, b, out)| *out = a.binary(Binary::Min, b)),
        Binary::Max => items.for_each(|(a, b, out)| *out = a.binary(Binary::Max, b)),
    }
}

/// Calls `evaluate` with one real `part` of each of the `arguments`.
fn with_columns<N, T>(
    arguments: &[Vec<N>],
    part: impl Fn(&N) -> f64,
    evaluate: impl FnOnce(&[&[f64]]) -> T,
) -> T {
    let columns = Vec::from_iter(arguments.iter().map(|own| Vec::from_iter(own.iter().map(&part))));
    evaluate(&Vec::from_iter(columns.iter().map(Vec::as_slice)))
}

fn small_integer(exponent: f64) -> Option<i32> {
    (exponent == f64::from(exponent as i32) && exponent.abs() <= 64.0).then_some(exponent as i32)
}

impl Number for f64 {
    fn look_up(table: &dyn Tabulated, arguments: &[Vec<Self>]) -> Vec<Self> {
        with_columns(arguments, |&value| value, |columns| table.values(columns))
    }

    fn constant(value: Complex64) -> Self {
        if value.im == 0.0 { value.re } else { f64::NAN }
    }

    fn unary(self, function: &Unary) -> Self {
        (function.real)(self)
    }

    #[inline(always)]
    fn binary(self, operation: Binary, right: Self) -> Self {
        match operation {
            Binary::Add => self + right,
            Binary::Subtract => self - right,
            Binary::Multiply => self * right,
            Binary::Divide => self / right,
            Binary::Power if right == 2.0 => self * self,
            Binary::Power if right == 1.0 => self,
            Binary::Power => self.powf(right),
            // `f64::min` would hide an undefined argument.
            Binary::Min | Binary::Max if self.is_nan() || right.is_nan() => f64::NAN,
            Binary::Min => self.min(right),
            Binary::Max => self.max(right),
        }
    }
}

/// Real arguments take the real path, so `sqrt(-1)` is undefined and not silently imaginary.
/// Constants are worked out as these numbers, so only [`portable`] functions may be used.
impl Number for Complex64 {
    fn look_up(table: &dyn Tabulated, arguments: &[Vec<Self>]) -> Vec<Self> {
        let values =
            with_columns(arguments, |&z| f64::constant(z), |columns| table.values(columns));
        values.into_iter().map(Self::from).collect()
    }

    fn constant(value: Complex64) -> Self {
        value
    }

    fn unary(self, function: &Unary) -> Self {
        match function.complex {
            _ if self.im == 0.0 => (function.portable)(self.re).into(),
            Some(complex) => complex(self),
            None => f64::NAN.into(),
        }
    }

    fn binary(self, operation: Binary, right: Self) -> Self {
        if self.im == 0.0 && right.im == 0.0 {
            return match operation {
                Binary::Power => portable::pow(self.re, right.re),
                _ => self.re.binary(operation, right.re),
            }
            .into();
        }
        match operation {
            Binary::Add => self + right,
            Binary::Subtract => self - right,
            Binary::Multiply => self * right,
            Binary::Divide => self / right,
            Binary::Power => match small_integer(right.re) {
                Some(exponent) if right.im == 0.0 => self.powi(exponent),
                _ => portable::complex::pow(self, right),
            },
            Binary::Min | Binary::Max => f64::NAN.into(),
        }
    }
}

/// A value with its derivative, for forward-mode differentiation.
#[derive(Clone, Copy)]
pub(crate) struct Dual {
    pub value: f64,
    pub slope: f64,
}

impl Dual {
    /// The chain rule. A constant argument contributes nothing, even where `outer` is infinite.
    fn chain(self, outer: impl FnOnce() -> f64) -> f64 {
        if self.slope == 0.0 { 0.0 } else { self.slope * outer() }
    }
}

impl Number for Dual {
    fn look_up(table: &dyn Tabulated, arguments: &[Vec<Self>]) -> Vec<Self> {
        let evaluate = |columns: &[&[f64]]| {
            let values = table.values(columns).into_iter();
            let mut all = Vec::from_iter(values.map(|value| Self { value, slope: 0.0 }));
            let varies = |(_, own): &(usize, &Vec<Self>)| own.iter().any(|dual| dual.slope != 0.0);
            for (along, argument) in arguments.iter().enumerate().filter(varies) {
                let outer = table.slopes(columns, along);
                for ((sum, inner), outer) in all.iter_mut().zip(argument).zip(outer) {
                    sum.slope += inner.slope * outer;
                }
            }
            all
        };
        with_columns(arguments, |dual| dual.value, evaluate)
    }

    fn constant(value: Complex64) -> Self {
        Self { value: f64::constant(value), slope: 0.0 }
    }

    fn unary(self, function: &Unary) -> Self {
        let slope = self.chain(|| (function.slope)(self.value));
        Self { value: self.value.unary(function), slope }
    }

    /// Most potentials are made of exponentials, which are their own slopes.
    fn apply(function: &Unary, values: &mut [Self]) {
        let is_exponential = function.name == "exp";
        for dual in values {
            *dual = if is_exponential {
                let value = dual.value.exp();
                Self { value, slope: dual.chain(|| value) }
            } else {
                dual.unary(function)
            };
        }
    }

    #[inline(always)]
    fn binary(self, operation: Binary, right: Self) -> Self {
        let (a, b) = (self.value, right.value);
        let value = a.binary(operation, b);
        let slope = match operation {
            Binary::Add => self.slope + right.slope,
            Binary::Subtract => self.slope - right.slope,
            Binary::Multiply => self.slope * b + a * right.slope,
            Binary::Divide => (self.slope - value * right.slope) / b,
            Binary::Power => {
                self.chain(|| b * a.binary(Binary::Power, b - 1.0)) + right.chain(|| value * a.ln())
            }
            Binary::Min | Binary::Max if value == a => self.slope,
            Binary::Min | Binary::Max => right.slope,
        };
        Self { value, slope }
    }
}
