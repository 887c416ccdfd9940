//! `figure`: panels drawn from other stages, over the whole sweep.

mod classical;
mod curves;
mod drawing;
mod fields;
mod keys;
mod layout;
mod measured;
mod parametric;
mod slope;
mod source_keys;
mod sources;
mod spectra;
mod sweeps;
mod warned;

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use holstein_physics::units::{NUMBER, Powers, UNKNOWN};
use holstein_solvers::equation::Algorithm;

use crate::cache::Key;
use crate::dimensions;
use crate::input::Node;
use crate::settings::Uses;
use crate::spec::{Fields, Reader};
use crate::task::{Context, Draft, Input, Products, Role, StageKind, TaskId};
use crate::units::Unit;
use layout::{AxisLayout, Layout, Mark, PanelLayout};
use measured::AxisUnit;

const MAX_PANELS: usize = 100;

const ALGORITHM: Algorithm = Algorithm { name: "figure", version: 1 };

pub(super) static KIND: StageKind = StageKind {
    name: "figure",
    doc: "It draws panels from other stages, over the whole sweep, as SVG, PNG and PDF.",
    keys: &[keys::FIGURE],
    role: Role::Figure,
    products: Products::Files(&["svg", "png", "pdf"]),
};

/// The state of laying out one figure.
struct Composer<'c, 'a> {
    context: &'c mut Context<'a>,
    /// The figure's input for each task that it reads.
    inputs: HashMap<TaskId, usize>,
    /// By quantity, it holds its unit's size and text.
    units: HashMap<String, (f64, String)>,
    /// Those of the coordinates and the observables that the traces so far have.
    dimensions: HashMap<String, Powers>,
    /// By quantity, it holds the text that stands for it.
    names: HashMap<String, String>,
    /// By the label of an axis that shows one quantity, it holds the unit of that.
    axis_units: HashMap<String, AxisUnit>,
    /// The quantities whose units and names have been asked for.
    shown: HashSet<String>,
    /// The swept params held at a value for the current panel.
    held: Vec<(usize, f64)>,
}

/// A panel's marks, and the labels that its axes have unless the user gives others.
type Drawn = (Vec<Mark>, [String; 2]);

pub(super) fn draft(context: &mut Context, fields: &Fields) -> Option<Draft> {
    let mut composer = Composer {
        context,
        inputs: HashMap::new(),
        units: HashMap::new(),
        dimensions: HashMap::new(),
        names: HashMap::new(),
        axis_units: HashMap::new(),
        shown: HashSet::new(),
        held: Vec::new(),
    };
    let layout = composer.figure(fields)?;
    let mut inputs: Vec<_> = composer.inputs.into_iter().collect();
    inputs.sort_by_key(|&(_, input)| input);
    let mut settings = context.settings_for(ALGORITHM);
    if settings.uses() != Uses::NONE {
        return context.reader.refuse(
            &fields.place,
            "a figure is drawn once for the whole sweep, so its own numbers cannot use swept \
             params; use `facet` or `where`",
        );
    }
    settings.record_word("layout", &Key::of(&layout).to_string());
    let inputs =
        inputs.into_iter().map(|(id, _)| Input::Existing(id, context.tasks[id].key)).collect();
    Some(Draft::new(&KIND, layout, settings, inputs))
}

/// A number without a unit as a title shows it, such as `1/32`.
fn pretty(value: f64) -> String {
    let inverse = value.recip();
    if value > 0.0
        && (2.0..=1024.0).contains(&inverse)
        && (inverse as u32).is_power_of_two()
        && inverse.fract() == 0.0
    {
        format!("1/{inverse}")
    } else {
        rounded(value)
    }
}

fn rounded(value: f64) -> String {
    let short = format!("{value:.3e}").parse().unwrap_or(value);
    if short != 0.0 && !(1e-4..1e6).contains(&f64::abs(short)) {
        format!("{short:e}")
    } else {
        short.to_string()
    }
}

