//! What has become of the molecules, whatever their nuclei, and its tables.

use holstein_solvers::leaving::Measurement;
use holstein_solvers::{Warning, WarningCode};

use crate::cache::Notes;
use crate::dimensions;
use crate::numbers::{significant, with_error};
use crate::table::{Table, row};
use crate::task::Output;

pub(super) struct Findings {
    pub stuck: Measurement,
    /// Each has a mean and a standard deviation. They are NaN if nothing has left.
    pub kinetic: [Measurement; 2],
    pub quanta: Option<[Measurement; 2]>,
    /// Only quantum nuclei have one.
    pub resolution: Option<f64>,
    /// Each comes with its mean kinetic energy.
    pub states: Vec<(Share, f64)>,
    /// Each comes with its edges.
    pub bins: Vec<(Share, [f64; 2])>,
    pub warnings: Vec<Warning>,
}

/// A share of what has left.
#[derive(Clone, Copy)]
pub(super) struct Share {
    pub probability: f64,
    pub stderr: f64,
    /// It is the number of trajectories that this comes to.
    pub count: u64,
}

/// The rows of `values`.
pub(super) fn names(vibrates: bool, is_quantum: bool) -> Vec<&'static str> {
    let mut names = vec!["stuck", "kinetic", "kinetic_std"];
    names.extend(["n", "n_std"].into_iter().filter(|_| vibrates));
    names.extend(is_quantum.then_some("resolution"));
    names
}

pub(super) fn no_states() -> Table {
    let row = row!(n = 0u64, probability = 0.0, stderr = 0.0, count = 0u64, kinetic = 0.0);
    Table::without_rows("states", row)
}

pub(super) fn no_bins() -> Table {
    let row =
        row!(left = 0.0, right = 0.0, density = 0.0, probability = 0.0, stderr = 0.0, count = 0u64);
    Table::without_rows("kinetic", row)
}

impl Findings {
    pub fn report(mut self) -> (Notes, Output) {
        let (mut values, mut states, mut kinetic) = (Table::new("values"), no_states(), no_bins());
        let resolution = self.resolution.map(|mean| Measurement { mean, stderr: f64::NAN });
        let numbers = [self.stuck].into_iter().chain(self.kinetic);
        let numbers = numbers.chain(self.quanta.into_iter().flatten()).chain(resolution);
        let mut headline = Vec::new();
        let names = names(self.quanta.is_some(), resolution.is_some());
        for (name, Measurement { mean, stderr }) in names.into_iter().zip(numbers) {
            values.push(row!(observable = name, mean, stderr));
            let shown =
                if name == "resolution" { significant(mean, 2) } else { with_error(mean, stderr) };
            if !name.ends_with("_std") && mean.is_finite() {
                headline.push(format!("{name} = {}", dimensions::of_scattering(name).of(shown)));
            }
        }
        for (n, &(Share { probability, stderr, count }, kinetic)) in (0u64..).zip(&self.states) {
            states.push(row!(n, probability, stderr, count, kinetic));
        }
        for &(Share { probability, stderr, count }, [left, right]) in &self.bins {
            let density = probability / (right - left);
            kinetic.push(row!(left, right, density, probability, stderr, count));
        }
        if self.bins.is_empty() {
            let message = "no molecule has passed the `stop`, so there are no final states; \
                           lengthen `time.end`, or check the sign of `stop`";
            self.warnings.push(WarningCode::NoneStopped.warn(message));
        }
        let notes =
            Notes { headline: headline.join(", "), warnings: self.warnings, ..Notes::default() };
        (notes, Output::of([values, states, kinetic]))
    }
}
