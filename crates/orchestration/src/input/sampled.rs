//! A function that only the calling program can evaluate, as a table that is fine enough.
//!
//! Nothing is remembered between two starts of holstein. It names the points whose values it
//! lacks, and is started again with those values as one more of its `files`. Each finer grid
//! contains the last, so the caller need evaluate no point twice.

use holstein_numerics::{GridSpline, Spline, largest};
use holstein_solvers::{Warning, WarningCode};

use super::Files;
use crate::Wanted;

/// Each file of values has a name that starts so.
pub(crate) const PREFIX: &str = "samples-";

/// For one, two and three axes: the cells along each at first, and all the cells at most.
const FIRST_CELLS: [usize; 3] = [256, 32, 16];
const MOST_CELLS: [usize; 3] = [1 << 14, 1 << 18, 1 << 18];
/// Likewise the error at which a grid is fine enough.
const CLOSE_ENOUGH: [f64; 3] = [1e-6, 1e-4, 1e-4];
/// A larger one is warned of. A smaller one that no longer falls is the function's own noise.
const DOUBTFUL: f64 = 1e-4;
/// See [`Scale`].
const SHARE_OF_A_HILL: f64 = 1e-2;
const MOST_LENIENT: f64 = 100.0;
/// As in a formula, what is switched at t = 0 has not yet been at the start.
const JUST_BEFORE_ZERO: f64 = -1e-100;
/// So many points lie on no grid. They show a ripple that every grid steps over.
const PROBES: usize = 32;
/// The steps between them along each axis, as shares of its range.
const STRIDES: [f64; 3] = [0.819_172_513_4, 0.671_043_606_7, 0.549_700_477_9];

#[derive(Debug)]
pub(crate) struct SampledAxis {
    /// The name under which the function takes it.
    pub argument: String,
    pub range: [f64; 2],
}

/// Its ranges are in atomic units.
#[derive(Debug)]
pub(crate) struct SampleRequest {
    pub function: String,
    /// There are one to three.
    pub axes: Vec<SampledAxis>,
    pub params: Vec<(String, f64)>,
    /// Those of the function's coordinates and of its values.
    pub units: [f64; 2],
    pub is_potential: bool,
}

pub(crate) struct Sampled {
    pub spline: GridSpline,
    pub description: String,
    pub warnings: Vec<Warning>,
}

pub(crate) enum Unsampled {
    Waiting(Wanted),
    Refused(String),
}

/// How far a spline is from the function, as a share of how much that varies, and where.
#[derive(Clone, Default)]
struct Miss {
    share: f64,
    point: Vec<f64>,
}

fn worst(misses: impl IntoIterator<Item = Miss>) -> Miss {
    misses.into_iter().max_by(|a, b| a.share.total_cmp(&b.share)).unwrap_or_default()
}

/// Every point of a grid with these `knots`. The last axis varies fastest.
fn points_of(knots: &[Vec<f64>]) -> Vec<Vec<f64>> {
    knots.iter().fold(vec![Vec::new()], |points, knots| {
        let extended = |point: &Vec<f64>| {
            Vec::from_iter(knots.iter().map(|&knot| [&point[..], &[knot]].concat()))
        };
        points.iter().flat_map(extended).collect()
    })
}

impl SampledAxis {
    fn at(&self, share: f64) -> f64 {
        self.range[0] + share * (self.range[1] - self.range[0])
    }

    fn knots(&self, cells: usize) -> Vec<f64> {
        (0..=cells).map(|knot| self.at(knot as f64 / cells as f64)).collect()
    }
}

/// What an error is measured against.
struct Scale {
    lowest: f64,
    variation: f64,
}

impl Scale {
    /// The walls of a potential may be so high that they would excuse any error. So its variation
    /// is that of the lowest quarter of its `values`, or on a plain a share of its highest hill.
    fn new(values: &[f64], knots: &[Vec<f64>], is_potential: bool) -> Self {
        let mut sorted = values.to_vec();
        sorted.sort_by(f64::total_cmp);
        let (lowest, last) = (sorted[0], sorted.len() - 1);
        let is_summit = |&n: &usize| {
            (0..knots.len()).all(|axis| {
                let (stride, last) = (stride_of(knots, axis), knots[axis].len() - 1);
                (1..last).contains(&(n / stride % (last + 1)))
                    && values[n] >= values[n - stride].max(values[n + stride])
            })
        };
        let hill = largest((0..values.len()).filter(is_summit).map(|n| values[n] - lowest));
        let variation = match is_potential {
            true => (sorted[last / 4] - lowest).max(SHARE_OF_A_HILL * hill),
            false => sorted[last] - lowest,
        };
        Self { lowest, variation: largest([variation, 1e-6 * lowest.abs(), f64::MIN_POSITIVE]) }
    }

    /// Where the function has this `value`. Little gets far up a wall, so less is asked there.
    fn at(&self, value: f64) -> f64 {
        let height = (value - self.lowest).max(0.0);
        (self.variation + height) * (0.1 * height / self.variation).clamp(1.0, MOST_LENIENT)
    }
}

/// How far apart the neighbours along an `axis` are stored.
fn stride_of(knots: &[Vec<f64>], axis: usize) -> usize {
    knots[axis + 1..].iter().map(Vec::len).product()
}

impl SampleRequest {
    /// It tells one request from another.
    pub fn identity(&self) -> String {
        format!("{self:?}")
    }

