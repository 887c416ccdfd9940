//! `surfaces`: the free energy, the charge and the friction that classical nuclei feel.

use holstein_physics::units::LENGTH;
use holstein_physics::{Invalid, Problem};
use holstein_solvers::equation::Algorithm;
use holstein_solvers::surfaces::{self, Point};
use holstein_solvers::{Cost, WarningCode};

use crate::blocks::Heat;
use crate::blocks::{self, Subject};
use crate::cache::Notes;
use crate::numbers::shortened;
use crate::spec::Fields;
use crate::spec::schema::{Key, Shape};
use crate::table::{Table, row};
use crate::task::{Context, Draft, Failure, Job, JobContext, Output, Products, Role, StageKind};

const ALGORITHM: Algorithm = Algorithm { name: "surfaces", version: 1 };

pub(super) static KIND: StageKind = StageKind {
    name: "surfaces",
    doc: "It gives U0, U1, the free energy Ω, the charge n and the friction Λ at the points of \
          each axis of the `space`. It has no use for `initial` or `time`.",
    keys: &[
        &[Key::new(
            "at",
            Shape::Named(&Shape::Number),
            "The point through which the lines pass, if there are several axes.",
        )],
        blocks::KEYS,
    ],
    role: Role::Surfaces,
    products: Products::Tables(&["curves"]),
};

pub(super) fn draft(context: &mut Context, fields: &Fields) -> Option<Draft> {
    for key in ["initial", "time", "observables", "accuracy", "damping"] {
        context.reader.forbid(fields, key, "to surfaces");
    }
    let problem = context.problem(Subject::SteadyState {
        with_noise: false,
        heat: Heat::LeftOut,
        with_slowest_rate: false,
    })?;
    context.accept(surfaces::check(&problem))?;
    let (reader, axes) = (&mut context.reader, problem.space.coordinates());
    if reader.automatic.any() {
        return reader.refuse(
            &fields.place,
            "the points at which surfaces are given cannot be `auto`; give this stage a `space` \
             with their number",
        );
    }
    let through = if axes.len() == 1 {
        reader.forbid(fields, "at", "in one dimension");
        vec![0.0]
    } else {
        let at = reader.node(fields, "at")?;
        let entries = blocks::by_axis(reader, &at, &axes)?.into_iter();
        entries
            .map(|entry| reader.number_at(&entry.node, format!("at.{}", entry.key)))
            .collect::<Option<_>>()?
    };
    Some(Draft::new(
        &KIND,
        Surfaces { problem, through },
        context.settings_for(ALGORITHM),
        Vec::new(),
    ))
}

struct Surfaces {
    problem: Problem,
    through: Vec<f64>,
}

impl Job for Surfaces {
    fn run(&self, _: &JobContext) -> Result<(Notes, Output), Failure> {
        let mut table = Table::new("curves");
        let points = surfaces::along_the_axes(&self.problem, &self.through)
            .map_err(holstein_solvers::Error::from)?;
        let warning = points.iter().find(|point| point.is_sharp).map(|point| {
            let message = format!(
                "at {} = {} the level is near μ with a width below a thousandth of kT, so the \
                 friction diverges and its values there mean nothing; use `broadened` or `cme` \
                 for such a molecule",
                point.axis,
                LENGTH.of(shortened(point.position))
            );
            WarningCode::Approximation.warn(message)
        });
        for Point { axis, position, potentials: [u0, u1], free_energy, charge, friction, .. } in
            points
        {
            table.push(row!(axis = &*axis, x = position, u0, u1, free_energy, charge, friction));
        }
        Ok((
            Notes {
                headline: format!("{} points", table.rows),
                warnings: warning.into_iter().collect(),
                ..Notes::default()
            },
            Output::of([table]),
        ))
    }

    fn check_problem(&self) -> Result<(), Invalid> {
        self.problem.check_roughly()
    }

    fn local_cost(&self) -> Cost {
        let space = &self.problem.space;
        let points = space
            .grid_axes()
            .map_or(space.size(), |axes| axes.iter().map(|axis| axis.points).sum());
        let mut cost = Cost::of_memory(450.0 * points as f64);
        cost.seconds = 0.1 + 4e-6 * points as f64;
        cost
    }

    fn observables(&self) -> Option<Vec<String>> {
        Some(["u0", "u1", "free_energy", "charge", "friction"].map(String::from).into())
    }

    fn axes(&self) -> Vec<&str> {
        self.problem.space.coordinates()
    }
}
