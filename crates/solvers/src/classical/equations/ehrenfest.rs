//! Ehrenfest dynamics: `iε dσ/dt = [H, σ]` for the electrons, whose force is `-tr(σ ∇H)`.
//!
//! A step takes the mean of the forces at its two ends. Their work then matches what the electrons
//! gain when H changes, however fast the edges of the band oscillate.

use holstein_numerics::{ArrowheadStates, largest};
use holstein_physics::discrete::Step;
use holstein_physics::units::ENERGY;

use crate::classical::descriptor::{
    Descriptor, Electrons, Inputs, Metals, NEEDS_ENERGIES, NEEDS_ORBITALS, Prepared,
};
use crate::classical::finite_metal::{ELECTRONS, FiniteMetal, MORE_ORBITALS, Orbitals, step_cost};
use crate::classical::motion::{Motion, Reading};
use crate::classical::now::Now;
use crate::classical::place::Place;
use crate::classical::runner::trajectories;
use crate::classical::swarm::Swarm;
use crate::equation::Answer::Accepted;
use crate::equation::{Algorithm, Baths, Drives, Summary};
use crate::validity::strong::{self, WideLevel};

pub(super) static DESCRIPTOR: Descriptor = Descriptor {
    summary: Summary {
        word: "ehrenfest",
        switch: None,
        algorithm: Algorithm { name: "ehrenfest", version: 1 },
        baths: Baths { white: NEEDS_ENERGIES, continuum: NEEDS_ORBITALS, orbitals: Accepted },
        drives: Drives::Hamiltonian,
        uses_exponentials: false,
        samples_the_band: false,
    },
    options: &[ELECTRONS],
    refinements: &[MORE_ORBITALS],
    metals: Metals::OneBand,
    electrons: Some(Electrons::Level),
    hops: false,
    check: |_, _| Ok(()),
    validity: |observed| strong::warnings(observed, doubt),
    step_cost: |problem| step_cost(problem, 1.0),
    prepare,
};

/// A mean field needs a Γ of at least ħω.
fn doubt(level: &WideLevel) -> Option<String> {
    level.doubt_the_metal().or_else(|| level.doubt_the_width(1.0)).or_else(|| cools_too_far(level))
}

/// It has friction without noise, and so brings the nuclei to rest.
fn cools_too_far(WideLevel { observed, band, .. }: &WideLevel) -> Option<String> {
    let packets = &observed.track.packets;
    let [early, late] = [&packets[..packets.len() / 3], &packets[2 * packets.len() / 3..]]
        .map(|third| largest(third.iter().map(|packet| packet.kinetic)));
    let thermal = band.temperature * observed.problem.model.masses.len() as f64 / 2.0;
    // Any damping has a random force, and may bring the nuclei down to its own kT.
    let of_damping: f64 = observed.problem.damping().iter().map(|own| own.kt() / 2.0).sum();
    let is_held_up = observed.problem.is_damped() && late > 0.9 * of_damping;
    (late < 4.0 * thermal && late < 0.7 * early && !is_held_up).then(|| {
        format!(
            "the kinetic energy falls to {late:.2e}, and its thermal value is {thermal:.2e}; this \
             equation has no random force, so it cools the nuclei too far; use `friction`, \
             `broadened` or `iesh`",
            late = ENERGY.of(late),
            thermal = ENERGY.of(thermal)
        )
    })
}

/// An orbital that is emptier than this is not followed.
const EMPTY: f64 = 1e-12;

struct MeanField {
    metal: FiniteMetal,
    start: Electrons,
}

struct State {
    /// Each column is scaled by the root of its occupation.
    orbitals: Orbitals,
    /// Changing the states leaves these as they are.
    charge_and_bond: [f64; 2],
    zero_of_energy: f64,
}

fn prepare(inputs: Inputs) -> Prepared {
    trajectories(
        inputs,
        MeanField { metal: FiniteMetal::new(inputs.problem)?, start: inputs.electrons },
    )
}

impl State {
    fn energy_at(&self, place: &Place) -> f64 {
        let (states, [charge, bond]) = (&self.orbitals.states, self.charge_and_bond);
        let own: f64 = self
            .orbitals
            .occupations()
            .iter()
            .enumerate()
            .map(|(state, filled)| filled * states.energy(state))
            .sum();
        own + charge * (place.gap - states.corner) + bond * (place.coupling - states.edge)
            - self.zero_of_energy
    }
}

impl Motion for MeanField {
    type Electrons = State;

    const SWARM_SIZE: usize = 1;
    const FEELS_VELOCITY: bool = false;

    fn begin(&self, now: &Now, swarm: &mut Swarm) -> State {
        let (metal, place) = (&self.metal, FiniteMetal::place(now, swarm));
        let states = metal.states_at(&place, &ArrowheadStates::default());
        let occupations = match self.start {
            Electrons::Level => metal.uncoupled_occupations(swarm),
            Electrons::Equilibrium => metal.thermal_occupations(&states),
        };
        let filled: Vec<usize> =
            (0..occupations.len()).filter(|&row| occupations[row] > EMPTY).collect();
        let orbitals = Orbitals::new(states.clone(), filled.len(), |state, electron| {
            occupations[filled[electron]].sqrt()
                * match self.start {
                    Electrons::Level => metal.matrix.component(&states, filled[electron], state),
                    Electrons::Equilibrium => f64::from(state == filled[electron]),
                }
        });
        let mut state =
            State { charge_and_bond: orbitals.charge_and_bond(), orbitals, zero_of_energy: 0.0 };
        swarm.points.charges[0] = state.charge_and_bond[0];
        state.zero_of_energy = state.energy_at(&place) - state.charge_and_bond[0] * place.gap;
        state
    }

    fn kick(&self, now: &Now, swarm: &mut Swarm, state: &mut State, step: Step) {
        let step = step.length;
        let place = FiniteMetal::place(now, swarm);
        let next = self.metal.look_ahead(&mut state.orbitals, &place);
        state.orbitals.turn_to(next);
        state.orbitals.evolve(step / self.metal.model.epsilon);
        let before =
            std::mem::replace(&mut state.charge_and_bond, state.orbitals.charge_and_bond());
        for [charge, bond] in [before, state.charge_and_bond] {
            swarm.push(0, step / 2.0 * place.force(charge, bond));
            swarm.points.charges[0] = charge;
        }
    }

    fn read(&self, now: &Now, swarm: &Swarm, state: &State) -> Reading {
        let place = FiniteMetal::place(now, swarm);
        Reading {
            charges: swarm.points.charges.clone(),
            paces: vec![self.metal.edge.pace(&place, swarm.velocity(0, &self.metal.model.masses))],
            electronic_energies: vec![state.energy_at(&place)],
            ..Reading::default()
        }
    }
}
