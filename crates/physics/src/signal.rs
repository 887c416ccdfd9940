//! Finds where a function of time jumps, and how fast it changes elsewhere.
//!
//! No sampling could find every short pulse. But a formula has its pulses and its switches where
//! some expression within it changes sign or turns round, as `t - 3` does in
//! `exp(-((t - 3)/0.001)^2)` and `sin(t)` does in `step(sin(t) - 0.999)`. A table has them at its
//! rows. Those times are therefore among the samples.

use holstein_formula::Function;
use holstein_numerics::largest;

use crate::tabulated::Table;

const FIRST_SAMPLES: usize = 1024;
const MOST_SAMPLES: usize = 1 << 20;
const MOST_CELLS: usize = 200_000;
/// Within a cell, a signal keeps to a cubic within this share of its range. That makes a cell about
/// as long as a pulse's standard deviation, or as a sixth of a period.
const TOLERANCE: f64 = 1e-3;
/// This is a share of the run.
const SHORTEST_CELL: f64 = 1e-8;
/// Switches that are closer than this share of the run are one.
const SAME_SWITCH: f64 = 1e-11;

/// Advice for a function that has no value.
pub(crate) const DELAYED: &str = "`step(t - a)` cannot switch off a factor that overflows or is \
                                  undefined, so write `max(0, t - a)` within that factor";

/// A function of time alone.
pub(crate) enum Signal<'a> {
    /// Its last variable is the time, and it uses no other.
    Formula(Function),
    Table(&'a Table),
}

/// A stretch of time over which a signal is smooth.
#[derive(Clone, Copy)]
pub(crate) struct Cell {
    pub start: f64,
    pub end: f64,
}

/// How one signal changes in a run.
#[derive(Clone, Default)]
pub(crate) struct Cells {
    /// They ascend, and leave out the times at which it is constant.
    pub changing: Vec<Cell>,
    /// It jumps or kinks at these times.
    pub switches: Vec<f64>,
    /// It is lowest and highest at these.
    pub extremes: Vec<f64>,
}

fn values_of(function: &Function, times: &[f64]) -> Vec<f64> {
    function.values(&vec![times; function.variables().len()])
}

fn slopes_of(function: &Function, times: &[f64]) -> Vec<f64> {
    let count = function.variables().len();
    function.slopes(&vec![times; count], count - 1)
}

/// The times at which a `function` changes its sign between two of the ascending `samples`.
fn roots(function: impl Fn(&[f64]) -> Vec<f64>, samples: &[f64]) -> Vec<f64> {
    let signs: Vec<bool> = function(samples).iter().map(|value| *value > 0.0).collect();
    let changes = (1..samples.len()).filter(|&k| signs[k - 1] != signs[k]);
    let mut brackets: Vec<_> = changes.map(|k| (samples[k - 1], samples[k], signs[k])).collect();
    if brackets.is_empty() {
        return Vec::new();
    }
    for _ in 0..f64::MANTISSA_DIGITS {
        let middles: Vec<f64> = brackets.iter().map(|(low, high, _)| low.midpoint(*high)).collect();
        let values = function(&middles);
        for (((low, high, sign_above), middle), value) in
            brackets.iter_mut().zip(middles).zip(values)
        {
            *(if (value > 0.0) == *sign_above { high } else { low }) = middle;
        }
    }
    brackets.into_iter().map(|(low, ..)| low).collect()
}

pub(crate) fn sort_and_merge(times: &mut Vec<f64>, resolution: f64) {
    times.sort_by(f64::total_cmp);
    times.dedup_by(|next, kept| *next - *kept <= resolution);
}

/// The cubic through four even `values`, at a `share` of the way from the first to the last.
fn cubic([a, b, c, d]: [f64; 4], share: f64) -> f64 {
    let u = 3.0 * share;
    a + u
        * (b - a + (u - 1.0) / 2.0 * (c - 2.0 * b + a + (u - 2.0) / 3.0 * (d - 3.0 * (c - b) - a)))
}

