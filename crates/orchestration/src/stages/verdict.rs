//! What the stages that judge a difference share.

use holstein_physics::Quantity;
use holstein_solvers::{Warning, WarningCode};

use crate::blocks::{self, DEFAULT_ACCURACY};
use crate::numbers::significant;
use crate::spec::schema::{Key, TEXTS};
use crate::spec::{Fields, Reader};
use crate::task::Recipe;

pub(super) const OBSERVABLES: Key = Key::new(
    "observables",
    TEXTS,
    "The observables to judge. Unless it is given, they are all but the heats of a stage without \
     `heat: true`.",
);

/// Below this many trajectories, a standard error is itself too uncertain to convict.
const FEW_TRAJECTORIES: u64 = 30;

/// A check is blind to an observable if chance could hide this share of its motion.
const BLIND_FROM: f64 = 1.0 / 3.0;

/// What a check looks at, and what it lets pass.
pub(super) struct Criteria {
    pub observables: Vec<String>,
    /// Whether the user has named them.
    are_named: bool,
    tolerance: Option<f64>,
    accuracy: f64,
}

/// How well a check can see one observable.
pub(super) struct Sight<'a> {
    pub name: &'a str,
    /// The difference that chance could hide at a typical time.
    pub hidden: f64,
    /// How far the observable moves.
    pub scale: f64,
}

impl Criteria {
    /// The observables are among those that all the `solvers` have.
    pub fn read(reader: &mut Reader, fields: &Fields, solvers: &[&Recipe]) -> Option<Self> {
        let tolerance = reader.optional(fields, "tolerance", Reader::size);
        let is_shared =
            |name: &&str| solvers.iter().all(|solver| solver.names().any(|other| other == *name));
        let names: Vec<&str> = solvers[0].names().filter(is_shared).collect();
        let chosen = reader.optional(fields, OBSERVABLES.name, |reader, fields, key| {
            blocks::chosen_observables(reader, fields, key, &names)
        })?;
        // A check that was written before there was a heat keeps its verdict.
        let is_usual =
            |index: &usize| !solvers.iter().any(|solver| solver.is_unasked_heat(names[*index]));
        let accuracies = solvers.iter().filter_map(|solver| solver.accuracy.allowed);
        Some(Self {
            are_named: chosen.is_some(),
            observables: chosen
                .unwrap_or((0..names.len()).filter(is_usual).collect())
                .into_iter()
                .map(|index| names[index].into())
                .collect(),
            tolerance: tolerance?,
            accuracy: accuracies.reduce(f64::max).unwrap_or(DEFAULT_ACCURACY),
        })
    }

    /// The difference that passes, for an observable that moves by `scale`.
    pub fn tolerance(&self, scale: f64) -> f64 {
        self.tolerance.unwrap_or(self.accuracy * scale)
    }

    pub fn is_blind(&self, sight: &Sight) -> bool {
        sight.hidden > self.tolerance(sight.scale).max(BLIND_FROM * sight.scale)
    }

    /// A check that passes means nothing if it is blind to an observable that was named, or else to
    /// a level's population. Among the other observables, some may have no motion to see.
    pub fn inconclusive(&self, recipe: &Recipe, sights: &[Sight]) -> Option<Warning> {
        let is_population = |name: &str| {
            let mut observables = recipe.problem.observables.iter();
            observables.any(|observable| {
                observable.name == name && matches!(observable.quantity, Quantity::Population(_))
            })
        };
        let blind = sights
            .iter()
            .find(|sight| self.is_blind(sight) && (self.are_named || is_population(sight.name)))?;
        let hidden = if blind.hidden.is_finite() {
            recipe.powers_of(blind.name).of(significant(blind.hidden, 2)).to_string()
        } else {
            "any size".into()
        };
        let message = format!(
            "a difference of {hidden} in {} could hide in its sampling error, which is large \
             beside how far it is seen to move; add trajectories, or shorten the run if a few of \
             them carry the weight",
            blind.name
        );
        Some(WarningCode::Inconclusive.warn(message))
    }
}

/// The middle one of some values, or 0.
pub(super) fn typical(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    values.get(values.len() / 2).copied().unwrap_or(0.0)
}

/// Says by how many standard errors `difference` exceeds `allowance`. That is infinite if there are
/// none to spend.
pub(super) fn excess(difference: f64, allowance: f64, stderr: f64) -> f64 {
    match difference.abs() - allowance {
        excess if excess <= 0.0 => 0.0,
        excess if excess > 0.0 => excess / stderr,
        _ => f64::INFINITY,
    }
}

pub(super) fn too_few(trajectories: u64) -> Option<Warning> {
    let message = format!(
        "standard errors are unreliable with only {trajectories} of at least {FEW_TRAJECTORIES} \
         trajectories, so the difference may be chance; add trajectories"
    );
    (1..FEW_TRAJECTORIES)
        .contains(&trajectories)
        .then(|| WarningCode::FewTrajectories.warn(message))
}
