//! Everything that a solver needs to know.

use crate::Damping;
use crate::Spectroscopy;

use crate::lead::check_together;
use crate::state::point_is_classical;
use crate::{
    Band, Bath, Field, Initial, Invalid, Lead, Level, Model, Observable, Quantity, Space, State,
    Times,
};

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
    /// The metal, unless there are [leads](Self::with_leads).
    pub bath: Bath,
    leads: Vec<Lead>,
    stop: Option<Field>,
    damping: Vec<Damping>,
    pub(crate) spectroscopy: Option<Spectroscopy>,
    /// These say when to report.
    pub times: Times,
    /// What to report.
    pub observables: Vec<Observable>,
    /// Whether to report the density along each axis too.
    pub density: bool,
    /// Whether a master equation reports its density matrix, after each density.
    #[doc(hidden)]
    pub state: bool,
}

impl Problem {
    /// A problem that reports the built-in observables.
    pub fn new(model: Model, space: Space, initial: Initial, bath: Bath, times: Times) -> Self {
        let observables = Observable::built_in(&model, &space);
        Self {
            model,
            space,
            initial,
            bath,
            leads: Vec::new(),
            stop: None,
            damping: Vec::new(),
            spectroscopy: None,
            times,
            observables,
            density: false,
            state: false,
        }
    }

    /// The same molecule between `leads`, which replace the bath and the model's λ and V. It also
    /// reports `charge`, and `current_NAME` for each lead.
    pub fn with_leads(mut self, leads: Vec<Lead>) -> Self {
        self.observables.retain(|known| {
            known.quantity.lead().is_none() && !matches!(known.quantity, Quantity::Charge)
        });
        if !leads.is_empty() || self.model.sites.is_some() {
            self.observables.push(Observable::new("charge", Quantity::Charge));
        }
        if let Some(first) = leads.first() {
            // All leads are of one sort, so whoever asks only for the sort can still ask `bath`.
            self.bath = first.bath.clone();
        }
        for (index, lead) in leads.iter().enumerate() {
            self.observables
                .push(Observable::new(format!("current_{}", lead.name), Quantity::Current(index)));
        }
        Self { leads, ..self }
    }

    /// Those that were given to [`Self::with_leads`].
    pub fn leads(&self) -> &[Lead] {
        &self.leads
    }

    /// A classical trajectory will end when this function of the coordinates rises above 0, and
    /// keep its last values. Quantum nuclei on a grid have left when they have moved out past that
    /// place. The share that has done so is reported as `stopped`.
    pub fn with_stop(mut self, stop: Field) -> Self {
        if self.stop.replace(stop).is_none() {
            self.observables.push(Observable::new("stopped", Quantity::Stopped));
        }
        self
    }

    /// What was given to [`Self::with_stop`].
    pub fn stop(&self) -> Option<&Field> {
        self.stop.as_ref()
    }

    /// The same with a friction on some of the axes. One whose rate is 0 is left out.
    pub fn with_damping(self, mut damping: Vec<Damping>) -> Self {
        damping.retain(Damping::acts);
        Self { damping, ..self }
    }

    /// What [`Self::with_damping`] has kept.
    pub fn damping(&self) -> &[Damping] {
        &self.damping
    }

    #[doc(hidden)]
    pub fn is_damped(&self) -> bool {
        !self.damping.is_empty()
    }

    /// Refuses what only classical nuclei can have, and what needs nuclei if there are none.
    #[doc(hidden)]
    pub fn check_quantum(&self) -> Result<(), Invalid> {
        if self.initial.state.has_a_point() && !self.times.is_steady() {
            return Err(point_is_classical());
        }
        Invalid::unless(!self.density || self.space != Space::NoNuclei, "density", || {
            "is that of the nuclei, and this model has none; remove it".into()
        })?;
        self.check_quantum_damping()?;
        self.exits().map(drop)
    }

    /// The leads, or else the one metal as a lead without a name.
    #[doc(hidden)]
    pub fn metals(&self) -> Vec<Lead> {
        let Model { lambda, coupling, contacts, .. } = &self.model;
        match self.leads.is_empty() {
            true => vec![Lead {
                contacts: contacts.clone(),
                polarization: self.model.polarization,
                ..Lead::new("", self.bath.clone(), *lambda, coupling.clone())
            }],
            false => self.leads.clone(),
        }
    }

