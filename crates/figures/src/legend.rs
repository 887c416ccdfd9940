//! Lays out legends and finds them a place that covers no data.

use crate::geometry::{Point, Rect, largest};
use crate::marks;
use crate::occupancy::Occupancy;
use crate::series::{Series, Style};
use crate::svg::Svg;
use crate::text::{Anchor, SMALL_SIZE, Text};

const SAMPLE_WIDTH: f64 = 18.0;
const SAMPLE_HEIGHT: f64 = 6.0;
const TEXT_INDENT: f64 = SAMPLE_WIDTH + 4.0;
const COLUMN_GAP: f64 = 9.0;
const ROW_GAP: f64 = 1.0;
/// Between the frame and a legend inside it.
const INSET: f64 = 4.0;
/// The distances from the data to try; the widest that works picks the emptiest place.
const CLEARANCES: [f64; 4] = [24.0, 14.0, 8.0, 4.0];
/// Places as shares of the spare width and height: corners first, then the middles of sides.
const PLACES: [[f64; 2]; 8] =
    [[1., 1.], [0., 1.], [1., 0.], [0., 0.], [1., 0.5], [0., 0.5], [0.5, 1.], [0.5, 0.]];
/// Stretching the y axis further than this squashes the data too much.
const STRETCHES: [f64; 6] = [1.0, 1.08, 1.16, 1.25, 1.35, 1.5];

#[derive(Clone, Copy, PartialEq)]
pub struct Entry<'a> {
    label: &'a str,
    style: Style,
}

/// The entries for the labelled series, without repeats.
pub fn entries<'a>(series: &[Series<'a>]) -> Vec<Entry<'a>> {
    let mut entries = Vec::new();
    for each in series {
        let entry = Entry { label: each.label.unwrap_or(""), style: each.style };
        if Text::line(entry.label, SMALL_SIZE).height() > 0.0 && !entries.contains(&entry) {
            entries.push(entry);
        }
    }
    entries
}

pub struct Legend {
    /// Each entry with its offset from the legend's top left corner.
    items: Vec<(Point, Style, Text)>,
    pub width: f64,
    pub height: f64,
}

/// Where a legend fits inside a frame.
pub struct Placement {
    /// It leads from the frame's top left corner to the legend's.
    pub offset: Point,
    /// How many times longer the y range has to become.
    pub stretch: f64,
}

impl Legend {
    /// The legend with the fewest rows that is at most `width` wide.
    pub fn within(entries: &[Entry], width: f64) -> Self {
        let most = entries.len().min((width / TEXT_INDENT) as usize);
        let mut layouts = (2..=most).rev().map(|columns| Self::new(entries, columns, width));
        layouts.find(|legend| legend.width <= width).unwrap_or_else(|| Self::new(entries, 1, width))
    }

    /// A legend on an empty part of a frame, if there is one or stretching can make one.
    pub fn inside(
        entries: &[Entry],
        data: &Occupancy,
        [width, height]: [f64; 2],
        may_stretch: bool,
    ) -> Option<(Self, Placement)> {
        let mut layouts: Vec<Self> = (1..=entries.len().min(4))
            .map(|columns| Self::new(entries, columns, width - 2.0 * INSET))
            .collect();
        let stretches = if may_stretch { &STRETCHES[..] } else { &STRETCHES[..1] };
        let (index, placement) = stretches.iter().find_map(|&stretch| {
            layouts.iter().enumerate().find_map(|(index, legend)| {
                let offset = legend.free_place(data, [width, height], stretch)?;
                Some((index, Placement { offset, stretch }))
            })
        })?;
        Some((layouts.swap_remove(index), placement))
    }

    /// Fills columns top to bottom, wrapping any entry that is wider than `limit`.
    fn new(entries: &[Entry], columns: usize, limit: f64) -> Self {
        let wrap = |entry: &Entry| Text::wrapped(entry.label, SMALL_SIZE, limit - TEXT_INDENT);
        let texts: Vec<Text> = entries.iter().map(wrap).collect();
        let rows = entries.len().div_ceil(columns).max(1);
        let mut tops = vec![0.0];
        for row in 0..rows {
            let height = largest(texts.iter().skip(row).step_by(rows).map(Text::height));
            tops.push(tops[row] + height + ROW_GAP);
        }
        let mut items = Vec::new();
        let mut left = 0.0;
        for (entries, texts) in entries.chunks(rows).zip(texts.chunks(rows)) {
            for ((entry, text), &top) in entries.iter().zip(texts).zip(&tops) {
                items.push(([left, top], entry.style, text.clone()));
            }
            left += TEXT_INDENT + largest(texts.iter().map(Text::width)) + COLUMN_GAP;
        }
        Self { items, width: left - COLUMN_GAP, height: tops[rows] - ROW_GAP }
    }

    fn free_place(
        &self,
        data: &Occupancy,
        [width, height]: [f64; 2],
        stretch: f64,
    ) -> Option<Point> {
        let spare = [width - self.width - 2.0 * INSET, height - self.height - 2.0 * INSET];
        if spare[0] < 0.0 || spare[1] < 0.0 {
            return None;
        }
        let try_place = |[across, up]: [f64; 2], clearance: f64| {
            let (left, top) = (INSET + across * spare[0], INSET + (1.0 - up) * spare[1]);
            let area = Rect { left, top, width: self.width, height: self.height }.grown(clearance);
            let xs = [area.left, area.right()].map(|x| x / width);
            let ys = [area.bottom(), area.top].map(|y| (1.0 - y / height) * stretch);
            data.is_free(xs, ys).then_some([left, top])
        };
        PLACES.chunks(4).find_map(|places| {
            CLEARANCES.iter().find_map(|&gap| places.iter().find_map(|&at| try_place(at, gap)))
        })
    }

    pub fn draw(&self, svg: &mut Svg, [x, y]: Point) {
        for ([dx, dy], style, text) in &self.items {
            let (left, top) = (x + dx, y + dy + text.middle() - SAMPLE_HEIGHT / 2.0);
            marks::draw_sample(
                svg,
                *style,
                Rect { left, top, width: SAMPLE_WIDTH, height: SAMPLE_HEIGHT },
            );
            text.draw(svg, [left + TEXT_INDENT, y + dy], Anchor::Start);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Stroke;
    use crate::series::Markers;
    use crate::series::{Span, Spread};

    /// Places the legend of a band from the bottom of the frame up to these two heights.
    fn place(heights: [f64; 2], may_stretch: bool) -> Option<Placement> {
        let style =
            Style { color: 0, stroke: Stroke::Solid, markers: Markers::None, spread: Spread::Band };
        let band = [0, 1].map(|side| Span { x: side as f64, low: 0.0, high: heights[side] });
        let series =
            [Series { label: Some("band"), style, curves: vec![], spans: vec![band.into()] }];
        let found =
            Legend::inside(&entries(&series), &Occupancy::of(&series), [200.0, 150.0], may_stretch);
        found.map(|(_, placement)| placement)
    }

    #[test]
    fn the_legend_takes_the_empty_corner() {
        let placement = place([0.0, 1.0], true).unwrap();
        assert_eq!((placement.offset, placement.stretch), ([INSET, INSET], 1.0));
    }

    #[test]
    fn a_full_frame_is_stretched_or_refused() {
        assert!(place([1.0, 1.0], true).unwrap().stretch > 1.1);
        assert!(place([1.0, 1.0], false).is_none());
    }
}
