//! `time`.

use holstein_physics::Times;
use holstein_physics::units;

use super::common::AUTO;
use crate::numbers::as_typed;
use crate::settings::Setting;
use crate::spec::schema::{Block, Key, NUMBERS};
use crate::spec::{Fields, Reader, matching};

/// Until an automatic step has been chosen, a run is taken to have so many.
const STAND_IN_STEPS: f64 = 500.0;

pub(super) static TIME: Block = Block::plain(
    "time",
    &[&[
        Key::number("end", "The length of the run."),
        Key::number(
            "step",
            "The longest step that the solver may take. Steps are shortened so that they land on \
             each output time. With `auto`, the step is chosen to meet `accuracy`.",
        )
        .default_word(|| AUTO),
        Key::new(
            "outputs",
            NUMBERS,
            "The times at which results are kept. Give a list, or a count of evenly spaced times \
             that include 0 and `end`.",
        )
        .default(101.0),
        Key::number(
            "settle",
            "The time for which the solver first runs with everything held as at t = 0. Nothing \
             of it is recorded.",
        ),
    ]],
);

pub(super) fn read(reader: &mut Reader, physics: &Fields) -> Option<Times> {
    let fields = reader.block(physics, "time", &TIME)?;
    let end = reader.number(&fields, "end");
    let step = if reader.is_word(&fields, "step", AUTO) {
        reader.automatic.step = true;
        reader
            .chosen(fields.path("step"), |choice| choice.step)
            .or(end.map(|end| end.abs().max(f64::MIN_POSITIVE) / STAND_IN_STEPS))
    } else {
        reader.number(&fields, "step")
    };
    let times = if fields.node.get("outputs").is_some_and(|outputs| outputs.is_list()) {
        let (outputs, end) = (reader.numbers(&fields, "outputs")?, end?);
        if let Some(late) = outputs.iter().find(|&&time| time - end > 1e-9 * end.abs()) {
            let [late, end] = [*late, end].map(|time| units::TIME.of(time));
            return reader.refuse(
                fields.place_of("outputs"),
                format!("the output time {late} is past the end, {end}; remove it, or raise `end`"),
            );
        }
        Times::new(outputs, step?)
    } else {
        let count = reader.count(&fields, "outputs", 1 << 30);
        Times::evenly(end?, step?, count? as usize)
    };
    let blame = |fault: holstein_physics::Invalid| {
        fields.place_of(fault.setting.trim_start_matches("time.")).fault(fault.to_string())
    };
    let times = reader.accept(times.map_err(blame))?;
    // A list that a count would also give is recorded as that count.
    let outputs = times.outputs();
    let is_even = Times::evenly(times.end(), step?, outputs.len()).is_ok_and(|even| even == times);
    let form = if is_even {
        Setting::Whole(outputs.len() as u64)
    } else {
        Setting::Numbers(outputs.to_vec())
    };
    reader.restate(fields.path("end"), Setting::Number(times.end()));
    reader.restate(fields.path("outputs"), form);
    let times = reader.spec.times.get(&(outputs, step), || times.clone());
    match reader.optional(&fields, "settle", Reader::number)? {
        Some(length) => reader.accept(times.with_settling(length).map_err(blame)),
        None => Some(times),
    }
}

/// The outputs that `key` names, ascending; the last one if it is absent.
pub(crate) fn output_indices(
    reader: &mut Reader,
    fields: &Fields,
    key: &str,
    outputs: &[f64],
) -> Option<Vec<usize>> {
    let mut indices = Vec::new();
    let wanted = reader.optional(fields, key, Reader::numbers)?;
    for time in wanted.unwrap_or_else(|| outputs[outputs.len() - 1..].to_vec()) {
        let after = outputs.partition_point(|&output| output < time);
        let around = after.saturating_sub(1)..outputs.len().min(after + 1);
        let Some(found) = matching(time, outputs[around.clone()].iter().copied()) else {
            let nearest: Vec<_> = outputs[around]
                .iter()
                .map(|&time| units::TIME.to_write(as_typed(time)).to_string())
                .collect();
            let time = units::TIME.of(time);
            return reader.refuse(
                fields.place_of(key),
                format!(
                    "{time} is not among the times on offer; use {}, or add it to them",
                    nearest.join(" or ")
                ),
            );
        };
        indices.push(outputs.partition_point(|&output| output < found));
    }
    if indices.is_empty() {
        return reader
            .refuse(fields.place_of(key), format!("`{key}` is empty; list a time, or remove it"));
    }
    indices.sort_unstable();
    indices.dedup();
    let times = indices.iter().map(|&index| outputs[index]).collect();
    reader.restate(fields.path(key), Setting::Numbers(times));
    Some(indices)
}
