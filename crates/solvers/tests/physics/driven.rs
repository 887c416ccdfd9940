//! Drives, settling and steady starts, by the master equations.

use std::f64::consts::{PI, TAU};
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

use crate::fixtures::*;
use crate::junctions::model_j;

pub fn of_x_and_t(text: &str) -> Field {
    Field::parse(text, &["x", "t"]).unwrap().in_time()
}

pub fn of_t(text: &str) -> Field {
    Field::parse(text, &["t"]).unwrap().in_time()
}

pub fn driven_model(epsilon: f64, lambda: f64, [u0, u1, coupling]: [&str; 3]) -> Model {
    Model::new(epsilon, lambda, [u0, u1].map(of_x_and_t), of_x_and_t(coupling))
}

pub fn column(problem: &Problem, name: &str) -> usize {
    problem.observables.iter().position(|observable| observable.name == name).unwrap()
}

/// A level without nuclei, which starts empty.
pub fn bare(epsilon: f64, level: &str, leads: Vec<Lead>, times: Times) -> Problem {
    let model = Model::new(epsilon, 0.0, [Field::constant(0.0), of_t(level)], Field::constant(0.0));
    Problem::new(model, Space::NoNuclei, Initial::new(State::Eigenstate(0)), white(), times)
        .with_leads(leads)
}

pub fn driven_lead(name: &str, band: Band, lambda: f64, coupling: &str) -> Lead {
    Lead::new(name, Bath::Band(band), lambda, of_x_and_t(coupling))
}

fn closely(problem: &Problem, equation: MasterEquation) -> Solution {
    let mut master = Master::new(equation);
    master.tolerances.fit = 1e-6;
    solve(problem, &master, &Unattended).unwrap()
}

fn model_g(step: f64) -> Problem {
    let left = Band::lorentzian(3.0, 0.0, 0.15).with_shift(of_t("0.8*tanh(2*t)"));
    let leads = vec![
        driven_lead("left", left, 0.2, "1 + 0.5*sin(2*t)"),
        driven_lead("right", Band::lorentzian(2.0, 0.0, 0.15), 0.15, "1"),
    ];
    let mut problem = bare(0.5, "0.2 + 0.3*sin(t)", leads, times(8.0, step, 5));
    problem.initial = Initial::steady();
    problem
}

#[test]
fn models_j_and_g_match_the_reference_from_their_steady_states() {
    let mut j = model_j(times(8.0, 0.05, 5));
    j.model.potentials[1] = of_x_and_t("x^2/2 + 0.5*x + 0.3 + 0.4*sin(1.5*t)");
    (j.initial, j.space) = (Initial::steady(), Space::hermite(14));
    for (name, problem) in [("J", j), ("G", model_g(0.05))] {
        let ours = closely(&problem, Heom(2)).values;
        for (row, ours) in reference("driven", name).iter().zip(ours) {
            for (key, tolerance) in [("charge", 1e-3), ("X", 1e-3), ("current_left", 2e-4)] {
                let Some(&value) = row.get(key) else { continue };
                println!("{name} {key}: {:.1e}", ours[column(&problem, key)] - value);
                assert_close(ours[column(&problem, key)], value, tolerance, (name, key, row["t"]));
            }
        }
    }
}

fn bessel(order: i32, argument: f64) -> f64 {
    let term = |k: i32| {
        let angle = PI * (f64::from(k) + 0.5) / 200.0;
        (f64::from(order) * angle - argument * angle.sin()).cos()
    };
    (0..200).map(term).sum::<f64>() / 200.0
}

/// In wide bands, a level that swings by A at the frequency Ω conducts as levels `nΩ` away with the
/// weights `J_n(A/Ω)²`. Tien and Gordon, Phys. Rev. 129, 647 (1963).
#[test]
fn the_mean_current_is_that_of_tien_and_gordon() {
    let (level, amplitude, width, bias) = (1.0, 1.2, 0.2, 0.6);
    let bands = [bias / 2.0, -bias / 2.0].map(|mu| lorentzian(400.0, 0.0, mu, 0.1));
    let lambda = (width / 2.0 / TAU).sqrt();
    let leads = ["left", "right"]
        .iter()
        .zip(&bands)
        .map(|(name, band)| driven_lead(name, band.clone(), lambda, "1"));
    let outputs = (0..16).map(|k| TAU * (10.0 + f64::from(k) / 16.0)).collect();
    let mut problem = bare(
        1.0,
        &format!("{level} + {amplitude}*sin(t)"),
        leads.collect(),
        Times::new(outputs, 0.05).unwrap(),
    );
    problem.initial = Initial::steady();
    let current = column(&problem, "current_left");
    let ours = closely(&problem, Heom(2)).values.iter().map(|row| row[current]).sum::<f64>() / 16.0;
    let landauer = |level: f64| {
        let at = |energy: f64| {
            let window = bands[0].occupations(energy)[0] - bands[1].occupations(energy)[0];
            window * (width * width / 4.0) / ((energy - level).powi(2) + width * width / 4.0)
        };
        (-3000..3000).map(|k| at(f64::from(k) * 1e-3)).sum::<f64>() * 1e-3 / TAU
    };
    let exact: f64 =
        (-8..=8).map(|n| bessel(n, amplitude).powi(2) * landauer(level + f64::from(n))).sum();
    assert!(exact > 5.0 * landauer(level));
    assert_close(ours, exact, 2e-3 * exact, "the current");
}

