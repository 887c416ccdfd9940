//! Hopping rates at classical positions.

use std::f64::consts::TAU;

use holstein_physics::discrete::ByDirection;
use holstein_physics::{Band, BathKind, Model, Problem};

pub(super) enum Rates {
    /// `a² c`.
    White(ByDirection<f64>),
    Band(Band),
}

/// Values at each position.
pub(super) struct Local {
    pub rates: Vec<ByDirection<f64>>,
    /// `U1 - U0`, for a band.
    pub gaps: Vec<f64>,
}

impl Rates {
    pub fn new(problem: &Problem) -> Self {
        match problem.bath.kind() {
            BathKind::White(white) => Self::White(white.lindblad_rates(problem.model.strength())),
            BathKind::Continuum(band) | BathKind::Orbitals(band, _) => Self::Band(band.clone()),
        }
    }

    pub fn at(&self, model: &Model, columns: &[&[f64]]) -> Local {
        match self {
            Self::White(rates) => {
                let rates = model
                    .coupling
                    .values(columns)
                    .into_iter()
                    .map(|v| rates.map(|rate| rate * v * v));
                Local { rates: rates.collect(), gaps: Vec::new() }
            }
            Self::Band(band) => {
                let [neutral, mut gaps] =
                    model.potentials.each_ref().map(|potential| potential.values(columns));
                gaps.iter_mut().zip(neutral).for_each(|(gap, neutral)| *gap -= neutral);
                let (coupling, densities) =
                    (model.coupling.values(&[columns, &[&gaps]].concat()), band.densities(&gaps));
                let scale = TAU * model.lambda.powi(2) / model.epsilon;
                let rates = |n: usize| {
                    // Outside the band, a coupling that depends on E need not be defined.
                    let total = if densities[n] == 0.0 {
                        0.0
                    } else {
                        scale * densities[n] * coupling[n].powi(2)
                    };
                    band.availability(gaps[n]).map(|availability| total * availability)
                };
                Local { rates: (0..gaps.len()).map(rates).collect(), gaps }
            }
        }
    }
}
