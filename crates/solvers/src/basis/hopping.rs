//! The rate equation between the eigenstates of all sectors. It is close to the steady state of any
//! equation.

use std::f64::consts::TAU;

use holstein_numerics::{Matrix, RateEquation, largest};
use holstein_physics::discrete::{
    ByDirection, BySector, ByTransfer, Direction, OpenSystem, SectorId, Transfer,
};
use num_complex::Complex64;

use super::damping::Relaxation;
use super::eigenbasis::Eigenbasis;
use super::excitation::Excitation;
use super::jumps::jump_operators;
use super::lambda::Fits;
use super::truncation::Truncation;

/// A matrix element that is smaller than this share of the largest is the rounding error of a zero.
const FORBIDDEN: f64 = 1e-11;

/// For each transfer, it holds the rates by `(state after, state before)`.
pub(crate) struct HoppingRates(ByTransfer<Matrix>);

impl HoppingRates {
    pub fn of_golden_rule(system: &OpenSystem, basis: &Eigenbasis) -> Self {
        let squared = |jump: &Matrix| {
            Matrix::from_fn(jump.rows(), jump.columns(), |n, m| jump[(n, m)].powi(2))
        };
        Self(jump_operators(system, basis).map(squared))
    }

    /// Takes them from the sums of exponentials, between states that have this `width`.
    pub fn of_fits(system: &OpenSystem, basis: &Eigenbasis, fits: &Fits, width: f64) -> Self {
        let both_ways = |arrival: Transfer| {
            let (fit, gaps, couplings) =
                (&fits[arrival.reservoir], basis.gaps(arrival), &basis.couplings[arrival]);
            let channels =
                || (0..couplings.len()).flat_map(|r| (0..couplings.len()).map(move |s| (r, s)));
            let rates = ByDirection::new(|direction| {
                Matrix::from_fn(gaps.rows(), gaps.columns(), |n, m| {
                    let detuning =
                        Complex64::new(width / 2.0, gaps[(n, m)]) / system.molecule.epsilon;
                    let term = |j: usize| {
                        let weights = channels().map(|(r, s)| {
                            couplings[r][(n, m)]
                                * couplings[s][(n, m)]
                                * fit.weight(direction, j, r, s)
                        });
                        (direction.orient(weights.sum()) / (fit.rates[j] + detuning)).re
                    };
                    2.0 * system.strength(arrival.reservoir).powi(2)
                        * (0..fit.rates.len()).map(term).sum::<f64>().abs()
                })
            });
            ByDirection::of(
                rates[Direction::Arriving].clone(),
                rates[Direction::Leaving].transposed(),
            )
        };
        Self(system.arrivals().flat_map(both_ways).collect())
    }

    /// Adds the hops that the tails of a level of this `width` allow beyond each Fermi level.
    pub fn with_tails(&self, system: &OpenSystem, basis: &Eigenbasis, width: f64) -> Self {
        Self(system.by_transfer(|transfer| {
            let (forth, back) = (&self.0[transfer], &self.0[transfer.reverse()]);
            let Ok(spectrum) = system.reservoirs[transfer.reservoir].spectrum() else {
                return forth.clone();
            };
            let [after, before] =
                [transfer.to, transfer.from].map(|sector| &basis.sectors[sector].energies);
            Matrix::from_fn(after.len(), before.len(), |n, m| {
                let distance =
                    (transfer.direction.sign() * (after[n] - before[m]) - spectrum.band.mu).abs();
                forth[(n, m)] + back[(m, n)] * (width / (TAU * distance)).min(0.5)
            })
        }))
    }

    /// The slowest way in which the lowest state of any sector gains or loses an electron, over the
    /// fastest.
    pub fn slowest_share(&self, system: &OpenSystem) -> f64 {
        let into_its_sector = |transfer: &Transfer| {
            let alike =
                system.transfers_from(transfer.from).filter(|other| other.to == transfer.to);
            alike.flat_map(|other| self.0[other].column(0)).sum::<f64>()
        };
        let rates: Vec<f64> = system.transfers().iter().map(into_its_sector).collect();
        rates.iter().copied().fold(f64::INFINITY, f64::min) / largest(rates)
    }

    /// The rate out of each state.
    pub fn losses(&self, system: &OpenSystem, basis: &Eigenbasis) -> BySector<Vec<f64>> {
        system.molecule.by_sector(|sector| {
            let loss =
                |m| system.transfers_from(sector).flat_map(|out| self.0[out].column(m)).sum();
            (0..basis.size(sector)).map(loss).collect()
        })
    }

    /// Its states are those of one sector after another.
    pub fn equation(&self, system: &OpenSystem, basis: &Eigenbasis) -> RateEquation {
        RateEquation::new(&self.between_all_states(system, basis))
    }

    /// The rates of that equation, by `(to, from)`. They include those of the damping.
    pub fn between_all_states(&self, system: &OpenSystem, basis: &Eigenbasis) -> Matrix {
        self.together_with(system, basis, &basis.sectors.map(|states| states.relaxation.clone()))
    }

