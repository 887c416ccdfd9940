//! The damping's part of `dρ/dt`, for a steady state.

use holstein_numerics::{Matrix, Sides, SplitMatrix};
use holstein_physics::discrete::{BySector, OpenSystem};
use num_complex::Complex64;

use super::ladders::{self, Ladder};
use crate::basis::{Coordinate, Eigenbasis};
use crate::master::generator::{Block, for_each_with};

pub(in crate::master) struct DampingGenerator {
    /// `G ρ + ρ Gᵀ + Σ L ρ Lᵀ`.
    sides: BySector<Sides>,
    ladders: BySector<Ladder>,
    /// So many of the first blocks have populations.
    densities: usize,
    scratch: [SplitMatrix; 2],
}

impl DampingGenerator {
    /// There is none without damping.
    pub fn new(system: &OpenSystem, basis: &Eigenbasis, densities: usize) -> Option<Self> {
        if system.damping.is_empty() {
            return None;
        }
        let of_sector = |sector| {
            let (states, size) = (&basis.sectors[sector].vectors, basis.size(sector));
            let (mut g, mut jumps) = (Matrix::from_fn(size, size, |_, _| 0.0), Vec::new());
            for &damped in &system.damping {
                let coordinate = Coordinate::new(damped, &system.molecule, sector, states);
                g.add_scaled(1.0, &coordinate.between_jumps());
                jumps.push(coordinate.jump());
            }
            let one = Matrix::from_fn(size, size, |a, b| f64::from(a == b));
            let left = [&[g.clone(), one.clone()], &jumps[..]].concat();
            (Sides::new(&left, &[&[one, g], &jumps[..]].concat()), Ladder::new(&jumps))
        };
        let (sides, ladders): (Vec<_>, Vec<_>) = basis.sectors.ids().map(of_sector).unzip();
        Some(Self {
            sides: sides.into_iter().collect(),
            ladders: ladders.into_iter().collect(),
            densities,
            scratch: Default::default(),
        })
    }

    /// Divides the `matrix` of this place `n` in the state by its decay and by a `table`, together
    /// with the chief terms of the damping.
    pub fn divide(&self, matrix: &mut SplitMatrix, n: usize, block: Block, table: &SplitMatrix) {
        let ladders = [block.rows, block.columns].map(|sector| &self.ladders[sector]);
        match block.decay.re > ladders[0].fastest + ladders[1].fastest {
            true => matrix.divide_by_sums(block.decay, table),
            false => ladders::solve(matrix, ladders, block.decay, table, n < self.densities),
        }
    }

    /// Adds it to the `slopes` of a `state` in the Schrödinger picture.
    pub fn add_to(&mut self, slopes: &mut [SplitMatrix], blocks: &[Block], state: &[SplitMatrix]) {
        let densities = self.densities;
        let (sides, work) = (&self.sides, state.iter().map(|block| block.raw().len()).sum());
        for_each_with(slopes, work, &mut self.scratch, |[term, scratch], n, slope| {
            let (Block { rows, columns, .. }, [height, width]) = (blocks[n], slope.shape());
            term.reshaped(height, width).set_combination(&[(Complex64::ONE, &state[n])]);
            term.multiply_on_both_sides(&sides[rows], &sides[columns], scratch);
            if n < densities {
                // The damping moves no electron. The rounding that would could outweigh slow hops.
                term.add(0, 0, (-term.trace()).into());
            }
            slope.add_combination(&[(Complex64::ONE, term)]);
        });
    }
}
