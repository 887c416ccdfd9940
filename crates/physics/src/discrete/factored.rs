//! Sums of exponentials in which the density of states and the Fermi function are fitted apart.
//!
//! A small current is a difference of large rates, so a fit of `J f` as a whole must be very close.
//! Of its two factors, only f needs that: an error of J merely scales the current. All metals of
//! one temperature get the same poles for f, so in equilibrium they agree on every occupation.
//!
//! ```text
//! 2πi J(E) = Σ_j w_j/(E - p_j) - c.c.
//! ∫ J f exp(iEt) dE = Σ_j w_j f(p_j) exp(i p_j t) - 2πi kT Σ_k r_k J(E_k) exp(i E_k t)
//! ```
//!
//! where f has its poles at `E_k = μ + i ν_k kT`.

use std::f64::consts::PI;

use holstein_numerics::{
    ExponentialFit, FermiFocus, FermiNodes, FermiPoles, Line, Matrix, largest, length,
};
use num_complex::Complex64;

use super::exponents::has_fermi_edge;
use super::spectrum::component;
use super::{ByReservoir, Direction, Exponents, Measure, ReservoirId, Spectrum};
use crate::Band;

/// A relative error of J, or an error of a shift over Γ, is harmless up to this size.
const HARMLESS: f64 = 1e-4;
/// Electron-hole pairs at the Fermi level carry the whole current of a blockade.
const SHARE_OF_FERMI_LEVEL: f64 = 0.1;

/// What the molecule asks of its metals.
pub struct Demand<'a> {
    /// The transitions that each of them drives.
    pub lines: &'a ByReservoir<Vec<Line>>,
    /// The level's width Γ.
    pub width: f64,
    /// The time over which they must be represented.
    pub end: f64,
    pub tolerance: f64,
}

impl Demand<'_> {
    /// It falls more slowly than the tolerance, since it adds nothing that is not there.
    fn of_scales_and_shifts(&self) -> f64 {
        (HARMLESS * self.tolerance).sqrt().max(self.tolerance)
    }

    /// The distance from a Fermi level up to which f must be right. It is rounded, so that
    /// neighbouring points of a sweep mostly get the same poles.
    fn range(&self, bands: &[&Band]) -> f64 {
        let lines = self.lines.iter().flatten().filter(|line| line.share > self.tolerance);
        let places = lines.map(|line| (line.at, line.spread));
        let places = places.chain(bands.iter().map(|band| (band.mu, 10.0 * band.temperature)));
        let farthest =
            largest(places.flat_map(|(at, spread)| {
                bands.iter().map(move |band| (at - band.mu).abs() + spread)
            }));
        (2.0 * (1.1 * farthest + 4.0 * self.width).log2()).ceil().exp2().sqrt()
    }
}

/// The fits of J and of f for each metal. One that has no Fermi edge, or only orbitals, has none.
#[derive(Clone)]
pub struct Factors(ByReservoir<Option<(ExponentialFit, FermiFunction)>>);

impl Factors {
    pub fn new(spectra: &ByReservoir<&Spectrum>, demand: &Demand) -> Self {
        let densities: ByReservoir<Option<ExponentialFit>> =
            spectra.ids().map(|id| spectra[id].fit_of_density(&demand.lines[id], demand)).collect();
        let factored =
            || spectra.iter().zip(densities.iter()).flat_map(|(s, d)| Some((*s, d.as_ref()?)));
        let range = demand.range(&Vec::from_iter(factored().map(|(spectrum, _)| &spectrum.band)));

        let mut fermi_functions: Vec<FermiFunction> = Vec::new();
        for (spectrum, _) in factored() {
            let temperature = spectrum.band.temperature;
            if fermi_functions.iter().all(|known| known.given_temperature != temperature) {
                let alike = factored().filter(|(other, _)| other.band.temperature == temperature);
                fermi_functions.push(FermiFunction::new(&Vec::from_iter(alike), range, demand));
            }
        }
        let of_metal = |id: ReservoirId| {
            let is_own =
                |fermi: &&FermiFunction| fermi.given_temperature == spectra[id].band.temperature;
            densities[id].clone().zip(fermi_functions.iter().find(is_own).cloned())
        };
        Self(spectra.ids().map(of_metal).collect())
    }

    /// Makes those of the `old` metals into those of `new` ones that differ only a little. Their
    /// poles follow μ, kT and the bands smoothly, which those of new fits would not.
    pub fn carried_over(&self, [old, new]: [&ByReservoir<&Spectrum>; 2], demand: &Demand) -> Self {
        let density = |id: ReservoirId| {
            let stretched = old[id].stretched_onto(new[id], &self.0[id].as_ref()?.0);
            stretched.or_else(|| new[id].fit_of_density(&demand.lines[id], demand))
        };
        let densities: ByReservoir<Option<ExponentialFit>> = new.ids().map(density).collect();
        let of_metal = |id: ReservoirId| {
            let (density, (_, fermi)) = (densities[id].clone()?, self.0[id].as_ref()?);
            let alike =
                new.ids().filter(|&other| old[other].band.temperature == fermi.given_temperature);
            let alike = Vec::from_iter(
                alike.filter_map(|other| Some((new[other], densities[other].as_ref()?))),
            );
            Some((density, fermi.carried_over(&alike, new[id].band.temperature, demand)))
        };
        Self(new.ids().map(of_metal).collect())
    }

