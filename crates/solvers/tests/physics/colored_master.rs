//! The second-order master equations of a band.

use std::f64::consts::PI;

use crate::fixtures::*;
use crate::oracle::{Matrix, Oracle, STATES};

#[test]
fn they_match_the_reference_on_both_spaces() {
    for space in both_spaces() {
        for bath in ["lorentzian", "flat", "six_orbitals"] {
            for (name, equation) in [("nmqme", Nmqme), ("fh_qme", FhQme), ("redfield", Redfield)] {
                if (bath, equation) != ("six_orbitals", Redfield) {
                    let solution = master(&model_h(band(bath), space.clone(), 0.05), equation);
                    assert_matches_reference(
                        &solution,
                        "holstein_master",
                        &format!("{bath},{name}"),
                        2e-4,
                    );
                }
            }
        }
    }
}

#[test]
fn they_are_of_fourth_order_in_the_step() {
    for equation in [Nmqme, FhQme] {
        let at =
            |step: f64| master(&model_h(band("six_orbitals"), Space::hermite(14), step), equation);
        let exact = at(0.0125);
        assert_close(
            (distance(&at(0.1), &exact) / distance(&at(0.05), &exact)).log2(),
            4.0,
            0.3,
            equation,
        );
    }
}

#[test]
fn a_level_reaches_the_fermi_occupation_wherever_the_fermi_level_is() {
    for (mu, expected) in [(0.0, 0.1192), (1.0, 0.5), (1.5, 0.7311)] {
        for equation in [Nmqme, FhQme, Redfield, SecularRedfield, Heom(2)] {
            let mut band = Band::lorentzian(5.0, 0.0, 0.5);
            band.mu = mu;
            let solution =
                master(&resonant_level(1.0, 0.015, band, times(6000.0, 0.4, 2)), equation);
            assert_close(solution.values[1][P1], expected, 7e-4, (mu, equation));
        }
    }
}

#[test]
fn secular_redfield_thermalises_the_vibration_and_stays_positive() {
    let mut problem = model_h(band("lorentzian"), Space::hermite(22), 0.25);
    problem.times = times(600.0, 0.25, 61);
    let solution = master(&problem, SecularRedfield);
    // Level 1 is the same oscillator, 0.175 higher. Its thermal energy is (ε/2) coth(ε/2kT).
    let charged = 1.0 / (1.0 + 0.35f64.exp());
    assert_close(solution.values[60][P1], charged, 1e-4, "population");
    assert_close(
        solution.values[60][ENERGY],
        0.25 / 0.5f64.tanh() + 0.175 * charged,
        1e-4,
        "energy",
    );
    assert_eq!(codes(&solution.diagnostics), [""; 0]);

    // At weak coupling it follows the full equation, coherent motion included.
    (problem.model.lambda, problem.times) = (0.02, times(200.0, 0.1, 41));
    assert_close(
        distance(&master(&problem, SecularRedfield), &master(&problem, Redfield)),
        0.0,
        0.01,
        "weak coupling",
    );
}

#[test]
fn a_wide_hot_band_tends_to_the_white_bath() {
    let mut problem = model_h(band("flat"), Space::hermite(20), 0.05);
    (problem.bath, problem.times) =
        (Bath::White(White::new(PI * 0.5, PI * 0.5)), times(4.0, 0.02, 5));
    let lindblad = master(&problem, Lindblad);
    for equation in [Nmqme, FhQme, Redfield] {
        let errors = [30.0, 300.0].map(|half_width| {
            problem.bath = Bath::Band(Band::flat(-half_width, half_width, f64::INFINITY));
            distance(&master(&problem, equation), &lindblad)
        });
        assert!(errors[1] < 3e-4 && errors[1] < errors[0] / 3.0, "{equation:?}: {errors:?}");
    }
    assert_agrees(&sums(&problem, Sse::new(NonMarkovian), 4000), &lindblad, 1e-3, "non_markovian");
}

#[test]
fn more_orbitals_tend_to_the_continuum() {
    let with = |orbitals| {
        let mut band = band("flat");
        band.orbitals = orbitals;
        master(&model_h(band, Space::hermite(16), 0.05), Nmqme)
    };
    let continuum = with(None);
    let errors = [30, 60, 120]
        .map(|count| distance(&with(Some(Orbitals::new(count, Rule::Midpoint))), &continuum));
    assert!(
        errors[1] < errors[0] / 3.0 && errors[2] < errors[1] / 2.0 && errors[2] < 1e-4,
        "{errors:?}"
    );
    assert_close(
        distance(&with(Some(Orbitals::new(50, Rule::Gauss))), &continuum),
        0.0,
        5e-5,
        "Gauss",
    );
}

#[test]
fn a_level_at_the_fermi_energy_half_fills_at_any_temperature() {
    for temperature in [0.0, 1e12] {
        let problem =
            resonant_level(0.0, 0.1, Band::flat(-5.0, 5.0, temperature), times(30.0, 0.05, 4));
        let noise = Noise::new(&problem, &NoiseSettings::new(1)).unwrap();
        let expected = 0.5 * (1.0 - (-2.0 * PI * 0.01 * 30.0).exp());
        for equation in [Nmqme, FhQme, Redfield] {
            match solve(&problem, &Master::new(equation), &Unattended) {
                Err(error) => assert!(
                    (equation, temperature) == (Redfield, 0.0)
                        && error.to_string().contains("Fermi level")
                ),
                Ok(solution) => {
                    assert_ne!((equation, temperature), (Redfield, 0.0));
                    assert_close(solution.values[3][P1], expected, 3e-3, (equation, temperature));
                }
            }
        }
        for equation in [NonMarkovian, FiniteHistory, InfiniteHistory] {
            match Ensemble::new(&problem, &Sse::new(equation), &noise, &Unattended) {
                Err(error) => assert!(
                    (equation, temperature) == (InfiniteHistory, 0.0)
                        && error.to_string().contains("Fermi level")
                ),
                Ok(ensemble) => {
                    assert_ne!((equation, temperature), (InfiniteHistory, 0.0));
                    let estimate =
                        ensemble.run(0..4000, &[], &Unattended).unwrap().sums.weighted(1, P1);
                    assert_close(
                        estimate.mean,
                        0.5 * (1.0 - (-0.2 * PI).exp()),
                        4.0 * estimate.stderr + 3e-3,
                        (equation, temperature),
                    );
                }
            }
        }
    }
}

