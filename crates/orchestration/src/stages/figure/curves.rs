//! Panels of observables: against time, and as histograms.

use super::layout::Mark;
use super::sources::styled;
use super::{Composer, Drawn};
use crate::spec::{Fields, Uses};
use crate::stages::shortened;

impl Composer<'_, '_> {
    pub fn series(&mut self, panel: &Fields) -> Option<Drawn> {
        let traces = self.traces(panel, &["statistics", "master", "comparison"], Uses::NONE)?;
        let (names, (time_unit, time_label), mut marks) =
            (self.observables(panel, &traces)?, self.quantity("t", "t"), Vec::new());
        for (position, trace) in traces.iter().enumerate() {
            for (index, name) in names.iter().enumerate() {
                let (rows, unit) =
                    (self.rows_of(trace, 0, "series", name, None), self.unit(name).0);
                marks.push(Mark::Line {
                    style: styled(
                        trace,
                        [position, traces.len()],
                        &self.legend(name),
                        [index, names.len()],
                    ),
                    x: rows.column("t", time_unit),
                    y: rows.column(
                        if trace.task().kind == "comparison" { "diff" } else { "mean" },
                        unit,
                    ),
                    error: Some(rows.column("stderr", unit)),
                    markers: false,
                });
            }
        }
        let prefix = if traces.iter().all(|trace| trace.task().kind == "comparison") {
            "difference in "
        } else {
            ""
        };
        Some((marks, [time_label, format!("{prefix}{}", self.shared_label(&names))]))
    }

    pub fn histogram(&mut self, panel: &Fields) -> Option<Drawn> {
        let traces = self.traces(panel, &["statistics"], Uses::NONE)?;
        let (names, mut marks) = (self.observables(panel, &traces)?, Vec::new());
        let mut times = Vec::new();
        for (position, trace) in traces.iter().enumerate() {
            if trace.style.dash.is_some() {
                return self.context.reader.refuse(
                    panel.place_of("of"),
                    "`style` does not apply to a histogram; remove it",
                );
            }
            let sampling = self.context.tasks[trace.task().inputs[0]].job.sampling()?;
            let at = self.time(
                panel,
                &sampling
                    .samples_at
                    .iter()
                    .map(|&output| sampling.recipe.outputs()[output])
                    .collect::<Vec<_>>(),
            )?;
            times.push(at);
            for (index, name) in names.iter().enumerate() {
                let (rows, unit) =
                    (self.rows_of(trace, 0, "histogram", name, Some(at)), self.unit(name).0);
                let mut style = styled(
                    trace,
                    [position, traces.len()],
                    &self.legend(name),
                    [index, names.len()],
                );
                style.color = Some(trace.style.color.unwrap_or(position * names.len()) + index);
                marks.push(Mark::Bars {
                    style,
                    left: rows.column("left", unit),
                    right: rows.column("right", unit),
                    heights: rows.column("density", unit.recip()),
                });
            }
        }
        let mut label = self.shared_label(&names);
        times.dedup();
        if let [at] = times[..] {
            let (size, unit) = self.unit("t");
            label +=
                format!(" at t = {} {}", shortened(at / size), unit.unwrap_or_default()).trim_end();
        }
        Some((marks, [label, "probability density".into()]))
    }
}
