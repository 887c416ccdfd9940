//! Classical nuclei at strong coupling.

use std::f64::consts::{PI, TAU};

use holstein_solvers::ClassicalEquation::*;

use crate::fixtures::*;

/// Model F.
fn model_f(orbitals: Option<Orbitals>, times: Times) -> Problem {
    let mut band = Band::flat(-4.0, 4.0, 0.1);
    band.orbitals = orbitals;
    let model = model(0.2, 0.25, ["x^2/2", "x^2/2 + 0.8*x + 0.1", "1 + 0.2*x"]);
    Problem::new(model, Space::Line, Initial::new(State::point(1.2, 0.0)), Bath::Band(band), times)
}

fn midpoints(count: usize) -> Option<Orbitals> {
    Some(Orbitals::new(count, Rule::Midpoint))
}

fn run(problem: &Problem, classical: Classical, count: u64) -> Chunk {
    let every_output: Vec<usize> = (0..problem.times.outputs().len()).collect();
    Ensemble::of_classical_nuclei(problem, &classical)
        .unwrap()
        .run(0..count, &every_output, &Unattended)
        .unwrap()
}

fn means(problem: &Problem, equation: ClassicalEquation, count: u64) -> Sums {
    Ensemble::of_classical_nuclei(problem, &Classical::new(equation, 1))
        .unwrap()
        .run(0..count, &[], &Unattended)
        .unwrap()
        .sums
}

const COLUMNS: [(usize, &str); 3] = [(P1, "P1"), (X, "X"), (KINETIC, "kinetic")];

#[test]
fn friction_and_broadened_hops_match_the_reference_and_reach_its_equilibrium() {
    let equilibrium = &reference("strong", "equilibrium")[0];
    for equation in [Friction, Broadened] {
        let sums = means(&model_f(None, times(8.0, 0.04, 5)), equation, 20_000);
        let late = means(&model_f(None, times(100.0, 0.05, 2)), equation, 3000);
        for (index, column) in COLUMNS {
            for (output, row) in (1..).zip(reference("strong", equation.summary().word)) {
                let (ours, theirs) =
                    (sums.weighted(output, index), row[&format!("{column}_stderr")]);
                assert_close(
                    ours.mean,
                    row[column],
                    1e-3 + 3.5 * ours.stderr.hypot(theirs),
                    (equation, column, output),
                );
            }
            let ours = late.weighted(1, index);
            assert_close(ours.mean, equilibrium[column], 3.5 * ours.stderr, (equation, column));
        }
    }
}

#[test]
fn ehrenfest_matches_the_reference() {
    let sums = means(&model_f(midpoints(60), times(8.0, 0.001, 5)), Ehrenfest, 1);
    for (output, row) in (1..).zip(reference("strong", "ehrenfest")) {
        COLUMNS.into_iter().for_each(|(index, column)| {
            assert_close(sums.weighted(output, index).mean, row[column], 2e-5, (column, output))
        });
    }
}

/// Of a level at `h = x`.
fn surfaces_of(band: Band, lambda: f64, coupling: &str, reach: f64) -> Vec<surfaces::Point> {
    let mut problem = model_f(None, Times::steady());
    (problem.model, problem.bath) = (model(0.2, lambda, ["0", "x", coupling]), Bath::Band(band));
    problem.space = Space::grid(-reach, reach, 37);
    surfaces::along_the_axes(&problem, &[0.0]).unwrap()
}

/// Of `-f'(E) function(E)`, by brute force.
fn thermal_mean(temperature: f64, function: impl Fn(f64) -> f64) -> f64 {
    let places = (-60_000..60_000).map(|k| f64::from(k) / 2000.0);
    places.map(|y| function(y * temperature) / (2.0 * (y / 2.0).cosh()).powi(2)).sum::<f64>()
        / 2000.0
}

