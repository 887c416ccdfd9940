//! Parquet files, written and read a batch at a time.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use arrow_array::builder::{BooleanBuilder, Float64Builder, Int64Builder, StringBuilder};
use arrow_array::cast::AsArray;
use arrow_array::types::{Float64Type, Int64Type};
use arrow_array::{ArrayRef, RecordBatch};
use arrow_schema::{DataType, Field, Schema, SchemaRef};
use parquet::arrow::ArrowWriter;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;
use parquet::basic::Compression;
use parquet::file::metadata::KeyValue;
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use parquet::schema::types::ColumnPath;

use super::columns::{self, Twin};
use crate::disk::{self, Durability};
use crate::numbers::as_typed;
use crate::table::{Cell, Table};
use crate::{Error, Fault};

const METADATA_KEY: &str = "holstein";
/// Rows in a row group, which is all that is held in memory.
const GROUP_ROWS: usize = 65_536;

enum Builder {
    Numbers(Float64Builder),
    Wholes(Int64Builder),
    Flags(BooleanBuilder),
    Texts(StringBuilder),
}

impl Builder {
    fn for_cell(cell: Cell) -> (Self, DataType) {
        match cell {
            Cell::Number(_) => (Self::Numbers(Float64Builder::new()), DataType::Float64),
            Cell::Whole(_) => (Self::Wholes(Int64Builder::new()), DataType::Int64),
            Cell::Flag(_) => (Self::Flags(BooleanBuilder::new()), DataType::Boolean),
            Cell::Text(_) => (Self::Texts(StringBuilder::new()), DataType::Utf8),
        }
    }

    fn append(&mut self, cell: Cell) {
        match (self, cell) {
            (Self::Numbers(builder), Cell::Number(value)) => {
                builder.append_option(Some(value).filter(|value| !value.is_nan()))
            }
            (Self::Wholes(builder), Cell::Whole(value)) => builder.append_value(value),
            (Self::Flags(builder), Cell::Flag(value)) => builder.append_value(value),
            (Self::Texts(builder), Cell::Text(text)) => builder.append_value(text),
            _ => unreachable!("a table has the same columns at every point of a sweep"),
        }
    }

    fn finish(&mut self) -> ArrayRef {
        match self {
            Self::Numbers(builder) => Arc::new(builder.finish()),
            Self::Wholes(builder) => Arc::new(builder.finish()),
            Self::Flags(builder) => Arc::new(builder.finish()),
            Self::Texts(builder) => Arc::new(builder.finish()),
        }
    }
}

pub(super) struct Writer {
    path: PathBuf,
    schema: SchemaRef,
    builders: Vec<Builder>,
    /// The column of times, if there is one.
    time: Option<usize>,
    /// Each with the index of the column that it copies.
    twins: Vec<(Twin, usize)>,
    rows: usize,
    inner: ArrowWriter<File>,
}

impl Writer {
    /// For tables like `first`, each followed by the columns `labels`.
    pub fn create(
        path: &Path,
        first: &Table,
        labels: &[(&str, Cell)],
        metadata: &str,
    ) -> Result<Self, Error> {
        let own = first.columns.iter().map(|(name, column)| (name.clone(), column.get(0)));
        let distinct = |name: &str| {
            if first.column(name).is_some() { format!("param_{name}") } else { name.into() }
        };
        let columns: Vec<_> =
            own.chain(labels.iter().map(|&(name, cell)| (distinct(name), cell))).collect();
        let (builders, types): (Vec<_>, Vec<_>) =
            columns.iter().map(|&(_, cell)| Builder::for_cell(cell)).unzip();
        let names: Vec<String> = columns.iter().map(|(name, _)| name.clone()).collect();
        let position = |wanted: &str| names.iter().position(|name| name == wanted);
        let twins: Vec<_> = columns::twins(&first.name, &names, first.columns.len())
            .into_iter()
            .filter_map(|twin| position(&twin.of).map(|copied| (twin, copied)))
            .collect();
        let copies = twins.iter().map(|(twin, copied)| (&twin.name, &types[*copied]));
        let fields: Vec<_> = (names.iter().zip(&types).chain(copies))
            .map(|(name, data_type)| Field::new(name, data_type.clone(), true))
            .collect();
        let schema = Arc::new(
            Schema::new(fields).with_metadata([(METADATA_KEY.to_owned(), metadata.to_owned())]),
        );
        let mut properties = WriterProperties::builder()
            .set_compression(Compression::SNAPPY)
            .set_created_by(format!("holstein version {}", crate::VERSION))
            .set_statistics_enabled(EnabledStatistics::None)
            .set_key_value_metadata(Some(vec![KeyValue::new(
                METADATA_KEY.into(),
                metadata.to_owned(),
            )]));
        // Measured values never repeat, so a dictionary of them would only cost time.
        for (name, _) in
            columns[..first.columns.len()].iter().filter(|(_, cell)| !matches!(cell, Cell::Text(_)))
        {
            properties =
                properties.set_column_dictionary_enabled(ColumnPath::from(name.as_str()), false);
        }
        let file = File::create(path).map_err(|error| Error::io("write", path, error))?;
        let inner = ArrowWriter::try_new(file, schema.clone(), Some(properties.build()))
            .map_err(|error| Error::io("write", path, error))?;
        Ok(Self { path: path.into(), schema, builders, time: position("t"), twins, rows: 0, inner })
    }

