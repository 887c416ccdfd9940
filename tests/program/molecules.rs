//! Units, tables and models of real molecules.

use crate::lab::*;

const HARTREE: f64 = 27.211_386_245_988;
const BOHR: f64 = 0.529_177_210_903;
/// ħ in eV fs, and a dalton in eV fs²/Å².
const HBAR: f64 = 0.658_211_956_950_9;
const DALTON: f64 = 103.642_696_526_8;

/// A Morse oscillator at a metal, with each unit written as given.
fn morse(epsilon: f64, [energy, length, time, mass]: [&str; 4], temperature: &str) -> String {
    format!(
        "model:
  epsilon: {epsilon}
  gamma: 0.03*{energy}
  mass: 1.5*{mass}
  u0: 3*{energy}*(1 - exp(-1.5*(x/{length} - 1)))^2
  u1: 3*{energy}*(1 - exp(-1.5*(x/{length} - 1.1)))^2 + 0.05*{energy}
initial: {{kind: eigenstate, n: 2}}
space: {{kind: grid, min: 0.4*{length}, max: 2.2*{length}, points: 64}}
bath: {{kind: lorentzian, width: 2*{energy}, kT: {temperature}}}
time: {{end: 40*{time}, step: 0.25*{time}, outputs: 5}}
observables: {{v1: {{kind: vibration, n: 1}}}}
stages:
  qme: {{kind: master, equation: nmqme}}
  noise: {{kind: noise}}
  sse: {{kind: ensemble, noise: noise, equation: finite_history, trajectories: 16}}
  cme: {{kind: classical, trajectories: 64}}
"
    )
}

fn atomic() -> String {
    morse(1.0, ["eV", "angstrom", "fs", "amu"], "600*kelvin")
}

fn means(lab: &Lab, observable: &str) -> Vec<f64> {
    lab.column("qme/series", "mean", json!({"observable": observable}))
}

#[test]
fn two_systems_of_units_give_one_answer() {
    let (atomic, practical) = (
        Lab::new(&atomic()),
        Lab::new(&morse(HBAR, ["1", "1", "1", &DALTON.to_string()], "600*8.617333262e-5")),
    );
    atomic.run(&[]);
    practical.run(&[]);
    assert!(means(&atomic, "v1")[4] > 0.01);
    for (observable, factor) in [("P0", 1.0), ("v1", 1.0), ("X", BOHR), ("energy", HARTREE)] {
        let converted =
            |values: Vec<f64>| values.iter().map(|value| value * factor).collect::<Vec<_>>();
        assert_all_close(
            &converted(means(&atomic, observable)),
            &means(&practical, observable),
            1e-6,
        );
        for table in ["sse/samples", "cme/samples"] {
            assert_all_close(
                &converted(atomic.column(table, observable, json!({}))),
                &practical.column(table, observable, json!({})),
                1e-4,
            );
        }
    }
}

fn surfaces(rows: std::ops::Range<i32>, shift: f64) -> String {
    let well = |r: f64, centre: f64| 3.0 * (1.0 - (-1.5 * (r - centre)).exp()).powi(2);
    let row = |k: i32| {
        let r = f64::from(k) / 100.0;
        format!("{r},{},{},30\n", well(r, 1.0), (well(r, 1.1) + shift) / HARTREE)
    };
    "r (angstrom),neutral [eV],anion,width\n".to_owned() + &rows.map(row).collect::<String>()
}

#[test]
fn tables_give_the_formulas_result_and_their_content_is_in_the_key() {
    let (formulas, lab) = (Lab::new(&atomic()), Lab::new(""));
    formulas.run(&[]);
    let tabulated = [
        ("3*eV*(1 - exp(-1.5*(x/angstrom - 1)))^2", "{file: data/pes.csv, x: r, y: Neutral}"),
        ("3*eV*(1 - exp(-1.5*(x/angstrom - 1.1)))^2 + 0.05*eV", "{file: data/pes.csv, x: 1, y: 3}"),
        ("0.03*eV", "{file: data/pes.csv, x: r, y: width, y_unit: meV}"),
    ];
    lab.write("sub/p.yaml", edit(&atomic(), &tabulated));
    let run = |table: String| {
        lab.write("sub/data/pes.csv", table);
        lab.holstein(&["run", "sub/p.yaml"])
    };
    run(surfaces(30..230, 0.05)).expect(0, &[]);
    for observable in ["P0", "v1", "X"] {
        assert_all_close(&means(&lab, observable), &means(&formulas, observable), 1e-6);
    }
    assert_all_close(
        &lab.column("cme/samples", "X", json!({})),
        &formulas.column("cme/samples", "X", json!({})),
        1e-3,
    );
    run(format!(
        "# the same numbers\n{}",
        surfaces(30..230, 0.05).replace(',', ";").replace('.', ",")
    ))
    .expect(0, &["0 tasks computed"]);
    run(surfaces(30..230, 0.06)).expect(0, &["3 tasks computed"]);
    run(surfaces(50..230, 0.05))
        .expect(2, &["sub/p.yaml:", "the table covers", "nothing is extrapolated"]);
    run(surfaces(30..230, 0.05).replace("\n0.35,", "\n0.3S,"))
        .expect(2, &["pes.csv:7:1", "`0.3S`"]);
}

#[test]
fn a_band_may_be_flat_a_formula_or_a_table() {
    let lab = Lab::new(&edit(SMALL, &[("lindblad", "redfield")]));
    let rows = (-40..=40)
        .map(|k| f64::from(k) / 20.0)
        .map(|energy| format!("{energy} {}\n", 1.0 / (1.0 + energy * energy)));
    lab.write("dos.dat", rows.collect::<String>());
    let with = |bath: &str| {
        lab.run(&["--only", "qme", "--set", &format!("stages.qme.bath={{{bath}, kT: 0.3}}")]);
        means(&lab, "P0")
    };
    let lorentzian = with("kind: lorentzian, width: 1, min: -2, max: 2");
    assert_all_close(
        &with("kind: formula, density: 1/(1 + E^2), min: -2, max: 2"),
        &lorentzian,
        1e-9,
    );
    assert_all_close(&with("kind: table, file: dos.dat"), &lorentzian, 1e-6);
    assert_all_close(
        &with("kind: flat, min: -2, max: 2"),
        &with("kind: formula, density: 1, min: -2, max: 2"),
        1e-9,
    );
}

#[test]
fn a_solver_that_cannot_fit_refuses_at_planning_with_the_estimate() {
    let lab = Lab::new(
        &std::fs::read_to_string(
            repository().join("tests/stored/release-1/pipelines/models/no-au.yaml"),
        )
        .unwrap(),
    );
    for solver in [
        "{kind: master, equation: lindblad, bath: {kind: white}}",
        "{kind: master, equation: redfield}",
    ] {
        lab.holstein(&[
            "plan",
            "p.yaml",
            "--memory-limit",
            "4",
            "--set",
            &format!("stages.large={solver}"),
        ])
        .expect(2, &[" GB"]);
    }
}
