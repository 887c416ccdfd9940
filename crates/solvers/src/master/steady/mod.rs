//! The steady state `𝓛ρ = 0`, found directly.

mod deep;
mod heat;
mod liouvillian;
mod noise;
mod regression;
mod search;
mod slowest;
mod spectrum;
mod symmetry;

use holstein_numerics::{SplitMatrix, largest};
use holstein_physics::Invalid;
use holstein_physics::discrete::{ByReservoir, BySector, Molecule, OpenSystem, Sector};

use super::driver::Requested;
use super::generator::Operand;
use super::meter::Meter;
use super::start::Start;
use crate::basis::{HoppingRates, distance, stationary_populations};
use crate::control::{Interruptible, Unreported};
use crate::diagnostics::ATTEMPTS;
use crate::diagnostics::{BEYOND_RATES, HOPS, Monitor, STRAY_WEIGHT};
use crate::measuring::{CurrentNoise, Reading};
use crate::setup::Setup;
use crate::{Control, Diagnostics, Error, Solution, Warning, WarningCode};
pub(super) use liouvillian::{Liouvillian, Terms};
pub(super) use search::check_memory;
use search::{Checkpoints, Found, search};
pub(super) use spectrum::ALGORITHM as SPECTRA;

/// A residual beyond the first is warned of, and one beyond the second gives no result.
const DOUBTFUL_RESIDUAL: f64 = 1e-7;
const USELESS_RESIDUAL: f64 = 1e-2;
/// This one will do for testing an equation.
pub(crate) const ROUGH_RESIDUAL: f64 = 1e-4;
/// A current that is a smaller share than this of all hops is below what the search resolves.
const UNRESOLVED_CURRENT: f64 = 1e-11;

/// The steady state that is reached from these `populations`.
fn settle(
    liouvillian: &mut Liouvillian,
    populations: &BySector<Vec<f64>>,
    checkpoints: Checkpoints,
    control: &dyn Control,
) -> Result<Found, Error> {
    let mut found = if let Some(strips) = &mut liouvillian.strips {
        let found = deep::search(
            strips,
            &populations.concat(),
            liouvillian.tolerance,
            checkpoints,
            control,
        )?;
        let blocks = strips.lowest_blocks(&found.vector);
        Found { vector: liouvillian.packed(&blocks), misfit: Vec::new(), ..found }
    } else {
        let start = liouvillian.vector_of(&populations.map(|own| SplitMatrix::of_diagonal(own)));
        search(liouvillian, start, &[], checkpoints, control)?
    };
    // Only rounding can change the trace, but a very slow process magnifies that.
    let trace = liouvillian.trace(&found.vector);
    found.vector.iter_mut().for_each(|entry| *entry /= trace);
    Ok(found)
}

/// The same equation, as it acts on another kind of operator.
pub(super) type ActingOn<'a> = &'a dyn Fn(Operand) -> Result<Liouvillian<'a>, Invalid>;

pub(super) fn solve(
    setup: &Setup,
    mut liouvillian: Liouvillian,
    acting_on: ActingOn,
    diagnostics: Diagnostics,
    control: &dyn Control,
) -> Result<Solution, Error> {
    let Some(spectrometer) = &setup.spectrometer else {
        return Ok(find(setup, &mut liouvillian, diagnostics, control)?.0);
    };
    // The checkpoints and the progress are those of the spectrum.
    let (mut solution, vector) = find(setup, &mut liouvillian, diagnostics, &Unreported(control))?;
    let rho = liouvillian.all_blocks(&vector, &[]);
    drop(liouvillian);
    spectrum::add_to(&mut solution, setup, spectrometer, &rho, acting_on, control)?;
    Ok(solution)
}

/// The steady state with all its tiers, for a run to start from. What there is to say of it goes
/// into the `diagnostics`.
pub(super) fn start(
    setup: &Setup,
    mut liouvillian: Liouvillian,
    diagnostics: &mut Diagnostics,
    control: &dyn Control,
) -> Result<Start, Error> {
    // The checkpoints and the progress are those of the run.
    let (solution, vector) =
        find(setup, &mut liouvillian, diagnostics.clone(), &Interruptible(control))?;
    *diagnostics = solution.diagnostics;
    Ok(Start(liouvillian.all_blocks(&vector, &[])))
}

