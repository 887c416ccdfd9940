//! A formula with every name resolved: evaluation, differentiation and the canonical text.

use std::fmt;

use num_complex::Complex64;

use crate::FormulaError;
use crate::builtins::{Binary, NEGATE, NEGATION_BINDING, Unary, constant};
use crate::number::{Dual, Number, combine};
use crate::parser::{Formula, Syntax};
use crate::table::Table;

/// So many points are evaluated together, whose intermediate values then stay in the fastest cache.
const BLOCK: usize = 256;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Term {
    Constant(Complex64),
    Variable(usize),
    Unary(&'static Unary, Box<Term>),
    Binary(Binary, Box<Term>, Box<Term>),
    /// It has an argument for each coordinate.
    Table(Table, Vec<Term>),
}

/// A function of zero or more real variables.
///
/// It is evaluated at many points at once: `columns[v][n]` is variable `v` at point `n`.
/// Functions that differ only in spelling, or in how a constant part was written, print alike.
#[derive(Clone, Debug, PartialEq)]
pub struct Function {
    pub(crate) term: Term,
    pub(crate) variables: Vec<String>,
}

impl Formula {
    /// Resolves each name as one of `variables`, else through `number`, else as a constant.
    pub fn bind(
        &self,
        variables: &[&str],
        number: impl FnMut(&str) -> Option<f64>,
    ) -> Result<Function, FormulaError> {
        self.bind_with(variables, &[], number)
    }

    /// The same, where a name may also stand for one of some `functions` of these variables.
    #[doc(hidden)]
    pub fn bind_with(
        &self,
        variables: &[&str],
        functions: &[(&str, Function)],
        mut number: impl FnMut(&str) -> Option<f64>,
    ) -> Result<Function, FormulaError> {
        let mut meaning = |name: &str| match functions.iter().find(|(own, _)| *own == name) {
            Some((_, function)) => Some(function.term.clone()),
            None => number(name).or_else(|| constant(name)).map(|own| Term::Constant(own.into())),
        };
        let term = bind(&self.0, variables, &mut meaning)?;
        Ok(Function { term, variables: variables.iter().map(|&name| name.into()).collect() })
    }
}

fn bind(
    syntax: &Syntax,
    variables: &[&str],
    meaning: &mut dyn FnMut(&str) -> Option<Term>,
) -> Result<Term, FormulaError> {
    Ok(match syntax {
        Syntax::Number(value) => Term::Constant(value.into()),
        Syntax::Name(name, place) => {
            if let Some(index) = variables.iter().position(|variable| variable == name) {
                Term::Variable(index)
            } else if let Some(term) = meaning(name) {
                term
            } else if name == "i" {
                Term::Constant(Complex64::I)
            } else {
                let error = FormulaError::new(place.clone(), format!("`{name}` is not defined"));
                return Err(FormulaError { unknown_name: Some(name.clone()), ..error });
            }
        }
        Syntax::Unary(function, argument) => match bind(argument, variables, meaning)? {
            Term::Constant(value) => Term::Constant(value.unary(function)),
            argument => Term::Unary(function, Box::new(argument)),
        },
        Syntax::Binary(operation, left, right) => {
            match (bind(left, variables, meaning)?, bind(right, variables, meaning)?) {
                (Term::Constant(a), Term::Constant(b)) => Term::Constant(a.binary(*operation, b)),
                (left, right) => Term::Binary(*operation, Box::new(left), Box::new(right)),
            }
        }
    })
}

impl Function {
    /// The value, if no variable appears.
    pub fn as_constant(&self) -> Option<Complex64> {
        match self.term {
            Term::Constant(value) => Some(value),
            _ => None,
        }
    }

    /// Whether the variable of this name appears.
    pub fn uses(&self, variable: &str) -> bool {
        self.term.any(&|term| matches!(term, Term::Variable(v) if self.variables[*v] == variable))
    }

    /// Whether it is written as a polynomial in `variable`, and so can have no narrow peak along
    /// it.
    #[doc(hidden)]
    pub fn is_polynomial_in(&self, variable: &str) -> bool {
        self.variables
            .iter()
            .position(|name| name == variable)
            .is_none_or(|index| self.term.is_polynomial_in(index))
    }

    /// The same function of `names`, which are matched with its own variables by name.
    ///
    /// A variable that has none of these names keeps its place, if that is among the first
    /// `coordinates` and no other variable has taken it. Otherwise its name is the error.
    #[doc(hidden)]
    pub fn rebound(&self, names: &[&str], coordinates: usize) -> Result<Self, String> {
        let place_of = |own_place: usize| {
            let name = self.variables[own_place].as_str();
            let is_taken = |other: &str| self.variables.iter().any(|variable| variable == other);
            let by_name = names.iter().position(|&other| other == name);
            let in_own_place = names.get(own_place).filter(|&&other| {
                other == name || (by_name.is_none() && own_place < coordinates && !is_taken(other))
            });
            in_own_place.map(|_| own_place).or(by_name).ok_or_else(|| name.to_owned())
        };
        let variables = names.iter().map(|&name| name.into()).collect();
        Ok(Self { term: self.term.renumbered(&place_of)?, variables })
    }

    /// Whether an imaginary number appears.
    pub fn is_complex(&self) -> bool {
        self.term.any(&|term| matches!(term, Term::Constant(value) if value.im != 0.0))
    }

    /// The real values; NaN where there is none, or where a variable's column is missing or short.
    pub fn values(&self, columns: &[&[f64]]) -> Vec<f64> {
        self.evaluate(columns, |_, value| value)
    }

    /// The complex values.
    pub fn complex_values(&self, columns: &[&[f64]]) -> Vec<Complex64> {
        self.evaluate(columns, |_, value| value.into())
    }

    /// The exact derivatives with respect to the variable of index `along`.
    pub fn slopes(&self, columns: &[&[f64]], along: usize) -> Vec<f64> {
        let seed = |variable, value| Dual { value, slope: f64::from(variable == along) };
        self.evaluate(columns, seed).into_iter().map(|dual| dual.slope).collect()
    }

    fn evaluate<N: Number>(&self, columns: &[&[f64]], lift: impl Fn(usize, f64) -> N) -> Vec<N> {
        let points = columns.first().map_or(1, |column| column.len());
        let mut all = Vec::with_capacity(points);
        for first in (0..points).step_by(BLOCK) {
            let size = BLOCK.min(points - first);
            all.extend(self.term.evaluate(size, &|variable| {
                let given = columns.get(variable).and_then(|column| column.get(first..));
                let given = given.unwrap_or_default().iter().take(size);
                let mut values: Vec<N> = given.map(|&value| lift(variable, value)).collect();
                values.resize(size, lift(variable, f64::NAN));
                values
            }));
        }
        all
    }

    fn write(&self, term: &Term, binding: u8, out: &mut fmt::Formatter) -> fmt::Result {
        let own_binding = match term {
            Term::Binary(operation, ..) => operation.binding().0,
            Term::Unary(function, _) if **function == NEGATE => NEGATION_BINDING,
            Term::Constant(value) if value.im != 0.0 => 0,
            Term::Constant(value) if value.re < 0.0 => NEGATION_BINDING,
            _ => u8::MAX,
        };
        if own_binding < binding {
            out.write_str("(")?;
            self.write(term, 0, out)?;
            return out.write_str(")");
        }
        match term {
            // Adding zero turns -0 into 0.
            Term::Constant(z) if z.im == 0.0 => write!(out, "{:?}", z.re + 0.0),
            Term::Constant(z) => write!(out, "{:?} + {:?}*i", z.re + 0.0, z.im),
            Term::Variable(index) => out.write_str(&self.variables[*index]),
            Term::Table(table, arguments) => {
                write!(out, "[{}](", table.0.digest())?;
                for (index, argument) in arguments.iter().enumerate() {
                    out.write_str(if index == 0 { "" } else { ", " })?;
                    self.write(argument, 0, out)?;
                }
                out.write_str(")")
            }
            Term::Unary(function, argument) => {
                out.write_str(function.name)?;
                if **function == NEGATE {
                    return self.write(argument, NEGATION_BINDING + 1, out);
                }
                out.write_str("(")?;
                self.write(argument, 0, out)?;
                out.write_str(")")
            }
            Term::Binary(operation @ (Binary::Min | Binary::Max), left, right) => {
                write!(out, "{}(", operation.symbol())?;
                self.write(left, 0, out)?;
                out.write_str(", ")?;
                self.write(right, 0, out)?;
                out.write_str(")")
            }
            Term::Binary(operation, left, right) => {
                let (on_left, on_right) = operation.binding();
                self.write(left, on_left + u8::from(*operation == Binary::Power), out)?;
                let gap = if on_left == 1 { " " } else { "" };
                write!(out, "{gap}{}{gap}", operation.symbol())?;
                self.write(right, on_right, out)
            }
        }
    }
}

impl fmt::Display for Function {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        self.write(&self.term, 0, out)
    }
}

