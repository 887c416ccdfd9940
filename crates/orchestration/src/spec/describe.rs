//! The schema for editors and for readers.

use std::fmt::Write;

use serde_json::{Map, Value, json};

use super::schema::{Block, Key, Kind, Shape};
use super::validate::expectation;
use super::{range, sweep};

/// Every block, each before those that it holds.
fn blocks(root: &'static Block) -> Vec<&'static Block> {
    fn visit(shape: &'static Shape, found: &mut Vec<&'static Block>) {
        match shape {
            Shape::Block(block) if !found.iter().any(|known| known.name == block.name) => {
                visit_block(block, found)
            }
            Shape::List(inner) | Shape::Named(inner) => visit(inner, found),
            Shape::Either(shapes) => shapes.iter().for_each(|shape| visit(shape, found)),
            _ => {}
        }
    }
    fn visit_block(block: &'static Block, found: &mut Vec<&'static Block>) {
        found.push(block);
        let of_kinds = (block.kinds)().into_iter().flat_map(|kind| block.keys(Some(kind)));
        block.keys(None).chain(of_kinds).for_each(|key| visit(&key.shape, found));
    }
    let mut found = Vec::new();
    visit_block(root, &mut found);
    visit(&range::VALUES, &mut found);
    found
}

fn anchor(block: &Block) -> String {
    block.name.replace(' ', "-")
}

fn shape_schema(shape: &Shape) -> Value {
    match shape {
        Shape::Number | Shape::Text | Shape::Stage => json!({"type": ["number", "string", "null"]}),
        Shape::Flag => json!({"type": ["boolean", "null"]}),
        Shape::Choice(words) => {
            let value = |word: &str| word.parse::<u64>().map_or(json!(word), |n| json!(n));
            json!({"enum": words().into_iter().map(value).collect::<Vec<_>>()})
        }
        Shape::List(item) => json!({"type": "array", "items": shape_schema(item)}),
        Shape::Named(value) => {
            json!({"type": ["object", "null"], "additionalProperties": shape_schema(value)})
        }
        Shape::Block(block) => json!({"$ref": format!("#/$defs/{}", anchor(block))}),
        Shape::Either(shapes) => {
            json!({"anyOf": shapes.iter().map(shape_schema).collect::<Vec<_>>()})
        }
    }
}

/// The schema of a map with these `keys` of `block`.
fn keys_schema(block: &Block, keys: impl Iterator<Item = &'static Key>) -> Value {
    let mut properties = Map::new();
    if !(block.kinds)().is_empty() {
        properties.insert("kind".into(), json!(true));
    }
    for key in keys {
        let mut schema = shape_schema(&key.shape);
        schema["description"] = key
            .default
            .map_or(key.doc.into(), |default| format!("{} Default: {default}.", key.doc))
            .into();
        properties.entry(key.name).or_insert(schema);
    }
    json!({
        "properties": properties,
        "patternProperties": {"^[ελμωβΓψ]$": true},
        "additionalProperties": false,
    })
}

fn block_schema(block: &'static Block) -> Value {
    let kinds = (block.kinds)();
    let mut schema = json!({"type": ["object", "null"]});
    if kinds.is_empty() {
        schema["allOf"] = json!([keys_schema(block, block.keys(None))]);
        return schema;
    }
    let case = |kind: Kind| {
        let keys = keys_schema(block, block.keys(Some(kind)));
        json!({
            "if": {"properties": {"kind": {"const": kind.name}}, "required": ["kind"]},
            "then": keys,
        })
    };
    let any_kind = keys_schema(block, kinds.iter().flat_map(|&kind| block.keys(Some(kind))));
    let word = |kind: &Kind| json!({"const": kind.name, "description": kind.doc});
    schema["properties"] = json!({"kind": {"oneOf": kinds.iter().map(word).collect::<Vec<_>>()}});
    schema["allOf"] = kinds
        .iter()
        .copied()
        .map(case)
        .chain([json!({"if": {"required": ["kind"]}, "else": any_kind})])
        .collect();
    schema
}

/// A JSON Schema of files that hold `root`.
pub(crate) fn json_schema(root: &'static Block) -> String {
    let definitions: Map<_, _> = blocks(root)
        .into_iter()
        .skip(1)
        .map(|block| (anchor(block), block_schema(block)))
        .collect();
    let mut schema = keys_schema(root, root.keys(None));
    schema["patternProperties"] = json!({"^x-": {"description": "A place for anchors."}});
    schema["$schema"] = "https://json-schema.org/draft/2020-12/schema".into();
    schema["title"] = "holstein pipeline".into();
    schema["type"] = "object".into();
    schema["$defs"] = definitions.into();
    format!("{schema:#}\n")
}

fn shape_words(shape: &Shape) -> String {
    match shape {
        Shape::Number => "number".into(),
        Shape::Block(block) => format!("[{}](#{})", block.name, anchor(block)),
        Shape::List(item) => format!("list of {}", shape_words(item)),
        Shape::Named(value) if !std::ptr::eq(*value, &sweep::SHAPE) => {
            format!("map of {}", shape_words(value))
        }
        Shape::Named(_) => "map of number, list or [range](#range)".into(),
        Shape::Either(shapes) => shapes.iter().map(shape_words).collect::<Vec<_>>().join(", or "),
        other => expectation(other),
    }
}

/// A Markdown page that lists every key within `root`.
pub(crate) fn key_reference(root: &'static Block) -> String {
    let mut page = String::from(
        "# Pipeline keys\n\
         \n\
         Written by `holstein schema --markdown`. [Pipelines](pipelines.md) explains how the \
         keys work together.\n\
         A number may always be a formula of the params.\n",
    );
    let table = |page: &mut String, keys: &mut dyn Iterator<Item = &'static Key>| {
        let row = |key: &Key| {
            let default = key.default.map_or(String::new(), |default| format!("`{default}`"));
            format!(
                "| `{}` | {} | {default} | {} |\n",
                key.name,
                shape_words(&key.shape),
                key.doc.replace('|', "\\|")
            )
        };
        let rows: String = keys.map(row).collect();
        if !rows.is_empty() {
            *page += "\n| key | value | default | meaning |\n|---|---|---|---|\n";
            *page += &rows;
        }
    };
    let mut owners = std::collections::HashMap::new();
    for block in blocks(root) {
        let _ = writeln!(page, "\n## {}", block.name);
        table(&mut page, &mut block.keys(None));
        if let Some(first) = (block.kinds)().first()
            && let Some(owner) = owners.insert(first.doc, block.name)
        {
            let _ = writeln!(page, "\nIts kinds and their keys are those of [{owner}](#{owner}).");
            continue;
        }
        for kind in (block.kinds)() {
            let _ = writeln!(page, "\n### {} of kind `{}`\n\n{}", block.name, kind.name, kind.doc);
            table(&mut page, &mut kind.keys.iter().copied().flatten());
        }
    }
    page
}
