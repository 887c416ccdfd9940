//! Reasons to doubt a result.

use holstein_numerics::largest;
use holstein_physics::Space;
use holstein_physics::units::{self, TIME};
use serde::{Deserialize, Serialize};

use crate::{Warning, WarningCode};

/// Weight that may sit where the space is about to fail.
pub(crate) const STRAY_WEIGHT: f64 = 1e-3;
const TRUNCATED_WEIGHT: f64 = 1e-4;
pub(crate) const NEGATIVE_EIGENVALUE: f64 = 1e-3;
/// It is in radians.
pub(crate) const HIDDEN_PHASE: f64 = 0.03;

/// The name of the detail that says how far a steady state's populations are from those of the rate
/// equation.
pub(crate) const BEYOND_RATES: &str = "beyond_rates";

/// The name of the detail that has the rate of the golden rule's hops in a steady state.
pub(crate) const HOPS: &str = "hops";

/// The name of the detail that has the level's Γ/ε over the slowest rate. Its logarithm is about
/// the barrier in units of kT.
pub(crate) const ATTEMPTS: &str = "attempts";

/// What to advise when an equation does not hold. It depends on which others can solve the problem.
#[doc(hidden)]
pub struct Remedies {
    pub strong_coupling: String,
    pub negativity: String,
    /// It tells which keys the advice should name.
    pub space: Space,
}

impl Default for Remedies {
    fn default() -> Self {
        let advice = "check it against `heom`, or lower λ";
        Self { strong_coupling: advice.into(), negativity: advice.into(), space: Space::Line }
    }
}

/// A quantity whose largest value in a run is watched.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Monitor {
    /// The weight at the edge of a grid.
    Boundary,
    /// The weight at a grid's highest momenta.
    Momenta,
    /// The weight in the last Hermite states.
    LastStates,
    /// The weight in the last eigenstates that were kept.
    Truncation,
    /// The mean square of the step over the longest acceptable one.
    Pace,
    /// The level width over the energy scale on which the bath varies.
    Coupling,
    /// Minus the smallest eigenvalue of ρ.
    Negativity,
    /// The phase that features of the potentials between the points would add.
    HiddenPhase,
    /// How far the charge lags behind the equilibrium that electronic friction assumes.
    Lag,
    /// The energy that negative populations stand for. Only an estimate of the error knows how much
    /// is allowed.
    NegativeEnergy,
    /// The part of `Boundary` that is at one end of one axis, until the whole is too large. After
    /// that, what has wrapped around would blame the other end too.
    End { axis: usize, is_upper: bool },
    /// The part of `Momenta` that is along one of several axes.
    MomentaAlong(usize),
    /// The energy that electronic friction would have taken from the nuclei so far.
    LossToFriction,
    /// The same for the hops of the golden rule.
    LossToHops,
}

/// What a solver noticed about its own accuracy.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Diagnostics {
    pub(crate) step: f64,
    pub(crate) peaks: Vec<(Monitor, f64)>,
    pub(crate) foreseen: Vec<Warning>,
    pub(crate) details: Vec<(String, f64)>,
}

impl Diagnostics {
    /// Begins those of a run whose longest step is `step`.
    pub(crate) fn new(step: f64) -> Self {
        Self { step, ..Self::default() }
    }

    /// Numbers that the solver chose or reached, such as `exponents` and `fit_error`.
    pub fn details(&self) -> &[(String, f64)] {
        &self.details
    }

    /// Every reason for doubt.
    pub fn warnings(&self) -> Vec<Warning> {
        let marked = self.warnings_with(&Remedies::default()).into_iter();
        marked.map(|own| Warning { message: units::plain(&own.message), ..own }).collect()
    }

    /// Their numbers have the marks of [`units`].
    #[doc(hidden)]
    pub fn warnings_with(&self, remedies: &Remedies) -> Vec<Warning> {
        let seen =
            self.peaks.iter().filter_map(|&(monitor, peak)| self.judge(monitor, peak, remedies));
        self.foreseen.iter().cloned().chain(seen).collect()
    }

    /// The largest value of a monitor, or 0 if it was not watched.
    pub(crate) fn peak(&self, monitor: Monitor) -> f64 {
        self.peaks.iter().find(|(watched, _)| *watched == monitor).map_or(0.0, |(_, peak)| *peak)
    }

    pub(crate) fn has_watched(&self, monitor: Monitor) -> bool {
        self.peaks.iter().any(|(watched, _)| *watched == monitor)
    }

    pub(crate) fn detail(&self, name: &str) -> Option<f64> {
        self.details.iter().find(|(known, _)| known == name).map(|(_, value)| *value)
    }

    /// The error of the fit, if that is above its tolerance.
    pub(crate) fn short_fit(&self) -> Option<f64> {
        self.detail("fit_error")
            .filter(|_| self.foreseen.iter().any(|warning| warning.is(WarningCode::FitError)))
    }

    pub(crate) fn note(&mut self, name: &str, value: f64) {
        self.details.retain(|(known, _)| known != name);
        self.details.push((name.into(), value));
    }

    pub(crate) fn watch(&mut self, monitor: Monitor, value: f64) {
        if matches!(monitor, Monitor::End { .. }) && self.peak(Monitor::Boundary) > STRAY_WEIGHT {
            return;
        }
        match self.peaks.iter_mut().find(|(watched, _)| *watched == monitor) {
            Some((_, peak)) => *peak = peak.max(value),
            None => self.peaks.push((monitor, value)),
        }
    }

