//! Units that a table names in titles and comments: `# distances in Å, energies in kcal/mol`.
//!
//! A remark decides a column's unit only if it plainly speaks of that column. If it names a unit
//! that might be the column's, but not plainly, the table is refused.

use std::ops::Range;

use super::heading::{self, Heading, Written, ends_in_value, is_foreign_unit, unmistakable, words};
use super::purpose::{Content, names_density_of_states};
use super::units::{Dimension, Unit};

const ANY_COLUMN: [&str; 8] =
    ["unit", "units", "all", "values", "data", "everything", "column", "columns"];
const ENERGIES: [&str; 8] = ["energy", "energies", "potential", "potentials", "pes", "e", "u", "v"];
const LENGTHS: [&str; 15] = [
    "distance",
    "distances",
    "length",
    "lengths",
    "position",
    "positions",
    "coordinate",
    "coordinates",
    "height",
    "separation",
    "displacement",
    "r",
    "x",
    "z",
    "q",
];
/// Settings of a calculation, which are energies or lengths and are not in the table.
const SETTINGS: [&str; 8] =
    ["cutoff", "cut", "smearing", "broadening", "fermi", "lattice", "threshold", "step"];

/// A line, or the end of one, that is neither data nor headings.
pub(super) struct Remark {
    pub bytes: Range<usize>,
    pub text: String,
}

/// The column that a unit is wanted for.
pub(super) struct Subject<'a> {
    pub content: Content,
    pub name: &'a str,
    /// It is counted from 1.
    pub number: usize,
    /// There is one for each of the columns.
    pub headings: &'a [Heading],
}

