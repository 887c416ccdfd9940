//! From files as people save them to trees and columns that know where they came from.

mod decode;
mod files;
mod key_path;
mod node;
mod numpy;
mod sampled;
mod surrogates;
mod table;
mod yaml;

pub(crate) use decode::{read_text, text_of};
pub(crate) use files::{Files, MAX_TABLE_BYTES};
pub(crate) use node::{Entry, Node, Value};
pub(crate) use sampled::{
    PREFIX as SAMPLES_PREFIX, SampleRequest, Sampled, SampledAxis, Unsampled,
};
pub(crate) use table::{
    ColumnChoice, EnergyZero, FermiLevel, GivenUnit, GridRequest, Measured, Purpose, TableRequest,
    Tabulated, TabulatedGrid, UNIT_KEYS, bytes_to_read, read_grid, read_points, read_table,
};
pub(crate) use yaml::{MAX_PIPELINE_BYTES, parse};
