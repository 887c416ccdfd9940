//! `export`: tables as CSV.

mod cells;
mod destination;
mod named;
mod whole;

use std::io::Write;
use std::path::{Path, PathBuf};

use super::show::tables_in;
use crate::{Error, Fault};
use destination::Destination;
use named::Unit;

/// How to export.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ExportOptions {
    /// A file for one table, or a folder for several.
    pub out: Option<PathBuf>,
    /// Each `NAME=UNIT`, for a column or an observable.
    pub units: Vec<String>,
    /// The units of all numbers, as in `time=fs,energy=eV`. If it is empty, they are the
    /// pipeline's.
    pub all_units: Option<String>,
    /// Whether files that are no exports of holstein's may be replaced.
    pub force: bool,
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
    let all_units =
        options.all_units.as_ref().map(|given| whole::units(given, &tables[0])).transpose()?;
    let write = |table: &Path, out: &mut dyn Write, target: &Path| match &all_units {
        Some(all_units) => whole::write_csv(table, all_units, out, target),
        None => named::write_csv(table, &units, out, target),
    };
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
            return write(&tables[0], stdout, Path::new("the output")).map(|()| Vec::new());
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
        let content = |out: &mut dyn Write| write(table, out, target);
        exports.push((Destination::new(target, &content, options.force)?, content));
    }
    let mut written = Vec::new();
    for ((destination, content), target) in exports.iter().zip(&targets) {
        destination.write(content)?;
        written.extend(matches!(destination, Destination::File(_)).then(|| target.clone()));
    }
    Ok(written)
}