impl Composer<'_, '_> {
    fn figure(&mut self, fields: &Fields) -> Option<Layout> {
        let reader = &mut self.context.reader;
        let (title, columns) = (
            reader.optional(fields, "title", Reader::text),
            reader.optional(fields, "columns", |r, f, k| r.count(f, k, 20)),
        );
        for entry in fields.node.get("units").map_or(Vec::new(), |units| units.sorted_entries()) {
            let size = reader.number_at(&entry.node, format!("units.{}", entry.key))?;
            if size <= 0.0 {
                return reader.refuse(&entry.node.place, "a unit must be greater than 0");
            }
            self.units
                .insert(entry.key.clone(), (size, Unit::new(entry.node.text()?, size).symbol));
        }
        for entry in fields.node.get("names").map_or(Vec::new(), |names| names.sorted_entries()) {
            // The layout holds the text, and its hash is in the key.
            let (text, _) = reader.apart(|reader| reader.text_at(&entry.node, String::new()));
            self.names.insert(entry.key.clone(), text?.into());
        }
        let (facets, list) =
            (self.swept_axes(fields, "facet")?, self.context.reader.node(fields, "panels")?);
        let sweep = &self.context.reader.spec.sweep;
        let uses = facets.iter().fold(Uses::NONE, |uses, &axis| uses | Uses::axis(axis));
        let mut points = sweep.representatives(0..sweep.points.len(), uses);
        let count = points.len() * list.items().len();
        if !(1..=MAX_PANELS).contains(&count) {
            return self.context.reader.refuse(
                &list.place,
                format!(
                    "a figure has 1 to {MAX_PANELS} panels, and this would have {count}; change \
                     `panels` or `facet`"
                ),
            );
        }
        // The first facet varies slowest, and each goes through its values in the order of the
        // sweep.
        points.sort_by_cached_key(|&point| {
            facets
                .iter()
                .map(|&axis| {
                    sweep.points.iter().position(|other| other[axis] == sweep.points[point][axis])
                })
                .collect::<Vec<_>>()
        });
        let mut panels = Vec::new();
        for (point, (index, node)) in points
            .into_iter()
            .flat_map(|point| list.items().iter().enumerate().map(move |panel| (point, panel)))
        {
            self.held = facets.iter().map(|&axis| (axis, sweep.points[point][axis])).collect();
            panels.push(self.panel(node, index));
        }
        let panels = panels.into_iter().collect::<Option<_>>()?;
        let mut styled = ["units", "names"]
            .into_iter()
            .filter_map(|key| fields.node.get(key))
            .flat_map(|map| map.sorted_entries());
        if let Some(entry) = styled.find(|entry| !self.shown.contains(&entry.key)) {
            return self.context.reader.refuse(
                &entry.place,
                format!("this figure shows no `{}`; remove this entry", entry.key),
            );
        }
        Some(Layout { title: title?, columns: columns?.map(|columns| columns as usize), panels })
    }

    fn panel(&mut self, node: &Arc<Node>, index: usize) -> Option<PanelLayout> {
        let fields = self.context.reader.open(
            node,
            &node.place,
            &keys::PANEL,
            &format!("panels.{index}"),
        )?;
        let facets = self.describe(&self.held.clone());
        let own = self.context.reader.optional(&fields, "title", Reader::text)?;
        let (mut marks, [x, y]) = fields.reading(keys::PANELS)(self, &fields)?;
        marks.extend(self.measured(&fields, [&x, &y])?);
        let title = own.into_iter().chain(facets).reduce(|a, b| format!("{a}, {b}"));
        Some(PanelLayout {
            title,
            axes: [self.axis(&fields, "x", x)?, self.axis(&fields, "y", y)?],
            marks,
        })
    }

    fn axis(&mut self, panel: &Fields, key: &str, label: String) -> Option<AxisLayout> {
        let reader = &mut self.context.reader;
        let Some(fields) = reader
            .optional(panel, key, |reader, panel, key| reader.block(panel, key, &keys::AXIS))?
        else {
            return Some(AxisLayout { label, ..AxisLayout::default() });
        };
        let [min, max] = ["min", "max"].map(|key| reader.optional(&fields, key, Reader::number));
        let label = reader.optional(&fields, "label", Reader::text)?.unwrap_or(label);
        let axis = AxisLayout { label, log: reader.flag(&fields, "log")?, min: min?, max: max? };
        if axis.min.zip(axis.max).is_some_and(|(min, max)| min >= max)
            || (axis.log && axis.min.or(axis.max).is_some_and(|limit| limit <= 0.0))
        {
            return reader.refuse(
                &fields.place,
                "`min` must be below `max`, and on a logarithmic axis above 0",
            );
        }
        Some(axis)
    }

