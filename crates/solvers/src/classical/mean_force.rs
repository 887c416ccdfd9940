//! A level in equilibrium with a band, for nuclei that are held still: its free energy, and its
//! friction.
//!
//! With `h = U1 - U0`, `g = λ²V²`, `S(z) = ∫ J dE/(z - E)` and `G = 1/(z - h - g S)`, the free
//! energy is a sum over the Matsubara energies `z = μ + iπkT(2n + 1)`. That counts the states split
//! off the band too.
//!
//! ```text
//! Ω = U0 - kT ln(1 + exp((μ - h)/kT)) - 2kT Σ ln|1 - g S/(z - h)|
//! Λ = (ε/π) ∫ (-f') (Im G)² u uᵀ dE,      u = ∇h + (E - h) ∇g/g
//! ```
//!
//! Both depend on the nuclei only through h and g, so they are interpolated in those, in any number
//! of dimensions.

use std::f64::consts::{PI, TAU};

use holstein_numerics::{Panels, Patches, gauss_legendre, largest};
use holstein_physics::discrete::{Channels, Spectrum};
use holstein_physics::{Band, Invalid};
use num_complex::Complex64;

use super::place::{Place, Vector};

/// So many Matsubara terms are added one by one, and the rest as an integral.
const SINGLE_TERMS: u32 = 32;
/// The friction is integrated to so many kT from μ.
const THERMAL_REACH: f64 = 40.0;
/// This is the lowest value of `ln(g |S|/kT)`. A weaker coupling is taken to be this one.
const WEAKEST: i32 = -24;

/// One term of a Matsubara sum.
struct Term {
    /// `z - μ`.
    height: Complex64,
    transform: Complex64,
    weight: f64,
}

pub(super) struct BroadenedLevel {
    band: Band,
    epsilon: f64,
    terms: Vec<Term>,
    /// The largest |S|.
    unit: f64,
    /// The real and imaginary parts of S on the real axis, against `(E - μ)/kT`.
    near_mu: Panels,
    /// The charge, and `∂Ω/∂g` over the unit.
    slopes: Patches<2>,
    /// The logarithm of the friction's integral without u, and the mean and variance of `(E -
    /// μ)/kT` under it.
    moments: Patches<3>,
}

/// The heights above μ in units of 2πkT, with their weights, up to `highest`.
fn matsubara_rule(highest: f64) -> Vec<(f64, f64)> {
    let mut rule: Vec<_> = (0..SINGLE_TERMS).map(|n| (f64::from(n) + 0.5, 1.0)).collect();
    // Euler and Maclaurin's correction, for the step from the sum to the integral.
    rule[SINGLE_TERMS as usize - 1].1 -= 1.0 / 24.0;
    rule.push((f64::from(SINGLE_TERMS) + 0.5, 1.0 / 24.0));
    let starts = (0..).map(|panel| f64::from(SINGLE_TERMS).ln() + 2.0 * f64::from(panel));
    for start in starts.take_while(|&start| start < highest.ln().max(20.0)) {
        let node =
            |(x, weight): (f64, f64)| ((start + 1.0 + x).exp(), weight * (start + 1.0 + x).exp());
        rule.extend(gauss_legendre(8).into_iter().map(node));
    }
    rule
}

