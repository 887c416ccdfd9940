//! The kinds of stage. Each declares its keys, turns them into a job, and runs it.

// A kind that has a file but no line in the table must not compile.
#![deny(dead_code)]

mod auto;
mod classical;
mod comparison;
mod convergence;
mod embedded;
mod ensemble;
mod equation;
mod figure;
mod master;
mod noise;
mod rate;
mod sampling;
mod scattering;
mod series;
mod solver;
mod statistics;
mod surfaces;
mod verdict;

use std::sync::LazyLock;

use crate::spec::schema::Block;
use crate::task::{ANY_STAGE, Drafter, StageKind};

/// Every kind, with the function that reads its keys.
pub(crate) static KINDS: LazyLock<Vec<(&StageKind, Drafter)>> = LazyLock::new(|| {
    vec![
        (&noise::KIND, noise::draft),
        (&ensemble::KIND, ensemble::draft),
        (&master::KIND, master::draft),
        (&master::steady::KIND, master::steady::draft),
        (&master::spectrum::KIND, master::spectrum::draft),
        (&classical::KIND, classical::draft),
        (&statistics::KIND, statistics::draft),
        (&comparison::KIND, comparison::draft),
        (&convergence::KIND, convergence::draft),
        (&rate::KIND, rate::draft),
        (&scattering::KIND, scattering::draft),
        (&surfaces::KIND, surfaces::draft),
        (&figure::KIND, figure::draft),
    ]
});

pub(crate) static STAGE: Block = Block {
    name: "stage",
    common: ANY_STAGE.common,
    kinds: || kinds().map(StageKind::declaration).collect(),
};

pub(crate) fn kinds() -> impl Iterator<Item = &'static StageKind> + Clone {
    KINDS.iter().map(|(kind, _)| *kind)
}
