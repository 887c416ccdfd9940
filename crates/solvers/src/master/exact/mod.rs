//! The molecule and its orbitals together: `H = H_S + Σ E_k c_k†c_k + λ Σ sqrt(w_k) V (c_k† d + d† c_k)`.

mod many_body;
mod sector;
mod single_particle;

use holstein_numerics::largest;
use holstein_physics::discrete::{Channels, Measure, System};
use holstein_physics::{Bath, Invalid, Problem};

use super::Start;
use super::hierarchy::choose;
use crate::setup::{Levels, Setup, is_constant};
use crate::{Control, Cost};

/// For the many-body problem, whose memory quadruples with each orbital.
pub(super) const MAX_ORBITALS: usize = 16;

struct Orbital {
    energy: f64,
    /// f and 1 - f.
    occupations: [f64; 2],
    /// `λ sqrt(w) u_r` for each channel.
    couplings: Vec<f64>,
}

/// The electronic configurations of all initial occupations together.
pub(super) fn count_configurations(orbitals: usize) -> f64 {
    choose(2 * orbitals + 1, orbitals)
}

const REMEDY: &str =
    "use fewer orbitals or `heom`; hundreds are possible only where U1 - U0 and V are constant";

/// `U1 - U0`, if neither it nor V depends on the position, so that the electrons do not interact.
fn constant_gap(system: &System, profiles: &[Vec<f64>]) -> Option<f64> {
    let size = |values: &[f64]| largest(values.iter().map(|value| value.abs()));
    let [neutral, charged] = &system.potentials;
    let gaps: Vec<f64> = charged.iter().zip(neutral).map(|(u1, u0)| u1 - u0).collect();
    let is_uniform = profiles.iter().all(|profile| is_constant(profile, size(profile)));
    (is_uniform && is_constant(&gaps, size(charged))).then(|| gaps[gaps.len() / 2])
}

fn check_count(orbitals: usize) -> Result<(), Invalid> {
    Invalid::unless(orbitals <= MAX_ORBITALS, "bath.orbitals.count", || {
        format!("the many-body problem takes at most {MAX_ORBITALS} orbitals; {REMEDY}")
    })
}

/// Refuses too many orbitals without finding the eigenstates.
pub(super) fn check_orbitals(problem: &Problem) -> Result<(), Invalid> {
    let Bath::Band(band) = &problem.bath else { return Ok(()) };
    let system = System::new(&problem.model, &problem.space)?;
    let channels = Channels::new(&problem.model.coupling, &system.mesh, band)?;
    match (constant_gap(&system, &channels.profiles), band.orbitals) {
        (None, Some(orbitals)) => check_count(orbitals.count),
        _ => Ok(()),
    }
}

pub(super) fn start(
    setup: &Setup,
    levels: Levels,
    control: &dyn Control,
) -> Result<Start, Invalid> {
    let (system, spectrum) = (&setup.system, setup.spectrum()?);
    let Measure::Orbitals(nodes) = &spectrum.measure else {
        return Err(Invalid::new("bath.orbitals", "is needed by `exact`"));
    };
    let orbital = |&(energy, weight): &(f64, f64)| Orbital {
        energy,
        occupations: spectrum.band.occupations(energy),
        couplings: spectrum.amplitudes(&[energy])[0]
            .iter()
            .map(|u| system.model.lambda * weight.sqrt() * u)
            .collect(),
    };
    let orbitals: Vec<Orbital> = nodes.iter().map(orbital).collect();

    if let Some(gap) = constant_gap(system, setup.profiles()) {
        let solver = single_particle::SingleParticle::new(setup, levels, gap, &orbitals)?;
        return Ok(Box::new(|_| Box::new(solver)));
    }
    check_count(orbitals.len())?;
    let amplitudes =
        count_configurations(orbitals.len()) * largest(levels.sizes().map(|size| size as f64));
    Cost::of_memory(16.0 * amplitudes * setup.mixture.components.len() as f64)
        .fit_in(control.memory_limit(), REMEDY)?;
    Ok(Box::new(move |setup| Box::new(many_body::ManyBody::new(setup, levels, &orbitals))))
}
