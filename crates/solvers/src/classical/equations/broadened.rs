//! The broadened classical master equation, of Dou and Subotnik, J. Chem. Phys. 144, 024116 (2016).
//!
//! It has the hops of `cme`, on the surfaces `U_k + Ω - Ω₀`, where Ω₀ is the free energy of a sharp level. The charge
//! is `k + n - f`.

use holstein_physics::Model;

use crate::Cost;
use crate::classical::descriptor::{
    Chance, Descriptor, Inputs, Metals, NEEDS_CONTINUUM, NEEDS_ENERGIES, Prepared, check_one_band,
};
use crate::classical::hops::Hops;
use crate::classical::mean_force::BroadenedLevel;
use crate::classical::motion::{Motion, Reading};
use crate::classical::place::{FermiEdge, Place};
use crate::classical::rates::Rates;
use crate::classical::runner::trajectories;
use crate::classical::swarm::Swarm;
use crate::equation::Answer::Accepted;
use crate::equation::{Algorithm, Baths, Summary};

pub(super) static DESCRIPTOR: Descriptor = Descriptor {
    summary: Summary {
        word: "broadened",
        switch: None,
        algorithm: Algorithm { name: "broadened", version: 1 },
        baths: Baths { white: NEEDS_ENERGIES, continuum: Accepted, orbitals: NEEDS_CONTINUUM },
        uses_exponentials: false,
        samples_the_band: false,
    },
    metals: Metals::OneBand,
    electrons: None,
    can_decohere: false,
    hops: true,
    step_cost: |_| Cost { bytes: 1e6, seconds: 4e-7 },
    prepare,
};

struct Broadened {
    model: Model,
    level: BroadenedLevel,
    edge: FermiEdge,
    rates: Rates,
    chance: Chance,
}

fn prepare(inputs: Inputs) -> Prepared {
    let Inputs { problem, chance, .. } = inputs;
    let (band, model) = (check_one_band(problem, "broadened")?, problem.model.clone());
    let level = BroadenedLevel::new(band, model.epsilon)?;
    trajectories(
        inputs,
        Broadened { model, level, edge: FermiEdge::new(band), rates: Rates::new(problem), chance },
    )
}

impl Broadened {
    /// What the width adds to the charge, and to the derivative with respect to `λV`.
    fn corrections(&self, place: &Place) -> [f64; 2] {
        let [charge, bond] = self.level.charge_and_bond(place);
        [charge - self.level.sharp_charge(place.gap), bond]
    }
}

impl Motion for Broadened {
    type Electrons = Hops;

    const SWARM_SIZE: usize = 1 << 10;

    fn begin(&self, swarm: &mut Swarm) -> Hops {
        Hops::new(swarm, self.chance)
    }

    fn kick(&self, swarm: &mut Swarm, hops: &mut Hops, step: f64) {
        let columns = swarm.points.columns();
        let (places, local) =
            (Place::of_each(&self.model, &columns), self.rates.at(&self.model, &columns));
        for (n, place) in places.iter().enumerate() {
            if swarm.moves(n) {
                let [before, after] = hops
                    .take(n, &local.rates(n), step, &mut swarm.streams[n])
                    .map(|level| level.0 as f64);
                let [extra, bond] = self.corrections(place);
                swarm.points.charges[n] = after + extra;
                swarm.push(n, step * place.force((before + after) / 2.0 + extra, bond));
            }
        }
    }

    fn read(&self, swarm: &Swarm, hops: &Hops) -> Reading {
        let columns = swarm.points.columns();
        let (places, local) =
            (Place::of_each(&self.model, &columns), self.rates.at(&self.model, &columns));
        let pace = |(n, place)| {
            self.edge.pace(place, swarm.velocity(n, &self.model.masses)).max(local.rates(n).sum())
        };
        Reading {
            charges: places
                .iter()
                .zip(&hops.levels)
                .map(|(place, level)| level.0 as f64 + self.corrections(place)[0])
                .collect(),
            paces: places.iter().enumerate().map(pace).collect(),
            ..Reading::default()
        }
    }
}
