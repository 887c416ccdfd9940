//! Trajectories with a few modes for the metal, against exact answers at strong coupling.

use std::f64::consts::TAU;

use crate::fixtures::*;

pub fn settings(modes: usize, window: f64) -> Embedded {
    Embedded { seed: 1, ..Embedded::new(modes, window) }
}

fn run(problem: &Problem, embedded: Embedded, count: u64) -> Sums {
    Ensemble::embedded(problem, &embedded).unwrap().run(0..count, &[], &Unattended).unwrap().sums
}

/// Γ is 10 kT.
fn model_e(space: Space) -> Problem {
    let model = model(0.5, TAU.sqrt().recip(), ["x^2/2", "x^2/2 - 0.7*x + 0.3", "1 - 0.2*x"]);
    let bath = Bath::Band(Band::lorentzian(3.0, 0.0, 0.1));
    Problem::new(model, space, gaussian(-1.0, 0.0), bath, times(8.0, 0.05, 5))
}

/// The values are those of the hierarchy at depth 5. Depth 2 is off by up to 0.015.
#[test]
fn a_vibrating_level_follows_the_converged_hierarchy_on_both_spaces() {
    let known = [
        (P1, [0.3151, 0.7441, 0.4164, 0.2472]),
        (X, [0.4704, 1.0109, -0.3432, -0.1868]),
        (ENERGY, [0.8006, 0.5595, 0.6423, 0.5384]),
    ];
    for space in [Space::hermite(16), Space::grid(-5.0, 5.0, 32)] {
        let sums = run(&model_e(space), settings(4, 3.0), 6000);
        for (observable, values) in known {
            for (output, value) in (1..).zip(values) {
                let Estimate { mean, stderr, .. } = sums.weighted(output, observable);
                assert_close(mean, value, 4.0 * stderr + 0.003, (observable, output));
            }
        }
        assert_close(sums.weighted(4, NORM).mean, 1.0, 1e-10, "norm");
        assert_eq!(codes(&sums.diagnostics), [""; 0]);
    }
}

#[test]
fn a_bare_level_twenty_kt_wide_fills_as_one_particle_does_on_a_flat_and_a_gapped_band() {
    let gapped = Field::parse("1/(1 + exp((0.3 - abs(E - 0.4))/0.05))", &["E"]).unwrap();
    for (name, density) in [("flat", Density::Flat), ("gapped", Density::Custom(gapped))] {
        let mut band = Band::new(density, -7.0, 9.0, 0.05);
        band.mu = 0.4;
        let mut problem =
            resonant_level(0.2, TAU.sqrt().recip(), band.clone(), times(6.0, 0.05, 4));
        let sums = run(&problem, settings(6, 3.0), 3000);
        band.orbitals = Some(Orbitals::new(800, Rule::Midpoint));
        problem.bath = Bath::Band(band);
        for (output, exact) in master(&problem, Exact).values.iter().enumerate() {
            let Estimate { mean, stderr, .. } = sums.weighted(output, P1);
            assert_close(mean, exact[P1], 4.0 * stderr + 0.003, (name, output));
        }
    }
}

#[test]
fn with_an_absorber_on_two_axes_nothing_is_lost_and_the_density_is_what_remains() {
    let field = |text: &str| Field::parse(text, &["x", "y"]).unwrap();
    let mut model = Model::new(0.5, 0.4, ["y^2/2", "y^2/2 - 0.2*x"].map(field), field("1"));
    (model.masses, model.absorber) = (vec![1.0; 2], Some(field("0.5*max(0, abs(x) - 3)^2")));
    let space = Space::Grid(vec![Axis::new("x", -6.0, 6.0, 48), Axis::new("y", -3.0, 3.0, 15)]);
    let start = State::Product(vec![State::gaussian(0.0, 1.0), State::gaussian(0.0, 0.0)]);
    let bath = Bath::Band(Band::lorentzian(3.0, 0.0, 0.1));
    let mut problem = Problem::new(model, space, Initial::new(start), bath, times(4.0, 0.05, 3));
    problem.density = true;
    let absorbed = [Level::Neutral, Level::Charged]
        .map(|level| observe(&mut problem, Quantity::Absorbed(level)));
    let sums = run(&problem, settings(4, 3.0), 8);
    let [p0, p1, a0, a1] = [P0, P1, absorbed[0], absorbed[1]].map(|k| sums.weighted(2, k).mean);
    assert!(a0 > 0.02 && a1 > 0.02, "{a0} {a1}");
    assert_close(p0 + p1 + a0 + a1, 1.0, 1e-10, "total");
    let along_x: f64 = sums.density(2)[..2 * 48].iter().sum();
    assert_close(along_x * 12.0 / 48.0, p0 + p1, 1e-10, "density");
}

