//! The output times and the steps between them.

use std::sync::Arc;

use crate::Invalid;
use crate::pacing::Pacing;

const MAX_OUTPUTS: usize = 100_001;
const MAX_STEPS: f64 = 1e8;

/// No run could take so many steps, and counting more of them could overflow.
const MAX_SUBDIVISION: usize = 1 << 30;
/// Solvers pause at least this many times in a run, to check on the state between outputs.
const PAUSES: usize = 32;
const MAX_STEPS_BETWEEN_PAUSES: usize = 256;

/// A wave that turns by a multiple of 2π in each step, give or take this many radians, looks slow
/// to a solver. It is an *alias* of the molecule's own transitions.
pub const ALIAS_WINDOW: f64 = std::f64::consts::FRAC_PI_4;

/// When results are wanted, and the longest step on the way.
#[derive(Clone, Debug, PartialEq)]
pub struct Times {
    outputs: Arc<[f64]>,
    step: f64,
    subdivision: usize,
    settling: f64,
    pacing: Option<Arc<Pacing>>,
}

/// Times that differ by this share of a run are one.
const SAME_TIME: f64 = 2e-10;

/// Equal steps between two times on which the run must land.
struct Span {
    start: f64,
    length: f64,
    steps: usize,
    output: Option<usize>,
}

/// Equal steps that end in a pause.
///
/// Segments and steps go by the solver's *clock*, which starts at 0. It is ahead of the time t by
/// the time that the run [settles](Times::with_settling) for.
#[derive(Clone, Copy, Debug, PartialEq)]
#[doc(hidden)]
pub struct Segment {
    pub start: f64,
    pub step: f64,
    /// 0 for the pause at t = 0.
    pub steps: usize,
    /// The number of steps in the run before it.
    pub first: usize,
    /// The index of the output at the pause, if there is one.
    pub output: Option<usize>,
}

impl Segment {
    pub fn end(&self) -> f64 {
        self.start + self.step * self.steps as f64
    }

    /// The step that would follow, if the segment went on.
    pub fn step_after(&self) -> Step {
        let number = self.first + self.steps;
        Step {
            start: self.end(),
            length: self.step,
            index: self.steps,
            number,
            follows_pause: false,
            ends_in_pause: false,
        }
    }

    pub fn each_step(self) -> impl Iterator<Item = Step> {
        (0..self.steps).map(move |index| Step {
            start: self.start + index as f64 * self.step,
            length: self.step,
            index,
            number: self.first + index,
            follows_pause: index == 0,
            ends_in_pause: index + 1 == self.steps,
        })
    }
}

/// One step of a run. A solver's state is at a definite time only in a pause.
#[derive(Clone, Copy, Debug, PartialEq)]
#[doc(hidden)]
pub struct Step {
    pub start: f64,
    pub length: f64,
    /// The number of steps between the last pause and this one.
    pub index: usize,
    /// The number of steps since the start of the run.
    pub number: usize,
    pub follows_pause: bool,
    pub ends_in_pause: bool,
}

impl Step {
    pub fn middle(self) -> f64 {
        self.start + self.length / 2.0
    }

    pub fn end(self) -> f64 {
        self.start + self.length
    }

    /// The same step, which shares no half of its work with its neighbours.
    pub fn alone(self) -> Self {
        Self { follows_pause: true, ends_in_pause: true, ..self }
    }
}

impl Times {
    /// Ascending output times. `step` is shortened to land on each.
    pub fn new(outputs: Vec<f64>, step: f64) -> Result<Self, Invalid> {
        Invalid::unless_positive("time.step", step)?;
        let refuse = |message: String| Err(Invalid::new("time.outputs", message));
        let Some(&end) = outputs.last().filter(|_| outputs.len() <= MAX_OUTPUTS) else {
            return refuse(format!("needs 1 to {MAX_OUTPUTS} times, or a count such as 101"));
        };
        if let Some(pair) = outputs.windows(2).find(|pair| !pair.is_sorted_by(|a, b| a < b)) {
            return refuse(format!("must ascend, but {} comes after {}", pair[1], pair[0]));
        }
        Invalid::unless_non_negative("time.outputs", outputs[0])?;
        Invalid::unless(end > 0.0, "time.outputs", || "needs a time after 0".into())?;
        Invalid::unless(end / step <= MAX_STEPS, "time.step", || {
            format!("gives {:.1e} steps, and the limit is {MAX_STEPS:e}; lengthen it", end / step)
        })?;
        Ok(Self { outputs: outputs.into(), step, ..Self::steady() })
    }

