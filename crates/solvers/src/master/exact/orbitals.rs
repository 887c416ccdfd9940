//! The electrons' side of the exact problem.

use holstein_numerics::{is_constant, largest};
use holstein_physics::Invalid;
use holstein_physics::discrete::{Measure, OpenSystem, Transfer};

pub(super) struct Orbital {
    pub energy: f64,
    /// f and 1 - f.
    pub filled: f64,
    pub empty: f64,
    /// `λ sqrt(w) u_r` for each channel.
    pub couplings: Vec<f64>,
}

/// Two levels and one band of discrete orbitals.
pub(in crate::master) struct DiscreteModel<'a> {
    pub(super) system: &'a OpenSystem,
    pub(super) arrival: Transfer,
    pub(super) orbitals: Vec<Orbital>,
}

impl<'a> DiscreteModel<'a> {
    pub fn of(system: &'a OpenSystem) -> Result<Self, Invalid> {
        let arrival = system.only_arrival().ok_or_else(|| {
            Invalid::new("equation", "`exact` takes two levels and one metal; use `heom`")
        })?;
        let reservoir = &system.reservoirs[arrival.reservoir];
        let spectrum = reservoir.spectrum()?;
        let Measure::Orbitals(nodes) = &spectrum.measure else {
            return Err(Invalid::new("bath.orbitals", "is needed by `exact`"));
        };
        let orbital = |&(energy, weight): &(f64, f64)| {
            let ([filled, empty], amplitudes) =
                (spectrum.band.occupations(energy), spectrum.amplitudes(&[energy]));
            let couplings =
                amplitudes[0].iter().map(|u| reservoir.lambda * weight.sqrt() * u).collect();
            Orbital { energy, filled, empty, couplings }
        };
        Ok(Self { system, arrival, orbitals: nodes.iter().map(orbital).collect() })
    }

    pub fn orbital_count(&self) -> usize {
        self.orbitals.len()
    }

    /// `U1 - U0`, if neither it nor V depends on the position, so that the electrons do not interact.
    pub fn constant_gap(&self) -> Option<f64> {
        let size = |values: &[f64]| largest(values.iter().map(|value| value.abs()));
        let [neutral, charged] =
            self.system.molecule.sectors.two_levels().each_ref().map(|level| &level.potential);
        let gaps: Vec<f64> = charged.iter().zip(neutral).map(|(u1, u0)| u1 - u0).collect();
        let is_uniform = self.system.profiles(self.arrival).iter().all(|v| is_constant(v, size(v)));
        (is_uniform && is_constant(&gaps, size(charged))).then(|| gaps[gaps.len() / 2])
    }
}