/// What the remarks say of a column.
pub(super) enum Finding<'a> {
    Nothing,
    Stated(&'a Remark, Written),
    /// A clause that names a unit, which may or may not be the column's.
    Unclear(&'a Remark, String),
    /// A clause that only hints at one, such as `cutoff 500 eV`.
    Hinted(&'a Remark, String),
}

/// How a clause bears on a column, from the strongest way down.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Bearing {
    NamesTheColumn,
    Unclear,
    NamesItsKind,
    Hint,
}

/// The byte at which the first unit that is in brackets, or follows "in", ends.
pub(super) fn end_of_first_unit(text: &str) -> Option<usize> {
    let in_brackets = heading::brackets(text).into_iter().find(|group| {
        Heading::parse(&text[group.clone()], &[]).has_known_unit()
            && !text[..group.start].ends_with(['/', '^'])
    });
    let after_in = text.match_indices(" in ").find_map(|(at, word)| {
        let start = at + word.len();
        let ends = text[start..].match_indices(' ').map(|(end, _)| start + end).chain([text.len()]);
        // "in angstrom E in eV" and "in eV per atom" need the longest run of words that is one
        // unit.
        ends.take(6)
            .filter(|&end| Unit::parse(&text[start..end]).is_some_and(Unit::measures))
            .last()
    });
    in_brackets.map(|group| group.end).into_iter().chain(after_in).min()
}

/// Whether what follows a unit is a number that it belongs to, as in `well depth (eV): 6.5`.
fn starts_with_value(after_unit: &str) -> bool {
    let is_number = |text: &str| text.trim().parse::<f64>().is_ok();
    match after_unit.trim_start().strip_prefix([':', '=']) {
        Some(value) => value.split_whitespace().next().is_some_and(is_number),
        None => is_number(after_unit),
    }
}

/// The parts of a line, each of which names at most one unit.
fn clauses(line: &str) -> Vec<String> {
    // A full stop ends the sentence, but belongs to `a.u.`
    let line =
        line.trim_end().strip_suffix('.').filter(|rest| !rest.ends_with(".u")).unwrap_or(line);
    let line =
        format!(" {}", line.chars().take(400).collect::<String>().replace(['\t', '\n'], " "));
    let mut clauses = Vec::new();
    for mut rest in line.replace(" and ", ", ").split([',', ';', '|']) {
        while !rest.trim().is_empty() {
            let end = end_of_first_unit(rest).filter(|&end| !starts_with_value(&rest[end..]));
            let (clause, after) = rest.split_at(end.unwrap_or(rest.len()));
            clauses.push(clause.trim().into());
            rest = after;
        }
    }
    clauses
}

impl Subject<'_> {
    fn is_named_in(&self, text: &str) -> bool {
        let text = text.to_lowercase();
        let parts: Vec<&str> =
            text.split([' ', ':', '=', '$', '(', '.']).filter(|part| !part.is_empty()).collect();
        let number = self.number.to_string();
        parts.contains(&self.name.to_lowercase().as_str())
            || parts.first() == Some(&number.as_str())
            || parts
                .windows(2)
                .any(|pair| ["column", "col"].contains(&pair[0]) && pair[1] == number)
            || (self.content == Content::DensityOfStates && names_density_of_states(&text))
    }

    fn is_name_of_another(&self, text: &str) -> bool {
        !text.is_empty() && self.headings.iter().any(|other| other.name.eq_ignore_ascii_case(text))
    }

    fn kind_is_named_in(&self, text: &str) -> bool {
        let own_words: &[&str] = match self.content {
            Content::Position => &LENGTHS,
            Content::Energy => &ENERGIES,
            Content::Time => &["time", "times", "delay", "t"],
            _ => &[],
        };
        let words: Vec<String> = words(text).map(|(_, word)| word.to_lowercase()).collect();
        let has_any = |list: &[&str]| words.iter().any(|word| list.contains(&word.as_str()));
        (words.is_empty() || has_any(own_words) || has_any(&ANY_COLUMN)) && !has_any(&SETTINGS)
    }

    /// Whether a unit could be this column's, by its dimension.
    fn might_be_in(&self, unit: Unit) -> bool {
        let Some(dimension) = unit.dimension else { return self.content.dimension().is_some() };
        match self.content {
            Content::Position | Content::Time | Content::Energy => {
                Some(dimension) == self.content.dimension()
            }
            Content::DensityOfStates => dimension == Dimension::energy_to(-1.0),
            Content::Rate => dimension == Dimension::RATE,
            Content::Coupling | Content::Anything => false,
        }
    }

    fn bearing(&self, clause: &str, heading: &Heading) -> Option<Bearing> {
        if let Some(end) =
            end_of_first_unit(clause).filter(|&end| starts_with_value(&clause[end..]))
        {
            let quantity = &clause[..end];
            return self.bearing(quantity, &Heading::parse(quantity, &[])).map(|_| Bearing::Hint);
        }
        let known = heading
            .unit
            .as_ref()
            .and_then(|written| written.unit)
            .filter(|_| heading.has_known_unit());
        if let Some(unit) = known.filter(|unit| unit.measures()) {
            let is_named = self.is_named_in(&heading.name) && self.content.accepts(unit);
            match (is_named, self.might_be_in(unit)) {
                (true, _) => return Some(Bearing::NamesTheColumn),
                (_, true) if self.is_name_of_another(&heading.name) => return Some(Bearing::Hint),
                (_, true) if unit.dimension.is_none() || self.kind_is_named_in(&heading.name) => {
                    return Some(Bearing::NamesItsKind);
                }
                (_, true) => return Some(Bearing::Unclear),
                // The unit belongs to another column, unless it is several units in a row.
                _ if unit.dimension.is_some_and(Dimension::is_simple) => {
                    let may_be_an_energy =
                        matches!(self.content, Content::Coupling | Content::Anything);
                    return (may_be_an_energy && unit.dimension == Some(Dimension::ENERGY))
                        .then_some(Bearing::Hint);
                }
                _ => {}
            }
        }
        let mentions = words(clause).filter(|&(_, word)| match unmistakable(word) {
            Some(unit) => self.might_be_in(unit) || word == "cm",
            None => is_foreign_unit(word) && self.kind_is_named_in(&heading.name),
        });
        let bearings = mentions.map(|(at, _)| {
            if ends_in_value(&clause[..at]) { Bearing::Hint } else { Bearing::Unclear }
        });
        bearings.min().filter(|_| self.content.dimension().is_some())
    }
}

pub(super) fn find<'a>(remarks: &'a [Remark], subject: &Subject) -> Finding<'a> {
    let mut relevant = Vec::new();
    for remark in remarks {
        for clause in clauses(&remark.text) {
            let heading = Heading::parse(&clause, &[]);
            relevant.extend(
                subject
                    .bearing(&clause, &heading)
                    .map(|bearing| (bearing, remark, clause, heading.unit)),
            );
        }
    }
    relevant.sort_by_key(|(bearing, ..)| *bearing);
    let mut relevant = relevant.into_iter();
    match relevant.next() {
        None => Finding::Nothing,
        Some((Bearing::Hint, remark, clause, _)) => Finding::Hinted(remark, clause),
        Some((Bearing::Unclear, remark, clause, _) | (_, remark, clause, None)) => {
            Finding::Unclear(remark, clause)
        }
        Some((bearing, remark, _, Some(written))) => {
            let size = |written: &Written| written.unit.map(|unit| unit.size);
            let mut rivals = relevant.take_while(|rival| rival.0 == bearing);
            match rivals.find(|rival| rival.3.as_ref().and_then(size) != size(&written)) {
                Some((_, rival, clause, _)) => Finding::Unclear(rival, clause),
                None => Finding::Stated(remark, written),
            }
        }
    }
}
