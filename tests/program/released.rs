//! What a release wrote or shipped opens whole. The files in tests/stored/release-* are never
//! edited.

use std::collections::BTreeSet;
use std::fs;

use crate::lab::*;

const ROUNDING: f64 = 1e-7;

/// Copies a folder of tests/stored into the lab, and returns the number of files.
fn unpack(lab: &Lab, stored: &str, to: &str) -> usize {
    let folder = repository().join("tests/stored").join(stored);
    let files = files_below(&folder);
    for file in &files {
        let name = file.strip_prefix(&folder).unwrap().display();
        lab.write(&format!("{to}/{name}"), fs::read(file).unwrap());
    }
    files.len()
}

fn lab(pipeline: &str) -> Lab {
    let stored = |name: &str| fs::read_to_string(repository().join("tests/stored").join(name));
    let lab = Lab::new(&stored(pipeline).unwrap());
    lab.write("well.csv", stored("release-1/well.csv").unwrap());
    lab
}

#[test]
fn the_shipped_pipelines_of_the_first_release_are_sound() {
    let pipelines = files_below(&repository().join("tests/stored/release-1/pipelines"));
    assert_eq!(pipelines.len(), 17);
    for path in pipelines {
        Lab::new("").holstein(&["check", path.to_str().unwrap()]).expect(0, &["is sound"]);
    }
}

#[test]
fn its_cache_needs_no_trajectory_run_and_its_results_are_read_and_replaced() {
    let lab = lab("release-1/study.yaml");
    let entries = unpack(&lab, "release-1/cache", ".holstein-cache");
    unpack(&lab, "release-1/results", "results/p");
    lab.holstein(&["cache", "verify"]).expect(0, &[&format!("{entries} entries sound")]);
    let series = "results/p/stats/series.parquet";
    lab.holstein(&["show", "--settings", series]).expect(0, &["noise.seed"]);
    let exported = lab.holstein(&["export", series]).expect(0, &["t,observable", "weighted"]);
    let files = files_below(&lab.path("results"));

    // Verdicts have other criteria now, `nmqme` has a better step, and errors were not estimated
    // then, for means or for bins.
    assert_eq!(
        computed(&lab.run(&["--set", "accuracy=none"])),
        ["check", "converged", "plot", "qme", "stats"]
    );
    assert_eq!(files_below(&lab.path("results")), files);
    let with_errors = lab.run(&[]);
    assert!(
        with_errors["trajectories"]["computed"] == 0 && !computed(&with_errors).contains(&"noise")
    );
    let now = lab.holstein(&["export", series]).expect(0, &[]);
    let without_error = |line: &str| {
        line.split(',')
            .enumerate()
            .filter(|(column, _)| *column != 6)
            .map(|(_, cell)| cell)
            .collect::<Vec<_>>()
            .join(",")
    };
    assert_eq!(
        now.lines().map(without_error).collect::<Vec<_>>(),
        exported.lines().collect::<Vec<_>>()
    );

    // More trajectories are made from the stored noise, and agree with those of a fresh cache.
    let (more, fresh) = (["--set", "stages.sse.trajectories=9"], self::lab("release-1/study.yaml"));
    assert!(!computed(&lab.run(&more)).contains(&"noise"));
    fresh.run(&more);
    let [ours, theirs] = [&lab, &fresh].map(|lab| lab.column("stats/series", "mean", json!({})));
    assert_all_close(&ours, &theirs, ROUNDING);
}

#[test]
fn its_checkpoints_are_resumed() {
    let [resumed, fresh] = [(); 2].map(|()| lab("release-1/paused.yaml"));
    unpack(&resumed, "release-1/paused", ".holstein-cache");
    let mut run = resumed.command(PROGRAM, &["run", "p.yaml"]);
    let text = Ended::of(run.env("HOLSTEIN_SIMD", "scalar").spawn().unwrap()).expect(0, &[]);
    fresh.run(&[]);
    for stage in ["lindblad", "fh_qme", "exact"] {
        assert!(text.contains(&format!("{stage} resumes from a checkpoint")), "{text}");
        let [ours, theirs] =
            [&resumed, &fresh].map(|lab| lab.column(&format!("{stage}/series"), "mean", json!({})));
        assert_all_close(&ours, &theirs, ROUNDING);
    }
}

