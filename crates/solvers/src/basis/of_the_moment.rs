//! The operators of the golden rule under a drive. They are those of the eigenstates, the couplings
//! and the metals of the moment, written between the eigenstates of t = 0.

use holstein_numerics::{Matrix, SplitMatrix, symmetric_eigen};
use holstein_physics::discrete::{BySector, ByTransfer, OpenSystem, Transfer};

use super::eigenbasis::States;
use super::jumps::jump_operators_at;
use super::{Changes, Eigenbasis, Lambda};

pub(crate) struct OfTheMoment<'a> {
    system: &'a OpenSystem,
    time: f64,
    /// Its vectors are columns between the states of t = 0, and not on the mesh.
    pub basis: Eigenbasis,
}

impl<'a> OfTheMoment<'a> {
    pub fn new(system: &'a OpenSystem, changes: &Changes, time: f64) -> Self {
        let weights = Changes::weights(system, time);
        let sectors: BySector<States> = system.molecule.by_sector(|sector| {
            let size = changes.basis.size(sector);
            let (energies, vectors) = symmetric_eigen(&changes.hamiltonian(sector, &weights, size))
                .unwrap_or_else(|_| {
                    (vec![0.0; size], Matrix::from_fn(size, size, |_, _| f64::NAN))
                });
            States { energies, vectors, reach: Vec::new(), margin: 0..0, relaxation: None }
        });
        let couplings = changes.couplings(system, time);
        let couplings = system.by_transfer(|transfer @ Transfer { from, to, .. }| {
            let turned =
                |v: &Matrix| sectors[to].vectors.transposed_times(&v.times(&sectors[from].vectors));
            couplings[transfer].iter().map(turned).collect()
        });
        Self { system, time, basis: Eigenbasis { sectors, couplings } }
    }

    fn turned_back(&self, Transfer { from, to, .. }: Transfer, matrix: &Matrix) -> Matrix {
        let [after, before] = [to, from].map(|sector| &self.basis.sectors[sector].vectors);
        after.times(matrix).times(&before.transposed())
    }

    pub fn jump_operators(&self) -> ByTransfer<Matrix> {
        let own = jump_operators_at(self.system, &self.basis, self.time);
        self.system.by_transfer(|transfer| self.turned_back(transfer, &own[transfer]))
    }

    /// Λ(∞).
    pub fn lambda(&self) -> Lambda {
        let mut lambda = Lambda::infinite_at(self.system, &self.basis, self.time);
        for &transfer in self.system.transfers() {
            for matrix in &mut lambda.now[transfer] {
                let [rows, columns] = matrix.shape();
                let [re, im] = matrix.planes().map(|plane| {
                    self.turned_back(
                        transfer,
                        &Matrix::from_fn(rows, columns, |a, b| plane[b * rows + a]),
                    )
                });
                *matrix = SplitMatrix::from_fn(rows, columns, |a, b| {
                    num_complex::Complex64::new(re[(a, b)], im[(a, b)])
                });
            }
        }
        lambda
    }
}
