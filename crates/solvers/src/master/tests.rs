//! Systems with more sectors and reservoirs than a [`Problem`] can describe.

use holstein_physics::discrete::{
    Coupling, Mesh, Molecule, OpenSystem, Reservoir, Sector, SectorId,
};
use holstein_physics::{
    Band, Bath, Field, Initial, Level, Model, Observable, Problem, Quantity, Space, State, Times,
    White,
};

use super::MasterEquation::*;
use super::*;
use crate::Unattended;
use crate::equation::{StepLimits, Validity};

fn problem(gap: &str, bath: Bath, space: Space) -> Problem {
    let potentials = ["x^2/2", &format!("x^2/2 + {gap}")].map(|text| Field::of_x(text).unwrap());
    let model = Model::new(0.5, 0.25, potentials, Field::constant(1.0));
    let (initial, times) =
        (Initial::new(State::gaussian(0.3, 0.0)), Times::evenly(2.0, 0.02, 3).unwrap());
    let mut problem = Problem::new(model, space, initial, bath, times);
    problem.observables.push(Observable::new("flux", Quantity::Flux));
    problem
}

fn last_values(system: OpenSystem, problem: &Problem, equation: MasterEquation) -> Vec<f64> {
    let setup = Setup::of_system(system, problem, StepLimits::NONE, Validity::AnyCoupling).unwrap();
    let mut master = Master::new(equation);
    master.tolerances = Tolerances { fit: 1e-2, truncation: 0.0 };
    master.run(&setup, Diagnostics::default(), &Unattended).unwrap().values.pop().unwrap()
}

#[test]
fn two_reservoirs_act_as_one_with_the_sum_of_their_rates() {
    for equation in [Lindblad, Nmqme, FhQme, Redfield, SecularRedfield, Heom(2)] {
        let bath = match equation == Lindblad {
            true => Bath::White(White::new(0.7, 1.3)),
            false => Bath::Band(Band::lorentzian(2.0, 0.3, 1.0)),
        };
        let problem = problem("0.4*x + 0.2", bath, Space::hermite(5));
        let whole = OpenSystem::of(&problem).unwrap();
        let metal = whole.reservoirs.first().unwrap().clone();
        let parts =
            [0.6, 0.8].map(|share| Reservoir { lambda: share * metal.lambda, ..metal.clone() });
        let split = OpenSystem::new(OpenSystem::of(&problem).unwrap().molecule, parts.into());
        let (expected, got) =
            (last_values(whole, &problem, equation), last_values(split, &problem, equation));
        assert!(expected[1] > 0.2, "{equation:?} exchanges too little to test anything");
        for (got, expected) in got.iter().zip(&expected) {
            assert!((got - expected).abs() < 1e-10, "{equation:?}: {got} is not {expected}");
        }
    }
}

/// Two sites that share nothing but the anticommutation of their electrons. The sectors are: empty,
/// `a`, `b` and both. Each site has its own reservoir.
fn two_sites(a: &Problem, b: &Problem, jordan_wigner_sign: f64) -> OpenSystem {
    let mesh = Mesh::new(&a.space, a.model.epsilon, &a.model.masses).unwrap();
    let sectors = [(0, "0"), (1, "0.3"), (1, "-0.5"), (2, "-0.2")].map(|(charge, energy)| {
        Sector::new(charge, Field::of_x(&format!("x^2/2 + {energy}")).unwrap(), "model", &mesh)
            .unwrap()
    });
    let coupling = |emptier, fuller, sign| Coupling {
        emptier: SectorId(emptier),
        fuller: SectorId(fuller),
        profiles: vec![vec![sign; mesh.points()]],
    };
    let reservoir = |site: &Problem, couplings: [Coupling; 2]| Reservoir {
        couplings: couplings.into(),
        ..OpenSystem::of(site).unwrap().reservoirs.first().unwrap().clone()
    };
    let reservoirs = vec![
        reservoir(a, [coupling(0, 1, 1.0), coupling(2, 3, 1.0)]),
        reservoir(b, [coupling(0, 2, 1.0), coupling(1, 3, jordan_wigner_sign)]),
    ];
    let molecule = Molecule::of_sectors(
        a.model.epsilon,
        a.model.masses.clone(),
        mesh,
        sectors.into_iter().collect(),
    );
    OpenSystem::new(molecule, reservoirs)
}

#[test]
fn the_hierarchy_of_four_sectors_keeps_two_sites_independent() {
    let site = |gap, kt| {
        let mut band = Band::flat(-1.0, 1.5, kt);
        band.orbitals = Some(holstein_physics::Orbitals::new(1, holstein_physics::Rule::Midpoint));
        problem(gap, Bath::Band(band), Space::hermite(2))
    };
    let (a, b) = (site("0.3", 0.7), site("-0.5", 2.0));
    let [alone_a, alone_b] =
        [&a, &b].map(|site| last_values(OpenSystem::of(site).unwrap(), site, Exact));
    let (flux, only_a) = (alone_a.len() - 1, Level::Charged.index());
    // With two orbitals in all, the hierarchy ends at depth 4.
    let [fermions, no_sign] =
        [-1.0, 1.0].map(|sign| last_values(two_sites(&a, &b, sign), &a, Heom(4)));
    assert!((fermions[0] - alone_a[0] * alone_b[0]).abs() < 1e-6);
    assert!((fermions[only_a] - alone_a[1] * alone_b[0]).abs() < 1e-6);
    assert!((fermions[flux] - alone_a[flux] - alone_b[flux]).abs() < 1e-6);
    assert!((no_sign[0] - fermions[0]).abs() > 1e-2, "the test cannot see the sign");
}