impl Term {
    fn renumbered(&self, place: &dyn Fn(usize) -> Result<usize, String>) -> Result<Self, String> {
        let inner = |term: &Self| term.renumbered(place).map(Box::new);
        Ok(match self {
            Term::Constant(value) => Term::Constant(*value),
            Term::Variable(index) => Term::Variable(place(*index)?),
            Term::Table(table, arguments) => {
                let arguments = arguments.iter().map(|argument| argument.renumbered(place));
                Term::Table(table.clone(), arguments.collect::<Result<_, _>>()?)
            }
            Term::Unary(function, argument) => Term::Unary(function, inner(argument)?),
            Term::Binary(operation, left, right) => {
                Term::Binary(*operation, inner(left)?, inner(right)?)
            }
        })
    }

    pub(crate) fn any(&self, test: &dyn Fn(&Term) -> bool) -> bool {
        match self {
            Term::Unary(_, argument) => argument.any(test),
            Term::Binary(_, left, right) => left.any(test) || right.any(test),
            Term::Table(_, arguments) => arguments.iter().any(|argument| argument.any(test)),
            leaf => test(leaf),
        }
    }

    fn is_polynomial_in(&self, variable: usize) -> bool {
        let is_free = |term: &Term| !term.any(&|leaf| *leaf == Term::Variable(variable));
        match self {
            Term::Binary(Binary::Add | Binary::Subtract | Binary::Multiply, left, right) => {
                left.is_polynomial_in(variable) && right.is_polynomial_in(variable)
            }
            Term::Binary(Binary::Divide, left, right) => {
                left.is_polynomial_in(variable) && is_free(right)
            }
            Term::Binary(Binary::Power, base, exponent)
                if let Term::Constant(n) = **exponent
                    && n.re >= 0.0
                    && n.re.fract() == 0.0 =>
            {
                base.is_polynomial_in(variable)
            }
            Term::Variable(_) => true,
            other => is_free(other),
        }
    }

