//! What is measured.

use crate::{Field, Level, Model, Space};

/// A named quantity.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Observable {
    /// The name in results.
    pub name: String,
    /// What it is.
    pub quantity: Quantity,
}

/// An expectation value. Probability that has been absorbed counts only in `Absorbed`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Quantity {
    /// The population of a level.
    Population(Level),
    /// The position along an axis.
    Position(usize),
    /// The momentum along an axis.
    Momentum(usize),
    /// The kinetic energy.
    Kinetic,
    /// The kinetic and potential energy of the molecule.
    Energy,
    /// ⟨ψ|ψ⟩, or the trace of ρ.
    Norm,
    /// The probability absorbed so far from a level.
    Absorbed(Level),
    /// A function of the coordinates, on one level or on both.
    Function(Field, Option<Level>),
    /// The population of a vibrational state.
    #[non_exhaustive]
    Vibration {
        /// The level whose eigenstate it is, and on which it is counted.
        level: Level,
        /// The quantum number.
        n: usize,
        /// The axis of the vibration.
        axis: usize,
        /// The point through which the potential is cut along that axis.
        through: Vec<f64>,
    },
    /// Electrons passing from the molecule to the metal per unit time.
    Flux,
}

impl Quantity {
    /// The population of vibrational state `n`. `through` has a coordinate for each axis.
    pub fn vibration(level: Level, n: usize, axis: usize, through: Vec<f64>) -> Self {
        Self::Vibration { level, n, axis, through }
    }
}

impl Observable {
    /// Names a quantity.
    pub fn new(name: impl Into<String>, quantity: Quantity) -> Self {
        Self { name: name.into(), quantity }
    }

    /// The observables that every run reports.
    pub fn built_in(model: &Model, space: &Space) -> Vec<Self> {
        let coordinates = space.coordinates();
        let per_axis = |symbol: &str, quantity: fn(usize) -> Quantity| -> Vec<Self> {
            let name = |axis: usize| match coordinates.len() {
                1 => symbol.to_owned(),
                _ => format!("{symbol}_{}", coordinates[axis]),
            };
            (0..coordinates.len()).map(|axis| Self::new(name(axis), quantity(axis))).collect()
        };
        let per_level = |symbol: &str, quantity: fn(Level) -> Quantity| {
            [Level::Neutral, Level::Charged]
                .map(|level| Self::new(format!("{symbol}{}", level.index()), quantity(level)))
        };
        let mut all = per_level("P", Quantity::Population).to_vec();
        all.extend(per_axis("X", Quantity::Position));
        all.extend(per_axis("P", Quantity::Momentum));
        all.push(Self::new("kinetic", Quantity::Kinetic));
        all.push(Self::new("energy", Quantity::Energy));
        all.push(Self::new("norm", Quantity::Norm));
        if model.absorber.is_some() {
            all.extend(per_level("absorbed", Quantity::Absorbed));
        }
        all
    }
}
