//! The key `units`: what a person reads has them, and what is stored does not.

use std::fs;

use crate::lab::*;

const FS: f64 = 41.341_373_335;
const EV: f64 = 1.0 / 27.211_386_245_988;
const ANGSTROM: f64 = 1.889_726_124_6;

const UNITS: &str = "units: {time: fs, energy: eV, length: angstrom}\n";
const MOLECULE: &str = "
params: {omega: 0.2*eV, m: 7*amu, quanta: 2}
sweep: {level: [0*eV, 0.7*eV]}
model:
  epsilon: 1
  mass: m
  gamma: 0.01*eV
  u0: m*omega^2*x^2/2
  u1: m*omega^2*(x - 0.1)^2/2 + level
initial: {kind: eigenstate, n: quanta}
space: {kind: hermite, states: 14, omega: omega}
bath: {kind: lorentzian, width: 5*eV, kT: 300*kelvin}
time: {end: 200*fs, step: 1*fs, outputs: 5}
observables: {square: x^2}
stages:
  qme: {kind: master, equation: lindblad, density: true, expect: [approximation]}
  plot:
    kind: figure
    panels:
      - {kind: series, of: qme, observable: X}
      - {kind: sweep, of: qme, along: level, observable: energy}
";

fn in_units() -> Lab {
    Lab::new(&format!("{UNITS}{MOLECULE}"))
}

/// The number that stands between two pieces of a text.
fn between(text: &str, before: &str, after: &str) -> f64 {
    let (_, rest) = text.split_once(before).unwrap_or_else(|| panic!("no `{before}` in {text}"));
    rest.split_once(after)
        .and_then(|(number, _)| number.parse().ok())
        .unwrap_or_else(|| panic!("{rest}"))
}

#[test]
fn the_terminal_the_report_and_the_figures_have_them_and_nothing_is_computed_again() {
    let lab = Lab::new(MOLECULE);
    let plain = lab.holstein(&["run", "p.yaml"]).expect(0, &["[level = 0.0257245] t = 8268.27: "]);
    let tables = lab.tables();
    lab.write("p.yaml", format!("{UNITS}{MOLECULE}"));
    let said = lab.holstein(&["run", "p.yaml"]).expect(0, &["[level = 0.7 eV] t = 200 fs: "]);
    assert_eq!(computed(&lab.record()), ["plot"]);
    assert!(lab.tables() == tables);
    let ratio = between(&plain, "X = ", "\n") / between(&said, "X = ", " Å\n");
    assert_all_close(&[ratio], &[ANGSTROM], 1e-3);
    let (report, figure) = (lab.read("results/p/report.html"), lab.read("results/p/plot.svg"));
    for text in ["omega: 0.2 eV", "m: 7 amu", "quanta: 2.0", "level: [0 eV, 0.7 eV]", "t = 200 fs"]
    {
        assert!(report.contains(text), "{text}");
    }
    for text in ["t (fs)", "X (Å)", "level (eV)", "energy (eV)"] {
        assert!(figure.contains(text), "{text}");
    }
    let all = [
        plain,
        said,
        report,
        lab.read("results/p/run.json"),
        lab.holstein(&["cache", "ls"]).expect(0, &[]),
    ];
    assert!(!all.concat().contains(|letter| ('\u{fdd0}'..='\u{fdef}').contains(&letter)));
    lab.holstein(&["plan", "p.yaml", "--set=time.step=0.5*fs"])
        .expect(0, &["time.step: 1 fs → 0.5 fs"]);
}

#[test]
fn advice_and_the_choice_of_auto_can_be_pasted_back() {
    let lab = in_units();
    let coarse = [
        "--set=level=0",
        "--set=accuracy=1e-6",
        "--set=stages.qme.equation=redfield",
        "--set=stages.qme.truncation=0",
        "--set=time.step=3*fs",
    ];
    let record = lab.run(&coarse);
    let step = advised(&record, "inaccurate", "set `time.step` to ");
    assert!(step.ends_with("*fs"), "{step}");
    let record = lab.run(&[&coarse[..4], &[&format!("--set=time.step={step}")]].concat());
    assert!(!warnings(&record).contains(&"qme:inaccurate".into()), "{}", record["warnings"]);

    let said =
        lab.holstein(&["run", "p.yaml", "--set=level=0", "--set=time.step=auto"]).expect(0, &[]);
    let chosen = &lab.record()["results"]["qme"]["points"][0]["auto"]["time.step"];
    assert_all_close(
        &[between(&said, "time.step = ", "*fs") * FS / chosen.as_f64().unwrap()],
        &[1.0],
        5e-3,
    );
}

