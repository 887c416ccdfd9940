//! Damping and rate constants, as a pipeline meets them.

use serde_json::json;

use crate::lab::*;

const VIBRATING: &str = "
model: {epsilon: 1, gamma: 0.002, u0: x^2/2, u1: (x - 1)^2/2 + 0.2}
space: {kind: hermite, states: 16}
bath: {kind: lorentzian, width: 10, kT: 0.5}
damping: {rate: 0.1}
initial: {kind: gaussian, q0: 1}
time: {end: 20, outputs: 11}
stages:
  q: {kind: master, equation: nmqme}
";

/// kT and ω are 1, and the reorganisation energy is 12.5 kT.
const ELECTRODE: &str = "
params: {driving: 0}
model: {epsilon: 0.2, gamma: 0.006, u0: x^2/2, u1: (x - 5)^2/2 - driving}
bath: {kind: lorentzian, width: 1000, kT: 1}
damping: {rate: 1}
initial: {kind: gaussian, q0: 0, width: 1}
time: {end: 300, step: 0.2, outputs: 31}
stages:
  hops: {kind: classical, trajectories: 50000, accuracy: none}
  stats: {kind: statistics, of: hops}
  fit: {kind: rate, of: stats, observable: P1, from: 10, limit: 1/(1 + exp(-driving))}
";

fn seen(changes: &[(&str, &str)]) -> Vec<String> {
    warnings(&Lab::new(&edit(VIBRATING, changes)).run(&[]))
}

fn fitted(lab: &Lab, column: &str) -> f64 {
    lab.column("fit/rates", column, json!({"observable": "P1"}))[0]
}

/// The mean of the Fermi function over a Gaussian gap, with kT = 1.
fn marcus_hush_chidsey(reorganisation: f64, driving: f64) -> f64 {
    let term = |k: i32| {
        let x = f64::from(k) / 100.0;
        let gap = reorganisation - (2.0 * reorganisation).sqrt() * x - driving;
        (-x * x / 2.0).exp() / (1.0 + gap.exp())
    };
    (-1000..=1000).map(term).sum::<f64>() / 100.0 / std::f64::consts::TAU.sqrt()
}

#[test]
fn hopping_gives_the_rate_of_marcus_hush_and_chidsey_over_three_decades() {
    let lab = Lab::new(ELECTRODE);
    let drivings = [-4.5, 0.0, 5.0, 12.0, 25.0];
    let right = drivings.map(|driving| 0.03 * marcus_hush_chidsey(12.5, driving));
    assert!(right[4] > 1000.0 * right[0]);
    for (driving, right) in drivings.into_iter().zip(right) {
        lab.run(&[&format!("--set=driving={driving}")]);
        let [forward, stderr] = ["forward", "forward_stderr"].map(|column| fitted(&lab, column));
        println!("{driving}: {:.3} ± {:.3}", forward / right, stderr / right);
        assert!(stderr < 0.15 * right && (forward - right).abs() < 0.1 * right + 2.0 * stderr);
        let limit = 1.0 / (1.0 + f64::exp(-driving));
        assert!((fitted(&lab, "backward") / forward * limit / (1.0 - limit) - 1.0).abs() < 1e-6);
    }
}

#[test]
fn the_slowest_rate_is_the_fitted_one_and_that_of_marcus_hush_and_chidsey() {
    let stages = "q: {kind: master, equation: lindblad}
  fit: {kind: rate, of: q, observable: [P1, energy], from: 100}
  s: {kind: steady, equation: lindblad, slowest_rate: true}";
    for equation in ["lindblad", "redfield", "heom"] {
        let changes = [
            ("q: {kind: master, equation: nmqme}", &*stages.replace("lindblad", equation)),
            ("end: 20, outputs: 11", "end: 1000, step: 0.25, outputs: 21"),
        ];
        let lab = Lab::new(&edit(VIBRATING, &changes));
        lab.run(&["--set=accuracy=none"]);
        let (rate, filled) = (lab.value("s", "slowest_rate", "mean"), lab.value("s", "P1", "mean"));
        assert_all_close(
            &[fitted(&lab, "forward") / rate, fitted(&lab, "backward") / rate],
            &[filled, 1.0 - filled],
            2e-3,
        );
        assert!(
            !lab.rows("fit/rates", json!({"observable": "energy"}))[0]["forward"]
                .as_f64()
                .is_some_and(f64::is_finite)
        );
    }
    // The rate is 10⁻¹² of the frequency, and ħω is a quarter of kT.
    let lab = Lab::new(
        "
model: {epsilon: 0.25, gamma: 1e-11, u0: x^2/2, u1: (x - 4)^2/2 + 2}
bath: {kind: lorentzian, width: 1000, kT: 1}
damping: {rate: 0.05}
space: {kind: hermite, states: 120, center: 2}
accuracy: none
stages:
  s: {kind: steady, equation: lindblad, slowest_rate: true}
",
    );
    assert_eq!(warnings(&lab.run(&[])), [""; 0]);
    let forward = lab.value("s", "slowest_rate", "mean") * lab.value("s", "P1", "mean");
    assert_all_close(&[forward / (4e-11 * marcus_hush_chidsey(8.0, -2.0))], &[1.0], 0.02);
}

