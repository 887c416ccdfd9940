//! The manual's examples and the shipped pipelines work, and generated files are fresh.

use std::fs;
use std::path::PathBuf;

use crate::lab::*;

/// What an example that is not a whole pipeline is added to.
const BASE: &str = "\
model: {epsilon: 0.25, lambda: 0.25, u0: x^2/2, u1: x^2/2 + 0.1*x, coupling: 1}
initial: {kind: gaussian, q0: -1}
space: {kind: grid, min: -4, max: 4, points: 48}
bath: {kind: white}
time: {end: 10, step: 0.05}
stages:
  noise: {kind: noise}
  sse: {kind: ensemble, noise: noise, equation: markovian, trajectories: 10}
  stats: {kind: statistics, of: sse}
  qme: {kind: master, equation: lindblad}
";

fn pages() -> Vec<(PathBuf, String)> {
    let pages = files_below(&repository().join("docs"))
        .into_iter()
        .filter(|path| path.extension().unwrap() == "md");
    pages
        .chain([repository().join("README.md")])
        .map(|path| (path.clone(), fs::read_to_string(path).unwrap()))
        .collect()
}

/// Each fenced block's language and text.
fn blocks(page: &str) -> impl Iterator<Item = (&str, &str)> {
    page.split("```").skip(1).step_by(2).map(|block| block.split_once('\n').unwrap())
}

/// The file that a block's first line names, as in `# morse.yaml`.
fn file_name(block: &str) -> Option<&str> {
    block
        .lines()
        .next()?
        .strip_prefix("# ")
        .filter(|name| name.contains('.') && !name.contains(' '))
}

/// The entries of a map whose keys are indented by `indent`, each with all of its lines.
fn entries(text: &str, indent: usize) -> Vec<String> {
    let mut entries: Vec<String> = Vec::new();
    for line in text
        .split_inclusive('\n')
        .filter(|line| !line.trim().is_empty() && !line.trim_start().starts_with('#'))
    {
        match entries.last_mut().filter(|_| line[indent..].starts_with(' ')) {
            Some(entry) => *entry += line,
            None => entries.push(line.into()),
        }
    }
    entries
}

/// `example`, and the blocks and stages of `base` that it does not give.
fn overlay(base: &str, example: &str, indent: usize) -> String {
    let key = |entry: &str| entry.split(':').next().unwrap().to_owned();
    let mut merged = entries(example, indent);
    for entry in entries(base, indent) {
        match merged.iter_mut().find(|own| key(own) == key(&entry)) {
            Some(own) if key(own) == "stages" => {
                *own = format!("stages:\n{}", overlay(&entry[8..], &own[8..], 2))
            }
            Some(_) => {}
            None => merged.push(entry),
        }
    }
    merged.concat()
}

#[test]
fn every_example_is_sound_and_every_transcript_runs() {
    let (mut examples, mut commands) = (0, 0);
    for (path, page) in pages() {
        let lab = Lab::new(
            "stages: {f: {kind: figure, panels: [{kind: function, min: 0, max: 1, curves: \
             [{value: x}]}]}}",
        );
        for (language, block) in blocks(&page) {
            println!("{}:\n{block}", path.display());
            file_name(block).into_iter().for_each(|name| lab.write(name, block));
            match (language, file_name(block)) {
                ("yaml", Some("slurm.yaml")) => {
                    drop(lab.run(&["--executor", "slurm", "--profile", "slurm.yaml"]))
                }
                ("yaml", name) => {
                    lab.write("example.yaml", overlay(BASE, block, 0));
                    lab.holstein(&["check", name.unwrap_or("example.yaml")])
                        .expect(0, &["is sound"]);
                    examples += 1;
                }
                ("console", _) => {
                    for command in block.lines().filter_map(|line| line.strip_prefix("$ holstein "))
                    {
                        Ended::of(
                            lab.command("sh", &["-c", &format!("\"$0\" {command}"), PROGRAM])
                                .spawn()
                                .unwrap(),
                        )
                        .expect(0, &[]);
                        commands += 1;
                    }
                }
                _ => {}
            }
        }
    }
    assert!(examples >= 9 && commands >= 10, "{examples} {commands}");
}

