//! The problems on either side of a steady one, from which its slopes are taken.

use std::f64::consts::TAU;

use holstein_numerics::largest;
use holstein_physics::discrete::Mesh;
use holstein_physics::{Band, Bath, Field, Problem};

/// The problem at four other values of one param.
#[derive(Clone)]
pub struct Variation {
    pub step: f64,
    /// They are at the [`Self::OFFSETS`].
    pub problems: Vec<Problem>,
}

impl Variation {
    /// They are counted in steps.
    pub const OFFSETS: [f64; 4] = [1.0, -1.0, 2.0, -2.0];

    /// A step is this share of the distance over which the result changes. A longer one would show
    /// the curvature, and a shorter one the rounding of a tiny current.
    pub(super) const SHARE: f64 = 3e-3;

    /// The step for a param of this `value`. Raising it by `nudge` makes the `problem` into the
    /// `nudged` one.
    pub fn step(problem: &Problem, nudged: &Problem, value: f64, nudge: f64) -> f64 {
        let moved = largest_shift(problem, nudged).filter(|&shift| shift > 0.0);
        let reach = match moved {
            Some(shift) => (nudge.abs() / shift).min(value.abs().max(1.0)),
            // It is a factor, or a pure number.
            None if value.abs() > 1e-12 => value.abs(),
            None => 1.0,
        };
        Self::SHARE * reach
    }

    /// The one whose currents show those of a `problem` that has no bias itself.
    pub fn biased_beside(&self, problem: &Problem) -> Option<&Problem> {
        self.problems.first().filter(|own| problem.is_unbiased() && !own.is_unbiased())
    }
}

/// How far any energy has moved, over the smallest one that the result can resolve.
fn largest_shift(before: &Problem, after: &Problem) -> Option<f64> {
    let (before, after) = (before.bound().ok()?, after.bound().ok()?);
    let mesh = Mesh::new(&before.space, before.model.epsilon, &before.model.masses).ok()?;
    let energies = |problem: &Problem| -> Vec<f64> {
        let potentials = problem.model.all_potentials();
        let hoppings =
            problem.model.sites.iter().flat_map(|all| &all.pairs).map(|own| &own.hopping);
        let fields = potentials.iter().flatten().chain(hoppings);
        let of_bands = problem.bands().flat_map(|band| [band.mu, band.temperature]);
        fields.flat_map(|field| field.values(&mesh.columns())).chain(of_bands).collect()
    };
    let width_of = |band: &Band, coupling: &Field| {
        let at_mu = vec![band.mu; mesh.points()];
        let values = coupling.values(&[&mesh.columns()[..], &[&at_mu]].concat());
        TAU * largest(values.iter().map(|v| v * v)) * band.densities(&[band.mu])[0]
    };
    let widths = before.metals().into_iter().filter_map(|metal| {
        let Bath::Band(band) = &metal.bath else { return None };
        Some(metal.lambda.powi(2) * width_of(band, &metal.coupling))
    });
    let width: f64 = widths.sum();
    // A Kondo peak is far narrower than the level.
    let finest = before.bands().map(|band| band.temperature).reduce(f64::min)?.max(0.1 * width);
    // A spectrum resolves its lines, however hot the leads are.
    let is_resolved = before.spectroscopy().is_some() && width > 0.0;
    let finest = if is_resolved { finest.min(0.1 * width) } else { finest };
    let of_levels = distance(&energies(&before), &energies(&after)) / finest;
    // Two configurations of one charge resonate within Γ, however hot the leads are.
    let pairs = mixings(&before, &mesh).into_iter().zip(mixings(&after, &mesh));
    let of_mixing =
        pairs.map(|(a, b)| distance(&a, &b) / largest(a.iter().map(|own| own.abs())).max(width));
    Some(largest(of_mixing).max(of_levels)).filter(|shift| shift.is_finite())
}

fn distance(before: &[f64], after: &[f64]) -> f64 {
    largest(before.iter().zip(after).map(|(a, b)| (a - b).abs()))
}

/// Each hopping, and each difference between two potentials of one sector, on the `mesh`.
fn mixings(problem: &Problem, mesh: &Mesh) -> Vec<Vec<f64>> {
    let pairs = problem.model.sites.iter().flat_map(|all| &all.pairs);
    let mut all = Vec::from_iter(pairs.map(|pair| pair.hopping.values(&mesh.columns())));
    for fields in problem.model.all_potentials().iter() {
        let potentials = Vec::from_iter(fields.iter().map(|field| field.values(&mesh.columns())));
        for (n, own) in potentials.iter().enumerate() {
            all.extend(
                potentials[..n]
                    .iter()
                    .map(|other| own.iter().zip(other).map(|(a, b)| a - b).collect()),
            );
        }
    }
    all
}
