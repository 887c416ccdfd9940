//! `master`: a deterministic equation for the density matrix.

mod job;
pub(super) mod steady;

use std::sync::Arc;

use holstein_physics::Problem;
use holstein_solvers::{Master, MasterEquation};

use super::auto;
use super::solver::{self, Approximations, DENSITY_KEYS, TOLERANCE_KEYS};
use crate::blocks::{self, Subject};
use crate::spec::schema::{Key, Shape, words};
use crate::spec::{Fields, Reader, one_of};
use crate::task::{Context, Draft, Method, Products, Recipe, Role, StageKind};
use job::Solve;

const ON_GRID: &str = "on_grid";

/// The keys that only some equations have.
const EQUATION_KEYS: &[Key] = &[
    Key::number("depth", "The depth of the hierarchy, or `auto`, if the equation is `heom`.")
        .default(MasterEquation::DEFAULT_DEPTH as f64),
    Key::flag("secular", "Whether `redfield` drops the terms that oscillate."),
];

pub(super) static KIND: StageKind = StageKind {
    name: "master",
    doc: "It solves a deterministic equation for the density matrix.",
    keys: &[
        &[
            Key::new(
                "equation",
                Shape::Choice(|| words(&plain_equations())),
                "The equation to solve. [Solvers](solvers.md) says which one suits which bath.",
            ),
            Key::new(
                ON_GRID,
                Shape::Flag,
                "Whether `heom` works on the points of the grid, and not between eigenstates. Unless this or `truncation` is given, it does so if there is an absorber and one axis of 128 to 512 points.",
            ),
        ],
        EQUATION_KEYS,
        DENSITY_KEYS,
        TOLERANCE_KEYS,
        blocks::KEYS,
    ],
    role: Role::Solution,
    products: Products::Tables(&["series", "density"]),
};

/// The equations that a word names without any switch.
fn plain_equations() -> Vec<(&'static str, MasterEquation)> {
    let plain = MasterEquation::ALL.iter().filter(|equation| equation.summary().switch.is_none());
    plain.map(|&equation| (equation.summary().word, equation)).collect()
}

/// A molecule that falls apart reaches most of its eigenstates, and products between so many are slow.
fn is_faster_on_grid(problem: &Problem, fields: &Fields) -> bool {
    let is_suitable =
        matches!(problem.space.grid_axes(), Some([axis]) if (128..=512).contains(&axis.points));
    is_suitable
        && problem.model.absorber.is_some()
        && problem.model.sites.is_none()
        && !fields.has("truncation")
}

/// Reads `equation`, and the keys that only some equations have.
fn equation(
    reader: &mut Reader,
    fields: &Fields,
    problem: Option<&Problem>,
) -> Option<MasterEquation> {
    let mut chosen = reader.choice(fields, "equation", &plain_equations())?;
    for &variant in MasterEquation::ALL {
        let word = variant.summary().word;
        let Some(switch) = variant.summary().switch else { continue };
        if word != chosen.summary().word {
            reader.forbid(fields, switch, &format!("unless the equation is `{word}`"));
        } else if !fields.has(switch) {
            let is_usual = switch == ON_GRID
                && problem.is_some_and(|problem| is_faster_on_grid(problem, fields));
            chosen = if is_usual { variant } else { chosen };
        } else if reader.flag(fields, switch)? {
            chosen = variant;
        }
    }
    if let Some(depth) = chosen.depth_mut() {
        reader.automatic.depth = reader.is_word(fields, "depth", blocks::AUTO);
        *depth = match reader.automatic.depth {
            true => reader.chosen(fields.path("depth"), |choice| choice.depth).unwrap_or(*depth),
            false => reader.count(fields, "depth", 1000)? as usize,
        };
    } else if fields.has("depth") {
        let with_depth = plain_equations()
            .into_iter()
            .filter_map(|(word, mut other)| other.depth_mut().map(|_| word));
        reader.forbid(fields, "depth", &format!("unless the equation is {}", one_of(with_depth)));
    }
    Some(chosen)
}

pub(super) fn draft(context: &mut Context, fields: &Fields) -> Option<Draft> {
    draft_of(&KIND, Subject::QuantumNuclei, context, fields)
}

fn draft_of(
    kind: &'static StageKind,
    subject: Subject,
    context: &mut Context,
    fields: &Fields,
) -> Option<Draft> {
    let problem = context.problem(subject);
    // What `auto` has chosen holds only for the method that it tried.
    let has_given_points =
        context.stage.blocks.get("space").and_then(|space| space.get("points")?.text())
            != Some(blocks::AUTO);
    let mut master = Master::new(equation(
        &mut context.reader,
        fields,
        problem.as_ref().filter(|_| has_given_points),
    )?);
    let mut problem = problem?;
    problem.density = context.reader.flag(fields, "density")?;
    let made = Approximations {
        fit: master.equation.summary().fits(&problem.bath),
        truncation: master.truncates(&problem),
    };
    master.tolerances = solver::tolerances(&mut context.reader, fields, made)?;
    context.accept(master.check(&problem))?;
    let recipe = auto::recipe(context, problem, Method::Master(master))?;
    Some(auto::with_choice(context, solving(kind, recipe, master)))
}

/// The task that solves `recipe`, whose method is `master`.
pub(super) fn solving(kind: &'static StageKind, recipe: Recipe, master: Master) -> Draft {
    let (mut settings, recipe) = (recipe.settings.clone(), Arc::new(recipe));
    settings.extend(&recipe.accuracy.settings);
    Draft::new(
        kind,
        Solve { recipe: recipe.clone(), master, checked: Default::default() },
        settings,
        Vec::new(),
    )
    .of_solver(&recipe)
}
