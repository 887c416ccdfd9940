//! The classical master equation, by surface hopping. Nuclei move on `U_k`, and hop from level 0 to
//! level 1 at the rate `Γ(x) f(U1 - U0)/ε`, and back at `Γ(x) (1 - f)/ε`. See Dou, Nitzan and
//! Subotnik, J. Chem. Phys. 142, 084110 (2015), doi:10.1063/1.4908034.

use holstein_physics::discrete::{Direction, PerLevel, ReservoirId};
use holstein_physics::{Bath, Model};

use crate::Cost;
use crate::classical::descriptor::{Chance, Descriptor, Inputs, Metals, NEEDS_CONTINUUM, Prepared};
use crate::classical::hops::Hops;
use crate::classical::motion::{Motion, Reading};
use crate::classical::place::Vector;
use crate::classical::rates::Rates;
use crate::classical::runner::trajectories;
use crate::classical::swarm::Swarm;
use crate::diagnostics::Monitor;
use crate::equation::Answer::Accepted;
use crate::equation::{Algorithm, Baths, Summary};
use crate::measuring::coupling_ratio;

pub(super) static DESCRIPTOR: Descriptor = Descriptor {
    summary: Summary {
        word: "cme",
        switch: None,
        algorithm: Algorithm { name: "classical", version: 1 },
        baths: Baths { white: Accepted, continuum: Accepted, orbitals: NEEDS_CONTINUUM },
        uses_exponentials: false,
        samples_the_band: false,
    },
    metals: Metals::Any,
    electrons: None,
    can_decohere: false,
    hops: true,
    step_cost: |_| Cost { bytes: 0.0, seconds: 1.5e-7 },
    prepare,
};

struct Hopping {
    model: Model,
    rates: Rates,
    chance: Chance,
    end: f64,
}

fn prepare(inputs: Inputs) -> Prepared {
    let Inputs { problem, chance, .. } = inputs;
    trajectories(
        inputs,
        Hopping {
            model: problem.model.clone(),
            rates: Rates::new(problem),
            chance,
            end: problem.times.end(),
        },
    )
}

impl Motion for Hopping {
    type Electrons = Hops;

    const SWARM_SIZE: usize = 1 << 14;

    fn begin(&self, swarm: &mut Swarm) -> Hops {
        Hops::new(swarm, self.chance)
    }

    /// Half a kick on the level before the hop, and half on the level after it.
    fn kick(&self, swarm: &mut Swarm, hops: &mut Hops, step: f64) {
        let (model, columns) = (&self.model, swarm.points.columns());
        let slopes: Vec<PerLevel<Vec<f64>>> = (0..columns.len())
            .map(|axis| model.potentials.each_ref().map(|u| u.slopes(&columns, axis)))
            .collect();
        let local = self.rates.at(model, &columns);
        for n in 0..swarm.len() {
            if !swarm.moves(n) {
                continue;
            }
            let rates = &local.rates(n);
            let [before, after] = hops.take(n, rates, step, &mut swarm.streams[n]);
            swarm.points.charges[n] = after.0 as f64;
            // An undefined rate must spoil the trajectory, and not silently stop its hops.
            let time = if rates.sum().is_finite() { -0.5 * step } else { f64::NAN };
            swarm.push(
                n,
                Vector::from_fn(slopes.len(), |axis| {
                    time * (slopes[axis][before.0][n] + slopes[axis][after.0][n])
                }),
            );
        }
    }

    fn read(&self, swarm: &Swarm, hops: &Hops) -> Reading {
        let (local, epsilon) =
            (self.rates.at(&self.model, &swarm.points.columns()), self.model.epsilon);
        let ratio = |n: usize, metal: ReservoirId| {
            let Bath::Band(band) = &self.rates.metals[metal].bath else { return 0.0 };
            coupling_ratio(
                band,
                epsilon * local.by_metal[metal][n].sum(),
                local.gaps[n],
                epsilon / self.end,
            )
        };
        let ratios =
            (0..swarm.len()).map(|n| self.rates.metals.ids().map(|metal| ratio(n, metal)).sum());
        let outward = || hops.levels.iter().map(|&level| Direction::out_of(level));
        Reading {
            charges: swarm.points.charges.clone(),
            paces: (0..swarm.len()).map(|n| local.rates(n).sum()).collect(),
            currents: local.by_metal.map(|rates| {
                outward().zip(rates).map(|(way, rates)| way.sign() * rates[way]).collect()
            }),
            monitors: vec![(Monitor::Coupling, ratios.collect())],
            ..Reading::default()
        }
    }
}
