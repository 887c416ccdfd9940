//! The error of a master equation, from what its [`Companions`] give.
//!
//! Companions are coarser than the solve that they check, and so cheaper. A finer one is run only
//! where the coarse ones leave the verdict in doubt.

use holstein_physics::{Problem, Times};

use super::companions::{Companions, Run};
use super::estimate::{ASYMPTOTIC, ErrorEstimate, Share, Source, allowances};
use super::pace::{SafeStep, halved};
use super::scales::{Span, reported};
use super::tolerances::{Approximations, LOOSENESS, reached, tightened};
use crate::diagnostics::HOPS;
use crate::validity::transport::{Reported, Verdict};
use crate::validity::{self, Observed, Track, remedies, transport};
use crate::{Diagnostics, Error, Master, Tolerances, Warning, WarningCode};

/// A bias of kT drives about a tenth of the hops, so that is what a false current in equilibrium is
/// judged against.
fn reported_with_hops(
    problem: &Problem,
    spans: &[Span],
    allowed: &[f64],
    accuracy: f64,
    seen: &Diagnostics,
) -> Vec<Reported> {
    let mut reported = reported(spans, allowed);
    for (own, observable) in reported.iter_mut().zip(&problem.observables) {
        if transport::must_vanish(problem, &observable.quantity) {
            own.allowed = 0.1 * accuracy * seen.detail(HOPS).unwrap_or(f64::INFINITY);
        }
    }
    reported
}

/// A run, and the settings that gave it.
type Reference = (Master, Run);

