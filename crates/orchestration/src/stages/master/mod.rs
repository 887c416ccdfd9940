//! `master`: a deterministic equation for the density matrix.

mod derivative;
mod job;
pub(super) mod spectrum;
mod state;
pub(super) mod steady;

use std::sync::{Arc, LazyLock};

use holstein_solvers::Master;
use holstein_solvers::options::Solver;

use super::solver::{self, Approximations, DENSITY_KEYS, Fit, STOP_KEYS, TOLERANCE_KEYS};
use super::{auto, equation};
use crate::blocks::{self, Heat, Subject};
use crate::spec::schema::{Key, Shape};
use crate::spec::{Fields, Reader};
use crate::task::{Context, Draft, Method, Products, Recipe, Role, StageKind};
use derivative::Derivative;
use job::Solve;

const KEYS: &[Key] = &[Key::new(
    "equation",
    Shape::Choice(|| equation::words(&Master::all())),
    "The equation to solve. [Solvers](solvers.md) says which one suits which bath.",
)];

pub(super) static KIND: LazyLock<StageKind> = LazyLock::new(|| StageKind {
    name: "master",
    doc: "It solves a deterministic equation for the density matrix.",
    keys: vec![
        KEYS,
        equation::keys(&Master::all()),
        STOP_KEYS,
        DENSITY_KEYS,
        state::KEYS,
        TOLERANCE_KEYS,
        blocks::KEYS,
    ]
    .leak(),
    role: Role::Solution,
    products: Products::Tables(&["series", "density", "state", "basis"]),
});

pub(super) fn draft(context: &mut Context, fields: &Fields) -> Option<Draft> {
    draft_of(&KIND, &Master::all(), Subject::QuantumNuclei, context, fields)
}

fn draft_of(
    kind: &'static StageKind,
    offered: &[Master],
    subject: Subject,
    context: &mut Context,
    fields: &Fields,
) -> Option<Draft> {
    let stage = context.stage;
    let read = |reader: &mut Reader| {
        spectrum::added_to(blocks::problem(reader, &stage.blocks, subject)?, kind, reader, fields)
    };
    let problem = read(&mut context.reader).and_then(|problem| context.checked(problem));
    // What `auto` has chosen holds only for the method that it tried.
    let has_given_points =
        context.stage.blocks.get("space").and_then(|space| space.get("points")?.text())
            != Some(blocks::AUTO);
    // A `truncation` asks for eigenstates.
    let may_switch = has_given_points && !fields.has("truncation");
    let for_switches = problem.as_ref().filter(|_| may_switch);
    let mut master = equation::read(&mut context.reader, fields, offered, for_switches)?;
    let mut problem = problem?;
    problem.density = context.reader.flag(fields, "density")?;
    problem.state = context.reader.flag(fields, "state")?;
    let problem = solver::with_stop(&mut context.reader, fields, problem)?;
    let fit = if master.factors_its_fits(&problem) { Fit::Auto } else { Fit::UsualOrAuto };
    let made = Approximations {
        fit: master.equation.summary().fits(&problem.bath).then_some(fit),
        truncation: master.truncates(&problem),
    };
    master.tolerances = solver::tolerances(&mut context.reader, fields, made)?;
    context.accept(master.check(&problem))?;
    if problem.bands().next().is_none()
        && matches!(subject, Subject::SteadyState { heat: Heat::Asked, .. })
    {
        context.reader.forbid(fields, "heat", "to white leads, which have no energies");
    }
    let derivative = match problem.times.is_steady() {
        true => derivative::read(&mut context.reader, fields, &problem, read)?,
        false => None,
    };
    let recipe = auto::recipe(context, problem, Method::Master(master))?;
    // Without a bias there is no current to show `auto` what its slope needs.
    let tried = derivative.as_ref().and_then(|own| {
        let mut tried = Recipe {
            problem: own.variation.biased_beside(&recipe.problem)?.clone(),
            ..recipe.clone()
        };
        tried.settings.extend(&own.settings);
        Some(Arc::new(tried))
    });
    let draft = with_slopes(kind, recipe, master, derivative);
    Some(match tried {
        Some(tried) => auto::with_choice_for(context, draft, tried),
        None => auto::with_choice(context, draft),
    })
}

/// The task that solves `recipe`, whose method is `master`.
pub(super) fn solving(kind: &'static StageKind, recipe: Recipe, master: Master) -> Draft {
    with_slopes(kind, recipe, master, None)
}

fn with_slopes(
    kind: &'static StageKind,
    recipe: Recipe,
    master: Master,
    derivative: Option<Derivative>,
) -> Draft {
    let (mut settings, recipe) = (recipe.settings.clone(), Arc::new(recipe));
    settings.extend(&recipe.accuracy.settings);
    derivative.iter().for_each(|own| settings.extend(&own.settings));
    Draft::new(
        kind,
        Solve { recipe: recipe.clone(), master, derivative, checked: Default::default() },
        settings,
        Vec::new(),
    )
    .of_solver(&recipe)
}
