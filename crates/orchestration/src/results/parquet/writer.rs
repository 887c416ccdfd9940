//! Writes a table that is gathered over a sweep.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use arrow_array::{ArrayRef, BooleanArray, Float64Array, Int64Array, RecordBatch, StringArray};
use arrow_schema::{Field, Schema, SchemaRef};
use parquet::arrow::ArrowWriter;
use parquet::arrow::arrow_writer::ArrowWriterOptions;
use parquet::basic::Compression;
use parquet::errors::ParquetError;
use parquet::file::metadata::KeyValue;
use parquet::file::properties::{EnabledStatistics, WriterProperties};

use super::{DIMENSIONS_KEY, METADATA_KEY};
use crate::Error;
use crate::disk::{self, Durability};
use crate::numbers::as_typed;
use crate::results::columns::{self, Twin};
use crate::table::{Cell, Column, Table};

/// Rows in a row group, which is all that is held in memory.
const GROUP_ROWS: usize = 65_536;

/// NaN stands for null.
fn numbers(values: impl Iterator<Item = f64>) -> ArrayRef {
    Arc::new(Float64Array::from_iter(values.map(|value| (!value.is_nan()).then_some(value))))
}

fn array(name: &str, column: &Column) -> ArrayRef {
    match column {
        Column::Numbers(times) if name == "t" => numbers(times.iter().copied().map(as_typed)),
        Column::Numbers(values) => numbers(values.iter().copied()),
        Column::Wholes(values) => Arc::new(Int64Array::from(values.clone())),
        Column::Flags(values) => Arc::new(BooleanArray::from(values.clone())),
        Column::Texts { words, codes } => {
            Arc::new(StringArray::from_iter_values(codes.iter().map(|&code| &words[code as usize])))
        }
    }
}

/// The columns of `table`, and then one for each label.
fn arrays(table: &Table, labels: &[(&str, Cell)]) -> Vec<ArrayRef> {
    let own = table.columns.iter().map(|(name, column)| array(name, column));
    let labels = labels.iter().map(|&(_, cell)| array("", &Column::repeating(cell, table.rows)));
    own.chain(labels).collect()
}

fn options(first: &Table) -> ArrowWriterOptions {
    let mut properties = WriterProperties::builder()
        .set_compression(Compression::SNAPPY)
        .set_created_by(format!("holstein version {}", crate::VERSION))
        .set_max_row_group_row_count(Some(GROUP_ROWS))
        .set_statistics_enabled(EnabledStatistics::Chunk);
    for (name, column) in &first.columns {
        // Measured values never repeat, so a dictionary of them would only cost time.
        let repeats = matches!(column, Column::Texts { .. });
        properties = properties.set_column_dictionary_enabled(name.as_str().into(), repeats);
    }
    // With a stored Arrow schema, pyarrow would not show the metadata that `finish` adds.
    ArrowWriterOptions::new()
        .with_properties(properties.build())
        .with_schema_root("schema".into())
        .with_skip_arrow_metadata(true)
}

pub(in crate::results) struct Writer {
    path: PathBuf,
    schema: SchemaRef,
    /// Each comes with the index of the column that it copies.
    twins: Vec<(Twin, usize)>,
    inner: ArrowWriter<File>,
}

impl Writer {
    /// Begins a file for tables like `first`, each followed by the columns `labels`.
    pub fn create(path: &Path, first: &Table, labels: &[(&str, Cell)]) -> Result<Self, Error> {
        let distinct = |name: &str| {
            if first.column(name).is_some() { format!("param_{name}") } else { name.into() }
        };
        let own = first.columns.iter().map(|(name, _)| name.clone());
        let names: Vec<String> = own.chain(labels.iter().map(|(name, _)| distinct(name))).collect();
        let position = |wanted: &str| names.iter().position(|name| name == wanted);
        let twins: Vec<_> = columns::twins(&first.name, &names, first.columns.len())
            .into_iter()
            .filter_map(|twin| position(&twin.of).map(|copied| (twin, copied)))
            .collect();

        let arrays = arrays(first, labels);
        let copies = twins.iter().map(|(twin, copied)| (&twin.name, &arrays[*copied]));
        let fields = (names.iter().zip(&arrays).chain(copies))
            .map(|(name, array)| Field::new(name, array.data_type().clone(), true));
        let schema = Arc::new(Schema::new(fields.collect::<Vec<_>>()));

        let file = File::create(path).map_err(|error| Error::io("write", path, error))?;
        let inner = ArrowWriter::try_new_with_options(file, schema.clone(), options(first))
            .map_err(|error| Error::io("write", path, error))?;
        Ok(Self { path: path.into(), schema, twins, inner })
    }

    pub fn columns(&self) -> Vec<String> {
        self.schema.fields().iter().map(|field| field.name().clone()).collect()
    }

    pub fn record_dimensions(&mut self, text: String) {
        self.inner.append_key_value_metadata(KeyValue::new(DIMENSIONS_KEY.into(), text));
    }

    pub fn append(&mut self, table: &Table, labels: &[(&str, Cell)]) -> Result<(), Error> {
        if table.rows == 0 {
            return Ok(());
        }
        let mut arrays = arrays(table, labels);
        for (_, copied) in &self.twins {
            arrays.push(arrays[*copied].clone());
        }
        RecordBatch::try_new(self.schema.clone(), arrays)
            .map_err(ParquetError::from)
            .and_then(|batch| self.inner.write(&batch))
            .map_err(|error| Error::io("write", &self.path, error))
    }

    /// Returns the twins that the table was given.
    pub fn finish(mut self, metadata: impl FnOnce() -> String) -> Result<Vec<Twin>, Error> {
        let path = &self.path;
        // The record of a large sweep is as large as a row group, so the two are not held at once.
        self.inner.flush().map_err(|error| Error::io("write", path, error))?;
        self.inner.append_key_value_metadata(KeyValue::new(METADATA_KEY.into(), metadata()));
        let file = self.inner.into_inner().map_err(|error| Error::io("write", path, error))?;
        disk::finish(file, Durability::Lasting).map_err(|error| Error::io("write", path, error))?;
        Ok(self.twins.into_iter().map(|(twin, _)| twin).collect())
    }
}