impl BroadenedLevel {
    pub fn new(band: &Band, epsilon: f64) -> Result<Self, Invalid> {
        let (mut band, mut whole) = (band.clone(), band.clone());
        let (centre, width) = band.bulk();
        band.temperature = band.temperature.max(1e-11 * width);
        // S does not depend on the filling, and is smoother without it.
        whole.temperature = f64::INFINITY;
        let spectrum = Spectrum::new(&whole, epsilon, Channels::factorised(Vec::new()))?;
        let transform = |energy: f64, height: f64| {
            (Complex64::I / epsilon
                * spectrum.half_transform(energy, height).iter().sum::<Complex64>())
            .conj()
        };
        let (mu, temperature) = (band.mu, band.temperature);
        let term = |(height, weight): (f64, f64)| {
            let height = TAU * temperature * height;
            Term {
                height: Complex64::new(0.0, height),
                transform: transform(mu, height),
                weight: 2.0 * temperature * weight,
            }
        };
        let terms: Vec<_> = matsubara_rule(1e8 * (width + (mu - centre).abs()) / temperature)
            .into_iter()
            .map(term)
            .collect();
        let parts = |places: &[f64]| {
            let (re, im) = places
                .iter()
                .map(|y| transform(mu + y * temperature, 0.0))
                .map(|s| (s.re, s.im))
                .unzip();
            vec![re, im]
        };
        let edges = band.edges.into_iter().flatten().map(|edge| (edge - mu) / temperature);
        let near_mu = Panels::new(&thermal_breaks(edges), 1e-6, &parts).map_err(|error| {
            Invalid::new("bath", format!("near μ, {error}; smooth the density of states"))
        })?;
        let ranges = || [-45..45, WEAKEST..45];
        Ok(Self {
            unit: largest(terms.iter().map(|term| term.transform.norm())).max(f64::MIN_POSITIVE),
            band,
            epsilon,
            terms,
            near_mu,
            slopes: Patches::new(ranges(), 1e-7),
            moments: Patches::new(ranges(), 1e-4),
        })
    }

    fn coupling_at(&self, logarithm: f64) -> f64 {
        logarithm.exp() * self.band.temperature / self.unit
    }

    /// The h - μ at which the level is half full, and the width of that step.
    fn crossing(&self, g: f64) -> (f64, f64) {
        let lowest = &self.terms[0];
        (-g * lowest.transform.re, lowest.height.im - g * lowest.transform.im)
    }

    /// Interpolates a function of h - μ and g, in coordinates in which every feature is about 1
    /// wide. Also gives the g that it took.
    fn interpolated<const K: usize>(
        &self,
        patches: &Patches<K>,
        place: &Place,
        exact: impl Fn(f64, f64) -> [f64; K],
    ) -> ([f64; K], f64) {
        let logarithm = (place.coupling.powi(2) * self.unit / self.band.temperature)
            .ln()
            .clamp(WEAKEST.into(), f64::MAX);
        let g = self.coupling_at(logarithm);
        let (centre, width) = self.crossing(g);
        let function = |[across, logarithm]: [f64; 2]| {
            let g = self.coupling_at(logarithm);
            let (centre, width) = self.crossing(g);
            exact(centre + width * across.sinh(), g)
        };
        (
            patches.value(
                [((place.gap - self.band.mu - centre) / width).asinh(), logarithm],
                &function,
            ),
            g,
        )
    }

    /// The charge of a level that is not broadened.
    pub fn sharp_charge(&self, gap: f64) -> f64 {
        self.band.occupations(gap)[0]
    }

    /// `Ω - U0`.
    pub fn free_energy(&self, place: &Place) -> f64 {
        let (level, g, temperature) =
            (place.gap - self.band.mu, place.coupling.powi(2), self.band.temperature);
        let sharp = level.min(0.0) - temperature * (-level.abs() / temperature).exp().ln_1p();
        let term = |term: &Term| {
            let small = -g * term.transform / (term.height - level);
            term.weight * (2.0 * small.re + small.norm_sqr()).ln_1p() / 2.0
        };
        sharp - self.terms.iter().map(term).sum::<f64>()
    }

    /// The derivatives of Ω with respect to h, which is the charge, and to `λV`.
    pub fn charge_and_bond(&self, place: &Place) -> [f64; 2] {
        let exact = |level: f64, g: f64| {
            let (mut charge, mut bond) =
                (0.5 - 0.5 * (level / (2.0 * self.band.temperature)).tanh(), 0.0);
            for Term { height, transform, weight } in &self.terms {
                let green = (height - level - g * transform).inv();
                charge += weight * (g * transform * green / (height - level)).re;
                bond += weight * (transform * green).re / self.unit;
            }
            [charge, bond]
        };
        let ([charge, bond], _) = self.interpolated(&self.slopes, place, exact);
        [charge, 2.0 * place.coupling * self.unit * bond]
    }

