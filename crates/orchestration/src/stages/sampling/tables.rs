//! An ensemble's tables. `samples` and `sums` are made from the chunks when they are exported.

use std::ops::Range;

use holstein_solvers::Chunk;

use super::Sampling;
use crate::stages::{Bench, Failure};
use crate::table::{Table, row};

impl Sampling {
    /// One chunk's rows of `samples` and `sums`.
    pub fn chunk_tables(&self, trajectories: &Range<u64>, chunk: &Chunk) -> [Table; 2] {
        let (mut samples, mut sums, outputs) =
            (Table::new("samples"), Table::new("sums"), self.recipe.outputs());
        for sample in &chunk.samples {
            let values = self.recipe.names().zip(sample.values.iter().map(|&value| value.into()));
            samples.push(row!(trajectory: sample.trajectory, t: outputs[sample.output], log_weight: sample.log_weight).into_iter().chain(values));
        }
        for (index, name) in self.recipe.names().enumerate() {
            for (output, &t) in outputs.iter().enumerate() {
                let [weights, squares] = chunk.sums.log_weight_sums(output);
                sums.push(row!(
                    first_trajectory: trajectories.start, trajectory_count: chunk.sums.count(), t: t, observable: name,
                    log_weight_sum: weights, log_squared_weight_sum: squares,
                    weighted_mean: chunk.sums.weighted(output, index).mean, unweighted_mean: chunk.sums.unweighted(output, index).mean,
                ));
            }
        }
        [samples, sums]
    }

    pub(super) fn snapshot_table(&self, bench: &Bench) -> Result<Table, Failure> {
        let mut table = Table::new("snapshots");
        if self.snapshots.outputs.is_empty() {
            return Ok(table);
        }
        let (ensemble, axes) = (
            self.prepare(bench)?,
            self.recipe.problem.positions().map_err(holstein_solvers::Error::from)?,
        );
        let coordinates = |point: usize| {
            let axes = &axes;
            axes.iter().enumerate().map(move |(index, axis)| {
                let stride: usize = axes[index + 1..].iter().map(|axis| axis.points).product();
                (axis.name.as_str(), axis.position(point / stride % axis.points).into())
            })
        };
        for &trajectory in &self.snapshots.trajectories {
            let snapshots =
                ensemble.snapshots(trajectory, &self.snapshots.outputs, bench.control)?;
            for (&output, levels) in self.snapshots.outputs.iter().zip(snapshots) {
                for (level, (point, psi)) in (0u64..).zip(&levels).flat_map(|(level, psi)| {
                    psi.iter().enumerate().map(move |point| (level, point))
                }) {
                    let place = row!(trajectory: trajectory, t: self.recipe.outputs()[output], level: level).into_iter().chain(coordinates(point));
                    table.push(place.chain(row!(re: psi.re, im: psi.im, density: psi.norm_sqr())));
                }
            }
        }
        Ok(table)
    }
}
