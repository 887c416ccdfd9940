//! Private Python environments.

use std::ffi::OsStr;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::shell::{Outcome, root, run, target};

pub const USUAL: &str = "python3";

/// The interpreter of an environment in the target folder that has the packages of
/// `folder/requirements.txt`.
pub fn environment(folder: &str) -> Outcome<PathBuf> {
    let (requirements, home) = (
        root().join(folder).join("requirements.txt"),
        target()?.join("python").join(folder.replace('/', "-")),
    );
    let (python, installed) = (interpreter(&home), home.join("installed.txt"));
    if fs::read(&installed).ok() != Some(fs::read(&requirements)?) {
        eprintln!("Installing the packages of {folder}/requirements.txt into {}", home.display());
        run(Command::new(empty_environment(&home, USUAL.as_ref())?)
            .args(["-m", "pip", "install", "--quiet", "--requirement"])
            .arg(&requirements))?;
        fs::copy(requirements, installed)?;
    }
    Ok(python)
}

/// Has `python` make one in `home`, and returns its interpreter.
pub fn empty_environment(home: &Path, python: &OsStr) -> Outcome<PathBuf> {
    run(Command::new(python).args(["-m", "venv", "--clear"]).arg(home))
        .map_err(|error| format!("{error}; this needs Python 3.11 or later, with venv"))?;
    Ok(interpreter(home))
}

fn interpreter(home: &Path) -> PathBuf {
    home.join(if cfg!(windows) { "Scripts/python" } else { "bin/python" })
}
