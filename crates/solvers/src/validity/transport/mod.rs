//! Judges the numbers that a junction, a molecule with sites, or a steady state reports.
//!
//! Currents, noise and small populations come from interference and cotunnelling, which no rule
//! foresees. So the same electrons, with few vibrational states or with their nuclei held still,
//! make a [`SmallProblem`]. It is solved by the user's equation and by a far better one, and every
//! observable is compared. An equation is advised only if it passes the same test.

mod advice;
mod findings;
mod green;
mod small;
mod trial;
mod whole;

use holstein_numerics::largest;
use holstein_physics::Problem;
use holstein_physics::discrete::Dimension;

use super::held::{self, HeldLevel};
use super::remedies::remedies;
use super::{Track, driven};
use crate::control::Interruptible;
use crate::equation::Validity;
use crate::{Control, Error, Master, MasterEquation, Warning, WarningCode};
use findings::Findings;
pub(crate) use findings::must_vanish;
use small::{Nuclei, SmallProblem};
use trial::Trial;
pub(crate) use whole::Reference;

/// A small problem may be followed in time for this long, by its own estimate, beside any run.
const HARMLESS_SECONDS: f64 = 3.0;
const NO_ANSWER: &str = "`heom` does not fit or finds no answer even for a part of the problem";
const TOO_FEW_STATES: &str = "the electrons pass through more vibrational states than the test has";

/// One observable of the user's result.
#[derive(Clone, Copy)]
pub(crate) struct Reported {
    /// Its largest magnitude.
    pub size: f64,
    /// The error that it may have, which is no less than its sampling error.
    pub allowed: f64,
}

/// What the test has found.
#[derive(Default)]
pub(crate) struct Verdict {
    pub warning: Option<Warning>,
    /// The result is still to be compared with this.
    pub reference: Option<Reference>,
    /// Whether the test had moving nuclei, and whether it had the user's very problem.
    pub covers_the_nuclei: bool,
    pub covers_everything: bool,
    /// Whether it followed a problem that is driven, or that starts at rest, through the run.
    pub covers_the_drive: bool,
    /// Whether the warning advises an equation that holds at any coupling.
    pub advises_strong_coupling: bool,
}

/// The master equation that stands for an equation of this `validity`, and whether it is the same.
fn stand_in(validity: Validity) -> Option<(MasterEquation, bool)> {
    match validity {
        Validity::AnyCoupling => None,
        Validity::SecondOrder => Some((MasterEquation::Nmqme, true)),
        Validity::GoldenRule => Some((MasterEquation::Redfield, true)),
        Validity::Secular => Some((MasterEquation::SecularRedfield, true)),
        Validity::Unshifted | Validity::Classical => Some((MasterEquation::Lindblad, true)),
        Validity::TimeLocal | Validity::NoiseAndMemory => Some((MasterEquation::Nmqme, false)),
        Validity::NoiseAndRates | Validity::ShiftedNoiseAndRates => {
            Some((MasterEquation::Redfield, false))
        }
    }
}

