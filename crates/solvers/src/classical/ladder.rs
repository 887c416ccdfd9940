//! A broadened level in a metal whose kT or μ changes.
//!
//! Its tables are made for one kT and one μ, and take too long to be made anew in each step. So
//! they are made on a ladder of both, and what they give at one distance of the level from μ is
//! interpolated between four rungs.

use std::collections::{HashMap, VecDeque};
use std::sync::{Arc, Mutex, PoisonError};

use holstein_numerics::largest;
use holstein_physics::{Band, Invalid, Problem};

use super::mean_force::{BroadenedLevel, Friction};
use super::place::Place;

/// This is the spacing of the rungs in `ln kT`. It leaves an error of about 10⁻⁴.
const LOG_SPACING: f64 = 0.25;
/// The rungs of μ are kT apart, unless that takes more than so many.
const MOST_RUNGS_OF_MU: f64 = 32.0;
/// A kT below this share of the highest of the run is taken to be that.
const COLDEST: f64 = 1e-4;

pub(super) struct Ladder {
    /// It is that of t = 0, and of the rung 0.
    band: Band,
    epsilon: f64,
    least_temperature: f64,
    mu_spacing: f64,
    /// A rung is missing if the band is too rough at its μ.
    rungs: Mutex<HashMap<[i32; 2], Option<Arc<BroadenedLevel>>>>,
}

/// The level of one moment.
pub(super) struct Blend {
    /// Each has its weight, and how far its μ is above that of the moment.
    parts: Vec<(f64, f64, Arc<BroadenedLevel>)>,
}

/// The level in a `band`. A pilot and a sweep ask for the same ones again and again, and their
/// tables fill as they are used, so the last few are remembered. No value depends on that.
fn level_in(band: &Band, epsilon: f64) -> Result<Arc<BroadenedLevel>, Invalid> {
    const REMEMBERED: usize = 48;
    static RECENT: Mutex<VecDeque<(String, Arc<BroadenedLevel>)>> = Mutex::new(VecDeque::new());
    let (name, mut recent) =
        (format!("{band:?} {epsilon}"), RECENT.lock().unwrap_or_else(PoisonError::into_inner));
    if let Some((_, level)) = recent.iter().find(|(known, _)| *known == name) {
        return Ok(level.clone());
    }
    let level = Arc::new(BroadenedLevel::new(band, epsilon)?);
    recent.push_front((name, level.clone()));
    recent.truncate(REMEMBERED);
    Ok(level)
}

/// The rungs around a `place` on the ladder, with their weights in a cubic through them.
fn neighbours(place: f64) -> Vec<(i32, f64)> {
    if place == place.round() {
        return vec![(place as i32, 1.0)];
    }
    let rungs = place.floor() as i32 - 1..=place.floor() as i32 + 2;
    let weight = |own: i32| {
        let others = rungs.clone().filter(|&other| other != own);
        others.map(|other| (place - f64::from(other)) / f64::from(own - other)).product()
    };
    rungs.clone().map(|rung| (rung, weight(rung))).collect()
}

impl Ladder {
    /// The `band` is the one metal of a bound `problem`.
    pub fn new(problem: &Problem, band: &Band) -> Result<Self, Invalid> {
        let extremes =
            Vec::from_iter(problem.extreme_moments().into_iter().map(|time| band.filled_at(time)));
        let hottest = largest(extremes.iter().map(|own| own.temperature));
        let least_temperature = COLDEST * hottest;
        let mut band = band.filled_at(0.0);
        band.temperature = band.temperature.max(least_temperature);
        let swing = largest(extremes.iter().map(|own| (own.mu - band.mu).abs()));
        let first = level_in(&band, problem.model.epsilon)?;
        Ok(Self {
            mu_spacing: largest([
                band.temperature.min(swing),
                swing / MOST_RUNGS_OF_MU,
                f64::MIN_POSITIVE,
            ]),
            band,
            epsilon: problem.model.epsilon,
            least_temperature,
            rungs: Mutex::new([([0, 0], Some(first))].into()),
        })
    }

    /// The level in a `band` that has the kT and μ of some moment.
    pub fn at(&self, band: &Band) -> Blend {
        let temperature = band.temperature.max(self.least_temperature);
        let warming = if temperature == self.band.temperature {
            0.0
        } else {
            (temperature / self.band.temperature).ln()
        };
        let mut rungs = self.rungs.lock().unwrap_or_else(PoisonError::into_inner);
        let mut parts = Vec::new();
        for (of_kt, first_weight) in neighbours(warming / LOG_SPACING) {
            for (of_mu, second_weight) in neighbours((band.mu - self.band.mu) / self.mu_spacing) {
                let mut own = self.band.clone();
                own.temperature *= (f64::from(of_kt) * LOG_SPACING).exp();
                own.mu += f64::from(of_mu) * self.mu_spacing;
                let make = || level_in(&own, self.epsilon).ok();
                // Without its rung, the weight spoils the trajectories, which the run then reports.
                let (weight, level) = match rungs.entry([of_kt, of_mu]).or_insert_with(make).clone()
                {
                    Some(level) => (first_weight * second_weight, Some(level)),
                    None => (f64::NAN, rungs[&[0, 0]].clone()),
                };
                parts.extend(level.map(|level| (weight, own.mu - band.mu, level)));
            }
        }
        Blend { parts }
    }
}

impl Blend {
    /// Each part with its weight, and the `place` at the same distance from its own μ.
    fn each(&self, place: &Place) -> impl Iterator<Item = (f64, &BroadenedLevel, Place)> {
        self.parts.iter().map(|(weight, above, level)| {
            (*weight, &**level, Place { gap: place.gap + above, ..*place })
        })
    }

    /// See [`BroadenedLevel::charge_and_bond`].
    #[inline]
    pub fn charge_and_bond(&self, place: &Place) -> [f64; 2] {
        self.each(place).fold([0.0; 2], |[charge, bond], (weight, level, place)| {
            let [own_charge, own_bond] = level.charge_and_bond(&place);
            [charge + weight * own_charge, bond + weight * own_bond]
        })
    }

    /// The charge of a level that is not broadened.
    pub fn sharp_charge(&self, place: &Place) -> f64 {
        self.each(place).map(|(weight, level, place)| weight * level.sharp_charge(place.gap)).sum()
    }

    #[inline]
    pub fn friction(&self, place: &Place) -> Friction {
        self.each(place).fold(Friction::default(), |sum, (weight, level, place)| {
            sum.plus(weight, level.friction(&place))
        })
    }
}
