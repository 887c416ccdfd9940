//! The parts of a function: where it changes along one variable, and the tables in it. Nothing in
//! this module is a stable interface.

use std::sync::Arc;

use crate::builtins::{Binary, NEGATE, UNARY};
use crate::function::{Function, Term};
use crate::number::Number;
use crate::table::{Table, Tabulated};

#[doc(hidden)]
impl Function {
    pub fn variables(&self) -> &[String] {
        &self.variables
    }

    /// The same, with the variable of this `index` held at a `value`.
    pub fn held(&self, index: usize, value: f64) -> Self {
        self.with_term(self.term.replaced(index, &Term::Constant(value.into())))
    }

    /// Its graph, moved by a `distance` along the variable of this `index`.
    pub fn moved(&self, index: usize, distance: f64) -> Self {
        let [variable, distance] = [Term::Variable(index), Term::Constant(distance.into())];
        let difference = Term::Binary(Binary::Subtract, variable.into(), distance.into());
        self.with_term(self.term.replaced(index, &difference))
    }

    /// Whether every constant in it is a finite number.
    pub fn has_finite_constants(&self) -> bool {
        !self.term.any(&|term| matches!(term, Term::Constant(value) if !value.is_finite()))
    }

    /// Whether a constant in it has no value, as 0 times an overflow has none.
    pub fn has_undefined_constant(&self) -> bool {
        self.term.any(&|term| matches!(term, Term::Constant(value) if value.is_nan()))
    }

    /// Its summands that depend on the variable of this `index`, without their factors that do not.
    pub fn summands_in(&self, index: usize) -> Vec<Self> {
        self.term.summands_in(index).into_iter().map(|term| self.with_term(term)).collect()
    }

    /// The expressions within it that depend on the variable of this `index`, innermost first. Each
    /// comes with whether the function may jump or kink where that expression changes its sign.
    pub fn inner_terms(&self, index: usize) -> Vec<(Self, bool)> {
        let mut found = Vec::new();
        self.term.list_inner(index, &mut found);
        found.into_iter().map(|(term, is_sudden)| (self.with_term(term), is_sudden)).collect()
    }

    /// A `table` of the first `coordinates` of some `variables`.
    pub fn of_table(table: Arc<dyn Tabulated>, variables: &[&str], coordinates: usize) -> Self {
        Self {
            term: Term::Table(Table(table), (0..coordinates).map(Term::Variable).collect()),
            variables: variables.iter().map(|&name| name.into()).collect(),
        }
    }

    /// The first [complaint](Tabulated::complaint) of its tables.
    pub fn complaint(&self, names: &[&str], point: &[f64]) -> Option<String> {
        self.term.complaint(names, point)
    }

    fn with_term(&self, term: Term) -> Self {
        Self { term, variables: self.variables.clone() }
    }
}

impl Term {
    fn uses(&self, index: usize) -> bool {
        self.any(&|term| *term == Self::Variable(index))
    }

    /// Whatever becomes constant is worked out.
    fn replaced(&self, index: usize, by: &Self) -> Self {
        match self {
            Self::Variable(own) if *own == index => by.clone(),
            Self::Variable(_) | Self::Constant(_) => self.clone(),
            Self::Table(table, arguments) => {
                let arguments = Vec::from_iter(arguments.iter().map(|own| own.replaced(index, by)));
                let column = |own: &Self| match own {
                    Self::Constant(value) => Some(vec![*value]),
                    _ => None,
                };
                match arguments.iter().map(column).collect::<Option<Vec<_>>>() {
                    Some(point) => Self::Constant(Number::look_up(&*table.0, &point)[0]),
                    None => Self::Table(table.clone(), arguments),
                }
            }
            Self::Unary(function, argument) => match argument.replaced(index, by) {
                Self::Constant(value) => Self::Constant(value.unary(function)),
                argument => Self::Unary(function, argument.into()),
            },
            Self::Binary(operation, left, right) => {
                match (left.replaced(index, by), right.replaced(index, by)) {
                    (Self::Constant(a), Self::Constant(b)) => {
                        Self::Constant(a.binary(*operation, b))
                    }
                    (left, right) => Self::Binary(*operation, left.into(), right.into()),
                }
            }
        }
    }

    fn summands_in(&self, index: usize) -> Vec<Self> {
        match self {
            _ if !self.uses(index) => Vec::new(),
            Self::Binary(Binary::Add | Binary::Subtract, left, right) => {
                [left.summands_in(index), right.summands_in(index)].concat()
            }
            Self::Unary(function, argument) if **function == NEGATE => argument.summands_in(index),
            Self::Binary(Binary::Multiply, free, own)
            | Self::Binary(Binary::Multiply | Binary::Divide, own, free)
                if !free.uses(index) =>
            {
                own.summands_in(index)
            }
            _ => vec![self.without_free_factors(index)],
        }
    }

    fn without_free_factors(&self, index: usize) -> Self {
        match self {
            _ if !self.uses(index) => Self::Constant(1.0.into()),
            Self::Binary(operation @ (Binary::Multiply | Binary::Divide), left, right) => {
                let [left, right] = [left, right].map(|own| own.without_free_factors(index));
                Self::Binary(*operation, left.into(), right.into())
            }
            _ => self.clone(),
        }
    }

    fn list_inner(&self, index: usize, found: &mut Vec<(Self, bool)>) {
        match self {
            _ if !self.uses(index) => {}
            Self::Constant(_) | Self::Variable(_) | Self::Table(..) => {}
            Self::Unary(function, argument) => {
                argument.list_inner(index, found);
                found.push(match function.name {
                    "floor" | "ceil" => (argument.vanishing_where_whole(), true),
                    name => ((**argument).clone(), ["step", "sign", "abs"].contains(&name)),
                });
            }
            Self::Binary(operation, left, right) => {
                left.list_inner(index, found);
                right.list_inner(index, found);
                if let Binary::Min | Binary::Max = operation {
                    found.push((Self::Binary(Binary::Subtract, left.clone(), right.clone()), true));
                } else if *operation == Binary::Power && left.uses(index) {
                    found.push(((**left).clone(), false));
                } else if let Binary::Multiply | Binary::Divide = operation {
                    let factors = [left, right].into_iter().filter(|factor| factor.uses(index));
                    found.extend(factors.map(|factor| ((**factor).clone(), false)));
                }
            }
        }
    }

    fn complaint(&self, names: &[&str], point: &[f64]) -> Option<String> {
        match self {
            Self::Constant(_) | Self::Variable(_) => None,
            Self::Unary(_, argument) => argument.complaint(names, point),
            Self::Binary(_, left, right) => {
                left.complaint(names, point).or_else(|| right.complaint(names, point))
            }
            Self::Table(table, _) => table.0.complaint(names, point),
        }
    }

    /// `sin(π self)`.
    fn vanishing_where_whole(&self) -> Self {
        let sine = UNARY.iter().find(|function| function.name == "sin").expect("it is built in");
        let pi = Self::Constant(std::f64::consts::PI.into());
        Self::Unary(sine, Self::Binary(Binary::Multiply, pi.into(), self.clone().into()).into())
    }
}
