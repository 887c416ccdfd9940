//! Slurm's own programs. Arguments are passed as they are, never through a shell.

use std::collections::HashMap;
use std::ffi::OsString;
use std::process::{Command, Stdio};

/// Words in the errors that waiting may cure.
const TRANSIENT: [&str; 9] = [
    "Unable to contact",
    "timed out",
    "Zero Bytes",
    "Connection re",
    "temporarily",
    "Transport endpoint",
    "SubmitJob",
    "submit limit",
    "standby mode",
];

/// A job in one of these states will write nothing more.
const LOST: [&str; 8] = [
    "BOOT_FAIL",
    "CANCELLED",
    "DEADLINE",
    "FAILED",
    "NODE_FAIL",
    "OUT_OF_MEMORY",
    "PREEMPTED",
    "TIMEOUT",
];

pub(super) struct Trouble {
    pub message: String,
    pub may_pass: bool,
}

/// One element of a job array.
pub(super) struct Queued {
    pub state: String,
    pub array_id: String,
    pub reason: String,
}

impl Queued {
    pub fn is_lost(&self) -> bool {
        LOST.contains(&self.state.as_str())
    }

    pub fn is_live(&self) -> bool {
        !self.is_lost() && self.state != "COMPLETED"
    }
}

/// By the array's name and the index in it.
pub(super) type Queue = HashMap<(String, usize), Queued>;

fn call(
    program: &str,
    arguments: impl IntoIterator<Item = impl Into<OsString>>,
    stdin: Stdio,
) -> Result<String, Trouble> {
    let mut command = Command::new(program);
    command.args(arguments.into_iter().map(Into::into)).stdin(stdin);
    // These would filter or reshape the answer.
    for (name, _) in std::env::vars_os().filter(|(name, _)| {
        name.to_str()
            .is_some_and(|name| name.starts_with("SQUEUE_") || name.starts_with("SCANCEL_"))
    }) {
        command.env_remove(name);
    }
    tracing::debug!(?command);
    let output = command.output().map_err(|error| Trouble {
        message: format!("cannot start {program}: {error}; run this on a machine that can submit Slurm jobs, or use --executor local"),
        may_pass: false,
    })?;
    if output.status.success() {
        return Ok(String::from_utf8_lossy(&output.stdout).into());
    }
    let message = format!("{program} failed: {}", String::from_utf8_lossy(&output.stderr).trim());
    Err(Trouble {
        may_pass: output.status.code().is_none()
            || TRANSIENT.iter().any(|words| message.contains(words)),
        message,
    })
}

/// The user's jobs, with those that ended lately. It needs no accounting database.
pub(super) fn queue() -> Result<Queue, Trouble> {
    let text = call(
        "squeue",
        ["--me", "--all", "--noheader", "--array", "--states=all", "--format=%K|%T|%F|%r|%j"],
        Stdio::null(),
    )?;
    let job = |line: &str| {
        let [index, state, array_id, reason, name] =
            line.trim().splitn(5, '|').collect::<Vec<_>>().try_into().ok()?;
        Some((
            (name.into(), index.parse().ok()?),
            Queued { state: state.into(), array_id: array_id.into(), reason: reason.into() },
        ))
    };
    Ok(text.lines().filter_map(job).collect())
}

/// The most elements that an array may have.
pub(super) fn array_limit() -> Result<usize, Trouble> {
    let text = call("scontrol", ["show", "config"], Stdio::null())?;
    let values = ["MaxArraySize", "max_array_tasks"].into_iter().filter_map(|name| {
        let rest = text.split_once(name)?.1.trim_start_matches([' ', '=']);
        rest[..rest.find(|letter: char| !letter.is_ascii_digit()).unwrap_or(rest.len())]
            .parse()
            .ok()
    });
    match values.min() {
        Some(0) => Err(Trouble {
            message: "this cluster has job arrays turned off; run holstein inside one job instead"
                .into(),
            may_pass: false,
        }),
        limit => Ok(limit.unwrap_or(1000)),
    }
}

/// Returns the job's id.
pub(super) fn submit(arguments: Vec<OsString>, stdin: Stdio) -> Result<String, Trouble> {
    Ok(call("sbatch", arguments, stdin)?.trim().split(';').next().unwrap_or_default().into())
}

pub(super) fn cancel(name: &str) -> Result<(), Trouble> {
    call("scancel", [format!("--name={name}")], Stdio::null()).map(drop)
}
