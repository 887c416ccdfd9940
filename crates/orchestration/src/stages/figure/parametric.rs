//! Panels of one formula of a steady state against another, such as an efficiency against a power.

use holstein_formula::Function;

use super::layout::{Mark, Numbers};
use super::sources::{Trace, styled};
use super::{Composer, Drawn};
use crate::input::Node;
use crate::settings::Uses;
use crate::spec::{Fields, Reader};
use crate::task::Role;

impl Composer<'_, '_> {
    pub fn parametric(&mut self, panel: &Fields) -> Option<Drawn> {
        let reader = &mut self.context.reader;
        let [_, horizontal, vertical] =
            ["along", "horizontal", "vertical"].map(|key| reader.node(panel, key));
        let (formulas, axis) = ([horizontal?, vertical?], self.swept_axes(panel, "along")?.pop()?);
        let mut traces = self.traces(panel, &[Role::Steady, Role::Spectrum], Uses::axis(axis))?;
        let (count, mut marks) = (traces.len(), Vec::new());
        for (position, trace) in traces.iter_mut().enumerate() {
            trace.sort_along(axis, &self.context.reader.spec.sweep.points);
            self.check_depends_on(panel, trace, axis)?;
            marks.push(Mark::Line {
                style: styled(trace, [position, count], "", [0, 1]),
                x: self.computed(&formulas[0], trace)?,
                y: self.computed(&formulas[1], trace)?,
                error: None,
                markers: trace.instances.len() <= 40,
            });
            let rows = trace.instances.iter().map(|(own, _)| self.rows(own, "values", Vec::new()));
            marks.push(trace.warned(&Vec::from_iter(rows.map(Some))));
        }
        Some((marks, formulas.map(|node| node.text().unwrap_or_default().into())))
    }

    /// A `formula` at each point of a trace.
    fn computed(&mut self, formula: &Node, trace: &Trace) -> Option<Numbers> {
        let offered = trace.offered()?;
        let offered = Vec::from_iter(offered.iter().map(String::as_str));
        let first = self.bound(formula, trace, 0, &offered)?;
        let named = Vec::from_iter(offered.into_iter().filter(|name| first.uses(name)));
        let points = 0..trace.instances.len();
        let functions = points.clone().map(|point| self.bound(formula, trace, point, &named));
        let functions = functions.collect::<Option<_>>()?;
        let argument = |name: &&str| {
            let rows =
                points.clone().map(|point| Some(self.rows_of(trace, point, "values", name, None)));
            Numbers::Read { selections: rows.collect(), column: "mean", unit: 1.0 }
        };
        Some(Numbers::Computed { functions, arguments: named.iter().map(argument).collect() })
    }

    /// It becomes a function of some `observables`, with the params of one `point` of the trace.
    fn bound(
        &mut self,
        formula: &Node,
        trace: &Trace,
        point: usize,
        observables: &[&str],
    ) -> Option<Function> {
        let (reader, (instance, _)) = (&mut self.context.reader, trace.instances[point]);
        let mut there = reader.accept(Reader::new(reader.spec, instance.point))?;
        let function = there.formula_at(formula, String::new(), observables);
        reader.faults.append(&mut there.faults);
        if let Some(axis) = there.take_settings().uses().without(instance.uses).axes().next() {
            let name = &reader.spec.sweep.names[axis];
            let message = format!(
                "a stage in `of` does not depend on `{name}`, so that has no one value here; \
                 write a number in its place"
            );
            return reader.refuse(&formula.place, message);
        }
        match function? {
            own if own.is_complex() => {
                reader.refuse(&formula.place, "this must be real; remove `i`")
            }
            own => Some(own),
        }
    }
}
