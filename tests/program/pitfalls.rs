//! Problems on which a careless method gives a plausible but wrong answer, or a false verdict.

use crate::lab::*;

fn last(lab: &Lab, table: &str, observable: &str) -> f64 {
    let rows = lab.rows(table, json!({"observable": observable}));
    let row = rows.iter().rfind(|row| row["estimator"] != "unweighted").unwrap();
    row["mean"].as_f64().unwrap()
}

#[test]
fn a_narrow_peak_in_the_density_of_states_is_found() {
    let lab = Lab::new(
        "\
model: {epsilon: 1, lambda: 0.2, u0: x^2/2, u1: x^2/2 + 0.2137, coupling: 1}
initial: {kind: gaussian, q0: 0}
space: {kind: hermite, states: 4}
bath: {kind: formula, density: 100*exp(-((E-0.2137)/0.001)^2), min: -30, max: 30, mu: 50, kT: 1}
time: {end: 2, step: 0.02, outputs: 2}
stages:
  qme: {kind: master, equation: heom, depth: 2}
",
    );
    lab.run(&[]);
    // The peak acts as one filled orbital in resonance, which gives a Rabi oscillation.
    let frequency = 0.2 * (0.1 * std::f64::consts::PI.sqrt()).sqrt();
    assert_all_close(&[last(&lab, "qme/series", "P1")], &[(2.0 * frequency).sin().powi(2)], 3e-5);
}

#[test]
fn classical_trajectories_start_in_the_deepest_well() {
    let lab = Lab::new(
        "\
model: {epsilon: 0.1, lambda: 0, u0: 2*x^2 - 60*exp(-2*(x-4)^2), u1: 2*x^2, coupling: 1}
initial: {kind: thermal, kT: 0.1}
space: {kind: grid, min: -5, max: 5.5, points: 512}
bath: {kind: white}
time: {end: 0.01, step: 0.005, outputs: 2}
stages:
  cme: {kind: classical, trajectories: 200}
  stats: {kind: statistics, of: cme}
",
    );
    lab.run(&[]);
    assert_all_close(&[last(&lab, "stats/series", "X")], &[3.937], 0.01);
}

#[test]
fn symmetry_does_not_hide_a_small_basis() {
    let changes = [
        ("{kind: grid, min: -4, max: 4, points: 12/eps}", "{kind: hermite, states: 8}"),
        ("u1: x^2/2 + 0.1*x", "u1: 0.005*x^2"),
        ("q0: -1, p0: 0.5", "q0: 0"),
        ("end: 2", "end: 10"),
    ];
    let lab = Lab::new(&edit(SMALL, &changes));
    lab.holstein(&["run", "p.yaml", "--only", "qme"]).expect(0, &["resolution"]);
}

#[test]
fn a_target_is_not_met_by_seeing_no_hop() {
    let target = "unraveling: jump, target: {observable: P1, stderr: 1e-5, max: 2048}";
    let lab = Lab::new(&edit(SMALL, &[("ratio: 1", "ratio: 1e-3"), ("trajectories: 300", target)]));
    lab.holstein(&["run", "p.yaml"]).expect(0, &["2048 trajectories", "target-missed"]);
}

#[test]
fn small_jump_ensembles_agree_with_the_right_rate_and_not_with_twice_it() {
    let changes = [
        ("stages:", "sweep: {seed: {from: 1, to: 20, count: 20}}\nstages:"),
        ("ratio: 1", "ratio: 1, seed: 0"),
        ("seed: 1", "seed: seed"),
        ("outputs: 5", "outputs: 41"),
        ("trajectories: 300", "trajectories: 50, unraveling: jump"),
    ];
    let lab = Lab::new(&edit(SMALL, &changes));
    assert!(warnings(&lab.run(&[])).iter().all(|code| code == "check:inconclusive"));
    assert!(lab.rows("check/summary", json!({"agrees": false})).is_empty());
    let doubled = [
        ["--set", "stages.qme.model.lambda=eps*sqrt(2)"],
        ["--set", "stages.sse.trajectories=1000"],
        ["--set", "stages.check.require=true"],
    ];
    let said = lab.holstein(&[&["run", "p.yaml"], doubled.as_flattened()].concat()).expect(1, &[]);
    assert!(!said.contains("inconclusive"), "{said}");
    assert_eq!(lab.record()["failures"].as_array().unwrap().len(), 20);
}

#[test]
fn overriding_the_count_of_orbitals_keeps_their_rule() {
    let lab = Lab::new(
        "\
model: {epsilon: 1, lambda: 0.2, u0: x^2/2, u1: x^2/2 + 0.3, coupling: 1}
initial: {kind: gaussian, q0: 0}
space: {kind: hermite, states: 4}
bath: {kind: flat, min: -2, max: 2, kT: 1, orbitals: {count: 4, rule: gauss}}
time: {end: 2, step: 0.1, outputs: 2}
stages:
  short: {kind: master, equation: exact, bath: {orbitals: {count: 3}}}
  full: {kind: master, equation: exact, bath: {orbitals: {count: 3, rule: gauss}}}
",
    );
    lab.run(&[]);
    let [short, full] =
        ["short/series", "full/series"].map(|table| lab.column(table, "mean", json!({})));
    assert_eq!(short, full);
}

#[test]
fn a_figure_says_when_its_axes_hide_data() {
    for axes in ["observable: X, y: {log: true}", "observable: P0, x: {min: 5}"] {
        let lab = Lab::new(&(SMALL.to_owned() + &edit(FIGURE, &[("observable: P0", axes)])));
        lab.holstein(&["run", "p.yaml"]).expect(0, &["hidden-data"]);
    }
}
