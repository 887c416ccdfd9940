//! Tables that depend on the length of the step or, under a drive, on its time.

use std::sync::OnceLock;

use holstein_physics::discrete::{Segment, Step};

use crate::cost::KEPT_FOR_A_DRIVE;

/// A value for each distinct step length of a run.
pub(super) struct PerStep<T>(Vec<(f64, T)>);

impl<T> PerStep<T> {
    pub fn new(segments: &[Segment], mut make: impl FnMut(f64) -> T) -> Self {
        let mut steps: Vec<f64> = segments.iter().filter(|s| s.steps > 0).map(|s| s.step).collect();
        steps.sort_by(f64::total_cmp);
        steps.dedup();
        Self(steps.into_iter().map(|step| (step, make(step))).collect())
    }

    #[inline]
    pub fn of_length(&self, step: f64) -> &T {
        &self.0[self.0.partition_point(|entry| entry.0 < step)].1
    }
}

/// Values that are worked out when they are first needed. All trajectories share the first of them,
/// as far as they fit in memory, and work out the others for themselves.
pub(super) struct Shared<T>(Vec<OnceLock<T>>);

impl<T> Shared<T> {
    /// There are so many in all, of about so many `bytes` each.
    pub fn new(count: usize, bytes: usize) -> Self {
        let room = KEPT_FOR_A_DRIVE as usize / (bytes + 500);
        Self((0..count.min(room)).map(|_| OnceLock::new()).collect())
    }

    /// One that is not shared is put in `spare`.
    pub fn get<'a>(
        &'a self,
        index: usize,
        spare: &'a mut Option<T>,
        make: impl FnOnce() -> T,
    ) -> &'a T {
        match self.0.get(index) {
            Some(slot) => slot.get_or_init(make),
            None => spare.insert(make()),
        }
    }
}

/// A value for each step.
pub(super) enum Tables<T> {
    Still(PerStep<T>),
    Driven(Shared<T>, Box<dyn Fn(Step) -> T + Send + Sync>),
}

impl<T> Tables<T> {
    pub fn for_any_step(value: T) -> Self {
        Self::Still(PerStep(vec![(f64::INFINITY, value)]))
    }

    /// Each has about so many `bytes`.
    pub fn driven(
        segments: &[Segment],
        bytes: usize,
        make: impl Fn(Step) -> T + Send + Sync + 'static,
    ) -> Self {
        let steps = segments.iter().map(|segment| segment.steps).sum::<usize>();
        Self::Driven(Shared::new(steps + 1, bytes), Box::new(make))
    }

    #[inline]
    pub fn of<'a>(&'a self, step: Step, spare: &'a mut Option<T>) -> &'a T {
        match self {
            Self::Still(by_length) => by_length.of_length(step.length),
            Self::Driven(shared, make) => shared.get(step.number, spare, || make(step)),
        }
    }
}

/// A symmetric scheme drifts half a step at either end of a segment and whole steps in between.
pub(super) struct Strides<T> {
    pub half: T,
    pub whole: T,
}

impl<T> Strides<T> {
    pub fn new(step: f64, make: impl Fn(f64) -> T) -> Self {
        Self { half: make(step / 2.0), whole: make(step) }
    }

    pub fn half_if(&self, is_half: bool) -> &T {
        if is_half { &self.half } else { &self.whole }
    }
}
