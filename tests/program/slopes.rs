//! `derivative` in a steady state.

use std::f64::consts::TAU;

use serde_json::json;

use crate::lab::*;

const LEVEL: &str = "
params: {gate: 0.3, bias: 0, warmer: 0, g: 0.2, T: 0.1, W: 4}
model: {epsilon: 0.5, u1: gate}
leads:
  left: {kind: lorentzian, width: W, gamma: g, kT: T + warmer, mu: bias}
  right: {kind: lorentzian, width: 4, gamma: 0.1, kT: T}
stages:
  s: {kind: steady, heat: true, equation: heom, derivative: bias}
";

const VIBRATING: (&str, &str) =
    ("u1: gate}", "u0: x^2/2, u1: (x - 0.5)^2/2 + gate}\nspace: {kind: hermite, states: 18}");

/// The derivative of the current of [`LEVEL`] by its bias.
fn landauer(bias: f64, kt: f64) -> f64 {
    let of_energy = |energy: f64| {
        // A Lorentzian band of width W shifts the level by Γ(E) E/2W.
        let shape = 1.0 / (1.0 + (energy / 4.0).powi(2));
        let (detuning, half) = (energy - 0.3 - 0.3 * shape * energy / 8.0, 0.15 * shape);
        0.02 * shape * shape / (detuning.powi(2) + half.powi(2))
    };
    let term = |k: i32| {
        let x = f64::from(k) / 50.0;
        of_energy(bias + kt * x) / (2.0 * (x / 2.0).cosh()).powi(2) / 50.0
    };
    (-2000..=2000).map(term).sum::<f64>() / (TAU * 0.5)
}

#[test]
fn the_slope_is_landauers_conductance_and_its_error_is_known() {
    let lab = Lab::new(LEVEL);
    for (bias, kt) in [(0.0, 0.1), (0.25, 0.1), (2.0, 0.1), (0.0, 0.002), (0.3, 0.0)] {
        let record = lab.run(&[&format!("--set=bias={bias}"), &format!("--set=T={kt}")]);
        assert_eq!(warnings(&record), [""; 0]);
        let (right, error) = (landauer(bias, kt), lab.value("s", "current_left", "slope_error"));
        let miss = (lab.value("s", "current_left", "slope") - right).abs();
        assert!(miss < 3.0 * error && error < 0.01 * right, "{bias} {kt}: {miss} {error} {right}");
    }
}

#[test]
fn the_slope_by_any_kind_of_param_is_that_of_close_solves() {
    let changes = [
        VIBRATING,
        ("bias: 0,", "bias: 0.5,"),
        ("g: 0.2", "g: 0.05"),
        ("gamma: 0.1", "gamma: 0.05"),
        ("T: 0.1", "T: 0.2"),
        ("stages:", "accuracy: none\nstages:"),
    ];
    let params =
        [("gate", 0.3), ("bias", 0.5), ("warmer", 0.0), ("g", 0.05), ("T", 0.2), ("W", 4.0)];
    for equation in ["heom, fit_tolerance: 1e-9", "redfield", "lindblad"] {
        let lab = Lab::new(&edit(&edit(LEVEL, &changes), &[("heom", equation)]));
        for (param, value) in params {
            let names = ["current_left", "heat_right", "X", "energy"];
            let [above, below] = [2e-4, -2e-4].map(|nudge| {
                lab.run(&[
                    &format!("--set={param}={}", value + nudge),
                    "--set=stages.s.derivative=null",
                ]);
                names.map(|name| lab.value("s", name, "mean"))
            });
            lab.run(&[&format!("--set=stages.s.derivative={param}")]);
            for (n, name) in names.into_iter().enumerate() {
                let ratio = lab.value("s", name, "slope") * 4e-4 / (above[n] - below[n]);
                assert!((ratio - 1.0).abs() < 2e-3, "{equation}, {name} by {param}: {ratio}");
            }
        }
    }
}

