//! Currents, noise and small populations are right, or are warned with advice that leads to the
//! right value. The known values are Landauer's and Büttiker's unless a test says otherwise.

use crate::lab::*;

const FILLED_LEVEL: &str = "\
model: {epsilon: 1, u1: -2}
leads:
  L: &L {kind: lorentzian, width: 100, gamma: 0.001, kT: 0.1}
  R: *L
stages:
  s: {kind: steady, equation: redfield, current_noise: true}
";

const RING: &str = "\
model:
  epsilon: 1
  sites: {a: {energy: -0.37}, b: {energy: 0.14}, c: {energy: 0.22}}
  pairs:
    - {sites: [a, b], hopping: 0.01}
    - {sites: [b, c], hopping: 0.01}
    - {sites: [a, c], hopping: 0.01}
leads:
  L: {kind: lorentzian, width: 800, gamma: 0.004, kT: 0.09, mu: 0.005, contacts: {a: 1}}
  R: {kind: lorentzian, width: 800, gamma: 0.0025, kT: 0.09, mu: -0.005, contacts: {c: 1}}
stages:
  s: {kind: steady, equation: redfield}
";

const THERMOCOUPLE: &str = "\
model:
  epsilon: 1
  sites: {a: {energy: -0.26}, b: {energy: 0.3}}
  pairs: [{sites: [a, b], hopping: 0.13}]
leads:
  L: {kind: lorentzian, width: 7, gamma: 0.009, kT: 0.054, contacts: {a: 1}}
  R: {kind: lorentzian, width: 7, gamma: 0.001, kT: 0.036, contacts: {b: 1}}
stages:
  s: {kind: steady, equation: redfield, current_noise: true}
";

/// Its double occupancy is known by exact diagonalisation.
const IMPURITY: &str = "\
model: {epsilon: 1, gamma: 0.0065, spin: true, sites: {d: {energy: -2, repulsion: 4}}}
bath: {kind: lorentzian, width: 5, kT: 0.24}
stages:
  s: {kind: steady, equation: redfield}
";

fn steady(lab: &Lab, observable: &str) -> [f64; 2] {
    let row = &lab.rows("s/values", json!({"observable": observable}))[0];
    ["mean", "error"].map(|column| row[column].as_f64().unwrap())
}

fn message(record: &Value) -> &str {
    record["warnings"][0]["message"].as_str().unwrap()
}

#[test]
fn a_warning_names_the_wrong_observables_with_their_error_and_its_advice_mends_them() {
    for (pipeline, known, sound) in [
        (FILLED_LEVEL, &[("noise_L", 1.6338e-8), ("P0", 1.5596e-4)][..], "P1"),
        (RING, &[("current_L", 3.1072e-8)], "n_a"),
        (THERMOCOUPLE, &[("noise_L", 2.4366e-6), ("current_L", 4.1684e-7)], "charge"),
        (IMPURITY, &[("P2", 5.0688e-4)], "P1"),
    ] {
        let lab = Lab::new(pipeline);
        let record = lab.run(&[]);
        assert_eq!(warnings(&record), ["s:approximation"]);
        let (wrong, right) = message(&record).split_once("it holds for").unwrap();
        assert!(known.iter().all(|(name, _)| wrong.contains(name)) && right.contains(sound));
        let foretold: f64 = advised(&record, "approximation", "by about ").parse().unwrap();
        assert_all_close(
            &[foretold / (steady(&lab, known[0].0)[0] - known[0].1).abs()],
            &[1.0],
            0.03,
        );

        assert_eq!(advised(&record, "approximation", "use "), "`heom`");
        assert_eq!(warnings(&lab.run(&["--set", "stages.s.equation=heom"])), [""; 0]);
        for &(name, value) in known {
            assert_all_close(&[steady(&lab, name)[0] / value], &[1.0], 5e-3);
        }
    }
}

/// The level is 60 kT from μ, and its current is all cotunnelling.
const FAR_LEVEL: &str = "\
model: {epsilon: 1, u1: 0.4}
leads:
  L: &L {kind: lorentzian, width: 100, gamma: 0.0014, kT: 0.0066, mu: 0.001}
  R: {<<: *L, mu: -0.001}
stages:
  s: {kind: steady, equation: heom}
";

