//! One submission, as a folder in the cache. It is all that a driver needs to find its jobs again.

use std::ffi::OsString;
use std::fs;
use std::ops::Range;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::cache::{Cache, Key};
use crate::disk::save as write_atomically;
use crate::{Error, Request, VERSION};

/// The script holds none of the user's text: paths come in as arguments, and Slurm never sees the
/// log's name, in which it would expand `%`. Appending keeps a log through a requeue.
const SCRIPT: &str = r#"#!/bin/sh
job=$(($3 + SLURM_ARRAY_TASK_ID))
exec "$1" worker "$2" "$job" --threads "$4" >>"$2/$job.log" 2>&1
"#;
const CONTENTS: &str = "contents";
const LOG_LINES: usize = 12;

/// A unit of work, named so that a worker can find it in its own plan.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Order {
    pub task: Key,
    pub trajectories: Option<Range<u64>>,
    pub key: Key,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Contents {
    /// It comes first, so that any version can read it.
    pub version: String,
    /// The pipeline and its tables as they were, so that editing them changes no queued job.
    pub request: Request,
    pub jobs: Vec<Vec<Order>>,
    /// The jobs in each array but the last.
    pub array_size: usize,
    pub checkpoint_seconds: f64,
    pub settle_seconds: f64,
}

/// What a worker leaves when it ends by itself.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Report {
    pub failed: Vec<(Key, String)>,
    /// Why it could do none of the rest.
    pub refusal: Option<String>,
}

pub(super) struct Batch {
    pub folder: PathBuf,
    pub contents: Contents,
}

/// Each user has a folder, since each sees only their own jobs in the queue.
pub(super) fn home(cache: &Cache) -> PathBuf {
    let user = ["USER", "LOGNAME"]
        .into_iter()
        .find_map(|name| std::env::var(name).ok())
        .unwrap_or_default();
    cache
        .batches_folder()
        .join(format!("user-{}", user.replace(|letter: char| !letter.is_alphanumeric(), "_")))
}

impl Report {
    pub fn path(folder: &Path, job: usize) -> PathBuf {
        folder.join(format!("{job}.report"))
    }
}

impl Batch {
    pub fn create(cache: &Cache, contents: Contents) -> Result<Self, Error> {
        let unique =
            Key::of(&(std::process::id(), std::time::SystemTime::now(), contents.jobs[0][0].key));
        let folder = home(cache).join(&unique.to_string()[..12]);
        write_atomically(&folder.join("job.sh"), SCRIPT.as_bytes())?;
        write_atomically(
            &folder.join(CONTENTS),
            &postcard::to_stdvec(&contents).expect("plain data can be encoded"),
        )?;
        Ok(Self { folder, contents })
    }

    pub fn open(folder: &Path) -> Result<Self, String> {
        let bytes = fs::read(folder.join(CONTENTS)).map_err(|error| {
            format!(
                "cannot read {}: {error}; the cache must be on a shared file system",
                folder.display()
            )
        })?;
        match (postcard::from_bytes::<String>(&bytes), postcard::from_bytes(&bytes)) {
            (Ok(version), _) if version != VERSION => Err(format!(
                "the work was submitted by holstein {version}, and this is {VERSION}; run the pipeline again"
            )),
            (_, Ok(contents)) => Ok(Self { folder: folder.into(), contents }),
            _ => Err(format!("{} is damaged; run the pipeline again", folder.display())),
        }
    }

    /// The user's batches whose folders are not yet `known`.
    pub fn all(cache: &Cache, known: impl Fn(&Path) -> bool) -> Vec<Self> {
        let folders =
            fs::read_dir(home(cache)).into_iter().flatten().flatten().map(|entry| entry.path());
        folders
            .filter(|folder| !known(folder))
            .filter_map(|folder| Self::open(&folder).ok())
            .collect()
    }

    /// The first job of each array.
    pub fn arrays(&self) -> impl Iterator<Item = usize> + use<> {
        (0..self.contents.jobs.len()).step_by(self.contents.array_size.max(1))
    }

    /// The name of a job's array in the queue, and its index there.
    pub fn place_in_queue(&self, job: usize) -> (String, usize) {
        let (id, size) = (
            self.folder.file_name().unwrap_or_default().to_string_lossy(),
            self.contents.array_size.max(1),
        );
        (format!("holstein-{id}-{}", job / size), job % size)
    }

    /// The end of `sbatch`'s arguments for the array that starts at `first`.
    pub fn script_arguments(&self, program: &Path, first: usize, cores: u32) -> [OsString; 5] {
        [
            self.folder.join("job.sh").into(),
            program.into(),
            self.folder.clone().into(),
            first.to_string().into(),
            cores.to_string().into(),
        ]
    }

    /// A file that exists once Slurm has accepted a job's array.
    pub fn receipt(&self, job: usize) -> PathBuf {
        self.folder.join(format!("array-{}.id", job / self.contents.array_size.max(1)))
    }

    pub fn report(&self, job: usize) -> Option<Report> {
        serde_json::from_slice(&fs::read(Report::path(&self.folder, job)).ok()?).ok()
    }

    /// Where a job's log is, and how it ends.
    pub fn log(&self, job: usize) -> String {
        let path = self.folder.join(format!("{job}.log"));
        let Ok(bytes) = fs::read(&path) else {
            return format!(
                "\nIt left no log at {}; check that the nodes can see the cache and this program",
                path.display()
            );
        };
        let text = String::from_utf8_lossy(&bytes);
        let lines: Vec<_> = text.lines().collect();
        format!(
            "\nThe end of {}:\n  {}",
            path.display(),
            lines[lines.len().saturating_sub(LOG_LINES)..].join("\n  ")
        )
    }

    /// Makes drivers forget the batch. Its logs stay if `keep_logs`.
    pub fn retire(&self, keep_logs: bool) {
        let _ = if keep_logs {
            fs::remove_file(self.folder.join(CONTENTS))
        } else {
            fs::remove_dir_all(&self.folder)
        };
    }
}
