//! Which tasks a panel draws, and how each is told apart.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::Composer;
use super::layout::{Condition, Mark, Rows, Style};
use super::source_keys::{DASHES, SOURCE, style};
use super::warned::{Warned, expected_by};
use crate::blocks;
use crate::input::{Entry, Node, Value};
use crate::settings::Uses;
use crate::spec::{Fields, matching};
use crate::stages::series::DETERMINISTIC;
use crate::task::{Estimator, Instance, Method, Recipe, Role, Task};

pub(super) const MAX_LINES: usize = 36;

/// The roles of the stages that have a table `series`.
pub(super) const SERIES: &[Role] = &[Role::Solution, Role::Statistics, Role::Comparison];

/// The instances of one stage that make one line, histogram or map.
pub(super) struct Trace<'a> {
    /// There is more than one only along a sweep.
    pub instances: Vec<(Instance, &'a Task)>,
    pub estimator: &'static str,
    pub style: Style,
    /// The codes of the warnings that the user knows of.
    pub expected: BTreeSet<String>,
}

impl<'a> Trace<'a> {
    pub fn task(&self) -> &'a Task {
        self.instances[0].1
    }

    /// Puts its instances in the order of one `axis` of the sweep's `points`.
    pub fn sort_along(&mut self, axis: usize, points: &[Vec<f64>]) {
        self.instances.sort_by(|a, b| points[a.0.point][axis].total_cmp(&points[b.0.point][axis]));
    }

    /// The mark that follows one whose points come from these `rows`.
    pub fn warned(&self, rows: &[Option<Rows>]) -> Mark {
        let inputs = rows.iter().map(|rows| Some(rows.as_ref()?.input)).collect();
        Mark::Warned(Warned { inputs, expected: self.expected.clone() })
    }

    pub fn is_comparison(&self) -> bool {
        self.task().kind.role == Role::Comparison
    }

    /// The names of its observables, apart from its spectra.
    pub fn offered(&self) -> Option<Vec<String>> {
        let of_recipe = |recipe: &Recipe| {
            let curves = recipe.curves();
            recipe.names().filter(|name| !curves.contains(name)).map(String::from).collect()
        };
        self.task().job.observables().or_else(|| self.task().recipe.as_deref().map(of_recipe))
    }

    pub fn is_rates(&self) -> bool {
        self.task().kind.role == Role::Rates
    }

    /// Whether it has one number for each observable, in a table `values`.
    pub fn has_values(&self) -> bool {
        matches!(self.task().kind.role, Role::Steady | Role::Spectrum | Role::Scattering)
    }

    /// Whether its solver runs trajectories.
    pub fn is_sampled(&self) -> bool {
        self.task()
            .recipe
            .as_ref()
            .is_some_and(|recipe| matches!(recipe.method, Method::Sampled(_)))
    }
}

/// A built-in observable's name as a figure shows it.
fn symbol(name: &str) -> String {
    for (word, letter) in [("current_", "I"), ("noise_", "S"), ("fano_", "F"), ("heat_", "Q")] {
        if let Some(lead) = name.strip_prefix(word) {
            return format!("{letter}_{{{lead}}}");
        }
    }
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
    // With few traces of several observables, colour tells the observables apart and dashes the
    // traces.
    let by_dash = count > 1 && traces <= 3;
    let color = trace
        .style
        .color
        .map_or(if by_dash { index } else { position * count + index }, |color| color + index);
    Style {
        label,
        dash: trace.style.dash.or(by_dash.then(|| DASHES[position].1)),
        color: Some(color),
    }
}

impl<'a> Composer<'_, 'a> {
    /// The traces of `of`, with one for each value of the swept params that are neither held nor
    /// `along`.
    pub fn traces(
        &mut self,
        panel: &Fields,
        roles: &[Role],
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
        for index in 0..of.items().len() {
            traces.extend(self.source(
                of.items(),
                index,
                &panel.path(&format!("of.{index}")),
                roles,
                along,
            )?);
        }
        for trace in &traces {
            self.dimensions.extend(trace.task().dimensions());
        }
        if !(1..=MAX_LINES).contains(&traces.len()) {
            let message = format!(
                "a panel shows 1 to {MAX_LINES} traces, and this would have {}; change `where` or \
                 `facet`, or use `kind: sweep`",
                traces.len()
            );
            return self.context.reader.refuse(&of.place, message);
        }
        Some(traces)
    }

    /// The traces of one of a panel's `sources`. They are labelled with its name if there are
    /// others.
    fn source(
        &mut self,
        sources: &[Arc<Node>],
        index: usize,
        path: &str,
        roles: &[Role],
        along: Uses,
    ) -> Option<Vec<Trace<'a>>> {
        let item = &sources[index];
        let entry = Entry { key: "stage".into(), place: item.place.clone(), node: item.clone() };
        let node = if item.is_map() {
            item.clone()
        } else {
            Node::new(Value::Map(vec![entry]), item.place.clone())
        };
        let fields = self.context.reader.open(&node, &item.place, &SOURCE, path)?;
        let name = self.context.reader.node(&fields, "stage")?;
        let stage = &self.context.stages[self.context.stage_named(&name, roles)?];
        let (reader, tasks) = (&mut self.context.reader, self.context.tasks);
        let estimator = if stage.kind.role == Role::Statistics {
            reader.choice(&fields, "estimator", Estimator::WORDS)?.word()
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
        let expected = expected_by(stage, self.context.stages);
        let trace = |(index, (values, instances)): (usize, (Vec<_>, _))| {
            let own = base.label.clone().or((sources.len() > 1).then(|| stage.name.clone()));
            let label =
                own.into_iter().chain(self.describe(&values)).reduce(|a, b| format!("{a}, {b}"));
            Trace {
                instances,
                estimator,
                expected: expected.clone(),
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
    pub fn only_trace(&mut self, panel: &Fields, roles: &[Role], along: Uses) -> Option<Trace<'a>> {
        let mut traces = self.traces(panel, roles, along)?;
        let message = format!(
            "this panel has room for one result, and there are {}; name one stage, and put its \
             other swept params in `facet` or `where`",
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
        // Beside rates, another stage stands for the number that is shown.
        let has_rates = traces.iter().any(Trace::is_rates);
        let deciding = traces.iter().filter(|trace| trace.is_rates() == has_rates);
        let each: Vec<Vec<String>> = deciding.map(Trace::offered).collect::<Option<_>>()?;
        let names: Vec<&str> = each[0]
            .iter()
            .filter(|name| each.iter().all(|names| names.contains(name)))
            .map(String::as_str)
            .collect();
        Some(
            blocks::chosen_observables(&mut self.context.reader, panel, "observable", &names)?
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

    /// The rows of one observable, under the trace's estimator unless its stage has chosen one.
    pub fn rows_of(
        &mut self,
        trace: &Trace,
        instance: usize,
        table: &'static str,
        name: &str,
        at: Option<f64>,
    ) -> Rows {
        let estimator = (!trace.is_comparison() && !trace.is_rates() && !trace.has_values())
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
        let index = blocks::output_indices(&mut self.context.reader, panel, "at", times)?[0];
        Some(times[index])
    }
}
