//! What Slurm's refusals mean for a driver: wait, submit less, or give up.

/// Words in the errors that waiting may cure.
const TRANSIENT: [&str; 7] = [
    "Unable to contact",
    "timed out",
    "Zero Bytes",
    "Connection re",
    "temporarily",
    "Transport endpoint",
    "standby mode",
];
/// In the name of every limit on the number of jobs in the queue, such as `QOSMaxSubmitJobPerUserLimit`.
const SUBMIT_LIMIT: &str = "SubmitJob";
/// Slurm's general words for any accounting policy. They mention a submit limit whatever the cause is.
const ANY_POLICY: &str = "violates accounting/QOS policy";
/// The whole cluster's `MaxJobCount`.
const NO_MORE_JOBS: &str = "Resource temporarily unavailable";

/// Parts of the reasons for which a queued job can never start, such as `QOSMaxWallDurationPerJobLimit`.
const NEVER_STARTS: [&str; 6] =
    ["PerJob", "PerNode", "QOSMin", "PartitionTimeLimit", "PartitionNodeLimit", "BadConstraints"];
/// Parts of those for which it waits until a person acts.
const NEEDS_HELP: [&str; 5] = ["Held", "held", "NeverSatisfied", "PartitionConfig", "Invalid"];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Outlook {
    /// The controller is out of reach, and may or may not have acted.
    MayPass,
    /// The queue has no room for so many jobs of this user's.
    TooManyJobs,
    Permanent,
}

pub(super) struct Trouble {
    pub message: String,
    pub outlook: Outlook,
}

impl Trouble {
    pub fn permanent(message: impl std::fmt::Display) -> Self {
        Self { message: message.to_string(), outlook: Outlook::Permanent }
    }

    /// From what a command wrote when it failed.
    pub fn of(program: &str, stderr: &str) -> Self {
        // The limit's name stands alone on a line, like `sbatch: error: QOSMaxWallDurationPerJobLimit`.
        let names_a_limit =
            stderr.lines().filter_map(|line| line.rsplit(": ").next()).any(|last| {
                ["QOS", "Assoc", "Max"].iter().any(|start| last.starts_with(start))
                    && !last.contains(' ')
            });
        let outlook = match stderr {
            _ if stderr.contains(SUBMIT_LIMIT) => Outlook::TooManyJobs,
            // Without a name, only trying fewer jobs can tell.
            _ if stderr.contains(ANY_POLICY) && !names_a_limit => Outlook::TooManyJobs,
            _ if program == "sbatch" && stderr.contains(NO_MORE_JOBS) => Outlook::TooManyJobs,
            _ if TRANSIENT.iter().any(|words| stderr.contains(words)) => Outlook::MayPass,
            _ => Outlook::Permanent,
        };
        Self { message: format!("{program} failed: {}", stderr.trim()), outlook }
    }

    /// Whether other users' jobs count toward the limit that was met.
    pub fn is_of_a_shared_limit(&self) -> bool {
        ["Grp", "PerAccount", NO_MORE_JOBS].iter().any(|words| self.message.contains(words))
    }
}

/// Whether a job that waits for this reason can never start.
pub(super) fn never_starts(reason: &str) -> bool {
    NEVER_STARTS.iter().any(|words| reason.contains(words))
}

/// Whether a job that waits for this reason starts only if someone acts.
pub(super) fn needs_help(reason: &str) -> bool {
    NEEDS_HELP.iter().any(|words| reason.contains(words))
}