#[test]
fn a_barrier_magnifies_the_error_of_the_quantum_form_in_the_slowest_rate() {
    let lab = Lab::new(
        "
model: {epsilon: 0.5, gamma: 1e-11, u0: x^2/2, u1: (x - 6)^2/2}
bath: {kind: lorentzian, width: 1000, kT: 0.5}
damping: {rate: 0.4}
space: {kind: hermite, states: 64, center: 3}
accuracy: none
stages:
  s: {kind: steady, equation: lindblad, slowest_rate: true}
",
    );
    let record = lab.run(&["--set=accuracy=0.01"]);
    assert!(record["warnings"].to_string().contains("for so slow a rate"), "{record}");
}

#[test]
fn a_cold_double_well_is_warned_with_the_probability_that_is_misplaced() {
    let lab = Lab::new(
        "
model: {epsilon: 0.08, u0: (x^2 - 1)^2 + 0.03*x, u1: (x^2 - 1)^2 + 0.03*x, gamma: 1e-4}
bath: {kind: lorentzian, width: 100, kT: 0.05}
space: {kind: grid, min: -2, max: 2, points: 96}
damping: {rate: 0.001, frequency: 2.6}
observables: {right: step(x)}
stages:
  s: {kind: steady, equation: lindblad, slowest_rate: true}
",
    );
    let record = lab.run(&[]);
    // Boltzmann's distribution has 0.236 there. NumPy's rate for an Ohmic bath is 1.3e-10.
    let error = lab.value("s", "right", "mean") - 0.236;
    let [misplaced, factor] = ["the probability ", "`slowest_rate` by about "]
        .map(|words| advised(&record, "damping", words).parse::<f64>().unwrap());
    let rate = lab.value("s", "slowest_rate", "mean");
    assert_all_close(&[misplaced / error, rate / factor / 1.3e-10], &[1.0, 1.0], 0.1);
}

#[test]
fn a_run_in_time_is_warned_of_a_cold_double_well_only_if_it_lasts() {
    let lab = Lab::new(
        "
model: {epsilon: 0.25, u0: (x^2 - 1)^2 + 0.15*x, u1: (x^2 - 1)^2 + 0.15*x, gamma: 1e-4}
bath: {kind: lorentzian, width: 100, kT: 0.1}
space: {kind: grid, min: -2.4, max: 2.4, points: 48}
damping: {rate: 0.05, frequency: 2.4}
initial: {kind: thermal, kT: 0.1}
time: {end: 3000, outputs: 5}
stages:
  q: {kind: master, equation: lindblad}
",
    );
    let is_warned = |end: &str| lab.run(&[end])["warnings"].to_string().contains("Ohmic");
    assert!(is_warned("--set=time.end=3000") && !is_warned("--set=time.end=1"));
}

#[test]
fn a_steep_friction_shortens_the_step_or_is_warned() {
    let lab = Lab::new(
        "
model: {epsilon: 0.1, u0: x^2/2, u1: x^2/2 + 50, gamma: 0}
bath: {kind: lorentzian, width: 20, kT: 1}
initial: {kind: thermal, kT: 1}
space: {kind: grid, min: -7, max: 7, points: 400}
time: {end: 100, outputs: 3}
damping: {rate: 0}
stages:
  c: {kind: classical, trajectories: 10000}
  s: {kind: statistics, of: c}
",
    );
    for (rate, code) in [("1000/(1 + exp(20*x))", "c:step"), ("50*step(-x)", "c:inaccurate")] {
        let rate = format!("--set=damping.rate={rate}");
        assert_eq!(warnings(&lab.run(&[&rate])), [""; 0]);
        assert!(lab.last("s", "X").abs() < 0.035, "{}", lab.last("s", "X"));
        assert!(warnings(&lab.run(&[&rate, "--set=time.step=0.1"])).contains(&code.into()));
    }
}

