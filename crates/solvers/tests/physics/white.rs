//! The white bath: the Lindblad equation and every way of unraveling it.

use crate::fixtures::*;

const EPSILON: f64 = 1.0 / 32.0;

#[test]
fn lindblad_matches_the_reference() {
    for (number, epsilon) in
        [(1, EPSILON), (2, EPSILON), (3, EPSILON), (1, EPSILON / 2.0), (3, EPSILON / 2.0)]
    {
        let solution = master(&example(number, epsilon, 0.02), Lindblad);
        assert_matches_reference(&solution, "white_lindblad", &format!("{number},{epsilon}"), 2e-4);
    }
    let mut in_basis = example(1, EPSILON, 0.05);
    in_basis.space = Space::hermite(96);
    assert_matches_reference(&master(&in_basis, Lindblad), "white_lindblad", "1,0.03125", 2e-4);
}

#[test]
fn unravelings_agree_with_lindblad_on_the_examples() {
    for (number, unravelings) in [(1, &UNRAVELINGS[..]), (2, &UNRAVELINGS[1..])] {
        let problem = example(number, EPSILON, 0.02);
        let lindblad = master(&problem, Lindblad);
        for &unraveling in unravelings {
            assert_agrees(
                &sums(&problem, unraveled(unraveling, Scheme::Strang), 2000),
                &lindblad,
                1e-3,
                (number, unraveling),
            );
        }
    }
}

/// At a step this long, any inexact sampling of the norm-preserving laws would show.
#[test]
fn the_unravelings_have_one_mean_at_any_step() {
    // 34 has the factor 17, so it takes the untuned transform.
    for points in [32, 34] {
        let problem = small_white(Space::grid(-6.0, 6.0, points), 1.0);
        let [linear, others @ ..] = UNRAVELINGS
            .map(|unraveling| sums(&problem, unraveled(unraveling, Scheme::Strang), 100_000));
        let mut smooth = Sse::new(Markovian);
        smooth.smooth = true;
        let others = [others.to_vec(), vec![sums(&problem, smooth, 100_000)]].concat();
        for (other, observable) in
            others.iter().flat_map(|other| (P0..NORM).map(move |k| (other, k)))
        {
            let (ours, theirs) = (other.weighted(2, observable), linear.weighted(2, observable));
            assert_close(
                ours.mean,
                theirs.mean,
                4.0 * ours.stderr.hypot(theirs.stderr),
                (points, observable),
            );
        }
    }
}

#[test]
fn every_scheme_agrees_with_lindblad_on_both_spaces() {
    let lindblad = master(&small_white(Space::grid(-8.0, 8.0, 96), 0.005), Lindblad);
    assert_close(
        distance(&master(&small_white(Space::hermite(40), 0.05), Lindblad), &lindblad),
        0.0,
        2e-5,
        "Hermite",
    );
    for space in [Space::hermite(28), Space::grid(-6.0, 6.0, 48)] {
        for (unraveling, (scheme, step)) in UNRAVELINGS
            .into_iter()
            .flat_map(|u| [(u, (Scheme::Strang, 0.05)), (u, (Scheme::Euler, 0.005))])
        {
            let sums = sums(&small_white(space.clone(), step), unraveled(unraveling, scheme), 5000);
            assert_agrees(&sums, &lindblad, 3e-3, (&space, unraveling, scheme));
        }
    }
}

#[test]
fn conventions_give_the_reference_shapes() {
    for (name, convention) in [
        ("physical", Convention::Physical),
        ("paper", Convention::Paper),
        ("printed", Convention::Printed),
    ] {
        for number in 1..=3 {
            let mut problem = example(number, EPSILON, if number == 2 { 0.01 } else { 0.025 });
            let Bath::White(white) = &mut problem.bath else { unreachable!() };
            white.convention = convention;
            let chunk = ensemble(&problem, unraveled(Unraveling::Linear, Scheme::Strang), 1)
                .run(0..2000, &[10], &Unattended)
                .unwrap();
            for (observable, row) in [P0, X]
                .into_iter()
                .zip(reference("white_sse_shapes", &format!("{name},{number},0.03125")))
            {
                let shape = Distribution::new(
                    chunk.samples.iter().map(|sample| (sample.values[observable], 0.0)),
                )
                .shape();
                let stderr = (shape.std.powi(2) / 2000.0 + row["std"].powi(2) / 4000.0).sqrt();
                assert_close(
                    shape.mean,
                    row["mean"],
                    4.0 * stderr + 2e-3,
                    (name, number, observable),
                );
                assert_close(shape.std / row["std"], 1.0, 0.15, (name, number, observable));
                if (name, number, observable) == ("paper", 2, X) {
                    assert!(shape.skewness > 1.5, "{shape:?}");
                }
            }
        }
    }
}

/// The change on halving the step, on common noise, falls as the step to the scheme's order.
#[test]
fn schemes_have_their_weak_orders() {
    for (scheme, order, step) in [(Scheme::Strang, 2.0, 0.5), (Scheme::Euler, 1.0, 0.1)] {
        let change = |step: f64| {
            let mut problem = small_white(Space::grid(-6.0, 6.0, 32), step);
            let coarse = sums(&problem, unraveled(Unraveling::Linear, scheme), 100_000);
            problem.times = problem.times.halved();
            let fine = sums(&problem, unraveled(Unraveling::Linear, scheme), 100_000);
            (P0..=P)
                .map(|k| (coarse.weighted(2, k).mean - fine.weighted(2, k).mean).powi(2))
                .sum::<f64>()
                .sqrt()
        };
        assert_close((change(step) / change(step / 2.0)).log2(), order, 0.25, scheme);
    }
    let exact = master(&small_white(Space::hermite(40), 0.01), Lindblad);
    let error = |step: f64| {
        distance(&master(&small_white(Space::grid(-8.0, 8.0, 96), step), Lindblad), &exact)
    };
    assert_close((error(0.1) / error(0.05)).log2(), 2.0, 0.02, "lindblad");
}

