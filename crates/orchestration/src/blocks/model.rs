//! `model`.

use holstein_formula::is_name;
use holstein_physics::{Field, Model, defaults};

use super::common::by_axis;
use super::function::{FUNCTION, driven_field, is_of_time, of_time};
use super::sites;
use super::table::TABLE;
use crate::input::{Entry, Node, Purpose};
use crate::spec::schema::{Block, Key, Shape};
use crate::spec::{Fields, Reader};

pub(super) static MODEL: Block = Block::plain(
    "model",
    &[
        &[
            Key::number("epsilon", "The parameter ε that stands for ħ. It is 1 in atomic units."),
            Key::new(
                "lambda",
                FUNCTION,
                "The strength λ of the coupling, as a number or a function of `t`.",
            ),
            Key::new(
                "gamma",
                FUNCTION,
                "The level width Γ, which may be given in place of `lambda`. Then λV is \
                 sqrt(Γ/2π) times `coupling`.",
            ),
            Key::new(
                "mass",
                Shape::Either(&[Shape::Number, Shape::Named(&Shape::Number)]),
                "The mass, or a mass for each axis.",
            )
            .default(defaults::MASS),
            Key::new(
                "u0",
                FUNCTION,
                "The potential of the neutral level, or of the empty molecule. A model without a \
                 `space` needs none.",
            ),
            Key::new("u1", FUNCTION, "The potential of the charged level."),
            Key::new(
                "coupling",
                FUNCTION,
                "The coupling V as a function of the coordinates. With a band it may also depend \
                 on `E`. With `gamma` it is 1 unless it is given.",
            ),
            Key::new("absorber", FUNCTION, "A function A ≥ 0, which adds -iA to every potential."),
            Key::new(
                "tables",
                Shape::Named(&Shape::Block(&TABLE)),
                "Functions of the coordinates that [formulas may \
                 name](data-files.md#in-a-formula), as they may name `u0`.",
            ),
        ],
        sites::KEYS,
    ],
);

pub(super) fn read(
    reader: &mut Reader,
    physics: &Fields,
    coordinates: &[&str],
    has_nuclei: bool,
) -> Option<Model> {
    let fields = reader.block(physics, "model", &MODEL)?;
    check_tables(reader, &fields, coordinates);
    let epsilon = reader.number(&fields, "epsilon");
    let mut potential = |key| function(reader, &fields, key, coordinates, Purpose::Potential);
    let u0 =
        if has_nuclei || fields.has("u0") { potential("u0") } else { Some(Field::constant(0.0)) };
    let u1 = if fields.has("sites") { u0.clone() } else { potential("u1") };
    let sites = sites::read(reader, &fields, coordinates);
    let absorber = reader.optional(&fields, "absorber", |reader, fields, key| {
        function(reader, fields, key, coordinates, Purpose::Width)
    });
    let (lambda, coupling) = match physics.has("leads") {
        // Each lead reads its own.
        true => (Some(0.0), Some(Field::constant(0.0))),
        false => (lambda(reader, &fields), coupling(reader, [&fields; 2], coordinates)),
    };
    if !has_nuclei {
        reader.forbid(&fields, "mass", "without a `space`, since there are then no nuclei");
    }
    let masses = masses(reader, &fields, coordinates);
    let mut model = Model::new(epsilon?, lambda?, [u0?, u1?], coupling?);
    (model.masses, model.absorber, model.sites) = (masses?, absorber?, sites?);
    Some(model)
}

/// Refuses each of the `tables` that no formula names, or could.
fn check_tables(reader: &mut Reader, model: &Fields, coordinates: &[&str]) {
    fn names(node: &Node, name: &str) -> bool {
        // A formula that does not parse has a fault of its own.
        let is_named = |text: &str| {
            node.formula().map_or(text.contains(&format!("{name}(")), |formula| {
                formula.names().contains(&name)
            })
        };
        node.text().is_some_and(is_named)
            || (node.get("file").is_none() && node.children().any(|child| names(child, name)))
    }
    for Entry { key, place, .. } in
        model.node.get("tables").map_or(Vec::new(), |own| own.sorted_entries())
    {
        let is_taken = coordinates.iter().chain(&["u0", "t", "E", "i"]).any(|own| own == key);
        if !is_name(key) || is_taken || reader.spec.params.is_param(key) {
            let message = format!(
                "a formula could not name `{key}`; rename this table, with letters, digits and \
                 `_` alone, and unlike any param or coordinate"
            );
            reader.faults.push(place.fault(message));
        } else if !names(&reader.spec.root, key) {
            let message =
                format!("the table `{key}` is unused; name it in a formula, or remove it");
            reader.faults.push(place.fault(message));
        }
    }
}

fn function(
    reader: &mut Reader,
    model: &Fields,
    key: &str,
    variables: &[&str],
    purpose: Purpose,
) -> Option<Field> {
    let node = reader.node(model, key)?;
    driven_field(reader, &node, model.path(key), variables, purpose)
}

/// λ, which is 1 if the strength is given as `gamma` or depends on time.
pub(super) fn lambda(reader: &mut Reader, block: &Fields) -> Option<f64> {
    if is_of_time(reader, block, "lambda") && !block.has("gamma") {
        return Some(1.0);
    }
    if !block.has("gamma") {
        return reader.number(block, "lambda");
    }
    reader.forbid(block, "lambda", "beside `gamma`, which sets the strength");
    Some(1.0)
}

/// V, which includes the strength if that is given as `gamma` or depends on time. The first block
/// gives the strength, and the second the key `coupling`.
pub(super) fn coupling(
    reader: &mut Reader,
    [of_strength, of_shape]: [&Fields; 2],
    coordinates: &[&str],
) -> Option<Field> {
    let variables = [coordinates, &["E"]].concat();
    let shape = |reader: &mut Reader, block: &Fields, key: &str| {
        function(reader, block, key, &variables, Purpose::Coupling)
    };
    if !of_strength.has("gamma") {
        let shape = shape(reader, of_shape, "coupling");
        return match is_of_time(reader, of_strength, "lambda") {
            true => Some(
                of_time(reader, of_strength, "lambda", Purpose::Coupling)?.times_field(&shape?),
            ),
            false => shape,
        };
    }
    let shape = reader.optional(of_shape, "coupling", shape);
    let gamma = function(reader, of_strength, "gamma", &variables, Purpose::Width);
    Some(Field::from_level_width(gamma?, shape?.unwrap_or(Field::constant(1.0))))
}

pub(super) fn masses(
    reader: &mut Reader,
    model: &Fields,
    coordinates: &[&str],
) -> Option<Vec<f64>> {
    let mass = reader.node(model, "mass")?;
    let nodes = match mass.is_map() {
        true => by_axis(reader, &mass, coordinates)?.into_iter().map(|entry| entry.node).collect(),
        false => vec![mass; coordinates.len()],
    };
    let path = |axis: &str| match coordinates {
        [_] => model.path("mass"),
        _ => model.path(&format!("mass.{axis}")),
    };
    nodes.iter().zip(coordinates).map(|(node, axis)| reader.number_at(node, path(axis))).collect()
}
