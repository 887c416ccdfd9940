//! Several values of one quantity, as a list or as a range.

use std::sync::Arc;

use super::schema::{Block, Key, Shape};
use super::validate::find_word;
use crate::Fault;
use crate::input::Node;

static RANGE: Block = Block::plain(
    "range",
    &[&[
        Key::number("from", "The first value."),
        Key::number("to", "The last value."),
        Key::number("count", "The number of values, with both ends."),
        Key::new(
            "spacing",
            Shape::Choice(|| vec!["linear", "log"]),
            "Whether neighbouring values have equal differences or equal ratios.",
        )
        .default_word(|| "linear"),
    ]],
);
pub(crate) const VALUES: Shape =
    Shape::Either(&[Shape::Number, Shape::List(&Shape::Number), Shape::Block(&RANGE)]);

/// A number of things: rounded up, unless it is whole but for rounding.
pub(super) fn round_up(value: f64) -> f64 {
    if (value - value.round()).abs() <= 1e-9 { value.round() } else { value.ceil() }
}

/// Each of the node's numbers is read by `number`. A range may have `most` values.
pub(super) fn values(
    node: &Arc<Node>,
    most: usize,
    mut number: impl FnMut(&Node) -> Result<f64, Fault>,
) -> Result<Vec<f64>, Fault> {
    if !node.is_map() {
        let values = node.items().iter().map(|item| number(item)).collect::<Result<Vec<_>, _>>()?;
        return if values.is_empty() {
            Err(node.place.fault("this list is empty; give at least one value"))
        } else {
            Ok(values)
        };
    }
    let mut get = |key| {
        number(node.get(key).ok_or_else(|| {
            node.place.fault(format!("a range needs `{key}`, as in {{from: 1, to: 2, count: 5}}"))
        })?)
    };
    let (from, to, count) = (get("from")?, get("to")?, round_up(get("count")?));
    let log = node.get("spacing").and_then(|word| find_word(word.text()?, ["log"])).is_some();
    if !(if from == to { 1.0 } else { 2.0 }..=most as f64).contains(&count) {
        return Err(node
            .place
            .fault(format!("`count` includes both ends, and must be from 2 to {most}")));
    }
    if log && (from == 0.0 || to == 0.0 || from.signum() != to.signum()) {
        return Err(node
            .place
            .fault("a `log` range cannot reach or cross 0; move its ends, or use `linear`"));
    }
    let inner = (1..count as usize - usize::from(count > 1.0)).map(|k| {
        let share = k as f64 / (count - 1.0);
        // These values enter cache keys, and `powf` rounds differently from one machine to the
        // next.
        let value = if log {
            from * pxfm::f_pow(to / from, share)
        } else {
            from * (1.0 - share) + to * share
        };
        // A value that is round but for the last bits is what the user means: 0.3, and the same key
        // as 0.3.
        let noise = 1e-15 * if log { 4.0 * value.abs() } else { from.abs().max(to.abs()) };
        let round = [0.0, format!("{value:.11e}").parse().unwrap_or(value)];
        round.into_iter().find(|round| (round - value).abs() <= noise).unwrap_or(value)
    });
    Ok([from].into_iter().chain(inner).chain([to]).take(count as usize).collect())
}
