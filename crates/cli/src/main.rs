//! The `holstein` program: arguments, progress and messages.

mod arguments;
mod audience;
mod cache;
mod events;
mod init;
mod messages;
mod pipeline;
mod progress;
mod signals;
mod summary;
mod terminal;

use std::process::ExitCode;

use clap::{CommandFactory, Parser};
use holstein_orchestration::{
    Error, ExportOptions, Fault, GraphFormat, changed_tables, export_csv, json_schema,
    key_reference, show, warning_reference, work,
};
use tracing::Level;

use arguments::{Arguments, Command, Format};
use audience::Audience;
use events::Events;
use messages::print;
use terminal::Terminal;

/// Whether a command that ran to its end found all well.
type Verdict = Result<bool, Error>;

fn main() -> ExitCode {
    let Arguments { command, verbose } = match Arguments::try_parse() {
        Ok(arguments) => arguments,
        Err(error) => return refuse_arguments(&error),
    };
    let audience: &dyn Audience = if command.asks_for_json() { Events::start() } else { &Terminal };
    if verbose > 0 {
        let level = if verbose == 1 { Level::INFO } else { Level::DEBUG };
        // Left to itself, the logger reports a failed write on the same stream, and then panics.
        let logger = tracing_subscriber::fmt().log_internal_errors(false);
        logger.with_max_level(level).with_writer(std::io::stderr).init();
    }
    if let Some(message) = holstein_lanes::ignored_override() {
        audience.note(&message);
    }
    signals::survive_file_size_limit();
    let verdict = execute(command, audience);
    let status = match verdict.and_then(|verdict| messages::finish_output().map(|()| verdict)) {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => ExitCode::FAILURE,
        Err(error) => fail(&error, audience),
    };
    signals::die_if_ctrl_c();
    status
}

fn fail(error: &Error, audience: &dyn Audience) -> ExitCode {
    audience.error(error);
    ExitCode::from(match error {
        Error::Input(_) | Error::Unsampled(_) => 2,
        Error::Interrupted => signals::INTERRUPTED,
        _ => 1,
    })
}

/// A program that asked for JSON gets it even if the rest of its arguments make no sense.
fn refuse_arguments(error: &clap::Error) -> ExitCode {
    if !error.use_stderr() || !std::env::args_os().any(|argument| argument == "--json") {
        error.exit();
    }
    let text = error.to_string();
    let reason = text.split("\n\n").next().unwrap_or_default().trim_start_matches("error: ");
    fail(&Fault::anywhere(reason).into(), Events::start())
}

fn execute(command: Command, audience: &'static dyn Audience) -> Verdict {
    match command {
        Command::Run(run) => return pipeline::run(&run, audience),
        Command::Check(target) => pipeline::check(&target, audience)?,
        Command::Plan(target) => pipeline::plan(&target, audience)?,
        Command::Status(target) => return pipeline::status(&target, audience),
        Command::Graph { pipeline, format } => {
            let format =
                if matches!(format, Format::Dot) { GraphFormat::Dot } else { GraphFormat::Mermaid };
            print(&pipeline::load(&pipeline)?.graph(format));
        }
        Command::Init { names, out } => init::init(&names, &out.unwrap_or_default())?,
        Command::Show { path, rows, settings } => {
            prepare_to_read_tables(&path);
            print(&show(&path, rows, settings)?);
        }
        Command::Export { path, out, units, all_units, force } => {
            prepare_to_read_tables(&path);
            let mut options = ExportOptions::default();
            (options.out, options.units, options.force) = (out, units, force);
            options.all_units = all_units;
            let written = export_csv(&path, &options, &mut messages::Stdout)?;
            written.iter().for_each(|path| print(&format!("wrote {}\n", path.display())));
        }
        Command::Cache { action, location } => return cache::execute(&action, &location.cache),
        Command::Schema { markdown: true, .. } => print(&key_reference()),
        Command::Schema { warnings: true, .. } => print(&warning_reference()),
        Command::Schema { .. } => print(&json_schema()),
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
                signals::interrupt_flag(signals::Role::Worker, audience),
                &progress::Lines::default(),
            );
        }
    }
    Ok(true)
}

fn prepare_to_read_tables(path: &std::path::Path) {
    // The Parquet library panics on some damaged files. That comes back as an error about the
    // file, so only `--verbose` shows the panic itself.
    std::panic::set_hook(Box::new(|panic| tracing::info!("{panic}")));
    for table in changed_tables(path) {
        messages::say(&format!(
            "warning: {} is not as its run wrote it, so its numbers may be wrong; run the \
             pipeline again to mend it",
            table.display()
        ));
    }
}
