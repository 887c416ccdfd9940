//! `model`.

use holstein_physics::{Field, Model};

use super::{FUNCTION, by_axis, field};
use crate::input::Purpose;
use crate::spec::schema::{Block, Key, Shape};
use crate::spec::{Fields, Reader};

pub(super) static MODEL: Block = Block::plain(
    "model",
    &[&[
        Key::number("epsilon", "ε, which stands for ħ. It is 1 in atomic units."),
        Key::number("lambda", "λ, the strength of the coupling."),
        Key::new(
            "gamma",
            FUNCTION,
            "In place of `lambda`, the level width Γ, so that λV = sqrt(Γ/2π) times `coupling`.",
        ),
        Key::new(
            "mass",
            Shape::Either(&[Shape::Number, Shape::Named(&Shape::Number)]),
            "The mass, or one for each axis.",
        )
        .default("1"),
        Key::new("u0", FUNCTION, "The potential of the neutral level."),
        Key::new("u1", FUNCTION, "The potential of the charged level."),
        Key::new(
            "coupling",
            FUNCTION,
            "V. With a band it may use `E`. With `gamma` it is 1 unless given.",
        ),
        Key::new("absorber", FUNCTION, "A ≥ 0, which adds -iA to both potentials."),
    ]],
);

pub(super) fn read(reader: &mut Reader, physics: &Fields, coordinates: &[&str]) -> Option<Model> {
    let fields = reader.block(physics, "model", &MODEL)?;
    let with_energy = [coordinates, &["E"]].concat();
    let function = |reader: &mut Reader, key: &str, variables: &[&str], purpose: Purpose| {
        let node = reader.node(&fields, key)?;
        field(reader, &node, fields.path(key), variables, purpose)
    };
    let epsilon = reader.number(&fields, "epsilon");
    let [u0, u1] = ["u0", "u1"].map(|key| function(reader, key, coordinates, Purpose::Potential));
    let absorber = reader.optional(&fields, "absorber", |reader, _, key| {
        function(reader, key, coordinates, Purpose::Width)
    });
    let (lambda, coupling) = if fields.has("gamma") {
        reader.forbid(&fields, "lambda", "beside `gamma`, which sets the strength");
        let shape = reader.optional(&fields, "coupling", |reader, _, key| {
            function(reader, key, &with_energy, Purpose::Coupling)
        });
        let both = function(reader, "gamma", &with_energy, Purpose::Width).zip(shape);
        (
            Some(1.0),
            both.map(|(gamma, shape)| {
                Field::from_level_width(gamma, shape.unwrap_or(Field::constant(1.0)))
            }),
        )
    } else {
        (
            reader.number(&fields, "lambda"),
            function(reader, "coupling", &with_energy, Purpose::Coupling),
        )
    };
    let mass = reader.node(&fields, "mass")?;
    let path = |axis: &str| {
        if coordinates.len() == 1 {
            fields.path("mass")
        } else {
            fields.path(&format!("mass.{axis}"))
        }
    };
    let masses = match mass.is_map() {
        true => by_axis(reader, &mass, coordinates)?.into_iter().map(|entry| entry.node).collect(),
        false => vec![mass; coordinates.len()],
    };
    let masses: Option<_> = masses
        .iter()
        .zip(coordinates)
        .map(|(node, axis)| reader.number_at(node, path(axis)))
        .collect();
    let mut model = Model::new(epsilon?, lambda?, [u0?, u1?], coupling?);
    (model.masses, model.absorber) = (masses?, absorber?);
    Some(model)
}
