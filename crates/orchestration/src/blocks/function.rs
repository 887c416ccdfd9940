//! A function given as a formula, as a table or by the caller.

use std::sync::Arc;

use holstein_formula::{Function, constant};
use holstein_physics::Field;

use super::sampled::{self, TIME};
use crate::error::suggest;
use crate::input::{
    ColumnChoice, EnergyZero, GivenUnit, GridRequest, Node, Purpose, TableRequest, UNIT_KEYS,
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
const AXES: Key = Key::new(
    "axes",
    Shape::Named(&Shape::Text),
    "With several coordinates, the heading or number of the column of each that the table depends \
     on. Unless it is given, every coordinate's column has its name. `{t: COLUMN}` alone makes it \
     a function of time.",
);

pub(super) static TABLE: Block = Block::plain("table", &[TABLE_KEYS, &[AXES], sampled::KEYS]);

pub(crate) const FUNCTION: Shape = Shape::Either(&[Shape::Number, Shape::Block(&TABLE)]);

/// A real function of `variables`.
pub(crate) fn field(
    reader: &mut Reader,
    node: &Arc<Node>,
    path: String,
    variables: &[&str],
    purpose: Purpose,
) -> Option<Field> {
    if node.is_map() {
        let fields = reader.open(node, &node.place, &TABLE, &path)?;
        let coordinates: Vec<&str> =
            variables.iter().copied().filter(|&name| name != "E").collect();
        if sampled::is_given(node) {
            return of_caller(reader, &fields, path, &coordinates, purpose);
        }
        if coordinates.len() > 1 {
            return grid(reader, &fields, path, &coordinates, purpose);
        }
        return table(reader, &fields, path, purpose, EnergyZero::File)
            .map(|table| table.field.clone());
    }
    let function = formula(reader, node, path, variables)?;
    if function.is_complex() {
        return reader.refuse(
            &node.place,
            "this must be real; remove `i` (a `model.absorber` gives a potential an imaginary \
             part)",
        );
    }
    Some(reader.spec.formulas.get(&(function.to_string(), variables), || function.into()))
}

/// The names in a formula that stand for `model.u0` or for one of `model.tables`, with the path and
/// the value of each. A variable or a param hides such a name.
fn parts_of<'n>(
    reader: &Reader,
    node: &'n Node,
    variables: &[&str],
) -> Vec<(&'n str, String, Arc<Node>)> {
    let model = reader.physics.as_ref().and_then(|physics| physics.node.get("model"));
    let (Some(model), Some(formula)) = (model, node.text().and_then(|_| node.formula().ok()))
    else {
        return Vec::new();
    };
    let mut names = formula.names();
    names.sort_unstable();
    names.dedup();
    names.retain(|name| !variables.contains(name) && !reader.spec.params.is_param(name));
    let part = |name: &'n str| match name {
        "u0" => {
            let potential = model.get(name).filter(|own| !std::ptr::eq(&***own, node))?;
            Some((name, "model.u0".into(), potential.clone()))
        }
        _ => Some((name, format!("model.tables.{name}"), model.get("tables")?.get(name)?.clone())),
    };
    names.into_iter().filter_map(part).collect()
}

/// A formula, which may name other functions of the coordinates.
fn formula(reader: &mut Reader, node: &Node, path: String, variables: &[&str]) -> Option<Function> {
    let coordinates = variables.iter().take_while(|name| !["E", TIME].contains(name)).count();
    let parts = parts_of(reader, node, variables);
    if parts.is_empty() || coordinates == 0 {
        return reader.formula_at(node, path, variables);
    }
    let read = |reader: &mut Reader| {
        let mut functions = Vec::new();
        for (name, path, part) in parts {
            if !part.is_map() {
                functions.push((name, formula(reader, &part, path, variables)?));
                continue;
            }
            if is_table_in_time(reader, &part) {
                let message = format!(
                    "`{name}` is a table of time, and only one of the coordinates can stand in a \
                     formula; write its course as a formula"
                );
                return reader.refuse(&node.place, message);
            }
            let purpose = if name == "u0" { Purpose::Potential } else { Purpose::PartOfFormula };
            let own = &variables[..coordinates];
            let (table, record) = reader.apart(|r| field(r, &part, path.clone(), own, purpose));
            reader.include(&record);
            let (table, digest) = (table?, record.get(&path)?.to_string());
            functions.push((name, table.named([name, &digest], variables, coordinates)));
        }
        reader.formula_with(node, path.clone(), variables, &functions)
    };
    reader.recorded_as(&path, read, |function| Setting::Text(function.to_string()))
}

