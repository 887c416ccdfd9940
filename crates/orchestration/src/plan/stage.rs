//! The stages of a pipeline, and the graph of which reads which.

use std::collections::HashMap;
use std::sync::Arc;

use holstein_physics::Invalid;
use petgraph::algo::tarjan_scc;
use petgraph::graph::{DiGraph, NodeIndex};

use super::TaskId;
use crate::error::suggest;
use crate::input::{Entry, Node};
use crate::results::is_reserved_name;
use crate::spec::{Spec, TableReading, Uses, blocks, find_word, flag};
use crate::stages::{KINDS, StageKind};
use crate::{Fault, Place};

const MAX_STAGES: usize = 1000;
const MAX_NAME_BYTES: usize = 100;

/// A stage at one point of the sweep.
#[derive(Clone, Copy)]
pub(crate) struct Instance {
    pub point: usize,
    pub uses: Uses,
    pub task: TaskId,
    /// For noise, the stage that it was made for.
    pub reader: Option<usize>,
}

pub(crate) struct Stage {
    pub name: String,
    pub kind: &'static StageKind,
    pub entry: Entry,
    pub inputs: Vec<usize>,
    /// The physics, as inherited and overridden.
    pub blocks: Arc<Node>,
    pub uses: Uses,
    pub instances: Vec<Instance>,
    by_projection: HashMap<Vec<u64>, Vec<TaskId>>,
    /// For noise, whether its readers need different instances.
    pub has_several_readers: bool,
    /// The tables that it reads, each once.
    pub tables: Vec<TableReading>,
    /// Whether a negative verdict fails the run.
    pub is_required: bool,
    /// Whether it has been instantiated without a fault.
    pub is_sound: bool,
}

impl Stage {
    pub(super) fn add(&mut self, projection: Vec<u64>, instance: Instance) {
        let tasks = self.by_projection.entry(projection).or_default();
        if !tasks.contains(&instance.task) {
            tasks.push(instance.task);
            self.has_several_readers |=
                self.instances.first().is_some_and(|first| first.reader != instance.reader);
            self.instances.push(instance);
            self.uses |= instance.uses;
        }
    }

    /// A table is listed once, with every warning that any point of the sweep gives for it.
    pub(super) fn note_tables(&mut self, tables: Vec<TableReading>) {
        for table in tables {
            match self.tables.iter_mut().find(|known| known.setting == table.setting) {
                None => self.tables.push(table),
                Some(known) => {
                    for warning in table.warnings {
                        if known.warnings.iter().all(|other| other.code != warning.code) {
                            known.warnings.push(warning);
                        }
                    }
                }
            }
        }
    }

    /// The task at a point, given as its projection on [`Self::uses`].
    pub fn task_at(&self, projection: &[u64]) -> Option<TaskId> {
        self.by_projection.get(projection).map(|tasks| tasks[0])
    }

    /// Turns a solver's complaint into a fault at the nearest place in the file.
    pub fn blame(&self, invalid: &Invalid) -> Fault {
        let first = invalid.setting.split('.').next().unwrap_or_default();
        let mut node =
            if self.blocks.entry(first).is_some() { &self.blocks } else { &self.entry.node };
        let mut place: &Place = &self.entry.place;
        for key in invalid.setting.split('.') {
            let Some(entry) = node.entry(key) else { break };
            (node, place) =
                (&entry.node, if entry.node.is_map() { &entry.place } else { &entry.node.place });
        }
        place.fault(invalid.to_string())
    }
}

/// A stage's name becomes a file or folder in the results.
fn name_problem(name: &str) -> Option<&'static str> {
    if name.is_empty() || name.len() > MAX_NAME_BYTES {
        Some("it must have 1 to 100 bytes")
    } else if name.contains(['/', '\\'])
        || name.contains(char::is_control)
        || name.starts_with('.')
        || (cfg!(windows) && name.contains(':'))
    {
        Some("it must not start with a dot, or hold a slash or a control character")
    } else if is_reserved_name(name) {
        Some("a report or figure could have the same file name")
    } else {
        None
    }
}

