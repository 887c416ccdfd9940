//! What can go wrong, and where in the user's text.

use std::collections::BTreeMap;
use std::fmt;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use serde::Serialize;

/// A text that the user wrote.
#[derive(Debug, PartialEq)]
#[non_exhaustive]
pub struct Source {
    /// A file's path, or the option that carried the text.
    pub name: String,
    /// The decoded text.
    pub text: String,
    /// The path of the key whose value it is, if it is YAML of a pipeline. It is empty for a whole
    /// pipeline.
    pub(crate) key: Option<String>,
}

/// Some bytes of a source.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Place {
    /// The source.
    pub source: Arc<Source>,
    /// The bytes.
    pub bytes: Range<usize>,
}

/// One mistake in the input.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Fault {
    /// Where, if it is anywhere in particular.
    pub place: Option<Place>,
    /// What is wrong and how to mend it.
    pub message: String,
}

/// Values of a function that only the calling program can evaluate.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Wanted {
    /// The name under which they are to be given.
    pub file: String,
    /// The name that the pipeline gives the function.
    pub function: String,
    /// The value of each of its coordinates, at every point.
    pub points: BTreeMap<String, Vec<f64>>,
    /// Those of its other arguments.
    pub params: BTreeMap<String, f64>,
}

/// Why a command could not do its job.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The input is wrong, and nothing was computed.
    #[error("{}", .0.iter().map(Fault::to_string).collect::<Vec<_>>().join("\n"))]
    Input(Vec<Fault>),
    /// The input lacks values of functions, and nothing was computed.
    #[error(
        "the key `function` needs a program that evaluates it; run the pipeline from Python with \
         a function there, or give a formula or a `file`"
    )]
    Unsampled(Vec<Wanted>),
    /// The file system or the cluster failed.
    #[error("{0}")]
    System(String),
    /// The user asked to stop.
    #[error("interrupted; finished work is in the cache, and the same command resumes from it")]
    Interrupted,
}

impl Source {
    pub(crate) fn new(name: impl Into<String>, text: impl Into<String>) -> Arc<Self> {
        Arc::new(Self { name: name.into(), text: text.into(), key: None })
    }

    pub(crate) fn of_key(key: &str, name: impl Into<String>, text: &str) -> Arc<Self> {
        Arc::new(Self { name: name.into(), text: text.into(), key: Some(key.into()) })
    }

    pub(crate) fn place(self: &Arc<Self>, bytes: Range<usize>) -> Place {
        let start = self.text.floor_char_boundary(bytes.start);
        Place {
            source: self.clone(),
            bytes: start..self.text.ceil_char_boundary(bytes.end.max(start)),
        }
    }
}

impl Place {
    /// The line and the column in characters, both from 1.
    pub fn line_and_column(&self) -> (usize, usize) {
        let before = &self.source.text[..self.bytes.start];
        (
            before.matches('\n').count() + 1,
            before.chars().rev().take_while(|&letter| letter != '\n').count() + 1,
        )
    }

    pub(crate) fn fault(&self, message: impl Into<String>) -> Fault {
        Fault { place: Some(self.clone()), message: message.into() }
    }
}

impl Fault {
    /// A fault that has no place in a file.
    pub fn anywhere(message: impl Into<String>) -> Self {
        Self { place: None, message: message.into() }
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        if let Some(place) = &self.place {
            let (line, column) = place.line_and_column();
            write!(out, "{}:{line}:{column}: ", place.source.name)?;
        }
        out.write_str(&self.message)
    }
}

impl From<Fault> for Error {
    fn from(fault: Fault) -> Self {
        Self::Input(vec![fault])
    }
}

impl Error {
    /// Faults in the order of the text, without repeats.
    pub(crate) fn from_faults(mut faults: Vec<Fault>) -> Self {
        let position = |fault: &Fault| {
            fault.place.as_ref().map(|place| (place.source.name.clone(), place.bytes.start))
        };
        let mut seen = std::collections::HashSet::new();
        faults.retain(|fault| seen.insert((position(fault), fault.message.clone())));
        faults.sort_by_cached_key(position);
        Self::Input(faults)
    }

    pub(crate) fn io(action: &str, path: &Path, error: impl fmt::Display) -> Self {
        Self::System(format!(
            "cannot {action} {}: {error}; free some space, mend the permissions, or choose \
             another folder with --out or --cache. Finished work is kept",
            path.display()
        ))
    }
}

/// "did you mean …?", or else the list of what there is.
pub(crate) fn suggest<'a>(name: &str, known: impl IntoIterator<Item = &'a str> + Clone) -> String {
    if let Some(near) = holstein_formula::nearest(name, known.clone()) {
        return format!("did you mean `{near}`?");
    }
    let listed: Vec<_> = known.into_iter().take(24).map(|name| format!("`{name}`")).collect();
    if listed.is_empty() {
        "there are none".into()
    } else {
        format!("expected one of {}", listed.join(", "))
    }
}
