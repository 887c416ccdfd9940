//! Spectra against closed forms, sum rules and other programs.

use std::f64::consts::{PI, TAU};

use num_complex::Complex64;

use crate::lab::*;

pub const MODEL_J: &str = "
model: {epsilon: 0.5, u0: x^2/2, u1: x^2/2 + 0.5*x + 0.3}
space: {kind: hermite, states: 14}
leads:
  left: {kind: lorentzian, width: 4, mu: 0.6, kT: 0.3, lambda: 0.1, coupling: 1 + 0.2*x}
  right: {kind: lorentzian, width: 3, mu: -0.6, kT: 0.4, lambda: 0.08, coupling: 1 - 0.1*x}
accuracy: none
stages:
  s: {kind: spectrum, equation: heom, fit_tolerance: 1e-3,
      energy: {from: -0.55, to: 1.05, count: 9}}
";

const EQUATIONS: [&str; 5] = ["heom", "nmqme", "redfield", "redfield, secular: true", "lindblad"];

/// The energies and the means of a curve of the stage `s`.
pub fn curve(lab: &Lab, name: &str) -> Vec<(f64, f64)> {
    let [energies, means] =
        ["E", "mean"].map(|column| lab.column("s/spectrum", column, json!({"observable": name})));
    paired(energies, means)
}

/// Checks a curve to a `share` of the peak that is `expected`.
#[track_caller]
fn assert_curve(lab: &Lab, name: &str, share: f64, expected: impl Fn(f64) -> f64) {
    let (expected, found): (Vec<f64>, Vec<f64>) =
        curve(lab, name).into_iter().map(|(energy, mean)| (expected(energy), mean)).unzip();
    assert_all_close(&found, &expected, share * largest(expected.iter().map(|own| own.abs())));
}

/// By the trapezoidal rule.
fn integral(points: impl IntoIterator<Item = (f64, f64)>) -> f64 {
    let points = Vec::from_iter(points);
    points.windows(2).map(|pair| (pair[1].0 - pair[0].0) * (pair[1].1 + pair[0].1) / 2.0).sum()
}

/// A list of energies that is even near 0, and then widens out to some hundreds.
fn all_energies() -> String {
    format!("{:?}", Vec::from_iter((-120..=120).map(|k| (f64::from(k) / 20.0).sinh())))
}

fn fermi(energy: f64, kt: f64) -> f64 {
    1.0 / (1.0 + (energy / kt).exp())
}

/// The self-energy from a Lorentzian band about 0.
fn self_energy(gamma: f64, width: f64, energy: f64) -> Complex64 {
    gamma * width / 2.0 / Complex64::new(energy, width)
}

#[test]
fn model_j_has_the_spectra_that_qutip_finds() {
    let table = include_str!("../../crates/solvers/tests/reference/spectra.csv");
    let rows = Vec::from_iter(table.lines().skip(1).map(|row| Vec::from_iter(row.split(','))));
    let at = |column: usize, energy: f64| {
        let row = rows.iter().find(|row| row[0].parse() == Ok(energy)).unwrap();
        row[column].parse().unwrap()
    };
    let lab = Lab::new(MODEL_J);
    lab.run(&[]);
    assert_curve(&lab, "A", 3e-3, |energy| at(1, energy));
    assert_curve(&lab, "occupied", 3e-3, |energy| at(2, energy));
    lab.run(&["--set=stages.s.dipole=x", "--set=stages.s.energy={from: 0.05, to: 1.05, count: 6}"]);
    assert_curve(&lab, "absorption", 3e-3, |energy| at(3, energy));
}

