//! One pass of an in-place transform: decimation in frequency forward, its mirror image back.

use std::f64::consts::TAU;
use std::ops::Range;

use num_complex::Complex64;

use super::butterfly::Butterfly;
use crate::ops::Cx;
use crate::{Batch, Lanes, Table};

#[derive(Clone, Debug)]
pub(super) struct Pass {
    pub radix: usize,
    /// The distance between a butterfly's legs.
    pub stride: usize,
    /// One for each leg of each butterfly in a block; none in the last pass of an axis.
    twiddles: Option<Table>,
}

macro_rules! for_radix {
    ($radix:expr, $lanes:expr, |$ops:ident| $kernel:ident($($argument:expr),*)) => {
        match $radix {
            2 => dispatch!($lanes, |$ops| $kernel::<_, 2>($ops, $($argument),*)),
            3 => dispatch!($lanes, |$ops| $kernel::<_, 3>($ops, $($argument),*)),
            4 => dispatch!($lanes, |$ops| $kernel::<_, 4>($ops, $($argument),*)),
            5 => dispatch!($lanes, |$ops| $kernel::<_, 5>($ops, $($argument),*)),
            8 => dispatch!($lanes, |$ops| $kernel::<_, 8>($ops, $($argument),*)),
            _ => dispatch!($lanes, |$ops| $kernel::<_, 16>($ops, $($argument),*)),
        }
    };
}

impl Pass {
    /// Splits transforms of `length` entries, each entry `inner` points long, `radix` ways.
    pub fn new(lanes: Lanes, radix: usize, length: usize, inner: usize) -> Self {
        let stride = length / radix * inner;
        let twiddle = |turns: usize| Complex64::cis(-TAU * turns as f64 / length as f64);
        let all = (0..stride).flat_map(|j| (0..radix).map(move |leg| twiddle(leg * (j / inner))));
        Self { radix, stride, twiddles: (length > radix).then(|| lanes.complex_table(all)) }
    }

    pub fn forward(&self, batch: &mut Batch, range: Range<usize>) {
        for_radix!(self.radix, batch.lanes, |ops| forward(self, &mut batch.view_mut(ops)[range]));
    }

    pub fn inverse(&self, batch: &mut Batch, range: Range<usize>) {
        for_radix!(self.radix, batch.lanes, |ops| inverse(self, &mut batch.view_mut(ops)[range]));
    }

    /// The last forward pass, a multiplication and the first inverse pass, without leaving registers.
    pub fn turn_around(&self, batch: &mut Batch, range: Range<usize>, factors: &Table) {
        for_radix!(self.radix, batch.lanes, |ops| turn_around(
            &factors.rows(ops)[range.clone()],
            &mut batch.view_mut(ops)[range]
        ));
    }
}

#[inline(always)]
fn forward<O: Butterfly<R>, const R: usize>(ops: O, pass: &Pass, data: &mut [Cx<O>]) {
    let twiddles = pass.twiddles.as_ref().map(|table| table.rows::<O, 2>(ops).as_chunks::<R>().0);
    for block in data.chunks_exact_mut(R * pass.stride) {
        for j in 0..pass.stride {
            let mut x = ops.forward(load(ops, block, j, pass.stride));
            if let Some(twiddles) = twiddles.filter(|_| j > 0) {
                for leg in 1..R {
                    x[leg] = ops.cmul(ops.csplat(twiddles[j][leg]), x[leg]);
                }
            }
            store(block, j, pass.stride, x);
        }
    }
}

#[inline(always)]
fn inverse<O: Butterfly<R>, const R: usize>(ops: O, pass: &Pass, data: &mut [Cx<O>]) {
    let twiddles = pass.twiddles.as_ref().map(|table| table.rows::<O, 2>(ops).as_chunks::<R>().0);
    for block in data.chunks_exact_mut(R * pass.stride) {
        for j in 0..pass.stride {
            let mut x: [Cx<O>; R] = load(ops, block, j, pass.stride);
            if let Some(twiddles) = twiddles.filter(|_| j > 0) {
                for leg in 1..R {
                    x[leg] = ops.conj_mul(ops.csplat(twiddles[j][leg]), x[leg]);
                }
            }
            store(block, j, pass.stride, ops.inverse(x));
        }
    }
}

#[inline(always)]
fn turn_around<O: Butterfly<R>, const R: usize>(
    ops: O,
    factors: &[[O::Scalar; 2]],
    data: &mut [Cx<O>],
) {
    for (block, factors) in data.as_chunks_mut::<R>().0.iter_mut().zip(factors.as_chunks::<R>().0) {
        let mut x = ops.forward(*block);
        for leg in 0..R {
            x[leg] = ops.cmul(ops.csplat(factors[leg]), x[leg]);
        }
        *block = ops.inverse(x);
    }
}

#[inline(always)]
fn load<O: Butterfly<R>, const R: usize>(
    ops: O,
    block: &[Cx<O>],
    first: usize,
    stride: usize,
) -> [Cx<O>; R] {
    let mut x = [ops.czero(); R];
    for leg in 0..R {
        x[leg] = block[first + leg * stride];
    }
    x
}

#[inline(always)]
fn store<T: Copy, const R: usize>(block: &mut [T], first: usize, stride: usize, x: [T; R]) {
    for leg in 0..R {
        block[first + leg * stride] = x[leg];
    }
}
