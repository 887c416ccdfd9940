//! The modules of each crate stand in layers, so that one can be read without those above it.
//!
//! No two modules with the same parent may use each other, directly or through others. What a
//! module holds counts as part of it. A module may use what its parents define.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use petgraph::algo::tarjan_scc;
use petgraph::graph::DiGraph;
use syn::visit::{self, Visit};

use crate::lab::{files_below, repository};

type Segments = Vec<String>;

/// The paths that one file mentions.
#[derive(Default)]
struct Module {
    /// Each name that a `use` brings in, with its path.
    imports: BTreeMap<String, Segments>,
    mentions: Vec<Segments>,
}

impl Module {
    fn import(&mut self, tree: &syn::UseTree, mut path: Segments) {
        let (original, name) = match tree {
            syn::UseTree::Path(step) => {
                path.push(step.ident.to_string());
                return self.import(&step.tree, path);
            }
            syn::UseTree::Group(group) => {
                return group.items.iter().for_each(|item| self.import(item, path.clone()));
            }
            syn::UseTree::Glob(_) => return self.mentions.push(path),
            syn::UseTree::Name(name) => (&name.ident, &name.ident),
            syn::UseTree::Rename(rename) => (&rename.ident, &rename.rename),
        };
        path.push(original.to_string());
        self.mentions.push(path.clone());
        self.imports.insert(name.to_string(), path);
    }
}

impl Visit<'_> for Module {
    fn visit_item_use(&mut self, item: &syn::ItemUse) {
        self.import(&item.tree, Vec::new());
    }

    fn visit_item_mod(&mut self, item: &syn::ItemMod) {
        if item.ident != "tests" {
            visit::visit_item_mod(self, item);
        }
    }

    /// `pub(super)` uses nothing.
    fn visit_visibility(&mut self, _: &syn::Visibility) {}

    fn visit_path(&mut self, path: &syn::Path) {
        if path.segments.len() > 1 {
            self.mentions.push(path.segments.iter().map(|step| step.ident.to_string()).collect());
        }
        visit::visit_path(self, path);
    }
}

struct Crate(BTreeMap<Segments, Module>);

impl Crate {
    /// Each file comes with its path below `src`.
    fn parse<'a>(files: impl IntoIterator<Item = (&'a Path, String)>) -> Self {
        let module = |(file, text): (&Path, String)| {
            let mut name: Segments =
                file.with_extension("").iter().map(|part| part.to_string_lossy().into()).collect();
            name.pop_if(|last| ["mod", "lib", "main"].contains(&last.as_str()));
            let mut module = Module::default();
            module.visit_file(&syn::parse_file(&text).unwrap());
            (name, module)
        };
        Self(
            files.into_iter().filter(|(file, _)| !file.ends_with("tests.rs")).map(module).collect(),
        )
    }

    /// The module that defines what `path` means in the module `from`, behind any re-exports.
    fn home(&self, from: &[String], path: &[String]) -> Segments {
        let mut at = from.to_vec();
        for (index, step) in path.iter().enumerate() {
            let child = [&at[..], std::slice::from_ref(step)].concat();
            match (step.as_str(), self.0[&at].imports.get(step)) {
                ("crate", _) => at.clear(),
                ("super", _) => drop(at.pop()),
                ("self", _) => {}
                _ if self.0.contains_key(&child) => at = child,
                (_, Some(import)) if import[0] != *step => {
                    return self.home(&at, &[import, &path[index + 1..]].concat());
                }
                _ => break,
            }
        }
        at
    }

    /// The groups of modules that use each other, each as the uses within it.
    fn circles(&self) -> Vec<Vec<String>> {
        let mut graph = DiGraph::<(), String>::new();
        let nodes: BTreeMap<_, _> =
            self.0.keys().map(|name| (&name[..], graph.add_node(()))).collect();
        for (name, module) in &self.0 {
            for path in &module.mentions {
                let home = self.home(name, path);
                let shared = name.iter().zip(&home).take_while(|(a, b)| a == b).count();
                if let (Some(user), Some(used)) = (name.get(..=shared), home.get(..=shared)) {
                    let reason = format!("{} uses {}", name.join("::"), path.join("::"));
                    graph.update_edge(nodes[user], nodes[used], reason);
                }
            }
        }
        let uses_within = |group: Vec<_>| {
            let is_within = |edge: &&petgraph::graph::Edge<_>| {
                group.contains(&edge.source()) && group.contains(&edge.target())
            };
            graph.raw_edges().iter().filter(is_within).map(|edge| edge.weight.clone()).collect()
        };
        tarjan_scc(&graph).into_iter().filter(|group| group.len() > 1).map(uses_within).collect()
    }
}

#[test]
fn no_modules_of_a_crate_use_each_other_in_a_circle() {
    let mut circles = BTreeMap::new();
    for folder in fs::read_dir(repository().join("crates")).unwrap().flatten() {
        let source = folder.path().join("src");
        let files = files_below(&source);
        let texts = (files.iter().filter(|file| file.extension().is_some_and(|end| end == "rs")))
            .map(|file| (file.strip_prefix(&source).unwrap(), fs::read_to_string(file).unwrap()));
        let found = Crate::parse(texts).circles();
        circles.extend((!found.is_empty()).then(|| (folder.file_name(), found)));
    }
    assert!(circles.is_empty(), "move what they share into a module below them: {circles:#?}");
}

#[test]
fn a_circle_is_found_behind_a_re_export_and_within_a_function() {
    let circles = |body_of_plan: &str| {
        let files = [
            ("lib.rs", "mod plan; mod run; pub use plan::Plan;"),
            ("plan.rs", &format!("pub struct Plan; fn make() {{ {body_of_plan} }}")),
            ("run/mod.rs", "mod local; pub use local::start;"),
            ("run/local.rs", "use crate::Plan; pub fn start() {}"),
        ];
        Crate::parse(files.map(|(file, text)| (Path::new(file), text.to_owned()))).circles()
    };
    assert_eq!(circles("").len(), 0);
    assert_eq!(
        circles("crate::run::start()"),
        [["plan uses crate::run::start", "run::local uses crate::Plan"]]
    );
}

/// A value that is marked as used has then passed through the reader, which records it.
#[test]
fn only_the_reader_marks_values_as_used() {
    let source = repository().join("crates/orchestration/src");
    let mut files = files_below(&source);
    files.retain(|file| fs::read_to_string(file).unwrap().contains(".mark_read()"));
    assert_eq!(files, [source.join("spec/reader.rs")]);
}
