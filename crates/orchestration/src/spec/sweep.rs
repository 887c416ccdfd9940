//! The points of a sweep: a product of axes and zips, less what is excluded.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::params::{Params, same_param, symbol};
use super::range::{self, VALUES};
use super::schema::Shape;
use super::validate::validate;
use crate::Fault;
use crate::error::suggest;
use crate::input::{Entry, Node};
use crate::settings::Uses;
use crate::units::{Unit, briefly};

const MAX_AXES: usize = 32;
const MAX_POINTS: usize = 100_000;
const MAX_EXCLUSIONS: usize = 1000;

static BY_PARAM: Shape = Shape::Named(&VALUES);
/// Loose enough for axes, `zip` and `exclude` alike; [`Sweep::new`] checks each as what it is.
pub(crate) static SHAPE: Shape = Shape::Either(&[
    Shape::Number,
    Shape::List(&Shape::Either(&[Shape::Number, Shape::Named(&VALUES)])),
    Shape::Named(&VALUES),
]);

pub(crate) struct Sweep {
    /// They are in alphabetical order.
    pub names: Vec<String>,
    /// Without a sweep there is one point, with no coordinates.
    pub points: Vec<Vec<f64>>,
    /// The params that move together, each with its values, before any point is excluded.
    pub groups: Vec<BTreeMap<String, Vec<f64>>>,
    /// The unit in which each param is shown.
    pub units: Vec<Option<Unit>>,
}

pub(super) fn is_reserved(key: &str) -> bool {
    ["zip", "exclude"].contains(&key)
}

/// Groups of axes that move together.
fn groups(root: &Node) -> Vec<Vec<&Entry>> {
    let Some(sweep) = root.get("sweep") else { return Vec::new() };
    let single =
        sweep.entries().iter().filter(|entry| !is_reserved(&entry.key)).map(|entry| vec![entry]);
    let zipped =
        sweep.get("zip").map_or(&[][..], |zip| zip.items()).iter().map(|zip| zip.sorted_entries());
    let mut groups: Vec<_> = single.chain(zipped).filter(|group| !group.is_empty()).collect();
    groups.sort_by_key(|group| &group[0].key);
    groups
}

/// The swept params, in alphabetical order.
pub(super) fn names(root: &Node, faults: &mut Vec<Fault>) -> Vec<Entry> {
    let mut entries: Vec<Entry> = groups(root).into_iter().flatten().cloned().collect();
    entries.sort_by(|a, b| a.key.cmp(&b.key));
    let twice = entries.windows(2).filter(|pair| pair[0].key == pair[1].key);
    faults.extend(twice.map(|pair| {
        pair[1].place.fault(format!("`{}` is swept twice; remove one of the two", pair[1].key))
    }));
    faults.extend(
        entries.get(MAX_AXES).map(|entry| {
            entry.place.fault(format!("a sweep may have {MAX_AXES} params; use fewer"))
        }),
    );
    entries.truncate(MAX_AXES);
    entries
}

fn number(node: &Node, params: &Params) -> Result<f64, Fault> {
    let swept = || {
        node.place.fault(
            "a sweep's values cannot depend on swept params; define a param from them instead",
        )
    };
    if params.function(node, &[], params.fixed_values()).is_ok_and(|(_, uses)| uses != Uses::NONE) {
        return Err(swept());
    }
    let (value, _) = params.number(node, params.fixed_values()).map_err(|mut fault| {
        if node.text().is_some_and(|text| text.chars().all(|c| c.is_alphabetic() || c == '_')) {
            fault.message += ". A sweep takes only numbers, so to compare equations or other \
                              choices, write a stage for each";
        }
        fault
    })?;
    Ok(value)
}

fn values(node: &Arc<Node>, params: &Params) -> Result<Vec<f64>, Fault> {
    range::values(node, MAX_POINTS, |node| number(node, params))
}

/// Which of `present` is meant by `wanted`: itself, or else one that differs only by rounding.
pub(crate) fn matching(wanted: f64, present: impl Iterator<Item = f64>) -> Option<f64> {
    let close = present.filter(|value| (value - wanted).abs() <= 1e-9 * wanted.abs());
    close.min_by(|a, b| (a - wanted).abs().total_cmp(&(b - wanted).abs()))
}

