//! Which tasks a panel draws, and how each is told apart.

use std::sync::Arc;

use super::layout::{Condition, Dash, Rows, Style};
use super::{Composer, keys};
use crate::input::{Entry, Node, Value};
use crate::plan::{Instance, Task};
use crate::spec::{Fields, Reader, Uses, matching};
use crate::stages::series::{DETERMINISTIC, ESTIMATORS};
use crate::stages::{Recipe, recipe};

pub(super) const MAX_LINES: usize = 36;
const DASHES: [Dash; 4] = [Dash::Solid, Dash::Dashed, Dash::Dotted, Dash::Points];

/// The instances of one stage that make one line, histogram or map.
pub(super) struct Trace<'a> {
    /// There is more than one only along a sweep.
    pub instances: Vec<(Instance, &'a Task)>,
    pub estimator: &'static str,
    pub style: Style,
}

impl<'a> Trace<'a> {
    pub fn task(&self) -> &'a Task {
        self.instances[0].1
    }
}

pub(super) fn style(reader: &mut Reader, fields: &Fields) -> Option<Style> {
    Some(Style {
        label: reader.optional(fields, "label", Reader::text)?,
        dash: reader
            .optional(fields, "style", |reader, fields, key| reader.choice(fields, key, &DASHES))?,
        color: reader
            .optional(fields, "color", Reader::whole)?
            .map(|color| (color % 1000) as usize),
    })
}

/// A built-in observable's name as a figure shows it.
fn symbol(name: &str) -> String {
    match name.split_at_checked(1) {
        Some(("P", level @ ("0" | "1"))) => format!("P_{{{level}}}"),
        Some((letter @ ("X" | "P"), axis)) if axis.starts_with('_') => {
            format!("{letter}_{{{}}}", &axis[1..])
        }
        _ => name.into(),
    }
}

/// The style of one of `count` observables of a trace, which is one of `traces`.
pub(super) fn styled(
    trace: &Trace,
    [position, traces]: [usize; 2],
    name: &str,
    [index, count]: [usize; 2],
) -> Style {
    let own = (count > 1).then(|| name.to_owned());
    let label = own.into_iter().chain(trace.style.label.clone()).reduce(|a, b| format!("{a}, {b}"));
    // With few traces of several observables, colour tells the observables apart and dashes the traces.
    let by_dash = count > 1 && traces <= 3;
    let color = trace
        .style
        .color
        .map_or(if by_dash { index } else { position * count + index }, |color| color + index);
    Style {
        label,
        dash: trace.style.dash.or(by_dash.then(|| DASHES[position])),
        color: Some(color),
    }
}

