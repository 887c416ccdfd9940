//! The two steps that a pilot compares.

use holstein_physics::{Invalid, Times};

use crate::Noise;
use crate::accuracy::pace::halved;

const MOST_OUTPUTS: usize = 64;

pub(in crate::accuracy) struct Steps {
    pub coarse: Times,
    /// The fine step is the coarse one, halved so often.
    pub halvings: u32,
    /// What both are run on, if the trajectories need a [`Noise`].
    pub noise: Option<Noise>,
}

impl Steps {
    /// Even steps up to the `end`, of at most the `longest`, with an output after every few.
    pub fn even(end: f64, longest: f64) -> Result<Times, Invalid> {
        let steps = (end / longest * (1.0 - 1e-9)).ceil() as usize;
        let per_output = steps.div_ceil(MOST_OUTPUTS);
        let spans = steps.div_ceil(per_output);
        Times::evenly(end, end / (spans * per_output) as f64, spans + 1)
    }

    /// Those for the `given` run, of which the coarse one is at most the `longest`.
    pub fn new(given: &Times, longest: f64, halvings: u32) -> Result<Self, Invalid> {
        let longest = longest.min(given.pacing().map_or(longest, |own| own.longest_step));
        let even = Self::even(given.end(), longest)?;
        // The trials are compared within each pulse too.
        let landings = given.pacing().map_or(Vec::new(), |own| own.landings());
        let some = landings.iter().step_by(landings.len().div_ceil(MOST_OUTPUTS).max(1));
        let mut outputs: Vec<f64> = even.outputs().iter().chain(some).copied().collect();
        outputs.sort_by(f64::total_cmp);
        outputs.dedup_by(|next, kept| *next - *kept < 1e-10 * given.end());
        let coarse = given.with_outputs(outputs, even.longest_step())?;
        Ok(Self { coarse, halvings, noise: None })
    }

    pub fn fine(&self) -> Times {
        halved(&self.coarse, self.halvings)
    }

    /// Tells a trial at these `times` from one with any other steps or noise.
    pub fn name_of(&self, times: &Times) -> String {
        format!("{:?}", [times.steps(), self.coarse.steps(), self.halvings as usize])
    }
}
