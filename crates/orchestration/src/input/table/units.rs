//! The units that a table's headings name.

use holstein_formula::{constant, constant_names, plain_letters};

const KJ_PER_MOL: f64 = 1.0 / 2_625.499_639_479_9;

/// Spellings that are no constant of a formula, each as a multiple of one that is.
const SPELLINGS: [(&str, f64, &str); 15] = [
    ("Ha", 1.0, "hartree"),
    ("Eh", 1.0, "hartree"),
    ("mHa", 1e-3, "hartree"),
    ("mEh", 1e-3, "hartree"),
    ("Ry", 0.5, "hartree"),
    ("kJ/mol", KJ_PER_MOL, "hartree"),
    ("kcal/mol", 4.184 * KJ_PER_MOL, "hartree"),
    ("cm-1", 1.0, "wavenumber"),
    ("cm^-1", 1.0, "wavenumber"),
    ("1/cm", 1.0, "wavenumber"),
    ("K", 1.0, "kelvin"),
    ("A", 1.0, "angstrom"),
    ("Ang", 1.0, "angstrom"),
    ("pm", 0.01, "angstrom"),
    ("a0", 1.0, "bohr"),
];

pub(super) const BRACKETS: [char; 4] = ['(', ')', '[', ']'];

/// In atomic units. A unit of one letter must be a capital, since `U(a)` is a function.
pub(super) fn size(unit: &str) -> Option<f64> {
    let unit = plain_letters(unit).replace('.', "");
    let units = constant_names().filter(|name| !["pi", "π", "e"].contains(name));
    let mut spellings = units.map(|name| (name, 1.0, name)).chain(SPELLINGS);
    let (_, multiple, name) = spellings.find(|(spelling, ..)| {
        *spelling == unit || (spelling.len() > 1 && spelling.eq_ignore_ascii_case(&unit))
    })?;
    Some(multiple * constant(name)?)
}

/// A heading's name, and its unit if it is written like `r (angstrom)`, `r[Å]` or `U / eV`.
pub(super) fn split(heading: &str) -> (&str, Option<&str>) {
    let bracketed = heading.strip_suffix(']').and_then(|rest| rest.rsplit_once('['));
    let in_parentheses = heading.strip_suffix(')').and_then(|rest| rest.rsplit_once('('));
    let unit = bracketed
        .or(in_parentheses.filter(|(name, unit)| name.ends_with(' ') || size(unit).is_some()))
        .or(heading.split_once('/').filter(|(_, unit)| size(unit.trim()).is_some()));
    unit.map_or((heading, None), |(name, unit)| (name.trim(), Some(unit.trim())))
}

/// The known unit that a heading carries.
pub(super) fn in_heading(heading: &str) -> Option<&str> {
    split(heading).1.filter(|unit| size(unit).is_some())
}

/// Whether a cell is just a unit, and could hardly be a column's name.
pub(super) fn stands_alone(cell: &str) -> bool {
    let unit = cell.trim_matches(BRACKETS);
    size(unit).is_some() && cell.len() > 1
}
