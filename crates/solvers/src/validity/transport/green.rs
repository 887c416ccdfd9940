//! The exact steady state of electrons that do not interact. Each metal l touches the sites with
//! the weights `c_l`, and gives them the width `Γ_l(E)` and a shift:
//!
//! ```text
//! G = (E - h - Σ_l (shift_l - iΓ_l/2) c_l c_lᵀ)⁻¹       s_lm = δ_lm - i sqrt(Γ_l Γ_m) c_lᵀ G c_m
//!
//! ⟨d†_j d_i⟩ = Σ_l ∫ Γ_l f_l (G c_l)_i (G c_l)_j* dE/2π
//! ε I_l = Σ_m ∫ |s_lm|² (f_l - f_m) dE/2π
//! ε S_l = 2 Σ_mn ∫ |δ_lm δ_ln - s_lm* s_ln|² f_m (1 - f_n) dE/2π
//! ```
//!
//! The heat has E - μ_l in the integral of the current. The noise is Büttiker's, Phys. Rev. B 46,
//! 12485 (1992). Wick's theorem gives the populations.

use std::f64::consts::TAU;
use std::sync::LazyLock;

use holstein_numerics::{Matrix, eigenvalues, gauss_legendre, hermitian_eigen, largest, solution};
use holstein_physics::discrete::{Direction, Measure, OpenSystem, Spectrum};
use holstein_physics::{Density, Problem, Quantity, Site, Sites, Space};
use num_complex::Complex64;

use crate::validity::track::value_at;

static RULE: LazyLock<Vec<(f64, f64)>> = LazyLock::new(|| gauss_legendre(12));

/// Every observable of the `problem`. There are none unless it is a steady state of electrons alone
/// that do not interact, and all their orbitals meet the metals.
pub(super) fn steady_state(problem: &Problem, system: &OpenSystem) -> Option<Vec<f64>> {
    if !problem.times.is_steady() || problem.space != Space::NoNuclei {
        return None;
    }
    let of_spin = |spin| FreeElectrons::of(problem, system, spin)?.integrated();
    let spins = (0..system.molecule.electrons.spins).map(of_spin).collect::<Option<Vec<_>>>()?;
    problem.observables.iter().map(|own| value_of(&own.quantity, &spins, problem)).collect()
}

struct Contact<'a> {
    spectrum: &'a Spectrum,
    /// `λ² V²`.
    coupling: f64,
    weights: &'a [f64],
}

/// Those of one spin.
struct FreeElectrons<'a> {
    h: Matrix,
    contacts: Vec<Contact<'a>>,
}

/// The integrals, for one spin.
struct SteadyState {
    h: Matrix,
    /// `⟨d†_j d_i⟩` at `(i, j)`.
    particles: Matrix<Complex64>,
    /// Each metal's current, heat and noise, times ε.
    currents: Vec<f64>,
    heats: Vec<f64>,
    noises: Vec<f64>,
}

impl Contact<'_> {
    fn width(&self, energy: f64) -> f64 {
        TAU * self.coupling * self.spectrum.amplitudes(&[energy])[(0, 0)].powi(2)
    }

    fn shift(&self, energy: f64) -> f64 {
        let transforms = self.spectrum.first_half_transforms(energy, 0.0);
        let whole = transforms[Direction::Arriving] + transforms[Direction::Leaving];
        -self.coupling * whole.im / self.spectrum.epsilon
    }

    /// Where its part of an integrand changes.
    fn features(&self) -> Vec<f64> {
        let band = &self.spectrum.band;
        let ((centre, width), mut features) = (band.bulk(), Vec::new());
        for side in [-1.0, 1.0] {
            features.extend([4.0, 20.0, 60.0].map(|x| band.mu + side * x * band.temperature));
            let widths: &[f64] =
                if band.edges.is_some() { &[1.0] } else { &[1.0, 8.0, 64.0, 512.0] };
            features.extend(widths.iter().map(|x| centre + side * x * width));
        }
        features.extend(band.edges.into_iter().flatten());
        if let (Density::Custom(_), Measure::Continuum(all)) =
            (&band.density, &self.spectrum.measure)
        {
            let some = all.panels().iter().step_by(all.panels().len().div_ceil(200));
            features.extend(some.map(|panel| panel.middle - panel.half));
        }
        features
    }
}

