//! The exact solvers and the hierarchy.

use std::sync::Mutex;

use crate::fixtures::*;

#[test]
fn exact_matches_the_reference_on_both_spaces() {
    for space in both_spaces() {
        let solution = master(&model_h(band("six_orbitals"), space, 0.5), Exact);
        assert_matches_reference(&solution, "holstein_master", "six_orbitals,exact", 2e-4);
    }
}

#[test]
fn the_hierarchy_matches_the_reference() {
    let problem = model_h(band("lorentzian"), Space::hermite(20), 0.1);
    for depth in [2, 3] {
        assert_matches_reference(
            &master(&problem, Heom(depth)),
            "holstein_heom",
            &format!("lorentzian,{depth}"),
            3e-4,
        );
    }
    assert_matches_reference(
        &master(&problem, Heom(1)),
        "holstein_master",
        "lorentzian,nmqme",
        2e-4,
    );
    assert_eq!(master(&problem, Heom(1)).values, master(&problem, Nmqme).values);
}

#[test]
fn a_deep_hierarchy_of_a_few_orbitals_is_exact() {
    let mut band = Band::flat(-2.0, 3.0, 0.5);
    band.orbitals = Some(Orbitals::new(3, Rule::Gauss));
    let mut problem = model_h(band, Space::hermite(8), 0.01);
    (problem.model.lambda, problem.initial.level, problem.times) =
        (0.4, Level::Charged, times(4.0, 0.01, 5));
    problem.initial.state = State::Thermal(0.3);
    let exact = master(&problem, Exact);
    let errors = [2, 4, 6].map(|depth| distance(&master(&problem, Heom(depth)), &exact));
    assert!(errors[0] > 1e-3 && errors[2] < 1e-6, "{errors:?}");
}

/// On the grid every block is kept.
#[test]
fn the_blocks_that_are_left_out_matter_far_less_than_the_third_tier() {
    let mut problem = model_h(band("lorentzian"), Space::grid(-4.0, 4.0, 16), 0.01);
    (problem.model, problem.times) =
        (model(0.5, 0.5, ["x^2/2", "x^2/2 + x", "1 + 0.4*x"]), times(1.0, 0.01, 3));
    let [second, pruned, whole] = [Heom(2), Heom(3), GridHeom(3)].map(|equation| {
        let mut master = Master::new(equation);
        (master.tolerances.fit, master.tolerances.truncation) = (1e-3, 1e-5);
        solve(&problem, &master, &Unattended).unwrap()
    });
    let [of_tier, of_pruning] = [second, pruned].map(|solution| distance(&solution, &whole));
    assert!(of_tier > 1e-3 && of_pruning < 1e-4, "{of_tier} {of_pruning}");
}

#[test]
fn depth_two_is_exact_for_a_strongly_coupled_level_that_ignores_the_nuclei() {
    let mut band = Band::flat(-4.0, 3.0, 0.1);
    let continuum = resonant_level(0.4, 0.5, band.clone(), times(6.0, 0.02, 13));
    band.orbitals = Some(Orbitals::new(300, Rule::Gauss));
    let single_particle = master(&resonant_level(0.4, 0.5, band, times(6.0, 1.0, 13)), Exact);
    assert_close(distance(&master(&continuum, Heom(2)), &single_particle), 0.0, 1e-4, "depth 2");
    assert!(distance(&master(&continuum, Heom(1)), &single_particle) > 0.03);
}

#[test]
fn the_single_particle_solution_is_the_many_body_one() {
    let with_gap = |u1: &str| {
        let mut problem = model_h(band("six_orbitals"), Space::hermite(14), 1.0);
        problem.model = model(0.5, 0.4, ["x^2/2", u1, "0.8"]);
        observe(&mut problem, Quantity::Flux);
        master(&problem, Exact)
    };
    assert_close(
        distance(&with_gap("x^2/2 + 0.3"), &with_gap("x^2/2 + 0.3 + 1e-9*x")),
        0.0,
        1e-6,
        "exact",
    );
}

/// Stops after a number of steps, and starts from where it last stopped.
#[derive(Default)]
struct Stuttering {
    steps_left: Mutex<u32>,
    saved: Mutex<Option<Checkpoint>>,
}

impl Control for Stuttering {
    fn interrupted(&self) -> bool {
        let mut left = self.steps_left.lock().unwrap();
        *left -= 1;
        *left == 0
    }

    fn resume(&self) -> Option<Checkpoint> {
        *self.steps_left.lock().unwrap() = 7;
        self.saved.lock().unwrap().take()
    }

    fn save(&self, checkpoint: &Checkpoint) {
        *self.saved.lock().unwrap() = Some(checkpoint.clone());
    }
}

#[test]
fn resuming_from_checkpoints_changes_no_bit() {
    let colored = |name| model_h(band(name), Space::hermite(6), 0.1);
    let on_grid = small_white(Space::grid(-6.0, 6.0, 30), 0.02);
    for (problem, equation) in [
        (on_grid, Lindblad),
        (colored("flat"), FhQme),
        (colored("lorentzian"), Heom(2)),
        (colored("six_orbitals"), Exact),
        (model_h(band("six_orbitals"), Space::grid(-5.0, 5.0, 16), 0.1), GridHeom(2)),
    ] {
        let control = Stuttering::default();
        let attempts = (0..100).map(|_| solve(&problem, &Master::new(equation), &control));
        let (interruptions, resumed) =
            attempts.enumerate().find(|(_, result)| result.is_ok()).unwrap();
        assert_eq!(
            (interruptions, resumed.unwrap()),
            (14, master(&problem, equation)),
            "{equation:?}"
        );
    }
}

#[test]
fn on_the_grid_it_tends_to_the_same_result_with_the_square_of_the_step() {
    for (coupling, depth) in [("1 + 0.2*x", 2), ("1 + 0.2*x", 3), ("1 + 0.1*x*E", 2)] {
        let mut band = Band::flat(-2.0, 3.0, 0.5);
        band.orbitals = Some(Orbitals::new(3, Rule::Gauss));
        let [coarse, fine] = [0.04, 0.02].map(|step| {
            let mut problem = model_h(band.clone(), Space::grid(-5.0, 5.0, 27), step);
            (problem.model, problem.times) =
                (model(0.5, 0.3, ["x^2/2", "x^2/2 + 0.5*x + 0.3", coupling]), times(2.0, step, 3));
            problem.model.absorber = Some(Field::of_x("0.3*max(0, x)^2").unwrap());
            observe(&mut problem, Quantity::Flux);
            observe(&mut problem, Quantity::Absorbed(Level::Charged));
            let mut between_states = Master::new(Heom(depth));
            between_states.tolerances.truncation = 0.0;
            distance(
                &master(&problem, GridHeom(depth)),
                &solve(&problem, &between_states, &Unattended).unwrap(),
            )
        });
        assert!(
            fine < 1e-4 && (3.5..4.5).contains(&(coarse / fine)),
            "{coupling} {depth}: {coarse} {fine}"
        );
    }
    let problem = model_h(band("lorentzian"), Space::grid(-6.0, 6.0, 40), 0.025);
    assert_matches_reference(&master(&problem, GridHeom(2)), "holstein_heom", "lorentzian,2", 5e-4);
}
