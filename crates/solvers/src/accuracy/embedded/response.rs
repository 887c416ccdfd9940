//! The error of each observable, from the errors of the charge and of each axis's oscillator.

use holstein_numerics::largest;
use holstein_physics::Damping;
use holstein_physics::{Invalid, Quantity};
use rayon::prelude::*;

use super::oscillator::{Mismatch, Oscillator, follow, sum};
use super::scout::{STRETCHES, Scout};
use super::visit::Visit;
use crate::accuracy::estimate::{Sizes, allowances};
use crate::accuracy::scales::{Span, scales};
use crate::embedded::{Medium, StandIn};

/// The errors at the end of one stretch of time.
struct Errors {
    stretch: usize,
    charge: f64,
    /// That of the charge, in the mean over the run so far.
    mean_charge: f64,
    /// That of the charge where the absorber acts, in the mean over the whole run.
    absorbed_charge: f64,
    /// That of the charge, times `U1 - U0`.
    energy_of_charge: f64,
    axes: Vec<Oscillator>,
}

/// The errors of the built-in observables, as shares of their motion.
#[derive(Clone, Copy)]
struct Shares {
    electrons: f64,
    nuclei: f64,
}

pub(super) struct Response<'a> {
    scout: &'a Scout,
    errors: Vec<Errors>,
}

impl<'a> Response<'a> {
    pub fn new(scout: &'a Scout, stand_in: &StandIn) -> Result<Self, Invalid> {
        let (problem, metal) = (&scout.problem, &stand_in.metal);
        let medium = Medium::of_modes(stand_in, metal.blur)?;
        // The errors of the nuclei pile up while the run settles too.
        let (span, epsilon) =
            ((scout.duration + problem.times.settling()) / STRETCHES as f64, metal.epsilon);
        // In a basis, the nuclei move exactly within a step.
        let splitting = problem.space.grid_axes().map_or(0.0, |_| epsilon * stand_in.modes.step);

        let mut errors: Vec<Errors> = Vec::new();
        for axis in 0..problem.space.coordinates().len().max(1) {
            let of_stretch = |visits: &'a Vec<Visit>| {
                visits.iter().map(|visit| Mismatch::new(visit, axis, &medium)).collect()
            };
            let stretches: Vec<Vec<Mismatch>> =
                scout.visits.par_iter().map(of_stretch).collect::<Result<_, _>>()?;
            if axis == 0 {
                let under_drive = scout
                    .under_drive
                    .as_ref()
                    .map(|own| own.errors(stand_in, STRETCHES, scout.duration));
                errors = of_electrons(&stretches, metal.mu, &under_drive.unwrap_or_default());
            }
            let damping = scout
                .problem
                .damping()
                .iter()
                .find(|own| own.axis == axis)
                .and_then(Damping::constant_rate);
            let history = follow(&stretches, span, epsilon, splitting, damping.unwrap_or(0.0));
            errors.iter_mut().zip(history).for_each(|(errors, own)| errors.axes.push(own));
        }
        Ok(Self { scout, errors })
    }

    /// Some times, and the error of each observable at them.
    pub fn by_time(&self) -> (Vec<f64>, Sizes) {
        let span = self.scout.duration / STRETCHES as f64;
        let at =
            |errors: &Errors| ((errors.stretch + 1) as f64 * span, self.of_observables(errors));
        self.errors.iter().map(at).unzip()
    }

    /// The largest error over the allowed one.
    pub fn excess(&self, accuracy: f64) -> f64 {
        self.excess_of(&self.errors, accuracy)
    }

    /// Whether it could matter beside the sampling error of so many `trajectories`.
    pub fn could_show(&self, accuracy: f64, trajectories: u64) -> bool {
        let Scout { problem, spans, deviations, .. } = self.scout;
        let allowed = allowances(problem, spans, accuracy).into_iter().zip(deviations);
        let allowed: Vec<f64> = allowed
            .map(|(own, deviation)| own.max(deviation / (trajectories as f64).sqrt()))
            .collect();
        // The sampling error is smaller at other times.
        self.worst(&self.errors, &allowed) > 0.25
    }

    /// The same as [`Self::excess`] if the false quanta were all that is wrong.
    pub fn excess_by_heat(&self, accuracy: f64) -> f64 {
        let heated = |&Oscillator { heat, false_quanta, true_quanta, .. }: &Oscillator| {
            Oscillator { energy: heat, false_quanta, true_quanta, ..Oscillator::default() }
        };
        let only_heat = |&Errors { stretch, ref axes, .. }: &Errors| {
            let axes = axes.iter().map(heated).collect();
            Errors {
                stretch,
                charge: 0.0,
                mean_charge: 0.0,
                absorbed_charge: 0.0,
                energy_of_charge: 0.0,
                axes,
            }
        };
        self.excess_of(&self.errors.iter().map(only_heat).collect::<Vec<_>>(), accuracy)
    }

    fn excess_of(&self, all: &[Errors], accuracy: f64) -> f64 {
        self.worst(all, &allowances(&self.scout.problem, &self.scout.spans, accuracy))
    }

    fn worst(&self, all: &[Errors], allowed: &[f64]) -> f64 {
        let rows = all.iter().map(|errors| self.of_observables(errors));
        largest(rows.flat_map(|row| row.into_iter().zip(allowed).map(|(size, of)| size / of)))
    }

    fn of_observables(&self, errors: &Errors) -> Vec<f64> {
        let Scout { problem, spans, spans_so_far, .. } = self.scout;
        let quantities = || problem.observables.iter().map(|own| &own.quantity);
        let so_far = || quantities().zip(&spans_so_far[errors.stretch]);
        let usual: Vec<_> = so_far().map(|(own, span)| errors.of_usual(own, *span)).collect();

        // Any other observable is taken to be as far off, for its motion, as the worst of these.
        let lasting = Errors { charge: errors.mean_charge, axes: errors.axes.clone(), ..*errors };
        let worst_of = |is_meant: fn(&Quantity) -> bool| {
            let meant = so_far().zip(scales(problem, spans)).filter(|((own, _), _)| is_meant(own));
            largest(
                meant
                    .filter_map(|((own, span), scale)| Some(lasting.of_usual(own, *span)? / scale)),
            )
        };
        let shares = Shares {
            electrons: worst_of(|own| matches!(own, Quantity::Population(_))),
            nuclei: worst_of(|own| {
                matches!(own, Quantity::Position(_) | Quantity::Momentum(_) | Quantity::Kinetic)
            }),
        };
        // What is absorbed is split between the levels as the charge is there.
        let is_absorbed = |own: &Quantity| matches!(own, Quantity::Absorbed(_));
        let absorbed: f64 =
            so_far().filter(|(own, _)| is_absorbed(own)).map(|(_, span)| span.width()).sum();
        let of_other = |own: &Quantity, span: Span| {
            let of_split = if is_absorbed(own) { errors.absorbed_charge * absorbed } else { 0.0 };
            errors.of_other(own, span, shares) + of_split
        };
        let each = usual.into_iter().zip(so_far());
        each.map(|(size, (own, span))| size.unwrap_or_else(|| of_other(own, *span))).collect()
    }
}

