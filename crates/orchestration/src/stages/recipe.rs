//! A problem with the way to solve it, which a convergence check can vary.

use holstein_physics::{Bath, Problem, Quantity};
use holstein_solvers::{Master, NoiseSettings, Sse, Tolerances, Unraveling};

use super::algorithms::{self, Algorithm};
use crate::error::suggest;
use crate::spec::schema::{Key, Shape};
use crate::spec::{Fields, Reader, Setting, Settings, Uses};

pub(super) const DENSITY_KEYS: &[Key] =
    &[Key::new("density", Shape::Flag, "Whether to report the density along each axis.")
        .default("false")];

pub(super) const TOLERANCE_KEYS: &[Key] = &[
    Key::number(
        "fit_tolerance",
        "With a band, the relative error allowed in the sum of exponentials for c±.",
    )
    .default("1e-4"),
    Key::number(
        "truncation",
        "With a band, the probability that may reach eigenstates that are left out.",
    )
    .default("1e-6"),
];

#[derive(Clone, Copy)]
pub(crate) enum Method {
    Sse(Sse, NoiseSettings),
    Classical { seed: u64 },
    Master(Master),
}

#[derive(Clone)]
pub(crate) struct Recipe {
    pub problem: Problem,
    pub method: Method,
    /// Everything that one trajectory, or the one solution, depends on.
    pub settings: Settings,
}

impl Recipe {
    /// Takes over what `reader` has recorded.
    pub(super) fn new(
        reader: &mut Reader,
        problem: Problem,
        method: Method,
        algorithm: Algorithm,
    ) -> Self {
        let mut settings = std::mem::take(&mut reader.settings);
        let band = matches!(problem.bath, Bath::Band(_)).then_some(algorithms::BAND);
        [algorithms::SET_UP, algorithm]
            .into_iter()
            .chain(band)
            .for_each(|algorithm| algorithm.record(&mut settings));
        Self { problem, method, settings }
    }

    pub fn names(&self) -> impl Iterator<Item = &str> + Clone {
        self.problem.observables.iter().map(|observable| observable.name.as_str())
    }

    /// Whether trajectories hop, so that an event too rare to be sampled leaves no trace in the errors.
    pub fn hops(&self) -> bool {
        match self.method {
            Method::Sse(sse, _) => sse.unraveling == Some(Unraveling::Jump),
            Method::Classical { .. } => true,
            Method::Master(_) => false,
        }
    }

    /// Whether one trajectory's value of an observable is a probability.
    pub fn is_probability(&self, name: &str) -> bool {
        let observable = self.problem.observables.iter().find(|observable| observable.name == name);
        observable.is_some_and(|observable| {
            matches!(
                observable.quantity,
                Quantity::Population(_) | Quantity::Absorbed(_) | Quantity::Vibration { .. }
            )
        })
    }

    pub fn outputs(&self) -> &[f64] {
        self.problem.times.outputs()
    }
}

/// Reads those tolerances that the method has, and forbids the others.
pub(super) fn tolerances(
    reader: &mut Reader,
    fields: &Fields,
    fits: bool,
    truncates: bool,
) -> Option<Tolerances> {
    let mut tolerances = Tolerances::default();
    match fits {
        true => tolerances.fit = reader.number(fields, "fit_tolerance")?,
        false => {
            reader.forbid(fields, "fit_tolerance", "here, since no correlation function is fitted")
        }
    }
    match truncates {
        true => tolerances.truncation = reader.number(fields, "truncation")?,
        false => reader.forbid(fields, "truncation", "here, since no eigenstates are left out"),
    }
    Some(tolerances)
}

pub(super) fn is_continuum(bath: &Bath) -> bool {
    matches!(bath, Bath::Band(band) if band.orbitals.is_none())
}

/// The observables that `key` names, as indices into `names`, in the order given; all if it is absent.
pub(super) fn observables(
    reader: &mut Reader,
    fields: &Fields,
    key: &str,
    names: &[&str],
) -> Option<Vec<usize>> {
    let Some(node) = fields.node.get(key) else { return Some((0..names.len()).collect()) };
    node.mark_read();
    let mut indices = Vec::new();
    for item in node.items() {
        let name = item.text()?;
        let Some(index) = names.iter().position(|known| *known == name) else {
            return reader.refuse(
                &item.place,
                format!(
                    "there is no observable `{name}` here; {}",
                    suggest(name, names.iter().copied())
                ),
            );
        };
        indices.extend(Some(index).filter(|index| !indices.contains(index)));
    }
    if indices.is_empty() {
        return reader.refuse(&node.place, format!("`{key}` is empty; name an observable"));
    }
    let chosen: Vec<_> = indices.iter().map(|&index| names[index]).collect();
    reader.settings.record(fields.path(key), Setting::Text(format!("{chosen:?}")), Uses::NONE);
    Some(indices)
}
