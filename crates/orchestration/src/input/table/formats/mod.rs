//! The kinds of file that hold tables. Each is known by its content, and not by its name.

mod dft;
mod grace;
mod plain;

use std::sync::Arc;

use super::sheet::Sheet;
use crate::{Fault, Source};

/// `wanted` are the names or numbers that the pipeline gives for the argument and the value.
pub(super) fn read<'a>(
    source: &'a Arc<Source>,
    wanted: [Option<&str>; 2],
) -> Result<Sheet<'a>, Fault> {
    dft::doscar(source)
        .or_else(|| dft::quantum_espresso(source))
        .or_else(|| grace::read(source, wanted[1]))
        .unwrap_or_else(|| plain::read(source, wanted))
}
