//! Panels of an observable against swept params.

use super::layout::{Mark, Numbers, Rows};
use super::slope::{Part, Slope};
use super::sources::{Trace, styled};
use super::{Composer, Drawn};
use crate::settings::Uses;
use crate::spec::schema::Vocabulary;
use crate::spec::{Fields, Reader, symbol};
use crate::stages::rate::is_population;
use crate::task::Role;

/// The roles of the stages that can be drawn over a sweep.
const SWEPT: &[Role] = &[
    Role::Solution,
    Role::Statistics,
    Role::Comparison,
    Role::Rates,
    Role::Steady,
    Role::Spectrum,
    Role::Scattering,
];

/// The columns of a number and of its standard error.
type Columns = [&'static str; 2];

pub(super) const FITTED: &Vocabulary<Columns> = &[
    ("rate", ["rate", "rate_stderr"]),
    ("lifetime", ["lifetime", "lifetime_stderr"]),
    ("limit", ["limit", "limit_stderr"]),
    ("forward", ["forward", "forward_stderr"]),
    ("backward", ["backward", "backward_stderr"]),
];

/// What a panel draws of one observable of a trace.
struct Shown {
    column: &'static str,
    stderr: Option<&'static str>,
    unit: f64,
}

struct Derivative {
    param: String,
    /// The param's place among `along`. There is none if every stage has its own slopes.
    place: Option<usize>,
}

/// The observable by which a stage that fits nothing stands beside the `column` of some rates.
fn stand_in(trace: &Trace, column: &'static str) -> Option<&'static str> {
    let offered = trace.offered().filter(|_| !trace.is_comparison())?;
    let names = [column].into_iter().chain((column == "rate").then_some("slowest_rate"));
    names.into_iter().find(|name| offered.iter().any(|own| own == name))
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
        if trace.is_rates() {
            self.context.reader.forbid(panel, "at", "to a rate, which is fitted over time");
            return Some(self.rows_of(trace, instance, "rates", name, None));
        }
        if trace.has_values() {
            return Some(self.rows_of(trace, instance, "values", name, None));
        }
        let at = self.time(panel, task.recipe.as_ref()?.outputs())?;
        Some(self.rows_of(trace, instance, "series", name, Some(at)))
    }

    pub fn check_depends_on(&mut self, panel: &Fields, trace: &Trace, axis: usize) -> Option<()> {
        let name = &self.context.reader.spec.sweep.names[axis];
        match trace.instances[0].0.uses.has(axis) {
            true => Some(()),
            false => self.context.reader.refuse(
                panel.place_of("along"),
                format!("a stage in `of` does not depend on `{name}`; draw another"),
            ),
        }
    }

    /// The size of a swept param's unit and its label. The trace must depend on it.
    pub fn swept(&mut self, panel: &Fields, trace: &Trace, axis: usize) -> Option<(f64, String)> {
        self.check_depends_on(panel, trace, axis)?;
        let sweep = &self.context.reader.spec.sweep;
        Some(self.quantity(&sweep.names[axis], sweep.symbol(axis)))
    }

    /// The param that `derivative` names, if that is given.
    fn derivative(
        &mut self,
        panel: &Fields,
        along: &[usize],
        traces: &[Trace],
    ) -> Option<Option<Derivative>> {
        if traces.iter().all(Trace::has_values) {
            self.context.reader.forbid(panel, "at", "to a result that has no times");
        }
        let reader = &mut self.context.reader;
        let (name, _) = reader.apart(|reader| reader.optional(panel, "derivative", Reader::text));
        if let Some((param, _)) = name?.and_then(|name| reader.param(&name))
            && traces.iter().all(|trace| trace.task().job.slopes_by() == Some(param))
        {
            return Some(Some(Derivative { param: param.into(), place: None }));
        }
        let Some(axis) = self.swept_axes(panel, "derivative")?.pop() else { return Some(None) };
        let (reader, place) = (&mut self.context.reader, panel.place_of("derivative"));
        if reader.spec.sweep.distinct(axis).len() < 2 {
            return reader.refuse(
                place,
                "a derivative needs two values of this param or more; sweep it over a range",
            );
        }
        match along.iter().position(|&shown| shown == axis) {
            None => reader.refuse(
                place,
                "a derivative is taken along an axis of the panel; name a param of `along`, or \
                 give the same `derivative` to the `steady` stages",
            ),
            place => Some(Some(Derivative { param: reader.spec.sweep.names[axis].clone(), place })),
        }
    }

    /// Gives a text such as `dI/dV (µA/eV)`.
    fn derivative_label(&mut self, names: &[String], param: &str) -> String {
        let (below, per) = (self.symbol(param, symbol(param)), self.unit(param).1);
        let label = |name: &String| {
            let unit = match (self.unit(name).1, &per) {
                (None, None) => String::new(),
                (Some(unit), None) => format!(" ({unit})"),
                (unit, Some(per)) => format!(" ({}/{per})", unit.as_deref().unwrap_or("1")),
            };
            let gap = |symbol: &str| {
                if symbol.chars().take_while(|c| c.is_alphabetic()).count() > 1 { " " } else { "" }
            };
            let above = self.legend(name);
            format!("d{}{above}/d{}{below}{unit}", gap(&above), gap(&below))
        };
        names.iter().map(label).collect::<Vec<_>>().join(", ")
    }

    /// The columns that `show` names, if there are rates among the traces.
    fn fitted(
        &mut self,
        panel: &Fields,
        traces: &[Trace],
        names: &[String],
    ) -> Option<Option<Columns>> {
        let reader = &mut self.context.reader;
        if !traces.iter().any(Trace::is_rates) {
            reader.forbid(panel, "show", "unless the stages are of kind `rate`");
            return Some(None);
        }
        let chosen = reader
            .optional(panel, "show", |reader, panel, key| reader.choice(panel, key, FITTED))?;
        let columns @ [column, _] = chosen.unwrap_or(FITTED[0].1);
        let is_unsuited = |trace: &Trace| {
            !trace.is_rates() && (names.len() > 1 || stand_in(trace, column).is_none())
        };
        if traces.iter().any(is_unsuited) {
            let message = format!(
                "a panel shows either rates or other results; use one for each. To stand beside \
                 the rates of one observable, a stage needs an observable called `{column}`"
            );
            return reader.refuse(panel.place_of("of"), message);
        }
        let has_constants =
            |trace: &Trace, name: &String| {
                let recipe = trace.task().recipe.as_deref();
                recipe.is_some_and(|recipe| {
                    recipe.problem.observables.iter().any(|own| {
                        own.name == *name && is_population(&recipe.problem, &own.quantity)
                    })
                })
            };
        let lacking = names.iter().find(|name| {
            traces.iter().any(|trace| trace.is_rates() && !has_constants(trace, name))
        });
        if let Some(name) = lacking.filter(|_| ["forward", "backward"].contains(&column)) {
            return reader.refuse(
                panel.place_of("show"),
                format!(
                    "only a population has rate constants, and `{name}` is none; show its `rate`"
                ),
            );
        }
        Some(Some(columns))
    }

    fn shown(&mut self, trace: &Trace, fitted: Option<Columns>, name: &str) -> Shown {
        match fitted {
            Some([column, stderr]) => {
                let unit = self.unit(if column == "limit" { name } else { column }).0;
                let [column, stderr] =
                    if trace.is_rates() { [column, stderr] } else { ["mean", "stderr"] };
                Shown { column, stderr: trace.is_sampled().then_some(stderr), unit }
            }
            None if trace.is_comparison() => {
                Shown { column: "max_abs_diff", stderr: None, unit: self.unit(name).0 }
            }
            None => Shown {
                column: "mean",
                stderr: trace.is_sampled().then_some("stderr"),
                unit: self.unit(name).0,
            },
        }
    }

    /// Turns what is `shown` into its slope if the stage has that. Otherwise it gives the place of
    /// the axis along which a `derivative` is still to be taken.
    fn with_own_slope(
        &mut self,
        trace: &Trace,
        shown: &mut Shown,
        derivative: Option<&Derivative>,
    ) -> Option<usize> {
        let Derivative { param, place } = derivative?;
        if trace.task().job.slopes_by() != Some(param) {
            return *place;
        }
        (shown.column, shown.unit) = ("slope", shown.unit / self.unit(param).0);
        None
    }

    fn value_label(&mut self, trace: &Trace, fitted: Option<Columns>, names: &[String]) -> String {
        match fitted {
            Some(["limit", _]) => format!("limit of {}", self.shared_label(names)),
            Some([column, _]) => {
                let of: Vec<_> = names.iter().map(|name| self.legend(name)).collect();
                self.quantity(column, &format!("{column} of {}", of.join(", "))).1
            }
            None if trace.is_comparison() => {
                format!("largest difference in {}", self.shared_label(names))
            }
            None => self.shared_label(names),
        }
    }

    /// Labels the values, or their derivative along a swept param.
    fn label(
        &mut self,
        trace: &Trace,
        fitted: Option<Columns>,
        names: &[String],
        derivative: Option<&Derivative>,
    ) -> String {
        match derivative {
            Some(own) if fitted.is_none() && !trace.is_comparison() => {
                self.derivative_label(names, &own.param)
            }
            Some(_) => format!("slope of {}", self.value_label(trace, fitted, names)),
            None => self.value_label(trace, fitted, names),
        }
    }

    fn lines(&mut self, panel: &Fields, axis: usize) -> Option<Drawn> {
        self.context.reader.forbid(panel, "color", "to lines, which have no colour bar");
        let (mut traces, points) =
            (self.traces(panel, SWEPT, Uses::axis(axis))?, &self.context.reader.spec.sweep.points);
        let (names, count, mut marks) =
            (self.observables(panel, &traces)?, traces.len(), Vec::new());
        let (fitted, derivative) =
            (self.fitted(panel, &traces, &names)?, self.derivative(panel, &[axis], &traces)?);
        let param = self.context.reader.spec.sweep.names[axis].clone();
        for (position, trace) in traces.iter_mut().enumerate() {
            trace.sort_along(axis, points);
            let scale = self.swept(panel, trace, axis)?.0;
            let x: Vec<f64> = trace
                .instances
                .iter()
                .map(|(instance, _)| points[instance.point][axis] / scale)
                .collect();
            for (index, name) in names.iter().enumerate() {
                let beside_rates = fitted.filter(|_| !trace.is_rates());
                let own =
                    beside_rates.and_then(|[column, _]| stand_in(trace, column)).unwrap_or(name);
                let selections: Vec<_> = (0..trace.instances.len())
                    .map(|n| self.cell(panel, trace, n, own).map(Some))
                    .collect::<Option<_>>()?;
                let mut shown = self.shown(trace, fitted, name);
                let along = self.with_own_slope(trace, &mut shown, derivative.as_ref());
                let Shown { column: values, stderr, unit } = shown;
                let column = |column, part| {
                    let numbers = Numbers::Read { selections: selections.clone(), column, unit };
                    let slope =
                        || Slope { param: param.clone(), along: x.clone(), stride: 1, part };
                    numbers.sloped(along.map(|_| slope()))
                };
                marks.push(Mark::Line {
                    style: styled(
                        trace,
                        [position, count],
                        &self.legend(name),
                        [index, names.len()],
                    ),
                    x: Numbers::Given(x.clone()),
                    y: column(values, Part::Value),
                    error: stderr.map(|stderr| column(stderr, Part::Stderr)),
                    markers: selections.len() <= 40,
                });
                marks.push(trace.warned(&selections));
            }
        }
        let label = self.label(&traces[0], fitted, &names, derivative.as_ref());
        Some((marks, [self.swept(panel, &traces[0], axis)?.1, label]))
    }

    fn heat_map(&mut self, panel: &Fields, axes: [usize; 2]) -> Option<Drawn> {
        let traces = [self.only_trace(panel, SWEPT, Uses::axis(axes[0]) | Uses::axis(axes[1]))?];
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
        let [x, y]: [Vec<f64>; 2] = [(x, x_unit), (y, y_unit)]
            .map(|(values, unit)| values.into_iter().map(|value| value / unit).collect());
        let fitted = self.fitted(panel, &traces, &names)?;
        let mut shown = self.shown(trace, fitted, &names[0]);
        let derivative = self.derivative(panel, &axes, &traces)?;
        let along = self.with_own_slope(trace, &mut shown, derivative.as_ref());
        let Shown { column, unit, .. } = shown;
        let slope = along.map(|place| Slope {
            param: sweep.names[axes[place]].clone(),
            along: [&x, &y][place].clone(),
            stride: [1, x.len()][place],
            part: Part::Value,
        });
        let warned = trace.warned(&selections);
        let values = Numbers::Read { selections, column, unit }.sloped(slope);
        let label = self.label(trace, fitted, &names, derivative.as_ref());
        let bar = self.axis(panel, "color", label)?;
        Some((vec![Mark::Map { bar, x, y, values, transposed: false }, warned], [x_label, y_label]))
    }
}