impl Errors {
    fn over_axes(&self, part: fn(&Oscillator) -> f64) -> f64 {
        self.axes.iter().map(part).sum()
    }

    /// The error of a built-in `quantity` that has had this `span`.
    fn of_usual(&self, quantity: &Quantity, span: Span) -> Option<f64> {
        let (energy, amplitude) =
            (self.over_axes(|axis| axis.energy + axis.work), span.width() / 2.0);
        let slip = largest(self.axes.iter().map(|axis| axis.slip));
        if let Quantity::Position(axis) = *quantity {
            Some(self.axes[axis].position + self.axes[axis].slip * amplitude)
        } else if let Quantity::Momentum(axis) = *quantity {
            Some(self.axes[axis].momentum + self.axes[axis].slip * amplitude)
        } else if let Quantity::Population(_) | Quantity::Charge = quantity {
            Some(self.charge + slip * amplitude)
        } else if let Quantity::Kinetic = quantity {
            // It has half of the energy, and swings at twice the frequency.
            Some(energy / 2.0 + 2.0 * slip * amplitude)
        } else {
            matches!(quantity, Quantity::Energy).then_some(energy + self.energy_of_charge)
        }
    }

    /// The error of another `quantity`, if the processes that move it are off by these `shares`.
    fn of_other(&self, quantity: &Quantity, span: Span, shares: Shares) -> f64 {
        let motion = span.width();
        if !quantity.is_probability() && !matches!(quantity, Quantity::Norm) {
            return shares.electrons.max(shares.nuclei) * motion;
        }
        // A rare event may be the work of the false quanta alone.
        let false_quanta = self.over_axes(|axis| axis.false_quanta);
        let other_causes = self.over_axes(|axis| axis.true_quanta).max(motion);
        let by_heat = false_quanta / (false_quanta + other_causes).max(f64::MIN_POSITIVE);
        // A process that has run to its end no longer shows its rate.
        let of_rate = (shares.electrons + by_heat) * motion * (1.0 - motion).max(0.0).sqrt();
        // The nuclei decide the exponent of a rare event, as in tunnelling.
        of_rate + shares.nuclei * (-motion * motion.ln()).max(0.0)
    }
}

/// The errors after each stretch, without those of any axis.
fn of_electrons(stretches: &[Vec<Mismatch>], mu: f64, under_drive: &[f64]) -> Vec<Errors> {
    let (mut all, mut charges, whole_run) = (Vec::new(), 0.0, stretches.concat());
    let absorbed_charge = sum(&whole_run, |one| one.visit.absorber * one.off.charge).abs()
        / sum(&whole_run, |one| one.visit.absorber).max(f64::MIN_POSITIVE);
    for (stretch, visits) in stretches.iter().enumerate() {
        let of_beats = sum(visits, |one| one.of_beats());
        let charge = sum(visits, |one| one.off.charge).abs().max(of_beats);
        let charge = under_drive.get(stretch).map_or(charge, |own| own.max(charge));
        charges += charge;
        all.push(Errors {
            stretch,
            charge,
            absorbed_charge,
            mean_charge: charges / (stretch + 1) as f64,
            energy_of_charge: sum(visits, |one| one.off.charge * (one.visit.level + mu)).abs(),
            axes: Vec::new(),
        });
    }
    all
}
