//! Eight entries of one operator, which are worked on together.

use std::array::from_fn;
use std::ops::{Add, Mul, Sub};

use bytemuck::{Pod, Zeroable};
use num_complex::Complex64;

pub(super) const WIDTH: usize = 8;
/// The real numbers in a record.
pub(super) const NUMBERS: usize = 2 * WIDTH;

#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Record {
    pub re: [f64; WIDTH],
    pub im: [f64; WIDTH],
}

impl Record {
    /// It is padded with zeros.
    pub fn of(entries: &[Complex64]) -> Self {
        let entry = |lane: usize| entries.get(lane).copied().unwrap_or_default();
        Self { re: from_fn(|lane| entry(lane).re), im: from_fn(|lane| entry(lane).im) }
    }

    pub fn set(&mut self, lane: usize, value: Complex64) {
        (self.re[lane], self.im[lane]) = (value.re, value.im);
    }

    #[inline(always)]
    fn each(entry: impl Fn(usize) -> Complex64) -> Self {
        let mut record = Self::default();
        for lane in 0..WIDTH {
            Complex64 { re: record.re[lane], im: record.im[lane] } = entry(lane);
        }
        record
    }

    #[inline(always)]
    pub fn at(&self, lane: usize) -> Complex64 {
        Complex64::new(self.re[lane], self.im[lane])
    }

    #[inline(always)]
    pub fn conj(self) -> Self {
        Self::each(
            #[inline(always)]
            |lane| self.at(lane).conj(),
        )
    }

    #[inline(always)]
    pub fn shifted(self, by: Complex64) -> Self {
        Self::each(
            #[inline(always)]
            |lane| self.at(lane) + by,
        )
    }

    /// The floor keeps the padding at zero.
    #[inline(always)]
    pub fn over(self, divisor: Self) -> Self {
        Self::each(
            #[inline(always)]
            |lane| {
                let own = divisor.at(lane);
                self.at(lane) * own.conj() * (own.norm_sqr() + f64::MIN_POSITIVE).recip()
            },
        )
    }
}

macro_rules! entry_by_entry {
    ($($name:ident::$method:ident($other:ident: $type:ty) = |$lane:ident| $value:expr),*) => {$(
        impl $name<$type> for Record {
            type Output = Self;

            #[inline(always)]
            fn $method(self, $other: $type) -> Self {
                Self::each(#[inline(always)] |$lane| self.at($lane).$method($value))
            }
        }
    )*};
}

entry_by_entry! {
    Add::add(other: Record) = |lane| other.at(lane),
    Sub::sub(other: Record) = |lane| other.at(lane),
    Mul::mul(other: Record) = |lane| other.at(lane),
    Mul::mul(factor: Complex64) = |_lane| factor,
    Mul::mul(factor: f64) = |_lane| factor
}
