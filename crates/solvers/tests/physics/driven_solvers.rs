//! Every solver under a drive, against closed forms and against the hierarchy.

use std::f64::consts::{PI, TAU};

use ClassicalEquation::*;

use crate::any_solver::{Any, all_solvers};
use crate::driven::{bare, column, driven_lead, driven_model, of_t, of_x_and_t};
use crate::fixtures::*;

/// Both levels feel the same `force`, so the electron does not move the nuclei.
fn pushed(solver: Any, bath: Bath, space: Space, force: &str, times: Times) -> Problem {
    let well = format!("x^2/2 - x*({force})");
    let model = driven_model(0.5, 0.1, [&well, &format!("{well} + 0.25"), "1"]);
    let start = if solver.is_classical() {
        Initial::new(State::point(0.5, 0.0))
    } else {
        gaussian(0.5, 0.0)
    };
    Problem::new(model, space, start, bath, times)
}

fn is_first_order(solver: Any) -> bool {
    matches!(solver, Any::Sse(sse) if sse.scheme == Scheme::Euler)
}

#[test]
fn a_forced_oscillator_follows_its_closed_form_in_every_solver() {
    let (force, frequency) = (0.4, 1.7);
    for (solver, bath, space) in all_solvers(band("flat")) {
        let step = match solver {
            _ if is_first_order(solver) => 1e-3,
            Any::Master(Heom(2)) => 0.1,
            _ => 0.02,
        };
        let mut problem = pushed(
            solver,
            bath,
            space,
            &format!("{force}*sin({frequency}*t)"),
            times(4.0, step, 3),
        );
        let moving = observe(&mut problem, Quantity::Function(of_x_and_t("x*cos(t) + t"), None));
        for (time, row) in problem.times.outputs().iter().zip(solver.means(&problem, 2)) {
            let (response, phase) = (force / (1.0 - frequency * frequency), frequency * time);
            let x = 0.5 * time.cos() + response * (phase.sin() - frequency * time.sin());
            let p = -0.5 * time.sin() + response * frequency * (phase.cos() - time.cos());
            let zero_point = if solver.is_classical() { 0.0 } else { 0.25 };
            let energy =
                (x * x + p * p) / 2.0 + zero_point - x * force * phase.sin() + 0.25 * row[P1].0;
            for (column, exact) in
                [(X, x), (P, p), (ENERGY, energy), (moving, x * time.cos() + time)]
            {
                assert_close(row[column].0, exact, 1e-3, (solver, &problem.space, time, column));
            }
        }
    }
}

/// Each pulse gives the momentum 0.5 at t = 1.25, and is far shorter than a step.
#[test]
fn no_solver_steps_over_a_short_pulse() {
    let gaussian = format!("0.5/(0.002*{})*exp(-((t - 1.25)/0.002)^2)", PI.sqrt());
    for pulse in [&gaussian, "125*step(0.002 - abs(t - 1.25))"] {
        for (solver, bath, space) in all_solvers(band("flat")) {
            let step = if is_first_order(solver) { 2e-3 } else { 0.04 };
            let problem = pushed(solver, bath, space, pulse, times(2.0, step, 2));
            let exact = 0.5 * 2f64.cos() + 0.5 * 0.75f64.sin();
            assert_close(
                solver.means(&problem, 2)[1][X].0,
                exact,
                2e-3,
                (solver, &problem.space, pulse),
            );
        }
    }
}

/// Model H with a drive of each kind.
fn vibrating(lambda: f64, temperature: f64, space: Space) -> Problem {
    let u1 = "x^2/2 + 0.5*x + 0.3 + (0.4 + 0.3*x)*sin(1.5*t)";
    let model = driven_model(0.5, lambda, ["x^2/2", u1, "(1 + 0.2*x)*(1 - 0.4*sin(t))"]);
    let band = Band::lorentzian(3.0, 0.0, temperature).with_shift(of_t("0.8*tanh(2*t)"));
    let mut problem =
        Problem::new(model, space, gaussian(0.5, 0.0), Bath::Band(band), times(4.0, 0.025, 5));
    observe(&mut problem, Quantity::Flux);
    problem
}

#[track_caller]
fn assert_follows(solver: Any, problem: &Problem, count: u64, right: &[Vec<f64>], tolerance: f64) {
    let z = critical_z(right.concat().len());
    for (output, row) in solver.means(problem, count).iter().enumerate() {
        for (column, (&(mean, stderr), &right)) in row.iter().zip(&right[output]).enumerate() {
            assert_close(
                mean,
                right,
                tolerance + z * stderr,
                (solver, &problem.space, output, column),
            );
        }
    }
}

