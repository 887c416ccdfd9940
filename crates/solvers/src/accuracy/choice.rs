//! The settings that can be left to `auto`, and the sizes that it tries.

use holstein_physics::{Axis, Invalid, Problem, Space};
use serde::{Deserialize, Deserializer, Serialize};

use crate::{Master, Tolerances};

/// Where the search starts.
const FIRST_SIZE: usize = 8;
const FIRST_STEPS: f64 = 16.0;

/// The settings that are left to the program.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Automatic {
    pub step: bool,
    /// The axes whose size is to be chosen. A basis counts as axis 0.
    pub axes: Vec<usize>,
    pub depth: bool,
    pub fit: bool,
    /// These two belong to `embedded`.
    pub modes: bool,
    pub window: bool,
}

/// A value for every setting that can be automatic.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Choice {
    pub step: f64,
    /// The points of each axis, or the states of a basis.
    pub sizes: Vec<usize>,
    /// It is 0 if there is no hierarchy.
    pub depth: usize,
    /// Only `embedded` has them.
    #[serde(default, deserialize_with = "if_stored")]
    pub modes_and_window: Option<(usize, f64)>,
    /// The `fit_tolerance`, if that is automatic.
    #[serde(default, deserialize_with = "if_stored")]
    pub fit: Option<f64>,
}

/// A stored choice may end before its last fields.
fn if_stored<'a, D: Deserializer<'a>, T: Deserialize<'a>>(
    stored: D,
) -> Result<Option<T>, D::Error> {
    Ok(Option::deserialize(stored).unwrap_or_default())
}

impl Automatic {
    pub fn any(&self) -> bool {
        *self != Self::default()
    }

    /// All that the test with still nuclei can choose.
    pub(super) fn of_embedded() -> Self {
        Self { step: true, modes: true, window: true, ..Self::default() }
    }
}

impl Choice {
    /// What is given, and the coarsest value of what is not.
    pub(super) fn first(problem: &Problem, master: Option<Master>, auto: &Automatic) -> Self {
        let mut sizes: Vec<usize> = match problem.space.grid_axes() {
            Some(axes) => axes.iter().map(|axis| axis.points).collect(),
            None => vec![problem.space.size()],
        };
        let depth = master.and_then(|mut master| master.equation.depth_mut().copied());
        auto.axes.iter().for_each(|&axis| sizes[axis] = FIRST_SIZE);
        let step = if auto.step {
            problem.times.end() / FIRST_STEPS
        } else {
            problem.times.longest_step()
        };
        let fit = auto.fit.then_some(Tolerances::DEFAULT.fit);
        Self { step, sizes, depth: depth.unwrap_or(0), modes_and_window: None, fit }
    }

    /// The problem with this step and these sizes.
    pub(super) fn applied_to(&self, problem: &Problem) -> Result<Problem, Invalid> {
        let mut chosen = problem.clone();
        chosen.times = problem.times.with_step(self.step)?;
        if let Some(axes) = problem.space.grid_axes() {
            let resized = |(axis, &points): (&Axis, &usize)| {
                Axis::new(&axis.name, axis.min, axis.max, points)
            };
            chosen.space = Space::Grid(axes.iter().zip(&self.sizes).map(resized).collect());
        } else if let Space::Hermite { omega, center, .. } = problem.space {
            chosen.space = Space::hermite_at(self.sizes[0], omega, center);
        }
        Ok(chosen)
    }

    /// The problem with this size along some `axes`.
    pub(crate) fn resized(problem: &Problem, axes: &[usize], size: usize) -> Problem {
        let mut choice = Self::first(problem, None, &Automatic::default());
        axes.iter().for_each(|&axis| choice.sizes[axis] = size);
        choice.applied_to(problem).unwrap_or_else(|_| problem.clone())
    }

    /// Sizes go through 8, 12, 16, 24, 32 and so on, which the transforms are fastest for.
    pub(super) fn grown(&self, axes: &[usize]) -> Self {
        let mut grown = self.clone();
        for &axis in axes {
            let size = &mut grown.sizes[axis];
            *size = if size.is_power_of_two() { *size * 3 / 2 } else { size.next_power_of_two() };
        }
        grown
    }

    /// The same, unless that space is too large to be worth trying.
    pub(super) fn grown_within_reason(&self, axes: &[usize]) -> Option<Self> {
        const MOST_POINTS: usize = 1 << 21;
        let most = MOST_POINTS.min(2048usize.pow(self.sizes.len() as u32));
        Some(self.grown(axes)).filter(|grown| grown.sizes.iter().product::<usize>() <= most)
    }

    pub(super) fn shrunk(&self, axis: usize) -> Option<Self> {
        let (mut shrunk, size) = (self.clone(), self.sizes[axis]);
        shrunk.sizes[axis] = if size.is_power_of_two() { size * 3 / 4 } else { size * 2 / 3 };
        (size > FIRST_SIZE).then_some(shrunk)
    }
}
