//! What nuclei that are held still feel of the metal, and what they feel of the modes.
//!
//! The model is then one particle, so the error of a fit shows without sampling. Let the level lie
//! at Δ from μ, let `v = λ V`, and let Σ be the sum of the two transforms. An electron that comes
//! in from the metal with the energy E has these amplitudes on the level, and on the combination B
//! of orbitals that couples to it:
//!
//! ```text
//! (d, B) = (v G, 1 + v² Σ G)        1/G = (2/h) tan((E + iη - Δ) h/2) - v² Σ(E)
//! ```
//!
//! For the metal itself, the step h is 0. For the modes, the amplitudes are those in the middle of
//! the rotation. η is the half width from a weak contact, whose electrons have
//! `(d, B) = (G, v Σ G)`. It keeps putting the level back as it was at the start, so the steady
//! state is the mean over a time ε/2η from the start. Between two such states,
//!
//! ```text
//! n = d₁* d₂ + (v h/2)² B₁* B₂        ∂H/∂x = Δ' n + v' (d₁* B₂ + B₁* d₂)
//! ```

use std::f64::consts::{PI, TAU};

use holstein_physics::discrete::{ByDirection, Direction};
use holstein_physics::{Field, Invalid, Problem};
use num_complex::Complex64;

use super::medium::Medium;
use super::metal::Metal;
use super::stand_in::StandIn;

/// These shares of a time have no common period.
const MOMENTS: [f64; 4] = [1.0, 0.937, 0.859, 0.781];

/// What is asked of the nuclei.
#[derive(Clone, Copy, Debug)]
pub struct Held {
    /// The noise of the force is taken at this ħω.
    pub quantum: f64,
    /// This is η, for the charge and the force.
    pub blur: f64,
    /// This is η for the noise and the survival.
    pub blur_of_noise: f64,
    /// This is the charge at the start.
    pub filling: f64,
}

/// The state of the electrons, as the nuclei feel it.
#[derive(Clone, Copy, Debug)]
pub struct Felt {
    /// This is the mean number of electrons on the level.
    pub charge: f64,
    /// This is the mean force beyond `-U0'`.
    pub force: f64,
    /// This is the noise of the force at -ħω. A vibration gains quanta at `x₀₁²/ε` times this.
    pub heating: f64,
    /// This is the same at +ħω, for the quanta that it loses.
    pub cooling: f64,
    /// This is the chance that an electron is still on the level, at a few times up to ε/2η. States
    /// that have split off a band make it beat, which no mean over time shows.
    pub survivals: [f64; MOMENTS.len()],
}

/// A function of x at one place.
#[derive(Clone, Copy)]
pub(crate) struct Sloped {
    pub value: f64,
    pub slope: f64,
}

/// The molecule at one place, with its slopes along one axis.
#[derive(Clone, Copy)]
pub(crate) struct Spot {
    /// This is Δ.
    pub level: Sloped,
    /// This is v.
    pub coupling: Sloped,
}

impl Spot {
    /// Without an `axis`, the slopes are 0.
    pub fn new(
        problem: &Problem,
        metal: &Metal,
        place: &[f64],
        time: f64,
        axis: Option<usize>,
    ) -> Self {
        let columns: Vec<&[f64]> =
            place.iter().chain([&metal.mu]).map(std::slice::from_ref).collect();
        let here = |field: &Field| Sloped {
            value: field.at(time).values(&columns)[0],
            slope: axis.map_or(0.0, |axis| field.at(time).slopes(&columns, axis)[0]),
        };
        let [u0, u1] = problem.model.potentials.each_ref().map(here);
        let mu = metal.mu + metal.shift_at(time);
        let level = Sloped { value: u1.value - u0.value - mu, slope: u1.slope - u0.slope };
        Self { level, coupling: here(&metal.coupling) }
    }

    pub fn is_finite(&self) -> bool {
        [self.level, self.coupling].iter().all(|own| (own.value + own.slope).is_finite())
    }

    /// Beside the modes, it includes the shifts for the far band.
    pub fn felt_in(&self, medium: &Medium, held: Held) -> Result<Felt, Invalid> {
        let Some(stand_in) = medium.stand_in else { return self.felt_unshifted(medium, held) };
        let [of_0, of_1] = self.shifts(stand_in);
        let level = Sloped {
            value: self.level.value + of_1.value - of_0.value,
            slope: self.level.slope + of_1.slope - of_0.slope,
        };
        let felt = Self { level, ..*self }.felt_unshifted(medium, held)?;
        Ok(Felt { force: felt.force - of_0.slope, ..felt })
    }

    /// What the far band adds to U0 and U1.
    fn shifts(&self, stand_in: &StandIn) -> [Sloped; 2] {
        let (v, delta) = (self.coupling, 1e-3 * stand_in.window.reach);
        let [below, at, above] =
            [-delta, 0.0, delta].map(|offset| stand_in.far_band(self.level.value + offset));
        [0, 1].map(|level| {
            let slope = (above[level] - below[level]) / (2.0 * delta) * self.level.slope;
            Sloped {
                value: v.value.powi(2) * at[level],
                slope: v.value.powi(2) * slope + 2.0 * v.value * v.slope * at[level],
            }
        })
    }