    /// The name, the bath and the coupling of each of the [metals](Self::metals).
    pub(crate) fn metal_parts(&self) -> impl Iterator<Item = (&str, &Bath, &Field)> {
        let only = self.leads.is_empty().then_some(("", &self.bath, &self.model.coupling));
        self.leads.iter().map(|lead| (lead.name.as_str(), &lead.bath, &lead.coupling)).chain(only)
    }

    /// Hands `change` the bath and the coupling of each metal.
    #[doc(hidden)]
    pub fn change_metals(&mut self, change: impl Fn(&mut Bath, &mut Field)) {
        self.leads.iter_mut().for_each(|lead| change(&mut lead.bath, &mut lead.coupling));
        match self.leads.first() {
            Some(first) => self.bath = first.bath.clone(),
            None => change(&mut self.bath, &mut self.model.coupling),
        }
    }

    /// The first function that has no value at a `point`, as the setting to blame. The problem must
    /// be bound.
    #[doc(hidden)]
    pub fn check_at(&self, point: &[f64]) -> Result<(), Invalid> {
        let (model, names) = (&self.model, self.space.coordinates());
        let columns: Vec<&[f64]> = point.iter().map(std::slice::from_ref).collect();
        let functions = [
            ("model.u0", Some(&model.potentials[0])),
            ("model.u1", Some(&model.potentials[1])),
            ("model.absorber", model.absorber.as_ref()),
            ("stop", self.stop.as_ref()),
            ("dipole", self.spectroscopy.as_ref().and_then(|own| own.dipole.as_ref())),
        ];
        for (setting, field) in functions {
            field.map(|field| field.finite_values(setting, &names, &columns)).transpose()?;
        }
        self.check_rates_of_damping(&columns)?;
        for metal in self.metals().iter().filter(|metal| !metal.coupling.uses_energy()) {
            let values = metal.coupling.finite_values("model.coupling", &names, &columns);
            values.map_err(|invalid| metal.blame(invalid))?;
        }
        for observable in &self.observables {
            if let Quantity::Function(field, None) = &observable.quantity {
                field.finite_values(&observable.setting(), &names, &columns)?;
            }
        }
        Ok(())
    }

    /// Whether it is what the fastest kernels are written for.
    #[doc(hidden)]
    pub fn is_two_levels_on_one_metal(&self) -> bool {
        self.model.levels().len() == 2 && self.leads.len() < 2
    }

    /// Whether what it reports may be far smaller than the hops that it is made of, as in a
    /// junction, among sites, or in and near any steady state.
    #[doc(hidden)]
    pub fn is_transport(&self) -> bool {
        self.model.sites.is_some()
            || self.leads.len() > 1
            || self.times.is_steady()
            || !self.is_plain_run()
    }

    /// The same electrons and metals, with the nuclei held at one `place` and then left out. It has
    /// no observables. The problem must be bound.
    #[doc(hidden)]
    pub fn held_at(&self, place: &[f64]) -> Self {
        let held = |coupling: &Field| match coupling.uses_energy() {
            true => coupling.cut(place.len(), &[place, &[0.0]].concat()),
            false => coupling.held_at(place),
        };
        let mut alone =
            Self { space: Space::NoNuclei, stop: None, damping: Vec::new(), ..self.clone() };
        alone.model = Model { coupling: held(&self.model.coupling), ..self.model.held_at(place) };
        alone.leads.iter_mut().for_each(|lead| lead.coupling = held(&lead.coupling));
        alone.initial.state = State::Eigenstate(0);
        (alone.observables, alone.density, alone.spectroscopy) = (Vec::new(), false, None);
        alone.state = false;
        alone
    }

    /// The band of each metal. There are none if they are white.
    #[doc(hidden)]
    pub fn bands(&self) -> impl Iterator<Item = &Band> + Clone {
        let baths = self
            .leads
            .iter()
            .map(|lead| &lead.bath)
            .chain(self.leads.is_empty().then_some(&self.bath));
        baths.filter_map(|bath| if let Bath::Band(band) = bath { Some(band) } else { None })
    }

