//! Lays out and draws one panel around a frame of a given size.

use crate::axis::{AxisLayout, Side};
use crate::geometry::{Point, Rect, largest};
use crate::heat_map::HeatMapLayout;
use crate::legend::{self, Legend};
use crate::occupancy::Occupancy;
use crate::scale::Scale;
use crate::series::{self, Series};
use crate::svg::{Svg, outline};
use crate::text::{Anchor, LABEL_SIZE, Text};
use crate::{Layer, Panel, RenderError, extent, marks};

const LETTER_GAP: f64 = 3.5;
const TITLE_GAP: f64 = 0.5;
const LEGEND_GAP: f64 = 4.0;
/// A y label moved further than this to line up with its column would look detached.
const LARGEST_LABEL_SHIFT: f64 = 12.0;

/// The room needed around a frame.
#[derive(Clone, Copy)]
pub struct Margins {
    pub left: f64,
    pub right: f64,
    /// This is the room between the frame and the heading.
    pub headroom: f64,
    pub heading: f64,
    pub bottom: f64,
}

impl Margins {
    pub fn top(self) -> f64 {
        self.headroom + self.heading
    }
}

pub struct PanelLayout<'a> {
    scales: [Scale; 2],
    series: Vec<Series<'a>>,
    heat_maps: Vec<HeatMapLayout<'a>>,
    x_axis: AxisLayout,
    y_axis: AxisLayout,
    letter: Text,
    title: Text,
    /// The legend and its offset from the frame's top left corner.
    legend: Option<(Legend, Point)>,
    pub margins: Margins,
}

impl<'a> PanelLayout<'a> {
    pub fn new(panel: &'a Panel, letter: &str, size: [f64; 2], own_legend: bool) -> Self {
        let [width, height] = size;
        let mut scales = extent::scales(panel);
        let mut series = series::collect(panel, scales);
        let heat_maps: Vec<HeatMapLayout> = (panel.layers.iter())
            .filter_map(|layer| match layer {
                Layer::HeatMap(map) => Some(HeatMapLayout::new(map, height)),
                _ => None,
            })
            .collect();
        // The width of a heat map's only row or column is arbitrary, so it gets no scale.
        let [sole_x, sole_y] = match panel.layers.as_slice() {
            [Layer::HeatMap(map)] | [Layer::HeatMap(map), Layer::Crosses(_)] => {
                [&map.x, &map.y].map(|at| (at.len() == 1).then(|| at[0]))
            }
            _ => [None; 2],
        };
        let x_axis = AxisLayout::new(&panel.x.label, scales[0], sole_x, Side::Bottom, width);

        let entries = legend::entries(&series);
        let legend = (own_legend && !entries.is_empty()).then(|| {
            let may_stretch = panel.y.max.is_none();
            if heat_maps.is_empty()
                && let Some((legend, placement)) =
                    Legend::inside(&entries, &Occupancy::of(&series), size, may_stretch)
            {
                scales[1] = scales[1].stretched(placement.stretch);
                series = series::collect(panel, scales);
                return (legend, placement.offset);
            }
            let legend = Legend::within(&entries, width);
            let offset = [(width - legend.width) / 2.0, height + x_axis.depth() + LEGEND_GAP];
            (legend, offset)
        });
        let y_axis = AxisLayout::new(&panel.y.label, scales[1], sole_y, Side::Left, height);

        let letter = Text::line(letter, LABEL_SIZE);
        let title = panel.title.as_deref().unwrap_or("");
        let bars: f64 = heat_maps.iter().map(HeatMapLayout::bar_depth).sum();
        let title = Text::fitted(title, LABEL_SIZE, width + bars - title_indent(&letter));

        let [left_overhang, right_overhang] = x_axis.overhang();
        let headroom = largest(heat_maps.iter().map(|map| map.bar_axis.headroom()));
        let heading = largest([&letter, &title].map(|text| text.height_with(TITLE_GAP)));
        let legend_depth = legend.iter().map(|(legend, [_, top])| top + legend.height - height);
        let margins = Margins {
            left: y_axis.depth().max(left_overhang),
            right: bars.max(right_overhang),
            headroom: headroom.max(y_axis.headroom()),
            heading,
            bottom: x_axis.depth().max(largest(legend_depth)),
        };
        Self { scales, series, heat_maps, x_axis, y_axis, letter, title, legend, margins }
    }

    /// Draws the panel. Its heading and y label line up on the margins of its row and column.
    pub fn draw(&self, svg: &mut Svg, frame: Rect, shared: Margins) -> Result<(), RenderError> {
        let mut beside = frame;
        for map in &self.heat_maps {
            map.draw_cells(svg, frame, self.scales)?;
            map.draw_bar(svg, beside)?;
            beside.width += map.bar_depth();
        }
        let ground =
            if self.heat_maps.is_empty() { marks::Ground::Paper } else { marks::Ground::HeatMap };
        svg.clipped(frame, |svg| {
            self.series.iter().for_each(|series| marks::draw_fill(svg, series, frame));
            self.series.iter().for_each(|series| marks::draw_strokes(svg, series, frame, ground));
        });
        svg.rule(&outline(frame));
        // Markers are not clipped, so that one on a limit is drawn whole.
        self.series.iter().for_each(|series| marks::draw_markers(svg, series, frame, ground));

        self.x_axis.draw(svg, frame, 0.0);
        let shift = shared.left - self.y_axis.depth();
        self.y_axis.draw(svg, frame, if shift <= LARGEST_LABEL_SHIFT { shift } else { 0.0 });
        let top = frame.top - shared.headroom - self.margins.heading;
        let middle = top + self.letter.middle().max(self.title.middle());
        for (text, indent) in [(&self.letter, 0.0), (&self.title, title_indent(&self.letter))] {
            text.draw(svg, [frame.left + indent, middle - text.middle()], Anchor::Start);
        }
        if let Some((legend, [dx, dy])) = &self.legend {
            legend.draw(svg, [frame.left + dx, frame.top + dy]);
        }
        Ok(())
    }
}

fn title_indent(letter: &Text) -> f64 {
    if letter.width() > 0.0 { letter.width() + LETTER_GAP } else { 0.0 }
}
