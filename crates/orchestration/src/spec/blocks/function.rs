//! A function given as a formula or as a table.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use holstein_physics::Field;

use crate::Fault;
use crate::input::{ColumnChoice, Node, read_columns};
use crate::spec::schema::{Block, Key, Shape};
use crate::spec::{Fields, Reader, Setting, Uses};

pub(super) const TABLE_KEYS: &[Key] = &[
    Key::new(
        "file",
        Shape::Text,
        "A CSV, TSV or whitespace-separated file, relative to the pipeline.",
    ),
    Key::new("x", Shape::Text, "The heading of the argument's column, or its number from 1."),
    Key::new("y", Shape::Text, "The same for the value. A table of two columns needs neither."),
    Key::number(
        "x_unit",
        "The unit of the argument, such as `angstrom`, if the heading does not give it.",
    ),
    Key::number("y_unit", "The unit of the value, such as `eV`."),
];
pub(super) static TABLE: Block = Block::plain("table", &[TABLE_KEYS]);

pub(crate) const FUNCTION: Shape = Shape::Either(&[Shape::Number, Shape::Block(&TABLE)]);

#[derive(Clone)]
pub(super) struct Tabulated {
    pub field: Field,
    pub range: [f64; 2],
    /// Of the numbers, so that a file's name and layout do not matter.
    digest: String,
}

type Request = (String, [ColumnChoice; 2], [u64; 2]);

/// Tables that have been read, so that a sweep reads each once.
#[derive(Default)]
pub(crate) struct Splines(Mutex<HashMap<Request, Result<Tabulated, Fault>>>);

/// A real function of `variables`, of which the first `axes` are coordinates.
pub(crate) fn field(
    reader: &mut Reader,
    node: &Arc<Node>,
    path: String,
    variables: &[&str],
    axes: usize,
) -> Option<Field> {
    if node.is_map() {
        if axes > 1 {
            return reader.refuse(&node.place, "a table gives a function of one coordinate, and this space has several; use a formula");
        }
        let fields = reader.open(node, &node.place, &TABLE, &path)?;
        return table(reader, &fields, path).map(|table| table.field);
    }
    let (function, uses) = reader.bind(node, variables)?;
    if function.is_complex() {
        return reader.refuse(&node.place, "this must be real; remove `i` (a `model.absorber` gives a potential an imaginary part)");
    }
    reader.settings.record(path, Setting::Text(function.to_string()), uses);
    Some(function.into())
}

pub(super) fn table(reader: &mut Reader, fields: &Fields, path: String) -> Option<Tabulated> {
    let file = reader.word(fields, "file")?;
    let mut uses = Uses::NONE;
    let [x, y] = [("x", "x_unit"), ("y", "y_unit")].map(|(column, unit)| {
        let choice = ColumnChoice {
            name: reader.optional(fields, column, Reader::word)?,
            has_unit: fields.has(unit),
        };
        let (size, used) =
            fields.node.get(unit).map_or(Some((1.0, Uses::NONE)), |node| reader.evaluate(node))?;
        uses |= used;
        Some((choice, size))
    });
    let ((x, x_unit), (y, y_unit)) = (x?, y?);
    let request = (file, [x, y], [x_unit, y_unit].map(f64::to_bits));
    let load = |(file, choices, _): &Request| {
        let source = reader
            .spec
            .files
            .source(file)
            .map_err(|message| fields.place_of("file").fault(message))?;
        let [x, y] = read_columns(&source, choices)?;
        let [x, y] = [(x, x_unit), (y, y_unit)].map(|(values, unit)| {
            values.into_iter().map(|value| value * unit + 0.0).collect::<Vec<_>>()
        });
        let bytes: Vec<u8> = x.iter().chain(&y).flat_map(|value| value.to_le_bytes()).collect();
        let (range, digest) = (
            [x[0], x[x.len() - 1]],
            format!("table of {} rows, {}", x.len(), &blake3::hash(&bytes).to_hex()[..32]),
        );
        let field = Field::table(x, y).ok_or_else(|| {
            fields.place_of("x_unit").fault("a unit must be a moderate number greater than 0")
        })?;
        Ok(Tabulated { field, range, digest })
    };
    let loaded = reader
        .spec
        .splines
        .0
        .lock()
        .unwrap_or_else(PoisonError::into_inner)
        .entry(request)
        .or_insert_with_key(load)
        .clone();
    let table = reader.accept(loaded)?;
    reader.settings.record(path, Setting::Text(table.digest.clone()), uses);
    Some(table)
}
