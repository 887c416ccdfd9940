//! Crosses on the points of a sweep that have a warning.

use std::collections::BTreeSet;

use holstein_figures::{Crosses, Layer};
use serde::Serialize;

use crate::spec::find_word;
use crate::task::{Failure, JobContext, Stage, Task};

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

impl Warned {
    /// Those on the points of a `layer`, if there are any.
    pub fn crosses(
        &self,
        layer: Option<&Layer>,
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
                && self.has_warning(context.input_task(input), context)?
            {
                points.push(place);
            }
        }
        Ok((!points.is_empty()).then(|| Layer::Crosses(Crosses::new("warned", points))))
    }

    /// Whether a `task` has one, or anything that it was computed from.
    fn has_warning(&self, task: &Task, context: &JobContext) -> Result<bool, Failure> {
        let is_expected =
            |code: &str| self.expected.iter().any(|own| find_word(own, [code]).is_some());
        let warnings = context.cache.require(task.key)?.header.notes.warnings;
        let mut found = warnings.iter().any(|warning| !is_expected(&warning.code));
        for &input in &task.inputs {
            found = found || self.has_warning(&context.tasks[input], context)?;
        }
        Ok(found)
    }
}
