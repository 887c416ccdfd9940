//! Anharmonic potentials, mixed states, absorbers and more than one axis.

use crate::fixtures::*;

#[test]
fn morse_levels_have_their_closed_form() {
    let (depth, range, mass) = (0.13, 0.92, 1800.0);
    let mut model = model(1.0, 0.0, ["0.13*(1 - exp(-0.92*(x - 2)))^2", "0", "1"]);
    model.masses = vec![mass];
    for n in [0, 1, 5, 12] {
        let initial = Initial::new(State::Eigenstate(n));
        let mut problem = Problem::new(
            model.clone(),
            Space::grid(0.5, 8.0, 160),
            initial,
            white(),
            times(20.0, 0.5, 2),
        );
        let population =
            observe(&mut problem, Quantity::vibration(Level::Neutral, n, 0, vec![0.0]));
        let quanta = range * f64::sqrt(2.0 * depth / mass) * (n as f64 + 0.5);
        let (sums, lindblad) = (sums(&problem, Sse::new(Markovian), 1), master(&problem, Lindblad));
        assert_close(
            lindblad.values[0][ENERGY],
            quanta - quanta * quanta / (4.0 * depth),
            1e-10,
            n,
        );
        assert_close(lindblad.values[1][population], 1.0, 1e-6, n);
        assert_close(sums.weighted(1, population).mean, 1.0, 1e-6, n);
    }
}

#[test]
fn a_thermal_state_is_exact_in_a_master_equation_and_sampled_in_an_ensemble() {
    for space in [Space::hermite(40), Space::grid(-8.0, 8.0, 96)] {
        let mut problem = small_white(space, 0.02);
        (problem.initial.level, problem.initial.state, problem.density) =
            (Level::Charged, State::Thermal(0.6), true);
        let (lindblad, sums) =
            (master(&problem, Lindblad), sums(&problem, Sse::new(Markovian), 4000));
        assert_close(
            lindblad.values[0][ENERGY],
            0.25 / f64::tanh(0.25 / 0.6) - 0.18,
            1e-6,
            "energy",
        );
        assert_close(lindblad.values[0][X], -0.6, 1e-6, "position");
        assert_agrees(&sums, &lindblad, 1e-4, "thermal");
        let axis = &problem.positions().unwrap()[0];
        let mean: f64 = lindblad.densities[2]
            .iter()
            .enumerate()
            .map(|(bin, p)| p * axis.position(bin / 2) * axis.spacing())
            .sum();
        assert_close(mean, lindblad.values[2][X], 1e-9, "the density's mean");
        assert!(
            sums.density(2).iter().zip(&lindblad.densities[2]).all(|(a, b)| (a - b).abs() < 0.02)
        );
    }
}

/// Level 1 pushes the molecule into an absorber, and so does its own momentum.
fn desorption(bath: Bath, lambda: f64, step: f64) -> Problem {
    let mut model =
        model(0.25, lambda, ["-0.3*exp(-x^2)", "0.3 - 0.4*tanh(x/2)", "1/(1 + exp(2*x - 3))"]);
    model.absorber = Some(Field::of_x("0.4*max(0, abs(x - 1) - 3)^2").unwrap());
    Problem::new(model, Space::grid(-5.0, 7.0, 64), gaussian(0.0, 0.8), bath, times(8.0, step, 5))
}

const ABSORBED: [usize; 2] = [7, 8];

fn assert_nothing_is_lost(value: impl Fn(usize) -> f64) {
    assert_close(
        [P0, P1, ABSORBED[0], ABSORBED[1]].into_iter().map(&value).sum(),
        1.0,
        1e-10,
        "total",
    );
    assert_close(value(NORM), value(P0) + value(P1), 1e-10, "norm");
    assert!(
        value(ABSORBED[0]) > 0.05 && value(ABSORBED[1]) > 0.01,
        "{} {}",
        value(ABSORBED[0]),
        value(ABSORBED[1])
    );
}

#[test]
fn every_unraveling_absorbs_what_lindblad_does() {
    let problem = desorption(white(), 0.15, 0.05);
    let lindblad = master(&problem, Lindblad);
    assert_nothing_is_lost(|observable| lindblad.values[4][observable]);
    for unraveling in UNRAVELINGS {
        for (scheme, step, tolerance) in [(Scheme::Strang, 0.05, 1e-5), (Scheme::Euler, 0.01, 4e-3)]
        {
            let sums = sums(&desorption(white(), 0.15, step), unraveled(unraveling, scheme), 4000);
            assert_agrees(&sums, &lindblad, tolerance, (unraveling, scheme));
            assert_nothing_is_lost(|observable| sums.weighted(4, observable).mean);
        }
    }
    let hopping = classical(&problem, 4000);
    assert_nothing_is_lost(|observable| hopping.weighted(4, observable).mean);
    assert_close(hopping.weighted(4, NORM).mean, lindblad.values[4][NORM], 0.05, "classical");
}

