//! Hopping rates at classical positions.

use std::f64::consts::TAU;

use holstein_physics::discrete::{ByDirection, ByReservoir, Direction};
use holstein_physics::{BathKind, Lead};

use super::now::Now;

/// Values at each position.
pub(super) struct Local {
    pub by_metal: ByReservoir<Vec<ByDirection<f64>>>,
    /// `U1 - U0`, for a band.
    pub gaps: Vec<f64>,
}

impl Local {
    /// Sums the rates of all the metals.
    #[inline]
    pub fn rates(&self, n: usize) -> ByDirection<f64> {
        let total =
            |direction: Direction| self.by_metal.iter().map(|rates| rates[n][direction]).sum();
        ByDirection::new(total)
    }

    pub fn new(Now { model, metals, shifts, .. }: &Now, columns: &[&[f64]]) -> Self {
        let mut gaps = Vec::new();
        let of_metal = |(Lead { bath, lambda, coupling, .. }, shift): (&Lead, &f64)| match bath
            .kind()
        {
            BathKind::White(white) => {
                let rates = white.lindblad_rates(lambda / model.epsilon);
                coupling
                    .values(columns)
                    .into_iter()
                    .map(|v| rates.map(|rate| rate * v * v))
                    .collect()
            }
            BathKind::Continuum(band) | BathKind::Orbitals(band, _) => {
                if gaps.is_empty() {
                    let [neutral, charged] = model.potentials.each_ref().map(|u| u.values(columns));
                    gaps = charged.into_iter().zip(neutral).map(|(u1, u0)| u1 - u0).collect();
                }
                let gaps: Vec<f64> = gaps.iter().map(|gap| gap - shift).collect();
                let (coupling, densities) =
                    (coupling.values(&[columns, &[&gaps]].concat()), band.densities(&gaps));
                let scale = TAU * lambda.powi(2) / model.epsilon;
                let rates = |n: usize| {
                    // Outside the band, a coupling that depends on E need not be defined.
                    let total = if densities[n] == 0.0 {
                        0.0
                    } else {
                        scale * densities[n] * coupling[n].powi(2)
                    };
                    band.availability(gaps[n]).map(|availability| total * availability)
                };
                (0..gaps.len()).map(rates).collect()
            }
        };
        let by_metal = metals.iter().zip(shifts.iter()).map(of_metal).collect();
        Self { by_metal, gaps }
    }
}
