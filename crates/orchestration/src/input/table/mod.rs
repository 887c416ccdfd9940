//! Two columns of numbers from a CSV, TSV or whitespace-separated file.

mod units;

use std::ops::Range;
use std::sync::Arc;

use holstein_formula::parse_number;

use crate::error::suggest;
use crate::{Fault, Source};

/// In order of preference. A space stands for any run of white space.
const DELIMITERS: [u8; 5] = [b';', b'\t', b'|', b' ', b','];
/// The rows looked at to choose the delimiter.
const SNIFFED_ROWS: usize = 200;
/// What a spreadsheet writes in place of a number, which would pass for a comment.
const SPREADSHEET_ERRORS: [&str; 6] = ["#N/A", "#VALUE!", "#DIV/0!", "#REF!", "#NUM!", "#NAME?"];

/// Which column to take.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct ColumnChoice {
    /// A heading, or a number from 1. `None` is allowed where the table has just two columns.
    pub name: Option<String>,
    /// Whether the pipeline gives the unit, so that the heading's is not needed.
    pub has_unit: bool,
}

struct Row {
    bytes: Range<usize>,
    is_comment: bool,
    cells: Vec<String>,
}

fn number(cell: &str) -> Option<f64> {
    if cell.ends_with(',') || cell.starts_with(',') {
        None
    } else {
        parse_number(&cell.replace(',', "."))
    }
}

impl Row {
    fn numbers(&self) -> usize {
        if self.is_comment {
            0
        } else {
            self.cells.iter().filter(|cell| number(cell).is_some()).count()
        }
    }

    fn filled(&self) -> usize {
        self.cells.iter().filter(|cell| !cell.is_empty()).count()
    }

    fn has_units(&self) -> bool {
        self.cells.iter().any(|cell| units::in_heading(cell).is_some())
    }

    fn is_data(&self) -> bool {
        self.numbers() >= 2 && 2 * self.numbers() >= self.filled()
    }
}

fn split(line: &str, delimiter: u8) -> Vec<String> {
    let mut cells: Vec<String> = if delimiter == b' ' {
        line.split_whitespace().fold(Vec::new(), |mut cells, word| {
            // In a heading, a unit belongs to the name before it.
            let joins = |name: &&mut String| {
                (word.starts_with(['(', '[', '/']) || name.ends_with('/'))
                    && !name.starts_with(['(', '['])
            };
            match cells.last_mut().filter(joins) {
                Some(name) => *name = format!("{name} {word}"),
                None => cells.push(word.into()),
            }
            cells
        })
    } else if line.contains('"') {
        let mut reader = csv::ReaderBuilder::new()
            .has_headers(false)
            .delimiter(delimiter)
            .from_reader(line.as_bytes());
        reader
            .records()
            .flatten()
            .flat_map(|record| record.iter().map(String::from).collect::<Vec<_>>())
            .collect()
    } else {
        line.split(char::from(delimiter)).map(String::from).collect()
    };
    cells.iter_mut().for_each(|cell| *cell = cell.trim().trim_matches(['"', '\'']).trim().into());
    cells.truncate(cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1));
    cells
}

fn rows(text: &str, delimiter: u8) -> impl Iterator<Item = Row> {
    let lines = text.split('\n').scan(0, |start, line| {
        let bytes = *start..*start + line.len();
        *start = bytes.end + 1;
        Some((bytes, line))
    });
    let row = move |(bytes, line): (Range<usize>, &str)| {
        let uncommented = line.trim_start().trim_start_matches(['#', '%', '!', '/']);
        let is_comment = uncommented.len() < line.trim_start().len()
            && !SPREADSHEET_ERRORS.iter().any(|error| line.trim_start().starts_with(error));
        let content =
            if is_comment { uncommented } else { line.split(" #").next().unwrap_or(line) };
        Row { bytes, is_comment, cells: split(content, delimiter) }
    };
    lines.map(row).filter(|row| !row.cells.is_empty())
}

fn find_heading(cells: &[String], name: &str) -> Vec<usize> {
    let tests: [&dyn Fn(&str) -> bool; 4] = [
        &|cell| cell == name,
        &|cell| units::split(cell).0 == name,
        &|cell| cell.to_lowercase() == name.to_lowercase(),
        &|cell| units::split(cell).0.to_lowercase() == name.to_lowercase(),
    ];
    let mut matches = tests
        .into_iter()
        .map(|test| (0..cells.len()).filter(|&k| test(&cells[k])).collect::<Vec<_>>());
    matches.find(|found| !found.is_empty()).unwrap_or_default()
}

