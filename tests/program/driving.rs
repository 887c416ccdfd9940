//! Drives, as users write them.

use serde_json::json;

use crate::lab::*;

/// A level near μ, whose gate swings.
const GATE: &str = "
params: {amplitude: 0.3, frequency: 0.02}
model: {epsilon: 1, gamma: 0.004, u1: 0.1 + amplitude*sin(frequency*t)}
bath: {kind: lorentzian, width: 5, kT: 0.5}
initial: {kind: steady}
time: {end: 300, outputs: 31}
stages:
  q: {kind: master, equation: lindblad}
";

const VIBRATING: &str = "
model:
  {epsilon: 0.5, lambda: 0.05, u0: x^2/2, u1: x^2/2 + 0.3*x + 0.3 + 0.4*sin(1.5*t), coupling: 1}
space: {kind: hermite, states: 12}
bath: {kind: lorentzian, width: 3, kT: 0.5}
initial: {kind: gaussian, q0: 0.5}
time: {end: 4, step: 0.05, outputs: 5}
stages:
  q: {kind: master, equation: heom}
";

fn means(lab: &Lab, stage: &str, observable: &str, column: &str) -> Vec<f64> {
    lab.column(&format!("{stage}/series"), column, json!({"observable": observable}))
}

fn refused(pipeline: &str, changes: &[(&str, &str)], words: &[&str]) {
    Lab::new(&edit(pipeline, changes)).holstein(&["check", "p.yaml"]).expect(2, words);
}

#[test]
fn what_cannot_follow_a_drive_is_refused_with_the_alternative() {
    let master = "{kind: master, equation: heom}";
    let ensemble = |equation: &str| {
        let noise = "n: {kind: noise}";
        format!("{{kind: ensemble, noise: n, equation: {equation}, trajectories: 8}}\n  {noise}")
    };
    refused(VIBRATING, &[("heom", "fh_qme")], &["model.u1", "use `nmqme`"]);
    refused(VIBRATING, &[("heom", "redfield, secular: true")], &["`secular: false`"]);
    refused(
        VIBRATING,
        &[("heom", "exact"), ("kT: 0.5", "kT: 0.5, min: -3, max: 3, orbitals: {count: 4}")],
        &["use `heom`"],
    );
    refused(VIBRATING, &[(master, &ensemble("finite_history"))], &["use `non_markovian`"]);
    refused(VIBRATING, &[("kind: master", "kind: steady")], &["initial: {kind: steady}"]);
    refused(VIBRATING, &[(master, "{kind: surfaces}")], &["has no time"]);
    refused(VIBRATING, &[("kT: 0.5", "kT: 0.5 + 0.1*t")], &["bath.kT", "`shift`", "`lindblad`"]);
    refused(VIBRATING, &[("coupling: 1", "coupling: 1 + 0.1*E*t")], &["not on both"]);
    refused(VIBRATING, &[("width: 3", "width: 3 + t")], &["may depend on time"]);
    let steady = ("gaussian, q0: 0.5", "steady");
    refused(VIBRATING, &[steady, (master, &ensemble("embedded"))], &["`time.settle`"]);
    refused(VIBRATING, &[("gaussian, q0: 0.5", "steady, level: 1")], &["its own electrons"]);
    refused(
        VIBRATING,
        &[(master, &ensemble("embedded")), ("sin(1.5*t)", "step(t - sqrt(2))")],
        &["multiples of one step"],
    );
}

#[test]
fn a_drive_that_fails_later_in_the_run_is_refused_before_it() {
    refused(
        VIBRATING,
        &[("sin(1.5*t)", "sqrt(2 - t)")],
        &["model.u1", "no finite value at t = 2.0"],
    );
    refused(VIBRATING, &[("sin(1.5*t)", "1/(t - 1.2345)")], &["model.u1", "t = 1.234"]);
    refused(GATE, &[("gamma: 0.004", "gamma: 0.004*cos(t/100)")], &["at t =", "0 or more"]);
    refused(GATE, &[("kT: 0.5", "kT: 0.5 - t/100")], &["bath.kT", "at t ="]);
    refused(GATE, &[("outputs: 31", "outputs: 31, settle: -1")], &["settle"]);
}

#[test]
fn a_param_that_is_called_t_stays_a_param() {
    let [with_param, plain] =
        [("frequency: 0.02", "frequency: 0.02, t: 30"), ("frequency*t", "frequency*30")].map(
            |change| {
                let lab = Lab::new(&edit(GATE, &[change]));
                lab.run(&[]);
                means(&lab, "q", "P1", "mean")
            },
        );
    assert_eq!(with_param, plain);
    refused(
        GATE,
        &[("frequency: 0.02", "frequency: 0.02, t: 30"), ("kT: 0.5", "kT: 0.5, shift: t")],
        &["rename the param"],
    );
}

