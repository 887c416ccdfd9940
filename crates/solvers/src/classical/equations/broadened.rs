//! The broadened classical master equation, of Dou and Subotnik, J. Chem. Phys. 144, 024116 (2016).
//!
//! It has the hops of `cme`, on the surfaces `U_k + Ω - Ω₀`, where Ω₀ is the free energy of a sharp
//! level. The charge is `k + n - f`.
//!
//! Only the hops damp the nuclei. With `h = U1 - U0` and their total rate κ, they act on slow
//! nuclei as the friction `f (1 - f) ∇h ∇hᵀ/(kT κ)`. A pilot compares the energy that this takes
//! with what the level's true friction would.

use holstein_numerics::largest;
use holstein_physics::Band;
use holstein_physics::discrete::Step;
use holstein_physics::units::ENERGY;

use crate::Cost;
use crate::classical::descriptor::{
    Chance, Descriptor, Inputs, Metals, NEEDS_CONTINUUM, NEEDS_ENERGIES, Prepared, check_one_band,
};
use crate::classical::hops::Hops;
use crate::classical::ladder::{Blend, Ladder};
use crate::classical::motion::{Motion, Reading};
use crate::classical::now::Now;
use crate::classical::place::{FermiEdge, Place, Vector};
use crate::classical::rates::Local;
use crate::classical::runner::trajectories;
use crate::classical::swarm::Swarm;
use crate::diagnostics::Monitor;
use crate::equation::Answer::Accepted;
use crate::equation::{Algorithm, Baths, Drives, Summary};
use crate::validity::strong::{self, WideLevel};

pub(super) static DESCRIPTOR: Descriptor = Descriptor {
    summary: Summary {
        word: "broadened",
        switch: None,
        algorithm: Algorithm { name: "broadened", version: 1 },
        baths: Baths { white: NEEDS_ENERGIES, continuum: Accepted, orbitals: NEEDS_CONTINUUM },
        drives: Drives::FillingToo,
        uses_exponentials: false,
        samples_the_band: false,
    },
    options: &[],
    refinements: &[],
    metals: Metals::OneBand,
    electrons: None,
    hops: true,
    check: |_, _| Ok(()),
    validity: |observed| strong::warnings(observed, doubt),
    step_cost: |_| Cost { bytes: 1e6, seconds: 4e-7 },
    prepare,
};

fn doubt(level: &WideLevel) -> Option<String> {
    level
        .doubt_the_metal()
        .or_else(|| hops_miss_the_band(level))
        .or_else(|| hops_damp_wrongly(level))
}

/// The hops have the band's density at the level itself, which must stand for that across its
/// width.
fn hops_miss_the_band(&WideLevel { band, width, .. }: &WideLevel) -> Option<String> {
    let densities = band.densities(&[-0.5, 0.0, 0.5].map(|side| band.mu + side * width));
    let least = densities.iter().copied().fold(f64::INFINITY, f64::min);
    (least <= 0.5 * largest(densities)).then(|| {
        format!(
            "the density of states changes by over a factor of 2 within the level width Γ = \
             {width:.2e} around μ, so the rates of the golden rule do not hold; use `iesh`",
            width = ENERGY.of(width)
        )
    })
}

/// A level that stays many kT from μ never hops, and still has friction through its tail. One that
/// stays at μ hops too often.
fn hops_damp_wrongly(WideLevel { observed, .. }: &WideLevel) -> Option<String> {
    let [friction, hops] =
        [Monitor::LossToFriction, Monitor::LossToHops].map(|loss| observed.seen.peak(loss));
    // What is wrong lasts only until the damping has made up for it.
    let rates = observed.problem.damping().iter().map(|own| own.constant_rate().unwrap_or(0.0));
    let has_all_axes = observed.problem.damping().len() == observed.problem.model.masses.len();
    let slowest = rates.reduce(f64::min).filter(|_| has_all_axes).unwrap_or(0.0);
    let renewals = 1.0 + slowest * observed.problem.times.duration();
    let allowed = 3.0 * observed.accuracy * observed.track.largest_kinetic_energy() * renewals;
    ((friction - hops).abs() > allowed && friction.max(hops) > 2.0 * friction.min(hops)).then(
        || {
            format!(
                "only the hops damp the nuclei, and in this run they take an energy of about \
                 {hops:.1e} where the level's friction would take {friction:.1e}, so the nuclei \
                 relax at a wrong rate; use `friction`, or `iesh`",
                hops = ENERGY.of(hops),
                friction = ENERGY.of(friction)
            )
        },
    )
}

struct Broadened {
    ladder: Ladder,
    chance: Chance,
}

