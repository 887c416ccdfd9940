//! Magnetic fields and magnetic leads.

use crate::lab::*;

const VALVE: &str = "
params: {p: 0.4, q: -0.7, z: 0.3, U: 0.8, g: 0.05}
model: {epsilon: 1, spin: true, sites: {a: {energy: 0.1, repulsion: U, zeeman: z}}}
leads:
  left: {kind: lorentzian, width: 5, gamma: g, kT: 0.2, mu: 0.5, polarization: p}
  right: {kind: lorentzian, width: 4, gamma: 2*g, kT: 0.3, mu: -0.3, polarization: q}
observables: {up: {kind: occupation, of: a_up}, down: {kind: occupation, of: a_down}}
stages:
  s: {kind: steady, equation: heom}
";

/// Each spin is a site, with a metal of its own.
const BY_HAND: &str = "
model:
  epsilon: 1
  u0: x^2/2
  sites:
    u: {energy: 0.1 + 0.2*x + (0.3 + 0.2*x*cos(t))/2}
    d: {energy: 0.1 + 0.2*x - (0.3 + 0.2*x*cos(t))/2}
  pairs: [{sites: [u, d], repulsion: 0.8}]
space: {kind: hermite, states: 6}
initial: {kind: gaussian, q0: 0}
leads:
  u: {kind: lorentzian, width: 3, kT: 0.4, gamma: 0.16, contacts: {u: 1}}
  d: {kind: lorentzian, width: 3, kT: 0.4, gamma: 0.04, contacts: {d: 1}}
observables: {up: {kind: occupation, of: u}, down: {kind: occupation, of: d}}
";

const WITH_SPIN: &str = "
model:
  epsilon: 1
  u0: x^2/2
  gamma: 0.1
  spin: true
  sites: {a: {energy: 0.1 + 0.2*x, zeeman: 0.3 + 0.2*x*cos(t), repulsion: 0.8}}
space: {kind: hermite, states: 6}
initial: {kind: gaussian, q0: 0}
bath: {kind: lorentzian, width: 3, kT: 0.4, polarization: 0.6}
observables: {up: {kind: occupation, of: a_up}, down: {kind: occupation, of: a_down}}
";

const TIME: &str = "time: {end: 6, step: 0.05, outputs: 4}\naccuracy: none\n";

fn at_the_end(lab: &Lab, stage: &str) -> [f64; 3] {
    ["up", "down", "X"].map(|name| lab.last(stage, name))
}

#[test]
fn a_blockaded_spin_valve_has_the_current_of_its_rate_equation() {
    let wide = edit(
        VALVE,
        &[
            ("U: 0.8", "U: inf"),
            ("width: 5", "width: 1e6"),
            ("width: 4", "width: 1e6"),
            ("mu: 0.5", "mu: 20"),
            ("mu: -0.3", "mu: -20"),
            ("heom", "lindblad, accuracy: none"),
        ],
    );
    let lab = Lab::new(&wide);
    for (p, q) in [(0.4, 0.4), (0.4, -0.4), (1.0, 0.0), (-0.9, 0.2)] {
        lab.run(&[&format!("--set=p={p}"), &format!("--set=q={q}")]);
        // Each spin enters from the left, and leaves to the right.
        let [up, down] = [(1.0 + p) / (2.0 * (1.0 + q)), (1.0 - p) / (2.0 * (1.0 - q))];
        let empty = 1.0 / (1.0 + up + down);
        let found = ["current_left", "up", "down"].map(|name| lab.steady(name));
        assert_all_close(&found, &[0.1 * empty, up * empty, down * empty], 1e-7);
    }
}

#[test]
fn a_field_fills_the_two_spins_as_boltzmann_says() {
    let lab = Lab::new(&edit(
        VALVE,
        &[("kT: 0.3, mu: -0.3", "kT: 0.2, mu: 0.5"), ("heom", "redfield, accuracy: none")],
    ));
    lab.run(&[]);
    let [up, down, both] = [0.25, -0.05, 1.0 - 0.5].map(|energy: f64| ((0.5 - energy) / 0.2).exp());
    let sum = 1.0 + up + down + both;
    let found = ["up", "down"].map(|name| lab.steady(name));
    assert_all_close(&found, &[(up + both) / sum, (down + both) / sum], 1e-4);
}

