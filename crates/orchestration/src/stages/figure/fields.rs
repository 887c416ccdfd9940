//! Panels of functions: densities, wave functions, noise correlations and formulas.

use super::layout::{Condition, Dash, Mark, Numbers, Style};
use super::source_keys::{CURVE, style};
use super::sources::{MAX_LINES, styled};
use super::{Composer, Drawn};
use crate::blocks;
use crate::error::suggest;
use crate::input::Purpose;
use crate::settings::Uses;
use crate::spec::schema::{Vocabulary, word_for};
use crate::spec::{Fields, Reader};
use crate::stages::series::DENSITY_COLUMNS;
use crate::task::Role;

const FUNCTION_POINTS: u32 = 600;

/// Each noise by its name in the tables, with the sign that labels it.
pub(super) const NOISES: &Vocabulary<&str> = &[("plus", "+"), ("minus", "−")];

impl Composer<'_, '_> {
    pub fn density(&mut self, panel: &Fields) -> Option<Drawn> {
        let trace = self.only_trace(panel, &[Role::Solution, Role::Statistics], Uses::NONE)?;
        let (reader, recipe) = (&mut self.context.reader, trace.task().recipe.as_ref()?);
        let Some(axes) = recipe.problem.positions().ok().filter(|_| recipe.problem.density) else {
            return reader.refuse(
                panel.place_of("of"),
                "this stage keeps no density; give its solver `density: true` and a `space`",
            );
        };
        let name =
            reader.optional(panel, "axis", Reader::text)?.unwrap_or_else(|| axes[0].name.clone());
        let Some(axis) = axes.iter().find(|axis| axis.name == name) else {
            return reader.refuse(
                panel.place_of("axis"),
                format!(
                    "`{name}` is not an axis; {}",
                    suggest(&name, axes.iter().map(|axis| axis.name.as_str()))
                ),
            );
        };
        let (column, label) = match reader.optional(panel, "level", blocks::level)? {
            None => ("density", "density".into()),
            Some(level) => {
                if let Err(invalid) = recipe.problem.model.check_has(level, "level") {
                    return reader.refuse(panel.place_of("level"), invalid.message);
                }
                (DENSITY_COLUMNS[level.index()], format!("density on level {}", level.index()))
            }
        };
        let ((time_unit, time_label), (unit, position_label)) =
            (self.quantity("t", "t"), self.quantity(&name, &name));
        let mark = Mark::Map {
            bar: self.axis(panel, "color", label)?,
            x: recipe.outputs().iter().map(|t| t / time_unit).collect(),
            y: (0..axis.points).map(|n| axis.position(n) / unit).collect(),
            values: self
                .rows(&trace.instances[0].0, "density", vec![Condition::Text("axis", name)])
                .column(column, unit.recip()),
            transposed: true,
        };
        Some((vec![mark], [time_label, position_label]))
    }

    pub fn snapshot(&mut self, panel: &Fields) -> Option<Drawn> {
        let traces = self.traces(panel, &[Role::Trajectories], Uses::NONE)?;
        let ((unit, label), mut marks) = (self.quantity("x", "x"), Vec::new());
        for (position, trace) in traces.iter().enumerate() {
            let sampling = trace.task().job.sampling()?;
            let (kept, reader) = (&sampling.snapshots, &mut self.context.reader);
            let trajectory = reader
                .optional(panel, "trajectory", Reader::whole)?
                .or(kept.trajectories.first().copied());
            let Some(trajectory) = trajectory.filter(|index| {
                kept.trajectories.contains(index)
                    && sampling.recipe.problem.space.coordinates() == ["x"]
            }) else {
                return reader.refuse(
                    panel.place_of("of"),
                    "this needs an ensemble in `x` alone whose `snapshots` keep this trajectory",
                );
            };
            let at = self.time(panel, &sampling.recipe.times_of(&kept.outputs))?;
            for level in 0..2 {
                let conditions = vec![
                    Condition::Whole("trajectory", trajectory),
                    Condition::Number("t", at),
                    Condition::Whole("level", level as u64),
                ];
                let rows = self.rows(&trace.instances[0].0, "snapshots", conditions);
                let style =
                    styled(trace, [position, traces.len()], &format!("level {level}"), [level, 2]);
                marks.push(Mark::Line {
                    style,
                    x: rows.column("x", unit),
                    y: rows.column("density", unit.recip()),
                    error: None,
                    markers: false,
                });
            }
        }
        Some((marks, [label, "|ψ|^{2}".into()]))
    }

