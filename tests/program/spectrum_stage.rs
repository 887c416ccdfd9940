//! What the `spectrum` stage warns of, and how it works with the rest of a pipeline.

use std::f64::consts::{PI, TAU};

use crate::lab::*;
use crate::spectra::{MODEL_J, curve};

/// In so wide a band, A is a Lorentzian of the width `g` about the `level`.
const LEVEL: &str = "
params: {g: 0.2, level: 0.337}
model: {epsilon: 0.5, u1: level, gamma: g}
bath: {kind: lorentzian, width: 1e4, kT: 0.2}
stages:
  s: {kind: spectrum, equation: heom, energy: {from: -1, to: 1, count: 21}}
";

const OSCILLATOR: &str = "
model: {epsilon: 0.5, u0: x^2/2, u1: x^2/2 + 0.3*x + 0.3, gamma: 0.02}
space: {kind: hermite, states: 12}
bath: {kind: lorentzian, width: 3, kT: 0.15}
stages:
  s: {kind: spectrum, equation: heom, energy: {from: -0.5, to: 1, count: 151}}
";

fn lorentzian(detuning: f64, width: f64) -> f64 {
    width / TAU / (detuning * detuning + width * width / 4.0)
}

fn number(record: &Value, lead: &str) -> f64 {
    advised(record, "missed-line", lead).parse().unwrap()
}

#[test]
fn a_line_that_the_energies_step_over_is_named_with_its_place_and_its_width() {
    let lab = Lab::new(LEVEL);
    assert_eq!(warnings(&lab.run(&[])), [""; 0]);
    for (width, level) in [(0.05, 0.337), (1e-4, 0.3), (1e-7, -0.8123456)] {
        let given = [format!("--set=g={width}"), format!("--set=level={level}")];
        let record = lab.run(&[&given[0], &given[1]]);
        assert_eq!(warnings(&record), ["s:missed-line"]);
        assert_all_close(&[number(&record, "at E = ")], &[level], width / 5.0);
        assert_all_close(&[number(&record, "a line that is ") / width], &[1.0], 0.06);

        let [from, to] = ["from: ", "to: "].map(|lead| number(&record, lead));
        let closer = format!("--set=stages.s.energy={{from: {from}, to: {to}, count: 51}}");
        assert_eq!(warnings(&lab.run(&[&given[0], &given[1], &closer])), [""; 0]);
        let peak = largest(curve(&lab, "A").into_iter().map(|(_, mean)| mean));
        assert_all_close(&[peak * PI * width / 2.0], &[1.0], 0.05);
    }
}

#[test]
fn a_vibrational_line_is_found_between_two_energies_and_one_without_a_width_says_so() {
    let lab = Lab::new(OSCILLATOR);
    let dipole =
        ["--set=stages.s.dipole=x", "--set=stages.s.energy=[0.2, 0.9]", "--set=accuracy=none"];
    let record = lab.run(&dipole);
    assert_all_close(&[number(&record, "at E = ")], &[0.5], 2e-3);
    assert!(number(&record, "a line that is ") < 2e-3);
    let record = lab.run(&[&dipole[..], &["--set=model.u1=x^2/2 + 0.3"]].concat());
    assert_eq!(advised(&record, "missed-line", "a line that has no "), "width");
    assert_all_close(&[number(&record, "at E = ")], &[0.5], 1e-6);
}

#[test]
fn an_energy_has_the_same_value_alone_as_among_many_that_share_their_work() {
    let lab = Lab::new(MODEL_J);
    let fixed = ["--set=space.states=8", "--set=stages.s.fit_tolerance=1e-8"];
    let record =
        lab.run(&[&fixed[..], &["--set=stages.s.energy={from: -3, to: 3, count: 601}"]].concat());
    let solves =
        record["results"]["s"]["points"][0]["details"]["spectrum_solves"].as_f64().unwrap();
    assert!(solves < 0.25 * 2.0 * 601.0, "{solves}");
    for (energy, among_many) in curve(&lab, "A").into_iter().skip(17).step_by(97) {
        lab.run(&[&fixed[..], &[&format!("--set=stages.s.energy={energy}")]].concat());
        assert_all_close(&[curve(&lab, "A")[0].1 / among_many], &[1.0], 1e-4);
    }
}

