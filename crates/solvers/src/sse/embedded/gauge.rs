//! Measures the nuclei, by summing over the patterns of the modes.

use holstein_physics::discrete::{BySector, SectorId};

use super::state::{Layout, State};
use crate::leaving::{Look, Sighting, Vectors};
use crate::measuring::{Probes, Reading};
use crate::random::Stream;
use crate::sse::meter::Meter;
use crate::sse::wave::Wave;

pub(super) struct Gauge {
    pub meter: Meter,
    pub probes: Probes,
}

impl Gauge {
    /// It also gives the density, if that is wanted. `wave` is a place to measure the patterns in.
    pub fn measure(&self, state: &State, wave: &mut Wave, is_output: bool) -> (Reading, Vec<f64>) {
        let total = |lanes: &[f64]| state.scale.powi(2) * lanes[..state.width].iter().sum::<f64>();
        let marginals = self.probes.marginals.as_ref().filter(|_| is_output);
        let first = if is_output { 0 } else { self.probes.first_of_monitors() };
        let mut density = vec![0.0; marginals.map_or(0, |marginals| marginals.len)];
        let mut reading = Reading {
            populations: BySector::from_iter(SectorId::LEVELS.map(|level| state.population(level))),
            absorbed: state.absorbed.clone(),
            means: vec![0.0; self.probes.operators.len()],
            ..Reading::default()
        };
        for index in 0..state.psi.iter().map(Vec::len).max().unwrap_or(0) {
            for level in SectorId::LEVELS {
                match state.psi[level].get(index) {
                    Some(batch) => wave.psi[level].copy_from(batch),
                    None => wave.psi[level].clear(),
                }
            }
            let means = self.meter.means(wave, first);
            reading.means.iter_mut().zip(means).for_each(|(sum, mean)| *sum += total(&mean));
            if let Some(marginals) = marginals {
                let psi = self.meter.on_mesh(wave);
                let parts = marginals.of(|level, point| {
                    let lanes = (0..state.width).map(|lane| psi[level].get(point, lane).norm_sqr());
                    state.scale.powi(2) * lanes.sum::<f64>()
                });
                density.iter_mut().zip(parts).for_each(|(sum, part)| *sum += part);
            }
        }
        self.probes.restore_offsets(&mut reading);
        (reading, density)
    }
}

/// What is leaving. A problem with a stop is on a grid, so the state is on the mesh.
pub(super) fn sighting(
    look: Look,
    state: &State,
    layout: &Layout,
    stream: &mut Stream,
) -> Sighting {
    let mut sighting = look.empty();
    for level in SectorId::LEVELS.into_iter().filter(|&level| !state.psi[level].is_empty()) {
        let (psi, width) = (&state.psi[level], state.width);
        let left =
            &|pattern: usize, point| state.scale * psi[pattern / width].get(point, pattern % width);
        let is_charged = level == SectorId::CHARGED;
        let vectors =
            Vectors { count: layout.patterns[level].len(), is_charged, left, right: None };
        look.add_drawing(vectors, &state.densities(&[level]), stream.uniform(), &mut sighting);
    }
    sighting
}
