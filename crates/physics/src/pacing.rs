//! Where the steps of a driven run must be shorter, and where they must land.
//!
//! Within a short pulse, the steps are a fixed share of those elsewhere. So halving `time.step`
//! halves every step, and the error keeps its order. The shares are such that all the pulses
//! together take no more steps than the rest of the run.

use crate::signal::{Cells, sort_and_merge};

/// A run is tested with everything held as at so many of its moments.
const MOST_EXTREMES: usize = 9;
const MOST_SAMPLES: usize = 256;

/// How the steps of a run follow its drive.
#[derive(Clone, Debug, PartialEq)]
pub struct Pacing {
    /// The end of each stretch of the run, and the share of the usual step that is taken in it.
    pub(crate) stretches: Vec<(f64, f64)>,
    /// The drive jumps or kinks at these times, on which the steps land.
    pub switches: Vec<f64>,
    /// With a longer usual step, the drive would not be resolved.
    pub longest_step: f64,
    /// The same for steps that are all equal.
    pub longest_equal_step: f64,
    /// The start, and when a part of the drive is at its highest or lowest.
    pub extremes: Vec<f64>,
    /// Ascending times that crowd where the drive changes.
    pub samples: Vec<f64>,
}

/// The longest step that a `signal` allows at one `time`.
fn allowed_by(signal: &Cells, time: f64) -> f64 {
    let cell = signal.changing.get(signal.changing.partition_point(|cell| cell.end < time));
    cell.filter(|cell| cell.start < time).map_or(f64::INFINITY, |cell| cell.end - cell.start)
}

impl Pacing {
    /// That of some `signals`, in a run up to the `end`.
    pub(crate) fn new(signals: &[Cells], end: f64) -> Self {
        let cells = signals.iter().flat_map(|signal| &signal.changing);
        let mut edges: Vec<f64> =
            cells.flat_map(|cell| [cell.start, cell.end]).chain([0.0, end]).collect();
        sort_and_merge(&mut edges, 1e-12 * end);
        // Each piece has its start, its end, and the longest step that resolves every signal.
        let piece = |pair: &[f64]| {
            let each = signals.iter().map(|signal| allowed_by(signal, pair[0].midpoint(pair[1])));
            (pair[0], pair[1], each.fold(f64::INFINITY, f64::min))
        };
        let pieces: Vec<_> = edges.windows(2).map(piece).collect();
        let fewest_steps: f64 = pieces.iter().map(|(start, end, step)| (end - start) / step).sum();
        let mean_step = end / fewest_steps.max(1.0);
        let mut pacing = Self {
            stretches: Vec::new(),
            switches: signals.iter().flat_map(|signal| signal.switches.iter().copied()).collect(),
            longest_step: end,
            longest_equal_step: end,
            extremes: extremes(signals),
            samples: samples(&edges, end),
        };
        sort_and_merge(&mut pacing.switches, 1e-11 * end);
        for (_, end, step) in pieces {
            // Powers of 4 keep the different lengths of step few.
            let mut share = 1.0;
            while 4.0 * step < share * mean_step {
                share /= 4.0;
            }
            pacing.longest_step = pacing.longest_step.min(step / share);
            pacing.longest_equal_step = pacing.longest_equal_step.min(step);
            pacing.stretches.pop_if(|(_, last)| *last == share);
            pacing.stretches.push((end, share));
        }
        pacing
    }

    /// The share of the usual step that is taken at one `time`.
    pub fn share_at(&self, time: f64) -> f64 {
        let stretch = self.stretches.get(self.stretches.partition_point(|(end, _)| *end < time));
        stretch.filter(|_| time > 0.0).map_or(1.0, |(_, share)| *share)
    }

    /// The ascending times on which the steps must land.
    pub fn landings(&self) -> Vec<f64> {
        let inner = self.stretches.iter().rev().skip(1).map(|(end, _)| *end);
        let mut all: Vec<f64> = inner.chain(self.switches.iter().copied()).collect();
        sort_and_merge(&mut all, 0.0);
        all
    }

    /// The same drive, for equal steps that pass over its switches.
    pub fn without_landings(&self) -> Self {
        Self { switches: Vec::new(), ..self.evened() }
    }

    /// The same drive, for steps that are all equal.
    pub(crate) fn evened(&self) -> Self {
        Self { stretches: Vec::new(), longest_step: self.longest_equal_step, ..self.clone() }
    }
}

fn extremes(signals: &[Cells]) -> Vec<f64> {
    let mut all = vec![0.0];
    for rank in 0..2 {
        for time in signals.iter().map(|signal| signal.extremes[rank]) {
            all.extend((!all.contains(&time)).then_some(time));
        }
    }
    all.truncate(MOST_EXTREMES);
    all
}

/// Some lie between the `edges`, and as many are spread over the run.
fn samples(edges: &[f64], end: f64) -> Vec<f64> {
    let within = edges
        .windows(2)
        .flat_map(|pair| [0.21, 0.5, 0.83].map(|u| pair[0] + u * (pair[1] - pair[0])));
    let crowded = within.step_by((3 * edges.len()).div_ceil(MOST_SAMPLES));
    let spread = (1..=MOST_SAMPLES).map(|k| end * (0.618_034 * k as f64).fract());
    let mut all: Vec<f64> = crowded.chain(spread).chain([end * (1.0 - 1e-9)]).collect();
    sort_and_merge(&mut all, 0.0);
    all
}
