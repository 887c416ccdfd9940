//! The size against which each observable's error is judged.

use holstein_numerics::largest;
use holstein_physics::Curve;
use holstein_physics::discrete::Dimension;
use holstein_physics::{Axis, Band, Field, Problem, Quantity, Space};
use serde::{Deserialize, Serialize};

use crate::validity::transport::Reported;
use crate::validity::{NEGLIGIBLE_ABSORBED, SMALLEST_PROBABILITY};

/// An observable that hardly moves is judged against this share of its natural size.
const SHARE_OF_NATURAL_SIZE: f64 = 0.1;
/// What is absorbed from one level is judged against at least this share of all that is absorbed,
/// and likewise a steady current against the largest, a spectrum against the highest, and one of
/// many levels against the second fullest.
const SMALLEST_BRANCH: f64 = 1e-2;

/// The lowest and the highest value of an observable in a run.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Span {
    low: f64,
    high: f64,
    /// The largest magnitude.
    size: f64,
}

impl Span {
    pub const EMPTY: Self = Self { low: f64::INFINITY, high: f64::NEG_INFINITY, size: 0.0 };

    /// Takes in a mean, as far as its standard error (or NaN) shows that it lies outside.
    pub fn include(self, mean: f64, stderr: f64) -> Self {
        let doubt = 2.0 * stderr.max(0.0);
        Self {
            low: self.low.min(mean + doubt),
            high: self.high.max(mean - doubt),
            size: self.size.max(mean.abs()),
        }
    }

    pub fn of(values: impl IntoIterator<Item = f64>) -> Self {
        values.into_iter().fold(Self::EMPTY, |span, value| span.include(value, 0.0))
    }

    pub fn width(self) -> f64 {
        (self.high - self.low).max(0.0)
    }
}

/// What the test of transport needs of each observable.
pub(super) fn reported(spans: &[Span], allowed: &[f64]) -> Vec<Reported> {
    let column = |(span, &allowed): (&Span, &f64)| Reported { size: span.size, allowed };
    spans.iter().zip(allowed).map(column).collect()
}

/// How far each of the problem's observables moves, given their `spans`.
///
/// One that stays put, such as a conserved energy, has an error but no motion to compare it with.
/// So each has a floor, which comes from the kinetic energy and has the observable's own units. In
/// a steady state nothing moves, and each is judged against the whole of its natural size.
pub fn scales(problem: &Problem, spans: &[Span]) -> Vec<f64> {
    let quantities =
        || problem.observables.iter().map(|observable| &observable.quantity).zip(spans);
    let kinetic = quantities().find(|(quantity, _)| matches!(quantity, Quantity::Kinetic));
    let (kinetic_size, kinetic_motion) =
        kinetic.map_or((0.0, 0.0), |(_, span)| (span.size, span.width()));
    let is_absorbed = |quantity: &Quantity| matches!(quantity, Quantity::Absorbed(_));
    let all_absorbed: f64 =
        quantities().filter(|(quantity, _)| is_absorbed(quantity)).map(|(_, span)| span.size).sum();
    let momentum = |axis: usize| (2.0 * problem.model.masses[axis] * kinetic_size).sqrt();
    let warmest = largest(problem.bands().map(Band::thermal_width));
    let is_steady = problem.times.is_steady();

    // Such a run may hardly move, and what it starts from has an error of its own.
    let starts_at_rest = problem.initial.is_steady || problem.times.settling() > 0.0;
    let is_at_rest = is_steady || (starts_at_rest && !problem.is_driven());
    let share = if is_at_rest { 1.0 } else { SHARE_OF_NATURAL_SIZE };
    let currents = quantities().filter(|(quantity, _)| matches!(quantity, Quantity::Current(_)));
    let largest_current = largest(currents.map(|(_, span)| span.size));
    let heats = quantities().filter(|(quantity, _)| matches!(quantity, Quantity::Heat(_)));
    let largest_heat = largest(heats.map(|(_, span)| span.size));
    let mut populations: Vec<f64> = quantities()
        .filter(|(quantity, _)| matches!(quantity, Quantity::Population(_)))
        .map(|(_, span)| span.size)
        .collect();
    populations.sort_by(|a, b| b.total_cmp(a));
    let least_population =
        if populations.len() > 2 { SMALLEST_BRANCH * populations[1] } else { 0.0 };
    let peaks = peaks_of_curves(quantities());
    let highest_peak = largest(peaks.iter().map(|(_, peak)| *peak));
    let floor = |quantity: &Quantity, span: &Span| match quantity.dimension() {
        Dimension::Probability if is_absorbed(quantity) => {
            NEGLIGIBLE_ABSORBED.max(SMALLEST_BRANCH * all_absorbed)
        }
        Dimension::Probability => {
            let is_level = matches!(quantity, Quantity::Population(_));
            largest([
                SMALLEST_PROBABILITY,
                if is_steady || starts_at_rest { share * span.size } else { 0.0 },
                if is_level { least_population } else { 0.0 },
            ])
        }
        Dimension::Coherence => span.size.max(SMALLEST_BRANCH),
        Dimension::Decay => span.size,
        Dimension::Spectral => {
            let own = peaks.iter().filter(|(curve, _)| Some(*curve) == quantity.curve());
            largest(own.map(|(_, peak)| *peak)).max(SMALLEST_BRANCH * highest_peak)
        }
        Dimension::Power if problem.is_unbiased() => f64::INFINITY,
        // It passes through 0 where the electrons pass at μ.
        Dimension::Power => largest([
            span.size,
            SMALLEST_BRANCH * largest_heat,
            SHARE_OF_NATURAL_SIZE * warmest * largest_current,
        ]),
        // No current flows without a bias, so there is nothing to compare its error with.
        Dimension::Rate if is_at_rest && problem.is_unbiased() && !quantity.is_noise() => {
            f64::INFINITY
        }
        Dimension::Rate if is_steady => span.size.max(SMALLEST_BRANCH * largest_current),
        Dimension::Rate if starts_at_rest => largest([
            share * span.size,
            SMALLEST_BRANCH * largest_current,
            SMALLEST_PROBABILITY / problem.times.end(),
        ]),
        Dimension::Norm if is_steady => span.size,
        Dimension::Norm => share,
        Dimension::Energy if problem.space == Space::NoNuclei => share * span.size.max(warmest),
        Dimension::Energy if is_at_rest => 2.0 * kinetic_size,
        Dimension::Length(axis) if kinetic_size > 0.0 => {
            share * problem.model.epsilon / momentum(axis)
        }
        Dimension::Length(_) => share * span.size,
        Dimension::Momentum(axis) => share * momentum(axis),
        // The kinetic and potential energy trade this much, and their errors do not quite cancel.
        Dimension::Energy => kinetic_motion.max(share * kinetic_size),
        Dimension::Rate => (share * span.size).max(SMALLEST_PROBABILITY / problem.times.end()),
        Dimension::OfFunction(field) => {
            (share * span.size).max(SMALLEST_PROBABILITY * peak(field, problem))
        }
    };
    quantities()
        .map(|(quantity, span)| span.width().max(floor(quantity, span)).max(f64::MIN_POSITIVE))
        .collect()
}

