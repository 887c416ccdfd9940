//! One stage's tables or figures, gathered over the sweep.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use holstein_physics::units::NUMBER;

use super::manifest::{Owned, checksum};
use super::parquet::Writer;
use super::provenance;
use super::table_units::TableDimensions;
use crate::cache::Key;
use crate::execution::{Execution, Schedule, State};
use crate::table::{Cell, Table};
use crate::task::{Instance, Output, Products, Role, Stage};
use crate::{Error, VERSION, disk};

/// Raised when the same work gives other files, so that results folders are brought up to date.
const LAYOUT_VERSION: u32 = 6;

/// The columns that tell an instance's rows from the others'.
fn labels<'a>(
    schedule: &'a Schedule,
    stage: usize,
    instance: &Instance,
) -> Vec<(&'a str, Cell<'a>)> {
    let (plan, stage) = (schedule.plan, &schedule.plan.stages[stage]);
    let value = |axis: usize| {
        if instance.uses.has(axis) { plan.sweep.points[instance.point][axis] } else { f64::NAN }
    };
    let swept = stage.uses.axes().map(|axis| (plan.sweep.names[axis].as_str(), value(axis).into()));
    let reader = instance
        .reader
        .filter(|_| stage.has_several_readers)
        .map(|reader| ("reader", plan.stages[reader].name.as_str().into()));
    swept.chain(reader).collect()
}

fn table_path(stage: &Stage, table: &str) -> String {
    format!("{}/{table}.parquet", stage.name)
}

fn file_path(stage: &Stage, extension: &str) -> String {
    format!("{}.{extension}", stage.name)
}

/// Every file that a stage may write, relative to the results folder.
pub(super) fn possible_paths(stage: &Stage) -> Vec<String> {
    match stage.kind.products {
        Products::Tables(names) => names.iter().map(|name| table_path(stage, name)).collect(),
        Products::Files(extensions) => extensions.iter().map(|end| file_path(stage, end)).collect(),
    }
}

/// Changes whenever the stage's files would.
pub(super) fn fingerprint(schedule: &Schedule, stage: usize) -> String {
    let instances = schedule.plan.stages[stage].instances.iter().filter(|instance| {
        !matches!(schedule.states[instance.task], State::Failed(_) | State::Skipped)
    });
    let identities: Vec<_> = instances
        .map(|instance| (schedule.plan.tasks[instance.task].key, labels(schedule, stage, instance)))
        .collect();
    let of_params = schedule.plan.dimensions.iter().filter(|(_, powers)| **powers != NUMBER);
    let of_params = Vec::from_iter(of_params.map(|(name, powers)| (name, powers.0)));
    Key::of(&(VERSION, LAYOUT_VERSION, identities, of_params)).to_string()
}

/// A series whose error was not estimated has that column too.
fn complete_series(table: &mut Table) {
    if ["series", "values", "spectrum"].contains(&table.name.as_str())
        && table.column("error").is_none()
    {
        table.add_numbers("error", vec![f64::NAN; table.rows]);
    }
}

/// Writes the files below `folder`.
pub(super) fn write(
    execution: &Execution,
    schedule: &Schedule,
    index: usize,
    folder: &Path,
    fingerprint: &str,
) -> Result<Vec<Owned>, Error> {
    let (plan, stage) = (execution.plan, &execution.plan.stages[index]);
    let (mut writers, mut paths) = (BTreeMap::<String, Writer>::new(), Vec::new());

    for (instance, notes) in stage
        .instances
        .iter()
        .filter_map(|instance| Some((instance, schedule.notes(instance.task)?)))
    {
        if execution.options.is_interrupted() {
            return Err(Error::Interrupted);
        }
        let (task, labels) = (&plan.tasks[instance.task], labels(schedule, index, instance));
        let mut append = |table: &Table| {
            let path = table_path(stage, &table.name);
            if !writers.contains_key(&path) {
                let _ = fs::create_dir(folder.join(&stage.name));
                let mut writer = Writer::create(&folder.join(&path), table, &labels)?;
                let dimensions = TableDimensions::new(
                    plan,
                    task,
                    &table.name,
                    &writer.columns(),
                    table.columns.len(),
                );
                writer.record_dimensions(
                    serde_json::to_string(&dimensions).expect("plain data can be encoded"),
                );
                writers.insert(path.clone(), writer);
            }
            writers.get_mut(&path).map_or(Ok(()), |writer| writer.append(table, &labels))
        };
        let mut output: Output = execution.cache.load(task.key)?;
        if matches!(
            stage.kind.role,
            Role::Solution | Role::Statistics | Role::Steady | Role::Spectrum
        ) {
            output.tables.iter_mut().for_each(complete_series);
        }
        output
            .tables
            .iter()
            .chain(&task.job.tables_that_may_be_empty())
            .try_for_each(&mut append)?;
        if let Some(sampling) = task.job.sampling() {
            for (range, key) in sampling.chunks(notes.trajectories) {
                sampling
                    .chunk_tables(&range, &execution.cache.load(key)?)
                    .iter()
                    .try_for_each(&mut append)?;
            }
        }
        for (extension, bytes) in &output.files {
            let path = file_path(stage, extension);
            disk::write(&folder.join(&path), bytes)?;
            paths.push((path, Vec::new()));
        }
    }

    let (mut metadata, count) = (None, writers.len());
    for (number, (path, writer)) in (1..).zip(writers) {
        // It can be tens of megabytes, so the last table takes it without a copy.
        let own_metadata = || {
            let text =
                metadata.take().unwrap_or_else(|| provenance::table_metadata(schedule, index));
            metadata = (number < count).then(|| text.clone());
            text
        };
        paths.push((path, writer.finish(own_metadata)?));
    }
    let owned = |(path, twins): (String, _)| {
        let checksum = checksum(&folder.join(&path))
            .map_err(|error| Error::io("read", &folder.join(&path), error))?;
        Ok(Owned {
            path,
            stage: stage.name.clone(),
            fingerprint: fingerprint.into(),
            checksum,
            twins,
        })
    };
    paths.into_iter().map(owned).collect()
}
