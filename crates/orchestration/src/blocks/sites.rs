//! `model.sites` and what goes with it.

use holstein_physics::{Contacts, Field, Pair, Site, Sites};

use super::function::{FUNCTION, driven_field};
use crate::input::{Entry, Purpose};
use crate::spec::schema::{Block, Key, Shape};
use crate::spec::{Fields, Reader};

static SITE: Block = Block::plain(
    "site",
    &[&[
        Key::new("energy", FUNCTION, "The energy of an electron on this site, which adds to `u0`."),
        Key::new(
            "repulsion",
            FUNCTION,
            "The repulsion between the two spins on this site. It may be `inf`.",
        ),
        Key::new("zeeman", FUNCTION, "The energy of spin up on this site less that of spin down."),
    ]],
);

static PAIR: Block = Block::plain(
    "pair",
    &[&[
        Key::new("sites", Shape::List(&Shape::Text), "The names of the two sites."),
        Key::new("hopping", FUNCTION, "The t of `t (d†_i d_j + d†_j d_i)`, for each spin.")
            .default(0.0),
        Key::new("repulsion", FUNCTION, "The u of `u n_i n_j`. It may be `inf`.").default(0.0),
    ]],
);

static SITE_SHAPE: Shape = Shape::Block(&SITE);
static PAIR_SHAPE: Shape = Shape::Block(&PAIR);

pub(super) const KEYS: &[Key] = &[
    Key::new(
        "sites",
        Shape::Named(&SITE_SHAPE),
        "The molecule's orbitals by name, which may be given in place of `u1`. [Sites](sites.md) \
         describes them.",
    ),
    Key::new(
        "pairs",
        Shape::List(&PAIR_SHAPE),
        "The hopping and repulsion between pairs of `sites`.",
    ),
    Key::flag("spin", "Whether each of the `sites` holds an electron of either spin."),
];

pub(super) const CONTACTS: Key = Key::new(
    "contacts",
    Shape::Named(&Shape::Number),
    "The weight with which this metal touches each of the `sites`. A site that is not named has \
     0. Without this key, every site has 1.",
);

pub(super) const POLARIZATION: Key = Key::number(
    "polarization",
    "The p with which this metal's width is (1 + p) Γ for spin up, and (1 - p) Γ for spin down. \
     It is 0 unless it is given.",
);

/// That of a bath or a lead.
pub(super) fn polarization(reader: &mut Reader, metal: &Fields) -> Option<f64> {
    Some(reader.optional(metal, POLARIZATION.name, Reader::number)?.unwrap_or(0.0))
}

fn energy(reader: &mut Reader, fields: &Fields, key: &str, coordinates: &[&str]) -> Option<Field> {
    let node = reader.node(fields, key)?;
    driven_field(reader, &node, fields.path(key), coordinates, Purpose::Potential)
}

fn repulsion(reader: &mut Reader, fields: &Fields, coordinates: &[&str]) -> Option<Field> {
    match reader.is_infinity(fields, "repulsion") {
        true => Some(Field::constant(f64::INFINITY)),
        false => energy(reader, fields, "repulsion", coordinates),
    }
}

/// Gives `Some(None)` for two levels.
pub(super) fn read(
    reader: &mut Reader,
    model: &Fields,
    coordinates: &[&str],
) -> Option<Option<Sites>> {
    let Some(node) = model.node.get("sites") else {
        ["pairs", "spin"].into_iter().for_each(|key| reader.forbid(model, key, "without `sites`"));
        return Some(None);
    };
    reader.forbid(model, "u1", "beside `sites`, which take its place");
    let site = |entry: &Entry| {
        let fields = reader.open(
            &entry.node,
            &entry.place,
            &SITE,
            &model.path(&format!("sites.{}", entry.key)),
        )?;
        let repulsion = reader.optional(&fields, "repulsion", |reader, fields, _| {
            repulsion(reader, fields, coordinates)
        });
        let zeeman = reader.optional(&fields, "zeeman", |reader, fields, key| {
            energy(reader, fields, key, coordinates)
        });
        let mut site = Site::new(&entry.key, energy(reader, &fields, "energy", coordinates)?);
        (site.repulsion, site.zeeman) = (repulsion?, zeeman?);
        Some(site)
    };
    let all: Vec<_> = node.sorted_entries().into_iter().map(site).collect();
    let (pairs, spin) = (pairs(reader, model, coordinates), reader.flag(model, "spin"));
    let mut sites = Sites::new(all.into_iter().collect::<Option<_>>()?);
    (sites.pairs, sites.spin) = (pairs?, spin?);
    Some(Some(sites))
}

fn pairs(reader: &mut Reader, model: &Fields, coordinates: &[&str]) -> Option<Vec<Pair>> {
    let items = model.node.get("pairs").map_or(&[][..], |node| node.items());
    let all = items.iter().enumerate().map(|(index, node)| {
        let fields =
            reader.open(node, &node.place, &PAIR, &model.path(&format!("pairs.{index}")))?;
        if !fields.has("hopping") && !fields.has("repulsion") {
            return reader.refuse(&node.place, "this pair needs a `hopping` or a `repulsion`");
        }
        let names = two_names(reader, &fields);
        let hopping = energy(reader, &fields, "hopping", coordinates);
        let repulsion = repulsion(reader, &fields, coordinates);
        Some(Pair::new(names?.each_ref().map(String::as_str), hopping?, repulsion?))
    });
    all.collect::<Vec<_>>().into_iter().collect()
}

/// The value of the key `sites`, in a block about two of them.
pub(super) fn two_names(reader: &mut Reader, fields: &Fields) -> Option<[String; 2]> {
    let names = names(reader, fields, "sites")?.try_into().ok();
    names.or_else(|| {
        reader.refuse(fields.place_of("sites"), "`sites` must name two sites, such as `[a, b]`")
    })
}

pub(super) fn names(reader: &mut Reader, fields: &Fields, key: &str) -> Option<Vec<String>> {
    Some(reader.texts(fields, key)?.into_iter().map(|(name, _)| name).collect())
}

/// Those of a bath or a lead. Gives `Some(None)` if it has none.
pub(super) fn contacts(reader: &mut Reader, metal: &Fields) -> Option<Option<Contacts>> {
    let Some(node) = metal.node.get(CONTACTS.name) else { return Some(None) };
    let weights = node.sorted_entries().into_iter().map(|entry| {
        let weight = reader.number_at(&entry.node, metal.path(&format!("contacts.{}", entry.key)));
        Some((entry.key.clone(), weight?))
    });
    weights.collect::<Vec<_>>().into_iter().collect::<Option<_>>().map(Some)
}
