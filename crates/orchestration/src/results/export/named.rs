//! A table as CSV, with some columns or observables in units of their own.

use std::io::Write;
use std::path::Path;

use holstein_formula::Formula;

use super::cells::{as_text, write_records, written};
use crate::results::columns::original;
use crate::results::parquet::Stored;
use crate::results::table_units::IN_OBSERVABLES_UNIT;
use crate::table::Cell;
use crate::{Error, Fault};

/// The column whose error the column `name` is.
fn measured_by<'a>(name: &'a str, columns: &'a [String]) -> Option<&'a str> {
    let has = |wanted: &&str| columns.iter().any(|column| column == wanted);
    match name {
        // Users name the columns of `samples`, which has no errors.
        _ if has(&"log_weight") => None,
        "stderr" | "error" => {
            ["mean", "diff", "change", "probability", "sampled_re"].into_iter().find(has)
        }
        _ => ["_stderr", "_error"].into_iter().find_map(|end| name.strip_suffix(end)).filter(has),
    }
}

pub(super) struct Unit<'a> {
    pub name: &'a str,
    pub text: &'a str,
    pub size: f64,
}

impl<'a> Unit<'a> {
    pub fn parse(option: &'a str) -> Result<Self, Fault> {
        let refuse = |reason: String| {
            Fault::anywhere(format!("--unit {option}: {reason}; write it like t=fs or energy=eV"))
        };
        let (name, text) =
            option.split_once('=').ok_or_else(|| refuse("there is no `=`".into()))?;
        let constant = Formula::parse(text)
            .and_then(|formula| formula.bind(&[], |_| None))
            .map_err(|error| refuse(error.message))?;
        let size = Some(constant.values(&[])[0]).filter(|size| *size > 0.0 && size.is_finite());
        Ok(Self {
            name,
            text,
            size: size.ok_or_else(|| refuse("a unit must be greater than 0".into()))?,
        })
    }

    pub fn applies_to(&self, path: &Path) -> Result<bool, Error> {
        let table = Stored::open(path)?;
        let mut found = table.columns.iter().any(|name| name == self.name);
        // These hold the names of other things that have a unit.
        let naming =
            ["observable", "slope_by"].map(|own| table.columns.iter().position(|name| name == own));
        let rows = if found || naming[0].is_none() { 0 } else { usize::MAX };
        table.for_each_row(rows, |row| {
            found |= naming.iter().flatten().any(|&column| row[column] == Cell::Text(self.name));
            Ok(())
        })?;
        Ok(found)
    }
}

pub(super) fn write_csv(
    path: &Path,
    units: &[Unit],
    out: &mut dyn Write,
    target: &Path,
) -> Result<(), Error> {
    let table = Stored::open(path)?;
    let columns = table.columns.clone();
    let unit_of = |name: &str| units.iter().find(|unit| unit.name == name);
    let unit_of_column = |name: &String| {
        let own = unit_of(name).or(unit_of(original(name, &columns)));
        own.or_else(|| unit_of(measured_by(name, &columns)?))
    };
    let column_units: Vec<_> = columns.iter().map(unit_of_column).collect();
    let is_of_scattering =
        columns.iter().all(|name| name != "t") && columns.contains(&"stderr".into());
    let unit_of_observable = |name: &str| match name {
        "kinetic_std" | "resolution" if is_of_scattering => unit_of(name).or(unit_of("kinetic")),
        _ => unit_of(name),
    };
    let observable = columns
        .iter()
        .position(|name| name == "observable")
        .filter(|_| units.iter().any(|unit| !columns.iter().any(|name| name == unit.name)));
    let slope_by = columns.iter().position(|name| name == "slope_by");
    let headings = columns.iter().zip(&column_units).map(|(name, unit)| {
        as_text(&unit.map_or(name.clone(), |unit| format!("{name} ({})", unit.text)))
    });
    let headings = headings.chain(observable.map(|_| "unit".into()));
    let record = |row: &[Cell]| {
        let own = observable.and_then(|column| {
            if let Cell::Text(name) = row[column] { unit_of_observable(name) } else { None }
        });
        let per = slope_by.and_then(|column| {
            if let Cell::Text(name) = row[column] { unit_of(name) } else { None }
        });
        let size_of = |unit: Option<&Unit>| unit.map_or(1.0, |unit| unit.size);
        let size = |index: usize| match (column_units[index], own) {
            (Some(unit), _) => unit.size,
            _ if slope_by.is_some() && ["slope", "slope_error"].contains(&&*columns[index]) => {
                size_of(own) / size_of(per)
            }
            (_, Some(unit)) if columns[index] == "density" => unit.size.recip(),
            (_, Some(unit)) if IN_OBSERVABLES_UNIT.contains(&&*columns[index]) => unit.size,
            _ => 1.0,
        };
        let cells = row.iter().enumerate().map(|(index, cell)| match (cell, per) {
            (Cell::Text(text), Some(unit)) if slope_by == Some(index) => {
                as_text(&format!("{text} ({})", unit.text))
            }
            _ => written(cell, size(index)),
        });
        cells.chain(observable.map(|_| as_text(own.map_or("", |unit| unit.text)))).collect()
    };
    write_records(table, headings, record, (out, target))
}
