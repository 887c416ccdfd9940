//! Finds the ranges that show a panel's data.

use crate::heat_map::Cells;
use crate::scale::{Extent, Scale, coordinate};
use crate::{Axis, Histogram, Layer, Line, Panel};

/// What one axis has to show.
struct Needs<'a> {
    axis: &'a Axis,
    padded: Extent,
    flush: Extent,
}

impl<'a> Needs<'a> {
    fn new(axis: &'a Axis) -> Self {
        Self { axis, padded: Extent::default(), flush: Extent::default() }
    }

    fn coordinate(&self, value: f64) -> Option<f64> {
        coordinate(value, self.axis.log)
    }

    /// Whether any of a range of values lies within the axis's own limits.
    fn admits(&self, low: f64, high: f64) -> bool {
        let limit = |limit: Option<f64>| limit.filter(|&limit| self.coordinate(limit).is_some());
        limit(self.axis.min).is_none_or(|min| high >= min)
            && limit(self.axis.max).is_none_or(|max| low <= max)
    }
}

/// The scales of the x and y axes. The y axis fits only the data within the x limits.
pub fn scales(panel: &Panel) -> [Scale; 2] {
    let (mut x, mut y) = (Needs::new(&panel.x), Needs::new(&panel.y));
    for layer in &panel.layers {
        match layer {
            Layer::Line(line) => include_line(line, &mut x, &mut y),
            Layer::Histogram(histogram) => include_histogram(histogram, &mut x, &mut y),
            Layer::Crosses(_) => {}
            Layer::HeatMap(map) => {
                x.flush.include(Cells::new(&map.x, panel.x.log).edges);
                y.flush.include(Cells::new(&map.y, panel.y.log).edges);
            }
        }
    }
    [x, y].map(|needs| Scale::fit(needs.axis, needs.padded, needs.flush))
}

fn include_line(line: &Line, x: &mut Needs, y: &mut Needs) {
    for (index, (&across, &value)) in line.x.iter().zip(&line.y).enumerate() {
        let (Some(position), Some(height)) = (x.coordinate(across), y.coordinate(value)) else {
            continue;
        };
        if line.markers { &mut x.padded } else { &mut x.flush }.include([position]);
        if !x.admits(across, across) {
            continue;
        }
        y.padded.include([height]);
        if let Some(error) = line.error_at(index) {
            // An error that nearly reaches zero must not add empty decades to a log axis.
            let lower = if y.axis.log { (value - error).max(value / 3.0) } else { value - error };
            y.padded
                .include([y.coordinate(lower), y.coordinate(value + error)].into_iter().flatten());
        }
    }
}

fn include_histogram(histogram: &Histogram, x: &mut Needs, y: &mut Needs) {
    histogram.error_bars().iter().for_each(|bars| include_line(bars, x, y));
    let log = x.axis.log;
    x.padded.include(histogram.edges.iter().filter_map(|&edge| coordinate(edge, log)));
    for (bin, &height) in histogram.edges.windows(2).zip(&histogram.heights) {
        if x.admits(bin[0], bin[1]) {
            y.padded.include(y.coordinate(height).filter(|_| height != 0.0));
            // Bars stand on zero; on a log axis the shortest still needs some height.
            y.flush.include(y.coordinate(if y.axis.log { height / 2.0 } else { 0.0 }));
        }
    }
}
