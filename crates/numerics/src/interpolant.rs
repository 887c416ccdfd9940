//! The solutions of `(A - z) x = b` for all z, from those at a few nodes `z_k`:
//!
//! ```text
//! x(z) ≈ Σ_k q_k x_k/(z - z_k) / Q(z),      Q(z) = Σ_k q_k/(z - z_k)
//! ```
//!
//! This leaves the residual `Σ_k q_k x_k/Q(z)`, so the weights q are those that make that sum
//! smallest. It is the minimal rational interpolation of Pradovera and Nobile,
//! doi:10.1007/978-3-030-84238-3_16. The zeros of Q tend to the eigenvalues of A.

use num_complex::Complex64;

use crate::{Matrix, eigenvalues};

/// A fingerprint has so many entries, which should be several times the number of nodes.
const FINGERPRINT: usize = 512;
/// What is left of a vector that the others span.
const ROUNDING: f64 = 1e-15;
const INVERSE_ITERATIONS: usize = 4;

/// A short vector that stands for a long one. Sums of such vectors have about the lengths that the
/// sums of the long ones have, since each entry goes to a haphazard place with a haphazard sign.
pub fn fingerprint(entries: impl Iterator<Item = Complex64>) -> Vec<Complex64> {
    let (mut sums, mut random) = (vec![Complex64::ZERO; FINGERPRINT], 1u64);
    for entry in entries {
        // Knuth's generator, of which only the high bits are good.
        random = random.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        let sign = if random >> 63 == 0 { 1.0 } else { -1.0 };
        sums[(random >> 32) as usize % FINGERPRINT] += sign * entry;
    }
    sums
}

/// The nodes and the weights. The caller keeps the solutions.
#[derive(Default)]
pub struct Interpolant {
    nodes: Vec<f64>,
    /// The lengths of the solutions, and the factors Q and R of their directions, by columns.
    lengths: Vec<f64>,
    orthonormal: Vec<Vec<Complex64>>,
    triangle: Vec<Vec<Complex64>>,
    weights: Vec<Complex64>,
}

/// Returns the length that it had.
fn normalise(vector: &mut [Complex64]) -> f64 {
    let length = vector.iter().map(Complex64::norm_sqr).sum::<f64>().sqrt().max(1e-150);
    vector.iter_mut().for_each(|entry| *entry /= length);
    length
}

impl Interpolant {
    /// Takes in the solution at a new `node`, which is known by its [`fingerprint`].
    pub fn add(&mut self, node: f64, fingerprint: &[Complex64]) {
        let mut rest = fingerprint.to_vec();
        self.lengths.push(normalise(&mut rest));
        let mut column = vec![Complex64::ZERO; self.nodes.len()];
        // Little is left after the first pass, and much of that is rounding.
        for _ in 0..2 {
            for (part, direction) in column.iter_mut().zip(&self.orthonormal) {
                let own: Complex64 = direction.iter().zip(&rest).map(|(a, b)| a.conj() * b).sum();
                rest.iter_mut().zip(direction).for_each(|(rest, entry)| *rest -= own * entry);
                *part += own;
            }
        }
        column.push(normalise(&mut rest).max(ROUNDING).into());
        self.nodes.push(node);
        self.orthonormal.push(rest);
        self.triangle.push(column);
        let least = self.least_singular_vector();
        self.weights = least.iter().zip(&self.lengths).map(|(v, length)| v / length).collect();
    }

    /// That of the triangle R, by applying the inverse of `R† R` a few times.
    fn least_singular_vector(&self) -> Vec<Complex64> {
        let mut vector = vec![Complex64::ONE; self.nodes.len()];
        for _ in 0..INVERSE_ITERATIONS {
            for (k, column) in self.triangle.iter().enumerate() {
                let known: Complex64 = (0..k).map(|row| column[row].conj() * vector[row]).sum();
                vector[k] = (vector[k] - known) / column[k].re;
            }
            normalise(&mut vector);
            for (k, column) in self.triangle.iter().enumerate().rev() {
                let own = vector[k] / column[k].re;
                (0..k).for_each(|row| vector[row] -= own * column[row]);
                vector[k] = own;
            }
            normalise(&mut vector);
        }
        vector
    }

    fn terms(&self, z: f64) -> impl Iterator<Item = Complex64> {
        self.weights.iter().zip(&self.nodes).map(move |(weight, node)| weight / (z - node))
    }

    /// How much of each node's solution there is in the one at `z`.
    pub fn shares(&self, z: f64) -> Vec<Complex64> {
        if self.nodes.contains(&z) {
            return self.nodes.iter().map(|&node| f64::from(node == z).into()).collect();
        }
        let denominator: Complex64 = self.terms(z).sum();
        self.terms(z).map(|term| term.fdiv(denominator)).collect()
    }

    /// The residual at `z`, up to a factor that is the same everywhere.
    pub fn residual(&self, z: f64) -> f64 {
        self.terms(z).sum::<Complex64>().norm().recip()
    }

    /// How much of each node's solution there is in the residue at a `pole`.
    pub fn shares_of_residue(&self, pole: Complex64) -> Vec<Complex64> {
        let terms =
            || self.weights.iter().zip(&self.nodes).map(|(weight, node)| (weight, pole - node));
        let slope: Complex64 = terms().map(|(weight, distance)| -weight / distance.powi(2)).sum();
        terms().map(|(weight, distance)| (weight / distance).fdiv(slope)).collect()
    }

    /// The zeros of Q, in no order.
    pub fn poles(&self) -> Vec<Complex64> {
        let Some((first, others)) = self.nodes.split_first().filter(|own| !own.1.is_empty()) else {
            return Vec::new();
        };
        let total: Complex64 = self.weights.iter().sum();
        let entry = |row: usize, column: usize| {
            (others[row] - first) * (f64::from(row == column) - self.weights[row + 1].fdiv(total))
        };
        let shifted = eigenvalues(&Matrix::from_fn(others.len(), others.len(), entry));
        shifted.unwrap_or_default().into_iter().map(|pole| pole + first).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_node_more_than_there_are_poles_gives_them_and_every_solution() {
        let poles = [(0.3, -1e-6), (-1.0, -0.2), (2.0, -0.5)].map(|(a, b)| Complex64::new(a, b));
        // Each eigenvalue of A stands for many entries.
        let solution = |z: f64| (0..900).map(move |n| (n as f64).cos() / (poles[n % 3] - z));
        let (mut interpolant, nodes) = (Interpolant::default(), [-2.0, 0.0, 1.0, 3.0]);
        nodes.iter().for_each(|&node| interpolant.add(node, &fingerprint(solution(node))));
        let found = interpolant.poles();
        assert!(poles.iter().all(|pole| found.iter().any(|own| (own - pole).norm() < 1e-11)));
        let first = |z: f64| solution(z).next().unwrap();
        let shares = interpolant.shares_of_residue(poles[0]);
        let residue: Complex64 = shares.iter().zip(nodes).map(|(own, at)| own * first(at)).sum();
        assert!((residue + 1.0).norm() < 1e-9);
        for z in [0.0, 0.31, 7.0] {
            let shares = interpolant.shares(z);
            let sum: Complex64 = shares.iter().zip(nodes).map(|(own, at)| own * first(at)).sum();
            assert!((sum / first(z) - 1.0).norm() < 1e-9);
        }
    }
}
