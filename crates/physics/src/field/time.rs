//! Fields that depend on time.

use std::sync::Arc;

use holstein_formula::Function;

use super::{Field, Kind, bind};
use crate::Invalid;
use crate::signal::Signal;
use crate::tabulated::Table;

/// The start is taken just before 0, so that `step(t)` has not yet switched there.
const JUST_BEFORE_ZERO: f64 = -1e-100;

/// How a field changes.
#[derive(Clone, Debug)]
pub(super) enum Course {
    /// Its last variable is the time.
    Formula(Function),
    /// It is the same everywhere.
    Table(Field),
}

fn index_of_time(function: &Function) -> usize {
    function.variables().len() - 1
}

impl Course {
    fn at(&self, time: f64) -> Field {
        match self {
            Self::Formula(function) => function.held(index_of_time(function), time).into(),
            Self::Table(table) => Field::constant(table.values_of_density(&[&[time]])[0]),
        }
    }

    pub fn bound_to(
        &self,
        setting: &str,
        names: &[&str],
        coordinates: usize,
    ) -> Result<Self, Invalid> {
        let Self::Formula(function) = self else { return Ok(self.clone()) };
        let time = function.variables()[index_of_time(function)].as_str();
        Invalid::unless(!names.contains(&time), setting, || {
            format!("has `{time}` as its time, and that is also an axis; rename one of them")
        })?;
        bind(function, setting, &[names, &[time]].concat(), coordinates).map(Self::Formula)
    }

    pub fn held_at(&self, place: &[f64]) -> Self {
        let Self::Formula(function) = self else { return self.clone() };
        Self::Formula(held(function, place))
    }
}

fn held(function: &Function, place: &[f64]) -> Function {
    let coordinates = place.iter().enumerate().take(index_of_time(function));
    coordinates.fold(function.clone(), |function, (axis, &x)| function.held(axis, x))
}

impl From<Course> for Field {
    fn from(course: Course) -> Self {
        let start = match &course {
            Course::Formula(function) => {
                let before = function.held(index_of_time(function), JUST_BEFORE_ZERO);
                if before.has_finite_constants() { before.into() } else { course.at(0.0) }
            }
            Course::Table(_) => course.at(0.0),
        };
        Self(Arc::new(Kind::Driven { course, start }))
    }
}

impl Field {
    /// The same formula with its last variable taken as the time, or the same table with its only
    /// one. Any other field is left as it is.
    ///
    /// ```
    /// use holstein_physics::Field;
    ///
    /// let pushed = Field::parse("x^2/2 - x*sin(t)", &["x", "t"])?.in_time();
    /// assert_eq!(pushed.at(std::f64::consts::FRAC_PI_2).values(&[&[1.0]]), [-0.5]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn in_time(&self) -> Self {
        if let Kind::Formula(function) = &*self.0
            && let Some(time) = function.variables().last()
        {
            let course = Course::Formula(function.clone());
            return if function.uses(time) { course.into() } else { course.at(0.0) };
        }
        match matches!(&*self.0, Kind::Table(_)) {
            true => Course::Table(self.clone()).into(),
            false => self.clone(),
        }
    }

    /// Whether it depends on time.
    pub fn is_driven(&self) -> bool {
        matches!(&*self.0, Kind::Driven { .. }) || self.parts().into_iter().any(Self::is_driven)
    }

    /// Whether it depends on time, and has no value at the start.
    pub(crate) fn starts_undefined(&self) -> bool {
        self.is_driven() && self.at(0.0).has_formula(&Function::has_undefined_constant)
    }

    /// What it is at one `time`. Up to t = 0, that is its value just before 0.
    pub fn at(&self, time: f64) -> Self {
        match (&*self.0, time > 0.0) {
            (Kind::Driven { course, .. }, true) => course.at(time),
            (Kind::Driven { start, .. }, false) => start.clone(),
            _ => self.with_parts(|part| part.at(time)),
        }
    }

    /// The value of a function of time alone.
    pub(crate) fn value_at(&self, time: f64) -> f64 {
        self.at(time).values(&[])[0]
    }

    /// The functions of time alone that it is made of. A part that cannot be parted from the
    /// coordinates gives one for each of the `places`.
    pub(crate) fn signals(&self, places: &[Vec<f64>]) -> Vec<Signal<'_>> {
        let Kind::Driven { course, .. } = &*self.0 else {
            return self.parts().into_iter().flat_map(|part| part.signals(places)).collect();
        };
        match course {
            Course::Table(table) => {
                let Kind::Table(table @ Table { .. }) = &*table.0 else { return Vec::new() };
                vec![Signal::Table(table)]
            }
            Course::Formula(function) => {
                let summands = function.summands_in(index_of_time(function));
                let mut all = Vec::new();
                for summand in &summands {
                    for signal in places.iter().map(|place| held(summand, place)) {
                        all.extend((!all.contains(&signal)).then_some(signal));
                    }
                }
                all.into_iter().map(Signal::Formula).collect()
            }
        }
    }
}
