//! The ways in which a solver's settings are refined.

use holstein_physics::{Axis, Bath, Quantity, Space, State};
use holstein_solvers::accuracy::Sampler;
use num_complex::Complex64;

use crate::task::{Method, Recipe};

/// A closer fit than a tenth of this may not exist, and could not show beside the other errors.
const TIGHTEST_VARIED_FIT: f64 = 1e-6;

/// How results and messages speak of a refinement.
#[derive(Clone, Copy)]
pub(super) struct Check {
    /// The key to change if the result moves.
    pub setting: &'static str,
    pub name: &'static str,
    pub advice: &'static str,
}

const WEAKER_ABSORBER: Check = Check {
    setting: "model.absorber",
    name: "half the absorber",
    advice: "let `model.absorber` rise more slowly, on a wider grid",
};

impl Check {
    /// Those of an observable's `changes` that say something about this setting. Any absorber takes its
    /// time, so only how much it has taken in the end must not depend on it.
    pub fn telling<'a, T>(self, quantity: &Quantity, changes: &'a [T]) -> &'a [T] {
        match self.setting == WEAKER_ABSORBER.setting {
            false => changes,
            true if quantity.is_probability() => &changes[changes.len() - 1..],
            true => &[],
        }
    }

    /// The block that it changes, such as `time`.
    pub fn block(self) -> &'static str {
        self.setting.split('.').next().unwrap_or_default()
    }
}

/// It gives `None` if it does not apply.
type Refine = fn(&mut Recipe) -> Option<()>;

const REFINEMENTS: &[(Check, Refine)] = &[
    (
        Check { setting: "time.step", name: "half the step", advice: "shorten `time.step`" },
        halve_step,
    ),
    (
        Check { setting: "space.points", name: "twice the points", advice: "raise `space.points`" },
        |recipe| change_axes(recipe, finer),
    ),
    (
        Check {
            setting: "space.min, space.max",
            name: "a grid half as wide again",
            advice: "widen `space.min` and `space.max`",
        },
        |recipe| change_axes(recipe, wider),
    ),
    (
        Check {
            setting: "space.states",
            name: "half as many states again",
            advice: "raise `space.states`",
        },
        add_states,
    ),
    (WEAKER_ABSORBER, weaken_absorber),
    (
        Check {
            setting: "bath.orbitals.count",
            name: "half as many orbitals again",
            advice: "raise `bath.orbitals.count`",
        },
        add_orbitals,
    ),
    (Check { setting: "depth", name: "one tier deeper", advice: "raise `depth`" }, deepen),
    (
        Check {
            setting: "fit_tolerance",
            name: "a tenth of the fit's tolerance",
            advice: "lower `fit_tolerance`",
        },
        tighten_fit,
    ),
    (
        Check {
            setting: "truncation",
            name: "a hundredth of the truncation",
            advice: "lower `truncation`",
        },
        tighten_truncation,
    ),
];

/// Every refinement that applies to `base`.
pub(super) fn of(base: &Recipe) -> impl Iterator<Item = (Check, Recipe)> {
    REFINEMENTS.iter().filter_map(|(check, refine)| {
        let mut recipe = base.clone();
        refine(&mut recipe).map(|()| (*check, recipe))
    })
}

fn halve_step(Recipe { problem, method, .. }: &mut Recipe) -> Option<()> {
    let takes_steps = match method {
        Method::Master(master) => master.takes_steps(problem),
        Method::Sampled(_) => true,
    };
    takes_steps.then(|| problem.times = problem.times.halved())
}

/// The space, if the nuclei move on it.
fn quantum_space(recipe: &mut Recipe) -> Option<&mut Space> {
    match recipe.method {
        Method::Master(_) | Method::Sampled(Sampler::Sse(..)) => Some(&mut recipe.problem.space),
        Method::Sampled(Sampler::Classical(_)) => None,
    }
}

fn change_axes(recipe: &mut Recipe, change: fn(&Axis) -> Axis) -> Option<()> {
    let space = quantum_space(recipe)?;
    *space = Space::Grid(space.grid_axes()?.iter().map(change).collect());
    Some(())
}

fn finer(axis: &Axis) -> Axis {
    Axis::new(&axis.name, axis.min, axis.max, 2 * axis.points)
}

fn wider(axis: &Axis) -> Axis {
    let extra = axis.points.div_ceil(4);
    let margin = extra as f64 * axis.spacing();
    Axis::new(&axis.name, axis.min - margin, axis.max + margin, axis.points + 2 * extra)
}

fn add_states(recipe: &mut Recipe) -> Option<()> {
    let Space::Hermite { states, omega, center, .. } = *quantum_space(recipe)? else { return None };
    // The larger basis must start from the same state.
    if matches!(recipe.problem.initial.state, State::Uniform) {
        recipe.problem.initial.state = State::Coefficients(vec![Complex64::ONE; states]);
    }
    recipe.problem.space = Space::hermite_at(states + states.div_ceil(2), omega, center);
    Some(())
}

fn weaken_absorber(recipe: &mut Recipe) -> Option<()> {
    quantum_space(recipe)?;
    recipe.problem.model.absorber.as_mut().map(|absorber| *absorber = absorber.times(0.5))
}

/// For a quantum solver, the orbitals are the model itself. For classical nuclei they stand for a metal.
fn add_orbitals(Recipe { problem, method, .. }: &mut Recipe) -> Option<()> {
    let (Method::Sampled(Sampler::Classical(_)), Bath::Band(band)) = (method, &mut problem.bath)
    else {
        return None;
    };
    band.orbitals.as_mut().map(|orbitals| orbitals.count += 2 * orbitals.count.div_ceil(4))
}

fn deepen(recipe: &mut Recipe) -> Option<()> {
    let Method::Master(master) = &mut recipe.method else { return None };
    master.equation.depth_mut().map(|depth| *depth += 1)
}

/// A tolerance is among the settings only if the equation has a use for it.
fn tighten_fit(recipe: &mut Recipe) -> Option<()> {
    let tolerances = recipe.settings.get("fit_tolerance").and(recipe.method.tolerances_mut())?;
    (tolerances.fit >= TIGHTEST_VARIED_FIT).then(|| tolerances.fit /= 10.0)
}

fn tighten_truncation(recipe: &mut Recipe) -> Option<()> {
    recipe.settings.get("truncation").and(recipe.method.tolerances_mut())?.truncation /= 100.0;
    Some(())
}
