//! The steps of a bath with memory on a grid, with the kinetic energy's [flights](super::flights)
//! between them.

use holstein_lanes::{Batch, PerLane};
use holstein_physics::discrete::{ByReservoir, BySector, Step};

use super::flights::{Flight, Flights};
use super::memory::Memory;
use super::step::{Colored, Run};
use crate::sse::dynamics::{Dynamics, Stepper};
use crate::sse::wave::Wave;

pub(super) struct OnGrid<M> {
    pub colored: Colored<M>,
    pub flights: Flights,
}

struct RunOnGrid<'a, M: Memory> {
    run: Run<'a, M>,
    flights: &'a Flights,
    /// The time by which the flights so far are ahead of the steps.
    time_ahead: f64,
    detour: Option<Detour<'a>>,
}

/// In a pause, the wave is flown to the time of the steps to be measured. The run then goes on
/// from where it was, so that the outputs change no trajectory.
struct Detour<'a> {
    flight: Flight<'a>,
    /// ψ as it was before that flight.
    psi: BySector<Batch>,
}

impl<M: Memory> Dynamics for OnGrid<M> {
    fn begin(&self, first: u64) -> Box<dyn Stepper + '_> {
        let (run, flights) = (self.colored.run(first), &self.flights);
        Box::new(RunOnGrid { run, flights, time_ahead: 0.0, detour: None })
    }
}

impl<M: Memory> Stepper for RunOnGrid<'_, M> {
    fn step(&mut self, wave: &mut Wave, step: Step) {
        if let Some(Detour { psi, .. }) = self.detour.take() {
            wave.psi = psi;
        }
        let mut now = self.run.moment(step);
        if self.flights.is_due_before(now.number) {
            let flight = self.flights.onward(&mut self.time_ahead, step.length);
            wave.psi.iter_mut().for_each(|psi| flight.apply(psi));
            self.run.for_each_remembered(|_, vector| flight.apply(vector));
            now.is_first = true;
        }
        now.is_last |= self.flights.is_due_before(now.number + 1);
        self.run.take(wave, now);
        self.time_ahead -= step.length;

        if step.ends_in_pause {
            let (flight, psi) = (self.flights.lasting(-self.time_ahead), wave.psi.clone());
            wave.psi.iter_mut().for_each(|psi| flight.apply(psi));
            self.detour = Some(Detour { flight, psi });
        }
    }

    fn rescale(&mut self, factors: &PerLane<f64>) {
        self.run.rescale(factors);
        if let Some(Detour { psi, .. }) = &mut self.detour {
            psi.iter_mut().for_each(|psi| psi.scale(factors));
        }
    }

    fn currents(&mut self, wave: &mut Wave, pause: usize) -> ByReservoir<PerLane<f64>> {
        // Only the pause at t = 0 has no detour.
        let Some(Detour { flight, psi }) = &self.detour else {
            return self.run.currents(wave, pause);
        };
        self.run.find_terms(pause, psi).iter_mut().flatten().for_each(|term| flight.apply(term));
        self.run.currents_of_terms(wave, pause)
    }
}