#[test]
fn the_hierarchy_says_when_its_slowest_rate_may_be_the_metals() {
    let lab = Lab::new(
        "
model: {epsilon: 1, sites: {d: {energy: 0.3}}, gamma: 0.05}
bath: {kind: lorentzian, width: 100, kT: 0.1}
stages:
  s: {kind: steady, equation: heom, slowest_rate: true}
",
    );
    assert_eq!(warnings(&lab.run(&[])), [""; 0]);
    assert_all_close(&[lab.value("s", "slowest_rate", "mean")], &[0.05], 1e-4);
    assert_eq!(warnings(&lab.run(&["--set=bath.kT=0.001"])), ["s:unresolved-rate"]);
    let record = lab.run(&["--set=bath.kT=0.001", "--set=stages.s.equation=lindblad"]);
    assert!(!record["warnings"].to_string().contains("slowest_rate wrong"), "{record}");
}

#[test]
fn rate_constants_need_a_closed_system_and_a_possible_limit() {
    let lab = Lab::new(
        "
model: {epsilon: 0.25, u0: 0, u1: 0, gamma: 0.1}
bath: {kind: lorentzian, width: 100, kT: 1}
initial: {kind: gaussian, q0: 0, width: 1}
space: {kind: grid, min: -12, max: 12, points: 64}
time: {end: 6}
stages:
  m: {kind: master, equation: lindblad}
  fit: {kind: rate, of: m, observable: P1}
",
    );
    lab.run(&["--set=model.absorber=1e-6"]);
    assert_all_close(&[fitted(&lab, "forward"), fitted(&lab, "backward")], &[0.2, 0.2], 1e-3);
    lab.run(&["--set=model.absorber=0.002"]);
    let row = &lab.rows("fit/rates", json!({}))[0];
    assert!(!row["forward"].as_f64().is_some_and(f64::is_finite), "{row}");
    let record = lab.run(&["--set=stages.fit.limit=1.5"]);
    assert!(record["warnings"].to_string().contains("give one from 0 to 1"), "{record}");
}

