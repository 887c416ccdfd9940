//! Fills a figure's layout with the numbers of its inputs, and renders it.

use holstein_figures::{Axis, Figure, HeatMap, Histogram, Layer, Line, Panel, Stroke};
use holstein_formula::Function;
use holstein_solvers::{Cost, Warning, WarningCode};

use super::layout::{Condition, Dash, Layout, Mark, Numbers, Rows, Style};
use super::slope::Points;
use super::warned::Codes;
use crate::cache::Notes;
use crate::table::Cell;
use crate::task::{Failure, Job, JobContext, Output};

/// Keeps the input that it read last, since marks take several columns of each.
struct Loader<'a> {
    context: &'a JobContext<'a>,
    loaded: Option<(usize, Output)>,
    codes: Codes,
}

impl Loader<'_> {
    fn numbers(&mut self, numbers: &Numbers) -> Result<Vec<f64>, Failure> {
        let (selections, column, unit) = match numbers {
            Numbers::Given(values) => return Ok(values.clone()),
            Numbers::Sloped(numbers, slope) => return Ok(slope.of(&self.numbers(numbers)?)),
            Numbers::Indices(of) => {
                return Ok((0..self.numbers(of)?.len()).map(|n| n as f64).collect());
            }
            Numbers::Computed { functions, arguments } => {
                let columns =
                    arguments.iter().map(|own| self.numbers(own)).collect::<Result<Vec<_>, _>>()?;
                let value = |(point, function): (usize, &Function)| {
                    let here = Vec::from_iter(columns.iter().map(|column| &column[point..=point]));
                    Some(function.values(&here)[0])
                        .filter(|value| value.is_finite())
                        .unwrap_or(f64::NAN)
                };
                return Ok(functions.iter().enumerate().map(value).collect());
            }
            Numbers::Read { selections, column, unit } => (selections, column, unit),
        };
        self.column(selections, column, *unit)
    }

    fn column(
        &mut self,
        selections: &[Option<Rows>],
        column: &str,
        unit: f64,
    ) -> Result<Vec<f64>, Failure> {
        let mut values = Vec::new();
        for selection in selections {
            let Some(rows) = selection else {
                values.push(f64::NAN);
                continue;
            };
            let output = match self.loaded.take().filter(|(input, _)| *input == rows.input) {
                Some((_, output)) => output,
                None => self.context.input(rows.input)?,
            };
            let filters = rows.conditions.iter().map(|condition| match condition {
                Condition::Text(column, text) => (*column, Cell::Text(text)),
                Condition::Number(column, value) => (*column, (*value).into()),
                Condition::Whole(column, value) => (*column, (*value).into()),
            });
            // A table without rows is not stored.
            let selected = output
                .table(rows.table)
                .map(|table| table.select(column, &filters.collect::<Vec<_>>()));
            if rows.are_of_heat() && column == "mean" && selected.as_ref().is_ok_and(Vec::is_empty)
            {
                return Err(Failure::of_missing_heat());
            }
            values.extend(selected.unwrap_or_default().into_iter().map(|value| value / unit));
            self.loaded = Some((rows.input, output));
        }
        Ok(values)
    }

    /// A warning if a mark of this `panel` is a derivative that its points do not bear out.
    fn doubt(&mut self, mark: &Mark, panel: usize) -> Result<Option<Warning>, Failure> {
        let (numbers, has_error_bars) = match mark {
            Mark::Line { y, error, .. } => (y, error.is_some()),
            Mark::Map { values, .. } => (values, false),
            Mark::Bars { .. } | Mark::Counts { .. } | Mark::Density { .. } | Mark::Warned(_) => {
                return Ok(None);
            }
        };
        let Numbers::Sloped(numbers, slope) = numbers else { return Ok(None) };
        let Numbers::Read { selections, column, unit } = &**numbers else { return Ok(None) };
        let values = &self.column(selections, column, *unit)?;
        let doubt = |errors: &[f64], stderrs: &[f64]| {
            slope.doubt(Points { values, errors, stderrs }, has_error_bars, panel)
        };
        // Reading a column of a large sweep takes time, so the errors wait until they are needed.
        if doubt(&[], &[]).is_none() {
            return Ok(None);
        }
        let [error, stderr] = ["error", "stderr"].map(|name| match *column {
            "mean" => name.to_string(),
            other => format!("{other}_{name}"),
        });
        Ok(doubt(
            &self.column(selections, &error, *unit)?,
            &self.column(selections, &stderr, *unit)?,
        ))
    }

    /// A mark may draw nothing. The `last` layer is that of the mark before it.
    fn layer(&mut self, mark: &Mark, last: Option<&Layer>) -> Result<Option<Layer>, Failure> {
        Ok(Some(match mark {
            Mark::Warned(warned) => return warned.crosses(last, &mut self.codes, self.context),
            Mark::Line { style, x, y, error, markers } => {
                let mut line = Line::new(self.numbers(x)?, self.numbers(y)?);
                let error = error.as_ref().map(|error| self.numbers(error)).transpose()?;
                line.error = error
                    .filter(|error| error.iter().any(|&error| error > 0.0))
                    .map(|error| error.into_iter().map(|e| e.max(0.0)).collect());
                (line.label, line.color, line.markers) = (
                    style.label.clone(),
                    style.color,
                    *markers || style.dash == Some(Dash::Points),
                );
                line.stroke = match style.dash {
                    None | Some(Dash::Solid) => Stroke::Solid,
                    Some(Dash::Dashed) => Stroke::Dashed,
                    Some(Dash::Dotted) => Stroke::Dotted,
                    Some(Dash::Points) => Stroke::None,
                };
                Layer::Line(line)
            }
            Mark::Bars { style, left, right, heights, errors } => {
                let edges =
                    self.numbers(left)?.into_iter().chain(self.numbers(right)?.pop()).collect();
                bars(style, edges, self.numbers(heights)?, self.numbers(errors)?)
            }
            Mark::Density { style, left, right, probabilities, errors } => {
                let bins: Vec<_> =
                    self.numbers(left)?.into_iter().zip(self.numbers(right)?).collect();
                let per_width = |values: Vec<f64>| {
                    let each = values
                        .iter()
                        .zip(&bins)
                        .map(|(value, (left, right))| value / (right - left));
                    Numbers::Given(each.collect())
                };
                let x =
                    Numbers::Given(bins.iter().map(|(left, right)| (left + right) / 2.0).collect());
                let (y, error) = (
                    per_width(self.numbers(probabilities)?),
                    Some(per_width(self.numbers(errors)?)),
                );
                let line = Mark::Line { style: style.clone(), x, y, error, markers: true };
                return self.layer(&line, last);
            }
            Mark::Counts { style, heights, errors } => {
                let heights = self.numbers(heights)?;
                let edges = (0..=heights.len()).map(|n| n as f64 - 0.5).collect();
                bars(style, edges, heights, self.numbers(errors)?)
            }
            Mark::Map { bar, x, y, values, transposed } => {
                let mut values = self.numbers(values)?;
                if *transposed && values.len() == x.len() * y.len() {
                    values = (0..values.len())
                        .map(|n| values[n % x.len() * y.len() + n / x.len()])
                        .collect();
                }
                let mut map = HeatMap::new(&bar.label, x.clone(), y.clone(), values);
                (map.log, map.min, map.max) = (bar.log, bar.min, bar.max);
                Layer::HeatMap(map)
            }
        }))
    }
}

