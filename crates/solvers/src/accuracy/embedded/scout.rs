//! A few trajectories that show where the molecule goes.

use holstein_numerics::largest;
use holstein_physics::{Invalid, Problem, Times};
use rayon::prelude::*;

use super::drive::UnderDrive;
use super::visit::{Visit, Whereabouts};
use crate::accuracy::embedding::Settings;
use crate::accuracy::pace::SafeStep;
use crate::accuracy::paired::{Average, Draws};
use crate::accuracy::pilot::{Effort, Steps, Trial, batch_of};
use crate::accuracy::scales::Span;
use crate::embedded::{Fitter, Medium};
use crate::validity::{Track, with_spreads};
use crate::{Control, Diagnostics, Embedded, Ensemble, Error};

/// Its duration is cut into so many equal stretches, and so many places are visited in each.
pub(super) const STRETCHES: usize = 24;
const VISITS_IN_A_STRETCH: usize = 4;

/// A scout has as many trajectories as take about a second, within these limits.
const FEWEST: u64 = 8;
const MOST: u64 = 256;

pub(super) struct Scout {
    /// It is bound.
    pub problem: Problem,
    /// It is the length of the run, or less if the molecule is absorbed long before the end.
    pub duration: f64,
    /// There is one for each of the problem's observables.
    pub spans: Vec<Span>,
    /// These are the same up to the end of each stretch.
    pub spans_so_far: Vec<Vec<Span>>,
    /// This is the standard deviation of each observable, at the time when it is largest.
    pub deviations: Vec<f64>,
    pub track: Track,
    pub seen: Diagnostics,
    /// They go by stretch. A molecule that has been absorbed makes none.
    pub visits: Vec<Vec<Visit>>,
    /// It is at the place where the molecule feels the metal most.
    pub under_drive: Option<UnderDrive>,
    step: f64,
}

impl Scout {
    pub fn new(
        problem: &Problem,
        settings: Settings,
        fitter: &mut Fitter,
        effort: Effort,
        control: &dyn Control,
    ) -> Result<Self, Error> {
        let problem = problem.bound()?;
        let mut trial = run(&problem, problem.times.end(), settings, fitter, effort, control)?;
        // A short stay in a long run would get too few of the visits.
        while let Some(stay) = stay(&problem, &trial).filter(|stay| *stay < trial.times.end() / 4.0)
        {
            trial = run(&problem, stay, settings, fitter, effort, control)?;
        }
        let duration = trial.times.end();
        let means = |draws: &Draws| -> Vec<f64> {
            let columns = problem.observables.len() + problem.space.coordinates().len();
            (0..columns).map(|column| draws.mean(Average::Weighted, column).0).collect()
        };
        let rows: Vec<Vec<f64>> = trial.draws.iter().map(means).collect();
        let columns = 0..problem.observables.len();
        let spans_until = |stretch: usize| -> Vec<Span> {
            let rows = &rows[..=(stretch * (rows.len() - 1)).div_ceil(STRETCHES)];
            columns.clone().map(|column| Span::of(rows.iter().map(|row| row[column]))).collect()
        };
        let deviation = |column: usize| {
            let stderrs = trial.draws.iter().map(|draws| draws.mean(Average::Weighted, column).1);
            largest(stderrs) * (trial.count as f64).sqrt()
        };

        let metal = &*fitter.metal;
        let medium = Medium::of_metal(metal, metal.blur)?;
        let visit = |index: usize| {
            let share = (index as f64 + 0.5) / (STRETCHES * VISITS_IN_A_STRETCH) as f64;
            let draws = &trial.draws[(share * (trial.draws.len() - 1) as f64).round() as usize];
            let found = Whereabouts::new(&problem, draws, index)?;
            let (time, weight) = (share * duration, 1.0 / VISITS_IN_A_STRETCH as f64);
            Visit::new(&problem, metal, &medium, &found, time, weight).transpose()
        };
        let stretch = |stretch: usize| {
            let first = stretch * VISITS_IN_A_STRETCH;
            (first..first + VISITS_IN_A_STRETCH).filter_map(visit).collect()
        };
        let visits: Vec<Vec<Visit>> =
            (0..STRETCHES).into_par_iter().map(stretch).collect::<Result<_, _>>()?;
        let felt = |visit: &Visit| {
            visit.weight * visit.width / (visit.level.abs() + visit.width + metal.blur)
        };
        let place = visits
            .iter()
            .flatten()
            .max_by(|a, b| felt(a).total_cmp(&felt(b)))
            .map(|visit| &visit.place);
        let under_drive =
            place.map(|place| UnderDrive::new(&problem, place, control)).transpose()?.flatten();
        Ok(Self {
            spans: spans_until(STRETCHES),
            spans_so_far: (1..=STRETCHES).map(spans_until).collect(),
            deviations: columns.clone().map(deviation).collect(),
            track: Track::new(&problem, &rows),
            visits,
            under_drive,
            step: trial.times.longest_step(),
            seen: trial.diagnostics,
            duration,
            problem,
        })
    }