/// Also gives the steady state itself.
fn find(
    setup: &Setup,
    liouvillian: &mut Liouvillian,
    mut diagnostics: Diagnostics,
    control: &dyn Control,
) -> Result<(Solution, Vec<f64>), Error> {
    let Setup { system, probes, .. } = setup;
    let groups = stationary_populations(&liouvillian.rate_equation, &liouvillian.basis);
    let Found { vector, mut residual, steps, .. } =
        settle(liouvillian, &groups[0], Checkpoints::Kept, control)?;
    let (rho, currents) = liouvillian.density_and_currents(&vector, &[]);

    let wanted = Requested {
        look: None,
        time: f64::INFINITY,
        currents: true,
        density: probes.marginals.is_some(),
        state: probes.wants_state,
        positivity: true,
    };
    let meter = Meter::new(&system.molecule.mesh, &probes.operators, &liouvillian.basis);
    let mut seen = meter.observe(&liouvillian.basis, &rho, &wanted);
    let populations: BySector<Vec<f64>> =
        rho.map(|rho| (0..rho.shape()[0]).map(|n| rho.get(n, n).re).collect());
    let hopping = HoppingRates::of_golden_rule(system, &liouvillian.basis);
    let losses = hopping.losses(system, &liouvillian.basis);
    let hops: f64 =
        losses.iter().flatten().zip(populations.iter().flatten()).map(|(loss, p)| loss * p).sum();
    seen.reading.currents = currents
        .map(|&current| if current.abs() < UNRESOLVED_CURRENT * hops { 0.0 } else { current });
    if probes.needs_heat() {
        let blocks = liouvillian.all_blocks(&vector, &[]);
        seen.reading.heats = heat::of_leads(system, liouvillian, &blocks, hops)?;
    }
    let unit_rate = setup.level_width() / system.molecule.epsilon;
    let is_split = system.molecule.electrons.sites > 1 && symmetry::has_unreachable_states(system);
    if probes.needs_noise() && is_split {
        seen.reading.noises = currents.map(|_| CurrentNoise { power: f64::NAN, fano: f64::NAN });
    } else if probes.needs_noise() {
        let (noises, error) = noise::of_leads(system, liouvillian, &vector, unit_rate, control)?;
        (seen.reading.noises, residual) = (noises, noise::worse(residual, error));
    }

    // Between two steady states, nothing decays at all.
    if probes.needs_slowest_rate() && groups.len() == 1 && !is_split {
        let (rate, error) = slowest::rate(liouvillian, &vector, control)?;
        (seen.reading.slowest_rate, residual) = (rate, noise::worse(residual, error));
        diagnostics.note(ATTEMPTS, unit_rate / rate);
        diagnostics.foreseen.extend(slowest::doubt(liouvillian, rate));
    }
    diagnostics.note("residual", residual);
    diagnostics.note("iterations", steps as f64);
    diagnostics.note(HOPS, hops);
    diagnostics.foreseen.extend(judge(residual)?);
    for (monitor, value) in probes.monitors(&seen.reading).chain(seen.monitors.iter().copied()) {
        diagnostics.watch(monitor, value);
    }
    diagnostics.foreseen.extend(heating(system, &diagnostics, &populations));
    let golden_rule = hopping.equation(system, &liouvillian.basis);
    let by_rates = stationary_populations(&golden_rule, &liouvillian.basis);
    if is_split {
        let message = "there is no unique steady state, since some states of the electrons never \
                       mix, as when an orbital has no weight at the contacts or a symmetry is \
                       never broken; the tables have just one of them. Follow a `master` stage \
                       from a state of your choice, or break the symmetry of the sites or their \
                       `contacts`";
        diagnostics.foreseen.push(WarningCode::NotUnique.warn(message));
    } else if let [only] = &by_rates[..] {
        diagnostics.note(BEYOND_RATES, distance(&populations, only));
    } else if groups.len() == 1 {
        let message = "no hop of one electron joins some of the molecule's states, since their \
                       transitions lie outside the band or kT is 0, so the steady state may \
                       depend on the start; do not trust these numbers, but follow a `master` \
                       stage from a state of your choice";
        diagnostics.foreseen.push(WarningCode::NotUnique.warn(message));
    }
    if seen.reading.noises.iter().any(|noise| noise.power < 0.0) {
        let message = "the noise of a current is negative, so this equation cannot be trusted for \
                       it; use `lindblad` or `secular: true`, or `heom` with `depth: auto`";
        diagnostics.foreseen.push(WarningCode::NegativeDensity.warn(message));
    }
    if let Some(next) = groups.get(1).filter(|_| !is_split) {
        let other = settle(liouvillian, next, Checkpoints::NotKept, control)?;
        let (other_rho, other_currents) = liouvillian.density_and_currents(&other.vector, &[]);
        let electrons = |rho: &BySector<SplitMatrix>, currents: &ByReservoir<f64>| {
            rho.iter()
                .map(SplitMatrix::trace)
                .chain(currents.iter().map(|current| current / unit_rate))
                .collect::<Vec<_>>()
        };
        let (ours, theirs) =
            (electrons(&rho, &seen.reading.currents), electrons(&other_rho, &other_currents));
        diagnostics
            .foreseen
            .push(not_unique(largest(ours.iter().zip(theirs).map(|(a, b)| (a - b).abs())) < 1e-8));
    }
    let values = vec![probes.observables(&seen.reading).collect()];
    Ok((Solution { values, densities: Vec::from_iter(seen.detail(probes)), diagnostics }, vector))
}

