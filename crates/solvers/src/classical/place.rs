//! The level and its coupling where the nuclei are.

use std::ops::{Add, Mul};

use holstein_physics::Band;
use holstein_physics::discrete::ReservoirId;

use super::now::Now;

/// It has a component for each axis, and zeros after those.
#[derive(Clone, Copy, Default)]
pub(super) struct Vector(pub [f64; 3]);

impl Vector {
    #[inline]
    pub fn from_fn(axes: usize, component: impl Fn(usize) -> f64) -> Self {
        Self(std::array::from_fn(|axis| if axis < axes { component(axis) } else { 0.0 }))
    }

    #[inline]
    pub fn dot(self, other: Self) -> f64 {
        self.0.iter().zip(other.0).map(|(a, b)| a * b).sum()
    }

    /// `Σ self other / mass`.
    #[inline]
    pub fn dot_over(self, other: Self, masses: &[f64]) -> f64 {
        masses.iter().enumerate().map(|(axis, mass)| self.0[axis] * other.0[axis] / mass).sum()
    }
}

impl Add for Vector {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        Self(std::array::from_fn(|axis| self.0[axis] + other.0[axis]))
    }
}

impl Mul<Vector> for f64 {
    type Output = Vector;

    #[inline]
    fn mul(self, vector: Vector) -> Vector {
        Vector(vector.0.map(|component| self * component))
    }
}

#[derive(Clone, Copy)]
pub(super) struct Place {
    /// `h = U1 - U0`, less the shift of the band.
    pub gap: f64,
    /// `v = λ V`.
    pub coupling: f64,
    pub neutral_slope: Vector,
    pub gap_slope: Vector,
    pub coupling_slope: Vector,
    /// How fast a drive changes h and v, if that was asked for.
    pub gap_rate: f64,
    pub coupling_rate: f64,
}

impl Place {
    /// The same as [`Self::of_each`], with the mean rates of the drive over the last stretch of
    /// this `length`.
    pub fn with_rates(now: &Now, length: f64, columns: &[&[f64]]) -> Vec<Self> {
        let mut places = Self::of_each(now, columns);
        let earlier =
            now.earlier(length).map_or(Vec::new(), |earlier| Self::of_each(&earlier, columns));
        for (place, earlier) in places.iter_mut().zip(earlier) {
            place.gap_rate = (place.gap - earlier.gap) / length;
            place.coupling_rate = (place.coupling - earlier.coupling) / length;
        }
        places
    }

    pub fn of_each(Now { model, shifts, .. }: &Now, columns: &[&[f64]]) -> Vec<Self> {
        let fields = [&model.potentials[0], &model.potentials[1], &model.coupling];
        let [neutral, charged, coupling] = fields.map(|field| field.values(columns));
        let slopes = fields.map(|field| {
            (0..columns.len()).map(|axis| field.slopes(columns, axis)).collect::<Vec<_>>()
        });
        let place = |n: usize| {
            let [of_neutral, of_charged, of_coupling] = slopes
                .each_ref()
                .map(|slopes| Vector::from_fn(columns.len(), |axis| slopes[axis][n]));
            Self {
                gap: charged[n] - neutral[n] - shifts[ReservoirId(0)],
                coupling: model.lambda * coupling[n],
                neutral_slope: of_neutral,
                gap_slope: of_charged + -1.0 * of_neutral,
                coupling_slope: model.lambda * of_coupling,
                gap_rate: 0.0,
                coupling_rate: 0.0,
            }
        };
        (0..neutral.len()).map(place).collect()
    }

    /// The force, if the electrons' energy has these derivatives with respect to h and to v.
    #[inline]
    pub fn force(&self, charge: f64, bond: f64) -> Vector {
        -1.0 * (self.neutral_slope + charge * self.gap_slope + bond * self.coupling_slope)
    }
}

/// Says how short a step must be to follow the level through the Fermi edge.
pub(super) struct FermiEdge {
    mu: f64,
    thermal_width: f64,
    /// Γ at μ, over v².
    unit_width: f64,
}

impl FermiEdge {
    pub fn new(band: &Band) -> Self {
        Self {
            mu: band.mu,
            thermal_width: 4.0 * band.temperature,
            unit_width: std::f64::consts::TAU * band.densities(&[band.mu])[0],
        }
    }

    /// Γ at μ.
    pub fn width(&self, place: &Place) -> f64 {
        self.unit_width * place.coupling.powi(2)
    }

    /// The inverse of that step.
    pub fn pace(&self, place: &Place, velocity: Vector) -> f64 {
        let scale = (place.gap - self.mu).abs() + self.thermal_width + self.width(place);
        2.0 * place.gap_slope.dot(velocity).abs() / scale.max(f64::MIN_POSITIVE)
    }
}
