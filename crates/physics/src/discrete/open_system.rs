//! A molecule, and the reservoirs with which it exchanges electrons.
//!
//! ```text
//! H = Σ_sectors h + Σ_reservoirs [ ∫ E c†c dE + λ Σ_r ∫ sqrt(J) u_r(E) (d_r† c + c† d_r) dE ]
//! ```
//!
//! The operator `d_r†` of channel `r` adds an electron, and multiplies by a profile `V_r(x)`. It is
//! a sum of couplings, each of which takes one sector to another. With spin, each reservoir has two
//! independent seas of electrons, and each sea has its own `c` and `d_r`.

use std::borrow::Cow;

use holstein_numerics::{Matrix, length};

use super::DampedAxis;
use super::{
    ByReservoir, BySea, Direction, Drive, Id, Indexed, Molecule, Product, ReservoirId, SeaId,
    SectorId, Spectrum, channels_of,
};
use crate::{Band, Bath, Invalid, Lead, Problem, White};

#[derive(Debug)]
pub struct OpenSystem {
    pub molecule: Molecule,
    pub reservoirs: ByReservoir<Reservoir>,
    /// Those of spin up come first.
    pub seas: BySea<Sea>,
    /// Everything else is as at t = 0.
    pub drive: Option<Drive>,
    pub damping: Vec<DampedAxis>,
    /// For each arrival, it holds the electrons' part of its `d†`, between configurations.
    creations: Vec<Matrix>,
    transfers: Vec<Transfer>,
}

#[derive(Clone, Debug)]
pub struct Reservoir {
    pub metal: Metal,
    /// λ, times the length of the contacts as they were given.
    pub lambda: f64,
    /// The weight of each site. Their squares add up to 1.
    pub contacts: Vec<f64>,
    /// What multiplies those weights for spin up and for spin down.
    pub spin_factors: [f64; 2],
    /// Each channel's `V_r` on the mesh.
    pub profiles: Vec<Vec<f64>>,
}

/// The electrons of one spin in one reservoir.
#[derive(Clone, Copy, Debug)]
pub struct Sea {
    pub reservoir: ReservoirId,
    pub spin: usize,
}

/// A reservoir's correlation functions.
#[derive(Clone, Debug)]
pub enum Metal {
    White(White),
    Band(Box<Spectrum>),
}

/// One coupling in one direction. The two-level model has two: 0 → 1, and then 1 → 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Transfer {
    pub from: SectorId,
    pub to: SectorId,
    pub direction: Direction,
    pub reservoir: ReservoirId,
    pub sea: SeaId,
    /// The coupling's place among the arrivals.
    pub pair: usize,
}

/// The case that the fastest kernels are written for: two levels and one white bath.
#[derive(Clone, Copy)]
pub struct WhiteTwoLevels<'a> {
    pub molecule: &'a Molecule,
    pub white: White,
    /// `a = λ/ε`.
    pub strength: f64,
    /// V on the mesh.
    pub coupling: &'a [f64],
    pub drive: Option<&'a Drive>,
    pub damping: &'a [DampedAxis],
}

pub type ByTransfer<T> = Indexed<Transfer, T>;

impl Transfer {
    #[inline]
    pub fn reverse(self) -> Self {
        Self { from: self.to, to: self.from, direction: self.direction.reverse(), ..self }
    }

    /// The one of itself and its reverse that has this direction.
    pub fn towards(self, direction: Direction) -> Self {
        if self.direction == direction { self } else { self.reverse() }
    }

    pub fn arrival(self) -> Self {
        self.towards(Direction::Arriving)
    }
}

impl Id for Transfer {
    #[inline]
    fn index(self) -> usize {
        2 * self.pair + self.direction as usize
    }
}

impl Reservoir {
    /// The weight of each site for one `spin`.
    pub fn contacts_of(&self, spin: usize) -> Vec<f64> {
        self.contacts.iter().map(|weight| weight * self.spin_factors[spin]).collect()
    }

    /// The number of products `u_r(E) V_r(x)` in its coupling.
    pub fn channels(&self) -> usize {
        self.profiles.len()
    }

    /// Equations for a band are refused any other bath before they come to ask for this.
    pub fn spectrum(&self) -> Result<&Spectrum, Invalid> {
        match &self.metal {
            Metal::Band(spectrum) => Ok(spectrum),
            Metal::White(_) => Err(Invalid::new("bath.kind", "must be a band for this equation")),
        }
    }
}

