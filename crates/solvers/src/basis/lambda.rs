//! The operators of the time-local equations, between eigenstates. There is one for each transfer:
//!
//! ```text
//! Λ_r(t) = Σ_s ∫₀ᵗ c_rs(τ) G_to(τ) V_s G_from†(τ) dτ,      G(τ) = exp(-i h τ/ε)
//! ```
//!
//! With two levels they are Λ⁻, for the electron that arrives, and Λ⁺.

use holstein_numerics::{Matrix, SplitMatrix, largest, phi};
use holstein_physics::Invalid;
use holstein_physics::discrete::{
    ByDirection, ByReservoir, ByTransfer, Direction, Exponents, Metal, OpenSystem, Spectrum,
    Transfer,
};
use num_complex::Complex64;

use super::eigenbasis::Eigenbasis;

/// Each reservoir's correlation functions as sums of exponentials.
pub(crate) type Fits = ByReservoir<Exponents>;

#[derive(Clone)]
pub(crate) struct Lambda {
    /// A matrix for each channel, with rows in the sector that the transfer leads to.
    pub now: ByTransfer<Vec<SplitMatrix>>,
    growth: Option<Growth>,
}

/// What it takes to advance Λ(t).
#[derive(Clone)]
struct Growth {
    epsilon: f64,
    transfers: Vec<Transfer>,
    fits: Fits,
    /// The step that `increments` are for.
    step: f64,
    /// What each exponential, and within it each channel, adds in one step from t = 0.
    increments: ByTransfer<Vec<Vec<SplitMatrix>>>,
}

/// One transfer's Λ for every channel. `integral(pair, r, s)` is the integral over τ, for a pair of
/// `(state of the fuller sector, state of the emptier one)`.
fn assemble(
    basis: &Eigenbasis,
    transfer: Transfer,
    integral: impl Fn((usize, usize), usize, usize) -> Complex64,
) -> Vec<SplitMatrix> {
    let couplings = &basis.couplings[transfer.arrival()];
    let entry = |r: usize, row: usize, column: usize| {
        let pair = match transfer.direction {
            Direction::Arriving => (row, column),
            Direction::Leaving => (column, row),
        };
        couplings.iter().enumerate().map(|(s, v)| v[pair] * integral(pair, r, s)).sum()
    };
    let (rows, columns) = (basis.size(transfer.to), basis.size(transfer.from));
    let matrix = |r| SplitMatrix::from_fn(rows, columns, |row, column| entry(r, row, column));
    (0..couplings.len()).map(matrix).collect()
}

impl Lambda {
    /// Λ(∞). For a band it comes from the density of states itself, and includes the Lamb shift.
    /// For a white bath it is `½ c V`.
    pub fn infinite(system: &OpenSystem, basis: &Eigenbasis) -> Result<Self, Invalid> {
        for arrival in system.arrivals() {
            if let Metal::Band(spectrum) = &system.reservoirs[arrival.reservoir].metal {
                refuse_divergence(system, basis, arrival, spectrum, &basis.gaps(arrival))?;
            }
        }
        Ok(Self::infinite_at(system, basis, 0.0))
    }

    /// The same with the metals as they are at one `time`. A transition that passes over a band
    /// edge makes it diverge only by a logarithm, which does no harm in an integral over time.
    pub(super) fn infinite_at(system: &OpenSystem, basis: &Eigenbasis, time: f64) -> Self {
        let spectra = system.reservoirs.ids().map(|reservoir| system.spectrum_at(reservoir, time));
        let spectra: ByReservoir<_> = spectra.collect();
        let mut now = Vec::new();
        for arrival in system.arrivals() {
            now.extend(
                match (&system.reservoirs[arrival.reservoir].metal, &spectra[arrival.reservoir]) {
                    (Metal::White(white), _) => ByDirection::new(|direction| {
                        let weight = 0.5 * white.lindblad_rates(1.0)[direction];
                        assemble(basis, arrival.towards(direction), |_, _, _| weight.into())
                    }),
                    (Metal::Band(_), Ok(spectrum)) => {
                        of_band(basis, arrival, spectrum, &basis.gaps_at(system, arrival, time))
                    }
                    // The run then ends at its next pause.
                    (Metal::Band(_), Err(_)) => ByDirection::new(|direction| {
                        assemble(basis, arrival.towards(direction), |_, _, _| f64::NAN.into())
                    }),
                },
            );
        }
        Self { now: now.into_iter().collect(), growth: None }
    }

    /// Λ(0), which [`Self::advance`] makes grow.
    pub fn finite(system: &OpenSystem, basis: &Eigenbasis, fits: Fits) -> Self {
        let growth = Growth {
            epsilon: system.molecule.epsilon,
            transfers: system.transfers().to_vec(),
            fits,
            step: 0.0,
            increments: ByTransfer::default(),
        };
        let zero = |transfer| assemble(basis, transfer, |_, _, _| Complex64::ZERO);
        Self { now: system.by_transfer(zero), growth: Some(growth) }
    }

