//! The entries of an auxiliary operator as one list, and products with d as maps between lists.

use std::ops::Range;

use holstein_lanes::instruction_set;
use holstein_numerics::Matrix;
use holstein_physics::discrete::{OpenSystem, SpinCounts};
use pulp::{Simd, WithSimd};

use super::record::{Record, WIDTH};
use crate::basis::Eigenbasis;

/// A row and a column. The states are counted through one sector after another.
pub(super) type Entry = [usize; 2];

/// The electrons of each spin in each state.
pub(super) fn electrons(system: &OpenSystem, basis: &Eigenbasis) -> Vec<SpinCounts> {
    let shells = &system.molecule.electrons.shells;
    let of_sector = |sector| std::iter::repeat_n(shells[sector].electrons, basis.size(sector));
    shells.ids().flat_map(of_sector).collect()
}

/// Those of an operator whose indices have brought and taken away so many electrons.
pub(super) fn entries(electrons: &[SpinCounts], [brought, taken]: [SpinCounts; 2]) -> Vec<Entry> {
    let states = 0..electrons.len();
    let all = states.clone().flat_map(|column| states.clone().map(move |row| [row, column]));
    let balances = |[row, column]: Entry, spin: usize| {
        electrons[row][spin] + taken[spin] == electrons[column][spin] + brought[spin]
    };
    all.filter(|&entry| balances(entry, 0) && balances(entry, 1)).collect()
}

/// The factor with which one entry of X enters another of `d X`.
pub(super) fn from_left(d: &Matrix, to: Entry, from: Entry) -> f64 {
    if to[1] == from[1] { d[(to[0], from[0])] } else { 0.0 }
}

/// The same for `X d`.
pub(super) fn from_right(d: &Matrix, to: Entry, from: Entry) -> f64 {
    if to[0] == from[0] { d[(from[1], to[1])] } else { 0.0 }
}

pub(super) fn transposed([row, column]: Entry) -> Entry {
    [column, row]
}

/// A real linear map from all the entries of an operator to one record of another. It holds each
/// entry that matters, by its strip and its lane, with its factors.
pub(super) struct Map(Vec<(usize, usize, [f64; WIDTH])>);

impl Map {
    /// One for each record that the entries `to` fill.
    pub fn each(to: &[Entry], from: &[Entry], factor: impl Fn(Entry, Entry) -> f64) -> Vec<Self> {
        let of_record = |to: &[Entry]| {
            let term = |(index, &from): (usize, &Entry)| {
                let of_lane = |lane: usize| to.get(lane).map_or(0.0, |&to| factor(to, from));
                (index / WIDTH, index % WIDTH, std::array::from_fn(of_lane))
            };
            Self(from.iter().enumerate().map(term).filter(|own| own.2 != [0.0; WIDTH]).collect())
        };
        to.chunks(WIDTH).map(of_record).collect()
    }

    pub fn is_zero(&self) -> bool {
        self.0.is_empty()
    }

    /// Hands `put` the image of the operator at each of some `places`, which it counts from 0. The
    /// `strips` have this `length`.
    #[inline(always)]
    pub fn apply(
        &self,
        (strips, length): (&[Record], usize),
        places: Range<usize>,
        mut put: impl FnMut(usize, Record),
    ) {
        /// So many sums hide one another's latency.
        const AT_ONCE: usize = 4;
        let whole = places.end - places.len() % AT_ONCE;
        for first in (places.start..whole).step_by(AT_ONCE) {
            for (n, image) in
                self.images::<AT_ONCE>(&strips[first..], length).into_iter().enumerate()
            {
                put(first + n - places.start, image);
            }
        }
        for place in whole..places.end {
            put(place - places.start, self.images::<1>(&strips[place..], length)[0]);
        }
    }

    /// Those of the first N operators.
    #[inline(always)]
    fn images<const N: usize>(&self, strips: &[Record], length: usize) -> [Record; N] {
        instruction_set().dispatch(Images { map: self, strips, length })
    }
}

/// Left to itself, the compiler would put one operator in each lane, which takes slow gathers.
struct Images<'a, const N: usize> {
    map: &'a Map,
    strips: &'a [Record],
    length: usize,
}

impl<const N: usize> WithSimd for Images<'_, N> {
    type Output = [Record; N];

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> [Record; N] {
        let mut images = [Record::default(); N];
        for part in 0..WIDTH / S::F64_LANES {
            let mut sums = [[simd.splat_f64s(0.0); 2]; N];
            for (strip, lane, factors) in &self.map.0 {
                let factors = S::as_simd_f64s(factors).0[part];
                for ([re, im], record) in
                    sums.iter_mut().zip(&self.strips[strip * self.length..][..N])
                {
                    let value = record.at(lane % WIDTH);
                    *re = simd.mul_add_e_f64s(factors, simd.splat_f64s(value.re), *re);
                    *im = simd.mul_add_e_f64s(factors, simd.splat_f64s(value.im), *im);
                }
            }
            for (image, [re, im]) in images.iter_mut().zip(sums) {
                S::as_mut_simd_f64s(&mut image.re).0[part] = re;
                S::as_mut_simd_f64s(&mut image.im).0[part] = im;
            }
        }
        images
    }
}