    fn evaluate<N: Number>(&self, points: usize, variable: &dyn Fn(usize) -> Vec<N>) -> Vec<N> {
        match self {
            Term::Constant(value) => vec![N::constant(*value); points],
            Term::Variable(index) => variable(*index),
            Term::Table(table, arguments) => {
                let arguments = arguments.iter().map(|own| own.evaluate(points, variable));
                N::look_up(&*table.0, &Vec::from_iter(arguments))
            }
            Term::Unary(function, argument) => {
                let mut values = argument.evaluate(points, variable);
                N::apply(function, &mut values);
                values
            }
            Term::Binary(operation, left, right) => match (&**left, &**right) {
                (_, Term::Constant(right)) => {
                    let (mut values, right) =
                        (left.evaluate(points, variable), N::constant(*right));
                    combine(*operation, values.iter_mut().map(|value| (*value, right, value)));
                    values
                }
                (Term::Constant(left), _) => {
                    let (left, mut values) = (N::constant(*left), right.evaluate(points, variable));
                    combine(*operation, values.iter_mut().map(|value| (left, *value, value)));
                    values
                }
                _ => {
                    let mut values = left.evaluate(points, variable);
                    let pairs = values.iter_mut().zip(right.evaluate(points, variable));
                    combine(*operation, pairs.map(|(value, right)| (*value, right, value)));
                    values
                }
            },
        }
    }
}
