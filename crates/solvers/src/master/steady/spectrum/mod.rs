//! The spectra of a steady state ρ. Each is the real part of a response to some operator B:
//!
//! ```text
//! g(E) = (1/πε) ∫₀^∞ dt exp(iEt/ε) tr[B† exp(𝓛t) X] = -(1/πε) tr[B† (𝓛 + iE/ε)⁻¹ X]
//! ```
//!
//! | | B | X |
//! |---|---|---|
//! | `A` | d† | `B ρ + ρ B` |
//! | `occupied` | d† | `ρ B` |
//! | `absorption` | μ - ⟨μ⟩ | `B ρ - ρ B` |
//! | `emission` | μ - ⟨μ⟩ | `ρ B` |
//!
//! In a hierarchy B acts on every tier. See Li and others, Phys. Rev. Lett. 109, 266403 (2012).

mod lines;
mod resolvent;
mod samples;
mod scan;

use holstein_numerics::{SplitMatrix, largest};
use holstein_physics::discrete::BySector;
use holstein_physics::units::{ENERGY, NUMBER, Powers};
use holstein_physics::{Curve, Invalid};
use serde::{Deserialize, Serialize};

use super::ActingOn;
use super::noise::worse;
use crate::basis::{Eigenbasis, Excitation, Excited};
use crate::control::Unreported;
use crate::diagnostics::Monitor;
use crate::equation::Algorithm;
use crate::master::driver::Requested;
use crate::master::generator::Operand;
use crate::master::meter::Meter;
use crate::measuring::Spectrometer;
use crate::setup::Setup;
use crate::{Checkpoint, Control, Diagnostics, Error, Solution, WarningCode};
use resolvent::{Ordering, Resolvent};
use scan::{FAINTEST_BESIDE, Response, Scan};

pub(in crate::master) const ALGORITHM: Algorithm = Algorithm { name: "spectra", version: 1 };

/// A residual beyond the first is warned of, and one beyond the second gives no result.
const DOUBTFUL_RESIDUAL: f64 = 1e-5;
const USELESS_RESIDUAL: f64 = 1e-2;
/// What the search leaves in a response is warned of beyond this share of its peak.
const DOUBTFUL_ERROR: f64 = 1e-3;

/// What a checkpoint holds. Each excitation has a response for each [`Ordering`].
#[derive(Default, Serialize, Deserialize)]
struct Progress {
    finished: Vec<Response>,
    under_way: Option<Scan>,
}

/// Puts the spectra into the `solution` of the steady state, whose blocks are `rho`.
pub(super) fn add_to(
    solution: &mut Solution,
    setup: &Setup,
    spectrometer: &Spectrometer,
    rho: &[SplitMatrix],
    acting_on: ActingOn,
    control: &dyn Control,
) -> Result<(), Error> {
    let Spectrometer { energies, excitations, curves, first_column } = spectrometer;
    let mut progress: Progress = control.resume().and_then(|own| own.content()).unwrap_or_default();
    let orderings = Ordering::ALL.len();
    for (index, excitation) in excitations.iter().enumerate() {
        let mut liouvillian = acting_on(operand_of(excitation))?;
        watch_the_excited(setup, &liouvillian.basis, excitation, rho, &mut solution.diagnostics);
        while progress.finished.len() < orderings * (index + 1) {
            let ordering = Ordering::ALL[progress.finished.len() % orderings];
            let mut resolvent =
                Resolvent::new(&setup.system, &mut liouvillian, excitation, ordering, rho);
            resolvent.check_memory(control.memory_limit())?;
            scan(&mut progress, &mut resolvent, setup, spectrometer, control)?;
        }
    }

    let parts = || {
        let each = excitations.iter().flat_map(|own| Ordering::ALL.map(|ordering| (own, ordering)));
        each.zip(&progress.finished)
    };
    let mut lines = Vec::new();
    for (&curve, sums) in
        curves.iter().zip(solution.values[0][*first_column..].chunks_mut(energies.len()))
    {
        let own = || parts().filter(|((own, ordering), _)| ordering.adds_to(curve, own.excited));
        for (point, sum) in sums.iter_mut().enumerate() {
            *sum =
                own().map(|((own, _), response)| own.multiplicity * response.values[point]).sum();
        }
        let peak = largest(sums.iter().map(|value| value.abs()));
        let found = own().flat_map(|(_, response)| &response.lines);
        lines.extend(
            found.filter(|line| !matches!(curve, Curve::OfSite(_)) && line.shows_beside(peak)),
        );
    }
    solution.diagnostics.foreseen.extend(lines::warning(lines));
    judge(&progress.finished, energies, &mut solution.diagnostics)?;
    Ok(())
}

fn operand_of(excitation: &Excitation) -> Operand {
    match excitation.excited {
        Excited::Dipole => Operand::Even,
        Excited::Orbital { spin, .. } => Operand::Odd { spin },
    }
}

/// Finishes the next response.
fn scan(
    progress: &mut Progress,
    resolvent: &mut Resolvent,
    setup: &Setup,
    Spectrometer { energies, excitations, .. }: &Spectrometer,
    control: &dyn Control,
) -> Result<(), Error> {
    let all = (excitations.len() * Ordering::ALL.len()) as f64;
    loop {
        let begin = || Scan::new(energies.len(), &progress.finished, setup.seeks_lines);
        let scan = progress.under_way.get_or_insert_with(begin);
        let advanced = scan.advance(energies, resolvent, &Unreported(control));
        control.progress((progress.finished.len() as f64 + scan.share_done()) / all);
        if let Ok(Some(response)) = advanced {
            progress.finished.push(response);
            progress.under_way = None;
            return Ok(());
        }
        let is_interrupted = control.interrupted();
        if is_interrupted || control.wants_checkpoint() {
            control.save(&Checkpoint::holding(progress));
        }
        advanced?;
        if is_interrupted {
            return Err(Error::Interrupted);
        }
    }
}

