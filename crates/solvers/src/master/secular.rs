//! Redfield's equation with only the terms that join transitions of the same frequency.
//!
//! Equal frequencies are kept together, not just equal transitions: in a harmonic well they carry
//! the coherent motion. What is left has Lindblad's form, and is constant in the interaction picture.

use holstein_numerics::{Matrix, SplitMatrix, largest};
use holstein_physics::Invalid;
use num_complex::Complex64;

use super::integrator::{Generator, Picture};
use crate::setup::{Lambda, Levels, Setup};
use crate::{Control, Cost};

/// Frequencies count as equal if they drift apart by less than this many radians in the run.
const SAME_PHASE: f64 = 0.01;

/// `dρ[to][entry] += rate ρ[other level][from]`, before the Hermitian conjugate is added.
struct Feed {
    entry: [u32; 2],
    from: [u32; 2],
    rate: Complex64,
}

pub(super) struct Secular {
    /// Into each level.
    feeds: [Vec<Feed>; 2],
    /// The secular part of `a² V Λ` on each level.
    losses: [SplitMatrix; 2],
}

impl Secular {
    pub fn new(
        setup: &Setup,
        levels: &Levels,
        lambda: &Lambda,
        control: &dyn Control,
    ) -> Result<Self, Invalid> {
        let (sizes, model) = (levels.sizes(), &setup.system.model);
        let size = |[b, a]: [usize; 2]| {
            largest(levels.couplings[1].iter().map(|v: &Matrix| v[(a, b)].abs()))
        };
        let gap = |[b, a]: [usize; 2]| levels.energies[1][a] - levels.energies[0][b];
        // A transition is its state on each level.
        let mut transitions: Vec<[usize; 2]> =
            (0..sizes[0]).flat_map(|b| (0..sizes[1]).map(move |a| [b, a])).collect();
        let floor = 1e-9 * largest(transitions.iter().copied().map(size));
        transitions.retain(|&transition| size(transition) > floor);
        transitions.sort_by(|&x, &y| gap(x).total_cmp(&gap(y)));
        let (mut groups, mut rest) = (Vec::new(), &transitions[..]);
        while let Some(&first) = rest.first() {
            let count = rest.partition_point(|&next| {
                (gap(next) - gap(first)) * setup.end / model.epsilon <= SAME_PHASE
            });
            groups.push(&rest[..count]);
            rest = &rest[count..];
        }
        let pairs: f64 = groups.iter().map(|group| (group.len() as f64).powi(2)).sum();
        Cost::of_memory(2.0 * pairs * size_of::<Feed>() as f64)
            .fit_in(control.memory_limit(), "use `secular: false`")?;

        let mut secular = Self {
            feeds: Default::default(),
            losses: sizes.map(|size| SplitMatrix::zeros(size, size)),
        };
        for (x, y) in groups
            .iter()
            .flat_map(|group| group.iter().flat_map(|x| group.iter().map(move |y| (x, y))))
        {
            for (from, to) in [(0, 1), (1, 0)] {
                let channels = lambda.now[from].iter().zip(&levels.couplings[to]);
                let product: Complex64 = channels
                    .map(|(lambda, v)| lambda.get(x[to], x[from]) * v[(y[to], y[from])])
                    .sum();
                let rate = model.strength().powi(2) * product;
                secular.feeds[to].push(Feed {
                    entry: [x[to] as u32, y[to] as u32],
                    from: [x[from] as u32, y[from] as u32],
                    rate,
                });
                if x[to] == y[to] {
                    secular.losses[from].add(y[from], x[from], rate);
                }
            }
        }
        Ok(secular)
    }
}

impl Generator for Secular {
    fn derivative(
        &mut self,
        levels: &Levels,
        _: &Picture,
        state: &[SplitMatrix],
        out: &mut [SplitMatrix],
    ) {
        for (level, size) in levels.sizes().into_iter().enumerate() {
            let mut half = SplitMatrix::zeros(size, size);
            half.add_product(-1.0, &self.losses[level], &state[level]);
            for Feed { entry, from, rate } in &self.feeds[level] {
                half.add(
                    entry[0] as usize,
                    entry[1] as usize,
                    rate * state[1 - level].get(from[0] as usize, from[1] as usize),
                );
            }
            out[level].set_adjoint(&half);
            out[level].add_combination(&[(Complex64::ONE, &half)]);
        }
    }
}
