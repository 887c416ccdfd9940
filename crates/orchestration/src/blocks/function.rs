//! A function given as a formula, as a table or by the caller.

use std::sync::Arc;

use holstein_formula::Function;
use holstein_physics::Field;

use super::sampled::{self, TIME};
use super::table::{AXES, TABLE, given_unit, grid, table, table_of};
use crate::input::{EnergyZero, Node, Purpose};
use crate::settings::Setting;
use crate::spec::schema::Shape;
use crate::spec::{Fields, Reader};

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
    let function = formula(reader, node, path, variables, purpose)?;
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
        _ => {
            let table = model.get("tables")?.get(name).filter(|own| own.is_map())?;
            Some((name, format!("model.tables.{name}"), table.clone()))
        }
    };
    names.into_iter().filter_map(part).collect()
}

/// A formula, which may name other functions of the coordinates.
fn formula(
    reader: &mut Reader,
    node: &Node,
    path: String,
    variables: &[&str],
    purpose: Purpose,
) -> Option<Function> {
    let coordinates = variables.iter().take_while(|name| !["E", TIME].contains(name)).count();
    let parts = parts_of(reader, node, variables);
    if parts.is_empty() || coordinates == 0 {
        return reader.formula_at(node, path, variables);
    }
    let read = |reader: &mut Reader| {
        let mut functions = Vec::new();
        for (name, path, part) in parts {
            if !part.is_map() {
                functions
                    .push((name, formula(reader, &part, path, variables, Purpose::Potential)?));
                continue;
            }
            if is_table_in_time(reader, &part) {
                let message = format!(
                    "`{name}` is a table of time, which cannot stand in a formula; write its \
                     course as a formula"
                );
                return reader.refuse(&node.place, message);
            }
            // In a width, a table is treated as it would be if it stood there alone.
            let is_clipped = purpose.is_never_negative() && name != "u0";
            let purpose = if name == "u0" { Purpose::Potential } else { Purpose::PartOfFormula };
            let own = &variables[..coordinates];
            let (table, record) = reader.apart(|r| field(r, &part, path.clone(), own, purpose));
            reader.include(&record);
            let (table, digest) = (table?, record.get(&path)?.to_string());
            functions
                .push((name, table.named([name, &digest], variables, coordinates, is_clipped)));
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
            let unit = given_unit(reader, fields, role, purpose)?;
            Some(unit.map_or(1.0, |unit| f64::from_bits(unit.size_bits)))
        });
        Some([x?, y?])
    };
    sampled::field(reader, fields, path, (variables, purpose), units)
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