fn constant_coupling(space: Space, white: White) -> Problem {
    let model = model(0.5, 0.25, ["x^2/2", "x^2/2 + 0.2*x", "1.5"]);
    Problem::new(model, space, gaussian(0.5, 0.0), Bath::White(white), times(2.0, 0.05, 5))
}

/// P0 when level 0 empties at the rate 0.675 and level 1 at 0.225.
fn decay(time: f64) -> f64 {
    0.25 + 0.75 * (-0.9 * time).exp()
}

#[test]
fn a_constant_coupling_decays_in_closed_form() {
    for space in [Space::hermite(12), Space::grid(-5.0, 5.0, 32)] {
        let mut white = White::new(0.4, 1.2);
        let problem = constant_coupling(space.clone(), white);
        let physical = master(&problem, Lindblad);
        let ensembles = UNRAVELINGS
            .map(|unraveling| sums(&problem, unraveled(unraveling, Scheme::Strang), 10_000));
        white.convention = Convention::Paper;
        let doubled = master(&constant_coupling(space, white), Lindblad);
        for (output, &time) in problem.times.outputs().iter().enumerate() {
            assert_close(physical.values[output][P0], decay(time), 2e-5, time);
            assert_close(doubled.values[output][P0], decay(2.0 * time), 1e-4, time);
            for estimate in ensembles.iter().map(|sums| sums.weighted(output, P0)) {
                assert_close(estimate.mean, decay(time), 4.0 * estimate.stderr + 2e-5, time);
            }
            let norm = ensembles[0].unnormalised(output, Some(NORM));
            assert_close(norm.mean, 1.0, 4.0 * norm.stderr + 1e-12, time);
        }
    }
}

#[test]
fn an_uncoupled_coherent_state_follows_the_classical_orbit() {
    // With mass 4 the frequency is ½, and the coherent state's width is sqrt(ε/(2 m ω)).
    for space in [Space::hermite_at(40, 0.5, 0.2), Space::grid(-3.0, 3.0, 120)] {
        let mut model = model(0.125, 0.0, ["x^2/2", "0", "1"]);
        model.masses = vec![4.0];
        let initial = Initial::new(State::gaussian_of_width(-1.0, 0.6, (0.125f64 / 4.0).sqrt()));
        let problem = Problem::new(model, space, initial, white(), times(10.0, 0.005, 11));
        let (sums, lindblad) = (sums(&problem, Sse::new(Markovian), 2), master(&problem, Lindblad));
        for (output, time) in problem.times.outputs().iter().enumerate() {
            let (sin, cos) = (time / 2.0).sin_cos();
            let momentum = 2.0 * sin + 0.6 * cos;
            let expected = [
                (P0, 1.0),
                (X, 0.3 * sin - cos),
                (P, momentum),
                (KINETIC, momentum * momentum / 8.0 + 1.0 / 64.0),
                (ENERGY, 0.545 + 1.0 / 32.0),
            ];
            for (observable, value) in expected {
                assert_close(
                    sums.weighted(output, observable).mean,
                    value,
                    1e-5,
                    (time, observable),
                );
                assert_close(lindblad.values[output][observable], value, 1e-5, (time, observable));
            }
        }
    }
}

#[test]
fn standard_errors_cover_the_truth_at_their_nominal_rate() {
    let mut problem = constant_coupling(Space::hermite(4), White::new(0.4, 1.2));
    problem.times = times(1.0, 0.1, 2);
    for unraveling in UNRAVELINGS {
        let errors = (0..1000).map(|seed| {
            let sums = ensemble(&problem, unraveled(unraveling, Scheme::Strang), seed)
                .run(0..400, &[], &Unattended)
                .unwrap()
                .sums;
            (sums.weighted(1, P0).mean - decay(1.0)).abs() / sums.weighted(1, P0).stderr
        });
        let errors: Vec<f64> = errors.collect();
        let within = |z: f64| errors.iter().filter(|&&error| error < z).count() as f64 / 1000.0;
        assert_close(within(1.0), 0.683, 0.05, unraveling);
        assert_close(within(1.96), 0.95, 0.025, unraveling);
    }
}

#[test]
fn a_trajectory_depends_only_on_the_seed_and_its_index() {
    for unraveling in UNRAVELINGS {
        let problem = small_white(Space::grid(-6.0, 6.0, 32), 0.1);
        let run = |seed, range| {
            ensemble(&problem, unraveled(unraveling, Scheme::Strang), seed)
                .run(range, &[2], &Unattended)
                .unwrap()
                .samples
        };
        assert_eq!(run(1, 0..30)[11..14], run(1, 11..14));
        assert_ne!(run(1, 0..30), run(2, 0..30));
    }
}

#[test]
fn single_precision_changes_a_trajectory_far_less_than_sampling_does() {
    let (problem, mut sse) =
        (example(1, EPSILON, 0.01), unraveled(Unraveling::Linear, Scheme::Strang));
    let double = sums(&problem, sse, 32);
    sse.single_precision = true;
    let single = sums(&problem, sse, 32);
    for observable in P0..=NORM {
        assert_close(
            single.weighted(10, observable).mean,
            double.weighted(10, observable).mean,
            5e-5,
            observable,
        );
    }
}