/// The `errors` are those of the bars' areas.
fn bars(style: &Style, edges: Vec<f64>, heights: Vec<f64>, errors: Vec<f64>) -> Layer {
    let per_width = |(error, edges): (&f64, &[f64])| error / (edges[1] - edges[0]);
    let errors = Vec::from_iter(errors.iter().zip(edges.windows(2)).map(per_width));
    // If nothing was counted, the panel stays empty.
    let mut histogram = if heights.is_empty() {
        Histogram::new(vec![0.0, 1.0], vec![f64::NAN])
    } else {
        Histogram::new(edges, heights)
    };
    (histogram.label, histogram.color) = (style.label.clone(), style.color);
    histogram.errors = Some(errors).filter(|errors| errors.len() == histogram.heights.len());
    Layer::Histogram(histogram)
}

/// A warning if a panel's axes hide data that the user would expect to see.
fn hidden_data(panel: &Panel, number: usize) -> Option<Warning> {
    let lines = panel
        .layers
        .iter()
        .filter_map(|layer| if let Layer::Line(line) = layer { Some(line) } else { None });
    let points = || {
        lines
            .clone()
            .flat_map(|line| line.x.iter().zip(&line.y))
            .map(|(&x, &y)| [(x, &panel.x), (y, &panel.y)])
    };
    let is_outside = |(value, axis): &(f64, &Axis)| {
        axis.min.is_some_and(|min| *value < min) || axis.max.is_some_and(|max| *value > max)
    };
    let negative = points()
        .filter(|point| point.iter().any(|(value, axis)| axis.log && *value < -1e-12))
        .count();
    let missing = points().filter(|[(x, _), (y, _)]| x.is_nan() || y.is_nan()).count();
    let message = if negative > 0 {
        format!(
            "panel {number} leaves out {negative} negative values, which a logarithmic axis \
             cannot show; remove `log`"
        )
    } else if missing > 0 {
        format!(
            "panel {number} leaves out {missing} of its points for having no value, as has a rate \
             that could not be fitted, the Fano factor of no current, or a formula that gives 0/0"
        )
    } else if points().next().is_some() && points().all(|point| point.iter().any(is_outside)) {
        format!("panel {number} has no point between its axes' `min` and `max`; widen them")
    } else {
        return None;
    };
    Some(WarningCode::HiddenData.warn(message))
}