    /// `count` evenly spaced outputs, which include 0 and `end`.
    pub fn evenly(end: f64, step: f64, count: usize) -> Result<Self, Invalid> {
        Invalid::unless_positive("time.end", end)?;
        Invalid::unless((2..=MAX_OUTPUTS).contains(&count), "time.outputs", || {
            format!(
                "a count includes 0 and the end, so it must be from 2 to {MAX_OUTPUTS}, not \
                 {count}"
            )
        })?;
        let inner = (0..count - 1).map(|k| end * k as f64 / (count - 1) as f64);
        Self::new(inner.chain([end]).collect(), step)
    }

    /// The steady state in place of a run: one output at t = ∞, and no steps. The initial state
    /// plays no part.
    pub fn steady() -> Self {
        Self {
            outputs: [f64::INFINITY].into(),
            step: 0.0,
            subdivision: 1,
            settling: 0.0,
            pacing: None,
        }
    }

    /// The same times, after a run of this `length` with everything held as at t = 0. Nothing of
    /// that run is recorded.
    pub fn with_settling(&self, length: f64) -> Result<Self, Invalid> {
        Invalid::unless_non_negative("time.settle", length)?;
        Invalid::unless(length / self.step <= MAX_STEPS, "time.settle", || {
            format!(
                "takes {:.1e} steps, and the limit is {MAX_STEPS:e}; shorten it",
                length / self.step
            )
        })?;
        Ok(Self { settling: length, ..self.clone() })
    }

    /// Whether [`Self::steady`] made these times.
    pub fn is_steady(&self) -> bool {
        self.end().is_infinite()
    }

    /// The same outputs with another step, if they need any.
    #[doc(hidden)]
    pub fn with_step(&self, step: f64) -> Result<Self, Invalid> {
        if self.is_steady() {
            Ok(Self::steady())
        } else {
            self.with_outputs(self.outputs.to_vec(), step)
        }
    }

    /// Other `outputs` and another `step`, with the same settling and for the same drive.
    #[doc(hidden)]
    pub fn with_outputs(&self, outputs: Vec<f64>, step: f64) -> Result<Self, Invalid> {
        Self { pacing: self.pacing.clone(), ..Self::new(outputs, step)? }
            .with_settling(self.settling)
    }

    /// The same outputs, with every step cut in two.
    pub fn halved(&self) -> Self {
        Self { subdivision: (2 * self.subdivision).min(MAX_SUBDIVISION), ..self.clone() }
    }

    /// Steps of about twice the length, with those outputs that they can land on. There are none if
    /// the run has too few steps.
    #[doc(hidden)]
    pub fn coarsened(&self) -> Option<Self> {
        // The few steps of a short pulse could not be doubled.
        if self.pacing().is_some_and(|pacing| !pacing.landings().is_empty()) {
            return None;
        }
        let (mut outputs, mut pending) = (Vec::new(), 0);
        for Span { steps, output, .. } in self.spans() {
            let Some(output) = output.map(|index| self.outputs[index]) else { continue };
            pending += steps * self.subdivision;
            if pending % 2 == 0 || pending > 8 || output == self.end() {
                outputs.push(output);
                pending = 0;
            }
        }
        let coarse = self.with_outputs(outputs, 2.0 * self.longest_step()).ok()?;
        (5 * coarse.steps() <= 3 * self.steps()).then_some(coarse)
    }

    /// The same outputs, reached by steps of one length that is no longer than theirs. There are
    /// none if that would take far more steps.
    #[doc(hidden)]
    pub fn on_one_step(&self) -> Option<Self> {
        let even = Self { pacing: self.pacing().map(|own| own.evened().into()), ..self.clone() };
        let shortest = self.duration() / (10 * even.steps()).max(10_000) as f64;
        // This is Euclid's algorithm, for numbers that have been rounded.
        let common = |mut a: f64, mut b: f64| {
            while b > shortest / 2.0 {
                (a, b) = (b, (a - b * (a / b).round()).abs());
            }
            self.end() / (self.end() / a).round()
        };
        let switches = self.pacing().map_or(&[][..], |pacing| &pacing.switches);
        let mut landings = self.outputs.iter().chain(switches).chain([&self.settling]);
        let unit = landings.clone().fold(self.end(), |unit, &time| common(unit, time));
        let is_multiple = |time: &f64| (time / unit - (time / unit).round()).abs() < 1e-7;
        let step = unit / (unit / even.longest_step() * (1.0 - 1e-9)).ceil();
        let times = even.with_step(step * (1.0 + 1e-9)).ok()?;
        landings.all(is_multiple).then_some(times)
    }

