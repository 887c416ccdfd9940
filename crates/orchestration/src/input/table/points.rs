//! Measured points from two or three columns, as they are and in their order.

use std::sync::Arc;

use holstein_physics::units::{ENERGY, LENGTH, Powers, TIME};

use super::column::{Column, ColumnChoice};
use super::formats;
use super::purpose::Content;
use crate::{Fault, Source};

/// A column's numbers as they are written, and the size of their unit if they have one.
pub(crate) struct Measured {
    pub numbers: Vec<f64>,
    pub unit: Option<f64>,
    pub description: String,
}

/// The `choices` are those of x, y and perhaps the error of y. The axes have these `dimensions`.
pub(crate) fn read_points(
    source: &Arc<Source>,
    choices: &[ColumnChoice],
    dimensions: [Powers; 2],
) -> Result<Vec<Measured>, Fault> {
    let names = [0, 1].map(|role| choices[role].name.as_deref());
    let mut sheet = formats::read(source, names)?;
    sheet.make_way_for(names);
    let read = |(index, choice): (usize, &ColumnChoice)| {
        let role = index.min(1);
        let known = [(TIME, Content::Time), (LENGTH, Content::Position), (ENERGY, Content::Energy)];
        let content = known.into_iter().find(|(powers, _)| *powers == dimensions[role]);
        let column =
            Column::read(&sheet, choice, role, content.map_or(Content::Anything, |own| own.1))?;
        let unit = (!column.unit.text.is_empty()).then_some(column.unit.size);
        Ok(Measured { description: column.describe(), numbers: column.numbers, unit })
    };
    choices.iter().enumerate().map(read).collect()
}
