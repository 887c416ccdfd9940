//! Rejects contradictory input, so that the drawing code can index and search freely.

use crate::{Figure, HeatMap, Histogram, Layer, Line, Panel, RenderError};

pub fn figure(figure: &Figure) -> Result<(), RenderError> {
    if figure.panels.is_empty() {
        return Err(RenderError::NoPanels);
    }
    if figure.columns == 0 {
        return Err(RenderError::NoColumns);
    }
    figure.panels.iter().enumerate().try_for_each(|(index, each)| {
        panel(each).map_err(|problem| RenderError::InvalidPanel { index, problem })
    })
}

fn panel(panel: &Panel) -> Result<(), String> {
    limits("the x axis", panel.x.min, panel.x.max)?;
    limits("the y axis", panel.y.min, panel.y.max)?;
    panel.layers.iter().enumerate().try_for_each(|(index, layer)| {
        match layer {
            Layer::Line(layer) => line(layer),
            Layer::Histogram(layer) => histogram(layer),
            Layer::HeatMap(layer) => heat_map(layer),
            Layer::Crosses(_) => Ok(()),
        }
        .map_err(|problem| format!("in layer {}, {problem}", index + 1))
    })
}

fn limits(owner: &str, min: Option<f64>, max: Option<f64>) -> Result<(), String> {
    if let Some(limit) = min.iter().chain(&max).find(|limit| !limit.is_finite()) {
        return Err(format!("{owner} has the limit {limit}, which is not finite"));
    }
    match (min, max) {
        (Some(min), Some(max)) if min >= max => {
            Err(format!("{owner} has min {min:?}, which is not below its max {max:?}"))
        }
        _ => Ok(()),
    }
}

fn line(line: &Line) -> Result<(), String> {
    let (x, y) = (line.x.len(), line.y.len());
    match line.error.as_ref().map(Vec::len) {
        _ if x != y => Err(format!("the line has {x} x values but {y} y values")),
        Some(errors) if errors != y => Err(format!("the line has {y} points but {errors} errors")),
        _ => Ok(()),
    }
}

fn histogram(histogram: &Histogram) -> Result<(), String> {
    let (edges, heights) = (histogram.edges.len(), histogram.heights.len());
    if edges.saturating_sub(1) != heights {
        let needed = heights + 1;
        return Err(format!("the histogram's {heights} heights need {needed} edges, not {edges}"));
    }
    histogram.error_bars().iter().try_for_each(line)?;
    ascending("the histogram's edges", &histogram.edges)
}

fn heat_map(map: &HeatMap) -> Result<(), String> {
    let (x, y, values) = (map.x.len(), map.y.len(), map.values.len());
    if x.checked_mul(y) != Some(values) {
        return Err(format!("the heat map has {x} × {y} cells but {values} values"));
    }
    ascending("the heat map's x values", &map.x)?;
    ascending("the heat map's y values", &map.y)?;
    limits("the colour bar", map.min, map.max)
}

fn ascending(name: &str, values: &[f64]) -> Result<(), String> {
    if let Some(value) = values.iter().find(|value| !value.is_finite()) {
        return Err(format!("{name} must be finite, but include {value}"));
    }
    match values.windows(2).find(|pair| pair[0] > pair[1]) {
        Some(pair) => Err(format!("{name} must ascend, but {:?} follows {:?}", pair[1], pair[0])),
        None => Ok(()),
    }
}
