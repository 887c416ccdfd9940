//! What depends on time in a problem, and how the steps must follow it.

use crate::bath::BandInTime;
use crate::pacing::Pacing;
use crate::signal::{Cells, DELAYED};

use crate::{Band, Bath, Field, Invalid, Problem, Quantity, Sites, Space, State};

/// A function that mixes the time with the coordinates is followed at these shares of each axis.
const PLACES: [f64; 5] = [0.19, 0.38, 0.51, 0.62, 0.81];

#[doc(hidden)]
impl Problem {
    /// Each function that drives the molecule or its metals, with its key.
    pub fn drives(&self) -> Vec<(String, Field)> {
        let mut all = Vec::new();
        let mut add = |setting: &dyn Fn() -> String, field: &Field| {
            all.extend(field.is_driven().then(|| (setting(), field.clone())));
        };
        add(&|| "model.u0".into(), &self.model.potentials[0]);
        match &self.model.sites {
            None => add(&|| "model.u1".into(), &self.model.potentials[1]),
            Some(sites) if sites.is_driven() => {
                for (setting, field) in sites.clone().fields_mut() {
                    add(&|| setting.clone(), field);
                }
            }
            Some(_) => {}
        }
        for (name, bath, coupling) in self.metal_parts() {
            add(&|| key_of_metal(name, "model", "coupling"), coupling);
            if let Bath::Band(band) = bath {
                band.in_time
                    .fields()
                    .for_each(|(key, own)| add(&|| key_of_metal(name, "bath", key), own));
            }
        }
        all
    }

    pub(crate) fn check_start_of_drives(&self) -> Result<(), Invalid> {
        self.drives().iter().try_for_each(|(setting, field)| {
            Invalid::unless(!field.starts_undefined(), setting, || {
                format!("has no value at t = 0; change it. {DELAYED}")
            })
        })
    }

    /// Each observable that is a function of time, with its key.
    pub fn driven_observables(&self) -> Vec<(String, Field)> {
        let driven = self.observables.iter().filter_map(|observable| {
            let Quantity::Function(field, _) = &observable.quantity else { return None };
            field.is_driven().then(|| (observable.setting(), field.clone()))
        });
        driven.collect()
    }

    /// Whether the molecule or its metals depend on time.
    pub fn is_driven(&self) -> bool {
        !self.drives().is_empty()
    }

    /// Whether the molecule meets a metal that stays as it is, and meets it first at t = 0.
    pub fn is_plain_run(&self) -> bool {
        !self.initial.is_steady && self.times.settling() == 0.0 && !self.is_driven()
    }

    /// The key of a `kT` or a `mu` that depends on time, if there is one.
    pub fn moving_filling(&self) -> Option<String> {
        let mut keys = self.drives().into_iter().map(|(setting, _)| setting);
        keys.find(|setting| setting.ends_with(".kT") || setting.ends_with(".mu"))
    }

    /// The same problem with everything held as it is at one `time`. It must be bound.
    pub fn at(&self, time: f64) -> Self {
        let mut held = self.clone();
        held.model = self.model.at(time);
        held.change_metals(|bath, coupling| {
            *coupling = coupling.at(time);
            if let Bath::Band(band) = bath {
                let shift = band.shift_at(time);
                *band = Band { in_time: BandInTime::default(), ..band.filled_at(time) };
                move_metal(band, coupling, shift);
            }
        });
        for observable in &mut held.observables {
            if let Quantity::Function(field, _) = &mut observable.quantity {
                *field = field.at(time);
            }
        }
        held
    }

    /// The start, and the times at which some part of the drive is at its highest or its lowest.
    /// The problem must be bound.
    pub fn extreme_moments(&self) -> Vec<f64> {
        self.times.pacing().map_or(vec![0.0], |pacing| pacing.extremes.clone())
    }

    /// Moves each band to where its shift puts it at t = 0, and lets the steps follow the drive.
    /// The formulas must be bound.
    pub(crate) fn prepare_drive(&mut self) -> Result<(), Invalid> {
        self.change_metals(|bath, coupling| {
            if let Bath::Band(band) = bath {
                let shift = band.take_initial_shift();
                move_metal(band, coupling, shift);
            }
        });
        let drives = self.drives();
        if drives.is_empty() || self.times.pacing().is_some() || self.times.is_steady() {
            return Ok(());
        }
        let cells = drives.iter().map(|(setting, field)| self.cells_of(setting, field));
        let cells = cells.collect::<Result<Vec<_>, _>>()?.concat();
        self.times = self.times.paced(Pacing::new(&cells, self.times.end()));
        Ok(())
    }

    /// How each signal of a `field` changes in the run. A refusal blames `setting`.
    pub(crate) fn cells_of(&self, setting: &str, field: &Field) -> Result<Vec<Cells>, Invalid> {
        let signals = field.signals(&self.places_to_follow());
        let cells = signals.iter().map(|signal| signal.cells(self.times.end()));
        cells.collect::<Result<_, _>>().map_err(|complaint| Invalid::new(setting, complaint))
    }

    fn places_to_follow(&self) -> Vec<Vec<f64>> {
        let place = |share: f64| match (&self.space, &self.initial.state) {
            (Space::Grid(axes), _) => {
                axes.iter().map(|axis| axis.min + share * (axis.max - axis.min)).collect()
            }
            (Space::Hermite { center, .. }, _)
            | (_, State::Gaussian { q0: center, .. } | State::Point { q0: center, .. }) => {
                vec![center + 4.0 * (share - 0.5)]
            }
            _ => vec![share],
        };
        PLACES.map(place).into()
    }
}

impl Sites {
    fn is_driven(&self) -> bool {
        let hoppings = self.pairs.iter().map(|pair| &pair.hopping);
        self.energies().chain(hoppings).chain(self.repulsions()).any(Field::is_driven)
    }
}

/// The one metal has no `name`, and its `key` stands in the block `usual`.
fn key_of_metal(name: &str, usual: &str, key: &str) -> String {
    if name.is_empty() { format!("{usual}.{key}") } else { format!("leads.{name}.{key}") }
}

/// Each of a metal's electrons keeps its coupling when its energy is raised.
fn move_metal(band: &mut Band, coupling: &mut Field, shift: f64) {
    if shift != 0.0 {
        band.raise(shift);
        *coupling = coupling.moved_in_energy(shift);
    }
}
