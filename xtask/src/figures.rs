//! The paper's figures.

use std::path::Path;
use std::process::Command;

use crate::shell::{Outcome, build, root, run};

const PAPER: [&str; 7] = ["fig2", "fig3", "fig4", "fig5", "fig6", "fig7", "fig8"];
const OTHERS_IN_THE_MANUAL: [&str; 22] = [
    "hierarchy",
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
    "models/erpenbeck-thoss",
    "models/erpenbeck-thoss-quantum",
    "models/no-au",
    "models/no-au-quantum",
    "models/h-ge",
];

/// Runs the pipelines, and with `for_docs` copies their figures into the manual.
pub fn regenerate(for_docs: bool) -> Outcome {
    let holstein = build()?;
    for path in PAPER.iter().chain(OTHERS_IN_THE_MANUAL.iter().filter(|_| for_docs)) {
        let pipeline = format!("pipelines/{path}.yaml");
        eprintln!("\n{pipeline}");
        run(Command::new(&holstein).current_dir(root()).args(["run", &pipeline]))?;
        if let Some(name) = Path::new(path).file_name().filter(|_| for_docs) {
            copy_shown_figures(&root().join("results").join(name))?;
        }
    }
    Ok(())
}

/// The manual's folder says which of a run's figures it shows.
fn copy_shown_figures(results: &Path) -> Outcome {
    for entry in std::fs::read_dir(results)? {
        let entry = entry?;
        let shown = root().join("docs/figures").join(entry.file_name());
        if shown.exists() {
            std::fs::copy(entry.path(), shown)?;
        }
    }
    Ok(())
}
