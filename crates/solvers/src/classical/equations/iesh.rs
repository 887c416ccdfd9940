//! Independent-electron surface hopping, of Shenvi, Roy and Tully, J. Chem. Phys. 130, 174107
//! (2009), as in Gardner and others, J. Chem. Phys. 158, 064101 (2023).
//!
//! The nuclei feel the occupied eigenstates of H(x), and the [`Determinant`] says when an electron
//! hops to another.

use holstein_numerics::ArrowheadStates;
use holstein_physics::discrete::Step;

use crate::classical::Classical;
use crate::classical::descriptor::{
    Chance, Descriptor, Electrons, Inputs, Metals, NEEDS_ENERGIES, NEEDS_ORBITALS, Prepared,
};
use crate::classical::determinant::{Determinant, Hop};
use crate::classical::finite_metal::{ELECTRONS, FiniteMetal, MORE_ORBITALS, step_cost};
use crate::classical::motion::{Motion, Reading};
use crate::classical::now::Now;
use crate::classical::place::{Place, Vector};
use crate::classical::runner::trajectories;
use crate::classical::swarm::Swarm;
use crate::equation::Answer::Accepted;
use crate::equation::{Algorithm, Baths, Drives, Summary};
use crate::options::{EquationOption, OptionValue};
use crate::validity::strong;

pub(super) static DESCRIPTOR: Descriptor = Descriptor {
    summary: Summary {
        word: "iesh",
        switch: None,
        algorithm: Algorithm { name: "iesh", version: 1 },
        baths: Baths { white: NEEDS_ENERGIES, continuum: NEEDS_ORBITALS, orbitals: Accepted },
        drives: Drives::Hamiltonian,
        uses_exponentials: false,
        samples_the_band: false,
    },
    options: &[ELECTRONS, DECOHERENCE],
    refinements: &[MORE_ORBITALS],
    metals: Metals::OneBand,
    electrons: Some(Electrons::Equilibrium),
    hops: true,
    check: |_, _| Ok(()),
    validity: |observed| strong::warnings(observed, |_| None),
    step_cost: |problem| step_cost(problem, 2.0),
    prepare,
};

const DECOHERENCE: EquationOption<Classical> = EquationOption {
    key: "decoherence",
    doc: "Whether the orbitals of `iesh` decay towards their own states.",
    value: OptionValue::Flag(|classical| Some(&mut classical.decoherence)),
};

/// The constant of the energy-based decoherence, in hartree.
const DECOHERENCE_ENERGY: f64 = 0.1;

struct SurfaceHopping {
    metal: FiniteMetal,
    start: Electrons,
    decoherence: bool,
    chance: Chance,
}

struct State {
    determinant: Determinant,
    /// A uniform number that has not yet led to a hop, if runs at several steps are to hop
    /// together.
    lot: Option<f64>,
    zero_of_energy: f64,
}

fn prepare(inputs: Inputs) -> Prepared {
    let Inputs { problem, classical, electrons: start, chance } = inputs;
    let (metal, decoherence) = (FiniteMetal::new(problem)?, classical.decoherence);
    trajectories(inputs, SurfaceHopping { metal, start, decoherence, chance })
}

impl SurfaceHopping {
    fn draw_hop(&self, swarm: &mut Swarm, state: &mut State) -> Option<Hop> {
        let mut lot = state.lot.take().unwrap_or_else(|| swarm.streams[0].uniform());
        if self.chance == Chance::Cheapest && lot > state.determinant.bound_on_hopping() {
            return None;
        }
        let mut staying = 1.0;
        for (hop, probability) in state.determinant.hops() {
            if lot < probability {
                return Some(hop);
            }
            (lot, staying) = (lot - probability, staying - probability);
        }
        state.lot = (self.chance != Chance::Cheapest).then_some(lot / staying);
        None
    }

