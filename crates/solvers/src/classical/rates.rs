//! Hopping rates at classical positions.

use std::f64::consts::TAU;

use holstein_physics::{Band, Bath, Invalid, Model, Problem};

use crate::setup::lindblad_rates;

pub(super) enum Rates {
    /// `a² c` for leaving each level.
    White([f64; 2]),
    Band(Band),
}

/// Values at each position.
pub(super) struct Local {
    /// Of leaving each level.
    pub rates: Vec<[f64; 2]>,
    /// `U1 - U0`, for a band.
    pub gaps: Vec<f64>,
}

impl Rates {
    pub fn new(problem: &Problem) -> Result<Self, Invalid> {
        match &problem.bath {
            Bath::White(white) => Ok(Self::White(lindblad_rates(white, problem.model.strength()))),
            Bath::Band(band) if band.orbitals.is_none() => Ok(Self::Band(band.clone())),
            _ => Err(Invalid::new(
                "bath.orbitals",
                "classical hopping needs a density of states at every energy; remove `orbitals`",
            )),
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
                    band.occupations(gaps[n]).map(|occupation| total * occupation)
                };
                Local { rates: (0..gaps.len()).map(rates).collect(), gaps }
            }
        }
    }
}
