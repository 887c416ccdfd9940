//! Draws heat maps and their colour bars.
//!
//! Cells are sampled into one image at print resolution. That leaves no seams, handles uneven
//! cells, and stays sharp in viewers that smooth images.

use crate::axis::{AxisLayout, Side};
use crate::geometry::Rect;
use crate::scale::{Extent, Scale, coordinate};
use crate::svg::{Svg, outline};
use crate::{Axis, HeatMap, RenderError, export, palette};

const PIXELS_PER_POINT: f64 = 6.0;
/// The palette index of a missing cell; the ones below it are the gradient.
const BLANK: u8 = 255;
const BAR_GAP: f64 = 6.0;
const BAR_WIDTH: f64 = 7.0;

/// The cells along one axis that can be shown on it.
pub struct Cells {
    /// How many cells were left out at the start for being non-positive on a log axis.
    skipped: usize,
    /// The coordinates of the boundaries, which lie half-way between the centres.
    pub edges: Vec<f64>,
}

impl Cells {
    pub fn new(centres: &[f64], log: bool) -> Self {
        let shown: Vec<f64> =
            centres.iter().filter_map(|&centre| coordinate(centre, log)).collect();
        let mut edges: Vec<f64> = shown.windows(2).map(|pair| pair[0].midpoint(pair[1])).collect();
        if let (Some(&first), Some(&last)) = (shown.first(), shown.last()) {
            let lone_reach = if log || first == 0.0 { 0.5 } else { first.abs() / 2.0 };
            let before = edges.first().map_or(lone_reach, |edge| edge - first);
            let after = edges.last().map_or(lone_reach, |edge| last - edge);
            edges.insert(0, (first - before).max(f64::MIN));
            edges.push((last + after).min(f64::MAX));
        }
        Self { skipped: centres.len() - shown.len(), edges }
    }

    /// The cell under each pixel along an axis `length` points long.
    fn sample(&self, scale: Scale, length: f64) -> Vec<Option<usize>> {
        let count = (length * PIXELS_PER_POINT).ceil();
        let cell = |pixel: usize| {
            let centre = (pixel as f64 + 0.5) / count;
            let next = self.edges.partition_point(|&edge| scale.fraction_at(edge) <= centre);
            (1..self.edges.len()).contains(&next).then(|| self.skipped + next - 1)
        };
        (0..count as usize).map(cell).collect()
    }
}

pub struct HeatMapLayout<'a> {
    map: &'a HeatMap,
    colors: Scale,
    pub bar_axis: AxisLayout,
}

impl<'a> HeatMapLayout<'a> {
    pub fn new(map: &'a HeatMap, height: f64) -> Self {
        let mut values = Extent::default();
        values.include(map.values.iter().filter_map(|&value| coordinate(value, map.log)));
        let limits = Axis { log: map.log, min: map.min, max: map.max, ..Axis::new("") };
        let colors = Scale::fit(&limits, Extent::default(), values);
        Self {
            map,
            colors,
            bar_axis: AxisLayout::new(&map.label, colors, None, Side::Right, height),
        }
    }

    /// The room the colour bar takes to the right of the frame.
    pub fn bar_depth(&self) -> f64 {
        BAR_GAP + BAR_WIDTH + self.bar_axis.depth()
    }

    pub fn draw_cells(
        &self,
        svg: &mut Svg,
        frame: Rect,
        [x, y]: [Scale; 2],
    ) -> Result<(), RenderError> {
        let shade = |&value: &f64| {
            let level = |fraction: f64| (fraction.clamp(0.0, 1.0) * f64::from(BLANK - 1)).round();
            let is_below = value == 0.0 || self.map.min.is_some_and(|min| value < min);
            self.colors
                .fraction(value)
                .or(is_below.then_some(0.0))
                .map_or(BLANK, |fraction| level(fraction) as u8)
        };
        let shades: Vec<u8> = self.map.values.iter().map(shade).collect();
        let columns = Cells::new(&self.map.x, x.log).sample(x, frame.width);
        let rows = Cells::new(&self.map.y, y.log).sample(y, frame.height);
        let mut pixels = Vec::with_capacity(columns.len() * rows.len());
        for row in rows.iter().rev() {
            pixels.extend(columns.iter().map(|column| {
                row.zip(*column).map_or(BLANK, |(iy, ix)| shades[iy * self.map.x.len() + ix])
            }));
        }
        svg.image(frame, &image(columns.len(), &pixels)?);
        Ok(())
    }

    /// Draws the colour bar to the right of `beside`.
    pub fn draw_bar(&self, svg: &mut Svg, beside: Rect) -> Result<(), RenderError> {
        let bar = Rect { left: beside.right() + BAR_GAP, width: BAR_WIDTH, ..beside };
        let pixels: Vec<u8> = (0..BLANK).rev().flat_map(|shade| [shade; 8]).collect();
        svg.image(bar, &image(8, &pixels)?);
        svg.rule(&outline(bar));
        self.bar_axis.draw(svg, bar, 0.0);
        Ok(())
    }
}

/// A PNG of palette indices, given row by row from the top.
fn image(width: usize, pixels: &[u8]) -> Result<Vec<u8>, RenderError> {
    let gradient = |shade| palette::gradient(f64::from(shade) / f64::from(BLANK - 1));
    let mut info = png::Info::with_size(width as u32, (pixels.len() / width) as u32);
    info.color_type = png::ColorType::Indexed;
    info.palette = Some((0..BLANK).flat_map(gradient).chain([0xff; 3]).collect());
    if pixels.contains(&BLANK) {
        info.trns = Some((0..BLANK).map(|_| 0xff).chain([0]).collect());
    }
    export::encode_png(info, pixels)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn edges_lie_half_way_between_uneven_centres() {
        assert_eq!(Cells::new(&[0.0, 1.0, 4.0], false).edges, [-0.5, 0.5, 2.5, 5.5]);
        assert_eq!(Cells::new(&[4.0], false).edges, [2.0, 6.0]);
    }

    #[test]
    fn cells_left_out_of_a_log_axis_do_not_shift_the_rest() {
        let scale = Scale { log: true, low: -0.5, high: 2.5 };
        let sampled = Cells::new(&[0.0, 1.0, 10.0], true).sample(scale, 1.0);
        assert_eq!(sampled, [Some(1), Some(1), Some(2), Some(2), None, None]);
    }
}
