//! The indices of the hierarchy.

use std::ops::Range;

use holstein_physics::discrete::{Direction, OpenSystem, ReservoirId, SeaId};
use num_complex::Complex64;

use crate::basis::Fits;

/// One exponential of one sea, in one of its channels. Either direction has the same modes.
#[derive(Clone, Copy)]
pub(super) struct Mode {
    pub sea: SeaId,
    pub reservoir: ReservoirId,
    pub exponential: usize,
    pub channel: usize,
}

/// A place in [`Modes`].
pub(super) type ModeId = u32;

/// Those of spin up come first, and spin down has as many.
pub(super) struct Modes<'a> {
    system: &'a OpenSystem,
    fits: &'a Fits,
    all: Vec<Mode>,
}

/// Where the modes of one spin are, if each spin has so many.
pub(super) fn of_spin(spin: usize, per_spin: usize) -> Range<ModeId> {
    (spin * per_spin) as ModeId..((spin + 1) * per_spin) as ModeId
}

impl<'a> Modes<'a> {
    pub fn new(system: &'a OpenSystem, fits: &'a Fits) -> Self {
        let mut all = Vec::new();
        for sea in system.seas.ids() {
            let reservoir = system.seas[sea].reservoir;
            for exponential in 0..fits[reservoir].rates.len() {
                let channels = 0..system.reservoirs[reservoir].channels();
                all.extend(channels.map(|channel| Mode { sea, reservoir, exponential, channel }));
            }
        }
        Self { system, fits, all }
    }

    pub fn per_spin(&self) -> usize {
        self.all.len() / self.system.molecule.electrons.spins
    }

    pub fn ids(&self) -> Range<ModeId> {
        0..self.all.len() as ModeId
    }

    pub fn get(&self, id: ModeId) -> Mode {
        self.all[id as usize]
    }

    pub fn in_channel(&self, sea: SeaId, channel: usize) -> impl Iterator<Item = ModeId> {
        let belongs = move |mode: &Mode| (mode.sea, mode.channel) == (sea, channel);
        (0..).zip(&self.all).filter(move |(_, mode)| belongs(mode)).map(|(id, _)| id)
    }

    /// γ.
    pub fn rate(&self, direction: Direction, id: ModeId) -> Complex64 {
        let Mode { reservoir, exponential, .. } = self.get(id);
        self.fits[reservoir].rate(direction, exponential)
    }

    /// `a² w`, between the mode's own channel and `other_channel`.
    pub fn weight(&self, direction: Direction, id: ModeId, other_channel: usize) -> Complex64 {
        let Mode { reservoir, exponential, channel, .. } = self.get(id);
        let strength = self.system.strength(reservoir);
        strength
            * strength
            * self.fits[reservoir].weight(direction, exponential, channel, other_channel)
    }
}
