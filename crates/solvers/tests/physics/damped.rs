//! Damped nuclei in every solver, against closed forms and against each other.

use num_complex::Complex64;

use crate::any_solver::{Any, all_solvers};
use crate::driven::{column, driven_model};
use crate::embedded::settings;
use crate::fixtures::*;
use crate::junctions::model_j;

pub fn damping(rate: f64, temperature: f64) -> Damping {
    let mut damping = Damping::new(rate);
    damping.temperature = Some(temperature);
    damping
}

pub fn damped(problem: Problem, rate: f64, temperature: f64) -> Problem {
    problem.with_damping(vec![damping(rate, temperature)])
}

fn closely(problem: &Problem, equation: MasterEquation) -> Solution {
    let mut master = Master::new(equation);
    master.tolerances.fit = 1e-6;
    solve(problem, &master, &Unattended).unwrap()
}

#[test]
fn model_j_matches_the_reference_in_time_and_at_rest() {
    for (times, rows) in
        [(times(8.0, 0.05, 5), &["2.0", "4.0", "6.0", "8.0"][..]), (Times::steady(), &["inf"])]
    {
        let mut problem = damped(model_j(times), 0.1, 0.2);
        problem.space = Space::hermite(14);
        let values = closely(&problem, Heom(2)).values;
        for (time, ours) in rows.iter().rev().zip(values.iter().rev()) {
            let row = &reference("damped", time)[0];
            for (key, tolerance) in
                [("charge", 1e-3), ("X", 1e-3), ("energy", 1e-3), ("current_left", 2e-4)]
            {
                println!("{time} {key}: {:.1e}", ours[column(&problem, key)] - row[key]);
                assert_close(ours[column(&problem, key)], row[key], tolerance, (key, time));
            }
        }
    }
}

/// Those that take a drive, and the others too.
fn every_solver(band: Band) -> Vec<(Any, Bath, Space)> {
    let others = [
        Any::Master(FhQme),
        Any::Master(SecularRedfield),
        Any::of(FiniteHistory),
        Any::of(InfiniteHistory),
    ];
    let others = others.map(|solver| (solver, Bath::Band(band.clone()), Space::hermite(20)));
    all_solvers(band).into_iter().chain(others).collect()
}

/// The metal is too weak, and the level too far from μ, for the electron to move.
fn in_a_well(
    level: Level,
    wells: [f64; 2],
    bath: Bath,
    space: Space,
    start: State,
    times: Times,
) -> Problem {
    let gap = if level == Level::Neutral { 2.5 } else { -2.5 };
    let (u0, u1) = (format!("(x - {})^2/2", wells[0]), format!("(x - {})^2/2 + {gap}", wells[1]));
    let mut initial = Initial::new(start);
    initial.level = level;
    Problem::new(model(0.5, 1e-3, [&u0, &u1, "1"]), space, initial, bath, times)
}

#[test]
fn the_mean_motion_is_that_of_a_damped_oscillator_on_both_levels_far_from_the_origin() {
    let (rate, wells) = (0.4, [50.0, 50.4]);
    let (frequency, count) = ((1.0f64 - rate * rate / 4.0).sqrt(), 320);
    for (level, well) in [Level::Neutral, Level::Charged].into_iter().zip(wells) {
        for (solver, bath, space) in every_solver(Band::lorentzian(3.0, 0.0, 0.1)) {
            let space = match space {
                Space::Hermite { states, .. } => Space::hermite_at(states, 1.0, 50.0),
                Space::Grid(_) => Space::grid(44.0, 56.0, 40),
                other => other,
            };
            let start = State::gaussian(well - 1.0, 0.0);
            let problem = in_a_well(level, wells, bath, space, start, times(5.0, 0.05, 3));
            let rows = solver.means(&damped(problem.clone(), rate, 0.05), count);
            for (time, row) in problem.times.outputs().iter().zip(rows) {
                let (decay, (sin, cos)) =
                    ((-rate * time / 2.0).exp(), (frequency * time).sin_cos());
                let x = well - decay * (cos + rate / (2.0 * frequency) * sin);
                for (column, exact) in [(X, x), (P, decay * sin / frequency)] {
                    let ((mean, stderr), what) =
                        (row[column], (solver, &problem.space, level, time, column));
                    assert!(stderr < 0.035, "{what:?}: {stderr}");
                    assert_close(mean, exact, 1e-3 + 3.5 * stderr, what);
                }
            }
        }
    }
}

