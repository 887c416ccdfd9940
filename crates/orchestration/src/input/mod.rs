//! From files as people save them to trees and columns that know where they came from.

mod decode;
mod files;
mod node;
mod table;
mod yaml;

pub(crate) use decode::read_text;
pub(crate) use files::Files;
pub(crate) use node::{Entry, Node, Value};
pub(crate) use table::{
    ColumnChoice, EnergyZero, GivenUnit, GridRequest, Purpose, TableRequest, Tabulated,
    TabulatedGrid, UNIT_KEYS, read_grid, read_table,
};
pub(crate) use yaml::{MAX_PIPELINE_BYTES, parse};