    /// Their products. A metal without them is fitted as a whole.
    pub fn exponents(
        &self,
        spectra: &ByReservoir<&Spectrum>,
        demand: &Demand,
    ) -> ByReservoir<Exponents> {
        let of_metal = |id: ReservoirId| {
            let (spectrum, factors) = (spectra[id], self.0[id].as_ref());
            factors
                .and_then(|(density, fermi)| fermi.times(spectrum, density, demand))
                .unwrap_or_else(|| {
                    spectrum.exponents(demand.end, demand.tolerance, || demand.lines[id].clone())
                })
        };
        spectra.ids().map(of_metal).collect()
    }
}

impl Spectrum {
    /// Turns a `fit` of its own J into one of `other`'s, if that is the same but for a shift and
    /// two scales.
    fn stretched_onto(&self, other: &Self, fit: &ExponentialFit) -> Option<ExponentialFit> {
        let [ours, theirs] = [self, other].map(|own| {
            let (centre, width) = own.band.bulk();
            own.amplitudes(&Vec::from_iter(
                (0..64).map(|k| centre + width * (f64::from(k) - 31.5) / 32.0),
            ))
        });
        let [ours, theirs] = [ours.entries(), theirs.entries()];
        let ratio = length(theirs) / length(ours);
        let misfit = largest(ours.iter().zip(theirs).map(|(a, b)| (ratio * a - b).abs()));
        let ((centre, width), (new_centre, new_width)) = (self.band.bulk(), other.band.bulk());
        let stretch = new_width / width;
        let weight = |pole, component| ratio * ratio * stretch * fit.weights[(pole, component)];
        (ours.len() == theirs.len() && misfit <= 1e-10 * length(theirs)).then(|| ExponentialFit {
            poles: fit.poles.iter().map(|pole| new_centre + stretch * (pole - centre)).collect(),
            weights: Matrix::from_fn(fit.weights.rows(), fit.weights.columns(), weight),
            error: fit.error,
        })
    }

    /// The fit of J alone, in both directions' components.
    fn fit_of_density(&self, lines: &[Line], demand: &Demand) -> Option<ExponentialFit> {
        let band = &self.band;
        if band.orbitals.is_some() || !has_fermi_edge(band) || band.temperature.is_infinite() {
            return None;
        }
        if let Some(pole) = self.pole_of_lorentzian() {
            let weights = Matrix::from_fn(1, 2, |_, _| (PI * pole.im).into());
            return Some(ExponentialFit { poles: vec![pole], weights, error: 0.0 });
        }
        // In an infinitely hot band, each direction has half of J.
        let hot = Band { temperature: f64::INFINITY, ..band.clone() };
        let hot = Self::new(&hot, self.epsilon, self.channels.clone()).ok()?;
        let Measure::Continuum(panels) = &hot.measure else { return None };
        let at_mu = Line { at: band.mu, spread: band.temperature, share: SHARE_OF_FERMI_LEVEL };
        let (lines, horizon) = ([lines, &[at_mu]].concat(), demand.end / self.epsilon);
        let half =
            hot.fit_near(panels, lines, f64::INFINITY, horizon, demand.of_scales_and_shifts());
        let whole = |pole, component| 2.0 * half.weights[(pole, component)];
        let weights = Matrix::from_fn(half.poles.len(), self.rank() * (self.rank() + 1), whole);
        Some(ExponentialFit { weights, ..half })
    }
}

/// The f of all the metals that have one temperature.
#[derive(Clone)]
struct FermiFunction {
    given_temperature: f64,
    /// It is never 0, but no run can tell it from the given one.
    temperature: f64,
    /// Those of its focus, as energies, and the number of its far values.
    range: f64,
    depth: f64,
    far: usize,
    nodes: FermiNodes,
    poles: FermiPoles,
    error: f64,
}

type Metals<'a> = [(&'a Spectrum, &'a ExponentialFit)];

/// Where the f of some `metals` must be right, at this `temperature`.
fn focus(
    metals: &Metals,
    temperature: f64,
    [range, depth]: [f64; 2],
    demand: &Demand,
) -> FermiFocus {
    // The shift of a level takes in f as far as the band reaches, which the poles of J tell.
    let mut far = Vec::new();
    for (spectrum, density) in metals {
        let distances = density.poles.iter().map(|pole| pole - spectrum.band.mu);
        let shifts: Vec<f64> = (distances.clone().enumerate())
            .map(|(j, distance)| density.weights[(j, 0)].norm() / distance.norm().max(range))
            .collect();
        let allowed = demand.of_scales_and_shifts() * largest(shifts.iter().copied());
        let zetas = distances.map(|distance| -Complex64::I * distance / temperature);
        far.extend(zetas.zip(shifts).map(|(zeta, shift)| (zeta, allowed / shift)));
    }
    FermiFocus { range: range / temperature, depth: depth / temperature, far }
}

