//! Any stochastic equation, with the damping between its steps.

use holstein_lanes::{Lanes, PerLane};
use holstein_physics::discrete::{ByReservoir, Step};

use super::{Damper, Damping, InLanes, Waves};
use crate::random::in_lanes;
use crate::sse::dynamics::{Dynamics, Stepper};
use crate::sse::wave::Wave;

pub(in crate::sse) struct Damped {
    pub undamped: Box<dyn Dynamics>,
    pub damping: Damping,
    pub lanes: Lanes,
}

struct Run<'a> {
    undamped: Box<dyn Stepper + 'a>,
    damper: Damper<'a>,
}

impl Dynamics for Damped {
    fn begin(&self, first: u64) -> Box<dyn Stepper + '_> {
        let trajectories = Vec::from_iter(in_lanes(first, self.lanes));
        let damper = self.damping.begin(&trajectories, InLanes::Trajectories);
        Box::new(Run { undamped: self.undamped.begin(first), damper })
    }
}

impl Run<'_> {
    /// Whatever the wave remembers has the same nuclei, and so the same outcome.
    fn damp(&mut self, wave: &mut Wave, draw: impl FnOnce(&mut Damper, &mut Waves)) {
        let sectors = wave.psi.ids();
        draw(&mut self.damper, &mut Vec::from_iter(sectors.zip(wave.psi.iter_mut())));
        let outcomes = &mut self.damper.outcomes;
        self.undamped.for_each_vector(&mut |sector, vector| outcomes.repeat(sector, vector));
    }
}

impl Stepper for Run<'_> {
    fn step(&mut self, wave: &mut Wave, step: Step) {
        self.damp(wave, |damper, waves| damper.before(step, waves));
        self.undamped.step(wave, step.alone());
        if step.ends_in_pause {
            self.damp(wave, |damper, waves| damper.before_pause(step, waves));
        }
    }

    fn rescale(&mut self, factors: &PerLane<f64>) {
        self.undamped.rescale(factors);
    }

    fn currents(&mut self, wave: &mut Wave, pause: usize) -> ByReservoir<PerLane<f64>> {
        self.undamped.currents(wave, pause)
    }
}
