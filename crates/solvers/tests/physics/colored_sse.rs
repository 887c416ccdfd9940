//! The stochastic equations of a band.

use crate::fixtures::*;
use crate::oracle::{Matrix, Oracle, STATES};

const EQUATIONS: [(&str, SseEquation); 3] = [
    ("non_markovian", NonMarkovian),
    ("finite_history", FiniteHistory),
    ("infinite_history", InfiniteHistory),
];

#[test]
fn they_match_the_reference_on_both_spaces() {
    for (space, (name, equation)) in both_spaces()
        .into_iter()
        .flat_map(|space| EQUATIONS.map(|equation| (space.clone(), equation)))
    {
        let sums = sums(&model_h(band("lorentzian"), space, 0.04), Sse::new(equation), 12_000);
        for (output, row) in
            reference("holstein_sse", &format!("lorentzian,{name}")).iter().enumerate()
        {
            for (column, estimate) in [
                ("P0", sums.weighted(output, P0)),
                ("X", sums.weighted(output, X)),
                ("norm", sums.unnormalised(output, Some(NORM))),
                ("P0_unweighted", sums.unweighted(output, P0)),
            ] {
                let stderr = estimate.stderr.hypot(row[&format!("{column}_stderr")]);
                assert_close(
                    estimate.mean,
                    row[column],
                    1e-3 + 3.5 * stderr,
                    (name, output, column),
                );
            }
        }
        assert_eq!(codes(&sums.diagnostics), [""; 0]);
    }
}

#[test]
fn one_trajectory_matches_the_direct_sum_over_its_history() {
    let oracle =
        Oracle { epsilon: 0.5, lambda: 0.3, slope: 0.5, gap: 0.3, step: 0.005, steps: 400 };
    let mut problem = model_h(band("flat"), Space::hermite(STATES), oracle.step);
    (problem.model.lambda, problem.initial, problem.times) =
        (0.3, gaussian(0.0, 0.0), times(2.0, oracle.step, 401));
    let noise = Noise::new(&problem, &NoiseSettings::new(1)).unwrap();
    let correlations = band("flat").correlations(0.5, problem.times.outputs()).unwrap();
    let psi = oracle.trajectory(
        Matrix::linear(0.5, 1.0, 0.2),
        &correlations,
        &noise.paths(&problem, 1)[0],
    );
    let expectation = |level: usize, operator: Matrix| {
        psi[level].adjoint().times(operator).times(psi[level]).trace()
    };
    let [neutral, charged] = [0, 1].map(|level| expectation(level, Matrix::linear(0.5, 1.0, 0.0)));
    let position: f64 = (0..2).map(|level| expectation(level, Matrix::linear(0.5, 0.0, 1.0))).sum();

    let sample = &ensemble(&problem, Sse::new(NonMarkovian), 1)
        .run(0..1, &[400], &Unattended)
        .unwrap()
        .samples[0];
    assert_close(sample.log_weight, (neutral + charged).ln(), 2e-4, "weight");
    assert_close(sample.values[P0], neutral / (neutral + charged), 2e-4, "P0");
    assert_close(sample.values[X], position / (neutral + charged), 2e-4, "X");
}

/// The noise of discrete orbitals is the same smooth function at every step.
#[test]
fn a_trajectory_converges_at_second_order() {
    for equation in [NonMarkovian, FiniteHistory] {
        let at = |step: f64| {
            let problem = model_h(band("six_orbitals"), Space::hermite(14), step);
            sums(&problem, Sse::new(equation), 1).weighted(10, P0).mean
        };
        let exact = at(0.001);
        assert_close(((at(0.025) - exact) / (at(0.0125) - exact)).log2(), 2.0, 0.1, equation);
    }
}

#[test]
fn the_grid_and_the_eigenstates_give_the_same_trajectory() {
    let mut problem = model_h(band("flat"), Space::grid(-8.0, 8.0, 64), 0.005);
    problem.times = Times::new(vec![0.33, 1.0, 3.0], 0.005).unwrap();
    let flux = observe(&mut problem, Quantity::Flux);
    let between_eigenstates = sums(&problem, Sse::new(NonMarkovian), 1);
    // An absorber, even one that is zero, keeps the solver on the grid.
    problem.model.absorber = Some(Field::constant(0.0));
    let on_grid = sums(&problem, Sse::new(NonMarkovian), 1);
    for observable in 0..=flux {
        assert_close(
            on_grid.weighted(2, observable).mean,
            between_eigenstates.weighted(2, observable).mean,
            3e-5,
            observable,
        );
    }
}

