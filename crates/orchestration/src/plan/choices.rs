//! Plans again when `auto` has chosen some settings.

use std::sync::Arc;

use super::Plan;
use crate::Error;
use crate::cache::Cache;
use crate::task::{Output, Part, TaskId};

impl Plan {
    /// The tasks that must choose settings before the `selected` stages can be planned in earnest.
    pub(crate) fn pending_choices(&self, selected: &[bool]) -> Vec<TaskId> {
        let mut tasks = self.tasks_of(selected);
        tasks.retain(|&id| {
            let task = &self.tasks[id];
            task.job.part() == Some(Part::Choice)
                && !self.input.choices.contains_key(&task.key.to_string())
        });
        tasks
    }

    /// The plan with every choice that the cache has. Gives `None` if it has no new one.
    pub(crate) fn with_choices(&self, cache: &Cache) -> Result<Option<Self>, Error> {
        let mut input = self.input.clone();
        for id in self.pending_choices(&vec![true; self.stages.len()]) {
            let key = self.tasks[id].key;
            if let Some(choice) =
                cache.read(key).and_then(|entry| entry.body::<Output>()?.data().ok())
            {
                Arc::make_mut(&mut input.choices).insert(key.to_string(), choice);
            }
        }
        (input.choices.len() > self.input.choices.len()).then(|| Self::new(&input)).transpose()
    }
}
