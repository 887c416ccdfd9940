//! The change of a field in time as a short sum of products,
//! `F(x, t) - F(x, 0) = Σ_k w_k(t) g_k(x)`.
//!
//! Each profile g is what the earlier ones leave of the change at one time, and is 1 at a point at
//! which the later ones vanish. So the weights of any time follow from the field at those points.
//! This is the empirical interpolation of Barrault and others, C. R. Math. 339, 667 (2004).

use holstein_numerics::largest;

use super::Mesh;
use crate::{Field, Invalid, Pacing, Problem};

/// What is left out is at most this share of the largest change.
const TOLERANCE: f64 = 1e-9;
const MOST_PRODUCTS: usize = 64;
/// The field is evaluated at about so many points in all, to find one product.
const MOST_VALUES: usize = 1 << 24;

#[derive(Clone, Debug)]
pub struct Separated {
    field: Field,
    /// Each g on the mesh.
    pub profiles: Vec<Vec<f64>>,
    /// The point of each.
    points: Vec<usize>,
    /// The coordinates of those points, and the field there at t = 0.
    columns: Vec<Vec<f64>>,
    start: Vec<f64>,
    sampled_weights: Vec<(f64, f64)>,
}

/// Two are equal if they were at every time that was sampled.
impl PartialEq for Separated {
    fn eq(&self, other: &Self) -> bool {
        (&self.profiles, &self.sampled_weights) == (&other.profiles, &other.sampled_weights)
    }
}

impl Separated {
    /// The `field` belongs to a bound `problem`. A refusal blames `setting`.
    pub fn new(
        field: &Field,
        setting: &str,
        problem: &Problem,
        mesh: &Mesh,
    ) -> Result<Self, Invalid> {
        let Pacing { extremes, samples, .. } =
            Pacing::new(&problem.cells_of(setting, field)?, problem.times.end());
        let spacing = (samples.len() * mesh.points()).div_ceil(MOST_VALUES);
        let times =
            Vec::from_iter(extremes.into_iter().chain(samples.into_iter().step_by(spacing)));
        let start = mesh.sample(field, setting)?;
        let change_at = |&time: &f64| {
            let now = mesh.sample(&field.at(time), setting).map_err(|fault| fault.at_time(time))?;
            Ok(now.iter().zip(&start).map(|(now, start)| now - start).collect())
        };
        let mut remainders: Vec<Vec<f64>> =
            times.iter().map(change_at).collect::<Result<_, Invalid>>()?;
        let size = |values: &Vec<f64>| largest(values.iter().map(|value| value.abs()));
        let negligible = TOLERANCE * largest(remainders.iter().map(size)) + 1e-14 * size(&start);
        let (mut profiles, mut points, mut sampled_weights) = (Vec::new(), Vec::new(), Vec::new());
        while let Some((peak, worst)) =
            remainders.iter().map(|own| (size(own), own)).max_by(|a, b| a.0.total_cmp(&b.0))
            && peak > negligible
        {
            Invalid::unless(profiles.len() < MOST_PRODUCTS, setting, || {
                format!(
                    "needs more than {MOST_PRODUCTS} products f(t) g(x) to be followed; make it \
                     smoother, or let it move less far"
                )
            })?;
            let point = worst.iter().position(|value| value.abs() == peak).unwrap_or(0);
            let profile: Vec<f64> = worst.iter().map(|value| value / worst[point]).collect();
            for (remainder, &time) in remainders.iter_mut().zip(&times) {
                let weight = remainder[point];
                sampled_weights.push((time, weight));
                remainder.iter_mut().zip(&profile).for_each(|(value, g)| *value -= weight * g);
            }
            profiles.push(profile);
            points.push(point);
        }
        let at_points = |values: &[f64]| points.iter().map(|&point| values[point]).collect();
        let (columns, start) =
            (mesh.columns().into_iter().map(at_points).collect(), at_points(&start));
        Ok(Self { field: field.clone(), profiles, points, columns, start, sampled_weights })
    }

    /// Each w at one `time`.
    pub fn weights(&self, time: f64) -> Vec<f64> {
        let now =
            self.field.at(time).values(&Vec::from_iter(self.columns.iter().map(Vec::as_slice)));
        let mut weights: Vec<f64> =
            now.iter().zip(&self.start).map(|(now, start)| now - start).collect();
        for (k, profile) in self.profiles.iter().enumerate() {
            for later in k + 1..weights.len() {
                weights[later] -= weights[k] * profile[self.points[later]];
            }
        }
        weights
    }
}
