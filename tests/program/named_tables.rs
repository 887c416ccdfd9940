//! Tables, and `u0`, as parts of formulas.

use crate::lab::*;

const PIPELINE: &str = "
params: {pull: 0.3}
model:
  epsilon: 1
  tables: {bump: {file: t.dat, x: x, y: bump}}
  u0: {file: t.dat, x: x, y: well}
  u1: u0 + pull*x*bump
  gamma: 0.1*bump^2
initial: {kind: gaussian, q0: 1, width: 0.7}
space: {kind: grid, min: -8, max: 8, points: 48}
bath: {kind: white}
time: {end: 2, step: 0.02, outputs: 3}
accuracy: none
stages:
  qme: {kind: master, equation: lindblad}
  md: {kind: classical, trajectories: 16}
  stats: {kind: statistics, of: md}
";

/// A spline has both exactly.
const WELL: &str = "(x^2/2 + x^3/100)";
const BUMP: &str = "(1 + x^2/50)";

fn with_table(pipeline: &str, factor: f64) -> Lab {
    let row = |x: f64| {
        format!("{x} {} {}\n", x * x / 2.0 + x * x * x / 100.0, factor * (1.0 + x * x / 50.0))
    };
    let lab = Lab::new(pipeline);
    lab.write(
        "t.dat",
        (-9..=9).map(f64::from).map(row).fold("x well bump\n".to_owned(), |a, b| a + &b),
    );
    lab
}

#[test]
fn they_give_the_forces_and_the_drives_of_the_formulas_behind_them() {
    for drive in ["", " + 0.5*bump*sin(t)"] {
        let tabulated = edit(PIPELINE, &[("pull*x*bump", &format!("pull*x*bump{drive}"))]);
        let written = edit(
            &tabulated,
            &[
                ("  tables: {bump: {file: t.dat, x: x, y: bump}}\n", ""),
                ("u0 +", &format!("{WELL} +")),
                ("{file: t.dat, x: x, y: well}", WELL),
            ],
        );
        let labs = [with_table(&tabulated, 1.0), Lab::new(&written.replace("bump", BUMP))];
        labs.iter().for_each(|lab| drop(lab.run(&[])));
        for table in ["qme/series", "stats/series"] {
            let [found, expected] = labs.each_ref().map(|lab| lab.column(table, "mean", json!({})));
            assert_all_close(&found, &expected, 1e-8);
        }
    }
}

#[test]
fn a_formula_u0_hands_on_its_params_and_its_time() {
    let run = |u1: &str| {
        let changes = ["model.u0=x^2/2 + pull*x*sin(t)", &format!("model.u1={u1}")];
        let lab = with_table(PIPELINE, 1.0);
        lab.run(&with(&["--only=qme"], &changes));
        lab.record()["results"]["qme"]["points"][0]["key"].clone()
    };
    assert_eq!(run("u0 + 1"), run("x^2/2 + pull*x*sin(t) + 1"));
    assert_ne!(run("u0 + 1"), run("x^2/2 + 1"));
}

#[test]
fn the_numbers_of_a_named_table_are_in_the_key() {
    let key = |factor: f64| {
        with_table(PIPELINE, factor).run(&["--only=qme"])["results"]["qme"]["points"][0]["key"]
            .clone()
    };
    assert!(key(1.0) == key(1.0) && key(1.0) != key(1.1));
}

#[test]
fn a_table_that_cannot_be_named_or_is_too_short_is_refused() {
    let lab = with_table(PIPELINE, 1.0);
    for (changes, words) in [
        (&["model.tables.spare={file: t.dat, x: 1, y: 2}"][..], "`spare` is unused"),
        (&["model.tables.pull={file: t.dat, x: 1, y: 2}"], "rename this table"),
        (&["model.tables.bump=2*bump"], "`bump` is undefined"),
        (&["model.u0=u0 + x"], "`u0` is undefined"),
        (&["model.tables.bump={file: t.dat, axes: {t: 1}, y: 2}"], "a table of time"),
        (&["model.u0=x^2", "space.max=12"], "for `bump`, the table covers -9 to 9"),
    ] {
        lab.holstein(&with(&["check", "p.yaml"], changes)).expect(2, &[words]);
    }
}

#[test]
fn a_well_keeps_its_depth_between_rows_that_are_not_negative() {
    let lab = Lab::new(
        "
model:
  epsilon: 1
  gamma: 0.1*well
  tables: {well: {file: t.dat}}
  u0: {file: t.dat}
  u1: u0 + well
space: {kind: grid, min: -4, max: 4, points: 16}
bath: {kind: flat, min: -50, max: 50, kT: 1}
stages: {s: {kind: surfaces}}
",
    );
    lab.write("t.dat", (-4..=4).map(|x| format!("{x} {}\n", x * x + x)).collect::<String>());
    lab.run(&[]);
    let [u0, u1] = ["u0", "u1"].map(|name| lab.column("s/curves", name, json!({})));
    assert_all_close(&[u0[7], u1[7]], &[-0.25, -0.5], 1e-12);
}

#[test]
fn a_named_table_whose_values_alone_lack_a_unit_is_warned() {
    let lab = with_table(PIPELINE, 1.0);
    lab.write("v.csv", "r (Å),V\n-9,1\n0,1\n1,1\n9,1\n");
    lab.holstein(&["check", "p.yaml", "--set=model.tables.bump={file: v.csv}"])
        .expect(0, &["table-unit"]);
}
