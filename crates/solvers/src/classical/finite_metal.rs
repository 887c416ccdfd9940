//! The molecule's level and the metal's orbitals as one matrix H(x), and electrons that move in it.
//!
//! Their amplitudes are kept between the eigenstates of H. For the whole of a step, H is that of
//! its middle.

use holstein_numerics::{Arrowhead, ArrowheadStates, Matrix, SplitMatrix, dot, largest};
use holstein_physics::discrete::{Channels, Measure, Spectrum};
use holstein_physics::{Band, Invalid, Model, Problem};
use num_complex::Complex64;

use super::Classical;
use super::descriptor::Electrons;
use super::descriptor::check_one_band;
use super::now::Now;
use super::place::{FermiEdge, Place};
use super::swarm::Swarm;
use crate::Cost;
use crate::options::{EquationOption, OptionValue};
use crate::refinement::{Check, Refinement};
use holstein_physics::Bath;

const STARTS: [(&str, Electrons); 2] =
    [("level", Electrons::Level), ("equilibrium", Electrons::Equilibrium)];

pub(super) const ELECTRONS: EquationOption<Classical> = EquationOption {
    key: "electrons",
    doc: "How the electrons start. It is `level` for `ehrenfest` and `equilibrium` for `iesh`, \
          unless it is given.",
    value: OptionValue::Word {
        words: || STARTS.map(|(word, _)| word).to_vec(),
        get: |classical| {
            STARTS.iter().position(|&(_, start)| Some(start) == classical.start_of_electrons())
        },
        set: |classical, index| classical.electrons = Some(STARTS[index].1),
    },
};

/// For a quantum solver, the orbitals are the model itself. Here they stand for a metal.
pub(super) const MORE_ORBITALS: Refinement<Classical> = Refinement {
    check: Check {
        setting: "bath.orbitals.count",
        name: "half as many orbitals again",
        advice: "raise `bath.orbitals.count`",
    },
    apply: |_, problem| {
        let Bath::Band(band) = &mut problem.bath else { return None };
        band.orbitals.as_mut().map(|orbitals| orbitals.count += 2 * orbitals.count.div_ceil(4))
    },
};

pub(super) struct FiniteMetal {
    pub model: Model,
    pub band: Band,
    pub matrix: Arrowhead,
    pub edge: FermiEdge,
}

/// One trajectory's electrons.
pub(super) struct Orbitals {
    pub states: ArrowheadStates,
    /// A column for each electron.
    pub amplitudes: SplitMatrix,
    /// They lead from the `states` to those that come next.
    pub overlaps: Matrix,
    scratch: SplitMatrix,
}

/// Gives the cost of one step for each axis, if it takes so many `products` of the overlaps with
/// the amplitudes.
pub(super) fn step_cost(problem: &Problem, products: f64) -> Cost {
    let size = problem
        .bands()
        .find_map(|band| band.orbitals)
        .map_or(1.0, |orbitals| orbitals.count as f64);
    let seconds = products * 6e-11 * size.powi(3) + 4e-9 * size.powi(2) + 1e-5;
    Cost { bytes: 48.0 * size * size, seconds: seconds / problem.model.masses.len() as f64 }
}

impl FiniteMetal {
    pub fn new(problem: &Problem) -> Result<Self, Invalid> {
        let band = check_one_band(problem, "this equation")?;
        let spectrum =
            Spectrum::new(band, problem.model.epsilon, Channels::factorised(Vec::new()))?;
        let Measure::Orbitals(orbitals) = &spectrum.measure else {
            unreachable!("a continuum has been refused")
        };
        let energies: Vec<f64> = orbitals.iter().map(|orbital| orbital.0).collect();
        let weights: Vec<f64> = band
            .densities(&energies)
            .iter()
            .zip(orbitals)
            .map(|(density, orbital)| (density * orbital.1).sqrt())
            .collect();
        // An orbital in a gap of the band takes no part.
        let least = 1e-8 * largest(weights.iter().copied());
        let (energies, weights): (Vec<f64>, _) =
            energies.into_iter().zip(weights).filter(|(_, weight)| *weight > least).unzip();
        Invalid::unless(!energies.is_empty(), "bath.orbitals", || {
            "the density of states is 0 at every orbital; use more of them".into()
        })?;
        Ok(Self {
            model: problem.model.clone(),
            band: band.clone(),
            matrix: Arrowhead::new(energies, weights),
            edge: FermiEdge::new(band),
        })
    }

