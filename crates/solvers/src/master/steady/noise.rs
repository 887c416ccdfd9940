//! The noise of a steady current at zero frequency, for an equation without memory. With the terms 𝓙₊ and 𝓙₋
//! by which a lead adds and removes an electron, `𝓙 = 𝓙₊ - 𝓙₋` and `I = tr 𝓙ρ`,
//!
//! ```text
//! S = 2 tr[(𝓙₊ + 𝓙₋) ρ] - 4 tr[𝓙 σ],      where 𝓛σ = 𝓙ρ - Iρ and tr σ = 0
//! ```
//!
//! Flindt, Novotný and Jauho, Phys. Rev. B 70, 205334 (2004).

use holstein_numerics::SplitMatrix;
use holstein_physics::Invalid;
use holstein_physics::discrete::{BySector, OpenSystem, ReservoirId};

use super::liouvillian::{Liouvillian, Terms};
use super::search::{Checkpoints, search};
use crate::measuring::CurrentNoise;
use crate::{Control, Error};

/// A current that is a smaller share than this of the hops in both directions is rounding error.
const NO_CURRENT: f64 = 1e-9;

pub(in crate::master) fn needs_no_memory() -> Invalid {
    Invalid::new("current_noise", "needs an equation without memory; use `redfield` or `lindblad`")
}

/// With the residual of σ.
pub(super) fn of_lead(
    system: &OpenSystem,
    liouvillian: &mut Liouvillian,
    rho: &BySector<SplitMatrix>,
    lead: ReservoirId,
    control: &dyn Control,
) -> Result<(CurrentNoise, f64), Error> {
    let Terms::TimeLocal(jumps) = &liouvillian.terms else { return Err(needs_no_memory().into()) };
    let zeros = rho.map(|block| SplitMatrix::zeros(block.shape()[0], block.shape()[1]));
    let (mut target, mut current, mut hops) = (zeros.clone(), 0.0, 0.0);
    for &transfer in system.transfers().iter().filter(|transfer| transfer.reservoir == lead) {
        let (jumped, sign) = (
            jumps.jump(&liouvillian.basis, transfer, &rho[transfer.from]),
            transfer.direction.sign(),
        );
        (current, hops) = (current + sign * jumped.trace(), hops + jumped.trace());
        target[transfer.to].add_combination(&[(sign.into(), &jumped)]);
    }
    for (target, rho) in target.iter_mut().zip(rho.iter()) {
        target.add_combination(&[((-current).into(), rho)]);
    }
    let start = liouvillian.vector_of(&zeros);
    let sigma = search(liouvillian, start, &target, Checkpoints::NotKept, control)?;
    let power = 2.0 * hops - 4.0 * liouvillian.density_and_currents(&sigma.vector).1[lead];
    let flows = current.abs() > NO_CURRENT * hops.abs();
    let fano = if flows { power / (2.0 * current.abs()) } else { f64::NAN };
    Ok((CurrentNoise { power, fano }, sigma.residual))
}
