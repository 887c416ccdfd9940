//! `--json` and `--stdin`, as another program uses them.

use std::io::Write;
use std::process::Stdio;

use crate::lab::*;

/// The events of a command that ends with this `code`. Nothing else may be printed.
fn events(lab: &Lab, arguments: &[&str], request: Value, code: i32) -> Vec<Value> {
    let mut command = lab.command(PROGRAM, &[arguments, &["--json", "--stdin"]].concat());
    let mut child = command.stdin(Stdio::piped()).spawn().unwrap();
    // A program that refuses its arguments reads nothing.
    let _ = child.stdin.take().unwrap().write_all(request.to_string().as_bytes());
    let text = Ended::of(child).expect(code, &[]);
    let all: Vec<Value> = text.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    assert_eq!((&all[0]["event"], &all[0]["format"]), (&json!("start"), &json!(1)));
    all
}

#[test]
fn a_run_reports_its_progress_its_warnings_and_its_files() {
    let lab = Lab::new("");
    let all =
        events(&lab, &["run", "p"], json!({"pipeline": SMALL, "set": ["space.points=16"]}), 0);
    let of_kind = |kind: &'static str| all.iter().filter(move |event| event["event"] == kind);
    assert!(of_kind("progress").any(|event| event["done"].as_f64().unwrap() > 0.99));
    let issued = of_kind("warning")
        .map(|event| format!("{}:{}", event["stage"], event["code"]).replace('"', ""));
    let issued: Vec<_> = issued.collect();
    assert!(!issued.is_empty() && issued == warnings(&lab.record()));
    let last = all.last().unwrap();
    assert_eq!((&last["out"], &last["files"]), (&json!("results/p"), &lab.record()["files"]));
}

#[test]
fn a_fault_has_its_line_and_its_key() {
    let lab = Lab::new(&edit(SMALL, &[("0.1*x", "0.1*y"), ("of: sse", "of: [sse]")]));
    let all = events(&lab, &["check", "p.yaml"], json!({"set": ["time={end: -1}"]}), 2);
    let places: Vec<_> =
        all[1..].iter().map(|error| json!([error["key"], error["line"]])).collect();
    assert!(places.contains(&json!(["stages.stats.of", 15])), "{all:?}");
    lab.write("p.yaml", edit(SMALL, &[("0.1*x", "0.1*y")]));
    let error = &events(&lab, &["plan", "p.yaml"], json!({}), 2)[1];
    assert_eq!(json!([error["key"], error["line"], error["column"]]), json!(["model.u1", 6, 19]));
}

#[test]
fn a_bad_request_or_argument_is_an_event_too() {
    let lab = Lab::new(SMALL);
    for (arguments, request, words) in [
        (&["run", "p.yaml"][..], json!({"sett": []}), "unknown field `sett`"),
        (&["run", "p.yaml"], json!({"pipeline": "#".repeat(5 << 20)}), "limit of 4 MB"),
        (&["run", "p.yaml", "--threads=0"], json!({}), "--threads"),
    ] {
        let error = &events(&lab, arguments, request, 2)[1];
        assert!(error["kind"] == "input" && error["message"].as_str().unwrap().contains(words));
    }
}
