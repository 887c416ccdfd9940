//! `bath`.

use holstein_physics::{Band, Bath, Convention, Density, Field, Orbitals, Rule, White, defaults};
use holstein_solvers::WarningCode;

use super::function::{FUNCTION, field, is_of_time, of_time};
use super::sites;
use super::table::{TABLE, TABLE_KEYS, table};
use crate::input::{EnergyZero, FermiLevel, Purpose};
use crate::settings::Setting;
use crate::spec::schema::{Block, Key, Kind, Shape, Vocabulary, declared, word_for, words};
use crate::spec::{Fields, Interpolated, Reader};

const RULES: &Vocabulary<Rule> =
    &[("midpoint", Rule::Midpoint), ("gauss", Rule::Gauss), ("split_gauss", Rule::SplitGauss)];
const CONVENTIONS: &Vocabulary<Convention> = &[
    ("physical", Convention::Physical),
    ("paper", Convention::Paper),
    ("printed", Convention::Printed),
];
const ENERGY_ZEROS: &Vocabulary<EnergyZero> =
    &[("fermi", EnergyZero::FermiLevel), ("file", EnergyZero::File)];

static ORBITALS: Block = Block::plain(
    "orbitals",
    &[&[
        Key::number("count", "The number of orbitals."),
        Key::new(
            "rule",
            Shape::Choice(|| words(RULES)),
            "The quadrature that places and weights the orbitals. `split_gauss` puts half of them \
             on each side of μ.",
        )
        .default_word(|| "midpoint"),
    ]],
);

const BAND_KEYS: &[Key] = &[
    Key::number("min", "The lower edge of the band."),
    Key::number("max", "The upper edge of the band."),
    Key::new(
        "kT",
        FUNCTION,
        "The temperature of the metal, as an energy. It may be 0 or `inf`, or [a function of \
         `t`](driving.md).",
    ),
    Key::number("beta", "The inverse of a constant `kT`, which may be given in its place."),
    Key::new("mu", FUNCTION, "The Fermi level, as a number or a function of `t`.")
        .default(defaults::FERMI_LEVEL),
    Key::new(
        "shift",
        FUNCTION,
        "A function of `t` by which the band rises together with its Fermi level. It switches a \
         bias.",
    ),
    Key::new(
        "orbitals",
        Shape::Block(&ORBITALS),
        "A set of discrete orbitals that replaces the continuum.",
    ),
];

const ENERGY_ZERO: Key = Key::new(
    "energy_zero",
    Shape::Choice(|| words(ENERGY_ZEROS)),
    "The zero of energy, for a file that gives its Fermi level. Energies, `mu` and U1 - U0 are \
     measured either from that level or on the file's own scale. It is `fermi` unless `mu` or \
     `x_unit` is given.",
);

const BROADENING: Key = Key::number(
    "broadening",
    "The standard deviation of a Gaussian with which a tabulated density of states is smoothed. \
     It is not smoothed unless this is given.",
);

/// A `mu` this close to the file's Fermi level, in eV, is that level as someone copied it.
const SAME_FERMI_LEVEL: f64 = 0.01;

type Read = fn(&mut Reader, &Fields) -> Option<Bath>;

