//! `accuracy` and `auto`, which every stage with a solver has.
//!
//! A stage that says `auto` is first planned with stand-ins, beside a task that makes the choice.
//! When that has run, the stage is planned again as if the user had written the chosen values.

use std::sync::Arc;

use holstein_physics::{Problem, State};
use holstein_solvers::accuracy::{Automatic, Choice, Companions, choose_for_master};
use holstein_solvers::equation::Algorithm;
use holstein_solvers::{Cost, Error};

use crate::blocks::{self, DEFAULT_ACCURACY};
use crate::cache::Notes;
use crate::dimensions;
use crate::settings::Setting;
use crate::task::{
    Accuracy, Context, Draft, Failure, Input, Job, JobContext, Method, Output, Part, Recipe,
};

/// Closes the record of a solver's settings, and reads its accuracy.
pub(super) fn recipe(context: &mut Context, problem: Problem, method: Method) -> Option<Recipe> {
    let (reader, blocks) = (&mut context.reader, &context.stage.blocks);
    let mut recipe = Recipe::new(problem, method, reader.take_settings());
    let (allowed, mut settings) = reader.apart(|reader| blocks::accuracy(reader, blocks));
    settings.record_version(Algorithm::ERROR);
    recipe.accuracy = allowed?
        .map(|allowed| Accuracy { allowed: Some(allowed), settings: settings.compacted() })
        .unwrap_or_default();
    recipe.is_provisional = reader.automatic.any() && reader.chosen.is_none();
    let is_listed = match &recipe.problem.initial.state {
        State::Coefficients(_) => recipe.problem.space.grid_axes().is_some(),
        state => matches!(state, State::Uniform),
    };
    if is_listed && !reader.automatic.axes.is_empty() {
        let message = "this initial state has an amplitude for each point or state, so their \
                       number cannot be `auto`; give it";
        return reader.refuse(&blocks.entry("space")?.place, message);
    }
    Some(recipe)
}

/// Adds the task that makes the choice, if the `draft` is waiting for one.
pub(super) fn with_choice(context: &Context, draft: Draft) -> Draft {
    match draft.recipe.clone() {
        Some(recipe) => with_choice_for(context, draft, recipe),
        None => draft,
    }
}

/// The same, where the choice is made for another `recipe` than the draft's own.
pub(super) fn with_choice_for(context: &Context, mut draft: Draft, recipe: Arc<Recipe>) -> Draft {
    if !recipe.is_provisional {
        return draft;
    }
    let mut settings = recipe.settings.clone();
    settings.extend(&recipe.accuracy.settings);
    settings.record_version(Algorithm::AUTO);
    let job = Choose { recipe, automatic: context.reader.automatic.clone() };
    draft.inputs.push(Input::Choice(Draft::new(draft.kind, job, settings, Vec::new())));
    draft
}

struct Choose {
    recipe: Arc<Recipe>,
    automatic: Automatic,
}

impl Choose {
    /// Each setting that was chosen, by its path.
    fn described(&self, choice: &Choice) -> Vec<(String, f64)> {
        let is_automatic =
            |(_, value): &(&str, &Setting)| **value == Setting::Text(blocks::AUTO.into());
        let mut sizes = self.automatic.axes.iter().map(|&axis| choice.sizes[axis] as f64);
        let mut value_of = |path: &str| match path {
            "time.step" => Some(choice.step),
            "depth" => Some(choice.depth as f64),
            "fit_tolerance" => choice.fit,
            "modes" => choice.modes_and_window.map(|(modes, _)| modes as f64),
            "window" => choice.modes_and_window.map(|(_, window)| window),
            _ => sizes.next().filter(|_| path.starts_with("space.")),
        };
        let paths = self.recipe.settings.iter().filter(is_automatic).map(|(path, _)| path);
        paths.filter_map(|path| Some((path.to_owned(), value_of(path)?))).collect()
    }
}

impl Job for Choose {
    fn run(&self, context: &JobContext) -> Result<(Notes, Output), Failure> {
        let Recipe { problem, method, accuracy, .. } = &*self.recipe;
        let (accuracy, control) = (accuracy.allowed.unwrap_or(DEFAULT_ACCURACY), context.control);
        let chosen = match method {
            Method::Master(master) => {
                choose_for_master(problem, *master, &self.automatic, accuracy, control)
            }
            Method::Sampled(sampler) => sampler.choose(problem, &self.automatic, accuracy, control),
        };
        let (choice, warnings) = chosen.map_err(|error| match error {
            Error::Invalid(refusal) if refusal.memory_needed.is_some() => {
                Failure::TooLarge(refusal)
            }
            other => other.into(),
        })?;
        let details = self.described(&choice);
        let written = |(path, value): &(String, f64)| {
            let marked = dimensions::of_setting(path).to_write(*value);
            if *value < 1e-3 {
                format!("{path} = {marked:e}")
            } else {
                format!("{path} = {marked}")
            }
        };
        let listed: Vec<_> = details.iter().map(written).collect();
        let notes = Notes {
            headline: format!("`auto` chose {}", listed.join(", ")),
            warnings,
            details,
            ..Notes::default()
        };
        Ok((notes, Output::default().with_data(&choice)))
    }

    /// The search usually costs as much as a few solves, or a few batches of trajectories.
    fn cost(&self) -> Option<Cost> {
        let problem = &self.recipe.problem;
        let (mut cost, times) = match &self.recipe.method {
            Method::Master(master) => {
                // A fit is tried at a small depth.
                let is_only_fit = self.automatic == Automatic { fit: true, ..Automatic::default() };
                let master = &if is_only_fit { master.no_deeper_than(2) } else { *master };
                (master.cost(problem), 2.0 * Companions::overhead(problem, master))
            }
            Method::Sampled(sampler) => (sampler.cost(problem), 200.0),
        };
        cost.seconds *= times;
        Some(cost)
    }

    fn overhead(&self) -> f64 {
        4.0
    }

    fn part(&self) -> Option<Part> {
        Some(Part::Choice)
    }
}
