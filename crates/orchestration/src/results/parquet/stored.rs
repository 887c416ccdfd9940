//! Reads a table that holstein wrote.

use std::fs::File;
use std::path::{Path, PathBuf};

use parquet::basic::{ConvertedType, Type as PhysicalType};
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
        let reader = SerializedFileReader::new(file).map_err(|error| unreadable(path, error))?;
        let about = reader.metadata().file_metadata();
        let columns = about.schema_descr().columns();
        if !columns.iter().all(is_of_our_kind) {
            return Err(unreadable(path, "it has a column of a type that holstein does not write"));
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
        let failed = |error| unreadable(&self.path, error);
        for row in self.reader.get_row_iter(None).map_err(failed)?.take(limit) {
            let row = row.map_err(failed)?;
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
