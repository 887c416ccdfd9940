//! Finds states of the electrons that nothing joins to the others, such as an orbital with a node
//! at every contact.
//!
//! The eigenstates of a haphazard sum of the electrons' operators each lie within one such group.

use holstein_numerics::haphazard;
use holstein_numerics::{Matrix, RateEquation, largest, symmetric_eigen};
use holstein_physics::discrete::{BySector, OpenSystem, Sector, SectorId, Transfer};

/// The Hamiltonian of the electrons is looked at in so many places.
const PLACES: usize = 3;
/// Beside entries of about 1, this is the rounding error of a zero.
const ZERO: f64 = 1e-10;

/// Gives it at one point of the mesh, less its first entry, and scaled so that its largest is 1.
fn hamiltonian_at(sector: &Sector, point: usize) -> Matrix {
    let (size, energy) = (sector.configurations(), |own: usize| sector.potential_in(own)[point]);
    let entry = |a: usize, b: usize| {
        let hopping: f64 =
            sector.hoppings.iter().map(|hop| hop.electrons[(a, b)] * hop.profile[point]).sum();
        hopping + if a == b { energy(a) - energy(0) } else { 0.0 }
    };
    let matrix = Matrix::from_fn(size, size, entry);
    let scale = largest(
        matrix.entries().iter().map(|entry| entry.abs()).chain([1e-4 * energy(0).abs(), 1e-300]),
    );
    Matrix::from_fn(size, size, |a, b| matrix[(a, b)] / scale)
}

/// Whether the electrons have a conserved quantity that the metals cannot change.
pub(super) fn has_unreachable_states(system: &OpenSystem) -> bool {
    let molecule = &system.molecule;
    let arrivals: Vec<Transfer> =
        system.arrivals().filter(|arrival| system.strength(arrival.reservoir) > 0.0).collect();
    let points = (0..PLACES).map(|k| (haphazard(k) * molecule.mesh.points() as f64) as usize);
    let operators: BySector<Vec<Matrix>> = molecule.by_sector(|sector| {
        let of_metals = arrivals
            .iter()
            .filter(|arrival| arrival.from == sector)
            .map(|&arrival| system.creation(arrival));
        let own = points.clone().map(|point| hamiltonian_at(&molecule.sectors[sector], point));
        own.chain(of_metals.map(|creation| creation.transposed_times(creation))).collect()
    });
    let eigenstates = |operators: &Vec<Matrix>| {
        let entry =
            |a, b| operators.iter().enumerate().map(|(k, term)| haphazard(k) * term[(a, b)]).sum();
        let size = operators[0].rows();
        symmetric_eigen(&Matrix::from_fn(size, size, entry)).ok().map(|(_, states)| states)
    };
    let Some(states) = operators.iter().map(eigenstates).collect::<Option<BySector<Matrix>>>()
    else {
        return false;
    };

    let first = |sector: SectorId| states.first_of(sector, Matrix::columns);
    let size = first(SectorId(states.len()));
    let mut links = Matrix::from_fn(size, size, |_, _| 0.0);
    let mut join = |to: SectorId, operator: &Matrix, from: SectorId| {
        let between = states[to].transposed_times(&operator.times(&states[from]));
        for (n, m, _) in between.nonzero_entries().filter(|(_, _, entry)| entry.abs() > ZERO) {
            links[(first(to) + n, first(from) + m)] = 1.0;
            links[(first(from) + m, first(to) + n)] = 1.0;
        }
    };
    states
        .ids()
        .for_each(|sector| operators[sector].iter().for_each(|own| join(sector, own, sector)));
    arrivals.iter().for_each(|&arrival| join(arrival.to, system.creation(arrival), arrival.from));
    RateEquation::new(&links).stationary().len() > 1
}
