//! Measured points from a file, on top of what a panel draws.

use holstein_physics::units::{Powers, UNKNOWN};

use super::Composer;
use super::layout::{Dash, Mark, Numbers};
use super::source_keys::{MEASURED, style};
use crate::blocks::given_unit;
use crate::input::{ColumnChoice, Measured, Purpose, UNIT_KEYS, read_points};
use crate::spec::{Fields, Reader, TableReading};

/// The size of the unit that an axis is shown in, and its dimension.
pub(super) type AxisUnit = (f64, Powers);

impl Composer<'_, '_> {
    /// The marks of a `panel`'s key `measured`. Its axes would have these `labels` by themselves.
    pub fn measured(&mut self, panel: &Fields, labels: [&str; 2]) -> Option<Vec<Mark>> {
        let units = labels.map(|label| self.axis_units.get(label).copied());
        let (reader, mut marks) = (&mut self.context.reader, Vec::new());
        let Some(list) = panel.node.get("measured") else { return Some(marks) };
        for (index, node) in list.items().iter().enumerate() {
            let path = panel.path(&format!("measured.{index}"));
            let fields = reader.open(node, &node.place, &MEASURED, &path)?;
            // The layout holds the numbers, and its hash is in the key.
            let columns = reader.apart(|reader| columns(reader, &fields, units, path)).0?;
            let (mut columns, mut style) = (columns.into_iter(), style(reader, &fields)?);
            style.dash = style.dash.or(Some(Dash::Points));
            let (x, y) = (columns.next()?, columns.next()?);
            marks.push(Mark::Line { style, x, y, error: columns.next(), markers: false });
        }
        Some(marks)
    }
}

/// The columns x, y and perhaps the error, in the `units` of the axes.
fn columns(
    reader: &mut Reader,
    fields: &Fields,
    units: [Option<AxisUnit>; 2],
    path: String,
) -> Option<Vec<Numbers>> {
    let mut choices = Vec::new();
    for (key, role) in [("x", 0), ("y", 1), ("error", 1)] {
        let name = reader.optional(fields, key, Reader::text)?;
        let unit = given_unit(reader, fields, role, Purpose::Curve)?;
        choices.extend((key != "error" || name.is_some()).then_some(ColumnChoice { name, unit }));
    }
    let file = reader.text(fields, "file")?;
    let source = reader.accept(reader.spec.tables.source(&file, fields.place_of("file")))?;
    let dimensions = units.map(|unit| unit.map_or(UNKNOWN, |(_, powers)| powers));
    let columns = reader.accept(read_points(&source, &choices, dimensions))?;

    let [x, y] = [0, 1].map(|role| &columns[role].description);
    let description =
        format!("{}, {} rows: {y} against {x}", source.name, columns[0].numbers.len());
    reader.tables.push(TableReading { setting: path, description, warnings: Vec::new() });

    let converted = |(index, Measured { numbers, unit, .. }): (usize, Measured)| {
        let factor = match (unit, units[index.min(1)]) {
            (None, _) => 1.0,
            (Some(own), Some((shown, _))) => own / shown,
            (Some(_), None) => {
                let key = UNIT_KEYS[index.min(1)];
                let message = format!(
                    "this axis has no one unit to convert the points to; give them in the unit \
                     that it shows, with `{key}: 1`"
                );
                return reader.refuse(&fields.place, message);
            }
        };
        Some(Numbers::Given(numbers.iter().map(|number| number * factor).collect()))
    };
    columns.into_iter().enumerate().map(converted).collect()
}