static KINDS: &[Kind<Read>] = &[
    Kind {
        name: "white",
        doc: "A bath with no memory, for which c±(τ) = c± δ(τ).",
        keys: &[&[
            Key::number("c_plus", "The weight c₊ with which the electron leaves the molecule.")
                .default(1.0),
            Key::number("c_minus", "The weight c₋ with which the electron arrives.").default(1.0),
            Key::new(
                "convention",
                Shape::Choice(|| words(CONVENTIONS)),
                "The way in which the δ function and the noise are read.",
            )
            .default_word(|| word_for(CONVENTIONS, Convention::DEFAULT)),
        ]],
        read: white,
    },
    Kind {
        name: "flat",
        doc: "A band whose density of states J is 1 between the edges.",
        keys: &[BAND_KEYS],
        read: |reader, fields| {
            band(reader, fields, |_, _| Some(States::within_given_edges(Density::Flat)))
        },
    },
    Kind {
        name: "lorentzian",
        doc: "A band with J = width²/((E - center)² + width²). It needs edges only if it has \
              orbitals.",
        keys: &[
            &[
                Key::number("width", "The half width at half height."),
                Key::number("center", "The energy of the peak.").default(0.0),
            ],
            BAND_KEYS,
        ],
        read: |reader, fields| band(reader, fields, lorentzian),
    },
    Kind {
        name: "formula",
        doc: "A band with any density of states between the edges.",
        keys: &[
            &[
                Key::new("density", FUNCTION, "The density of states J, as a function of `E`."),
                ENERGY_ZERO,
                BROADENING,
            ],
            BAND_KEYS,
        ],
        read: |reader, fields| band(reader, fields, given_density),
    },
    Kind {
        name: "table",
        doc: "A band whose density of states comes from a table. The ends of the table are the \
              edges unless others are given.",
        keys: &[
            TABLE_KEYS,
            &[
                Key::new(
                    "density",
                    FUNCTION,
                    "The table as one map, which may be given in place of the keys above.",
                ),
                ENERGY_ZERO,
                BROADENING,
            ],
            BAND_KEYS,
        ],
        read: |reader, fields| band(reader, fields, table_or_density),
    },
];
pub(super) static BATH: Block =
    Block { name: "bath", common: &[&[sites::CONTACTS, sites::POLARIZATION]], kinds };

pub(super) fn kinds() -> Vec<Kind> {
    declared(KINDS)
}

pub(super) fn read(reader: &mut Reader, physics: &Fields) -> Option<Bath> {
    let fields = reader.block(physics, "bath", &BATH)?;
    of_fields(reader, &fields)
}

/// Reads any block that has the kinds of [`BATH`].
pub(super) fn of_fields(reader: &mut Reader, fields: &Fields) -> Option<Bath> {
    fields.reading(KINDS)(reader, fields)
}

fn white(reader: &mut Reader, fields: &Fields) -> Option<Bath> {
    let (plus, minus) = (reader.number(fields, "c_plus"), reader.number(fields, "c_minus"));
    let convention = reader.choice(fields, "convention", CONVENTIONS);
    let mut white = White::new(plus?, minus?);
    white.convention = convention?;
    Some(Bath::White(white))
}

/// The density of states, with what it says about the band's other keys.
struct States {
    density: Density,
    usual_edges: UsualEdges,
    /// It stands in for an absent `mu`.
    fermi_level: Option<f64>,
}

/// Where a band ends if `min` and `max` are absent.
enum UsualEdges {
    MustBeGiven,
    Unbounded,
    At([f64; 2]),
}

impl States {
    fn within_given_edges(density: Density) -> Self {
        Self { density, usual_edges: UsualEdges::MustBeGiven, fermi_level: None }
    }
}

fn band(
    reader: &mut Reader,
    fields: &Fields,
    states: fn(&mut Reader, &Fields) -> Option<States>,
) -> Option<Bath> {
    let moving_kt = moving(reader, fields, "kT", Purpose::Width);
    let (moving_mu, shift) =
        (moving(reader, fields, "mu", Purpose::Potential), shift(reader, fields));
    let temperature = match moving_kt {
        Some(None) => temperature(reader, fields),
        _ => {
            reader.forbid(fields, "beta", "beside `kT`, since each fixes the other");
            Some(0.0)
        }
    };
    let mu = if matches!(moving_mu, Some(None)) { reader.number(fields, "mu") } else { Some(0.0) };
    let orbitals = reader.optional(fields, "orbitals", orbitals);
    let States { density, usual_edges, fermi_level } = states(reader, fields)?;
    let edges = match usual_edges {
        UsualEdges::Unbounded if !fields.has("min") && !fields.has("max") => None,
        UsualEdges::At([lowest, highest]) => {
            let [min, max] = ["min", "max"].map(|key| reader.optional(fields, key, Reader::number));
            Some([min?.unwrap_or(lowest), max?.unwrap_or(highest)])
        }
        UsualEdges::Unbounded | UsualEdges::MustBeGiven => {
            let [min, max] = ["min", "max"].map(|key| reader.number(fields, key));
            Some([min?, max?])
        }
    };
    if let Some(level) = fermi_level {
        reader.restate(fields.path("mu"), Setting::Number(level));
    }
    let mut band = Band::flat(0.0, 0.0, temperature?);
    (band.density, band.edges) = (density, edges);
    (band.mu, band.orbitals) = (fermi_level.or(mu)?, orbitals?);
    band = moving_kt?.into_iter().fold(band, Band::with_temperature);
    band = moving_mu?.into_iter().fold(band, Band::with_fermi_level);
    Some(Bath::Band(shift?.into_iter().fold(band, Band::with_shift)))
}

