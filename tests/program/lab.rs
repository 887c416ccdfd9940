//! A temporary folder with a pipeline in it, and ways to look at what the program leaves there.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use parquet::file::reader::SerializedFileReader;
use parquet::record::Field;
pub use serde_json::{Value, json};

pub const PROGRAM: &str = env!("CARGO_BIN_EXE_holstein");

/// Small enough to run in a moment, and sound enough to give no warning.
pub const SMALL: &str = "\
params: {eps: 1/4, ratio: 1}
model:
  epsilon: eps
  lambda: eps * ratio
  u0: x^2/2
  u1: x^2/2 + 0.1*x
  coupling: exp(-x^2)
initial: {kind: gaussian, q0: -1, p0: 0.5}
space: {kind: grid, min: -4, max: 4, points: 12/eps}
bath: {kind: white}
time: {end: 2, step: 0.05, outputs: 5}
stages:
  noise: {kind: noise, seed: 1}
  sse: {kind: ensemble, noise: noise, equation: markovian, trajectories: 300}
  stats: {kind: statistics, of: sse}
  qme: {kind: master, equation: lindblad}
  check: {kind: comparison, of: stats, against: qme}
";

pub const FIGURE: &str =
    "  plot: {kind: figure, panels: [{kind: series, of: stats, observable: P0, title: Decay}]}\n";

/// `text` with each pattern, which must be there, replaced.
pub fn edit(text: &str, changes: &[(&str, &str)]) -> String {
    changes.iter().fold(text.to_owned(), |text, (old, new)| {
        assert!(text.contains(old), "there is no `{old}` to replace");
        text.replace(old, new)
    })
}

/// The `first` arguments, and then a `--set` for each of the `changes`.
pub fn with<'a>(first: &[&'a str], changes: &[&'a str]) -> Vec<&'a str> {
    first.iter().copied().chain(changes.iter().flat_map(|change| ["--set", change])).collect()
}

pub fn repository() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

pub fn files_below(folder: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path());
    let mut files: Vec<_> = entries
        .flat_map(|path| if path.is_dir() { files_below(&path) } else { vec![path] })
        .collect();
    files.sort();
    files
}

/// The limit only keeps a broken test from hanging.
#[track_caller]
pub fn wait_until(what: &str, mut condition: impl FnMut() -> bool) {
    let started = Instant::now();
    while !condition() {
        assert!(started.elapsed() < Duration::from_secs(180), "gave up waiting until {what}");
        std::thread::sleep(Duration::from_millis(2));
    }
}

pub fn signal(child: &Child, name: &str) {
    assert!(
        Command::new("sh")
            .args(["-c", "kill -s \"$0\" \"$1\"", name, &child.id().to_string()])
            .status()
            .unwrap()
            .success()
    );
}

pub struct Ended {
    pub code: Option<i32>,
    /// Standard output, then standard error.
    pub text: String,
}

impl Ended {
    pub fn of(child: Child) -> Self {
        let output = child.wait_with_output().unwrap();
        let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        assert!(!text.contains("panicked"), "{text}");
        // As a shell reports it.
        let signal = std::os::unix::process::ExitStatusExt::signal(&output.status);
        Self { code: output.status.code().or(signal.map(|signal| 128 + signal)), text }
    }

    #[track_caller]
    pub fn expect(self, code: i32, words: &[&str]) -> String {
        assert_eq!(self.code, Some(code), "{}", self.text);
        words
            .iter()
            .for_each(|word| assert!(self.text.contains(word), "no `{word}` in:\n{}", self.text));
        self.text
    }
}

pub struct Lab {
    folder: tempfile::TempDir,
}

fn cell(field: &Field) -> Value {
    match field {
        Field::Null => Value::Null,
        Field::Double(value) => json!(value.min(f64::MAX)),
        Field::Long(value) => json!(value),
        Field::Bool(value) => json!(value),
        Field::Str(text) => json!(text),
        other => panic!("no table has a {other:?}"),
    }
}

