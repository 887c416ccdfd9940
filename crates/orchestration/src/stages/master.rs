//! `master`: a deterministic equation for the density matrix.

use std::sync::Arc;

use holstein_physics::Invalid;
use holstein_solvers::{Control, Cost, Master, MasterEquation, solve};

use super::series;
use super::solver::{self, Approximations, DENSITY_KEYS, TOLERANCE_KEYS};
use crate::blocks::{self, Nuclei};
use crate::cache::Notes;
use crate::spec::schema::{Key, Shape, words};
use crate::spec::{Fields, Reader, one_of};
use crate::task::{
    Context, Draft, Failure, Job, JobContext, Method, Output, Point, Products, Recipe, Role,
    StageKind,
};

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
            Key::number("depth", "The depth of the hierarchy, if the equation is `heom`.")
                .default(MasterEquation::DEFAULT_DEPTH as f64),
            Key::flag("secular", "Whether `redfield` drops the terms that oscillate."),
        ],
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

/// Reads `equation`, and the keys that only some equations have.
fn equation(reader: &mut Reader, fields: &Fields) -> Option<MasterEquation> {
    let mut chosen = reader.choice(fields, "equation", &plain_equations())?;
    for &variant in MasterEquation::ALL {
        let word = variant.summary().word;
        let Some(switch) = variant.summary().switch else { continue };
        if word != chosen.summary().word {
            reader.forbid(fields, switch, &format!("unless the equation is `{word}`"));
        } else if reader.flag(fields, switch)? {
            chosen = variant;
        }
    }
    if let Some(depth) = chosen.depth_mut() {
        *depth = reader.count(fields, "depth", 1000)? as usize;
    } else if fields.has("depth") {
        let with_depth = plain_equations()
            .into_iter()
            .filter_map(|(word, mut other)| other.depth_mut().map(|_| word));
        reader.forbid(fields, "depth", &format!("unless the equation is {}", one_of(with_depth)));
    }
    Some(chosen)
}

pub(super) fn draft(context: &mut Context, fields: &Fields) -> Option<Draft> {
    let problem = context.problem(Nuclei::Quantum);
    let mut master = Master::new(equation(&mut context.reader, fields)?);
    let mut problem = problem?;
    problem.density = context.reader.flag(fields, "density")?;
    let made = Approximations {
        fit: master.equation.summary().fits(&problem.bath),
        truncation: master.truncates(),
    };
    master.tolerances = solver::tolerances(&mut context.reader, fields, made)?;
    context.accept(master.check(&problem))?;
    Some(solving(
        Recipe::new(problem, Method::Master(master), context.reader.take_settings()),
        master,
    ))
}

/// The task that solves `recipe`, whose method is `master`.
pub(super) fn solving(recipe: Recipe, master: Master) -> Draft {
    let recipe = Arc::new(recipe);
    let job = Solve { recipe: recipe.clone(), master };
    Draft::new(&KIND, job, recipe.settings.clone(), Vec::new()).of_solver(&recipe)
}

struct Solve {
    recipe: Arc<Recipe>,
    master: Master,
}

impl Job for Solve {
    fn run(&self, context: &JobContext) -> Result<(Notes, Output), Failure> {
        let problem = &self.recipe.problem;
        let solution = solve(problem, &self.master, context.control)?;
        let point = |output: usize, observable: usize| {
            Point::deterministic(solution.values[output][observable])
        };
        let notes = Notes {
            headline: series::headline(problem, point),
            warnings: solution.diagnostics.warnings(),
            details: solution.diagnostics.details().to_vec(),
            ..Notes::default()
        };
        let series =
            series::series(problem, &[(series::DETERMINISTIC, ())], |(), output, observable| {
                point(output, observable)
            });
        Ok((
            notes,
            Output::of([series, series::density(problem, |output| &solution.densities[output])]),
        ))
    }

    fn check_size(&self, memory: f64) -> Result<(), Invalid> {
        let problem = &self.recipe.problem;
        let mut least = self.master.least_memory(problem);
        let per_output =
            problem.observables.len() + usize::from(problem.density) * problem.space.size();
        least.bytes += 120.0 * per_output as f64 * self.recipe.outputs().len() as f64;
        least.fit_in(memory, "use fewer points or outputs, or an ensemble")
    }

    fn check_problem(&self) -> Result<(), Invalid> {
        self.recipe.problem.check()
    }

    fn check_set_up(&self, control: &dyn Control) -> Result<(), holstein_solvers::Error> {
        let problem = &self.recipe.problem;
        if self.master.may_be_refused_late(problem, control.memory_limit()) {
            self.master.check_set_up(problem, control)?;
        }
        Ok(())
    }

    fn cost(&self) -> Option<Cost> {
        Some(self.master.cost(&self.recipe.problem))
    }
}
