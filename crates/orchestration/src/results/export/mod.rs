//! `export`: tables as CSV.

mod destination;

use std::io::Write;
use std::path::{Path, PathBuf};

use holstein_formula::Formula;

use super::columns::original;
use super::parquet::Stored;
use super::show::tables_in;
use crate::numbers::as_typed;
use crate::table::Cell;
use crate::{Error, Fault};
use destination::Destination;

/// Columns that are in the unit of their row's observable.
const IN_OBSERVABLES_UNIT: [&str; 25] = [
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

/// How to export.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ExportOptions {
    /// A file for one table, or a folder for several.
    pub out: Option<PathBuf>,
    /// Each `NAME=UNIT`, for a column or an observable.
    pub units: Vec<String>,
    /// Whether files that are no exports of holstein's may be replaced.
    pub force: bool,
}

struct Unit<'a> {
    name: &'a str,
    text: &'a str,
    size: f64,
}

impl<'a> Unit<'a> {
    fn parse(option: &'a str) -> Result<Self, Fault> {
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

    fn applies_to(&self, path: &Path) -> Result<bool, Error> {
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

/// A spreadsheet would run text that starts like a formula; a leading apostrophe keeps it text.
fn as_text(text: &str) -> String {
    if text.starts_with(['=', '+', '-', '@', '\t', '\r']) {
        format!("'{text}")
    } else {
        text.into()
    }
}

/// Undoes rounding, so that 5 fs does not come back as 5.000000000000001.
fn in_unit(value: f64, size: f64) -> f64 {
    if size == 1.0 { value } else { as_typed(value / size) }
}

fn write_csv(path: &Path, units: &[Unit], out: &mut dyn Write, target: &Path) -> Result<(), Error> {
    let (table, mut writer) = (Stored::open(path)?, csv::Writer::from_writer(out));
    let (columns, failed) =
        (table.columns.clone(), |error: csv::Error| Error::io("write", target, error));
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
    writer.write_record(headings.chain(observable.map(|_| "unit".into()))).map_err(failed)?;
    table.for_each_row(usize::MAX, |row| {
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
        let cells = row.iter().enumerate().map(|(index, cell)| match *cell {
            Cell::Number(value) if value.is_nan() => String::new(),
            Cell::Number(value) => format!("{:?}", in_unit(value, size(index))),
            Cell::Whole(value) => value.to_string(),
            Cell::Flag(value) => value.to_string(),
            Cell::Text(text) => match per.filter(|_| slope_by == Some(index)) {
                Some(unit) => as_text(&format!("{text} ({})", unit.text)),
                None => as_text(text),
            },
        });
        writer
            .write_record(
                cells.chain(observable.map(|_| as_text(own.map_or("", |unit| unit.text)))),
            )
            .map_err(failed)
    })?;
    writer.flush().map_err(|error| Error::io("write", target, error))
}

/// Exports the table or folder at `path`, and returns the files that it wrote. One table goes to
/// `stdout` unless a file is named, and a folder's go to a folder beside it.
pub fn export_csv(
    path: &Path,
    options: &ExportOptions,
    stdout: &mut dyn Write,
) -> Result<Vec<PathBuf>, Error> {
    let (tables, units) = (
        tables_in(path)?,
        options.units.iter().map(|option| Unit::parse(option)).collect::<Result<Vec<_>, _>>()?,
    );
    for (index, unit) in units.iter().enumerate() {
        if units[..index].iter().any(|other| other.name == unit.name && other.size != unit.size) {
            return Err(Fault::anywhere(format!(
                "--unit: `{}` has two units; keep one",
                unit.name
            ))
            .into());
        }
        if !tables
            .iter()
            .try_fold(false, |found, table| Ok::<_, Error>(found || unit.applies_to(table)?))?
        {
            return Err(Fault::anywhere(format!(
                "--unit: no column or observable is called `{}`; `holstein show` lists them",
                unit.name
            ))
            .into());
        }
    }
    let targets: Vec<PathBuf> = match &options.out {
        None if !path.is_dir() && options.force => {
            let message =
                "--force has no effect, since no file is written; add --out, or remove it";
            return Err(Fault::anywhere(message).into());
        }
        None if !path.is_dir() => {
            return write_csv(&tables[0], &units, stdout, Path::new("the output"))
                .map(|()| Vec::new());
        }
        Some(file) if !path.is_dir() => vec![file.clone()],
        out => {
            let beside = || {
                PathBuf::from(format!(
                    "{}-csv",
                    std::path::absolute(path).unwrap_or_default().components().as_path().display()
                ))
            };
            let folder = out.clone().unwrap_or_else(beside);
            tables
                .iter()
                .map(|table| {
                    folder.join(table.strip_prefix(path).unwrap_or(table)).with_extension("csv")
                })
                .collect()
        }
    };
    // Every file is looked at before any is written.
    let mut exports = Vec::new();
    for (table, target) in tables.iter().zip(&targets) {
        let content = |out: &mut dyn Write| write_csv(table, &units, out, target);
        exports.push((Destination::new(target, &content, options.force)?, content));
    }
    let mut written = Vec::new();
    for ((destination, content), target) in exports.iter().zip(&targets) {
        destination.write(content)?;
        written.extend(matches!(destination, Destination::File(_)).then(|| target.clone()));
    }
    Ok(written)
}
