//! Parses and evaluates formulas such as `exp(-10*(x - 0.5)^2)`.
//!
//! A [`Formula`] is text that has been parsed. Binding its names to numbers and variables gives a
//! [`Function`], which can be evaluated and differentiated, and prints in a canonical form.
//!
//! ```
//! use holstein_formula::Formula;
//!
//! let well = Formula::parse("k * x**2 / 2")?.bind(&["x"], |name| (name == "k").then_some(4.0))?;
//! assert_eq!(well.values(&[&[3.0]]), [18.0]);
//! assert_eq!(well.slopes(&[&[3.0]], 0), [12.0]);
//! # Ok::<(), holstein_formula::FormulaError>(())
//! ```

mod builtins;
mod function;
mod lexer;
mod number;
mod parser;
mod parts;
mod portable;
mod table;

use std::ops::Range;

pub use builtins::{constant, constant_names};
pub use function::Function;
pub use lexer::{is_name, parse_number, plain_letters};
pub use parser::{Formula, MAX_DEPTH, MAX_LENGTH};
#[doc(hidden)]
pub use table::Tabulated;

/// What is wrong with a formula, and where.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{message}")]
#[non_exhaustive]
pub struct FormulaError {
    /// The offending characters, counted from 0.
    pub place: Range<usize>,
    /// What is wrong and how to mend it.
    pub message: String,
    /// The name that has no meaning, if that is the fault.
    pub unknown_name: Option<String>,
}

impl FormulaError {
    fn new(place: Range<usize>, message: impl Into<String>) -> Self {
        Self { place, message: message.into(), unknown_name: None }
    }
}

/// The candidate that `name` is most likely a misspelling of, if any is close.
pub fn nearest<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let name = name.to_lowercase();
    let length = name.chars().count();
    let distance = |candidate: &str| {
        let candidate = candidate.to_lowercase();
        let abbreviates = length.min(candidate.len()) >= 3
            && (candidate.starts_with(&name) || name.starts_with(&candidate));
        let edits = strsim::damerau_levenshtein(&name, &candidate);
        if abbreviates { edits.min(2) } else { edits }
    };
    if length > 200 {
        return None;
    }
    let allowed = if length < 3 { length.saturating_sub(1) } else { (length / 3).max(2) };
    candidates
        .into_iter()
        .map(|candidate| (distance(candidate), candidate))
        .filter(|&(edits, _)| edits <= allowed)
        .min_by_key(|&(edits, _)| edits)
        .map(|(_, candidate)| candidate)
}
