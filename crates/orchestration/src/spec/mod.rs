//! A pipeline file, checked against the schema, with its params and sweep worked out.

pub(crate) mod describe;
mod fields;
mod merge;
mod overrides;
mod params;
pub(crate) mod range;
mod reader;
mod references;
mod request;
pub(crate) mod schema;
mod sweep;
mod tables;
pub(crate) mod units;
mod validate;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use holstein_physics::units::Powers;
use holstein_physics::{Field, Times};
use holstein_solvers::accuracy::Choice;
use serde::{Deserialize, Serialize};

use crate::copies::Copies;
use crate::input::{self, Files, MAX_PIPELINE_BYTES, Node};
use crate::units::Units;
use crate::{Error, Fault, Source};
pub(crate) use fields::Fields;
pub(crate) use merge::{merge, merge_each};
use params::Params;
pub(crate) use params::symbol;
pub(crate) use reader::Reader;
pub(crate) use references::stage_names;
use schema::{Block, Shape};
pub(crate) use sweep::{SHAPE as SWEEP, Sweep, matching};
pub(crate) use tables::Interpolated;
use tables::KnownTables;
pub use tables::TableReading;
pub(crate) use validate::{find_word, flag, one_of, validate};

/// Everything that the user gave, which is enough to make the same plan on another machine.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PipelineInput {
    /// The pipeline file.
    pub path: PathBuf,
    /// Its text.
    pub text: String,
    /// Each `NAME=VALUE` of `--set`.
    pub overrides: Vec<String>,
    /// The texts of tables that are already known, by the name that the pipeline gives.
    pub(crate) tables: BTreeMap<String, String>,
    /// What `auto` has chosen so far, by the key of the task that chose it.
    #[serde(default)]
    pub(crate) choices: Arc<BTreeMap<String, Choice>>,
    /// The bytes that reading a table may take, if not all that this machine allows.
    #[serde(skip)]
    pub(crate) memory_limit: Option<f64>,
}

impl PipelineInput {
    /// Reads a pipeline file.
    pub fn read(path: &Path, overrides: &[String]) -> Result<Self, Error> {
        let text = input::read_text(path, MAX_PIPELINE_BYTES).map_err(Fault::anywhere)?;
        Ok(Self {
            path: path.into(),
            text,
            overrides: overrides.to_vec(),
            tables: BTreeMap::new(),
            choices: Arc::default(),
            memory_limit: None,
        })
    }
}

pub(crate) struct Spec {
    pub root: Arc<Node>,
    pub params: Params,
    /// The dimension of each param, by its name.
    pub dimensions: BTreeMap<String, Powers>,
    pub units: Option<Units>,
    pub sweep: Arc<Sweep>,
    pub tables: KnownTables,
    pub formulas: Copies<Field>,
    pub times: Copies<Times>,
    pub choices: Arc<BTreeMap<String, Choice>>,
    /// The values that `--set` put in place, which some stage must read.
    pub overridden: Vec<Arc<Node>>,
}

impl Spec {
    /// Checks the text against `format`.
    ///
    /// Faults that leave a usable spec go to `faults`. `None` means that there is at least one.
    ///
    /// With `points`, the sweep is not worked out, and has just those.
    pub fn new(
        given: &PipelineInput,
        format: &'static Block,
        points: Option<Vec<Vec<f64>>>,
        faults: &mut Vec<Fault>,
    ) -> Option<Self> {
        let source = Source::of_key("", given.path.display().to_string(), &given.text);
        let original = input::parse(&source, faults).map_err(|fault| faults.push(fault)).ok()?;
        if !original.is_map() {
            faults.push(original.place.fault(
                "a pipeline is a map with the keys `model`, `stages` and so on; `holstein init` \
                 writes examples",
            ));
            return None;
        }
        let applied = overrides::apply(original.clone(), format, &given.overrides, faults);
        let root = validate::without_anchor_holders(&applied.root, format);
        validate(&root, &Shape::Block(format), "", faults);
        let swept = sweep::names(&root, faults);
        let params = Params::new(&root, &swept, faults)?;
        params.check_all_used(&[&original, &root], faults);
        let units = units::read(&root, &params, faults);
        let of_param =
            |(name, node): (&str, &Node)| (name.to_owned(), units::powers_of(node, &params));
        let dimensions = BTreeMap::from_iter(params.formulas().map(of_param));
        let mut sweep = match points {
            Some(points) => Sweep {
                names: swept.iter().map(|entry| entry.key.clone()).collect(),
                points,
                groups: Vec::new(),
                units: Vec::new(),
            },
            None => Sweep::new(&root, &params, &swept, &applied.pins, faults)?,
        };
        sweep.units =
            sweep.names.iter().map(|name| units.as_ref()?.of(*dimensions.get(name)?)).collect();
        let files = Files::new(given.path.parent().unwrap_or(Path::new("")).into(), &given.tables);
        Some(Self {
            root,
            params,
            dimensions,
            units,
            sweep: sweep.into(),
            formulas: Copies::default(),
            times: Copies::default(),
            tables: KnownTables::new(files, given.memory_limit),
            choices: given.choices.clone(),
            overridden: applied.values,
        })
    }
}
