//! A band's correlation functions and their transforms.

use std::borrow::Cow;
use std::collections::HashMap;
use std::f64::consts::PI;
use std::sync::{Arc, Mutex, PoisonError};

use holstein_numerics::{Matrix, Panels, largest};
use num_complex::Complex64;

use super::breaks::{breaks, narrow_features};
use super::channels::probes;
use super::lorentzian::Lorentzian;
use super::orbitals::place_orbitals;
use super::{ByDirection, Channels, Direction};
use crate::{Band, Invalid};

const TOLERANCE: f64 = 1e-9;
const MOST_REMEMBERED: usize = 1 << 16;

/// How a band's weight is spread over energy.
#[derive(Clone, Debug)]
pub enum Measure {
    Continuum(Panels),
    /// Each orbital's energy and quadrature weight, which does not include J.
    Orbitals(Vec<(f64, f64)>),
}

/// Functions of energy or time with one component for each direction and pair of channels.
///
/// Both directions are written with `exp(+iEτ/ε)`; see [`Direction::orient`].
#[derive(Clone, Debug)]
pub struct Spectrum {
    pub band: Band,
    pub epsilon: f64,
    pub channels: Channels,
    pub measure: Measure,
    /// For orbitals, it holds each component at each orbital, times its weight.
    pub(super) lines: Vec<Vec<f64>>,
    /// The energies of features of J and V that are too narrow to be found by chance.
    narrow: Vec<f64>,
    closed_form: Option<Lorentzian>,
    /// They are found by the bits of their gaps. The two spins ask for the same ones, and so do the
    /// solves that check a result.
    sharp_transforms: Arc<Mutex<HashMap<u64, Vec<Complex64>>>>,
}

pub(super) fn component(direction: Direction, r: usize, s: usize) -> usize {
    let (low, high) = (r.min(s), r.max(s));
    2 * (high * (high + 1) / 2 + low) + direction as usize
}

impl Spectrum {
    pub fn new(band: &Band, epsilon: f64, channels: Channels) -> Result<Self, Invalid> {
        let measure = Measure::Orbitals(Vec::new());
        let mut spectrum = Self {
            band: band.clone(),
            epsilon,
            closed_form: Lorentzian::of(band).filter(|_| channels.is_factorised()),
            channels,
            measure,
            lines: Vec::new(),
            narrow: Vec::new(),
            sharp_transforms: Arc::default(),
        };
        if let Some(orbitals) = place_orbitals(band) {
            spectrum.lines =
                spectrum.values(&orbitals.iter().map(|orbital| orbital.0).collect::<Vec<_>>());
            for line in &mut spectrum.lines {
                line.iter_mut().zip(&orbitals).for_each(|(value, orbital)| *value *= orbital.1);
            }
            spectrum.measure = Measure::Orbitals(orbitals);
            return Ok(spectrum);
        }
        spectrum.narrow = [narrow_features(band), spectrum.channels.narrow.clone()].concat();
        spectrum.measure = Measure::Continuum(spectrum.filtered(TOLERANCE, |_| 1.0)?);
        let (centre, width) = band.bulk();
        let far = 1e8 * width;
        let tail = largest(spectrum.values(&[centre - far, centre + far]).concat()) * far;
        let whole = largest(spectrum.correlation(0.0).iter().map(|value| value.re));
        Invalid::unless(band.edges.is_some() || tail <= 1e-5 * whole, "model.coupling", || {
            "grows so fast with E that the correlation functions diverge; give the bath `min` and \
             `max`"
                .into()
        })?;
        Ok(spectrum)
    }

