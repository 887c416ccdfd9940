//! The slopes of a steady state by a param, from central differences.
//!
//! Every solve keeps the number of states and the nodes of the fit of the one in the middle, so
//! their errors change smoothly and do not swamp the difference.

use holstein_numerics::largest;
use holstein_physics::Band;
use holstein_physics::units::UNKNOWN;
use holstein_physics::{Observable, Problem, Quantity};

use super::companions::Companions;
use super::estimate::{Source, Value};
use super::scales::{Span, scales};
use super::tolerances::{Approximations, tightened};
use super::variation::Variation;
use crate::control::Interruptible;
use crate::setup::Setup;
use crate::validity::with_spreads;
use crate::{Error, Master, Warning, WarningCode};

/// A slope near 0 is judged against this share of the one that would change the observable by its
/// own size.
const SMALLEST_SLOPE: f64 = 1e-2;

/// There is a number for each observable.
pub struct Slopes {
    pub values: Vec<f64>,
    /// They are NaN if they were not estimated.
    pub errors: Vec<f64>,
    pub warnings: Vec<Warning>,
}

/// One cause of error, with its size in each slope.
struct Part {
    /// There is none for the step in the param.
    source: Option<Source>,
    sizes: Vec<f64>,
}

struct Differences<'a> {
    middle: &'a Companions<'a>,
    step: f64,
    /// Whether the param brings the leads out of equilibrium.
    drives_a_current: bool,
    /// They are at the [`Variation::OFFSETS`].
    setups: Vec<Setup>,
}

impl Companions<'_> {
    /// The slopes of the solve that gave these `means`.
    pub fn slopes(
        &self,
        variation: &Variation,
        means: &[f64],
        accuracy: Option<f64>,
    ) -> Result<Slopes, Error> {
        let set_up = |problem: &Problem| self.setup.varied(&with_spreads(&problem.bound()?));
        let setups = variation.problems.iter().map(set_up).collect::<Result<_, _>>()?;
        let differences = Differences {
            middle: self,
            step: variation.step,
            drives_a_current: variation.biased_beside(&self.problem).is_some(),
            setups,
        };
        let [above, below, far_above, far_below] =
            [0, 1, 2, 3].map(|place| differences.solve(place, self.master));
        let (above, below, far_above, far_below) = (above?, below?, far_above?, far_below?);
        let (near, far) = (
            quotients(&above, &below, 2.0 * variation.step),
            quotients(&far_above, &far_below, 4.0 * variation.step),
        );
        // Richardson's extrapolation takes out the error of second order.
        let corrections =
            Vec::from_iter(near.iter().zip(&far).map(|(near, far)| (near - far) / 3.0));
        let value = |n: usize| if means[n].is_nan() { f64::NAN } else { near[n] + corrections[n] };
        let values = Vec::from_iter((0..means.len()).map(value));
        let Some(accuracy) = accuracy else {
            return Ok(Slopes {
                errors: vec![f64::NAN; values.len()],
                values,
                warnings: Vec::new(),
            });
        };

        let allowed = differences.allowed(means, &values, accuracy);
        // The fourth difference shows a peak or a kink that lies between the nearest two.
        let of_step = |n: usize| {
            let fourth = far_above[n] + far_below[n] - 4.0 * (above[n] + below[n]) + 6.0 * means[n];
            corrections[n].abs() + fourth.abs() / (6.0 * variation.step)
        };
        let mut parts = vec![Part { source: None, sizes: (0..means.len()).map(of_step).collect() }];
        parts.extend(differences.of_tolerances(&near)?);
        parts.extend(differences.of_depth(&near, &allowed)?);
        let errors = Vec::from_iter(
            (0..values.len()).map(|n| parts.iter().map(|part| part.sizes[n]).sum::<f64>()),
        );
        let mut warnings = Vec::from_iter(differences.warning(&parts, &errors, &allowed));
        warnings.extend(self.doubt_the_response(variation, accuracy)?);
        Ok(Slopes { values, errors, warnings })
    }

    /// Without a bias there is no current to test the equation on, so a small bias is tested.
    fn doubt_the_response(
        &self,
        variation: &Variation,
        accuracy: f64,
    ) -> Result<Vec<Warning>, Error> {
        let Some(biased) = variation.biased_beside(&self.problem) else { return Ok(Vec::new()) };
        let control = Interruptible(self.control);
        let companions = Companions::new(biased, &self.master, &control)?;
        let values = companions.solve()?.values;
        let value = |_, column: usize| Value { mean: values[0][column], stderr: f64::NAN };
        let all = companions.estimate(&values, accuracy)?.warnings(biased, accuracy, value);
        let of_equation = all.into_iter().filter(|own| !own.is(WarningCode::Inaccurate));
        let step = UNKNOWN.of(variation.step);
        Ok(of_equation
            .map(|own| Warning {
                message: format!(
                    "with the param of `derivative` raised by {step:.1e}, {}",
                    own.message
                ),
                ..own
            })
            .collect())
    }
}

fn quotients(above: &[f64], below: &[f64], distance: f64) -> Vec<f64> {
    above.iter().zip(below).map(|(a, b)| (a - b) / distance).collect()
}