#[test]
fn the_fit_is_chosen_for_a_tiny_current_and_a_loose_one_has_an_honest_error() {
    let lab = Lab::new(FAR_LEVEL);
    assert_eq!(warnings(&lab.run(&[])), [""; 0]);
    assert_all_close(&[steady(&lab, "current_L")[0]], &[3.9098e-9], 1e-13);
    for tolerance in ["1e-3", "1e-4"] {
        let record = lab.run(&["--set", &format!("stages.s.fit_tolerance={tolerance}")]);
        let [current, error] = steady(&lab, "current_L");
        assert_all_close(&[error / (current - 3.9098e-9).abs()], &[1.0], 0.3);
        assert!(message(&record).contains("`fit_tolerance`"), "{record}");
    }
    let flat = edit(FAR_LEVEL, &[("lorentzian, width: 100", "flat, min: -50, max: 50")]);
    let lab = Lab::new(&flat);
    assert_eq!(warnings(&lab.run(&[])), [""; 0]);
    assert_all_close(&[steady(&lab, "current_L")[0]], &[3.9098e-9], 4e-12);
}

#[test]
fn unlike_leads_carry_no_current_in_equilibrium_however_loose_the_fit() {
    let lab = Lab::new(
        "params: {bias: 0}
model: {epsilon: 1, u1: 0.3}
leads:
  L: {kind: lorentzian, width: 100, gamma: 0.03, kT: 0.1, mu: bias}
  R: {kind: lorentzian, width: 3, gamma: 0.01, kT: 0.1}
stages:
  s: {kind: steady, equation: heom}
",
    );
    for changes in [
        &[][..],
        &["stages.s.fit_tolerance=1e-3"],
        &["leads.R={kind: flat, min: -2, max: 3, gamma: 0.01, kT: 0.1}"],
    ] {
        lab.run(&with(&[], changes));
        assert_all_close(&[steady(&lab, "current_L")[0]], &[0.0], 1e-13);
    }
    let conductances = [1e-7, 1e-4].map(|bias| {
        assert_eq!(warnings(&lab.run(&["--set", &format!("bias={bias}")])), [""; 0]);
        steady(&lab, "current_L")[0] / bias
    });
    assert_all_close(&[conductances[0] / conductances[1]], &[1.0], 1e-3);
}

#[test]
fn electrons_tunnel_through_vibrational_states_that_stay_empty() {
    // With a displacement g, cotunnelling has the amplitude Σ_n exp(-g²) g²ⁿ/n! / (ε + nω).
    let lab = Lab::new(
        "model: {epsilon: 1, u0: x^2/2, u1: (x - 2)^2/2 + 2}
space: {kind: hermite, states: 30, center: 1}
leads:
  L: &L {kind: lorentzian, width: 1e4, gamma: 1e-5, kT: 0.05, mu: 0.01}
  R: {<<: *L, mu: -0.01}
stages:
  s: {kind: steady, equation: heom, accuracy: none, fit_tolerance: 1e-11}
",
    );
    lab.run(&[]);
    let poisson = |n: i32| (1..=n).fold((-2f64).exp(), |p, k| p * 2.0 / f64::from(k));
    let amplitude: f64 = (0..30).map(|n| poisson(n) / f64::from(2 + n)).sum();
    let expected = 0.02 * (1e-5 * amplitude).powi(2) / std::f64::consts::TAU;
    let current = lab.steady("current_L");
    assert_all_close(&[current / expected], &[1.0], 5e-3);
}

/// The cotunnelling rates of Koch, von Oppen and Andreev give it 6.05e-7 and 0.117 quanta.
const INELASTIC: &str = "\
model: {epsilon: 1, mass: 10, u0: 0.05*x^2, u1: 0.05*x^2 + 0.05*sqrt(2)*x + 1}
space: {kind: hermite, states: 6, omega: 0.1}
leads:
  L: &L {kind: lorentzian, width: 10, gamma: 0.005, kT: 0.008, mu: 0.075}
  R: {<<: *L, mu: -0.075}
stages:
  s: {kind: steady, equation: heom}
";

#[test]
fn the_warnings_of_inelastic_tunnelling_lead_to_its_current_and_its_quanta() {
    let lab = Lab::new(INELASTIC);
    let loose = lab.run(&["--set", "stages.s.fit_tolerance=1e-4"]);
    assert!(!warnings(&loose).iter().any(|code| ["s:heating", "s:resolution"].contains(&&**code)));
    assert_eq!(advised(&loose, "inaccurate", "comes from the "), "fit");

    assert_eq!(advised(&lab.run(&[]), "inaccurate", "set `depth` to "), "3");
    // The estimate at depth 3 would take most of the time.
    let deeper = ["stages.s.depth=3", "stages.s.accuracy=none"];
    assert_eq!(warnings(&lab.run(&with(&[], &deeper))), [""; 0]);
    let mean = |name| lab.column("s/values", "mean", json!({"observable": name}))[0];
    assert_all_close(&[mean("current_L") / 6.05e-7], &[1.0], 5e-3);
    assert_all_close(&[mean("kinetic") / 0.05 - 0.5], &[0.117], 2e-3);
}