    /// The swarm must have one trajectory.
    pub fn place(now: &Now, swarm: &Swarm) -> Place {
        Place::of_each(now, &swarm.points.columns()).remove(0)
    }

    pub fn states_at(&self, place: &Place, nearby: &ArrowheadStates) -> ArrowheadStates {
        self.matrix.states(place.gap, place.coupling, nearby)
    }

    /// The occupations of the molecule and of each orbital, while they are not yet coupled.
    pub fn uncoupled_occupations(&self, swarm: &Swarm) -> Vec<f64> {
        let thermal = self.matrix.poles().iter().map(|&energy| self.band.occupations(energy)[0]);
        [swarm.first_level.0 as f64].into_iter().chain(thermal).collect()
    }

    pub fn thermal_occupations(&self, states: &ArrowheadStates) -> Vec<f64> {
        (0..self.matrix.size())
            .map(|state| self.band.occupations(states.energy(state))[0])
            .collect()
    }

    /// The states at the next place. The `orbitals` get the overlaps with them.
    pub fn look_ahead(&self, orbitals: &mut Orbitals, place: &Place) -> ArrowheadStates {
        let next = self.states_at(place, &orbitals.states);
        self.matrix.overlaps(&next, &orbitals.states, &mut orbitals.overlaps);
        next
    }
}

impl Orbitals {
    /// `amplitude` is given the state and the electron.
    pub fn new(
        states: ArrowheadStates,
        electrons: usize,
        amplitude: impl Fn(usize, usize) -> f64,
    ) -> Self {
        let size = states.heads.len();
        let amplitudes = SplitMatrix::from_fn(size, electrons, |state, electron| {
            amplitude(state, electron).into()
        });
        Self {
            states,
            scratch: amplitudes.clone(),
            amplitudes,
            overlaps: Matrix::from_fn(size, size, |_, _| 0.0),
        }
    }

    /// Writes the same electrons between the states that were looked ahead to.
    pub fn turn_to(&mut self, next: ArrowheadStates) {
        self.scratch.clear();
        self.scratch.add_real_product(1.0, &self.overlaps, &self.amplitudes);
        std::mem::swap(&mut self.scratch, &mut self.amplitudes);
        self.states = next;
    }

    /// It is given the time over ε.
    pub fn evolve(&mut self, scaled_time: f64) {
        let phases: Vec<_> = (0..self.states.heads.len())
            .map(|state| Complex64::cis(-self.states.energy(state) * scaled_time))
            .collect();
        self.amplitudes
            .rotate(&SplitMatrix::from_fn(phases.len(), 1, |state, _| phases[state]), None);
    }

    /// The occupation of each state.
    pub fn occupations(&self) -> Vec<f64> {
        let mut occupations = vec![0.0; self.states.heads.len()];
        for column in self
            .amplitudes
            .planes()
            .into_iter()
            .flat_map(|plane| plane.chunks_exact(self.states.heads.len()))
        {
            occupations.iter_mut().zip(column).for_each(|(sum, part)| *sum += part * part);
        }
        occupations
    }

    /// The derivatives of the electrons' mean energy with respect to h and to `λV`.
    pub fn charge_and_bond(&self) -> [f64; 2] {
        let ArrowheadStates { heads, tails, .. } = &self.states;
        let columns =
            self.amplitudes.planes().into_iter().flat_map(|plane| plane.chunks_exact(heads.len()));
        columns.fold([0.0; 2], |[charge, bond], column| {
            let (on_molecule, on_metal) = (dot(heads, column), dot(tails, column));
            [charge + on_molecule * on_molecule, bond + 2.0 * on_molecule * on_metal]
        })
    }
}
