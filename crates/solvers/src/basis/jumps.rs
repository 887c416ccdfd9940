//! The jump operators of a band, one for each transfer. Between eigenstates m and n whose energies differ by ω,
//!
//! ```text
//! ⟨n|L_in|m⟩ = sqrt(2π λ² J(ω) f(ω)/ε) ⟨n|V|m⟩        ⟨m|L_out|n⟩ = sqrt(2π λ² J(ω) (1 - f(ω))/ε) ⟨m|V|n⟩
//! ```
//!
//! Kiršanskas, Franckié and Wacker, Phys. Rev. B 97, 035432 (2018); Nathan and Rudner, Phys. Rev. B 102, 115109 (2020).

use std::f64::consts::TAU;

use holstein_numerics::Matrix;
use holstein_physics::Invalid;
use holstein_physics::discrete::{ByDirection, ByTransfer, Direction, OpenSystem, Transfer};

use super::eigenbasis::Eigenbasis;

/// Each has its rows in the sector that the transfer leads to.
pub(crate) fn jump_operators(
    system: &OpenSystem,
    basis: &Eigenbasis,
) -> Result<ByTransfer<Matrix>, Invalid> {
    let spectra = system.spectra()?;
    let both_ways = |arrival: Transfer| {
        let (spectrum, gaps) = (spectra[arrival.reservoir], basis.gaps(arrival));
        let unit_rate = TAU * system.strength(arrival.reservoir).powi(2) * system.molecule.epsilon;
        let amplitudes = spectrum.amplitudes(gaps.entries());
        let operator = |direction: Direction| {
            Matrix::from_fn(gaps.rows(), gaps.columns(), |n, m| {
                let channels =
                    amplitudes[m * gaps.rows() + n].iter().zip(&basis.couplings[arrival]);
                let element: f64 = channels.map(|(amplitude, v)| amplitude * v[(n, m)]).sum();
                element * (unit_rate * spectrum.band.availability(gaps[(n, m)])[direction]).sqrt()
            })
        };
        ByDirection::of(operator(Direction::Arriving), operator(Direction::Leaving).transposed())
    };
    Ok(system.arrivals().flat_map(both_ways).collect())
}