#[test]
fn statistics_are_made_from_its_chunks() {
    let [lab, fresh] = [(); 2].map(|()| lab("every-algorithm.yaml"));
    // The stored part is the ensemble and its noise.
    unpack(&lab, "cache-1", ".holstein-cache");
    let record = lab.run(&["--only", "statistics", "--set", "accuracy=none"]);
    assert_eq!(
        (computed(&record), &record["trajectories"]["cached"]),
        (vec!["statistics"], &json!(3))
    );
    fresh.run(&["--only", "statistics"]);
    let [ours, theirs] =
        [&lab, &fresh].map(|lab| lab.column("statistics/series", "mean", json!({})));
    assert_all_close(&ours, &theirs, ROUNDING);
}

#[test]
fn the_packs_and_results_of_the_second_release_are_used() {
    let [lab, fresh] = [(); 2].map(|()| lab("release-2/study.yaml"));
    unpack(&lab, "release-2/cache", ".holstein-cache");
    unpack(&lab, "release-2/results", "results/p");
    lab.holstein(&["cache", "verify"]).expect(0, &[]);
    // Its record does not name its results folder, and so is not taken for that of a deleted one.
    lab.holstein(&["cache", "gc"]).expect(0, &["removed 0"]);
    lab.holstein(&["export", "results/p/stats/series.parquet"]).expect(0, &["weighted"]);
    // Its histogram gains the errors of the bins, from the stored trajectories.
    let record = lab.run(&[]);
    assert_eq!(
        (computed(&record), &record["trajectories"]["computed"]),
        (vec!["stats"], &json!(0))
    );
    fresh.run(&[]);
    for table in ["junction/values", "stats/series"] {
        // The heats have come since.
        let is_old = |row: &Value| !row["observable"].as_str().unwrap().starts_with("heat_");
        let [ours, theirs] = [&lab, &fresh].map(|lab| {
            let rows = lab.rows(table, json!({})).into_iter().filter(is_old);
            Vec::from_iter(rows.map(|row| row["mean"].as_f64().unwrap()))
        });
        assert_all_close(&ours, &theirs, ROUNDING);
    }
}

#[test]
fn a_steady_state_that_was_stored_without_its_heat_can_be_checked_and_says_how_to_get_that() {
    let lab = lab("release-2/study.yaml");
    unpack(&lab, "release-2/cache", ".holstein-cache");
    let check =
        "--set=stages.check={kind: comparison, of: junction, against: junction, require: true}";
    assert_eq!(computed(&lab.run(&[check])), ["check", "stats"]);
    let of_heat = [check, "--set=stages.check.observables=heat_left"];
    lab.holstein(&[&["run", "p.yaml"], &of_heat[..]].concat())
        .expect(1, &["give that stage `heat: true`"]);
    lab.run(&[&of_heat[..], &["--set=stages.junction.heat=true"]].concat());
    // Another `accuracy` starts from the stored solution where it can.
    lab.run(&["--set=accuracy=0.02", "--only=junction"]);
    assert!(lab.value("junction", "heat_left", "mean").is_finite());
}

/// The path of every value, with `[]` for the items of a list.
fn paths_in(value: &Value, path: String, paths: &mut BTreeSet<String>) {
    match value {
        Value::Object(map) => {
            map.iter().for_each(|(key, part)| paths_in(part, format!("{path}.{key}"), paths))
        }
        Value::Array(list) => {
            list.iter().for_each(|item| paths_in(item, format!("{path}[]"), paths))
        }
        _ => drop(paths.insert(path)),
    }
}

#[test]
fn the_events_of_the_second_release_keep_their_fields() {
    let fields = |text: &str| {
        let mut paths = BTreeSet::new();
        for event in text.lines().map(|line| serde_json::from_str::<Value>(line).unwrap()) {
            paths_in(&event, event["event"].to_string(), &mut paths);
        }
        paths
    };
    let lab = lab("release-2/study.yaml");
    let events =
        |command| lab.holstein(&[command, "p.yaml", "--json", "--only", "stats"]).expect(0, &[]);
    let now = fields(&["run", "check", "plan"].map(events).concat());
    let then = fields(
        &fs::read_to_string(repository().join("tests/stored/release-2/events.jsonl")).unwrap(),
    );
    assert_eq!(then.difference(&now).collect::<Vec<_>>(), [""; 0]);
}
