//! A pipeline that another program hands over without writing files.

use std::collections::BTreeMap;
use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use serde::Deserialize;

use super::PipelineInput;
use crate::input::{MAX_PIPELINE_BYTES, MAX_TABLE_BYTES, SAMPLES_PREFIX, read_text, text_of};
use crate::{Error, Fault};

const MAX_REQUEST_BYTES: u64 = 1 << 30;

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Request {
    /// It stands in for the file's text.
    pipeline: Option<String>,
    set: Vec<String>,
    /// The texts of data files, by the names that the pipeline gives them.
    files: BTreeMap<String, String>,
}

impl PipelineInput {
    /// The entries of `files` that neither the pipeline nor a setting names.
    pub fn unnamed_files(&self) -> impl Iterator<Item = &str> {
        let texts = || self.overrides.iter().chain([&self.text]);
        // A name with other letters may be written with escapes.
        let is_plain = |name: &&str| name.chars().all(|c| c.is_ascii() && !"\"'\\".contains(c));
        let names = self.tables.keys().map(String::as_str).filter(is_plain);
        let names = names.filter(|name| !name.starts_with(SAMPLES_PREFIX));
        names.filter(move |name| !texts().any(|text| text.contains(name)))
    }

    /// This is [`Self::read`] with the JSON of `--stdin`, which may stand in for any of the files.
    pub fn receive(path: &Path, overrides: &[String], json: impl Read) -> Result<Self, Error> {
        let request: Request =
            serde_json::from_reader(json.take(MAX_REQUEST_BYTES)).map_err(|error| {
                Fault::anywhere(format!(
                    "standard input is not what --stdin takes: {error}; send a JSON object of up \
                     to 1 GB, with any of the keys `pipeline`, `set` and `files`"
                ))
            })?;
        let text = match &request.pipeline {
            Some(text) => text_of("the pipeline", text.as_bytes(), MAX_PIPELINE_BYTES),
            None => read_text(path, MAX_PIPELINE_BYTES),
        };
        let tables = request.files.iter().map(|(name, text)| {
            Ok((name.clone(), text_of(name, text.as_bytes(), MAX_TABLE_BYTES)?))
        });
        Ok(Self {
            path: path.into(),
            text: text.map_err(Fault::anywhere)?,
            overrides: [overrides, &request.set].concat(),
            tables: tables.collect::<Result<_, String>>().map_err(Fault::anywhere)?,
            choices: Arc::default(),
            memory_limit: None,
        })
    }
}
