//! Runs the tests that need Slurm. They start and stop a private cluster themselves.

use std::process::Command;

use crate::python;
use crate::shell::{Outcome, cargo, output, run};

const PROGRAMS: [&str; 6] = ["munged", "slurmctld", "slurmd", "sbatch", "slurmdbd", "mariadbd"];
const PACKAGES: [&str; 4] = ["slurm-wlm", "munge", "slurmdbd", "mariadb-server"];

pub fn test() -> Outcome {
    if output(Command::new("id").arg("-u"))?.trim() != "0" {
        return Err("the private cluster runs as root; use a container or a virtual machine".into());
    }
    let path = std::env::var_os("PATH").unwrap_or_default();
    if !PROGRAMS
        .iter()
        .all(|program| std::env::split_paths(&path).any(|folder| folder.join(program).exists()))
    {
        eprintln!(
            "Slurm is missing, so Debian's {} will now be installed with apt-get.",
            PACKAGES.join(", ")
        );
        run(Command::new("apt-get").arg("update"))?;
        let install = ["install", "--yes", "--no-install-recommends"];
        run(Command::new("apt-get")
            .args(install)
            .args(PACKAGES)
            .env("DEBIAN_FRONTEND", "noninteractive"))?;
    }
    let mut tests = cargo(["test", "--release", "--locked", "--test", "slurm"]);
    run(tests
        .args(["--", "--ignored", "--test-threads=1"])
        .env("PYTHON", python::environment("python")?))
}