/// Gives `Some(None)` unless `key` depends on time.
fn moving(
    reader: &mut Reader,
    bath: &Fields,
    key: &str,
    purpose: Purpose,
) -> Option<Option<Field>> {
    if is_of_time(reader, bath, key) {
        of_time(reader, bath, key, purpose).map(Some)
    } else {
        Some(None)
    }
}

fn shift(reader: &mut Reader, bath: &Fields) -> Option<Option<Field>> {
    let Some(node) = bath.node.get("shift") else { return Some(None) };
    let names_t =
        node.text().is_some() && node.formula().is_ok_and(|formula| formula.names().contains(&"t"));
    if names_t && reader.spec.params.is_param("t") {
        return reader.refuse(
            &node.place,
            "`t` is a param of this pipeline, so it cannot be the time here; rename the param",
        );
    }
    of_time(reader, bath, "shift", Purpose::Potential).map(Some)
}

/// kT, however it was given.
fn temperature(reader: &mut Reader, fields: &Fields) -> Option<f64> {
    if fields.has("kT") {
        reader.forbid(fields, "beta", "beside `kT`, since each fixes the other");
    }
    let read = |reader: &mut Reader| match fields.has("beta") {
        true => reader.size_or_infinity(fields, "beta").map(f64::recip),
        false => reader.size_or_infinity(fields, "kT"),
    };
    reader.recorded_as(fields.path("kT"), read, |&temperature| Setting::Number(temperature))
}

fn orbitals(reader: &mut Reader, bath: &Fields, key: &str) -> Option<Orbitals> {
    let fields = reader.block(bath, key, &ORBITALS)?;
    let (count, rule) =
        (reader.count(&fields, "count", 1 << 30), reader.choice(&fields, "rule", RULES));
    Some(Orbitals::new(count? as usize, rule?))
}

fn lorentzian(reader: &mut Reader, bath: &Fields) -> Option<States> {
    let (width, center) = (reader.number(bath, "width"), reader.number(bath, "center"));
    let density = Band::lorentzian(width?, center?, 0.0).density;
    Some(States { density, usual_edges: UsualEdges::Unbounded, fermi_level: None })
}

/// The key `density`, which is a formula or a table.
fn given_density(reader: &mut Reader, bath: &Fields) -> Option<States> {
    let node = reader.node(bath, "density")?;
    if node.is_map() {
        let keys = reader.block(bath, "density", &TABLE)?;
        return tabulated(reader, bath, &keys);
    }
    [ENERGY_ZERO, BROADENING].iter().for_each(|key| reader.forbid(bath, key.name, "to a formula"));
    let formula = field(reader, &node, bath.path("density"), &["E"], Purpose::DensityOfStates)?;
    Some(States::within_given_edges(Density::Custom(formula)))
}

fn table_or_density(reader: &mut Reader, bath: &Fields) -> Option<States> {
    if !bath.has("density") {
        return tabulated(reader, bath, bath);
    }
    TABLE_KEYS.iter().for_each(|key| reader.forbid(bath, key.name, "beside `density`"));
    given_density(reader, bath)
}

