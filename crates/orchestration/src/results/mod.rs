//! The results folder: tables, figures, `report.html` and `run.json`.
//!
//! New files are written aside first. Then the outdated ones are moved away, and only then the new
//! ones come, with `run.json` last. So the folder never holds files of two runs, and has a
//! `run.json` only when it is complete.

mod columns;
mod export;
mod manifest;
mod ownership;
mod parquet;
mod provenance;
mod report;
mod show;
mod stage_files;
mod swap;
mod table_units;

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::Path;

use rayon::prelude::*;

use crate::disk::{self, Lock, PRIVATE};
use crate::execution::{Execution, Schedule};
use crate::task::{REPORT, RUN_JSON};
use crate::{Error, Fault, Options, Plan, Summary};
pub use export::{ExportOptions, export_csv};
use manifest::{Manifest, Owned};
use ownership::Ownership;
pub use show::{changed_tables, show};
use swap::Swap;

const LOCK: &str = "lock";

/// Fails now, and not after hours of work, if the folder cannot be written.
pub(crate) fn check_writable(out: &Path) -> Result<(), Error> {
    let private = out.join(PRIVATE);
    fs::create_dir_all(&private)
        .and_then(|()| tempfile::tempfile_in(&private))
        .map(drop)
        .map_err(|error| Error::io("write in", out, error))
}

/// Refuses, before anything is computed, a run that would replace a file of the user's.
pub(crate) fn check_ownership(
    plan: &Plan,
    selected: &[bool],
    options: &Options,
) -> Result<(), Error> {
    let out = &options.out;
    if let Some(file) = out.ancestors().find(|path| path.exists()).filter(|path| !path.is_dir()) {
        let message = format!(
            "{} is a file, and results need a folder; choose another --out",
            file.display()
        );
        return Err(Fault::anywhere(message).into());
    }
    // Another run may be putting its files in place.
    let _lock = Lock::wait_to_share(&out.join(PRIVATE).join(LOCK));
    let stages = plan.stages.iter().zip(selected).filter(|(_, selected)| **selected);
    let paths: Vec<String> =
        stages.flat_map(|(stage, _)| stage_files::possible_paths(stage)).collect();
    let ownership = Ownership { out, manifest: &Manifest::load(out), force: options.force };
    ownership.check(paths.iter().map(String::as_str).chain([REPORT, RUN_JSON]))
}

/// The files of a run, before they are put in place.
#[derive(Default)]
struct Staged {
    manifest: Manifest,
    /// Those that wait in the staging folder, with `run.json` last. The others are in place
    /// already.
    fresh: Vec<String>,
}

pub(crate) fn publish(
    execution: &Execution,
    schedule: &Schedule,
    selected: &[bool],
    summary: &mut Summary,
) -> Result<(), Error> {
    let out = &execution.options.out;
    check_writable(out)?;
    let lock = Lock::wait_for(&out.join(PRIVATE).join(LOCK))?;
    if matches!(lock, Lock::Unsupported) {
        execution.progress.notice(
            "the results folder's file system has no locks, so do not let two runs write there at \
             once",
        );
    }
    let staging = out.join(PRIVATE).join("staging");
    let _ = fs::remove_dir_all(&staging);
    fs::create_dir_all(&staging).map_err(|error| Error::io("create", &staging, error))?;
    let old = Manifest::load(out);
    let ownership = Ownership { out, manifest: &old, force: execution.options.force };
    let published =
        stage_tables(execution, schedule, selected, &old, &staging).and_then(|mut staged| {
            staged.describe(summary);
            staged.add_report(schedule, selected, summary, out, &staging)?;
            staged.swap_in(&ownership, &staging, execution)
        });
    let _ = fs::remove_dir_all(&staging);
    published
}

/// Writes the tables and figures that the results folder lacks.
fn stage_tables(
    execution: &Execution,
    schedule: &Schedule,
    selected: &[bool],
    old: &Manifest,
    staging: &Path,
) -> Result<Staged, Error> {
    let stages = &execution.plan.stages;
    let of_stage = |index: usize| -> Result<Staged, Error> {
        let fingerprint = stage_files::fingerprint(schedule, index);
        match old.intact_files(&execution.options.out, &stages[index].name, &fingerprint) {
            Some(files) => Ok(Staged { manifest: Manifest { files }, fresh: Vec::new() }),
            None if selected[index] => {
                let files = stage_files::write(execution, schedule, index, staging, &fingerprint)?;
                let fresh = files.iter().map(|file| file.path.clone()).collect();
                Ok(Staged { manifest: Manifest { files }, fresh })
            }
            None => Ok(Staged::default()),
        }
    };
    let mut all = Staged::default();
    for part in (0..stages.len()).into_par_iter().map(of_stage).collect::<Result<Vec<_>, _>>()? {
        all.manifest.files.extend(part.manifest.files);
        all.fresh.extend(part.fresh);
    }
    Ok(all)
}

impl Staged {
    fn describe(&self, summary: &mut Summary) {
        let files = &self.manifest.files;
        summary.files = files
            .iter()
            .map(|file| &*file.path)
            .chain([REPORT, RUN_JSON])
            .map(Into::into)
            .collect();
        let twins = files.iter().flat_map(|file| &file.twins);
        summary.notes.extend(twins.map(columns::Twin::note).collect::<BTreeSet<_>>());
    }

    fn add_report(
        &mut self,
        schedule: &Schedule,
        selected: &[bool],
        summary: &Summary,
        out: &Path,
        staging: &Path,
    ) -> Result<(), Error> {
        let read = |path: &str| {
            let is_fresh = self.fresh.iter().any(|fresh| fresh == path);
            fs::read(if is_fresh { staging } else { out }.join(path)).ok()
        };
        let write = |name: &str, fill: &dyn Fn(&mut BufWriter<File>) -> io::Result<()>| {
            let path = staging.join(name);
            disk::fill(&path, fill)?;
            Owned::of_run(name, &path).map_err(|error| Error::io("read", &path, error))
        };
        let (report, record) = rayon::join(
            || {
                write(REPORT, &|file| {
                    file.write_all(report::page(schedule, summary, &read).as_bytes())
                })
            },
            || {
                write(RUN_JSON, &|file| {
                    Ok(provenance::write_run_json(schedule, selected, summary, file)?)
                })
            },
        );
        self.manifest.files.extend([report?, record?]);
        self.fresh.extend([REPORT, RUN_JSON].map(String::from));
        Ok(())
    }

    fn swap_in(
        &self,
        ownership: &Ownership,
        staging: &Path,
        execution: &Execution,
    ) -> Result<(), Error> {
        // A file of the user's may have appeared while the run was computing.
        ownership.check(self.fresh.iter().map(String::as_str))?;
        for [file, aside] in Swap::make(ownership, &self.manifest, &self.fresh, staging)? {
            execution.progress.notice(&format!(
                "note: {} had changed since holstein wrote it, so it is kept as {}",
                file.display(),
                aside.display()
            ));
        }
        Ok(())
    }
}