#[test]
fn an_oscillator_reaches_its_thermal_energy_from_a_tenth_of_its_quantum_to_ten() {
    let (quantum, band) = (0.5, Band::lorentzian(5.0, 0.0, 1.0));
    for (quanta, rate, states, reach, points) in
        [(0.1, 0.1, 12, 4.0, 32), (1.0, 0.2, 20, 5.0, 40), (10.0, 0.5, 100, 11.0, 160)]
    {
        let (in_basis, on_grid) = (Space::hermite(states), Space::grid(-reach, reach, points));
        let (white, band) = (Bath::White(White::new(1.0, 1.0)), Bath::Band(band.clone()));
        let run = times(7.0 / rate, 0.125, 2);
        let cases = [
            (Any::Master(Lindblad), &band, &in_basis, Times::steady()),
            (Any::Master(Nmqme), &band, &in_basis, Times::steady()),
            (Any::Master(Redfield), &band, &in_basis, run.clone()),
            (Any::Master(Lindblad), &white, &on_grid, run.clone()),
            (Any::of(Markovian), &white, &on_grid, run.clone()),
            (Any::of(Markovian), &band, &in_basis, run.clone()),
            (Any::Embedded, &band, &on_grid, run.clone()),
            (Any::Classical(ClassicalEquation::Cme), &band, &Space::Line, run.clone()),
        ];
        for (solver, bath, space, times) in cases {
            let mut problem = in_a_well(
                Level::Neutral,
                [0.0; 2],
                bath.clone(),
                space.clone(),
                State::gaussian(0.0, 0.0),
                times,
            );
            problem.model.potentials[1] = problem.model.potentials[0].clone();
            let count = if solver.is_classical() { 20_000 } else { 640 };
            let rows = solver.means(&damped(problem, rate, quanta * quantum), count);
            let (mean, stderr) = rows.last().unwrap()[ENERGY];
            let thermal =
                quantum * if solver.is_classical() { quanta } else { 0.5 / (0.5 / quanta).tanh() };
            assert!(stderr < 0.05 * thermal);
            assert_close(mean, thermal, 0.01 * thermal + 3.5 * stderr, (solver, space, quanta));
        }
    }
}

#[test]
fn white_trajectories_equal_the_master_equation_on_a_grid_and_in_a_basis() {
    let [in_basis, on_grid] = [Space::hermite(24), Space::grid(-7.0, 7.0, 49)]
        .map(|space| damped(small_white(space, 0.02), 0.5, 0.3));
    let right = master(&in_basis, Lindblad);
    assert_close(distance(&master(&on_grid, Lindblad), &right), 0.0, 1e-3, "on a grid");
    assert!(distance(&master(&small_white(Space::hermite(24), 0.02), Lindblad), &right) > 0.2);
    let mut tuned = on_grid.clone();
    tuned.space = Space::grid(-7.0, 7.0, 48);
    for unraveling in UNRAVELINGS {
        for problem in [&in_basis, &tuned] {
            assert_agrees(
                &sums(problem, unraveled(unraveling, Scheme::Strang), 3000),
                &right,
                1e-3,
                (unraveling, &problem.space),
            );
        }
    }
    let mut single = Sse::new(Markovian);
    single.single_precision = true;
    for problem in [&in_basis, &tuned, &on_grid] {
        assert_agrees(&sums(problem, single, 1000), &right, 1e-3, ("single", &problem.space));
    }
}