#[test]
fn a_level_with_a_repulsion_has_the_spectra_that_qutip_finds() {
    let lab = Lab::new(
        "
model: {epsilon: 1, spin: true, sites: {a: {energy: -1.5, repulsion: 4}}}
leads:
  left: {kind: lorentzian, width: 8, center: 0.5, mu: 0.5, kT: 0.5, gamma: 0.5}
  right: {kind: lorentzian, width: 8, center: -1, mu: -1, kT: 0.5, gamma: 0.5}
accuracy: none
stages:
  s: {kind: spectrum, equation: heom, depth: 2, energy: [-3, -1.5, 0, 1, 2.5, 5]}
",
    );
    lab.run(&[]);
    // They are from QuTiP 5.3.1's generator of odd parity at depth 2, with 5 Padé terms.
    let expected = [
        ("A", [0.100615, 0.374339, 0.279208, 0.190072, 0.258004, 0.037218]),
        ("occupied", [0.100766, 0.328710, 0.118733, 0.025003, 0.002113, 0.000246]),
    ];
    for (name, expected) in expected {
        assert_all_close(
            &lab.column("s/spectrum", "mean", json!({"observable": name})),
            &expected,
            5e-5,
        );
    }
}

#[test]
fn a_bare_level_between_two_leads_has_its_exact_spectra_at_strong_coupling() {
    let lab = Lab::new(
        "
model: {epsilon: 0.5, u1: 0.4}
leads:
  left: {kind: lorentzian, width: 2, gamma: 0.8, kT: 0.05, mu: 0.7}
  right: {kind: lorentzian, width: 5, gamma: 0.3, kT: 0.2, mu: -0.3}
accuracy: none
stages:
  s: {kind: spectrum, equation: heom, fit_tolerance: 1e-7, energy: {from: -4, to: 4, count: 401}}
",
    );
    assert_eq!(warnings(&lab.run(&[])), [""; 0]);
    let fed = |energy: f64, fillings: [f64; 2]| {
        let [left, right] = [self_energy(0.8, 2.0, energy), self_energy(0.3, 5.0, energy)];
        -(left.im * fillings[0] + right.im * fillings[1])
            / PI
            / (energy - 0.4 - left - right).norm_sqr()
    };
    assert_curve(&lab, "A", 1e-5, |energy| fed(energy, [1.0; 2]));
    assert_curve(&lab, "occupied", 1e-4, |energy| {
        fed(energy, [fermi(energy - 0.7, 0.05), fermi(energy + 0.3, 0.2)])
    });
}

/// Without a repulsion each spin has the Green function of one electron, but only if every sign
/// between the many-body states is right.
#[test]
fn two_sites_in_a_field_have_the_spectra_of_one_electron_by_every_equation() {
    const PIPELINE: &str = "
params: {g: 0.6}
model:
  epsilon: 1
  spin: true
  sites: {a: {energy: 0.3, zeeman: 0.4}, b: {energy: -0.2}}
  pairs: [{sites: [a, b], hopping: 0.5}]
  gamma: g
bath: {kind: lorentzian, width: 3, kT: 0.6, contacts: {a: 1}, polarization: 0.5}
accuracy: none
stages:
  s: {kind: spectrum, equation: heom, energy: ENERGIES}
";
    let on_site = |site: usize, gamma: f64, energy: f64| {
        let of_spin = |spin: f64| {
            let of_a =
                energy - 0.3 - 0.2 * spin - self_energy(gamma * (1.0 + 0.5 * spin), 3.0, energy);
            let inverses = [of_a, (energy + 0.2).into()];
            -(inverses[1 - site] / (inverses[0] * inverses[1] - 0.25)).im / PI
        };
        of_spin(1.0) + of_spin(-1.0)
    };
    // At weak coupling the energies follow the four lines.
    let lines = [0.5f64, 0.1]
        .map(|a| [-1.0, 1.0].map(|side| (a - 0.2) / 2.0 + side * (a / 2.0 + 0.1).hypot(0.5)));
    let near_lines =
        lines.as_flattened().iter().flat_map(|line| [-1e-3, 0.0, 4e-4].map(|offset| line + offset));
    let near_lines = format!("{:?}", Vec::from_iter(near_lines));
    for equation in EQUATIONS {
        let (gamma, energies, share) = match equation {
            "heom" => (0.6, "{from: -2, to: 2, count: 41}", 1e-4),
            // It has no shift.
            "lindblad" => (2e-3, &*near_lines, 0.3),
            _ => (2e-3, &*near_lines, 5e-3),
        };
        let lab = Lab::new(&edit(PIPELINE, &[("heom", equation), ("ENERGIES", energies)]));
        lab.run(&[&format!("--set=g={gamma}")]);
        assert_curve(&lab, "A_a", share, |energy| on_site(0, gamma, energy));
        assert_curve(&lab, "A_b", share, |energy| on_site(1, gamma, energy));
        assert_curve(&lab, "A", share, |energy| {
            on_site(0, gamma, energy) + on_site(1, gamma, energy)
        });
    }
}