    /// The rates of the exponentials by which Λ grows.
    pub fn rates(&self) -> impl Iterator<Item = &Complex64> {
        self.growth.iter().flat_map(|growth| growth.fits.iter()).flat_map(|fit| &fit.rates)
    }

    /// Whether Λ still changes after `time`.
    pub fn grows_after(&self, time: f64) -> bool {
        self.rates().any(|rate| rate.re * time < 25.0)
    }

    /// Goes from `time` to `time + step`, exactly.
    pub fn advance(&mut self, basis: &Eigenbasis, time: f64, step: f64) {
        let growing = self.grows_after(time);
        let Some(growth) = self.growth.as_mut().filter(|_| growing) else { return };
        if growth.step != step {
            growth.prepare(basis, step);
        }
        let phases = basis.sectors.map(|states| {
            let phases = states.phases(time / growth.epsilon);
            SplitMatrix::from_fn(phases.len(), 1, |n, _| phases[n])
        });
        for &transfer in &growth.transfers {
            let rates = growth.fits[transfer.reservoir].rates.iter();
            let decays = rates.map(|rate| transfer.direction.orient((-rate * time).exp()));
            for (r, now) in self.now[transfer].iter_mut().enumerate() {
                let increments = growth.increments[transfer].iter().map(|channels| &channels[r]);
                let alive =
                    decays.clone().zip(increments).filter(|(decay, _)| decay.l1_norm() > 1e-17);
                let mut change = SplitMatrix::zeros(now.shape()[0], now.shape()[1]);
                change.set_combination(&alive.collect::<Vec<_>>());
                change.rotate(&phases[transfer.to], Some(&phases[transfer.from]));
                now.add_combination(&[(Complex64::ONE, &change)]);
            }
        }
    }
}

impl Growth {
    fn prepare(&mut self, basis: &Eigenbasis, step: f64) {
        let both_ways = |&arrival: &Transfer| {
            let (fit, gaps) = (&self.fits[arrival.reservoir], basis.gaps(arrival));
            let mut increments = ByDirection::<Vec<_>>::default();
            for (j, rate) in fit.rates.iter().enumerate() {
                let integrals = Matrix::from_fn(gaps.rows(), gaps.columns(), |a, b| {
                    step * phi(1, -step * (rate + Complex64::I * gaps[(a, b)] / self.epsilon))
                });
                for direction in Direction::BOTH {
                    increments[direction].push(assemble(
                        basis,
                        arrival.towards(direction),
                        |pair, r, s| {
                            fit.weight(direction, j, r, s) * direction.orient(integrals[pair])
                        },
                    ));
                }
            }
            increments
        };
        let arrivals =
            self.transfers.iter().filter(|transfer| transfer.direction == Direction::Arriving);
        (self.increments, self.step) = (arrivals.flat_map(both_ways).collect(), step);
    }
}

fn of_band(
    basis: &Eigenbasis,
    arrival: Transfer,
    spectrum: &Spectrum,
    gaps: &Matrix,
) -> ByDirection<Vec<SplitMatrix>> {
    let transforms: Vec<_> =
        gaps.entries().iter().map(|&gap| spectrum.sharp_transform(gap)).collect();
    ByDirection::new(|direction| {
        assemble(basis, arrival.towards(direction), |(a, b), r, s| {
            direction.orient(transforms[b * gaps.rows() + a][spectrum.component(direction, r, s)])
        })
    })
}

fn refuse_divergence(
    system: &OpenSystem,
    basis: &Eigenbasis,
    arrival: Transfer,
    spectrum: &Spectrum,
    gaps: &Matrix,
) -> Result<(), Invalid> {
    let (fuller, emptier) = (&basis.sectors[arrival.to], &basis.sectors[arrival.from]);
    let strength =
        |pair| basis.couplings[arrival].iter().map(|v: &Matrix| v[pair].powi(2)).sum::<f64>();
    let pairs = || (0..gaps.rows()).flat_map(|a| (0..gaps.columns()).map(move |b| (a, b)));
    let importance =
        |(a, b): (usize, usize)| strength((a, b)) * fuller.reach[a].max(emptier.reach[b]);
    let floor = 1e-8 * largest(pairs().map(importance));
    for (energy, cause) in spectrum.jumps() {
        let on_jump = |&(a, b): &(usize, usize)| {
            (gaps[(a, b)] - energy).abs()
                < 1e-8 * (fuller.energies[a].abs() + emptier.energies[b].abs() + energy.abs())
        };
        if let Some((a, b)) = pairs().filter(on_jump).find(|&pair| importance(pair) > floor) {
            let message = format!(
                "the transition between state {b} of level {} and state {a} of level {} lies \
                 exactly on {cause} (E = {energy}), where the infinite-history integral diverges; \
                 move it or raise kT, or use `nmqme`, or in a run in time `finite_history` or \
                 `fh_qme`",
                system.molecule.sectors[arrival.from].charge,
                system.molecule.sectors[arrival.to].charge
            );
            return Err(Invalid::new("equation", message));
        }
    }
    Ok(())
}