impl<'a> FreeElectrons<'a> {
    fn of(problem: &Problem, system: &'a OpenSystem, spin: usize) -> Option<Self> {
        let h = match &problem.model.sites {
            Some(sites) => one_electron_matrix(sites, spin)?,
            None => {
                let [u0, u1] = problem.model.potentials.each_ref().map(|u| value_at(u, &[]));
                Matrix::from_fn(1, 1, |_, _| u1 - u0)
            }
        };
        let contacts = system.reservoirs.iter().map(|metal| {
            let coupling = (metal.lambda * metal.spin_factors[spin] * metal.profiles[0][0]).powi(2);
            Some(Contact { spectrum: metal.spectrum().ok()?, coupling, weights: &metal.contacts })
        });
        Some(Self { h, contacts: contacts.collect::<Option<_>>()? })
    }

    /// `h + Σ(E)`, given each metal's `widths` at that energy.
    fn dressed(&self, energy: f64, widths: &[f64]) -> Matrix<Complex64> {
        let sigmas: Vec<_> = (self.contacts.iter().zip(widths))
            .map(|(contact, width)| Complex64::new(contact.shift(energy), -width / 2.0))
            .collect();
        Matrix::from_fn(self.h.rows(), self.h.rows(), |i, j| {
            let each = self.contacts.iter().zip(&sigmas);
            self.h[(i, j)]
                + each.map(|(c, sigma)| sigma * c.weights[i] * c.weights[j]).sum::<Complex64>()
        })
    }

    fn widths(&self, energy: f64) -> Vec<f64> {
        self.contacts.iter().map(|contact| contact.width(energy)).collect()
    }

    /// The poles of G, each near an eigenvalue of h.
    fn resonances(&self) -> Option<Vec<Complex64>> {
        let poles_at = |energy: f64| {
            let mut poles = eigenvalues(&self.dressed(energy, &self.widths(energy))).ok()?;
            poles.sort_by(|a, b| a.re.total_cmp(&b.re));
            Some(poles)
        };
        let first = poles_at(self.h[(0, 0)])?.into_iter().enumerate();
        first
            .map(|(k, pole)| (0..4).try_fold(pole, |pole, _| Some(poles_at(pole.re)?[k])))
            .collect()
    }

    /// The ends of intervals on which every integrand is smooth.
    fn breaks(&self) -> Option<Vec<f64>> {
        let features = self.contacts.iter().flat_map(Contact::features);
        let mut breaks: Vec<f64> = features.filter(|energy| energy.is_finite()).collect();
        let reach = 2.0 * largest(breaks.iter().map(|energy| energy.abs()));
        for pole in self.resonances()? {
            let narrowest = pole.im.abs().max(1e-13 * pole.re.abs()).max(1e-30 * reach);
            let distances = std::iter::successors(Some(narrowest), |distance| Some(6.0 * distance));
            let distances = distances.take_while(|&distance| distance < reach);
            breaks.extend(distances.flat_map(|distance| [pole.re - distance, pole.re + distance]));
        }
        breaks.sort_by(f64::total_cmp);
        breaks.dedup();
        Some(breaks)
    }

    fn integrated(&self) -> Option<SteadyState> {
        let (sites, metals) = (self.h.rows(), self.contacts.len());
        let mut holes = Matrix::from_fn(sites, sites, |_, _| Complex64::ZERO);
        let [currents, heats, noises] = [(); 3].map(|()| vec![0.0; metals]);
        let mut steady =
            SteadyState { h: self.h.clone(), particles: holes.clone(), currents, heats, noises };
        for ends in self.breaks()?.windows(2) {
            let (middle, half) = ((ends[0] + ends[1]) / 2.0, (ends[1] - ends[0]) / 2.0);
            for &(node, weight) in &*RULE {
                self.add(middle + half * node, half * weight / TAU, &mut steady, &mut holes);
            }
        }
        steady.particles = normalised(&steady.particles, &holes)?;
        Some(steady)
    }

