//! All the leads as one metal.
//!
//! If the couplings have one shape, `λ_l V_l(x) = w_l λ V(x)`, then the molecule feels only the
//! sums `Σ_l w_l² J_l f_l` and `Σ_l w_l² J_l (1 - f_l)`. Such leads share one set of modes.

use holstein_numerics::largest;
use holstein_physics::discrete::{ByDirection, Direction, OpenSystem, Spectrum};
use holstein_physics::{Field, Invalid, Problem};
use num_complex::Complex64;

use super::shape::Shape;

/// Its methods measure energies from `mu`.
pub(crate) struct Metal {
    /// This is the mean of the leads' μ.
    pub mu: f64,
    /// This is `λ V` of the lead that couples most strongly.
    pub coupling: Field,
    pub epsilon: f64,
    /// The run is too short to tell energies apart that are closer than this.
    pub blur: f64,
    /// This is the largest J.
    pub peak_of_band: f64,
    /// Each lead comes with its `w²`.
    leads: Vec<(f64, Spectrum)>,
}

impl Metal {
    pub fn new(problem: &Problem, system: &OpenSystem) -> Result<Self, Invalid> {
        let (Shape { coupling, weights }, epsilon) = (Shape::of(problem)?, problem.model.epsilon);
        let mut leads = Vec::new();
        for (weight, reservoir) in weights.iter().zip(system.reservoirs.iter()) {
            leads.push((weight * weight, reservoir.spectrum()?.clone()));
        }
        let mu = leads.iter().map(|(_, lead)| lead.band.mu).sum::<f64>() / leads.len() as f64;
        let metal = Self {
            mu,
            coupling,
            epsilon,
            blur: epsilon / (2.0 * problem.times.duration()),
            peak_of_band: 0.0,
            leads,
        };
        Ok(Self { peak_of_band: metal.peak(metal.extent()), ..metal })
    }

    /// How far it has moved since t = 0. Its leads move together.
    pub fn shift_at(&self, time: f64) -> f64 {
        self.leads[0].1.band.shift_at(time)
    }

    /// Sums what `of_lead` gives, each with its `w²`.
    fn sum<T>(&self, of_lead: impl Fn(&Spectrum) -> ByDirection<T>) -> ByDirection<T>
    where
        T: Copy + Default + std::ops::Add<Output = T> + std::ops::Mul<f64, Output = T>,
    {
        self.leads.iter().fold(ByDirection::default(), |sum, (weight, lead)| {
            let part = of_lead(lead);
            ByDirection::new(|direction| sum[direction] + part[direction] * *weight)
        })
    }

    /// Gives `J f` and `J (1 - f)`.
    pub fn spectra(&self, energy: f64) -> ByDirection<f64> {
        self.sum(|Spectrum { band, .. }| {
            let density = band.densities(&[self.mu + energy])[0];
            band.availability(self.mu + energy).map(|share| share * density)
        })
    }

    /// Distances from `mu`, on both sides of it, that grow in small steps from `blur` up to
    /// `reach`.
    fn energies_within(&self, reach: f64) -> impl Iterator<Item = f64> + Clone {
        let distances = std::iter::successors(Some(self.blur), |distance| Some(1.1 * distance));
        distances.take_while(move |distance| *distance < reach).flat_map(|d| [-d, d])
    }

    /// The largest J within this `reach`.
    fn peak(&self, reach: f64) -> f64 {
        largest(self.energies_within(reach).chain([0.0]).map(|energy| self.spectra(energy).sum()))
    }

    /// The width of the sharpest feature at `mu`, such as kT or half a gap. It is the distance over
    /// which the root of a spectrum changes as that of f does over kT.
    pub fn finest(&self, reach: f64) -> f64 {
        const CHANGE_OVER_KT: f64 = 0.18;
        let (at_mu, enough) = (self.spectra(0.0), CHANGE_OVER_KT * self.peak(reach).sqrt());
        let has_changed = |&energy: &f64| {
            let here = self.spectra(energy);
            Direction::BOTH.iter().any(|&way| (here[way].sqrt() - at_mu[way].sqrt()).abs() > enough)
        };
        self.energies_within(reach / 3.0).find(has_changed).map_or(reach / 3.0, f64::abs)
    }

    /// Up to so far from `mu`, a state may be full in one lead and empty in another or the same.
    pub fn fermi_edge(&self) -> f64 {
        let bands = self.leads.iter().map(|(_, lead)| &lead.band);
        largest(
            bands.map(|band| {
                (band.mu - self.mu).abs() + (3.0 * band.temperature).min(band.bulk().1)
            }),
        )
    }

    /// Gives `∫ J f dE/(ω - E)`, and the same with `1 - f`. `omega` is not below the real axis.
    pub fn transforms(&self, omega: Complex64) -> ByDirection<Complex64> {
        self.sum(|lead| {
            // A half transform is `-iε` times the integral at ω*.
            let halves = lead.first_half_transforms(self.mu + omega.re, omega.im);
            halves.map(|half| (Complex64::I * half / lead.epsilon).conj())
        })
    }

    /// The bulk of every band lies within so far from `mu`.
    pub fn extent(&self) -> f64 {
        let bulks = self.leads.iter().map(|(_, lead)| lead.band.bulk());
        largest(bulks.map(|(centre, half)| (centre - self.mu).abs() + half))
    }
}