    pub fn append(&mut self, table: &Table, labels: &[(&str, Cell)]) -> Result<(), Error> {
        let (own, added) = self.builders.split_at_mut(table.columns.len());
        for (index, (builder, (_, column))) in own.iter_mut().zip(&table.columns).enumerate() {
            for row in 0..table.rows {
                builder.append(match column.get(row) {
                    Cell::Number(time) if self.time == Some(index) => as_typed(time).into(),
                    cell => cell,
                });
            }
        }
        added
            .iter_mut()
            .zip(labels)
            .for_each(|(builder, &(_, cell))| (0..table.rows).for_each(|_| builder.append(cell)));
        self.rows += table.rows;
        if self.rows >= GROUP_ROWS { self.flush() } else { Ok(()) }
    }

    fn flush(&mut self) -> Result<(), Error> {
        self.rows = 0;
        let mut arrays: Vec<ArrayRef> = self.builders.iter_mut().map(Builder::finish).collect();
        for (_, copied) in &self.twins {
            arrays.push(arrays[*copied].clone());
        }
        let batch = RecordBatch::try_new(self.schema.clone(), arrays);
        let written = batch
            .map_err(Into::into)
            .and_then(|batch| self.inner.write(&batch))
            .and_then(|()| self.inner.flush());
        written.map_err(|error| Error::io("write", &self.path, error))
    }

    /// Returns the twins that the table was given.
    pub fn finish(mut self) -> Result<Vec<Twin>, Error> {
        self.flush()?;
        let path = &self.path;
        let file = self.inner.into_inner().map_err(|error| Error::io("write", path, error))?;
        disk::finish(file, Durability::Lasting).map_err(|error| Error::io("write", path, error))?;
        Ok(self.twins.into_iter().map(|(twin, _)| twin).collect())
    }
}

/// A table that holstein wrote.
pub(super) struct Stored {
    path: PathBuf,
    pub columns: Vec<String>,
    pub rows: usize,
    pub metadata: Option<String>,
    builder: ParquetRecordBatchReaderBuilder<File>,
}

fn unreadable(path: &Path, error: impl std::fmt::Display) -> Error {
    Fault::anywhere(format!("cannot read {} as a table: {error}; name a .parquet file, or run the pipeline again to restore it", path.display())).into()
}

impl Stored {
    pub fn open(path: &Path) -> Result<Self, Error> {
        let file = File::open(path).map_err(|error| unreadable(path, error))?;
        let builder = ParquetRecordBatchReaderBuilder::try_new(file)
            .map_err(|error| unreadable(path, error))?;
        let (schema, rows) =
            (builder.schema(), builder.metadata().file_metadata().num_rows() as usize);
        let columns = schema.fields().iter().map(|field| field.name().clone()).collect();
        Ok(Self {
            path: path.into(),
            columns,
            rows,
            metadata: schema.metadata().get(METADATA_KEY).cloned(),
            builder,
        })
    }

    /// Hands `visit` each of the first `limit` rows. A null number is NaN.
    pub fn for_each_row(
        self,
        limit: usize,
        mut visit: impl FnMut(&[Cell]) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let path = &self.path;
        for batch in self
            .builder
            .with_limit(limit.min(self.rows))
            .build()
            .map_err(|error| unreadable(path, error))?
        {
            let batch = batch.map_err(|error| unreadable(path, error))?;
            let columns = batch.columns().iter().map(|array| {
                cells(array).ok_or_else(|| {
                    unreadable(path, "it has a column of a type that holstein does not write")
                })
            });
            let columns = columns.collect::<Result<Vec<_>, _>>()?;
            (0..batch.num_rows()).try_for_each(|row| {
                visit(&columns.iter().map(|column| column[row]).collect::<Vec<_>>())
            })?;
        }
        Ok(())
    }
}

fn cells(array: &ArrayRef) -> Option<Vec<Cell<'_>>> {
    const NULL: Cell = Cell::Number(f64::NAN);
    Some(match array.data_type() {
        DataType::Float64 => array
            .as_primitive::<Float64Type>()
            .iter()
            .map(|value| value.map_or(NULL, Cell::Number))
            .collect(),
        DataType::Int64 => array
            .as_primitive::<Int64Type>()
            .iter()
            .map(|value| value.map_or(NULL, Cell::Whole))
            .collect(),
        DataType::Boolean => {
            array.as_boolean().iter().map(|value| value.map_or(NULL, Cell::Flag)).collect()
        }
        DataType::Utf8 => {
            array.as_string::<i32>().iter().map(|value| value.map_or(NULL, Cell::Text)).collect()
        }
        _ => return None,
    })
}
