//! Comparisons, targets and degenerate states do not depend on units, luck or rounding.

use crate::lab::*;

#[test]
fn the_default_tolerance_follows_the_observable_in_any_units() {
    let lab = Lab::new(
        "\
params: {w: 2e-4, m: 2000, other: 400*kelvin}
model: {epsilon: 1, gamma: 1e-5, mass: m, u0: m*w^2*x^2/2, u1: m*w^2*(x - 1)^2/2}
initial: {kind: thermal, kT: 100*kelvin}
space: {kind: hermite, states: 80, omega: w}
bath: {kind: lorentzian, width: 0.1, kT: 300*kelvin}
time: {end: 2000, step: 100, outputs: 5}
stages:
  a: {kind: master, equation: redfield}
  b: {kind: master, equation: redfield, initial: {kT: other}}
  same: {kind: comparison, of: a, against: b, observables: kinetic, require: true}
",
    );
    lab.holstein(&["run", "p.yaml"]).expect(1, &["it differs: kinetic"]);
    lab.run(&["--set", "other=100.01*kelvin"]);
    // A tolerance that is given is absolute.
    lab.run(&["--set", "stages.same.tolerance=1e-3"]);
}

#[test]
fn a_comparison_that_could_not_see_a_difference_fails_require() {
    let lab = Lab::new(
        "\
model: {epsilon: 1, gamma: 0.1, u0: x^2/2, u1: x^2/2 + 0.5}
initial: {kind: eigenstate, n: 0}
space: {kind: hermite, states: 4}
bath: {kind: flat, min: -3, max: 3, kT: 1}
time: {end: 200, step: 0.2, outputs: [0, 200]}
stages:
  noise: {kind: noise, seed: 1, samples: 1}
  sse: {kind: ensemble, noise: noise, equation: non_markovian, trajectories: 1024}
  stats: {kind: statistics, of: sse}
  qme: {kind: master, equation: redfield, bath: {mu: 0.5}}
  same: {kind: comparison, of: stats, against: qme, observables: P1, require: true}
",
    );
    lab.holstein(&["run", "p.yaml"]).expect(1, &["warning[inconclusive]", "it is inconclusive"]);
    assert_eq!(lab.rows("same/summary", json!({"conclusive": false})).len(), 1);
    lab.run(&["--set", "stages.same.require=false"]);
}

#[test]
fn a_target_beyond_the_limit_is_called_out_of_reach() {
    let target = "target: {observable: P0, stderr: 1e-9, max: 50}";
    let lab = Lab::new(&edit(SMALL, &[("trajectories: 300", target)]));
    let said =
        lab.holstein(&["run", "p.yaml"]).expect(0, &["out of reach", "raise `target.stderr`"]);
    assert!(!said.contains("raise `target.max`"), "{said}");
}

#[test]
fn the_states_of_a_symmetric_double_well_are_even_or_odd() {
    let lab = Lab::new(
        "\
sweep: {points: [128, 160]}
model: {epsilon: 0.02, lambda: 0, u0: (x^2 - 1)^2, u1: (x^2 - 1)^2 + 0.1*x, coupling: 1}
initial: {kind: eigenstate, n: 0}
space: {kind: grid, min: -2, max: 2, points: points}
bath: {kind: white}
time: {end: 1, step: 0.01, outputs: 3}
stages:
  ground: {kind: master, equation: lindblad}
  first: {kind: master, equation: lindblad, initial: {n: 1}}
  cold: {kind: master, equation: lindblad, initial: {kind: thermal, kT: 0}}
  warm: {kind: master, equation: lindblad, initial: {kind: thermal, kT: 1e-6}}
",
    );
    lab.run(&[]);
    for stage in ["ground", "first", "cold", "warm"] {
        let positions = lab.column(&format!("{stage}/series"), "mean", json!({"observable": "X"}));
        assert_all_close(&positions, &[0.0; 6], 1e-6);
    }
}
