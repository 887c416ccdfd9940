//! A function of one variable from two columns of a file.
//!
//! The file's format gives a [`Sheet`], each of two [`Column`]s finds its unit, and their rows,
//! sorted and checked, become a spline in atomic units.

mod column;
mod formats;
mod grid;
mod heading;
mod points;
mod purpose;
mod remarks;
mod rows;
mod sheet;
mod units;

use std::sync::Arc;

use holstein_numerics::Spline;
use holstein_physics::TableOrigin;
use holstein_solvers::{Warning, WarningCode};

use crate::{Fault, Source};
use column::Column;
pub(crate) use column::{ColumnChoice, GivenUnit, UNIT_KEYS};
pub(crate) use grid::{GridRequest, TabulatedGrid, read_grid};
pub(crate) use points::{Measured, read_points};
pub(crate) use purpose::Purpose;
pub(crate) use sheet::FermiLevel;
use sheet::Sheet;

/// Arguments that differ by less than this share of the table's range are the same.
const SAME_ARGUMENT: f64 = 1e-12;
/// With a negative part above this share of the positive one, a column is not a density with noise.
const MOST_CLIPPED: f64 = 0.25;
/// An end of a density of states that is so many times as high as the next row is no band edge.
const LONE_PEAK: f64 = 10.0;

/// Where energies are measured from, in a file that gives its Fermi level.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum EnergyZero {
    FermiLevel,
    /// The file's own zero.
    File,
}

/// What to read from a file.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct TableRequest {
    /// The argument's and the value's.
    pub columns: [ColumnChoice; 2],
    pub purpose: Purpose,
    pub energy_zero: EnergyZero,
}

/// A table that has been read.
pub(crate) struct Tabulated {
    pub spline: Spline,
    pub origin: TableOrigin,
    pub fermi_level: FermiLevel,
    /// Which columns were read, and in which units.
    pub description: String,
    pub warnings: Vec<Warning>,
}

/// Estimates the memory that it takes to read a table from this text. Each cell is a string
/// meanwhile.
pub(crate) fn bytes_to_read(text: &str) -> f64 {
    let cells = text.split(|letter: char| letter.is_whitespace() || ",;|".contains(letter));
    let cells = cells.filter(|cell| !cell.is_empty()).count();
    (160 * text.lines().count() + 80 * cells + text.len()) as f64
}

impl Purpose {
    /// Why the formula `given` cannot be the unit of the argument (`role` 0) or of the value (1).
    pub fn objection_to_unit(self, role: usize, given: &str) -> Option<String> {
        self.contents()[role].objection_to(given)
    }
}

/// Two columns, and the order in which their rows ascend.
struct Points<'a> {
    sheet: &'a Sheet<'a>,
    x: Column,
    y: Column,
    order: Vec<usize>,
    warnings: Vec<Warning>,
}

pub(crate) fn read_table(source: &Arc<Source>, request: &TableRequest) -> Result<Tabulated, Fault> {
    let names = request.columns.each_ref().map(|choice| choice.name.as_deref());
    let mut sheet = formats::read(source, names)?;
    sheet.make_way_for(names);
    let contents = request.purpose.contents();
    let column = |role: usize| Column::read(&sheet, &request.columns[role], role, contents[role]);
    let mut points = Points {
        sheet: &sheet,
        x: column(0)?,
        y: column(1)?,
        order: Vec::new(),
        warnings: Vec::new(),
    };
    points.doubt_missing_units(request.purpose);
    points.sort()?;
    if request.purpose.is_never_negative() {
        points.clip_negative_values()?;
    }
    let shift = match (sheet.fermi_level, request.energy_zero) {
        (FermiLevel::At(level), EnergyZero::FermiLevel) => Some(level),
        _ => None,
    };
    let origin = points.origin(shift)?;
    let spline = points.spline(origin.zero)?;
    // In a density of states, two close rows are how a sharp edge is written.
    match request.purpose {
        Purpose::DensityOfStates => points.doubt_peak_in_first_row(),
        _ => points.doubt_jumps(&spline),
    }
    let description = points.describe(shift);
    Ok(Tabulated {
        spline,
        origin,
        fermi_level: sheet.fermi_level,
        description,
        warnings: points.warnings,
    })
}