#[test]
fn trajectories_of_a_band_equal_their_master_equations() {
    let of_space = |space, lambda| {
        let mut problem = damped(model_h(band("lorentzian"), space, 0.05), 0.3, 0.2);
        (problem.times, problem.model.lambda) = (times(4.0, 0.05, 3), lambda);
        observe(&mut problem, Quantity::Flux);
        problem
    };
    let [in_basis, on_grid] =
        [Space::hermite(16), Space::grid(-6.0, 6.0, 40)].map(|space| of_space(space, 0.15));
    assert_agrees(
        &sums(&in_basis, Sse::new(Markovian), 4000),
        &master(&in_basis, Lindblad),
        1e-3,
        "markovian",
    );
    let right = master(&in_basis, Heom(3));
    assert_close(
        distance(&master(&on_grid, GridHeom(2)), &master(&in_basis, Heom(2))),
        0.0,
        1e-3,
        "on a grid",
    );
    for problem in [&in_basis, &on_grid] {
        let exact =
            Ensemble::embedded(problem, &settings(5, 3.0)).unwrap().run(0..1500, &[], &Unattended);
        assert_agrees(&exact.unwrap().sums, &right, 6e-3, ("embedded", &problem.space));
    }
    // An absorber that nothing reaches keeps the trajectories on the grid.
    let (weak, mut absorbing) =
        (of_space(Space::hermite(16), 0.06), of_space(on_grid.space.clone(), 0.06));
    let right = master(&weak, Heom(2));
    absorbing.model.absorber = Some(Field::of_x("step(x - 5.5)").unwrap());
    for problem in [&weak, &absorbing] {
        for unraveling in [Unraveling::Linear, Unraveling::Normalized] {
            let mut sse = Sse::new(NonMarkovian);
            sse.unraveling = Some(unraveling);
            assert_agrees(&sums(problem, sse, 1500), &right, 2e-3, (unraveling, &problem.space));
        }
    }
}

/// The two coordinates are not coupled, so each has its closed form.
#[test]
fn each_axis_has_its_own_damping_or_none() {
    let field = |text: &str| Field::parse(text, &["x", "y"]).unwrap();
    let mut model =
        Model::new(0.5, 0.1, [field("x^2/2 + y^2"), field("x^2/2 + y^2 + 0.2")], field("1"));
    model.masses = vec![1.0, 2.0];
    let space = Space::Grid(vec![Axis::new("x", -3.6, 3.6, 18), Axis::new("y", -2.6, 2.6, 18)]);
    let start =
        State::Product(vec![State::gaussian(0.8, 0.0), State::gaussian_of_width(-0.5, 0.0, 0.35)]);
    for rates in [[0.0, 0.5], [0.3, 0.6]] {
        let along = |axis: usize| {
            let mut own = damping(rates[axis], 0.05);
            own.axis = axis;
            own
        };
        let cases = [
            (Any::Master(Lindblad), white()),
            (Any::of(Markovian), white()),
            (Any::Master(Lindblad), Bath::Band(band("flat"))),
            (Any::of(Markovian), Bath::Band(band("flat"))),
            (Any::Classical(ClassicalEquation::Cme), white()),
        ];
        for (solver, bath) in cases {
            let problem = Problem::new(
                model.clone(),
                space.clone(),
                Initial::new(start.clone()),
                bath,
                times(3.0, 0.05, 2),
            );
            let row = solver
                .means(&problem.clone().with_damping(vec![along(0), along(1)]), 400)
                .remove(1);
            for ((name, start), rate) in [("X_x", 0.8), ("X_y", -0.5)].into_iter().zip(rates) {
                let frequency = (1.0 - rate * rate / 4.0).sqrt();
                let (sin, cos) = (3.0 * frequency).sin_cos();
                let exact = start * (-1.5 * rate).exp() * (cos + rate / (2.0 * frequency) * sin);
                let (mean, stderr) = row[column(&problem, name)];
                assert_close(mean, exact, 3e-3 + 3.5 * stderr, (solver, name, rates));
            }
        }
    }
}