    /// Adds the integrands at one `energy`, times a `weight`.
    fn add(&self, energy: f64, weight: f64, sums: &mut SteadyState, holes: &mut Matrix<Complex64>) {
        let (sites, metals, widths) = (self.h.rows(), self.contacts.len(), self.widths(energy));
        if widths.iter().all(|&width| width == 0.0) {
            return;
        }
        let dressed = self.dressed(energy, &widths);
        let inverse =
            Matrix::from_fn(sites, sites, |i, j| f64::from(i == j) * energy - dressed[(i, j)]);
        let touch = |i: usize, l: usize| widths[l].sqrt() * self.contacts[l].weights[i];
        let waves = solution(&inverse, Matrix::from_fn(sites, metals, |i, l| touch(i, l).into()));
        let fermi: Vec<[f64; 2]> =
            self.contacts.iter().map(|contact| contact.spectrum.band.occupations(energy)).collect();

        for (l, [full, empty]) in fermi.iter().enumerate() {
            for (i, j) in (0..sites).flat_map(|i| (0..sites).map(move |j| (i, j))) {
                let density = weight * waves[(i, l)] * waves[(j, l)].conj();
                sums.particles[(i, j)] += full * density;
                holes[(i, j)] += empty * density;
            }
            let passes = |m: usize| {
                (0..sites).map(|i| touch(i, l) * waves[(i, m)]).sum::<Complex64>().norm_sqr()
            };
            let mut chances: Vec<f64> =
                (0..metals).map(|m| if m == l { 0.0 } else { passes(m) }).collect();
            let transmitted: f64 = chances.iter().sum();
            let flows = chances
                .iter()
                .zip(&fermi)
                .map(|(t, other)| t * (full * other[1] - other[0] * empty));
            let flow = weight * flows.sum::<f64>();
            sums.currents[l] += flow;
            sums.heats[l] += (energy - self.contacts[l].spectrum.band.mu) * flow;
            chances[l] = 1.0 - transmitted;
            for (m, n) in (0..metals).flat_map(|m| (0..metals).map(move |n| (m, n))) {
                let strength =
                    if (m, n) == (l, l) { transmitted.powi(2) } else { chances[m] * chances[n] };
                sums.noises[l] += 2.0 * weight * strength * fermi[m][0] * fermi[n][1];
            }
        }
    }
}

/// There is none if any electrons repel each other.
fn one_electron_matrix(Sites { sites, pairs, .. }: &Sites, spin: usize) -> Option<Matrix> {
    let repulsions = sites.iter().flat_map(|site| &site.repulsion);
    if repulsions.chain(pairs.iter().map(|pair| &pair.repulsion)).any(|u| value_at(u, &[]) != 0.0) {
        return None;
    }
    let hopping = |i: usize, j: usize| {
        let joins =
            |names: &[String; 2]| names.contains(&sites[i].name) && names.contains(&sites[j].name);
        pairs
            .iter()
            .find(|pair| joins(&pair.sites))
            .map_or(0.0, |pair| value_at(&pair.hopping, &[]))
    };
    let energy = |site: &Site| {
        let zeeman = site.zeeman.as_ref().map_or(0.0, |field| value_at(field, &[]));
        value_at(&site.energy, &[]) + [0.5, -0.5][spin] * zeeman
    };
    let entry = |i: usize, j| if i == j { energy(&sites[i]) } else { hopping(i, j) };
    Some(Matrix::from_fn(sites.len(), sites.len(), entry))
}

