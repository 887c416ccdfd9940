//! `holstein init`: the shipped pipelines.

use std::fs;
use std::path::Path;

use holstein_orchestration::{Error, Fault, save};

use crate::messages::print;

macro_rules! shipped {
    ($($path:literal),* $(,)?) => {
        &[$(($path, include_str!(concat!("../pipelines/", $path, ".yaml")))),*]
    };
}

const PIPELINES: &[(&str, &str)] = shipped![
    "starter",
    "fig2",
    "fig3",
    "fig4",
    "fig5",
    "fig6",
    "fig7",
    "fig8",
    "sweep",
    "noise",
    "hierarchy",
    "example1-memory",
    "validity",
    "relaxation",
    "junction",
    "franck-condon",
    "bond-rupture",
    "diamonds",
    "coherence",
    "bias-step",
    "pump",
    "hot-electrons",
    "tafel",
    "cooled-junction",
    "thermoelectric",
    "side-bands",
    "kondo",
    "infrared",
    "models/dou-nitzan-subotnik",
    "models/miao-subotnik",
    "models/erpenbeck-thoss",
    "models/erpenbeck-thoss-heom",
    "models/erpenbeck-thoss-quantum",
    "models/no-au",
    "models/no-au-quantum",
    "models/h-ge",
];

fn name(path: &str) -> &str {
    path.rsplit('/').next().unwrap_or(path)
}

fn list() {
    for (path, text) in PIPELINES {
        let title = text.lines().find_map(|line| line.strip_prefix("title: ")).unwrap_or_default();
        print(&format!("{:24} {}\n", name(path), title.trim_matches('"')));
    }
    print(
        "\n`holstein init starter` writes starter.yaml, and `holstein run starter.yaml` runs it.\n",
    );
}

pub fn init(names: &[String], folder: &Path) -> Result<(), Error> {
    if names.is_empty() {
        list();
    }
    let mut chosen = Vec::new();
    for wanted in names {
        let stem = name(wanted.strip_suffix(".yaml").unwrap_or(wanted));
        let matching: Vec<_> =
            PIPELINES.iter().filter(|(path, _)| stem == "all" || name(path) == stem).collect();
        if matching.is_empty() {
            let known: Vec<_> = PIPELINES.iter().map(|(path, _)| name(path)).collect();
            return Err(Fault::anywhere(format!(
                "no shipped pipeline is called `{wanted}`; choose from {} or all",
                known.join(", ")
            ))
            .into());
        }
        chosen.extend(
            matching
                .into_iter()
                .map(|(path, text)| (folder.join(format!("{}.yaml", name(path))), *text)),
        );
    }
    if let Some((path, _)) = chosen.iter().find(|(path, text)| {
        path.symlink_metadata().is_ok() && fs::read(path).ok().as_deref() != Some(text.as_bytes())
    }) {
        return Err(Fault::anywhere(format!(
            "{} exists and differs, so nothing was written; move it, or choose a folder with --out",
            path.display()
        ))
        .into());
    }
    for (path, text) in chosen {
        if !path.exists() {
            save(&path, text.as_bytes())?;
        }
        print(&format!("wrote {}\n", path.display()));
    }
    Ok(())
}
