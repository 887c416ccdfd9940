//! Measured points from two or three columns, as they are and in their order.

use std::sync::Arc;

use holstein_formula::constant;
use holstein_physics::units::{CURRENT, ENERGY, LENGTH, NUMBER, Powers, RATE, TIME};

use super::column::{Column, ColumnChoice, GivenUnit, UNIT_KEYS};
use super::formats;
use super::heading::brackets;
use super::purpose::Content;
use super::sheet::Sheet;
use super::units::Unit;
use crate::{Fault, Source};

const PREFIXES: [(&str, f64); 8] = [
    ("", 1.0),
    ("m", 1e-3),
    ("µ", 1e-6),
    ("μ", 1e-6),
    ("u", 1e-6),
    ("n", 1e-9),
    ("p", 1e-12),
    ("f", 1e-15),
];

/// A column's numbers as they are written, and the size of their unit if they have one.
pub(crate) struct Measured {
    pub numbers: Vec<f64>,
    pub unit: Option<f64>,
    pub description: String,
}

/// The `choices` are those of x, y and perhaps the error of y. The axes have these `dimensions`.
pub(crate) fn read_points(
    source: &Arc<Source>,
    choices: &[ColumnChoice],
    dimensions: [Powers; 2],
) -> Result<Vec<Measured>, Fault> {
    let names = [0, 1].map(|role| choices[role].name.as_deref());
    let mut sheet = formats::read(source, names)?;
    sheet.make_way_for(names);
    let [x, y] = [0, 1].map(|role| column(&sheet, &choices[role], role, dimensions[role]));
    let (x, y) = (x?, y?);
    let errors = choices.get(2).map(|own| errors(&sheet, [&choices[1], own], dimensions[1]));
    let errors = errors.transpose()?.map(|own| Measured { unit: own.unit.or(y.unit), ..own });
    Ok([x, y].into_iter().chain(errors).collect())
}

/// What the heading of a column has in its last brackets.
fn bracketed<'a>(sheet: &'a Sheet, choice: &ColumnChoice, role: usize) -> Option<&'a str> {
    let index = sheet.choose(choice.name.as_deref(), role).ok()?;
    let heading = sheet.headings.as_ref()?.cells.get(index)?;
    brackets(heading).pop().map(|group| heading[group.start + 1..group.end - 1].trim())
}

/// The size of an instrument's unit, if it suits an `axis`. Elsewhere, `A` is a length and `V` a
/// label.
fn of_instrument(text: &str, axis: Powers) -> Option<f64> {
    let (symbol, size) = match axis {
        _ if axis == NUMBER && text == "%" => return Some(0.01),
        _ if axis == ENERGY => ("V", constant("eV")?),
        _ if axis == CURRENT => ("A", 1e9 * constant("nanoampere")?),
        _ if axis == ENERGY * RATE => ("W", 1e9 * constant("nanowatt")?),
        _ => return None,
    };
    let prefix = text.strip_suffix(symbol)?;
    PREFIXES.iter().find(|own| own.0 == prefix).map(|(_, factor)| factor * size)
}

fn refusal(sheet: &Sheet, message: String) -> Fault {
    sheet.fault(&sheet.headings.as_ref().unwrap_or(&sheet.data[0]).bytes, message)
}

/// `role` is 0 for x and 1 for y.
fn column(
    sheet: &Sheet,
    choice: &ColumnChoice,
    role: usize,
    axis: Powers,
) -> Result<Measured, Fault> {
    let written = bracketed(sheet, choice, role).filter(|_| choice.unit.is_none());
    let of_instrument = written.and_then(|text| {
        Some(GivenUnit { text: text.into(), size_bits: of_instrument(text, axis)?.to_bits() })
    });
    let known = [(TIME, Content::Time), (LENGTH, Content::Position), (ENERGY, Content::Energy)];
    let content = known.into_iter().find(|(powers, _)| *powers == axis);
    let with_unit = ColumnChoice {
        name: choice.name.clone(),
        unit: of_instrument.clone().or(choice.unit.clone()),
    };
    let mut column =
        Column::read(sheet, &with_unit, role, content.map_or(Content::Anything, |own| own.1))?;
    if of_instrument.is_some() {
        column.unit.origin = "its heading".into();
    } else if written == Some("%") || !suits(&column.unit.text, axis, role) {
        let (unit, key) = (written.unwrap_or(&column.unit.text), UNIT_KEYS[role]);
        let message = format!(
            "{} is in {unit}, and its axis shows another kind of quantity; choose another \
             column, or give its unit as `{key}`",
            column.title
        );
        return Err(refusal(sheet, message));
    }
    let unit = (!column.unit.text.is_empty()).then_some(column.unit.size);
    Ok(Measured { description: column.describe(), numbers: column.numbers, unit })
}

/// Whether a `unit` may be that of an `axis`. Along x, a param that is written as a bare number may
/// be anything.
fn suits(unit: &str, axis: Powers, role: usize) -> bool {
    let own = Unit::parse(unit).and_then(|unit| Some(unit.dimension?.powers()));
    let is_open = !axis.is_known() || (axis == NUMBER && role == 0);
    is_open || own.is_none_or(|own| own == axis || [own, axis] == [ENERGY, RATE])
}

/// They are in the unit of y, unless their heading names another.
fn errors(sheet: &Sheet, [y, own]: [&ColumnChoice; 2], axis: Powers) -> Result<Measured, Fault> {
    let written = bracketed(sheet, own, 1).filter(|&text| Some(text) != bracketed(sheet, y, 1));
    if written == Some("%") {
        let message = "errors in % could be relative or absolute; save them in the unit of y";
        return Err(refusal(sheet, message.into()));
    }
    let unit = own.unit.clone().filter(|_| written.is_none());
    let errors = column(sheet, &ColumnChoice { name: own.name.clone(), unit }, 1, axis)?;
    match errors.numbers.iter().position(|&error| error < 0.0) {
        Some(row) => Err(sheet.fault(
            &sheet.data[row].bytes,
            "an error must be 0 or more; mend this row, or choose another column as `error`"
                .to_owned(),
        )),
        None => Ok(errors),
    }
}
