//! The noise of a steady current at zero frequency. For an equation without memory, let 𝓙₊ and 𝓙₋
//! be the terms by which a lead adds and removes an electron. With `𝓙 = 𝓙₊ - 𝓙₋` and `I = tr 𝓙ρ`,
//!
//! ```text
//! S = 2 tr[(𝓙₊ + 𝓙₋) ρ] - 4 tr[𝓙 σ],      where 𝓛σ = 𝓙ρ - Iρ and tr σ = 0
//! ```
//!
//! Flindt, Novotný and Jauho, Phys. Rev. B 70, 205334 (2004). In a hierarchy, 𝓙 is half the
//! anticommutator with the operator of the current. A hop takes time there, so the first term is a
//! part of the second.

use holstein_numerics::{SplitMatrix, largest};
use holstein_physics::Band;
use holstein_physics::discrete::{ByReservoir, OpenSystem, ReservoirId};

use super::liouvillian::{Liouvillian, Terms};
use super::search::{Checkpoints, search};
use crate::basis::Eigenbasis;
use crate::master::generator::Jumps;
use crate::measuring::CurrentNoise;
use crate::{Control, Error};

/// A current that is a smaller share than this of the hops in both directions is rounding error.
const NO_CURRENT: f64 = 1e-9;
/// In a hierarchy, a noise is what is left of terms as large as Γ/ε, and has this share of those as
/// its rounding error.
const ROUNDING: f64 = 1e-12;

/// The noise of every lead in the `steady` state, and the largest relative error that shows in
/// them. `unit_rate` is Γ/ε.
pub(super) fn of_leads(
    system: &OpenSystem,
    liouvillian: &mut Liouvillian,
    steady: &[f64],
    unit_rate: f64,
    control: &dyn Control,
) -> Result<(ByReservoir<CurrentNoise>, f64), Error> {
    let (leads, rho) = (|| system.reservoirs.ids(), &liouvillian.all_blocks(steady, &[]));
    let responses: ByReservoir<Response> = leads()
        .map(|lead| respond(system, liouvillian, rho, lead, control))
        .collect::<Result<_, _>>()?;
    // An equation of second order can leave a small false current in equilibrium.
    let is_unbiased =
        system.spectra().is_ok_and(|all| Band::are_in_equilibrium(all.iter().map(|own| &own.band)));
    let has_memory = matches!(liouvillian.terms, Terms::Hierarchy(_));
    let correlation = |a: ReservoirId, b: ReservoirId| {
        let own = if a == b { responses[a].hops } else { 0.0 };
        2.0 * (own - responses[a].currents[b] - responses[b].currents[a])
    };
    let noise = |lead: ReservoirId| {
        let Response { current, hops, .. } = responses[lead];
        let rounding = if has_memory { ROUNDING * unit_rate } else { NO_CURRENT * hops.abs() };
        let beyond_rounding = |value: &f64| value.abs() > rounding;
        let power = Some(correlation(lead, lead)).filter(beyond_rounding).unwrap_or(0.0);
        let fano = if beyond_rounding(&current) && !is_unbiased {
            power / (2.0 * current.abs())
        } else {
            f64::NAN
        };
        CurrentNoise { power, fano }
    };
    // No charge piles up, so at zero frequency a current is uncorrelated with the sum of all.
    let imbalance = largest(leads().map(|a| leads().map(|b| correlation(a, b)).sum::<f64>().abs()));
    let size = largest(leads().flat_map(|a| [correlation(a, a), responses[a].hops]).map(f64::abs));
    let size = if has_memory { size.max(ROUNDING.sqrt() * unit_rate) } else { size };
    // What is left of those large terms is no closer than the search was asked to come.
    let unresolved = if has_memory { liouvillian.tolerance * unit_rate } else { 0.0 };
    let imbalance = if imbalance < unresolved { 0.0 } else { imbalance };
    let errors = responses.iter().map(|response| response.residual);
    let error = errors.fold(imbalance / size.max(f64::MIN_POSITIVE), worse);
    Ok((leads().map(noise).collect(), error))
}

/// The larger residual, where NaN is the largest.
pub(super) fn worse(a: f64, b: f64) -> f64 {
    if b > a || b.is_nan() { b } else { a }
}

/// What follows the hops through one lead.
struct Response {
    /// Its own net current, and its hops in both directions if those take no time.
    current: f64,
    hops: f64,
    /// `tr[𝓙 σ]` for the 𝓙 of each lead.
    currents: ByReservoir<f64>,
    /// This is the residual of σ.
    residual: f64,
}

/// `rho` has every block of the steady state.
fn respond(
    system: &OpenSystem,
    liouvillian: &mut Liouvillian,
    rho: &[SplitMatrix],
    lead: ReservoirId,
    control: &dyn Control,
) -> Result<Response, Error> {
    let Liouvillian { terms, basis, picture, .. } = liouvillian;
    let sectors = basis.sectors.len();
    let (mut target, hops) = match terms {
        Terms::TimeLocal(jumps) => after_a_jump(system, &**jumps, basis, rho, lead),
        Terms::Hierarchy(hierarchy) => (hierarchy.with_current(lead, basis, picture, rho), 0.0),
    };
    let current: f64 = target[..sectors].iter().map(SplitMatrix::trace).sum();
    for (target, rho) in target.iter_mut().zip(rho) {
        target.add_combination(&[((-current).into(), rho)]);
    }
    let start = vec![0.0; liouvillian.size()];
    let sigma = search(liouvillian, start, &target, Checkpoints::NotKept, control)?;
    // 𝓛 is blind to any multiple of ρ, which rounding can therefore add to σ.
    let (trace, of_rho) = (liouvillian.trace(&sigma.vector), liouvillian.currents_of(rho));
    let of_sigma = liouvillian.density_and_currents(&sigma.vector, &target).1;
    let currents = of_rho.ids().map(|other| of_sigma[other] - trace * of_rho[other]).collect();
    Ok(Response { current, hops, currents, residual: sigma.residual })
}

/// `𝓙ρ`, and `tr[(𝓙₊ + 𝓙₋) ρ]`.
fn after_a_jump(
    system: &OpenSystem,
    jumps: &dyn Jumps,
    basis: &Eigenbasis,
    rho: &[SplitMatrix],
    lead: ReservoirId,
) -> (Vec<SplitMatrix>, f64) {
    let zeros = |block: &SplitMatrix| SplitMatrix::zeros(block.shape()[0], block.shape()[1]);
    let (mut after, mut hops) = (Vec::from_iter(rho.iter().map(zeros)), 0.0);
    for &transfer in system.transfers().iter().filter(|transfer| transfer.reservoir == lead) {
        let jumped = jumps.jump(basis, transfer, &rho[transfer.from.0]);
        hops += jumped.trace();
        after[transfer.to.0].add_combination(&[(transfer.direction.sign().into(), &jumped)]);
    }
    (after, hops)
}
