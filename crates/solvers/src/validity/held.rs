//! The molecule as simple levels, while its nuclei are held still at the places that a run visits.
//!
//! With sites, each transition between two states of the electrons acts as a level. It counts by
//! the chance that the molecule is in either state. Without repulsion these levels are the
//! molecule's orbitals, and each counts as 1.

use std::f64::consts::TAU;

use holstein_numerics::{Matrix, RateEquation, largest, symmetric_eigen};
use holstein_physics::discrete::{ByDirection, BySector, Direction, FockSpace, SectorId};
use holstein_physics::{Lead, Problem};

use super::track::{Packet, places, value_at};

/// One level at one place of the nuclei.
#[derive(Clone, PartialEq)]
pub(super) struct HeldLevel {
    pub place: Vec<f64>,
    /// `U1 - U0`.
    pub gap: f64,
    /// Each metal's `λ² V²`, for an electron of that energy.
    pub couplings: Vec<f64>,
    /// Γ, of all the metals together.
    pub width: f64,
    /// Its part in a mean over the places.
    pub share: f64,
    /// Its number among the levels at that place.
    pub transition: usize,
}

/// The mean over the places of the sum over their levels.
pub(super) fn mean_width(levels: &[HeldLevel]) -> f64 {
    levels.iter().map(|level| level.share * level.width).sum()
}

pub(super) fn levels(problem: &Problem, packets: &[Packet]) -> Vec<HeldLevel> {
    let metals = problem.metals();
    let at_place =
        |(place, _): (Vec<f64>, _)| Electrons::at(problem, place)?.levels(problem, &metals);
    let mut places = places(problem, packets);
    if problem.model.levels().len() > 2 {
        // With several levels at each, half the places do. These lie on both sides of the packet,
        // near and far.
        places = places
            .into_iter()
            .enumerate()
            .filter(|(index, _)| [0, 1, 6, 7].contains(index))
            .map(|(_, place)| place)
            .collect();
    }
    let by_place: Vec<Vec<HeldLevel>> = places.into_iter().filter_map(at_place).collect();
    let count = by_place.len() as f64;
    by_place
        .into_iter()
        .flatten()
        .map(|level| HeldLevel { share: level.share / count, ..level })
        .collect()
}

/// The eigenstates of the electrons at one place.
pub(super) struct Electrons {
    place: Vec<f64>,
    space: FockSpace,
    /// Ascending.
    pub energies: BySector<Vec<f64>>,
    states: BySector<Matrix>,
}

/// A way from one state to another with one more electron. States are numbered through all the
/// sectors.
struct Transition {
    emptier: usize,
    fuller: usize,
    level: HeldLevel,
    /// The golden rule's, times ε.
    rates: ByDirection<f64>,
}

impl Electrons {
    /// Gives `None` if a function has no value there.
    pub fn at(problem: &Problem, place: Vec<f64>) -> Option<Self> {
        let (space, potentials) = (FockSpace::of(&problem.model), problem.model.all_potentials());
        let diagonalised =
            |sector: SectorId| {
                let (size, own) = (potentials[sector].len(), &potentials[sector]);
                let mut matrix = Matrix::from_fn(size, size, |a, b| {
                    if a == b { value_at(&own[a], &place) } else { 0.0 }
                });
                for (hop, field) in space.hoppings(&problem.model, sector) {
                    hop.nonzero_entries()
                        .for_each(|(a, b, sign)| matrix[(a, b)] += sign * value_at(field, &place));
                }
                symmetric_eigen(&matrix).ok()
            };
        let (energies, states): (Vec<_>, Vec<_>) =
            potentials.ids().map(diagonalised).collect::<Option<_>>()?;
        Some(Self {
            place,
            space,
            energies: energies.into_iter().collect(),
            states: states.into_iter().collect(),
        })
    }

