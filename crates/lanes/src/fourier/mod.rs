//! Discrete Fourier transforms of one or more dimensions, in every lane at once.
//!
//! The forward transform leaves its result in a scrambled order, which the inverse undoes, so a
//! convolution needs no reordering.

mod butterfly;
mod fallback;
mod pass;

use std::ops::Range;

use num_complex::Complex64;

use crate::{Batch, Lanes, Table};
use fallback::Fallback;
use pass::Pass;

/// Blocks up to this size stay in the first-level cache from one pass to the next.
const CACHED_BYTES: usize = 16 << 10;

/// A transform planned for one shape. The last axis varies fastest.
#[derive(Clone)]
pub struct Fourier {
    lanes: Lanes,
    method: Method,
    order: Vec<usize>,
}

#[derive(Clone)]
enum Method {
    Tuned(Vec<Pass>),
    Fallback(Fallback),
}

/// A function of frequency, laid out for [`Fourier::convolve`].
#[derive(Clone, Debug)]
pub struct Multiplier {
    table: Table,
    values: Vec<Complex64>,
}

/// The radices of the passes for one axis, or `None` if `size` has a prime factor above 5.
fn radices(size: usize) -> Option<Vec<usize>> {
    let mut twos = size.trailing_zeros();
    let mut odd = size >> twos;
    let mut radices = Vec::new();
    // The first pass runs from the second-level cache, where eight legs a page apart collide.
    if twos >= 2 && twos != 3 {
        radices.push(4);
        twos -= 2;
    }
    for prime in [5, 3] {
        while odd.is_multiple_of(prime) {
            radices.push(prime);
            odd /= prime;
        }
    }
    while twos > 0 {
        let taken = if twos.is_multiple_of(3) { 3 } else { twos.min(2) };
        radices.push(1 << taken);
        twos -= taken;
    }
    (odd == 1 && size > 1).then_some(radices)
}

impl Fourier {
    /// Whether `size` runs on the tuned path: its prime factors are 2, 3 and 5.
    pub fn is_tuned(size: usize) -> bool {
        size > 1 && radices(size).is_some()
    }

    /// Plans for arrays of `shape`, whose sizes are at least 1.
    pub fn new(lanes: Lanes, shape: &[usize]) -> Self {
        let points = shape.iter().product();
        let Some(plans) = shape.iter().map(|&size| radices(size)).collect::<Option<Vec<_>>>()
        else {
            let method = Method::Fallback(Fallback::new(lanes, shape));
            return Self { lanes, method, order: (0..points).collect() };
        };
        let (mut passes, mut order, mut inner) = (Vec::new(), vec![0], points);
        for (&size, radices) in shape.iter().zip(plans) {
            inner /= size;
            let mut length = size;
            for radix in radices {
                let residues: Vec<usize> = order.iter().map(|k| k / inner % size).collect();
                passes.push(Pass::new(lanes, radix, [length, inner], &residues, size / length));
                let digit = size / length * inner;
                order = order.iter().flat_map(|k| (0..radix).map(move |d| k + d * digit)).collect();
                length /= radix;
            }
        }
        Self { lanes, method: Method::Tuned(passes), order }
    }

    /// For each point of a forward transform, it gives the usual index of the frequency that it
    /// holds.
    pub fn order(&self) -> &[usize] {
        &self.order
    }

    /// Lays out `factors`, given in the usual order of frequencies.
    pub fn multiplier(&self, factors: &[Complex64]) -> Multiplier {
        let scrambled = self.order.iter().map(|&k| factors[k] / factors.len() as f64);
        match self.method {
            Method::Tuned(_) => Multiplier {
                table: self.lanes.complex_table(scrambled.map(|factor| factor.conj())),
                values: Vec::new(),
            },
            Method::Fallback(_) => {
                Multiplier { table: self.lanes.table([]), values: scrambled.collect() }
            }
        }
    }

    /// The unnormalised transform with `exp(-2πi jk/n)`, left in [`Self::order`].
    pub fn forward(&self, batch: &mut Batch) {
        match &self.method {
            Method::Tuned(passes) => descend(passes, batch, 0..1, None),
            Method::Fallback(fallback) => fallback.run(batch, None),
        }
    }

    /// The reverse of [`Self::forward`], which leaves a factor of the number of points.
    pub fn inverse(&self, batch: &mut Batch) {
        match &self.method {
            Method::Tuned(passes) => ascend(passes, batch, 0..1),
            Method::Fallback(fallback) => fallback.inverse(batch),
        }
    }

    /// Transforms, multiplies and transforms back.
    pub fn convolve(&self, batch: &mut Batch, multiplier: &Multiplier) {
        match &self.method {
            Method::Tuned(passes) => {
                descend(passes, batch, 0..1, Some(&multiplier.table));
            }
            Method::Fallback(fallback) => fallback.run(batch, Some(&multiplier.values)),
        }
    }
}

/// Works depth first, so that a block is finished while it is still in the cache.
fn descend(passes: &[Pass], batch: &mut Batch, blocks: Range<usize>, factors: Option<&Table>) {
    match (passes, factors) {
        ([], _) => {}
        ([last], Some(factors)) => last.turn_around(batch, blocks, factors),
        ([pass, inner @ ..], _) => {
            pass.forward(batch, blocks.clone());
            for parts in cached_parts(pass, batch, &blocks) {
                descend(inner, batch, parts, factors);
            }
            if factors.is_some() {
                pass.inverse(batch, blocks);
            }
        }
    }
}

fn ascend(passes: &[Pass], batch: &mut Batch, blocks: Range<usize>) {
    let [pass, inner @ ..] = passes else { return };
    for parts in cached_parts(pass, batch, &blocks) {
        ascend(inner, batch, parts);
    }
    pass.inverse(batch, blocks);
}

/// What a `pass` splits some `blocks` into, in groups that fit in the cache.
#[inline(always)]
fn cached_parts(
    pass: &Pass,
    batch: &Batch,
    blocks: &Range<usize>,
) -> impl Iterator<Item = Range<usize>> + use<> {
    let (start, end) = (blocks.start * pass.radix, blocks.end * pass.radix);
    let together = (CACHED_BYTES / (pass.stride * batch.lanes.point_bytes())).max(1);
    (start..end).step_by(together).map(move |first| first..end.min(first + together))
}
