//! Real functions of the coordinates, and for a coupling of the electron's energy too.

mod named;
mod time;

use std::f64::consts::TAU;
use std::sync::Arc;

use holstein_formula::{Formula, FormulaError, Function};
use holstein_numerics::{GridSpline, Spline};

use self::time::Course;
use crate::Invalid;
use crate::tabulated::{GridTable, Table, TableOrigin};

/// A potential, a coupling, a density of states or an observable.
///
/// In a problem, a formula's variables are matched by name with the axes and, for a coupling or a
/// density of states, with the energy `E`. A variable of any other name stands for the axis in its
/// place, so [`Field::of_x`] suits any one axis.
///
/// One that [depends on time](Field::in_time) has the values of t = 0, and [`Field::at`] gives the
/// others.
///
/// It is evaluated at many points at once: `columns[v][n]` is its own variable `v` at point `n`.
#[derive(Clone, Debug)]
pub struct Field(Arc<Kind>);

#[derive(Debug)]
enum Kind {
    Constant(f64),
    Formula(Function),
    Table(Table),
    Grid(GridTable),
    Hybridisation {
        gamma: Field,
        shape: Field,
    },
    Scaled {
        field: Field,
        factor: f64,
    },
    /// Each term has its factor. They are bound already.
    Sum(Vec<(f64, Field)>),
    Cut {
        field: Field,
        axis: usize,
        through: Vec<f64>,
    },
    Product([Field; 2]),
    Driven {
        course: Course,
        start: Field,
    },
}

impl Field {
    /// The same value everywhere.
    pub fn constant(value: f64) -> Self {
        Self(Arc::new(Kind::Constant(value)))
    }

    /// A formula of the named variables.
    pub fn parse(text: &str, variables: &[&str]) -> Result<Self, FormulaError> {
        Ok(Formula::parse(text)?.bind(variables, |_| None)?.into())
    }

    /// A formula of `x`.
    pub fn of_x(text: &str) -> Result<Self, FormulaError> {
        Self::parse(text, &["x"])
    }

    /// The cubic spline through a table of the first variable. It has no value outside the table.
    ///
    /// Where the plain spline would ring or swing, its slopes are limited to keep the data's shape.
    /// Gives `None` unless there are at least four finite points, with `x` strictly ascending.
    pub fn table(x: Vec<f64>, y: Vec<f64>) -> Option<Self> {
        Spline::new(x, y).map(|spline| Self::of_spline(spline, None))
    }

    #[doc(hidden)]
    pub fn of_spline(spline: Spline, origin: Option<TableOrigin>) -> Self {
        let is_never_negative = spline.values_at_knots().iter().all(|&value| value > -1e-12);
        Self(Arc::new(Kind::Table(Table { spline, is_never_negative, origin })))
    }

    /// Each of the table's `axes` has its place among the coordinates.
    #[doc(hidden)]
    pub fn of_grid(spline: GridSpline, axes: Vec<(usize, TableOrigin)>) -> Self {
        Self(Arc::new(Kind::Grid(GridTable::new(spline, axes))))
    }

    /// A table smoothed by a Gaussian of this standard `deviation`. A refusal blames `setting`.
    #[doc(hidden)]
    pub fn broadened(&self, deviation: f64, setting: &str) -> Result<Self, Invalid> {
        let Kind::Table(Table { spline, is_never_negative, origin }) = &*self.0 else {
            return Err(Invalid::new(
                setting,
                "is for a table; write a formula as smooth as you want it",
            ));
        };
        let least = spline.least_smoothing();
        let smoothed =
            spline.smoothed(deviation).filter(|_| deviation >= least).ok_or_else(|| {
                Invalid::new(
                    setting,
                    format!(
                        "must be 0, or at least a ten-thousandth of the table's range, which is \
                         {least:.2e}"
                    ),
                )
            })?;
        Ok(Self(Arc::new(Kind::Table(Table {
            spline: smoothed,
            is_never_negative: *is_never_negative,
            origin: origin.clone(),
        }))))
    }

