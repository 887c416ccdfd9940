//! Redfield's generator with only the terms that join transitions of the same frequency.
//!
//! Equal frequencies are kept together, not just equal transitions: in a harmonic well they carry
//! the coherent motion. What is left has Lindblad's form, and is constant in the interaction
//! picture.

use holstein_numerics::{Matrix, SplitMatrix, largest};
use holstein_physics::Invalid;
use holstein_physics::discrete::SectorId;
use holstein_physics::discrete::{
    ByReservoir, BySector, ByTransfer, Direction, OpenSystem, Transfer,
};
use num_complex::Complex64;

use super::generator::{Generator, Jumps, set_with_adjoint, with_adjoint};
use super::picture::Picture;
use crate::Cost;
use crate::basis::{Eigenbasis, Lambda};

/// Frequencies count as equal if they drift apart by less than this many radians in the run.
const SAME_PHASE: f64 = 0.01;

/// A state of a coupling's fuller sector, and one of its emptier sector.
#[derive(Clone, Copy)]
struct Transition {
    fuller: usize,
    emptier: usize,
}

impl Transition {
    /// The state after an electron has gone in this direction, and the state before.
    fn after_and_before(self, direction: Direction) -> (usize, usize) {
        match direction {
            Direction::Arriving => (self.fuller, self.emptier),
            Direction::Leaving => (self.emptier, self.fuller),
        }
    }
}

/// `dρ_to[target] += rate ρ_from[source]`, before the Hermitian conjugate is added.
struct Feed {
    target: (u32, u32),
    source: (u32, u32),
    rate: Complex64,
}

pub(super) struct Secular<'a> {
    system: &'a OpenSystem,
    feeds: ByTransfer<Vec<Feed>>,
    /// The secular part of `a² V Λ` in each sector.
    losses: BySector<SplitMatrix>,
    lambda: Lambda,
    /// For each arrival, it holds its transitions in the order of their energies.
    transitions: Vec<Vec<Transition>>,
    /// Energies that are no further apart than this are the same.
    tolerance: f64,
}

/// One coupling's transitions, in groups of those whose energies are within `tolerance`.
fn equal_frequencies(
    basis: &Eigenbasis,
    arrival: Transfer,
    tolerance: f64,
) -> Vec<Vec<Transition>> {
    let gaps = basis.gaps(arrival);
    let gap = |x: &Transition| gaps[(x.fuller, x.emptier)];
    let size = |x: &Transition| {
        largest(basis.couplings[arrival].iter().map(|v: &Matrix| v[(x.fuller, x.emptier)].abs()))
    };
    let mut transitions: Vec<Transition> = (0..gaps.columns())
        .flat_map(|emptier| (0..gaps.rows()).map(move |fuller| Transition { fuller, emptier }))
        .collect();
    let floor = 1e-9 * largest(transitions.iter().map(size));
    transitions.retain(|transition| size(transition) > floor);
    transitions.sort_by(|x, y| gap(x).total_cmp(&gap(y)));
    let (mut groups, mut rest) = (Vec::new(), &transitions[..]);
    while let Some(first) = rest.first() {
        let (group, later) =
            rest.split_at(rest.partition_point(|next| gap(next) - gap(first) <= tolerance));
        groups.push(group.to_vec());
        rest = later;
    }
    groups
}

impl<'a> Secular<'a> {
    /// Prepares a run that lasts until `end`, in at most `memory_limit` bytes.
    pub fn new(
        system: &'a OpenSystem,
        basis: &Eigenbasis,
        lambda: &Lambda,
        end: f64,
        memory_limit: f64,
    ) -> Result<Self, Invalid> {
        let tolerance = SAME_PHASE * system.molecule.epsilon / end;
        let groups: Vec<_> =
            system.arrivals().map(|arrival| equal_frequencies(basis, arrival, tolerance)).collect();
        let pairs: f64 = groups.iter().flatten().map(|group| (group.len() as f64).powi(2)).sum();
        Cost::of_memory(2.0 * pairs * size_of::<Feed>() as f64)
            .fit_in(memory_limit, "use `secular: false`")?;

        let mut secular = Self {
            system,
            lambda: lambda.clone(),
            transitions: groups.iter().map(|groups| groups.concat()).collect(),
            tolerance,
            feeds: system.by_transfer(|_| Vec::new()),
            losses: basis.sectors.map(|states| SplitMatrix::zeros(states.len(), states.len())),
        };
        for (arrival, groups) in system.arrivals().zip(&groups) {
            for group in groups {
                secular.join(basis, arrival, group);
                secular.join(basis, arrival.reverse(), group);
            }
        }
        Ok(secular)
    }

