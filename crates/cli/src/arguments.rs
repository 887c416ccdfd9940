//! The command line.

use std::path::PathBuf;

use clap::builder::RangedU64ValueParser;
use clap::{ArgAction, Args, Parser, Subcommand, ValueEnum};

#[derive(Parser)]
#[command(name = "holstein", version, about)]
#[command(after_help = "Start with `holstein init`.\n\
                        Exit status: 0 done, 1 a stage or a required comparison failed, 2 bad \
                        input, 130 interrupted.")]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
    /// Log what is happening; twice for every unit of work
    #[arg(short, long, global = true, action = ArgAction::Count)]
    pub verbose: u8,
}

#[derive(Subcommand)]
pub enum Command {
    /// Run a pipeline, computing only what the cache lacks
    Run(Box<Run>),
    /// Report every fault of a pipeline, without computing
    Check(Destination),
    /// Say what a run would compute, why, and at what cost
    Plan(Target),
    /// Say how far a pipeline has got, and how its Slurm jobs are doing
    Status(Target),
    /// Print the graph of stages
    Graph {
        #[command(flatten)]
        pipeline: Pipeline,
        #[arg(long, value_enum, default_value_t = Format::Dot)]
        format: Format,
    },
    /// List the shipped pipelines, or write some out
    Init {
        /// Their names, or `all`
        names: Vec<String>,
        /// The folder to write into
        #[arg(long, value_name = "DIR", requires = "names")]
        out: Option<PathBuf>,
    },
    /// Print a table, or list the tables in a folder of results
    Show {
        /// A .parquet file or a folder
        path: PathBuf,
        /// How many rows to print [default: 20]
        #[arg(long, value_name = "N")]
        rows: Option<usize>,
        /// Print the settings that the table was made from
        #[arg(long, conflicts_with = "rows")]
        settings: bool,
    },
    /// Write a table, or a folder of them, as CSV
    Export {
        /// A .parquet file or a folder
        path: PathBuf,
        /// The file or folder to write [default: standard output, or PATH-csv]
        #[arg(long, value_name = "PATH")]
        out: Option<PathBuf>,
        /// Show a column or observable in a unit, as in t=fs
        #[arg(long = "unit", value_name = "NAME=UNIT")]
        units: Vec<String>,
        /// Convert every number, to the pipeline's `units` or as in --units=time=fs,energy=eV
        #[arg(long = "units", value_name = "UNITS", conflicts_with = "units")]
        #[arg(num_args = 0..=1, require_equals = true, default_missing_value = "")]
        all_units: Option<String>,
        /// Replace files that are not unchanged exports
        #[arg(long)]
        force: bool,
    },
    /// Look after the cache
    Cache {
        #[command(subcommand)]
        action: CacheAction,
        #[command(flatten)]
        location: CacheLocation,
    },
    /// Print the JSON Schema of pipeline files
    Schema {
        /// Print the reference page of keys instead
        #[arg(long)]
        markdown: bool,
        /// Print the reference page of warnings instead
        #[arg(long, conflicts_with = "markdown")]
        warnings: bool,
    },
    /// Print a script of completions for a shell
    Completions { shell: clap_complete::Shell },
    /// Run one job that `--executor slurm` submitted
    #[command(hide = true)]
    Worker {
        batch: PathBuf,
        job: usize,
        #[arg(long)]
        threads: usize,
    },
}

impl Command {
    pub fn asks_for_json(&self) -> bool {
        match self {
            Self::Run(run) => run.destination.target.json,
            Self::Check(destination) => destination.target.json,
            Self::Plan(target) | Self::Status(target) => target.json,
            _ => false,
        }
    }
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Format {
    Dot,
    Mermaid,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Executor {
    Local,
    Slurm,
}

#[derive(Subcommand)]
pub enum CacheAction {
    /// Count the entries of each kind
    Ls {
        /// List every entry
        #[arg(long)]
        long: bool,
    },
    /// Check every entry, and exit with 1 if one is damaged
    Verify,
    /// Remove what the last run into each results folder did not use
    Gc {
        /// Keep entries that are younger than this
        #[arg(long, value_name = "DAYS", default_value_t = 0)]
        older_than: u32,
        /// Remove what those runs used, too
        #[arg(long)]
        all: bool,
        /// Only say what would go
        #[arg(long)]
        dry_run: bool,
    },
}

#[derive(Args)]
pub struct CacheLocation {
    /// The cache's folder
    #[arg(
        long,
        value_name = "DIR",
        global = true,
        env = "HOLSTEIN_CACHE",
        default_value = ".holstein-cache"
    )]
    pub cache: PathBuf,
}

