//! A file sorted into headings, remarks and rows of data, whichever program wrote it.

use std::ops::{Range, RangeInclusive};
use std::sync::Arc;

use super::heading::Heading;
use super::remarks::Remark;
use super::rows::{Row, number};
use crate::error::suggest;
use crate::{Fault, Source};

/// What a file says of its Fermi level.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum FermiLevel {
    /// Nothing, as in a plain table.
    Unmentioned,
    /// A comment speaks of one that is not 0.
    Remarked,
    /// It is in eV, on the scale of the file's energies.
    At(f64),
    /// Each spin has its own, so the metal has none.
    OfEachSpin,
    /// It need not be the zero of the file's energies, for this reason, and the user must give it.
    Unknown(&'static str),
}

pub(super) struct Sheet<'a> {
    pub source: &'a Arc<Source>,
    /// The program whose format it has, if it is no plain table.
    pub format: Option<&'static str>,
    pub headings: Option<Row>,
    /// A row that has only the columns' units.
    pub units: Option<Row>,
    pub units_line_up: bool,
    pub remarks: Vec<Remark>,
    /// There is at least one row.
    pub data: Vec<Row>,
    /// The argument's and the value's column, where the pipeline need not choose them.
    pub usual_columns: Option<[usize; 2]>,
    pub fermi_level: FermiLevel,
    /// Whether its format says that columns 2 and 3 are those of spin up and spin down.
    pub has_two_spins: bool,
    /// Whether a comma in a number can only mark decimals, as in a file with semicolons.
    pub has_decimal_commas: bool,
}

pub(super) fn parse_headings(cells: &[String]) -> Vec<Heading> {
    let alone: Vec<Heading> = cells.iter().map(|cell| Heading::parse(cell, &[])).collect();
    let names: Vec<&str> = alone.iter().map(Heading::stem).collect();
    cells.iter().map(|cell| Heading::parse(cell, &names)).collect()
}

/// The columns that `name` may mean: those that match it in the strictest way in which any does.
pub(super) fn columns_called(cells: &[String], name: &str) -> Vec<usize> {
    let headings = parse_headings(cells);
    let spellings = |k: usize| [cells[k].as_str(), &headings[k].name, headings[k].stem()];
    let ways =
        [false, true].into_iter().flat_map(|any_case| (0..3).map(move |part| (any_case, part)));
    let mut matches = ways.map(|(any_case, part)| {
        let is_match =
            |text: &str| text == name || (any_case && text.to_lowercase() == name.to_lowercase());
        (0..cells.len()).filter(|&k| is_match(spellings(k)[part])).collect::<Vec<_>>()
    });
    matches.find(|found| !found.is_empty()).unwrap_or_default()
}

impl<'a> Sheet<'a> {
    /// A sheet that is only rows of numbers. It needs at least one.
    pub fn new(source: &'a Arc<Source>, data: Vec<Row>) -> Result<Self, Fault> {
        let Some(first) = data.first() else {
            let message = "this file has no rows of numbers; separate the columns by commas, \
                           semicolons, tabs or spaces";
            return Err(source.place(0..1).fault(message));
        };
        Ok(Self {
            source,
            format: None,
            headings: None,
            units: None,
            units_line_up: true,
            remarks: Vec::new(),
            usual_columns: (first.cells.len() == 2).then_some([0, 1]),
            data,
            fermi_level: FermiLevel::Unmentioned,
            has_two_spins: false,
            has_decimal_commas: false,
        })
    }

    pub fn width(&self) -> usize {
        self.data[0].cells.len()
    }

    pub fn fault(&self, bytes: &Range<usize>, message: impl Into<String>) -> Fault {
        self.source.place(bytes.clone()).fault(message)
    }

    /// The number of the line on which some bytes start, from 1.
    pub fn line(&self, bytes: &Range<usize>) -> usize {
        self.source.place(bytes.clone()).line_and_column().0
    }

