//! The kinetic energy on a grid, which is applied in one *flight* for several steps.
//!
//! The step is set by the electrons, and heavy nuclei hardly move in it. The wave and all that it
//! remembers have the same kinetic energy, so they can all stand still for a while, and then fly
//! together. That is a Strang splitting with a longer step, and saves most of the Fourier
//! transforms.

use std::borrow::Cow;
use std::sync::Arc;

use holstein_lanes::{Batch, Fourier, Multiplier};
use holstein_physics::discrete::Segment;

use crate::sse::frame::{Basis, Frame, free_flight};
use crate::sse::per_step::PerStep;

pub(super) struct Flights {
    fourier: Arc<Fourier>,
    kinetic: Vec<f64>,
    epsilon: f64,
    /// The steps from one flight to the next.
    stride: usize,
    /// These are the phases for that many steps of one length.
    usual: PerStep<Multiplier>,
}

pub(super) struct Flight<'a> {
    fourier: &'a Fourier,
    phases: Cow<'a, Multiplier>,
}

impl Flights {
    /// There are none in a basis, where the motion is exact. Damping takes them along.
    pub fn new(frame: &Frame, stride: usize, segments: &[Segment]) -> Option<Self> {
        let (Basis::Grid(fourier), []) = (&frame.basis, frame.damping) else { return None };
        let (kinetic, epsilon) = (frame.molecule.kinetic.clone(), frame.molecule.epsilon);
        let usual = PerStep::new(segments, |step| {
            free_flight(fourier, &kinetic, stride as f64 * step / epsilon)
        });
        Some(Self { fourier: fourier.clone(), kinetic, epsilon, stride, usual })
    }

    /// `step` is counted from the start of the run, so that the outputs change no flight.
    pub fn is_due_before(&self, step: usize) -> bool {
        step.is_multiple_of(self.stride)
    }

    /// The flight to the middle of the steps before the next one. It updates the time by which the
    /// flights are ahead of the steps.
    pub fn onward(&self, time_ahead: &mut f64, step: f64) -> Flight<'_> {
        let usual_time = self.stride as f64 * step;
        let time = usual_time / 2.0 - std::mem::replace(time_ahead, usual_time / 2.0);
        if (time - usual_time).abs() > 1e-12 * usual_time {
            return self.lasting(time);
        }
        Flight { fourier: &self.fourier, phases: Cow::Borrowed(self.usual.of_length(step)) }
    }

    pub fn lasting(&self, time: f64) -> Flight<'_> {
        let phases = free_flight(&self.fourier, &self.kinetic, time / self.epsilon);
        Flight { fourier: &self.fourier, phases: Cow::Owned(phases) }
    }
}

impl Flight<'_> {
    pub fn apply(&self, vector: &mut Batch) {
        self.fourier.convolve(vector, &self.phases);
    }
}
