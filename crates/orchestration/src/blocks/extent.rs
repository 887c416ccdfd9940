//! The stretch of each coordinate, and of time, on which a stage evaluates its functions.

use holstein_physics::discrete::Mesh;
use holstein_physics::{Axis, Space, defaults};

use super::space;
use crate::spec::{Fields, Reader};

/// A basis whose size is `auto` is taken to reach as far as one with so many states.
const STATES_OF_AUTO: usize = 128;

/// The number at `key` of a `block`. Its own reader reports it if it is missing.
fn number(reader: &mut Reader, physics: &Fields, block: &str, key: &str) -> Option<f64> {
    reader.number_at(physics.node.get(block)?.get(key)?, format!("{block}.{key}"))
}

pub(super) fn of_time(reader: &mut Reader, physics: &Fields) -> Option<[f64; 2]> {
    Some([0.0, number(reader, physics, "time", "end")?])
}

/// Gives `None` if the stage has no sound space.
pub(super) fn of_axis(reader: &mut Reader, physics: &Fields, axis: usize) -> Option<[f64; 2]> {
    physics.node.get("space")?;
    let ends = |axes: &[Axis]| axes.get(axis).map(|axis| [axis.min, axis.max]);
    let space = space::read(reader, physics)?;
    let Space::Hermite { states, omega, center, .. } = space else {
        return ends(space.grid_axes()?);
    };
    // The samples must be the same before and after the choice.
    let is_auto = reader.automatic.axes.contains(&axis);
    let space = Space::hermite_at(if is_auto { STATES_OF_AUTO } else { states }, omega, center);
    let mass = match physics.node.get("model")?.get("mass") {
        Some(mass) => reader.number_at(mass.get("x").unwrap_or(mass), "model.mass".into())?,
        None => defaults::MASS,
    };
    ends(&Mesh::new(&space, number(reader, physics, "model", "epsilon")?, &[mass]).ok()?.axes)
}
