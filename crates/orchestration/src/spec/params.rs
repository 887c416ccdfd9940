//! Named numbers, and formulas of them.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use holstein_formula::{Function, constant_names, is_name, nearest, plain_letters};
use petgraph::algo::tarjan_scc;
use petgraph::graph::{DiGraph, NodeIndex};

use super::validate::find_word;
use crate::Fault;
use crate::input::{Entry, Node};
use crate::settings::Uses;

const MAX_PARAMS: usize = 1000;
const INFINITY: [&str; 4] = ["inf", ".inf", "infinity", "∞"];

/// A Greek letter in a formula also finds a param whose name is spelt out, and the reverse.
const SPELLINGS: [&[&str]; 6] = [
    &["ε", "epsilon", "eps"],
    &["λ", "lambda", "lam"],
    &["μ", "mu"],
    &["ω", "omega"],
    &["β", "beta"],
    &["Γ", "Gamma", "gamma"],
];

fn other_spellings(name: &str) -> &'static [&'static str] {
    let group = SPELLINGS.iter().find(|group| group.contains(&name));
    group.map_or(&[], |group| if group[0] == name { &group[1..] } else { &group[..1] })
}

/// The Greek letter for a name, or else the name.
pub(crate) fn symbol(name: &str) -> &str {
    SPELLINGS.iter().find(|group| group.contains(&name)).map_or(name, |group| group[0])
}

/// The index of the param that `name` means.
pub(crate) fn same_param<'a>(
    name: &str,
    names: impl Iterator<Item = &'a str> + Clone,
) -> Option<usize> {
    let name = plain_letters(name);
    let find = |wanted: &str| names.clone().position(|name| plain_letters(name) == wanted);
    find(&name).or_else(|| other_spellings(&name).iter().find_map(|other| find(other)))
}

enum Definition {
    Formula(Arc<Node>),
    Axis(usize),
}

struct Param {
    entry: Entry,
    definition: Definition,
    uses: Uses,
}

fn telling_formula(param: &Param) -> &Node {
    let node = &param.entry.node;
    let ends = ["to", "from"].into_iter().filter_map(|key| node.get(key));
    let values = if node.is_map() { ends.collect() } else { Vec::from_iter(node.items()) };
    let tells = |own: &&&Arc<Node>| {
        let is_zero = own.text().is_some_and(|text| text.starts_with("0*"));
        !is_zero && own.formula().is_ok_and(|formula| !formula.names().is_empty())
    };
    values.iter().find(tells).or(values.last()).map_or(node, |own| own)
}

pub(crate) struct Params {
    params: Vec<Param>,
    indices: HashMap<String, usize>,
    /// Each comes after those that it uses.
    order: Vec<usize>,
    /// The values of those that the sweep does not change.
    fixed: Vec<f64>,
}

impl Params {
    pub fn new(root: &Node, swept: &[Entry], faults: &mut Vec<Fault>) -> Option<Self> {
        let before = faults.len();
        let axes = swept.iter().enumerate().map(|(axis, entry)| Param {
            entry: entry.clone(),
            definition: Definition::Axis(axis),
            uses: Uses::axis(axis),
        });
        let plain = root.get("params").map_or(&[][..], |params| params.entries()).iter();
        let plain = plain.filter(|entry| {
            same_param(&entry.key, swept.iter().map(|axis| axis.key.as_str())).is_none()
        });
        let plain = plain.map(|entry| Param {
            entry: entry.clone(),
            definition: Definition::Formula(entry.node.clone()),
            uses: Uses::NONE,
        });
        let params: Vec<Param> = axes.chain(plain).collect();
        if let Some(extra) = params.get(MAX_PARAMS) {
            faults.push(
                extra
                    .entry
                    .place
                    .fault(format!("a pipeline may have {MAX_PARAMS} params; use fewer")),
            );
            return None;
        }
        let indices = params
            .iter()
            .enumerate()
            .map(|(index, param)| (plain_letters(&param.entry.key), index))
            .collect();
        let mut this =
            Self { fixed: vec![f64::NAN; params.len()], params, indices, order: Vec::new() };
        for Entry { key, place, node } in this.params.iter().map(|param| &param.entry) {
            if ["x", "E", "i"].contains(&key.as_str()) {
                faults.push(place.fault(format!(
                    "`{key}` already has a meaning in formulas; give the param another name"
                )));
            } else if node.is_null() {
                faults.push(place.fault(format!("`{key}` has no value; give it one")));
            } else if !is_name(key) {
                faults.push(place.fault(format!(
                    "`{key}` cannot be used in a formula; a name is letters, digits and `_`, and \
                     starts with a letter"
                )));
            }
        }
        this.sort(faults);
        if faults.len() > before {
            return None;
        }
        for &index in this.order.iter().filter(|&&index| this.params[index].uses == Uses::NONE) {
            if let Definition::Formula(node) = &this.params[index].definition {
                // A stand-in lets the params that use this one show their own faults.
                let value = match node.text() {
                    Some(text) if this.is_infinity(text, &this.fixed) => Ok(f64::INFINITY),
                    _ => this.number(node, &this.fixed).map(|(value, _)| value),
                };
                this.fixed[index] = value.map_err(|fault| faults.push(fault)).unwrap_or(1.0);
            }
        }
        (faults.len() == before).then_some(this)
    }

