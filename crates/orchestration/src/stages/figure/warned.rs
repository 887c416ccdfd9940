//! Crosses on the points of a sweep that have a warning.

use std::collections::{BTreeSet, HashMap};

use holstein_figures::{Crosses, Layer};
use serde::Serialize;

use crate::spec::find_word;
use crate::task::{Failure, JobContext, Stage, TaskId};

#[derive(Serialize)]
pub(super) struct Warned {
    /// The figure's input behind each point of a line, or each cell of a map.
    pub inputs: Vec<Option<usize>>,
    /// The codes that do not count.
    pub expected: BTreeSet<String>,
}

/// The codes in the `expect` of a `stage`, and of all the `stages` that it reads.
pub(super) fn expected_by(stage: &Stage, stages: &[Stage]) -> BTreeSet<String> {
    let inherited = stage.inputs.iter().flat_map(|&input| expected_by(&stages[input], stages));
    stage.expected().map(String::from).chain(inherited).collect()
}

/// The codes of the warnings of each task, and of all that it was computed from. Many marks and
/// many points share a task, so each is read once.
#[derive(Default)]
pub(super) struct Codes(HashMap<TaskId, BTreeSet<String>>);

impl Codes {
    fn of(&mut self, id: TaskId, context: &JobContext) -> Result<&BTreeSet<String>, Failure> {
        if !self.0.contains_key(&id) {
            let task = &context.tasks[id];
            let warnings = context.cache.require(task.key)?.header.notes.warnings;
            let mut codes = BTreeSet::from_iter(warnings.into_iter().map(|warning| warning.code));
            for &input in &task.inputs {
                codes.extend(self.of(input, context)?.iter().cloned());
            }
            self.0.insert(id, codes);
        }
        Ok(&self.0[&id])
    }
}

impl Warned {
    /// Those on the points of a `layer`, if there are any.
    pub fn crosses(
        &self,
        layer: Option<&Layer>,
        codes: &mut Codes,
        context: &JobContext,
    ) -> Result<Option<Layer>, Failure> {
        let places: Vec<[f64; 2]> = match layer {
            Some(Layer::Line(line)) => line.x.iter().zip(&line.y).map(|(&x, &y)| [x, y]).collect(),
            Some(Layer::HeatMap(map)) => {
                map.y.iter().flat_map(|&y| map.x.iter().map(move |&x| [x, y])).collect()
            }
            _ => Vec::new(),
        };
        let mut points = Vec::new();
        for (place, input) in places.into_iter().zip(&self.inputs) {
            if let Some(input) = *input
                && codes
                    .of(context.task.inputs[input], context)?
                    .iter()
                    .any(|code| self.counts(code))
            {
                points.push(place);
            }
        }
        Ok((!points.is_empty()).then(|| Layer::Crosses(Crosses::new("warned", points))))
    }

    fn counts(&self, code: &str) -> bool {
        self.expected.iter().all(|own| find_word(own, [code]).is_none())
    }
}