#[test]
fn the_error_is_borne_out_by_a_deeper_hierarchy_and_auto_deepens_it_for_the_spectrum() {
    let lab = Lab::new(&edit(
        OSCILLATOR,
        &[("0.02", "0.25"), ("states: 12", "states: 8"), ("151", "31")],
    ));
    let record = lab.run(&["--set=accuracy=1e-3", "--set=stages.s.depth=2"]);
    assert_eq!(advised(&record, "inaccurate", "set `depth` to "), "3");
    let [means, errors] = ["mean", "error"].map(|own| lab.column("s/spectrum", own, json!({})));
    lab.run(&["--set=accuracy=none", "--set=stages.s.depth=4"]);
    let deep = lab.column("s/spectrum", "mean", json!({}));
    let off = |means: &[f64]| largest(paired(means, &deep).into_iter().map(|(a, b)| (a - b).abs()));
    let ratio = largest(errors) / off(&means);
    assert!((0.7..2.0).contains(&ratio), "{ratio}");

    let record = lab.run(&["--set=accuracy=1e-2", "--set=stages.s.depth=auto"]);
    assert!(!warnings(&record).contains(&"s:inaccurate".into()), "{}", record["warnings"]);
    assert!(
        off(&lab.column("s/spectrum", "mean", json!({}))) < 1e-2 * largest(deep.iter().copied())
    );
}

#[test]
fn an_equation_of_second_order_is_warned_where_its_spectrum_is_wrong_though_its_state_is_right() {
    // At μ the level is half full by any equation, but a Fermi edge runs through its line.
    let at_mu = edit(LEVEL, &[("level: 0.337", "level: 0"), ("heom", "redfield")]);
    let record = Lab::new(&at_mu).run(&[]);
    assert_eq!(warnings(&record), ["s:approximation"]);
    assert_eq!(advised(&record, "approximation", "this equation gets "), "occupied");
    let sharp = edit(&at_mu, &[("g: 0.2", "g: 0.002"), ("-1, to: 1", "-0.01, to: 0.01")]);
    assert_eq!(warnings(&Lab::new(&sharp).run(&[])), [""; 0]);

    // A narrow band shifts the line by a good part of its width, however weak the coupling.
    let shifted = edit(&sharp, &[("width: 1e4", "width: 1, center: 1"), ("redfield", "lindblad")]);
    assert_eq!(advised(&Lab::new(&shifted).run(&[]), "approximation", "; use "), "`redfield`");
}

#[test]
fn a_space_that_holds_the_steady_state_but_not_the_side_bands_is_warned_and_auto_enlarges_it() {
    let changes = [
        ("x^2/2 + 0.3*x + 0.3", "(x - 2)^2/2 + 3"),
        ("heom", "lindblad"),
        ("0.02", "0.2"),
        ("from: -0.5, to: 1, count: 151", "from: 2.5, to: 8, count: 111"),
        ("width: 3", "width: 100"),
    ];
    let lab = Lab::new(&edit(OSCILLATOR, &changes));
    assert!(warnings(&lab.run(&["--set=accuracy=none"])).contains(&"s:resolution".into()));
    let check = "--set=stages.check={kind: convergence, of: s, observables: A}";
    assert!(
        warnings(&lab.run(&["--set=accuracy=none", check])).contains(&"check:not-converged".into())
    );
    let worst = &lab.rows("check/summary", json!({"converged": false}))[0];
    assert!((2.5..8.0).contains(&worst["E"].as_f64().unwrap()), "{worst}");
    assert_eq!(
        warnings(&lab.run(&["--set=accuracy=none", check, "--set=space.states=auto"])),
        [""; 0]
    );
}

#[test]
fn a_spectrum_has_slopes_and_is_swept_drawn_and_exported() {
    let figure = "
  plot:
    kind: figure
    units: {E: 2}
    panels:
      - {kind: spectrum, of: s, observable: [A, occupied]}
      - {kind: spectrum, of: s, along: level}
      - {kind: sweep, of: s, along: level, observable: P1}
sweep: {level: [0.1, -0.2]}
";
    let pipeline = edit(
        LEVEL,
        &[
            (", level: 0.337", ""),
            ("heom,", "heom, derivative: level,"),
            ("from: -1, to: 1", "from: -5*g, to: 5*g"),
        ],
    );
    let lab = Lab::new(&(pipeline + &figure[1..]));
    assert_eq!(warnings(&lab.run(&[])), [""; 0]);
    let column = |name| lab.column("s/spectrum", name, json!({"observable": "A", "level": 0.1}));
    let slope =
        |energy: f64| (lorentzian(energy - 0.1001, 0.2) - lorentzian(energy - 0.0999, 0.2)) / 2e-4;
    assert_all_close(&column("slope"), &Vec::from_iter(column("E").into_iter().map(slope)), 0.01);
    assert!(lab.read("results/p/plot.svg").contains("A (per 2)"));
    lab.holstein(&["export", "results/p/s/spectrum.parquet", "--unit=E=2"])
        .expect(0, &["E (2),observable,mean,error", "\n-0.5,A,"]);
    lab.holstein(&["plan", "p.yaml"]).expect(0, &["cached"]);
}

