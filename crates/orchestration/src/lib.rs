//! Runs pipelines. Data flows one way: text → spec → plan → units of work → tables → results.
//!
//! This crate is the inside of the `holstein` program and promises no stable interface. Scripts
//! should use the program, and Rust code `holstein-physics` and `holstein-solvers`.

mod blocks;
mod cache;
mod copies;
mod dimensions;
mod disk;
mod error;
mod execution;
mod input;
mod numbers;
mod options;
mod plan;
mod results;
mod run;
mod settings;
mod slurm;
mod spec;
mod stages;
mod table;
mod task;
mod units;

pub use cache::{Cache, Collected, Condition, Listing};
pub use disk::{close, save};
pub use error::{Error, Fault, Place, Source, Wanted};
pub use execution::{Counts, Forecast, Progress, StageSummary, Summary, SweptPoint, forecast};
pub use options::{Options, Profile};
pub use plan::{GraphFormat, Plan, json_schema, key_reference};
pub use results::{ExportOptions, changed_tables, export_csv, show};
pub use run::run;
pub use slurm::{queue_status, work};
pub use spec::{PipelineInput, TableReading};
pub use task::warning_reference;

/// The version of the program, as recorded with results.
pub const VERSION: &str = env!("CARGO_PKG_VERSION");

/// The same cases in every run.
#[cfg(test)]
fn seeded(cases: u32) -> proptest::test_runner::Config {
    use proptest::test_runner::{Config, RngSeed};
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}
