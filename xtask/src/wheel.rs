//! The Python wheel.

use std::ffi::OsString;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::python;
use crate::shell::{Outcome, as_cargo, cargo, output, root, run, target};

/// Builds it with these further `options` for maturin, and returns its path.
pub fn build(options: &[OsString]) -> Outcome<PathBuf> {
    let (python, folder) = (python::environment("python")?, target()?.join("wheels"));
    let _ = fs::remove_dir_all(&folder);
    fs::create_dir_all(&folder)?;
    write_licences(&python)?;
    let mut maturin = as_cargo(python.with_file_name("maturin"));
    run(maturin.args(["build", "--release", "--out"]).arg(&folder).args(options))?;
    Ok(fs::read_dir(folder)?.next().ok_or("maturin made no wheel")??.path())
}

/// Whoever passes a wheel on must pass on the licences of all that is in it.
fn write_licences(python: &Path) -> Outcome {
    let metadata = target()?.join("metadata.json");
    let listing = ["metadata", "--locked", "--format-version=1", "--filter-platform=host-tuple"];
    fs::write(&metadata, output(&mut cargo(listing))?)?;
    let script = root().join("python/third_party_licences.py");
    let text = output(Command::new(python).arg(script).stdin(File::open(metadata)?))?;
    Ok(fs::write(root().join("python/holstein/THIRD-PARTY-LICENSES.txt"), text)?)
}

/// Installs it as a user would, and then lints and tests all the Python with it.
pub fn test() -> Outcome {
    let wheel = build(&[])?;
    let home = std::env::temp_dir().join(format!("holstein-wheel-{}", std::process::id()));
    let outcome = test_in(&home, &wheel);
    let _ = fs::remove_dir_all(home);
    outcome
}

fn test_in(home: &Path, wheel: &Path) -> Outcome {
    let (python, pins) =
        (python::empty_environment(home)?, root().join("tests/python/requirements.txt"));
    let folders = std::env::var_os("PATH").unwrap_or_default();
    let without_rust = std::env::join_paths(
        std::env::split_paths(&folders).filter(|folder| !folder.join("cargo").exists()),
    )?;
    let module = |words: &[&str]| {
        let mut command = Command::new(&python);
        command.current_dir(root()).env("PATH", &without_rust).arg("-m").args(words);
        command
    };
    let install = ["pip", "install", "--quiet", "--no-compile", "--disable-pip-version-check"];
    run(module(&install).arg(wheel).arg("--constraint").arg(&pins))?;
    // The tools for the tests must not make up for a dependency that the wheel forgets.
    run(Command::new(&python)
        .current_dir(home)
        .env("PATH", &without_rust)
        .arg(root().join("tests/python/first_run.py")))?;
    run(module(&install).arg("--requirement").arg(&pins))?;
    [&["ruff", "format", "--check"][..], &["ruff", "check"], &["mypy"], &["pytest", "--quiet"]]
        .into_iter()
        .try_for_each(|tool| run(&mut module(tool)))
}