impl Signal<'_> {
    /// An error says what is wrong with it.
    fn values(&self, times: &[f64]) -> Result<Vec<f64>, String> {
        let values = match self {
            Self::Formula(function) => values_of(function, times),
            Self::Table(table) => {
                times.iter().map(|&t| table.spline.value_and_slope(t).0).collect()
            }
        };
        let Some(k) = values.iter().position(|value| !value.is_finite()) else { return Ok(values) };
        Err(format!(
            "has no finite value at t = {:.6e}; change it, or end the run before. {DELAYED}",
            times[k]
        ))
    }

    /// Times up to the `end` that miss none of its features, and those of them at which it
    /// switches.
    fn samples_and_switches(&self, end: f64, count: usize) -> (Vec<f64>, Vec<f64>) {
        // No period of a drive fits into such an uneven spacing.
        let uneven =
            |k: usize| end * (k as f64 + (0.5 + 0.618_034 * k as f64).fract()) / count as f64;
        let mut samples: Vec<f64> = (0..count).map(uneven).chain([0.0, end]).collect();
        let mut switches = Vec::new();
        sort_and_merge(&mut samples, 0.0);
        match self {
            Self::Table(table) => {
                samples.extend(table.spline.knots().iter().filter(|t| (0.0..end).contains(*t)))
            }
            Self::Formula(function) => {
                for (inner, is_sudden) in function.inner_terms(function.variables().len() - 1) {
                    // Between two turns it can change its sign only once.
                    let turns = roots(|times| slopes_of(&inner, times), &samples);
                    samples.extend(&turns);
                    sort_and_merge(&mut samples, 0.0);
                    let found = roots(|times| values_of(&inner, times), &samples);
                    if 8 * found.len().max(turns.len()) > count && count < MOST_SAMPLES {
                        return self.samples_and_switches(end, 4 * count);
                    }
                    if is_sudden {
                        // What it jumps to may last for only a moment.
                        let beside =
                            |root: &f64| [-0.25, 0.25].map(|side| root + side * SAME_SWITCH * end);
                        samples.extend(
                            found.iter().flat_map(beside).filter(|time| (0.0..end).contains(time)),
                        );
                        switches.extend(&found);
                    }
                    samples.extend(found);
                    sort_and_merge(&mut samples, 0.0);
                }
            }
        }
        sort_and_merge(&mut samples, 0.0);
        (samples, switches)
    }

    /// How it changes up to the `end`. An error says what is wrong with it.
    pub fn cells(&self, end: f64) -> Result<Cells, String> {
        if let Self::Table(table) = self
            && let Some(complaint) = table.complaint("t", 0.0).or_else(|| table.complaint("t", end))
        {
            return Err(complaint);
        }
        let (mut times, mut switches) = self.samples_and_switches(end, FIRST_SAMPLES);
        let margin = SAME_SWITCH * end;
        switches.retain(|switch| (margin..end - margin).contains(switch));
        sort_and_merge(&mut switches, margin);
        let edges = [&[0.0], &switches[..], &[end]].concat();
        // At a switch itself, it has neither of its two values.
        times.retain(|time| {
            edges
                .get(edges.partition_point(|edge| *edge < time - margin))
                .is_none_or(|edge| *edge > time + margin)
        });
        times.extend(edges.windows(2).map(|pair| pair[0].midpoint(pair[1])));
        sort_and_merge(&mut times, 0.0);
        let values = self.values(&times)?;
        let order = |a: &usize, b: &usize| values[*a].total_cmp(&values[*b]);
        let [lowest, highest] = [(0..times.len()).min_by(order), (0..times.len()).max_by(order)]
            .map(Option::unwrap_or_default);
        let allowed = (TOLERANCE * (values[highest] - values[lowest]))
            .max(1e-12 * largest([values[lowest].abs(), values[highest].abs()]));
        let sampled =
            Sampled { signal: self, times: &times, values: &values, allowed, margin, end };
        let changing = sampled.cells_between(&edges)?;
        Ok(Cells { changing, switches, extremes: vec![times[highest], times[lowest]] })
    }
}

/// A signal with its values at ascending times.
struct Sampled<'a> {
    signal: &'a Signal<'a>,
    times: &'a [f64],
    values: &'a [f64],
    /// How far it may stray from a cubic.
    allowed: f64,
    /// It is taken so far inside a cell's ends.
    margin: f64,
    end: f64,
}

enum Shape {
    Constant,
    Smooth,
    Rough,
}

impl Sampled<'_> {
    fn shape_in(&self, Cell { start, end }: Cell) -> Result<Shape, String> {
        const NODES_AND_TESTS: [f64; 7] = [0.0, 1.0 / 3.0, 2.0 / 3.0, 1.0, 0.131, 0.487, 0.859];
        let margin = self.margin.min((end - start) / 4.0);
        let (first, length) = (start + margin, end - start - 2.0 * margin);
        let own = self.signal.values(&NODES_AND_TESTS.map(|share| first + share * length))?;
        let [from, to] =
            [first, first + length].map(|edge| self.times.partition_point(|t| *t < edge));
        let known = (from..to).map(|k| ((self.times[k] - first) / length, self.values[k]));
        let mut all = NODES_AND_TESTS.into_iter().zip(own.iter().copied()).chain(known);
        let nodes = [own[0], own[1], own[2], own[3]];
        Ok(if all.clone().all(|(_, value)| (value - own[0]).abs() <= self.allowed) {
            Shape::Constant
        } else if all.all(|(share, value)| (value - cubic(nodes, share)).abs() <= self.allowed) {
            Shape::Smooth
        } else {
            Shape::Rough
        })
    }

    /// Halves the stretches between the `edges` until it is smooth in each.
    fn cells_between(&self, edges: &[f64]) -> Result<Vec<Cell>, String> {
        let whole: Vec<Cell> =
            edges.windows(2).map(|pair| Cell { start: pair[0], end: pair[1] }).collect();
        let mut cells = Vec::new();
        for stretch in whole {
            let mut pending = vec![stretch];
            while let Some(cell @ Cell { start, end }) = pending.pop() {
                match self.shape_in(cell)? {
                    // A short pulse with a flat top needs its share of the steps too.
                    Shape::Constant if end - start < stretch.end - stretch.start => {}
                    Shape::Constant | Shape::Smooth => cells.push(cell),
                    Shape::Rough if end - start < SHORTEST_CELL * self.end => {
                        return Err(format!(
                            "changes within {:.0e} of the run near t = {start:.6e}, which no step \
                             can follow; write a jump with `step`, or smooth it",
                            SHORTEST_CELL
                        ));
                    }
                    Shape::Rough => {
                        let middle = start.midpoint(end);
                        pending.extend([Cell { start: middle, end }, Cell { start, end: middle }]);
                    }
                }
                if cells.len() > MOST_CELLS {
                    return Err(format!(
                        "turns more than {MOST_CELLS} times in the run; check its units, or \
                         shorten `time.end`"
                    ));
                }
            }
        }
        Ok(cells)
    }
}
