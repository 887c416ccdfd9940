//! How to ask Slurm for resources. None of it enters a cache key.

use std::path::Path;

use serde::Deserialize;

use crate::input::{MAX_PIPELINE_BYTES, read_text};
use crate::{Error, Fault, Source};

/// Options by which holstein finds its jobs again.
const RESERVED: [&str; 9] =
    ["--job-name", "-J", "--array", "-a", "--wrap", "--wait", "-W", "--clusters", "-M"];

/// Settings for `--executor slurm`.
#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Profile {
    /// `sbatch --partition`.
    pub partition: Option<String>,
    /// `sbatch --account`.
    pub account: Option<String>,
    /// `sbatch --time`, for each job.
    pub time: Option<String>,
    /// `sbatch --mem`, for each job.
    pub memory: Option<String>,
    /// The threads of each job.
    pub cores: u32,
    /// The most jobs that may run at once.
    pub max_running: Option<u32>,
    /// Further arguments for `sbatch`, one argument each.
    pub options: Vec<String>,
    /// How often lost work is submitted again.
    pub retries: u32,
    /// The estimated length of a job; chosen from the amount of work if `None`.
    pub job_seconds: Option<f64>,
    /// The longest time between looks at the queue.
    pub poll_seconds: f64,
    /// How long a finished job's files may take to appear.
    pub settle_seconds: f64,
}

impl Default for Profile {
    fn default() -> Self {
        Self {
            partition: None,
            account: None,
            time: None,
            memory: None,
            cores: 1,
            max_running: None,
            options: Vec::new(),
            retries: 3,
            job_seconds: None,
            poll_seconds: 30.0,
            settle_seconds: 60.0,
        }
    }
}

/// Slurm's forms: minutes, `M:S`, `H:M:S`, `D-H`, `D-H:M` and `D-H:M:S`.
fn seconds(text: &str) -> Option<f64> {
    let (days, rest) = text.split_once('-').map_or((None, text), |(days, rest)| (Some(days), rest));
    let parts = rest
        .split(':')
        .map(|part| part.parse::<u32>().ok().map(f64::from))
        .collect::<Option<Vec<_>>>()?;
    let scales: &[f64] =
        if days.is_some() || parts.len() == 3 { &[3600.0, 60.0, 1.0] } else { &[60.0, 1.0] };
    let days = days.map_or(Some(0), |days| days.parse::<u32>().ok())?;
    (parts.len() <= 3).then(|| {
        86_400.0 * f64::from(days)
            + parts.iter().zip(scales).map(|(part, scale)| part * scale).sum::<f64>()
    })
}

/// Megabytes, or with a suffix K, M, G or T.
fn bytes(text: &str) -> Option<f64> {
    let text = text.to_ascii_uppercase();
    let text = text.strip_suffix('B').unwrap_or(&text);
    let power = text.chars().last().and_then(|letter| "KMGT".find(letter));
    let number: u64 = text[..text.len() - usize::from(power.is_some())].parse().ok()?;
    Some(number as f64 * 1024f64.powi(power.unwrap_or(1) as i32 + 1))
}

impl Profile {
    /// Reads a YAML file with any of these keys.
    pub fn read(path: &Path) -> Result<Self, Error> {
        let source = Source::new(
            path.display().to_string(),
            read_text(path, MAX_PIPELINE_BYTES).map_err(Fault::anywhere)?,
        );
        // Our own parser goes first, for its limits and its messages.
        let mut faults = Vec::new();
        let root = crate::input::parse(&source, &mut faults)?;
        faults.into_iter().try_for_each(Err)?;
        if root.is_null() {
            return Ok(Self::default());
        }
        serde_yaml::from_str(&source.text).map_err(|error| {
            let at = error.location().map_or(0, |location| location.index());
            source.place(at..at + 1).fault(error.to_string()).into()
        })
    }

    /// Refuses values that cannot work.
    pub fn check(&self) -> Result<(), Error> {
        let reserved = |option: &&String| {
            RESERVED.iter().any(|name| {
                option.split('=').next() == Some(name)
                    || (name.len() == 2 && option.starts_with(name))
            })
        };
        let in_range = |seconds: f64, least: f64| (least..=1e6).contains(&seconds);
        let problem = if let Some(option) = self.options.iter().find(reserved) {
            format!("holstein needs control of the sbatch option `{option}`; remove it")
        } else if let Some(option) = self.options.iter().find(|option| !option.starts_with('-')) {
            format!(
                "`{option}` is not an sbatch option; write each as one argument, like --qos=long"
            )
        } else if self.time.as_deref().is_some_and(|time| seconds(time).is_none()) {
            "`time` must be minutes, or like 2:00:00 or 1-12:00:00".into()
        } else if self.memory.as_deref().is_some_and(|memory| bytes(memory).is_none()) {
            "`memory` must be whole megabytes, or like 4G".into()
        } else if self.cores == 0 || self.max_running == Some(0) {
            "`cores` and `max_running` must be at least 1".into()
        } else if !(in_range(self.poll_seconds, 0.1)
            && in_range(self.settle_seconds, 0.0)
            && in_range(self.job_seconds.unwrap_or(1.0), 1e-3))
        {
            "`poll_seconds` must be at least 0.1, `settle_seconds` at least 0 and `job_seconds` at least 0.001, and none above a million".into()
        } else {
            return Ok(());
        };
        Err(Fault::anywhere(format!("in the Slurm settings, {problem}")).into())
    }

    /// What a job may use; unknown, and so unlimited, unless it is asked for.
    pub(crate) fn memory_bytes(&self) -> f64 {
        self.memory.as_deref().and_then(bytes).filter(|&bytes| bytes > 0.0).unwrap_or(f64::INFINITY)
    }

    /// The estimated seconds on one core that go into each job, of `total` in all.
    pub(super) fn work_per_job(&self, total: f64) -> f64 {
        let cores = f64::from(self.cores);
        // Several waves of jobs even out their differences; very short ones burden the scheduler.
        let balanced = (total / cores / (4.0 * f64::from(self.max_running.unwrap_or(250))))
            .clamp(30.0, 1200.0);
        // Estimates can be off by a factor of a few.
        let limit = self
            .time
            .as_deref()
            .and_then(seconds)
            .filter(|&limit| limit > 0.0)
            .map_or(f64::INFINITY, |limit| limit / 4.0);
        cores * self.job_seconds.unwrap_or(balanced.min(limit))
    }

    pub(super) fn arguments(&self) -> Vec<String> {
        let named = [
            ("partition", &self.partition),
            ("account", &self.account),
            ("time", &self.time),
            ("mem", &self.memory),
        ];
        let named = named
            .into_iter()
            .filter_map(|(name, value)| Some(format!("--{name}={}", value.as_ref()?)));
        named
            .chain([format!("--cpus-per-task={}", self.cores)])
            .chain(self.options.iter().cloned())
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn slurms_times_and_sizes() {
        let times = ["90", "1:30", "2:00:01", "1-2", "1-0:30", "soon", "1:2:3:4"].map(seconds);
        assert_eq!(
            times,
            [Some(5400.0), Some(90.0), Some(7201.0), Some(93_600.0), Some(88_200.0), None, None]
        );
        assert_eq!(
            ["2", "4g", "1GB", "lots", ""].map(bytes),
            [Some(2_097_152.0), Some(4_294_967_296.0), Some(1_073_741_824.0), None, None]
        );
    }
}