#[test]
fn embedded_follows_the_hierarchy_on_a_driven_level_at_strong_coupling() {
    let mut converged = vibrating(0.3, 0.3, Space::hermite(12));
    converged.times = times(4.0, 0.1, 5);
    let right = master(&converged, Heom(3)).values;
    for space in [Space::hermite(12), Space::grid(-5.0, 5.0, 32)] {
        assert_follows(Any::Embedded, &vibrating(0.3, 0.3, space), 3000, &right, 0.006);
    }
}

#[test]
fn non_markovian_follows_the_hierarchy_on_a_driven_level_at_weak_coupling() {
    let right = master(&vibrating(0.06, 0.3, Space::hermite(12)), Heom(2)).values;
    // An absorber keeps it on the grid.
    let mut on_grid = vibrating(0.06, 0.3, Space::grid(-5.0, 5.0, 32));
    on_grid.model.absorber = Some(Field::constant(0.0));
    for problem in [vibrating(0.06, 0.3, Space::hermite(12)), on_grid] {
        for unraveling in [Unraveling::Linear, Unraveling::Normalized] {
            let mut sse = Sse::new(NonMarkovian);
            sse.unraveling = Some(unraveling);
            assert_follows(Any::Sse(sse), &problem, 4000, &right, 1e-3);
        }
    }
}

#[test]
fn markovian_trajectories_equal_lindblads_equation_under_a_drive() {
    for space in [Space::hermite(16), Space::grid(-5.0, 5.0, 32)] {
        for is_white in [true, false] {
            let mut problem = vibrating(0.2, 0.5, space.clone());
            if is_white {
                problem.bath = Bath::White(White::new(0.7, 1.3));
            }
            let right = master(&problem, Lindblad).values;
            for unraveling in [Unraveling::Normalized, Unraveling::Jump] {
                assert_follows(
                    Any::Sse(unraveled(unraveling, Scheme::Strang)),
                    &problem,
                    3000,
                    &right,
                    1e-3,
                );
            }
        }
    }
}

#[test]
fn shifting_the_metal_and_the_level_together_changes_nothing() {
    const SHIFT: &str = "0.7*sin(2*t) + 0.5*step(t - 1)";
    for (solver, bath, space) in all_solvers(band("lorentzian")) {
        let Bath::Band(band) = bath else { continue };
        // Only jumps do not depend on the phase between the levels.
        let jumps = Any::Sse(unraveled(Unraveling::Jump, Scheme::Strang));
        let solver = if matches!(solver, Any::Sse(sse) if sse.equation == Markovian) {
            jumps
        } else {
            solver
        };
        let start = if solver.is_classical() {
            Initial::new(State::point(0.5, 0.0))
        } else {
            gaussian(0.5, 0.0)
        };
        let [still, moved] =
            [("0*t", band.clone()), (SHIFT, band.with_shift(of_t(SHIFT)))].map(|(shift, band)| {
                // The kink makes both runs take the same steps.
                let u1 = format!("x^2/2 + 0.5*x + 0.3 + 1e-9*abs(t - 1) + {shift}");
                let step = if matches!(solver, Any::Master(Heom(2))) { 0.1 } else { 0.02 };
                let model = driven_model(0.5, 0.15, ["x^2/2", &u1, "1 + 0.2*x"]);
                solver.means(
                    &Problem::new(
                        model,
                        space.clone(),
                        start.clone(),
                        Bath::Band(band),
                        times(2.0, step, 2),
                    ),
                    16,
                )
            });
        // These two split the level's phase from that of the band, with an error of second order.
        let is_split = matches!(solver, Any::Master(GridHeom(_)))
            || matches!(solver, Any::Sse(sse) if sse.equation == NonMarkovian);
        for column in [P1, X, KINETIC] {
            assert_close(
                moved[1][column].0,
                still[1][column].0,
                if is_split { 2e-4 } else { 1e-6 },
                (solver, &space, column),
            );
        }
    }
    let band = |mu| lorentzian(3.0, 0.0, mu, 0.2);
    let [still, moved] = ["0", SHIFT].map(|shift| {
        let lead = |(name, mu)| driven_lead(name, band(mu).with_shift(of_t(shift)), 0.2, "1");
        let problem = bare(
            0.5,
            &format!("0.1 + {shift}"),
            [("left", 0.5), ("right", -0.5)].map(lead).into(),
            times(2.0, 0.02, 3),
        );
        master(&problem, Heom(2)).values[2][column(&problem, "current_left")]
    });
    assert_close(moved, still, 1e-6, "a junction");
}

/// A level at 0.4 in a wide flat band whose kT and μ move, and with nuclei that it does not feel.
fn heated(lambda: f64, space: Space) -> Problem {
    let band = Band::flat(-30.0, 30.0, 1.0)
        .with_temperature(of_t("0.1 + 0.6*exp(-(t - 3)^2)"))
        .with_fermi_level(of_t("0.05*t"));
    let model = model(1.0, lambda, ["x^2/2", "x^2/2 + 0.4", "1"]);
    Problem::new(model, space, gaussian(0.0, 0.0), Bath::Band(band), times(6.0, 0.05, 4))
}