/// The stages whose kind is known and that are in no cycle, each after those that it reads.
pub(super) fn read_all(spec: &Spec, faults: &mut Vec<Fault>) -> Vec<Stage> {
    let entries = spec.root.get("stages").map_or(&[][..], |stages| stages.entries());
    if entries.is_empty() || entries.len() > MAX_STAGES {
        let place = spec.root.entry("stages").map_or(&spec.root.place, |entry| &entry.place);
        faults.push(place.fault(format!("a pipeline needs `stages`, with 1 to {MAX_STAGES} of them, such as `qme: {{kind: master, equation: lindblad}}`")));
        return Vec::new();
    }
    let mut graph = DiGraph::<Option<&'static StageKind>, ()>::new();
    for (index, Entry { key, place, node }) in entries.iter().enumerate() {
        let twin =
            entries[..index].iter().any(|other| other.key.to_lowercase() == key.to_lowercase());
        let problem = name_problem(key)
            .or(twin
                .then_some("another differs from it only in case, which some file systems ignore"));
        faults.extend(problem.map(|problem| {
            place.fault(format!(
                "`{}` cannot name a stage: {problem}; rename it",
                key.escape_debug()
            ))
        }));
        let kinds = || KINDS.iter().map(|kind| kind.declaration.name);
        if node.get("kind").is_none() {
            faults.push(place.fault(format!(
                "the stage `{key}` needs a `kind`: {}",
                kinds().collect::<Vec<_>>().join(", ")
            )));
        }
        graph.add_node(
            node.get("kind")
                .and_then(|word| find_word(word.text()?, kinds()))
                .map(|kind| KINDS[kind]),
        );
    }
    for (index, entry) in entries.iter().enumerate() {
        let references =
            graph[NodeIndex::new(index)].map_or(Vec::new(), |kind| (kind.references)(&entry.node));
        for (reference, name) in references.iter().filter_map(|node| Some((node, node.text()?))) {
            match entries.iter().position(|other| other.key == name) {
                Some(input) => {
                    graph.update_edge(NodeIndex::new(index), NodeIndex::new(input), ());
                }
                None => faults.push(reference.place.fault(format!(
                    "there is no stage `{name}`; {}",
                    suggest(name, entries.iter().map(|entry| entry.key.as_str()))
                ))),
            }
        }
    }
    let mut order = Vec::new();
    for mut component in tarjan_scc(&graph) {
        component.sort();
        if component.len() > 1 || graph.contains_edge(component[0], component[0]) {
            let names: Vec<_> =
                component.iter().map(|node| format!("`{}`", entries[node.index()].key)).collect();
            let message = format!(
                "a cycle of stages runs through {}; a stage cannot read its own result",
                names.join(", ")
            );
            faults.push(entries[component[0].index()].place.fault(message));
        } else {
            order.extend(graph[component[0]].map(|kind| (component[0], kind)));
        }
    }
    // A figure of noise needs the instances that ensembles add, and nothing reads a figure.
    order.sort_by_key(|(_, kind)| kind.gathers);
    let mut stages: Vec<Stage> = Vec::new();
    for &(node, kind) in &order {
        let entry = entries[node.index()].clone();
        let mut inputs: Vec<usize> = graph
            .neighbors(node)
            .filter_map(|input| order.iter().position(|(other, _)| *other == input))
            .collect();
        inputs.sort_unstable();
        let base = inputs
            .iter()
            .filter_map(|&input| stages.get(input))
            .find(|input| input.kind.made_by_readers)
            .map_or(&spec.root, |noise| &noise.blocks);
        let blocks = if kind.takes_physics {
            blocks::inherit(base, &entry.node, faults)
        } else {
            entry.node.clone()
        };
        let is_required =
            entry.node.get("require").and_then(|node| flag(node.text()?)) == Some(true);
        let (name, by_projection) = (entry.key.clone(), HashMap::new());
        stages.push(Stage {
            name,
            kind,
            entry,
            inputs,
            blocks,
            uses: Uses::NONE,
            instances: Vec::new(),
            by_projection,
            has_several_readers: false,
            tables: Vec::new(),
            is_required,
            is_sound: false,
        });
    }
    stages
}
