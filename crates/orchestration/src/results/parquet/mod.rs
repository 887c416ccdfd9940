//! Parquet files, written and read through Arrow, a batch of rows at a time.

mod stored;
mod writer;

pub(super) use stored::Stored;
pub(super) use writer::Writer;

const METADATA_KEY: &str = "holstein";
const DIMENSIONS_KEY: &str = "holstein.dimensions";