/// New fits on either side would leave errors of their tolerance over the step, which is 3·10⁻⁴.
#[test]
fn a_loose_fit_leaves_no_noise_in_the_slope_even_if_the_band_moves() {
    let flat = ("lorentzian, width: W", "flat, min: bias - W, max: bias + W");
    for changes in [&[][..], &[flat]] {
        let lab = Lab::new(&edit(
            &edit(LEVEL, changes),
            &[
                ("bias: 0, ", ""),
                (
                    "stages:",
                    "sweep: {bias: {from: 0.1, to: 1.5, count: 15}}\naccuracy: none\nstages:",
                ),
            ],
        ));
        let [loose, close] = ["1e-3", "1e-8"].map(|tolerance| {
            lab.run(&[&format!("--set=stages.s.fit_tolerance={tolerance}")]);
            lab.column("s/values", "slope", json!({"observable": "current_left"}))
        });
        assert_all_close(&loose, &close, 5e-3 * largest(close.iter().copied()));
    }
}

/// Far from resonance, it depends on the fit of f as far out as the band reaches.
#[test]
fn the_thermal_conductance_between_very_wide_leads_is_landauers() {
    let lab = Lab::new(
        "
params: {warmer: 0}
model: {epsilon: 1, u1: 0.5, gamma: 0.001}
leads:
  left: {kind: lorentzian, width: 1e4, kT: 0.01 + warmer}
  right: {kind: lorentzian, width: 1e4, kT: 0.01}
stages:
  s: {kind: steady, heat: true, equation: heom, derivative: warmer}
",
    );
    assert_eq!(warnings(&lab.run(&[])), [""; 0]);
    let term = |k: i32| {
        let x = f64::from(k) / 50.0;
        1e-6 / ((0.01 * x - 0.5).powi(2) + 1e-6) * 0.01 * (x / (2.0 * (x / 2.0).cosh())).powi(2)
            / 50.0
    };
    let right = (-2000..=2000).map(term).sum::<f64>() / TAU;
    assert_all_close(&[lab.value("s", "heat_left", "slope") / right], &[1.0], 0.01);
}

#[test]
fn a_resonance_far_narrower_than_kt_is_resolved_and_a_kink_is_warned() {
    let lab = Lab::new(
        "
params: {detuning: 1e-6, t: 1e-6}
model:
  epsilon: 1
  gamma: 1e-6
  sites: {a: {energy: detuning}, b: {energy: 0}}
  pairs: [{sites: [a, b], hopping: t}]
leads:
  left: {kind: lorentzian, width: 1e4, kT: 1, mu: 30, contacts: {a: 1}}
  right: {kind: lorentzian, width: 1e4, kT: 1, mu: -30, contacts: {b: 1}}
stages:
  s: {kind: steady, heat: true, equation: heom, derivative: detuning}
",
    );
    // The current is 2Γt²/(δ² + Γ² + 4t²).
    for (param, right) in [("detuning", -1.0 / 9.0), ("t", 2.0 / 9.0)] {
        lab.run(&[&format!("--set=stages.s.derivative={param}")]);
        assert_all_close(&[lab.value("s", "current_left", "slope")], &[right], 1e-3);
    }
    let record = Lab::new(LEVEL).run(&["--set=leads.left.mu=abs(bias)"]);
    assert!(record["warnings"].to_string().contains("bends"), "{record}");
}

#[test]
fn a_fano_factor_without_a_value_has_no_slope() {
    let lab = Lab::new(LEVEL);
    assert!(
        !lab.run(&["--set=stages.s.current_noise=true"])["warnings"].to_string().contains("fano")
    );
    let row = &lab.rows("s/values", json!({"observable": "fano_left"}))[0];
    assert!(!row["slope"].as_f64().is_some_and(f64::is_finite), "{row}");
}

