//! Private Python environments, in the target folder.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use crate::shell::{Outcome, root, run, target};

/// The interpreter of an environment that has the packages of `folder/requirements.txt`.
pub fn environment(folder: &str) -> Outcome<PathBuf> {
    let (requirements, home) = (
        root().join(folder).join("requirements.txt"),
        target()?.join("python").join(folder.replace('/', "-")),
    );
    let (python, installed) = (
        home.join(if cfg!(windows) { "Scripts/python" } else { "bin/python" }),
        home.join("installed.txt"),
    );
    if fs::read(&installed).ok() != Some(fs::read(&requirements)?) {
        eprintln!("Installing the packages of {folder}/requirements.txt into {}", home.display());
        run(Command::new("python3").args(["-m", "venv"]).arg(&home))
            .map_err(|error| format!("{error}; this needs Python 3.11 or later, with venv"))?;
        run(Command::new(&python)
            .args(["-m", "pip", "install", "--quiet", "--requirement"])
            .arg(&requirements))?;
        fs::copy(requirements, installed)?;
    }
    Ok(python)
}