#[test]
fn a_trajectory_depends_on_neither_its_neighbours_nor_the_outputs() {
    let last_of = |outputs: usize, trajectories| {
        let mut problem = model_e(Space::grid(-5.0, 5.0, 32));
        problem.times = times(2.0, 0.05, outputs);
        let ensemble = Ensemble::embedded(&problem, &settings(3, 3.0)).unwrap();
        ensemble
            .run(trajectories, &[outputs - 1], &Unattended)
            .unwrap()
            .samples
            .pop()
            .unwrap()
            .values
    };
    assert_eq!(last_of(2, 0..6), last_of(2, 5..6));
    assert_close(last_of(2, 5..6)[X], last_of(11, 5..6)[X], 1e-9, "outputs");
}

#[test]
fn what_the_modes_cannot_stand_for_is_refused() {
    let refusal = |change: &dyn Fn(&mut Problem)| {
        let mut problem = model_e(Space::hermite(8));
        change(&mut problem);
        Ensemble::embedded(&problem, &settings(2, 3.0)).err().unwrap().to_string()
    };
    assert!(refusal(&|problem| problem.bath = white()).contains("`markovian`"));
    let uneven = Times::new(vec![1.0, std::f64::consts::E], 0.1).unwrap();
    assert!(refusal(&|problem| problem.times = uneven.clone()).contains("one step"));
    let far_away = Bath::Band(Band::flat(100.0, 101.0, 0.1));
    assert!(refusal(&|problem| problem.bath = far_away.clone()).contains("no states"));
}

#[test]
fn at_weak_coupling_it_agrees_with_redfield() {
    let mut problem = model_h(band("lorentzian"), Space::hermite(20), 0.1);
    (problem.model.lambda, problem.times) = (0.05, times(30.0, 0.1, 4));
    let sums = run(&problem, settings(3, 3.0), 3000);
    let redfield = master(&problem, Redfield);
    assert_agrees(&sums, &redfield, 0.003, "redfield");
}

#[test]
fn hot_and_heavy_nuclei_move_as_with_friction() {
    let model = model(0.05, 0.4, ["x^2/2", "x^2/2 + 0.8*x + 0.1", "1 + 0.2*x"]);
    let (space, bath) = (Space::grid(-3.2, 2.8, 128), Bath::Band(Band::flat(-4.0, 4.0, 0.25)));
    let problem = Problem::new(model, space, gaussian(1.5, 0.0), bath, times(9.0, 0.0125, 4));
    let quantum = run(&problem, settings(4, 3.0), 500);
    let friction = Classical::new(ClassicalEquation::Friction, 1);
    let classical = Ensemble::of_classical_nuclei(&problem, &friction).unwrap();
    let classical = classical.run(0..5000, &[], &Unattended).unwrap().sums;
    for output in 1..4 {
        for observable in [X, P, KINETIC] {
            let [ours, theirs] = [&quantum, &classical].map(|s| s.weighted(output, observable));
            let tolerance = 4.0 * ours.stderr.hypot(theirs.stderr) + 0.003;
            assert_close(ours.mean, theirs.mean, tolerance, (observable, output));
        }
    }
}

/// The two levels mirror each other about x = -1/2. The nuclei are nearly classical, so their
/// kinetic energy is that of the bare oscillator.
#[test]
fn after_a_long_run_the_molecule_has_the_temperature_of_the_metal() {
    let (quantum, kt) = (0.25, 0.4);
    let model = model(quantum, 0.4, ["x^2/2", "x^2/2 + x + 0.5", "1"]);
    let (space, bath) = (Space::grid(-4.5, 3.5, 48), Bath::Band(Band::lorentzian(3.0, 0.0, kt)));
    let problem = Problem::new(model, space, gaussian(0.0, 0.0), bath, times(100.0, 0.05, 2));
    let sums = run(&problem, settings(3, 3.0), 1000);
    let kinetic = quantum / 4.0 / (quantum / (2.0 * kt)).tanh();
    for (observable, value) in [(P1, 0.5), (X, -0.5), (KINETIC, kinetic)] {
        let Estimate { mean, stderr, .. } = sums.weighted(1, observable);
        assert_close(mean, value, 4.0 * stderr, observable);
    }
}

