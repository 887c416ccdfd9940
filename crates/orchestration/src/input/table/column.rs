//! One column's numbers, and the unit that they are in.

use std::ops::Range;

use super::heading::{Heading, Joint, Written};
use super::purpose::Content;
use super::remarks::{self, Finding, Subject};
use super::sheet::{Sheet, parse_headings};
use super::units::Unit;
use crate::Fault;

/// A unit that the pipeline gives, which overrides the file's.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct GivenUnit {
    /// As it was typed.
    pub text: String,
    /// The bits of its size, so that it can be hashed.
    pub size_bits: u64,
}

/// Which column to take.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct ColumnChoice {
    /// A heading, or a number from 1.
    pub name: Option<String>,
    pub unit: Option<GivenUnit>,
}

#[derive(Clone)]
pub(super) struct Column {
    /// It is a text such as "column `r`" or "column 2".
    pub title: String,
    /// As they are written.
    pub numbers: Vec<f64>,
    pub unit: ColumnUnit,
}

#[derive(Clone)]
pub(super) struct ColumnUnit {
    /// It is in atomic units.
    pub size: f64,
    /// Empty if the numbers are taken as they are.
    pub text: String,
    /// Where the unit comes from.
    pub origin: String,
    /// Why a column that names no unit might have one all the same.
    pub doubt: Option<String>,
}

impl Content {
    /// Why a unit that is a formula of unit constants, such as `1/eV`, does not suit this content.
    pub fn objection_to(self, given: &str) -> Option<String> {
        let unit = Unit::parse(given)?;
        self.interpret("J", &Written { text: given.into(), unit: Some(unit), joint: Joint::Plain })
            .err()
    }
}

/// Finds the unit of one column.
struct Search<'a> {
    sheet: &'a Sheet<'a>,
    headings: Vec<Heading>,
    index: usize,
    content: Content,
    /// The key that would give the unit.
    key: &'static str,
}

impl Search<'_> {
    fn name(&self) -> &str {
        self.headings.get(self.index).map_or("", |heading| &heading.name)
    }

    fn refusal(&self, bytes: &Range<usize>, problem: &str) -> Fault {
        let message = format!(
            "in column {}, {problem}; mend the file, choose another column, or give the unit as \
             `{}`, such as {}, or 1 to take the numbers as they are",
            self.index + 1,
            self.key,
            match self.content {
                Content::Position => "`angstrom`",
                Content::Time => "`fs`",
                Content::DensityOfStates => "`1/eV`",
                _ => "`eV`",
            }
        );
        self.sheet.fault(bytes, message)
    }

    fn accept(
        &self,
        written: &Written,
        bytes: &Range<usize>,
        origin: String,
    ) -> Result<ColumnUnit, Fault> {
        let (unit, text) = self
            .content
            .interpret(self.name(), written)
            .map_err(|problem| self.refusal(bytes, &problem))?;
        Ok(ColumnUnit { size: unit.size, text, origin, doubt: None })
    }

    fn in_heading(&self) -> Result<Option<ColumnUnit>, Fault> {
        let written = self.headings.get(self.index).and_then(|heading| heading.unit.as_ref());
        let Some((row, written)) = self.sheet.headings.as_ref().zip(written) else {
            return Ok(None);
        };
        let fits = written
            .unit
            .is_some_and(|unit| unit.dimension == self.content.dimension() && unit.size != 1.0);
        match (written.joint, self.content) {
            (Joint::Loose, _) if !fits => Ok(None),
            (Joint::Loose, Content::Energy) => {
                Err(self
                    .refusal(&row.bytes, &format!("`{}` could be a unit or a label", written.text)))
            }
            _ => {
                let origin = if self.sheet.format.is_some() { "its format" } else { "its heading" };
                self.accept(written, &row.bytes, origin.into()).map(Some)
            }
        }
    }

    fn in_row_of_units(&self) -> Result<Option<ColumnUnit>, Fault> {
        let Some(row) = &self.sheet.units else { return Ok(None) };
        if !self.sheet.units_line_up {
            let problem = "the unit is unclear, since this row does not have one for each column";
            return Err(self.refusal(&row.bytes, problem));
        }
        let cell = row.cells.get(self.index).map_or("", |cell| cell.trim());
        let inside = cell.strip_prefix(['(', '[']).and_then(|rest| rest.strip_suffix([')', ']']));
        let text = inside.unwrap_or(cell);
        if ["", "-", "1"].contains(&text) {
            return Ok(None);
        }
        let written = Written { text: text.into(), unit: Unit::parse(cell), joint: Joint::Plain };
        self.accept(&written, &row.bytes, format!("line {}", self.sheet.line(&row.bytes))).map(Some)
    }

    fn in_remarks(&self) -> Result<ColumnUnit, Fault> {
        let subject = Subject {
            content: self.content,
            name: self.name(),
            number: self.index + 1,
            headings: &self.headings,
        };
        let doubt = match remarks::find(&self.sheet.remarks, &subject) {
            Finding::Stated(remark, written) => {
                return self.accept(
                    &written,
                    &remark.bytes,
                    format!("line {}", self.sheet.line(&remark.bytes)),
                );
            }
            Finding::Unclear(remark, clause) => {
                return Err(self.refusal(
                    &remark.bytes,
                    &format!("the numbers may or may not be in the unit of `{clause}`"),
                ));
            }
            Finding::Hinted(remark, clause) => {
                Some(format!("line {} says `{clause}`", self.sheet.line(&remark.bytes)))
            }
            Finding::Nothing => {
                let others_have_units =
                    self.headings.iter().any(Heading::has_known_unit) || self.sheet.units.is_some();
                (others_have_units && self.content.dimension().is_some())
                    .then(|| "other columns have units".into())
            }
        };
        Ok(ColumnUnit { size: 1.0, text: String::new(), origin: String::new(), doubt })
    }

    fn run(&self) -> Result<ColumnUnit, Fault> {
        match (self.in_heading()?, self.in_row_of_units()?, &self.sheet.units) {
            (Some(above), Some(below), Some(row)) if above.size != below.size => Err(self.refusal(
                &row.bytes,
                &format!("the heading says `{}` and this row `{}`", above.text, below.text),
            )),
            (Some(unit), ..) | (None, Some(unit), _) => Ok(unit),
            (None, None, _) => self.in_remarks(),
        }
    }
}