/// Cotunnelling flips the spin. Its rates are the slowest eigenvalues of QuTiP's hierarchy.
const SPIN: &str = "\
model: {epsilon: 1, gamma: 0.02, spin: true, sites: {d: {energy: -1, repulsion: 2}}}
bath: {kind: lorentzian, width: 3, kT: 0.1}
initial: {occupied: [d_up]}
time: {end: 1500, outputs: 11, step: 0.25}
observables: {up: {kind: occupation, of: d_up}}
stages:
  n: {kind: noise, seed: 1}
  e: {kind: ensemble, noise: n, equation: non_markovian, unraveling: normalized, trajectories: 400}
  s: {kind: statistics, of: e}
";

#[test]
fn trajectories_flip_a_spin_at_the_rate_of_cotunnelling() {
    let lab = Lab::new(SPIN);
    assert_eq!(warnings(&lab.run(&[])), [""; 0]);
    // With commuting noises it stays at 0.992.
    assert_all_close(&[lab.last("s", "up")], &[0.9564], 8e-3);
}

#[test]
fn a_slow_rate_that_only_cotunnelling_has_is_warned_and_no_equation_of_second_order_is_advised() {
    let changes = [
        ("gamma: 0.02", "gamma: 0.007"),
        ("width: 3, kT: 0.1", "width: 10, kT: 0.18"),
        ("end: 1500, outputs: 11, step: 0.25", "end: 22300, outputs: 31, step: 2"),
    ];
    let physics = edit(SPIN.split("stages").next().unwrap(), &changes);
    for equation in ["redfield", "lindblad", "fh_qme"] {
        let lab =
            Lab::new(&format!("{physics}stages: {{s: {{kind: master, equation: {equation}}}}}"));
        let record = lab.run(&[]);
        assert_eq!(advised(&record, "approximation", "use "), "`heom`");
        assert!(message(&record).split("it holds").next().unwrap().contains(" up"), "{record}");
    }
}

#[test]
fn trajectories_that_lose_a_current_are_warned() {
    let lab = Lab::new(
        "model:
  epsilon: 1
  sites: {a: {energy: -0.5}, b: {energy: -0.5}}
  pairs: [{sites: [a, b], hopping: 0.3}]
leads:
  L: &L {kind: lorentzian, width: 3, gamma: 0.03, kT: 0.1, mu: 0.1, contacts: {a: 1}}
  R: {<<: *L, mu: -0.1, contacts: {b: 1}}
initial: {occupied: [a, b]}
time: {end: 300, outputs: 11, step: 0.15}
stages:
  n: {kind: noise, seed: 1}
  e: {kind: ensemble, noise: n, equation: non_markovian, unraveling: normalized, trajectories: 1500}
  s: {kind: master, equation: heom}
",
    );
    let record = lab.run(&[]);
    // Depth 2 has the currents right, but gives 1.09e-3 for P0, where depth 3 gives 9.5e-4.
    assert_eq!(warnings(&record), ["e:approximation", "s:inaccurate"]);
    assert!(record["warnings"][1]["message"].as_str().unwrap().contains("the error of P0"));
    assert!(message(&record).contains("gets current_R wrong"), "{record}");
    assert_eq!(advised(&record, "approximation", "use "), "`heom`");
    let currents = ["current_L", "current_R"].map(|name| lab.last("s", name));
    assert_all_close(&currents, &[1.5906e-3, -1.5911e-3], 5e-6);
}

#[test]
fn nuclei_that_no_small_basis_holds_are_held_still_for_the_test() {
    let pipeline = "params: {level: 1}
model: {epsilon: 1, u0: x^2/2 + 0.6*y^2, u1: x^2/2 + 0.6*y^2 + 0.02*x + 0.02*y + level}
space: {kind: grid, axes: {x: &axis {min: -5, max: 5, points: 12}, y: *axis}}
leads:
  L: &L {kind: lorentzian, width: 30, gamma: 0.002, kT: 0.1, mu: 0.1}
  R: {<<: *L, mu: -0.1}
stages:
  s: {kind: steady, equation: redfield, secular: true}
";
    let lab = Lab::new(pipeline);
    let record = lab.run(&[]);
    let said = record["warnings"].to_string();
    assert!(said.contains("for nuclei held still") && said.contains("gets current_"), "{said}");
    // It is the current of cotunnelling, Γ² V/2πε², and a little more.
    let foretold: f64 = advised(&record, "approximation", "by about ").parse().unwrap();
    assert_all_close(&[foretold], &[1.45e-7], 2e-8);
    assert!(!lab.run(&["--set", "level=0"])["warnings"].to_string().contains("approximation"));
}

