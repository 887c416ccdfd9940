//! The tables that a pipeline names, each read once however many points of the sweep use it.

use std::collections::{BTreeMap, HashMap};
use std::sync::{Arc, Mutex, PoisonError};

use holstein_numerics::Spline;
use holstein_physics::{Field, TableOrigin};
use holstein_solvers::{Cost, Warning};

use crate::input::{
    FermiLevel, Files, GridRequest, SampleRequest, Sampled, TableRequest, Tabulated, TabulatedGrid,
    Unsampled, bytes_to_read, read_grid, read_table,
};
use crate::options::memory;
use crate::{Fault, Place, Source, Wanted};

/// How a table was read, for `check` and the report.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct TableReading {
    /// The key that it gives, such as `model.u0`.
    pub setting: String,
    /// The file, its columns and their units.
    pub description: String,
    /// The reasons to doubt it.
    pub warnings: Vec<Warning>,
}

/// A table as the function that it stands for.
pub(crate) struct Interpolated {
    pub field: Field,
    pub range: [f64; 2],
    pub fermi_level: FermiLevel,
    /// It covers only the numbers, so that a file's name and layout do not matter.
    pub digest: String,
    description: String,
    warnings: Vec<Warning>,
}

pub(crate) struct KnownTables {
    files: Files,
    /// It is in bytes, if the user has given one.
    memory_limit: Option<f64>,
    by_request: Mutex<HashMap<(String, TableRequest), Outcome>>,
    grids: Mutex<HashMap<(String, GridRequest), Outcome>>,
    /// They are `None` while they wait for values.
    sampled: Mutex<HashMap<String, Option<Outcome>>>,
    wanted: Mutex<Vec<Wanted>>,
}

type Outcome = Result<Arc<Interpolated>, Fault>;

impl KnownTables {
    pub(super) fn new(files: Files, memory_limit: Option<f64>) -> Self {
        Self {
            files,
            memory_limit,
            by_request: Mutex::default(),
            grids: Mutex::default(),
            sampled: Mutex::default(),
            wanted: Mutex::default(),
        }
    }

    /// The text of a `file`, if there is room to read it as a table.
    pub fn source(&self, file: &str, place: &Place) -> Result<Arc<Source>, Fault> {
        let source = self.files.source(file).map_err(|message| place.fault(message))?;
        let limit = self.memory_limit.unwrap_or_else(memory::available);
        let fits = Cost::of_memory(bytes_to_read(&source.text))
            .fit_in(limit, "use a table with fewer rows or columns");
        fits.map(|()| source).map_err(|invalid| place.fault(invalid.message))
    }

    /// `place` is where the pipeline names the `file`.
    pub fn get(&self, file: String, place: &Place, request: TableRequest) -> Outcome {
        let load = |(file, request): &(String, TableRequest)| {
            Ok(Arc::new(Interpolated::new(read_table(&self.source(file, place)?, request)?)))
        };
        let mut known = self.by_request.lock().unwrap_or_else(PoisonError::into_inner);
        known.entry((file, request)).or_insert_with_key(load).clone()
    }

    /// The same for a table of several coordinates.
    pub fn get_grid(&self, file: String, place: &Place, request: GridRequest) -> Outcome {
        let load = |(file, request): &(String, GridRequest)| {
            Ok(Arc::new(Interpolated::of_grid(read_grid(&self.source(file, place)?, request)?)))
        };
        let mut known = self.grids.lock().unwrap_or_else(PoisonError::into_inner);
        known.entry((file, request)).or_insert_with_key(load).clone()
    }

    /// The same for a function of the caller. Among several coordinates, its axes have these
    /// `places`. It is `None` if values are lacking, which are then [wanted](Self::wanted).
    pub fn get_sampled(
        &self,
        request: &SampleRequest,
        places: Option<&[usize]>,
        place: &Place,
    ) -> Option<Outcome> {
        let load = || match request.sample(&self.files) {
            Ok(sampled) => Some(Ok(Arc::new(Interpolated::of_samples(sampled, places)?))),
            Err(Unsampled::Refused(message)) => Some(Err(place.fault(message))),
            Err(Unsampled::Waiting(wanted)) => {
                self.wanted.lock().unwrap_or_else(PoisonError::into_inner).push(wanted);
                None
            }
        };
        let mut known = self.sampled.lock().unwrap_or_else(PoisonError::into_inner);
        known.entry(format!("{} {places:?}", request.identity())).or_insert_with(load).clone()
    }

    /// The values of functions that have been lacking so far.
    pub fn wanted(&self) -> Vec<Wanted> {
        self.wanted.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    pub fn is_waiting(&self) -> bool {
        !self.wanted.lock().unwrap_or_else(PoisonError::into_inner).is_empty()
    }

    /// The text of each file that has been read.
    pub fn texts(&self) -> BTreeMap<String, String> {
        self.files.texts()
    }
}

impl Interpolated {
    /// How it was read, as the value of `setting`.
    pub fn reading(&self, setting: String) -> TableReading {
        TableReading {
            setting,
            description: self.description.clone(),
            warnings: self.warnings.clone(),
        }
    }

    fn of_samples(sampled: Sampled, places: Option<&[usize]>) -> Option<Self> {
        let Sampled { spline, description, warnings } = sampled;
        let ends = "in atomic units, where the function was sampled; its `range` can widen that";
        let origin = TableOrigin::new(ends.into(), String::new(), 1.0, 0.0);
        let Some(places) = places else {
            let spline = Spline::new(spline.knots()[0].clone(), spline.values().to_vec())?;
            let fermi_level = FermiLevel::Unmentioned;
            return Some(Self::new(Tabulated {
                spline,
                origin,
                fermi_level,
                description,
                warnings,
            }));
        };
        let axes = places.iter().map(|&place| (place, origin.clone())).collect();
        Some(Self::of_grid(TabulatedGrid { spline, axes, description, warnings }))
    }

    fn of_grid(TabulatedGrid { spline, axes, description, warnings }: TabulatedGrid) -> Self {
        let numbers = spline.knots().iter().flatten().chain(spline.values());
        let hash = blake3::hash(&numbers.flat_map(|value| value.to_le_bytes()).collect::<Vec<_>>());
        let shape: Vec<_> = axes
            .iter()
            .zip(spline.knots())
            .map(|((axis, _), knots)| format!("{} along axis {axis}", knots.len()))
            .collect();
        Self {
            digest: format!("table of {}, {}", shape.join(" by "), &hash.to_hex()[..32]),
            range: spline.range(0),
            field: Field::of_grid(spline, axes),
            fermi_level: FermiLevel::Unmentioned,
            description,
            warnings,
        }
    }

    fn new(table: Tabulated) -> Self {
        let Tabulated { spline, origin, fermi_level, description, warnings } = table;
        let numbers = spline.knots().iter().chain(spline.values_at_knots());
        let hash = blake3::hash(&numbers.flat_map(|value| value.to_le_bytes()).collect::<Vec<_>>());
        // Results that the plain spline gave for rough data have keys without this mark.
        let mark = if spline.is_not_a_knot() { "" } else { ", limited" };
        Self {
            digest: format!(
                "table of {} rows, {}{mark}",
                spline.knots().len(),
                &hash.to_hex()[..32]
            ),
            range: spline.range(),
            field: Field::of_spline(spline, Some(origin)),
            fermi_level,
            description,
            warnings,
        }
    }
}