    pub fn sample(&self, files: &Files) -> Result<Sampled, Unsampled> {
        let size = self.axes.len() - 1;
        let (mut cells, mut before) = (vec![FIRST_CELLS[size]; self.axes.len()], f64::INFINITY);
        loop {
            let (spline, along_axes, at_probes) = self.attempt(&cells, files)?;
            let miss = worst(along_axes.iter().cloned().chain([at_probes]));
            let is_coarse = |miss: &Miss| miss.share > CLOSE_ENOUGH[size];
            let only_probes_miss = !along_axes.iter().any(is_coarse);
            let finer = Vec::from_iter(cells.iter().zip(&along_axes).map(|(&cells, miss)| {
                if is_coarse(miss) || only_probes_miss { 2 * cells } else { cells }
            }));
            let is_noise = miss.share < DOUBTFUL && miss.share > 0.7 * before;
            if !is_coarse(&miss) || is_noise || finer.iter().product::<usize>() > MOST_CELLS[size] {
                return Ok(self.described(spline, &miss));
            }
            (cells, before) = (finer, miss.share);
        }
    }

    /// The spline with so many `cells`. It comes with what it would miss with half as many along
    /// each axis, and what it misses at the probes.
    fn attempt(
        &self,
        cells: &[usize],
        files: &Files,
    ) -> Result<(GridSpline, Vec<Miss>, Miss), Unsampled> {
        let knots = Vec::from_iter(self.axes.iter().zip(cells).map(|(axis, &n)| axis.knots(n)));
        let probe = |n: usize| {
            let axes = self.axes.iter().zip(STRIDES);
            axes.map(|(axis, stride)| axis.at((n as f64 * stride).fract())).collect()
        };
        let mut points = points_of(&knots);
        let on_grid = points.len();
        points.extend((1..=PROBES).map(probe));
        let values = self.values(&points, cells, files)?;
        let scale = Scale::new(&values[..on_grid], &knots, self.is_potential);
        let miss = |n: usize, interpolated: f64| Miss {
            share: (interpolated - values[n]).abs() / scale.at(values[n]),
            point: points[n].clone(),
        };
        let too_large = || {
            let message = "the values of this function are too large, or its range too narrow, \
                           for a spline; check their units";
            Unsampled::Refused(message.into())
        };

        let with_half_the_knots = |axis: usize| {
            let stride = stride_of(&knots, axis);
            let own = &knots[axis];
            let of_line = |first: usize| {
                let even = (0..own.len()).step_by(2);
                let (x, y) = even.map(|k| (own[k], values[first + k * stride])).unzip();
                let coarse = Spline::new(x, y)?;
                let between = |k: usize| miss(first + k * stride, coarse.value_and_slope(own[k]).0);
                Some(worst((1..own.len()).step_by(2).map(between)))
            };
            let firsts = (0..on_grid).filter(|n| (n / stride).is_multiple_of(own.len()));
            Some(worst(firsts.map(of_line).collect::<Option<Vec<_>>>()?))
        };
        let along_axes = (0..knots.len()).map(with_half_the_knots).collect::<Option<_>>();
        let spline = GridSpline::new(knots.clone(), values[..on_grid].to_vec());
        let (spline, along_axes) = spline.zip(along_axes).ok_or_else(too_large)?;
        let at_probes = (on_grid..points.len()).map(|n| miss(n, spline.value(&points[n], None)));
        let at_probes = worst(at_probes);
        Ok((spline, along_axes, at_probes))
    }

    /// The values at the `points` of the attempt with so many `cells`, in atomic units.
    fn values(
        &self,
        points: &[Vec<f64>],
        cells: &[usize],
        files: &Files,
    ) -> Result<Vec<f64>, Unsampled> {
        let hash = blake3::hash(format!("{} {cells:?}", self.identity()).as_bytes());
        let file = format!("{PREFIX}{}", &hash.to_hex()[..32]);
        let Some(source) = files.given(&file) else {
            let column = |(index, axis): (usize, &SampledAxis)| {
                let position = |point: &Vec<f64>| match point[index] {
                    0.0 if axis.argument == "t" => JUST_BEFORE_ZERO,
                    position => position / self.units[0],
                };
                let positions = points.iter().map(position);
                (axis.argument.clone(), positions.collect())
            };
            return Err(Unsampled::Waiting(Wanted {
                file,
                function: self.function.clone(),
                points: self.axes.iter().enumerate().map(column).collect(),
                params: self.params.iter().cloned().collect(),
            }));
        };
        // Adding 0 turns -0 into 0, so that both have the same cache key.
        let value = |line: &str| Some(line.parse::<f64>().ok()? * self.units[1] + 0.0);
        let values = source.text.lines().map(value).collect::<Option<Vec<_>>>();
        values.filter(|values| values.len() == points.len()).ok_or_else(|| {
            let lines = points.len();
            Unsampled::Refused(format!("`{file}` must have {lines} lines of one number each"))
        })
    }

    fn described(&self, spline: GridSpline, miss: &Miss) -> Sampled {
        let counts = Vec::from_iter(spline.knots().iter().map(|knots| knots.len().to_string()));
        let (counts, share) = (counts.join(" × "), miss.share);
        let coordinate = |(axis, position): (&SampledAxis, &f64)| {
            format!("{} = {:.4}", axis.argument, position / self.units[0])
        };
        let place = Vec::from_iter(self.axes.iter().zip(&miss.point).map(coordinate)).join(", ");
        let doubt = (share > DOUBTFUL).then(|| {
            WarningCode::Interpolation.warn(format!(
                "the function {} has a jump, a kink, a steep wall or noise near {place}, and the \
                 spline through {counts} of its values may be off there by {share:.1e} of its \
                 variation; smooth it, narrow the `space` or write it as a formula, or expect \
                 `interpolation` if that place does not matter",
                self.function
            ))
        });
        let description = format!(
            "a function at {counts} points, with an error of up to {share:.0e} of its variation"
        );
        Sampled { spline, description, warnings: doubt.into_iter().collect() }
    }
}
