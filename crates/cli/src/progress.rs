//! Progress: bars on a terminal, and plain lines anywhere else.

use std::collections::HashMap;
use std::io::IsTerminal;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use holstein_orchestration::Progress;
use indicatif::{MultiProgress, ProgressBar, ProgressStyle};

use crate::messages::{duration, say};

const LINE_EVERY: Duration = Duration::from_secs(5);
/// A bar counts whole numbers, and work is in seconds.
const TICKS_PER_SECOND: f64 = 1e5;
const MOST_BARS: usize = 12;

pub fn for_stderr(logging: bool) -> Box<dyn Progress> {
    if std::io::stderr().is_terminal() && !logging {
        Box::<Bars>::default()
    } else {
        Box::<Lines>::default()
    }
}

pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A bar for each stage of the round, and one for all of it with the time left.
#[derive(Default)]
struct Bars {
    screen: MultiProgress,
    /// The whole round's has the empty name.
    bars: Mutex<HashMap<String, ProgressBar>>,
}

impl Progress for Bars {
    fn begin(&self, work: &[(&str, f64)]) {
        let total = ("", work.iter().map(|(_, work)| work).sum());
        for &(name, work) in
            work.iter().take(if work.len() > 1 { MOST_BARS } else { 0 }).chain([&total])
        {
            let template = if name.is_empty() {
                "{prefix:>20!} {bar:32.green} {percent:>3}%  ETA {eta}"
            } else {
                "{prefix:>20!} {bar:32.cyan} {percent:>3}%"
            };
            let style = ProgressStyle::with_template(template)
                .expect("the template is valid")
                .progress_chars("━╸ ");
            let bar = self
                .screen
                .add(ProgressBar::new((work * TICKS_PER_SECOND) as u64).with_style(style));
            lock(&self.bars).insert(name.into(), bar.with_prefix(name.to_owned()));
        }
        lock(&self.bars)[""].set_prefix(if let [(name, _)] = work {
            name.to_string()
        } else {
            "all".into()
        });
    }

    fn advance(&self, stage: &str, work: f64) {
        let bars = lock(&self.bars);
        [stage, ""]
            .into_iter()
            .filter_map(|name| bars.get(name))
            .for_each(|bar| bar.inc((work * TICKS_PER_SECOND).round() as u64));
    }

    fn end(&self) {
        lock(&self.bars).drain().for_each(|(_, bar)| bar.finish_and_clear());
    }

    fn notice(&self, message: &str) {
        self.screen.suspend(|| say(message));
    }
}

struct Round {
    started: Instant,
    last_line: Instant,
    total: f64,
    done: f64,
}

#[derive(Default)]
pub struct Lines(Mutex<Option<Round>>);

impl Progress for Lines {
    fn begin(&self, work: &[(&str, f64)]) {
        let total: f64 = work.iter().map(|(_, work)| work).sum();
        if total > 0.5 {
            say(&format!(
                "computing {}",
                work.iter().map(|(name, _)| *name).collect::<Vec<_>>().join(", ")
            ));
        }
        *lock(&self.0) =
            Some(Round { started: Instant::now(), last_line: Instant::now(), total, done: 0.0 });
    }

    fn advance(&self, stage: &str, work: f64) {
        let mut round = lock(&self.0);
        let Some(round) = round.as_mut() else { return };
        round.done += work;
        // Lines grow rarer, so that a long run does not fill its log.
        if round.last_line.elapsed() >= LINE_EVERY.max(round.started.elapsed() / 20) {
            let (share, elapsed) =
                ((round.done / round.total).min(1.0), round.started.elapsed().as_secs_f64());
            say(&format!(
                "{:3.0}% after {}, ETA {}, now at {stage}",
                100.0 * share,
                duration(elapsed),
                duration(elapsed * (1.0 - share) / share)
            ));
            round.last_line = Instant::now();
        }
    }

    fn notice(&self, message: &str) {
        say(message);
    }
}