#[cfg(unix)]
#[test]
fn a_spectrum_resumes_from_its_checkpoint_with_the_same_bits() {
    let pipeline =
        edit(MODEL_J, &[("from: -0.55, to: 1.05, count: 9", "from: -3, to: 3, count: 1001")]);
    let (undisturbed, lab) = (Lab::new(&pipeline), Lab::new(&pipeline));
    let child = lab.start(&["run", "p.yaml", "--checkpoint-every", "0.1"]);
    wait_until("there is a checkpoint", || lab.entries().len() > 1);
    signal(&child, "TERM");
    Ended::of(child).expect(130, &[]);
    lab.holstein(&["run", "p.yaml"]).expect(0, &["s resumes from a checkpoint"]);
    undisturbed.run(&[]);
    assert!(lab.tables() == undisturbed.tables());
}

#[test]
fn what_has_no_spectrum_is_refused() {
    let cases: &[(&str, &str, &str)] = &[
        (LEVEL, "stages.s.dipole=x", "without nuclei"),
        (LEVEL, "stages.s.energy=null", "needs the key `energy`"),
        (LEVEL, "stages.s.energy=[]", "give at least one value"),
        (LEVEL, "stages.s.energy.count=1e6", "from 2 to 20001"),
        (LEVEL, "stages.s.equation=fh_qme", "heom"),
        (LEVEL, "observables={A: {kind: flux}}", "one of this stage's spectra"),
        (LEVEL, "model.u1=sin(t)", "this stage has no time"),
        (LEVEL, "stages.c={kind: comparison, of: s, against: s}", "spectrum"),
        (
            LEVEL,
            "stages.f={kind: figure, panels: [{kind: spectrum, of: s, observable: P1}]}",
            "no observable `P1`",
        ),
        (OSCILLATOR, "stages.s.dipole=2", "is constant"),
        (OSCILLATOR, "stages.s.dipole=x*t", "`t`"),
        (OSCILLATOR, "stages.s.dipole=sqrt(x)", "dipole"),
    ];
    for (pipeline, change, words) in cases {
        Lab::new(pipeline).holstein(&["check", "p.yaml", "--set", change]).expect(2, &[words]);
    }
    let too_deep = ["run", "p.yaml", "--set=stages.s.depth=4", "--memory-limit=0.2"];
    Lab::new(MODEL_J).holstein(&too_deep).expect(1, &["lower `depth`"]);
}

#[test]
fn a_far_tail_at_weak_coupling_is_right_or_warned_of_and_shows_no_line() {
    let lab = Lab::new(LEVEL);
    for energies in ["3", "[2, 3]", "{from: 1, to: 5, count: 41}"] {
        for width in [1e-3, 1e-6, 1e-9] {
            let given = [format!("--set=g={width}"), format!("--set=stages.s.energy={energies}")];
            assert_eq!(warnings(&lab.run(&[&given[0], &given[1]])), [""; 0]);
            for (energy, mean) in curve(&lab, "A") {
                assert_all_close(&[mean / lorentzian(energy - 0.337, width)], &[1.0], 1e-3);
            }
        }
    }
    let record = lab.run(&["--set=g=1e-16", "--set=stages.s.energy=3"]);
    let share = curve(&lab, "A")[0].1 / lorentzian(3.0 - 0.337, 1e-16);
    assert!((share - 1.0).abs() < 1e-3 || warnings(&record).contains(&"s:residual".into()));
}

#[test]
fn a_constant_in_the_dipole_changes_nothing() {
    let lab = Lab::new(OSCILLATOR);
    let [plain, shifted] = ["x", "1e9 + x"].map(|dipole| {
        lab.run(&[&format!("--set=stages.s.dipole={dipole}"), "--set=stages.s.energy=0.5"]);
        curve(&lab, "emission")[0].1
    });
    assert_all_close(&[shifted / plain], &[1.0], 1e-4);
}

#[test]
fn the_slope_of_a_line_far_narrower_than_kt_is_that_of_its_lorentzian() {
    let lab = Lab::new(LEVEL);
    let record = lab.run(&[
        "--set=g=1e-4",
        "--set=stages.s.energy=0.33705",
        "--set=stages.s.derivative=level",
    ]);
    assert_eq!(warnings(&record), [""; 0]);
    // At half its height.
    let exact = 2.0 / (PI * 1e-8);
    let slope = lab.column("s/spectrum", "slope", json!({"observable": "A"}))[0];
    assert_all_close(&[slope / exact], &[1.0], 2e-3);
    let moving = ["stages.s.energy=level", "stages.s.derivative=level"];
    lab.holstein(&with(&["check", "p.yaml"], &moving)).expect(2, &["at fixed energies"]);
}
