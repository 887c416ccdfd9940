//! A figure with everything decided but its numbers, which come from the inputs' tables.

use holstein_formula::Function;
use serde::{Serialize, Serializer};

use super::slope::Slope;
use super::warned::Warned;

#[derive(Serialize)]
pub(super) struct Layout {
    pub title: Option<String>,
    pub columns: Option<usize>,
    pub panels: Vec<PanelLayout>,
}

#[derive(Serialize)]
pub(super) struct PanelLayout {
    pub title: Option<String>,
    pub axes: [AxisLayout; 2],
    pub marks: Vec<Mark>,
}

#[derive(Clone, Default, Serialize)]
pub(super) struct AxisLayout {
    pub label: String,
    pub log: bool,
    pub min: Option<f64>,
    pub max: Option<f64>,
}

#[derive(Clone, Copy, PartialEq, Serialize)]
pub(super) enum Dash {
    Solid,
    Dashed,
    Dotted,
    Points,
}

#[derive(Clone, Default, Serialize)]
pub(super) struct Style {
    pub label: Option<String>,
    pub dash: Option<Dash>,
    pub color: Option<usize>,
}

#[derive(Clone, Serialize)]
pub(super) enum Condition {
    Text(&'static str, String),
    Number(&'static str, f64),
    Whole(&'static str, u64),
}

/// Some rows of a table of one of the figure's inputs.
#[derive(Clone, Serialize)]
pub(super) struct Rows {
    pub input: usize,
    pub table: &'static str,
    pub conditions: Vec<Condition>,
}

#[derive(Serialize)]
pub(super) enum Numbers {
    Given(Vec<f64>),
    /// A column of each selection in turn, divided by a unit. A missing selection gives one NaN.
    Read {
        selections: Vec<Option<Rows>>,
        column: &'static str,
        unit: f64,
    },
    Sloped(Box<Numbers>, Slope),
    /// The whole numbers from 0, one for each of these.
    Indices(Box<Numbers>),
    /// Each point has its own function, which takes that point of each of the `arguments`.
    Computed {
        #[serde(serialize_with = "as_texts")]
        functions: Vec<Function>,
        arguments: Vec<Numbers>,
    },
}

fn as_texts<S: Serializer>(functions: &[Function], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(functions.iter().map(Function::to_string))
}

impl Numbers {
    pub fn sloped(self, slope: Option<Slope>) -> Self {
        match slope {
            Some(slope) => Self::Sloped(Box::new(self), slope),
            None => self,
        }
    }
}

impl Rows {
    pub fn are_of_heat(&self) -> bool {
        let [Condition::Text("observable", name)] = &self.conditions[..] else { return false };
        name.starts_with("heat_")
    }

    pub fn column(&self, column: &'static str, unit: f64) -> Numbers {
        Numbers::Read { selections: vec![Some(self.clone())], column, unit }
    }
}

#[derive(Serialize)]
pub(super) enum Mark {
    Line {
        style: Style,
        x: Numbers,
        y: Numbers,
        error: Option<Numbers>,
        markers: bool,
    },
    Bars {
        style: Style,
        left: Numbers,
        right: Numbers,
        heights: Numbers,
        /// Those of the probabilities, which the heights have over the widths.
        errors: Numbers,
    },
    /// `values` run through `x` first, or through `y` first if `transposed`.
    Map {
        bar: AxisLayout,
        x: Vec<f64>,
        y: Vec<f64>,
        values: Numbers,
        transposed: bool,
    },
    /// A bar for each whole number from 0.
    Counts {
        style: Style,
        heights: Numbers,
        errors: Numbers,
    },
    /// A point with its error in the middle of each bin, at the probability over the bin's width.
    Density {
        style: Style,
        left: Numbers,
        right: Numbers,
        probabilities: Numbers,
        errors: Numbers,
    },
    /// Crosses on those points of the mark before it that have a warning.
    Warned(Warned),
}
