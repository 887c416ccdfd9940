//! The middle of a step: all that is diagonal in x, with the rotation between the level and mode 0.

use holstein_lanes::{Lanes, Table};
use holstein_physics::discrete::{BySector, PerLevel, SectorId};
use num_complex::Complex64;

use super::stand_in::StandIn;
use super::state::State;

/// What the molecule has at one point.
pub(super) struct Place {
    /// This is `λ V`.
    pub coupling: f64,
    /// This is `U1 - U0`.
    pub gap: f64,
    /// These are the parts of U0 and U1 that the drifts leave out.
    pub potentials: PerLevel<f64>,
}

pub(super) struct Coupling {
    /// At each point, it holds `U(h/2) R(θ) U(h/2)`, and then the two `U(h)`.
    exchange: Table,
    /// These are the `U(h)` again, for the batches in which no pattern has a partner.
    phases: BySector<Table>,
}

/// What a [`Coupling`] has at one point.
pub(super) type Entries = [Complex64; 5];

pub(super) fn entries(places: &[Place], stand_in: &StandIn) -> Vec<Entries> {
    let (mu, modes) = (stand_in.metal.mu, &stand_in.modes);
    let shifts = stand_in.far_bands(places.iter().map(|place| place.gap - mu));
    let entries_at = |(place, shifts): (&Place, PerLevel<f64>)| {
        // The modes' energies are measured from μ, so the level's must be too.
        let [neutral, charged] = [0, 1].map(|level| {
            let shift = place.coupling.powi(2) * shifts[level];
            let energy = place.potentials[level] + shift - level as f64 * mu;
            Complex64::cis(-energy * modes.step / 2.0)
        });
        let (sin, cos) = modes.angle(place.coupling).sin_cos();
        let [of_0, of_1] = [neutral * neutral, charged * charged];
        [cos * of_0, cos * of_1, -Complex64::I * sin * neutral * charged, of_0, of_1]
    };
    places.iter().zip(shifts).map(entries_at).collect()
}

impl Coupling {
    pub fn new(entries: &[Entries], lanes: Lanes) -> Self {
        let phases = |level: SectorId| lanes.complex_table(entries.iter().map(|e| e[3 + level.0]));
        Self {
            exchange: lanes.complex_table(entries.iter().flatten().copied()),
            phases: SectorId::LEVELS.map(phases).into_iter().collect(),
        }
    }

    /// The first `paired` patterns of the two levels are each other's partners.
    pub fn apply(&self, state: &mut State, paired: usize) {
        let (width, [neutral, charged]) = (state.width, state.psi.two_levels_mut());
        let batches = paired.div_ceil(width);
        for (index, (a, b)) in neutral.iter_mut().zip(charged).take(batches).enumerate() {
            a.exchange_with(b, paired - index * width, &self.exchange);
        }
        for (psi, phases) in state.psi.iter_mut().zip(self.phases.iter()) {
            psi[batches..].iter_mut().for_each(|batch| batch.multiply(phases));
        }
    }
}