/// The currents are left out, since this equation does not measure them.
fn junction(right_coupling: &str) -> Problem {
    let left = lead("left", lorentzian(3.0, 0.5, 0.9, 0.2), 0.15, "1 + 0.2*x");
    let right = lead("right", lorentzian(2.0, 0.0, -0.3, 0.3), 0.1, right_coupling);
    let mut problem =
        model_h(band("lorentzian"), Space::hermite(14), 0.05).with_leads(vec![left, right]);
    problem.times = times(6.0, 0.05, 4);
    problem.observables.retain(|known| !matches!(known.quantity, Quantity::Current(_)));
    problem
}

#[test]
fn leads_whose_couplings_have_one_shape_share_the_modes() {
    let problem = junction("-2 - 0.4*x");
    let (sums, heom) = (run(&problem, settings(4, 3.0), 4000), master(&problem, Heom(3)));
    assert_agrees(&sums, &heom, 0.003, "leads");
    let refusal = Ensemble::embedded(&junction("1 - 0.2*x"), &settings(4, 3.0)).err().unwrap();
    assert!(refusal.to_string().starts_with("leads.right.coupling"), "{refusal}");
}

/// ħ in eV fs, and the atomic mass unit in eV fs²/Å².
const HBAR: f64 = 0.658_211_956_9;
const DALTON: f64 = 103.6427;
const ROOM_KT: f64 = 0.025_852;

/// The model and the loss are those of Lu and others, arXiv:2508.13360. Their hierarchy is good to
/// 0.04 eV. With so wide a window, six modes leave the gap too hot.
#[test]
#[ignore = "takes five minutes"]
fn hydrogen_loses_to_germanium_what_the_published_hierarchy_says() {
    let u0 = "0.0502596*(1 - exp(-2.39727*(x - 2.07276)))^2";
    let u1 = format!("{u0} + 4.351/(1 + exp(-3.9796*(1.02971*x - 2.2798))) - 0.33513");
    let shape = "(1 - tanh((x - 2.0589)/1.10122))/2";
    let mut model = model(HBAR, (7.5349 / TAU).sqrt(), [u0, &u1, shape]);
    model.masses = vec![1.00784 * DALTON];
    let momentum = -(2.0 * model.masses[0] * 6.17).sqrt();
    let start = Initial::new(State::gaussian_of_width(5.0, momentum, 0.529_177));
    let gapped = Field::parse("1/(1 + exp((0.245 - abs(E))/0.025))", &["E"]).unwrap();
    let bath = Bath::Band(Band::new(Density::Custom(gapped), -25.0, 25.0, ROOM_KT));
    let space = Space::grid(0.4, 14.0, 384);
    let problem = Problem::new(model, space, start, bath, times(34.0, 0.05, 2));
    let sums = run(&problem, settings(7, 6.0), 1500);
    let [before, after] = [0, 1].map(|output| sums.weighted(output, KINETIC));
    assert_close(before.mean - after.mean, 0.332, 0.04, "loss");
}

/// The model is that of Erpenbeck and Thoss, Phys. Rev. B 97, 235452, with Γ = 0.1 eV and μ = 1 eV.
/// `heom` gives a yield of 0.31.
#[test]
#[ignore = "takes two minutes"]
fn a_bond_breaks_as_often_as_in_the_hierarchy() {
    let u0 = "3.52*(exp(-1.7361*(x - 1.78)) - 1)^2 - 0.04572";
    let u1 = "4.52*exp(-2.758*(x - 1.78)) - 0.79*exp(-1.379*(x - 1.78)) - 1.5";
    let shape = "0.475*(1 - tanh((x - 3.5)/0.5)) + 0.05";
    let mut model = model(HBAR, (0.1 / TAU).sqrt(), [u0, u1, shape]);
    model.masses = vec![10.54 * DALTON];
    model.absorber = Some(Field::of_x("5*max(0, x - 2.9)^2").unwrap());
    let bath = Bath::Band(lorentzian(10.0, 1.0, 1.0, ROOM_KT));
    let (space, start) = (Space::grid(1.45, 3.55, 128), Initial::new(State::Eigenstate(0)));
    let mut problem = Problem::new(model, space, start, bath, times(200.0, 0.2, 2));
    let broken = observe(&mut problem, Quantity::Absorbed(Level::Charged));
    let sums = run(&problem, settings(6, 3.0), 3000);
    assert_close(sums.weighted(1, broken).mean, 0.31, 0.02, "yield");
}