    /// These times as they were before any halving.
    #[doc(hidden)]
    pub fn unhalved(&self) -> Self {
        Self { subdivision: 1, ..self.clone() }
    }

    /// Whether [`Self::halved`] made these times.
    pub fn is_halved(&self) -> bool {
        self.subdivision > 1
    }

    /// The output times.
    pub fn outputs(&self) -> &[f64] {
        &self.outputs
    }

    /// The last output time.
    pub fn end(&self) -> f64 {
        self.outputs[self.outputs.len() - 1]
    }

    /// The number of steps in the run.
    pub fn steps(&self) -> usize {
        self.spans().iter().map(|span| span.steps * self.subdivision).sum()
    }

    /// The longest step that is taken.
    pub fn longest_step(&self) -> f64 {
        self.usual_step() / self.subdivision as f64
    }

    /// That outside any pulse, before any halving.
    fn usual_step(&self) -> f64 {
        let step = self
            .step
            .min(self.pacing().map_or(f64::INFINITY, |pacing| pacing.longest_step * (1.0 + 1e-9)));
        let starts = std::iter::once(&0.0).chain(self.outputs());
        let lengths =
            starts.zip(self.outputs()).map(|(start, end)| end - start).chain([self.settling]);
        let steps = lengths
            .filter(|length| length.is_finite())
            .map(|length| length / steps_in(length, step).max(1) as f64);
        holstein_numerics::largest(steps)
    }

    fn spans(&self) -> Vec<Span> {
        let mut spans = Vec::with_capacity(self.outputs.len() + 1);
        let step = if self.pacing.is_some() { self.usual_step() } else { self.step };
        let mut reached = -self.settling;
        let mut go_to = |end: f64, output: Option<usize>| {
            let (start, length) = (reached, end - reached);
            if output.is_some() || length > 0.05 * SAME_TIME * self.end() {
                let share =
                    self.pacing().map_or(1.0, |pacing| pacing.share_at(start.midpoint(end)));
                let steps = steps_in(length, share * step);
                spans.push(Span { start: start + self.settling, length, steps, output });
                reached = end;
            }
        };
        let landings = self.pacing().map_or(Vec::new(), Pacing::landings);
        let mut landings = [0.0].into_iter().chain(landings).peekable();
        for (index, &output) in self.outputs.iter().enumerate().filter(|(_, end)| end.is_finite()) {
            while let Some(time) =
                landings.next_if(|time| *time < output - 0.05 * SAME_TIME * self.end())
            {
                go_to(time, None);
            }
            go_to(output, Some(index));
        }
        spans
    }

    /// The whole run. Steps that differ only by rounding are made equal, so they share tables.
    #[doc(hidden)]
    pub fn segments(&self) -> Vec<Segment> {
        self.segments_with(PAUSES)
    }

    /// The same with at least so many `pauses`, or one after each step.
    #[doc(hidden)]
    pub fn segments_with(&self, pauses: usize) -> Vec<Segment> {
        let longest =
            (self.steps() / self.subdivision).div_ceil(pauses).min(MAX_STEPS_BETWEEN_PAUSES);
        let at_zero = (self.outputs[0] + self.settling == 0.0 || self.is_steady()).then_some(0);
        let mut segments =
            vec![Segment { start: 0.0, step: 0.0, steps: 0, first: 0, output: at_zero }];
        let (mut step, mut done) = (0.0, 0);
        for Span { start, length: span, steps, output } in self.spans() {
            if (step * steps as f64 - span).abs() > 1e-10 * span {
                step = span / steps as f64;
            }
            let pieces = steps.div_ceil(longest);
            segments.extend((0..pieces).map(|piece| {
                let [first, last] = [piece, piece + 1].map(|piece| steps * piece / pieces);
                Segment {
                    start: start + step * first as f64,
                    step: step / self.subdivision as f64,
                    steps: (last - first) * self.subdivision,
                    first: (done + first) * self.subdivision,
                    output: output.filter(|_| last == steps),
                }
            }));
            done += steps;
        }
        segments
    }
}

