//! GMRES, of Saad and Schultz, SIAM J. Sci. Stat. Comput. 7, 856 (1986), and Arnoldi's search for
//! an eigenvalue.

use std::ops::Range;

use num_complex::Complex64;
use rayon::prelude::*;

use crate::{Matrix, eigenvalues};

/// The scalar product. It makes eight sums side by side, which the compiler can vectorise.
#[inline(always)]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<8>(), b.as_chunks::<8>());
    let mut sums = [0.0; 8];
    for (a, b) in a.iter().zip(b) {
        (0..8).for_each(|k| sums[k] += a[k] * b[k]);
    }
    sums.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>()
}

fn add_scaled(to: &mut [f64], factor: f64, from: &[f64]) {
    to.iter_mut().zip(from).for_each(|(to, from)| *to += factor * from);
}

/// The Euclidean length of a vector.
pub fn length(vector: &[f64]) -> f64 {
    dot(vector, vector).sqrt()
}

/// Takes out of a `vector` its parts along some orthonormal `directions`, and normalises the rest.
/// Returns the sizes of those parts, and that of the rest.
fn orthonormalise(vector: &mut [f64], directions: &[Vec<f64>]) -> (Vec<f64>, f64) {
    let mut parts: Vec<f64> = Vec::new();
    // One pass takes out a part and measures the next.
    for next in 0..=directions.len() {
        let last = parts.last().map(|part| (-part, &directions[next - 1]));
        parts.push(sum_over_pieces(vector, |places, piece| {
            last.iter()
                .for_each(|(factor, last)| add_scaled(piece, *factor, &last[places.clone()]));
            dot(directions.get(next).map_or(piece, |own| &own[places]), piece)
        }));
    }
    let rest = parts.pop().unwrap_or(0.0).sqrt();
    sum_over_pieces(vector, |_, piece| {
        piece.iter_mut().for_each(|entry| *entry /= rest);
        0.0
    });
    (parts, rest)
}

/// Adds up what `work` gives for the pieces of a `vector`, in an order that no thread can change.
fn sum_over_pieces(
    vector: &mut [f64],
    work: impl Fn(Range<usize>, &mut [f64]) -> f64 + Sync,
) -> f64 {
    /// A few pieces fit in the second cache.
    const PIECE: usize = 1 << 14;
    let of_piece = |(index, piece): (usize, &mut [f64])| {
        work(index * PIECE..index * PIECE + piece.len(), piece)
    };
    if vector.len() < 8 * PIECE {
        return vector.chunks_mut(PIECE).enumerate().map(of_piece).sum();
    }
    let sums: Vec<f64> = vector.par_chunks_mut(PIECE).enumerate().map(of_piece).collect();
    sums.iter().sum()
}

/// The eigenvalue of the largest modulus.
#[derive(Clone, Copy, Debug)]
pub struct Dominant {
    /// Of a conjugate pair, it is the one above the real axis.
    pub value: Complex64,
    /// The share by which the last steps of the search have moved it.
    pub change: f64,
}

/// That of the real operator which `apply` applies, among those that the `start` has a part in. The
/// search ends when the `tolerance` is met, or after the `most_steps`.
pub fn dominant_eigenvalue<E>(
    mut start: Vec<f64>,
    tolerance: f64,
    most_steps: usize,
    mut apply: impl FnMut(&[f64]) -> Result<Vec<f64>, E>,
) -> Result<Dominant, E> {
    orthonormalise(&mut start, &[]);
    let (mut directions, mut columns, mut values) = (vec![start], Vec::new(), Vec::new());
    loop {
        let mut next = apply(&directions[columns.len()])?;
        let size = length(&next);
        let (mut column, rest) = orthonormalise(&mut next, &directions);
        column.push(rest);
        columns.push(column);
        directions.push(next);

        let entry = |row: usize, column: usize| columns[column].get(row).unwrap_or(&0.0).into();
        let all =
            eigenvalues(&Matrix::from_fn(columns.len(), columns.len(), entry)).unwrap_or_default();
        let value =
            all.into_iter().max_by(|a, b| a.norm().total_cmp(&b.norm())).unwrap_or(f64::NAN.into());
        let value = Complex64::new(value.re, value.im.abs());
        let change = match values[..] {
            // The directions span all that the start can reach.
            _ if rest <= tolerance * size => rest / size,
            [.., earlier, last] => {
                crate::largest([earlier, last].map(|own: Complex64| (own / value - 1.0).norm()))
            }
            _ => 1.0,
        };
        if change <= tolerance || value.is_nan() || columns.len() >= most_steps {
            return Ok(Dominant { value, change });
        }
        values.push(value);
    }
}

/// The search for an `x` with `A x = b`. The caller applies A, one step at a time.
pub struct Gmres {
    /// Orthonormal.
    directions: Vec<Vec<f64>>,
    /// The columns of A between them, made triangular by the rotations.
    triangle: Vec<Vec<f64>>,
    /// Each is given by its cosine and its sine.
    rotations: Vec<[f64; 2]>,
    /// `b` in the same terms. Its last entry is the residual.
    target: Vec<f64>,
}

impl Gmres {
    /// Starts from `x = 0`. `b` is not zero.
    pub fn new(mut b: Vec<f64>) -> Self {
        let size = length(&b);
        b.iter_mut().for_each(|entry| *entry /= size);
        Self {
            directions: vec![b],
            triangle: Vec::new(),
            rotations: Vec::new(),
            target: vec![size],
        }
    }

