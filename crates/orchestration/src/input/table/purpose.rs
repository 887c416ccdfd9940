//! What a table is used for, which decides the units that its columns may have.

use super::heading::{Joint, Written};
use super::units::{Dimension, Unit};

/// The function that a table stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Purpose {
    Potential,
    /// A level width or an absorber: an energy that cannot be negative.
    Width,
    Coupling,
    DensityOfStates,
    Observable,
    /// One of a model's `tables`, which may be a potential or anything else.
    PartOfFormula,
    /// That of a damping.
    Rate,
    /// A potential, a shift or a Fermi level as a function of time.
    EnergyInTime,
    /// The same for a temperature or a level width, which cannot be negative.
    SizeInTime,
    /// The same for a coupling or an observable.
    OtherInTime,
    /// A curve in a figure, which may be anything against anything.
    Curve,
}

/// What one column holds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Content {
    Position,
    Time,
    Energy,
    Rate,
    Coupling,
    DensityOfStates,
    Anything,
}

impl Purpose {
    /// Those of the argument and of the value.
    pub(super) fn contents(self) -> [Content; 2] {
        match self {
            Self::Potential | Self::Width => [Content::Position, Content::Energy],
            Self::Coupling => [Content::Position, Content::Coupling],
            Self::DensityOfStates => [Content::Energy, Content::DensityOfStates],
            Self::Observable | Self::PartOfFormula => [Content::Position, Content::Anything],
            Self::Rate => [Content::Position, Content::Rate],
            Self::EnergyInTime | Self::SizeInTime => [Content::Time, Content::Energy],
            Self::OtherInTime => [Content::Time, Content::Anything],
            Self::Curve => [Content::Anything; 2],
        }
    }

    pub fn is_never_negative(self) -> bool {
        matches!(self, Self::Width | Self::Rate | Self::DensityOfStates | Self::SizeInTime)
    }

    /// The same function, if it is one of time alone.
    pub fn in_time(self) -> Self {
        match self {
            Self::Potential | Self::EnergyInTime => Self::EnergyInTime,
            Self::Width | Self::SizeInTime => Self::SizeInTime,
            _ => Self::OtherInTime,
        }
    }
}

/// Whether a column's name says that it counts states.
pub(super) fn names_density_of_states(name: &str) -> bool {
    let name = name.to_lowercase();
    let stem = name.split('(').next().unwrap_or_default().trim();
    !names_hybridisation(&name)
        && (["dos", "state", "density"].iter().any(|word| name.contains(word))
            || ["n", "g", "d", "rho", "ρ"].contains(&stem))
}

/// Whether it says that the coupling is included, which makes J(E) an energy.
fn names_hybridisation(name: &str) -> bool {
    let name = name.to_lowercase();
    ["hybrid", "spectral", "gamma", "delta", "γ", "δ"].iter().any(|word| name.contains(word))
        || name.split('(').next().is_some_and(|stem| stem.trim() == "j")
}

impl Content {
    /// Gives a text such as `a length`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Position => "a length",
            Self::Time => "a time",
            Self::Energy => "an energy",
            Self::Rate => "a rate (per time, or ħ times it as an energy)",
            Self::Coupling => "a coupling (an energy, its square root or a pure number)",
            Self::DensityOfStates => "a density of states (per energy)",
            Self::Anything => "any quantity",
        }
    }

    /// The one dimension that it has, if it has just one.
    pub fn dimension(self) -> Option<Dimension> {
        match self {
            Self::Position => Some(Dimension::LENGTH),
            Self::Time => Some(Dimension::TIME),
            Self::Energy => Some(Dimension::ENERGY),
            Self::Rate | Self::Coupling | Self::DensityOfStates | Self::Anything => None,
        }
    }

    /// Only `λ² J V²` has a fixed dimension, so J and V may share it out in several ways.
    pub fn accepts(self, unit: Unit) -> bool {
        let Some(dimension) = unit.dimension else { return true };
        let is_energy_to =
            |powers: &[f64]| powers.iter().any(|&power| dimension == Dimension::energy_to(power));
        match self {
            Self::Position | Self::Time | Self::Energy => {
                Some(dimension) == self.dimension() && !unit.counts
            }
            Self::Rate => is_energy_to(&[1.0]) || dimension == Dimension::RATE,
            Self::Coupling => is_energy_to(&[0.0, 0.5, 1.0]),
            Self::DensityOfStates => is_energy_to(&[-1.0, 0.0, 1.0]),
            Self::Anything => true,
        }
    }

    /// The unit that `written` means for a column of this name, and how to say it; or why it means
    /// none.
    pub fn interpret(self, name: &str, written: &Written) -> Result<(Unit, String), String> {
        let text = &written.text;
        let Some(unit) = written.unit else {
            return Err(format!("the unit `{text}` is not known"));
        };
        let mismatch = || {
            let is = unit.dimension.filter(|_| !unit.counts).map_or("a count", Dimension::name);
            let is_time = self == Self::Position && unit.dimension == Some(Dimension::TIME);
            let hint = if is_time {
                " (`axes: {t: COLUMN}` or an argument `t` makes a function of time)"
            } else {
                ""
            };
            Err(format!(
                "the unit `{text}` is {is}, but this column is used as {}{hint}",
                self.name()
            ))
        };
        let is_integrated = name.to_lowercase().starts_with("int")
            && unit.dimension == Some(Dimension::energy_to(0.0));
        if !self.accepts(unit) || (self == Self::DensityOfStates && is_integrated) {
            return mismatch();
        }
        if self == Self::DensityOfStates && unit.dimension == Some(Dimension::ENERGY) {
            match (written.joint, names_density_of_states(name)) {
                (Joint::Slash, true) => {
                    return unit
                        .to_the(-1.0)
                        .map_or_else(mismatch, |unit| Ok((unit, format!("1/{text}"))));
                }
                (_, true) => return mismatch(),
                (Joint::Slash, false) if !names_hybridisation(name) => {
                    return Err(format!("`{name}/{text}` could be in {text} or per {text}"));
                }
                _ => {}
            }
        }
        Ok((unit, text.clone()))
    }
}
