//! Panels of spectra: as lines against the energy, or as a map over a swept param.

use holstein_physics::units::UNKNOWN;

use super::layout::{Condition, Dash, Mark, Numbers, Rows};
use super::sources::{Trace, styled};
use super::{Composer, Drawn};
use crate::blocks;
use crate::settings::Uses;
use crate::spec::Fields;
use crate::task::{Instance, Role, Task};

const SPECTRA: &[Role] = &[Role::Spectrum];

fn energies_of(task: &Task) -> Option<&[f64]> {
    Some(&task.recipe.as_ref()?.problem.spectroscopy()?.energies)
}

/// `A_SITE` has its site as a subscript.
fn symbol(curve: &str) -> String {
    curve.strip_prefix("A_").map_or(curve.into(), |site| format!("A_{{{site}}}"))
}

impl Composer<'_, '_> {
    pub fn spectra(&mut self, panel: &Fields) -> Option<Drawn> {
        match self.swept_axes(panel, "along")?.pop() {
            Some(axis) => self.map_of_spectra(panel, axis),
            None => self.lines_of_spectra(panel),
        }
    }

    /// The curves that a panel names, which every trace must have.
    fn curves(&mut self, panel: &Fields, traces: &[Trace]) -> Option<Vec<String>> {
        let each = traces.iter().map(|trace| Some(trace.task().recipe.as_ref()?.curves()));
        let (each, reader) = (each.collect::<Option<Vec<_>>>()?, &mut self.context.reader);
        let mut names = each[0].clone();
        names.retain(|name| each.iter().all(|own| own.contains(name)));
        if names.is_empty() {
            let message =
                "a panel shows the spectra either of electrons or of a dipole; use one for each";
            return reader.refuse(panel.place_of("of"), message);
        }
        let chosen = reader.optional(panel, "observable", |reader, panel, key| {
            blocks::chosen_observables(reader, panel, key, &names)
        })?;
        Some(chosen.unwrap_or(vec![0]).into_iter().map(|index| names[index].into()).collect())
    }

    /// The size of a curve's unit, and the label of an axis that shows it. Unless it has a unit of
    /// its own, it is per unit of `E` as that is shown.
    fn unit_of_curve(&mut self, curve: &str) -> (f64, String) {
        self.shown.insert(curve.into());
        match self.unit("E") {
            (size, Some(unit)) if !self.units.contains_key(curve) => {
                let label = format!("{} (per {unit})", self.symbol(curve, &symbol(curve)));
                self.axis_units.insert(label.clone(), (size.recip(), UNKNOWN));
                (size.recip(), label)
            }
            _ => self.quantity(curve, &symbol(curve)),
        }
    }

    fn rows_of_curve(&mut self, instance: &Instance, curve: &str) -> Rows {
        self.rows(instance, "spectrum", vec![Condition::Text("observable", curve.into())])
    }

    fn lines_of_spectra(&mut self, panel: &Fields) -> Option<Drawn> {
        self.context.reader.forbid(panel, "color", "to lines, which have no colour bar");
        let traces = self.traces(panel, SPECTRA, Uses::NONE)?;
        let (curves, (energy_unit, energy_label)) =
            (self.curves(panel, &traces)?, self.quantity("E", "E"));
        let (units, labels): (Vec<f64>, Vec<String>) =
            curves.iter().map(|curve| self.unit_of_curve(curve)).unzip();
        let mut marks = Vec::new();
        for (position, trace) in traces.iter().enumerate() {
            for (index, curve) in curves.iter().enumerate() {
                let rows = self.rows_of_curve(&trace.instances[0].0, curve);
                let name = self.symbol(curve, &symbol(curve));
                let mut style =
                    styled(trace, [position, traces.len()], &name, [index, curves.len()]);
                // Below μ, it would hide A.
                if curve == "occupied" && curves.len() > 1 && traces.len() == 1 {
                    style.dash = trace.style.dash.or(Some(Dash::Dashed));
                }
                marks.push(Mark::Line {
                    style,
                    x: rows.column("E", energy_unit),
                    y: rows.column("mean", units[index]),
                    error: None,
                    markers: energies_of(trace.task())?.len() <= 20,
                });
            }
        }
        Some((marks, [energy_label, labels.join(", ")]))
    }

    fn map_of_spectra(&mut self, panel: &Fields, axis: usize) -> Option<Drawn> {
        let mut traces = [self.only_trace(panel, SPECTRA, Uses::axis(axis))?];
        let (curves, [trace]) = (self.curves(panel, &traces)?, &mut traces);
        let (points, energies) =
            (&self.context.reader.spec.sweep.points, energies_of(trace.task())?);
        if curves.len() > 1
            || trace.instances.iter().any(|(_, task)| energies_of(task) != Some(energies))
        {
            let message = "a heat map shows one curve, which has the same energies at every \
                           point; use a panel for each curve, keep the param out of `energy`, or \
                           remove `along`";
            return self.context.reader.refuse(panel.place_of("along"), message);
        }
        trace.sort_along(axis, points);
        let (param_unit, param_label) = self.swept(panel, trace, axis)?;
        let ((energy_unit, energy_label), (unit, label)) =
            (self.quantity("E", "E"), self.unit_of_curve(&curves[0]));
        let instances = || trace.instances.iter().map(|(instance, _)| instance);
        let selections =
            Vec::from_iter(instances().map(|own| Some(self.rows_of_curve(own, &curves[0]))));
        // A warning is of a whole column, which gets one cross near its top.
        let below = vec![None; energies.len() * 9 / 10 * selections.len()];
        let warned = trace.warned(&[below, selections.clone()].concat());
        let map = Mark::Map {
            bar: self.axis(panel, "color", label)?,
            x: instances().map(|own| points[own.point][axis] / param_unit).collect(),
            y: energies.iter().map(|energy| energy / energy_unit).collect(),
            values: Numbers::Read { selections, column: "mean", unit },
            transposed: true,
        };
        Some((vec![map, warned], [param_label, energy_label]))
    }
}
