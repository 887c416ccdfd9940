//! The exchanges `C(s)` of a step, from the jump operators.

use holstein_lanes::{DenseMatrix, Lanes};
use holstein_numerics::{Matrix, phi, symmetric_eigen};
use holstein_physics::Invalid;
use holstein_physics::discrete::Direction::{Arriving, Leaving};
use holstein_physics::discrete::{ByTransfer, OpenSystem, SectorId, Transfer};

use crate::sse::linear::dense;

/// The transfers out of one sector in one direction, each with the number of its noise.
pub(super) struct Ways {
    pub from: SectorId,
    pub transfers: Vec<(Transfer, usize)>,
}

/// One `C(s)`.
pub(super) struct Exchange {
    /// There is one for each of its transfers.
    pub gains: Vec<DenseMatrix>,
    pub keep: DenseMatrix,
}

/// The jump operators of some [`Ways`], with the eigenvalues of their D and its eigenvectors as
/// rows.
struct Losses<'a> {
    jumps: Vec<&'a Matrix>,
    rates: Vec<f64>,
    rows: Matrix,
}

impl<'a> Losses<'a> {
    fn new(ways: &Ways, all_jumps: &'a ByTransfer<Matrix>) -> Result<Self, Invalid> {
        let jumps: Vec<_> =
            ways.transfers.iter().map(|&(transfer, _)| &all_jumps[transfer]).collect();
        let each: Vec<_> = jumps.iter().map(|jump| jump.transposed_times(jump)).collect();
        let size = each[0].rows();
        let total = Matrix::from_fn(size, size, |a, b| each.iter().map(|loss| loss[(a, b)]).sum());
        let (rates, states) = symmetric_eigen(&total)
            .map_err(|error| Invalid::new("model.lambda", error.to_string()))?;
        Ok(Self { jumps, rates, rows: states.transposed() })
    }

    fn exchange(&self, lanes: Lanes, time: f64) -> Exchange {
        let of_loss = |function: &dyn Fn(f64) -> f64| {
            let values: Vec<f64> =
                self.rates.iter().map(|rate| function(rate.max(0.0) * time)).collect();
            self.rows.sandwich(&values, &self.rows)
        };
        let root = of_loss(&|x| (time * phi(1, (-x).into()).re).sqrt());
        Exchange {
            gains: self.jumps.iter().map(|jump| dense(lanes, &jump.times(&root))).collect(),
            keep: dense(lanes, &of_loss(&|x| (-x / 2.0).exp())),
        }
    }
}

/// They come in the order of a step's first half, which ends with the arrivals at the empty
/// molecule. Also gives the number of noises.
pub(super) fn all_ways(system: &OpenSystem) -> (Vec<Ways>, usize) {
    let (mut all, mut noises) = (Vec::new(), system.arrivals().count());
    for direction in [Leaving, Arriving] {
        for from in (0..system.molecule.sectors.len()).rev().map(SectorId) {
            // A coupling's departures need two of the three numbers of its noise, which leaves one
            // for a whole step.
            let with_noise = |transfer: Transfer| {
                if direction == Leaving || from == SectorId::NEUTRAL {
                    return (transfer, transfer.pair);
                }
                noises += 1;
                (transfer, noises - 1)
            };
            let own = system.transfers_from(from).filter(|out| out.direction == direction);
            all.push(Ways { from, transfers: own.map(with_noise).collect() });
        }
    }
    all.retain(|ways| !ways.transfers.is_empty());
    (all, noises)
}

/// Gives one for each of the `ways`, for a step of any length. The last is for the whole step, and
/// the others for half of it.
pub(super) fn exchanges<'a>(
    lanes: Lanes,
    ways: &[Ways],
    jumps: &'a ByTransfer<Matrix>,
) -> Result<impl Fn(f64) -> Vec<Exchange> + use<'a>, Invalid> {
    let losses = ways.iter().map(|ways| Losses::new(ways, jumps)).collect::<Result<Vec<_>, _>>()?;
    Ok(move |step: f64| {
        let exchange = |(place, own): (usize, &Losses)| {
            own.exchange(lanes, if place + 1 == losses.len() { step } else { step / 2.0 })
        };
        losses.iter().enumerate().map(exchange).collect()
    })
}