#[test]
fn the_friction_has_its_wide_band_form_however_narrow_the_fermi_edge_or_the_level() {
    for (temperature, width) in
        [(1.0, 0.01), (1.0, 2.0), (1e-4 * 2e4, 1.0), (1e-3, 1.0), (0.0, 1.0)]
    {
        let reach = 3.0 * (temperature + width);
        for point in surfaces_of(
            Band::flat(-1e4, 1e4, temperature),
            (width / TAU).sqrt(),
            "1 + 0.03*x",
            reach,
        ) {
            let (h, shape) = (point.position, 1.0 + 0.03 * point.position);
            let half = width * shape * shape / 2.0;
            let slope_of_phase = |energy: f64| {
                half * (1.0 + (energy - h) * 0.06 / shape) / ((energy - h).powi(2) + half * half)
            };
            let exact =
                0.2 / PI * thermal_mean(temperature, |energy| slope_of_phase(energy).powi(2));
            assert_close(point.friction / exact, 1.0, 1e-3, (temperature, width, h));
            let charge =
                thermal_mean(temperature, |energy| 0.5 - ((h - energy) / half).atan() / PI);
            assert_close(point.charge, charge, 2e-4, (temperature, width, h));
        }
    }
}

#[test]
fn the_free_energy_and_the_charge_count_the_states_that_split_off_a_narrow_band() {
    let mut band =
        Band::new(Density::Custom(Field::parse("1 + 0.5*E", &["E"]).unwrap()), -1.0, 1.5, 0.2);
    band.mu = 0.3;
    let orbitals = holstein_numerics::gauss_legendre(80);
    let grand_potential = |energy: f64| -0.2 * ((0.3 - energy) / 0.2).exp().ln_1p();
    for point in surfaces_of(band, 0.6, "1", 3.0) {
        let energy = |k: usize| 0.25 + 1.25 * orbitals[k].0;
        let matrix = holstein_numerics::Matrix::from_fn(81, 81, |row, column| {
            match (row.min(column), row.max(column)) {
                (0, 0) => point.position,
                (0, k) => 0.6 * (1.25 * orbitals[k - 1].1 * (1.0 + 0.5 * energy(k - 1))).sqrt(),
                (j, k) => energy(k - 1) * f64::from(j == k),
            }
        });
        let (energies, states) = holstein_numerics::symmetric_eigen(&matrix).unwrap();
        let free_energy = energies.iter().map(|&e| grand_potential(e)).sum::<f64>()
            - (0..80).map(|k| grand_potential(energy(k))).sum::<f64>();
        let charge = energies
            .iter()
            .enumerate()
            .map(|(m, e)| states[(0, m)].powi(2) / (1.0 + ((e - 0.3) / 0.2).exp()));
        assert_close(point.free_energy, free_energy, 1e-6, point.position);
        assert_close(point.charge, charge.sum(), 1e-6, point.position);
    }
}

#[test]
fn broadened_hops_tend_to_those_of_the_golden_rule() {
    let differences = [0.04, 0.02].map(|lambda| {
        let mut problem = model_f(None, times(6.0, 0.05, 2));
        problem.model.lambda = lambda;
        let [broadened, sharp] = [Broadened, Cme].map(|equation| means(&problem, equation, 4000));
        (broadened.weighted(1, P).mean - sharp.weighted(1, P).mean).abs()
    });
    assert!(
        differences[1] < 3e-3 && (3.0..5.0).contains(&(differences[0] / differences[1])),
        "{differences:?}"
    );
}

fn on_a_plane(mut problem: Problem) -> Problem {
    let field = |text| Field::parse(text, &["r", "z"]).unwrap();
    problem.model.potentials = [field("r^2/2 + z^2"), field("r^2/2 + z^2 + 0.6*r - 0.5*z + 0.1")];
    problem.model.coupling = Field::from_level_width(field("6*exp(0.5*z + 0.2*r)"), field("1"));
    problem.model.masses = vec![1.0, 3.0];
    problem.space = Space::Grid(vec![Axis::new("r", -3.0, 3.0, 8), Axis::new("z", -3.0, 3.0, 8)]);
    let initial =
        Initial::new(State::Product(vec![State::point(1.0, 0.0), State::point(-0.3, 1.5)]));
    Problem::new(problem.model, problem.space, initial, problem.bath, problem.times)
}

#[test]
fn a_friction_tensor_brings_each_axis_to_the_metals_temperature() {
    let mut problem = on_a_plane(model_f(None, times(200.0, 0.1, 2)));
    problem.model.lambda = 0.2;
    let samples = run(&problem, Classical::new(Friction, 1), 2000).samples;
    for (column, mass) in [(4, 1.0), (5, 3.0)] {
        let last = samples.iter().filter(|sample| sample.output == 1);
        assert_close(
            last.map(|sample| sample.values[column].powi(2) / mass).sum::<f64>() / 2000.0,
            0.1,
            0.011,
            mass,
        );
    }
}

