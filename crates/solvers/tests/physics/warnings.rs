//! Each warning appears on a case that deserves it, and not otherwise.

use std::f64::consts::PI;

use crate::fixtures::*;

fn assert_warns(problem: &Problem, code: &str) {
    let from_both =
        [sums(problem, Sse::new(Markovian), 32).diagnostics, master(problem, Lindblad).diagnostics];
    assert!(
        from_both.iter().all(|diagnostics| codes(diagnostics).contains(&code.into())),
        "{code}: {from_both:?}"
    );
}

fn example_one(space: Space) -> Problem {
    let mut problem = example(1, 1.0 / 32.0, 0.02);
    problem.space = space;
    problem
}

#[test]
fn the_examples_as_published_have_none() {
    for number in 1..=3 {
        let problem = example(number, 1.0 / 32.0, 0.02);
        assert_eq!(sums(&problem, Sse::new(Markovian), 64).diagnostics.warnings(), []);
        assert_eq!(master(&problem, Lindblad).diagnostics.warnings(), []);
    }
    assert_eq!(
        sums(&example(1, 1.0 / 32.0, 0.02), unraveled(Unraveling::Linear, Scheme::Euler), 16)
            .diagnostics
            .warnings(),
        []
    );
}

#[test]
fn too_few_points_or_states() {
    assert_warns(&example_one(Space::grid(-PI, PI, 64)), "resolution");
    assert_warns(&example_one(Space::hermite(28)), "resolution");
    let mut needle = small_white(Space::grid(-8.0, 8.0, 64), 0.05);
    needle.model.coupling = Field::of_x("exp(-((x - 0.11)/0.02)^2)").unwrap();
    assert_warns(&needle, "resolution");
    // This momentum is a whole period of the grid's, so on its points the state looks at rest.
    let mut aliased = small_white(Space::grid(-8.0, 8.0, 64), 0.05);
    aliased.initial = gaussian(0.0, 4.0 * PI);
    assert_warns(&aliased, "resolution");
}

#[test]
fn too_narrow_a_grid_even_between_outputs() {
    assert_warns(&example_one(Space::grid(-1.2, 1.2, 128)), "boundary");
    let mut passing = example_one(Space::grid(-2.0, 1.2, 128));
    passing.times = times(6.0, 0.02, 2);
    assert_warns(&passing, "boundary");
}

#[test]
fn too_long_a_step() {
    let by_euler =
        sums(&example(2, 1.0 / 32.0, 0.02), unraveled(Unraveling::Linear, Scheme::Euler), 32);
    assert!(codes(&by_euler.diagnostics).contains(&"step".into()));
    let coarse = small_white(Space::grid(-8.0, 8.0, 64), 0.5);
    assert_warns(&coarse, "step");
    assert_eq!(codes(&classical(&coarse, 32).diagnostics), ["step"]);
    let detuned = resonant_level(30.0, 0.1, Band::flat(-50.0, 50.0, 1.0), times(10.0, 0.1, 2));
    assert!(codes(&master(&detuned, Nmqme).diagnostics).contains(&"step".into()));
    assert_eq!(codes(&sums(&detuned, Sse::new(NonMarkovian), 8).diagnostics), ["step"]);
}

#[test]
fn strong_coupling_and_negative_densities() {
    let mut problem = model_h(band("lorentzian"), Space::hermite(20), 0.05);
    for equation in [Nmqme, FhQme, Heom(2)] {
        assert!(
            !codes(&master(&problem, equation).diagnostics).contains(&"strong-coupling".into())
        );
    }
    problem.model.lambda = 0.5;
    let warnings = codes(&master(&problem, Nmqme).diagnostics);
    assert!(
        warnings.contains(&"strong-coupling".into())
            && warnings.contains(&"negative-density".into()),
        "{warnings:?}"
    );
    assert!(
        codes(&sums(&problem, Sse::new(NonMarkovian), 8).diagnostics)
            .contains(&"strong-coupling".into())
    );
    assert!(!codes(&master(&problem, Heom(2)).diagnostics).contains(&"strong-coupling".into()));
}

#[test]
fn a_state_that_blows_up_is_an_error_that_names_the_time() {
    let problem = resonant_level(0.0, 30.0, Band::flat(-5.0, 5.0, 1.0), times(100.0, 1.0, 11));
    let error = solve(&problem, &Master::new(Nmqme), &Unattended).unwrap_err();
    assert!(
        matches!(error, Error::NotFinite { time, .. } if time < 10.0)
            && error.to_string().contains("time.step")
    );
}
