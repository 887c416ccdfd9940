//! One pass of an in-place transform.
//!
//! Both directions decimate in time. Forward, from natural to scrambled order, a block's
//! butterflies share their twiddles. Backward, the blocks share them.

use std::f64::consts::TAU;
use std::ops::Range;

use num_complex::Complex64;

use super::butterfly::{Butterfly, Inputs};
use crate::ops::{Cx, Ops};
use crate::{Batch, Lanes, Table};

#[derive(Clone, Debug)]
pub(super) struct Pass {
    pub radix: usize,
    /// The distance between a butterfly's legs.
    pub stride: usize,
    /// For each block, whether its twiddles are all 1, and what they are.
    plain_blocks: Vec<bool>,
    by_block: Table,
    /// The same for each butterfly in a block; the plain ones come first.
    plain_butterflies: usize,
    by_butterfly: Table,
}

macro_rules! for_radix {
    ($radix:expr, $lanes:expr, |$ops:ident| $pass:ident.$kernel:ident($($argument:expr),*)) => {
        match $radix {
            2 => dispatch!($lanes, |$ops| $pass.$kernel::<_, 2>($ops, $($argument),*)),
            3 => dispatch!($lanes, |$ops| $pass.$kernel::<_, 3>($ops, $($argument),*)),
            4 => dispatch!($lanes, |$ops| $pass.$kernel::<_, 4>($ops, $($argument),*)),
            5 => dispatch!($lanes, |$ops| $pass.$kernel::<_, 5>($ops, $($argument),*)),
            _ => dispatch!($lanes, |$ops| $pass.$kernel::<_, 8>($ops, $($argument),*)),
        }
    };
}

impl Pass {
    /// Splits blocks of `length` entries, each entry `inner` points long, `radix` ways. Along this
    /// axis, the frequencies that a block leads to are its entry of `residues`, modulo `modulus`.
    pub fn new(
        lanes: Lanes,
        radix: usize,
        [length, inner]: [usize; 2],
        residues: &[usize],
        modulus: usize,
    ) -> Self {
        let stride = length / radix * inner;
        let powers = |turns: usize, of: usize| {
            (0..radix).map(move |leg| Complex64::cis(-TAU * (leg * turns) as f64 / of as f64))
        };
        Self {
            radix,
            stride,
            plain_blocks: residues.iter().map(|&residue| residue == 0).collect(),
            by_block: lanes.complex_table(
                residues.iter().flat_map(|&residue| powers(residue, modulus * radix)),
            ),
            plain_butterflies: inner,
            by_butterfly: lanes.complex_table((0..stride).flat_map(|j| powers(j / inner, length))),
        }
    }

    pub fn forward(&self, batch: &mut Batch, blocks: Range<usize>) {
        for_radix!(self.radix, batch.lanes, |ops| self.forward_on(batch, blocks));
    }

    pub fn inverse(&self, batch: &mut Batch, blocks: Range<usize>) {
        for_radix!(self.radix, batch.lanes, |ops| self.inverse_on(batch, blocks));
    }

    /// The last forward pass, a multiplication by the conjugates of `factors` and the first inverse
    /// pass, without leaving registers.
    pub fn turn_around(&self, batch: &mut Batch, blocks: Range<usize>, factors: &Table) {
        for_radix!(self.radix, batch.lanes, |ops| self.turn_around_on(batch, blocks, factors));
    }

    #[inline(always)]
    fn forward_on<O: Butterfly<R>, const R: usize>(
        &self,
        ops: O,
        batch: &mut Batch,
        blocks: Range<usize>,
    ) {
        let (data, twiddles) = (batch.view_mut(ops), rows::<O, R>(ops, &self.by_block));
        for block in blocks {
            let (mut legs, factors) =
                (Legs::<O, R>::new(data, block, self.stride), splat(ops, &twiddles[block]));
            if self.plain_blocks[block] {
                for j in 0..self.stride {
                    legs.store(
                        j,
                        ops.forward(Inputs::<O, R, R> { values: legs.load(ops, j), factors }),
                    );
                }
            } else {
                for j in 0..self.stride {
                    legs.store(
                        j,
                        ops.forward(Inputs::<O, R, 1> { values: legs.load(ops, j), factors }),
                    );
                }
            }
        }
    }

