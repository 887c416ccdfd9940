//! A pilot's trajectories with one setting.

use holstein_physics::Times;

use super::paired::Draws;
use crate::{Control, Diagnostics, Ensemble, Error};

pub(super) struct Flight {
    ensemble: Ensemble,
    pub times: Times,
    /// At each output. There are none if a trajectory did not stay finite.
    pub draws: Vec<Draws>,
    /// Of the trajectories that were added last.
    pub diagnostics: Diagnostics,
    pub count: u64,
}

impl Flight {
    pub fn new(ensemble: Ensemble, times: Times) -> Self {
        let draws = vec![Draws::default(); times.outputs().len()];
        Self { ensemble, times, draws, diagnostics: Diagnostics::default(), count: 0 }
    }

    pub fn grow_to(&mut self, count: u64, control: &dyn Control) -> Result<(), Error> {
        if count > self.count && self.is_sound() {
            match self.ensemble.run(
                self.count..count,
                &(0..self.draws.len()).collect::<Vec<_>>(),
                control,
            ) {
                Ok(chunk) => {
                    chunk
                        .samples
                        .into_iter()
                        .for_each(|sample| self.draws[sample.output].push(sample));
                    self.diagnostics = chunk.sums.diagnostics;
                }
                Err(Error::NotFinite { .. }) => self.draws.clear(),
                Err(error) => return Err(error),
            }
            self.count = count;
        }
        Ok(())
    }

    pub fn has_short_fit(&self) -> bool {
        self.ensemble.diagnostics().short_fit().is_some()
    }

    pub fn is_sound(&self) -> bool {
        !self.draws.is_empty()
    }
}