/// The keys that give the units of the argument and of the value.
pub(crate) const UNIT_KEYS: [&str; 2] = ["x_unit", "y_unit"];

impl Column {
    /// `role` is 0 for the argument and 1 for the value.
    pub fn read(
        sheet: &Sheet,
        choice: &ColumnChoice,
        role: usize,
        content: Content,
    ) -> Result<Self, Fault> {
        let search = Search {
            sheet,
            headings: sheet.headings.as_ref().map_or(Vec::new(), |row| parse_headings(&row.cells)),
            index: sheet.choose(choice.name.as_deref(), role)?,
            content,
            key: UNIT_KEYS[role],
        };
        let unit = match &choice.unit {
            None => search.run()?,
            Some(GivenUnit { text, size_bits }) => {
                let size = f64::from_bits(*size_bits);
                let origin = match search.run() {
                    Ok(own) if !own.text.is_empty() && (own.size / size - 1.0).abs() > 1e-6 => {
                        format!("`{}`, although the file says {}", search.key, own.text)
                    }
                    _ => format!("`{}`", search.key),
                };
                let is_number = text.parse::<f64>().is_ok();
                let text = if is_number && size != 1.0 {
                    format!("{text} atomic units")
                } else if is_number {
                    String::new()
                } else {
                    text.clone()
                };
                ColumnUnit { size, text, origin, doubt: None }
            }
        };
        // A comment that happens to have as many words as there are columns does not name them.
        let is_named =
            sheet.headings.as_ref().is_some_and(|row| {
                !row.is_comment || search.headings.iter().any(Heading::has_known_unit)
            }) || choice.name.as_deref().is_some_and(|name| name.parse::<usize>().is_err());
        let title = match search.name() {
            name if is_named && !name.is_empty() => format!("column `{name}`"),
            _ => format!("column {}", search.index + 1),
        };
        Ok(Self { title, numbers: sheet.numbers(search.index)?, unit })
    }

    /// A number of this column with its unit, like `1.5 Å`.
    pub fn show(&self, number: f64) -> String {
        let digits = if number == 0.0 || (1e-4..1e7).contains(&number.abs()) {
            number.to_string()
        } else {
            format!("{number:e}")
        };
        format!("{digits} {}", self.unit.text).trim_end().into()
    }

    /// Gives a text such as "column `r` in Å (from its heading)".
    pub fn describe(&self) -> String {
        let ColumnUnit { text, origin, .. } = &self.unit;
        match (text.as_str(), origin.as_str()) {
            ("", "") => format!("{} as it is (it names no unit)", self.title),
            ("", _) => format!("{} as it is (from {origin})", self.title),
            _ => format!("{} in {text} (from {origin})", self.title),
        }
    }
}
