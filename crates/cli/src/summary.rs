//! The few lines with which a run or a plan ends.

use std::path::Path;

use holstein_orchestration::{Forecast, StageSummary, Summary, SweptPoint};

use crate::messages::{counted, duration, print, say, size};

/// So many of one stage's points, reasons or failures are shown.
const SHOWN: usize = 4;

fn results(stage: &StageSummary) -> Vec<String> {
    let with_verdict =
        |verdict| stage.headlines.iter().filter(|headline| headline.2 == Some(verdict)).count();
    let (passed, points) = (with_verdict(true), stage.headlines.len());
    let mut lines: Vec<String> =
        match points {
            ..=SHOWN => stage
                .headlines
                .iter()
                .map(|(point, headline, _)| {
                    if point.is_empty() {
                        headline.clone()
                    } else {
                        format!("[{point}] {headline}")
                    }
                })
                .collect(),
            _ if passed + with_verdict(false) > 0 => {
                vec![format!("{points} points, of which {passed} pass")]
            }
            _ => vec![format!("{points} points")],
        };
    lines.dedup();
    lines.extend(
        (stage.counts.failed > 0)
            .then(|| format!("{} failed", counted(stage.counts.failed, "task"))),
    );
    lines.extend((stage.counts.skipped > 0).then(|| {
        format!("{} skipped, since an input failed", counted(stage.counts.skipped, "task"))
    }));
    lines
}

/// The words of a message without its numbers, which differ from point to point.
fn wording(message: &str) -> Vec<&str> {
    let is_number =
        |word: &str| word.trim_start_matches('-').starts_with(|c: char| c.is_ascii_digit());
    message.split(' ').filter(|word| !is_number(word)).collect()
}

/// A warning as it first came, and the points of the sweep that gave one like it.
struct Repeated<'a> {
    code: &'a str,
    message: &'a str,
    points: Vec<&'a str>,
}

/// One line for each wording, since a sweep repeats the same warning.
fn warnings(stage: &StageSummary) {
    /// Further wordings of a code are only counted, with the last of these.
    const MOST_WORDINGS: usize = 6;
    let mut groups: Vec<Repeated> = Vec::new();
    for (SweptPoint { label: point, .. }, warning) in &stage.warnings {
        let of_code: Vec<usize> =
            (0..groups.len()).filter(|&n| groups[n].code == warning.code).collect();
        let is_alike = |&&n: &&usize| {
            let Repeated { message, points, .. } = &groups[n];
            wording(message) == wording(&warning.message) && points.last() != Some(&point.as_str())
        };
        match of_code.iter().find(is_alike).or(of_code.get(MOST_WORDINGS - 1)) {
            Some(&n) => groups[n].points.push(point),
            None => groups.push(Repeated {
                code: &warning.code,
                message: &warning.message,
                points: vec![point],
            }),
        }
    }
    for Repeated { code, message, mut points } in groups {
        points.dedup();
        let place = match (points[0], points.len() - 1) {
            ("", _) => String::new(),
            (point, 0) => format!(" (at {point})"),
            (point, others) => format!(" (at {point}, and {others} more)"),
        };
        say(&format!("warning[{code}]: {}: {message}{place}", stage.name));
    }
}

pub fn notes(summary: &Summary) -> Vec<String> {
    let unusable = [
        (summary.repaired, "had been damaged"),
        (
            summary.unreadable,
            "could not be read, most likely because another user keeps them private",
        ),
    ];
    let of_cache = unusable.iter().filter(|(count, _)| *count > 0).map(|(count, fate)| {
        format!(
            "{} of the cache {fate}, and what was needed was computed again",
            counted(*count, "entry")
        )
    });
    of_cache.chain(summary.notes.iter().cloned()).collect()
}

pub fn of_run(summary: &Summary, out: &Path) {
    let width = summary.stages.iter().map(|stage| stage.name.chars().count()).max().unwrap_or(0);
    for stage in &summary.stages {
        let state = if stage.counts.computed > 0 {
            "computed"
        } else if stage.counts.cached > 0 {
            "cached"
        } else {
            ""
        };
        for (index, line) in results(stage).iter().enumerate() {
            let (name, state) = if index == 0 { (stage.name.as_str(), state) } else { ("", "") };
            print(&format!("{name:width$}  {state:8}  {line}\n"));
        }
    }
    summary.stages.iter().for_each(warnings);
    notes(summary).iter().for_each(|note| say(&format!("note: {note}")));
    for stage in &summary.stages {
        stage
            .failures
            .iter()
            .take(SHOWN)
            .for_each(|failure| say(&format!("error: {}: {failure}", stage.name)));
        stage.failures.get(SHOWN).iter().for_each(|_| {
            say(&format!(
                "error: {}: and {} more, in run.json",
                stage.name,
                stage.failures.len() - SHOWN
            ))
        });
    }
    let (tasks, trajectories) = (summary.tasks, summary.trajectories);
    let failed =
        if tasks.failed > 0 { format!(", {} failed", tasks.failed) } else { String::new() };
    let sampled = match trajectories.computed + trajectories.cached {
        0 => String::new(),
        _ => format!(
            "; {} computed, {} cached",
            counted(trajectories.computed, "trajectory"),
            trajectories.cached
        ),
    };
    print(&format!(
        "\n{} computed, {} cached{failed}{sampled}; {}\n",
        counted(tasks.computed, "task"),
        tasks.cached,
        duration(summary.seconds)
    ));
    let with = |extension: &'static str| {
        summary
            .files
            .iter()
            .filter(move |path| path.extension().is_some_and(|found| found == extension))
    };
    print(&format!("report   {}\n", out.join("report.html").display()));
    with("png").for_each(|figure| {
        print(&format!("figure   {} (and .svg, .pdf)\n", out.join(figure).display()))
    });
    if with("parquet").next().is_some() {
        print(&format!(
            "tables   {} ({})\n",
            out.join("STAGE").join("TABLE.parquet").display(),
            counted(with("parquet").count(), "file")
        ));
    }
}

pub fn of_forecast(forecasts: &[Forecast]) {
    let width = forecasts.iter().map(|stage| stage.name.chars().count()).max().unwrap_or(0);
    for stage in forecasts {
        let mut state = match (stage.missing, stage.cached) {
            (0, _) => "cached".into(),
            (missing, 0) => format!("run {}", counted(missing, "task")),
            (missing, cached) => format!("run {}, {cached} cached", counted(missing, "task")),
        };
        if stage.trajectories > 0 {
            state += &format!(", {}", counted(stage.trajectories, "trajectory"));
        }
        if stage.bytes > 0.0 {
            state += &format!(", about {} and {}", duration(stage.seconds), size(stage.bytes));
        }
        print(&format!("{:width$}  {:11}  {state}\n", stage.name, stage.kind));
        for (reason, count) in stage.reasons.iter().take(SHOWN) {
            let share = if *count < stage.missing {
                format!(" ({})", counted(*count, "task"))
            } else {
                String::new()
            };
            print(&format!("{:width$}  {:11}    because {reason}{share}\n", "", ""));
        }
    }
    match forecasts.iter().map(|stage| stage.missing).sum::<usize>() {
        0 => print("\nNothing to compute.\n"),
        missing => {
            let seconds = duration(forecasts.iter().map(|stage| stage.seconds).sum());
            print(&format!(
                "\n{} to compute, in roughly {seconds} on one core.\n",
                counted(missing, "task")
            ));
        }
    }
}