#[derive(Args)]
pub struct Pipeline {
    /// The pipeline
    pub file: PathBuf,
    /// Set a param, pin a swept one, or set a key such as stages.sse.trajectories
    #[arg(long, value_name = "NAME=VALUE")]
    pub set: Vec<String>,
    /// Read the pipeline's text, more settings or data files as JSON from standard input
    #[arg(long)]
    pub stdin: bool,
}

#[derive(Args)]
pub struct Target {
    #[command(flatten)]
    pub pipeline: Pipeline,
    /// The folder for results [default: results/NAME, for NAME.yaml]
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    #[command(flatten)]
    pub location: CacheLocation,
    /// Run only this stage and those that it reads
    #[arg(long, value_name = "STAGE")]
    pub only: Vec<String>,
    /// The number of threads [default: one for each core]
    #[arg(long, value_name = "N")]
    #[arg(value_parser = RangedU64ValueParser::<usize>::new().range(1..=4096))]
    pub threads: Option<usize>,
    /// The memory that solvers may use [default: 90% of the machine's, or of the job's]
    #[arg(long, value_name = "GB", value_parser = positive)]
    pub memory_limit: Option<f64>,
    /// Print progress, warnings and errors as lines of JSON, for another program
    #[arg(long)]
    pub json: bool,
}

#[derive(Args)]
pub struct Destination {
    #[command(flatten)]
    pub target: Target,
    /// Let the run replace files in the results folder that holstein did not write
    #[arg(long)]
    pub force: bool,
}

#[derive(Args)]
pub struct Run {
    #[command(flatten)]
    pub destination: Destination,
    /// The time between a master equation's checkpoints
    #[arg(long, value_name = "SECONDS", default_value_t = 20.0, value_parser = positive)]
    pub checkpoint_every: f64,
    /// Where solvers run
    #[arg(long, value_enum, default_value_t = Executor::Local)]
    pub executor: Executor,
    #[command(flatten)]
    pub slurm: Slurm,
}

#[derive(Args, Default, PartialEq)]
#[command(next_help_heading = "With --executor slurm")]
pub struct Slurm {
    /// A YAML file of these settings; flags override it
    #[arg(long, value_name = "FILE")]
    pub profile: Option<PathBuf>,
    /// The partition
    #[arg(long)]
    pub partition: Option<String>,
    /// The account
    #[arg(long)]
    pub account: Option<String>,
    /// Each job's time limit, such as 2:00:00
    #[arg(long)]
    pub time: Option<String>,
    /// Each job's memory, such as 4G
    #[arg(long)]
    pub memory: Option<String>,
    /// Each job's cores [default: 1]
    #[arg(long, value_name = "N")]
    pub cores: Option<u32>,
    /// The most jobs that run at once
    #[arg(long, value_name = "N")]
    pub max_running: Option<u32>,
    /// How often lost work is submitted again [default: 3]
    #[arg(long, value_name = "N")]
    pub retries: Option<u32>,
    /// The estimated length of each job [default: from the amount of work]
    #[arg(long, value_name = "SECONDS", value_parser = positive)]
    pub job_seconds: Option<f64>,
    /// One more argument for sbatch, such as --qos=long
    #[arg(long = "sbatch", value_name = "OPTION", allow_hyphen_values = true)]
    pub options: Vec<String>,
    /// Submit and return; run the same command later to collect the results
    #[arg(long)]
    pub detach: bool,
}

fn positive(text: &str) -> Result<f64, String> {
    text.parse()
        .ok()
        .filter(|value| *value > 0.0 && *value <= 1e9)
        .ok_or("expected a number above 0, up to 1e9".into())
}
