//! `bath`.

use holstein_physics::{Band, Bath, Convention, Density, Orbitals, Rule, White};

use super::function::{TABLE_KEYS, table};
use super::{FUNCTION, field};
use crate::spec::schema::{Block, Key, Kind, Shape};
use crate::spec::{Fields, Reader, Setting, find_word};

static ORBITALS: Block = Block::plain(
    "orbitals",
    &[&[
        Key::number("count", "How many."),
        Key::new(
            "rule",
            Shape::Choice(&["midpoint", "gauss"]),
            "The quadrature that places and weights them.",
        )
        .default("midpoint"),
    ]],
);

const BAND_KEYS: &[Key] = &[
    Key::number("min", "The lower band edge."),
    Key::number("max", "The upper band edge."),
    Key::number("kT", "The temperature, from 0."),
    Key::number("beta", "In place of `kT`, its inverse, from 0."),
    Key::number("mu", "The Fermi level.").default("0"),
    Key::new("orbitals", Shape::Block(&ORBITALS), "Discrete orbitals in place of the continuum."),
];

static KINDS: [Kind; 5] = [
    Kind {
        name: "white",
        doc: "No memory: c±(τ) = c± δ(τ).",
        keys: &[&[
            Key::number("c_plus", "c₊, for the electron leaving the molecule.").default("1"),
            Key::number("c_minus", "c₋, for the electron arriving.").default("1"),
            Key::new(
                "convention",
                Shape::Choice(&["physical", "paper", "printed"]),
                "How the δ function and the noise are read.",
            )
            .default("physical"),
        ]],
    },
    Kind { name: "flat", doc: "J = 1 between the edges.", keys: &[BAND_KEYS] },
    Kind {
        name: "lorentzian",
        doc: "J = width²/((E - center)² + width²). It needs edges only for orbitals.",
        keys: &[
            &[
                Key::number("width", "The half width at half height."),
                Key::number("center", "The peak.").default("0"),
            ],
            BAND_KEYS,
        ],
    },
    Kind {
        name: "formula",
        doc: "Any J between the edges.",
        keys: &[&[Key::new("density", FUNCTION, "J, as a function of `E`.")], BAND_KEYS],
    },
    Kind {
        name: "table",
        doc: "J from a table, whose ends are the edges unless others are given.",
        keys: &[
            TABLE_KEYS,
            &[Key::new("density", FUNCTION, "In place of the keys above, the table as one map.")],
            BAND_KEYS,
        ],
    },
];
pub(super) static BATH: Block =
    Block { name: "bath", common: &[], kinds: || KINDS.iter().collect() };

pub(super) fn read(reader: &mut Reader, physics: &Fields) -> Option<Bath> {
    let fields = reader.block(physics, "bath", &BATH)?;
    if fields.kind() == "white" {
        let (plus, minus) = (reader.number(&fields, "c_plus"), reader.number(&fields, "c_minus"));
        let convention = reader.choice(
            &fields,
            "convention",
            &[Convention::Physical, Convention::Paper, Convention::Printed],
        );
        let mut white = White::new(plus?, minus?);
        white.convention = convention?;
        return Some(Bath::White(white));
    }
    let (temperature, mu) = (temperature(reader, &fields), reader.number(&fields, "mu"));
    let orbitals = reader.optional(&fields, "orbitals", |reader, fields, key| {
        let fields = reader.block(fields, key, &ORBITALS)?;
        let count = reader.count(&fields, "count", 1 << 30);
        Some(Orbitals::new(
            count? as usize,
            reader.choice(&fields, "rule", &[Rule::Midpoint, Rule::Gauss])?,
        ))
    });
    let (density, range) = density(reader, &fields)?;
    let unbounded = fields.kind() == "lorentzian" && !fields.has("min") && !fields.has("max");
    let [min, max] = [(0, "min"), (1, "max")].map(|(end, key)| match range {
        _ if unbounded => Some(0.0),
        Some(range) if !fields.has(key) => Some(range[end]),
        _ => reader.number(&fields, key),
    });
    let mut band = Band::new(density, min?, max?, temperature?);
    (band.mu, band.orbitals, band.edges) = (mu?, orbitals?, band.edges.filter(|_| !unbounded));
    Some(Bath::Band(band))
}

/// J, and the range of its table if it has one.
fn density(reader: &mut Reader, fields: &Fields) -> Option<(Density, Option<[f64; 2]>)> {
    let path = fields.path("density");
    let table = match (fields.kind(), fields.node.get("density")) {
        ("flat", _) => return Some((Density::Flat, None)),
        ("lorentzian", _) => {
            let (width, center) = (reader.number(fields, "width"), reader.number(fields, "center"));
            return Some((Band::lorentzian(width?, center?, 0.0).density, None));
        }
        ("table", None) => table(reader, fields, path)?,
        (_, Some(node)) if node.is_map() => {
            TABLE_KEYS.iter().for_each(|key| reader.forbid(fields, key.name, "beside `density`"));
            let inner = reader.block(fields, "density", &super::function::TABLE)?;
            table(reader, &inner, path)?
        }
        _ => {
            TABLE_KEYS.iter().for_each(|key| reader.forbid(fields, key.name, "beside `density`"));
            let node = reader.node(fields, "density")?;
            return Some((Density::Custom(field(reader, &node, path, &["E"], 1)?), None));
        }
    };
    Some((Density::Custom(table.field), Some(table.range)))
}

/// kT, however it was given. Either form may be infinite.
fn temperature(reader: &mut Reader, fields: &Fields) -> Option<f64> {
    let key = if fields.has("beta") { "beta" } else { "kT" };
    if fields.has("kT") {
        reader.forbid(fields, "beta", "beside `kT`, since each fixes the other");
    }
    let node = reader.node(fields, key)?;
    node.mark_read();
    let infinite = find_word(node.text()?, ["inf", ".inf", "infinity", "∞"]).is_some();
    let value = if infinite { f64::INFINITY } else { reader.size(fields, key)? };
    let (temperature, uses) = (
        if key == "beta" { value.recip() } else { value },
        reader.settings.remove(&fields.path(key)),
    );
    reader.settings.record(fields.path("kT"), Setting::Number(temperature), uses);
    Some(temperature)
}