    fn exact_moments(&self, level: f64, g: f64) -> [f64; 3] {
        let (level, g) = (level / self.band.temperature, g / self.band.temperature);
        let transform = |y: f64| {
            let y = y.clamp(-THERMAL_REACH, THERMAL_REACH);
            Complex64::new(self.near_mu.value(0, y), self.near_mu.value(1, y))
        };
        let peak = (0..4).fold(level, |y, _| level + g * transform(y).re);
        let width = (g * transform(peak).im.abs()).max(1e-11);
        let distances =
            (0..).map(|k| width * 4f64.powi(k)).take_while(|&distance| distance < THERMAL_REACH);
        let integrands = |places: &[f64]| {
            let mut columns = vec![Vec::new(); 3];
            for &y in places {
                let weight =
                    ((y - level - g * transform(y)).inv().im / (2.0 * (y / 2.0).cosh())).powi(2);
                columns
                    .iter_mut()
                    .zip([1.0, y, y * y])
                    .for_each(|(column, power)| column.push(weight * power));
            }
            columns
        };
        let breaks =
            thermal_breaks(distances.flat_map(|distance| [peak - distance, peak + distance]));
        let Ok(panels) = Panels::new(&breaks, 1e-4, &integrands) else { return [f64::NAN; 3] };
        let integrals = panels.fourier(0.0);
        let total = integrals[0].re.max(1e-200);
        let mean = integrals[1].re / total;
        [total.ln(), mean, integrals[2].re / total - mean * mean]
    }

    pub fn friction(&self, place: &Place) -> Friction {
        let ([logarithm, mean, variance], g) =
            self.interpolated(&self.moments, place, |level, g| self.exact_moments(level, g));
        let temperature = self.band.temperature;
        let root = (self.epsilon / PI * logarithm.exp()).sqrt() / temperature;
        let relative_slope = 2.0 * place.coupling / g * place.coupling_slope;
        let detuning = self.band.mu + mean * temperature - place.gap;
        let parts = [
            root * (place.gap_slope + detuning * relative_slope),
            root * variance.max(0.0).sqrt() * temperature * relative_slope,
        ];
        let relative_rate = 2.0 * place.coupling / g * place.coupling_rate;
        let drifts = [
            root * (place.gap_rate + detuning * relative_rate),
            root * variance.max(0.0).sqrt() * temperature * relative_rate,
        ];
        Friction { parts, drifts, root }
    }
}

#[derive(Default)]
pub(super) struct Friction {
    /// The tensor Λ is the sum of their outer products with themselves.
    pub parts: [Vector; 2],
    /// A drive moves the level as the nuclei do. These add to the products of the parts with the
    /// velocity.
    pub drifts: [f64; 2],
    root: f64,
}

impl Friction {
    /// How far the charge lags behind its equilibrium, to first order in the velocity.
    pub fn lag(&self, velocity: Vector) -> f64 {
        self.root * (self.parts[0].dot(velocity) + self.drifts[0])
    }

    /// It serves to interpolate.
    #[inline]
    pub fn plus(self, weight: f64, other: Self) -> Self {
        Self {
            parts: [0, 1].map(|k| self.parts[k] + weight * other.parts[k]),
            drifts: [0, 1].map(|k| self.drifts[k] + weight * other.drifts[k]),
            root: self.root + weight * other.root,
        }
    }
}

/// The Fermi edge has its own, so that no width of the band can hide it.
fn thermal_breaks(further: impl Iterator<Item = f64>) -> Vec<f64> {
    let own = [0.1, 0.25, 0.5, 1.0]
        .into_iter()
        .flat_map(|share| [-share * THERMAL_REACH, share * THERMAL_REACH]);
    let mut breaks: Vec<f64> =
        own.chain([0.0]).chain(further.filter(|y| y.abs() < THERMAL_REACH)).collect();
    breaks.sort_by(f64::total_cmp);
    breaks.dedup();
    breaks
}
