//! The modes that stand in for a problem's metal, and the shifts that make up for the far band.
//!
//! The band beyond the window only shifts the levels. So each potential gains the true shift of
//! second order, less the one that the modes give:
//!
//! ```text
//! U0: -λ² V² Re ∫ J f dE/(ω - E)        U1: +λ² V² Re ∫ J (1 - f) dE/(ω - E)
//! ```
//!
//! They are taken at `ω = U1 - U0 + iη`, where η is a third of the window's reach.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use holstein_physics::Invalid;
use holstein_physics::discrete::{Direction, PerLevel};
use num_complex::Complex64;
use rustc_hash::FxHashMap;

use super::metal::Metal;
use crate::modes::{Fit, Modes, Window, fits};

#[derive(Clone)]
pub(crate) struct StandIn {
    pub metal: Arc<Metal>,
    pub window: Window,
    pub fit: Fit,
    pub modes: Modes,
    /// The shifts at those even levels that have been needed, by the bits of their numbers.
    known_shifts: Arc<Mutex<FxHashMap<u64, PerLevel<f64>>>>,
}

/// Fits one metal. Each fit grows from the one with a mode less, so they are all remembered.
pub(crate) struct Fitter {
    pub metal: Arc<Metal>,
    /// They are found by the bits of the window and of the step.
    series: HashMap<[u64; 2], Series>,
}

/// The fits for one window and one step.
struct Series {
    window: Window,
    so_far: Vec<Fit>,
    further: Box<dyn Iterator<Item = Fit>>,
}

impl Fitter {
    pub fn new(metal: Arc<Metal>) -> Self {
        Self { metal, series: HashMap::new() }
    }

    /// Fits `count` modes up to this `reach` from μ, for a step of this `length`.
    pub fn stand_in(&mut self, count: usize, reach: f64, length: f64) -> Result<StandIn, Invalid> {
        let metal = self.metal.clone();
        let series = self.series.entry([reach, length].map(f64::to_bits)).or_insert_with(|| {
            let spectra = |energies: &[f64]| energies.iter().map(|&e| metal.spectra(e)).collect();
            let window = Window { reach, finest: metal.finest(reach) };
            let further = Box::new(fits(&spectra, window, length / metal.epsilon));
            Series { window, so_far: Vec::new(), further }
        });
        let missing = count.saturating_sub(series.so_far.len());
        series.so_far.extend(series.further.by_ref().take(missing));
        StandIn::new(metal, series.window, series.so_far[count - 1].clone())
    }
}

impl StandIn {
    fn new(metal: Arc<Metal>, window: Window, fit: Fit) -> Result<Self, Invalid> {
        let has_states = |direction| {
            fit.roots.terms.iter().any(|term| term.coefficients[direction] != Complex64::ZERO)
        };
        Invalid::unless(Direction::BOTH.into_iter().any(has_states), "bath", || {
            "has no states within πε/step of μ; shorten `time.step`".into()
        })?;
        let modes =
            Modes::new(&fit.roots).map_err(|error| Invalid::new("bath", error.to_string()))?;
        Ok(Self { metal, window, fit, modes, known_shifts: Arc::default() })
    }

    /// The shifts that the two levels lack, for `λ V = 1`. `level` is `U1 - U0 - μ`.
    pub fn far_band(&self, level: f64) -> PerLevel<f64> {
        let omega = Complex64::new(level, self.window.reach / 3.0);
        let (whole, of_modes) = (self.metal.transforms(omega), self.modes.transforms(omega));
        let lack = |direction| (whole[direction] - of_modes[direction]).re;
        [-lack(Direction::Arriving), lack(Direction::Leaving)]
    }

    /// The same for many `levels`. The shifts are smooth over η, so they are interpolated.
    pub fn far_bands(&self, levels: impl Iterator<Item = f64>) -> Vec<PerLevel<f64>> {
        let shared = || self.known_shifts.lock().unwrap_or_else(PoisonError::into_inner);
        let (spacing, mut known) = (self.window.reach / 256.0, shared().clone());
        let interpolated = |level: f64| {
            let node = (level / spacing).floor();
            let [below, above] = [node, node + 1.0].map(|node| {
                *known.entry(node.to_bits()).or_insert_with(|| self.far_band(node * spacing))
            });
            [0, 1].map(|k| below[k] + (level / spacing - node) * (above[k] - below[k]))
        };
        let shifts = levels.map(interpolated).collect();
        let mut shared = shared();
        if known.len() > shared.len() {
            *shared = known;
        }
        shifts
    }
}
