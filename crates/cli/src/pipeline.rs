//! The commands that take a pipeline.

use std::path::Path;
use std::time::Duration;

use holstein_orchestration::{
    Error, Fault, Options, PipelineInput, Plan, Profile, forecast, queue_status,
};

use crate::arguments::{Destination, Executor, Pipeline, Run, Slurm, Target};
use crate::messages::{counted, print, say};
use crate::signals::{self, Role};
use crate::{Verdict, progress, summary};

pub fn start_threads(threads: Option<usize>) -> Result<(), Error> {
    let pool =
        rayon::ThreadPoolBuilder::new().num_threads(threads.unwrap_or(0)).stack_size(8 << 20);
    pool.build_global().map_err(|error| {
        Error::System(format!("cannot start the threads: {error}; ask for fewer with --threads"))
    })
}

pub fn load(pipeline: &Pipeline) -> Result<Plan, Error> {
    Plan::new(&PipelineInput::read(&pipeline.file, &pipeline.set)?)
}

fn options(target: &Target) -> Options {
    let stem = target
        .pipeline
        .file
        .file_stem()
        .filter(|stem| !stem.as_encoded_bytes().iter().all(|&byte| byte == b'.'));
    let out = target
        .out
        .clone()
        .unwrap_or_else(|| Path::new("results").join(stem.unwrap_or("pipeline".as_ref())));
    let mut options = Options::new(out, target.location.cache.clone());
    (options.only, options.memory_limit) =
        (target.only.clone(), target.memory_limit.map(|gigabytes| gigabytes * 1e9));
    options
}

fn prepare(target: &Target, options: &Options) -> Result<Plan, Error> {
    start_threads(target.threads)?;
    Plan::for_run(&PipelineInput::read(&target.pipeline.file, &target.pipeline.set)?, options)
}

fn profile(flags: &Slurm) -> Result<Profile, Error> {
    let mut profile = flags.profile.as_deref().map_or(Ok(Profile::default()), Profile::read)?;
    profile.partition = flags.partition.clone().or(profile.partition);
    profile.account = flags.account.clone().or(profile.account);
    profile.time = flags.time.clone().or(profile.time);
    profile.memory = flags.memory.clone().or(profile.memory);
    profile.cores = flags.cores.unwrap_or(profile.cores);
    profile.max_running = flags.max_running.or(profile.max_running);
    profile.retries = flags.retries.unwrap_or(profile.retries);
    profile.job_seconds = flags.job_seconds.or(profile.job_seconds);
    profile.options.extend(flags.options.iter().cloned());
    profile.check().map(|()| profile)
}

pub fn run(run: &Run) -> Verdict {
    let on_cluster = run.executor == Executor::Slurm;
    if !on_cluster && run.slurm != Slurm::default() {
        return Err(Fault::anywhere("options for Slurm were given, but the run is local; add --executor slurm, or remove them").into());
    }
    let interrupt = signals::interrupt_flag(if on_cluster { Role::Driver } else { Role::Local });
    let mut options = options(&run.destination.target);
    options.force = run.destination.force;
    options.cluster = on_cluster.then(|| profile(&run.slurm)).transpose()?;
    (options.detach, options.interrupt) = (run.slurm.detach, interrupt);
    options.checkpoint_every = Duration::from_secs_f64(run.checkpoint_every);
    let plan = prepare(&run.destination.target, &options)?;
    let progress = progress::for_stderr(tracing::enabled!(tracing::Level::INFO));
    let finished = holstein_orchestration::run(&plan, &options, &*progress)?;
    // Freeing a large plan takes longer than leaving it to the end of the process.
    std::mem::forget(plan);
    let Some(summary) = finished else {
        print(
            "The work is with Slurm. `holstein status` says how it is doing, and this command, run again, collects the results.\n",
        );
        return Ok(true);
    };
    summary::of_run(&summary, &options.out);
    Ok(summary.succeeded())
}

pub fn check(Destination { target, force }: &Destination) -> Result<(), Error> {
    let mut options = options(target);
    options.force = *force;
    let plan = prepare(target, &options)?;
    let tables = plan.check(&options)?;
    for table in &tables {
        print(&format!("{} is read from {}\n", table.setting, table.description));
    }
    for warning in tables.iter().flat_map(|table| &table.warnings) {
        say(&format!("warning[{}]: {}", warning.code, warning.message));
    }
    let [stages, points, tasks] = plan.size();
    let file = target.pipeline.file.display();
    print(&format!(
        "{file} is sound: {}, {}, {}\n",
        counted(stages, "stage"),
        counted(points, "point"),
        counted(tasks, "task")
    ));
    Ok(())
}

pub fn plan(target: &Target) -> Result<(), Error> {
    let options = options(target);
    let plan = prepare(target, &options)?;
    summary::of_forecast(&forecast(&plan, &options)?);
    Ok(())
}

pub fn status(target: &Target) -> Verdict {
    let mut options = options(target);
    options.memory_limit.get_or_insert(f64::INFINITY);
    let plan = prepare(target, &options)?;
    let mut forecasts = forecast(&plan, &options)?;
    // Why the work is needed is the business of `plan`.
    forecasts.iter_mut().for_each(|stage| stage.reasons.clear());
    summary::of_forecast(&forecasts);
    let (states, failures) = queue_status(&plan, &options)?;
    let states: Vec<_> = states.iter().map(|(state, count)| format!("{count} {state}")).collect();
    print(&format!(
        "Slurm jobs: {}\n",
        if states.is_empty() { "none".into() } else { states.join(", ") }
    ));
    failures.iter().for_each(|failure| print(&format!("failed: {failure}\n")));
    Ok(failures.is_empty())
}