impl Job for Layout {
    fn local_cost(&self) -> Cost {
        let mut cost = Cost::of_memory(3e6 * self.panels.len() as f64);
        cost.seconds = 0.08 * self.panels.len() as f64;
        cost
    }

    fn run(&self, context: &JobContext) -> Result<(Notes, Output), Failure> {
        let mut loader = Loader { context, loaded: None, codes: Codes::default() };
        let (mut panels, mut warnings) = (Vec::new(), Vec::new());
        for (layout, number) in self.panels.iter().zip(1..) {
            let [x, y] = layout.axes.each_ref().map(|layout| {
                let mut axis = Axis::new(&layout.label);
                (axis.log, axis.min, axis.max) = (layout.log, layout.min, layout.max);
                axis
            });
            let mut panel = Panel::new(x, y);
            panel.title = layout.title.clone();
            for mark in &layout.marks {
                let layer = loader.layer(mark, panel.layers.last())?;
                panel.layers.extend(layer);
            }
            // Its entry ends the legend.
            panel.layers.sort_by_key(|layer| matches!(layer, Layer::Crosses(_)));
            let mut doubts = layout.marks.iter().map(|mark| loader.doubt(mark, number));
            warnings.extend(doubts.find_map(Result::transpose).transpose()?);
            warnings.extend(hidden_data(&panel, number));
            panels.push(panel);
        }
        let mut figure = Figure::new(panels);
        (figure.title, figure.columns) =
            (self.title.clone(), self.columns.unwrap_or(figure.columns));
        let rendered = figure.render().map_err(|error| Failure::Failed(error.to_string()))?;
        let files =
            [("svg", rendered.svg.into_bytes()), ("png", rendered.png), ("pdf", rendered.pdf)];
        let notes = Notes {
            headline: format!(
                "{} panel{}",
                self.panels.len(),
                if self.panels.len() == 1 { "" } else { "s" }
            ),
            warnings,
            ..Notes::default()
        };
        Ok((
            notes,
            Output::of_files(files.map(|(extension, bytes)| (extension.into(), bytes)).into()),
        ))
    }
}