#[test]
fn a_transition_on_a_band_edge_is_refused_only_where_it_matters() {
    let on_edge = |gap| {
        solve(
            &resonant_level(gap, 0.1, Band::flat(-2.0, 2.0, 1.0), times(1.0, 0.1, 2)),
            &Master::new(Redfield),
            &Unattended,
        )
    };
    assert!(on_edge(2.0).unwrap_err().to_string().contains("band edge"));
    // Here only transitions that change the vibration meet the edge, and a constant V drives none.
    assert!(on_edge(1.0).is_ok());
}

#[test]
fn without_coupling_energy_is_conserved_for_a_long_time() {
    let model = model(0.5, 0.0, ["x^2/2 + 0.1*x^4", "x^2/2", "1"]);
    for space in both_spaces() {
        let problem = Problem::new(
            model.clone(),
            space,
            gaussian(1.0, 0.3),
            Bath::Band(band("lorentzian")),
            times(1000.0, 0.25, 3),
        );
        let masters = [Nmqme, FhQme, Redfield]
            .map(|equation| master(&problem, equation))
            .map(|s| [0, 2].map(|n| s.values[n][ENERGY]));
        let ensembles = [NonMarkovian, FiniteHistory, InfiniteHistory]
            .map(|equation| sums(&problem, Sse::new(equation), 1));
        for [first, last] in masters
            .into_iter()
            .chain(ensembles.map(|sums| [0, 2].map(|n| sums.weighted(n, ENERGY).mean)))
        {
            assert_close(first, 0.795 + 0.1 * (1.0 + 1.5 + 0.1875), 1e-4, "the Gaussian's energy");
            assert_close(last, first, 1e-10, "the energy at the end");
        }
    }
}

#[test]
fn a_coupling_that_does_not_factorise_matches_the_direct_sum_over_orbitals() {
    let mut band = Band::flat(-2.0, 2.0, 0.7);
    (band.orbitals, band.mu) = (Some(Orbitals::new(4, Rule::Midpoint)), 0.3);
    let model = model(0.5, 0.2, ["x^2/2", "x^2/2 + 0.5*x + 0.3", "cos(E/2) + 0.6*E*x"]);
    let mut problem = Problem::new(
        model,
        Space::hermite(STATES),
        gaussian(0.0, 0.0),
        Bath::Band(band),
        times(1.5, 0.02, 2),
    );
    let orbital = |energy: f64| {
        (
            energy,
            1.0 / (1.0 + ((energy - 0.3) / 0.7).exp()),
            Matrix::linear(0.5, (energy / 2.0).cos(), 0.6 * energy),
        )
    };
    let oracle =
        Oracle { epsilon: 0.5, lambda: 0.2, slope: 0.5, gap: 0.3, step: 0.005, steps: 300 };
    let rho = oracle.nmqme(&[-1.5, -0.5, 0.5, 1.5].map(orbital));
    let solution = master(&problem, Nmqme);
    assert!(solution.diagnostics.details().contains(&("channels".into(), 2.0)));
    assert_close(solution.values[1][P0], rho[0].trace(), 1e-5, "P0");
    assert_close(
        solution.values[1][X],
        rho.iter().map(|rho| rho.times(Matrix::linear(0.5, 0.0, 1.0)).trace()).sum(),
        1e-5,
        "X",
    );
    assert_close(
        distance(&master(&problem, Heom(4)), &master(&problem, Exact)),
        0.0,
        1e-5,
        "hierarchy",
    );

    // The other equations agree with it to order λ², here on the continuum too.
    problem.model.lambda = 0.02;
    for bath in [problem.bath.clone(), Bath::Band(Band::flat(-2.0, 2.0, 0.7))] {
        problem.bath = bath;
        let nmqme = master(&problem, Nmqme);
        assert!(nmqme.values[1][P1] > 2e-3);
        assert_close(distance(&master(&problem, FhQme), &nmqme), 0.0, 2e-5, "fh_qme");
        for equation in [NonMarkovian, FiniteHistory] {
            let sums = sums(&problem, Sse::new(equation), 20_000);
            assert_agrees(&sums, &nmqme, 2e-5, equation);
            assert_close(
                sums.unnormalised(1, None).mean,
                1.0,
                4.0 * sums.unnormalised(1, None).stderr + 2e-5,
                equation,
            );
        }
    }
}

#[test]
fn the_flux_is_the_slope_of_the_neutral_population() {
    for (bath, equation) in [
        ("flat", Nmqme),
        ("flat", FhQme),
        ("flat", Redfield),
        ("flat", Heom(2)),
        ("six_orbitals", Exact),
    ] {
        let mut problem = model_h(band(bath), Space::hermite(12), 0.05);
        problem.times = Times::new(vec![1.999, 2.0, 2.001], 0.05).unwrap();
        let flux = observe(&mut problem, Quantity::Flux);
        let values = master(&problem, equation).values;
        assert_close(values[1][flux], (values[2][P0] - values[0][P0]) / 0.002, 1e-6, equation);
    }
}