    fn felt_unshifted(&self, medium: &Medium, held: Held) -> Result<Felt, Invalid> {
        let contact = ByDirection::of(held.filling, 1.0 - held.filling);
        let so_far = Electron { spot: *self, medium, contact, blur: held.blur };
        let in_passing = Electron { blur: held.blur_of_noise, ..so_far };
        Ok(Felt {
            charge: so_far.mean(Electron::number)?,
            force: -so_far.mean(Electron::gradient)?,
            heating: in_passing.noise(-held.quantum)?,
            cooling: in_passing.noise(held.quantum)?,
            survivals: in_passing.survivals(0.5 / held.blur)?,
        })
    }
}

#[derive(Clone, Copy)]
struct Amplitudes {
    level: Complex64,
    metal: Complex64,
}

#[derive(Clone, Copy)]
struct Electron<'a> {
    spot: Spot,
    medium: &'a Medium<'a>,
    /// These are the shares of the contact's states that are full and that are empty.
    contact: ByDirection<f64>,
    /// This is η.
    blur: f64,
}

impl Electron<'_> {
    fn mean(
        &self,
        operator: fn(&Self, Amplitudes, Amplitudes) -> Complex64,
    ) -> Result<f64, Invalid> {
        self.medium.integral(&[0.0, self.resonance()], self.blur, |energy| {
            let full = self.states(energy, Direction::Arriving);
            full.into_iter().map(|state| operator(self, state, state).re).sum()
        })
    }

    /// The force lifts an electron by the `gain`, into a state that is empty.
    fn noise(&self, gain: f64) -> Result<f64, Invalid> {
        let resonance = self.resonance();
        self.medium.integral(&[0.0, -gain, resonance, resonance - gain], self.blur, |energy| {
            let empty = self.states(energy + gain, Direction::Leaving);
            let from = |before| empty.map(|after| self.gradient(after, before).norm_sqr());
            TAU * self.states(energy, Direction::Arriving).into_iter().flat_map(from).sum::<f64>()
        })
    }

    /// They come from the transform of the level's density. `latest` is a time over ε.
    fn survivals(&self, latest: f64) -> Result<[f64; MOMENTS.len()], Invalid> {
        let density = self.medium.resolved(&[0.0, self.resonance()], self.blur, |energy| {
            let states = Direction::BOTH.into_iter().flat_map(|way| self.states(energy, way));
            states.map(|state| self.number(state, state).re).sum()
        })?;
        // The blur of the medium has damped it, and that is undone.
        let at =
            |time: f64| density.fourier(time)[0].norm_sqr() * (2.0 * self.medium.blur * time).exp();
        Ok(MOMENTS.map(|share| at(share * latest)))
    }

    /// About where the metal has shifted the level to.
    fn resonance(&self) -> f64 {
        let Spot { level, coupling } = self.spot;
        let shifted = |energy| level.value + coupling.value.powi(2) * self.medium.at(energy).1.re;
        let resonance = shifted(shifted(level.value));
        match self.medium.step() {
            0.0 => resonance,
            h => resonance - TAU / h * (resonance * h / TAU).round(),
        }
    }

    /// The states that come from the metal and from the weak contact. Each is weighted by the root
    /// of its density, counting only the full ones or only the empty ones.
    fn states(&self, energy: f64, direction: Direction) -> [Amplitudes; 2] {
        let (v, (spectra, sigma)) = (self.spot.coupling.value, self.medium.at(energy));
        let detuning = Complex64::new(energy - self.spot.level.value, self.blur);
        let detuning = match self.medium.step() {
            0.0 => detuning,
            h => 2.0 / h * tan(detuning * h / 2.0),
        };
        let green = (detuning - v * v * sigma).inv();
        let of_metal = spectra[direction].sqrt();
        let of_contact = (detuning.im / PI * self.contact[direction]).sqrt();
        [
            Amplitudes {
                level: of_metal * v * green,
                metal: of_metal * (1.0 + v * v * sigma * green),
            },
            Amplitudes { level: of_contact * green, metal: of_contact * v * sigma * green },
        ]
    }

    /// This is n between two states.
    fn number(&self, a: Amplitudes, b: Amplitudes) -> Complex64 {
        let turned = (self.spot.coupling.value * self.medium.step() / 2.0).powi(2);
        a.level.conj() * b.level + turned * a.metal.conj() * b.metal
    }

    /// This is `∂H/∂x` between two states.
    fn gradient(&self, a: Amplitudes, b: Amplitudes) -> Complex64 {
        let hop = a.level.conj() * b.metal + a.metal.conj() * b.level;
        self.spot.level.slope * self.number(a, b) + self.spot.coupling.slope * hop
    }
}

/// It stays finite far above the real axis.
fn tan(z: Complex64) -> Complex64 {
    let turn = (2.0 * Complex64::I * z).exp();
    Complex64::I * (1.0 - turn) / (1.0 + turn)
}