#[test]
fn a_table_of_time_equals_its_formula_and_must_cover_the_run() {
    let row = |k: u32| {
        let time = f64::from(k) * 0.01;
        format!(
            "{time},{},{}\n",
            300.0 + 2000.0 * (-(time - 0.4).powi(2) / 0.02).exp(),
            0.05 * time
        )
    };
    let table = format!("time (ps),T_e (K),gate (eV)\n{}", (0..=100).map(row).collect::<String>());
    let formulas = "
model: {epsilon: 1, gamma: 1*meV, u1: 0.05*eV*t/ps}
bath: {kind: lorentzian, width: 5*eV, kT: (300 + 2000*exp(-(t/ps - 0.4)^2/0.02))*kelvin}
time: {end: 1*ps, step: 5*fs, outputs: 11}
accuracy: none
stages:
  q: {kind: master, equation: lindblad}
";
    let tables = edit(
        formulas,
        &[
            ("(300 + 2000*exp(-(t/ps - 0.4)^2/0.02))*kelvin", "{file: t.csv, x: time, y: T_e}"),
            ("0.05*eV*t/ps", "{file: t.csv, axes: {t: time}, y: gate}"),
        ],
    );
    let [ours, right] = [&tables, formulas].map(|pipeline| {
        let lab = Lab::new(pipeline);
        lab.write("t.csv", &table);
        lab.run(&[]);
        means(&lab, "q", "P1", "mean")
    });
    assert_all_close(&ours, &right, 1e-5);
    let lab = Lab::new(&edit(&tables, &[("end: 1*ps", "end: 2*ps")]));
    lab.write("t.csv", &table);
    lab.holstein(&["check", "p.yaml"]).expect(2, &["covers 0 ps to 1 ps", "t = 2 ps"]);
}

#[test]
fn the_golden_rule_is_warned_of_a_fast_drive_and_not_of_a_slow_one() {
    let lab = Lab::new(GATE);
    assert_eq!(warnings(&lab.run(&[])), [""; 0]);
    let fast = ["--set=frequency=4", "--set=amplitude=4", "--set=time.end=60"];
    let record = lab.run(&fast);
    assert_eq!(warnings(&record), ["q:approximation", "q:fast-drive"], "{record}");
    assert!(record.to_string().contains("use `nmqme`"));
    let wrong = lab.last("q", "P1");
    assert_eq!(warnings(&lab.run(&with(&fast, &["stages.q.equation=nmqme"]))), [""; 0]);
    assert!((lab.last("q", "P1") - wrong).abs() > 1e-3);
    // No equation is exact for this, so only the rule can speak.
    let cooled = |rise: &str| {
        let changes = [
            ("kT: 0.5", &*format!("kT: 0.52 - 0.5*tanh(t/{rise})^2")),
            ("0.004", "0.02"),
            ("amplitude: 0.3", "amplitude: 0"),
        ];
        warnings(&Lab::new(&edit(GATE, &changes)).run(&[])).contains(&"q:fast-drive".into())
    };
    assert!(cooled("1") && !cooled("3000"));
}

/// The coupling is weak at both ends of the run.
#[test]
fn the_tests_of_validity_see_the_middle_of_a_pulse() {
    let pulse = ("gamma: 0.004", "gamma: 0.004 + 2*exp(-((t - 153)/3)^2)");
    for other in [("kT: 0.5", "kT: 0.5"), ("kT: 0.5", "kT: 0.5 + 1e-5*t")] {
        let seen = warnings(&Lab::new(&edit(GATE, &[pulse, other])).run(&[]));
        assert!(seen.contains(&"q:strong-coupling".into()), "{seen:?}");
    }
}

#[test]
fn the_estimate_covers_the_error_in_a_short_pulse_and_auto_meets_the_accuracy() {
    let pulse = edit(
        VIBRATING,
        &[
            ("0.4*sin(1.5*t)", "30*x*exp(-((t - 1.37)/0.01)^2)"),
            ("heom", "lindblad"),
            ("lorentzian, width: 3, kT: 0.5", "white"),
            ("hermite, states: 12", "grid, min: -6, max: 6, points: 48"),
            ("0.05,", "0.4,"),
        ],
    );
    let lab = Lab::new(&pulse);
    lab.run(&["--set=time.step=0.002", "--set=accuracy=none"]);
    let right = means(&lab, "q", "X", "mean");
    let error = |lab: &Lab| {
        largest(
            paired(means(lab, "q", "X", "mean"), &right).into_iter().map(|(a, b)| (a - b).abs()),
        )
    };
    lab.run(&["--set=time.step=0.2"]);
    let ratio = largest(means(&lab, "q", "X", "error")) / error(&lab);
    assert!((0.7..2.0).contains(&ratio), "{ratio}");
    assert_eq!(warnings(&lab.run(&["--set=time.step=auto", "--set=accuracy=1e-3"])), [""; 0]);
    assert!(error(&lab) < 1e-3);
}

