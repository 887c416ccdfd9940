//! `initial`.

use holstein_physics::{Initial, Level, State};

use super::common::{by_axis, level};
use super::sites;
use crate::spec::schema::{Block, Key, Kind, NUMBERS, Shape, TEXTS, declared};
use crate::spec::{Fields, Reader, find_word};

/// It is given the names of the coordinates.
type Read = fn(&mut Reader, &Fields, &[&str]) -> Option<State>;

static KINDS: &[Kind<Read>] = &[
    Kind {
        name: "gaussian",
        doc: "The wave packet `exp(-(x - q0)²/(4 width²) + i p0 (x - q0)/ε)`.",
        keys: &[&[
            Key::number("q0", "The mean position."),
            Key::number("p0", "The mean momentum.").default(0.0),
            Key::number(
                "width",
                "The standard deviation of the position. It is sqrt(ε/2) unless it is given.",
            ),
        ]],
        read: gaussian,
    },
    Kind {
        name: "point",
        doc: "One point of phase space. Only a `classical` stage can start from it.",
        keys: &[&[
            Key::number("q0", "The position."),
            Key::number("p0", "The momentum.").default(0.0),
        ]],
        read: |reader, fields, _| {
            let (q0, p0) = (reader.number(fields, "q0"), reader.number(fields, "p0"));
            Some(State::point(q0?, p0?))
        },
    },
    Kind {
        name: "formula",
        doc: "Any wave function. The program normalises it.",
        keys: &[&[Key::number(
            "psi",
            "The wave function, as a formula of the coordinates that may use `i`.",
        )]],
        read: formula,
    },
    Kind {
        name: "coefficients",
        doc: "A wave function given by its amplitudes on the basis states or grid points. The \
              program normalises it.",
        keys: &[&[Key::new(
            "values",
            NUMBERS,
            "The amplitudes, as a list that may use `i`, or the word `uniform`.",
        )]],
        read: coefficients,
    },
    Kind {
        name: "eigenstate",
        doc: "A vibrational state of the occupied level.",
        keys: &[&[Key::number("n", "The quantum number, counted from 0.")]],
        read: |reader, fields, _| Some(State::Eigenstate(reader.whole(fields, "n")? as usize)),
    },
    Kind {
        name: "thermal",
        doc: "The Boltzmann mixture of the occupied level's states. Ensembles sample it, and \
              master equations hold it exactly.",
        keys: &[&[Key::number("kT", "The temperature of the nuclei.")]],
        read: |reader, fields, _| Some(State::Thermal(reader.size(fields, "kT")?)),
    },
    Kind {
        name: "product",
        doc: "A product of one state for each axis.",
        keys: &[&[Key::new(
            "factors",
            Shape::Named(&Shape::Block(&INITIAL)),
            "The state of each axis. Each is of another kind than `product`, and has no `level`.",
        )]],
        read: product,
    },
    Kind {
        name: STEADY,
        doc: "The steady state of a `master` stage's own equation, with everything held as at t = \
             0.",
        keys: &[],
        read: |_, _, _| Some(State::Eigenstate(0)),
    },
];

const STEADY: &str = "steady";

const ELECTRONS: &[Key] = &[
    Key::number("level", "The occupied level, which is 0 (neutral) or 1 (charged).")
        .default(Level::INITIAL.index() as f64),
    Key::new(
        "occupied",
        TEXTS,
        "The `sites` that hold an electron, such as `[a]`, or with spin `[a_up, b_down]`. The \
         molecule is empty unless this is given.",
    ),
];

pub(super) static INITIAL: Block =
    Block { name: "initial state", common: &[ELECTRONS], kinds: || declared(KINDS) };

/// Without nuclei, it needs no `kind`.
static OF_ELECTRONS: Block = Block::plain("initial state", &[ELECTRONS]);

pub(super) fn read(
    reader: &mut Reader,
    physics: &Fields,
    coordinates: &[&str],
    has_nuclei: bool,
) -> Option<Initial> {
    let mut initial = Initial::new(State::Eigenstate(0));
    if !has_nuclei && !physics.has("initial") {
        return Some(initial);
    }
    let has_state = has_nuclei || physics.node.get("initial")?.get("kind").is_some();
    let fields =
        reader.block(physics, "initial", if has_state { &INITIAL } else { &OF_ELECTRONS })?;
    if is_steady(&fields) {
        ELECTRONS.iter().for_each(|key| {
            reader.forbid(&fields, key.name, "to a steady state, which has its own electrons")
        });
        return Some(Initial::steady());
    }
    let (level, occupied) =
        (level(reader, &fields, "level"), reader.optional(&fields, "occupied", sites::names));
    if fields.has("occupied") {
        reader.forbid(&fields, "level", "beside `occupied`, which says where the electrons are");
    }
    if has_state {
        initial.state = fields.reading(KINDS)(reader, &fields, coordinates)?;
    } else if let Some(stray) = fields
        .node
        .entries()
        .iter()
        .find(|entry| ELECTRONS.iter().all(|key| key.name != entry.name()))
    {
        reader.forbid(&fields, stray.name(), "without a `space`, since there are then no nuclei");
    }
    (initial.level, initial.occupied) = (level?, occupied?.unwrap_or_default());
    Some(initial)
}

fn is_steady(state: &Fields) -> bool {
    state
        .node
        .get("kind")
        .and_then(|kind| kind.text())
        .is_some_and(|word| find_word(word, [STEADY]).is_some())
}

fn gaussian(reader: &mut Reader, fields: &Fields, _: &[&str]) -> Option<State> {
    let (q0, p0) = (reader.number(fields, "q0"), reader.number(fields, "p0"));
    Some(match reader.optional(fields, "width", Reader::number)? {
        Some(width) => State::gaussian_of_width(q0?, p0?, width),
        None => State::gaussian(q0?, p0?),
    })
}

fn formula(reader: &mut Reader, fields: &Fields, coordinates: &[&str]) -> Option<State> {
    let node = reader.node(fields, "psi")?;
    reader.formula_at(&node, fields.path("psi"), coordinates).map(State::Formula)
}

fn coefficients(reader: &mut Reader, fields: &Fields, _: &[&str]) -> Option<State> {
    let node = reader.node(fields, "values")?;
    if node.is_list() {
        return reader.complex_numbers(fields, "values").map(State::Coefficients);
    }
    match reader.text(fields, "values").as_deref() {
        Some("uniform") => Some(State::Uniform),
        _ => reader.refuse(&node.place, "`values` must be a list such as [1, 0.5*i], or `uniform`"),
    }
}

fn product(reader: &mut Reader, fields: &Fields, coordinates: &[&str]) -> Option<State> {
    let node = reader.node(fields, "factors")?;
    let factors = by_axis(reader, &node, coordinates)?.into_iter().map(|entry| {
        let path = fields.path(&format!("factors.{}", entry.key));
        let factor = reader.open(&entry.node, &entry.place, &INITIAL, &path)?;
        for key in ELECTRONS {
            reader.forbid(&factor, key.name, "to a factor, since the whole state has one level");
        }
        if is_steady(&factor) {
            return reader.refuse(
                &entry.place,
                "a steady state is one of all the axes together; write `initial: {kind: steady}`",
            );
        }
        factor.reading(KINDS)(reader, &factor, &[&entry.key])
    });
    factors.collect::<Vec<_>>().into_iter().collect::<Option<_>>().map(State::Product)
}