/// The space must hold the states that B leads to, as well as the steady one.
fn watch_the_excited(
    setup: &Setup,
    basis: &Eigenbasis,
    excitation: &Excitation,
    rho: &[SplitMatrix],
    diagnostics: &mut Diagnostics,
) {
    let diagonal = |rho: &SplitMatrix| (0..rho.shape()[0]).map(|n| rho.get(n, n).re).collect();
    let populations: BySector<Vec<f64>> = rho[..basis.sectors.len()].iter().map(diagonal).collect();
    let excited = excitation.reach(basis, &populations).map(|own| SplitMatrix::of_diagonal(own));
    let wanted = Requested {
        look: None,
        time: 0.0,
        currents: false,
        density: false,
        state: false,
        positivity: false,
    };
    let meter = Meter::new(&setup.system.molecule.mesh, &setup.probes.operators, basis);
    for (monitor, value) in setup.probes.monitors(&meter.observe(basis, &excited, &wanted).reading)
    {
        if matches!(
            monitor,
            Monitor::Boundary
                | Monitor::End { .. }
                | Monitor::Momenta
                | Monitor::MomentaAlong(_)
                | Monitor::LastStates
        ) {
            diagnostics.watch(monitor, value);
        }
    }
}

fn judge(
    responses: &[Response],
    energies: &[f64],
    diagnostics: &mut Diagnostics,
) -> Result<(), Invalid> {
    diagnostics.note("spectrum_solves", responses.iter().map(|own| own.solves as f64).sum());
    diagnostics.note("spectrum_iterations", responses.iter().map(|own| own.steps as f64).sum());
    let at = |point: usize| responses.iter().map(|own| own.residuals[point]).fold(0.0, worse);
    let (residual, energy) = (0..energies.len())
        .map(|point| (at(point).abs(), energies[point]))
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .unwrap_or_default();
    diagnostics.note("spectrum_residual", residual);
    // An error is shown as it is, so it has no marks.
    let message = |powers: Powers| {
        format!(
            "the search for the spectrum stalled at a residual of {residual:.1e} at E = \
             {energy:.6e}, so errors of that size are likely; either a line lies there that \
             nothing broadens, so add `damping` or move the energies; or the coupling is strong, \
             so try `heom` with another `depth`",
            energy = powers.of(energy)
        )
    };
    Invalid::unless(residual < USELESS_RESIDUAL, "equation", || message(NUMBER))?;
    let doubt = (residual > DOUBTFUL_RESIDUAL).then(|| message(ENERGY));
    let doubt = doubt.or_else(|| too_faint(responses));
    diagnostics.foreseen.extend(doubt.map(|message| WarningCode::Residual.warn(message)));
    Ok(())
}

/// Far from every line, the real parts may be lost beside the imaginary ones.
fn too_faint(responses: &[Response]) -> Option<String> {
    let highest = largest(responses.iter().map(Response::peak));
    let share = |own: &Response| {
        largest(own.errors.iter().copied()) / own.peak().max(FAINTEST_BESIDE * highest)
    };
    let worst = largest(responses.iter().map(share));
    (worst > DOUBTFUL_ERROR).then(|| {
        format!(
            "the spectrum is so faint at all these energies that rounding may change it by \
             {worst:.1e} of its highest value; take energies closer to a line"
        )
    })
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use holstein_physics::{
        Band, Bath, Field, Initial, Model, Problem, Space, Spectroscopy, State, Times,
    };
    use num_complex::Complex64;

    use super::*;
    use crate::master::descriptor::Inputs;
    use crate::master::steady::{Terms, solve};
    use crate::{Master, MasterEquation, Unattended};

    #[test]
    fn only_the_hierarchy_of_odd_parity_gives_a_bare_level_its_spectral_function() {
        // At 0.1 the two curves lie close together, so the energy is on the other flank.
        let (lambda, width, level, energy) = (0.4, 2.0, 0.3, 0.8);
        let problem = Problem::new(
            Model::new(1.0, lambda, [0.0, level].map(Field::constant), Field::constant(1.0)),
            Space::NoNuclei,
            Initial::new(State::Eigenstate(0)),
            Bath::Band(Band::lorentzian(width, 0.0, 0.1)),
            Times::steady(),
        );
        let problem = problem.with_spectra(Spectroscopy { energies: vec![energy], dipole: None });
        let master = Master::new(MasterEquation::Heom(2));
        let (setup, _) = master.set_up(&problem.bound().unwrap(), f64::INFINITY).unwrap();
        let spectral_function = |is_flipped: bool| {
            let acting_on = |operand| {
                let inputs = Inputs { operand, ..master.inputs(&setup, f64::INFINITY) };
                let mut liouvillian =
                    master.prepare_steady(inputs, &mut Diagnostics::default())?.unwrap();
                if let Terms::Hierarchy(hierarchy) = &mut liouvillian.terms
                    && is_flipped
                    && operand != Operand::Density
                {
                    hierarchy.flip_parity();
                }
                Ok(liouvillian)
            };
            let steady = acting_on(Operand::Density).unwrap();
            let solution = solve(&setup, steady, &acting_on, Diagnostics::default(), &Unattended);
            solution.unwrap().values[0][problem.observables.len() - 2]
        };
        let self_energy = PI * lambda * lambda * width / Complex64::new(energy, width);
        let exact = -(energy - level - self_energy).inv().im / PI;
        assert!((spectral_function(false) / exact - 1.0).abs() < 1e-6);
        assert!((spectral_function(true) / exact - 1.0).abs() > 0.5);
    }
}