fn peaks_of_curves<'a>(
    quantities: impl Iterator<Item = (&'a Quantity, &'a Span)>,
) -> Vec<(Curve, f64)> {
    let points =
        Vec::from_iter(quantities.filter_map(|(own, span)| Some((own.curve()?, span.size))));
    let peak = |own: &[(Curve, f64)]| (own[0].0, largest(own.iter().map(|(_, size)| *size)));
    points.chunk_by(|a, b| a.0 == b.0).map(peak).collect()
}

/// The error that rounding alone leaves in each observable, which no setting can lower. An
/// observable that is 0 may be a difference of large numbers, as the total energy is of those of
/// all the metal's electrons.
pub(super) fn roundings(problem: &Problem, spans: &[Span]) -> Vec<f64> {
    let share = (f64::EPSILON * problem.times.steps() as f64).max(1e-12);
    let of_electrons = |band: &Band| match band.orbitals {
        Some(orbitals) => orbitals.count as f64 * band.bulk().1,
        None => band.thermal_width(),
    };
    let hoppings =
        problem.model.sites.iter().flat_map(|sites| &sites.pairs).map(|pair| &pair.hopping);
    let moments = [0.0, 0.31, 0.62, 1.0].map(|share| share * problem.times.end());
    let size = |hopping: &Field| largest(moments.map(|time| hopping.at(time).values(&[])[0].abs()));
    let energy = largest(problem.bands().map(of_electrons).chain(hoppings.map(size)));
    let speed = |axis: usize| (2.0 * energy / problem.model.masses[axis]).sqrt();
    let behind = |quantity: &Quantity| match quantity.dimension() {
        Dimension::Energy => energy,
        Dimension::Momentum(axis) => problem.model.masses[axis] * speed(axis),
        Dimension::Length(axis) if !problem.times.is_steady() => {
            speed(axis) * problem.times.duration()
        }
        Dimension::Probability
        | Dimension::Coherence
        | Dimension::Norm
        | Dimension::Length(_)
        | Dimension::Rate
        | Dimension::Decay
        | Dimension::Power
        | Dimension::Spectral
        | Dimension::OfFunction(_) => 0.0,
    };
    let observables = problem.observables.iter().zip(spans);
    observables
        .map(|(observable, span)| share * span.size.max(behind(&observable.quantity)))
        .collect()
}

/// Estimates the largest value of a function in the problem's space, from points along its
/// diagonal.
fn peak(field: &Field, problem: &Problem) -> f64 {
    const SAMPLES: usize = 16;
    let Ok(axes) = problem.positions() else { return 0.0 };
    let along = |axis: &Axis| {
        (0..SAMPLES).map(|k| axis.position(k * axis.points / SAMPLES)).collect::<Vec<_>>()
    };
    let columns: Vec<_> = axes.iter().map(along).collect();
    largest(
        field
            .values(&columns.iter().map(Vec::as_slice).collect::<Vec<_>>())
            .into_iter()
            .map(f64::abs),
    )
}