impl<'a> Composer<'_, 'a> {
    /// The traces of `of`, with one for each value of the swept params that are neither held nor `along`.
    pub fn traces(
        &mut self,
        panel: &Fields,
        kinds: &[&str],
        along: Uses,
    ) -> Option<Vec<Trace<'a>>> {
        let sweep = &self.context.reader.spec.sweep;
        for entry in panel.node.get("where").map_or(Vec::new(), |held| held.sorted_entries()) {
            let reader = &mut self.context.reader;
            let Some(axis) = sweep.axis(&entry.key) else {
                return reader.refuse(&entry.place, sweep.unknown_axis(&entry.key));
            };
            let wanted =
                reader.number_at(&entry.node, panel.path(&format!("where.{}", entry.key)))?;
            let value = matching(wanted, sweep.distinct(axis).into_iter());
            self.held.push((
                axis,
                value.or_else(|| {
                    reader.refuse(
                        &entry.node.place,
                        format!(
                            "the sweep has no point with {} = {wanted}; use one of its values",
                            entry.key
                        ),
                    )
                })?,
            ));
        }
        let (of, mut traces) = (self.context.reader.node(panel, "of")?, Vec::new());
        for (index, item) in of.items().iter().enumerate() {
            traces.extend(self.source(
                item,
                &panel.path(&format!("of.{index}")),
                kinds,
                along,
                of.items().len() > 1,
            )?);
        }
        if !(1..=MAX_LINES).contains(&traces.len()) {
            let message = format!(
                "a panel shows 1 to {MAX_LINES} traces, and this would have {}; change `where` or `facet`, or use `kind: sweep`",
                traces.len()
            );
            return self.context.reader.refuse(&of.place, message);
        }
        Some(traces)
    }

    fn source(
        &mut self,
        item: &Arc<Node>,
        path: &str,
        kinds: &[&str],
        along: Uses,
        named: bool,
    ) -> Option<Vec<Trace<'a>>> {
        let entry = Entry { key: "stage".into(), place: item.place.clone(), node: item.clone() };
        let node = if item.is_map() {
            item.clone()
        } else {
            Node::new(Value::Map(vec![entry]), item.place.clone())
        };
        let fields = self.context.reader.open(&node, &item.place, &keys::SOURCE, path)?;
        let name = self.context.reader.node(&fields, "stage")?;
        let stage = &self.context.stages[self.context.stage_named(&name, kinds)?];
        let (reader, tasks) = (&mut self.context.reader, self.context.tasks);
        let estimator = if stage.kind.declaration.name == "statistics" {
            reader.choice(&fields, "estimator", ESTIMATORS)?
        } else {
            reader.forbid(&fields, "estimator", "unless the stage is a `statistics`");
            DETERMINISTIC
        };
        let (base, sweep) = (style(reader, &fields)?, &reader.spec.sweep);
        let fixed = self.held.iter().fold(along, |uses, &(axis, _)| uses | Uses::axis(axis));
        // A param that is zipped with a held one is held too, so go by the points themselves.
        let points = (0..sweep.points.len()).filter(|&point| {
            self.held.iter().all(|&(axis, value)| sweep.points[point][axis] == value)
        });
        let shown: std::collections::HashSet<_> =
            points.map(|point| sweep.projection(point, stage.uses)).collect();
        let instances: Vec<_> = stage
            .instances
            .iter()
            .filter(|instance| shown.contains(&sweep.projection(instance.point, stage.uses)))
            .collect();
        let varies = |axis: usize| {
            let mut seen = std::collections::HashMap::new();
            instances.iter().any(|instance| {
                let value = sweep.points[instance.point][axis];
                *seen.entry(sweep.projection(instance.point, along)).or_insert(value) != value
            })
        };
        let free: Vec<usize> =
            stage.uses.without(fixed).axes().filter(|&axis| varies(axis)).collect();
        let mut groups: Vec<(Vec<(usize, f64)>, Vec<_>)> = Vec::new();
        for instance in instances {
            let values: Vec<_> =
                free.iter().map(|&axis| (axis, sweep.points[instance.point][axis])).collect();
            let group = groups
                .iter()
                .take(MAX_LINES + 1)
                .position(|(known, _)| *known == values && along != Uses::NONE)
                .unwrap_or(groups.len());
            groups.extend((group == groups.len()).then(|| (values, Vec::new())));
            groups[group].1.push((*instance, &tasks[instance.task]));
        }
        let trace = |(index, (values, instances)): (usize, (Vec<_>, _))| {
            let own = base.label.clone().or(named.then(|| stage.name.clone()));
            let label =
                own.into_iter().chain(self.describe(&values)).reduce(|a, b| format!("{a}, {b}"));
            Trace {
                instances,
                estimator,
                style: Style {
                    label,
                    dash: base.dash,
                    color: base.color.map(|color| color + index),
                },
            }
        };
        Some(groups.into_iter().enumerate().map(trace).collect())
    }

    /// The only trace of a panel that has room for one.
    pub fn only_trace(&mut self, panel: &Fields, kinds: &[&str], along: Uses) -> Option<Trace<'a>> {
        let mut traces = self.traces(panel, kinds, along)?;
        let message = format!(
            "this panel has room for one result, and there are {}; name one stage, and put its other swept params in `facet` or `where`",
            traces.len()
        );
        if traces.len() == 1 {
            traces.pop()
        } else {
            self.context.reader.refuse(panel.place_of("of"), message)
        }
    }

    /// The observables that a panel names, which every trace must have.
    pub fn observables(&mut self, panel: &Fields, traces: &[Trace]) -> Option<Vec<String>> {
        let offered = |trace: &Trace| {
            trace.task().job.observables().or_else(|| {
                trace
                    .task()
                    .recipe
                    .as_deref()
                    .map(|recipe: &Recipe| recipe.names().map(String::from).collect())
            })
        };
        let each: Vec<Vec<String>> = traces.iter().map(offered).collect::<Option<_>>()?;
        let names: Vec<&str> = each[0]
            .iter()
            .filter(|name| each.iter().all(|names| names.contains(name)))
            .map(String::as_str)
            .collect();
        self.context.reader.node(panel, "observable")?;
        Some(
            recipe::observables(&mut self.context.reader, panel, "observable", &names)?
                .into_iter()
                .map(|index| names[index].into())
                .collect(),
        )
    }

    /// An observable's name in a legend.
    pub fn legend(&self, name: &str) -> String {
        self.symbol(name, &symbol(name))
    }

    /// The label of an axis that shows several observables.
    pub fn shared_label(&mut self, names: &[String]) -> String {
        names.iter().map(|name| self.quantity(name, &symbol(name)).1).collect::<Vec<_>>().join(", ")
    }

    pub fn rows(
        &mut self,
        instance: &Instance,
        table: &'static str,
        conditions: Vec<Condition>,
    ) -> Rows {
        let next = self.inputs.len();
        Rows { input: *self.inputs.entry(instance.task).or_insert(next), table, conditions }
    }

    /// The rows of one observable, under the trace's estimator unless it is a comparison, which has one.
    pub fn rows_of(
        &mut self,
        trace: &Trace,
        instance: usize,
        table: &'static str,
        name: &str,
        at: Option<f64>,
    ) -> Rows {
        let estimator = (trace.task().kind != "comparison")
            .then(|| Condition::Text("estimator", trace.estimator.into()));
        let conditions = [
            Some(Condition::Text("observable", name.into())),
            estimator,
            at.map(|t| Condition::Number("t", t)),
        ];
        self.rows(&trace.instances[instance].0, table, conditions.into_iter().flatten().collect())
    }

    /// The time that `at` names among `times`, or else the last.
    pub fn time(&mut self, panel: &Fields, times: &[f64]) -> Option<f64> {
        let index =
            crate::spec::blocks::output_indices(&mut self.context.reader, panel, "at", times)?[0];
        Some(times[index])
    }
}