    /// The coupling `sqrt(gamma / 2π) shape`, whose level width is `gamma shape²` when λ is 1.
    pub fn from_level_width(gamma: Self, shape: Self) -> Self {
        Self(Arc::new(Kind::Hybridisation { gamma, shape }))
    }

    /// The same field as a function of `names`, of which the first `coordinates` are axes.
    pub(crate) fn bound_to(
        &self,
        setting: &str,
        names: &[&str],
        coordinates: usize,
    ) -> Result<Self, Invalid> {
        match &*self.0 {
            Kind::Scaled { field, factor } => {
                Ok(field.bound_to(setting, names, coordinates)?.times(*factor))
            }
            Kind::Formula(function) => Ok(bind(function, setting, names, coordinates)?.into()),
            Kind::Hybridisation { gamma, shape } => {
                let [gamma, shape] =
                    [gamma, shape].map(|part| part.bound_to(setting, names, coordinates));
                Ok(Self::from_level_width(gamma?, shape?))
            }
            Kind::Product([first, second]) => Ok(first
                .bound_to(setting, names, coordinates)?
                .times_field(&second.bound_to(setting, names, coordinates)?)),
            Kind::Driven { course, .. } => Ok(course.bound_to(setting, names, coordinates)?.into()),
            Kind::Table(_) | Kind::Grid(_) if coordinates == 0 => Err(needs_a_space(setting)),
            Kind::Constant(_)
            | Kind::Table(_)
            | Kind::Grid(_)
            | Kind::Sum(_)
            | Kind::Cut { .. } => Ok(self.clone()),
        }
    }

    #[doc(hidden)]
    pub fn times(&self, factor: f64) -> Self {
        Self(Arc::new(Kind::Scaled { field: self.clone(), factor }))
    }

    #[doc(hidden)]
    pub fn times_field(&self, other: &Self) -> Self {
        Self(Arc::new(Kind::Product([self.clone(), other.clone()])))
    }

    pub(crate) fn sum(terms: Vec<(f64, Self)>) -> Self {
        Self(Arc::new(Kind::Sum(terms)))
    }

    /// The function of one variable along the line `through` a point. For a coupling, that is `E`.
    pub(crate) fn cut(&self, axis: usize, through: &[f64]) -> Self {
        Self(Arc::new(Kind::Cut { field: self.clone(), axis, through: through.to_vec() }))
    }

    /// What it is at one `place`: a constant, or a function of time alone.
    pub(crate) fn held_at(&self, place: &[f64]) -> Self {
        if let Kind::Driven { course, .. } = &*self.0 {
            course.held_at(place).into()
        } else if self.is_driven() {
            self.with_parts(|part| part.held_at(place))
        } else {
            Self::constant(self.values(&Vec::from_iter(place.iter().map(std::slice::from_ref)))[0])
        }
    }

    /// The fields that it is made of.
    fn parts(&self) -> Vec<&Self> {
        match &*self.0 {
            Kind::Hybridisation { gamma, shape } => vec![gamma, shape],
            Kind::Scaled { field, .. } | Kind::Cut { field, .. } => vec![field],
            Kind::Sum(terms) => terms.iter().map(|(_, term)| term).collect(),
            Kind::Product(factors) => factors.iter().collect(),
            Kind::Constant(_)
            | Kind::Formula(_)
            | Kind::Table(_)
            | Kind::Grid(_)
            | Kind::Driven { .. } => Vec::new(),
        }
    }

