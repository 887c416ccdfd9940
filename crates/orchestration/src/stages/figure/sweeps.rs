//! Panels of an observable against swept params.

use super::layout::{Mark, Numbers, Rows};
use super::sources::{SERIES, Trace, styled};
use super::{Composer, Drawn};
use crate::settings::Uses;
use crate::spec::Fields;
use crate::task::Role;

fn value_column(trace: &Trace) -> &'static str {
    if trace.is_comparison() { "max_abs_diff" } else { "mean" }
}

impl Composer<'_, '_> {
    pub fn sweep(&mut self, panel: &Fields) -> Option<Drawn> {
        self.context.reader.node(panel, "along")?;
        match self.swept_axes(panel, "along")?[..] {
            [axis] => self.lines(panel, axis),
            [x, y] => self.heat_map(panel, [x, y]),
            _ => self.context.reader.refuse(
                panel.place_of("along"),
                "`along` takes one swept param for lines, or two for a heat map",
            ),
        }
    }

    /// The one row that an instance of a trace contributes.
    fn cell(&mut self, panel: &Fields, trace: &Trace, instance: usize, name: &str) -> Option<Rows> {
        let task = trace.instances[instance].1;
        if trace.is_comparison() {
            self.context.reader.forbid(
                panel,
                "at",
                "to a comparison, whose largest difference over all times is drawn",
            );
            return Some(self.rows_of(trace, instance, "summary", name, None));
        }
        let at = self.time(panel, task.recipe.as_ref()?.outputs())?;
        Some(self.rows_of(trace, instance, "series", name, Some(at)))
    }

    /// The size of a swept param's unit and its label. The trace must depend on it.
    fn swept(&mut self, panel: &Fields, trace: &Trace, axis: usize) -> Option<(f64, String)> {
        let sweep = &self.context.reader.spec.sweep;
        if !trace.instances[0].0.uses.has(axis) {
            return self.context.reader.refuse(
                panel.place_of("along"),
                format!("a stage in `of` does not depend on `{}`; draw another", sweep.names[axis]),
            );
        }
        Some(self.quantity(&sweep.names[axis], sweep.symbol(axis)))
    }

    fn value_label(&mut self, trace: &Trace, names: &[String]) -> String {
        let prefix = if trace.is_comparison() { "largest difference in " } else { "" };
        format!("{prefix}{}", self.shared_label(names))
    }

    fn lines(&mut self, panel: &Fields, axis: usize) -> Option<Drawn> {
        self.context.reader.forbid(panel, "color", "to lines, which have no colour bar");
        let (mut traces, points) =
            (self.traces(panel, SERIES, Uses::axis(axis))?, &self.context.reader.spec.sweep.points);
        let (names, count, mut marks) =
            (self.observables(panel, &traces)?, traces.len(), Vec::new());
        for (position, trace) in traces.iter_mut().enumerate() {
            trace
                .instances
                .sort_by(|a, b| points[a.0.point][axis].total_cmp(&points[b.0.point][axis]));
            let scale = self.swept(panel, trace, axis)?.0;
            for (index, name) in names.iter().enumerate() {
                let selections: Vec<_> = (0..trace.instances.len())
                    .map(|n| self.cell(panel, trace, n, name).map(Some))
                    .collect::<Option<_>>()?;
                let unit = self.unit(name).0;
                let column =
                    |column| Numbers::Read { selections: selections.clone(), column, unit };
                marks.push(Mark::Line {
                    style: styled(
                        trace,
                        [position, count],
                        &self.legend(name),
                        [index, names.len()],
                    ),
                    x: Numbers::Given(
                        trace
                            .instances
                            .iter()
                            .map(|(instance, _)| points[instance.point][axis] / scale)
                            .collect(),
                    ),
                    y: column(value_column(trace)),
                    error: (trace.task().kind.role == Role::Statistics).then(|| column("stderr")),
                    markers: selections.len() <= 40,
                });
            }
        }
        Some((
            marks,
            [self.swept(panel, &traces[0], axis)?.1, self.value_label(&traces[0], &names)],
        ))
    }

    fn heat_map(&mut self, panel: &Fields, axes: [usize; 2]) -> Option<Drawn> {
        let traces = [self.only_trace(panel, SERIES, Uses::axis(axes[0]) | Uses::axis(axes[1]))?];
        let (names, [trace], sweep) =
            (self.observables(panel, &traces)?, &traces, &self.context.reader.spec.sweep);
        let [x, y] = axes.map(|axis| sweep.distinct(axis));
        if names.len() > 1 || x.len() * y.len() > 1 << 20 {
            return self.context.reader.refuse(
                panel.place_of("observable"),
                "a heat map shows one observable, on up to a million cells; use a panel for each",
            );
        }
        let mut selections = vec![None; x.len() * y.len()];
        for (n, (instance, _)) in trace.instances.iter().enumerate() {
            let [column, row] = [(&x, axes[0]), (&y, axes[1])].map(|(values, axis)| {
                values.partition_point(|&value| value < sweep.points[instance.point][axis])
            });
            selections[row * x.len() + column] = Some(self.cell(panel, trace, n, &names[0])?);
        }
        let ((x_unit, x_label), (y_unit, y_label)) =
            (self.swept(panel, trace, axes[0])?, self.swept(panel, trace, axes[1])?);
        let [x, y] = [(x, x_unit), (y, y_unit)]
            .map(|(values, unit)| values.into_iter().map(|value| value / unit).collect());
        let (values, label) = (
            Numbers::Read { selections, column: value_column(trace), unit: self.unit(&names[0]).0 },
            self.value_label(trace, &names),
        );
        Some((
            vec![Mark::Map {
                bar: self.axis(panel, "color", label)?,
                x,
                y,
                values,
                transposed: false,
            }],
            [x_label, y_label],
        ))
    }
}
