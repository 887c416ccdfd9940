//! The `holstein` program: arguments, progress and messages.

mod arguments;
mod cache;
mod init;
mod messages;
mod pipeline;
mod progress;
mod signals;
mod summary;

use std::process::ExitCode;

use clap::{CommandFactory, Parser};
use holstein_orchestration::{
    Error, ExportOptions, GraphFormat, export_csv, json_schema, key_reference, show, work,
};
use tracing::Level;

use arguments::{Arguments, Command, Format};
use messages::{print, print_error};

/// Whether a command that ran to its end found all well.
type Verdict = Result<bool, Error>;

fn main() -> ExitCode {
    let Arguments { command, verbose } = Arguments::parse();
    if verbose > 0 {
        let level = if verbose == 1 { Level::INFO } else { Level::DEBUG };
        // Left to itself, the logger reports a failed write on the same stream, and then panics.
        let logger = tracing_subscriber::fmt().log_internal_errors(false);
        logger.with_max_level(level).with_writer(std::io::stderr).init();
    }
    if let Some(message) = holstein_lanes::ignored_override() {
        messages::say(&format!("note: {message}"));
    }
    signals::survive_file_size_limit();
    match execute(command).and_then(|verdict| messages::finish_output().map(|()| verdict)) {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => ExitCode::FAILURE,
        Err(error) => {
            print_error(&error);
            ExitCode::from(match error {
                Error::Input(_) => 2,
                Error::Interrupted => signals::INTERRUPTED,
                _ => 1,
            })
        }
    }
}

fn execute(command: Command) -> Verdict {
    match command {
        Command::Run(run) => return pipeline::run(&run),
        Command::Check(target) => pipeline::check(&target)?,
        Command::Plan(target) => pipeline::plan(&target)?,
        Command::Status(target) => return pipeline::status(&target),
        Command::Graph { pipeline, format } => {
            let format =
                if matches!(format, Format::Dot) { GraphFormat::Dot } else { GraphFormat::Mermaid };
            print(&pipeline::load(&pipeline)?.graph(format));
        }
        Command::Init { names, out } => init::init(&names, &out.unwrap_or_default())?,
        Command::Show { path, rows, settings } => print(&show(&path, rows, settings)?),
        Command::Export { path, out, units, force } => {
            let mut options = ExportOptions::default();
            (options.out, options.units, options.force) = (out, units, force);
            let written = export_csv(&path, &options, &mut messages::Stdout)?;
            written.iter().for_each(|path| print(&format!("wrote {}\n", path.display())));
        }
        Command::Cache { action, location } => return cache::execute(&action, &location.cache),
        Command::Schema { markdown } => {
            print(&if markdown { key_reference() } else { json_schema() })
        }
        Command::Completions { shell } => {
            // The generator panics if a write fails, so it writes to memory.
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "holstein", &mut script);
            messages::print_verbatim(&script);
        }
        Command::Worker { batch, job, threads } => {
            pipeline::start_threads(Some(threads))?;
            return work(
                &batch,
                job,
                signals::interrupt_flag(signals::Role::Worker),
                &progress::Lines::default(),
            );
        }
    }
    Ok(true)
}