    /// The same, with each of its [parts](Self::parts) replaced.
    fn with_parts(&self, replace: impl Fn(&Self) -> Self) -> Self {
        match &*self.0 {
            Kind::Hybridisation { gamma, shape } => {
                Self::from_level_width(replace(gamma), replace(shape))
            }
            Kind::Scaled { field, factor } => replace(field).times(*factor),
            Kind::Cut { field, axis, through } => replace(field).cut(*axis, through),
            Kind::Sum(terms) => {
                Self::sum(terms.iter().map(|(factor, term)| (*factor, replace(term))).collect())
            }
            Kind::Product([first, second]) => replace(first).times_field(&replace(second)),
            Kind::Constant(_)
            | Kind::Formula(_)
            | Kind::Table(_)
            | Kind::Grid(_)
            | Kind::Driven { .. } => self.clone(),
        }
    }

    /// A coupling whose dependence on `E` has been moved up by a `shift`.
    pub(crate) fn moved_in_energy(&self, shift: f64) -> Self {
        let Kind::Formula(function) = &*self.0 else {
            return self.with_parts(|part| part.moved_in_energy(shift));
        };
        let energy = function.variables().iter().position(|name| name == "E");
        energy.map_or(self.clone(), |index| function.moved(index, shift).into())
    }

    /// The same for a density of states, whose only variable is the energy.
    pub(crate) fn moved(&self, shift: f64) -> Self {
        if let Kind::Table(Table { spline, origin, .. }) = &*self.0 {
            Self::of_spline(spline.moved(shift), origin.clone())
        } else if let Kind::Formula(function) = &*self.0 {
            function.moved(0, shift).into()
        } else {
            self.with_parts(|part| part.moved(shift))
        }
    }

    /// Whether it depends on `E` in a way that could hide a narrow resonance.
    #[doc(hidden)]
    pub fn may_resonate(&self) -> bool {
        self.has_formula(&|function| !function.is_polynomial_in("E"))
    }

    fn has_formula(&self, test: &dyn Fn(&Function) -> bool) -> bool {
        if let Kind::Formula(function) | Kind::Driven { course: Course::Formula(function), .. } =
            &*self.0
        {
            return test(function);
        }
        self.parts().into_iter().any(|part| part.has_formula(test))
    }

    /// Its value, if it is a plain number.
    pub(crate) fn as_constant(&self) -> Option<f64> {
        match &*self.0 {
            Kind::Constant(value) => Some(*value),
            Kind::Formula(function) => function.as_constant().map(|value| value.re),
            Kind::Table(_)
            | Kind::Grid(_)
            | Kind::Hybridisation { .. }
            | Kind::Scaled { .. }
            | Kind::Sum(_)
            | Kind::Cut { .. }
            | Kind::Product(_)
            | Kind::Driven { .. } => None,
        }
    }

    pub(crate) fn is_infinite(&self) -> bool {
        self.as_constant() == Some(f64::INFINITY)
    }

    /// Whether it depends on the energy `E`.
    pub fn uses_energy(&self) -> bool {
        self.has_formula(&|function| function.uses("E"))
    }

    /// The values; NaN where there is none.
    pub fn values(&self, columns: &[&[f64]]) -> Vec<f64> {
        let first = first_column(columns);
        match &*self.0 {
            Kind::Constant(value) => vec![*value; first.len()],
            Kind::Formula(function) => function.values(columns),
            Kind::Grid(table) => table.values(columns, None),
            Kind::Driven { start, .. } => start.values(columns),
            Kind::Product(factors) => {
                let [first, second] = factors.each_ref().map(|factor| factor.values(columns));
                first.into_iter().zip(second).map(|(a, b)| a * b).collect()
            }
            Kind::Sum(terms) => summed(terms, first.len(), |term| term.values(columns)),
            Kind::Scaled { field, factor } => {
                field.values_of_density(columns).into_iter().map(|value| factor * value).collect()
            }
            Kind::Table(Table { spline, .. }) => {
                first.iter().map(|&x| spline.value_and_slope(x).0).collect()
            }
            Kind::Hybridisation { gamma, shape } => {
                let widths = gamma.values_of_density(columns).into_iter();
                widths.zip(shape.values(columns)).map(|(g, v)| (g / TAU).sqrt() * v).collect()
            }
            Kind::Cut { field, axis, through } => {
                on_line(*axis, through, first, |columns| field.values(columns))
            }
        }
    }

