//! No shipped pipeline gives a warning that it does not expect.

use std::fs;

use crate::lab::*;

/// Each of these takes from a quarter of a minute to half an hour.
const SLOW: [&str; 20] = [
    "side-bands",
    "kondo",
    "infrared",
    "tafel",
    "diamonds",
    "hot-electrons",
    "franck-condon",
    "bond-rupture",
    "relaxation",
    "fig7",
    "fig8",
    "validity",
    "dou-nitzan-subotnik",
    "erpenbeck-thoss",
    "erpenbeck-thoss-heom",
    "miao-subotnik",
    "erpenbeck-thoss-quantum",
    "no-au",
    "no-au-quantum",
    "h-ge",
];

fn run_those_that_are(slow: bool) {
    for path in files_below(&repository().join("pipelines")) {
        if SLOW.iter().any(|name| path.ends_with(format!("{name}.yaml"))) == slow {
            let said = Lab::new(&fs::read_to_string(&path).unwrap())
                .holstein(&["run", "p.yaml"])
                .expect(0, &[]);
            assert!(!said.contains("warning["), "{}: {said}", path.display());
        }
    }
}

#[test]
fn the_quick_pipelines_give_only_the_warnings_that_they_expect() {
    run_those_that_are(false);
}

#[test]
#[ignore = "takes over an hour"]
fn the_slow_pipelines_give_only_the_warnings_that_they_expect() {
    run_those_that_are(true);
}