#[test]
fn an_undriven_steady_start_stays_put_and_settling_leads_to_it() {
    for equation in [Heom(2), Nmqme, Redfield, SecularRedfield, Lindblad] {
        let mut problem = model_j(times(4.0, 0.05, 3));
        (problem.initial, problem.space) = (Initial::steady(), Space::hermite(12));
        let run = master(&problem, equation).values;
        assert_close(worst(run[0].iter().zip(&run[2]).map(|(a, b)| a - b)), 0.0, 1e-6, equation);
        problem.times = Times::steady();
        let steady = master(&problem, equation).values.remove(0);
        assert_close(worst(run[0].iter().zip(steady).map(|(a, b)| a - b)), 0.0, 1e-5, equation);
    }
    let mut settled = model_g(0.05);
    settled.initial = Initial::new(State::Eigenstate(0));
    settled.times = settled.times.with_settling(25.0).unwrap();
    assert_close(
        distance(&closely(&settled, Heom(2)), &closely(&model_g(0.05), Heom(2))),
        0.0,
        1e-5,
        "G",
    );
}

/// Half of `step(0)` would be a bias before the run has begun.
#[test]
fn a_step_at_zero_has_not_switched_in_the_steady_start() {
    let band = || Band::lorentzian(3.0, 0.0, 0.2);
    let leads = vec![
        driven_lead("left", band().with_shift(of_t("step(t)")), 0.1, "1"),
        driven_lead("right", band(), 0.1, "1"),
    ];
    let mut problem = bare(1.0, "0.3", leads, times(1.0, 0.05, 2));
    problem.initial = Initial::steady();
    let (values, current) = (closely(&problem, Heom(2)).values, column(&problem, "current_left"));
    assert!(values[0][current].abs() < 1e-7 && values[1][current] > 1e-2, "{values:?}");
}

#[test]
fn a_constant_shift_is_a_band_that_lies_higher() {
    let shaped = |centre: f64| {
        Density::Custom(Field::parse(&format!("1/(1 + (E - {centre})^2)"), &["E"]).unwrap())
    };
    let mut higher = Band::new(shaped(0.4), -2.6, 3.4, 0.5);
    higher.mu = 0.4;
    let shifted = Band::new(shaped(0.0), -3.0, 3.0, 0.5).with_shift(Field::constant(0.4));
    let [higher, shifted] =
        [(higher, "1 + 0.1*(E - 0.4)"), (shifted, "1 + 0.1*E")].map(|(band, coupling)| {
            master(
                &bare(1.0, "0.3", vec![lead("only", band, 0.1, coupling)], times(3.0, 0.05, 4)),
                Redfield,
            )
        });
    assert_close(distance(&higher, &shifted), 0.0, 1e-9, "redfield");
}

/// The switches lie on no output, and on no multiple of any of the steps.
#[test]
fn the_order_in_the_step_is_kept_across_switches_and_kinks() {
    let pulse = "(step(t - 0.7137) - step(t - 1.9311))";
    let u1 = format!("x^2/2 + 0.5*x + 0.3 + {pulse}*(0.5 + 0.3*x) + 0.2*x*abs(t - 2.3456)");
    let model =
        driven_model(0.5, 0.2, ["x^2/2 + 0.2*x*sin(2*t)", &u1, &format!("1 + 0.3*{pulse}")]);
    let band = Band::lorentzian(2.0, 0.0, 0.5).with_shift(of_t(&format!("0.4*{pulse}")));
    let cases = [
        (Nmqme, Bath::Band(band.clone()), Space::hermite(10), 4),
        (Redfield, Bath::Band(band.clone()), Space::hermite(10), 4),
        (Lindblad, white(), Space::grid(-6.0, 6.0, 32), 2),
        (GridHeom(1), Bath::Band(band), Space::grid(-6.0, 6.0, 32), 2),
    ];
    for (equation, bath, space, order) in cases {
        let mut problem =
            Problem::new(model.clone(), space, gaussian(0.5, 0.0), bath, times(3.0, 0.1, 2));
        let solutions = [(); 3].map(|()| {
            problem.times = problem.times.halved();
            master(&problem, equation)
        });
        let observed = (distance(&solutions[0], &solutions[1])
            / distance(&solutions[1], &solutions[2]))
        .log2();
        assert_close(observed, f64::from(order), 0.4, equation);
    }
}

