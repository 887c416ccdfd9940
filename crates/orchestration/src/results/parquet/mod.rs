//! Parquet files, written and read a row group at a time.
//!
//! This uses the library's own columns. Its Arrow interface would take a seventh of the time of a clean build.

mod stored;
mod writer;

pub(super) use stored::Stored;
pub(super) use writer::Writer;

const METADATA_KEY: &str = "holstein";
