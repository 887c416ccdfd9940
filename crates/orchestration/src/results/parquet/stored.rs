//! Reads a table that holstein wrote.

use std::fmt::Display;
use std::fs::File;
use std::panic::{self, AssertUnwindSafe};
use std::path::{Path, PathBuf};

use arrow_array::cast::AsArray;
use arrow_array::types::{Float64Type, Int64Type};
use arrow_array::{Array, ArrayRef};
use arrow_schema::DataType;
use parquet::arrow::arrow_reader::{ArrowReaderOptions, ParquetRecordBatchReaderBuilder};
use parquet::basic::Compression;

use super::{DIMENSIONS_KEY, METADATA_KEY};
use crate::table::Cell;
use crate::{Error, Fault};

const TYPES: [DataType; 4] =
    [DataType::Float64, DataType::Int64, DataType::Boolean, DataType::Utf8];

pub(in crate::results) struct Stored {
    path: PathBuf,
    pub columns: Vec<String>,
    pub rows: usize,
    pub metadata: Option<String>,
    pub dimensions: Option<String>,
    reader: ParquetRecordBatchReaderBuilder<File>,
}

fn unreadable(path: &Path, error: impl Display) -> Error {
    Fault::anywhere(format!(
        "cannot read {} as a table: {error}; name a .parquet file, or run the pipeline again to \
         restore it",
        path.display()
    ))
    .into()
}

/// The library panics on some damaged files. That is bad input, and is reported as such.
fn guarded<T, E: Display>(path: &Path, read: impl FnOnce() -> Result<T, E>) -> Result<T, Error> {
    let outcome = panic::catch_unwind(AssertUnwindSafe(read));
    outcome.map_err(|_| unreadable(path, "it is damaged"))?.map_err(|error| unreadable(path, error))
}

impl Stored {
    pub fn open(path: &Path) -> Result<Self, Error> {
        let file = File::open(path).map_err(|error| unreadable(path, error))?;
        // All text is then of one type, whichever program saved the table last.
        let options = ArrowReaderOptions::new().with_skip_arrow_metadata(true);
        let reader =
            guarded(path, || ParquetRecordBatchReaderBuilder::try_new_with_options(file, options))?;
        let fields = reader.schema().fields();
        let foreign = |what: String| {
            let message = format!("cannot read {}, since {what}", path.display());
            Err(Fault::anywhere(message).into())
        };
        if let Some(field) = fields.iter().find(|field| !TYPES.contains(field.data_type())) {
            return foreign(format!(
                "its column `{}` has a type that holstein does not write, {}; save it as float64, \
                 int64, bool or text",
                field.name(),
                field.data_type()
            ));
        }
        let mut chunks = reader.metadata().row_groups().iter().flat_map(|group| group.columns());
        if chunks.any(|chunk| {
            !matches!(chunk.compression(), Compression::SNAPPY | Compression::UNCOMPRESSED)
        }) {
            let what = "it has a compression that holstein does not write; save it with snappy";
            return foreign(what.into());
        }
        let about = reader.metadata().file_metadata();
        let value_of = |key: &str| {
            about.key_value_metadata()?.iter().find(|pair| pair.key == key)?.value.clone()
        };
        Ok(Self {
            path: path.into(),
            columns: fields.iter().map(|field| field.name().clone()).collect(),
            rows: about.num_rows() as usize,
            metadata: value_of(METADATA_KEY),
            dimensions: value_of(DIMENSIONS_KEY),
            reader,
        })
    }

    /// Hands `visit` each of the first `limit` rows. A null is NaN.
    pub fn for_each_row(
        self,
        limit: usize,
        mut visit: impl FnMut(&[Cell]) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let path = &self.path;
        let mut batches = guarded(path, || self.reader.with_limit(limit.min(self.rows)).build())?;
        while let Some(batch) = guarded(path, || batches.next().transpose())? {
            for row in 0..batch.num_rows() {
                visit(&batch.columns().iter().map(|array| cell(array, row)).collect::<Vec<_>>())?;
            }
        }
        Ok(())
    }
}

fn cell(array: &ArrayRef, row: usize) -> Cell<'_> {
    match array.data_type() {
        _ if array.is_null(row) => Cell::Number(f64::NAN),
        DataType::Float64 => Cell::Number(array.as_primitive::<Float64Type>().value(row)),
        DataType::Int64 => Cell::Whole(array.as_primitive::<Int64Type>().value(row)),
        DataType::Boolean => Cell::Flag(array.as_boolean().value(row)),
        _ => Cell::Text(array.as_string::<i32>().value(row)),
    }
}