struct Table<'a> {
    source: &'a Arc<Source>,
    delimiter: u8,
    preamble: Vec<Row>,
    data: Vec<Row>,
}

/// The two columns in ascending order of the first, times the units in their headings.
pub(crate) fn read_columns(
    source: &Arc<Source>,
    choices: &[ColumnChoice; 2],
) -> Result<[Vec<f64>; 2], Fault> {
    let table = Table::new(source)?;
    let heading = table.heading(choices)?;
    let [x, y] = [0, 1].map(|k| table.column(heading, &choices[k], k));
    let (x, y) = (x?, y?);
    let mut order: Vec<usize> = (0..x.len()).collect();
    order.sort_by(|&a, &b| x[a].total_cmp(&x[b]));
    if let Some(pair) = order.windows(2).find(|pair| x[pair[0]] == x[pair[1]]) {
        return Err(table.fault(
            &table.data[pair[1]],
            "this row repeats the position of another; remove one of the two",
        ));
    }
    if x.len() < 4 {
        return Err(table.fault(
            &table.data[0],
            format!("a cubic spline needs at least 4 rows, and there are {}; add more", x.len()),
        ));
    }
    Ok([x, y].map(|values| order.iter().map(|&k| values[k]).collect()))
}

impl<'a> Table<'a> {
    fn new(source: &'a Arc<Source>) -> Result<Self, Fault> {
        let score = |&delimiter: &u8| {
            let data = rows(&source.text, delimiter)
                .filter(|row| !row.is_comment)
                .take(SNIFFED_ROWS)
                .filter(Row::is_data);
            data.map(|row| 1 + usize::from(row.numbers() == row.filled())).sum::<usize>()
        };
        let delimiter = DELIMITERS.into_iter().rev().max_by_key(score).unwrap_or(b',');
        let mut preamble: Vec<Row> = rows(&source.text, delimiter).collect();
        let Some(first) = preamble.iter().position(Row::is_data) else {
            let message = "this file has no rows of numbers; separate the columns by commas, semicolons, tabs or spaces";
            return Err(source.place(0..1).fault(message));
        };
        let data = preamble.split_off(first).into_iter().filter(|row| !row.is_comment).collect();
        Ok(Self { source, delimiter, preamble, data })
    }

    fn fault(&self, row: &Row, message: impl Into<String>) -> Fault {
        self.source.place(row.bytes.clone()).fault(message)
    }

    /// The row of headings: the last before the data that has a wanted name, or failing that the right width.
    fn heading(&self, choices: &[ColumnChoice; 2]) -> Result<Option<&Row>, Fault> {
        let width = self.data[0].cells.len();
        let names = || {
            choices
                .iter()
                .filter_map(|choice| choice.name.as_deref())
                .filter(|name| name.parse::<usize>().is_err())
        };
        let named = self.preamble.iter().rposition(|row| {
            row.cells.len() > 1 && names().any(|name| !find_heading(&row.cells, name).is_empty())
        });
        let fits = |row: &Row| row.cells.len() == width && row.numbers() == 0;
        let found = named
            .or(self.preamble.iter().rposition(|row| fits(row) && row.has_units()))
            .or(self.preamble.iter().rposition(fits));
        // A first row of data with a typing error must not pass for a title.
        let mut between = self.preamble[found.map_or(0, |found| found + 1)..].iter();
        if let Some(row) =
            between.find(|row| row.numbers() > 0 && (found.is_some() || row.cells.len() == width))
        {
            return Err(self
                .fault(row, "this row is partly numbers; mend it, or start it with # to skip it"));
        }
        let heading = found.map(|found| &self.preamble[found]);
        let columns = heading
            .filter(|row| !row.is_comment && self.delimiter != b' ')
            .map_or(width, |row| row.cells.len());
        let shifted = |row: &&Row| {
            row.cells.len() > columns || (self.delimiter == b' ' && row.cells.len() != width)
        };
        if let Some(row) = self.data.iter().find(shifted) {
            let message = format!(
                "this row has {} cells where {columns} were expected; with decimal commas, separate columns by semicolons",
                row.cells.len()
            );
            return Err(self.fault(row, message));
        }
        if let Some(row) = heading
            .filter(|row| named.is_some() && self.delimiter == b' ' && row.cells.len() != width)
        {
            return Err(self.fault(row, format!("these headings do not line up with the {width} columns; choose columns by number")));
        }
        Ok(heading)
    }