    /// The values of a function of one variable, with the same last digits on every machine.
    #[doc(hidden)]
    pub fn portable_values(&self, at: &[f64]) -> Vec<f64> {
        let Kind::Formula(function) = &*self.0 else { return self.values(&[at]) };
        function.complex_values(&[at]).iter().map(|z| z.re).collect()
    }

    /// The values of a function that cannot be negative, although a spline of it may dip below 0.
    pub(crate) fn values_of_density(&self, columns: &[&[f64]]) -> Vec<f64> {
        let mut values = self.values(columns);
        if let Kind::Table(Table { is_never_negative: true, .. })
        | Kind::Grid(GridTable { is_never_negative: true, .. }) = &*self.0
        {
            values.iter_mut().filter(|value| **value < 0.0).for_each(|value| *value = 0.0);
        }
        values
    }

    /// The derivatives along one axis.
    pub fn slopes(&self, columns: &[&[f64]], along: usize) -> Vec<f64> {
        let first = first_column(columns);
        match &*self.0 {
            Kind::Formula(function) => function.slopes(columns, along),
            Kind::Table(Table { spline, .. }) if along == 0 => {
                first.iter().map(|&x| spline.value_and_slope(x).1).collect()
            }
            Kind::Constant(_) | Kind::Table(_) => vec![0.0; first.len()],
            Kind::Grid(table) => table.values(columns, Some(along)),
            Kind::Driven { start, .. } => start.slopes(columns, along),
            Kind::Product(factors) => {
                let [a, b] = factors.each_ref().map(|factor| factor.values(columns));
                let [of_a, of_b] = factors.each_ref().map(|factor| factor.slopes(columns, along));
                (0..a.len()).map(|n| of_a[n] * b[n] + a[n] * of_b[n]).collect()
            }
            Kind::Sum(terms) => summed(terms, first.len(), |term| term.slopes(columns, along)),
            Kind::Hybridisation { gamma, shape } => {
                let [widths, shapes] = [gamma.values_of_density(columns), shape.values(columns)];
                let [of_width, of_shape] = [gamma, shape].map(|part| part.slopes(columns, along));
                let slope = |n: usize| {
                    let root = (widths[n] / TAU).sqrt();
                    let of_root = if root == 0.0 { 0.0 } else { of_width[n] / (2.0 * TAU * root) };
                    of_root * shapes[n] + root * of_shape[n]
                };
                (0..first.len()).map(slope).collect()
            }
            Kind::Scaled { field, factor } => {
                field.slopes(columns, along).into_iter().map(|slope| factor * slope).collect()
            }
            Kind::Cut { field, axis, through } => {
                on_line(*axis, through, first, |columns| field.slopes(columns, *axis))
            }
        }
    }

    pub(crate) fn spline(&self) -> Option<&Spline> {
        match &*self.0 {
            Kind::Table(table) => Some(&table.spline),
            Kind::Scaled { field, .. } => field.spline(),
            Kind::Hybridisation { gamma, shape } => gamma.spline().or(shape.spline()),
            Kind::Constant(_)
            | Kind::Formula(_)
            | Kind::Grid(_)
            | Kind::Sum(_)
            | Kind::Cut { .. }
            | Kind::Product(_)
            | Kind::Driven { .. } => None,
        }
    }