struct Electrons {
    hops: Hops,
    /// For each trajectory of a pilot, it holds the energy that the true friction and that of the
    /// hops have taken.
    losses: Vec<[f64; 2]>,
}

fn prepare(inputs: Inputs) -> Prepared {
    let Inputs { problem, chance, .. } = inputs;
    let ladder = Ladder::new(problem, check_one_band(problem, "broadened")?)?;
    trajectories(inputs, Broadened { ladder, chance })
}

/// The level and its metal at one moment.
struct Metal<'a> {
    band: &'a Band,
    level: Blend,
    edge: FermiEdge,
}

impl Broadened {
    fn metal<'a>(&self, now: &'a Now) -> Metal<'a> {
        let band = now.band();
        Metal { band, level: self.ladder.at(band), edge: FermiEdge::new(band) }
    }
}

impl Metal<'_> {
    /// What the width adds to the charge, and to the derivative with respect to `λV`.
    fn corrections(&self, place: &Place) -> [f64; 2] {
        let [charge, bond] = self.level.charge_and_bond(place);
        [charge - self.level.sharp_charge(place), bond]
    }

    /// The power that the true friction takes, and that of hops at this total `rate`.
    fn powers(&self, place: &Place, velocity: Vector, rate: f64) -> [f64; 2] {
        let parts = self.level.friction(place).parts;
        let of_friction: f64 = parts.iter().map(|part| part.dot(velocity).powi(2)).sum();
        let ([filled, empty], kt) = (self.band.occupations(place.gap), self.band.temperature);
        let variance = filled * empty * place.gap_slope.dot(velocity).powi(2);
        let of_hops = if variance * rate > 0.0 { variance / (kt * rate) } else { 0.0 };
        // Where Γ is below kT the hops are right, and both frictions diverge.
        let width = self.edge.width(place);
        let share = if width > 0.0 { 1.0 / (1.0 + (kt / width).powi(2)) } else { 0.0 };
        [share * of_friction, share * of_hops]
    }
}

impl Motion for Broadened {
    type Electrons = Electrons;

    const SWARM_SIZE: usize = 1 << 10;
    const FEELS_VELOCITY: bool = false;

    fn begin(&self, _: &Now, swarm: &mut Swarm) -> Electrons {
        let watched = if self.chance == Chance::Cheapest { 0 } else { swarm.len() };
        Electrons { hops: Hops::new(swarm, self.chance), losses: vec![[0.0; 2]; watched] }
    }

    fn kick(
        &self,
        now: &Now,
        swarm: &mut Swarm,
        Electrons { hops, losses }: &mut Electrons,
        step: Step,
    ) {
        let step = step.length;
        let (metal, columns) = (self.metal(now), swarm.points.columns());
        let (places, local) = (Place::of_each(now, &columns), Local::new(now, &columns));
        for (n, place) in places.iter().enumerate() {
            if swarm.moves(n) {
                let [before, after] = hops
                    .take(n, &local.rates(n), step, &mut swarm.streams[n])
                    .map(|level| level.0 as f64);
                if let Some([to_friction, to_hops]) = losses.get_mut(n) {
                    let velocity = swarm.velocity(n, &now.model.masses);
                    let [of_friction, of_hops] =
                        metal.powers(place, velocity, local.rates(n).sum());
                    *to_friction += step * of_friction;
                    *to_hops += step * of_hops;
                }
                let [extra, bond] = metal.corrections(place);
                swarm.points.charges[n] = after + extra;
                swarm.push(n, step * place.force((before + after) / 2.0 + extra, bond));
            }
        }
    }

    fn read(&self, now: &Now, swarm: &Swarm, Electrons { hops, losses }: &Electrons) -> Reading {
        let (metal, columns) = (self.metal(now), swarm.points.columns());
        let (places, local) = (Place::of_each(now, &columns), Local::new(now, &columns));
        let pace = |(n, place)| {
            metal.edge.pace(place, swarm.velocity(n, &now.model.masses)).max(local.rates(n).sum())
        };
        let monitors = [Monitor::LossToFriction, Monitor::LossToHops].into_iter().enumerate();
        let monitors = monitors
            .filter(|_| !losses.is_empty())
            .map(|(k, monitor)| (monitor, losses.iter().map(|loss| loss[k]).collect()));
        Reading {
            monitors: monitors.collect(),
            charges: places
                .iter()
                .zip(&hops.levels)
                .map(|(place, level)| level.0 as f64 + metal.corrections(place)[0])
                .collect(),
            paces: places.iter().enumerate().map(pace).collect(),
            ..Reading::default()
        }
    }
}
