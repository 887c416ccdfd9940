//! The results folder: tables, figures, `report.html` and `run.json`.
//!
//! Files are copies made from the cache, so editing one harms nothing. New files are written
//! aside first. Then the outdated ones go, and only then the new ones come, with `run.json` last.
//! So the folder never holds files of two runs, and has a `run.json` only when it is complete.

mod export;
mod manifest;
mod parquet;
mod provenance;
mod report;
mod show;
mod stage_files;

use std::fs;
use std::io::ErrorKind;
use std::path::Path;

use rayon::prelude::*;

use crate::cache::Lock;
use crate::run::{Schedule, Workshop};
use crate::{Error, Summary};
pub use export::{ExportOptions, export_csv};
use manifest::{Manifest, Owned};
pub use show::show;

const RUN_JSON: &str = "run.json";
const REPORT: &str = "report.html";
/// Holds the lock, the manifest and files that are being written.
const PRIVATE: &str = ".holstein";

/// Whether a stage's folder of this name could collide with a file.
pub(crate) fn is_reserved_name(name: &str) -> bool {
    let name = name.to_lowercase();
    [RUN_JSON, REPORT].contains(&name.as_str())
        || [".svg", ".png", ".pdf"].iter().any(|extension| name.ends_with(extension))
}

/// Fails now, and not after hours of work, if the folder cannot be written.
pub(crate) fn check_writable(out: &Path) -> Result<(), Error> {
    let private = out.join(PRIVATE);
    fs::create_dir_all(&private)
        .and_then(|()| tempfile::tempfile_in(&private))
        .map(drop)
        .map_err(|error| Error::io("write in", out, error))
}

fn remove(path: &Path) -> Result<(), Error> {
    match fs::remove_file(path) {
        Err(error) if !matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => {
            Err(Error::io("replace", path, error))
        }
        _ => Ok(()),
    }
}

fn write(path: &Path, bytes: &[u8]) -> Result<(), Error> {
    fs::write(path, bytes).map_err(|error| Error::io("write", path, error))
}

pub(crate) fn publish(
    workshop: &Workshop,
    schedule: &Schedule,
    selected: &[bool],
    summary: &mut Summary,
) -> Result<(), Error> {
    let (plan, out) = (workshop.plan, &workshop.options.out);
    let lock = Lock::wait_for(&out.join(PRIVATE).join("lock"))?;
    if matches!(lock, Lock::Unsupported) {
        workshop.progress.notice("the results folder's file system has no locks, so do not let two runs write there at once");
    }
    let staging = out.join(PRIVATE).join("staging");
    let _ = fs::remove_dir_all(&staging);
    fs::create_dir_all(&staging).map_err(|error| Error::io("create", &staging, error))?;
    let old = Manifest::load(out);
    let files_of = |index: usize| -> Result<(Vec<Owned>, bool), Error> {
        let fingerprint = stage_files::fingerprint(schedule, index);
        match old.intact_files(out, &plan.stages[index].name, &fingerprint) {
            Some(files) => Ok((files, false)),
            None if selected[index] => {
                Ok((stage_files::write(workshop, schedule, index, &staging, &fingerprint)?, true))
            }
            None => Ok((Vec::new(), false)),
        }
    };
    let staged = (0..plan.stages.len())
        .into_par_iter()
        .map(files_of)
        .collect::<Result<Vec<_>, _>>()
        .and_then(|stages| {
            let new =
                Manifest { files: stages.iter().flat_map(|(files, _)| files.clone()).collect() };
            let fresh: Vec<String> = stages
                .into_iter()
                .filter(|(_, fresh)| *fresh)
                .flat_map(|(files, _)| files)
                .map(|file| file.path)
                .collect();
            summary.files = new
                .files
                .iter()
                .map(|file| &*file.path)
                .chain([REPORT, RUN_JSON])
                .map(Into::into)
                .collect();
            let read = |path: &str| {
                fs::read(
                    if fresh.iter().any(|fresh| fresh == path) { &staging } else { out }.join(path),
                )
                .ok()
            };
            let summary = &*summary;
            let (report, record) = rayon::join(
                || report::page(schedule, summary, &read),
                || provenance::run_json(schedule, selected, summary),
            );
            write(&staging.join(REPORT), report.as_bytes())
                .and_then(|()| write(&staging.join(RUN_JSON), &record))
                .map(|()| (new, fresh))
        });
    let result = staged.and_then(|(new, fresh)| swap(out, &staging, &old, &new, &fresh));
    let _ = fs::remove_dir_all(&staging);
    result
}

fn swap(
    out: &Path,
    staging: &Path,
    old: &Manifest,
    new: &Manifest,
    fresh: &[String],
) -> Result<(), Error> {
    let outdated =
        old.files.iter().filter(|file| !new.files.contains(file)).map(|file| file.path.as_str());
    for path in
        [RUN_JSON, REPORT].into_iter().chain(outdated).chain(fresh.iter().map(String::as_str))
    {
        remove(&out.join(path))?;
        // A stage's folder goes with its last file.
        let _ = path.split_once('/').map(|(stage, _)| fs::remove_dir(out.join(stage)));
    }
    if new.files != old.files {
        new.save(out)?;
    }
    for path in fresh.iter().map(String::as_str).chain([REPORT, RUN_JSON]) {
        let to = out.join(path);
        let moved = fs::create_dir_all(to.parent().unwrap_or(out))
            .and_then(|()| fs::rename(staging.join(path), &to));
        moved.map_err(|error| Error::io("write", &to, error))?;
    }
    Ok(())
}
