//! An equation without memory under a drive. At each time it is the equation of a molecule and of
//! metals that stay as they are then.

use holstein_numerics::SplitMatrix;
use holstein_physics::discrete::{ByReservoir, OpenSystem};

use super::generator::Generator;
use super::picture::Picture;
use crate::basis::{Changes, Eigenbasis, OfTheMoment};

/// It is given the states of t = 0 with the couplings of the moment.
pub(super) type Make<'a, G> = fn(&'a OpenSystem, &Eigenbasis, &OfTheMoment) -> G;

pub(super) struct Following<'a, G> {
    system: &'a OpenSystem,
    changes: Changes,
    make: Make<'a, G>,
    /// Two stages of a step are at one time, and share it.
    latest: Option<(f64, G)>,
    /// Those at the extremes of the drive, each with the share of the usual step that it gets.
    extremes: Vec<(f64, G)>,
}

impl<'a, G: Generator> Following<'a, G> {
    /// There is none without a drive.
    pub fn new(system: &'a OpenSystem, basis: &Eigenbasis, make: Make<'a, G>) -> Option<Self> {
        let (drive, changes) = (system.drive.as_ref()?, Changes::new(system, basis)?);
        let mut following = Self { system, changes, make, latest: None, extremes: Vec::new() };
        let extreme = |time: f64| {
            let basis = following.changes.roughly_at(system, time);
            (drive.times().share_of_step_at(time), following.at(&basis, time))
        };
        following.extremes = drive.problem.extreme_moments().into_iter().map(extreme).collect();
        Some(following)
    }

    fn at(&self, basis: &Eigenbasis, time: f64) -> G {
        (self.make)(self.system, basis, &OfTheMoment::new(self.system, &self.changes, time))
    }
}

impl<G: Generator> Generator for Following<'_, G> {
    fn derivative(
        &mut self,
        time: f64,
        basis: &Eigenbasis,
        picture: &Picture,
        state: &[SplitMatrix],
        out: &mut [SplitMatrix],
    ) {
        // Nothing changes while the run settles.
        let time = time.max(0.0);
        let known = self.latest.take().filter(|(own, _)| *own == time);
        let now = known.unwrap_or_else(|| (time, self.at(basis, time)));
        let (_, generator) = self.latest.insert(now);
        generator.derivative(time, basis, picture, state, out);
    }

    fn currents(
        &self,
        time: f64,
        basis: &Eigenbasis,
        picture: &Picture,
        state: &[SplitMatrix],
    ) -> ByReservoir<f64> {
        self.at(basis, time).currents(time, basis, picture, state)
    }

    fn substeps(&self, step: f64) -> usize {
        self.extremes.iter().map(|(share, own)| own.substeps(share * step)).max().unwrap_or(1)
    }
}
