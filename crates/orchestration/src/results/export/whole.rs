//! A table as CSV, with every number in the units that follow from its dimension.

use std::collections::BTreeMap;
use std::io::Write;
use std::path::Path;

use holstein_physics::units::{BASES, NUMBER, Powers};

use super::cells::{as_text, write_records, written};
use super::named;
use crate::error::suggest;
use crate::results::parquet::Stored;
use crate::results::table_units::TableDimensions;
use crate::table::Cell;
use crate::task::RUN_JSON;
use crate::units::{Unit, Units};
use crate::{Error, Fault};

const EXAMPLE: &str = "--units=time=fs,energy=eV,length=angstrom";

/// Those that are `given`, or else those of the run that wrote a `table`.
pub(super) fn units(given: &str, table: &Path) -> Result<Units, Fault> {
    let mut units = BTreeMap::new();
    for option in given.split(',').filter(|own| !own.is_empty()) {
        let named::Unit { name, text, size } = named::Unit::parse(option.trim())?;
        if !BASES.contains(&name) || units.insert(name.to_owned(), Unit::new(text, size)).is_some()
        {
            let advice =
                if BASES.contains(&name) { "give it once".into() } else { suggest(name, BASES) };
            return Err(Fault::anywhere(format!("--units cannot take this `{name}`; {advice}")));
        }
    }
    if units.is_empty() {
        let of_run = || {
            let record =
                std::fs::read(std::path::absolute(table).ok()?.ancestors().nth(2)?.join(RUN_JSON));
            let mut record: serde_json::Value = serde_json::from_slice(&record.ok()?).ok()?;
            serde_json::from_value(record.get_mut("units")?.take()).ok()
        };
        units = of_run().ok_or_else(|| {
            Fault::anywhere(format!(
                "--units finds no pipeline with `units` behind these tables; name them, as in \
             {EXAMPLE}"
            ))
        })?;
    }
    Ok(Units::new(|base| units.remove(base)))
}

fn symbol(powers: Powers, units: &Units) -> Option<String> {
    if powers.is_known() { units.of(powers).map(|unit| unit.symbol) } else { Some("a.u.".into()) }
}

/// A heading names the unit of its column. Where that follows the observable, the last column does.
pub(super) fn write_csv(
    path: &Path,
    units: &Units,
    out: &mut dyn Write,
    target: &Path,
) -> Result<(), Error> {
    let table = Stored::open(path)?;
    let recorded = table.dimensions.as_ref().and_then(|text| serde_json::from_str(text).ok());
    let dimensions: TableDimensions = recorded.ok_or_else(|| {
        Fault::anywhere(format!(
            "{} does not say what its columns measure; run its pipeline again, which takes it \
             from the cache, or use --unit",
            path.display()
        ))
    })?;
    let columns = table.columns.clone();
    let heading = |name: &String| match (
        symbol(dimensions.of_cell(name, NUMBER), units),
        dimensions.follows_observable(name),
    ) {
        (Some(symbol), true) => format!("{name} (unit × {symbol})"),
        (Some(symbol), false) => format!("{name} ({symbol})"),
        (None, _) => name.clone(),
    };
    let observable = columns.iter().position(|name| name == "observable");
    let headings = columns.iter().map(|name| as_text(&heading(name)));
    let headings = headings.chain(observable.map(|_| "unit".into()));

    // The sizes of the units of each column, and the last cell, for each observable.
    let mut known = BTreeMap::<String, (Vec<f64>, String)>::new();
    let record = |row: &[Cell]| {
        let name = if let Some(Cell::Text(name)) = observable.map(|column| row[column]) {
            name
        } else {
            ""
        };
        let (sizes, unit) = known.entry(name.into()).or_insert_with(|| {
            let own = dimensions.of_observable(name);
            // A number of unknown dimension stays in atomic units, but may be per some known unit.
            let powers =
                |column| dimensions.of_cell(column, if own.is_known() { own } else { NUMBER });
            let sizes =
                columns.iter().map(|column| units.of(powers(column)).map_or(1.0, |unit| unit.size));
            (sizes.collect(), as_text(&symbol(own, units).unwrap_or_default()))
        });
        let cells = row.iter().zip(&*sizes).map(|(cell, &size)| written(cell, size));
        cells.chain(observable.map(|_| unit.clone())).collect()
    };
    write_records(table, headings, record, (out, target))
}
