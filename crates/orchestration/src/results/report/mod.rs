//! `report.html`: one offline page for a run. It has no scripts, and its policy forbids them.

mod graph;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;

use super::provenance::{shared_settings, values};
use crate::Plan;
use crate::execution::Schedule;
use crate::task::Role;
use crate::task::Stage;
use crate::units::briefly;
use crate::{StageSummary, Summary, SweptPoint, TableReading, VERSION};

/// Of one stage's points or warnings; `run.json` has them all.
const SHOWN_ROWS: usize = 24;

fn escape(text: &str) -> String {
    let text =
        text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;");
    text.replace('\'', "&#39;")
        .replace(|letter: char| letter.is_control() && !letter.is_whitespace(), "\u{fffd}")
}

fn link(path: &str, text: &str) -> String {
    let encode = |byte: u8| {
        if byte.is_ascii_alphanumeric() || b"/._-".contains(&byte) {
            char::from(byte).to_string()
        } else {
            format!("%{byte:02X}")
        }
    };
    format!(r#"<a href="./{}">{}</a>"#, path.bytes().map(encode).collect::<String>(), escape(text))
}

fn section(title: &str, [open, close]: [&str; 2], body: String) -> String {
    if body.is_empty() { body } else { format!("<h2>{title}</h2>\n{open}\n{body}{close}\n") }
}

/// The first rows, and a last one that counts the rest.
fn shortened(
    rows: impl ExactSizeIterator<Item = String>,
    wrap: impl Fn(String) -> String,
) -> String {
    let rest = rows.len().checked_sub(SHOWN_ROWS).filter(|&rest| rest > 0);
    rows.take(SHOWN_ROWS)
        .chain(rest.map(|rest| {
            wrap(format!(r#"<span class="muted">and {rest} more, in run.json</span>"#))
        }))
        .collect()
}

fn result_rows(stage: &StageSummary) -> String {
    let row = |point: &str, text: String| {
        format!(
            "<tr><td>{} <span class=\"muted\">{}</span></td><td>{text}</td></tr>\n",
            escape(&stage.name),
            escape(point)
        )
    };
    let mut headlines: Vec<_> = stage.headlines.iter().collect();
    headlines
        .sort_by_key(|headline| stage.headlines.len() > SHOWN_ROWS && headline.2 != Some(false));
    let rows = headlines.into_iter().map(|(point, headline, verdict)| match verdict {
        Some(true) => row(point, format!(r#"<span class="good">✓ {}</span>"#, with_code(headline))),
        Some(false) => row(point, format!(r#"<span class="bad">✗ {}</span>"#, with_code(headline))),
        None => row(point, with_code(headline)),
    });
    let missing = stage.counts.failed + stage.counts.skipped;
    shortened(rows, |text| row("", text))
        + &if missing > 0 {
            row("", format!(r#"<span class="bad">no result for {missing} of its tasks</span>"#))
        } else {
            String::new()
        }
}

fn table_row(table: &TableReading) -> String {
    format!(
        "<tr><td><code>{}</code></td><td>{}</td></tr>\n",
        escape(&table.setting),
        with_code(&table.description)
    )
}

/// Escaped text, with what stands between backticks set as code.
fn with_code(text: &str) -> String {
    let parts: Vec<&str> = text.split('`').collect();
    if parts.len().is_multiple_of(2) {
        return escape(text);
    }
    let part = |(index, part): (usize, &str)| match index % 2 {
        0 => escape(part),
        _ => format!("<code>{}</code>", escape(part)),
    };
    parts.into_iter().enumerate().map(part).collect()
}

fn remarks(stage: &StageSummary, texts: impl ExactSizeIterator<Item = String>) -> String {
    let item = |text: String| format!("<li><b>{}</b>: {text}</li>\n", escape(&stage.name));
    shortened(texts.map(item), item)
}

fn listing(title: &str, text: &str) -> String {
    format!("<details><summary>{}</summary><pre>{}</pre></details>\n", escape(title), escape(text))
}

fn yaml(value: &impl serde::Serialize) -> String {
    serde_yaml::to_string(value).unwrap_or_default()
}

fn parameters(schedule: &Schedule) -> String {
    let plan = schedule.plan;
    let shown = |name: &str, value: f64| match plan.unit_of_param(name) {
        Some(unit) => briefly(value, Some(&unit)),
        None => format!("{value:?}"),
    };
    let swept = |(axis, name): (usize, &String)| {
        let values =
            Vec::from_iter(plan.sweep.distinct(axis).into_iter().map(|value| shown(name, value)));
        match &values[..] {
            [first, .., last] if values.len() > 12 => {
                format!("{name}: {} values from {first} to {last}\n", values.len())
            }
            _ => format!("{name}: [{}]\n", values.join(", ")),
        }
    };
    let constants =
        plan.constants.iter().map(|(name, value)| format!("{name}: {}\n", shown(name, *value)));
    let params: String = constants.chain(plan.sweep.names.iter().enumerate().map(swept)).collect();
    let in_units = if plan.units.is_some() { " in atomic units," } else { "" };
    let stages = plan.stages.iter().filter(|stage| stage.kind.role != Role::Figure).map(|stage| {
        let keys = stage.instances.iter().take(SHOWN_ROWS).map(|instance| {
            format!(
                "# key {} {}\n",
                plan.tasks[instance.task].key,
                plan.sweep.label(instance.point, instance.uses)
            )
        });
        listing(
            &format!("{}: resolved settings{in_units} and keys", stage.name),
            &(yaml(&values(shared_settings(plan, stage))) + &keys.collect::<String>()),
        )
    });
    let params = (!params.is_empty()).then(|| format!("<pre>{}</pre>\n", escape(&params)));
    params.into_iter().chain(stages).collect()
}

/// Says which solvers ran with `accuracy: none`, since their want of warnings then means little.
fn untested(plan: &Plan, summary: &Summary) -> Option<String> {
    let is_untested = |stage: &&Stage| {
        let mut recipes = stage.instances.iter().flat_map(|own| &plan.tasks[own.task].recipe);
        let is_solver = matches!(
            stage.kind.role,
            Role::Trajectories | Role::Solution | Role::Steady | Role::Spectrum
        );
        is_solver
            && summary.stages.iter().any(|own| own.name == stage.name)
            && recipes.any(|recipe| recipe.accuracy.allowed.is_none())
    };
    let names = Vec::from_iter(plan.stages.iter().filter(is_untested).map(|own| own.name.as_str()));
    (!names.is_empty()).then(|| {
        format!(
            "<p class=\"bad\">The tests of accuracy were off for {}. No error was estimated and no \
         equation was tested there, so a number may be wrong without a warning.</p>\n",
            escape(&names.join(", "))
        )
    })
}

/// `read` gives the content of one of the run's files.
pub(super) fn page(
    schedule: &Schedule,
    summary: &Summary,
    read: &(dyn Fn(&str) -> Option<Vec<u8>> + Sync),
) -> String {
    let (plan, input) = (schedule.plan, &schedule.plan.input);
    let name = input.path.file_name().unwrap_or_default().to_string_lossy();
    let title = escape(plan.title.as_deref().unwrap_or(&name));
    let files: Vec<_> = summary.files.iter().map(|path| path.to_string_lossy()).collect();
    let figure = |stem: &str| {
        let (image, name) = (STANDARD.encode(read(&format!("{stem}.svg"))?), escape(stem));
        let links = ["svg", "png", "pdf"]
            .map(|extension| link(&format!("{stem}.{extension}"), &extension.to_uppercase()))
            .join(", ");
        Some(format!(
            "<figure><img alt=\"{name}\" \
             src=\"data:image/svg+xml;base64,{image}\"><figcaption>{name} \
             ({links})</figcaption></figure>\n"
        ))
    };
    let warning = |(point, warning): &(SweptPoint, holstein_solvers::Warning)| {
        format!(
            "<code>{}</code> {} <span class=\"muted\">{}</span>",
            escape(&warning.code),
            with_code(&warning.message),
            escape(&point.label)
        )
    };
    let each_stage = |rows: &dyn Fn(&StageSummary) -> String| {
        summary.stages.iter().map(rows).collect::<String>()
    };
    let overrides =
        input.overrides.iter().map(|text| format!("# --set {text}\n")).collect::<String>();
    let tables = files
        .iter()
        .filter(|path| path.ends_with(".parquet") || path.ends_with(".json"))
        .map(|path| link(path, path));
    let (list, plain) = (["<ul>", "</ul>"], ["", ""]);
    let sections = [
        untested(plan, summary).unwrap_or_default(),
        section(
            "Failures",
            list,
            each_stage(&|stage| {
                remarks(stage, stage.failures.iter().map(|failure| with_code(failure)))
            }),
        ),
        section(
            "Figures",
            plain,
            files.iter().filter_map(|path| figure(path.strip_suffix(".svg")?)).collect(),
        ),
        section(
            "Warnings",
            list,
            each_stage(&|stage| remarks(stage, stage.warnings.iter().map(warning))),
        ),
        section(
            "Notes",
            list,
            summary.notes.iter().map(|note| format!("<li>{}</li>\n", with_code(note))).collect(),
        ),
        section(
            "Results",
            ["<table><tr><th>Stage</th><th>Result</th></tr>", "</table>"],
            each_stage(&result_rows),
        ),
        section(
            "Tables that were read",
            ["<table><tr><th>Key</th><th>Read from</th></tr>", "</table>"],
            summary.tables.iter().map(table_row).collect(),
        ),
        section("Graph", ["<div class=\"graph\">", "</div>"], graph::svg(plan)),
        section("Parameters", plain, parameters(schedule)),
        section(
            "Provenance",
            plain,
            listing(&name, &(overrides + &input.text))
                + &format!("<p>{}</p>\n", tables.collect::<Vec<_>>().join(" · ")),
        ),
    ];
    let warnings: usize = summary.stages.iter().map(|stage| stage.warnings.len()).sum();
    format!(
        "<!doctype html>\n\
         <html lang=\"en\">\n\
         <head>\n\
         <meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; img-src \
         data:; style-src 'unsafe-inline'\">\n\
         <title>{title}</title>\n\
         <style>\n\
         {}</style>\n\
         </head>\n\
         <body>\n\
         <h1>{title}</h1>\n\
         <p class=\"muted\">holstein {VERSION} · tasks: {} computed, {} cached, {} failed · \
         trajectories in all stages: {} · warnings: {warnings}</p>\n\
         {}</body>\n\
         </html>\n",
        include_str!("style.css"),
        summary.tasks.computed,
        summary.tasks.cached,
        summary.tasks.failed,
        summary.trajectories.computed + summary.trajectories.cached,
        sections.concat()
    )
}