/// With the sign of even parity, the hops of the other spin would broaden the line, to 3Γ.
#[test]
fn the_other_spin_does_not_broaden_a_level_without_repulsion() {
    for equation in &EQUATIONS[2..] {
        let lab = Lab::new(&format!(
            "
model: {{epsilon: 0.5, gamma: 0.01, spin: true, sites: {{a: {{energy: 0}}}}}}
bath: {{kind: lorentzian, width: 100, kT: 1}}
accuracy: none
stages:
  s: {{kind: spectrum, equation: {equation}, energy: {{from: -0.03, to: 0.03, count: 13}}}}
"
        ));
        lab.run(&[]);
        assert_curve(&lab, "A", 1e-6, |energy| {
            2.0 * 0.01 / TAU / (energy * energy + 0.005 * 0.005)
        });
    }
}

#[test]
fn every_equation_keeps_the_sum_rules_with_a_repulsion_a_vibration_and_damping() {
    const PIPELINE: &str = "
model: {epsilon: 0.5, u0: x^2/2, spin: true, sites: {a: {energy: 0.3*x - 0.2, repulsion: 0.8}}}
space: {kind: hermite, states: 6}
leads:
  left: {kind: lorentzian, width: 3, mu: 0.2, kT: 0.2, gamma: 0.2}
  right: {kind: lorentzian, width: 3, mu: -0.2, kT: 0.2, gamma: 0.1}
damping: {rate: 0.4}
observables: {square: x^2}
accuracy: none
stages:
  s: {kind: spectrum, equation: heom, energy: ENERGIES}
";
    for equation in EQUATIONS {
        let equation = if equation == "heom" { "heom, fit_tolerance: 0.05" } else { equation };
        let lab = Lab::new(&edit(PIPELINE, &[("heom", equation), ("ENERGIES", &all_energies())]));
        lab.run(&[]);
        let areas = ["A", "occupied"].map(|name| integral(curve(&lab, name)));
        assert_all_close(&areas, &[2.0, lab.steady("charge")], 2e-3);
        lab.run(&["--set=stages.s.dipole=x + 3"]);
        let variance = lab.steady("square") - lab.steady("X").powi(2);
        assert_all_close(&[integral(curve(&lab, "emission")) / variance], &[1.0], 2e-3);
        // That of Thomas, Reiche and Kuhn, over both signs of the energy, is ε²/m.
        let moments =
            curve(&lab, "absorption").into_iter().map(|(energy, mean)| (energy, energy * mean));
        assert_all_close(&[integral(moments) / 0.25], &[1.0], 2e-2);
    }
}