#[test]
fn every_master_equation_equals_the_model_with_a_site_and_a_lead_for_each_spin() {
    let still = [("cos(t)", "1")];
    let few =
        [("cos(t)", "1"), ("lorentzian, width: 3", "flat, min: -2, max: 2, orbitals: {count: 3}")];
    let cases: [(&str, &[_]); 6] = [
        ("heom", &[]),
        ("nmqme", &[]),
        ("redfield", &[]),
        ("lindblad", &[]),
        ("redfield, secular: true", &still),
        ("exact", &few),
    ];
    for (equation, changes) in cases {
        let [with_spin, by_hand] = [WITH_SPIN, BY_HAND].map(|model| {
            let model =
                changes.iter().fold(model.to_owned(), |text, (old, new)| text.replace(old, new));
            let stage = format!("stages:\n  q: {{kind: master, equation: {equation}}}");
            let lab = Lab::new(&format!("{model}{TIME}{stage}"));
            lab.run(&[]);
            at_the_end(&lab, "q")
        });
        assert!(by_hand[0] > 1.5 * by_hand[1], "{equation}");
        assert_all_close(&with_spin, &by_hand, 1e-5);
    }
}

#[test]
fn trajectories_fill_each_spin_as_the_master_equation_does() {
    let stages = "stages:
  noise: {kind: noise, seed: 4}
  q: {kind: master, equation: MASTER}
  paths: {kind: ensemble, noise: noise, equation: ENSEMBLE, trajectories: 3000}
  stats: {kind: statistics, of: paths}";
    for (ensemble, master) in [("markovian", "lindblad"), ("non_markovian", "heom")] {
        let stages = edit(stages, &[("ENSEMBLE", ensemble), ("MASTER", master)]);
        let lab = Lab::new(&format!("{WITH_SPIN}{TIME}{stages}"));
        lab.run(&[]);
        assert_all_close(&at_the_end(&lab, "stats"), &at_the_end(&lab, "q"), 0.025);
    }
}

#[test]
fn the_test_of_an_equation_knows_each_spin_of_free_electrons() {
    let lab = Lab::new(&edit(VALVE, &[("g: 0.05", "g: 0.015")]));
    assert_eq!(warnings(&lab.run(&["--set=U=0"])), [""; 0]);
    let right = lab.steady("current_left");
    let record = lab.run(&["--set=U=0", "--set=stages.s.equation=lindblad"]);
    let warned: f64 = advised(&record, "approximation", "wrong by about ").parse().unwrap();
    assert_all_close(&[warned / (lab.steady("current_left") - right).abs()], &[1.0], 0.05);
}

#[test]
fn half_metals_of_opposite_spins_pass_no_current_and_like_ones_never_turn_a_spin() {
    let lab = Lab::new(VALVE);
    lab.run(&["--set=p=1", "--set=q=-1"]);
    assert!(lab.steady("current_left").abs() < 1e-12);
    assert!(warnings(&lab.run(&["--set=p=1", "--set=q=1"])).contains(&"s:not-unique".into()));
}

#[test]
fn what_needs_a_spin_is_refused_without_one() {
    let spinless = [("spin: true, ", ""), ("repulsion: U, ", ""), ("a_up", "a"), ("a_down", "a")];
    let cases: [(&[_], &[&str]); 3] = [
        (&[("p: 0.4", "p: 40")], &["leads.left.polarization", "from -1 to 1"]),
        (&spinless, &["model.sites.a.zeeman", "model.spin"]),
        (
            &[&spinless[..], &[(", zeeman: z", "")]].concat(),
            &["leads.left.polarization", "spin: true"],
        ),
    ];
    for (changes, words) in cases {
        Lab::new(&edit(VALVE, changes)).holstein(&["check", "p.yaml"]).expect(2, words);
    }
}
