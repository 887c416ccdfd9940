//! Runs pipelines. Data flows one way: text → spec → plan → units of work → tables → results.
//!
//! This crate is the inside of the `holstein` program and promises no stable interface. Scripts
//! should use the program, and Rust code `holstein-physics` and `holstein-solvers`.

mod cache;
mod disk;
mod error;
mod input;
mod plan;
mod results;
mod run;
mod slurm;
mod spec;
mod stages;
mod table;

pub use cache::{Cache, Collected, Condition, Listing};
pub use disk::{close, save};
pub use error::{Error, Fault, Place, Source};
pub use plan::{GraphFormat, Plan};
pub use results::{ExportOptions, export_csv, show};
pub use run::{Counts, Forecast, Options, Progress, StageSummary, Summary, forecast, run};
pub use slurm::{Profile, queue_status, work};
pub use spec::{Request, TableReading, json_schema, key_reference};

/// The version of the program, as recorded with results.
pub const VERSION: &str = env!("CARGO_PKG_VERSION");

/// The same cases in every run.
#[cfg(test)]
fn seeded(cases: u32) -> proptest::test_runner::Config {
    use proptest::test_runner::{Config, RngSeed};
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}
