//! A square complex matrix whose columns are spread over the lanes of several batches.

use bytemuck::{cast_slice, cast_slice_mut};
use num_complex::Complex64;

use crate::ops::{Cx, Ops};
use crate::{Batch, Lanes, MAX_WIDTH};

/// A square matrix. Column `c` is in lane `c % width` of batch `c / width`.
#[derive(Clone, Debug)]
pub struct Square {
    lanes: Lanes,
    batches: Vec<Batch>,
}

impl Square {
    /// The zero matrix.
    pub fn zeros(lanes: Lanes, size: usize) -> Self {
        Self { lanes, batches: vec![lanes.batch(size); size.div_ceil(lanes.width())] }
    }

    /// One entry.
    #[inline]
    pub fn get(&self, row: usize, column: usize) -> Complex64 {
        self.batches[column / self.lanes.width()].get(row, column % self.lanes.width())
    }

    /// Writes one entry.
    #[inline]
    pub fn set(&mut self, row: usize, column: usize, value: Complex64) {
        self.batches[column / self.lanes.width()].set(row, column % self.lanes.width(), value);
    }

    /// The columns. Changing each by a linear map multiplies the matrix by it from the left.
    pub fn columns_mut(&mut self) -> &mut [Batch] {
        &mut self.batches
    }

    /// `self = source`.
    pub fn copy_from(&mut self, source: &Self) {
        self.batches.iter_mut().zip(&source.batches).for_each(|(own, other)| own.copy_from(other));
    }

    /// `self += other`.
    pub fn add(&mut self, other: &Self) {
        self.batches.iter_mut().zip(&other.batches).for_each(|(own, other)| own.add_tail(other, 0));
    }

    /// `self = source†`.
    pub fn set_adjoint(&mut self, source: &Self) {
        dispatch!(self.lanes, |ops| {
            for (index, batch) in self.batches.iter_mut().enumerate() {
                source.adjoint_columns(ops, index, batch.view_mut(ops));
            }
        });
    }

    /// `self = direct ∘ source + mirrored ∘ source†`, entry by entry.
    pub fn set_blend(&mut self, source: &Self, direct: &Self, mirrored: &Self) {
        dispatch!(self.lanes, |ops| {
            for (index, batch) in self.batches.iter_mut().enumerate() {
                let out = batch.view_mut(ops);
                source.adjoint_columns(ops, index, out);
                let factors =
                    direct.batches[index].view(ops).iter().zip(mirrored.batches[index].view(ops));
                let values = out.iter_mut().zip(source.batches[index].view(ops));
                for ((out, &value), (&direct, &mirrored)) in values.zip(factors) {
                    *out = ops.cfma(direct, value, ops.cmul(mirrored, *out));
                }
            }
        });
    }

    /// Writes batch `index` of the adjoint, one square tile at a time.
    #[inline(always)]
    fn adjoint_columns<O: Ops>(&self, ops: O, index: usize, out: &mut [Cx<O>]) {
        let width = ops.width();
        for (rows, batch) in out.chunks_mut(width).zip(&self.batches) {
            let source = &batch.view(ops)[index * width..];
            let mut mirrored = [ops.czero(); MAX_WIDTH];
            let to: &mut [O::Scalar] = cast_slice_mut(mirrored.as_flattened_mut());
            if let Some(tile) = source.get(..width) {
                transpose(width, width, cast_slice(tile.as_flattened()), to);
            } else {
                transpose(width, source.len(), cast_slice(source.as_flattened()), to);
            }
            for (row, [re, im]) in rows.iter_mut().zip(mirrored) {
                *row = [re, ops.sub(ops.real(0.0), im)];
            }
        }
    }
}

#[inline(always)]
fn transpose<T: Copy>(width: usize, points: usize, from: &[T], to: &mut [T]) {
    for lane in 0..width {
        for part in [0, width] {
            for point in 0..points {
                to[2 * width * lane + part + point] = from[2 * width * point + part + lane];
            }
        }
    }
}