fn steps_in(length: f64, step: f64) -> usize {
    ((length / step * (1.0 - 1e-9)).ceil() as usize).max(usize::from(length > 0.0))
}

/// A solver's clock, and the time of the drive.
#[doc(hidden)]
impl Times {
    pub fn settling(&self) -> f64 {
        self.settling
    }

    /// The length of the run, with its settling.
    pub fn duration(&self) -> f64 {
        self.settling + self.end()
    }

    /// A bound problem has one if it is driven.
    pub fn pacing(&self) -> Option<&Pacing> {
        self.pacing.as_deref()
    }

    pub fn paced(&self, pacing: Pacing) -> Self {
        Self { pacing: Some(pacing.into()), ..self.clone() }
    }

    /// The share of the usual step that is taken at one `time`.
    pub fn share_of_step_at(&self, time: f64) -> f64 {
        self.pacing().map_or(1.0, |pacing| pacing.share_at(time))
    }

    /// The time t within a step. It is negative while the run settles.
    pub fn time_at(&self, clock: f64) -> f64 {
        clock - self.settling
    }

    /// The switch that a `clock` is at, if any. The drive itself sets in at t = 0.
    pub fn switch_at(&self, clock: f64) -> Option<f64> {
        let (time, margin) = (self.time_at(clock), SAME_TIME * self.duration());
        let switches = self.pacing().map_or(&[][..], |pacing| &pacing.switches);
        let next = switches.get(switches.partition_point(|switch| *switch < time - margin));
        [0.0].iter().chain(next).copied().find(|switch| (switch - time).abs() <= margin)
    }

    /// The time at the end of a step, or in a pause. A switch there has not yet happened.
    pub fn time_before(&self, clock: f64) -> f64 {
        let margin = SAME_TIME * self.duration();
        // Nor has one at the very end of the run.
        let last =
            Some(self.end()).filter(|_| self.pacing.is_some() && clock > self.duration() - margin);
        if let Some(switch) = self.switch_at(clock).or(last) {
            return switch - margin;
        }
        // An observable may switch at an output, where the steps need not know of it.
        let time = self.time_at(clock);
        let next = self.outputs.get(self.outputs.partition_point(|own| *own < time - margin));
        next.filter(|own| own.is_finite() && **own < time + margin)
            .map_or(time, |output| output * (1.0 - 1e-14))
    }

    /// The time at the start of a step. A switch there has happened.
    pub fn time_after(&self, clock: f64) -> f64 {
        let margin = SAME_TIME * self.duration();
        self.switch_at(clock).map_or(self.time_at(clock), |switch| switch + margin)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn steps_land_on_every_output_and_never_exceed_the_limit() {
        let times = Times::new(vec![0.25, 0.3, 7.0], 0.1).unwrap();
        let segments = times.segments();
        let landings: Vec<_> = segments.iter().filter(|s| s.output.is_some()).collect();
        assert_eq!(landings.len(), 3);
        for (segment, output) in landings.iter().zip(times.outputs()) {
            assert!((segment.end() - output).abs() < 1e-12);
        }
        assert_eq!((times.steps(), times.halved().steps()), (71, 142));
        assert!(segments.len() > 20 && times.longest_step() < 0.1 + 1e-12);
    }

    #[test]
    fn uneven_outputs_get_the_longest_step_that_divides_them_all() {
        let steps = |outputs: &[f64], step| {
            Times::new(outputs.to_vec(), step).unwrap().on_one_step().map(|times| times.steps())
        };
        assert_eq!(steps(&[0.0, 0.3, 0.7, 10.0], 0.25), Some(100));
        assert_eq!(steps(&[0.3, 0.7, 10.0], 0.06), Some(200));
        assert_eq!(steps(&[2.0, 4.0], 0.3), Some(14));
        assert_eq!(steps(&[1.0, std::f64::consts::PI], 0.1), None);
    }

    #[test]
    fn rounding_adds_no_step() {
        let times = Times::evenly(10.0, 0.01, 101).unwrap();
        assert_eq!(times.steps(), 1000);
        assert!(times.segments()[1..].iter().all(|segment| segment.step == 0.01));
    }
}
