//! The dimension of each column, which a table keeps so that a reader can convert it.

use std::collections::BTreeMap;

use holstein_physics::units::{BASES, ENERGY, LENGTH, NUMBER, Powers, UNKNOWN};
use serde::{Deserialize, Serialize};

use super::columns::original;
use crate::task::{Role, Task};
use crate::{Plan, dimensions};

/// Columns that are in the unit of their row's observable.
pub(super) const IN_OBSERVABLES_UNIT: [&str; 25] = [
    "mean",
    "error",
    "tolerance",
    "stderr",
    "std",
    "q05",
    "q25",
    "q50",
    "q75",
    "q95",
    "left",
    "right",
    "of",
    "against",
    "diff",
    "max_abs_diff",
    "rms_diff",
    "change",
    "change_stderr",
    "weighted_mean",
    "unweighted_mean",
    "limit",
    "limit_stderr",
    "limit_error",
    "amplitude",
];

/// The name under which a column has a power of the unit of its row's observable.
const OBSERVABLE: &str = "observable";

/// The powers that are not 0, by the names of their bases. It is `None` if they are unknown.
type Written = Option<BTreeMap<String, f64>>;

/// Pure numbers are left out.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct TableDimensions {
    columns: BTreeMap<String, Written>,
    observables: BTreeMap<String, Written>,
}

fn written(powers: Powers, of_observable: f64) -> Written {
    let all = BASES.into_iter().zip(powers.0).chain([(OBSERVABLE, of_observable)]);
    let named = all.filter(|(_, power)| *power != 0.0).map(|(base, power)| (base.into(), power));
    powers.is_known().then(|| named.collect())
}

fn power_in(written: &BTreeMap<String, f64>, base: &str) -> f64 {
    written.get(base).copied().unwrap_or(0.0)
}

fn powers_in(written: Option<&Written>) -> Powers {
    match written {
        Some(Some(own)) => Powers(BASES.map(|base| power_in(own, base))),
        Some(None) => UNKNOWN,
        None => NUMBER,
    }
}

impl TableDimensions {
    /// Those of a `table` of this `task`. The first `own` of its `columns` are no swept params.
    pub fn new(plan: &Plan, task: &Task, table: &str, columns: &[String], own: usize) -> Self {
        let named = BTreeMap::from_iter(task.dimensions());
        let has_observables = columns[..own].iter().any(|name| name == OBSERVABLE);
        let axes =
            task.recipe.as_ref().map_or(1, |own| own.problem.space.coordinates().len()) as f64;
        let of_param = |name: &str| {
            let given = plan
                .dimensions
                .get(name)
                .or_else(|| plan.dimensions.get(name.strip_prefix("param_")?));
            given.copied().unwrap_or(NUMBER)
        };
        let of_own = |name: &str| match (table, name) {
            ("snapshots", "re" | "im") => (LENGTH.pow(-axes / 2.0), 0.0),
            ("snapshots", "density") => (LENGTH.pow(-axes), 0.0),
            ("samples" | "snapshots", _) if named.contains_key(name) => (named[name], 0.0),
            ("density", _) if name.starts_with("density") => (LENGTH.pow(-1.0), 0.0),
            ("kinetic", "left" | "right") => (ENERGY, 0.0),
            ("kinetic", "density") => (ENERGY.pow(-1.0), 0.0),
            ("histogram", "density") => (NUMBER, -1.0),
            (_, "slope" | "slope_error") => {
                (task.job.slopes_by().map_or(NUMBER, of_param).pow(-1.0), 1.0)
            }
            _ if has_observables && IN_OBSERVABLES_UNIT.contains(&name) => (NUMBER, 1.0),
            _ if task.kind.role == Role::Noise
                && !["t", "trajectory", "noise", "lead"].contains(&name) =>
            {
                (UNKNOWN, 0.0)
            }
            _ => (dimensions::of_column(name), 0.0),
        };
        let of_column = |name: &String| {
            let copied = original(name, columns);
            let is_own = columns[..own].iter().any(|own| own == copied);
            let (powers, of_observable) =
                if is_own { of_own(copied) } else { (of_param(copied), 0.0) };
            (name.clone(), written(powers, of_observable))
        };
        let observables = named.iter().filter(|_| has_observables);
        let observables = observables.map(|(name, powers)| (name.clone(), written(*powers, 0.0)));
        let has_unit =
            |(_, own): &(String, Written)| own.as_ref().is_none_or(|own| !own.is_empty());
        Self {
            columns: columns.iter().map(of_column).filter(has_unit).collect(),
            observables: observables.filter(has_unit).collect(),
        }
    }

    /// Whether the unit of a `column` changes with the row's observable.
    pub fn follows_observable(&self, column: &str) -> bool {
        self.columns
            .get(column)
            .and_then(Option::as_ref)
            .is_some_and(|own| own.contains_key(OBSERVABLE))
    }

    pub fn of_observable(&self, name: &str) -> Powers {
        powers_in(self.observables.get(name))
    }

    /// That of a `column`, in a row of an `observable`.
    pub fn of_cell(&self, column: &str, observable: Powers) -> Powers {
        let own = self.columns.get(column);
        match own.and_then(Option::as_ref).map_or(0.0, |own| power_in(own, OBSERVABLE)) {
            0.0 => powers_in(own),
            power => powers_in(own) * observable.pow(power),
        }
    }
}
