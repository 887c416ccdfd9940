//! The user's electrons and metals, with nuclei that are cheap to follow.

use holstein_physics::{Band, Bath, Problem, Quantity, Space};

use crate::equation::Validity;
use crate::validity::held::HeldLevel;
use crate::validity::in_time::resolving_step;
use crate::validity::nuclei::{largest_quantum, nuclei_matter};
use crate::validity::track::Track;
use crate::{Master, MasterEquation};

/// A hierarchy of this size finds its steady state in a few milliseconds, as a large sweep needs.
const BYTES_OF_A_STEADY_STATE: f64 = 1.1e7;
const BYTES_OF_A_RUN: f64 = 4e7;
const FEWEST_STATES: usize = 4;
const MOST_STATES: usize = 24;
const MOST_OUTPUTS: usize = 256;
/// More orbitals than these act as their band does.
const MOST_ORBITALS: usize = 12;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Nuclei {
    /// The small problem is the user's own.
    AsGiven,
    FewStates,
    Held,
}

impl Nuclei {
    /// How a warning begins.
    pub fn scope(self) -> &'static str {
        match self {
            Self::AsGiven => "",
            Self::FewStates => "with a few vibrational states, ",
            Self::Held => "for nuclei held still where they go in this run, ",
        }
    }
}

pub(super) struct SmallProblem {
    pub nuclei: Nuclei,
    /// There is one for each place where the nuclei are held, and otherwise just one.
    pub problems: Vec<Problem>,
    /// The place of each of their observables among the user's, of which there are so many.
    pub columns: Vec<usize>,
    pub all_columns: usize,
}

impl SmallProblem {
    /// If it has to be followed in time, its nuclei move only if that takes no more than so many
    /// `seconds`.
    pub fn new(
        problem: &Problem,
        track: &Track,
        levels: &[HeldLevel],
        validity: Validity,
        seconds: f64,
    ) -> Self {
        let coldest = problem.bands().map(|band| band.temperature).fold(f64::MAX, f64::min);
        let are_felt = nuclei_matter(coldest, levels);
        let may_move = validity != Validity::Classical && are_felt;
        let problem = &with_own_steps(with_few_orbitals(problem), track, levels);
        let (nuclei, mut problems) = match may_move
            .then(|| vibrating(problem, track, seconds))
            .flatten()
        {
            Some(small) if small.space == problem.space => (Nuclei::AsGiven, vec![small]),
            Some(small) => (Nuclei::FewStates, vec![small]),
            None if problem.space == Space::NoNuclei => (Nuclei::AsGiven, vec![problem.clone()]),
            None => {
                let mut places: Vec<&[f64]> = levels.iter().map(|own| &own.place[..]).collect();
                places.dedup();
                places.truncate(if are_felt { places.len() } else { 1 });
                (Nuclei::Held, places.into_iter().map(|place| problem.held_at(place)).collect())
            }
        };
        let has = |&column: &usize| has_a_meaning(&problem.observables[column].quantity, nuclei);
        let columns: Vec<usize> = (0..problem.observables.len()).filter(has).collect();
        for small in &mut problems {
            small.observables = columns.iter().map(|&c| problem.observables[c].clone()).collect();
            small.density = false;
        }
        Self { nuclei, problems, columns, all_columns: problem.observables.len() }
    }
}

/// Whether it has no meaning, or another, for the electrons alone.
pub(super) fn is_of_nuclei(quantity: &Quantity) -> bool {
    use Quantity::{Energy, Function, Kinetic, Momentum, Position, Vibration};
    matches!(
        quantity,
        Position(_) | Momentum(_) | Kinetic | Energy | Function(..) | Vibration { .. }
    )
}

fn has_a_meaning(quantity: &Quantity, nuclei: Nuclei) -> bool {
    let has_left = matches!(quantity, Quantity::Absorbed(_) | Quantity::Stopped);
    let is_high_state = matches!(quantity, Quantity::Vibration { n, .. } if n + 1 >= FEWEST_STATES);
    match nuclei {
        Nuclei::AsGiven => true,
        Nuclei::FewStates => !is_high_state,
        Nuclei::Held => {
            !has_left && !is_of_nuclei(quantity) && !matches!(quantity, Quantity::SlowestRate)
        }
    }
}

