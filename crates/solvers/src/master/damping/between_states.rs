//! The damping of a step, between eigenstates.

use std::f64::consts::SQRT_2;

use holstein_numerics::{Matrix, Sides, SplitMatrix};
use holstein_physics::Invalid;
use holstein_physics::discrete::{BySector, DampedAxis, OpenSystem};
use num_complex::Complex64;

use crate::basis::{Coordinate, Diagonalised, Eigenbasis};
use crate::master::generator::{Block, for_each_with};
use crate::master::picture::Picture;

/// A run needs a whole step and half of one, and then seldom goes back to earlier lengths.
const REMEMBERED: usize = 4;

pub(in crate::master) struct Damper {
    axes: Vec<(DampedAxis, BySector<Diagonalised>)>,
    /// The K of each axis, for the latest lengths of time.
    known: Vec<(f64, Vec<BySector<Sides>>)>,
    scratch: SplitMatrix,
}

impl Damper {
    /// There is none without damping.
    pub fn new(system: &OpenSystem, basis: &Eigenbasis) -> Result<Option<Self>, Invalid> {
        let mut axes = Vec::new();
        for &damped in &system.damping {
            let of_sector = |sector| {
                let states = &basis.sectors[sector].vectors;
                Coordinate::new(damped, &system.molecule, sector, states).diagonalised()
            };
            axes.push((damped, basis.sectors.ids().map(of_sector).collect::<Result<_, _>>()?));
        }
        let damper = Self { axes, known: Vec::new(), scratch: SplitMatrix::default() };
        Ok(Some(damper).filter(|own| !own.axes.is_empty()))
    }

    /// Damps a `state` in the interaction `picture` for some `time`.
    pub fn apply(
        &mut self,
        time: f64,
        picture: &Picture,
        blocks: &[Block],
        state: &mut [SplitMatrix],
    ) {
        let place = self.known.iter().position(|(own, _)| *own == time).unwrap_or_else(|| {
            let each = self
                .axes
                .iter()
                .map(|(damped, sectors)| sectors.map(|own| kraus(damped, own, time)));
            self.known.truncate(REMEMBERED - 1);
            self.known.insert(0, (time, each.collect()));
            0
        });
        let axes = &self.known[place].1;
        // A product is worth several sums, when it comes to sharing the work between threads.
        let work = state.iter().map(|block| block.raw().len()).sum();
        for_each_with(state, work, &mut self.scratch, |scratch, n, block| {
            let Block { rows, columns, .. } = blocks[n];
            picture.take_outside(block, rows, columns);
            for sides in axes {
                block.multiply_on_both_sides(&sides[rows], &sides[columns], scratch);
            }
            picture.bring_inside(block, rows, columns);
        });
    }
}

/// The K of opposite outcomes are complex conjugates, so their real and imaginary parts can stand
/// for them.
fn kraus(damped: &DampedAxis, coordinate: &Diagonalised, time: f64) -> Sides {
    let Diagonalised { positions, of_positions, momenta, of_momenta } = coordinate;
    let (measurement, size) = (damped.over(time), positions.len());
    let function = |vectors: &Matrix<Complex64>, values: Vec<Complex64>| {
        Matrix::from_fn(size, size, |a, k| vectors[(a, k)] * values[k]).times(&vectors.adjoint())
    };
    let [still, kicked] = [0, 1].map(|outcome| {
        let wave_number = measurement.kicks()[outcome] / damped.epsilon;
        let phases = positions.iter().map(|x| Complex64::cis(-wave_number * x));
        let amplitudes = momenta.iter().map(|&p| measurement.amplitudes(p)[outcome].into());
        function(of_positions, phases.collect()).times(&function(of_momenta, amplitudes.collect()))
    });
    let real = [
        Matrix::from_fn(size, size, |a, b| still[(a, b)].re),
        Matrix::from_fn(size, size, |a, b| SQRT_2 * kicked[(a, b)].re),
        Matrix::from_fn(size, size, |a, b| SQRT_2 * kicked[(a, b)].im),
    ];
    Sides::new(&real, &real)
}

#[cfg(test)]
mod tests {
    use holstein_physics::{
        Bath, Damping, Field, Initial, Model, Problem, Space, State, Times, White,
    };

    use super::*;
    use crate::master::start::Start;
    use crate::setup::Setup;

    /// Without the diffusion of the position, a packet this narrow would turn negative at once.
    #[test]
    fn a_narrow_packet_keeps_its_trace_and_stays_positive_at_any_step() {
        let well = || Field::of_x("x^2/2").unwrap();
        let problem = Problem::new(
            Model::new(1.0, 0.0, [well(), well()], Field::constant(1.0)),
            Space::hermite(40),
            Initial::new(State::gaussian_of_width(0.5, 0.0, 0.25)),
            Bath::White(White::new(1.0, 1.0)),
            Times::evenly(1.0, 1.0, 2).unwrap(),
        );
        let mut damping = Damping::new(0.5);
        damping.temperature = Some(0.1);
        let setup =
            Setup::unwatched(&problem.with_damping(vec![damping]).bound().unwrap()).unwrap();
        let basis = Eigenbasis::complete(&setup.system, &setup.initial).unwrap();
        let blocks = Vec::from_iter(basis.sectors.ids().map(Block::of_density));
        let mut damper = Damper::new(&setup.system, &basis).unwrap().unwrap();
        for time in [1e-3, 0.1, 100.0] {
            let Start(mut state) = Start::of_mixture(&setup.initial, &basis);
            damper.apply(time, &Picture::new(&basis, 0.3), &blocks, &mut state);
            assert!((state[0].trace() - 1.0).abs() < 1e-12);
            assert!(state[0].smallest_eigenvalue().unwrap() > -1e-14);
            assert!(state[0].inner(&state[0]) < 1.0 - 1e-4);
        }
    }
}
