//! The tasks that solve a problem again, as it is or with one setting refined.

use holstein_physics::Problem;
use holstein_solvers::refinement::Check;
use holstein_solvers::sampler::{Steadied, WantedNoise};
use holstein_solvers::{NoiseMethod, NoiseSource};

use crate::settings::{Setting, Settings, Uses};
use crate::spec::schema::word_for;
use crate::stages::noise::{Colour, METHODS, NoiseTask};
use crate::stages::{master, sampling};
use crate::task::{
    Accuracy, Draft, Extent, Input, Method, Recipe, Role, Sampling, SamplingChoices, Snapshots,
    StageKind, Task,
};

pub(super) struct Reruns<'a> {
    /// What every rerun starts from.
    pub base: Recipe,
    kind: &'static StageKind,
    /// The record behind the solver's noise. It is empty if the solver has none.
    noise: Settings,
    trajectories: u64,
    outputs: &'a [usize],
}

impl<'a> Reruns<'a> {
    /// An ensemble is rerun with so many `trajectories`, and keeps them at these `outputs`.
    pub fn new(
        solver: &Task,
        tasks: &[Task],
        trajectories: u64,
        outputs: &'a [usize],
    ) -> Option<Self> {
        let mut base = Recipe::clone(solver.recipe.as_ref()?);
        (base.problem.density, base.problem.state, base.accuracy) =
            (false, false, Accuracy::default());
        ["density", "state"].into_iter().for_each(|key| base.settings.remove(key));
        let noise =
            solver.inputs.iter().map(|&id| &tasks[id]).find(|input| input.kind.role == Role::Noise);
        let noise = noise.map(|noise| noise.settings.clone()).unwrap_or_default();
        let mut reruns = Self { base, kind: solver.kind, noise, trajectories, outputs };
        reruns.share_noise();
        Some(reruns)
    }

    /// Picks, among methods with the same mean, one whose trajectories move little when a setting
    /// does.
    fn share_noise(&mut self) {
        let Recipe { problem, method, settings, .. } = &mut self.base;
        let Method::Sampled(given) = method else { return };
        let Steadied { sampler, change } = given.for_common_noise(&problem.bath);
        if sampler.noise().is_some_and(|noise| !noise.is_white) {
            for settings in [&mut *settings, &mut self.noise] {
                settings.record_word("noise.method", word_for(METHODS, NoiseMethod::Spectral));
            }
        }
        change.into_iter().for_each(|(key, word)| settings.record_word(key, word));
        *given = sampler;
    }

    pub fn baseline(&self) -> Draft {
        self.draft(self.base.clone(), self.noise.clone())
    }

    pub fn varied(&self, check: Check, method: Method, problem: Problem) -> Draft {
        let mut recipe = Recipe { method, problem, ..self.base.clone() };
        let (path, mut noise) = (format!("variation.{}", check.setting), self.noise.clone());
        recipe.settings.record_word(&path, check.name);
        if noise.has_block(check.block()) {
            noise.record_word(&path, check.name);
        }
        self.draft(recipe, noise)
    }

    fn draft(&self, recipe: Recipe, noise: Settings) -> Draft {
        let sampler = match recipe.method.clone() {
            Method::Master(solver) => return master::solving(self.kind, recipe, solver),
            Method::Sampled(sampler) => sampler,
        };
        let noise = sampler.noise().map(|WantedNoise { settings: choices, is_white }| {
            let parts = NoiseSource::all_of(&recipe.problem);
            let sources = Colour::white_if(is_white).sources(&recipe.problem, parts);
            Input::Noise(None, NoiseTask { sources, choices, samples: 0, settings: noise }.draft())
        });
        let mut own = Settings::default();
        own.record("trajectories", Setting::Whole(self.trajectories), Uses::NONE);
        own.record("samples_at", Setting::Numbers(recipe.times_of(self.outputs)), Uses::NONE);
        let choices = SamplingChoices {
            extent: Extent::Count(self.trajectories),
            samples_at: self.outputs.to_vec(),
            snapshots: Snapshots::default(),
        };
        sampling::draft(self.kind, Sampling::new(recipe.into(), sampler, choices), &own, noise)
    }
}
