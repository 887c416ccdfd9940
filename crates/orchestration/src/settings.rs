//! Resolved values. Reading a value records it, and the record is at once the cache key, the
//! provenance and the explanation of a rerun, so these cannot disagree.

use std::fmt;
use std::ops::{BitOr, BitOrAssign};
use std::sync::{Arc, LazyLock};

use holstein_solvers::equation::Algorithm;
use serde::ser::SerializeSeq;
use serde::{Deserialize, Serialize, Serializer};

use crate::copies::Copies;
use crate::dimensions;
use crate::units::{Units, briefly};

/// A set of swept params.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Uses(u32);

impl Uses {
    pub const NONE: Self = Self(0);

    pub fn axis(axis: usize) -> Self {
        Self(1 << axis)
    }

    pub fn has(self, axis: usize) -> bool {
        self.0 >> axis & 1 == 1
    }

    pub fn without(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }

    pub fn axes(self) -> impl Iterator<Item = usize> {
        (0..(u32::BITS - self.0.leading_zeros()) as usize).filter(move |&axis| self.has(axis))
    }
}

impl BitOr for Uses {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl BitOrAssign for Uses {
    fn bitor_assign(&mut self, other: Self) {
        self.0 |= other.0;
    }
}

/// Its encoding is hashed into cache keys, so variants may be added only at the end.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Setting {
    Number(f64),
    Whole(u64),
    Text(String),
    Numbers(Vec<f64>),
}

impl Setting {
    pub fn to_json(&self) -> serde_json::Value {
        match self {
            Self::Number(value) if value.is_finite() => (*value).into(),
            Self::Number(value) => value.to_string().into(),
            Self::Whole(value) => (*value).into(),
            Self::Text(text) => text.as_str().into(),
            Self::Numbers(values) => values.as_slice().into(),
        }
    }
}

impl From<f64> for Setting {
    fn from(value: f64) -> Self {
        Self::Number(value)
    }
}

impl From<usize> for Setting {
    fn from(value: usize) -> Self {
        Self::Whole(value as u64)
    }
}

impl fmt::Display for Setting {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Number(value) => value.fmt(out),
            Self::Whole(value) => value.fmt(out),
            Self::Text(text) => text.fmt(out),
            Self::Numbers(values) => write!(out, "{values:?}"),
        }
    }
}

/// Values by their dotted path, in the order of the paths.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(from = "Vec<Recorded>")]
pub(crate) struct Settings {
    /// The two have no path in common. See [`Self::compacted`].
    shared: Arc<[Recorded]>,
    own: Vec<Recorded>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Recorded {
    path: String,
    value: Setting,
    #[serde(skip)]
    uses: Uses,
}

impl From<Vec<Recorded>> for Settings {
    fn from(own: Vec<Recorded>) -> Self {
        Self { shared: Arc::default(), own }
    }
}

/// As one list, however it is held.
impl Serialize for Settings {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut list = serializer.serialize_seq(Some(self.shared.len() + self.own.len()))?;
        self.all().try_for_each(|recorded| list.serialize_element(recorded))?;
        list.end()
    }
}

fn find(list: &[Recorded], path: &str) -> Result<usize, usize> {
    list.binary_search_by(|recorded| recorded.path.as_str().cmp(path))
}

impl Settings {
    /// The same, holding one copy of what no swept param changes for all the points of a sweep.
    pub fn compacted(mut self) -> Self {
        static POOL: LazyLock<Copies<Arc<[Recorded]>>> = LazyLock::new(Copies::default);
        let all = std::mem::take(self.all_as_own());
        let (fixed, mut own): (Vec<_>, Vec<_>) =
            all.into_iter().partition(|recorded| recorded.uses == Uses::NONE);
        own.shrink_to_fit();
        Self { shared: POOL.get(&fixed, || fixed[..].into()), own }
    }

    fn all_as_own(&mut self) -> &mut Vec<Recorded> {
        if !self.shared.is_empty() {
            *self = self.all().cloned().collect::<Vec<_>>().into();
        }
        &mut self.own
    }

    fn all(&self) -> impl Iterator<Item = &Recorded> {
        let (mut shared, mut own) = (self.shared.iter().peekable(), self.own.iter().peekable());
        std::iter::from_fn(move || {
            let is_earlier =
                |mine: &&Recorded| shared.peek().is_none_or(|next| mine.path < next.path);
            own.next_if(is_earlier).or_else(|| shared.next())
        })
    }

    pub fn record(&mut self, path: impl Into<String>, value: Setting, uses: Uses) {
        let (path, all) = (path.into(), self.all_as_own());
        match find(all, &path) {
            Ok(index) => all[index] = Recorded { path, value, uses: uses | all[index].uses },
            Err(index) => all.insert(index, Recorded { path, value, uses }),
        }
    }

    pub fn record_word(&mut self, path: impl Into<String>, word: &str) {
        self.record(path, Setting::Text(word.into()), Uses::NONE);
    }

    pub fn record_version(&mut self, algorithm: Algorithm) {
        let path = ["algorithm.", algorithm.name].concat();
        self.record(path, Setting::Whole(algorithm.version), Uses::NONE);
    }

    pub fn remove(&mut self, path: &str) {
        self.all_as_own().retain(|recorded| recorded.path != path);
    }

    pub fn get(&self, path: &str) -> Option<&Setting> {
        [&self.own[..], &self.shared]
            .into_iter()
            .find_map(|list| Some(&list[find(list, path).ok()?].value))
    }

    pub fn iter(&self) -> impl Iterator<Item = (&str, &Setting)> {
        self.all().map(|recorded| (recorded.path.as_str(), &recorded.value))
    }

    /// Whether any value comes from this block.
    pub fn has_block(&self, block: &str) -> bool {
        self.iter().any(|(path, _)| path.split('.').next() == Some(block))
    }

    pub fn extend(&mut self, other: &Self) {
        for Recorded { path, value, uses } in other.all() {
            self.record(path, value.clone(), *uses);
        }
    }

    pub fn uses(&self) -> Uses {
        self.own.iter().fold(Uses::NONE, |uses, recorded| uses | recorded.uses)
    }

    /// Each difference from `old`, like `model.lambda: 0.1 → 0.2`.
    pub fn changes_from(&self, old: &Self, units: Option<&Units>) -> Vec<String> {
        let show = |path: &str, value: Option<&Setting>| {
            let unit = units.and_then(|units| units.of(dimensions::of_setting(path)));
            let as_number = |value: &Setting| value.to_string().parse().ok();
            let text = match value.and_then(as_number).zip(unit) {
                Some((value, unit)) => briefly(value, Some(&unit)),
                None => value.map_or("none".into(), Setting::to_string),
            };
            if text.chars().count() > 60 {
                text.chars().take(59).chain(['…']).collect()
            } else {
                text
            }
        };
        let paths = self
            .iter()
            .chain(old.iter().filter(|(path, _)| self.get(path).is_none()))
            .map(|(path, _)| path);
        let changed = paths.filter(|path| self.get(path) != old.get(path));
        changed
            .map(|path| {
                format!("{path}: {} → {}", show(path, old.get(path)), show(path, self.get(path)))
            })
            .collect()
    }
}
