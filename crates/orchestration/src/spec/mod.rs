//! A pipeline file, checked against the schema, with its params and sweep worked out.

pub(crate) mod blocks;
mod describe;
mod merge;
mod overrides;
mod params;
mod reader;
pub(crate) mod schema;
mod settings;
mod sweep;
mod validate;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::input::{self, Files, MAX_PIPELINE_BYTES, Node};
use crate::{Error, Fault, Source};
pub use blocks::TableReading;
pub use describe::{json_schema, key_reference};
pub(crate) use merge::merge;
pub(crate) use params::Params;
pub(crate) use reader::{Fields, Reader};
use schema::{Block, Key, Shape};
pub(crate) use settings::{Setting, Settings, Uses};
pub(crate) use sweep::{Sweep, matching};
pub(crate) use validate::{find_word, flag, validate};

const FORMAT_VERSION: &str = "1";

static PIPELINE: Block = Block::plain(
    "pipeline",
    &[
        &[
            Key::new(
                "version",
                Shape::Choice(&[FORMAT_VERSION]),
                "The version of this file format.",
            )
            .default(FORMAT_VERSION),
            Key::new("title", Shape::Text, "A heading for the report."),
            Key::new("params", Shape::Named(&Shape::Number), "Named numbers. One may use another."),
            Key::new(
                "sweep",
                Shape::Named(&sweep::SHAPE),
                "Values for params, whose product is run; also `zip` and `exclude`.",
            ),
            Key::new(
                "stages",
                Shape::Named(&Shape::Block(&crate::stages::STAGE)),
                "The stages, by name.",
            ),
        ],
        blocks::KEYS,
    ],
);

/// Everything that the user gave, which is enough to make the same plan on another machine.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Request {
    /// The pipeline file.
    pub path: PathBuf,
    /// Its text.
    pub text: String,
    /// Each `NAME=VALUE` of `--set`.
    pub overrides: Vec<String>,
    /// The texts of tables that are already known, by the name that the pipeline gives.
    pub(crate) tables: BTreeMap<String, String>,
}

impl Request {
    /// Reads a pipeline file.
    pub fn read(path: &Path, overrides: &[String]) -> Result<Self, Error> {
        let text = input::read_text(path, MAX_PIPELINE_BYTES).map_err(Fault::anywhere)?;
        Ok(Self { path: path.into(), text, overrides: overrides.to_vec(), tables: BTreeMap::new() })
    }
}

pub(crate) struct Spec {
    pub root: Arc<Node>,
    pub params: Params,
    pub sweep: Arc<Sweep>,
    pub files: Files,
    pub splines: blocks::Splines,
    /// The values that `--set` put in place, which some stage must read.
    pub overridden: Vec<Arc<Node>>,
}

impl Spec {
    /// Faults that leave a usable spec go to `faults`. `None` means that there is at least one.
    ///
    /// With `points`, the sweep is not worked out, and has just those.
    pub fn new(
        request: &Request,
        points: Option<Vec<Vec<f64>>>,
        faults: &mut Vec<Fault>,
    ) -> Option<Self> {
        let source = Source::new(request.path.display().to_string(), &request.text);
        let original = input::parse(&source, faults).map_err(|fault| faults.push(fault)).ok()?;
        if !original.is_map() {
            faults.push(original.place.fault("a pipeline is a map with the keys `model`, `stages` and so on; `holstein init` writes examples"));
            return None;
        }
        let applied = overrides::apply(original.clone(), &request.overrides, faults);
        let root = validate::without_anchor_holders(&applied.root, &PIPELINE);
        validate(&root, &Shape::Block(&PIPELINE), "", faults);
        let swept = sweep::names(&root, faults);
        let params = Params::new(&root, &swept, faults)?;
        params.check_all_used(&[&original, &root], faults);
        let sweep = Arc::new(match points {
            Some(points) => {
                Sweep { names: swept.iter().map(|entry| entry.key.clone()).collect(), points }
            }
            None => Sweep::new(&root, &params, &swept, &applied.pins, faults)?,
        });
        let files =
            Files::new(request.path.parent().unwrap_or(Path::new("")).into(), &request.tables);
        Some(Self {
            root,
            params,
            sweep,
            files,
            splines: Default::default(),
            overridden: applied.values,
        })
    }
}