    /// The swept params that `key` names.
    fn swept_axes(&mut self, fields: &Fields, key: &str) -> Option<Vec<usize>> {
        let (reader, mut axes) = (&mut self.context.reader, Vec::new());
        // The layout shows what they lead to, and its hash is in the key.
        let (names, _) = reader.apart(|reader| reader.optional(fields, key, Reader::texts));
        for (name, place) in names?.unwrap_or_default() {
            match reader.spec.sweep.axis(&name) {
                Some(axis) if axes.contains(&axis) => {
                    return reader.refuse(&place, "this param is named twice; remove one");
                }
                Some(axis) => axes.push(axis),
                None => return reader.refuse(&place, reader.spec.sweep.unknown_axis(&name)),
            }
        }
        Some(axes)
    }

    /// The size of the unit that `name` is shown in, and its text.
    fn unit(&mut self, name: &str) -> (f64, Option<String>) {
        self.shown.insert(name.into());
        // Currents that share a figure share a unit, unless each is given its own. So do heats.
        let is_alike = |other: &str| {
            ["current_", "heat_"]
                .iter()
                .any(|word| name.starts_with(word) && other.starts_with(word))
        };
        let sibling = || {
            self.units
                .iter()
                .filter(|(other, _)| is_alike(other))
                .min_by_key(|(other, _)| *other)
                .map(|(_, unit)| unit)
        };
        let own = self.units.get(name).or_else(sibling).cloned();
        let unit = own.or_else(|| self.unit_of_pipeline(name).map(|unit| (unit.size, unit.symbol)));
        unit.map_or((1.0, None), |(size, text)| (size, Some(text)))
    }

    fn unit_of_pipeline(&self, name: &str) -> Option<Unit> {
        self.context.reader.spec.units.as_ref()?.of(self.dimension(name)?)
    }

    fn dimension(&self, name: &str) -> Option<Powers> {
        let spec = self.context.reader.spec;
        let of_param = spec.dimensions.get(name);
        // A fixed param is shown only by a derivative, and may have the name of an observable.
        let of_swept = of_param.filter(|_| spec.sweep.axis(name).is_some());
        let of_column = Some(dimensions::of_column(name)).filter(|powers| *powers != NUMBER);
        of_swept.or(self.dimensions.get(name)).copied().or(of_column).or(of_param.copied())
    }

    /// The text that stands for `name`, which is `symbol` unless the user gives another.
    fn symbol(&self, name: &str, symbol: &str) -> String {
        self.names.get(name).map_or(symbol, String::as_str).into()
    }

    /// The size of the unit of `name`, and the label of an axis that shows it.
    fn quantity(&mut self, name: &str, symbol: &str) -> (f64, String) {
        let ((size, unit), symbol) = (self.unit(name), self.symbol(name, symbol));
        let is_atomic = self.context.reader.spec.units.is_some()
            && self.dimension(name).is_some_and(|powers| !powers.is_known());
        let unit = unit.or(is_atomic.then(|| "a.u.".into()));
        let label = unit.map_or(symbol.clone(), |unit| format!("{symbol} ({unit})"));
        self.axis_units.insert(label.clone(), (size, self.dimension(name).unwrap_or(UNKNOWN)));
        (size, label)
    }

    /// Gives a text such as `ε = 1/32` for each of some swept params' values.
    fn describe(&mut self, values: &[(usize, f64)]) -> Vec<String> {
        let sweep = &self.context.reader.spec.sweep;
        let describe = |&(axis, value): &(usize, f64)| {
            let symbol = self.symbol(&sweep.names[axis], sweep.symbol(axis));
            let write = if self.unit(&sweep.names[axis]).1.is_some() { rounded } else { pretty };
            format!("{symbol} = {}", self.in_its_unit(&sweep.names[axis], value, write))
        };
        values.iter().map(describe).collect()
    }

    /// Gives a text such as `20 fs`, with the number as `write` gives it.
    fn in_its_unit(&mut self, name: &str, value: f64, write: fn(f64) -> String) -> String {
        let (size, unit) = self.unit(name);
        write(value / size)
            + &unit.map_or(String::new(), |unit| format!(" {unit}").replacen(" 1/", " /", 1))
    }
}
