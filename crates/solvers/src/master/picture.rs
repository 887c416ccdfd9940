//! The interaction picture at one time, in which the molecule's own motion is taken exactly.

use holstein_numerics::SplitMatrix;
use holstein_physics::discrete::{
    ByDirection, BySector, ByTransfer, OpenSystem, SectorId, Transfer,
};
use num_complex::Complex64;

use crate::basis::Eigenbasis;

pub(super) struct Picture {
    /// These are the columns `exp(∓i E t/ε)` of each sector, which leave and enter it.
    leave: BySector<SplitMatrix>,
    enter: BySector<SplitMatrix>,
    /// Where a drive mixes the states, this stands in for them.
    mixing: Option<Mixing>,
}

struct Mixing {
    /// Each sector's propagator U from the start, and its adjoint.
    unitaries: BySector<SplitMatrix>,
    adjoints: BySector<SplitMatrix>,
    /// `U† d U`, for each channel.
    couplings: ByTransfer<Vec<SplitMatrix>>,
}

fn product(left: &SplitMatrix, right: &SplitMatrix) -> SplitMatrix {
    let mut product = SplitMatrix::zeros(left.shape()[0], right.shape()[1]);
    product.set_product(left, right);
    product
}

impl Picture {
    pub fn new(basis: &Eigenbasis, scaled_time: f64) -> Self {
        let phases = basis.sectors.map(|states| states.phases(scaled_time));
        let columns = |turn: fn(&Complex64) -> Complex64| {
            phases.map(|phases| SplitMatrix::from_fn(phases.len(), 1, |n, _| turn(&phases[n])))
        };
        Self { leave: columns(|phase| *phase), enter: columns(Complex64::conj), mixing: None }
    }

    /// That of a molecule which has moved by these `unitaries`.
    pub fn of_unitaries(
        system: &OpenSystem,
        basis: &Eigenbasis,
        unitaries: &BySector<SplitMatrix>,
    ) -> Self {
        let adjoints = unitaries.map(SplitMatrix::adjoint);
        let both_ways = |arrival @ Transfer { from, to, .. }| {
            let turned = |v| {
                let mut half = SplitMatrix::zeros(basis.size(to), basis.size(from));
                half.add_real_product(1.0, v, &unitaries[from]);
                product(&adjoints[to], &half)
            };
            let arriving: Vec<_> = basis.couplings[arrival].iter().map(turned).collect();
            let leaving = arriving.iter().map(SplitMatrix::adjoint).collect();
            ByDirection::of(arriving, leaving)
        };
        let couplings = system.arrivals().flat_map(both_ways).collect();
        let mixing = Mixing { unitaries: unitaries.clone(), adjoints, couplings };
        Self { mixing: Some(mixing), ..Self::new(basis, 0.0) }
    }

    /// A matrix between these sectors, in the Schrödinger picture.
    pub fn outside(&self, matrix: &SplitMatrix, rows: SectorId, columns: SectorId) -> SplitMatrix {
        let mut matrix = matrix.clone();
        self.take_outside(&mut matrix, rows, columns);
        matrix
    }

    /// The same in place.
    pub fn take_outside(&self, matrix: &mut SplitMatrix, rows: SectorId, columns: SectorId) {
        match &self.mixing {
            Some(Mixing { unitaries, adjoints, .. }) => {
                *matrix = product(&product(&unitaries[rows], matrix), &adjoints[columns]);
            }
            None => matrix.rotate(&self.leave[rows], Some(&self.leave[columns])),
        }
    }

    /// The reverse of that.
    pub fn bring_inside(&self, matrix: &mut SplitMatrix, rows: SectorId, columns: SectorId) {
        match &self.mixing {
            Some(Mixing { unitaries, adjoints, .. }) => {
                *matrix = product(&product(&adjoints[rows], matrix), &unitaries[columns]);
            }
            None => matrix.rotate(&self.enter[rows], Some(&self.enter[columns])),
        }
    }

    /// What the rows of a block must be multiplied by, before they are
    /// [coupled](Self::set_coupled).
    #[inline]
    pub fn leaving(&self, rows: SectorId) -> Option<&SplitMatrix> {
        self.mixing.is_none().then(|| &self.leave[rows])
    }

    /// The density matrix of a state, in the Schrödinger picture.
    pub fn density(&self, state: &[SplitMatrix]) -> BySector<SplitMatrix> {
        self.leave.ids().zip(state).map(|(sector, rho)| self.outside(rho, sector, sector)).collect()
    }

    /// `out = d block` in the interaction picture, for one channel of a transfer. The rows of the
    /// `block` have been multiplied by [`Self::leaving`].
    #[inline]
    pub fn set_coupled(
        &self,
        out: &mut SplitMatrix,
        basis: &Eigenbasis,
        (transfer, channel): (Transfer, usize),
        block: &SplitMatrix,
    ) {
        match &self.mixing {
            Some(Mixing { couplings, .. }) => out.set_product(&couplings[transfer][channel], block),
            None => out.set_turned_product(
                &self.enter[transfer.to],
                &basis.couplings[transfer][channel],
                block,
            ),
        }
    }
}
