//! A CSV file and its cells.

use std::io::Write;
use std::path::Path;

use crate::Error;
use crate::numbers::as_typed;
use crate::results::parquet::Stored;
use crate::table::Cell;

/// A spreadsheet would run text that starts like a formula; a leading apostrophe keeps it text.
pub(super) fn as_text(text: &str) -> String {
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

/// A number is given in a unit of this `size`.
pub(super) fn written(cell: &Cell, size: f64) -> String {
    match *cell {
        Cell::Number(value) if value.is_nan() => String::new(),
        Cell::Number(value) => format!("{:?}", in_unit(value, size)),
        Cell::Whole(value) => value.to_string(),
        Cell::Flag(value) => value.to_string(),
        Cell::Text(text) => as_text(text),
    }
}

/// Writes the `headings`, and then the `record` of each row of a `table`, to the file `target`.
pub(super) fn write_records(
    table: Stored,
    headings: impl IntoIterator<Item = String>,
    mut record: impl FnMut(&[Cell]) -> Vec<String>,
    (out, target): (&mut dyn Write, &Path),
) -> Result<(), Error> {
    let mut writer = csv::Writer::from_writer(out);
    let failed = |error: csv::Error| Error::io("write", target, error);
    writer.write_record(headings).map_err(failed)?;
    table.for_each_row(usize::MAX, |row| writer.write_record(record(row)).map_err(failed))?;
    writer.flush().map_err(|error| Error::io("write", target, error))
}
