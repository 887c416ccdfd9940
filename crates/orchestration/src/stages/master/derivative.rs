//! `derivative`: the slopes of a steady state by a param.

use holstein_physics::Problem;
use holstein_solvers::accuracy::{Slopes, Variation};
use holstein_solvers::equation::Algorithm;

use crate::error::suggest;
use crate::settings::{Setting, Settings, Uses};
use crate::spec::schema::{Key, Shape};
use crate::spec::{Fields, Reader};
use crate::stages::series;
use crate::table::Column;
use crate::task::Output;

const ALGORITHM: Algorithm = Algorithm { name: "slopes", version: 1 };

/// A step that leaves the param's range is tried this often, a tenth as long each time.
const MOST_SHORTENINGS: i32 = 6;

pub(super) const KEY: Key = Key::new(
    "derivative",
    Shape::Text,
    "A param, which need not be swept. Every observable then gets its `slope` by that param, with \
     a `slope_error`.",
);

pub(super) struct Derivative {
    pub param: String,
    pub variation: Variation,
    /// What it adds to a key.
    pub settings: Settings,
}

/// Gives `Some(None)` if the stage asks for none. `problem` is the stage's own, and `again` reads
/// it with other params.
pub(super) fn read(
    reader: &mut Reader,
    fields: &Fields,
    problem: &Problem,
    again: impl Fn(&mut Reader) -> Option<Problem>,
) -> Option<Option<Derivative>> {
    let place = fields.place_of(KEY.name);
    let (name, mut settings) =
        reader.apart(|reader| reader.optional(fields, KEY.name, Reader::text));
    let Some(name) = name? else { return Some(None) };
    let Some((param, value)) = reader.param(&name) else {
        let advice = suggest(&name, reader.spec.params.names());
        return reader.refuse(place, format!("`{name}` is not a param; {advice}"));
    };
    let at = |nudge: f64| {
        let mut reader = reader.nudged(param, nudge)?;
        let nudged = again(&mut reader)?;
        let is_sound = reader.faults.is_empty() && nudged.evident_faults().is_empty();
        is_sound.then(|| (nudged, reader.take_settings()))
    };
    let stencil = |step: f64| {
        let all = Variation::OFFSETS.iter().map(|offset| Some(at(offset * step)?.0));
        Some(Variation { step, problems: all.collect::<Option<_>>()? })
    };
    let nudge = 1e-7 * value.abs().max(1e-3);
    let found = at(nudge).filter(|_| value.is_finite()).and_then(|(nudged, of_nudged)| {
        let longest = Variation::step(problem, &nudged, value, nudge);
        let variation =
            (0..MOST_SHORTENINGS).find_map(|times| stencil(longest / 10f64.powi(times)))?;
        Some((variation, of_nudged, at(0.0)?.1))
    });
    let Some((variation, of_nudged, own)) = found else {
        if reader.spec.tables.is_waiting() {
            return None;
        }
        let message = format!(
            "a slope needs `{param}` on both sides of {value}, and that is an end of its range \
             here, as 0 is for a kT or a rate and 1 for a `polarization`; start from a value \
             inside the range, or name another param"
        );
        return reader.refuse(place, message);
    };
    let energies = |problem: &Problem| problem.spectroscopy().map(|own| own.energies.clone());
    if energies(&variation.problems[0]) != energies(problem) {
        let message = format!(
            "a slope is taken at fixed energies, and `energy` depends on `{param}`; give `energy` \
             a param of its own"
        );
        return reader.refuse(place, message);
    }
    // Two problems that are equal here may depend on the param in different ways.
    for (path, setting) in of_nudged.iter().filter(|(path, setting)| own.get(path) != Some(setting))
    {
        settings.record(format!("derivative.{path}"), setting.clone(), Uses::NONE);
    }
    settings.record(
        "derivative.step",
        Setting::Number(variation.step),
        reader.spec.params.uses_of(param),
    );
    settings.record_version(ALGORITHM);
    Some(Some(Derivative { param: param.into(), variation, settings }))
}

impl Derivative {
    /// Adds the `slopes` to the tables of means, with the param's name for an export to convert
    /// them by.
    pub fn add_to(&self, output: &mut Output, slopes: &Slopes) {
        for (table, rows) in series::tables_of_a_steady_state(output) {
            table.add_numbers("slope", slopes.values[rows.clone()].to_vec());
            table.add_numbers("slope_error", slopes.errors[rows].to_vec());
            let names =
                Column::Texts { words: vec![self.param.clone()], codes: vec![0; table.rows] };
            table.columns.push(("slope_by".into(), names));
        }
    }
}
