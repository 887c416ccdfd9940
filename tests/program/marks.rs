//! What a figure draws beside its curves: measured points, error bars and crosses.

use crate::lab::*;

const LEVEL: &str = "
units: {energy: eV}
sweep: {gate: [-0.1*eV, 0*eV, 0.1*eV], gamma: [1e-5*eV, 1*eV]}
model: {epsilon: 1, gamma: gamma, u1: gate}
bath: {kind: lorentzian, width: 10*eV, kT: 0.1*eV}
stages:
  s: {kind: steady, equation: lindblad}
  plot:
    kind: figure
    panels: [{kind: sweep, of: s, observable: P1, along: gate}]
";

fn drawn(lab: &Lab, changes: &[&str]) -> String {
    lab.run(&with(&[], changes));
    lab.read("results/p/plot.svg")
}

/// The crosses in the panel. The legend has one more.
fn crosses(svg: &str) -> usize {
    let black =
        svg.split("<path").filter(|path| path.contains(r##"stroke="#000" stroke-width="0.7""##));
    (black.map(|path| path.matches('M').count()).sum::<usize>() / 2).saturating_sub(1)
}

#[test]
fn the_warned_points_of_a_sweep_have_crosses_until_the_warning_is_expected() {
    let lab = Lab::new(LEVEL);
    let map = "stages.plot.panels=[{kind: sweep, of: s, observable: P1, along: [gate, gamma]}]";
    for changes in [&[][..], &[map]] {
        let svg = drawn(&lab, changes);
        assert_eq!((crosses(&svg), svg.contains("warned")), (3, true));
    }
    for change in ["gamma=1e-5*eV", "stages.s.expect=[strong-coupling]"] {
        assert!(!drawn(&lab, &[change]).contains("warned"));
    }
}

#[test]
fn a_map_of_spectra_has_a_cross_in_each_warned_column() {
    let lab = Lab::new(&edit(
        LEVEL,
        &[
            (", gamma: [1e-5*eV, 1*eV]", ""),
            ("gamma: gamma", "gamma: 1*eV"),
            (
                "steady, equation: lindblad",
                "spectrum, equation: nmqme, energy: {from: -1*eV, to: 1*eV, count: 5}",
            ),
            ("kind: sweep, of: s, observable: P1", "kind: spectrum, of: s"),
        ],
    ));
    assert_eq!(crosses(&drawn(&lab, &[])), 3);
}

#[test]
fn measured_points_are_converted_to_the_units_of_the_axes() {
    let measured = "along: gate, measured: {file: m.csv, x: 1, y: 2, error: 3, label: lab}";
    let lab = Lab::new(&edit(LEVEL, &[("along: gate", measured)]));
    let of_file = |text: &str| {
        lab.write("m.csv", text);
        drawn(&lab, &[])
    };
    // Two rows may have the same x.
    let as_shown = of_file("0.05,0.4,0.1\n-0.05,0.6,0.05\n0.05,0.3,0.1\n");
    assert!(as_shown.contains(">lab<"));
    assert!(as_shown == of_file("gate (meV);n;dn\n50;0,4;0,1\n-50;0,6;0,05\n50;0,3;0,1\n"));
    assert!(as_shown != of_file("0.05,0.4,0.2\n-0.05,0.6,0.05\n0.05,0.3,0.1\n"));
    lab.write("m.csv", "gate (fs),n,dn\n1,2,3\n");
    lab.holstein(&["check", "p.yaml"]).expect(2, &["used as an energy"]);
}

#[test]
fn a_histogram_has_the_binomial_error_of_each_bin() {
    let lab = Lab::new(
        "
model: {epsilon: 1, gamma: 0.1, u0: x^2/2, u1: x^2/2}
initial: {kind: gaussian, q0: 1, width: 0.7}
bath: {kind: white}
time: {end: 1, step: 0.1, outputs: 2}
accuracy: none
stages:
  md: {kind: classical, trajectories: 400}
  stats: {kind: statistics, of: md, bins: 5}
  plot: {kind: figure, panels: [{kind: histogram, of: stats, observable: X}]}
",
    );
    let svg = drawn(&lab, &[]);
    let [probabilities, stderrs] = ["probability", "probability_stderr"]
        .map(|name| lab.column("stats/histogram", name, json!({"observable": "X"})));
    let binomial = probabilities.iter().map(|p| (p * (1.0 - p) / 400.0).sqrt());
    assert_all_close(&stderrs, &Vec::from_iter(binomial), 1e-12);
    let bars = svg.split("<path").filter(|path| path.contains(r#"stroke-width="0.7""#));
    assert_eq!(bars.map(|path| path.matches('M').count()).sum::<usize>(), 3 * 5);
}

#[test]
fn measured_points_may_have_the_units_of_instruments_but_none_of_another_kind() {
    let measured = "along: gate, measured: {file: m.csv, x: 1, y: 2, error: 3}";
    let lab = Lab::new(&edit(LEVEL, &[("along: gate", measured)]));
    let of_file = |text: &str| {
        lab.write("m.csv", text);
        drawn(&lab, &[])
    };
    assert!(
        of_file("0.05,0.5,0.25\n0,0.25,0.25\n")
            == of_file("gate (mV),n (%),dn\n50,50,25\n0,25,25\n")
    );
    for (text, words) in [
        ("gate,n (eV),dn\n1,2,3\n", "another kind of quantity"),
        ("gate (%),n,dn\n1,2,3\n", "another kind of quantity"),
        ("gate,n,dn (%)\n1,2,3\n", "relative or absolute"),
        ("gate,n,dn\n1,2,-3\n", "0 or more"),
    ] {
        lab.write("m.csv", text);
        lab.holstein(&["check", "p.yaml"]).expect(2, &[words]);
    }
}