#[test]
fn every_kind_of_trajectory_runs_with_auto_settling_and_a_check_of_convergence() {
    let stages = "
  n: {kind: noise, seed: 3}
  memory: {kind: ensemble, noise: n, equation: non_markovian, trajectories: 400}
  exact: {kind: ensemble, equation: embedded, trajectories: 4000}
  of_memory: {kind: statistics, of: memory}
  of_exact: {kind: statistics, of: exact}
  one: {kind: comparison, of: of_memory, against: q}
  other: {kind: comparison, of: of_exact, against: q}
  check: {kind: convergence, of: memory, trajectories: 64}
";
    let changes =
        [("step: 0.05", "settle: 1"), ("kT: 0.5", "kT: 0.5, shift: 0.2 + 0.5*step(t - 1.5)")];
    let record = Lab::new(&(edit(VIBRATING, &changes) + &stages[1..])).run(&[]);
    assert_eq!(warnings(&record), [""; 0], "{record}");
}

#[test]
fn embedded_is_warned_if_its_modes_cannot_take_the_quanta_of_the_drive() {
    let lab = Lab::new(
        "
model: {epsilon: 1, gamma: 0.3, u1: -0.5 + 6*sin(5*t)}
bath: {kind: lorentzian, width: 20, kT: 0.1}
time: {end: 20, step: 0.02, outputs: 11}
stages:
  exact: {kind: ensemble, equation: embedded, trajectories: 20000, modes: 3, window: 1.5}
  stats: {kind: statistics, of: exact}
",
    );
    let seen = warnings(&lab.run(&[]));
    assert_eq!(seen, ["exact:window"]);
}

/// The hopping turns the electron from one site to the other, by the angle of its integral.
const TWO_SITES: &str = "
model:
  epsilon: 1
  gamma: 0
  sites: {a: {energy: 0}, b: {energy: 0}}
  pairs: [{sites: [a, b], hopping: 'PULSES'}]
bath: {kind: white}
initial: {occupied: [a]}
time: {end: 100, outputs: 2}
stages:
  q: {kind: master, equation: lindblad}
";

#[test]
fn pulses_are_found_between_close_roots_at_turning_points_and_after_jumps() {
    let cases = [
        ("25*step((t - 37.31)*(37.33 - t))", 0.5),
        ("25*step(-t^2 + 74.64*t - 1392.7823)", 0.5),
        ("max(0, 375000*(t - 37.31)*(37.33 - t))", 0.5),
        ("25*step((t - 37.31)*(37.33 - t)*(t - 37.3)*step(t - 37.305) - 1e-30)", 0.5),
        ("20*step(sin(t) - 0.999999)", 16.0 * 40.0 * 0.999_999f64.acos()),
        ("25*exp(1e6*(cos(t - 1) - 1))", 16.0 * 0.025 * std::f64::consts::TAU.sqrt()),
        ("step(0.01 - (t/3 - floor(t/3)))*step(t)", 34.0 * 0.03),
        ("500*step(1e-3 - t)", 0.5),
        ("0.0015*sqrt(t)", 1.0),
    ];
    for (pulses, angle) in cases {
        let lab = Lab::new(&edit(TWO_SITES, &[("PULSES", pulses)]));
        let record = lab.run(&[]);
        assert_eq!(warnings(&record), [""; 0], "{pulses}: {record}");
        let (ours, right) = (lab.last("q", "n_b"), angle.sin().powi(2));
        assert!((ours - right).abs() < 2e-3, "{pulses}: {ours} for {right}");
    }
}

#[test]
fn an_observable_that_switches_at_an_output_has_its_value_from_before() {
    let stairs = "observables: {gate: step(t - 20), stairs: floor(t/10)}\nstages:";
    let lab = Lab::new(&edit(GATE, &[("amplitude: 0.3", "amplitude: 0"), ("stages:", stairs)]));
    lab.run(&["--set=time={end: 40, outputs: 5}"]);
    assert_all_close(&means(&lab, "q", "gate", "mean"), &[0.0, 0.0, 0.0, 1.0, 1.0], 1e-9);
    assert_all_close(&means(&lab, "q", "stairs", "mean"), &[-1.0, 0.0, 1.0, 2.0, 3.0], 1e-9);
}

#[test]
fn a_time_in_the_second_column_leaves_the_first_for_the_value() {
    let gate = ("0.1 + amplitude*sin(frequency*t)", "{file: t.csv, axes: {t: time}}");
    let [swapped, usual] = [
        "gate,time\n0,0\n0.1,100\n0.2,200\n0.3,300\n",
        "time,gate\n0,0\n100,0.1\n200,0.2\n300,0.3\n",
    ]
    .map(|table| {
        let lab = Lab::new(&edit(GATE, &[gate, ("params: {amplitude: 0.3, frequency: 0.02}", "")]));
        lab.write("t.csv", table);
        lab.run(&[]);
        lab.last("q", "P1")
    });
    assert_eq!(swapped, usual);
}

#[test]
fn a_delayed_decay_that_overflows_is_told_how_to_be_written() {
    let hot = |delay: &str| format!("kT: '0.5 + step(t - 100)*exp(-{delay}/0.1)'");
    refused(GATE, &[("kT: 0.5", &hot("(t - 100)"))], &["bath.kT", "`max(0, t - a)`"]);
    let lab = Lab::new(&edit(GATE, &[("kT: 0.5", &hot("max(0, t - 100)"))]));
    lab.holstein(&["check", "p.yaml"]).expect(0, &[]);
}