impl Points<'_> {
    fn line(&self, row: usize) -> usize {
        self.sheet.line(&self.sheet.data[row].bytes)
    }

    fn fault(&self, row: usize, message: String) -> Fault {
        self.sheet.fault(&self.sheet.data[row].bytes, message)
    }

    /// Gives a text such as `1.056 eV at 2 Å`.
    fn show(&self, row: usize) -> String {
        format!("{} at {}", self.y.show(self.y.numbers[row]), self.x.show(self.x.numbers[row]))
    }

    fn warn(&mut self, code: WarningCode, message: String) {
        self.warnings.push(code.warn(format!("in {}, {message}", self.sheet.source.name)));
    }

    fn doubt_missing_units(&mut self, purpose: Purpose) {
        let (x, y) = (&self.x.unit, &mut self.y.unit);
        if purpose == Purpose::DensityOfStates && x.size != 1.0 && y.origin.is_empty() {
            y.doubt.get_or_insert_with(|| {
                format!("the energies are in {0}, so it may be per {0}", x.text)
            });
        }
        if purpose == Purpose::PartOfFormula && x.size != 1.0 && y.origin.is_empty() {
            y.doubt.get_or_insert_with(|| format!("the positions are in {}", x.text));
        }
        let doubts = [&self.x, &self.y]
            .map(|column| column.unit.doubt.clone().map(|doubt| (column.title.clone(), doubt)));
        for (key, (title, doubt)) in
            UNIT_KEYS.into_iter().zip(doubts).filter_map(|(key, doubt)| Some((key, doubt?)))
        {
            self.warn(
                WarningCode::TableUnit,
                format!(
                    "{title} names no unit, so it is taken as it is, in atomic units; but \
                     {doubt}. Give its unit as `{key}`, or `{key}: 1` if that is right"
                ),
            );
        }
    }

    /// Puts the rows in ascending order, without those that repeat another.
    fn sort(&mut self) -> Result<(), Fault> {
        let (x, y) = (&self.x.numbers, &self.y.numbers);
        let mut all: Vec<usize> = (0..x.len()).collect();
        all.sort_by(|&a, &b| (x[a] + 0.0).total_cmp(&(x[b] + 0.0)));
        let closest = SAME_ARGUMENT * (x[all[all.len() - 1]] - x[all[0]]);
        for row in all {
            match self.order.last() {
                Some(&kept) if x[row] - x[kept] <= closest && y[row] == y[kept] => {}
                Some(&kept) if x[row] - x[kept] <= closest => {
                    let message = format!(
                        "this row repeats the position of line {} with another value: {}, and \
                         there {}; remove one of the two",
                        self.line(kept),
                        self.show(row),
                        self.y.show(y[kept])
                    );
                    return Err(self.fault(row, message));
                }
                _ => self.order.push(row),
            }
        }
        match self.order.len() {
            4.. => Ok(()),
            rows => Err(self.fault(
                0,
                format!(
                    "a cubic spline needs at least 4 different rows, and there are {rows}; add \
                     more"
                ),
            )),
        }
    }

    /// DFT codes leave small negative values, from smearing and from rounding.
    fn clip_negative_values(&mut self) -> Result<(), Fault> {
        let values = || self.order.iter().map(|&row| self.y.numbers[row]);
        let lowest = self
            .order
            .iter()
            .copied()
            .min_by(|&a, &b| self.y.numbers[a].total_cmp(&self.y.numbers[b]));
        let Some(lowest) = lowest.filter(|&row| self.y.numbers[row] < 0.0) else { return Ok(()) };
        let negative: f64 = values().map(|value| (-value).max(0.0)).sum();
        let positive: f64 = values().map(|value| value.max(0.0)).sum();
        let (title, count) = (&self.y.title, values().filter(|&value| value < 0.0).count());
        let rows = if count == 1 { "1 row".into() } else { format!("{count} rows") };
        if negative > MOST_CLIPPED * positive {
            let message = format!(
                "{title} must be 0 or more, but is negative in {rows}, down to {} here; choose \
                 another column, or remove the minus signs if they only mirror a spin in a plot",
                self.show(lowest)
            );
            return Err(self.fault(lowest, message));
        }
        let message = format!(
            "{title} is negative in {rows}, down to {} on line {}, and is taken as 0 there; if \
             that is more than noise, compute it again with another smearing",
            self.show(lowest),
            self.line(lowest)
        );
        self.warn(WarningCode::TableNegative, message);
        self.y.numbers.iter_mut().for_each(|value| *value = value.max(0.0));
        Ok(())
    }

    /// `shift` is the energy, in eV, that becomes the zero.
    fn origin(&self, shift: Option<f64>) -> Result<TableOrigin, Fault> {
        let [first, last] = [self.order[0], self.order[self.order.len() - 1]];
        let size = self.x.unit.size;
        let electron_volt = holstein_formula::constant("eV").unwrap_or(f64::NAN);
        let zero = shift.map_or(0.0, |level| level * (electron_volt / size));
        if let Some(level) =
            shift.filter(|_| !(self.x.numbers[first]..=self.x.numbers[last]).contains(&zero))
        {
            let message = format!(
                "the file's Fermi level, {level} eV, lies outside its energies, which start here \
                 at {} and end at {}; if they are measured from it already, give the bath \
                 `energy_zero: file` and `mu: 0`",
                self.x.show(self.x.numbers[first]),
                self.x.show(self.x.numbers[last])
            );
            return Err(self.fault(first, message));
        }
        let rows = format!(
            "lines {} and {} of {}",
            self.line(first),
            self.line(last),
            self.sheet.source.name
        );
        Ok(TableOrigin::new(rows, self.x.unit.text.clone(), size, zero))
    }

    fn spline(&self, zero: f64) -> Result<Spline, Fault> {
        // Adding 0 turns -0 into 0, so that both have the same cache key.
        let converted = |column: &Column, zero: f64| {
            self.order
                .iter()
                .map(|&row| (column.numbers[row] - zero) * column.unit.size + 0.0)
                .collect()
        };
        Spline::new(converted(&self.x, zero), converted(&self.y, 0.0)).ok_or_else(|| {
            self.fault(
                0,
                "in atomic units, these numbers are too large or too close together; check their \
                 units"
                    .into(),
            )
        })
    }

    fn doubt_jumps(&mut self, spline: &Spline) {
        let Some(&jump) = spline.jumps().first() else { return };
        let [before, after] = [self.order[jump], self.order[jump + 1]];
        let others = match spline.jumps().len() - 1 {
            0 => String::new(),
            others => format!(" (and so do {others} more pairs of rows)"),
        };
        let message = format!(
            "lines {} and {} lie close together and disagree{others}: {}, and {}. The curve is \
             given a step there; remove one of the two rows unless that is meant",
            self.line(before),
            self.line(after),
            self.show(before),
            self.show(after)
        );
        self.warn(WarningCode::TableJump, message);
    }

    /// A program that converts a DOSCAR keeps the lump in its first row.
    fn doubt_peak_in_first_row(&mut self) {
        let [first, second, third] = [0, 1, 2].map(|place| self.order[place]);
        let y = &self.y.numbers;
        let mean = self.order[1..].iter().map(|&row| y[row]).sum::<f64>() / y.len() as f64;
        if y[first] > LONE_PEAK * y[second].max(y[third]).max(mean) {
            let message = format!(
                "the lowest row, on line {}, is a lone peak of {}. DFT codes put all the states \
                 below their range there, and such a peak shifts the level; remove that row \
                 unless it is meant",
                self.line(first),
                self.show(first)
            );
            self.warn(WarningCode::TableJump, message);
        }
    }

    fn describe(&self, shift: Option<f64>) -> String {
        let format = self.sheet.format.map_or(String::new(), |format| format!(", {format}"));
        let fermi_level = match (self.sheet.fermi_level, shift) {
            (FermiLevel::At(level), Some(_)) => {
                format!("; energies are measured from its Fermi level, {level} eV")
            }
            (FermiLevel::At(level), None) => {
                format!("; energies are the file's own, with its Fermi level at {level} eV")
            }
            _ => String::new(),
        };
        let (name, rows) = (&self.sheet.source.name, self.order.len());
        format!(
            "{name}{format}, {rows} rows: {} against {}{fermi_level}",
            self.y.describe(),
            self.x.describe()
        )
    }
}

#[cfg(test)]
mod tests;
