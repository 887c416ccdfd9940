//! The paper's figures, and those of the manual.

use std::ffi::OsString;
use std::fs;
use std::path::Path;
use std::process::Command;
use std::time::Instant;

use crate::shell::{Outcome, build, root, run, target};

const GALLERY: &str = "docs/gallery.md";
/// In the gallery, these stand around a pipeline's path. Its time follows.
const LINK: [&str; 2] = ["](../pipelines/", ".yaml)** ("];

pub fn of_the_paper() -> Outcome {
    let holstein = build()?;
    (2..=8).try_for_each(|number| run(&mut running(&holstein, &format!("fig{number}"))))
}

/// Runs the gallery's pipelines with these `names`, or all of them, each from an empty cache.
/// Their figures and their times go into the manual.
pub fn of_the_manual(names: &[OsString]) -> Outcome {
    let (holstein, gallery) = (build()?, fs::read_to_string(root().join(GALLERY))?);
    let listed = gallery.split(LINK[0]).filter_map(|rest| Some(rest.split_once(LINK[1])?.0));
    let mut paths = Vec::from_iter(listed);
    if !names.is_empty() {
        let find = |name: &OsString| {
            let found = paths.iter().find(|path| Path::new(path).file_name() == Some(name));
            found.copied().ok_or(format!("{GALLERY} lists no {}", name.display()))
        };
        paths = names.iter().map(find).collect::<Result<_, _>>()?;
    }
    for path in paths {
        let (name, cache) = (path.rsplit('/').next().unwrap_or(path), target()?.join("gallery"));
        let _ = fs::remove_dir_all(&cache);
        let start = Instant::now();
        run(running(&holstein, path).arg("--cache").arg(cache).args(["--threads", "2"]))?;
        write_time(path, start.elapsed().as_secs_f64())?;
        copy_shown_figures(name)?;
    }
    Ok(())
}

fn running(holstein: &Path, path: &str) -> Command {
    let (pipeline, mut command) = (format!("pipelines/{path}.yaml"), Command::new(holstein));
    eprintln!("\n{pipeline}");
    command.current_dir(root()).args(["run", &pipeline]);
    command
}

fn write_time(path: &str, seconds: f64) -> Outcome {
    let time = match seconds {
        ..90.0 => format!("{:.0} s", seconds.max(1.0)),
        _ => format!("{:.0} min", seconds / 60.0),
    };
    let (gallery, link) = (fs::read_to_string(root().join(GALLERY))?, LINK.join(path));
    let (before, rest) = gallery.split_once(&link).ok_or("the gallery has changed")?;
    let (_, after) = rest.split_once(')').ok_or("a time in the gallery has no end")?;
    Ok(fs::write(root().join(GALLERY), format!("{before}{link}{time}){after}"))?)
}

/// The manual's folder says which of a run's figures it shows. One that is just called `figure`
/// has its pipeline's `name` there.
fn copy_shown_figures(name: &str) -> Outcome {
    for entry in fs::read_dir(root().join("results").join(name))? {
        let entry = entry?;
        let file = entry.file_name().to_string_lossy().replace("figure.", &format!("{name}."));
        let shown = root().join("docs/figures").join(file);
        if shown.exists() {
            fs::copy(entry.path(), shown)?;
        }
    }
    Ok(())
}
