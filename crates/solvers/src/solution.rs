//! What a master equation gives, at its end and on the way.

use holstein_lanes::{Lanes, Precision};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::Diagnostics;

/// The observables at each output.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Solution {
    /// Indexed by output, then observable, as in the problem.
    pub values: Vec<Vec<f64>>,
    /// If they were asked for, there is one for each output. It goes through the axes and their
    /// points, and at each point through the levels from 0. With a stop, one more follows,
    /// which is no density and no stable interface.
    pub densities: Vec<Vec<f64>>,
    /// What the solver noticed about its accuracy.
    pub diagnostics: Diagnostics,
}

/// A solver part of the way through. Resuming from it gives the same bits as never stopping.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Checkpoint {
    pub(crate) pause: usize,
    /// Steps taken toward that pause.
    pub(crate) steps: usize,
    /// The instruction set, which decides how the state is laid out.
    lanes: String,
    pub(crate) state: Vec<f64>,
    pub(crate) so_far: Solution,
}

impl Checkpoint {
    pub(crate) fn new(pause: usize, steps: usize, state: Vec<f64>, so_far: Solution) -> Self {
        Self { pause, steps, lanes: instruction_set().into(), state, so_far }
    }

    /// That of a solver whose state is more than a list of numbers.
    pub(crate) fn holding(content: &impl Serialize) -> Self {
        let mut bytes = postcard::to_stdvec(content).expect("it is plain data");
        bytes.resize(bytes.len().next_multiple_of(size_of::<f64>()), 0);
        let words = bytes.as_chunks().0.iter().map(|&word| f64::from_le_bytes(word));
        Self::new(0, 0, words.collect(), Solution::default())
    }

    /// What it is [holding](Self::holding), if this processor can go on from that.
    pub(crate) fn content<T: DeserializeOwned>(&self) -> Option<T> {
        let bytes = Vec::from_iter(self.state.iter().flat_map(|word| word.to_le_bytes()));
        postcard::from_bytes(&bytes).ok().filter(|_| self.is_resumable())
    }

    /// Whether this processor can go on from it. A solver that is given another starts afresh.
    pub fn is_resumable(&self) -> bool {
        self.lanes == instruction_set()
    }
}

fn instruction_set() -> &'static str {
    Lanes::detect(Precision::Double).name()
}