#[test]
fn onsagers_coefficients_are_equal() {
    let lab = Lab::new(&edit(
        LEVEL,
        &[VIBRATING, ("g: 0.2", "g: 0.004"), ("gamma: 0.1", "gamma: 0.002")],
    ));
    assert_eq!(warnings(&lab.run(&[])), [""; 0]);
    let peltier = lab.value("s", "heat_left", "slope");
    assert_eq!(warnings(&lab.run(&["--set=stages.s.derivative=warmer"])), [""; 0]);
    assert_all_close(&[0.1 * lab.value("s", "current_left", "slope") / peltier], &[1.0], 3e-3);
}

#[test]
fn a_conductance_in_equilibrium_is_warned_if_the_equation_misses_it() {
    // Far from resonance, it is all cotunnelling.
    let lab = Lab::new(&edit(
        LEVEL,
        &[
            ("heom", "lindblad"),
            ("gate: 0.3", "gate: 1.5"),
            ("g: 0.2", "g: 0.001"),
            ("gamma: 0.1", "gamma: 0.001"),
        ],
    ));
    let text = lab.run(&[])["warnings"].to_string();
    assert!(text.contains("`derivative` raised by") && text.contains("gets current_"), "{text}");
}

#[test]
fn a_slope_that_a_loose_setting_spoils_is_warned_and_one_that_vanishes_is_not() {
    let lab = Lab::new(LEVEL);
    let record = lab.run(&["--set=bias=2", "--set=stages.s.fit_tolerance=0.01"]);
    assert!(record["warnings"].to_string().contains("the error of the slope of"), "{record}");
    for param in ["bias", "warmer", "g", "gate"] {
        let record = lab.run(&["--set=gate=0", &format!("--set=stages.s.derivative={param}")]);
        assert_eq!(warnings(&record), [""; 0], "{param}");
    }
}

#[test]
fn two_ways_to_apply_a_bias_have_their_own_slopes_in_the_cache() {
    let lab = Lab::new(LEVEL);
    lab.run(&[]);
    let slope = lab.value("s", "current_left", "slope");
    lab.run(&["--set=leads.left.mu=2*bias"]);
    assert_all_close(&[lab.value("s", "current_left", "slope") / slope], &[2.0], 1e-4);
    assert!(computed(&lab.run(&[])).is_empty());
}

#[test]
fn figures_and_exports_take_the_slope_with_its_units() {
    let figure = "  f:
    kind: figure
    panels:
      - {kind: sweep, of: s, along: gate, observable: current_left, derivative: bias}
sweep: {gate: [0.1, 0.3]}";
    let lab = Lab::new(&format!("{LEVEL}{figure}"));
    assert_eq!(warnings(&lab.run(&[])), [""; 0]);
    let arguments =
        ["export", "results/p/s/values.parquet", "--unit=current_left=10", "--unit=bias=2"];
    let text = lab.holstein(&arguments).expect(0, &[]);
    let place = text.lines().next().unwrap().split(',').position(|name| name == "slope").unwrap();
    let row = text.lines().rfind(|line| line.contains("current_left")).unwrap();
    let exported: f64 = row.split(',').nth(place).unwrap().parse().unwrap();
    assert_all_close(&[5.0 * exported / landauer(0.0, 0.1)], &[1.0], 0.01);

    lab.holstein(&["check", "p.yaml", "--set=stages.s.derivative=g"]).expect(2, &["bias"]);
}

#[test]
fn a_param_that_has_no_slope_is_refused() {
    let lab = Lab::new(LEVEL);
    let cases: [(&[&str], &[&str]); 2] = [
        (&["--set=stages.s.derivative=bais"], &["not a param", "bias"]),
        (&["--set=stages.s.derivative=T", "--set=T=0"], &["on both sides of 0"]),
    ];
    for (options, words) in cases {
        lab.holstein(&[&["check", "p.yaml"], options].concat()).expect(2, words);
    }
}
