//! A function given as a formula or as a table.

use std::sync::Arc;

use holstein_formula::constant;
use holstein_physics::Field;

use crate::input::{ColumnChoice, EnergyZero, GivenUnit, Node, Purpose, TableRequest, UNIT_KEYS};
use crate::settings::Setting;
use crate::spec::schema::{Block, Key, Shape};
use crate::spec::{Fields, Interpolated, Reader};

pub(super) const TABLE_KEYS: &[Key] = &[
    Key::new(
        "file",
        Shape::Text,
        "The path of the table, relative to the pipeline. It may be a file of columns, a DOSCAR, or a file from Quantum ESPRESSO or for Grace.",
    ),
    Key::new("x", Shape::Text, "The heading of the argument's column, or its number from 1."),
    Key::new(
        "y",
        Shape::Text,
        "The heading or number of the value's column. A table of two columns needs neither `x` nor `y`.",
    ),
    Key::number(
        "x_unit",
        "The unit of the argument, such as `angstrom`, in place of the one that the file gives.",
    ),
    Key::number("y_unit", "The unit of the value, such as `eV` or `1/eV`."),
];
pub(super) static TABLE: Block = Block::plain("table", &[TABLE_KEYS]);

pub(crate) const FUNCTION: Shape = Shape::Either(&[Shape::Number, Shape::Block(&TABLE)]);

/// A real function of `variables`. A table gives a function of the first.
pub(crate) fn field(
    reader: &mut Reader,
    node: &Arc<Node>,
    path: String,
    variables: &[&str],
    purpose: Purpose,
) -> Option<Field> {
    if node.is_map() {
        if variables.iter().filter(|&&name| name != "E").count() > 1 {
            return reader.refuse(&node.place, "a table gives a function of one coordinate, and this space has several; use a formula");
        }
        let fields = reader.open(node, &node.place, &TABLE, &path)?;
        return table(reader, &fields, path, purpose, EnergyZero::File)
            .map(|table| table.field.clone());
    }
    let function = reader.formula_at(node, path, variables)?;
    if function.is_complex() {
        return reader.refuse(&node.place, "this must be real; remove `i` (a `model.absorber` gives a potential an imaginary part)");
    }
    Some(function.into())
}

/// The unit that the pipeline gives for the argument (`role` 0) or the value (1).
fn given_unit(
    reader: &mut Reader,
    fields: &Fields,
    role: usize,
    purpose: Purpose,
) -> Option<GivenUnit> {
    let key = UNIT_KEYS[role];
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
    Some(GivenUnit { text: text.into(), size_bits: size.to_bits() })
}

/// The table that `fields` describe. Its numbers are recorded in place of its file, columns and units.
pub(super) fn table(
    reader: &mut Reader,
    fields: &Fields,
    path: String,
    purpose: Purpose,
    energy_zero: EnergyZero,
) -> Option<Arc<Interpolated>> {
    let read = |reader: &mut Reader| {
        let file = reader.text(fields, "file")?;
        let [x, y] = [(0, "x"), (1, "y")].map(|(role, key)| {
            let name = reader.optional(fields, key, Reader::text)?;
            let unit = reader.optional(fields, UNIT_KEYS[role], |reader, fields, _| {
                given_unit(reader, fields, role, purpose)
            })?;
            Some(ColumnChoice { name, unit })
        });
        let request = TableRequest { columns: [x?, y?], purpose, energy_zero };
        reader.accept(reader.spec.tables.get(file, fields.place_of("file"), request))
    };
    let table = reader.recorded_as(&path, read, |table| Setting::Text(table.digest.clone()))?;
    reader.tables.push(table.reading(path));
    Some(table)
}