#[test]
fn a_driven_and_damped_oscillator_settles_on_its_resonance_curve() {
    let (rate, force, frequency) = (0.5, 0.3, 1.2);
    let well = format!("x^2/2 - {force}*x*sin({frequency}*t)");
    let model = driven_model(0.5, 0.05, [&well, &format!("{well} + 0.25"), "1"]);
    let response = force / Complex64::new(1.0 - frequency * frequency, rate * frequency);
    let exact = (response * Complex64::cis(30.0 * frequency)).im;
    for (solver, bath, space) in all_solvers(band("lorentzian")) {
        // These are slow, and have no code of their own for either.
        if matches!(
            solver,
            Any::Master(Heom(_))
                | Any::Classical(ClassicalEquation::Iesh | ClassicalEquation::Ehrenfest)
        ) {
            continue;
        }
        let problem =
            Problem::new(model.clone(), space, gaussian(0.0, 0.0), bath, times(30.0, 0.1, 2));
        let (mean, stderr) = solver.means(&damped(problem.clone(), rate, 0.02), 64)[1][X];
        assert_close(mean, exact, 3e-3 + 3.5 * stderr, (solver, &problem.space));
    }
}

#[test]
fn the_error_is_of_second_order_and_a_steady_start_stays_put() {
    for (equation, space) in
        [(Nmqme, Space::hermite(14)), (GridHeom(1), Space::grid(-5.0, 5.0, 32))]
    {
        let [coarse, middle, fine] = [0.025, 0.0125, 0.00625].map(|step| {
            let mut problem = damped(model_h(band("lorentzian"), space.clone(), step), 0.5, 0.3);
            problem.times = times(2.0, step, 2);
            master(&problem, equation)
        });
        assert_close(distance(&coarse, &middle) / distance(&middle, &fine), 4.0, 0.4, equation);
    }
    let mut problem = damped(model_j(times(4.0, 0.02, 3)), 0.2, 0.2);
    problem.initial = Initial::steady();
    let values = master(&problem, Heom(2)).values;
    assert_close(worst(values[0].iter().zip(&values[2]).map(|(a, b)| a - b)), 0.0, 1e-4, "moved");
}

/// With a constant V, a white bath moves the charge at `a² (c₊ + c₋)`, whatever the nuclei do.
#[test]
fn the_slowest_rate_keeps_its_digits_and_its_cost_down_to_1e_minus_12() {
    for lambda in [1e-1, 1e-3, 5e-7] {
        let model = model(0.5, lambda, ["x^2/2", "x^2/2 + 0.8*x", "1"]);
        let bath = Bath::White(White::new(0.7, 0.3));
        let mut problem =
            Problem::new(model, Space::hermite(24), gaussian(0.0, 0.0), bath, Times::steady());
        let slowest = observe(&mut problem, Quantity::SlowestRate);
        let solution = master(&damped(problem, 0.3, 0.3), Lindblad);
        assert_eq!(codes(&solution.diagnostics), [""; 0]);
        assert_close(solution.values[0][slowest] / (lambda / 0.5).powi(2), 1.0, 1e-6, lambda);
        assert_close(solution.values[0][P1], 0.3, 1e-7, lambda);
    }
}

/// If the electron is fast, what is left is the creeping of an overdamped oscillator.
#[test]
fn the_slowest_rate_may_be_that_of_a_coherence() {
    let model = model(0.5, 1.0, ["x^2/2", "x^2/2", "1"]);
    let mut problem =
        Problem::new(model, Space::hermite(60), gaussian(0.0, 0.0), white(), Times::steady());
    let slowest = observe(&mut problem, Quantity::SlowestRate);
    let rate = 2.5;
    let creeping = rate / 2.0 - (rate * rate / 4.0 - 1.0f64).sqrt();
    assert_close(last(&damped(problem, rate, 1.5), Lindblad)[slowest], creeping, 1e-4, "rate");
}

#[test]
fn the_frequency_is_that_of_the_deepest_well_of_u0() {
    let cases = [
        ("2*(1 - exp(-0.5*(x - 1)))^2", 0.5),
        ("(x^2 - 4)^2/8 + 0.3*(x + 2)^2", (4.6f64 / 4.0).sqrt()),
    ];
    for (u0, frequency) in cases {
        let mut problem = small_white(Space::grid(-4.0, 5.0, 32), 1.0);
        (problem.model.potentials[0], problem.model.masses) = (Field::of_x(u0).unwrap(), vec![4.0]);
        let solution = master(&damped(problem, 0.1, 0.1), Lindblad);
        let found =
            solution.diagnostics.details().iter().find(|(name, _)| name == "damping_frequency_x");
        assert_close(found.unwrap().1, frequency, 1e-6, u0);
    }
}
