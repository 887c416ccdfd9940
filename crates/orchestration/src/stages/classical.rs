//! `classical`: trajectories of the classical master equation.

use std::sync::Arc;

use holstein_physics::{Bath, Invalid};

use super::recipe::{DENSITY_KEYS, Method, Recipe};
use super::{Draft, Products, StageKind, algorithms, noise, sampling};
use crate::plan::Context;
use crate::spec::schema::Kind;
use crate::spec::{Fields, blocks};

pub(super) static KIND: StageKind = StageKind {
    takes_physics: true,
    ..StageKind::new(
        Kind {
            name: "classical",
            doc: "Classical nuclei that hop between the levels. It needs a `space` only for an absorber, a density or quantum states.",
            keys: &[&[noise::SEED], sampling::KEYS, DENSITY_KEYS, blocks::KEYS],
        },
        Products::Tables(&["samples", "sums"]),
        draft,
    )
};

fn draft(context: &mut Context, fields: &Fields) -> Option<Draft> {
    let seed = context.reader.whole(fields, "seed");
    let mut problem = context.problem(false)?;
    problem.density = context.reader.flag(fields, "density")?;
    let has_orbitals = matches!(&problem.bath, Bath::Band(band) if band.orbitals.is_some());
    context.accept(Invalid::unless(!has_orbitals, "bath.orbitals", || {
        "classical hopping needs a density of states at every energy; give this stage `bath: {orbitals: null}`".into()
    }))?;
    let recipe = Arc::new(Recipe::new(
        &mut context.reader,
        problem,
        Method::Classical { seed: seed? },
        algorithms::CLASSICAL,
    ));
    let request = sampling::Request::read(&mut context.reader, fields, &recipe)?;
    Some(request.draft(recipe, &context.reader.settings, Vec::new()))
}
