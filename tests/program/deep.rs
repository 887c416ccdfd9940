//! The fast path to a deep steady state, against the plain hierarchy.

use crate::lab::*;

/// The leads couple through different operators, and the second stage needs every tier.
const VIBRATING: &str = "
params: {depth: 3}
model: {epsilon: 0.7, u0: x^2/2, u1: x^2/2 + 0.6*x + 0.3}
space: {kind: hermite, states: 3}
leads:
  left: {kind: lorentzian, width: 3, gamma: 0.5, kT: 0.6, mu: 0.7, coupling: 1 + 0.3*x}
  right: {kind: lorentzian, width: 2, gamma: 0.3, kT: 0.9, mu: -0.4, center: 0.5}
accuracy: none
stages:
  fast: &fast {kind: steady, equation: heom, depth: depth, fit_tolerance: 1e-2}
  plain: {<<: *fast, current_noise: true}
";

const DOUBLE_DOT: &[&str] = &[
    "space=null",
    "model={epsilon: 1, spin: true, sites: {a: {energy: -0.3, repulsion: 2}, b: {energy: 0.2, \
     repulsion: 1}}, pairs: [{sites: [a, b], hopping: 0.3, repulsion: 0.5}]}",
    "leads.left={kind: lorentzian, width: 3, gamma: 0.5, kT: 1, mu: 1, contacts: {a: 1, b: 0.3}}",
    "leads.right.contacts={b: 1}",
    "leads.right.polarization=0.4",
];

/// The largest difference between the stages, in the charge, the current, the heat and the energy.
fn difference(lab: &Lab, other: impl Fn(&str) -> f64) -> f64 {
    let names = ["charge", "current_left", "current_right", "heat_left", "energy"];
    largest(names.map(|name| (lab.value("fast", name, "mean") - other(name)).abs()))
}

#[test]
fn it_gives_what_the_plain_hierarchy_does_at_odd_and_even_depths() {
    let shared = ["leads.left.coupling=1"];
    for (changes, depths) in [(&[][..], 3..6), (&shared, 3..5), (DOUBLE_DOT, 3..5)] {
        let (lab, mut currents) = (Lab::new(VIBRATING), Vec::new());
        for depth in depths {
            lab.run(&with(&[&format!("--set=depth={depth}")], changes));
            assert!(difference(&lab, |name| lab.value("plain", name, "mean")) < 1e-9, "{depth}");
            currents.push(lab.value("fast", "current_left", "mean"));
        }
        // The deepest tier matters far more than that.
        assert!((currents[0] - currents[1]).abs() > 1e-7, "{currents:?}");
    }
}

/// Only cotunnelling relaxes this vibration, and the rate equation knows nothing of it.
#[test]
fn a_blockade_is_solved_in_few_steps_and_alike_on_any_threads() {
    let lab = Lab::new(
        "
model: {epsilon: 1, mass: 10, u0: 0.05*x^2, u1: 0.05*x^2 + 0.05*sqrt(2)*x + 1}
space: {kind: hermite, states: 6, omega: 0.1}
leads:
  left: &lead {kind: lorentzian, width: 10, gamma: 0.05, kT: 0.008, mu: 0.075}
  right: {<<: *lead, mu: -0.075}
accuracy: none
stages:
  fast: &fast {kind: steady, equation: heom, depth: 3, fit_tolerance: 1e-8}
  plain: {<<: *fast, current_noise: true}
",
    );
    lab.run(&[]);
    // So slow a process magnifies the residual a thousand times.
    assert!(difference(&lab, |name| lab.value("plain", name, "mean")) < 1e-7);

    let deeper = |threads: &str| {
        let cache = format!("--cache={threads}");
        let changes = ["stages.fast.depth=4", "space.states=4"];
        let record = lab.run(&with(&["--only=fast", "--threads", threads, &cache], &changes));
        let steps = record["results"]["fast"]["points"][0]["details"]["iterations"].as_f64();
        assert!(steps.unwrap() < 20.0, "{steps:?}");
        lab.column("fast/values", "mean", json!({}))
    };
    assert_eq!(deeper("1"), deeper("3"));
}