/// The observables in the mean over time with the weight `s exp(-s t)`, where s is the `rate`. That
/// is the steady state of a molecule which is put back to its start at this rate. There are none if
/// the search stalls.
pub(super) fn mean_over_time(
    Setup { system, initial, probes, .. }: &Setup,
    liouvillian: &mut Liouvillian,
    rate: f64,
    control: &dyn Control,
) -> Result<Option<Vec<f64>>, Error> {
    let Start(mut target) = Start::of_mixture(initial, &liouvillian.basis);
    let start = liouvillian.vector_of(&target.iter().cloned().collect());
    let diagonals = target.iter().flat_map(|rho| (0..rho.shape()[0]).map(|n| rho.get(n, n).re));
    liouvillian.reset_at(rate, &Vec::from_iter(diagonals));
    target.iter_mut().flat_map(SplitMatrix::raw_mut).for_each(|entry| *entry *= -rate);
    let found = search(liouvillian, start, &target, Checkpoints::NotKept, control)?;
    let (rho, currents) = liouvillian.density_and_currents(&found.vector, &target);

    let wanted = Requested {
        look: None,
        time: 0.0,
        currents: true,
        density: false,
        state: false,
        positivity: false,
    };
    let meter = Meter::new(&system.molecule.mesh, &probes.operators, &liouvillian.basis);
    let reading = Reading { currents, ..meter.observe(&liouvillian.basis, &rho, &wanted).reading };
    Ok((found.residual < ROUGH_RESIDUAL).then(|| probes.observables(&reading).collect()))
}

fn judge(residual: f64) -> Result<Option<Warning>, Invalid> {
    let message = format!(
        "the search for the steady state stalled at a residual of {residual:.1e}, so errors of \
         that size are likely; either some states, such as two deep wells, mix so slowly that \
         there is in effect no one steady state, so start a `master` stage in one of them; or a \
         blockade leaves almost no hops; or the coupling is strong, so try `heom` with another \
         `depth`"
    );
    Invalid::unless(residual < USELESS_RESIDUAL, "equation", || message.clone())?;
    Ok((residual > DOUBTFUL_RESIDUAL).then(|| WarningCode::Residual.warn(message)))
}

fn not_unique(electrons_agree: bool) -> Warning {
    let extent = match electrons_agree {
        true => {
            "The next has the same charge and currents, but its nuclei differ; electrons that \
             ignore the nuclei need no `space` or `u0`"
        }
        false => {
            "The next has another charge or other currents, as when a transition lies outside the \
             band"
        }
    };
    let message = format!(
        "there is no unique steady state, since some of the molecule's states never mix; the \
         tables have one with the fewest quanta, and then the fewest electrons. {extent}. To \
         start from a state of your choice, give it as the `initial` of a `master` stage"
    );
    WarningCode::NotUnique.warn(message)
}

/// Each quantum of the vibration has a state for every configuration.
fn mean_quanta(molecule: &Molecule, populations: &BySector<Vec<f64>>) -> f64 {
    let of_sector = |(sector, own): (&Sector, &Vec<f64>)| {
        own.iter().enumerate().map(|(n, p)| (n / sector.configurations()) as f64 * p).sum::<f64>()
    };
    molecule.sectors.iter().zip(populations.iter()).map(of_sector).sum()
}

/// Warns if the space fails because the vibration is hot, and not because it is badly placed.
fn heating(
    system: &OpenSystem,
    seen: &Diagnostics,
    populations: &BySector<Vec<f64>>,
) -> Option<Warning> {
    let stray = largest(
        [Monitor::LastStates, Monitor::Boundary, Monitor::Momenta]
            .map(|monitor| seen.peak(monitor)),
    );
    let quanta = mean_quanta(&system.molecule, populations);
    (stray > STRAY_WEIGHT && quanta > 1.0).then(|| {
        let message = format!(
            "the vibration heats to {quanta:.1} quanta, and {stray:.1e} of the weight is at the \
             end of the space, which is all that stops it; enlarge `space`. If the energy grows \
             with it, the molecule has no steady state, so add `damping`, or follow it with a \
             `master` stage and a `model.absorber`"
        );
        WarningCode::Heating.warn(message)
    })
}
