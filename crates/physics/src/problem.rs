//! Everything that a solver needs to know.

use crate::{Bath, Initial, Invalid, Model, Observable, Space, Times};

/// A model, where it starts, and what to report.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Problem {
    /// The molecule.
    pub model: Model,
    /// The space of its wave functions.
    pub space: Space,
    /// Its state at t = 0.
    pub initial: Initial,
    /// The metal.
    pub bath: Bath,
    /// When to report.
    pub times: Times,
    /// What to report.
    pub observables: Vec<Observable>,
    /// Whether to report the density along each axis too.
    pub density: bool,
}

impl Problem {
    /// A problem that reports the built-in observables.
    pub fn new(model: Model, space: Space, initial: Initial, bath: Bath, times: Times) -> Self {
        let observables = Observable::built_in(&model, &space);
        Self { model, space, initial, bath, times, observables, density: false }
    }

    /// The faults that show without evaluating a function on the space, at most one for each part.
    pub fn evident_faults(&self) -> Vec<Invalid> {
        let axes = self.space.coordinates().len();
        let white = matches!(self.bath, Bath::White(_));
        let on_grid = matches!(self.space, Space::Grid(_));
        let checks = [
            self.model.check(),
            self.space.check(),
            self.initial.state.check(axes),
            self.bath.check(),
            Invalid::unless(self.model.masses.len() == axes, "model.mass", || {
                format!("needs a mass for each of the {axes} axes")
            }),
            Invalid::unless(
                !(white && self.model.coupling.uses_energy()),
                "model.coupling",
                || "depends on E, but a white bath has no energies; use a band, or remove E".into(),
            ),
            Invalid::unless(self.model.absorber.is_none() || on_grid, "model.absorber", || {
                "needs a grid, whose edge it guards; use `space: {kind: grid, …}`".into()
            }),
        ];
        checks.into_iter().filter_map(Result::err).collect()
    }

    /// Whether the band has states near `2πε/step`. Steps cannot tell those from states at E = 0, so
    /// solvers must take care that they drive no transitions.
    #[doc(hidden)]
    pub fn band_can_alias(&self) -> bool {
        self.bath.can_alias(self.model.epsilon, &self.times)
    }

    /// A copy without evident faults, whose formulas take their variables in the order of the axes.
    /// Every solver starts from one.
    #[doc(hidden)]
    pub fn bound(&self) -> Result<Self, Invalid> {
        self.evident_faults().into_iter().try_for_each(Err)?;
        let (axes, mut bound) = (self.space.coordinates(), self.clone());
        bound.model = self.model.bound_to(&axes)?;
        bound.initial.state = self.initial.state.bound_to(&axes)?;
        for observable in &mut bound.observables {
            observable.bind_to(&axes)?;
        }
        Ok(bound)
    }
}
