//! `master`: a deterministic equation for the density matrix.

use std::sync::Arc;

use holstein_physics::Invalid;
use holstein_solvers::MasterEquation::{
    Exact, FhQme, Heom, Lindblad, Nmqme, Redfield, SecularRedfield,
};
use holstein_solvers::{Control, Cost, Master, solve};

use super::recipe::{self, DENSITY_KEYS, Method, Recipe, TOLERANCE_KEYS};
use super::{Bench, Draft, Failure, Job, Output, Products, StageKind, algorithms, series};
use crate::cache::Notes;
use crate::plan::Context;
use crate::spec::schema::{Key, Kind, Shape};
use crate::spec::{Fields, blocks};

pub(super) static KIND: StageKind = StageKind {
    takes_physics: true,
    ..StageKind::new(
        Kind {
            name: "master",
            doc: "A deterministic equation for the density matrix.",
            keys: &[
                &[
                    Key::new(
                        "equation",
                        Shape::Choice(&[
                            "lindblad", "nmqme", "fh_qme", "redfield", "heom", "exact",
                        ]),
                        "The first is for a white bath, the last for orbitals.",
                    ),
                    Key::number("depth", "For `heom`, the depth of the hierarchy.").default("2"),
                    Key::new(
                        "secular",
                        Shape::Flag,
                        "For `redfield`, whether to drop the terms that oscillate.",
                    )
                    .default("false"),
                ],
                DENSITY_KEYS,
                TOLERANCE_KEYS,
                blocks::KEYS,
            ],
        },
        Products::Tables(&["series", "density"]),
        read,
    )
};

fn read(context: &mut Context, fields: &Fields) -> Option<Draft> {
    let problem = context.problem(true);
    let reader = &mut context.reader;
    let (equation, algorithm) = match reader.choice(
        fields,
        "equation",
        &[Lindblad, Nmqme, FhQme, Redfield, Heom(0), Exact],
    )? {
        Lindblad => (Lindblad, algorithms::LINDBLAD),
        Nmqme => (Nmqme, algorithms::HIERARCHY),
        Heom(_) => (Heom(reader.count(fields, "depth", 1000)? as usize), algorithms::HIERARCHY),
        Redfield if reader.flag(fields, "secular")? => (SecularRedfield, algorithms::TIME_LOCAL),
        Exact => (Exact, algorithms::EXACT),
        time_local => (time_local, algorithms::TIME_LOCAL),
    };
    if !matches!(equation, Heom(_)) {
        reader.forbid(fields, "depth", "unless the equation is `heom`");
    }
    if !matches!(equation, Redfield | SecularRedfield) {
        reader.forbid(fields, "secular", "unless the equation is `redfield`");
    }
    let (mut problem, mut master) = (problem?, Master::new(equation));
    problem.density = reader.flag(fields, "density")?;
    let fits = recipe::is_continuum(&problem.bath) && matches!(equation, Nmqme | FhQme | Heom(_));
    master.tolerances = recipe::tolerances(reader, fields, fits, equation != Lindblad)?;
    context.accept(master.check(&problem))?;
    Some(draft(
        Recipe::new(&mut context.reader, problem, Method::Master(master), algorithm),
        master,
    ))
}

pub(super) fn draft(recipe: Recipe, master: Master) -> Draft {
    let recipe = Arc::new(recipe);
    Draft::new(
        &KIND,
        Solve { recipe: recipe.clone(), master },
        recipe.settings.clone(),
        Vec::new(),
        Some(recipe),
    )
}

struct Solve {
    recipe: Arc<Recipe>,
    master: Master,
}

impl Job for Solve {
    fn run(&self, bench: &Bench) -> Result<(Notes, Output), Failure> {
        let problem = &self.recipe.problem;
        let solution = solve(problem, &self.master, bench.control)?;
        let point = |output: usize, observable: usize| {
            [solution.values[output][observable], f64::NAN, f64::NAN]
        };
        let notes = Notes {
            headline: series::headline(problem, point),
            warnings: solution.diagnostics.warnings(),
            details: solution.diagnostics.details().to_vec(),
            ..Notes::default()
        };
        let series = series::series(problem, &[series::DETERMINISTIC], |_, output, observable| {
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
        // The estimate takes a quarter of the states to be kept, and a typical number of exponentials.
        let may_not_fit = 100.0 * self.master.cost(problem).bytes > control.memory_limit();
        let may_be_refused = match self.master.equation {
            Nmqme => may_not_fit,
            equation => matches!(equation, Redfield | SecularRedfield | Heom(_) | Exact),
        };
        if may_be_refused { self.master.check_set_up(problem, control) } else { Ok(()) }
    }

    fn cost(&self) -> Option<Cost> {
        Some(self.master.cost(&self.recipe.problem))
    }
}