#[test]
fn quantum_scattering_says_that_the_damping_goes_on_beyond_the_stop() {
    let lab = Lab::new(
        "
model: {epsilon: 0.25, gamma: 0, u0: 12*exp(-2*x^2), u1: 20, absorber: \"0.3*max(x - 9, 0)^2\"}
initial: {kind: gaussian, q0: 4.5, p0: -2.5, width: 0.5}
space: {kind: grid, min: 0, max: 16, points: 128}
bath: {kind: white}
damping: {rate: 0.02, kT: 0.3, frequency: 0}
time: {end: 8, step: 0.04, outputs: 4}
accuracy: none
stages:
  m: {kind: master, equation: lindblad, stop: x - 6}
  out: {kind: scattering, of: m}
",
    );
    assert!(warnings(&lab.run(&[])).contains(&"out:damping".into()));
}

#[test]
fn the_standard_errors_of_the_rate_constants_are_their_scatter() {
    let lab = Lab::new(
        "
sweep: {k: {from: 1, to: 40, count: 40}}
model: {epsilon: 1, lambda: 1, coupling: 1, u0: x^2/2, u1: x^2/2}
bath: {kind: white, c_plus: 0.7, c_minus: 0.3}
initial: {kind: point, q0: 0}
time: {end: 5, step: 0.1, outputs: 26}
accuracy: none
stages:
  hops: {kind: classical, trajectories: 3000, seed: k}
  stats: {kind: statistics, of: hops}
  fit: {kind: rate, of: stats, observable: P1}
",
    );
    lab.run(&[]);
    for (name, right) in [("forward", 0.3), ("backward", 0.7)] {
        let [values, stderrs] = [name, &format!("{name}_stderr")]
            .map(|column| lab.column("fit/rates", column, json!({})));
        let squares: f64 = paired(values, stderrs)
            .into_iter()
            .map(|(value, stderr)| ((value - right) / stderr).powi(2))
            .sum();
        assert!((0.7..1.35).contains(&(squares / 40.0).sqrt()), "{name}: {squares}");
    }
}

#[test]
fn the_estimate_covers_the_error_of_the_damping_and_auto_meets_the_accuracy() {
    let lab = Lab::new(&edit(VIBRATING, &[("rate: 0.1", "rate: 0.18")]));
    let series = |column| lab.column("q/series", column, json!({"observable": "P"}));
    lab.run(&["--set=time.step=0.01", "--set=accuracy=none"]);
    let right = series("mean");
    let error = || largest(paired(series("mean"), &right).into_iter().map(|(a, b)| (a - b).abs()));
    lab.run(&["--set=time.step=0.5"]);
    let ratio = largest(series("error")) / error();
    assert!((0.7..2.0).contains(&ratio), "{ratio}");
    lab.run(&["--set=accuracy=1e-4"]);
    assert!(error() < 2e-4);
}

#[test]
fn the_quantum_form_is_warned_where_it_fails_and_the_advice_helps() {
    assert_eq!(seen(&[]), [""; 0]);
    assert_eq!(seen(&[("rate: 0.1", "rate: 0.5")]), ["q:damping"]);
    assert_eq!(
        seen(&[("rate: 0.1}", "rate: 1.5}\naccuracy: none"), ("states: 16", "states: 24")]),
        ["q:damping"]
    );

    let mistuned = edit(VIBRATING, &[("rate: 0.1", "rate: 0.1, kT: 0.1, frequency: 2")]);
    let lab = Lab::new(&mistuned);
    let frequency = advised(&lab.run(&[]), "damping", "to about ");
    assert_eq!(warnings(&lab.run(&[&format!("--set=damping.frequency={frequency}")])), [""; 0]);

    let classical = [
        ("master, equation: nmqme", "classical, trajectories: 100"),
        ("rate: 0.1", "rate: 0.1, kT: 0.1"),
        ("width: 10, kT: 0.5", "width: 100, kT: 2"),
    ];
    assert_eq!(seen(&classical), ["q:quantum-nuclei"]);
}

/// The factor of the warning was chosen on other oscillators than this.
#[test]
fn the_false_charge_of_a_blockaded_level_is_warned_with_its_size() {
    let lab = Lab::new(
        "
model: {epsilon: 0.5, gamma: 1e-6, mass: 2, u0: 2*x^2, u1: 2*(x - 0.5)^2 + 2.2}
bath: {kind: lorentzian, width: 100, kT: 0.1}
damping: {rate: 0.05}
space: {kind: hermite, states: 24, omega: sqrt(2)}
stages:
  s: {kind: steady, equation: nmqme, truncation: 0}
",
    );
    let warned: f64 = advised(&lab.run(&[]), "damping", "wrong by about ").parse().unwrap();
    let ratio = warned / lab.value("s", "P1", "mean");
    assert!((0.5..2.0).contains(&ratio), "{ratio}");
}

#[test]
fn the_golden_rule_is_warned_if_the_damping_broadens_a_line_across_the_fermi_level() {
    let cold = [
        ("nmqme", "redfield"),
        ("kT: 0.5", "kT: 0.02"),
        ("+ 0.2", "- 0.95"),
        ("q0: 1", "q0: 0"),
        ("end: 20", "end: 1000"),
        ("0.002", "0.0005"),
    ];
    let lab = Lab::new(&edit(VIBRATING, &cold));
    let holds_for_the_charge = |rate: &str| {
        let record = lab.run(&[&format!("--set=damping.rate={rate}")]);
        record["warnings"].to_string().contains("it holds for P0, P1")
    };
    assert!(holds_for_the_charge("0.001") && !holds_for_the_charge("0.15"));
    assert_eq!(warnings(&lab.record()), ["q:approximation"]);
}

#[test]
fn the_truncation_keeps_the_states_that_a_hot_damping_fills() {
    let hot = [
        ("rate: 0.1", "rate: 0.3, kT: 4"),
        ("states: 16", "states: 90"),
        ("nmqme", "lindblad"),
        ("q0: 1", "q0: 0"),
        ("0.002", "1e-9"),
        ("end: 20", "end: 40"),
    ];
    let lab = Lab::new(&edit(VIBRATING, &hot));
    assert_eq!(warnings(&lab.run(&["--set=time.step=0.2", "--set=accuracy=none"])), [""; 0]);
    assert_all_close(&[lab.last("q", "energy")], &[0.5 / f64::tanh(0.125)], 0.02);
}

#[test]
fn every_kind_of_trajectory_runs_with_auto_and_agrees_with_the_hierarchy() {
    let stages = "heom}
  n: {kind: noise, seed: 3}
  memory: {kind: ensemble, noise: n, equation: non_markovian, trajectories: 400}
  exact: {kind: ensemble, equation: embedded, trajectories: 1000}
  of_memory: {kind: statistics, of: memory}
  of_exact: {kind: statistics, of: exact}
  one: {kind: comparison, of: of_memory, against: q}
  other: {kind: comparison, of: of_exact, against: q}
  check: {kind: convergence, of: memory, trajectories: 64}";
    assert_eq!(seen(&[("nmqme}", stages), ("0.002", "0.04"), ("end: 20", "end: 10")]), [""; 0]);
}

#[test]
fn a_table_of_the_friction_equals_its_formula() {
    let rows: String = (-48..=48)
        .map(|k| f64::from(k) / 4.0)
        .map(|x| format!("{x},{}\n", 4000.0 + 30.0 * x * x))
        .collect();
    let [by_table, by_formula] = ["{file: g.csv}", "(4000 + 30*x^2)/ps"].map(|rate| {
        let changes = [
            (
                "master, equation: nmqme}",
                "classical, trajectories: 20, accuracy: none}\n  s: {kind: statistics, of: q}",
            ),
            ("end: 20", "end: 20, step: 0.1"),
            ("rate: 0.1", &format!("rate: {rate}")),
        ];
        let lab = Lab::new(&edit(VIBRATING, &changes));
        lab.write("g.csv", format!("x (bohr),friction (1/ps)\n{rows}"));
        lab.run(&[]);
        lab.last("s", "energy")
    });
    assert_all_close(&[by_table], &[by_formula], 1e-4);
}

#[test]
fn what_cannot_be_damped_is_refused_with_the_remedy() {
    let cases: [(&[_], &[&str]); 13] = [
        (&[("rate: 0.1", "rate: 0, axes: {x: {rate: 0.1}}")], &["has no effect"]),
        (&[("rate: 0.1", "rate: 1e6")], &["damping.rate", "100 times"]),
        (&[("rate: 0.1", "rate: 0.1, kT: inf")], &["damping.kT", "finite"]),
        (&[("rate: 0.1", "rate: -0.1")], &["damping.rate", "0 or more"]),
        (&[("rate: 0.1", "rate: 0.1*x^2")], &["damping.rate", "`classical` stage"]),
        (&[("rate: 0.1", "rate: 0.1*t")], &["damping.rate", "remove `t`"]),
        (&[("rate: 0.1", "kT: 1")], &["needs the key `rate`"]),
        (&[("rate: 0.1", "axes: {y: {rate: 1}}")], &["`y` is not an axis"]),
        (&[("u0: x^2/2", "u0: exp(-x)")], &["damping.frequency", "no well"]),
        (&[("rate: 0.1", "rate: 0.1, kT: 0, frequency: 0")], &["above 0 at kT = 0"]),
        (
            &[("lorentzian, width: 10, kT: 0.5", "white"), ("nmqme", "lindblad")],
            &["damping.kT", "white"],
        ),
        (
            &[("nmqme", "exact"), ("kT: 0.5", "kT: 0.5, min: -3, max: 3, orbitals: {count: 4}")],
            &["use `heom`"],
        ),
        (
            &[("master, equation: nmqme", "classical, trajectories: 9"), ("rate: 0.1", "rate: x")],
            &["damping.rate", "negative"],
        ),
    ];
    for (changes, words) in cases {
        Lab::new(&edit(VIBRATING, changes)).holstein(&["check", "p.yaml"]).expect(2, words);
    }
}

#[test]
fn the_new_words_may_still_name_params_and_observables() {
    let own = "
sweep: {forward: [0.1, 0.2]}
params: {damping: 0.1}
observables: {slowest_rate: x^2}
stages:
  fit: {kind: rate, of: q, observable: P1}";
    let lab = Lab::new(&edit(
        VIBRATING,
        &[("stages:", own), ("rate: 0.1}", "rate: damping}"), ("+ 0.2", "+ forward")],
    ));
    lab.run(&[]);
    assert_eq!(lab.column("fit/rates", "param_forward", json!({})), [0.1, 0.2]);
}

#[test]
fn a_theory_stands_beside_rate_constants_and_only_a_population_has_those() {
    let stages = "
  fit: {kind: rate, of: q, observable: [P1, energy]}
  s: {kind: steady, equation: lindblad, slowest_rate: true, observables: {forward: width/4}}
  f:
    kind: figure
    panels: [{kind: sweep, along: width, of: [fit, s], observable: P1, show: forward}]
sweep: {width: [0.02, 0.04]}
accuracy: none
";
    let pipeline =
        edit(VIBRATING, &[("0.002", "width"), ("end: 20", "end: 200, step: 0.5")]) + &stages[1..];
    for show in ["show: forward", "show: rate"] {
        let lab = Lab::new(&edit(&pipeline, &[("show: forward", show)]));
        assert!(computed(&lab.run(&[])).contains(&"f"));
    }
    for (change, words) in [
        (("show: forward", "show: backward"), "called `backward`"),
        (("observable: P1,", "observable: energy,"), "only a population"),
    ] {
        Lab::new(&edit(&pipeline, &[change])).holstein(&["check", "p.yaml"]).expect(2, &[words]);
    }
}