#[test]
fn a_finite_metal_keeps_the_energy_to_second_order_in_the_step() {
    for (equation, decoherence) in [(Ehrenfest, false), (Iesh, false), (Iesh, true)] {
        let mut classical = Classical::new(equation, 1);
        classical.decoherence = decoherence;
        let [coarse, fine] = [0.04, 0.01].map(|step| {
            let mut problem =
                on_a_plane(model_f(Some(Orbitals::new(24, Rule::SplitGauss)), times(8.0, step, 9)));
            let total = observe(&mut problem, Quantity::TotalEnergy);
            let chunk = run(&problem, classical, 40);
            let energy = problem
                .observables
                .iter()
                .position(|observable| observable.name == "energy")
                .unwrap();
            assert!(
                chunk.sums.weighted(0, energy).mean - chunk.sums.weighted(8, energy).mean > 0.2,
                "the metal takes much of it"
            );
            let drifts = chunk.samples.chunks(9).flat_map(|own| {
                own.iter().map(|sample| (sample.values[total] - own[0].values[total]).abs())
            });
            drifts.sum::<f64>() / 360.0
        });
        assert!(
            fine < 1e-4 && (11.0..22.0).contains(&(coarse / fine)),
            "{equation:?} {coarse} {fine}"
        );
    }
}

#[test]
fn with_frozen_nuclei_a_finite_metal_is_exact() {
    let mut band = Band::flat(-2.0, 3.0, 0.3);
    (band.mu, band.orbitals) = (0.2, Some(Orbitals::new(14, Rule::SplitGauss)));
    let mut problem = resonant_level(0.4, 0.4, band, times(6.0, 0.5, 7));
    problem.initial.level = Level::Charged;
    let (exact, mut hopping) = (master(&problem, Exact).values, Classical::new(Iesh, 1));
    hopping.electrons = Some(Electrons::Level);
    let (mean_field, hopping) = (means(&problem, Ehrenfest, 1), run(&problem, hopping, 4000).sums);
    for (output, exact) in exact.iter().enumerate() {
        assert_close(mean_field.weighted(output, P1).mean, exact[P1], 1e-9, output);
        assert_close(
            hopping.weighted(output, P1).mean,
            exact[P1],
            4.0 * hopping.weighted(output, P1).stderr,
            output,
        );
    }
}

#[test]
fn a_level_that_crosses_one_orbital_hops_as_landau_and_zener_say_even_within_one_step() {
    for (lambda, step) in [(0.25, 0.02), (0.02, 0.7)] {
        let mut band = Band::flat(-0.5, 0.5, 0.0);
        (band.mu, band.orbitals) = (0.4, midpoints(1));
        let mut problem = model_f(None, times(40.0, step, 2));
        (problem.model, problem.bath) = (model(1.0, lambda, ["0", "-x", "1"]), Bath::Band(band));
        (problem.model.masses, problem.initial.state) = (vec![1e5], State::point(-20.0, 1e5));
        let mut classical = Classical::new(Iesh, 1);
        classical.electrons = Some(Electrons::Level);
        let ours = run(&problem, classical, 1500).sums.weighted(1, P1);
        assert_close(
            ours.mean,
            1.0 - (-TAU * lambda * lambda).exp(),
            0.006 + 3.0 * ours.stderr,
            lambda,
        );
    }
}

#[test]
fn a_trajectory_stops_when_it_crosses_the_line_outwards() {
    let mut problem = model_f(None, times(8.0, 0.001, 5));
    (problem.model.lambda, problem.initial.state) = (0.0, State::point(0.6, -0.8));
    let sums = means(&problem.with_stop(Field::of_x("x - 0.5").unwrap()), Cme, 1);
    assert_eq!(
        [0, 1, 2, 3, 4].map(|output| sums.weighted(output, 7).mean),
        [0.0, 0.0, 0.0, 1.0, 1.0]
    );
    assert_close(sums.weighted(4, X).mean, 0.5, 1e-3, "where");
    assert_close(sums.weighted(4, P).mean, 0.75f64.sqrt(), 1e-3, "how fast");
}