/// Each orbital is full or empty. Dividing by the sum of the two keeps the digits of a small number
/// of holes. If that sum is not 1, a state is bound, and the start decides its occupation.
fn normalised(
    particles: &Matrix<Complex64>,
    holes: &Matrix<Complex64>,
) -> Option<Matrix<Complex64>> {
    let (size, (full, orbitals)) = (holes.rows(), hermitian_eigen(particles).ok()?);
    let empty = orbitals.adjoint().times(holes).times(&orbitals);
    let total = |k: usize| full[k] + empty[(k, k)].re;
    let filled = Matrix::from_fn(size, size, |i, k| orbitals[(i, k)] * full[k] / total(k));
    (0..size).all(|k| (total(k) - 1.0).abs() < 1e-4).then(|| filled.times(&orbitals.adjoint()))
}

impl SteadyState {
    /// The chance of the configuration with these `bits`.
    fn chance_of(&self, bits: usize) -> Option<f64> {
        let sites = self.particles.rows();
        let is_empty = |i: usize, j| f64::from(i == j && bits >> i & 1 == 0);
        let matrix = Matrix::from_fn(sites, sites, |i, j| self.particles[(i, j)] - is_empty(i, j));
        Some(hermitian_eigen(&matrix).ok()?.0.iter().product::<f64>().abs())
    }

    fn energy(&self) -> f64 {
        self.h.nonzero_entries().map(|(i, j, h)| h * self.particles[(j, i)].re).sum()
    }
}

/// `spins` has the steady state of each spin.
fn value_of(quantity: &Quantity, spins: &[SteadyState], problem: &Problem) -> Option<f64> {
    let (model, count) = (&problem.model, spins[0].h.rows());
    let sum = |of: &dyn Fn(&SteadyState) -> f64| spins.iter().map(of).sum::<f64>();
    // A configuration has a bit for each spin orbital.
    let chance = |bits: usize| -> Option<f64> {
        spins.iter().enumerate().map(|(spin, own)| own.chance_of(bits >> (spin * count))).product()
    };
    let mean = |of: &dyn Fn(usize) -> f64| {
        (0..1 << (spins.len() * count)).map(|bits| Some(chance(bits)? * of(bits))).sum()
    };
    let coherence = |names: &[String; 2]| {
        let [i, j] = names.each_ref().map(|name| model.sites.as_ref()?.index_of(name, "").ok());
        spins.iter().map(|own| Some(own.particles[(j?, i?)])).sum::<Option<Complex64>>()
    };
    let (current, noise) =
        (|lead: usize| sum(&|own| own.currents[lead]), |lead: usize| sum(&|own| own.noises[lead]));
    match quantity {
        Quantity::Norm => Some(1.0),
        Quantity::Flux => Some(0.0),
        Quantity::Charge => mean(&|bits| bits.count_ones().into()),
        Quantity::Population(level) => {
            mean(&|bits| f64::from(bits.count_ones() as usize == level.index()))
        }
        Quantity::Occupation(names) => {
            let sites = model.sites.as_ref()?;
            let factors = names.iter().map(|name| sites.orbitals_of(name, "").ok());
            let factors: Vec<Vec<usize>> = factors.collect::<Option<_>>()?;
            let count = |bits: usize, orbitals: &[usize]| {
                orbitals.iter().map(|k| (bits >> k & 1) as f64).sum::<f64>()
            };
            mean(&|bits| factors.iter().map(|orbitals| count(bits, orbitals)).product())
        }
        Quantity::RealCoherence(names) => Some(coherence(names)?.re),
        Quantity::ImaginaryCoherence(names) => Some(coherence(names)?.im),
        Quantity::Energy => Some(value_at(&model.potentials[0], &[]) + sum(&SteadyState::energy)),
        Quantity::Current(lead) => Some(current(*lead) / model.epsilon),
        Quantity::Heat(lead) => Some(sum(&|own| own.heats[*lead]) / model.epsilon),
        Quantity::CurrentNoise(lead) => Some(noise(*lead) / model.epsilon),
        Quantity::Fano(lead) => Some(noise(*lead) / (2.0 * current(*lead).abs())),
        Quantity::Position(_)
        | Quantity::Momentum(_)
        | Quantity::Kinetic
        | Quantity::Absorbed(_)
        | Quantity::Function(..)
        | Quantity::Vibration { .. }
        | Quantity::Stopped
        | Quantity::TotalEnergy
        | _ => None,
    }
}