    /// All that it holds, for [`Self::from_numbers`].
    pub fn numbers(&self) -> impl Iterator<Item = f64> {
        let vectors = self.directions.iter().chain(&self.triangle).flatten();
        vectors.chain(self.rotations.iter().flatten()).chain(&self.target).copied()
    }

    /// A search among vectors of this `size`, as it was after so many `steps`. Gives `None` if the
    /// numbers are too few or too many.
    pub fn from_numbers(mut numbers: &[f64], size: usize, steps: usize) -> Option<Self> {
        let mut take = |count: usize| numbers.split_off(..count).map(<[f64]>::to_vec);
        let search = Self {
            directions: (0..=steps).map(|_| take(size)).collect::<Option<_>>()?,
            triangle: (1..=steps).map(&mut take).collect::<Option<_>>()?,
            rotations: take(2 * steps)?.as_chunks().0.to_vec(),
            target: take(steps + 1)?,
        };
        numbers.is_empty().then_some(search)
    }

    /// The steps taken so far.
    pub fn steps(&self) -> usize {
        self.triangle.len()
    }

    /// The length of `b - A x`.
    pub fn residual(&self) -> f64 {
        self.target[self.steps()].abs()
    }

    /// Adds one direction to the search, if the residual is not yet zero.
    pub fn step(&mut self, apply: impl FnOnce(&[f64]) -> Vec<f64>) {
        let last = self.steps();
        let mut next = apply(&self.directions[last]);
        let (mut column, rest) = orthonormalise(&mut next, &self.directions);
        self.rotations.iter().enumerate().for_each(|(k, &turn)| rotate(&mut column, k, turn));
        let diagonal = column[last].hypot(rest);
        let [cos, sin] = [column[last] / diagonal, rest / diagonal];
        column[last] = diagonal;
        self.target.push(-sin * self.target[last]);
        self.target[last] *= cos;
        self.rotations.push([cos, sin]);
        self.triangle.push(column);
        self.directions.push(next);
    }

    /// Adds the best `x` so far to `sum`.
    pub fn add_solution_to(&self, sum: &mut [f64]) {
        self.add_directions(&self.weights_for(self.target.clone()), sum);
    }

    /// Multiplies a `vector` by the inverse of A, as far as the search knows that. The rest of it
    /// stays as it is. The residual must be well above rounding, where orthogonality is lost.
    pub fn invert_where_known(&self, vector: &mut [f64]) {
        // A search that has ended exactly has no last direction.
        let part =
            |own: &Vec<f64>| Some(dot(own, vector)).filter(|part| part.is_finite()).unwrap_or(0.0);
        let mut known: Vec<f64> = self.directions.iter().map(part).collect();
        self.rotations.iter().enumerate().for_each(|(k, &turn)| rotate(&mut known, k, turn));
        known[self.steps()] = 0.0;
        let mut weights = self.weights_for(known.clone());
        weights.push(0.0);
        for (k, &[cos, sin]) in self.rotations.iter().enumerate().rev() {
            rotate(&mut known, k, [cos, -sin]);
        }
        add_scaled(&mut weights, -1.0, &known);
        self.add_directions(&weights, vector);
    }

    /// Those of the directions that A takes nearest to a rotated `target`.
    fn weights_for(&self, mut target: Vec<f64>) -> Vec<f64> {
        target.truncate(self.steps());
        for (k, column) in self.triangle.iter().enumerate().rev() {
            target[k] /= column[k];
            let weight = target[k];
            add_scaled(&mut target[..k], -weight, column);
        }
        target
    }

    fn add_directions(&self, weights: &[f64], sum: &mut [f64]) {
        sum_over_pieces(sum, |places, piece| {
            let terms =
                weights.iter().zip(&self.directions).rev().filter(|(weight, _)| **weight != 0.0);
            terms.for_each(|(weight, own)| add_scaled(piece, *weight, &own[places.clone()]));
            0.0
        });
    }
}

/// Turns the entries `k` and `k + 1`.
fn rotate(entries: &mut [f64], k: usize, [cos, sin]: [f64; 2]) {
    let [a, b] = [entries[k], entries[k + 1]];
    (entries[k], entries[k + 1]) = (cos * a + sin * b, cos * b - sin * a);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_solves_an_unsymmetric_system_and_knows_its_residual() {
        let entry = |r: usize, c: usize| f64::from(r == c) * 4.0 + ((r * r + 3 * c) as f64).sin();
        let apply = |x: &[f64]| {
            (0..19).map(|r| (0..19).map(|c| entry(r, c) * x[c]).sum()).collect::<Vec<f64>>()
        };
        let b: Vec<f64> = (0..19).map(|n| f64::from(n).cos()).collect();
        for (steps, at_most) in [(4, 0.5), (19, 1e-12)] {
            let (mut search, mut x) = (Gmres::new(b.clone()), vec![0.0; 19]);
            (0..steps).for_each(|_| search.step(apply));
            let claimed = search.residual();
            search.add_solution_to(&mut x);
            let mut residual = apply(&x);
            add_scaled(&mut residual, -1.0, &b);
            assert!((length(&residual) - claimed).abs() < 1e-12 && claimed < at_most, "{claimed}");
            if steps == 4 {
                // It knows the inverse at `A x`.
                let mut image = apply(&x);
                search.invert_where_known(&mut image);
                add_scaled(&mut image, -1.0, &x);
                assert!(length(&image) < 1e-12);
            }
        }
    }
}