    fn feed(&self, transfer: Transfer, rho: &SplitMatrix, half: &mut SplitMatrix) {
        for &Feed { target, source, rate } in &self.feeds[transfer] {
            let fed = rate * rho.get(source.0 as usize, source.1 as usize);
            half.add(target.0 as usize, target.1 as usize, fed);
        }
    }

    /// `a² Λ V`, where each has its own transfer, and its own states after and before.
    fn rate(
        &self,
        basis: &Eigenbasis,
        [left, right]: [Transfer; 2],
        [(after, before), of_v]: [(usize, usize); 2],
    ) -> Complex64 {
        let channels = self.lambda.now[left].iter().zip(&basis.couplings[right]);
        let products = channels.map(|(lambda, v)| lambda.get(after, before) * v[of_v]);
        self.system.strength(left.reservoir).powi(2) * products.sum::<Complex64>()
    }

    /// Adds the terms in which Λ makes one of the transitions of `group`, and V another.
    fn join(&mut self, basis: &Eigenbasis, transfer: Transfer, group: &[Transition]) {
        let states =
            || group.iter().map(|transition| transition.after_and_before(transfer.direction));
        for (after, before) in states() {
            for (other_after, other_before) in states() {
                let rate =
                    self.rate(basis, [transfer; 2], [(after, before), (other_after, other_before)]);
                self.feeds[transfer].push(Feed {
                    target: (after as u32, other_after as u32),
                    source: (before as u32, other_before as u32),
                    rate,
                });
                if after == other_after {
                    self.losses[transfer.from].add(other_before, before, rate);
                }
            }
        }
    }
}

impl Jumps for Secular<'_> {
    fn jump(&self, basis: &Eigenbasis, transfer: Transfer, rho: &SplitMatrix) -> SplitMatrix {
        with_adjoint(&self.half_jump(basis, [transfer; 2], rho))
    }

    fn half_jump(
        &self,
        basis: &Eigenbasis,
        [left, right]: [Transfer; 2],
        x: &SplitMatrix,
    ) -> SplitMatrix {
        let mut half = SplitMatrix::zeros(basis.size(left.to), basis.size(right.to));
        if left == right {
            self.feed(left, x, &mut half);
            return half;
        }
        // Two different couplings seldom share a frequency, so their feeds are not kept.
        let [gaps, other_gaps] = [left, right].map(|own| basis.gaps(own.arrival()));
        let others = &self.transitions[right.pair];

        for own in &self.transitions[left.pair] {
            let detuning = |other: &Transition| {
                other_gaps[(other.fuller, other.emptier)] - gaps[(own.fuller, own.emptier)]
            };
            let from_there =
                &others[others.partition_point(|other| detuning(other) < -self.tolerance)..];
            for other in from_there.iter().take_while(|other| detuning(other) <= self.tolerance) {
                let (after, before) = own.after_and_before(left.direction);
                let (other_after, other_before) = other.after_and_before(left.direction);
                let rate =
                    self.rate(basis, [left, right], [(after, before), (other_after, other_before)]);
                half.add(after, other_after, rate * x.get(before, other_before));
            }
        }
        half
    }

    fn loss(&self, _: &Eigenbasis, sector: SectorId) -> SplitMatrix {
        self.losses[sector].clone()
    }
}

impl Generator for Secular<'_> {
    fn currents(
        &self,
        _time: f64,
        basis: &Eigenbasis,
        picture: &Picture,
        state: &[SplitMatrix],
    ) -> ByReservoir<f64> {
        self.currents_of_jumps(self.system, basis, &picture.density(state))
    }

    fn derivative(
        &mut self,
        _time: f64,
        basis: &Eigenbasis,
        _: &Picture,
        state: &[SplitMatrix],
        out: &mut [SplitMatrix],
    ) {
        for (sector, out) in self.losses.ids().zip(out) {
            let mut half = SplitMatrix::zeros(basis.size(sector), basis.size(sector));
            half.add_product(-1.0, &self.losses[sector], &state[sector.0]);
            for inward in self.system.transfers_from(sector).map(Transfer::reverse) {
                self.feed(inward, &state[inward.from.0], &mut half);
            }
            set_with_adjoint(out, &half);
        }
    }
}
