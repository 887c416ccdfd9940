//! `leads`.

use holstein_physics::{Field, Lead};

use super::function::FUNCTION;
use super::{bath, model, sites};
use crate::spec::schema::{Block, Key, Shape};
use crate::spec::{Fields, Reader};

static LEAD: Block = Block {
    name: "lead",
    common: &[&[
        Key::new(
            "lambda",
            FUNCTION,
            "The strength λ of this lead's coupling. It is the model's unless it or `gamma` is \
             given.",
        ),
        Key::new(
            "gamma",
            FUNCTION,
            "The level width Γ from this lead, which may be given in place of `lambda`.",
        ),
        Key::new(
            "coupling",
            FUNCTION,
            "The coupling V to this lead. It is the model's unless it is given.",
        ),
        sites::CONTACTS,
        sites::POLARIZATION,
    ]],
    kinds: bath::kinds,
};

pub(super) static SHAPE: Shape = Shape::Block(&LEAD);

/// Each lead's name and keys, in the order of the names.
pub(super) fn open(reader: &mut Reader, physics: &Fields) -> Option<Vec<(String, Fields)>> {
    let node = reader.node(physics, "leads")?;
    let entries = node.sorted_entries();
    if entries.is_empty() {
        return reader
            .refuse(&node.place, "`leads` needs a lead, such as `left: {kind: lorentzian, …}`");
    }
    let all = entries.into_iter().map(|entry| {
        let fields =
            reader.open(&entry.node, &entry.place, &LEAD, &format!("leads.{}", entry.key))?;
        Some((entry.key.clone(), fields))
    });
    all.collect::<Vec<_>>().into_iter().collect()
}

/// The block that gives a lead's strength, which is its own or else the model.
fn strength_of<'a>(lead: &'a Fields, model: &'a Fields) -> &'a Fields {
    let has_one = |block: &Fields| block.has("lambda") || block.has("gamma");
    if has_one(lead) || !has_one(model) { lead } else { model }
}

pub(super) fn coupling(
    reader: &mut Reader,
    lead: &Fields,
    model: &Fields,
    coordinates: &[&str],
) -> Option<Field> {
    let shape = if lead.has("coupling") || !model.has("coupling") { lead } else { model };
    model::coupling(reader, [strength_of(lead, model), shape], coordinates)
}

pub(super) fn read(
    reader: &mut Reader,
    physics: &Fields,
    coordinates: &[&str],
) -> Option<Vec<Lead>> {
    reader.forbid(physics, "bath", "beside `leads`, which take its place");
    let (leads, model) = (open(reader, physics), reader.block(physics, "model", &model::MODEL));
    let (leads, model) = (leads?, model?);
    let all = leads.iter().map(|(name, lead)| {
        let (bath, lambda) =
            (bath::of_fields(reader, lead), model::lambda(reader, strength_of(lead, &model)));
        let coupling = coupling(reader, lead, &model, coordinates);
        let (contacts, polarization) =
            (sites::contacts(reader, lead), sites::polarization(reader, lead));
        let mut lead = Lead::new(name, bath?, lambda?, coupling?);
        (lead.contacts, lead.polarization) = (contacts?, polarization?);
        Some(lead)
    });
    all.collect::<Vec<_>>().into_iter().collect()
}
