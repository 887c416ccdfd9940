//! Arranges the panels on the page, in frames of one size.

use crate::geometry::{Rect, largest};
use crate::legend::{self, Entry, Legend};
use crate::panel::{Margins, PanelLayout};
use crate::svg::Svg;
use crate::text::{Anchor, FIGURE_TITLE_SIZE, Text};
use crate::{Figure, RenderError, extent, series};

/// Journal widths in points: 3.4 and 7 inches.
const SINGLE_COLUMN: f64 = 244.8;
const DOUBLE_COLUMN: f64 = 504.0;
const PAGE_MARGIN: f64 = 4.0;
const COLUMN_GAP: f64 = 9.0;
const ROW_GAP: f64 = 7.0;
const SMALLEST_FRAME: f64 = 76.0;
/// A little less than the narrowest labels need, as a first guess.
const LEAST_SIDE_MARGINS: f64 = 16.0;
const FITTING_ROUNDS: usize = 6;

/// The figure as an SVG document.
pub fn draw(figure: &Figure) -> Result<String, RenderError> {
    let columns = figure.columns.min(figure.panels.len());
    let target = if columns == 1 { SINGLE_COLUMN } else { DOUBLE_COLUMN };
    let shared = shared_entries(figure);
    let grid = Grid::fit(figure, columns, target - 2.0 * PAGE_MARGIN, shared.is_none());

    let width = target.max(grid.width() + 2.0 * PAGE_MARGIN);
    let usable = width - 2.0 * PAGE_MARGIN;
    let title = Text::fitted(figure.title.as_deref().unwrap_or(""), FIGURE_TITLE_SIZE, usable);
    let legend = shared.map(|entries| Legend::within(&entries, usable));
    let legend_top = PAGE_MARGIN + title.height_with(ROW_GAP);
    let grid_top = legend_top + legend.as_ref().map_or(0.0, |legend| legend.height + ROW_GAP);

    let mut svg = Svg::new(width, grid_top + grid.height() + PAGE_MARGIN);
    title.draw(&mut svg, [width / 2.0, PAGE_MARGIN], Anchor::Middle);
    if let Some(legend) = legend {
        legend.draw(&mut svg, [(width - legend.width) / 2.0, legend_top]);
    }
    grid.draw(&mut svg, (width - grid.width()) / 2.0, grid_top)?;
    Ok(svg.finish())
}

/// The legend of every panel that has lines or histograms, if they are several and all agree.
fn shared_entries(figure: &Figure) -> Option<Vec<Entry<'_>>> {
    let mut legends: Vec<Vec<Entry>> = (figure.panels.iter())
        .map(|panel| series::collect(panel, extent::scales(panel)))
        .filter(|series| !series.is_empty())
        .map(|series| legend::entries(&series))
        .collect();
    let last = legends.pop()?;
    let agree = !legends.is_empty() && legends.iter().all(|other| *other == last);
    (agree && !last.is_empty()).then_some(last)
}

/// (a) to (z), then (aa), (ab), …
fn letter(index: usize) -> String {
    let places = std::iter::successors(Some(index), |rest| (rest / 26).checked_sub(1));
    let letters: Vec<char> = places.map(|rest| char::from(b'a' + (rest % 26) as u8)).collect();
    format!("({})", letters.iter().rev().collect::<String>())
}

struct Grid<'a> {
    panels: Vec<PanelLayout<'a>>,
    columns: usize,
    frame: [f64; 2],
}

impl<'a> Grid<'a> {
    /// Frames and margins depend on each other through the ticks, so frames shrink until all fits.
    fn fit(figure: &'a Figure, columns: usize, width: f64, own_legends: bool) -> Self {
        let with_frames = |frame_width: f64| {
            let frame_width = frame_width.max(SMALLEST_FRAME);
            // Small frames are squarer, to leave room for the y label.
            let frame = [frame_width, 0.6 * frame_width + 24.0];
            let panels = figure.panels.iter().enumerate().map(|(index, panel)| {
                let letter = if figure.panels.len() > 1 { letter(index) } else { String::new() };
                PanelLayout::new(panel, &letter, frame, own_legends)
            });
            Self { panels: panels.collect(), columns, frame }
        };
        let mut grid = with_frames(width / columns as f64 - LEAST_SIDE_MARGINS);
        for _ in 0..FITTING_ROUNDS {
            let excess = grid.width() - width;
            if excess <= 0.0 || grid.frame[0] <= SMALLEST_FRAME {
                break;
            }
            grid = with_frames(grid.frame[0] - excess / columns as f64 - 0.05);
        }
        grid
    }

    /// The margins that a cell shares with the rest of its row and column.
    fn margins(&self, row: usize, column: usize) -> Margins {
        let in_row = || self.panels.iter().skip(row * self.columns).take(self.columns);
        let in_column = || self.panels.iter().skip(column).step_by(self.columns);
        Margins {
            left: largest(in_column().map(|panel| panel.margins.left)),
            right: largest(in_column().map(|panel| panel.margins.right)),
            headroom: largest(in_row().map(|panel| panel.margins.headroom)),
            heading: largest(in_row().map(|panel| panel.margins.heading)),
            bottom: largest(in_row().map(|panel| panel.margins.bottom)),
        }
    }

    fn column_pitch(&self, column: usize) -> f64 {
        let margins = self.margins(0, column);
        margins.left + self.frame[0] + margins.right + COLUMN_GAP
    }

    fn row_pitch(&self, row: usize) -> f64 {
        let margins = self.margins(row, 0);
        margins.top() + self.frame[1] + margins.bottom + ROW_GAP
    }

    fn width(&self) -> f64 {
        (0..self.columns).map(|column| self.column_pitch(column)).sum::<f64>() - COLUMN_GAP
    }

    fn height(&self) -> f64 {
        let rows = self.panels.len().div_ceil(self.columns);
        (0..rows).map(|row| self.row_pitch(row)).sum::<f64>() - ROW_GAP
    }

    fn draw(&self, svg: &mut Svg, grid_left: f64, mut top: f64) -> Result<(), RenderError> {
        let [width, height] = self.frame;
        for (row, panels) in self.panels.chunks(self.columns).enumerate() {
            let mut left = grid_left;
            for (column, panel) in panels.iter().enumerate() {
                let margins = self.margins(row, column);
                let frame =
                    Rect { left: left + margins.left, top: top + margins.top(), width, height };
                panel.draw(svg, frame, margins)?;
                left += self.column_pitch(column);
            }
            top += self.row_pitch(row);
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn letters_continue_past_z() {
        assert_eq!([0, 25, 26, 99].map(letter), ["(a)", "(z)", "(aa)", "(cv)"]);
    }
}
