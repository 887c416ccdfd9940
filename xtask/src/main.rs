//! `cargo xtask`: builds, runs, tests and benchmarks holstein, setting up what each needs.

mod ci;
mod figures;
mod python;
mod shell;
mod slurm;
mod wheel;
mod width;

use std::ffi::OsString;
use std::process::{Command, ExitCode};

use shell::{Outcome, build, cargo, run};

const USAGE: &str = "\
usage: cargo xtask TASK

  run ARGS...           build an optimised holstein, then `holstein run ARGS...`
  figures               regenerate all the paper's figures
  gallery [NAME...]     time the shipped pipelines, and put their figures in the manual
  wheel [ARGS...]       build the Python wheel into target/wheels; ARGS are for `maturin build`
  ci                    formatting, lints, documentation and tests
  test-python [PYTHON]  the part of `ci` that installs the wheel and tests it
  test-slurm            the tests that need a cluster, on a private one (needs root)
  bench [NAME...]       time holstein beside its peers, or with --against REV beside a revision
  generate              rewrite the JSON Schema and the pages of keys and warnings";

fn bench(names: &[OsString]) -> Outcome {
    let (holstein, python) = (build()?, python::environment("bench")?);
    let mut command = Command::new(python);
    command.current_dir(shell::root()).args(["-m", "bench"]).args(names).env("HOLSTEIN", holstein);
    run(command.env("CARGO", cargo([]).get_program()))
}

fn execute(task: &str, arguments: &[OsString]) -> Outcome<ExitCode> {
    match (task, arguments) {
        ("run", _) => return shell::hand_over(Command::new(build()?).arg("run").args(arguments)),
        ("figures", []) => figures::of_the_paper(),
        ("figures", [flag]) if flag == "--docs" => figures::of_the_manual(&[]),
        ("gallery", _) => figures::of_the_manual(arguments),
        ("ci", []) => ci::check_everything(),
        ("wheel", _) => wheel::build(arguments).map(drop),
        ("test-python", []) => wheel::test(python::USUAL.as_ref()),
        ("test-python", [interpreter]) => wheel::test(interpreter),
        ("test-slurm", []) => slurm::test(),
        ("bench", _) => bench(arguments),
        ("generate", []) => ci::generate(),
        _ => {
            eprintln!("{USAGE}");
            return Ok(ExitCode::from(2));
        }
    }
    .map(|()| ExitCode::SUCCESS)
}

fn main() -> ExitCode {
    let mut arguments = std::env::args_os().skip(1);
    let task = arguments.next().unwrap_or_default();
    execute(&task.to_string_lossy(), &arguments.collect::<Vec<_>>()).unwrap_or_else(|error| {
        eprintln!("error: {error}");
        ExitCode::FAILURE
    })
}