impl Companions<'_> {
    /// The error of the solve, which gave these `values` by output and then by observable.
    pub fn estimate(&self, values: &[Vec<f64>], accuracy: f64) -> Result<ErrorEstimate, Error> {
        let (problem, times) = (&self.problem, &self.problem.times);
        let base = Run {
            times: times.clone(),
            values: values.to_vec(),
            history: Vec::new(),
            diagnostics: Diagnostics::default(),
        };
        let Some((step, reference)) = self.step_error(&base, accuracy)? else {
            return Ok(ErrorEstimate::unknown());
        };
        let spans = reference.spans(problem.observables.len());
        let allowed = allowances(problem, &spans, accuracy);
        let (mut shares, loose) = self.tolerance_errors(&reference, &allowed)?;
        shares.extend(step);
        let tightened = match self.setup.factors_its_fits {
            true => self.tightened(self.master.tolerances.fit, &reference.times)?,
            false => None,
        };
        let tightened = tightened.map(|tightened| tightened.share);
        shares.extend(tightened.clone());
        shares.extend(
            self.depth_error(
                loose.as_ref().unwrap_or(&(self.master, reference.clone())),
                &allowed,
            )?,
        );
        let track = Track::new(problem, &reference.history);
        let seen = &reference.diagnostics;
        let validity = self.master.validity();
        let of_spectra = validity::spectrum::judge(
            problem,
            validity,
            [&values[0], &allowed],
            self.master.cost(problem).seconds,
            self.control,
        )?;
        // The other tests are of the state itself.
        let problem = &problem.without_spectra();
        let of_state = &spans[..problem.observables.len()];
        let reported = &reported_with_hops(problem, of_state, &allowed, accuracy, seen);
        let seconds = self.master.cost(problem).seconds;
        // A better equation might settle in another of the steady states.
        let verdict = &match seen.foreseen.iter().any(|own| own.is(WarningCode::NotUnique)) {
            true => Verdict::default(),
            false => transport::judge(problem, &track, validity, reported, seconds, self.control)?,
        };
        let observed = Observed {
            problem,
            asked: problem,
            track: &track,
            seen,
            accuracy,
            sampling_error: 0.0,
            verdict,
        };
        let mut warnings = validity::warnings(&observed, validity, Some(&self.setup.system));
        warnings.extend(validity::negative_energy(problem, &reference.diagnostics, &allowed));
        warnings.extend(self.piling_up(&reference, &allowed)?);
        if !verdict.covers_everything
            && !verdict.advises_strong_coupling
            && let Some(warning) = validity::beyond_rates(problem, validity, seen, &track, accuracy)
        {
            // Any other advice may lead to an equation with the same fault.
            warnings.retain(|other| other.code != warning.code);
            warnings.push(warning);
        }
        if let Some(first) = of_spectra {
            match warnings.iter_mut().find(|other| other.code == first.code) {
                Some(other) => {
                    other.message = format!("{}. Besides, {}", first.message, other.message)
                }
                None => warnings.push(first),
            }
        }
        let (safe_step, step) = (self.safe_step(&reference, accuracy), times.longest_step());
        if self.master.takes_steps(problem) && safe_step.is_out_of_reach_of(step) {
            warnings.push(safe_step.warning(step));
        }
        Ok(ErrorEstimate {
            shares,
            spans,
            warnings,
            reference: verdict.reference.clone(),
            has_loose_fit: tightened.is_some_and(|tightened| tightened.worst(&allowed) > 1.0),
            against_negativity: remedies(problem, Some(self.master.equation)).negativity,
        })
    }

    /// A state that a repulsion lifts far above the band hardly decays, so the small errors of an
    /// equation pile up in it. Its true share is negligible, so the steady state without it
    /// shows them.
    fn piling_up(&self, reference: &Run, allowed: &[f64]) -> Result<Option<Warning>, Error> {
        let blockaded = self.problem.with_lofty_repulsions_infinite();
        let Some(blockaded) = blockaded.filter(|problem| problem.times.is_steady()) else {
            return Ok(None);
        };
        let other = Companions::for_need(&blockaded, &self.master, self.need, self.control)?;
        let Some(run) = other.run(self.master, &blockaded.times)? else { return Ok(None) };
        let change = reference.change_from(&run, Source::Tolerances);
        let differences = change.sizes[0].iter().zip(allowed).zip(&self.problem.observables);
        let mut wrong = differences.filter(|((size, allowed), _)| **size > 2.0 * **allowed);
        Ok(wrong.next().map(|((size, _), observable)| {
            let message = format!(
                "{} differs by {size:.1e} from its value for an infinite `repulsion`, since \
                 errors pile up in the states far above the band; write `inf`, or use `lindblad`",
                observable.label(),
                size = observable.quantity.powers().of(*size)
            );
            WarningCode::Approximation.warn(message)
        }))
    }

    /// An absorber is split off to second order.
    fn order(&self) -> f64 {
        if self.problem.model.absorber.is_some() {
            2.0
        } else {
            f64::from(self.master.step_limits(&self.problem).order)
        }
    }

    /// Also gives the cheapest sound run, for the other companions to be compared with.
    fn step_error(&self, base: &Run, accuracy: f64) -> Result<Option<(Option<Share>, Run)>, Error> {
        let step = base.times.longest_step();
        let twice =
            if base.times.is_steady() { Some(Times::steady()) } else { base.times.coarsened() };
        let run_at = |times: Option<&Times>| {
            Ok::<_, Error>(times.map(|times| self.run(self.master, times)).transpose()?.flatten())
        };
        if !self.master.takes_steps(&self.problem) {
            return Ok(Some((None, run_at(twice.as_ref())?.unwrap_or_else(|| base.clone()))));
        }
        // If the step is far shorter than it need be, four times its length shows that at half the
        // price.
        if self.order() > 2.0
            && let Some(coarser) = run_at(twice.as_ref().and_then(Times::coarsened).as_ref())?
            && 4.0 * step <= self.safe_step(&coarser, accuracy).0
            && let Some((share, reference)) = self.extrapolated(base, coarser, accuracy)?
            && share.worst(&self.allowed(&reference, accuracy)) < 0.1
        {
            return Ok(Some((Some(share), reference)));
        }
        let coarse = run_at(twice.as_ref())?;
        let safe_step = coarse.as_ref().map(|coarse| self.safe_step(coarse, accuracy));
        if let Some(coarse) = coarse.filter(|_| safe_step.is_some_and(|safe| step <= safe.0))
            && let Some((share, reference)) = self.extrapolated(base, coarse, accuracy)?
        {
            return Ok(Some((Some(share), reference)));
        }
        let finer = |halvings| self.run(self.master, &halved(&base.times, halvings));
        // Without a coarse run, it takes a fine one to show what the step must resolve.
        let safe_step = match safe_step {
            Some(known) => Some(known),
            None => finer(1)?.map(|fine| self.safe_step(&fine, accuracy)),
        };
        let halvings = safe_step.map_or(1, |safe| safe.halvings_of(step));
        let Some(fine) = finer(halvings)? else { return Ok(None) };
        // Of second order, each halving leaves a quarter of the error.
        let share = base
            .change_from(&fine, Source::Step { length: step, order: 2.0 })
            .scaled(1.0 / (1.0 - 0.25f64.powi(halvings as i32)));
        Ok(Some((
            Some(share),
            Run { history: fine.history, diagnostics: fine.diagnostics, ..base.clone() },
        )))
    }

    fn allowed(&self, run: &Run, accuracy: f64) -> Vec<f64> {
        allowances(&self.problem, &run.spans(self.problem.observables.len()), accuracy)
    }

    /// The error of `base`, if a `coarse` run is close enough to tell it, and the cheapest sound
    /// run.
    fn extrapolated(
        &self,
        base: &Run,
        coarse: Run,
        accuracy: f64,
    ) -> Result<Option<(Share, Run)>, Error> {
        let source = |order: f64| Source::Step { length: base.times.longest_step(), order };
        let change = coarse.change_from(base, source(2.0));
        if change.worst(&self.allowed(&coarse, ASYMPTOTIC)) >= 1.0 {
            return Ok(None);
        }
        let observed = if self.order() > 2.0 {
            self.observed_order(&coarse, &change, accuracy)?
        } else {
            None
        };
        let (order, coarser) = observed.unwrap_or((2.0, None));
        let growth = base.times.steps() as f64 / coarse.times.steps() as f64;
        let share =
            Share { source: source(order), ..change }.scaled(1.0 / (growth.powf(order) - 1.0));
        Ok(Some((share, coarser.unwrap_or(coarse))))
    }

    pub(super) fn safe_step(&self, run: &Run, accuracy: f64) -> SafeStep {
        let (problem, track) = (&self.problem, Track::new(&self.problem, &run.history));
        SafeStep::new(problem, problem.times.longest_step(), 1, &run.diagnostics, &track, accuracy)
    }

    /// The order that a still longer step shows, and that run if it is still sound. A stiff
    /// bath lowers the order, and a step that is far too long would feign a high one, so it is kept
    /// below 4.
    fn observed_order(
        &self,
        coarse: &Run,
        change: &Share,
        accuracy: f64,
    ) -> Result<Option<(f64, Option<Run>)>, Error> {
        let Some(times) = coarse.times.coarsened() else { return Ok(None) };
        let Some(coarser) = self.run(self.master, &times)? else { return Ok(None) };
        let allowed = self.allowed(coarse, accuracy);
        if change.worst(&allowed) == 0.0 {
            return Ok(Some((2.0, Some(coarser))));
        }
        let growth = coarse.times.steps() as f64 / times.steps() as f64;
        let excess = coarser.change_from(coarse, change.source).worst(&allowed);
        let order = (excess / change.worst(&allowed)).log(growth).clamp(1.5, 3.5);
        Ok(Some((order, (excess * accuracy < ASYMPTOTIC).then_some(coarser))))
    }

    /// Also gives the run with loose tolerances, beside which a deeper hierarchy costs far less.
    fn tolerance_errors(
        &self,
        reference: &Run,
        allowed: &[f64],
    ) -> Result<(Vec<Share>, Option<Reference>), Error> {
        let (given, fits) =
            (self.master.tolerances, self.master.equation.summary().fits(&self.problem.bath));
        let fits = fits && !self.setup.factors_its_fits;
        let has =
            Approximations::of(&self.setup, given, fits, self.master.truncates(&self.problem));
        if !has.any() {
            return Ok((Vec::new(), None));
        }
        let tolerances = self.loosened(reached(given, &reference.diagnostics));
        let master = Master { tolerances, ..self.master };
        let loose = self.run(master, &reference.times)?;
        let rough = loose
            .as_ref()
            .map(|loose| loose.change_from(reference, Source::Tolerances).scaled(1.0 / LOOSENESS));
        // A looser fit of a table leaves out the same fine detail, so only a tighter one shows it.
        let fits_a_table = has.fit
            && self.setup.system.spectra()?.iter().any(|spectrum| spectrum.band.is_tabulated());
        let direct = match &rough {
            Some(rough) if rough.worst(allowed) < 0.5 && !fits_a_table => None,
            _ => self.errors_by_tightening(reference, has, allowed)?,
        };
        Ok((direct.unwrap_or(Vec::from_iter(rough)), loose.map(|loose| (master, loose))))
    }

    /// Gives `None` if tighter tolerances cannot be had.
    fn errors_by_tightening(
        &self,
        reference: &Run,
        has: Approximations,
        allowed: &[f64],
    ) -> Result<Option<Vec<Share>>, Error> {
        let run = |tolerances: Tolerances| {
            let run = self.run(Master { tolerances, ..self.master }, &reference.times)?;
            Ok::<_, Error>(run.filter(|run| {
                tolerances.fit == self.master.tolerances.fit
                    || run.diagnostics.short_fit().is_none()
            }))
        };
        if reference.diagnostics.short_fit().is_some() {
            return Ok(None);
        }
        let tests = tightened(self.master.tolerances, has);
        let [(fit, only_fit), (truncation, only_truncation)] = tests[..] else {
            let (source, tolerances) = tests[0];
            return Ok(run(tolerances)?.map(|tight| vec![tight.change_from(reference, source)]));
        };
        let Some(tight) = run(Tolerances { fit: only_fit.fit, ..only_truncation })? else {
            return Ok(
                run(only_truncation)?.map(|tight| vec![tight.change_from(reference, truncation)])
            );
        };
        let together = tight.change_from(reference, Source::Tolerances);
        let between = if together.worst(allowed) > 0.5 { run(only_fit)? } else { None };
        Ok(Some(between.map_or(vec![together], |between| {
            vec![between.change_from(reference, fit), tight.change_from(&between, truncation)]
        })))
    }

    /// `reference` is what `master` gave.
    fn depth_error(
        &self,
        (master, reference): &Reference,
        allowed: &[f64],
    ) -> Result<Option<Share>, Error> {
        let Some(&mut depth) = { *master }.equation.depth_mut() else { return Ok(None) };
        let change_at = |other: usize| -> Result<Option<Share>, Error> {
            let mut master = *master;
            master.equation.depth_mut().into_iter().for_each(|depth| *depth = other);
            Ok(self
                .run(master, &reference.times)?
                .map(|run| run.change_from(reference, Source::Depth(depth))))
        };
        // The last tier is a bound on the next, and costs far less to find.
        let last_tier = if depth > 1 { change_at(depth - 1)? } else { None };
        if last_tier.as_ref().is_some_and(|change| change.worst(allowed) < 1.0) {
            return Ok(last_tier.map(|change| change.scaled(0.3)));
        }
        let Some(next_tier) = change_at(depth + 1)? else { return Ok(last_tier) };
        // The tiers after that are taken to fall off as these two do.
        let fall = last_tier.map_or(0.0, |last| next_tier.worst(allowed) / last.worst(allowed));
        Ok(Some(next_tier.scaled(1.0 / (1.0 - fall.min(0.5)))))
    }
}