    fn transitions(&self, problem: &Problem, metals: &[Lead]) -> Option<Vec<Transition>> {
        let weights = metals
            .iter()
            .map(|metal| metal.weights(&problem.model).ok())
            .collect::<Option<Vec<_>>>()?;
        let mut transitions = Vec::new();
        for spin in 0..self.space.spins {
            for sectors @ [from, to] in self.space.arrivals(spin) {
                let between_states = |weights: &Vec<f64>| {
                    self.states[to].transposed_times(
                        &self.space.creation(sectors, spin, weights).times(&self.states[from]),
                    )
                };
                let amplitudes: Vec<Matrix> = weights.iter().map(between_states).collect();
                for (m, n) in (0..self.energies[from].len())
                    .flat_map(|m| (0..self.energies[to].len()).map(move |n| (m, n)))
                {
                    let gap = self.energies[to][n] - self.energies[from][m];
                    let point = [&self.place[..], &[gap]].concat();
                    let coupling = |(metal, amplitudes): (&Lead, &Matrix)| {
                        let strength = metal.lambda * metal.spin_factors()[spin];
                        (strength * value_at(&metal.coupling, &point) * amplitudes[(n, m)]).powi(2)
                    };
                    let couplings: Vec<f64> =
                        metals.iter().zip(&amplitudes).map(coupling).collect();
                    let (mut width, mut rates) = (0.0, ByDirection::<f64>::default());
                    for (band, coupling) in problem.bands().zip(&couplings) {
                        let own = TAU * coupling * band.densities(&[gap])[0];
                        width += own;
                        Direction::BOTH
                            .into_iter()
                            .for_each(|way| rates[way] += own * band.availability(gap)[way]);
                    }
                    let level = HeldLevel {
                        place: self.place.clone(),
                        gap,
                        couplings,
                        width,
                        share: 1.0,
                        transition: transitions.len(),
                    };
                    transitions.push(Transition {
                        emptier: self.energies.first_of(from, Vec::len) + m,
                        fuller: self.energies.first_of(to, Vec::len) + n,
                        level,
                        rates,
                    });
                }
            }
        }
        let is_defined =
            |transition: &Transition| transition.level.couplings.iter().sum::<f64>().is_finite();
        transitions.iter().all(is_defined).then_some(transitions)
    }

    /// Gives the population of each state at t = 0.
    fn initial_populations(&self, problem: &Problem) -> Option<Vec<f64>> {
        let (sector, row) = self.space.find(problem.initial_configuration().ok()?);
        let population = |own: SectorId, n: usize| {
            if own == sector { self.states[own][(row, n)].powi(2) } else { 0.0 }
        };
        Some(
            self.energies
                .ids()
                .flat_map(|own| (0..self.energies[own].len()).map(move |n| population(own, n)))
                .collect(),
        )
    }

    fn levels(&self, problem: &Problem, metals: &[Lead]) -> Option<Vec<HeldLevel>> {
        let (transitions, initial) =
            (self.transitions(problem, metals)?, self.initial_populations(problem)?);
        let s = 2.0 * problem.model.epsilon / problem.times.duration();
        let populations = mean_populations(&transitions, &initial, s);
        let level = |Transition { emptier, fuller, level, .. }| HeldLevel {
            share: populations[emptier] + populations[fuller],
            ..level
        };
        Some(transitions.into_iter().map(level).collect())
    }
}

/// Under the rate equation, in the mean over time with the weight `s exp(-s t)`. That is where a
/// molecule ends which is put back to its start at the rate `s`.
fn mean_populations(transitions: &[Transition], initial: &[f64], s: f64) -> Vec<f64> {
    let s = s.max(1e-30 * largest(transitions.iter().map(|transition| transition.level.width)));
    let mut rates = Matrix::from_fn(initial.len(), initial.len(), |to, _| s * initial[to]);
    for &Transition { emptier, fuller, rates: own, .. } in transitions {
        rates[(fuller, emptier)] += own[Direction::Arriving];
        rates[(emptier, fuller)] += own[Direction::Leaving];
    }
    RateEquation::new(&rates).stationary()[0].clone()
}
