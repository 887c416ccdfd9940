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