#[test]
fn in_equilibrium_the_occupied_part_follows_fermi_and_the_emission_follows_bose() {
    let lab = Lab::new(
        "
model: {epsilon: 0.5, u0: x^2/2, u1: x^2/2 + 0.4*x + 0.3, gamma: 0.1}
space: {kind: hermite, states: 10}
bath: {kind: lorentzian, width: 3, mu: 0.1, kT: 0.2}
accuracy: none
stages:
  s: {kind: spectrum, equation: heom, depth: 3, energy: {from: -0.79, to: 0.81, count: 41}}
",
    );
    let worst_share = |whole: &str, part: &str, share: &dyn Fn(f64) -> f64| {
        let (whole, part) = (curve(&lab, whole), curve(&lab, part));
        let errors = paired(&whole, &part)
            .into_iter()
            .map(|(whole, part)| (share(whole.0) * whole.1 - part.1).abs());
        largest(errors) / largest(part.iter().map(|point| point.1))
    };
    lab.run(&[]);
    let of_electrons = worst_share("A", "occupied", &|energy| fermi(energy - 0.1, 0.2));
    lab.run(&["--set=stages.s.dipole=x"]);
    let of_photons = worst_share("absorption", "emission", &|energy| 1.0 / (energy / 0.2).exp_m1());
    assert_all_close(&[of_electrons, of_photons], &[0.0; 2], 2e-3);
}

#[test]
fn the_side_bands_of_an_empty_level_have_poissons_weights() {
    for equation in ["heom", "redfield, secular: true"] {
        let lab = Lab::new(&format!(
            "
model: {{epsilon: 1, u0: x^2/2, u1: (x - sqrt(2*1.5))^2/2 + 20, gamma: 0.002}}
space: {{kind: hermite, states: 20}}
bath: {{kind: lorentzian, width: 1e3, kT: 0.1}}
damping: {{rate: 1e-6}}
accuracy: none
stages:
  s: {{kind: spectrum, equation: {equation}, energy: {{from: 20, to: 25, count: 6}}}}
"
        ));
        lab.run(&[]);
        // Every state of the charged molecule has the width Γ.
        let weights = curve(&lab, "A").into_iter().map(|(_, height)| height * PI * 0.002 / 2.0);
        let poisson = (1..=6).scan((-1.5f64).exp(), |weight, next| {
            Some(std::mem::replace(weight, *weight * 1.5 / f64::from(next)))
        });
        assert_all_close(&Vec::from_iter(weights), &Vec::from_iter(poisson), 2e-3);
    }
}

#[test]
fn a_damped_oscillator_absorbs_as_the_textbook_says() {
    for equation in ["heom", "lindblad"] {
        let lab = Lab::new(&format!(
            "
model: {{epsilon: 0.5, mass: 2, u0: x^2, u1: x^2 + 0.2, gamma: 0.05}}
space: {{kind: hermite, states: 12}}
bath: {{kind: lorentzian, width: 3, kT: 0.1}}
damping: {{rate: 0.08}}
accuracy: none
stages:
  s: {{kind: spectrum, equation: {equation}, dipole: x, energy: {{from: 0, to: 1, count: 101}}}}
"
        ));
        lab.run(&[]);
        let response =
            |omega: f64| 1.0 / (2.0 * Complex64::new(1.0 - omega * omega, -0.08 * omega));
        assert_curve(&lab, "absorption", 1e-3, |energy| response(energy / 0.5).im / PI);
    }
}

#[test]
fn the_line_of_carbon_monoxide_on_copper_has_the_width_of_the_golden_rule() {
    let lab = Lab::new(include_str!("../../pipelines/infrared.yaml"));
    // The shipped pipeline has more states, and takes minutes.
    lab.run(&["--set=accuracy=none", "--set=space.states=5"]);
    let [energies, means] = ["E", "mean"]
        .map(|column| lab.column("line/spectrum", column, json!({"observable": "absorption"})));
    let half = largest(means.iter().copied()) / 2.0;
    let crossing = |k: usize| {
        energies[k - 1]
            + (energies[k] - energies[k - 1]) * (half - means[k - 1]) / (means[k] - means[k - 1])
    };
    let crossings = Vec::from_iter(
        (1..means.len()).filter(|&k| (means[k - 1] < half) != (means[k] < half)).map(crossing),
    );
    assert_all_close(&[(crossings[1] - crossings[0]) * 219_474.63], &[2.3], 0.05 * 2.3);
}