/// Model H with nuclei so heavy that several steps share one flight. An absorber of zero keeps it on the grid.
fn heavy(outputs: &[f64], step: f64, on_grid: bool) -> (Vec<f64>, Diagnostics) {
    let mut problem = model_h(band("six_orbitals"), Space::grid(-2.0, 3.0, 96), step);
    problem.model = model(0.5, 0.15, ["x^2/2", "x^2/2 + 0.5*x + 1.2", "1 + 0.2*x"]);
    (problem.model.masses, problem.initial) = (vec![60.0], Initial::new(State::Eigenstate(1)));
    problem.model.absorber = on_grid.then(|| Field::constant(0.0));
    problem.times = Times::new(outputs.to_vec(), step).unwrap();
    let (flux, mut sse) = (observe(&mut problem, Quantity::Flux), Sse::new(NonMarkovian));
    sse.tolerances.truncation = 0.0;
    let sums = sums(&problem, sse, 1);
    let last = |observable| sums.weighted(outputs.len() - 1, observable).mean;
    ((0..=flux).map(last).collect(), sums.diagnostics)
}

#[test]
fn flights_that_span_several_steps_are_of_second_order_at_any_outputs() {
    for outputs in [&[12.0][..], &[0.03, 0.33, 1.0, 7.77, 12.0]] {
        // The factor of step² varies with where the outputs fall between two flights.
        for step in [0.04, 0.01, 0.0025] {
            let [(split, notes), (exact, _)] =
                [true, false].map(|on_grid| heavy(outputs, step, on_grid));
            assert!(notes.details().contains(&("stride".into(), 9.0)), "{notes:?}");
            for (observable, (split, exact)) in split.into_iter().zip(exact).enumerate() {
                assert_close(split, exact, 0.1 * step * step, (step, observable));
            }
        }
    }
}

#[test]
fn nuclei_on_flat_potentials_do_not_fly_past_what_they_should_feel() {
    for (u1, coupling) in
        [("-1", "exp(-(x/0.04)^2)"), ("-1 + 30*x", "1"), ("-1", "0.5 + 0.5*tanh(x/0.03)")]
    {
        let [split, exact] = [true, false].map(|on_grid| {
            let mut model = model(1.0, 0.05, ["0", u1, coupling]);
            (model.masses, model.absorber) = (vec![2000.0], on_grid.then(|| Field::constant(0.0)));
            let (space, start) =
                (Space::grid(-1.3, 1.5, 384), wave_function("exp(-25*(x + 0.2)^2 + 30*i*x)"));
            let bath = Bath::Band(Band::lorentzian(2.0, 0.0, 0.2));
            let problem = Problem::new(
                model,
                space,
                start,
                bath,
                times(if coupling == "1" { 4.0 } else { 30.0 }, 0.2, 2),
            );
            let mut sse = Sse::new(NonMarkovian);
            sse.tolerances.truncation = 0.0;
            sums(&problem, sse, 8).weighted(1, P1).mean
        });
        assert_close(split / exact, 1.0, 3e-3, (u1, coupling));
    }
}

#[test]
fn a_weakly_coupled_level_reaches_the_fermi_occupation() {
    let problem = resonant_level(1.0, 0.04, Band::flat(-2.0, 3.0, 0.5), times(600.0, 0.1, 2));
    for (name, equation) in EQUATIONS {
        let estimate = sums(&problem, Sse::new(equation), 4000).weighted(1, P1);
        assert!(estimate.stderr < 0.005);
        assert_close(estimate.mean, 0.1192, 4.0 * estimate.stderr + 2e-3, name);
    }
}

#[test]
fn the_flux_agrees_with_the_master_equation_at_weak_coupling() {
    let mut problem = model_h(band("flat"), Space::hermite(16), 0.05);
    problem.model.lambda = 0.03;
    let flux = observe(&mut problem, Quantity::Flux);
    for (sse, equation) in
        [(NonMarkovian, Nmqme), (FiniteHistory, FhQme), (InfiniteHistory, Redfield)]
    {
        let (sums, solution) = (sums(&problem, Sse::new(sse), 1000), master(&problem, equation));
        for output in 1..=10 {
            assert_close(
                sums.weighted(output, flux).mean / solution.values[output][flux],
                1.0,
                0.02,
                (sse, output),
            );
        }
    }
}
