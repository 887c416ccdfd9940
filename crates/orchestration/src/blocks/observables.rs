//! `observables`.

use holstein_physics::{Lead, Observable, Problem, Quantity};

use super::common::{by_axis, level};
use super::function::{FUNCTION, driven_field};
use super::sites;
use crate::error::suggest;
use crate::input::{Entry, Purpose};
use crate::settings::Setting;
use crate::spec::schema::{Block, Key, Kind, Shape, TEXTS, Vocabulary, declared, words};
use crate::spec::{Fields, Reader};

const MAX_OBSERVABLES: usize = 1000;

/// Columns that stand beside the observables in a table.
const COLUMNS: [&str; 3] = ["trajectory", "t", "log_weight"];

type OfTwoSites = fn([String; 2]) -> Quantity;

const PARTS: &Vocabulary<OfTwoSites> =
    &[("real", Quantity::RealCoherence), ("imaginary", Quantity::ImaginaryCoherence)];

/// It is given the names of the coordinates.
type Read = fn(&mut Reader, &Fields, &[&str]) -> Option<Quantity>;

static KINDS: &[Kind<Read>] = &[
    Kind {
        name: "function",
        doc: "A function of the coordinates. An observable that is just a formula is of this kind.",
        keys: &[&[
            Key::new("value", FUNCTION, "The function whose mean is reported."),
            Key::number(
                "level",
                "The one level to count, which with `sites` is the number of electrons. All count \
                 unless it is given.",
            ),
        ]],
        read: function,
    },
    Kind {
        name: "vibration",
        doc: "The population of a vibrational state on one level.",
        keys: &[&[
            Key::number("n", "The quantum number, counted from 0."),
            Key::number("level", "The level whose state it is.").default(0.0),
            Key::new("axis", Shape::Text, "The axis that vibrates, if there are several."),
            Key::new(
                "at",
                Shape::Named(&Shape::Number),
                "The positions at which the other axes are held to define the states.",
            ),
        ]],
        read: vibration,
    },
    Kind {
        name: "flux",
        doc: "The number of electrons that pass from the molecule to the metal per unit time.",
        keys: &[],
        read: |_, _, _| Some(Quantity::Flux),
    },
    Kind {
        name: "occupation",
        doc: "The product of the numbers of electrons on some `sites`.",
        keys: &[&[Key::new(
            "of",
            TEXTS,
            "The sites or spin orbitals. `[a_up, a_down]` gives the chance that `a` is full.",
        )]],
        read: |reader, fields, _| sites::names(reader, fields, "of").map(Quantity::Occupation),
    },
    Kind {
        name: "coherence",
        doc: "The coherence `⟨d†_i d_j⟩` between two `sites`, summed over the spins.",
        keys: &[&[
            Key::new("sites", Shape::List(&Shape::Text), "The names of the sites i and j."),
            Key::new(
                "part",
                Shape::Choice(|| words(PARTS)),
                "The part of this complex number to report.",
            )
            .default_word(|| "real"),
        ]],
        read: |reader, fields, _| {
            let (names, part) =
                (sites::two_names(reader, fields), reader.choice(fields, "part", PARTS));
            Some(part?(names?))
        },
    },
];
static OBSERVABLE: Block = Block { name: "observable", common: &[], kinds: || declared(KINDS) };
pub(super) static SHAPE: Shape = Shape::Either(&[Shape::Number, Shape::Block(&OBSERVABLE)]);

pub(super) fn read(
    reader: &mut Reader,
    physics: &Fields,
    coordinates: &[&str],
) -> Option<Vec<Observable>> {
    let entries = physics.node.get("observables").map_or(Vec::new(), |node| node.sorted_entries());
    if let Some(extra) = entries.get(MAX_OBSERVABLES) {
        return reader.refuse(
            &extra.place,
            format!("there may be {MAX_OBSERVABLES} observables; use fewer, or `density: true`"),
        );
    }
    let all: Vec<_> = entries
        .into_iter()
        .map(|entry| Some(Observable::new(&entry.key, quantity(reader, entry, coordinates)?)))
        .collect();
    all.into_iter().collect()
}

/// Adds the noise and the Fano factor of each lead's current.
pub(super) fn add_noise(problem: &mut Problem) {
    for (index, lead) in problem.leads().to_vec().iter().enumerate() {
        for (word, quantity) in
            [("noise", Quantity::CurrentNoise(index)), ("fano", Quantity::Fano(index))]
        {
            problem.observables.push(Observable::new(format!("{word}_{}", lead.name), quantity));
        }
    }
}