/// The table that `keys` describe, with its Fermi level taken into account.
fn tabulated(reader: &mut Reader, bath: &Fields, keys: &Fields) -> Option<States> {
    // This choice shifts the table's numbers or sets `mu`, and so reaches the cache key through
    // them.
    let (chosen, _) = reader.apart(|reader| {
        reader.optional(bath, ENERGY_ZERO.name, |reader, bath, key| {
            reader.choice(bath, key, ENERGY_ZEROS)
        })
    });
    let chosen = chosen?;
    let usual = if bath.has("mu") || keys.has("x_unit") {
        EnergyZero::File
    } else {
        EnergyZero::FermiLevel
    };
    let table = table(
        reader,
        keys,
        bath.path("density"),
        Purpose::DensityOfStates,
        chosen.unwrap_or(usual),
    )?;
    let density = match reader
        .optional(bath, BROADENING.name, Reader::size)?
        .filter(|&deviation| deviation > 0.0)
    {
        Some(deviation) => {
            let broadened = table.field.broadened(deviation, &bath.path(BROADENING.name));
            reader.accept(
                broadened
                    .map_err(|invalid| bath.place_of(BROADENING.name).fault(invalid.to_string())),
            )?
        }
        None => table.field.clone(),
    };
    let mut states = States {
        density: Density::Custom(density),
        usual_edges: UsualEdges::At(table.range),
        fermi_level: None,
    };
    let FermiLevel::At(level) = table.fermi_level else {
        check_without_fermi_level(reader, bath, keys, &table)?;
        return Some(states);
    };
    let electron_volt = holstein_formula::constant("eV")?;
    if chosen == Some(EnergyZero::File) && !bath.has("mu") {
        states.fermi_level = Some(level * electron_volt);
    }
    if chosen.is_none()
        && usual == EnergyZero::File
        && !is_of_time(reader, bath, "mu")
        && (reader.number(bath, "mu")? / electron_volt - level).abs() > SAME_FERMI_LEVEL
    {
        let message = format!(
            "the file's Fermi level is at {level} eV, and `mu` is not; if `mu` and U1 - U0 are \
             measured from the Fermi level, give the bath `energy_zero: fermi`, and otherwise \
             `energy_zero: file`"
        );
        reader.tables.last_mut()?.warnings.push(WarningCode::FermiLevel.warn(message));
    }
    Some(states)
}

/// For a `table` that gives no Fermi level, μ is 0 unless the bath gives it.
fn check_without_fermi_level(
    reader: &mut Reader,
    bath: &Fields,
    keys: &Fields,
    table: &Interpolated,
) -> Option<()> {
    const REMEDY: &str = "give `mu` to the bath, on the scale of the file's energies, as in `mu: \
                          5.2*eV`, or `mu: 0` if they are measured from the Fermi level";
    let is_settled_by_mu = matches!(table.fermi_level, FermiLevel::Unknown(_)) && bath.has("mu");
    let word = bath.node.get(ENERGY_ZERO.name).and_then(|node| node.text());
    if !(is_settled_by_mu && word == Some(word_for(ENERGY_ZEROS, EnergyZero::File))) {
        reader.forbid(bath, ENERGY_ZERO.name, "here, since the file gives no single Fermi level");
    }
    let [lowest, highest] = table.range;
    let doubt = match table.fermi_level {
        _ if bath.has("mu") => return Some(()),
        FermiLevel::Unknown(reason) => {
            return reader.refuse(keys.place_of("file"), format!("{reason}; {REMEDY}"));
        }
        FermiLevel::OfEachSpin => {
            "the file gives each spin a Fermi level of its own, and neither is used"
        }
        FermiLevel::Remarked => "μ is 0, although a comment in the file gives a Fermi level",
        _ if lowest > 0.0 || highest < 0.0 => {
            "μ is 0, which is outside the table's energies, so the band is empty or full"
        }
        _ => return Some(()),
    };
    let warning = WarningCode::FermiLevel.warn(format!("{doubt}; {REMEDY}"));
    reader.tables.last_mut().map(|table| table.warnings.push(warning))
}
