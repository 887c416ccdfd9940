//! What all equations for classical nuclei at strong coupling assume. Each compares the width of
//! the level, `Γ = 2π λ² V² J(μ)`, with the vibrational quantum ħω and with kT.
//!
//! The assumptions of one equation alone are tested in its own file.

use std::f64::consts::TAU;

use holstein_numerics::largest;
use holstein_physics::Band;
use holstein_physics::discrete::{Channels, Measure, Spectrum};
use holstein_physics::units::ENERGY;

use super::damping;
use super::held::{self, HeldLevel};
use super::nuclei::{largest_quantum, nuclei_matter, too_cold};
use super::remedies::remedies;
use super::{Observed, driven};
use crate::{Warning, WarningCode};

/// The level, as the molecule has met it in a run.
pub(crate) struct WideLevel<'a> {
    pub observed: &'a Observed<'a>,
    pub band: &'a Band,
    /// The largest Γ at μ.
    pub width: f64,
    /// The largest ħω. It is 0 if the nuclei do not feel the electron.
    quantum: f64,
}

/// `doubt` is the equation's own test. It says what fails, and what to use instead.
pub(crate) fn warnings(
    observed: &Observed,
    doubt: fn(&WideLevel) -> Option<String>,
) -> Vec<Warning> {
    let mut warnings = driven::at_each_extreme(observed, |held| of_one_moment(held, doubt));
    // A finite metal has its own memory.
    if observed.problem.bands().all(|band| band.orbitals.is_none()) {
        warnings.extend(driven::too_fast(observed));
    }
    warnings
}

fn of_one_moment(observed: &Observed, doubt: fn(&WideLevel) -> Option<String>) -> Vec<Warning> {
    let Observed { problem, asked, track, .. } = *observed;
    let Some(band) = problem.bands().next() else { return Vec::new() };
    let mut levels: Vec<HeldLevel> = held::levels(problem, &track.packets);
    let lambda_v_squared = largest(levels.iter().map(|level| level.couplings[0]));
    let width = TAU * band.densities(&[band.mu])[0] * lambda_v_squared;

    // Unlike its hops, a level's width and friction are felt also while it is outside the band.
    // Γ is 0 there, so `λ² V²` stands in for it, only to tell whether the nuclei change it.
    levels.iter_mut().for_each(|level| level.width = level.width.max(level.couplings[0]));
    let is_felt = nuclei_matter(band.temperature, &levels);
    let quantum = if is_felt { largest_quantum(problem, track) } else { 0.0 };
    let level = WideLevel { observed, band, width, quantum };

    let own = doubt(&level).filter(|_| is_felt);
    let remedy = || format!("for quantum nuclei, {}", remedies(asked, None).strong_coupling);
    let warnings = [
        own.map(|message| WarningCode::Approximation.warn(message)),
        level.doubt_the_orbitals(),
        too_cold(problem, band.temperature, track, &levels, remedy)
            .or_else(|| damping::of_classical_form(observed)),
    ];
    warnings.into_iter().flatten().collect()
}

impl WideLevel<'_> {
    pub fn doubt_the_metal(&self) -> Option<String> {
        let message =
            "the band has no states at μ, and this equation assumes a metal; use `iesh`, or `heom`";
        (self.width == 0.0).then(|| message.into())
    }

    /// The test of `Γ ≥ quanta ħω`, for an equation in which the nuclei feel only a mean force.
    pub fn doubt_the_width(&self, quanta: f64) -> Option<String> {
        let Self { width, quantum, .. } = *self;
        (width < quanta * quantum).then(|| {
            format!(
                "the level width Γ is at most {width:.2e} and the vibrational quantum ħω is \
                 {quantum:.2e}, so the electron is too slow for the nuclei to feel only its mean \
                 force; use `broadened` or `iesh`",
                width = ENERGY.of(width),
                quantum = ENERGY.of(quantum)
            )
        })
    }

    /// Orbitals act as a metal if they lie closer than Γ or 2 kT, so that the level decays, and
    /// closer than ħω, so that a quantum finds electron-hole pairs to make.
    fn doubt_the_orbitals(&self) -> Option<Warning> {
        let Self { band, width, quantum, .. } = *self;
        let count = band.orbitals?.count;
        // An electron that takes up a quantum, or kT, ends so far above μ.
        let spacing = spacing_of_orbitals(band, band.mu + quantum.max(band.temperature))?;
        let blur = width.max(2.0 * band.temperature);
        let needed = if quantum > 0.0 { blur.min(quantum) } else { blur };
        (spacing > needed && width > 0.0).then(|| {
            WarningCode::FewOrbitals.warn(format!(
                "with a `count` of {count}, the orbitals are {spacing:.2e} apart near μ, and Γ \
                 and ħω need {needed:.2e}, so they take up less energy than a metal would; raise \
                 `bath.orbitals.count`, or narrow the band",
                spacing = ENERGY.of(spacing),
                needed = ENERGY.of(needed)
            ))
        })
    }
}

/// The range of energies that the orbital nearest to this `energy` stands for.
fn spacing_of_orbitals(band: &Band, energy: f64) -> Option<f64> {
    let spectrum = Spectrum::new(band, 1.0, Channels::factorised(Vec::new())).ok()?;
    let Measure::Orbitals(orbitals) = spectrum.measure else { return None };
    let distance = |&(own, _): &(f64, f64)| (own - energy).abs();
    let nearest = orbitals.into_iter().min_by(|a, b| distance(a).total_cmp(&distance(b)));
    nearest.map(|(_, spacing)| spacing)
}