    fn index(
        &self,
        heading: Option<&Row>,
        choice: &ColumnChoice,
        default: usize,
    ) -> Result<usize, Fault> {
        let (width, row) = (self.data[0].cells.len(), heading.unwrap_or(&self.data[0]));
        let problem = match (&choice.name, heading) {
            (None, _) if width == 2 => return Ok(default),
            (None, _) => {
                format!("this table has {width} columns; say which to use with `x:` and `y:`")
            }
            (Some(name), _) if name.parse::<usize>().is_ok() => match name.parse::<usize>() {
                Ok(number) if (1..=width).contains(&number) => return Ok(number - 1),
                _ => format!("there is no column {name}; they are numbered from 1 to {width}"),
            },
            (Some(name), None) => format!(
                "there is no row of headings to find `{name}` in; choose columns by number, from 1"
            ),
            (Some(name), Some(heading)) => match find_heading(&heading.cells, name)[..] {
                [index] => return Ok(index),
                [] => format!(
                    "there is no column `{name}`; {}",
                    suggest(name, heading.cells.iter().map(String::as_str))
                ),
                _ => format!("more than one column is called `{name}`; choose by number, from 1"),
            },
        };
        Err(self.fault(row, problem))
    }

    fn column(
        &self,
        heading: Option<&Row>,
        choice: &ColumnChoice,
        default: usize,
    ) -> Result<Vec<f64>, Fault> {
        let index = self.index(heading, choice, default)?;
        let cell = |row: &Row| row.cells.get(index).cloned().unwrap_or_default();
        let key = ["x_unit", "y_unit"][default];
        let scale = if choice.has_unit { 1.0 } else { self.unit(heading, index, key)? };
        self.check_commas(index)?;
        let value = |row: &Row| {
            let what = match cell(row) {
                cell if cell.is_empty() => "the empty cell".into(),
                cell => format!("`{cell}`"),
            };
            let message = format!(
                "{what} in column {} is not a number; mend it, or start the row with # to skip it",
                index + 1
            );
            number(&cell(row)).map(|value| value * scale).ok_or_else(|| self.fault(row, message))
        };
        self.data.iter().map(value).collect()
    }

    /// The size of a column's unit, from its heading or from a row of units. `key` would give it.
    fn unit(&self, heading: Option<&Row>, index: usize, key: &str) -> Result<f64, Fault> {
        let lists_units = |row: &&Row| {
            let known = row.cells.iter().filter(|cell| units::stands_alone(cell)).count();
            let is_heading = heading.is_some_and(|heading| std::ptr::eq(heading, *row));
            let is_prose = row.is_comment && 2 * known < row.cells.len();
            let fits = self.delimiter != b' ' || row.cells.len() == self.data[0].cells.len();
            fits && !is_prose && (known > 0 || !(is_heading || row.is_comment || heading.is_none()))
        };
        let in_heading =
            heading.and_then(|row| Some((row, units::split(row.cells.get(index)?).1?)));
        let unit_row = self.preamble.last().filter(lists_units);
        let below = unit_row
            .and_then(|row| Some((row, row.cells.get(index)?.trim_matches(units::BRACKETS))))
            .filter(|(_, unit)| !["", "-"].contains(unit));
        if let Some((row, unit)) = in_heading.or(below) {
            let remedy =
                format!("the unit `{unit}` is not known; give its size as `{key}`, which may be 1");
            return units::size(unit).ok_or_else(|| self.fault(row, remedy));
        }
        let is_explained = unit_row.is_some() || heading.is_some_and(Row::has_units);
        match self.preamble.iter().find(|row| !is_explained && row.has_units()) {
            Some(row) => Err(self.fault(row, format!("this row names a unit, but not for one column; give the unit as `{key}`, which may be 1"))),
            None => Ok(1.0),
        }
    }

    /// Refuses a column in which a comma or a point could be a thousands separator.
    fn check_commas(&self, index: usize) -> Result<(), Fault> {
        let cells = || self.data.iter().filter_map(|row| Some((row, row.cells.get(index)?)));
        let Some((row, cell)) = cells().find(|(_, cell)| cell.contains(',')) else { return Ok(()) };
        let grouped = |cell: &str| {
            cell.trim_start_matches(['-', '+']).split_once(',').is_none_or(|(whole, rest)| {
                rest.len() == 3 && whole.len() <= 3 && !whole.starts_with('0')
            })
        };
        if cells().any(|(_, cell)| cell.contains('.'))
            || (self.delimiter != b';' && cells().all(|(_, cell)| grouped(cell)))
        {
            return Err(self.fault(row, format!("the comma in `{cell}` could mark decimals or thousands; save the numbers with decimal points and no grouping")));
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests;
