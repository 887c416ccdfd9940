//! The tables of a driven run. A step has the eigenstates and the metals of its middle.

use std::sync::Arc;

use holstein_lanes::{DenseMatrix, Lanes};
use holstein_physics::Times;
use holstein_physics::discrete::{ByTransfer, OpenSystem, Step};

use super::exchanges::{Ways, all_ways, exchanges};
use super::{Factors, Motion};
use crate::basis::{Changes, Eigenbasis, OfTheMoment};
use crate::setup::Setup;
use crate::sse::drift::Drift;
use crate::sse::linear::dense;
use crate::sse::per_step::Shared;

pub(super) struct Driven {
    lanes: Lanes,
    system: Arc<OpenSystem>,
    times: Times,
    ways: Vec<Ways>,
    /// These have the true energies, which decide the rates.
    changes: Changes,
    /// These lack what only turns a sector's phase.
    of_motion: Changes,
    /// The clock and the jump operators of each pause.
    pauses: Vec<f64>,
    jumps: Shared<ByTransfer<DenseMatrix>>,
}

impl Driven {
    /// There is none without a drive. `turning` is the `basis` with the energies that the wave
    /// turns with.
    pub fn new(
        setup: &Setup,
        lanes: Lanes,
        basis: &Eigenbasis,
        turning: &Eigenbasis,
    ) -> Option<Self> {
        let Setup { system, times, segments, .. } = setup;
        let (changes, mut of_motion) =
            (Changes::new(system, basis)?, Changes::new(system, turning)?);
        of_motion.take_means();
        Some(Self {
            lanes,
            system: system.clone(),
            times: times.clone(),
            ways: all_ways(system).0,
            pauses: segments.iter().map(|segment| segment.end()).collect(),
            jumps: Shared::new(segments.len(), 4 * changes.bytes()),
            changes,
            of_motion,
        })
    }

    pub fn bytes_of_a_step(&self) -> usize {
        2 * self.changes.bytes()
    }

    pub fn factors(&self, step: Step) -> Factors {
        let (system, time) = (&*self.system, self.times.time_at(step.middle()));
        let jumps = OfTheMoment::new(system, &self.changes, time).jump_operators();
        let weights = Changes::weights(system, time);
        let drifts = system.molecule.by_sector(|sector| {
            let hamiltonian =
                self.of_motion.hamiltonian(sector, &weights, self.of_motion.basis.size(sector));
            Drift::of_hamiltonian(
                self.lanes,
                &hamiltonian,
                step.length / (2.0 * system.molecule.epsilon),
            )
        });
        let exchanges =
            exchanges(self.lanes, &self.ways, &jumps).map(|of_length| of_length(step.length));
        Factors { motion: Motion::Driven(drifts), exchanges: exchanges.ok() }
    }

    pub fn jumps<'a>(
        &'a self,
        pause: usize,
        spare: &'a mut Option<ByTransfer<DenseMatrix>>,
    ) -> &'a ByTransfer<DenseMatrix> {
        self.jumps.get(pause, spare, || {
            let moment = OfTheMoment::new(
                &self.system,
                &self.changes,
                self.times.time_before(self.pauses[pause]),
            );
            moment.jump_operators().map(|jump| dense(self.lanes, jump))
        })
    }
}
