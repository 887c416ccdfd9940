//! A function given as a formula or as a table.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use holstein_formula::constant;
use holstein_physics::Field;
use holstein_solvers::Warning;

use crate::Fault;
use crate::input::{
    ColumnChoice, GivenUnit, Node, Purpose, TableRequest, Tabulated, UNIT_KEYS, read_table,
};
use crate::spec::schema::{Block, Key, Shape};
use crate::spec::{Fields, Reader, Setting, Uses};

pub(super) const TABLE_KEYS: &[Key] = &[
    Key::new(
        "file",
        Shape::Text,
        "A file of columns, a DOSCAR, or a file from Quantum ESPRESSO or for Grace, relative to the pipeline.",
    ),
    Key::new("x", Shape::Text, "The heading of the argument's column, or its number from 1."),
    Key::new("y", Shape::Text, "The same for the value. A table of two columns needs neither."),
    Key::number(
        "x_unit",
        "The unit of the argument, such as `angstrom`, in place of the one that the file gives.",
    ),
    Key::number("y_unit", "The unit of the value, such as `eV` or `1/eV`."),
];
pub(super) static TABLE: Block = Block::plain("table", &[TABLE_KEYS]);

pub(crate) const FUNCTION: Shape = Shape::Either(&[Shape::Number, Shape::Block(&TABLE)]);

/// How a table was read, for `check` and the report.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct TableReading {
    /// The key that it gives, such as `model.u0`.
    pub setting: String,
    /// The file, its columns and their units.
    pub description: String,
    /// The reasons to doubt it.
    pub warnings: Vec<Warning>,
}

/// A table as the function that it stands for.
pub(super) struct Interpolated {
    pub field: Field,
    pub range: [f64; 2],
    /// As the file gives it, in eV.
    pub fermi_level: Option<f64>,
    pub has_two_fermi_levels: bool,
    /// Of the numbers, so that a file's name and layout do not matter.
    digest: String,
    description: String,
    warnings: Vec<Warning>,
}

/// Tables that have been read, by their file, so that a sweep reads each once.
#[derive(Default)]
pub(crate) struct Splines(Mutex<HashMap<(String, TableRequest), Outcome>>);

type Outcome = Result<Arc<Interpolated>, Fault>;

impl Interpolated {
    fn new(table: Tabulated) -> Self {
        let Tabulated { spline, origin, fermi_level, has_two_fermi_levels, description, warnings } =
            table;
        let numbers = spline.knots().iter().chain(spline.values_at_knots());
        let hash = blake3::hash(&numbers.flat_map(|value| value.to_le_bytes()).collect::<Vec<_>>());
        // Results that the plain spline gave for rough data have keys without this mark.
        let mark = if spline.is_not_a_knot() { "" } else { ", limited" };
        Self {
            digest: format!(
                "table of {} rows, {}{mark}",
                spline.knots().len(),
                &hash.to_hex()[..32]
            ),
            range: spline.range(),
            field: Field::of_spline(spline, Some(origin)),
            fermi_level,
            has_two_fermi_levels,
            description,
            warnings,
        }
    }
}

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
        return table(reader, &fields, path, purpose, false).map(|table| table.field.clone());
    }
    let (function, uses) = reader.bind(node, variables)?;
    if function.is_complex() {
        return reader.refuse(&node.place, "this must be real; remove `i` (a `model.absorber` gives a potential an imaginary part)");
    }
    reader.settings.record(path, Setting::Text(function.to_string()), uses);
    Some(function.into())
}

/// The unit that the pipeline gives for the argument (`role` 0) or the value (1).
fn given_unit(
    reader: &mut Reader,
    node: &Node,
    role: usize,
    purpose: Purpose,
) -> Option<(GivenUnit, Uses)> {
    let (size, uses) = reader.evaluate(node)?;
    let (key, text) = (UNIT_KEYS[role], node.text()?);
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
    Some((GivenUnit { text: text.into(), size_bits: size.to_bits() }, uses))
}

pub(super) fn table(
    reader: &mut Reader,
    fields: &Fields,
    path: String,
    purpose: Purpose,
    from_fermi_level: bool,
) -> Option<Arc<Interpolated>> {
    let file = reader.word(fields, "file")?;
    let mut uses = Uses::NONE;
    let [x, y] = [(0, "x"), (1, "y")].map(|(role, key)| {
        let mut choice =
            ColumnChoice { name: reader.optional(fields, key, Reader::word)?, unit: None };
        if let Some(node) = fields.node.get(UNIT_KEYS[role]) {
            let (unit, used) = given_unit(reader, node, role, purpose)?;
            choice.unit = Some(unit);
            uses |= used;
        }
        Some(choice)
    });
    let request = TableRequest { columns: [x?, y?], purpose, from_fermi_level };
    let spec = reader.spec;
    let load = |(file, request): &(String, TableRequest)| {
        let source =
            spec.files.source(file).map_err(|message| fields.place_of("file").fault(message))?;
        Ok(Arc::new(Interpolated::new(read_table(&source, request)?)))
    };
    let mut known = spec.splines.0.lock().unwrap_or_else(PoisonError::into_inner);
    let table = reader.accept(known.entry((file, request)).or_insert_with_key(load).clone())?;
    reader.settings.record(&path, Setting::Text(table.digest.clone()), uses);
    reader.tables.push(TableReading {
        setting: path,
        description: table.description.clone(),
        warnings: table.warnings.clone(),
    });
    Some(table)
}