#[test]
fn every_link_leads_to_a_file_and_to_a_heading_in_it() {
    let anchor_of = |heading: &str| {
        let kept = |letter: &char| letter.is_alphanumeric() || " -_".contains(*letter);
        heading.chars().filter(kept).collect::<String>().trim().to_lowercase().replace(' ', "-")
    };
    for (path, page) in pages() {
        let links = page.split("](").skip(1).filter_map(|rest| rest.split(')').next());
        for link in links.filter(|link| !link.starts_with("https://")) {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { path.clone() } else { path.with_file_name(file) };
            assert!(target.exists(), "{} links to {link}", path.display());
            if !anchor.is_empty() {
                let text = fs::read_to_string(target).unwrap();
                let mut headings = text.lines().filter(|line| line.starts_with('#')).map(anchor_of);
                assert!(headings.any(|own| own == anchor), "{} links to {link}", path.display());
            }
        }
    }
}

#[test]
fn init_writes_every_shipped_pipeline_and_each_is_sound_and_in_the_gallery() {
    let lab = Lab::new("");
    let listing = lab.holstein(&["init"]).expect(0, &[]);
    lab.holstein(&["init", "all", "--out", "new"]).expect(0, &[]);
    let gallery = fs::read_to_string(repository().join("docs/gallery.md")).unwrap();
    for path in files_below(&repository().join("pipelines")) {
        let stem = path.file_stem().unwrap().to_str().unwrap();
        assert!(
            listing.contains(stem)
                && lab.read(&format!("new/{stem}.yaml")) == fs::read_to_string(&path).unwrap()
        );
        lab.holstein(&["check", &format!("new/{stem}.yaml")]).expect(0, &["is sound"]);
        assert!(
            gallery.contains(&format!("/{stem}.yaml)** ("))
                && gallery.contains(&format!("/{stem}.svg)")),
            "the gallery lacks {stem}"
        );
    }
    lab.write("fig5.yaml", "my own work");
    lab.holstein(&["init", "fig5"]).expect(2, &["exists"]);
    assert_eq!(lab.read("fig5.yaml"), "my own work");
}

#[test]
fn generated_files_are_fresh() {
    for (path, arguments) in [
        ("docs/pipeline.schema.json", &["schema"][..]),
        ("docs/keys.md", &["schema", "--markdown"]),
        ("docs/warnings.md", &["schema", "--warnings"]),
    ] {
        let fresh = Lab::new("").holstein(arguments).expect(0, &[]);
        assert!(
            fs::read_to_string(repository().join(path)).unwrap() == fresh,
            "{path} is stale; run `cargo xtask generate`"
        );
    }
}

#[test]
fn every_warning_in_the_manual_can_be_expected() {
    let page = std::fs::read_to_string(repository().join("docs/warnings.md")).unwrap();
    let rows =
        page.split_once("| code |").unwrap().1.lines().filter(|line| line.starts_with("| `"));
    let codes: Vec<_> = rows.map(|row| row.split('|').nth(1).unwrap().replace('`', "")).collect();
    assert!(codes.len() > 25);
    Lab::new(SMALL)
        .holstein(&[
            "check",
            "p.yaml",
            "--set",
            &format!("stages.qme.expect=[{}]", codes.join(",")),
        ])
        .expect(0, &[]);
}

#[test]
fn every_crate_has_the_licences_and_the_citation_has_the_version() {
    for folder in fs::read_dir(repository().join("crates")).unwrap() {
        for name in ["LICENSE-MIT", "LICENSE-APACHE"] {
            let own = fs::read(folder.as_ref().unwrap().path().join(name)).unwrap();
            assert!(own == fs::read(repository().join(name)).unwrap());
        }
    }
    let citation = fs::read_to_string(repository().join("CITATION.cff")).unwrap();
    assert!(citation.contains(concat!("\nversion: ", env!("CARGO_PKG_VERSION"), "\n")));
}