    /// The same states and couplings, with the kT and μ of another `band`.
    pub fn refilled(&self, band: &Band) -> Result<Cow<'_, Self>, Invalid> {
        match (band.temperature, band.mu) == (self.band.temperature, self.band.mu) {
            true => Ok(Cow::Borrowed(self)),
            false => Self::new(band, self.epsilon, self.channels.clone()).map(Cow::Owned),
        }
    }

    /// The continuum's components, each times `filter(E)`.
    pub fn filtered(&self, tolerance: f64, filter: impl Fn(f64) -> f64) -> Result<Panels, Invalid> {
        let function = |energies: &[f64]| {
            let mut components = self.values(energies);
            for values in &mut components {
                values
                    .iter_mut()
                    .zip(energies)
                    .for_each(|(value, &energy)| *value *= filter(energy));
            }
            components
        };
        Panels::new(&breaks(&self.band, &self.narrow), tolerance, &function).map_err(|error| {
            Invalid::new(
                "bath",
                format!("J(E) V(E, x)² cannot be used: {error}; smooth it, or narrow the band"),
            )
        })
    }

    /// The pole of J, if that is a warm Lorentzian and V does not depend on E.
    pub(super) fn pole_of_lorentzian(&self) -> Option<Complex64> {
        self.closed_form.map(|form| form.pole)
    }

    pub fn rank(&self) -> usize {
        self.channels.rank()
    }

    /// The index of a component. It is symmetric in the two channels.
    pub fn component(&self, direction: Direction, r: usize, s: usize) -> usize {
        component(direction, r, s)
    }

    /// `sqrt(J) u_r`, with a column for each energy.
    pub fn amplitudes(&self, energies: &[f64]) -> Matrix {
        let densities = self.band.densities(energies);
        let mut amplitudes =
            Matrix::from_fn(self.rank(), energies.len(), |_, k| densities[k].sqrt());
        // Beyond the band, V(E, x) need not be defined.
        let in_band = (0..energies.len()).filter(|&k| densities[k] != 0.0);
        for k in in_band.filter(|_| !self.channels.is_factorised()) {
            let strengths = self.channels.strengths(energies[k]);
            amplitudes.column_mut(k).iter_mut().zip(strengths).for_each(|(root, u)| *root *= u);
        }
        amplitudes
    }

    /// Each component of `J u_r u_s f` or `J u_r u_s (1 - f)` at each energy.
    fn values(&self, energies: &[f64]) -> Vec<Vec<f64>> {
        let mut components = vec![vec![0.0; energies.len()]; self.rank() * (self.rank() + 1)];
        for (k, amplitudes) in self.amplitudes(energies).entries().chunks(self.rank()).enumerate() {
            let availability = self.band.availability(energies[k]);
            for direction in Direction::BOTH {
                for (r, s) in (0..self.rank()).flat_map(|r| (0..=r).map(move |s| (r, s))) {
                    components[self.component(direction, r, s)][k] =
                        availability[direction] * amplitudes[r] * amplitudes[s];
                }
            }
        }
        components
    }

    /// The largest `J(E) V(E, x)²` in the band, at each point of the mesh.
    pub fn peak_coupling(&self, profiles: &[Vec<f64>]) -> Vec<f64> {
        let amplitudes = self.amplitudes(&[&probes(&self.band), &self.narrow[..]].concat());
        let mut candidates: Vec<&[f64]> = amplitudes.entries().chunks(self.rank()).collect();
        if self.rank() == 1 {
            // The same energy is then the strongest at every point.
            let strongest = candidates.iter().max_by(|a, b| a[0].abs().total_cmp(&b[0].abs()));
            candidates = Vec::from_iter(strongest.copied());
        }
        let at = |n: usize, amplitudes: &[f64]| {
            amplitudes.iter().zip(profiles).map(|(u, v)| u * v[n]).sum::<f64>().powi(2)
        };
        (0..profiles[0].len())
            .map(|n| largest(candidates.iter().map(|amplitudes| at(n, amplitudes))))
            .collect()
    }

    /// For a table, it gives the largest J within a few `blur` of each of the `energies`, over the
    /// largest anywhere. A real metal has far more states in its d band than near its Fermi level.
    /// Other bands give 1.
    pub fn share_of_peak_near(&self, energies: &[f64], blur: f64) -> Vec<f64> {
        if !self.band.is_tabulated() {
            return vec![1.0; energies.len()];
        }
        let peak = largest(self.band.densities(&probes(&self.band))).max(f64::MIN_POSITIVE);
        let beside = |distance: f64| {
            self.band.densities(
                &energies.iter().map(|energy| energy + distance * blur).collect::<Vec<_>>(),
            )
        };
        let near = [-2.0, -1.0, 0.0, 1.0, 2.0].map(beside);
        (0..energies.len())
            .map(|n| (largest(near.iter().map(|densities| densities[n])) / peak).min(1.0))
            .collect()
    }

    /// `Σ_k line_k kernel(E_k)` over the orbitals, for each component.
    pub fn sum_over_orbitals(&self, kernel: impl Fn(f64) -> Complex64) -> Vec<Complex64> {
        let Measure::Orbitals(orbitals) = &self.measure else { return Vec::new() };
        let kernel: Vec<_> = orbitals.iter().map(|orbital| kernel(orbital.0)).collect();
        self.lines.iter().map(|line| line.iter().zip(&kernel).map(|(w, k)| w * k).sum()).collect()
    }

    /// Each component at the time τ.
    pub fn correlation(&self, time: f64) -> Vec<Complex64> {
        match &self.measure {
            Measure::Continuum(panels) => panels.fourier(time / self.epsilon),
            Measure::Orbitals(_) => {
                self.sum_over_orbitals(|e| Complex64::cis(e * time / self.epsilon))
            }
        }
    }

    /// `∫₀^∞ component(τ) exp(-(i gap + broadening) τ/ε) dτ`, principal value included.
    pub fn half_transform(&self, gap: f64, broadening: f64) -> Vec<Complex64> {
        let z = self.below_the_axis(gap, broadening);
        let transform = match &self.measure {
            Measure::Continuum(panels) => panels.stieltjes(z),
            Measure::Orbitals(_) => self.sum_over_orbitals(|energy| (z - energy).inv()),
        };
        transform.into_iter().map(|value| -Complex64::I * self.epsilon * value).collect()
    }

    fn below_the_axis(&self, gap: f64, broadening: f64) -> Complex64 {
        Complex64::new(gap, -broadening.max(1e-13 * self.band.bulk().1))
    }

    /// The same of the first channel alone, which is far quicker for a Lorentzian.
    pub fn first_half_transforms(&self, gap: f64, broadening: f64) -> ByDirection<Complex64> {
        match self.closed_form.and_then(|form| form.stieltjes(self.below_the_axis(gap, broadening)))
        {
            Some(transforms) => transforms.map(|value| -Complex64::I * self.epsilon * value),
            None => {
                let all = self.half_transform(gap, broadening);
                ByDirection::new(|direction| all[component(direction, 0, 0)])
            }
        }
    }

    /// The half transform without broadening. Its real part is taken from J and f, so that a tiny
    /// rate keeps its digits.
    pub fn sharp_transform(&self, gap: f64) -> Vec<Complex64> {
        let mut known = self.sharp_transforms.lock().unwrap_or_else(PoisonError::into_inner);
        if known.len() == MOST_REMEMBERED {
            known.clear();
        }
        let work_out = || {
            let wholes = match self.rank() {
                1 => self.first_half_transforms(gap, 0.0).into_iter().collect(),
                _ => self.half_transform(gap, 0.0),
            };
            let parts = wholes.into_iter().zip(self.values(&[gap]));
            parts
                .map(|(whole, value)| Complex64::new(PI * self.epsilon * value[0], whole.im))
                .collect()
        };
        known.entry(gap.to_bits()).or_insert_with(work_out).clone()
    }

    /// The energies at which a component jumps, so that the half transform diverges, with the
    /// cause.
    pub fn jumps(&self) -> Vec<(f64, &'static str)> {
        if self.band.edges.is_none() && self.band.temperature > 0.0 {
            return Vec::new();
        }
        let (centre, width) = self.band.bulk();
        let size = |energy: f64| largest(self.values(&[energy]).concat());
        let floor = 1e-4 * largest(probes(&self.band).into_iter().map(size));
        let inside = |edge: f64| edge + 1e-12 * width * (centre - edge).signum();
        let edges =
            self.band.edges.into_iter().flatten().filter(|&edge| size(inside(edge)) > floor);
        let fermi =
            (self.band.temperature == 0.0 && size(self.band.mu) > floor).then_some(self.band.mu);
        let edges = edges.map(|edge| (edge, "a hard band edge"));
        edges.chain(fermi.map(|mu| (mu, "the Fermi level at kT = 0"))).collect()
    }
}
