//! `Λ⁻(t) = ∫₀ᵗ c⁻(τ) G1(τ) V G0†(τ) dτ` and its mirror image `Λ⁺(t)`, between eigenstates.

use holstein_numerics::{Matrix, SplitMatrix, largest, phi};
use holstein_physics::Invalid;
use holstein_physics::discrete::{Exponents, Side, Spectrum};
use num_complex::Complex64;

use super::Levels;

/// The operators of the time-local equations.
pub(crate) struct Lambda {
    /// `now[k][r]` takes level `k` to the other, for channel `r`.
    pub now: [Vec<SplitMatrix>; 2],
    growth: Option<Growth>,
}

/// What it takes to advance Λ(t).
struct Growth {
    spectrum: Spectrum,
    exponents: Exponents,
    /// The step that `increments` are for.
    step: f64,
    /// `increments[k][r][j]` is what exponent `j` adds in one step from t = 0.
    increments: [Vec<Vec<SplitMatrix>>; 2],
}

/// Both Λ for every channel, from `transform(side, state of level 1, state of level 0, component)`.
fn assemble(
    levels: &Levels,
    spectrum: &Spectrum,
    transform: impl Fn(usize, usize, usize) -> Complex64,
) -> [Vec<SplitMatrix>; 2] {
    let sizes = levels.sizes();
    Side::BOTH.map(|side| {
        let k = side as usize;
        let entry = |r: usize, row: usize, column: usize| {
            let (a, b) = if k == 0 { (row, column) } else { (column, row) };
            let channels = levels.couplings[1].iter().enumerate();
            side.orient(
                channels
                    .map(|(s, v)| v[(a, b)] * transform(a, b, spectrum.component(side, r, s)))
                    .sum(),
            )
        };
        let matrix =
            |r| SplitMatrix::from_fn(sizes[1 - k], sizes[k], |row, column| entry(r, row, column));
        (0..spectrum.rank()).map(matrix).collect()
    })
}

fn gaps(levels: &Levels) -> Matrix {
    let [neutral, charged] = &levels.energies;
    Matrix::from_fn(charged.len(), neutral.len(), |a, b| charged[a] - neutral[b])
}

impl Lambda {
    /// `½ c V` of a white bath, given each level's `c`.
    pub fn white(levels: &Levels, weights: [f64; 2]) -> Self {
        let scaled = |k: usize| {
            let v = &levels.couplings[1 - k][0];
            vec![SplitMatrix::from_fn(v.rows(), v.columns(), |a, b| {
                (0.5 * weights[k] * v[(a, b)]).into()
            })]
        };
        Self { now: [0, 1].map(scaled), growth: None }
    }

    /// Λ(∞), with its Lamb shift, from the density of states itself.
    pub fn infinite(levels: &Levels, spectrum: &Spectrum) -> Result<Self, Invalid> {
        let gaps = gaps(levels);
        refuse_divergence(levels, spectrum, &gaps)?;
        let transforms: Vec<_> =
            gaps.entries().iter().map(|&gap| spectrum.half_transform(gap, 0.0)).collect();
        Ok(Self {
            now: assemble(levels, spectrum, |a, b, c| transforms[b * gaps.rows() + a][c]),
            growth: None,
        })
    }

    /// Λ(0), which [`Self::advance`] makes grow.
    pub fn finite(levels: &Levels, spectrum: &Spectrum, exponents: Exponents) -> Self {
        let growth = Growth {
            spectrum: spectrum.clone(),
            exponents,
            step: 0.0,
            increments: Default::default(),
        };
        Self { now: assemble(levels, spectrum, |_, _, _| Complex64::ZERO), growth: Some(growth) }
    }

    /// The rates of the exponentials by which Λ grows.
    pub fn rates(&self) -> impl Iterator<Item = &Complex64> {
        self.growth.iter().flat_map(|growth| &growth.exponents.rates)
    }

    /// Whether Λ still changes after `time`.
    pub fn grows_after(&self, time: f64) -> bool {
        self.rates().any(|rate| rate.re * time < 25.0)
    }

    /// Goes from `time` to `time + step`, exactly.
    pub fn advance(&mut self, levels: &Levels, time: f64, step: f64) {
        let growing = self.grows_after(time);
        let Some(growth) = self.growth.as_mut().filter(|_| growing) else { return };
        if growth.step != step {
            growth.prepare(levels, step);
        }
        let phases = [0, 1].map(|k| {
            let phases = levels.phases(k, time / growth.spectrum.epsilon);
            SplitMatrix::from_fn(phases.len(), 1, |n, _| phases[n])
        });
        for side in Side::BOTH {
            let k = side as usize;
            let decays =
                growth.exponents.rates.iter().map(|rate| side.orient((-rate * time).exp()));
            for (now, increments) in self.now[k].iter_mut().zip(&growth.increments[k]) {
                let alive =
                    decays.clone().zip(increments).filter(|(decay, _)| decay.l1_norm() > 1e-17);
                let mut change = SplitMatrix::zeros(now.shape()[0], now.shape()[1]);
                change.set_combination(&alive.collect::<Vec<_>>());
                change.rotate(&phases[1 - k], Some(&phases[k]));
                now.add_combination(&[(Complex64::ONE, &change)]);
            }
        }
    }
}

impl Growth {
    fn prepare(&mut self, levels: &Levels, step: f64) {
        let gaps = gaps(levels);
        self.step = step;
        self.increments = [(); 2].map(|()| vec![Vec::new(); self.spectrum.rank()]);
        for (j, rate) in self.exponents.rates.iter().enumerate() {
            let integrals = Matrix::from_fn(gaps.rows(), gaps.columns(), |a, b| {
                step * phi(1, -step * (rate + Complex64::I * gaps[(a, b)] / self.spectrum.epsilon))
            });
            let both = assemble(levels, &self.spectrum, |a, b, c| {
                self.exponents.weights[(j, c)] * integrals[(a, b)]
            });
            for (list, increment) in
                self.increments.iter_mut().flatten().zip(both.into_iter().flatten())
            {
                list.push(increment);
            }
        }
    }
}

fn refuse_divergence(levels: &Levels, spectrum: &Spectrum, gaps: &Matrix) -> Result<(), Invalid> {
    let strength =
        |a, b| levels.couplings[1].iter().map(|v: &Matrix| v[(a, b)].powi(2)).sum::<f64>();
    let pairs = || (0..gaps.rows()).flat_map(|a| (0..gaps.columns()).map(move |b| (a, b)));
    let importance =
        |(a, b): (usize, usize)| strength(a, b) * levels.reach[1][a].max(levels.reach[0][b]);
    let floor = 1e-8 * largest(pairs().map(importance));
    for (energy, cause) in spectrum.jumps() {
        let on_jump = |&(a, b): &(usize, usize)| {
            (gaps[(a, b)] - energy).abs()
                < 1e-8 * (levels.energies[1][a].abs() + levels.energies[0][b].abs() + energy.abs())
        };
        if let Some((a, b)) = pairs().filter(on_jump).find(|&pair| importance(pair) > floor) {
            let message = format!(
                "the transition between state {b} of level 0 and state {a} of level 1 lies exactly on \
                 {cause} (E = {energy}), where the infinite-history integral diverges; move it or \
                 raise kT, or use `finite_history` or `fh_qme`"
            );
            return Err(Invalid::new("equation", message));
        }
    }
    Ok(())
}
