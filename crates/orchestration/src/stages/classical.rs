//! `classical`: trajectories of the classical master equation.

use super::solver::DENSITY_KEYS;
use super::{noise, sampling};
use crate::blocks::{self, Nuclei};
use crate::spec::Fields;
use crate::task::{
    Context, Draft, Method, Products, Recipe, Role, Sampling, StageKind, Trajectories,
};

pub(super) static KIND: StageKind = StageKind {
    name: "classical",
    doc: "It runs trajectories of classical nuclei that hop between the levels. It needs a `space` only for an absorber, a density or quantum states.",
    keys: &[&[noise::SEED], sampling::KEYS, DENSITY_KEYS, blocks::KEYS],
    role: Role::Trajectories,
    products: Products::Tables(&["samples", "sums"]),
};

pub(super) fn draft(context: &mut Context, fields: &Fields) -> Option<Draft> {
    let seed = context.reader.whole(fields, "seed");
    let mut problem = context.problem(Nuclei::Classical)?;
    problem.density = context.reader.flag(fields, "density")?;
    let method = Trajectories::Classical { seed: seed? };
    context.accept(Method::Sampled(method).check(&problem))?;
    let recipe = Recipe::new(problem, Method::Sampled(method), context.reader.take_settings());
    let choices = sampling::choices(&mut context.reader, fields, &recipe)?;
    let sampling = Sampling::new(recipe.into(), method, choices);
    Some(sampling::draft(&KIND, sampling, &context.reader.take_settings(), None))
}