impl OpenSystem {
    /// The molecule and the metals of a problem, which must be [bound](Problem::bound).
    pub fn of(problem: &Problem) -> Result<Self, Invalid> {
        let molecule = Molecule::new(&problem.model, &problem.space)?;
        let reservoir = |lead: &Lead| {
            let channels = channels_of(lead, &molecule.mesh)?;
            let (profiles, mut contacts) =
                (channels.profiles.clone(), lead.weights(&problem.model)?);
            let size = length(&contacts);
            contacts.iter_mut().for_each(|weight| *weight /= size.max(f64::MIN_POSITIVE));
            let metal = match &lead.bath {
                Bath::White(white) => Metal::White(*white),
                Bath::Band(band) => {
                    let spectrum = Spectrum::new(band, molecule.epsilon, channels);
                    Metal::Band(Box::new(spectrum.map_err(|invalid| lead.blame(invalid))?))
                }
            };
            Ok(Reservoir {
                metal,
                lambda: lead.lambda * size,
                contacts,
                spin_factors: lead.spin_factors(),
                profiles,
            })
        };
        let reservoirs = problem.metals().iter().map(reservoir).collect::<Result<_, Invalid>>()?;
        let (drive, damping) = (Drive::of(problem, &molecule)?, DampedAxis::all_of(problem)?);
        Ok(Self { drive, damping, ..Self::new(molecule, reservoirs) })
    }

    fn new(molecule: Molecule, reservoirs: ByReservoir<Reservoir>) -> Self {
        let of_spin = |spin| reservoirs.ids().map(move |reservoir| Sea { reservoir, spin });
        let seas: BySea<Sea> = (0..molecule.electrons.spins).flat_map(of_spin).collect();
        let (mut transfers, mut creations) = (Vec::new(), Vec::new());
        for sea in seas.ids() {
            let Sea { reservoir, spin } = seas[sea];
            for sectors @ [from, to] in molecule.electrons.arrivals(spin) {
                let (direction, pair) = (Direction::Arriving, creations.len());
                let arrival = Transfer { from, to, direction, reservoir, sea, pair };
                transfers.extend([arrival, arrival.reverse()]);
                creations.push(molecule.electrons.creation(
                    sectors,
                    spin,
                    &reservoirs[reservoir].contacts_of(spin),
                ));
            }
        }
        Self { molecule, reservoirs, seas, drive: None, damping: Vec::new(), creations, transfers }
    }

    pub fn transfers(&self) -> &[Transfer] {
        &self.transfers
    }

    /// One transfer for each coupling.
    pub fn arrivals(&self) -> impl Iterator<Item = Transfer> {
        self.transfers.iter().copied().filter(|transfer| transfer.direction == Direction::Arriving)
    }

    pub fn transfers_from(&self, sector: SectorId) -> impl Iterator<Item = Transfer> {
        self.transfers.iter().copied().filter(move |transfer| transfer.from == sector)
    }

    /// The electrons that each reservoir gives the molecule per unit time, from the rate of each
    /// transfer.
    pub fn currents(&self, mut rate: impl FnMut(Transfer) -> f64) -> ByReservoir<f64> {
        let mut currents = self.reservoirs.map(|_| 0.0);
        for &transfer in &self.transfers {
            currents[transfer.reservoir] += transfer.direction.sign() * rate(transfer);
        }
        currents
    }

    pub fn by_transfer<T>(&self, make: impl FnMut(Transfer) -> T) -> ByTransfer<T> {
        self.transfers.iter().copied().map(make).collect()
    }

    /// Each channel's `V_r` on the mesh.
    pub fn profiles(&self, transfer: Transfer) -> &[Vec<f64>] {
        &self.reservoirs[transfer.reservoir].profiles
    }

    /// The same for each reservoir, at one `time`.
    pub fn profiles_at(&self, time: f64) -> ByReservoir<Vec<Vec<f64>>> {
        let of_reservoir = |id: ReservoirId| {
            let coupling = self.drive.as_ref().map(|drive| &drive.metals[id].coupling);
            match coupling.filter(|coupling| coupling.is_driven()) {
                Some(coupling) => vec![coupling.at(time).values(&self.molecule.mesh.columns())],
                None => self.reservoirs[id].profiles.clone(),
            }
        };
        self.reservoirs.ids().map(of_reservoir).collect()
    }