    /// Takes the energy from the motion along the coupling of the two states, if that has enough. A
    /// drive gives the share of the energy that it has in that coupling.
    fn try_hop(&self, swarm: &mut Swarm, determinant: &mut Determinant, place: &Place, hop: Hop) {
        let (states, masses) = (&determinant.orbitals.states, &self.metal.model.masses);
        let pair = [hop.to, determinant.occupied[hop.electron]];
        let direction = Vector::from_fn(masses.len(), |axis| {
            states.slope_between(pair, place.gap_slope.0[axis], place.coupling_slope.0[axis])
        });
        let (inertia, speed) =
            (direction.dot_over(direction, masses), direction.dot(swarm.velocity(0, masses)));
        let of_drive = states.slope_between(pair, place.gap_rate, place.coupling_rate).abs();
        let share = if of_drive > 0.0 { speed.abs() / (speed.abs() + of_drive) } else { 1.0 };
        let squared = speed * speed
            - 2.0 * inertia * share * (states.energy(pair[0]) - states.energy(pair[1]));
        if share == 0.0 {
            determinant.take(hop);
        } else if squared >= 0.0 && inertia > 0.0 {
            swarm.push(0, (squared.sqrt().copysign(speed) - speed) / inertia * direction);
            determinant.take(hop);
        }
    }

    fn half_kick(swarm: &mut Swarm, determinant: &Determinant, place: &Place, step: f64) {
        let [charge, bond] = determinant.charge_and_bond();
        swarm.points.charges[0] = charge;
        swarm.push(0, step / 2.0 * place.force(charge, bond));
    }
}

impl Motion for SurfaceHopping {
    type Electrons = State;

    const SWARM_SIZE: usize = 1;
    const FEELS_VELOCITY: bool = true;

    fn begin(&self, now: &Now, swarm: &mut Swarm) -> State {
        let (metal, place) = (&self.metal, FiniteMetal::place(now, swarm));
        let states = metal.states_at(&place, &ArrowheadStates::default());
        let occupations = match self.start {
            Electrons::Level => metal.uncoupled_occupations(swarm),
            Electrons::Equilibrium => metal.thermal_occupations(&states),
        };
        let stream = &mut swarm.streams[0];
        let filled: Vec<usize> =
            (0..occupations.len()).filter(|&row| stream.uniform() < occupations[row]).collect();
        let determinant = match self.start {
            Electrons::Level => Determinant::of_sites(&metal.matrix, states, &filled, stream),
            Electrons::Equilibrium => Determinant::of_states(states, filled),
        };
        swarm.points.charges[0] = determinant.charge_and_bond()[0];
        let zero_of_energy = determinant.energy(&determinant.orbitals.states)
            - determinant.measured_charge() * place.gap;
        State { determinant, lot: None, zero_of_energy }
    }

    fn kick(&self, now: &Now, swarm: &mut Swarm, state: &mut State, step: Step) {
        let step = step.length;
        let (model, place) = (&now.model, Place::with_rates(now, step, &swarm.points.columns())[0]);
        let next = self.metal.look_ahead(&mut state.determinant.orbitals, &place);
        let (hop, determinant) = (self.draw_hop(swarm, state), &mut state.determinant);
        determinant.turn_to(next);
        determinant.orbitals.evolve(step / model.epsilon);
        Self::half_kick(swarm, determinant, &place, step);
        hop.into_iter().for_each(|hop| self.try_hop(swarm, determinant, &place, hop));
        let kinetic = swarm.points.kinetic_energy(&model.masses, 0);
        Self::half_kick(swarm, determinant, &place, step);
        if self.decoherence {
            determinant.decohere(step / model.epsilon * kinetic / (kinetic + DECOHERENCE_ENERGY));
        }
    }

    fn read(
        &self,
        now: &Now,
        swarm: &Swarm,
        State { determinant, zero_of_energy, .. }: &State,
    ) -> Reading {
        let place = FiniteMetal::place(now, swarm);
        let states = self.metal.states_at(&place, &determinant.orbitals.states);
        Reading {
            charges: vec![determinant.measured_charge()],
            paces: vec![self.metal.edge.pace(&place, swarm.velocity(0, &self.metal.model.masses))],
            electronic_energies: vec![determinant.energy(&states) - zero_of_energy],
            ..Reading::default()
        }
    }
}
