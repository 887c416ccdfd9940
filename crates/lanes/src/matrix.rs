//! One matrix applied to the vector in every lane.

use num_complex::Complex64;

use crate::ops::{Cx, Ops};
use crate::{Batch, Lanes, Table};

/// Rows computed together: their sums stay in registers and hide the multiply-add latency.
const ROWS: usize = 4;

/// A real or complex matrix. Negligible entries at the ends of its rows cost nothing.
#[derive(Clone, Debug)]
pub struct DenseMatrix {
    /// For each block of [`ROWS`] rows, the columns that matter.
    spans: Vec<std::ops::Range<usize>>,
    /// Block after block, column after column.
    entries: Table,
    complex: bool,
}

impl DenseMatrix {
    /// Relative to the largest entry; the rounding noise of a change of basis is below it.
    const NEGLIGIBLE: f64 = 1e-13;

    /// A matrix with the given entry at each `(row, column)`.
    pub fn new(
        lanes: Lanes,
        [rows, columns]: [usize; 2],
        entry: impl Fn(usize, usize) -> Complex64,
    ) -> Self {
        let padded = |row, column| if row < rows { entry(row, column) } else { 0.0.into() };
        let blocks: Vec<Vec<[Complex64; ROWS]>> = (0..rows.div_ceil(ROWS))
            .map(|block| {
                let column = |column| std::array::from_fn(|k| padded(block * ROWS + k, column));
                (0..columns).map(column).collect()
            })
            .collect();
        let all = || blocks.iter().flatten().flatten();
        let floor = Self::NEGLIGIBLE * all().map(Complex64::l1_norm).fold(0.0, f64::max);
        let complex = all().any(|value| value.im != 0.0);
        let matters = |column: &[Complex64; ROWS]| {
            column.iter().any(|value| value.l1_norm() > floor || value.is_nan())
        };
        let span = |block: &Vec<_>| {
            let end = block.iter().rposition(matters).map_or(0, |last| last + 1);
            block.iter().position(matters).unwrap_or(0)..end
        };
        let spans: Vec<_> = blocks.iter().map(span).collect();
        let kept = blocks.iter().zip(&spans).flat_map(|(block, span)| &block[span.clone()]);
        let entries = if complex {
            lanes.complex_table(kept.flatten().copied())
        } else {
            lanes.table(kept.flatten().map(|value| value.re))
        };
        Self { spans, entries, complex }
    }

    /// `out = self source`.
    pub fn apply(&self, source: &Batch, out: &mut Batch) {
        dispatch!(out.lanes, |ops| self.product(ops, None, source.view(ops), out.view_mut(ops)));
    }

    /// `out += scale self source`.
    pub fn add_product(&self, scale: f64, source: &Batch, out: &mut Batch) {
        dispatch!(out.lanes, |ops| {
            self.product(ops, Some(scale), source.view(ops), out.view_mut(ops));
        });
    }

    #[inline(always)]
    fn product<O: Ops>(&self, ops: O, add: Option<f64>, source: &[Cx<O>], out: &mut [Cx<O>]) {
        let mut done = 0;
        for (out, span) in out.chunks_mut(ROWS).zip(&self.spans) {
            let source = &source[span.clone()];
            let mut sums = [ops.czero(); ROWS];
            if self.complex {
                let columns = &self.entries.rows::<O, { 2 * ROWS }>(ops)[done..];
                for (column, &value) in columns.iter().zip(source) {
                    for k in 0..ROWS {
                        let entry = ops.csplat([column[2 * k], column[2 * k + 1]]);
                        sums[k] = ops.cfma(entry, value, sums[k]);
                    }
                }
            } else {
                for (column, &value) in self.entries.rows::<O, ROWS>(ops)[done..].iter().zip(source)
                {
                    for k in 0..ROWS {
                        sums[k] = ops.rfma(ops.splat(column[k]), value, sums[k]);
                    }
                }
            }
            done += span.len();
            for (k, &sum) in sums.iter().enumerate() {
                if let Some(out) = out.get_mut(k) {
                    *out = match add {
                        Some(scale) => ops.rfma(ops.real(scale), sum, *out),
                        None => sum,
                    };
                }
            }
        }
    }
}

/// A matrix whose every column is a complex factor times a short run of real entries.
#[derive(Clone, Debug)]
pub struct BandedMatrix {
    first_rows: Vec<usize>,
    factors: Table,
    runs: Table,
}

impl BandedMatrix {
    /// The length of a run.
    pub const RUN: usize = 8;

    /// Each column is its first row, its factor and its run. A run wraps past the last row.
    pub fn new(lanes: Lanes, columns: &[(usize, Complex64, [f64; Self::RUN])]) -> Self {
        Self {
            first_rows: columns.iter().map(|column| column.0).collect(),
            factors: lanes.complex_table(columns.iter().map(|column| column.1)),
            runs: lanes.table(columns.iter().flat_map(|column| column.2)),
        }
    }

    /// `out = self source`. `out` has at least [`Self::RUN`] points.
    pub fn apply(&self, source: &Batch, out: &mut Batch) {
        out.clear();
        dispatch!(out.lanes, |ops| {
            let out = out.view_mut(ops);
            let columns =
                self.factors.rows(ops).iter().zip(self.runs.rows::<_, { Self::RUN }>(ops));
            let inputs = self.first_rows.iter().zip(source.view(ops));
            for ((&factor, run), (&first, &value)) in columns.zip(inputs) {
                let value = ops.cmul(ops.csplat(factor), value);
                for (offset, &entry) in run.iter().enumerate() {
                    let row = first + offset;
                    let row = if row >= out.len() { row - out.len() } else { row };
                    out[row] = ops.rfma(ops.splat(entry), value, out[row]);
                }
            }
        });
    }
}