impl FermiFunction {
    fn new(metals: &Metals, range: f64, demand: &Demand) -> Self {
        let (first, _) = metals[0];
        let (given_temperature, depth) = (first.band.temperature, first.epsilon / demand.end);
        let temperature = given_temperature.max(1e-7 * depth);
        let focus = focus(metals, temperature, [range, depth], demand);
        let (poles, error, nodes) = FermiPoles::new(&focus, demand.tolerance);
        Self {
            given_temperature,
            temperature,
            range,
            depth,
            far: focus.far.len(),
            nodes,
            poles,
            error,
        }
    }

    /// The same for `metals` and a kT that differ a little. The nodes are kept, and not the poles,
    /// since a heat needs f to be right at the poles of J.
    fn carried_over(&self, metals: &Metals, given_temperature: f64, demand: &Demand) -> Self {
        let temperature = given_temperature.max(1e-7 * self.depth);
        let focus = focus(metals, temperature, [self.range, self.depth], demand);
        let kept =
            (focus.far.len() == self.far).then(|| FermiPoles::with_nodes(&focus, &self.nodes));
        let poles = kept.flatten().unwrap_or_else(|| FermiPoles::new(&focus, demand.tolerance).0);
        Self { given_temperature, temperature, poles, ..self.clone() }
    }

    /// The product with J. There is none if two of their poles meet.
    fn times(
        &self,
        spectrum: &Spectrum,
        density: &ExponentialFit,
        demand: &Demand,
    ) -> Option<Exponents> {
        let (mu, temperature) = (spectrum.band.mu, self.temperature);
        let energies: Vec<Complex64> =
            self.poles.0.iter().map(|pole| Complex64::new(mu, pole.height * temperature)).collect();
        let meets = |e: &Complex64| density.poles.iter().any(|p| (e - p).norm() < 1e-6 * e.im);
        if energies.iter().any(meets) {
            return None;
        }
        let weight = |row: usize, c: usize| {
            let is_full = c % 2 == component(Direction::Arriving, 0, 0);
            let Some(k) = row.checked_sub(density.poles.len()) else {
                let full = self.poles.occupation((density.poles[row] - mu) / temperature);
                return density.weights[(row, c)] * if is_full { full } else { 1.0 - full };
            };
            let terms = density.poles.iter().zip(density.weights.column(c));
            let terms =
                terms.map(|(p, w)| w / (energies[k] - p) - w.conj() / (energies[k] - p.conj()));
            let sign = if is_full { -1.0 } else { 1.0 };
            sign * temperature * self.poles.0[k].residue * terms.sum::<Complex64>()
        };
        let poles = [&density.poles[..], &energies].concat();
        let misses_density = density.error > HARMLESS.max(demand.tolerance);
        Some(Exponents {
            weights: Matrix::from_fn(poles.len(), density.weights.columns(), weight),
            rates: poles.into_iter().map(|pole| -Complex64::I * pole / spectrum.epsilon).collect(),
            error: if misses_density { density.error.max(self.error) } else { self.error },
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::discrete::Channels;

    #[test]
    fn the_product_has_the_rates_and_the_shifts_of_the_band_and_keeps_a_tiny_rate() {
        let bands = [Band::lorentzian(300.0, 0.4, 0.05), Band::flat(-4.0, 6.0, 0.05)];
        for band in bands.map(|band| Band { mu: -0.2, ..band }) {
            let spectrum = Spectrum::new(&band, 0.5, Channels::factorised(Vec::new())).unwrap();
            let gaps = [-1.0, -0.25, 0.55];
            let lines = gaps.map(|at| Line { at, spread: 0.0, share: 0.3 }).to_vec();
            let lines = &ByReservoir::filled(1, lines);
            let demand = Demand { lines, width: 0.01, end: 40.0, tolerance: 1e-10 };
            let spectra = &ByReservoir::filled(1, &spectrum);
            let fit = &Factors::new(spectra, &demand).exponents(spectra, &demand)[ReservoirId(0)];
            for (gap, direction) in gaps.into_iter().flat_map(|g| Direction::BOTH.map(|d| (g, d))) {
                let c = component(direction, 0, 0);
                let term =
                    |j: usize| fit.weights[(j, c)] / (fit.rates[j] + Complex64::I * gap / 0.5);
                let ours: Complex64 = (0..fit.rates.len()).map(term).sum();
                let exact = spectrum.sharp_transform(gap)[c];
                assert!((ours.re / exact.re - 1.0).abs() < 3e-3, "{gap}: {ours} {exact}");
                assert!((ours.im - exact.im).abs() < 1e-5, "{gap}: {ours} {exact}");
            }
        }
    }
}
