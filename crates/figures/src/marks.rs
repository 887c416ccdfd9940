//! Draws the curves, fills, error bars and markers of a series.

use std::collections::BTreeSet;

use crate::geometry::{Point, Rect, thin};
use crate::series::{Markers, Series, Span, Spread, Style};
use crate::svg::{Length, Svg, polygon, polyline};
use crate::{Stroke, palette};

const LINE_WIDTH: f64 = 1.1;
const OUTLINE_WIDTH: f64 = 0.8;
const MARKER_RADIUS: f64 = 2.0;
const CAP_REACH: f64 = 1.5;
/// Shapes are cut this far outside the frame, so that the clip path hides the cut.
const BLEED: f64 = 4.0;
/// Rasterisers take quadratic time over a path that keeps crossing itself, so paths stay short.
const POINTS_PER_PATH: usize = 400;
/// After thinning, only a band that doubles back on itself has more corners than this.
const TANGLED_BAND: usize = 24_000;

/// Draws the band or the bins, which belong behind every curve.
pub fn draw_fill(svg: &mut Svg, series: &Series, frame: Rect) {
    let opacity = match series.style.spread {
        Spread::Band => 0.22,
        Spread::Bins => 0.3,
        Spread::None | Spread::ErrorBars => return,
    };
    let paint =
        format!(r#"fill="{}" fill-opacity="{opacity}""#, palette::series(series.style.color));
    let region = |run: &[Span]| {
        let upper: Vec<Point> = run.iter().map(|span| frame.at([span.x, span.high])).collect();
        let lower: Vec<Point> = run.iter().rev().map(|span| frame.at([span.x, span.low])).collect();
        frame.grown(BLEED).clip_polygon([thin(&upper), thin(&lower)].concat())
    };
    for run in series.spans.iter().filter(|run| run.len() > 1) {
        let whole = region(run);
        if whole.len() <= TANGLED_BAND {
            svg.path(&polygon(&whole), &paint);
        } else {
            pieces(run).for_each(|piece| svg.path(&polygon(&region(piece)), &paint));
        }
    }
}

/// What a series is drawn on.
#[derive(Clone, Copy, PartialEq)]
pub enum Ground {
    Paper,
    /// Marks get a white rim there, which keeps them visible.
    HeatMap,
}

/// Draws the curve and error bars.
pub fn draw_strokes(svg: &mut Svg, series: &Series, frame: Rect, ground: Ground) {
    let style = series.style;
    let color = palette::series(style.color);
    let bounds = frame.grown(BLEED);
    let mut parts = Vec::new();
    for curve in &series.curves {
        let points: Vec<Point> = curve.iter().map(|&point| frame.at(point)).collect();
        parts.extend(bounds.clip_polyline(&thin(&points)));
    }
    let width = if style.spread == Spread::Bins { OUTLINE_WIDTH } else { LINE_WIDTH };
    let pattern = match style.stroke {
        Stroke::Solid => Some(r#" stroke-linecap="round""#),
        Stroke::Dashed => Some(r#" stroke-dasharray="4.4 2.4""#),
        Stroke::Dotted => Some(r#" stroke-dasharray="1.1 1.6""#),
        Stroke::None => None,
    };
    if let Some(pattern) = pattern {
        let halo = (ground == Ground::HeatMap).then(|| pen("#fff", width + 1.2));
        for paint in halo.into_iter().chain([pen(&color, width) + pattern]) {
            for piece in parts.iter().flat_map(|part| pieces(part)) {
                svg.path(&polyline(piece), &paint);
            }
        }
    }

    // A band around a lone point has no area, so it becomes a bar too.
    let barred = |run: &&Vec<Span>| style.spread == Spread::ErrorBars || run.len() == 1;
    let bar = |span: &Span| {
        let ends = [span.low, span.high].map(|y| frame.at([span.x, y]));
        let caps = ends.map(|[x, y]| [[x - CAP_REACH, y], [x + CAP_REACH, y]]);
        let lines = [ends, caps[0], caps[1]].into_iter().flat_map(|l| bounds.clip_polyline(&l));
        lines.map(|line| polyline(&line)).collect::<String>()
    };
    let bars: Vec<String> = series.spans.iter().filter(barred).flatten().map(bar).collect();
    for batch in bars.chunks(POINTS_PER_PATH) {
        svg.path(&batch.concat(), &pen(&color, 0.7));
    }
}

/// Draws the markers, and dots for points that have no neighbour to be joined to.
pub fn draw_markers(svg: &mut Svg, series: &Series, frame: Rect, ground: Ground) {
    let Style { color, stroke, .. } = series.style;
    let markers = series.style.markers != Markers::None;
    let is_lone = |curve: &[[f64; 2]]| curve.iter().all(|point| *point == curve[0]);
    let marked = |curve: &&Vec<_>| markers || (stroke != Stroke::None && is_lone(curve));
    let mut occupied = BTreeSet::new();
    let centres: Vec<Point> = (series.curves.iter().filter(marked).flatten())
        .map(|&point| frame.at(point))
        .filter(|&centre| frame.grown(0.01).contains(centre))
        .filter(|centre| occupied.insert(centre.map(|length| (length * 4.0) as i64)))
        .collect();
    let radius = match centres.len() {
        _ if !markers => LINE_WIDTH,
        ..=60 => MARKER_RADIUS,
        61..=500 => 0.65 * MARKER_RADIUS,
        _ => 0.35 * MARKER_RADIUS,
    };
    if series.style.markers == Markers::Crosses {
        return draw_crosses(svg, &centres, radius);
    }
    let rim = if ground == Ground::HeatMap { r##" stroke="#fff" stroke-width="0.5""## } else { "" };
    let paint = format!(r#"fill="{}"{rim}"#, palette::series(color));
    let shape = if markers { color } else { 0 };
    for batch in centres.chunks(POINTS_PER_PATH) {
        let data: String = batch.iter().map(|&centre| marker(shape, centre, radius)).collect();
        svg.path(&data, &paint);
    }
}

/// Their white rim keeps them visible on any marker and any colour.
fn draw_crosses(svg: &mut Svg, centres: &[Point], radius: f64) {
    let cross = |&[x, y]: &Point| {
        let stroke = |rise: f64| polyline(&[[x - radius, y - rise], [x + radius, y + rise]]);
        stroke(radius) + &stroke(-radius)
    };
    for paint in [pen("#fff", 0.75 * radius), pen("#000", 0.35 * radius)] {
        for batch in centres.chunks(POINTS_PER_PATH) {
            svg.path(&batch.iter().map(cross).collect::<String>(), &paint);
        }
    }
}

/// Draws a legend's sample of a style, filling `area`.
pub fn draw_sample(svg: &mut Svg, style: Style, area: Rect) {
    let span = |x| Span { x, low: 0.0, high: 1.0 };
    let spans = match style.spread {
        Spread::None => Vec::new(),
        Spread::ErrorBars => vec![vec![span(0.5)]],
        Spread::Band | Spread::Bins => vec![vec![span(0.0), span(1.0)]],
    };
    let curve = match style.spread {
        Spread::Bins => vec![[0.0, 0.0], [0.0, 1.0], [1.0, 1.0], [1.0, 0.0], [0.0, 0.0]],
        _ => vec![[0.0, 0.5], [1.0, 0.5]],
    };
    let mut sample = Series { label: None, style, curves: vec![curve], spans };
    draw_fill(svg, &sample, area);
    draw_strokes(svg, &sample, area, Ground::Paper);
    if style.markers != Markers::None {
        sample.curves = vec![vec![[0.5, 0.5]]];
        draw_markers(svg, &sample, area, Ground::Paper);
    }
}

fn pen(color: &str, width: f64) -> String {
    let width = Length(width);
    format!(r#"fill="none" stroke="{color}" stroke-width="{width}" stroke-linejoin="round""#)
}

/// Splits a run into short ones that share their ends.
fn pieces<T>(run: &[T]) -> impl Iterator<Item = &[T]> {
    let starts = (0..run.len().saturating_sub(1)).step_by(POINTS_PER_PATH);
    starts.map(|start| &run[start..run.len().min(start + POINTS_PER_PATH + 1)])
}

/// The path data of a marker. Shapes follow colours, so series differ in greyscale too.
fn marker(shape: usize, [x, y]: Point, radius: f64) -> String {
    let corners: &[Point] = match shape % 5 {
        1 => &[[-0.9, -0.9], [0.9, -0.9], [0.9, 0.9], [-0.9, 0.9]],
        2 => &[[0.0, -1.35], [1.2, 0.75], [-1.2, 0.75]],
        3 => &[[0.0, -1.25], [1.25, 0.0], [0.0, 1.25], [-1.25, 0.0]],
        4 => &[[0.0, 1.35], [-1.2, -0.75], [1.2, -0.75]],
        _ => {
            let [left, y, r, d] = [x - radius, y, radius, 2.0 * radius].map(Length);
            return format!("M{left} {y}a{r} {r} 0 0 0 {d} 0a{r} {r} 0 0 0 -{d} 0Z");
        }
    };
    polygon(&corners.iter().map(|[dx, dy]| [x + dx * radius, y + dy * radius]).collect::<Vec<_>>())
}
