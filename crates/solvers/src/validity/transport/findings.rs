//! Turns the errors of a small problem into a verdict on each of the user's observables.

use holstein_numerics::largest;
use holstein_physics::discrete::Dimension;
use holstein_physics::{Problem, Quantity};

use super::Reported;
use super::small::{Nuclei, SmallProblem, is_of_nuclei};

/// A small problem whose currents or populations are further than this factor from the user's has
/// lost the states that carry them.
const LIKE_ELECTRONS: f64 = 3.0;
/// The same for the kinetic energy, which tells whether it has the hot states.
const LIKE_NUCLEI: f64 = 1.3;
/// In such a problem, this share of the allowed error may stand for much more. One rare hop can
/// start an avalanche.
const SUSPECT_SHARE: f64 = 0.01;

/// How far an equation is from the reference, for one observable of the small problem.
#[derive(Clone, Copy, Default)]
pub(super) struct Deviation {
    pub error: f64,
    /// The magnitude that the equation itself gives there, in a steady state.
    pub size: f64,
    /// Whether it is a slowest rate, and the reference may be that of the metal's memory.
    pub is_rate_of_memory: bool,
}

/// An observable that an equation gets wrong.
#[derive(Clone, Copy)]
pub(super) struct Miss {
    pub column: usize,
    pub error: f64,
    pub allowed: f64,
}

pub(super) struct Findings {
    pub misses: Vec<Miss>,
    /// For each observable, it says whether the test can vouch for it.
    pub is_judged: Vec<bool>,
    /// Whether errors that the test has missed are likely.
    pub is_suspect: bool,
}

/// Whether it is a probability, a current, a heat or a noise, and so is judged against its own
/// size.
fn is_relative(quantity: &Quantity) -> bool {
    matches!(
        quantity.dimension(),
        Dimension::Probability | Dimension::Rate | Dimension::Decay | Dimension::Power
    )
}

/// Whether it is a current that must vanish, since the leads are in equilibrium.
pub(crate) fn must_vanish(problem: &Problem, quantity: &Quantity) -> bool {
    matches!(quantity, Quantity::Current(_)) && problem.times.is_steady() && problem.is_unbiased()
}

impl Findings {
    pub fn new(
        problem: &Problem,
        small: &SmallProblem,
        deviations: &[Deviation],
        reported: &[Reported],
    ) -> Self {
        let (quantity, columns) = (|c: usize| &problem.observables[c].quantity, 0..reported.len());
        let errors = errors(problem, deviations, reported);
        let misses = columns.clone().filter(|&c| errors[c] > reported[c].allowed);
        let misses =
            misses.map(|c| Miss { column: c, error: errors[c], allowed: reported[c].allowed });

        let is_cut = small.nuclei == Nuclei::FewStates && problem.times.is_steady();
        let differs = |column: usize, factor: f64| {
            let (ours, theirs) = (deviations[column].size, reported[column].size);
            is_cut && (ours > factor * theirs || theirs > factor * ours)
        };
        let lacks_electrons = columns.clone().any(|column| {
            let is_current = matches!(
                quantity(column),
                Quantity::Current(_) | Quantity::CurrentNoise(_) | Quantity::SlowestRate
            );
            let is_population = matches!(quantity(column), Quantity::Population(_));
            let counts = (is_current && !must_vanish(problem, quantity(column)))
                || (is_population && reported[column].size > 0.1);
            counts && differs(column, LIKE_ELECTRONS)
        });
        let lacks_heat = columns.clone().any(|column| {
            matches!(quantity(column), Quantity::Kinetic) && differs(column, LIKE_NUCLEI)
        });
        let is_judged = |column: usize| {
            // A Fano factor has no value where the equation gives no current.
            let is_void = deviations[column].is_rate_of_memory
                || (matches!(quantity(column), Quantity::Fano(_)) && reported[column].size == 0.0);
            let is_beyond = lacks_electrons || (lacks_heat && is_of_nuclei(quantity(column)));
            small.columns.contains(&column) && !is_void && !is_beyond
        };
        let is_felt = |column: usize| {
            is_relative(quantity(column))
                && deviations[column].error > SUSPECT_SHARE * reported[column].allowed
        };
        Self {
            misses: misses.collect(),
            is_judged: columns.clone().map(is_judged).collect(),
            is_suspect: lacks_electrons && columns.clone().any(is_felt),
        }
    }

    /// Completes "this equation", which must have misses. `holds` introduces what it gets right.
    pub fn described(&self, problem: &Problem, holds: &str) -> String {
        let observable = |column: usize| &problem.observables[column];
        // A current is what most users came for, and a heat comes last.
        let interest = |miss: &Miss| {
            let dimension = observable(miss.column).quantity.dimension();
            (matches!(dimension, Dimension::Rate), !matches!(dimension, Dimension::Power))
        };
        let by_rank = |a: &&Miss, b: &&Miss| {
            interest(a)
                .cmp(&interest(b))
                .then((a.error / a.allowed).total_cmp(&(b.error / b.allowed)))
        };
        let &Miss { column: chief, error, allowed } =
            self.misses.iter().max_by(by_rank).expect("there is a miss");
        let name = &observable(chief).name;
        let is_given = allowed > 1e-300;
        let [error, allowed] =
            [error, allowed].map(|own| observable(chief).quantity.powers().of(own));
        let mut text = match is_given {
            true => {
                format!("gets {name} wrong by about {error:.1e}, where {allowed:.1e} is allowed")
            }
            false => format!("gives no {name}, which should be about {error:.1e}"),
        };

        let is_wrong = |column: usize| self.misses.iter().any(|miss| miss.column == column);
        let mut add = |opening: &str, belongs: &dyn Fn(usize) -> bool| {
            let is_norm = |column: usize| matches!(observable(column).quantity, Quantity::Norm);
            let listed = (0..self.is_judged.len()).filter(|&c| belongs(c) && !is_norm(c));
            let names = Vec::from_iter(listed.map(|column| observable(column).name.as_str()));
            if !names.is_empty() {
                text += &format!("{opening} {}", names.join(", "));
            }
        };
        add(", and also", &|column| is_wrong(column) && column != chief);
        add(&format!("; {holds}"), &|column| !is_wrong(column) && self.is_judged[column]);
        add("; the test cannot judge", &|column| !is_wrong(column) && !self.is_judged[column]);
        text
    }
}

/// The error of each of the user's observables.
fn errors(problem: &Problem, deviations: &[Deviation], reported: &[Reported]) -> Vec<f64> {
    let columns = || problem.observables.iter().map(|own| &own.quantity).enumerate();
    let own_error = |(column, quantity): (usize, &Quantity)| {
        let (Deviation { error, size, .. }, given) = (deviations[column], reported[column].size);
        if must_vanish(problem, quantity) {
            given
        } else if is_relative(quantity) && size > given {
            // What is larger in the small problem has a larger error there too.
            error * given / size
        } else {
            error
        }
    };
    let mut errors: Vec<f64> = columns().map(own_error).collect();
    for (fano, quantity) in columns() {
        let &Quantity::Fano(lead) = quantity else { continue };
        let parts = columns().filter(|(_, part)| {
            matches!(part, Quantity::Current(own) | Quantity::CurrentNoise(own) if *own == lead)
        });
        let share = largest(parts.map(|(part, _)| errors[part] / reported[part].size));
        errors[fano] = share * reported[fano].size;
    }
    errors
}
