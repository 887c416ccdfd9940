//! The settings of `embedded` that cause its error, and the advice on them.

use holstein_physics::units::{ENERGY, TIME};
use std::fmt;

use serde::{Deserialize, Serialize};

use super::rounding::rounded_down;
use crate::WarningCode;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Settings {
    pub modes: usize,
    pub window: f64,
    pub step: f64,
}

/// What is most to blame.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) enum Fault {
    Fit,
    /// The modes have electrons above μ, or holes below it, that the metal has not.
    Heat,
    /// The level goes as far as `reach` from μ.
    Window {
        given: f64,
        reach: f64,
    },
}

impl Settings {
    pub fn with_step(self, step: f64) -> Self {
        Self { step: rounded_down(step), ..self }
    }

    pub fn with_window(self, window: f64) -> Self {
        Self { window: rounded_down(window), ..self }
    }
}

impl fmt::Display for Settings {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let (modes, window, step) = (self.modes, ENERGY.of(self.window), TIME.of(self.step));
        write!(out, "{modes} modes with a window of {window:.1e} and a step of {step:.1e}")
    }
}

impl Fault {
    pub fn code(self) -> WarningCode {
        match self {
            Self::Fit => WarningCode::Inaccurate,
            Self::Heat => WarningCode::HotModes,
            Self::Window { .. } => WarningCode::Window,
        }
    }

    /// It completes "the error comes from". The `better` settings have been tested.
    pub fn advice(self, better: Option<Settings>) -> String {
        let cause = match self {
            Self::Fit => "the modes that stand for the metal, and from the step".into(),
            Self::Heat => "modes that are hotter than the metal, which a slow process shows".into(),
            Self::Window { given, reach } => {
                let [given, reach] = [given, reach].map(|own| ENERGY.of(own));
                format!("a level that goes {reach:.1e} from μ, beyond the `window` of {given:.1e}")
            }
        };
        match better {
            Some(Settings { modes, window, step }) => format!(
                "{cause}, so set `modes` to {modes}, `window` to {window:.1e} and `time.step` to \
                 {step:.1e}, or all three to `auto`",
                window = ENERGY.to_write(window),
                step = TIME.to_write(step)
            ),
            None => format!(
                "{cause}; no other settings are known to be much better, so check it with a \
                 `convergence` stage or with `heom`"
            ),
        }
    }
}
