//! A Pratt parser from tokens to a syntax tree.

use std::ops::Range;

use crate::builtins::{Binary, NEGATE, NEGATION_BINDING, UNARY, Unary, standard_spelling};
use crate::lexer::{Placed, Token, tokens};
use crate::{FormulaError, nearest};

/// The most characters in a formula.
pub const MAX_LENGTH: usize = 10_000;
/// The most operations that may wait on one another in a formula.
pub const MAX_DEPTH: usize = 400;

#[derive(Clone, Debug)]
pub(crate) enum Syntax {
    Number(f64),
    Name(String, Range<usize>),
    Unary(&'static Unary, Box<Syntax>),
    Binary(Binary, Box<Syntax>, Box<Syntax>),
}

/// A parsed formula whose names have no meaning yet.
#[derive(Clone, Debug)]
pub struct Formula(pub(crate) Syntax);

impl Formula {
    /// Parses `text`.
    pub fn parse(text: &str) -> Result<Self, FormulaError> {
        if text.chars().count() > MAX_LENGTH {
            let message =
                format!("a formula may have {MAX_LENGTH} characters; give this one as a table");
            return Err(FormulaError::new(0..1, message));
        }
        let mut parser = Parser { tokens: tokens(text)?, position: 0, nesting: 0 };
        let tree = parser.expression(0)?;
        match parser.next() {
            (Token::End, _) => Ok(Self(tree.syntax)),
            other => Err(unexpected_after_value(other)),
        }
    }

    /// Every name in the formula other than those of functions, in order of appearance.
    pub fn names(&self) -> Vec<&str> {
        let mut names = Vec::new();
        let mut pending = vec![&self.0];
        while let Some(syntax) = pending.pop() {
            match syntax {
                Syntax::Number(_) => {}
                Syntax::Name(name, _) => names.push(name.as_str()),
                Syntax::Unary(_, argument) => pending.push(argument),
                Syntax::Binary(_, left, right) => pending.extend([&**right, &**left]),
            }
        }
        names
    }
}

/// Syntax with its height, which bounds the recursion of everything that walks it.
struct Tree {
    syntax: Syntax,
    height: usize,
}

impl Tree {
    fn leaf(syntax: Syntax) -> Self {
        Self { syntax, height: 1 }
    }

    fn unary(function: &'static Unary, argument: Self) -> Self {
        let height = argument.height + 1;
        Self { syntax: Syntax::Unary(function, Box::new(argument.syntax)), height }
    }

    fn binary(operation: Binary, left: Self, right: Self) -> Self {
        let height = left.height.max(right.height) + 1;
        let syntax = Syntax::Binary(operation, Box::new(left.syntax), Box::new(right.syntax));
        Self { syntax, height }
    }
}

struct Parser {
    tokens: Vec<Placed>,
    position: usize,
    nesting: usize,
}

impl Parser {
    fn peek(&self) -> &Placed {
        &self.tokens[self.position.min(self.tokens.len() - 1)]
    }

    fn next(&mut self) -> Placed {
        let token = self.peek().clone();
        self.position += 1;
        token
    }

    fn check_depth(&self, depth: usize) -> Result<(), FormulaError> {
        if depth <= MAX_DEPTH {
            return Ok(());
        }
        let message = format!("a formula may chain {MAX_DEPTH} operations; simplify this one");
        Err(FormulaError::new(self.peek().1.clone(), message))
    }

    fn expression(&mut self, binding: u8) -> Result<Tree, FormulaError> {
        self.nesting += 1;
        self.check_depth(self.nesting)?;
        let mut left = self.operand()?;
        while let (Token::Operator(operation), _) = *self.peek() {
            let (on_left, on_right) = operation.binding();
            if on_left < binding {
                break;
            }
            self.next();
            left = Tree::binary(operation, left, self.expression(on_right)?);
            self.check_depth(left.height)?;
        }
        self.nesting -= 1;
        Ok(left)
    }

    fn operand(&mut self) -> Result<Tree, FormulaError> {
        match self.next() {
            (Token::Number(value), _) => Ok(Tree::leaf(Syntax::Number(value))),
            (Token::Name(name), place) if self.peek().0 == Token::Open => self.call(&name, place),
            (Token::Name(name), place) => Ok(Tree::leaf(Syntax::Name(name, place))),
            (Token::Operator(Binary::Add), _) => self.expression(NEGATION_BINDING),
            (Token::Operator(Binary::Subtract), _) => {
                Ok(Tree::unary(&NEGATE, self.expression(NEGATION_BINDING)?))
            }
            (Token::Open, place) => {
                let inner = self.expression(0)?;
                self.close(place)?;
                Ok(inner)
            }
            (Token::End, place) => {
                Err(FormulaError::new(place, "the formula ends where a number or name should be"))
            }
            (_, place) => Err(FormulaError::new(place, "expected a number, a name or `(` here")),
        }
    }

    fn close(&mut self, opened: Range<usize>) -> Result<(), FormulaError> {
        match self.next() {
            (Token::Close, _) => Ok(()),
            (Token::End, _) => Err(FormulaError::new(opened, "this `(` is never closed; add `)`")),
            other => Err(unexpected_after_value(other)),
        }
    }

    fn call(&mut self, name: &str, place: Range<usize>) -> Result<Tree, FormulaError> {
        let name = standard_spelling(name);
        let unary = UNARY.iter().find(|function| function.name == name);
        let binary = Binary::CALLED_BY_NAME.into_iter().find(|op| op.symbol() == name);
        let opened = self.next().1;
        let first = self.expression(0)?;
        let mut others = Vec::new();
        while self.peek().0 == Token::Comma {
            self.next();
            others.push(self.expression(0)?);
            self.check_depth(others.len())?;
        }
        self.close(opened)?;
        let message = match (unary, binary, others.is_empty()) {
            (Some(function), _, true) => return Ok(Tree::unary(function, first)),
            (_, Some(operation), false) => {
                let tree = others.into_iter().fold(first, |a, b| Tree::binary(operation, a, b));
                return self.check_depth(tree.height).map(|()| tree);
            }
            (Some(_), _, false) => format!("`{name}` takes one argument; decimals use a point"),
            (_, Some(_), true) => format!("`{name}` takes two or more arguments"),
            (None, None, _) => unknown_function(name),
        };
        Err(FormulaError::new(place, message))
    }
}

fn unknown_function(name: &str) -> String {
    let known = UNARY.iter().map(|f| f.name).chain(Binary::CALLED_BY_NAME.map(Binary::symbol));
    match nearest(name, known) {
        Some(near) => format!("there is no function `{name}`; did you mean `{near}`?"),
        None => format!("there is no function `{name}`; for a product write `{name}*(…)`"),
    }
}

fn unexpected_after_value((token, place): Placed) -> FormulaError {
    let message = match token {
        Token::Close => "this `)` has no `(`; remove it or add one",
        Token::Comma => "unexpected `,`; decimals use a point, as in 0.5",
        _ => "expected an operator here; a product needs `*`, as in 2*x",
    };
    FormulaError::new(place, message)
}
