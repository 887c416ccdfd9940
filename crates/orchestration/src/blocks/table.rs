//! A function given as a table.

use std::sync::Arc;

use holstein_formula::constant;
use holstein_physics::Field;

use super::sampled::{self, TIME};
use crate::error::suggest;
use crate::input::{
    ColumnChoice, EnergyZero, GivenUnit, GridRequest, Purpose, TableRequest, UNIT_KEYS,
};
use crate::settings::Setting;
use crate::spec::schema::{Block, Key, Shape};
use crate::spec::{Fields, Interpolated, Reader};

pub(super) const TABLE_KEYS: &[Key] = &[
    Key::new(
        "file",
        Shape::Text,
        "The path of the table, relative to the pipeline. It may be a file of columns, a DOSCAR, \
 or a file from NumPy, from Quantum ESPRESSO or for Grace.",
    ),
    Key::new("x", Shape::Text, "The heading of the argument's column, or its number from 1."),
    Key::new(
        "y",
        Shape::Text,
        "The heading or number of the value's column. A table of two columns needs neither `x` \
         nor `y`.",
    ),
    Key::number(
        "x_unit",
        "The unit of the argument, such as `angstrom`, in place of the one that the file gives.",
    ),
    Key::number("y_unit", "The unit of the value, such as `eV` or `1/eV`."),
];
pub(super) const AXES: Key = Key::new(
    "axes",
    Shape::Named(&Shape::Text),
    "With several coordinates, the heading or number of the column of each that the table depends \
     on. Unless it is given, every coordinate's column has its name. `{t: COLUMN}` alone makes it \
     a function of time.",
);

pub(super) static TABLE: Block = Block::plain("table", &[TABLE_KEYS, &[AXES], sampled::KEYS]);

fn forbid_sampling(reader: &mut Reader, fields: &Fields) {
    sampled::KEYS.iter().for_each(|key| reader.forbid(fields, key.name, "to this table"));
}

/// The unit that the pipeline may give for the argument (`role` 0) or the value (1).
pub(crate) fn given_unit(
    reader: &mut Reader,
    fields: &Fields,
    role: usize,
    purpose: Purpose,
) -> Option<Option<GivenUnit>> {
    let key = UNIT_KEYS[role];
    if !fields.has(key) {
        return Some(None);
    }
    let (size, node) = (reader.number(fields, key)?, fields.node.get(key)?);
    let text = node.text()?;
    if size <= 0.0 && role == 0 {
        return reader.refuse(&node.place, format!("`{key}` must be greater than 0"));
    }
    // A param may be called `A` or `K`, and has no dimension that we could know.
    let is_constant = |name: &str| constant(name).is_some() && !reader.spec.params.is_param(name);
    let names_only_constants =
        node.formula().is_ok_and(|formula| formula.names().into_iter().all(is_constant));
    if let Some(objection) = purpose.objection_to_unit(role, text).filter(|_| names_only_constants)
    {
        return reader.refuse(&node.place, format!("{objection}; change `{key}`"));
    }
    Some(Some(GivenUnit { text: text.into(), size_bits: size.to_bits() }))
}

/// The table that `fields` describe. Its numbers are recorded in place of its file, columns and
/// units.
pub(super) fn table(
    reader: &mut Reader,
    fields: &Fields,
    path: String,
    purpose: Purpose,
    energy_zero: EnergyZero,
) -> Option<Arc<Interpolated>> {
    let column = match fields.node.get(AXES.name).map_or(&[][..], |axes| axes.entries()) {
        [only] if only.key != TIME && !fields.has("x") => {
            Some(reader.apart(|reader| reader.text_at(&only.node, String::new())).0?.to_owned())
        }
        _ => {
            reader.forbid(fields, AXES.name, "to a function of one variable, whose column is `x`");
            None
        }
    };
    table_of(reader, fields, path, column, purpose, energy_zero)
}

/// The same, where the column of the `argument` may have been named in place of `x`.
pub(super) fn table_of(
    reader: &mut Reader,
    fields: &Fields,
    path: String,
    argument: Option<String>,
    purpose: Purpose,
    energy_zero: EnergyZero,
) -> Option<Arc<Interpolated>> {
    if sampled::is_given(&fields.node) {
        let message = "a function cannot stand here; give its values as arrays, or write a formula";
        return reader.refuse(&fields.place, message);
    }
    forbid_sampling(reader, fields);
    let read = |reader: &mut Reader| {
        let file = reader.text(fields, "file")?;
        let [x, y] = [(0, "x"), (1, "y")].map(|(role, key)| {
            let name = reader
                .optional(fields, key, Reader::text)?
                .or(argument.clone().filter(|_| role == 0));
            let unit = given_unit(reader, fields, role, purpose)?;
            Some(ColumnChoice { name, unit })
        });
        let request = TableRequest { columns: [x?, y?], purpose, energy_zero };
        reader.accept(reader.spec.tables.get(file, fields.place_of("file"), request))
    };
    let table = reader.recorded_as(&path, read, |table| Setting::Text(table.digest.clone()))?;
    reader.tables.push(table.reading(path));
    Some(table)
}

/// The same for a table of several `coordinates`.
pub(super) fn grid(
    reader: &mut Reader,
    fields: &Fields,
    path: String,
    coordinates: &[&str],
    purpose: Purpose,
) -> Option<Field> {
    forbid_sampling(reader, fields);
    reader.forbid(fields, "x", "with several coordinates, whose columns are given by `axes`");
    let read = |reader: &mut Reader| {
        let [x_unit, y_unit] = [0, 1].map(|role| given_unit(reader, fields, role, purpose));
        let (x_unit, given) =
            (x_unit?, fields.node.get(AXES.name).map_or(Vec::new(), |axes| axes.sorted_entries()));
        let column = |name: &str| ColumnChoice { name: Some(name.into()), unit: x_unit.clone() };
        let mut axes: Vec<_> = coordinates
            .iter()
            .map(|name| column(name))
            .enumerate()
            .filter(|_| given.is_empty())
            .collect();
        for entry in &given {
            let Some(axis) = coordinates.iter().position(|name| *name == entry.key) else {
                return reader.refuse(
                    &entry.place,
                    format!(
                        "`{}` is not an axis; {}",
                        entry.key,
                        suggest(&entry.key, coordinates.iter().copied())
                    ),
                );
            };
            axes.push((axis, column(reader.text_at(&entry.node, String::new())?)));
        }
        let value =
            ColumnChoice { name: reader.optional(fields, "y", Reader::text)?, unit: y_unit? };
        let (file, request) = (
            reader.text(fields, "file")?,
            GridRequest { axes, is_by_name: given.is_empty(), value, purpose },
        );
        reader.accept(reader.spec.tables.get_grid(file, fields.place_of("file"), request))
    };
    if coordinates.len() > 3 {
        return reader.refuse(&fields.place, "a table may have up to three coordinates");
    }
    let table = reader.recorded_as(&path, read, |table| Setting::Text(table.digest.clone()))?;
    reader.tables.push(table.reading(path));
    Some(table.field.clone())
}
