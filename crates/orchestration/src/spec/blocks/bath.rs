//! `bath`.

use std::sync::Arc;

use holstein_physics::{Band, Bath, Convention, Density, Orbitals, Rule, White};
use holstein_solvers::Warning;

use super::function::{Interpolated, TABLE, TABLE_KEYS, table};
use super::{FUNCTION, field};
use crate::input::Purpose;
use crate::spec::schema::{Block, Key, Kind, Shape};
use crate::spec::{Fields, Reader, Setting, Uses, find_word};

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

const ENERGY_ZERO: Key = Key::new(
    "energy_zero",
    Shape::Choice(&["fermi", "file"]),
    "For a file that gives its Fermi level: whether energies, `mu` and U1 - U0 are measured from that level, \
     or are on the file's own scale. It is `fermi` unless `mu` or `x_unit` is given.",
);

/// A `mu` this close to the file's Fermi level, in eV, is that level as someone copied it.
const SAME_FERMI_LEVEL: f64 = 0.01;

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
        keys: &[
            &[Key::new("density", FUNCTION, "J, as a function of `E`."), ENERGY_ZERO],
            BAND_KEYS,
        ],
    },
    Kind {
        name: "table",
        doc: "J from a table, whose ends are the edges unless others are given.",
        keys: &[
            TABLE_KEYS,
            &[
                Key::new("density", FUNCTION, "In place of the keys above, the table as one map."),
                ENERGY_ZERO,
            ],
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
    let (temperature, mut mu) = (temperature(reader, &fields), reader.number(&fields, "mu"));
    let orbitals = reader.optional(&fields, "orbitals", |reader, fields, key| {
        let fields = reader.block(fields, key, &ORBITALS)?;
        let count = reader.count(&fields, "count", 1 << 30);
        Some(Orbitals::new(
            count? as usize,
            reader.choice(&fields, "rule", &[Rule::Midpoint, Rule::Gauss])?,
        ))
    });
    let (density, range) = density(reader, &fields, &mut mu)?;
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

/// J, and the range of its table if it has one. A table may change the default of `mu`.
fn density(
    reader: &mut Reader,
    fields: &Fields,
    mu: &mut Option<f64>,
) -> Option<(Density, Option<[f64; 2]>)> {
    if fields.has("density") {
        TABLE_KEYS.iter().for_each(|key| reader.forbid(fields, key.name, "beside `density`"));
    }
    let table = match (fields.kind(), fields.node.get("density")) {
        ("flat", _) => return Some((Density::Flat, None)),
        ("lorentzian", _) => {
            let (width, center) = (reader.number(fields, "width"), reader.number(fields, "center"));
            return Some((Band::lorentzian(width?, center?, 0.0).density, None));
        }
        ("table", None) => tabulated(reader, fields, fields, mu)?,
        (_, Some(node)) if node.is_map() => {
            let inner = reader.block(fields, "density", &TABLE)?;
            tabulated(reader, fields, &inner, mu)?
        }
        _ => {
            reader.forbid(fields, ENERGY_ZERO.name, "to a formula");
            let node = reader.node(fields, "density")?;
            let formula =
                field(reader, &node, fields.path("density"), &["E"], Purpose::DensityOfStates)?;
            return Some((Density::Custom(formula), None));
        }
    };
    Some((Density::Custom(table.field.clone()), Some(table.range)))
}

/// The table that `keys` describe, with its Fermi level taken into account.
fn tabulated(
    reader: &mut Reader,
    bath: &Fields,
    keys: &Fields,
    mu: &mut Option<f64>,
) -> Option<Arc<Interpolated>> {
    let chosen = reader.optional(bath, ENERGY_ZERO.name, |reader, bath, key| {
        reader.choice(bath, key, &[true, false])
    })?;
    // The shift is in the table's numbers, and so in the key already.
    reader.settings.remove(&bath.path(ENERGY_ZERO.name));
    let from_fermi_level = chosen.unwrap_or(!bath.has("mu") && !keys.has("x_unit"));
    let table =
        table(reader, keys, bath.path("density"), Purpose::DensityOfStates, from_fermi_level)?;
    let Some(level) = table.fermi_level else {
        reader.forbid(bath, ENERGY_ZERO.name, "here, since the file gives no single Fermi level");
        if table.has_two_fermi_levels && !bath.has("mu") {
            let message = "the file gives each spin a Fermi level of its own, and neither is used; give `mu`, on \
                           the scale of the file's energies";
            reader.tables.last_mut()?.warnings.push(Warning::new("fermi-level", message));
        }
        return Some(table);
    };
    let electron_volt = holstein_formula::constant("eV")?;
    if chosen == Some(false) && !bath.has("mu") {
        *mu = Some(level * electron_volt);
        reader.settings.record(bath.path("mu"), Setting::Number(level * electron_volt), Uses::NONE);
    }
    if chosen.is_none()
        && !from_fermi_level
        && ((*mu)? / electron_volt - level).abs() > SAME_FERMI_LEVEL
    {
        let message = format!(
            "the file's Fermi level is at {level} eV, and `mu` is not; if `mu` and U1 - U0 are measured from the \
             Fermi level, give the bath `energy_zero: fermi`, and otherwise `energy_zero: file`"
        );
        reader.tables.last_mut()?.warnings.push(Warning::new("fermi-level", message));
    }
    Some(table)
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
