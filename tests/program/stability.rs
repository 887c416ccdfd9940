//! What users have stored stays valid: a key always means the same numbers, and old caches open.

use std::fs;

use crate::lab::*;

/// Beyond this, a difference is not rounding.
const ROUNDING: f64 = 1e-7;

fn lab() -> Lab {
    Lab::new(&fs::read_to_string(repository().join("tests/stored/every-algorithm.yaml")).unwrap())
}

/// For each table, its stage's key and the mean size of its numbers.
fn digest(lab: &Lab) -> Value {
    let record = lab.run(&[]);
    let entry = |path: std::path::PathBuf| {
        let table = path.with_extension("").to_str().unwrap().replace('\\', "/");
        let rows = lab.rows(&table, json!({}));
        let numbers: Vec<f64> = rows
            .iter()
            .flat_map(|row| row.as_object().unwrap().values())
            .filter_map(Value::as_f64)
            .collect();
        let size =
            numbers.iter().map(|number| number.abs().min(1e3)).sum::<f64>() / numbers.len() as f64;
        let key = record["results"][table.split('/').next().unwrap()]["points"][0]["key"].clone();
        (table, json!({"key": key, "size": size}))
    };
    lab.tables().into_keys().map(entry).collect()
}

#[test]
fn results_change_only_with_their_keys() {
    let (path, now) = (repository().join("tests/stored/every-algorithm.json"), digest(&lab()));
    let pinned: Value = serde_json::from_str(&fs::read_to_string(&path).unwrap()).unwrap();
    for (table, old) in
        pinned.as_object().unwrap().iter().filter(|(table, old)| now[table]["key"] == old["key"])
    {
        let change = (now[table]["size"].as_f64().unwrap() - old["size"].as_f64().unwrap()).abs();
        assert!(
            change < ROUNDING,
            "{table} moved by {change:e} under the same key; raise its version in stages/algorithms.rs"
        );
    }
    if std::env::var_os("HOLSTEIN_REPIN").is_some() {
        return fs::write(path, format!("{now:#}\n")).unwrap();
    }
    for (table, new) in now.as_object().unwrap() {
        assert_eq!(
            new["key"], pinned[table]["key"],
            "{table} has a new key, so caches will recompute it; if that is meant, test with HOLSTEIN_REPIN=1"
        );
    }
}

#[test]
fn a_cache_of_format_one_opens_whole() {
    let (lab, stored) = (lab(), repository().join("tests/stored/cache-1"));
    let files = files_below(&stored);
    for file in &files {
        lab.write(
            &format!(".holstein-cache/{}", file.strip_prefix(&stored).unwrap().display()),
            fs::read(file).unwrap(),
        );
    }
    lab.holstein(&["cache", "verify"]).expect(0, &[&format!("{} entries sound", files.len())]);
    // The stored part is the ensemble and its noise, so that the statistics must read its chunk.
    let record = lab.run(&["--only", "statistics"]);
    assert_eq!(
        (computed(&record), &record["trajectories"]["cached"]),
        (vec!["statistics"], &json!(3))
    );
    let fresh = self::lab();
    fresh.run(&["--only", "statistics"]);
    let [ours, theirs] =
        [&lab, &fresh].map(|lab| lab.column("statistics/series", "mean", json!({})));
    assert_all_close(&ours, &theirs, ROUNDING);
}
