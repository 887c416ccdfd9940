//! The heat that each lead gives a steady junction.

use std::f64::consts::TAU;

use crate::lab::*;

const LEVEL: &str = "
params: {g: 0.4, bias: 0.3, warmer: 0.1}
model: {epsilon: 0.5, u1: 0.6}
leads:
  left: {kind: lorentzian, width: 3, gamma: g, kT: 0.2 + warmer, mu: bias}
  right: {kind: lorentzian, width: 5, gamma: g/2, kT: 0.2, mu: 0}
stages:
  s: {kind: steady, equation: heom}
";

const VIBRATING: (&str, &str) = (
    "u1: 0.6}",
    "u0: x^2/2, u1: (x - 0.4)^2/2 + 0.5}\nspace: {kind: hermite, states: 14}\naccuracy: none",
);

const EQUATIONS: [&str; 5] = ["heom", "nmqme", "redfield", "redfield, secular: true", "lindblad"];

/// The energy that both leads give together.
fn power(lab: &Lab) -> f64 {
    lab.steady("heat_left") + 0.3 * lab.steady("current_left") + lab.steady("heat_right")
}

/// The heat from each lead of [`LEVEL`], if the right one has the kT `cold`.
fn landauer(cold: f64) -> [f64; 2] {
    let of_energy = |energy: f64| {
        // A Lorentzian band of width W shifts the level by Γ(E) E/2W.
        let [left, right] = [(0.4, 3.0), (0.2, 5.0)].map(|(g, w): (f64, f64)| {
            let width = g / (1.0 + (energy / w).powi(2));
            [width, width * energy / (2.0 * w)]
        });
        let (detuning, half) = (energy - 0.6 - left[1] - right[1], (left[0] + right[0]) / 2.0);
        let fermi = |mu: f64, kt: f64| 1.0 / (1.0 + ((energy - mu) / kt).exp());
        left[0] * right[0] / (detuning.powi(2) + half.powi(2))
            * (fermi(0.3, cold + 0.1) - fermi(0.0, cold))
    };
    let energies = || (-20_000..20_000).map(|k| (f64::from(k) + 0.5) / 2000.0);
    [(0.3, 1.0), (0.0, -1.0)].map(|(mu, sign)| {
        sign * energies().map(|energy| (energy - mu) * of_energy(energy)).sum::<f64>()
            / 2000.0
            / (TAU * 0.5)
    })
}

#[test]
fn the_hierarchy_gives_landauers_heat_at_strong_coupling_and_knows_its_error() {
    for cold in [0.2, 0.005] {
        let lab = Lab::new(&LEVEL.replace("kT: 0.2", &format!("kT: {cold}")));
        assert_eq!(warnings(&lab.run(&["--set=accuracy=1e-4"])), [""; 0]);
        for (name, right) in ["heat_left", "heat_right"].into_iter().zip(landauer(cold)) {
            let error = lab.value("s", name, "error");
            let miss = (lab.steady(name) - right).abs();
            assert!(
                miss < 1e-4 * right.abs() && miss < 3.0 * error + 1e-9,
                "{miss} {error} {right}"
            );
        }
    }
}

#[test]
fn at_weak_coupling_each_electron_carries_the_levels_energy_less_mu() {
    for equation in EQUATIONS {
        let lab = Lab::new(&edit(LEVEL, &[("heom", equation), ("g: 0.4", "g: 1e-5")]));
        assert_eq!(warnings(&lab.run(&[])), [""; 0]);
        let each =
            ["heat_left", "heat_right"].map(|name| lab.steady(name) / lab.steady("current_left"));
        assert_all_close(&each, &[0.3, -0.6], 1e-3);
    }
}

#[test]
fn the_heat_of_a_weak_equation_is_warned() {
    let lab = Lab::new(&edit(LEVEL, &[("heom", "lindblad"), ("g: 0.4", "g: 0.04")]));
    let record = lab.run(&[]);
    assert!(record["warnings"].to_string().contains("heat_left"), "{record}");
    assert!(!record["warnings"].to_string().contains("holds for heat"), "{record}");
}

#[test]
fn the_first_law_holds_with_a_vibration_and_with_coherent_sites() {
    let dimer = (
        "u1: 0.6}",
        "sites: {a: {energy: 0.4}, b: {energy: 0.45}}, pairs: [{sites: [a, b], hopping: 0.05, \
         repulsion: 0.5}]}\naccuracy: none",
    );
    let contacts = [
        ("mu: bias}", "mu: bias, contacts: {a: 1, b: 0.3}}"),
        ("mu: 0}", "mu: 0, contacts: {b: 1}}"),
    ];
    for equation in EQUATIONS {
        for model in [vec![VIBRATING], [&[dimer][..], &contacts].concat()] {
            let lab =
                Lab::new(&edit(&edit(LEVEL, &model), &[("heom", equation), ("g: 0.4", "g: 0.1")]));
            lab.run(&[]);
            let heat = lab.steady("heat_right");
            assert!(
                heat < -1e-3 && power(&lab).abs() < 1e-6 * heat.abs(),
                "{equation}: {}",
                power(&lab)
            );
        }
    }
}

