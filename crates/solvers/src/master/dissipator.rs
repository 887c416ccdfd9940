//! The generator of Lindblad's equation, given a real jump operator L for each transfer:
//!
//! ```text
//! dρ_to/dt += L ρ_from Lᵀ        dρ_from/dt -= ½ {Lᵀ L, ρ_from}
//! ```

use holstein_numerics::{Matrix, SplitMatrix};
use holstein_physics::discrete::SectorId;
use holstein_physics::discrete::{ByReservoir, BySector, ByTransfer, OpenSystem, Transfer};

use super::generator::{Generator, Jumps, set_with_adjoint};
use super::picture::Picture;
use crate::basis::Eigenbasis;

pub(super) struct Dissipator<'a> {
    system: &'a OpenSystem,
    jumps: ByTransfer<Matrix>,
    /// `Σ Lᵀ L` over the ways out of each sector.
    losses: BySector<Matrix>,
}

impl<'a> Dissipator<'a> {
    pub fn new(system: &'a OpenSystem, basis: &Eigenbasis, jumps: ByTransfer<Matrix>) -> Self {
        let losses = system.molecule.by_sector(|sector| {
            let each: Vec<_> = system
                .transfers_from(sector)
                .map(|out| jumps[out].transposed_times(&jumps[out]))
                .collect();
            Matrix::from_fn(basis.size(sector), basis.size(sector), |a, b| {
                each.iter().map(|loss| loss[(a, b)]).sum()
            })
        });
        Self { system, jumps, losses }
    }
}

impl Dissipator<'_> {
    /// `scale L X† L'ᵀ`, where L is that of the first of the `transfers`.
    fn sandwich(&self, scale: f64, transfers: [Transfer; 2], x: &SplitMatrix) -> SplitMatrix {
        let [outer, inner] = transfers.map(|transfer| &self.jumps[transfer]);
        let mut moved = SplitMatrix::zeros(inner.rows(), x.shape()[1]);
        moved.add_real_product(1.0, inner, x);
        let mut jumped = SplitMatrix::zeros(outer.rows(), inner.rows());
        jumped.add_real_product(scale, outer, &moved.adjoint());
        jumped
    }
}

impl Jumps for Dissipator<'_> {
    fn jump(&self, _: &Eigenbasis, transfer: Transfer, rho: &SplitMatrix) -> SplitMatrix {
        self.sandwich(1.0, [transfer; 2], rho)
    }

    fn half_jump(&self, _: &Eigenbasis, transfers: [Transfer; 2], x: &SplitMatrix) -> SplitMatrix {
        self.sandwich(0.5, transfers, &x.adjoint())
    }

    fn loss(&self, _: &Eigenbasis, sector: SectorId) -> SplitMatrix {
        let loss = &self.losses[sector];
        SplitMatrix::from_fn(loss.rows(), loss.columns(), |a, b| (0.5 * loss[(a, b)]).into())
    }
}

impl Generator for Dissipator<'_> {
    fn currents(
        &self,
        _time: f64,
        basis: &Eigenbasis,
        picture: &Picture,
        state: &[SplitMatrix],
    ) -> ByReservoir<f64> {
        self.currents_of_jumps(self.system, basis, &picture.density(state))
    }

    fn derivative(
        &mut self,
        _time: f64,
        basis: &Eigenbasis,
        picture: &Picture,
        state: &[SplitMatrix],
        out: &mut [SplitMatrix],
    ) {
        let rho = picture.density(state);
        let mut halves = basis.sectors.map(|states| SplitMatrix::zeros(states.len(), states.len()));
        for &transfer in self.system.transfers() {
            let jumped = self.jump(basis, transfer, &rho[transfer.from]);
            halves[transfer.to].add_combination(&[(0.5.into(), &jumped)]);
        }
        for (sector, out) in halves.ids().zip(out) {
            halves[sector].add_real_product(-0.5, &self.losses[sector], &rho[sector]);
            set_with_adjoint(out, &halves[sector]);
            picture.bring_inside(out, sector, sector);
        }
    }
}