#[test]
fn export_converts_whole_tables_with_their_errors_and_their_params() {
    let lab = in_units();
    lab.run(&[]);
    let export = |table: &str, option: &str| {
        let text = lab
            .holstein(&["export", &format!("results/p/qme/{table}.parquet"), option])
            .expect(0, &[]);
        Vec::from_iter(text.lines().map(|line| Vec::from_iter(line.split(',').map(String::from))))
    };
    let rows = export("series", "--units");
    assert_eq!(
        rows[0].join(","),
        "t (fs),observable,estimator,mean,stderr,ess,error,level (eV),unit"
    );
    for (name, unit, size) in
        [("energy", "eV", EV), ("X", "Å", ANGSTROM), ("P1", "", 1.0), ("square", "a.u.", 1.0)]
    {
        let (row, stored) = (
            rows.iter().rfind(|row| row[1] == name).unwrap(),
            lab.rows("qme/series", json!({"observable": name})).pop().unwrap(),
        );
        assert_eq!([&row[0], &row[7], &row[8]], ["200.0", "0.7", unit]);
        for (column, name) in [(3, "mean"), (6, "error")] {
            let ratio = row[column].parse::<f64>().unwrap() * size / stored[name].as_f64().unwrap();
            assert_all_close(&[ratio], &[1.0], 1e-9);
        }
    }
    // A density is per length, so its integral stays 1.
    let rows = export("density", "--units=length=nm");
    assert_eq!(rows[0][..4].join(","), "t (au),axis,x (nm),density (1/nm)");
    let column =
        |k: usize| Vec::from_iter(rows[1..=256].iter().map(|row| row[k].parse::<f64>().unwrap()));
    assert_all_close(
        &[column(3).iter().sum::<f64>() * (column(2)[1] - column(2)[0])],
        &[1.0],
        1e-6,
    );
    lab.holstein(&["export", "results/p", "--units=tiem=fs"]).expect(2, &["did you mean `time`?"]);
}

#[test]
fn a_unit_of_the_wrong_kind_is_refused_and_a_holder_of_anchors_keeps_its_name() {
    let lab = in_units();
    for (change, words) in [
        ("units.time=eV", "no unit of time"),
        ("units.energy=level", "the whole sweep"),
        ("units.length=-1", "greater than 0"),
        ("units.tim=fs", "did you mean"),
    ] {
        lab.holstein(&["check", "p.yaml", "--set", change]).expect(2, &[words]);
    }
    lab.holstein(&["check", "p.yaml", "--set=units.time=1/omega"]).expect(0, &[]);
    for key in ["units", "unit"] {
        let shared = edit(MOLECULE, &[("    panels:", "    units: *shown\n    panels:")]);
        let lab = Lab::new(&format!("{key}: &shown {{t: ps, energy: eV}}\n{shared}"));
        lab.holstein(&["check", "p.yaml"]).expect(0, &["is sound"]);
    }
}

#[test]
fn a_refused_time_has_its_unit_and_an_axis_without_one_says_so() {
    let lab = in_units();
    lab.holstein(&["check", "p.yaml", "--set=time.outputs=[0, 300*fs]"])
        .expect(2, &["the output time 300 fs is past the end, 200 fs"]);
    lab.run(&["--set=stages.plot.panels.0.observable=square"]);
    assert!(lab.read("results/p/plot.svg").contains("square (a.u.)"));
}

#[test]
fn the_report_says_when_the_tests_of_accuracy_were_off() {
    let lab = Lab::new(MOLECULE);
    for (accuracy, is_said) in [("0.01", false), ("none", true)] {
        lab.run(&[&format!("--set=accuracy={accuracy}")]);
        let report = lab.read("results/p/report.html");
        assert_eq!(report.contains("The tests of accuracy were off for qme."), is_said);
    }
}

#[test]
fn every_shipped_pipeline_that_has_electronvolts_has_units() {
    for path in files_below(&repository().join("pipelines")) {
        let text = fs::read_to_string(&path).unwrap();
        assert_eq!(
            text.contains("*eV") || text.contains("*meV"),
            text.contains("\nunits: "),
            "{}",
            path.display()
        );
    }
}