#[test]
fn the_hierarchy_on_a_grid_follows_that_between_eigenstates() {
    let model = driven_model(
        0.5,
        0.15,
        ["(x - 0.3*sin(t))^2/2", "x^2/2 + 0.5*x + 0.3*exp(-(x - t/2)^2)", "1 + 0.2*x*cos(t)"],
    );
    let bath = Bath::Band(Band::lorentzian(2.0, 0.0, 0.5).with_shift(of_t("0.5*sin(t)")));
    let mut problem = Problem::new(
        model,
        Space::grid(-6.0, 6.0, 40),
        gaussian(0.5, 0.0),
        bath,
        times(3.0, 0.01, 4),
    );
    observe(&mut problem, Quantity::Flux);
    let (on_grid, between) = (master(&problem, GridHeom(1)), master(&problem, Nmqme));
    assert_close(distance(&on_grid, &between), 0.0, 3e-4, "the two forms");
    assert!(
        between
            .diagnostics
            .details()
            .iter()
            .any(|(name, count)| name == "states0" && *count < 35.0)
    );
}

/// With no metal, the electron goes round by the integral of the hopping.
#[test]
fn a_driven_hopping_turns_the_electron_by_its_area() {
    let mut sites = Sites::new(["a", "b"].map(|name| Site::new(name, of_t("0.3*cos(t)"))).into());
    sites.pairs.push(Pair::new(["a", "b"], of_t("0.4*sin(t)"), Field::constant(0.0)));
    let model = Model::of_sites(0.5, 0.0, Field::constant(0.0), sites, Field::constant(1.0));
    let mut initial = Initial::new(State::Eigenstate(0));
    initial.occupied = vec!["a".into()];
    let problem = Problem::new(
        model,
        Space::NoNuclei,
        initial,
        Bath::Band(band("lorentzian")),
        times(3.0, 0.01, 4),
    );
    let (on_a, energy) = (column(&problem, "n_a"), column(&problem, "energy"));
    for output in 0..4 {
        let time = output as f64;
        let exact = (0.8 * (1.0 - time.cos())).cos().powi(2);
        for equation in [Heom(2), Lindblad, Redfield] {
            let values = master(&problem, equation).values.remove(output);
            assert_close(values[on_a], exact, 1e-7, equation);
            assert_close(values[energy], 0.3 * time.cos(), 1e-7, equation);
        }
        for equation in [Markovian, NonMarkovian] {
            assert_close(
                sums(&problem, Sse::new(equation), 2).weighted(output, on_a).mean,
                exact,
                1e-4,
                equation,
            );
        }
    }
}

/// Stops after so many steps, and goes on from where it stopped.
struct Stopping {
    steps_left: AtomicUsize,
    saved: Mutex<Option<Checkpoint>>,
}

impl Control for Stopping {
    fn progress(&self, _: f64) {
        self.steps_left.fetch_sub(1, Ordering::Relaxed);
    }

    fn interrupted(&self) -> bool {
        self.steps_left.load(Ordering::Relaxed) == 0
    }

    fn resume(&self) -> Option<Checkpoint> {
        self.saved.lock().unwrap().clone()
    }

    fn save(&self, checkpoint: &Checkpoint) {
        *self.saved.lock().unwrap() = Some(checkpoint.clone());
    }
}

#[test]
fn resuming_again_and_again_within_a_pulse_gives_the_same_bits() {
    let mut problem = model_j(times(2.0, 0.1, 3));
    problem.model.potentials[1] =
        of_x_and_t("x^2/2 + 0.5*x + 0.3 + (1 + x)*exp(-((t - 1.1)/0.05)^2)");
    (problem.initial, problem.space) = (Initial::steady(), Space::hermite(6));
    let with_damping = crate::damped::damped(problem.clone(), 0.2, 0.3);
    for (problem, equation) in [(&problem, Heom(2)), (&problem, Lindblad), (&with_damping, Heom(2))]
    {
        let (control, mut stops) = (Stopping { steps_left: 7.into(), saved: Mutex::default() }, 0);
        let resumed = loop {
            match solve(problem, &Master::new(equation), &control) {
                Err(Error::Interrupted) => control.steps_left.store(7, Ordering::Relaxed),
                other => break other.unwrap(),
            }
            stops += 1;
        };
        assert!(stops > 3 && resumed == master(problem, equation), "{equation:?}");
    }
}