    fn index(&self, name: &str) -> Option<usize> {
        self.indices
            .get(name)
            .or_else(|| other_spellings(name).iter().find_map(|other| self.indices.get(*other)))
            .copied()
    }

    fn named_in(&self, node: &Node) -> Vec<usize> {
        node.formula().map_or(Vec::new(), |formula| {
            formula.names().into_iter().filter_map(|name| self.index(name)).collect()
        })
    }

    fn sort(&mut self, faults: &mut Vec<Fault>) {
        let mut graph = DiGraph::<(), ()>::new();
        let nodes: Vec<NodeIndex> = self.params.iter().map(|_| graph.add_node(())).collect();
        for (index, param) in self.params.iter().enumerate() {
            if let Definition::Formula(node) = &param.definition {
                graph.extend_with_edges(
                    self.named_in(node).into_iter().map(|used| (nodes[index], nodes[used])),
                );
            }
        }
        for mut component in tarjan_scc(&graph) {
            component.sort();
            let first = component[0];
            if component.len() > 1 || graph.contains_edge(first, first) {
                let names: Vec<_> = component
                    .iter()
                    .map(|node| format!("`{}`", self.params[node.index()].entry.key))
                    .collect();
                let message = format!(
                    "a cycle of params runs through {}; give one of them a value of its own",
                    names.join(", ")
                );
                faults.push(self.params[first.index()].entry.place.fault(message));
            }
            let inherited = graph
                .neighbors(first)
                .fold(Uses::NONE, |uses, used| uses | self.params[used.index()].uses);
            self.params[first.index()].uses |= inherited;
            self.order.push(first.index());
        }
    }

    /// Faults every param that no formula names.
    pub fn check_all_used(&self, roots: &[&Arc<Node>], faults: &mut Vec<Fault>) {
        let sections =
            roots.iter().flat_map(|root| root.entries()).filter(|entry| entry.key != "title");
        let (mut pending, mut used): (Vec<&Arc<Node>>, _) =
            (sections.map(|entry| &entry.node).collect(), HashSet::new());
        while let Some(node) = pending.pop() {
            pending.extend(node.children());
            // Splitting the text finds the names even in a formula that does not parse.
            let text = plain_letters(node.text().unwrap_or_default());
            let words = text.split(|letter: char| !is_name(&format!("a{letter}")));
            used.extend(words.filter_map(|word| {
                self.index(word.trim_start_matches(|letter: char| letter.is_ascii_digit()))
            }));
        }
        for (_, param) in self.params.iter().enumerate().filter(|(index, _)| !used.contains(index))
        {
            let name = &param.entry.key;
            faults.push(
                param.entry.place.fault(format!(
                    "the param `{name}` is unused; use it in a formula, or remove it"
                )),
            );
        }
    }

    pub fn is_param(&self, name: &str) -> bool {
        self.indices.contains_key(name)
    }

    /// Whether a text is a word for infinity, or just the name of a param that has this value.
    pub fn is_infinity(&self, text: &str, values: &[f64]) -> bool {
        match self.index(&plain_letters(text)) {
            Some(index) => values[index] == f64::INFINITY,
            None => find_word(text, INFINITY).is_some(),
        }
    }

    pub fn fixed_values(&self) -> &[f64] {
        &self.fixed
    }

    /// The names and values of the params that the sweep does not change.
    pub fn constants(&self) -> impl Iterator<Item = (&str, f64)> {
        let all = self.params.iter().zip(&self.fixed);
        all.filter(|(param, _)| param.uses == Uses::NONE)
            .map(|(param, &value)| (param.entry.key.as_str(), value))
    }

    /// Every param's value at a point of the sweep.
    pub fn values_at(&self, point: &[f64]) -> Result<Vec<f64>, Fault> {
        let mut values = self.fixed.clone();
        for &index in self.order.iter().filter(|&&index| self.params[index].uses != Uses::NONE) {
            values[index] = match &self.params[index].definition {
                Definition::Axis(axis) => point[*axis],
                Definition::Formula(node) => self.number(node, &values)?.0,
            };
        }
        Ok(values)
    }

    /// The name that a param was given, and its value among the `values`.
    pub fn find(&self, name: &str, values: &[f64]) -> Option<(&str, f64)> {
        self.index(&plain_letters(name))
            .map(|index| (self.params[index].entry.key.as_str(), values[index]))
    }

    /// The swept params that one param depends on.
    pub fn uses_of(&self, name: &str) -> Uses {
        self.index(&plain_letters(name)).map_or(Uses::NONE, |index| self.params[index].uses)
    }

    pub fn names(&self) -> impl Iterator<Item = &str> + Clone {
        self.params.iter().map(|param| param.entry.key.as_str())
    }