    pub fn safe_step(&self, accuracy: f64) -> SafeStep {
        let SafeStep(for_rates) =
            SafeStep::new(&self.problem, self.step, 1, &self.seen, &self.track, accuracy);
        // A force of the frequency Ω that is taken in the middle of each step is off by (Ωh)²/24,
        // and Ω times the longest step of its pacing is up to 1.4.
        let for_drive =
            self.problem.times.pacing().map(|own| own.longest_equal_step * (5.0 * accuracy).sqrt());
        SafeStep(for_rates.min(for_drive.unwrap_or(f64::INFINITY)))
    }

    /// The visits at which the molecule is not too far away to feel the metal.
    fn coupled_visits(&self) -> impl Iterator<Item = &Visit> {
        let visits = || self.visits.iter().flatten();
        let strongest = largest(visits().map(|visit| visit.weight * visit.width));
        visits().filter(move |visit| visit.weight * visit.width >= 0.03 * strongest)
    }

    /// How far the level goes from μ.
    pub fn furthest_level(&self) -> f64 {
        largest(self.coupled_visits().map(|visit| visit.level.abs()))
    }

    /// How far from μ the molecule exchanges electrons, given the level's width and side bands.
    pub fn furthest_exchange(&self) -> f64 {
        largest(self.coupled_visits().map(|visit| {
            let quantum = largest(visit.axes.iter().map(|along| along.held.quantum));
            visit.level.abs() + visit.width + quantum
        }))
    }
}

/// Equal steps up to the `end`. They need not land on a switch, nor end the settling just in time.
fn rough_times(given: &Times, end: f64, step: f64) -> Result<Times, Invalid> {
    let even =
        Steps::even(end, step.min(given.pacing().map_or(step, |own| own.longest_equal_step)))?;
    let even =
        even.with_settling((given.settling() / even.longest_step()).round() * even.longest_step())?;
    Ok(match given.pacing() {
        Some(pacing) => even.paced(pacing.without_landings()),
        None => even,
    })
}

/// The first output at which nothing is left of any trajectory.
fn stay(problem: &Problem, trial: &Trial) -> Option<f64> {
    let is_gone = |draws: &Draws| {
        (0..trial.count as usize).all(|index| Whereabouts::new(problem, draws, index).is_none())
    };
    let output = trial.draws.iter().position(is_gone)?;
    Some(trial.times.outputs()[output]).filter(|time| *time > 0.0)
}

fn run(
    problem: &Problem,
    end: f64,
    settings: Settings,
    fitter: &mut Fitter,
    effort: Effort,
    control: &dyn Control,
) -> Result<Trial, Error> {
    let embedded = Embedded::new(settings.modes, settings.window);
    let mut problem = with_spreads(problem);
    problem.times = rough_times(&problem.times, end, settings.step)?;
    problem.density = false;
    let each = embedded.cost(&problem);
    each.fit_in(control.memory_limit(), "use fewer points or modes")?;

    let (problem, setup, _) = embedded.set_up(&problem)?;
    let (step, setup) = (problem.times.longest_step(), setup.retimed(problem.times.clone()));
    let stand_in = fitter.stand_in(settings.modes, settings.window, step)?;
    let trajectories = embedded.prepare_with(&problem, setup, Diagnostics::new(step), &stand_in)?;
    let name = format!("{settings:?} until {end} on {:?}", problem.space);
    let ensemble = Ensemble::of(&problem, trajectories);
    let mut trial = Trial::new(ensemble, name, problem.times, batch_of(each));
    trial.grow_to((each.seconds.recip() as u64).clamp(FEWEST.min(effort.first), MOST), control)?;
    trial.failure.take().map_or(Ok(trial), Err)
}