    /// Averages in the peaks of other trajectories, which make up `share` of the whole.
    pub(crate) fn blend(&mut self, other: &Self, share: f64) {
        for (monitor, peak) in &mut self.peaks {
            *peak += share * (other.peak(*monitor) - *peak);
        }
    }

    /// Gives those of the monitors that `pick` chooses that are not far below the largest.
    fn chief<T>(&self, pick: impl Fn(Monitor) -> Option<T>) -> Vec<T> {
        let picked =
            || self.peaks.iter().filter_map(|&(monitor, peak)| Some((pick(monitor)?, peak)));
        let highest = largest(picked().map(|(_, peak)| peak));
        picked().filter(|(_, peak)| *peak > 0.9 * highest).map(|(part, _)| part).collect()
    }

    /// Where the weight has met the edge of the grid, and the keys that move that edge.
    fn ends_met(&self, space: &Space) -> [String; 2] {
        let names = space.coordinates();
        let (places, remedies): (Vec<_>, Vec<_>) = self
            .chief(|monitor| {
                let Monitor::End { axis, is_upper } = monitor else { return None };
                let (end, verb, key) =
                    if is_upper { ("upper", "raise", "max") } else { ("lower", "lower", "min") };
                let place = format!("the {end} end of `{}`", names.get(axis)?);
                Some((place, format!("{verb} `{}`", space.key(axis, key))))
            })
            .into_iter()
            .unzip();
        match places.is_empty() {
            true => ["the grid's edge".into(), "widen `space`".into()],
            false => [places.join(" and "), remedies.join(" and ")],
        }
    }

    /// The same for the grid's highest momenta.
    fn momenta_met(&self, space: &Space) -> [String; 2] {
        let names = space.coordinates();
        let axes = self.chief(|monitor| {
            let Monitor::MomentaAlong(axis) = monitor else { return None };
            (axis < names.len()).then_some(axis)
        });
        let axis = axes.first().copied().unwrap_or(0);
        [format!(" along `{}`", names.get(axis).unwrap_or(&"x")), space.key(axis, "points")]
    }

    fn judge(&self, monitor: Monitor, peak: f64, remedies: &Remedies) -> Option<Warning> {
        let stray =
            |place: &str, remedy: &str| format!("up to {peak:.1e} of the weight {place}; {remedy}");
        let (code, limit, message) = match monitor {
            Monitor::Boundary => {
                let [ends, widen] = self.ends_met(&remedies.space);
                let remedy =
                    format!("{widen}, or for a run in time add or strengthen a `model.absorber`");
                let place = format!("is at {ends}, where it wraps around");
                (WarningCode::Boundary, STRAY_WEIGHT, stray(&place, &remedy))
            }
            Monitor::Momenta => {
                let [along, key] = self.momenta_met(&remedies.space);
                let place = format!("is near the grid's highest momentum{along}");
                (WarningCode::Resolution, STRAY_WEIGHT, stray(&place, &format!("raise `{key}`")))
            }
            Monitor::LastStates => (
                WarningCode::Resolution,
                STRAY_WEIGHT,
                stray("is in the last basis states", "raise `space.states`"),
            ),
            Monitor::Truncation => (
                WarningCode::Resolution,
                TRUNCATED_WEIGHT,
                stray(
                    "is in the last eigenstates that were kept",
                    "lower the stage's `truncation`",
                ),
            ),
            Monitor::HiddenPhase => (
                WarningCode::Resolution,
                HIDDEN_PHASE,
                format!(
                    "the molecule meets a feature of U0 or U1 that is narrower than the space can \
                     resolve; raise {}, or smooth it",
                    remedies.space.keys_of_size()
                ),
            ),
            Monitor::Pace => (
                WarningCode::Step,
                1.0,
                format!(
                    "the step {:.3e} is too long for the fastest rate that the state meets; set \
                     `time.step` to {:.1e} or less",
                    TIME.of(self.step),
                    TIME.to_write(0.9 * self.step / peak.sqrt())
                ),
            ),
            Monitor::Coupling => (
                WarningCode::StrongCoupling,
                1.0,
                format!(
                    "the level width Γ reaches {peak:.1} times the energy over which the bath \
                     varies (kT, the distance from μ or the bandwidth), and this equation assumes \
                     weak coupling; {}",
                    remedies.strong_coupling
                ),
            ),
            Monitor::Lag => (
                WarningCode::Approximation,
                0.1,
                format!(
                    "the level moves so fast that its charge lags by {peak:.2} behind \
                     equilibrium, which friction treats only to first order; use `iesh` or \
                     `broadened`"
                ),
            ),
            Monitor::NegativeEnergy
            | Monitor::End { .. }
            | Monitor::MomentaAlong(_)
            | Monitor::LossToFriction
            | Monitor::LossToHops => return None,
            Monitor::Negativity => (
                WarningCode::NegativeDensity,
                NEGATIVE_EIGENVALUE,
                format!(
                    "the density matrix has a negative eigenvalue, the smallest being {:.1e}, so \
                     errors of that size are likely; {}",
                    -peak, remedies.negativity
                ),
            ),
        };
        (peak > limit).then(|| code.warn(message))
    }
}
