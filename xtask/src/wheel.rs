//! The Python wheel.

use std::ffi::{OsStr, OsString};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::python;
use crate::shell::{Outcome, as_cargo, root, run, target};

/// Zig links against the glibc of RHEL 8, whichever this machine has, and maturin then checks that
/// the program needs nothing newer.
const PORTABLE: [&str; 3] = ["--zig", "--compatibility", "manylinux_2_28"];

/// Builds it with these further `options` for maturin, and returns its path.
pub fn build(options: &[OsString]) -> Outcome<PathBuf> {
    let (python, folder) = (python::environment("python")?, target()?.join("wheels"));
    let _ = fs::remove_dir_all(&folder);
    fs::create_dir_all(&folder)?;
    // Whoever passes a wheel on must pass on the licences of all that is in it.
    run(as_cargo(&python).arg("python/third_party_licences.py"))?;
    let mut maturin = as_cargo(python.with_file_name("maturin"));
    maturin
        .env("CARGO_ZIGBUILD_PYTHON_PATH", &python)
        .args(["build", "--release", "--out"])
        .arg(&folder);
    run(maturin.args(PORTABLE.iter().filter(|_| cfg!(target_os = "linux"))).args(options))?;
    Ok(fs::read_dir(folder)?.next().ok_or("maturin made no wheel")??.path())
}

/// Installs it for an `interpreter` as a user would, and then lints and tests all the Python.
pub fn test(interpreter: &OsStr) -> Outcome {
    let wheel = build(&[])?;
    let home = std::env::temp_dir().join(format!("holstein-wheel-{}", std::process::id()));
    let outcome = test_in(&home, &wheel, interpreter);
    let _ = fs::remove_dir_all(home);
    outcome
}

fn test_in(home: &Path, wheel: &Path, interpreter: &OsStr) -> Outcome {
    let (python, pins) = (
        python::empty_environment(home, interpreter)?,
        root().join("tests/python/requirements.txt"),
    );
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
