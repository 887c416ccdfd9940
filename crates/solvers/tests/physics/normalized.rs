//! The stochastic equations of a band, with every weight 1.

use crate::fixtures::*;
use crate::oracle::{Matrix, Oracle, STATES};

const EQUATIONS: [SseEquation; 3] = [NonMarkovian, FiniteHistory, InfiniteHistory];

fn normalized(equation: SseEquation) -> Sse {
    let mut sse = Sse::new(equation);
    sse.unraveling = Some(Unraveling::Normalized);
    sse
}

/// Rough noise is cheaper, and its error is far below that of sampling.
fn with_rough_noise(problem: &Problem, sse: Sse) -> Ensemble {
    let mut settings = NoiseSettings::new(1);
    settings.tolerance = 1e-2;
    Ensemble::new(problem, &sse, &Noise::new(problem, &settings).unwrap(), &Unattended).unwrap()
}

#[test]
fn one_trajectory_matches_the_direct_sum_over_its_history() {
    let oracle =
        Oracle { epsilon: 0.5, lambda: 0.3, slope: 0.5, gap: 0.3, step: 0.005, steps: 400 };
    let mut problem = model_h(band("flat"), Space::hermite(STATES), oracle.step);
    (problem.model.lambda, problem.initial, problem.times) =
        (0.3, gaussian(0.0, 0.0), times(2.0, oracle.step, 401));
    let paths = Noise::new(&problem, &NoiseSettings::new(1)).unwrap().paths(&problem, 1);
    let correlations = band("flat").correlations(0.5, problem.times.outputs()).unwrap();
    let psi = oracle.normalized_trajectory(Matrix::linear(0.5, 1.0, 0.2), &correlations, &paths[0]);
    let expectation = |level: usize, operator: Matrix| {
        psi[level].adjoint().times(operator).times(psi[level]).trace()
    };
    let [neutral, charged] = [0, 1].map(|level| expectation(level, Matrix::linear(0.5, 1.0, 0.0)));
    let position: f64 = (0..2).map(|level| expectation(level, Matrix::linear(0.5, 0.0, 1.0))).sum();

    let [ours, linear] = [normalized(NonMarkovian), Sse::new(NonMarkovian)].map(|sse| {
        ensemble(&problem, sse, 1).run(0..1, &[400], &Unattended).unwrap().samples.remove(0)
    });
    assert_eq!(ours.log_weight, 0.0);
    assert_close(ours.values[P0], neutral / (neutral + charged), 2e-4, "P0");
    assert_close(ours.values[X], position / (neutral + charged), 2e-4, "X");
    assert!((ours.values[P0] - linear.values[P0]).abs() > 0.01, "the shift must matter here");
}

#[test]
fn a_trajectory_converges_at_second_order() {
    for equation in [NonMarkovian, FiniteHistory] {
        let at = |step: f64| {
            sums(&model_h(band("six_orbitals"), Space::hermite(14), step), normalized(equation), 1)
                .weighted(10, P0)
                .mean
        };
        let exact = at(0.001);
        assert_close(((at(0.025) - exact) / (at(0.0125) - exact)).log2(), 2.0, 0.15, equation);
    }
}

#[test]
fn they_follow_the_hierarchy_to_equilibrium_with_errors_that_stay_flat() {
    for temperature in [0.5, 0.125] {
        let mut problem = model_h(Band::lorentzian(2.0, 0.0, temperature), Space::hermite(16), 0.1);
        problem.times = times(480.0, 0.1, 25);
        let sums = with_rough_noise(&problem, normalized(NonMarkovian))
            .run(0..1000, &[], &Unattended)
            .unwrap()
            .sums;
        problem.times = times(480.0, 0.25, 25);
        for (output, exact) in master(&problem, Heom(2)).values.iter().enumerate() {
            for observable in [P0, X, ENERGY] {
                let Estimate { mean, stderr, .. } = sums.weighted(output, observable);
                assert_close(
                    mean,
                    exact[observable],
                    4.0 * stderr + 0.015,
                    (temperature, output, observable),
                );
            }
        }
        assert!(sums.weighted(24, P0).stderr <= 2.0 * sums.weighted(1, P0).stderr);
        assert_eq!(sums.weighted(24, P0).ess, 1000.0);
    }
}

#[test]
fn at_weak_coupling_the_charge_is_that_of_fermi_and_the_vibration_that_of_boltzmann() {
    // The bottom of the upper well is at 0.4, and ħω = kT = 1.
    let model = model(1.0, 0.07, ["x^2/2", "(x - 1)^2/2 + 0.4", "1"]);
    let bath = Bath::Band(Band::lorentzian(8.0, 0.0, 1.0));
    let problem =
        Problem::new(model, Space::hermite(14), gaussian(0.0, 0.0), bath, times(1500.0, 0.2, 16));
    let charge = 1.0 / (1.0 + 0.4f64.exp());
    for equation in EQUATIONS {
        let sums = with_rough_noise(&problem, normalized(equation))
            .run(0..384, &[], &Unattended)
            .unwrap()
            .sums;
        let late = |observable| {
            (6..16).map(|output| sums.weighted(output, observable).mean).sum::<f64>() / 10.0
        };
        assert_close(late(P1), charge, 0.015, equation);
        assert_close(late(ENERGY), 0.5 / 0.5f64.tanh() + 0.4 * charge, 0.05, equation);
    }
}

