//! The keys of an `ensemble` whose equation is `embedded`.

use holstein_physics::Problem;
use holstein_solvers::Embedded;

use super::noise;
use crate::blocks::AUTO;
use crate::spec::schema::Key;
use crate::spec::{Fields, Reader};
use crate::task::{Context, Input};

/// Until `auto` has chosen, the settings are taken to be these.
const STAND_IN: Embedded = Embedded::new(5, 1.0);

pub(super) const KEYS: &[Key] = &[
    Key::number(
        "modes",
        "The number of modes that stand for the metal in `embedded`. Each one more about doubles \
         the time.",
    )
    .default_word(|| AUTO),
    Key::number(
        "window",
        "The distance from μ up to which those modes are fitted closely. With `auto`, it follows \
         from where the molecule goes.",
    )
    .default_word(|| AUTO),
    Key::number("seed", "The seed of `embedded`, unless it names a `noise` stage.").default(0.0),
];

/// It comes with the task of its `noise` stage, if it names one. That gives only the seed.
pub(super) fn read(context: &mut Context, fields: &Fields) -> Option<(Embedded, Option<Input>)> {
    let (modes, window) = (modes(&mut context.reader, fields), window(&mut context.reader, fields));
    let (seed, noise) = match fields.has("noise") {
        false => (context.reader.whole(fields, "seed")?, None),
        true => {
            context.reader.forbid(fields, "seed", "beside `noise`, whose stage gives the seed");
            let (seed, noise) = noise::seed_alone(context, fields)?;
            (seed, Some(noise))
        }
    };
    Some((Embedded { seed, ..Embedded::new(modes?, window?) }, noise))
}

fn modes(reader: &mut Reader, fields: &Fields) -> Option<usize> {
    if !reader.is_word(fields, "modes", AUTO) {
        return Some(reader.count(fields, "modes", Embedded::MOST_MODES as u64)? as usize);
    }
    reader.automatic.modes = true;
    let chosen = reader.chosen(fields.path("modes"), |choice| {
        choice.modes_and_window.map_or(STAND_IN.modes, |(modes, _)| modes)
    });
    chosen.or(Some(STAND_IN.modes))
}

fn window(reader: &mut Reader, fields: &Fields) -> Option<f64> {
    if !reader.is_word(fields, "window", AUTO) {
        return reader.number(fields, "window");
    }
    reader.automatic.window = true;
    let chosen = reader.chosen(fields.path("window"), |choice| {
        choice.modes_and_window.map_or(STAND_IN.window, |(_, window)| window)
    });
    chosen.or(Some(STAND_IN.window))
}

/// Leaves out the built-in observables that it cannot measure.
pub(super) fn keep_measurable(problem: &mut Problem) {
    let all = std::mem::take(&mut problem.observables);
    problem.observables =
        all.into_iter().filter(|own| Embedded::can_measure(problem, &own.quantity)).collect();
}