/// Tests an equation of this `validity`, whose run has taken about so many `seconds`.
pub(crate) fn judge(
    problem: &Problem,
    track: &Track,
    validity: Validity,
    reported: &[Reported],
    seconds: f64,
    control: &dyn Control,
) -> Result<Verdict, Error> {
    // Damping broadens the vibrational lines, which nuclei that are held still cannot show.
    let misses_the_damping = problem.is_damped()
        && !validity.has_damping_in_its_memory()
        && validity != Validity::Classical;
    let is_tested =
        (problem.is_transport() || misses_the_damping) && problem.bands().next().is_some();
    let Some((own, is_same)) = stand_in(validity).filter(|_| is_tested) else {
        return Ok(Verdict::default());
    };
    let extremes = if problem.is_plain_run() { Vec::new() } else { driven::extremes(problem) };
    // A coupling may be switched on only later.
    let each = [problem].into_iter().chain(&extremes).map(|own| held::levels(own, &track.packets));
    let levels =
        each.max_by(|a, b| held::mean_width(a).total_cmp(&held::mean_width(b))).unwrap_or_default();
    let (fit, control) = (fit_of_reference(problem, &levels, reported), &Interruptible(control));
    let covers_the_drive = !problem.is_plain_run();
    if !is_same && let Some(reference) = Reference::new(problem, fit, reported, seconds, control)? {
        let reference = Some(reference);
        return Ok(Verdict {
            reference,
            covers_the_nuclei: true,
            covers_everything: true,
            covers_the_drive,
            ..Verdict::default()
        });
    }
    let affordable = HARMLESS_SECONDS.max(3.0 * seconds);
    let small = SmallProblem::new(problem, track, &levels, validity, affordable);
    if small.nuclei == Nuclei::Held && !problem.is_transport() {
        return Ok(Verdict::default());
    }
    let hierarchy = Master::new(MasterEquation::Heom(2));
    let seconds_of_test: f64 = small.problems.iter().map(|own| hierarchy.cost(own).seconds).sum();
    if covers_the_drive && (problem.moving_filling().is_some() || seconds_of_test > affordable) {
        // The test of one level is made at each extreme too, and needs no verdict.
        let verdicts =
            extremes.iter().map(|held| judge(held, track, validity, reported, seconds, control));
        let verdicts = verdicts.collect::<Result<Vec<_>, _>>()?;
        let warning = verdicts.into_iter().find_map(|own| own.warning);
        return Ok(Verdict { warning, ..Verdict::default() });
    }
    let warning = match Trial::new(&small, fit, control)? {
        Some(trial) => {
            let findings_of = |equation| {
                let found = |errors: Vec<_>| Findings::new(problem, &small, &errors, reported);
                Ok(trial.errors_of(equation)?.map(found))
            };
            let subject = if is_same { "this equation" } else { "an equation of this order" };
            let subject = format!("{}{subject}", small.nuclei.scope());
            warning(problem, validity, own, &subject, &findings_of)?
        }
        None => Some(untested(problem, NO_ANSWER)),
    };
    let strong_coupling = remedies(problem, None).strong_coupling;
    Ok(Verdict {
        advises_strong_coupling: warning
            .as_ref()
            .is_some_and(|own| own.message.ends_with(&strong_coupling)),
        covers_the_drive,
        warning,
        reference: None,
        covers_the_nuclei: small.nuclei != Nuclei::Held,
        covers_everything: small.nuclei == Nuclei::AsGiven,
    })
}

/// What is to be said of the user's `own` equation. `subject` begins the sentence.
fn warning(
    problem: &Problem,
    validity: Validity,
    own: MasterEquation,
    subject: &str,
    findings_of: &dyn Fn(MasterEquation) -> Result<Option<Findings>, Error>,
) -> Result<Option<Warning>, Error> {
    let Some(findings) = findings_of(own)? else { return Ok(Some(untested(problem, NO_ANSWER))) };
    if findings.misses.is_empty() {
        return Ok(findings.is_suspect.then(|| untested(problem, TOO_FEW_STATES)));
    }
    let passes = |other: Findings| other.misses.is_empty() && !other.is_suspect;
    let holds = |equation| Ok(findings_of(equation)?.is_some_and(passes));
    let (code, advice) = advice::better_equation(problem, validity, &holds)?;
    let holds = match problem.times.is_steady() || !problem.is_plain_run() {
        true => "it holds for",
        false => "in means over time, which hide any beats, it holds for",
    };
    Ok(Some(code.warn(format!("{subject} {}; {advice}", findings.described(problem, holds)))))
}

/// The reference must resolve either cotunnelling, or else the errors that are allowed.
fn fit_of_reference(problem: &Problem, levels: &[HeldLevel], reported: &[Reported]) -> f64 {
    let width = held::mean_width(levels);
    let distances = levels.iter().filter(|level| level.share > 1e-2).flat_map(|level| {
        problem.bands().map(|band| (level.gap - band.mu).abs() + band.temperature)
    });
    let distance = largest(distances);
    let window =
        largest(problem.bands().flat_map(|band| {
            problem.bands().map(|other| (band.mu - other.mu).max(band.temperature))
        }));
    let cotunnelling = width * window.max(distance / 30.0) / distance.powi(2);
    let allowed =
        problem.observables.iter().zip(reported).map(|(observable, own)| {
            match observable.quantity.dimension() {
                Dimension::Probability => own.allowed,
                Dimension::Rate | Dimension::Decay => own.allowed * problem.model.epsilon / width,
                Dimension::Coherence
                | Dimension::Norm
                | Dimension::Length(_)
                | Dimension::Momentum(_)
                | Dimension::Energy
                | Dimension::Power
                | Dimension::Spectral
                | Dimension::OfFunction(_) => 1.0,
            }
        });
    let least_allowed = allowed.fold(1.0, f64::min);
    largest([1e-12, 0.03 * cotunnelling, 0.03 * least_allowed]).min(1e-4)
}

fn untested(problem: &Problem, reason: &str) -> Warning {
    WarningCode::Unchecked.warn(format!(
        "this equation could not be tested, since {reason}, so small currents and populations may \
         be wrong; to check them, {}",
        remedies(problem, None).strong_coupling
    ))
}
