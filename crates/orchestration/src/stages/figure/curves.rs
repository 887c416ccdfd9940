//! Panels of observables: against time, and as histograms.

use super::layout::Mark;
use super::sources::{SERIES, Trace, styled};
use super::{Composer, Drawn};
use crate::numbers::shortened;
use crate::settings::Uses;
use crate::spec::Fields;
use crate::task::Role;

impl Composer<'_, '_> {
    pub fn series(&mut self, panel: &Fields) -> Option<Drawn> {
        let traces = self.traces(panel, SERIES, Uses::NONE)?;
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
                    y: rows.column(if trace.is_comparison() { "diff" } else { "mean" }, unit),
                    error: Some(rows.column("stderr", unit)),
                    markers: false,
                });
            }
        }
        let prefix = if traces.iter().all(Trace::is_comparison) { "difference in " } else { "" };
        Some((marks, [time_label, format!("{prefix}{}", self.shared_label(&names))]))
    }

    pub fn histogram(&mut self, panel: &Fields) -> Option<Drawn> {
        let traces = self.traces(panel, &[Role::Statistics], Uses::NONE)?;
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
            let at = self.time(panel, &sampling.recipe.times_of(&sampling.samples_at))?;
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
                    errors: rows.column("probability_stderr", 1.0),
                });
            }
        }
        let mut label = self.shared_label(&names);
        times.dedup();
        if let [at] = times[..] {
            let unit = self.axis_units.get(&label).copied();
            label +=
                &format!(" at t = {}", self.in_its_unit("t", at, |t| shortened(t).to_string()));
            self.axis_units.extend(unit.map(|unit| (label.clone(), unit)));
        }
        Some((marks, [label, "probability density".into()]))
    }
}