fn filling(time: f64) -> Band {
    let mut band = Band::flat(-30.0, 30.0, 0.1 + 0.6 * (-(time - 3.0).powi(2)).exp());
    band.mu = 0.05 * time;
    band
}

#[test]
fn the_golden_rule_follows_a_moving_temperature_and_fermi_level() {
    let rate = 0.8;
    let charge_at = |end: f64| {
        let gained = |k: u32| {
            let time = end * (f64::from(k) + 0.5) / 4000.0;
            rate * filling(time).occupations(0.4)[0] * (-rate * (end - time)).exp()
        };
        (0..4000).map(gained).sum::<f64>() * end / 4000.0
    };
    let problem = heated((rate / TAU).sqrt(), Space::hermite(2));
    for solver in
        [Any::Master(Lindblad), Any::Master(Redfield), Any::of(Markovian), Any::Classical(Cme)]
    {
        for (&time, row) in problem.times.outputs().iter().zip(solver.means(&problem, 20_000)) {
            assert_close(row[P1].0, charge_at(time), 2e-4 + 4.0 * row[P1].1, (solver, time));
        }
    }
}

#[test]
fn friction_has_the_equilibrium_of_each_moment() {
    let problem = heated(0.2, Space::Line);
    for (&time, row) in
        problem.times.outputs().iter().zip(Any::Classical(Friction).means(&problem, 2))
    {
        let mut still = problem.clone();
        still.bath = Bath::Band(filling(time));
        assert_close(row[P1].0, Any::Classical(Friction).means(&still, 2)[0][P1].0, 2e-4, time);
    }
}

#[test]
fn hot_electrons_bring_the_nuclei_to_their_own_temperature() {
    let band = Band::flat(-30.0, 30.0, 1.0).with_temperature(of_t("0.2 + 0.3*step(t - 1)"));
    let model = model(1.0, 0.25, ["x^2/2", "x^2/2 + 0.8*x + 0.32", "1"]);
    let mut problem = Problem::new(
        model,
        Space::Line,
        Initial::new(State::point(0.0, 0.0)),
        Bath::Band(band),
        times(100.0, 0.1, 2),
    );
    problem.times = problem.times.with_settling(60.0).unwrap();
    for equation in [Cme, Broadened, Friction] {
        for (row, temperature) in
            Any::Classical(equation).means(&problem, 2000).iter().zip([0.2, 0.5])
        {
            assert_close(row[KINETIC].0, temperature / 2.0, 4.0 * row[KINETIC].1, equation);
        }
    }
}

/// Friction that acted on the nuclei's own velocity would hold them back.
#[test]
fn a_molecule_that_is_carried_along_feels_no_friction() {
    let [still, carried] = [0.0, 0.5].map(|speed| {
        let [u0, u1] = ["y^2/2", "y^2/2 + 0.8*y + 0.1"]
            .map(|text| text.replace('y', &format!("(x - {speed}*t)")));
        let (model, bath) =
            (driven_model(1.0, 0.3, [&u0, &u1, "1"]), Bath::Band(Band::flat(-4.0, 4.0, 0.1)));
        let problem = Problem::new(
            model,
            Space::Line,
            Initial::new(State::point(0.3, speed)),
            bath,
            times(10.0, 0.02, 2),
        );
        Any::Classical(Friction).means(&problem, 8)[1][X].0 - speed * 10.0
    });
    assert_close(carried, still, 1e-4, "the place in the well");
}

/// The nuclei cannot pay for these hops, so the drive must.
#[test]
fn a_finite_metal_takes_quanta_from_the_drive() {
    let model = driven_model(1.0, 0.2, ["x^2/2", "x^2/2 + 1.2 + 1.5*sin(1.5*t)", "1"]);
    let mut band = Band::flat(-3.0, 3.0, 0.1);
    band.orbitals = Some(Orbitals::new(24, Rule::Midpoint));
    let mut problem = Problem::new(
        model,
        Space::hermite(1),
        gaussian(0.0, 0.0),
        Bath::Band(band),
        times(8.0, 0.02, 3),
    );
    let right = master(&problem, Heom(2)).values;
    (problem.space, problem.initial) = (Space::Line, Initial::new(State::point(0.0, 0.0)));
    for (equation, count, tolerance) in [(Ehrenfest, 2, 1e-3), (Iesh, 1000, 0.03)] {
        for (row, right) in Any::Classical(equation).means(&problem, count).iter().zip(&right) {
            assert_close(row[P1].0, right[P1], tolerance + 4.0 * row[P1].1, equation);
        }
    }
}
