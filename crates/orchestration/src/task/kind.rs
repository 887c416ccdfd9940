//! What the rest of the program knows of a kind of stage.

use crate::spec::schema::{Keys, Kind};

pub(crate) const RUN_JSON: &str = "run.json";
pub(crate) const REPORT: &str = "report.html";

pub(crate) struct StageKind {
    /// The value of the key `kind`.
    pub name: &'static str,
    pub doc: &'static str,
    pub keys: Keys,
    pub role: Role,
    pub products: Products,
}

/// What a stage offers to the stages that read it. They ask for a role, and never for a kind by
/// name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    /// A sampler of noise. It is made for each stage that reads it.
    Noise,
    /// Trajectories, in chunks.
    Trajectories,
    /// A `series` table with no sampling error.
    Solution,
    /// A table `values`, with a row for each observable.
    Steady,
    /// The same, and a table `spectrum` with a row for each curve and energy.
    Spectrum,
    /// A `series` table and distributions, of the trajectories that are its first input.
    Statistics,
    /// The differences between two series.
    Comparison,
    /// A table `rates`, with a row for each observable.
    Rates,
    /// The tables `states` and `kinetic`, and `values` with a row for each of its own observables.
    Scattering,
    /// A table `curves`, of functions along each axis.
    Surfaces,
    /// Tables that no other stage reads.
    Findings,
    /// A picture. It is drawn once, from every point of the sweep.
    Figure,
}

/// The files that a stage may leave in the results folder.
#[derive(Clone, Copy)]
pub(crate) enum Products {
    /// `STAGE/NAME.parquet` for each of these names.
    Tables(&'static [&'static str]),
    /// `STAGE.EXTENSION` for each of these extensions.
    Files(&'static [&'static str]),
}

impl StageKind {
    pub fn declaration(&self) -> Kind {
        Kind { name: self.name, doc: self.doc, keys: self.keys, read: () }
    }
}

impl Products {
    pub fn names(self) -> &'static [&'static str] {
        let (Self::Tables(names) | Self::Files(names)) = self;
        names
    }
}

impl Role {
    /// Whether the stage has the blocks `model`, `bath` and so on.
    pub fn takes_physics(self) -> bool {
        match self {
            Self::Noise
            | Self::Trajectories
            | Self::Solution
            | Self::Steady
            | Self::Spectrum
            | Self::Surfaces => true,
            Self::Statistics
            | Self::Comparison
            | Self::Rates
            | Self::Scattering
            | Self::Findings
            | Self::Figure => false,
        }
    }
}

/// Whether a stage's folder of this name could collide with a file.
pub(crate) fn is_reserved_name(name: &str) -> bool {
    let name = name.to_lowercase();
    [RUN_JSON, REPORT].contains(&name.as_str())
        || [".svg", ".png", ".pdf"].iter().any(|extension| name.ends_with(extension))
}