    /// Why it has no value at a `point`, if more can be said than that.
    fn complaint(&self, names: &[&str], point: &[f64], place: &str) -> Option<String> {
        match &*self.0 {
            Kind::Table(table) => table.complaint(names[0], point[0]),
            Kind::Grid(table) => table.complaint(names, point),
            Kind::Scaled { field, .. } => field.complaint(names, point, place),
            Kind::Hybridisation { gamma, shape } => {
                let width =
                    gamma.values(&point.iter().map(std::slice::from_ref).collect::<Vec<_>>())[0];
                let negative = (width < 0.0).then(|| {
                    let place =
                        if place.is_empty() { String::new() } else { format!(" at {place}") };
                    format!("`gamma` is {width:.3e}{place}, but a level width must be 0 or more")
                });
                negative.or_else(|| {
                    [gamma, shape].iter().find_map(|part| part.complaint(names, point, place))
                })
            }
            Kind::Formula(function) => function.complaint(names, point),
            Kind::Driven { start, .. } => start.complaint(names, point, place),
            Kind::Constant(_) | Kind::Sum(_) | Kind::Cut { .. } | Kind::Product(_) => None,
        }
    }

    /// The values, or an error that blames `setting` at the first point that has none.
    pub(crate) fn finite_values(
        &self,
        setting: &str,
        names: &[&str],
        columns: &[&[f64]],
    ) -> Result<Vec<f64>, Invalid> {
        if let Kind::Formula(function) = &*self.0 {
            Invalid::unless(!function.is_complex(), setting, || "must be real; remove `i`".into())?;
        }
        let values = self.values(columns);
        let Some(n) = values.iter().position(|value| !value.is_finite()) else { return Ok(values) };
        let coordinates =
            names.iter().zip(columns).map(|(name, at)| format!("{name} = {:.6}", at[n]));
        let place = coordinates.collect::<Vec<_>>().join(", ");
        let point: Vec<f64> = columns.iter().map(|column| column[n]).collect();
        let message =
            self.complaint(names, &point, &place).unwrap_or_else(|| match place.is_empty() {
                true => format!("is {}; change it", values[n]),
                false => format!(
                    "is {} at {place}; change it, or leave that point out of the range",
                    values[n]
                ),
            });
        Err(Invalid::new(setting, message))
    }
}

/// A formula as a function of `names`, of which the first `coordinates` are axes.
pub(crate) fn bind(
    function: &Function,
    setting: &str,
    names: &[&str],
    coordinates: usize,
) -> Result<Function, Invalid> {
    function.rebound(names, coordinates).map_err(|stray| {
        if coordinates == 0 && stray == "x" {
            return needs_a_space(setting);
        }
        let known = names.join("`, `");
        Invalid::new(
            setting,
            format!("uses the variable `{stray}`, but here there is only `{known}`; rename it"),
        )
    })
}

fn needs_a_space(setting: &str) -> Invalid {
    Invalid::new(
        setting,
        "depends on `x`, and without a `space` there are no nuclei; add `space` and `model.u0`, \
         or make it a number",
    )
}

fn summed(terms: &[(f64, Field)], points: usize, values: impl Fn(&Field) -> Vec<f64>) -> Vec<f64> {
    let mut sums = vec![0.0; points];
    for (factor, term) in terms {
        sums.iter_mut().zip(values(term)).for_each(|(sum, value)| *sum += factor * value);
    }
    sums
}

/// Without any column there is one point, as for a [`Function`], and nothing is known of it.
fn first_column<'a>(columns: &[&'a [f64]]) -> &'a [f64] {
    columns.first().copied().unwrap_or(&[f64::NAN])
}

fn on_line(
    axis: usize,
    through: &[f64],
    along: &[f64],
    evaluate: impl FnOnce(&[&[f64]]) -> Vec<f64>,
) -> Vec<f64> {
    let fixed: Vec<_> = through.iter().map(|&value| vec![value; along.len()]).collect();
    let mut columns: Vec<&[f64]> = fixed.iter().map(Vec::as_slice).collect();
    columns[axis] = along;
    evaluate(&columns)
}

impl From<Function> for Field {
    fn from(function: Function) -> Self {
        Self(Arc::new(Kind::Formula(function)))
    }
}