    pub fn correlation(&mut self, panel: &Fields) -> Option<Drawn> {
        let trace = self.only_trace(panel, &[Role::Noise], Uses::NONE)?;
        let sign = self.context.reader.choice(panel, "noise", NOISES)?;
        let (reader, leads) = (&mut self.context.reader, trace.task().job.leads());
        let mut conditions = vec![Condition::Text("noise", word_for(NOISES, sign).into())];
        if leads.is_empty() {
            reader.forbid(panel, "lead", "without `leads`");
        } else {
            let lead = reader.optional(panel, "lead", Reader::text)?.unwrap_or(leads[0].into());
            if !leads.contains(&lead.as_str()) {
                return reader.refuse(
                    panel.place_of("lead"),
                    format!("`{lead}` is not a lead; {}", suggest(&lead, leads)),
                );
            }
            conditions.push(Condition::Text("lead", lead));
        }
        let (rows, (unit, label)) =
            (self.rows(&trace.instances[0].0, "correlation", conditions), self.quantity("t", "τ"));
        let lines = [
            ("sampled_re", "Re, sampled", 0),
            ("exact_re", "Re, exact", 0),
            ("sampled_im", "Im, sampled", 1),
            ("exact_im", "Im, exact", 1),
        ];
        let line = |(column, label, color): (&'static str, &str, usize)| {
            let sampled = column.starts_with("sampled");
            let style = Style {
                label: Some(label.into()),
                dash: (!sampled).then_some(Dash::Dashed),
                color: Some(color + 2 * usize::from(!sampled)),
            };
            Mark::Line {
                style,
                x: rows.column("t", unit),
                y: rows.column(column, 1.0),
                error: sampled.then(|| rows.column("stderr", 1.0)),
                markers: false,
            }
        };
        Some((lines.map(line).into(), [label, format!("c^{{{sign}}}(τ)")]))
    }

    pub fn functions(&mut self, panel: &Fields) -> Option<Drawn> {
        let ((x_unit, x_label), (y_unit, y_label)) =
            (self.quantity("x", "x"), self.quantity("value", "value"));
        let reader = &mut self.context.reader;
        let (min, max, curves) = (
            reader.number(panel, "min"),
            reader.number(panel, "max"),
            reader.node(panel, "curves")?,
        );
        let (min, max) = (min?, max?);
        if min >= max || !(1..=MAX_LINES).contains(&curves.items().len()) {
            return reader.refuse(
                &panel.place,
                format!("this panel needs `min` below `max`, and 1 to {MAX_LINES} curves"),
            );
        }
        let x: Vec<f64> = (0..=FUNCTION_POINTS)
            .map(|k| min + (max - min) * f64::from(k) / f64::from(FUNCTION_POINTS))
            .collect();
        let mut marks = Vec::new();
        for (index, node) in curves.items().iter().enumerate() {
            let curve =
                reader.open(node, &node.place, &CURVE, &panel.path(&format!("curves.{index}")))?;
            let value = reader.node(&curve, "value")?;
            let y = blocks::field(reader, &value, curve.path("value"), &["x"], Purpose::Curve)?
                .portable_values(&x);
            let [x, y] = [(&x, x_unit), (&y, y_unit)].map(|(values, unit)| {
                Numbers::Given(values.iter().map(|value| value / unit).collect())
            });
            marks.push(Mark::Line {
                style: style(reader, &curve)?,
                x,
                y,
                error: None,
                markers: false,
            });
        }
        Some((marks, [x_label, y_label]))
    }
}
