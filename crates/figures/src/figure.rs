//! A figure, its panels and their axes.

use crate::Layer;

/// A grid of panels, lettered (a), (b), … when there are several.
///
/// A figure of one column is 3.4 inches wide and any other 7 inches, the usual journal widths.
/// It grows beyond that only if its panels would otherwise be too small to read.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Figure {
    /// A heading above all panels.
    pub title: Option<String>,
    /// The most panels in one row.
    pub columns: usize,
    /// The panels, row by row.
    pub panels: Vec<Panel>,
}

impl Figure {
    /// An untitled figure: one row for up to three panels, otherwise a grid close to square.
    pub fn new(panels: Vec<Panel>) -> Self {
        let columns = match panels.len() {
            count @ 0..=3 => count.max(1),
            count => (count - 1).isqrt() + 1,
        };
        Self { title: None, columns, panels }
    }
}

/// One pair of axes and what is drawn on them.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Panel {
    /// A heading above the frame.
    pub title: Option<String>,
    /// The horizontal axis.
    pub x: Axis,
    /// The vertical axis.
    pub y: Axis,
    /// The data, back to front, except that heat maps always lie at the back.
    pub layers: Vec<Layer>,
}

impl Panel {
    /// An empty, untitled panel.
    pub fn new(x: Axis, y: Axis) -> Self {
        Self { title: None, x, y, layers: Vec::new() }
    }
}

/// The label and range of an axis. Data beyond the limits is clipped.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Axis {
    /// The quantity and its unit.
    pub label: String,
    /// Whether the axis is logarithmic. If so, non-positive data and limits are left out.
    pub log: bool,
    /// The lower limit; by default it follows the data.
    pub min: Option<f64>,
    /// The upper limit; by default it follows the data.
    pub max: Option<f64>,
}

impl Axis {
    /// A linear axis that fits the data.
    pub fn new(label: impl Into<String>) -> Self {
        Self { label: label.into(), log: false, min: None, max: None }
    }
}
