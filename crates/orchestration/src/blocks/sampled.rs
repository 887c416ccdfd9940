//! A function that the calling program evaluates, as the Python package does.

use std::sync::Arc;

use holstein_formula::nearest;
use holstein_physics::Field;

use super::common::by_axis;
use super::extent;
use crate::error::suggest;
use crate::input::{Node, Purpose, SampleRequest, SampledAxis};
use crate::settings::{Setting, Uses};
use crate::spec::schema::{Key, Shape};
use crate::spec::{Fields, Reader};

const ENDS: Shape = Shape::List(&Shape::Number);

pub(super) const KEYS: &[Key] = &[
    Key::new(
        "function",
        Shape::Text,
        "A [Python function](python.md#functions), in place of `file`. Another caller \
         [gives its name](events.md#functions).",
    ),
    Key::new(
        "arguments",
        Shape::List(&Shape::Text),
        "The coordinates and params that the `function` takes. Python finds them by itself.",
    ),
    Key::new("defaults", Shape::List(&Shape::Text), "Its further arguments, which are left alone."),
    Key::new(
        "range",
        Shape::Either(&[ENDS, Shape::Named(&ENDS)]),
        "The two ends between which the `function` is sampled, or those of each coordinate. It is \
         the stage's `space` unless it is given.",
    ),
];

/// The name of the time among the arguments.
pub(super) const TIME: &str = "t";

pub(super) fn is_given(node: &Node) -> bool {
    node.get("function").is_some()
}

/// Whether the function at `node` takes the time.
pub(super) fn takes_the_time(reader: &Reader, node: &Node) -> bool {
    let names_it = |all: &Arc<Node>| all.items().iter().any(|own| own.text() == Some(TIME));
    !reader.spec.params.is_param(TIME) && node.get("arguments").is_some_and(names_it)
}

/// A function of some of the `variables`, which are the coordinates or else the time alone. The
/// `units` read those of its variables and of its values. Its numbers are recorded.
pub(super) fn field(
    reader: &mut Reader,
    fields: &Fields,
    path: String,
    (variables, purpose): (&[&str], Purpose),
    units: impl FnOnce(&mut Reader) -> Option<[f64; 2]>,
) -> Option<Field> {
    for key in ["file", "x", "y", "axes"] {
        reader.forbid(fields, key, "to a `function`");
    }
    let read = |reader: &mut Reader| {
        let (function, units) = (reader.text(fields, "function")?, units(reader)?);
        let (params, taken) = arguments(reader, fields, variables)?;
        let ranges = ranges(reader, fields, variables, &taken)?;
        let (places, names): (Vec<_>, Vec<_>) = taken.into_iter().unzip();
        let axis = |(argument, range)| SampledAxis { argument, range };
        let axes = names.into_iter().zip(ranges).map(axis).collect();
        let is_potential = matches!(purpose, Purpose::Potential | Purpose::PartOfFormula);
        let request = SampleRequest { function, axes, params, units, is_potential };
        let places = (variables.len() > 1).then_some(&places[..]);
        // Without a fault it is waiting for values.
        reader.accept(reader.spec.tables.get_sampled(&request, places, &fields.place)?)
    };
    let table = reader.recorded_as(&path, read, |table| Setting::Text(table.digest.clone()))?;
    reader.tables.push(table.reading(path));
    Some(table.field.clone())
}

/// An argument, after the index of the variable that it stands for.
type Taken = (usize, String);
/// A name and a value.
type Param = (String, f64);

