//! `classical`: trajectories of classical nuclei.

use holstein_solvers::accuracy::Sampler;
use holstein_solvers::{Classical, ClassicalEquation, Electrons};

use super::solver::DENSITY_KEYS;
use super::{auto, noise, sampling};
use crate::blocks::{self, FUNCTION, Subject};
use crate::input::Purpose;
use crate::settings::Setting;
use crate::spec::schema::{Key, Shape, Vocabulary, word_for, words};
use crate::spec::{Fields, Reader};
use crate::task::{Context, Draft, Method, Products, Role, Sampling, StageKind};

const USUAL: ClassicalEquation = ClassicalEquation::Cme;
const ELECTRONS: &Vocabulary<Electrons> =
    &[("level", Electrons::Level), ("equilibrium", Electrons::Equilibrium)];

pub(super) static KIND: StageKind = StageKind {
name: "classical",
doc: "It runs trajectories of classical nuclei. It needs a `space` only for several axes, an absorber, a density or quantum states.",
keys: &[
&[
Key::new("equation", Shape::Choice(|| words(&equations())), "The equation to solve. [Strong coupling](strong-coupling.md) says which one suits which Γ.").default_word(|| USUAL.summary().word),
Key::new("electrons", Shape::Choice(|| words(ELECTRONS)), "How the electrons start. It is `level` for `ehrenfest` and `equilibrium` for `iesh`, unless it is given."),
Key::flag("decoherence", "Whether the orbitals of `iesh` decay towards their own states."),
Key::new("stop", FUNCTION, "A function of the coordinates. A trajectory ends when it rises above 0, and keeps its last values."),
noise::SEED,
],
sampling::KEYS, DENSITY_KEYS, blocks::KEYS],
role: Role::Trajectories,
products: Products::Tables(&["samples", "sums"]),
};

fn equations() -> Vec<(&'static str, ClassicalEquation)> {
    ClassicalEquation::ALL.iter().map(|&equation| (equation.summary().word, equation)).collect()
}

fn method(reader: &mut Reader, fields: &Fields) -> Option<Classical> {
    // The first release had only the usual equation, and its cache keys do not name it.
    let (equation, mut settings) =
        reader.apart(|reader| reader.choice(fields, "equation", &equations()));
    if equation == Some(USUAL) {
        settings.remove("equation");
    }
    reader.include(&settings);
    let mut classical = Classical::new(equation?, reader.whole(fields, "seed")?);
    let reason = format!("to `{}`", classical.equation.summary().word);
    if classical.start_of_electrons().is_some() {
        classical.electrons = reader.optional(fields, "electrons", |reader, fields, key| {
            reader.choice(fields, key, ELECTRONS)
        })?;
        reader.restate(
            "electrons",
            Setting::Text(word_for(ELECTRONS, classical.start_of_electrons()?).into()),
        );
    } else {
        reader.forbid(fields, "electrons", &reason);
    }
    match classical.can_decohere() {
        true => classical.decoherence = reader.flag(fields, "decoherence")?,
        false => reader.forbid(fields, "decoherence", &reason),
    }
    Some(classical)
}

pub(super) fn draft(context: &mut Context, fields: &Fields) -> Option<Draft> {
    let classical = method(&mut context.reader, fields);
    let (mut problem, classical) = (context.problem(Subject::ClassicalNuclei)?, classical?);
    let (reader, usual) = (&mut context.reader, problem.observables.len());
    problem.density = reader.flag(fields, "density")?;
    problem.observables.extend(classical.own_observable());
    if fields.has("stop") {
        let node = reader.node(fields, "stop")?;
        let stop = blocks::field(
            reader,
            &node,
            "stop".into(),
            &problem.space.coordinates(),
            Purpose::Observable,
        )?;
        problem = problem.with_stop(stop);
    }
    let (earlier, added) = problem.observables.split_at(usual);
    if let Some(taken) = added.iter().find(|new| earlier.iter().any(|old| old.name == new.name)) {
        return reader.refuse(
            &fields.place,
            format!("this stage has a built-in observable `{}`; rename yours", taken.name),
        );
    }
    let method = Sampler::Classical(classical);
    context.accept(classical.check(&problem))?;
    let recipe = auto::recipe(context, problem, Method::Sampled(method))?;
    let choices = sampling::choices(&mut context.reader, fields, &recipe)?;
    let sampling = Sampling::new(recipe.into(), method, choices);
    let draft = sampling::draft(&KIND, sampling, &context.reader.take_settings(), None);
    Some(auto::with_choice(context, draft))
}
