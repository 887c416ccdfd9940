//! The ways in which a solver's settings are refined.

use holstein_physics::{Axis, Space, State};
use holstein_solvers::MasterEquation::{Exact, Heom};
use holstein_solvers::Tolerances;
use num_complex::Complex64;

use crate::spec::{Setting, Uses};
use crate::stages::recipe::{Method, Recipe};

/// A closer fit than a tenth of this may not exist, and could not show beside the other errors.
const TIGHTEST_VARIED_FIT: f64 = 1e-6;

pub(super) struct Variation {
    /// The key to change if the result moves.
    pub setting: &'static str,
    pub name: &'static str,
    pub advice: &'static str,
    pub recipe: Recipe,
}

fn map_axes(space: &Space, change: impl Fn(&Axis) -> Axis) -> Option<Space> {
    if let Space::Grid(axes) = space {
        Some(Space::Grid(axes.iter().map(change).collect()))
    } else {
        None
    }
}

fn wider(axis: &Axis) -> Axis {
    let extra = axis.points.div_ceil(4);
    let margin = extra as f64 * axis.spacing();
    Axis::new(&axis.name, axis.min - margin, axis.max + margin, axis.points + 2 * extra)
}

fn tolerances(method: &mut Method) -> Option<&mut Tolerances> {
    match method {
        Method::Sse(sse, _) => Some(&mut sse.tolerances),
        Method::Master(master) => Some(&mut master.tolerances),
        Method::Classical { .. } => None,
    }
}

/// Every refinement that applies to `base`.
pub(super) fn of(base: &Recipe) -> Vec<Variation> {
    let mut variations = Vec::new();
    let mut vary = |[setting, name, advice]: [&'static str; 3],
                    change: &dyn Fn(&mut Recipe) -> Option<()>| {
        let mut recipe = base.clone();
        if change(&mut recipe).is_some() {
            recipe.settings.record(
                format!("variation.{setting}"),
                Setting::Text(name.into()),
                Uses::NONE,
            );
            variations.push(Variation { setting, name, advice, recipe });
        }
    };
    let is_exact = matches!(base.method, Method::Master(master) if master.equation == Exact);
    vary(["time.step", "half the step", "shorten `time.step`"], &|recipe| {
        (!is_exact).then(|| recipe.problem.times = base.problem.times.halved())
    });
    if matches!(base.method, Method::Classical { .. }) {
        return variations;
    }
    vary(["space.points", "twice the points", "raise `space.points`"], &|recipe| {
        map_axes(&base.problem.space, |axis| {
            Axis::new(&axis.name, axis.min, axis.max, 2 * axis.points)
        })
        .map(|space| recipe.problem.space = space)
    });
    vary(
        ["space.min, space.max", "a grid half as wide again", "widen `space.min` and `space.max`"],
        &|recipe| map_axes(&base.problem.space, wider).map(|space| recipe.problem.space = space),
    );
    vary(["space.states", "half as many states again", "raise `space.states`"], &|recipe| {
        let Space::Hermite { states, omega, center, .. } = base.problem.space else { return None };
        // The larger basis must start from the same state.
        if matches!(base.problem.initial.state, State::Uniform) {
            recipe.problem.initial.state = State::Coefficients(vec![Complex64::ONE; states]);
        }
        recipe.problem.space = Space::hermite_at(states + states.div_ceil(2), omega, center);
        Some(())
    });
    vary(["depth", "one tier deeper", "raise `depth`"], &|recipe| {
        let Method::Master(master) = &mut recipe.method else { return None };
        let Heom(depth) = &mut master.equation else { return None };
        *depth += 1;
        Some(())
    });
    vary(["fit_tolerance", "a tenth of the fit's tolerance", "lower `fit_tolerance`"], &|recipe| {
        base.settings
            .get("fit_tolerance")
            .and(tolerances(&mut recipe.method))
            .filter(|tolerances| tolerances.fit >= TIGHTEST_VARIED_FIT)
            .map(|tolerances| tolerances.fit /= 10.0)
    });
    vary(["truncation", "a hundredth of the truncation", "lower `truncation`"], &|recipe| {
        base.settings
            .get("truncation")
            .and(tolerances(&mut recipe.method))
            .map(|tolerances| tolerances.truncation /= 100.0)
    });
    variations
}