impl Lab {
    /// The pipeline is `p.yaml`, so its results go to `results/p`.
    pub fn new(pipeline: &str) -> Self {
        let lab = Self { folder: tempfile::tempdir().unwrap() };
        lab.write("p.yaml", pipeline);
        lab
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn command(&self, program: impl AsRef<std::ffi::OsStr>, arguments: &[&str]) -> Command {
        let mut command = Command::new(program);
        command.current_dir(self.path("")).args(arguments).env_remove("HOLSTEIN_CACHE");
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    pub fn start(&self, arguments: &[&str]) -> Child {
        self.command(PROGRAM, arguments).spawn().unwrap()
    }

    pub fn holstein(&self, arguments: &[&str]) -> Ended {
        Ended::of(self.start(arguments))
    }

    /// Runs the pipeline, which must succeed, and returns its `run.json`.
    #[track_caller]
    pub fn run(&self, options: &[&str]) -> Value {
        self.holstein(&[&["run", "p.yaml"], options].concat()).expect(0, &[]);
        self.record()
    }

    pub fn record(&self) -> Value {
        serde_json::from_str(&self.read("results/p/run.json")).unwrap()
    }

    /// The bytes of every table in a results folder.
    pub fn tables_in(&self, folder: &str) -> BTreeMap<PathBuf, Vec<u8>> {
        let tables = files_below(&self.path(folder))
            .into_iter()
            .filter(|path| path.extension().is_some_and(|e| e == "parquet"));
        let tables: BTreeMap<_, _> = tables
            .map(|path| {
                (path.strip_prefix(self.path(folder)).unwrap().into(), fs::read(path).unwrap())
            })
            .collect();
        assert!(!tables.is_empty());
        tables
    }

    pub fn tables(&self) -> BTreeMap<PathBuf, Vec<u8>> {
        self.tables_in("results/p")
    }

    /// The rows of `STAGE/TABLE` that have all the entries of `filter`.
    pub fn rows(&self, table: &str, filter: Value) -> Vec<Value> {
        let file = File::open(self.path(&format!("results/p/{table}.parquet"))).unwrap();
        let rows = SerializedFileReader::new(file).unwrap().into_iter().map(|row| {
            row.unwrap()
                .get_column_iter()
                .map(|(name, field)| (name.clone(), cell(field)))
                .collect::<Value>()
        });
        rows.filter(|row| filter.as_object().unwrap().iter().all(|(key, value)| row[key] == *value))
            .collect()
    }

    pub fn column(&self, table: &str, name: &str, filter: Value) -> Vec<f64> {
        self.rows(table, filter).iter().map(|row| row[name].as_f64().unwrap()).collect()
    }

    /// The last row of an observable in a stage's series.
    pub fn last(&self, stage: &str, observable: &str) -> f64 {
        self.column(&format!("{stage}/series"), "mean", json!({"observable": observable}))
            .pop()
            .unwrap()
    }

    /// One number in the first row of an observable in a stage's `values`.
    pub fn value(&self, stage: &str, observable: &str, column: &str) -> f64 {
        self.column(&format!("{stage}/values"), column, json!({"observable": observable}))[0]
    }

    /// The mean there, of the stage `s`.
    pub fn steady(&self, observable: &str) -> f64 {
        self.value("s", observable, "mean")
    }

    /// The finished entries of the cache.
    pub fn entries(&self) -> Vec<PathBuf> {
        let files = files_below(&self.path(".holstein-cache/v1")).into_iter();
        files.filter(|path| path.file_name().unwrap().len() == 40).collect()
    }
}

/// The stages that a run computed any task of.
pub fn computed(record: &Value) -> Vec<&str> {
    let stages = record["results"].as_object().unwrap().iter();
    let computed = stages.filter(|(_, stage)| {
        stage["points"].as_array().unwrap().iter().any(|point| point["status"] == "computed")
    });
    let mut names: Vec<_> = computed.map(|(name, _)| name.as_str()).collect();
    names.sort_unstable();
    names
}

/// Each warning as `stage:code`.
pub fn warnings(record: &Value) -> Vec<String> {
    let name = |warning: &Value| {
        format!("{}:{}", warning["stage"].as_str().unwrap(), warning["code"].as_str().unwrap())
    };
    record["warnings"].as_array().unwrap().iter().map(name).collect()
}

/// The word that follows `lead` in the first warning with this `code`.
#[track_caller]
pub fn advised(record: &Value, code: &str, lead: &str) -> String {
    let warning =
        record["warnings"].as_array().unwrap().iter().find(|warning| warning["code"] == code);
    let advice = warning.and_then(|warning| warning["message"].as_str()?.split_once(lead));
    let (_, advice) = advice.unwrap_or_else(|| panic!("no `{lead}` in {}", record["warnings"]));
    advice.split([' ', ',', ';']).next().unwrap().into()
}

#[track_caller]
pub fn assert_all_close(got: &[f64], expected: &[f64], tolerance: f64) {
    assert!(!got.is_empty() && got.len() == expected.len(), "{got:?} {expected:?}");
    assert!(
        got.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance),
        "{got:?} is not within {tolerance:e} of {expected:?}"
    );
}

/// Unlike a fold with `f64::max`, it does not pass over a NaN, or find 0 among no values.
#[track_caller]
pub fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    let values: Vec<f64> = values.into_iter().collect();
    assert!(!values.is_empty() && !values.iter().any(|value| value.is_nan()), "{values:?}");
    values.into_iter().fold(f64::NEG_INFINITY, f64::max)
}

/// Pairs two lists that must be equally long.
#[track_caller]
pub fn paired<A, B>(
    first: impl IntoIterator<Item = A>,
    second: impl IntoIterator<Item = B>,
) -> Vec<(A, B)> {
    let (first, second) = (Vec::from_iter(first), Vec::from_iter(second));
    assert_eq!(first.len(), second.len());
    first.into_iter().zip(second).collect()
}