fn is_table_in_time(reader: &Reader, node: &Node) -> bool {
    node.get(AXES.name).is_some_and(|axes| axes.get(TIME).is_some())
        || sampled::takes_the_time(reader, node)
}

/// A function that the caller evaluates.
fn of_caller(
    reader: &mut Reader,
    fields: &Fields,
    path: String,
    variables: &[&str],
    purpose: Purpose,
) -> Option<Field> {
    let units = |reader: &mut Reader| {
        let [x, y] = [0, 1].map(|role| {
            let unit = reader.optional(fields, UNIT_KEYS[role], |reader, fields, _| {
                given_unit(reader, fields, role, purpose)
            })?;
            Some(unit.map_or(1.0, |unit| f64::from_bits(unit.size_bits)))
        });
        Some([x?, y?])
    };
    sampled::field(reader, fields, path, (variables, purpose), units)
}

fn forbid_sampling(reader: &mut Reader, fields: &Fields) {
    sampled::KEYS.iter().for_each(|key| reader.forbid(fields, key.name, "to this table"));
}

/// Whether a formula names the time. A param or one of the `variables` may have taken its name.
pub(super) fn names_the_time(reader: &Reader, node: &Node, variables: &[&str]) -> bool {
    let is_taken = reader.spec.params.is_param(TIME) || variables.contains(&TIME);
    let names_it = |node: &Node| {
        node.text().is_some() && node.formula().is_ok_and(|own| own.names().contains(&TIME))
    };
    let through_a_part = || parts_of(reader, node, variables).iter().any(|own| names_it(&own.2));
    !is_taken && (names_it(node) || through_a_part())
}

/// A real function of `variables` and of time.
pub(super) fn driven_field(
    reader: &mut Reader,
    node: &Arc<Node>,
    path: String,
    variables: &[&str],
    purpose: Purpose,
) -> Option<Field> {
    if is_table_in_time(reader, node) && !variables.contains(&TIME) {
        return table_in_time(reader, node, path, purpose);
    }
    match names_the_time(reader, node, variables) {
        true => Some(field(reader, node, path, &[variables, &[TIME]].concat(), purpose)?.in_time()),
        false => field(reader, node, path, variables, purpose),
    }
}

/// A real function of time alone.
pub(super) fn of_time(
    reader: &mut Reader,
    fields: &Fields,
    key: &str,
    purpose: Purpose,
) -> Option<Field> {
    let node = reader.node(fields, key)?;
    match node.is_map() {
        true => table_in_time(reader, &node, fields.path(key), purpose),
        false => driven_field(reader, &node, fields.path(key), &[], purpose),
    }
}

/// Whether `key` is a table or a formula of time, where it could also be a number.
pub(super) fn is_of_time(reader: &Reader, fields: &Fields, key: &str) -> bool {
    fields.node.get(key).is_some_and(|node| node.is_map() || names_the_time(reader, node, &[]))
}

fn table_in_time(
    reader: &mut Reader,
    node: &Arc<Node>,
    path: String,
    purpose: Purpose,
) -> Option<Field> {
    let fields = reader.open(node, &node.place, &TABLE, &path)?;
    reader.restate(format!("{path}.of"), Setting::Text(TIME.into()));
    if sampled::is_given(node) {
        return Some(of_caller(reader, &fields, path, &[TIME], purpose.in_time())?.in_time());
    }
    let mut column = None;
    if let Some(axes) = node.get(AXES.name) {
        reader.forbid(&fields, "x", "beside `axes`, which names the column of the time");
        if let Some(other) = axes.entries().iter().find(|entry| entry.key != TIME) {
            return reader.refuse(
                &other.place,
                "a table may depend on the time or on the coordinates, but not on both; write a \
                 formula",
            );
        }
        column = Some(
            reader.apart(|reader| reader.text_at(axes.get(TIME)?, String::new())).0?.to_owned(),
        );
    }
    Some(
        table_of(reader, &fields, path, column, purpose.in_time(), EnergyZero::File)?
            .field
            .in_time(),
    )
}

/// The unit that the pipeline gives for the argument (`role` 0) or the value (1).
pub(crate) fn given_unit(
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
fn table_of(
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

/// The same for a table of several `coordinates`.
fn grid(
    reader: &mut Reader,
    fields: &Fields,
    path: String,
    coordinates: &[&str],
    purpose: Purpose,
) -> Option<Field> {
    forbid_sampling(reader, fields);
    reader.forbid(fields, "x", "with several coordinates, whose columns are given by `axes`");
    let read = |reader: &mut Reader| {
        let [x_unit, y_unit] = [0, 1].map(|role| {
            reader.optional(fields, UNIT_KEYS[role], |reader, fields, _| {
                given_unit(reader, fields, role, purpose)
            })
        });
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