    /// The `values` after one param is raised by a `nudge`, and those that use it have followed.
    pub fn nudged(&self, values: &[f64], name: &str, nudge: f64) -> Result<Vec<f64>, Fault> {
        let (mut values, own) = (values.to_vec(), self.index(&plain_letters(name)));
        for &index in &self.order {
            values[index] = match &self.params[index].definition {
                _ if Some(index) == own => values[index] + nudge,
                Definition::Formula(node) if values[index].is_finite() => {
                    self.number(node, &values)?.0
                }
                Definition::Formula(_) | Definition::Axis(_) => values[index],
            };
        }
        Ok(values)
    }

    /// The formula that shows best what kind of number each param is. For a swept one, that is one
    /// of its values which names a unit.
    pub fn formulas(&self) -> impl Iterator<Item = (&str, &Node)> {
        self.params.iter().map(|param| (param.entry.key.as_str(), telling_formula(param)))
    }

    /// The value of a formula if the built-in `constants` were others.
    pub fn with_constants(
        &self,
        node: &Node,
        constants: &dyn Fn(&str) -> Option<f64>,
    ) -> Option<f64> {
        let value_of = |node: &Node, values: &[Option<f64>]| {
            let number = |name: &str| {
                self.index(name)
                    .map_or_else(|| constants(name), |own| values[own].or(Some(f64::NAN)))
            };
            Some(node.formula().ok()?.bind(&[], number).ok()?.as_constant()?.re)
        };
        let mut values = vec![None; self.params.len()];
        // The values of a sweep may use any of the fixed params.
        for is_swept in [false, true] {
            for &index in
                self.order.iter().filter(|&&own| (self.params[own].uses != Uses::NONE) == is_swept)
            {
                values[index] = value_of(telling_formula(&self.params[index]), &values);
            }
        }
        value_of(node, &values)
    }

    /// A formula of `variables`, and the swept params that it depends on.
    pub fn function(
        &self,
        node: &Node,
        variables: &[&str],
        values: &[f64],
    ) -> Result<(Function, Uses), Fault> {
        self.function_with(node, (variables, &[]), values)
    }

    /// The same, where it may also name some `functions`.
    pub fn function_with(
        &self,
        node: &Node,
        (variables, functions): (&[&str], &[(&str, Function)]),
        values: &[f64],
    ) -> Result<(Function, Uses), Fault> {
        let mut uses = Uses::NONE;
        let names_infinity =
            self.named_in(node).into_iter().any(|index| values[index].is_infinite());
        if names_infinity || node.text().is_some_and(|text| self.is_infinity(text, values)) {
            return Err(node.place.fault(
                "inf is not a finite number; it may only stand alone, as `kT`, `beta` or a \
                 `repulsion`, or as a param that is not swept and is named there",
            ));
        }
        let bound = node.formula()?.bind_with(variables, functions, |name| {
            let index = self.index(name)?;
            uses |= self.params[index].uses;
            Some(values[index])
        });
        let function = bound.map_err(|error| {
            let name = error.unknown_name.as_deref().unwrap_or_default();
            let known = variables
                .iter()
                .copied()
                .chain(self.params.iter().map(|param| param.entry.key.as_str()));
            let advice = match nearest(name, known.chain(constant_names().collect::<Vec<_>>())) {
                _ if ["true", "false"].contains(&name) => "this key takes numbers".into(),
                _ if name == "p" && !variables.is_empty() => {
                    format!(
                        "define it under `params`; the only variables here are {}",
                        variables.join(", ")
                    )
                }
                _ if name == "t" => {
                    "only potentials, energies, hoppings, couplings, observables, `shift`, `kT` \
                     and `mu` may depend on time"
                        .into()
                }
                _ if ["x", "E"].contains(&name) && variables.is_empty() => {
                    "this must be a plain number or a formula of params".into()
                }
                _ if ["x", "E"].contains(&name) => {
                    format!("this may depend only on {} and params", variables.join(", "))
                }
                Some(near) => format!("did you mean `{near}`?"),
                None => "define it under `params`".into(),
            };
            node.place_within(&error).fault(format!("`{name}` is undefined; {advice}"))
        })?;
        Ok((function, uses))
    }

    /// A finite real number, and the swept params that it depends on.
    pub fn number(&self, node: &Node, values: &[f64]) -> Result<(f64, Uses), Fault> {
        // YAML lets digits be grouped with underscores.
        let digits =
            node.text().filter(|text| !text.starts_with('_')).map(|text| text.replace('_', ""));
        if let Some(value) =
            digits.and_then(|text| text.parse::<f64>().ok()).filter(|value| value.is_finite())
        {
            return Ok((value + 0.0, Uses::NONE));
        }
        let (function, uses) = self.function(node, &[], values)?;
        match function.as_constant() {
            Some(value) if value.im == 0.0 && value.re.is_finite() => Ok((value.re + 0.0, uses)),
            Some(value) if value.is_finite() => {
                Err(node.place.fault("this must be real; remove `i`"))
            }
            _ => Err(node.place.fault(
                "this is not a finite number; look for a division by zero, or a root or logarithm \
                 of a negative number",
            )),
        }
    }
}
