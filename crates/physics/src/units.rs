//! The dimension of a number, and a mark that keeps it beside that number in a message.
//!
//! A message is stored with its result, and the units in which it will be read are no part of that.
//! So it has its numbers in atomic units, and whoever shows it [rewrites](rewrite) them.

use std::fmt::{self, Display, Formatter, LowerExp};
use std::ops::{Div, Mul};

/// The quantities whose units make up all others.
pub const BASES: [&str; 5] = ["energy", "mass", "length", "current", "time"];

/// The power of each of the [`BASES`]. They are NaN if they are not known.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Powers(pub [f64; BASES.len()]);

pub const NUMBER: Powers = Powers([0.0; 5]);
pub const ENERGY: Powers = Powers([1.0, 0.0, 0.0, 0.0, 0.0]);
pub const MASS: Powers = Powers([0.0, 1.0, 0.0, 0.0, 0.0]);
pub const LENGTH: Powers = Powers([0.0, 0.0, 1.0, 0.0, 0.0]);
pub const CURRENT: Powers = Powers([0.0, 0.0, 0.0, 1.0, 0.0]);
pub const TIME: Powers = Powers([0.0, 0.0, 0.0, 0.0, 1.0]);
pub const RATE: Powers = Powers([0.0, 0.0, 0.0, 0.0, -1.0]);
pub const MOMENTUM: Powers = Powers([0.0, 1.0, 1.0, 0.0, -1.0]);
/// That of a function which the user has written.
pub const UNKNOWN: Powers = Powers([f64::NAN; 5]);

// Unicode keeps these for the inner workings of programs.
const START: char = '\u{fdd0}';
const MIDDLE: char = '\u{fdd1}';
const END: char = '\u{fdd2}';

/// How a number is to be written.
#[derive(Clone, Copy, PartialEq)]
pub enum Form {
    /// As in `2.6 fs`.
    Prose,
    /// As in `2.6*fs`, which a pipeline can take.
    Formula,
}

/// It is formatted as its value is, with marks around that.
#[derive(Clone, Copy)]
pub struct Marked<T> {
    value: T,
    powers: Powers,
    form: Form,
}

impl Powers {
    pub fn of_base(name: &str) -> Self {
        Self(BASES.map(|base| f64::from(base == name)))
    }

    pub fn is_known(self) -> bool {
        !self.0[0].is_nan()
    }

    pub fn pow(self, exponent: f64) -> Self {
        Self(self.0.map(|power| power * exponent + 0.0))
    }

    /// A number that has this dimension, or a text such as `2.6 ± 0.1`.
    pub fn of<T>(self, value: T) -> Marked<T> {
        Marked { value, powers: self, form: Form::Prose }
    }

    /// The same for a value that the user is advised to write.
    pub fn to_write<T>(self, value: T) -> Marked<T> {
        Marked { value, powers: self, form: Form::Formula }
    }
}

impl Mul for Powers {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        Self(std::array::from_fn(|base| self.0[base] + other.0[base]))
    }
}

impl Div for Powers {
    type Output = Self;

    fn div(self, other: Self) -> Self {
        self.mul(other.pow(-1.0))
    }
}

impl<T> Marked<T> {
    fn write(
        &self,
        out: &mut Formatter,
        value: fn(&T, &mut Formatter) -> fmt::Result,
    ) -> fmt::Result {
        if self.powers == NUMBER {
            return value(&self.value, out);
        }
        write!(out, "{START}")?;
        value(&self.value, out)?;
        let form = if self.form == Form::Formula { "*" } else { "" };
        write!(out, "{MIDDLE}{form}{}{END}", self.powers.0.map(|power| power.to_string()).join(","))
    }
}

impl<T: Display> Display for Marked<T> {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        self.write(out, Display::fmt)
    }
}

impl<T: LowerExp> LowerExp for Marked<T> {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        self.write(out, LowerExp::fmt)
    }
}

/// Replaces each marked number of a `message` by what `write` makes of its text.
pub fn rewrite(message: &str, write: impl Fn(&str, Powers, Form) -> String) -> String {
    let rewritten = |piece: &str| {
        let (number, rest) = piece.split_once(MIDDLE)?;
        let (code, after) = rest.split_once(END)?;
        let (form, code) =
            code.strip_prefix('*').map_or((Form::Prose, code), |own| (Form::Formula, own));
        let powers: Vec<f64> =
            code.split(',').map(|power| power.parse().ok()).collect::<Option<_>>()?;
        Some(write(number, Powers(powers.try_into().ok()?), form) + after)
    };
    let mut pieces = message.split(START);
    let first = pieces.next().unwrap_or_default().to_owned();
    pieces.fold(first, |text, piece| text + &rewritten(piece).unwrap_or_else(|| piece.into()))
}

/// A `message` without its marks.
pub fn plain(message: &str) -> String {
    rewrite(message, |number, _, _| number.into())
}