    /// Whether every metal is a band with the same μ and kT, which any damping has too, so that no
    /// current flows in the end.
    #[doc(hidden)]
    pub fn is_unbiased(&self) -> bool {
        let mut of_damping = self.damping.iter().filter_map(|damping| damping.temperature);
        Band::are_in_equilibrium(self.bands())
            && of_damping.all(|own| self.bands().all(|band| band.temperature == own))
    }

    /// The faults that show without evaluating a function on the space, at most one for each part.
    pub fn evident_faults(&self) -> Vec<Invalid> {
        if let Err(fault) = self.check_start_of_drives() {
            return vec![fault];
        }
        let axes = self.space.coordinates().len();

        let on_grid = matches!(self.space, Space::Grid(_));
        let checks = [
            self.model.check(),
            self.space.check(),
            self.initial.state.check(axes),
            self.model.check().map_or(Ok(()), |()| self.initial_configuration().map(drop)),
            check_together(&self.leads),
            Invalid::unless(!self.stop.as_ref().is_some_and(Field::is_driven), "stop", || {
                "may not depend on time; remove `t`".into()
            }),
            self.check_suits_a_steady_state(),
            Invalid::unless(self.model.masses.len() == axes || axes == 0, "model.mass", || {
                format!("needs a mass for each of the {axes} axes")
            }),
            Invalid::unless(self.model.absorber.is_none() || on_grid, "model.absorber", || {
                "needs a grid, whose edge it guards; use `space: {kind: grid, …}`".into()
            }),
        ];
        let of_metals = self.metals().into_iter().flat_map(|metal| metal.checks(&self.model));
        let of_observables = self
            .observables
            .iter()
            .map(|observable| observable.check_suits(&self.model, self.leads().len(), &self.times));
        let of_damping = self.damping.iter().try_for_each(|damping| self.check_damping(damping));
        let all = checks.into_iter().chain(of_metals).chain(of_observables).chain([of_damping]);
        all.filter_map(Result::err).collect()
    }

    fn check_suits_a_steady_state(&self) -> Result<(), Invalid> {
        if !self.times.is_steady() {
            return Ok(());
        }
        let Some((setting, _)) = self.drives().into_iter().chain(self.driven_observables()).next()
        else {
            return Ok(());
        };
        let message = "depends on t, and this stage has no time; give the stage its own value \
                       without `t`, or drive a steady state in a `master` stage with `initial: \
                       {kind: steady}`";
        Err(Invalid::new(setting, message))
    }

    /// Whether the band has states near `2πε/step`. Steps cannot tell those from states at E = 0,
    /// so solvers must take care that they drive no transitions.
    #[doc(hidden)]
    pub fn band_can_alias(&self) -> bool {
        self.bands().any(|band| band.can_alias(self.model.epsilon, &self.times))
    }

    /// A copy without evident faults, whose formulas take their variables in the order of the axes.
    /// Every solver starts from one.
    #[doc(hidden)]
    pub fn bound(&self) -> Result<Self, Invalid> {
        self.evident_faults().into_iter().try_for_each(Err)?;
        let axes = self.space.coordinates();
        let mut bound = self.with_huge_repulsions_infinite().unwrap_or_else(|| self.clone());
        bound.model = bound.model.bound_to(&axes)?;
        bound.leads =
            self.leads.iter().map(|lead| lead.bound_to(&axes)).collect::<Result<_, _>>()?;
        if let Some(first) = self.leads.first() {
            bound.bath = first.bath.clone();
        }
        bound.stop =
            self.stop.as_ref().map(|stop| stop.bound_to("stop", &axes, axes.len())).transpose()?;
        bound.damping =
            self.damping.iter().map(|own| bound.bound_damping(own)).collect::<Result<_, _>>()?;
        bound.spectroscopy =
            self.spectroscopy.as_ref().map(|own| own.bound_to(&axes)).transpose()?;
        bound.initial.state = self.initial.state.bound_to(&axes)?;
        if self.model.sites.is_some() {
            bound.initial.level = Level::ALL[self.initial.occupied.len()];
        }
        if self.times.is_steady() {
            bound.initial = Initial::new(State::Eigenstate(0));
        }
        for observable in &mut bound.observables {
            observable.bind_to(&axes)?;
        }
        bound.prepare_drive()?;
        Ok(bound)
    }
}
