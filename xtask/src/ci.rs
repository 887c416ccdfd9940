//! Everything that a change must pass.

use std::process::Command;

use crate::shell::{Outcome, build, cargo, output, root, run};
use crate::{python, wheel, width};

/// Files made from the code, with the arguments that print each. A test checks that they are fresh.
const GENERATED: [(&str, &[&str]); 3] = [
    ("docs/pipeline.schema.json", &["schema"]),
    ("docs/keys.md", &["schema", "--markdown"]),
    ("docs/warnings.md", &["schema", "--warnings"]),
];

pub fn check_everything() -> Outcome {
    run(&mut cargo(["fmt", "--all", "--check"]))?;
    width::check()?;
    run(&mut cargo([
        "clippy",
        "--workspace",
        "--all-targets",
        "--locked",
        "--",
        "--deny",
        "warnings",
    ]))?;
    run(cargo(["doc", "--workspace", "--no-deps", "--locked"])
        .env("RUSTDOCFLAGS", "--deny warnings"))?;
    run(&mut cargo(["test", "--release", "--locked", "--no-fail-fast"]))?;
    wheel::test(python::USUAL.as_ref())
}

pub fn generate() -> Outcome {
    let holstein = build()?;
    GENERATED.iter().try_for_each(|(path, arguments)| {
        Ok(std::fs::write(root().join(path), output(Command::new(&holstein).args(*arguments))?)?)
    })
}