/// A problem that has to be followed in time gets steps that suit the hierarchy. Its output at
/// t = 0 is left out, since an equation without memory has its currents from the start.
fn with_own_steps(mut problem: Problem, track: &Track, levels: &[HeldLevel]) -> Problem {
    if problem.is_plain_run() {
        return problem;
    }
    let places = Vec::from_iter(levels.iter().map(|level| level.place.clone()));
    let of_nuclei = 0.4 * problem.model.epsilon / largest_quantum(&problem, track);
    let all = problem.times.outputs();
    let outputs = all
        .iter()
        .rev()
        .step_by(all.len().div_ceil(MOST_OUTPUTS))
        .rev()
        .filter(|time| **time > 0.0);
    let times = problem
        .times
        .with_outputs(outputs.copied().collect(), resolving_step(&problem, &places).min(of_nuclei));
    problem.times = times.unwrap_or(problem.times);
    problem
}

fn with_few_orbitals(problem: &Problem) -> Problem {
    let (mut problem, mut leads) = (problem.clone(), problem.leads().to_vec());
    let is_large = |band: &Band| band.orbitals.is_some_and(|own| own.count > MOST_ORBITALS);
    if !problem.bands().any(is_large) {
        return problem;
    }
    for bath in leads.iter_mut().map(|lead| &mut lead.bath).chain([&mut problem.bath]) {
        if let Bath::Band(band) = bath {
            band.orbitals = None;
        }
    }
    let observables = problem.observables.clone();
    problem = problem.with_leads(leads);
    problem.observables = observables;
    problem
}

/// The problem in as many oscillator states as are cheap. There is none unless it has one bound
/// coordinate.
fn vibrating(problem: &Problem, track: &Track, seconds: f64) -> Option<Problem> {
    let (model, is_steady) = (&problem.model, problem.times.is_steady());
    let &[mass] = &model.masses[..] else { return None };
    let most = if is_steady { BYTES_OF_A_STEADY_STATE } else { BYTES_OF_A_RUN };
    let hierarchy = Master::new(MasterEquation::Heom(2));
    let is_cheap = |small: &Problem| {
        let bytes = hierarchy.cost(&small.clone().with_damping(Vec::new())).bytes;
        bytes < most && (small.is_plain_run() || hierarchy.cost(small).seconds < seconds)
    };
    if model.absorber.is_some() || problem.stop().is_some() {
        return None;
    } else if problem.space.size() <= MOST_STATES && is_cheap(problem) {
        return Some(problem.clone());
    }

    // This oscillator would have the same mean position, spread and kinetic energy.
    let mean = |of: &dyn Fn(f64, f64, f64) -> f64| {
        let each = track.packets.iter().map(|p| of(p.positions[0], p.spreads[0], p.kinetic));
        each.sum::<f64>() / track.packets.len() as f64
    };
    let (centre, kinetic) = (mean(&|x, _, _| x), mean(&|_, _, kinetic| kinetic));
    let variance = mean(&|x, spread, _| (x - centre).powi(2) + spread * spread);
    let omega = (2.0 * kinetic / (mass * variance)).sqrt();
    let each_size = (FEWEST_STATES..=MOST_STATES).map(|states| {
        let mut small = problem.clone();
        small.space = Space::hermite_at(states, omega, centre);
        small
    });
    let small = each_size.take_while(is_cheap).last()?;
    // A run that they cannot hold would not even start from the same state.
    let quanta = 2.0 * track.largest_kinetic_energy() / (model.epsilon * omega);
    let holds_it = is_steady || 3.0 * quanta < small.space.size() as f64;
    let can_start = |small: &Problem| is_steady || small.check().is_ok();
    holds_it.then_some(small).filter(can_start)
}
