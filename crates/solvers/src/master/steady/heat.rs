//! The heat that each lead gives in a steady state: its energy, less μ times its electrons.
//!
//! Without memory, each hop counts with the change in the molecule's energy. In a hierarchy, the
//! energy comes from the same terms as the current, with `E J(E)` in place of `J(E)`. That is the
//! time derivative of the correlation functions, so a block of the first tier counts as
//!
//! ```text
//! iε (γ_j ρ_j - what the density matrix feeds it)
//! ```
//!
//! The second term would vanish with exact correlation functions, which are real at τ = 0. With a
//! fit it takes out a false flow that is the same at all energies.

use holstein_numerics::{SplitMatrix, largest};
use holstein_physics::Invalid;
use holstein_physics::discrete::{ByReservoir, OpenSystem, SectorId, Transfer};
use num_complex::Complex64;

use super::liouvillian::{Liouvillian, Terms};
use crate::master::generator::Generator;
use crate::master::hierarchy::Neighbour::Below;

/// A heat is set to 0 if it is below the first share of what hops of kT would carry, or below the
/// second and no more than the first law is off by.
const UNRESOLVED: [f64; 2] = [1e-11, 1e-6];

/// `rho` has every block of the steady state, and `hops` is the rate of those in all directions.
pub(super) fn of_leads(
    system: &OpenSystem,
    liouvillian: &mut Liouvillian,
    rho: &[SplitMatrix],
    hops: f64,
) -> Result<ByReservoir<f64>, Invalid> {
    let (currents, spectra) = (liouvillian.currents_of(rho), system.spectra()?);
    let energies = energy_currents(system, liouvillian, rho);
    let warmest = largest(spectra.iter().map(|own| own.band.thermal_width()));
    let imbalance =
        if system.damping.is_empty() { energies.iter().sum::<f64>().abs() } else { 0.0 };
    let [least, most] = UNRESOLVED.map(|share| share * hops * warmest);
    let rounding = (2.0 * imbalance).max(least).min(most);
    let heats = spectra.ids().map(|lead| energies[lead] - spectra[lead].band.mu * currents[lead]);
    Ok(heats.map(|heat| if heat.abs() < rounding { 0.0 } else { heat }).collect())
}

fn energy_currents(
    system: &OpenSystem,
    Liouvillian { terms, basis, picture, .. }: &mut Liouvillian,
    rho: &[SplitMatrix],
) -> ByReservoir<f64> {
    match terms {
        Terms::TimeLocal(jumps) => {
            // The energies are counted from the lowest, so that a large constant costs no digits.
            let lowest = basis.sectors[SectorId::NEUTRAL].energies[0];
            let with_energy = |sector: SectorId, block: &SplitMatrix| {
                let energies = &basis.sectors[sector].energies;
                let entry = |a: usize, b| (energies[a] - lowest) * block.get(a, b);
                SplitMatrix::from_fn(energies.len(), energies.len(), entry)
            };
            let mut flows = system.reservoirs.map(|_| 0.0);
            for &transfer @ Transfer { from, to, reservoir, .. } in system.transfers() {
                let after = with_energy(to, &jumps.jump(basis, transfer, &rho[from.0]));
                let before = jumps.jump(basis, transfer, &with_energy(from, &rho[from.0]));
                flows[reservoir] += after.trace() - before.trace();
            }
            flows
        }
        Terms::Hierarchy(hierarchy) => {
            let (first_tier, unit) =
                (hierarchy.blocks_of(1), Complex64::I * system.molecule.epsilon);
            let mut weighted = rho[..first_tier.end].to_vec();
            hierarchy.read(1, Below, basis, picture, rho);
            hierarchy.write(1, &[Below], &mut weighted[first_tier.clone()], |n, block| {
                let (fed, rate) =
                    (block.clone(), hierarchy.auxiliary_blocks()[n - first_tier.start].decay);
                block.set_combination(&[(unit * rate, &rho[n]), (-unit, &fed)]);
            });
            hierarchy.currents(0.0, basis, picture, &weighted)
        }
    }
}
