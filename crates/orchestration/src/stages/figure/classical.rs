//! Panels of scattering: the surfaces that classical nuclei move on, and the states in which any
//! nuclei leave.

use super::layout::{Condition, Mark, Numbers, Rows, Style};
use super::sources::styled;
use super::{Composer, Drawn};
use crate::error::suggest;
use crate::settings::Uses;
use crate::spec::schema::{Vocabulary, word_for};
use crate::spec::{Fields, Reader};
use crate::task::Role;

/// Its word is the name of the table that it shows.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Final {
    States,
    Kinetic,
}

pub(super) const FINALS: &Vocabulary<Final> =
    &[("states", Final::States), ("kinetic", Final::Kinetic)];

impl Final {
    /// `unit` is that of the kinetic energy.
    fn bars(self, style: Style, rows: &Rows, unit: f64) -> Mark {
        let errors = rows.column("stderr", 1.0);
        match self {
            Self::States => {
                Mark::Counts { style, heights: rows.column("probability", 1.0), errors }
            }
            Self::Kinetic => Mark::Bars {
                style,
                left: rows.column("left", unit),
                right: rows.column("right", unit),
                heights: rows.column("density", unit.recip()),
                errors,
            },
        }
    }

    fn points(self, style: Style, rows: &Rows, unit: f64) -> Mark {
        let (y, error) = (rows.column("probability", 1.0), rows.column("stderr", 1.0));
        match self {
            Self::States => {
                let x = Numbers::Indices(rows.column("probability", 1.0).into());
                Mark::Line { style, x, y, error: Some(error), markers: true }
            }
            Self::Kinetic => {
                let (left, right) = (rows.column("left", unit), rows.column("right", unit));
                Mark::Density { style, left, right, probabilities: y, errors: error }
            }
        }
    }
}

/// Each curve's column and symbol, and the quantity whose unit it has.
const CURVES: [[&str; 3]; 5] = [
    ["u0", "U_{0}", "energy"],
    ["u1", "U_{1}", "energy"],
    ["free_energy", "Ω", "energy"],
    ["charge", "n", "charge"],
    ["friction", "Λ", "friction"],
];

impl Composer<'_, '_> {
    pub fn final_states(&mut self, panel: &Fields) -> Option<Drawn> {
        let (traces, shown) = (
            self.traces(panel, &[Role::Scattering], Uses::NONE)?,
            self.context.reader.choice(panel, "show", FINALS)?,
        );
        let ((unit, label), height) = match shown {
            Final::States => {
                ((1.0, self.quantity("n", "final vibrational state").1), "probability")
            }
            Final::Kinetic => {
                (self.quantity("kinetic", "final kinetic energy"), "probability density")
            }
        };
        let mut marks = Vec::new();
        for (position, trace) in traces.iter().enumerate() {
            let names = trace.task().job.observables()?;
            let has = |name: &str| names.iter().any(|own| own == name);
            let style = styled(trace, [position, traces.len()], "", [0, 1]);
            // Quantum nuclei are drawn as points with errors, over the bars of classical ones.
            let is_quantum = has("resolution");
            let complaint = match shown {
                _ if style.dash.is_some() && !is_quantum => {
                    Some("`style` does not apply to bars; remove it")
                }
                Final::States if !has("n") => Some(
                    "this stage has no vibrational states; give it an `axis`, or this panel `show: \
                     kinetic`",
                ),
                Final::States | Final::Kinetic => None,
            };
            if let Some(complaint) = complaint {
                return self.context.reader.refuse(panel.place_of("of"), complaint);
            }
            let rows = self.rows(&trace.instances[0].0, word_for(FINALS, shown), Vec::new());
            marks.push(match is_quantum {
                true => shown.points(style, &rows, unit),
                false => shown.bars(style, &rows, unit),
            });
        }
        Some((marks, [label, height.into()]))
    }

    pub fn surfaces(&mut self, panel: &Fields) -> Option<Drawn> {
        let traces = self.traces(panel, &[Role::Surfaces], Uses::NONE)?;
        let (names, reader) = (self.observables(panel, &traces)?, &mut self.context.reader);
        let axis = reader
            .optional(panel, "axis", Reader::text)?
            .unwrap_or(traces[0].task().job.axes()[0].into());
        if let Some(axes) = traces
            .iter()
            .map(|trace| trace.task().job.axes())
            .find(|axes| !axes.contains(&axis.as_str()))
        {
            return reader.refuse(
                panel.place_of("axis"),
                format!("`{axis}` is not an axis; {}", suggest(&axis, axes)),
            );
        }
        let ((x_unit, x_label), mut marks, mut labels) =
            (self.quantity(&axis, &axis), Vec::new(), Vec::new());
        for (position, trace) in traces.iter().enumerate() {
            let rows = self.rows(
                &trace.instances[0].0,
                "curves",
                vec![Condition::Text("axis", axis.clone())],
            );
            for (index, name) in names.iter().enumerate() {
                let [column, symbol, quantity] = *CURVES.iter().find(|curve| curve[0] == name)?;
                let (unit, label) = self.quantity(quantity, quantity);
                labels.extend(Some(label).filter(|label| !labels.contains(label)));
                let style = styled(trace, [position, traces.len()], symbol, [index, names.len()]);
                marks.push(Mark::Line {
                    style,
                    x: rows.column("x", x_unit),
                    y: rows.column(column, unit),
                    error: None,
                    markers: false,
                });
            }
        }
        Some((marks, [x_label, labels.join(", ")]))
    }
}