#[test]
fn equations_with_memory_absorb_alike() {
    let problem = desorption(Bath::Band(Band::lorentzian(2.0, 0.0, 0.5)), 0.05, 0.05);
    for (sse, equation) in [(NonMarkovian, Nmqme), (FiniteHistory, FhQme)] {
        let (sums, solution) = (sums(&problem, Sse::new(sse), 2000), master(&problem, equation));
        assert_nothing_is_lost(|observable| solution.values[4][observable]);
        assert_nothing_is_lost(|observable| sums.weighted(4, observable).mean);
        assert_agrees(&sums, &solution, 2e-3, sse);
    }
}

/// Model H along `x`, between spectators of other masses.
fn with_spectators(flat: &Problem, axes: Vec<Axis>) -> Problem {
    let names: Vec<&str> = axes.iter().map(|axis| axis.name.as_str()).collect();
    let spectators: String =
        names.iter().filter(|&&name| name != "x").map(|name| format!(" + {name}^2")).collect();
    let potentials = ["x^2/2", "x^2/2 + 0.5*x + 0.3"]
        .map(|u| Field::parse(&format!("{u}{spectators}"), &names).unwrap());
    let mut model = Model::new(0.5, 0.15, potentials, Field::parse("1 + 0.2*x", &names).unwrap());
    model.masses = names.iter().map(|&name| if name == "x" { 1.0 } else { 2.0 }).collect();
    let factors = names
        .iter()
        .map(|&name| if name == "x" { State::gaussian(1.0, 0.0) } else { State::Eigenstate(1) });
    let initial = Initial::new(State::Product(factors.collect()));
    Problem::new(model, Space::Grid(axes), initial, flat.bath.clone(), flat.times.clone())
}

#[test]
fn a_separable_problem_gives_the_one_dimensional_result() {
    let (x, spectator) = (Axis::new("x", -6.0, 6.0, 40), |name| Axis::new(name, -2.7, 2.7, 18));
    for (bath, equation) in [(white(), Markovian), (Bath::Band(band("lorentzian")), NonMarkovian)] {
        let mut flat = model_h(band("flat"), Space::Grid(vec![x.clone()]), 0.01);
        (flat.bath, flat.times) = (bath, times(1.0, 0.01, 2));
        let mut sse = Sse::new(equation);
        sse.unraveling = Some(Unraveling::Linear);
        let expected = sums(&flat, sse, 2);
        for axes in
            [vec![spectator("r"), x.clone()], vec![spectator("r"), x.clone(), spectator("z")]]
        {
            let (count, mut problem) = (axes.len(), with_spectators(&flat, axes));
            let excited =
                observe(&mut problem, Quantity::vibration(Level::Neutral, 1, 0, vec![0.0; count]));
            let got = sums(&problem, sse, 2);
            for (ours, theirs, offset) in [
                (P0, P0, 0.0),
                (excited, P0, 0.0),
                (3, X, 0.0),
                (3 + count, P, 0.0),
                (3 + 2 * count, ENERGY, 0.75),
            ] {
                let expected = expected.weighted(1, theirs).mean + offset * (count - 1) as f64;
                assert_close(got.weighted(1, ours).mean, expected, 5e-5, (equation, count, ours));
            }
            let (hopping, on_line) =
                (classical(&problem, 4000).weighted(1, P0), classical(&flat, 4000).weighted(1, P0));
            assert_close(
                hopping.mean,
                on_line.mean,
                4.0 * hopping.stderr.hypot(on_line.stderr),
                "classical",
            );
        }
    }
    let mut flat = small_white(Space::grid(-6.0, 6.0, 24), 0.05);
    flat.model = model_h(band("flat"), Space::Line, 1.0).model;
    flat.initial = gaussian(1.0, 0.0);
    let plane = master(
        &with_spectators(&flat, vec![Axis::new("x", -6.0, 6.0, 24), spectator("z")]),
        Lindblad,
    );
    for (ours, theirs) in [(P0, P0), (2, X), (4, P)] {
        assert_close(
            plane.values[2][ours],
            master(&flat, Lindblad).values[2][theirs],
            1e-9,
            "lindblad",
        );
    }
}