#[test]
fn an_equation_of_second_order_is_advised_where_it_is_shown_to_hold() {
    let lab = Lab::new(
        "model:
  epsilon: 1
  sites: {a: {energy: 0}, b: {energy: 1e-4}}
  pairs: [{sites: [a, b], hopping: 1e-4, repulsion: 0.3}]
leads:
  L: &L {kind: lorentzian, width: 30, gamma: 2e-4, kT: 0.2, mu: 0.2, contacts: {a: 1}}
  R: {<<: *L, mu: -0.2, contacts: {b: 1}}
stages:
  s: {kind: steady, equation: redfield, secular: true}
  l: {kind: steady, equation: lindblad}
",
    );
    let record = lab.run(&[]);
    assert_eq!(advised(&record, "not-secular", "set `secular: "), "false`");
    assert_eq!(advised(&record, "approximation", "use "), "`redfield`");
    assert_eq!(warnings(&lab.run(&["--only", "s", "--set", "stages.s.secular=false"])), [""; 0]);
}

const CONDUCTANCE: &str = "\
sweep: {bias: {from: 0.2, to: 0.3, count: 101}}
model: {epsilon: 1, u1: 0.6}
leads:
  L: &L {kind: lorentzian, width: 1e4, gamma: 0.02, kT: 0.0259, mu: bias/2}
  R: {<<: *L, mu: -bias/2}
stages:
  s: {kind: steady, equation: heom}
  f:
    kind: figure
    panels: [{kind: sweep, of: s, along: bias, observable: current_L, derivative: bias}]
";

#[test]
fn a_drawn_derivative_is_smooth_or_else_warned() {
    let lab = Lab::new(CONDUCTANCE);
    assert_eq!(warnings(&lab.run(&[])), [""; 0]);
    let currents = lab.column("s/values", "mean", json!({"observable": "current_L"}));
    let slopes: Vec<f64> = currents.windows(3).map(|three| three[2] - three[0]).collect();
    assert!(slopes.windows(2).all(|two| two[1] > two[0]), "{slopes:?}");

    let coarse = [
        ("from: 0.2, to: 0.3, count: 101", "from: 0.4, to: 1, count: 7"),
        ("u1: 0.6", "u1: 0.225"),
        ("gamma: 0.02, kT: 0.0259", "gamma: 1e-5, kT: 0.0066"),
    ];
    let lab = Lab::new(&edit(CONDUCTANCE, &coarse));
    let record = lab.run(&[]);
    assert_eq!(warnings(&record), ["f:coarse-sweep"]);
    assert!(message(&record).contains("shorter steps in `bias`"));
    lab.write("p.yaml", edit(&lab.read("p.yaml"), &[("count: 7", "count: 121")]));
    assert_eq!(warnings(&lab.run(&[])), [""; 0]);
}

/// `heom` gives 1.96e-10 for this current, of which the rate equation misses a fifth.
const BLOCKADE_BEYOND_THE_TEST: &str = "\
model: {epsilon: 1, u0: (x+3.5)^2/2, u1: (x-3.5)^2/2}
space: {kind: hermite, states: 110}
leads:
  L: {kind: lorentzian, width: 20, gamma: 3e-5, kT: 0.3, mu: 1.5}
  R: {kind: lorentzian, width: 20, gamma: 3e-5, kT: 0.3, mu: -1.5}
stages:
  s: {kind: steady, equation: lindblad}
";

#[test]
fn a_small_problem_with_too_few_vibrational_states_vouches_for_nothing() {
    let record = Lab::new(BLOCKADE_BEYOND_THE_TEST).run(&[]);
    assert_eq!(warnings(&record), ["s:unchecked"]);
    assert!(message(&record).contains("more vibrational states than the test has"));
}

const UNLIKE_LEADS_IN_EQUILIBRIUM: &str = "\
model:
  epsilon: 1
  sites: {a: {energy: 0.1}, b: {energy: 0.3}}
  pairs: [{sites: [a, b], hopping: 0.1}]
leads:
  L: {kind: lorentzian, width: 2, gamma: 0.02, kT: 0.1, contacts: {a: 1}}
  R: {kind: lorentzian, width: 1, center: 0.5, gamma: 0.01, kT: 0.1, contacts: {b: 1}}
stages:
  s: {kind: steady, equation: redfield}
";

#[test]
fn a_current_that_flows_in_equilibrium_is_called_wrong() {
    let lab = Lab::new(UNLIKE_LEADS_IN_EQUILIBRIUM);
    let record = lab.run(&[]);
    assert!(steady(&lab, "current_L")[0].abs() > 1e-5);
    let wrong = message(&record).split("it holds for").next().unwrap();
    assert!(wrong.contains("current_L") && wrong.contains("current_R"), "{wrong}");
}

#[test]
fn an_ensemble_cannot_leave_its_fit_to_auto() {
    let changes = ["stages.e.fit_tolerance=auto"];
    Lab::new(SPIN).holstein(&with(&["check", "p.yaml"], &changes)).expect(2, &["master equation"]);
}
