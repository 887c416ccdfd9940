//! Reads a table that holstein wrote.

use std::fs::File;
use std::panic::{self, AssertUnwindSafe};
use std::path::{Path, PathBuf};
use std::sync::Once;

use parquet::basic::{Compression, ConvertedType, Type as PhysicalType};
use parquet::errors::ParquetError;
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::record::Field;
use parquet::schema::types::ColumnDescPtr;

use super::METADATA_KEY;
use crate::table::Cell;
use crate::{Error, Fault};

pub(in crate::results) struct Stored {
    path: PathBuf,
    pub columns: Vec<String>,
    pub rows: usize,
    pub metadata: Option<String>,
    reader: SerializedFileReader<File>,
}

fn unreadable(path: &Path, error: impl std::fmt::Display) -> Error {
    Fault::anywhere(format!("cannot read {} as a table: {error}; name a .parquet file, or run the pipeline again to restore it", path.display())).into()
}

/// The library panics on some damaged files. That is bad input, and is reported as such.
fn guarded<T>(path: &Path, read: impl FnOnce() -> Result<T, ParquetError>) -> Result<T, Error> {
    thread_local!(static IS_READING: std::cell::Cell<bool> = const { std::cell::Cell::new(false) });
    static SILENCED: Once = Once::new();
    SILENCED.call_once(|| {
        let report = panic::take_hook();
        panic::set_hook(Box::new(move |panic| {
            if !IS_READING.get() {
                report(panic)
            }
        }));
    });
    IS_READING.set(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(read));
    IS_READING.set(false);
    outcome.map_err(|_| unreadable(path, "it is damaged"))?.map_err(|error| unreadable(path, error))
}

fn is_of_our_kind(column: &ColumnDescPtr) -> bool {
    let is_flat = column.path().parts().len() == 1 && column.max_rep_level() == 0;
    is_flat
        && match column.physical_type() {
            PhysicalType::DOUBLE | PhysicalType::BOOLEAN => true,
            PhysicalType::INT64 => {
                column.converted_type() == ConvertedType::INT_64
                    || column.logical_type_ref().is_none()
            }
            PhysicalType::BYTE_ARRAY => column.converted_type() == ConvertedType::UTF8,
            _ => false,
        }
}

impl Stored {
    pub fn open(path: &Path) -> Result<Self, Error> {
        let file = File::open(path).map_err(|error| unreadable(path, error))?;
        let reader = guarded(path, || SerializedFileReader::new(file))?;
        let about = reader.metadata().file_metadata();
        let columns = about.schema_descr().columns();
        if !columns.iter().all(is_of_our_kind) {
            return Err(unreadable(path, "it has a column of a type that holstein does not write"));
        }
        let mut chunks = reader.metadata().row_groups().iter().flat_map(|group| group.columns());
        if chunks.any(|chunk| {
            !matches!(chunk.compression(), Compression::SNAPPY | Compression::UNCOMPRESSED)
        }) {
            return Err(unreadable(path, "it has a compression that holstein does not write"));
        }
        let mut pairs = about.key_value_metadata().into_iter().flatten();
        Ok(Self {
            path: path.into(),
            columns: columns.iter().map(|column| column.name().into()).collect(),
            rows: about.num_rows() as usize,
            metadata: pairs
                .find(|pair| pair.key == METADATA_KEY)
                .and_then(|pair| pair.value.clone()),
            reader,
        })
    }

    /// Hands `visit` each of the first `limit` rows. A null is NaN.
    pub fn for_each_row(
        self,
        limit: usize,
        mut visit: impl FnMut(&[Cell]) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let mut rows = guarded(&self.path, || self.reader.get_row_iter(None))?.take(limit);
        while let Some(row) = guarded(&self.path, || rows.next().transpose())? {
            visit(&row.get_column_iter().map(|(_, field)| cell(field)).collect::<Vec<_>>())?;
        }
        Ok(())
    }
}

fn cell(field: &Field) -> Cell<'_> {
    match field {
        Field::Double(value) => Cell::Number(*value),
        Field::Long(value) => Cell::Whole(*value),
        Field::Bool(value) => Cell::Flag(*value),
        Field::Str(text) => Cell::Text(text),
        _ => Cell::Number(f64::NAN),
    }
}
