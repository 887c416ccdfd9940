//! The tasks that solve a problem again, as it is or with one setting refined.

use holstein_solvers::accuracy::Sampler;
use holstein_solvers::{NoiseMethod, NoiseSource};

use super::variation::Check;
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
        (base.problem.density, base.accuracy) = (false, Accuracy::default());
        base.settings.remove("density");
        let noise =
            solver.inputs.iter().map(|&id| &tasks[id]).find(|input| input.kind.role == Role::Noise);
        let noise = noise.map(|noise| noise.settings.clone()).unwrap_or_default();
        let mut reruns = Self { base, kind: solver.kind, noise, trajectories, outputs };
        reruns.share_noise();
        Some(reruns)
    }

    /// Picks, among methods with the same mean, one whose trajectories move little when a setting does.
    fn share_noise(&mut self) {
        let Recipe { problem, method, settings, .. } = &mut self.base;
        let Method::Sampled(Sampler::Sse(sse, noise)) = method else { return };
        if !sse.has_white_noise() {
            noise.method = Some(NoiseMethod::Spectral);
            for settings in [&mut *settings, &mut self.noise] {
                settings.record_word("noise.method", word_for(METHODS, NoiseMethod::Spectral));
            }
        }
        *sse = sse.for_common_noise(&problem.bath);
        if sse.smooth {
            settings.record_word("unraveling", "normalized, smooth");
        }
    }

    pub fn baseline(&self) -> Draft {
        self.draft(self.base.clone(), self.noise.clone())
    }

    pub fn varied(&self, check: Check, mut recipe: Recipe) -> Draft {
        let (path, mut noise) = (format!("variation.{}", check.setting), self.noise.clone());
        recipe.settings.record_word(&path, check.name);
        if noise.has_block(check.block()) {
            noise.record_word(&path, check.name);
        }
        self.draft(recipe, noise)
    }

    fn draft(&self, recipe: Recipe, noise: Settings) -> Draft {
        let method = match recipe.method {
            Method::Master(solver) => return master::solving(self.kind, recipe, solver),
            Method::Sampled(method) => method,
        };
        let noise = match method {
            Sampler::Sse(sse, choices) => {
                let task = NoiseTask {
                    sources: Colour::of(&sse)
                        .sources(&recipe.problem, NoiseSource::all_of(&recipe.problem)),
                    choices,
                    samples: 0,
                    settings: noise,
                };
                Some(Input::Noise(None, task.draft()))
            }
            Sampler::Classical(_) => None,
        };
        let mut own = Settings::default();
        own.record("trajectories", Setting::Whole(self.trajectories), Uses::NONE);
        own.record("samples_at", Setting::Numbers(recipe.times_of(self.outputs)), Uses::NONE);
        let choices = SamplingChoices {
            extent: Extent::Count(self.trajectories),
            samples_at: self.outputs.to_vec(),
            snapshots: Snapshots::default(),
        };
        sampling::draft(self.kind, Sampling::new(recipe.into(), method, choices), &own, noise)
    }
}
