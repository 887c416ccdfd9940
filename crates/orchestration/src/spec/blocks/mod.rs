//! The blocks that describe the physics. Each file declares one block's keys and reads them.

mod bath;
mod function;
mod initial;
mod model;
mod observables;
mod space;
mod time;

use std::sync::Arc;

use holstein_physics::{Level, Problem, Space};

use super::schema::{Block, Key, Shape};
use super::{Fields, Reader, merge, validate};
use crate::Fault;
use crate::input::{Entry, Node, Value};
pub use function::TableReading;
pub(crate) use function::{FUNCTION, Splines, field};
pub(crate) use time::output_indices;

pub(crate) const KEYS: &[Key] = &[
    Key::new("model", Shape::Block(&model::MODEL), "The molecule and its coupling to the metal."),
    Key::new("initial", Shape::Block(&initial::INITIAL), "The state at t = 0."),
    Key::new("space", Shape::Block(&space::SPACE), "The grid or basis."),
    Key::new("bath", Shape::Block(&bath::BATH), "The metal."),
    Key::new("time", Shape::Block(&time::TIME), "The run's length, step and outputs."),
    Key::new("observables", Shape::Named(&observables::SHAPE), "Further observables, by name."),
];

static PHYSICS: Block = Block::plain("pipeline", &[KEYS]);

/// The blocks of `base` as `stage` overrides them.
pub(crate) fn inherit(base: &Node, stage: &Node, faults: &mut Vec<Fault>) -> Arc<Node> {
    let block = |key: &Key| match (base.entry(key.name), stage.entry(key.name)) {
        (Some(base), Some(over)) if !over.node.is_null() => {
            Some(Entry { node: merge(&base.node, &over.node), ..over.clone() })
        }
        (base, over) => over.or(base).cloned(),
    };
    let blocks = Node::new(Value::Map(KEYS.iter().filter_map(block).collect()), base.place.clone());
    validate(&blocks, &Shape::Block(&PHYSICS), "", faults);
    blocks
}

/// Reads a stage's blocks. Classical nuclei need no space.
pub(crate) fn problem(
    reader: &mut Reader,
    blocks: &Arc<Node>,
    needs_space: bool,
) -> Option<Problem> {
    let fields = reader.open(blocks, &blocks.place, &PHYSICS, "")?;
    let space = if needs_space || fields.has("space") {
        space::read(reader, &fields)
    } else {
        Some(Space::Line)
    };
    // Even if the space is wrong, its axes' names let the formulas be checked.
    let axes = fields
        .node
        .get("space")
        .and_then(|space| space.get("axes"))
        .map(|axes| axes.sorted_entries());
    let coordinates: Vec<&str> =
        axes.map_or(vec!["x"], |axes| axes.into_iter().map(|entry| entry.key.as_str()).collect());
    let model = model::read(reader, &fields, &coordinates);
    let initial = initial::read(reader, &fields, &coordinates);
    let (bath, times) = (bath::read(reader, &fields), time::read(reader, &fields));
    let further = observables::read(reader, &fields, &coordinates);
    let mut problem = Problem::new(model?, space?, initial?, bath?, times?);
    observables::add(reader, &fields, &mut problem, further?)?;
    Some(problem)
}

pub(crate) fn level(reader: &mut Reader, fields: &Fields, key: &str) -> Option<Level> {
    match reader.whole(fields, key)? {
        0 => Some(Level::Neutral),
        1 => Some(Level::Charged),
        other => reader.refuse(
            fields.place_of(key),
            format!("`{key}` must be 0 (neutral) or 1 (charged), but is {other}"),
        ),
    }
}

/// The values of a map that has a key for each of `axes`, in their order.
fn by_axis(reader: &mut Reader, node: &Node, axes: &[&str]) -> Option<Vec<Entry>> {
    if let Some(stray) = node.entries().iter().find(|entry| !axes.contains(&entry.key.as_str())) {
        let advice = crate::error::suggest(&stray.key, axes.iter().copied());
        return reader.refuse(
            &stray.place,
            format!("`{}` is not an axis that belongs here; {advice}", stray.key),
        );
    }
    let entry = |axis: &&str| {
        let entry = node.entry(axis).filter(|entry| !entry.node.is_null()).cloned();
        entry.or_else(|| {
            reader.refuse(&node.place, format!("this needs an entry for the axis `{axis}`"))
        })
    };
    axes.iter().map(entry).collect()
}
