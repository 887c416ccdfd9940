//! What a job gives: its output, or the reason that it has none.

use holstein_physics::Invalid;
use holstein_physics::units::{self, TIME};
use serde::{Deserialize, Serialize};

use crate::Error;
use crate::table::Table;

/// The body of a task's entry in the cache.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Output {
    pub tables: Vec<Table>,
    /// Each comes with its extension.
    pub files: Vec<(String, Vec<u8>)>,
    /// It is meant for the tasks that read this one.
    #[serde(with = "serde_bytes")]
    data: Vec<u8>,
}

impl Output {
    pub fn of(tables: impl IntoIterator<Item = Table>) -> Self {
        Self {
            tables: tables.into_iter().filter(|table| table.rows > 0).collect(),
            ..Self::default()
        }
    }

    /// Each of `files` has its extension.
    pub fn of_files(files: Vec<(String, Vec<u8>)>) -> Self {
        Self { files, ..Self::default() }
    }

    pub fn with_data(self, data: &impl Serialize) -> Self {
        Self { data: postcard::to_stdvec(data).expect("plain data can be encoded"), ..self }
    }

    pub fn data<T: serde::de::DeserializeOwned>(&self) -> Result<T, Failure> {
        postcard::from_bytes(&self.data).map_err(|error| {
            Failure::Failed(format!(
                "a cache entry cannot be read ({error}); run `holstein cache gc --all`"
            ))
        })
    }

    pub fn table(&self, name: &str) -> Result<&Table, Failure> {
        self.tables
            .iter()
            .find(|table| table.name == name)
            .ok_or_else(|| Failure::Failed(format!("its input has no table `{name}`")))
    }
}

impl Failure {
    /// A steady state lacks one of its observables, which can only be a heat.
    pub fn of_missing_heat() -> Self {
        Self::Failed(
            "a `steady` stage that it reads comes from the cache of an earlier version, which has \
             no heat; give that stage `heat: true`"
                .into(),
        )
    }
}

/// Why a unit of work has no result.
#[derive(Debug)]
pub(crate) enum Failure {
    /// This task failed; others may go on.
    Failed(String),
    /// `auto` has found that the stage does not fit in memory, which is refused as if `check` had
    /// found it.
    TooLarge(Invalid),
    /// The run cannot go on.
    Fatal(Error),
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Fatal(error)
    }
}

impl From<holstein_solvers::Error> for Failure {
    fn from(error: holstein_solvers::Error) -> Self {
        match error {
            holstein_solvers::Error::Interrupted => Self::Fatal(Error::Interrupted),
            holstein_solvers::Error::NotFinite { time, .. }
            | holstein_solvers::Error::OutOfRange { time, .. } => {
                // The library's own message has no marks.
                let marked = format!("t = {:.6}", TIME.of(time));
                Self::Failed(error.to_string().replacen(&units::plain(&marked), &marked, 1))
            }
            other => Self::Failed(other.to_string()),
        }
    }
}
