//! The fast way to take the steps between two flights on a grid, for one metal and a coupling of one channel.
//!
//! There no point depends on another, so the steps are put off, and each tile of points then takes them all at once. That
//! cannot be done for the normalized equation, whose `b` is a sum over the points.

use holstein_lanes::{Batch, Lanes, Side, Tiles};
use holstein_physics::discrete::{BySector, ByTransfer, PerLevel, SectorId, Segment, Transfer};

use super::memory::Memory;
use crate::setup::Setup;
use crate::sse::frame::{Basis, Frame};
use crate::sse::per_step::PerStep;
use crate::sse::wave::Wave;

pub(super) struct Tiling {
    lanes: Lanes,
    /// The most steps from one flight to the next.
    stride: usize,
    /// The transfer out of each level.
    transfers: PerLevel<Transfer>,
    tiles: PerStep<Tiles>,
}

/// The steps of one batch that have been put off until the next flight or pause.
pub(super) struct Backlog<'a> {
    tiling: &'a Tiling,
    steps: usize,
    /// Point `k` has `-i a ∫ ξ dt` of step `k`.
    increments: PerLevel<Batch>,
}

impl Tiling {
    pub fn new(
        Setup { system, segments, stride, .. }: &Setup,
        frame: &Frame,
        memory: &impl Memory,
    ) -> Option<Self> {
        let transfers: PerLevel<Transfer> = *system.transfers().as_array()?;
        let (Basis::Grid(_), [coupling]) = (&frame.basis, system.profiles(transfers[0])) else {
            return None;
        };
        let tiles = |step: f64| {
            let [first, second] = transfers.map(|out| memory.rules(frame, out, step));
            let survival =
                frame.survival_on_grid(step / 2.0).unwrap_or_else(|| vec![1.0; coupling.len()]);
            Tiles::new(frame.lanes, coupling, &survival, [first?, second?])
        };
        let tiles = PerStep::new(segments, tiles).all_present()?;
        Some(Self { lanes: frame.lanes, stride: *stride, transfers, tiles })
    }

    pub fn begin(&self) -> Backlog<'_> {
        Backlog {
            tiling: self,
            steps: 0,
            increments: self.transfers.map(|_| self.lanes.batch(self.stride)),
        }
    }
}

impl Backlog<'_> {
    /// Puts off a step, given each transfer's batch of `increments` and the step's point in it.
    pub fn put_off<'a>(&mut self, increments: impl Fn(Transfer) -> (&'a [Batch], usize)) {
        for (kept, transfer) in self.increments.iter_mut().zip(self.tiling.transfers) {
            let (by_channel, at) = increments(transfer);
            kept.copy_point(self.steps, &by_channel[0], at);
        }
        self.steps += 1;
    }

    /// Takes the steps that were put off.
    pub fn catch_up(
        &mut self,
        segment: &Segment,
        wave: &mut Wave,
        auxiliaries: &mut ByTransfer<&mut [Batch]>,
        middle: &mut BySector<Batch>,
    ) {
        let inputs = auxiliaries.iter_mut().zip(&self.increments);
        let mut sides = (wave.psi.iter_mut().zip(middle.iter_mut()).zip(inputs))
            .map(|((vector, middle), (echoes, kicks))| Side { vector, echoes, middle, kicks });
        let sides = SectorId::LEVELS.map(|_| sides.next().expect("there are two levels"));
        let losses = self.tiling.tiles.at(segment).run(std::mem::take(&mut self.steps), sides);
        for (level, loss) in SectorId::LEVELS.into_iter().zip(losses) {
            wave.book_loss(level, &loss);
        }
    }
}