/// A group's rows, with a value for each of its axes.
fn rows(
    group: &[&Entry],
    params: &Params,
    pins: &[(String, Arc<Node>)],
) -> Result<Vec<Vec<f64>>, Fault> {
    let pin =
        |entry: &Entry| pins.iter().find(|(name, _)| *name == entry.key).map(|(_, node)| node);
    let column = |entry: &&Entry| {
        values(pin(entry).filter(|_| group.len() == 1).unwrap_or(&entry.node), params)
    };
    let columns = group.iter().map(column).collect::<Result<Vec<_>, _>>()?;
    if let Some(k) = columns.iter().position(|column| column.len() != columns[0].len()) {
        let (first, other) = (&group[0].key, &group[k].key);
        let message = format!(
            "zipped lists must have equal lengths, but `{first}` has {} values and `{other}` has \
             {}",
            columns[0].len(),
            columns[k].len()
        );
        return Err(group[k].place.fault(message));
    }
    let mut seen = std::collections::HashSet::new();
    let mut rows: Vec<Vec<f64>> =
        (0..columns[0].len()).map(|n| columns.iter().map(|column| column[n]).collect()).collect();
    rows.retain(|row| seen.insert(row.iter().map(|value| value.to_bits()).collect::<Vec<_>>()));
    for (k, node) in group
        .iter()
        .enumerate()
        .filter(|_| group.len() > 1)
        .filter_map(|(k, entry)| Some((k, pin(entry)?)))
    {
        let wanted: Vec<f64> = values(node, params)?
            .into_iter()
            .filter_map(|value| matching(value, columns[k].iter().copied()))
            .collect();
        rows.retain(|row| wanted.contains(&row[k]));
        if rows.is_empty() {
            return Err(node.place.fault(format!(
                "`{}` is zipped, so this must be one of its values; it matches nothing",
                group[k].key
            )));
        }
    }
    Ok(rows)
}

impl Sweep {
    pub fn new(
        root: &Node,
        params: &Params,
        swept: &[Entry],
        pins: &[(String, Arc<Node>)],
        faults: &mut Vec<Fault>,
    ) -> Option<Self> {
        let before = faults.len();
        let reserved = |key| {
            root.get("sweep").and_then(|sweep| sweep.get(key)).map_or(&[][..], |node| node.items())
        };
        ["zip", "exclude"].into_iter().for_each(|key| {
            reserved(key).iter().for_each(|item| validate(item, &BY_PARAM, key, faults))
        });
        let mut sweep = Self {
            names: swept.iter().map(|entry| entry.key.clone()).collect(),
            points: vec![vec![0.0; swept.len()]],
            groups: Vec::new(),
            units: Vec::new(),
        };
        pins.iter().for_each(|(name, node)| validate(node, &VALUES, name, faults));
        for group in groups(root) {
            group.iter().for_each(|entry| validate(&entry.node, &VALUES, &entry.key, faults));
            let Ok(rows) = rows(&group, params, pins).map_err(|fault| faults.push(fault)) else {
                continue;
            };
            if sweep.points.len() * rows.len() > MAX_POINTS {
                faults.push(group[0].place.fault(format!(
                    "a sweep may have {MAX_POINTS} points; split this one over several runs, \
                     which can share a cache"
                )));
                return None;
            }
            let axes =
                group.iter().map(|entry| sweep.axis(&entry.key)).collect::<Option<Vec<_>>>()?;
            let extend = |point: &Vec<f64>, row: &Vec<f64>| {
                let mut point = point.clone();
                axes.iter().zip(row).for_each(|(&axis, &value)| point[axis] = value);
                point
            };
            sweep.points = sweep
                .points
                .iter()
                .flat_map(|point| rows.iter().map(|row| extend(point, row)))
                .collect();
            let column = |(k, entry): (usize, &&Entry)| {
                (entry.key.clone(), rows.iter().map(|row| row[k]).collect())
            };
            sweep.groups.push(group.iter().enumerate().map(column).collect());
        }
        if faults.len() == before {
            faults.extend(sweep.exclude(reserved("exclude"), params, pins.is_empty()).err());
        }
        (faults.len() == before).then_some(sweep)
    }

