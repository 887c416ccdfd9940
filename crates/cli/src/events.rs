//! Reports to another program, as one JSON object on each line of standard output.

use std::collections::BTreeMap;
use std::io::{ErrorKind, Write};
use std::path::Path;
use std::sync::{Arc, Mutex, Once, Weak};
use std::time::{Duration, Instant};

use holstein_orchestration::{Error, Fault, Forecast, Progress, Summary, TableReading, VERSION};
use serde_json::{Value, json};

use crate::audience::Audience;
use crate::messages::{SHOWN_FAULTS, note_failed_print};
use crate::progress::lock;
use crate::{signals, summary};

/// Rises only if an event or a field changes its meaning, or goes.
const FORMAT: u32 = 1;
const PROGRESS_EVERY: Duration = Duration::from_millis(250);

fn emit(event: Value) {
    static READER_HAS_GONE: Once = Once::new();
    match std::io::stdout().lock().write_all(format!("{event}\n").as_bytes()) {
        Ok(()) => {}
        // A caller that was killed must not leave a run that nobody can see.
        Err(error) if error.kind() == ErrorKind::BrokenPipe => {
            READER_HAS_GONE.call_once(signals::terminate)
        }
        Err(error) => note_failed_print(&error),
    }
}

pub struct Events;

impl Events {
    pub fn start() -> &'static Self {
        emit(json!({"event": "start", "version": VERSION, "format": FORMAT}));
        &Self
    }
}

fn input_error(fault: &Fault) -> Value {
    let mut event = json!({"event": "error", "kind": "input", "message": fault.message});
    if let Some(place) = &fault.place {
        let (line, column) = place.line_and_column();
        event["key"] = place.key().into();
        event["file"] = place.source.name.as_str().into();
        (event["line"], event["column"]) = (line.into(), column.into());
    }
    event
}

fn stage_error(stage: Option<&str>, message: &str) -> Value {
    json!({"event": "error", "kind": "stage", "stage": stage, "message": message})
}

impl Audience for Events {
    fn progress(&self) -> Box<dyn Progress> {
        let round = Arc::default();
        let watched = Arc::downgrade(&round);
        std::thread::spawn(move || report_regularly(&watched));
        Box::new(ProgressEvents(round))
    }

    fn note(&self, message: &str) {
        emit(json!({"event": "note", "message": message}));
    }

    fn error(&self, error: &Error) {
        if let Error::Unsampled(wanted) = error {
            for own in wanted {
                let mut event = json!(own);
                event["event"] = "wanted".into();
                emit(event);
            }
            return emit(input_error(&Fault::anywhere(error.to_string())));
        }
        let Error::Input(faults) = error else {
            let kind = if matches!(error, Error::Interrupted) { "interrupted" } else { "system" };
            return emit(json!({"event": "error", "kind": kind, "message": error.to_string()}));
        };
        faults.iter().take(SHOWN_FAULTS).for_each(|fault| emit(input_error(fault)));
        if faults.len() > SHOWN_FAULTS {
            let rest = format!("and {} more errors", faults.len() - SHOWN_FAULTS);
            emit(input_error(&Fault::anywhere(rest)));
        }
    }

    fn finished(&self, summary: &Summary, out: &Path) {
        for stage in &summary.stages {
            for (point, warning) in &stage.warnings {
                let params = point.params.iter().map(|(name, value)| (name.clone(), json!(value)));
                emit(json!({
                    "event": "warning",
                    "stage": stage.name,
                    "code": warning.code,
                    "message": warning.message,
                    "point": point.label,
                "params": serde_json::Map::from_iter(params),
                }));
            }
            stage.failures.iter().for_each(|message| emit(stage_error(Some(&stage.name), message)));
        }
        summary::notes(summary).iter().for_each(|note| self.note(note));
        let files: Vec<_> = summary.files.iter().map(|path| path.to_string_lossy()).collect();
        emit(json!({
            "event": "finished",
            "out": out.to_string_lossy(),
            "files": files,
            "tasks": summary.tasks,
            "seconds": summary.seconds,
        }));
    }

    fn detached(&self) {
        emit(json!({"event": "detached"}));
    }

    fn checked(&self, _: &Path, [stages, points, tasks]: [usize; 3], tables: &[TableReading]) {
        for table in tables {
            for warning in &table.warnings {
                emit(json!({
                    "event": "warning",
                    "key": table.setting,
                    "code": warning.code,
                    "message": warning.message,
                }));
            }
        }
        let tables: BTreeMap<_, _> =
            tables.iter().map(|table| (&table.setting, &table.description)).collect();
        emit(json!({
            "event": "checked",
            "stages": stages,
            "points": points,
            "tasks": tasks,
            "tables": tables,
        }));
    }

    fn planned(&self, forecasts: &[Forecast]) {
        let describe = |stage: &Forecast| {
            let reasons: Vec<_> = stage.reasons.iter().map(|(reason, _)| reason).collect();
            json!({
                "name": stage.name,
                "kind": stage.kind,
                "cached": stage.cached,
                "missing": stage.missing,
                "trajectories": stage.trajectories,
                "seconds": stage.seconds,
                "bytes": stage.bytes,
                "reasons": reasons,
                "keys": stage.keys,
            })
        };
        emit(json!({"event": "planned", "stages": Vec::from_iter(forecasts.iter().map(describe))}));
    }

    fn queued(&self, states: &BTreeMap<String, usize>, failures: &[String]) {
        failures.iter().for_each(|message| emit(stage_error(None, message)));
        emit(json!({"event": "queued", "jobs": states}));
    }
}

struct Round {
    started: Instant,
    stages: Vec<String>,
    total: f64,
    done: f64,
}

impl Round {
    fn report(&self) {
        let share = if self.total > 0.0 { (self.done / self.total).clamp(0.0, 1.0) } else { 0.0 };
        let seconds = self.started.elapsed().as_secs_f64();
        emit(
            json!({"event": "progress", "stages": self.stages, "done": share, "seconds": seconds}),
        );
    }
}

/// Reports even when nothing advances, since only a write finds out that the reader has gone.
fn report_regularly(watched: &Weak<Mutex<Option<Round>>>) {
    while let Some(round) = watched.upgrade() {
        std::thread::sleep(PROGRESS_EVERY);
        lock(&round).iter().for_each(Round::report);
    }
}

struct ProgressEvents(Arc<Mutex<Option<Round>>>);

impl Progress for ProgressEvents {
    fn begin(&self, work: &[(&str, f64)]) {
        let stages = work.iter().map(|(name, _)| name.to_string()).collect();
        let total = work.iter().map(|(_, work)| work).sum();
        lock(&self.0).insert(Round { started: Instant::now(), stages, total, done: 0.0 }).report();
    }

    fn advance(&self, _stage: &str, work: f64) {
        lock(&self.0).iter_mut().for_each(|round| round.done += work);
    }

    fn end(&self) {
        lock(&self.0).take().iter().for_each(Round::report);
    }

    fn notice(&self, message: &str) {
        emit(json!({"event": "notice", "message": message}));
    }
}
