//! `classical`: trajectories of the classical master equation.

use super::solver::DENSITY_KEYS;
use super::{auto, noise, sampling};
use crate::blocks::{self, Subject};
use crate::spec::Fields;
use crate::task::{Context, Draft, Method, Products, Role, Sampling, StageKind};
use holstein_solvers::accuracy::Sampler;

pub(super) static KIND: StageKind = StageKind {
    name: "classical",
    doc: "It runs trajectories of classical nuclei that hop between the levels. It needs a `space` only for an absorber, a density or quantum states.",
    keys: &[&[noise::SEED], sampling::KEYS, DENSITY_KEYS, blocks::KEYS],
    role: Role::Trajectories,
    products: Products::Tables(&["samples", "sums"]),
};

pub(super) fn draft(context: &mut Context, fields: &Fields) -> Option<Draft> {
    let seed = context.reader.whole(fields, "seed");
    let mut problem = context.problem(Subject::ClassicalNuclei)?;
    problem.density = context.reader.flag(fields, "density")?;
    let method = Sampler::Classical { seed: seed? };
    context.accept(Method::Sampled(method).check(&problem))?;
    let recipe = auto::recipe(context, problem, Method::Sampled(method))?;
    let choices = sampling::choices(&mut context.reader, fields, &recipe)?;
    let sampling = Sampling::new(recipe.into(), method, choices);
    let draft = sampling::draft(&KIND, sampling, &context.reader.take_settings(), None);
    Some(auto::with_choice(context, draft))
}
