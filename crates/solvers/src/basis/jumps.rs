//! The jump operators of a band, one for each transfer. Between eigenstates m and n whose energies
//! differ by ω,
//!
//! ```text
//! ⟨n|L_in|m⟩ = sqrt(2π λ² J(ω) f(ω)/ε) ⟨n|V|m⟩
//! ⟨m|L_out|n⟩ = sqrt(2π λ² J(ω) (1 - f(ω))/ε) ⟨m|V|n⟩
//! ```
//!
//! Kiršanskas, Franckié and Wacker, Phys. Rev. B 97, 035432 (2018); Nathan and Rudner, Phys. Rev. B
//! 102, 115109 (2020).

use std::f64::consts::TAU;

use holstein_numerics::Matrix;

use holstein_physics::discrete::{ByDirection, ByTransfer, Direction, Metal, OpenSystem, Transfer};

use super::eigenbasis::Eigenbasis;

/// Those of a white bath are `a sqrt(c) V`. Each has its rows in the sector that the transfer leads
/// to.
pub(crate) fn jump_operators(system: &OpenSystem, basis: &Eigenbasis) -> ByTransfer<Matrix> {
    jump_operators_at(system, basis, 0.0)
}

/// The same with the metals as they are at one `time`.
pub(super) fn jump_operators_at(
    system: &OpenSystem,
    basis: &Eigenbasis,
    time: f64,
) -> ByTransfer<Matrix> {
    let both_ways = |arrival: Transfer| {
        let (strength, couplings) = (system.strength(arrival.reservoir), &basis.couplings[arrival]);
        let gaps = basis.gaps_at(system, arrival, time);
        let operators = match &system.reservoirs[arrival.reservoir].metal {
            Metal::White(white) => white.lindblad_rates(strength).map(|rate| {
                Matrix::from_fn(gaps.rows(), gaps.columns(), |n, m| {
                    rate.sqrt() * couplings[0][(n, m)]
                })
            }),
            Metal::Band(spectrum) => {
                let unit_rate = TAU * strength.powi(2) * system.molecule.epsilon;
                let amplitudes = spectrum.amplitudes(gaps.entries());
                let band = system.band_at(arrival.reservoir, time).expect("it is a band");
                ByDirection::new(|direction| {
                    Matrix::from_fn(gaps.rows(), gaps.columns(), |n, m| {
                        let channels = amplitudes.column(m * gaps.rows() + n).iter().zip(couplings);
                        let element: f64 =
                            channels.map(|(amplitude, v)| amplitude * v[(n, m)]).sum();
                        element * (unit_rate * band.availability(gaps[(n, m)])[direction]).sqrt()
                    })
                })
            }
        };
        ByDirection::of(
            operators[Direction::Arriving].clone(),
            operators[Direction::Leaving].transposed(),
        )
    };
    system.arrivals().flat_map(both_ways).collect()
}