    fn exclude(
        &mut self,
        rules: &[Arc<Node>],
        params: &Params,
        must_match: bool,
    ) -> Result<(), Fault> {
        if let Some(extra) = rules.get(MAX_EXCLUSIONS) {
            return Err(extra.place.fault(format!(
                "a sweep may have {MAX_EXCLUSIONS} exclusions; use `zip` to list the points \
                 instead"
            )));
        }
        let distinct: Vec<_> = (0..self.names.len()).map(|axis| self.distinct(axis)).collect();
        let mut excluded = vec![false; self.points.len()];
        for rule in rules {
            let condition = |entry: &Entry| {
                let axis = self.axis_or_fault(entry)?;
                let present = values(&entry.node, params)?
                    .into_iter()
                    .take(MAX_EXCLUSIONS)
                    .filter_map(|value| matching(value, distinct[axis].iter().copied()));
                Ok((axis, present.collect::<Vec<_>>()))
            };
            let conditions =
                rule.entries().iter().map(condition).collect::<Result<Vec<_>, Fault>>()?;
            let hit = |point: &Vec<f64>| {
                conditions.iter().all(|(axis, values)| values.contains(&point[*axis]))
            };
            if must_match && !self.points.iter().any(hit) {
                return Err(rule
                    .place
                    .fault("this `exclude` matches no point of the sweep; correct or remove it"));
            }
            excluded
                .iter_mut()
                .zip(&self.points)
                .for_each(|(excluded, point)| *excluded |= hit(point));
            if excluded.iter().all(|&excluded| excluded) {
                return Err(rule
                    .place
                    .fault("this `exclude` leaves nothing to run; narrow or remove it"));
            }
        }
        let mut excluded = excluded.into_iter();
        self.points.retain(|_| excluded.next() == Some(false));
        Ok(())
    }

    pub fn axis(&self, name: &str) -> Option<usize> {
        same_param(name, self.names.iter().map(String::as_str))
    }

    pub fn unknown_axis(&self, name: &str) -> String {
        format!(
            "`{name}` is not a swept param; {}",
            suggest(name, self.names.iter().map(String::as_str))
        )
    }

    fn axis_or_fault(&self, entry: &Entry) -> Result<usize, Fault> {
        self.axis(&entry.key).ok_or_else(|| entry.place.fault(self.unknown_axis(&entry.key)))
    }

    /// An axis's values, ascending.
    pub fn distinct(&self, axis: usize) -> Vec<f64> {
        let mut values: Vec<f64> = self.points.iter().map(|point| point[axis]).collect();
        values.sort_by(f64::total_cmp);
        values.dedup();
        values
    }

    /// The names and values of some axes at a point.
    pub fn coordinates(&self, point: usize, uses: Uses) -> Vec<(&str, f64)> {
        uses.axes().map(|axis| (self.names[axis].as_str(), self.points[point][axis])).collect()
    }

    /// The same values as something that can be compared and hashed.
    pub fn projection(&self, point: usize, uses: Uses) -> Vec<u64> {
        uses.axes().map(|axis| self.points[point][axis].to_bits()).collect()
    }

    /// Among `points`, the first with each combination of values of some axes.
    pub fn representatives(
        &self,
        points: impl IntoIterator<Item = usize>,
        uses: Uses,
    ) -> Vec<usize> {
        let mut seen = std::collections::HashSet::new();
        points.into_iter().filter(|&point| seen.insert(self.projection(point, uses))).collect()
    }

    /// Gives a text such as `bias = 0.5 eV, ratio = 1`.
    pub fn label(&self, point: usize, uses: Uses) -> String {
        self.label_in(&self.units, point, uses)
    }

    /// The same without units, by which a later run knows the point.
    pub fn identity(&self, point: usize, uses: Uses) -> String {
        self.label_in(&[], point, uses)
    }

    fn label_in(&self, units: &[Option<Unit>], point: usize, uses: Uses) -> String {
        let part = |axis: usize| {
            let unit = units.get(axis).and_then(Option::as_ref);
            format!("{} = {}", self.names[axis], briefly(self.points[point][axis], unit))
        };
        Vec::from_iter(uses.axes().map(part)).join(", ")
    }

    /// An axis's name as a figure shows it.
    pub fn symbol(&self, axis: usize) -> &str {
        symbol(&self.names[axis])
    }
}
