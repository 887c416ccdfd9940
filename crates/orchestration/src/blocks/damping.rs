//! `damping`.

use holstein_physics::Damping;

use super::function::{FUNCTION, driven_field};
use crate::error::suggest;
use crate::input::Purpose;
use crate::spec::schema::{Block, Key, Shape};
use crate::spec::{Fields, Reader};

const OF_ONE_AXIS: &[Key] = &[
    Key::new(
        "rate",
        FUNCTION,
        "The rate γ at which the momentum decays. For classical nuclei it may be a function of \
         the coordinates.",
    ),
    Key::number(
        "kT",
        "The temperature of the phonons or the solvent. It is the metal's unless it is given.",
    ),
    Key::number(
        "frequency",
        "The ω at which the damping of quantum nuclei is tuned. It is that of U0's well unless it \
         is given.",
    ),
];

static AXIS: Block = Block::plain("damped axis", &[OF_ONE_AXIS]);

pub(super) static DAMPING: Block = Block::plain(
    "damping",
    &[
        OF_ONE_AXIS,
        &[Key::new(
            "axes",
            Shape::Named(&Shape::Block(&AXIS)),
            "The axes that are damped, each with those of the keys above in which it differs. All \
             are damped unless this is given.",
        )],
    ],
);

pub(super) fn read(
    reader: &mut Reader,
    physics: &Fields,
    coordinates: &[&str],
) -> Option<Vec<Damping>> {
    if !physics.has("damping") {
        return Some(Vec::new());
    }
    let shared = reader.block(physics, "damping", &DAMPING)?;
    let Some(axes) = shared.node.get("axes") else {
        let first = of_axis(reader, [&shared; 2], 0, coordinates)?;
        let along = |axis| {
            let mut damping = first.clone();
            damping.axis = axis;
            damping
        };
        return Some((0..coordinates.len()).map(along).collect());
    };
    let mut all = Vec::new();
    let entries =
        Vec::from_iter(axes.sorted_entries().into_iter().filter(|own| !own.node.is_null()));
    for entry in &entries {
        let Some(axis) = coordinates.iter().position(|name| *name == entry.key) else {
            let advice = suggest(&entry.key, coordinates.iter().copied());
            return reader
                .refuse(&entry.place, format!("`{}` is not an axis; {advice}", entry.key));
        };
        let own = reader.open(
            &entry.node,
            &entry.place,
            &AXIS,
            &format!("damping.axes.{}", entry.key),
        )?;
        all.push(of_axis(reader, [&own, &shared], axis, coordinates));
    }
    if axes.is_map() && axes.entries().is_empty() {
        return reader.refuse(&axes.place, "this names no axis; name one, or remove `axes`");
    }
    let is_unused = |key: &&Key| {
        shared.has(key.name) && entries.iter().all(|own| own.node.get(key.name).is_some())
    };
    if let Some(Key { name, .. }) =
        OF_ONE_AXIS.iter().find(is_unused).filter(|_| !entries.is_empty())
    {
        let message = format!(
            "every axis has its own `{name}`, so this one has no effect; change those under \
             `axes`, or set this one to `null`. `damping: null` switches all of it off"
        );
        return reader.refuse(shared.place_of(name), message);
    }
    all.into_iter().collect()
}

fn of_axis(
    reader: &mut Reader,
    [own, shared]: [&Fields; 2],
    axis: usize,
    coordinates: &[&str],
) -> Option<Damping> {
    let giving = |key: &str| if shared.has(key) && !own.has(key) { shared } else { own };
    let [temperature, frequency] =
        ["kT", "frequency"].map(|key| reader.optional(giving(key), key, Reader::size_or_infinity));
    let (node, path) = (reader.node(giving("rate"), "rate")?, giving("rate").path("rate"));
    let mut damping = Damping::new(0.0);
    damping.rate = driven_field(reader, &node, path, coordinates, Purpose::Rate)?;
    (damping.axis, damping.temperature, damping.frequency) = (axis, temperature?, frequency?);
    Some(damping)
}