    #[inline(always)]
    fn inverse_on<O: Butterfly<R>, const R: usize>(
        &self,
        ops: O,
        batch: &mut Batch,
        blocks: Range<usize>,
    ) {
        let (data, twiddles) =
            (batch.view_mut(ops), &rows::<O, R>(ops, &self.by_butterfly)[..self.stride]);
        for block in blocks {
            let mut legs = Legs::<O, R>::new(data, block, self.stride);
            for j in 0..self.plain_butterflies.min(self.stride) {
                legs.store(
                    j,
                    ops.inverse(Inputs::<O, R, R> {
                        values: legs.load(ops, j),
                        factors: [ops.czero(); R],
                    }),
                );
            }
            for (j, twiddles) in
                twiddles[..self.stride].iter().enumerate().skip(self.plain_butterflies)
            {
                legs.store(
                    j,
                    ops.inverse(Inputs::<O, R, 1> {
                        values: legs.load(ops, j),
                        factors: splat(ops, twiddles),
                    }),
                );
            }
        }
    }

    #[inline(always)]
    fn turn_around_on<O: Butterfly<R>, const R: usize>(
        &self,
        ops: O,
        batch: &mut Batch,
        blocks: Range<usize>,
        factors: &Table,
    ) {
        let tables = rows::<O, R>(ops, &self.by_block)[blocks.clone()]
            .iter()
            .zip(&rows::<O, R>(ops, factors)[blocks.clone()]);
        for (block, (twiddles, factors)) in
            batch.view_mut(ops).as_chunks_mut::<R>().0[blocks].iter_mut().zip(tables)
        {
            let values =
                ops.forward(Inputs::<O, R, 1> { values: *block, factors: splat(ops, twiddles) });
            *block = ops.inverse(Inputs::<O, R, 0> { values, factors: splat(ops, factors) });
        }
    }
}

/// A complex table, a butterfly at a time.
#[inline(always)]
fn rows<O: Ops, const R: usize>(ops: O, table: &Table) -> &[[[O::Scalar; 2]; R]] {
    table.rows::<O, 2>(ops).as_chunks().0
}

#[inline(always)]
fn splat<O: Ops, const R: usize>(ops: O, row: &[[O::Scalar; 2]; R]) -> [Cx<O>; R] {
    let mut factors = [ops.czero(); R];
    for leg in 0..R {
        factors[leg] = ops.csplat(row[leg]);
    }
    factors
}

/// A block as `R` slices of one known length, so that loops over it need no bounds checks.
struct Legs<'a, O: Ops, const R: usize>([&'a mut [Cx<O>]; R]);

impl<'a, O: Ops, const R: usize> Legs<'a, O, R> {
    #[inline(always)]
    fn new(data: &'a mut [Cx<O>], block: usize, stride: usize) -> Self {
        let mut rest = &mut data[block * R * stride..];
        let mut legs: [&mut [Cx<O>]; R] = std::array::from_fn(|_| Default::default());
        for leg in &mut legs {
            (*leg, rest) = rest.split_at_mut(stride);
        }
        Self(legs)
    }

    #[inline(always)]
    fn load(&self, ops: O, j: usize) -> [Cx<O>; R] {
        let mut values = [ops.czero(); R];
        for (value, leg) in values.iter_mut().zip(&self.0) {
            *value = leg[j];
        }
        values
    }

    #[inline(always)]
    fn store(&mut self, j: usize, values: [Cx<O>; R]) {
        for (leg, value) in self.0.iter_mut().zip(values) {
            leg[j] = value;
        }
    }
}
