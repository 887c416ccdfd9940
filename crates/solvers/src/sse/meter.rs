//! Expectation values in every lane.

use std::sync::Arc;

use holstein_lanes::{Batch, DenseMatrix, Fourier, Lanes, MAX_WIDTH, PerLane, Table};
use holstein_physics::discrete::{Mesh, Operator, Projector};
use num_complex::Complex64;

use super::frame::{Basis, Frame};
use super::wave::Wave;

/// Each entry starts with the index of the operator that it is a part of.
#[derive(Default)]
struct Parts {
    diagonal: Vec<(usize, Table)>,
    spectral: Vec<(usize, Table)>,
    dense: Vec<(usize, DenseMatrix)>,
    projectors: Vec<(usize, Projector, Vec<usize>, usize)>,
}

pub(super) struct Meter {
    lanes: Lanes,
    fourier: Option<Arc<Fourier>>,
    levels: [Parts; 2],
    /// One more than the operators: the last sum is the weight in the margin of a truncation.
    sums: usize,
    /// For each level, the map from the frame to the mesh, if it is needed and not trivial.
    to_mesh: [Option<DenseMatrix>; 2],
    points: usize,
}

impl Meter {
    pub fn new(frame: &Frame, mesh: &Mesh, operators: &[Operator]) -> Self {
        let lanes = frame.lanes;
        let fourier =
            if let Basis::Grid(fourier) = &frame.basis { Some(fourier.clone()) } else { None };
        let parts = |level: usize| {
            let mut parts = Parts::default();
            for (index, operator) in operators.iter().enumerate() {
                if let Some(states) = frame.states(level) {
                    let matrix = operator.matrix(mesh, level, states);
                    parts.dense.push((
                        index,
                        DenseMatrix::new(lanes, [states.columns(); 2], |a, b| matrix[(a, b)]),
                    ));
                    continue;
                }
                parts.diagonal.extend(
                    operator.position[level]
                        .iter()
                        .map(|values| (index, lanes.table(values.iter().copied()))),
                );
                if let (Some(values), Some(fourier)) = (&operator.momentum, &fourier) {
                    parts.spectral.push((
                        index,
                        lanes.table(
                            fourier.order().iter().map(|&k| values[k] / values.len() as f64),
                        ),
                    ));
                }
                if let Some(projector) =
                    operator.projector.as_ref().filter(|projector| projector.levels[level])
                {
                    let (starts, stride) = projector.lines(mesh);
                    parts.projectors.push((index, projector.clone(), starts, stride));
                }
            }
            if let Basis::Eigenstates(levels) = &frame.basis {
                let size = levels.sizes()[level];
                let margin = (0..size).map(|n| f64::from(n + levels.margins[level] >= size));
                parts.diagonal.push((operators.len(), lanes.table(margin)));
            }
            parts
        };
        let levels = [0, 1].map(parts);
        let to_mesh = [0, 1].map(|level| {
            frame.states(level).map(|states| {
                DenseMatrix::new(lanes, [states.rows(), states.columns()], |n, k| {
                    states[(n, k)].into()
                })
            })
        });
        Self { lanes, fourier, levels, sums: operators.len() + 1, to_mesh, points: mesh.points() }
    }

    /// Each operator's `⟨ψ|O|ψ⟩`, and then the weight in the truncation's margin.
    pub fn measure(&self, wave: &mut Wave) -> Vec<PerLane<f64>> {
        let mut sums = vec![[0.0; MAX_WIDTH]; self.sums];
        let mut add = |index: usize, values: PerLane<f64>| {
            sums[index].iter_mut().zip(values).for_each(|(sum, value)| *sum += value);
        };
        for ((parts, psi), scratch) in self.levels.iter().zip(&wave.psi).zip(&mut wave.scratch) {
            psi.weighted_norms(
                parts.diagonal.iter().map(|(index, table)| (*index, table)),
                &mut add,
            );
            for (index, matrix) in &parts.dense {
                matrix.apply(psi, scratch);
                add(*index, psi.dots(scratch).map(|dot| dot.re));
            }
            if let Some(fourier) = &self.fourier {
                scratch.copy_from(psi);
                fourier.forward(scratch);
                scratch.weighted_norms(
                    parts.spectral.iter().map(|(index, table)| (*index, table)),
                    &mut add,
                );
            }
            for (index, projector, starts, stride) in &parts.projectors {
                let overlap = |lane: usize, start: usize, state: &[f64]| {
                    state
                        .iter()
                        .enumerate()
                        .map(|(n, value)| value * psi.get(start + n * stride, lane))
                        .sum::<Complex64>()
                };
                let population = |lane: usize| {
                    let lines = starts.iter().flat_map(|&start| {
                        projector.states.iter().map(move |state| (start, state))
                    });
                    lines.map(|(start, state)| overlap(lane, start, state).norm_sqr()).sum()
                };
                add(
                    *index,
                    std::array::from_fn(|lane| {
                        if lane < self.lanes.width() { population(lane) } else { 0.0 }
                    }),
                );
            }
        }
        sums
    }

    /// Both levels' amplitudes on the mesh.
    pub fn on_mesh(&self, wave: &Wave) -> [Batch; 2] {
        [0, 1].map(|level| match &self.to_mesh[level] {
            None => wave.psi[level].clone(),
            Some(matrix) => {
                let mut amplitudes = self.lanes.batch(self.points);
                matrix.apply(&wave.psi[level], &mut amplitudes);
                amplitudes
            }
        })
    }
}