#[test]
fn at_short_times_they_agree_with_the_linear_ones_with_channels_an_absorber_and_flux() {
    let mut problem = model_h(band("flat"), Space::grid(-6.0, 6.0, 32), 0.05);
    problem.model = model(0.5, 0.1, ["x^2/2", "x^2/2 + 0.5*x + 0.3", "1 + 0.2*x + 0.1*E*x"]);
    problem.model.absorber = Some(Field::of_x("0.2*max(0, -x)^2").unwrap());
    problem.times = times(6.0, 0.05, 4);
    observe(&mut problem, Quantity::Absorbed(Level::Neutral));
    let flux = observe(&mut problem, Quantity::Flux);
    for equation in EQUATIONS {
        let [ours, linear] =
            [normalized(equation), Sse::new(equation)].map(|sse| sums(&problem, sse, 3000));
        let [absorbed0, absorbed1] = [flux - 1, flux - 2].map(|k| ours.weighted(3, k).mean);
        assert!(absorbed0 > 0.2 && absorbed1 > 0.08, "both levels must reach the absorber");
        for (output, observable) in
            (1..4).flat_map(|output| (0..=flux).map(move |observable| (output, observable)))
        {
            let [a, b] = [&ours, &linear].map(|sums| sums.weighted(output, observable));
            assert_close(
                a.mean,
                b.mean,
                3.0 * a.stderr.hypot(b.stderr) + 0.01 * b.mean.abs(),
                (equation, output, observable),
            );
        }
    }
}

#[test]
fn their_errors_cover_the_mean_at_the_nominal_rate() {
    let problem = resonant_level(0.3, 0.15, Band::flat(-3.0, 3.0, 0.5), times(200.0, 0.2, 2));
    let ensemble = ensemble(&problem, normalized(NonMarkovian), 1);
    let of_group = |group: u64| {
        ensemble.run(48 * group..48 * (group + 1), &[], &Unattended).unwrap().sums.weighted(1, P1)
    };
    let estimates: Vec<_> = (0..400).map(of_group).collect();
    let mean = estimates.iter().map(|estimate| estimate.mean).sum::<f64>() / 400.0;
    let covered = |errors: f64| {
        estimates.iter().filter(|own| (own.mean - mean).abs() < errors * own.stderr).count() as f64
            / 400.0
    };
    assert_close(covered(1.0), 0.678, 0.07, "one standard error");
    assert_close(covered(2.0), 0.949, 0.035, "two");
}

#[test]
fn the_grid_and_single_precision_give_the_same_trajectory() {
    let mut problem = model_h(band("flat"), Space::grid(-8.0, 8.0, 64), 0.005);
    problem.times = Times::new(vec![0.33, 1.0, 3.0], 0.005).unwrap();
    let mut single = normalized(NonMarkovian);
    single.single_precision = true;
    let [between_eigenstates, rounded] =
        [normalized(NonMarkovian), single].map(|sse| sums(&problem, sse, 1));
    // An absorber, even one that is zero, keeps the solver on the grid.
    problem.model.absorber = Some(Field::constant(0.0));
    for other in [sums(&problem, normalized(NonMarkovian), 1), rounded] {
        for observable in [P0, X, ENERGY] {
            assert_close(
                other.weighted(2, observable).mean,
                between_eigenstates.weighted(2, observable).mean,
                1e-4,
                observable,
            );
        }
    }
}

/// With so many states, only 1,000 steps of Λ(t) are stored.
#[test]
fn a_history_that_is_too_long_to_store_is_carried_on() {
    let at = |step: f64| {
        let mut problem = model_h(band("six_orbitals"), Space::hermite(32), step);
        let (flux, mut sse) = (observe(&mut problem, Quantity::Flux), normalized(FiniteHistory));
        sse.tolerances.truncation = 0.0;
        let sums = sums(&problem, sse, 1);
        [P0, flux].map(|observable| sums.weighted(10, observable).mean)
    };
    let (stored, carried) = (at(0.0125), at(0.004));
    (0..2).for_each(|k| assert_close(carried[k], stored[k], 3e-4, k));
}

#[test]
fn a_run_of_many_steps_keeps_a_small_occupation_small() {
    let problem = resonant_level(2.5, 0.03, Band::lorentzian(30.0, 0.0, 0.5), times(3e4, 0.1, 151));
    let sums = sums(&problem, normalized(NonMarkovian), 32);
    let late = (10..151).map(|output| sums.weighted(output, P1).mean).sum::<f64>() / 141.0;
    let mut short = problem.clone();
    short.times = times(2e3, 0.2, 2);
    assert_close(late / master(&short, Heom(2)).values[1][P1], 1.0, 0.1, late);
}