#[test]
fn what_the_leads_give_is_what_the_damping_takes() {
    for equation in ["heom", "lindblad"] {
        let damped = edit(LEVEL, &[VIBRATING, ("heom", equation), ("g: 0.4", "g: 0.1")]);
        let lab = Lab::new(&format!("{damped}damping: {{rate: 0.05, kT: 0.1}}"));
        lab.run(&[]);
        // The friction takes 2γK, and the momentum and the position diffuse.
        let diffusion = 0.05 * 0.125 / f64::tanh(1.25);
        let given = diffusion + (0.05 * 0.5f64).powi(2) / (16.0 * diffusion);
        let taken = 2.0 * 0.05 * lab.steady("kinetic") - given;
        assert_all_close(&[power(&lab) / taken], &[1.0], 2e-3);
    }
}

#[test]
fn a_warmer_lead_drives_the_current_that_onsager_finds_from_the_heat_of_a_bias() {
    for (equation, tolerance) in [("heom", 2e-3), ("lindblad", 1e-4)] {
        let lab = Lab::new(&edit(LEVEL, &[VIBRATING, ("heom", equation), ("g: 0.4", "g: 0.05")]));
        let slope = |name: &str, [param, other]: [&str; 2]| {
            let [above, below] = [1e-3, -1e-3].map(|nudge| {
                lab.run(&[&format!("--set={param}={nudge}"), &format!("--set={other}=0")]);
                lab.steady(name)
            });
            (above - below) / 2e-3
        };
        let ratio = 0.2 * slope("current_left", ["warmer", "bias"])
            / slope("heat_left", ["bias", "warmer"]);
        assert_all_close(&[ratio], &[1.0], tolerance);
    }
}

#[test]
fn no_heat_flows_in_equilibrium_and_it_is_refused_for_white_leads() {
    let lab = Lab::new(LEVEL);
    assert_eq!(warnings(&lab.run(&["--set=bias=0", "--set=warmer=0"])), [""; 0]);
    assert!(lab.steady("heat_left").abs() < 1e-5);

    let lab = Lab::new(
        "
model: {epsilon: 1, u1: 0.6, lambda: 0.1, coupling: 1}
leads: {left: {kind: white, c_minus: 1}, right: {kind: white, c_plus: 1}}
stages:
  s: {kind: steady, equation: lindblad, heat: true}
",
    );
    lab.holstein(&["check", "p.yaml"]).expect(2, &["white leads"]);
    lab.run(&["--set=stages.s.heat=false"]);
}

#[test]
fn an_infinitely_hot_lead_gives_heat_and_a_lead_alone_gives_none() {
    let lab = Lab::new(LEVEL);
    lab.run(&[
        "--set=leads.left.kT=inf",
        "--set=warmer=0",
        "--set=leads.right.kT=0.2 + warmer",
        "--set=stages.s.equation=lindblad",
    ]);
    assert_all_close(&[lab.steady("heat_left") / lab.steady("current_left")], &[0.3], 1e-9);
    assert_eq!(warnings(&lab.run(&["--set=leads.right.gamma=0"])), [""; 0]);
    assert_eq!(lab.steady("heat_left"), 0.0);
}

#[test]
fn the_name_of_a_heat_may_still_be_the_users_own() {
    let own = "observables: {heat_left: 7}\nsweep: {heat_right: [0.3]}\nstages:";
    let lab = Lab::new(&edit(
        LEVEL,
        &[VIBRATING, ("stages:", own), ("bias: 0.3", "bias: heat_right"), ("heom", "lindblad")],
    ));
    lab.run(&[]);
    assert_all_close(&[lab.steady("heat_left")], &[7.0], 1e-9);
    assert_eq!(lab.column("s/values", "heat_right", json!({"observable": "P1"})), [0.3]);
}

#[test]
fn a_sharp_level_has_the_efficiency_of_its_load_over_its_energy_in_a_parametric_panel() {
    let lab = Lab::new(include_str!("../../pipelines/thermoelectric.yaml"));
    let sharp = [
        "--set=stages.engine={kind: steady, equation: lindblad}",
        "--set=accuracy=none",
        "--set=sweep.gamma=[0.01, 0.02]",
        // Without any slack, the efficiency is 0/0.
        "--set=sweep.slack={from: 0.1, to: 1, count: 10}",
    ];
    let drawn = |formula: &str| {
        let panel = format!(
            "--set=stages.thermoelectric.panels=[{{kind: parametric, of: engine, along: slack, \
             horizontal: load, vertical: {formula}, y: {{label: η}}}}]"
        );
        lab.run(&[&sharp[..], &[&panel]].concat());
        std::fs::read(lab.path("results/p/thermoelectric.png")).unwrap()
    };
    let efficiency = drawn("load*current_hot/heat_hot");
    assert!(efficiency == drawn("load/level") && efficiency != drawn("load^2/level"));
    let wrong = "--set=stages.thermoelectric.panels=[{kind: parametric, of: engine, along: slack, \
                 horizontal: load, vertical: heat_hto}]";
    lab.holstein(&["check", "p.yaml", wrong]).expect(2, &["did you mean `heat_hot`?"]);
}

#[test]
fn the_heat_can_be_left_out() {
    let lab = Lab::new(LEVEL);
    let rows = |option: &str| {
        lab.run(&[option]);
        lab.rows("s/values", json!({"observable": "heat_left"})).len()
    };
    assert_eq!(["null", "false"].map(|own| rows(&format!("--set=stages.s.heat={own}"))), [1, 0]);
}
