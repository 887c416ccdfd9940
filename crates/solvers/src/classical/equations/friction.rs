//! Electronic friction, of Head-Gordon and Tully, J. Chem. Phys. 103, 10137 (1995):
//! `m dv = -∇Ω dt - Λ v dt + sqrt(2 kT Λ) dW`.
//!
//! Friction and noise are integrated exactly, between two halves of the force's kick.

use holstein_physics::discrete::Step;

use crate::Cost;
use crate::classical::descriptor::{
    Chance, Descriptor, Electrons, Inputs, Metals, NEEDS_CONTINUUM, NEEDS_ENERGIES, Prepared,
    check_one_band,
};
use crate::classical::ladder::Ladder;
use crate::classical::mean_force::Friction;
use crate::classical::motion::{Motion, Reading};
use crate::classical::now::Now;
use crate::classical::place::{FermiEdge, Place};
use crate::classical::runner::trajectories;
use crate::classical::swarm::Swarm;
use crate::diagnostics::Monitor;
use crate::equation::Answer::Accepted;
use crate::equation::{Algorithm, Baths, Drives, Summary};
use crate::validity::strong::{self, WideLevel};

pub(super) static DESCRIPTOR: Descriptor = Descriptor {
    summary: Summary {
        word: "friction",
        switch: None,
        algorithm: Algorithm { name: "friction", version: 1 },
        baths: Baths { white: NEEDS_ENERGIES, continuum: Accepted, orbitals: NEEDS_CONTINUUM },
        drives: Drives::FillingToo,
        uses_exponentials: false,
        samples_the_band: false,
    },
    options: &[],
    refinements: &[],
    metals: Metals::OneBand,
    electrons: None,
    hops: false,
    check: |_, _| Ok(()),
    validity: |observed| strong::warnings(observed, doubt),
    step_cost: |_| Cost { bytes: 1e6, seconds: 6e-7 },
    prepare,
};

/// The electron must follow the nuclei, which takes a Γ of 3 ħω. The monitor `Lag` watches how
/// fast the level itself moves.
fn doubt(level: &WideLevel) -> Option<String> {
    level.doubt_the_metal().or_else(|| level.doubt_the_width(3.0))
}

struct Langevin {
    ladder: Ladder,
    /// The noise of a step is the sum of so many draws.
    draws: usize,
}

fn prepare(inputs: Inputs) -> Prepared {
    let ladder = Ladder::new(inputs.problem, check_one_band(inputs.problem, "friction")?)?;
    let draws = if let Chance::Shared(draws) = inputs.chance { draws } else { 1 };
    trajectories(Inputs { electrons: Electrons::Equilibrium, ..inputs }, Langevin { ladder, draws })
}

impl Langevin {
    /// Lets the friction `Λ = a aᵀ + b bᵀ` and its noise act on trajectory `n`.
    fn rub(&self, now: &Now, swarm: &mut Swarm, n: usize, friction: Friction, step: f64) {
        let Friction { parts: [a, b], drifts, .. } = friction;
        let (masses, stream) = (&now.model.masses, &mut swarm.streams[n]);
        let noises = (0..self.draws).fold([0.0; 2], |sums, _| {
            sums.map(|sum| sum + stream.normal() / (self.draws as f64).sqrt())
        });
        // Turning the pair leaves Λ as it is. Once they are orthogonal, each damps one direction
        // alone.
        let (mixed, excess) =
            (2.0 * a.dot_over(b, masses), a.dot_over(a, masses) - b.dot_over(b, masses));
        let (sin, cos) =
            if mixed == 0.0 { (0.0, 1.0) } else { ((mixed / excess).atan() / 2.0).sin_cos() };
        for [of_a, of_b] in [[cos, sin], [-sin, cos]] {
            let (part, noise) = (of_a * a + of_b * b, of_a * noises[0] + of_b * noises[1]);
            let rate = part.dot_over(part, masses);
            if rate != 0.0 {
                let drift = of_a * drifts[0] + of_b * drifts[1];
                let (lost, speed) =
                    (-(-rate * step).exp_m1(), part.dot(swarm.velocity(n, masses)) + drift);
                let gained = (now.band().temperature * rate * lost * (2.0 - lost)).sqrt() * noise;
                swarm.push(n, (gained - lost * speed) / rate * part);
            }
        }
    }
}

impl Motion for Langevin {
    type Electrons = ();

    const SWARM_SIZE: usize = 1 << 10;
    const FEELS_VELOCITY: bool = true;

    fn begin(&self, now: &Now, swarm: &mut Swarm) {
        swarm.points.charges = self.read(now, swarm, &()).charges;
    }

    fn kick(&self, now: &Now, swarm: &mut Swarm, (): &mut (), step: Step) {
        let (step, level) = (step.length, self.ladder.at(now.band()));
        for (n, place) in
            Place::with_rates(now, now.instant(), &swarm.points.columns()).iter().enumerate()
        {
            if swarm.moves(n) {
                let [charge, bond] = level.charge_and_bond(place);
                swarm.points.charges[n] = charge;
                let half = step / 2.0 * place.force(charge, bond);
                swarm.push(n, half);
                self.rub(now, swarm, n, level.friction(place), step);
                swarm.push(n, half);
            }
        }
    }

    fn read(&self, now: &Now, swarm: &Swarm, (): &()) -> Reading {
        let places = Place::with_rates(now, now.instant(), &swarm.points.columns());
        let (level, edge) = (self.ladder.at(now.band()), FermiEdge::new(now.band()));
        let moving = || {
            places
                .iter()
                .enumerate()
                .map(|(n, place)| (place, swarm.velocity(n, &now.model.masses)))
        };
        let lags =
            moving().map(|(place, velocity)| level.friction(place).lag(velocity).abs().min(1.0));
        Reading {
            charges: places.iter().map(|place| level.charge_and_bond(place)[0]).collect(),
            paces: moving().map(|(place, velocity)| edge.pace(place, velocity)).collect(),
            monitors: vec![(Monitor::Lag, lags.collect())],
            ..Reading::default()
        }
    }
}