    pub(super) fn together_with(
        &self,
        system: &OpenSystem,
        basis: &Eigenbasis,
        relaxation: &BySector<Option<Relaxation>>,
    ) -> Matrix {
        let first = |sector: SectorId| basis.sectors.first_of(sector, |states| states.len());
        let size = first(SectorId(basis.sectors.len()));
        let mut all = Matrix::from_fn(size, size, |_, _| 0.0);
        for sector in relaxation.ids() {
            for (n, m, rate) in
                relaxation[sector].iter().flat_map(|own| own.rates.nonzero_entries())
            {
                all[(first(sector) + n, first(sector) + m)] = rate;
            }
        }
        for &transfer in system.transfers() {
            let (rates, couplings) = (&self.0[transfer], &basis.couplings[transfer]);
            let least =
                FORBIDDEN * largest(couplings.iter().flat_map(Matrix::entries).map(|v| v.abs()));
            let (to, from) = (first(transfer.to), first(transfer.from));
            for (n, m) in (0..rates.columns()).flat_map(|m| (0..rates.rows()).map(move |n| (n, m)))
            {
                if couplings.iter().any(|v| v[(n, m)].abs() > least) {
                    all[(to + n, from + m)] += rates[(n, m)];
                }
            }
        }
        all
    }
}

/// The stationary populations of each closed group of states, beginning with the group of the
/// lowest states.
pub(crate) fn stationary_populations(
    equation: &RateEquation,
    basis: &Eigenbasis,
) -> Vec<BySector<Vec<f64>>> {
    let by_sector = |all: &Vec<f64>| {
        let mut all = all.iter().copied();
        basis.sectors.map(|states| all.by_ref().take(states.len()).collect::<Vec<_>>())
    };
    let mut groups: Vec<_> = equation.stationary().iter().map(by_sector).collect();
    let emptiest =
        |group: &BySector<Vec<f64>>| group.iter().position(|own| own.iter().any(|&p| p > 0.0));
    groups.sort_by(|a, b| {
        mean_quantum_number(a)
            .total_cmp(&mean_quantum_number(b))
            .then(emptiest(a).cmp(&emptiest(b)))
    });
    groups
}

fn mean_quantum_number(populations: &BySector<Vec<f64>>) -> f64 {
    populations.iter().flat_map(|sector| sector.iter().enumerate()).map(|(n, p)| n as f64 * p).sum()
}

/// All the eigenstates, with their populations in the steady state of a level of some width.
pub(crate) struct Settled {
    basis: Eigenbasis,
    width: f64,
    populations: [BySector<Vec<f64>>; 2],
    /// How far the states are reached by each operator whose spectrum is wanted.
    excited: Vec<BySector<Vec<f64>>>,
}

/// With the tails of a level of this `width`, and without them.
fn settle(system: &OpenSystem, basis: &Eigenbasis, width: f64) -> [BySector<Vec<f64>>; 2] {
    let sharp = HoppingRates::of_golden_rule(system, basis);
    let with_tails = sharp.with_tails(system, basis, width).together_with(
        system,
        basis,
        &basis.relaxation_with_tails(),
    );
    [RateEquation::new(&with_tails), sharp.equation(system, basis)]
        .map(|equation| stationary_populations(&equation, basis).remove(0))
}

fn slowest_rate(system: &OpenSystem, basis: &Eigenbasis) -> f64 {
    HoppingRates::of_golden_rule(system, basis).equation(system, basis).slowest_rate()
}

impl Settled {
    pub fn new(
        system: &OpenSystem,
        basis: Eigenbasis,
        width: f64,
        excitations: &[Excitation],
    ) -> Self {
        let populations = settle(system, &basis, width);
        let excited = excitations.iter().map(|own| own.reach(&basis, &populations[0])).collect();
        Self { populations, excited, basis, width }
    }

    /// Leaves out states that hold hardly any probability. States that are all but empty stay if
    /// the others depend on them, as those above a barrier do.
    pub fn truncated(&self, system: &OpenSystem, kept: Truncation) -> Eigenbasis {
        let [with_tails, sharp] = &self.populations;
        let mut reach = with_tails.clone();
        for other in [sharp].into_iter().chain(&self.excited) {
            for (reach, other) in reach.iter_mut().flatten().zip(other.iter().flatten()) {
                *reach = reach.max(*other);
            }
        }
        let harmless = (100.0 * kept.tolerance).max(1e-10);
        let slowest = kept.keeps_slowest_rate.then(|| slowest_rate(system, &self.basis));
        let is_harmless = |basis: &Eigenbasis| {
            let keeps =
                |rate: f64| (slowest_rate(system, basis) / rate - 1.0).abs() <= harmless.max(1e-7);
            let mut pairs = settle(system, basis, self.width).into_iter().zip(&self.populations);
            pairs.all(|(kept, all)| distance(&kept, all) <= harmless) && slowest.is_none_or(keeps)
        };
        let thresholds =
            std::iter::successors(Some(kept.tolerance), |threshold| Some(threshold / 100.0));
        for tolerance in thresholds.take(20) {
            let mut basis = self.basis.clone();
            basis.truncate(system, &reach, Truncation { tolerance, ..kept });
            if basis.sizes().iter().eq(self.basis.sizes().iter()) || is_harmless(&basis) {
                return basis;
            }
        }
        self.basis.clone()
    }
}

/// The probability that must move to turn some populations into others, of the states that both
/// have.
pub(crate) fn distance(a: &BySector<Vec<f64>>, b: &BySector<Vec<f64>>) -> f64 {
    let pairs = a.iter().zip(b.iter()).flat_map(|(a, b)| a.iter().zip(b));
    pairs.map(|(a, b)| (a - b).abs()).sum::<f64>() / 2.0
}
