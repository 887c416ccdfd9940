//! The kinds of data a panel can show.

/// One set of data in a panel.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Layer {
    /// A curve or a set of points.
    Line(Line),
    /// Adjacent bars.
    Histogram(Histogram),
    /// A grid of coloured cells.
    HeatMap(HeatMap),
    /// Marks on points of the other layers.
    Crosses(Crosses),
}

/// Black crosses, which do not change the ranges of the axes.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Crosses {
    /// The legend entry.
    pub label: String,
    /// The horizontal and the vertical coordinate of each.
    pub points: Vec<[f64; 2]>,
}

impl Crosses {
    /// One at each of the `points`.
    pub fn new(label: impl Into<String>, points: Vec<[f64; 2]>) -> Self {
        Self { label: label.into(), points }
    }
}

/// Points joined in order. A point that is not finite leaves a gap.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Line {
    /// The legend entry, if any.
    pub label: Option<String>,
    /// The horizontal coordinates.
    pub x: Vec<f64>,
    /// The vertical coordinates, one for each `x`.
    pub y: Vec<f64>,
    /// The half-width of each `y`: error bars with `markers`, a translucent band without.
    pub error: Option<Vec<f64>>,
    /// How the points are joined.
    pub stroke: Stroke,
    /// Whether each point carries a symbol.
    pub markers: bool,
    /// An index into the palette; by default the next one that the panel does not use.
    pub color: Option<usize>,
}

impl Line {
    /// A solid line without label, errors or markers.
    pub fn new(x: Vec<f64>, y: Vec<f64>) -> Self {
        Self { label: None, x, y, error: None, stroke: Stroke::Solid, markers: false, color: None }
    }

    /// The half-width at a point, if it has a usable one.
    pub(crate) fn error_at(&self, index: usize) -> Option<f64> {
        Some(self.error.as_ref()?[index].abs()).filter(|error| error.is_finite())
    }
}

/// How the points of a [`Line`] are joined.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stroke {
    /// An unbroken line joins the points.
    Solid,
    /// Dashes join the points.
    Dashed,
    /// Dots join the points.
    Dotted,
    /// Nothing joins the points.
    None,
}

/// Bars with a translucent fill and an outline, so that several can overlap.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Histogram {
    /// The legend entry, if any.
    pub label: Option<String>,
    /// The ascending bin edges, one more than there are `heights`.
    pub edges: Vec<f64>,
    /// The height of each bin. A bin that is not finite stays empty.
    pub heights: Vec<f64>,
    /// The half-length of an error bar on each.
    pub errors: Option<Vec<f64>>,
    /// An index into the palette; by default the next one that the panel does not use.
    pub color: Option<usize>,
}

impl Histogram {
    /// A histogram without a label.
    pub fn new(edges: Vec<f64>, heights: Vec<f64>) -> Self {
        Self { label: None, edges, heights, errors: None, color: None }
    }

    /// Its error bars, in the middle of the bins that hold something.
    pub(crate) fn error_bars(&self) -> Option<Line> {
        let middles = self.edges.windows(2).map(|edges| edges[0].midpoint(edges[1])).collect();
        let tops = self.heights.iter().map(|&height| if height == 0.0 { f64::NAN } else { height });
        let line = Line::new(middles, tops.collect());
        Some(Line { error: Some(self.errors.clone()?), stroke: Stroke::None, ..line })
    }
}

/// Values on a grid, shown as colours beside a colour bar.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct HeatMap {
    /// The label of the colour bar.
    pub label: String,
    /// The ascending horizontal cell centres, which need not be evenly spaced.
    pub x: Vec<f64>,
    /// The ascending vertical cell centres, which need not be evenly spaced.
    pub y: Vec<f64>,
    /// The cell at `x[ix]`, `y[iy]` is `values[iy * x.len() + ix]`. NaN leaves it blank.
    pub values: Vec<f64>,
    /// Whether the colour scale is logarithmic. If so, negative cells stay blank unless there is a
    /// `min`.
    pub log: bool,
    /// The value of the darkest colour, which smaller values get too.
    pub min: Option<f64>,
    /// The value of the brightest colour, which larger values get too.
    pub max: Option<f64>,
}

impl HeatMap {
    /// A heat map whose linear colour scale fits the values.
    pub fn new(label: impl Into<String>, x: Vec<f64>, y: Vec<f64>, values: Vec<f64>) -> Self {
        Self { label: label.into(), x, y, values, log: false, min: None, max: None }
    }
}