/// The params that the function takes, with their values, and the `variables` in their order.
fn arguments(
    reader: &mut Reader,
    fields: &Fields,
    variables: &[&str],
) -> Option<(Vec<Param>, Vec<Taken>)> {
    let (all, spec) = (reader.node(fields, "arguments")?, reader.spec);
    let (mut params, mut others) = (Vec::new(), Vec::new());
    reader.texts(fields, "arguments")?;
    let is_swept =
        |name: &str| spec.params.is_param(name) && spec.params.uses_of(name) != Uses::NONE;
    let defaults = reader.optional(fields, "defaults", Reader::texts)?.unwrap_or_default();
    if let Some((name, _)) =
        defaults.iter().find(|(name, _)| is_swept(name) || variables.contains(&name.as_str()))
    {
        let message = format!(
            "this function has a default for `{name}`, which would hide that param or coordinate; \
             remove the default, or wrap the function in a `lambda` without it"
        );
        return reader.refuse(&fields.place, message);
    }
    for node in all.items() {
        let name = reader.text_at(node, String::new())?;
        match spec.params.is_param(name) && !variables.contains(&name) {
            true => params.push((name.into(), reader.number_at(node, name.into())?)),
            false => others.push(name.to_owned()),
        }
    }
    let is_alone = others.len() == 1 && variables.len() == 1 && variables != [TIME];
    let mut taken = Vec::new();
    for name in others {
        let place = variables.iter().position(|variable| *variable == name);
        let objection = match (place, name.as_str()) {
            (Some(_), _) => None,
            (None, "E") => Some("a function cannot depend on `E`; write a formula".into()),
            (None, TIME) => Some("this cannot depend on the time; remove `t`".into()),
            (None, "time" | "times") => Some(format!("the time is called `t`; rename `{name}`")),
            // A single coordinate may have any name that is no misspelt param.
            _ if is_alone && nearest(&name, spec.params.names()).is_none() => None,
            _ if variables == [TIME] => Some(format!(
                "a function here may take only the time `t` and params, and this one takes \
                 `{name}`; remove that, or write a formula"
            )),
            _ => Some(format!(
                "this function takes `{name}`, which is no coordinate and no param; give it a \
                 default value, or rename it ({})",
                suggest(&name, variables.iter().copied().chain(spec.params.names()))
            )),
        };
        if let Some(objection) = objection {
            return reader.refuse(&fields.place, objection);
        }
        taken.push((place.unwrap_or(0), name));
    }
    taken.sort();
    taken.dedup();
    let message = match taken.len() {
        0 => format!(
            "this function does not take `{}`; write a number or a formula of the params instead",
            variables.join("` or `")
        ),
        1..=3 => return Some((params, taken)),
        _ => "a function may have up to three coordinates".into(),
    };
    reader.refuse(&fields.place, message)
}

/// Where each variable that is `taken` is to be sampled.
fn ranges(
    reader: &mut Reader,
    fields: &Fields,
    variables: &[&str],
    taken: &[Taken],
) -> Option<Vec<[f64; 2]>> {
    let Some(given) = fields.node.get("range") else {
        let physics = reader.physics.clone();
        let needed = |&(place, _): &Taken| match variables == [TIME] {
            true => extent::of_time(reader, physics.as_ref()?),
            false => extent::of_axis(reader, physics.as_ref()?, place),
        };
        let is_sound = |[from, to]: &[f64; 2]| from < to && (to - from).is_finite();
        let found: Option<Vec<_>> = taken.iter().map(needed).collect();
        return found.filter(|all| all.iter().all(is_sound)).or_else(|| {
            let message = "there is no valid `space` or `time` here that says where to sample this \
                           function; add or mend that, or write {\"function\": f, \"range\": \
                           [low, high]}";
            reader.refuse(&fields.place, message)
        });
    };

    let names = Vec::from_iter(taken.iter().map(|(place, _)| variables[*place]));
    let nodes = match given.is_map() {
        true => by_axis(reader, given, &names)?.into_iter().map(|entry| entry.node).collect(),
        false => vec![given.clone(); names.len()],
    };
    let ends = |node: &Arc<Node>| {
        let number = |end: &Arc<Node>| reader.number_at(end, "range".into());
        match node.items().iter().map(number).collect::<Option<Vec<_>>>()?[..] {
            [from, to] if from < to => Some([from, to]),
            _ => reader.refuse(&node.place, "a range is two numbers, with the lower one first"),
        }
    };
    nodes.iter().map(ends).collect()
}
