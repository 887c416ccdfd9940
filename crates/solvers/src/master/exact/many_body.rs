//! One wave function for each initial occupation of the orbitals, moved by Chebyshev's expansion.
//!
//! The expansion is summed to rounding over the whole time between pauses, so there is no step.

use std::collections::HashMap;

use holstein_numerics::SplitMatrix;
use holstein_physics::discrete::{BySector, Operator, ReservoirId, Step};
use num_complex::Complex64;
use rayon::prelude::*;

use super::hamiltonian::{Hamiltonian, State};
use super::orbitals::{DiscreteModel, Orbital};
use crate::basis::Eigenbasis;
use crate::initial::InitialState;
use crate::master::driver::{Evolution, Observation, Requested};
use crate::master::meter::Meter;

/// Members are summed in groups of this size, in order, whatever the number of threads.
const GROUP: usize = 16;
/// The probability that the members that are left out may have in all.
const NEGLECTED: f64 = 1e-9;

struct Member {
    probability: f64,
    /// The place of its own among the Hamiltonians.
    hamiltonian: usize,
    psi: State,
}

pub(in crate::master) struct ManyBody {
    epsilon: f64,
    reservoirs: Vec<ReservoirId>,
    basis: Eigenbasis,
    meter: Meter,
    /// There is one for each of the numbers of electrons that a member has.
    hamiltonians: Vec<Hamiltonian>,
    members: Vec<Member>,
}

impl ManyBody {
    /// It will measure `operators`.
    pub fn new(
        model: &DiscreteModel,
        basis: Eigenbasis,
        initial: &InitialState,
        operators: &[Operator],
    ) -> Self {
        let (molecule, orbitals, sector) =
            (&model.system.molecule, &model.orbitals, initial.sector);
        let (mut hamiltonians, mut places) = (Vec::new(), HashMap::new());
        let (nuclear, mut members) =
            (initial.columns_between(&basis.sectors[sector].vectors), Vec::new());
        let floor = NEGLECTED / (nuclear.len() << orbitals.len()) as f64;
        for mask in 0..1u32 << orbitals.len() {
            let chance = |(k, orbital): (usize, &Orbital)| {
                if mask >> k & 1 == 1 { orbital.filled } else { orbital.empty }
            };
            let thermal: f64 = orbitals.iter().enumerate().map(chance).product();
            let (of_metal, own) =
                (model.electrons_in(mask), molecule.electrons.shells[sector].electrons);
            let electrons = [0, 1].map(|spin| of_metal[spin] + own[spin]);
            for (probability, state) in
                nuclear.iter().filter(|(probability, _)| probability * thermal > floor)
            {
                let hamiltonian = *places.entry(electrons).or_insert_with(|| {
                    hamiltonians.push(Hamiltonian::new(&basis, model, electrons));
                    hamiltonians.len() - 1
                });
                let column = hamiltonians[hamiltonian].occupations[sector]
                    .partition_point(|&other| other < mask);
                let mut psi = hamiltonians[hamiltonian].zeros(&basis);
                psi[sector].add_columns([(column, 1.0, 0)].into_iter(), state);
                members.push(Member { probability: probability * thermal, hamiltonian, psi });
            }
        }
        let meter = Meter::new(&molecule.mesh, operators, &basis);
        let reservoirs = model.system.reservoirs.ids().collect();
        Self { epsilon: molecule.epsilon, reservoirs, basis, meter, hamiltonians, members }
    }

    fn current(&self, reservoir: ReservoirId) -> f64 {
        let of_member = |Member { probability, hamiltonian, psi }: &Member| {
            probability * self.hamiltonians[*hamiltonian].inflow(&self.basis, reservoir, psi)
        };
        self.members.par_iter().map(of_member).collect::<Vec<_>>().iter().sum::<f64>()
            / self.epsilon
    }

    fn zero_density(&self) -> BySector<SplitMatrix> {
        self.basis.sectors.map(|states| SplitMatrix::zeros(states.len(), states.len()))
    }
}

/// The coefficients of `exp(-i angle x)` in the Chebyshev polynomials of `x`.
fn expansion(angle: f64) -> Vec<Complex64> {
    let bessel = (0..).map(|order| (order, libm::jn(order, angle)));
    let needed =
        bessel.take_while(|&(order, value)| f64::from(order) < angle + 1.0 || value.abs() > 1e-11);
    needed
        .map(|(order, value)| {
            (-Complex64::I).powi(order % 4) * value * if order == 0 { 1.0 } else { 2.0 }
        })
        .collect()
}

impl Evolution for ManyBody {
    /// It goes from one pause to the next at once.
    fn step(&mut self, step: Step) {
        if !step.ends_in_pause {
            return;
        }
        let time = step.length * (step.index + 1) as f64 / self.epsilon;
        let (basis, hamiltonians) = (&self.basis, &self.hamiltonians);
        let expansions: Vec<_> = hamiltonians.iter().map(|h| expansion(h.radius * time)).collect();
        self.members.par_iter_mut().for_each(|member| {
            let hamiltonian = &hamiltonians[member.hamiltonian];
            let (mut before, mut scratch) = (hamiltonian.zeros(basis), hamiltonian.scratch(basis));
            let mut current = std::mem::replace(&mut member.psi, before.clone());
            for (order, &coefficient) in expansions[member.hamiltonian].iter().enumerate() {
                if order > 0 {
                    let scale = order.min(2) as f64 / hamiltonian.radius;
                    hamiltonian.apply(basis, scale, &current, &mut scratch, &mut before);
                    std::mem::swap(&mut before, &mut current);
                }
                for (sum, term) in member.psi.iter_mut().zip(current.iter()) {
                    sum.add_combination(&[(coefficient, term)]);
                }
            }
        });
    }

    fn observe(&mut self, wanted: &Requested) -> Observation {
        let reduce = |members: &[Member]| {
            let mut rho = self.zero_density();
            for member in members {
                for (rho, psi) in rho.iter_mut().zip(member.psi.iter()) {
                    rho.add_outer_product(member.probability, psi, psi);
                }
            }
            rho
        };
        let mut rho = self.zero_density();
        for part in self.members.par_chunks(GROUP).map(reduce).collect::<Vec<_>>() {
            for (rho, part) in rho.iter_mut().zip(part.iter()) {
                rho.add_combination(&[(Complex64::ONE, part)]);
            }
        }
        let mut seen = self.meter.observe(&self.basis, &rho, wanted);
        if wanted.currents {
            seen.reading.currents =
                self.reservoirs.iter().map(|&reservoir| self.current(reservoir)).collect();
        }
        seen
    }

    fn state(&mut self) -> Vec<&mut [f64]> {
        self.members
            .iter_mut()
            .flat_map(|member| member.psi.iter_mut())
            .map(SplitMatrix::raw_mut)
            .collect()
    }
}