    /// The electrons' part of an arrival's `d†`, by `(configuration after, configuration before)`.
    pub fn creation(&self, arrival: Transfer) -> &Matrix {
        &self.creations[arrival.pair]
    }

    /// An arrival's `d_r†` for each channel, between some states of its two sectors.
    pub fn between(&self, arrival: Transfer, fuller: &Matrix, emptier: &Matrix) -> Vec<Matrix> {
        self.with_profiles(self.profiles(arrival), arrival, fuller, emptier)
    }

    /// The same with other `profiles` in place of its own.
    pub fn with_profiles(
        &self,
        profiles: &[Vec<f64>],
        arrival: Transfer,
        fuller: &Matrix,
        emptier: &Matrix,
    ) -> Vec<Matrix> {
        let of_channel = |profile: &Vec<f64>| {
            let product =
                Product { electrons: self.creation(arrival).clone(), profile: profile.clone() };
            fuller.transposed_times(&product.apply(emptier))
        };
        profiles.iter().map(of_channel).collect()
    }

    /// `a = λ/ε`.
    pub fn strength(&self, reservoir: ReservoirId) -> f64 {
        self.reservoirs[reservoir].lambda / self.molecule.epsilon
    }

    /// How far one reservoir has moved since t = 0.
    pub fn shift_at(&self, reservoir: ReservoirId, time: f64) -> f64 {
        self.driven_band(reservoir).map_or(0.0, |band| band.shift_at(time))
    }

    /// A reservoir's band where it is at t = 0, with the kT and μ of one `time`.
    pub fn band_at(&self, reservoir: ReservoirId, time: f64) -> Result<Cow<'_, Band>, Invalid> {
        match self.driven_band(reservoir) {
            Some(band) => Ok(Cow::Owned(band.filled_at(time))),
            None => Ok(Cow::Borrowed(&self.reservoirs[reservoir].spectrum()?.band)),
        }
    }

    /// The spectrum of that band.
    pub fn spectrum_at(
        &self,
        reservoir: ReservoirId,
        time: f64,
    ) -> Result<Cow<'_, Spectrum>, Invalid> {
        self.reservoirs[reservoir].spectrum()?.refilled(&*self.band_at(reservoir, time)?)
    }

    /// `∫ shift dt` of one reservoir over a short stretch of time, by Gauss's rule of two points.
    pub fn integral_of_shift(&self, reservoir: ReservoirId, start: f64, length: f64) -> f64 {
        let offset = 3f64.sqrt() / 6.0;
        let nodes = [0.5 - offset, 0.5 + offset]
            .map(|node| self.shift_at(reservoir, start + node * length));
        length * (nodes[0] + nodes[1]) / 2.0
    }

    fn driven_band(&self, reservoir: ReservoirId) -> Option<&Band> {
        let Bath::Band(band) = &self.drive.as_ref()?.metals[reservoir].bath else { return None };
        Some(band)
    }

    /// Each reservoir's spectrum, for an equation that needs bands.
    pub fn spectra(&self) -> Result<ByReservoir<&Spectrum>, Invalid> {
        self.reservoirs.iter().map(Reservoir::spectrum).collect()
    }

    pub fn as_white_two_levels(&self) -> Option<WhiteTwoLevels<'_>> {
        let arrival = self.only_arrival()?;
        let Metal::White(white) = self.reservoirs[arrival.reservoir].metal else { return None };
        let (strength, coupling) = (self.strength(arrival.reservoir), &self.profiles(arrival)[0]);
        Some(WhiteTwoLevels {
            molecule: &self.molecule,
            white,
            strength,
            coupling,
            drive: self.drive.as_ref(),
            damping: &self.damping,
        })
    }

    /// The transfer from level 0 to level 1, if that and its reverse are all there is.
    pub fn only_arrival(&self) -> Option<Transfer> {
        let is_two_levels = self.molecule.electrons.orbitals() == 1 && self.transfers.len() == 2;
        self.arrivals().next().filter(|arrival| is_two_levels && arrival.from == SectorId::NEUTRAL)
    }
}