    /// Refuses a row of data whose number of cells is not among those `allowed`.
    pub fn check_widths(&self, allowed: RangeInclusive<usize>) -> Result<(), Fault> {
        let Some(row) = self.data.iter().find(|row| !allowed.contains(&row.cells.len())) else {
            return Ok(());
        };
        let remedy = match self.format {
            Some(_) => "the file is damaged or was cut short, so copy it again",
            None => "mend it; with decimal commas, separate columns by semicolons",
        };
        let message = format!(
            "this row has {} cells where {} were expected; {remedy}",
            row.cells.len(),
            allowed.end()
        );
        Err(self.fault(&row.bytes, message))
    }

    /// The index of the argument's column (`role` 0) or the value's (1), given its `name` or
    /// number.
    pub fn choose(&self, name: Option<&str>, role: usize) -> Result<usize, Fault> {
        let is_named = |spin: &&str| name.is_some_and(|name| name.eq_ignore_ascii_case(spin));
        if let Some(spin) = ["up", "down"].iter().position(is_named).filter(|_| self.has_two_spins)
        {
            return Ok(1 + spin);
        }
        let width = self.width();
        let problem = match (name, name.map(str::parse::<usize>), &self.headings) {
            (None, ..) => match self.usual_columns {
                Some(columns) => return Ok(columns[role]),
                None => {
                    format!("this table has {width} columns; say which to use with `x:` and `y:`")
                }
            },
            (_, Some(Ok(number)), _) if (1..=width).contains(&number) => return Ok(number - 1),
            (_, Some(Ok(number)), _) => {
                format!("there is no column {number}; they are numbered from 1 to {width}")
            }
            (Some(name), _, None) => {
                format!(
                    "there is no row of headings to find `{name}` in; choose columns by number, \
                     from 1"
                )
            }
            (Some(name), _, Some(headings)) => match columns_called(&headings.cells, name)[..] {
                [index] => return Ok(index),
                [] => {
                    let known = parse_headings(&headings.cells);
                    let advice = suggest(name, known.iter().map(|heading| heading.name.as_str()));
                    format!("there is no column `{name}`; {advice}")
                }
                _ => format!("more than one column is called `{name}`; choose by number, from 1"),
            },
        };
        Err(self.fault(&self.headings.as_ref().unwrap_or(&self.data[0]).bytes, problem))
    }

    /// If one of the two `names` takes the usual column of the other, that gets the one which is
    /// left.
    pub fn make_way_for(&mut self, names: [Option<&str>; 2]) {
        let Some([argument, value]) = self.usual_columns else { return };
        let takes = |role: usize, column: usize| {
            self.choose(names[role], role).is_ok_and(|own| own == column)
        };
        if takes(0, value) || takes(1, argument) {
            self.usual_columns = Some([value, argument]);
        }
    }

    /// A column's numbers, as they are written.
    pub fn numbers(&self, index: usize) -> Result<Vec<f64>, Fault> {
        self.check_commas(index)?;
        let value = |row: &Row| {
            let cell = row.cells.get(index).map_or("", String::as_str);
            number(cell).ok_or_else(|| {
                let what =
                    if cell.is_empty() { "the empty cell".into() } else { format!("`{cell}`") };
                let column = index + 1;
                let message = format!(
                    "{what} in column {column} is not a number; mend it, or start the row with # \
                     to skip it"
                );
                self.fault(&row.bytes, message)
            })
        };
        self.data.iter().map(value).collect()
    }

    /// Refuses a column in which a comma or a point could be a thousands separator.
    fn check_commas(&self, index: usize) -> Result<(), Fault> {
        let cells = || self.data.iter().filter_map(|row| Some((row, row.cells.get(index)?)));
        let Some((row, cell)) = cells().find(|(_, cell)| cell.contains(',')) else { return Ok(()) };
        let could_be_grouped = |cell: &str| {
            cell.trim_start_matches(['-', '+']).split_once(',').is_none_or(|(whole, rest)| {
                rest.len() == 3 && whole.len() <= 3 && !whole.starts_with('0')
            })
        };
        if cells().any(|(_, cell)| cell.contains('.'))
            || (!self.has_decimal_commas && cells().all(|(_, cell)| could_be_grouped(cell)))
        {
            let message = format!(
                "the comma in `{cell}` could mark decimals or thousands; save the numbers with \
                 decimal points and no grouping"
            );
            return Err(self.fault(&row.bytes, message));
        }
        Ok(())
    }
}
