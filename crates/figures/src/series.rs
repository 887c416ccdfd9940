//! Reduces lines and histograms to shapes measured in fractions of the frame.

use std::collections::BTreeSet;

use crate::scale::Scale;
use crate::{Crosses, Histogram, Layer, Line, Panel, Stroke};

/// How a series looks, both in its panel and in a legend.
#[derive(Clone, Copy, PartialEq)]
pub struct Style {
    pub color: usize,
    pub stroke: Stroke,
    pub markers: Markers,
    pub spread: Spread,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Markers {
    None,
    /// Their shape follows the colour.
    Filled,
    Crosses,
}

/// What the vertical intervals of a series stand for.
#[derive(Clone, Copy, PartialEq)]
pub enum Spread {
    None,
    Band,
    ErrorBars,
    Bins,
}

/// A vertical interval.
#[derive(Clone, Copy)]
pub struct Span {
    pub x: f64,
    pub low: f64,
    pub high: f64,
}

pub struct Series<'a> {
    pub label: Option<&'a str>,
    pub style: Style,
    /// The stretches of the curve between gaps.
    pub curves: Vec<Vec<[f64; 2]>>,
    /// The stretches of vertical intervals between gaps.
    pub spans: Vec<Vec<Span>>,
}

/// The panel's lines and histograms, each with its colour settled.
pub fn collect(panel: &Panel, scales: [Scale; 2]) -> Vec<Series<'_>> {
    let chosen = |layer: &Layer| match layer {
        Layer::Line(line) => line.color,
        Layer::Histogram(histogram) => histogram.color,
        Layer::HeatMap(_) | Layer::Crosses(_) => None,
    };
    let taken: BTreeSet<usize> = panel.layers.iter().filter_map(chosen).collect();
    let mut unused = (0..).filter(|color| !taken.contains(color));
    let mut color = |layer| chosen(layer).or_else(|| unused.next()).unwrap_or(0);
    let mut series = Vec::new();
    for layer in &panel.layers {
        match layer {
            Layer::Line(line) => series.push(from_line(line, color(layer), scales)),
            Layer::Histogram(histogram) => {
                let color = color(layer);
                series.push(from_histogram(histogram, color, scales));
                if let Some(bars) = histogram.error_bars() {
                    let Series { style, curves, spans, .. } = from_line(&bars, color, scales);
                    let style = Style { spread: Spread::ErrorBars, ..style };
                    series.push(Series { label: None, style, curves, spans });
                }
            }
            Layer::Crosses(crosses) => series.push(from_crosses(crosses, scales)),
            Layer::HeatMap(_) => {}
        }
    }
    series
}

fn from_crosses(crosses: &Crosses, [x, y]: [Scale; 2]) -> Series<'_> {
    let point = |point: &[f64; 2]| Some([x.fraction(point[0])?, y.fraction(point[1])?]);
    let (stroke, markers, spread) = (Stroke::None, Markers::Crosses, Spread::None);
    Series {
        label: Some(&crosses.label),
        style: Style { color: 0, stroke, markers, spread },
        curves: between_gaps(crosses.points.iter().map(point)),
        spans: Vec::new(),
    }
}

fn from_line(line: &Line, color: usize, [x, y]: [Scale; 2]) -> Series<'_> {
    let markers = if line.markers { Markers::Filled } else { Markers::None };
    let point = |i: usize| Some([x.fraction(line.x[i])?, y.fraction(line.y[i])?]);
    let span = |i: usize| {
        let error = line.error_at(i)?;
        let [low, high] = [-error, error].map(|shift| y.fraction_or_beyond(line.y[i] + shift));
        Some(Span { x: point(i)?[0], low, high })
    };
    let spread = match line.error {
        None => Spread::None,
        Some(_) if line.markers => Spread::ErrorBars,
        Some(_) => Spread::Band,
    };
    Series {
        label: line.label.as_deref(),
        style: Style { color, stroke: line.stroke, markers, spread },
        curves: between_gaps((0..line.x.len()).map(point)),
        spans: between_gaps((0..line.x.len()).map(span)),
    }
}

fn from_histogram(histogram: &Histogram, color: usize, [x, y]: [Scale; 2]) -> Series<'_> {
    let low = y.fraction_or_beyond(0.0);
    let bin = |(edges, &height): (&[f64], &f64)| {
        let high = y.fraction(height).filter(|_| height != 0.0)?;
        Some([x.fraction(edges[0])?, x.fraction(edges[1])?].map(|x| Span { x, low, high }))
    };
    let bins = between_gaps(histogram.edges.windows(2).zip(&histogram.heights).map(bin));
    let spans: Vec<Vec<Span>> = bins.into_iter().map(Vec::into_flattened).collect();
    let outline = |run: &Vec<Span>| {
        let mut steps = vec![[run[0].x, low]];
        steps.extend(run.iter().map(|span| [span.x, span.high]));
        steps.push([run[run.len() - 1].x, low]);
        steps
    };
    Series {
        label: histogram.label.as_deref(),
        style: Style { color, stroke: Stroke::Solid, markers: Markers::None, spread: Spread::Bins },
        curves: spans.iter().map(outline).collect(),
        spans,
    }
}

/// The non-empty runs of items that are present.
fn between_gaps<T: Copy>(items: impl Iterator<Item = Option<T>>) -> Vec<Vec<T>> {
    let items: Vec<Option<T>> = items.collect();
    let runs = items.split(Option::is_none).filter(|run| !run.is_empty());
    runs.map(|run| run.iter().flatten().copied().collect()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Axis;

    fn panel(lines: impl IntoIterator<Item = Line>) -> Panel {
        let layers = lines.into_iter().map(Layer::Line).collect();
        Panel { layers, ..Panel::new(Axis::new(""), Axis::new("")) }
    }

    const LOG: Scale = Scale { log: true, low: 0.0, high: 1.0 };

    #[test]
    fn default_colours_avoid_chosen_ones() {
        let line = |color| Line { color, ..Line::new(vec![], vec![]) };
        let panel = panel([None, Some(0), None, Some(2)].map(line));
        let colors: Vec<_> = collect(&panel, [LOG; 2]).iter().map(|s| s.style.color).collect();
        assert_eq!(colors, [1, 0, 3, 2]);
    }

    #[test]
    fn points_that_cannot_be_shown_leave_gaps() {
        let y = vec![1.0, 2.0, f64::NAN, 3.0, -1.0, f64::INFINITY, 4.0, 5.0];
        let panel = panel([Line::new(vec![1.0; 8], y)]);
        let lengths: Vec<_> = collect(&panel, [LOG; 2])[0].curves.iter().map(Vec::len).collect();
        assert_eq!(lengths, [2, 1, 2]);
    }
}