impl Differences<'_> {
    /// The observables at one `place` among the offsets.
    fn solve(&self, place: usize, master: Master) -> Result<Vec<f64>, Error> {
        let name = format!("{master:?} at {} steps", Variation::OFFSETS[place]);
        let solution = self.middle.part(&name, &master, &self.setups[place])?;
        Ok(solution.values[0][..self.middle.problem.observables.len()].to_vec())
    }

    /// The slopes between one step above and one below.
    fn slopes(&self, master: Master) -> Result<Vec<f64>, Error> {
        Ok(quotients(&self.solve(0, master)?, &self.solve(1, master)?, 2.0 * self.step))
    }

    /// How the slopes of another `master` differ from a `reference`. There is none if it is
    /// refused.
    fn change(
        &self,
        master: Master,
        reference: &[f64],
        source: Source,
    ) -> Result<Option<Part>, Error> {
        let slopes = self.middle.need_of(&master).unless_refused(self.slopes(master))?;
        let sizes =
            |slopes: Vec<f64>| slopes.iter().zip(reference).map(|(a, b)| (a - b).abs()).collect();
        Ok(slopes.map(|slopes| Part { source: Some(source), sizes: sizes(slopes) }))
    }

    /// `slopes` are those over one step. A deep hierarchy is tested at depth 2, which costs far
    /// less.
    fn of_tolerances(&self, slopes: &[f64]) -> Result<Vec<Part>, Error> {
        let Companions { problem, master, setup, .. } = self.middle;
        let fits = master.equation.summary().fits(&problem.bath);
        let has = Approximations::of(setup, master.tolerances, fits, master.truncates(problem));
        let shallow = master.no_deeper_than(2);
        let reference =
            if has.any() && shallow != *master { self.slopes(shallow)? } else { slopes.to_vec() };
        let test = |(source, tolerances)| {
            self.change(Master { tolerances, ..shallow }, &reference, source).transpose()
        };
        tightened(master.tolerances, has).into_iter().filter_map(test).collect()
    }

    /// The last tier is a bound on the next, and costs far less to find.
    fn of_depth(&self, slopes: &[f64], allowed: &[f64]) -> Result<Option<Part>, Error> {
        let mut master = self.middle.master;
        let Some(&mut depth) = master.equation.depth_mut() else { return Ok(None) };
        let mut change_at = |other: usize| {
            master.equation.depth_mut().into_iter().for_each(|depth| *depth = other);
            self.change(master, slopes, Source::Depth(depth))
        };
        let last_tier = if depth > 1 { change_at(depth - 1)? } else { None };
        if last_tier.as_ref().is_some_and(|part| part.excess(allowed) < 0.5) {
            return Ok(last_tier);
        }
        Ok(change_at(depth + 1)?.or(last_tier))
    }

    fn allowed(&self, means: &[f64], slopes: &[f64], accuracy: f64) -> Vec<f64> {
        let (problem, distance) = (&self.middle.problem, self.step / Variation::SHARE);
        let spans = Vec::from_iter(means.iter().map(|&mean| Span::of([mean])));
        let of_each = |(scale, slope): (f64, &f64)| {
            // A current in equilibrium has no scale. Its slope is then judged only if the param
            // drives one.
            let natural =
                if scale.is_infinite() && self.drives_a_current { 0.0 } else { scale / distance };
            accuracy * slope.abs().max(SMALLEST_SLOPE * natural)
        };
        let mut allowed =
            Vec::from_iter(scales(problem, &spans).into_iter().zip(slopes).map(of_each));
        self.allow_for_symmetry(slopes, accuracy, &mut allowed);
        allowed
    }

    /// A heat may have no slope by symmetry, and so may the current that a warmer lead drives. Each
    /// is then judged against the other, with kT for each electron.
    fn allow_for_symmetry(&self, slopes: &[f64], accuracy: f64, allowed: &mut [f64]) {
        let problem = &self.middle.problem;
        let warmest = largest(problem.bands().map(Band::thermal_width));
        let energy = |Observable { quantity, .. }: &Observable| {
            let of_heat = matches!(quantity, Quantity::Heat(_)).then_some(1.0);
            of_heat.or(matches!(quantity, Quantity::Current(_)).then_some(warmest))
        };
        let energies = Vec::from_iter(problem.observables.iter().map(energy));
        let power = largest(
            slopes
                .iter()
                .zip(&energies)
                .filter_map(|(slope, energy)| Some(slope.abs() * (*energy)?)),
        );
        for (allowed, energy) in allowed.iter_mut().zip(energies) {
            *allowed = energy
                .filter(|&energy| energy > 0.0)
                .map_or(*allowed, |energy| allowed.max(accuracy * SMALLEST_SLOPE * power / energy));
        }
    }

    fn warning(&self, parts: &[Part], errors: &[f64], allowed: &[f64]) -> Option<Warning> {
        let excess = |n: usize| errors[n] / allowed[n];
        let worst = (0..errors.len())
            .filter(|&n| excess(n) > 1.0)
            .max_by(|&a, &b| excess(a).total_cmp(&excess(b)))?;
        let chief = parts.iter().max_by(|a, b| a.sizes[worst].total_cmp(&b.sizes[worst]))?;
        let advice = match chief.source {
            // `auto` does not look at the slopes.
            Some(source) => source.advice(excess(worst)).replace(" or to `auto`", ""),
            None => format!(
                "its step of {:.1e} in the param, over which the result bends or is lost in \
                 rounding, so sweep the param and look at the values",
                UNKNOWN.of(self.step)
            ),
        };
        Some(WarningCode::Inaccurate.warn(format!(
            "the error of the slope of {} is about {:.1e}, and `accuracy` allows {:.1e}; it comes \
             from {advice}",
            self.middle.problem.observables[worst].label(),
            UNKNOWN.of(errors[worst]),
            UNKNOWN.of(allowed[worst])
        )))
    }
}

impl Part {
    fn excess(&self, allowed: &[f64]) -> f64 {
        largest(self.sizes.iter().zip(allowed).map(|(size, allowed)| size / allowed))
    }
}