pub(super) fn heats(problem: &Problem) -> Vec<Observable> {
    let of_lead = |(index, lead): (usize, &Lead)| {
        Observable::new(format!("heat_{}", lead.name), Quantity::Heat(index))
    };
    problem.leads().iter().enumerate().map(of_lead).collect()
}

/// Adds them if the leads have bands, and if the pipeline has no other use for their names.
pub(super) fn add_usual_heats(reader: &Reader, problem: &mut Problem) {
    let is_taken = |heat: &Observable| {
        reader.spec.sweep.axis(&heat.name).is_some()
            || problem.observables.iter().any(|own| own.name == heat.name)
    };
    let heats = heats(problem);
    if problem.bands().next().is_some() && !heats.iter().any(is_taken) {
        problem.observables.extend(heats);
    }
}

/// Adds the user's observables, whose names must be new.
pub(super) fn add(
    reader: &mut Reader,
    physics: &Fields,
    problem: &mut Problem,
    further: Vec<Observable>,
) -> Option<()> {
    let built_in = problem.observables.len();
    for observable in further {
        let name = observable.name.as_str();
        if name.is_empty()
            || COLUMNS.contains(&name)
            || problem.observables[..built_in].iter().any(|known| known.name == name)
        {
            let place = &physics.node.get("observables")?.entry(name)?.place;
            return reader.refuse(
                place,
                format!("`{name}` is the name of a built-in observable or column; choose another"),
            );
        }
        problem.observables.push(observable);
    }
    Some(())
}

fn quantity(reader: &mut Reader, entry: &Entry, coordinates: &[&str]) -> Option<Quantity> {
    let path = format!("observables.{}", entry.key);
    if !entry.node.is_map() {
        return Some(Quantity::Function(
            driven_field(reader, &entry.node, path, coordinates, Purpose::Observable)?,
            None,
        ));
    }
    let fields = reader.open(&entry.node, &entry.place, &OBSERVABLE, &path)?;
    fields.reading(KINDS)(reader, &fields, coordinates)
}

fn function(reader: &mut Reader, fields: &Fields, coordinates: &[&str]) -> Option<Quantity> {
    let node = reader.node(fields, "value")?;
    let function =
        driven_field(reader, &node, fields.path("value"), coordinates, Purpose::Observable);
    Some(Quantity::Function(function?, reader.optional(fields, "level", level)?))
}

fn vibration(reader: &mut Reader, fields: &Fields, coordinates: &[&str]) -> Option<Quantity> {
    let (n, level) = (reader.whole(fields, "n"), level(reader, fields, "level"));
    if coordinates.len() == 1 {
        ["axis", "at"].into_iter().for_each(|key| reader.forbid(fields, key, "in one dimension"));
        return Some(Quantity::vibration(level?, n? as usize, 0, vec![0.0]));
    }
    let name = reader.text(fields, "axis")?;
    let Some(axis) = coordinates.iter().position(|coordinate| *coordinate == name) else {
        let advice = suggest(&name, coordinates.iter().copied());
        return reader
            .refuse(fields.place_of("axis"), format!("`{name}` is not an axis; {advice}"));
    };
    let others: Vec<&str> = coordinates.iter().copied().filter(|other| *other != name).collect();
    let at = reader.node(fields, "at")?;
    let held = by_axis(reader, &at, &others)?
        .into_iter()
        .map(|entry| reader.number_at(&entry.node, fields.path(&format!("at.{}", entry.key))));
    let mut through: Vec<f64> = held.collect::<Option<_>>()?;
    through.insert(axis, 0.0);
    Some(Quantity::vibration(level?, n? as usize, axis, through))
}

/// The observables that `key` names, as indices into `names`, in the order given and each once.
pub(crate) fn chosen_observables(
    reader: &mut Reader,
    fields: &Fields,
    key: &str,
    names: &[&str],
) -> Option<Vec<usize>> {
    let mut indices = Vec::new();
    for (name, place) in reader.texts(fields, key)? {
        let Some(index) = names.iter().position(|known| *known == name) else {
            let advice = suggest(&name, names.iter().copied());
            return reader
                .refuse(&place, format!("there is no observable `{name}` here; {advice}"));
        };
        indices.extend(Some(index).filter(|index| !indices.contains(index)));
    }
    if indices.is_empty() {
        return reader
            .refuse(fields.place_of(key), format!("`{key}` is empty; name an observable"));
    }
    let chosen: Vec<_> = indices.iter().map(|&index| names[index]).collect();
    reader.restate(fields.path(key), Setting::Text(format!("{chosen:?}")));
    Some(indices)
}
