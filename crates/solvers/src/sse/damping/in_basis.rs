//! The measurement and the kick in a basis, by way of the eigenvectors that p and x have there.

use holstein_lanes::{Batch, DenseMatrix, Lanes, MAX_WIDTH, Table};
use holstein_numerics::{Matrix, largest};
use holstein_physics::Invalid;
use holstein_physics::discrete::{BySector, DampedAxis, Measurement, SectorId, Segment};
use num_complex::Complex64;

use super::{Luck, Outcomes, Representation, Waves};
use crate::basis::{Coordinate, Diagonalised};
use crate::measuring::Mean;
use crate::sse::frame::Frame;
use crate::sse::per_step::{PerStep, Strides};

/// An outcome is seldom more than so many σ beyond the momenta that there are.
const FURTHEST_OUTCOME: f64 = 4.0;

pub(super) struct InBasis {
    lanes: Lanes,
    sizes: BySector<usize>,
    axes: Vec<(DampedAxis, BySector<Along>)>,
    /// 0, 1, 2 and so on.
    in_order: Vec<u32>,
}

/// One damped axis, in one sector.
struct Along {
    to_momenta: DenseMatrix,
    on_to_positions: DenseMatrix,
    back: DenseMatrix,
    /// 1, p and p².
    powers: [Table; 3],
    positions: Table,
    highest_momentum: f64,
    furthest_position: f64,
    /// `exp(-p²/4σ²)`.
    gaussians: PerStep<Strides<Table>>,
}

impl Along {
    fn new(
        lanes: Lanes,
        damped: DampedAxis,
        coordinate: Diagonalised,
        segments: &[Segment],
    ) -> Self {
        let Diagonalised { positions, of_positions, momenta, of_momenta } = coordinate;
        let dense = |matrix: &Matrix<Complex64>| {
            DenseMatrix::new(lanes, [matrix.rows(); 2], |a, b| matrix[(a, b)])
        };
        let gaussian = |time: f64| {
            let blur = damped.over(time).blur;
            lanes.table(momenta.iter().map(|p| (-(p / (2.0 * blur)).powi(2)).exp()))
        };
        Self {
            to_momenta: dense(&of_momenta.adjoint()),
            on_to_positions: dense(&of_positions.adjoint().times(&of_momenta)),
            back: dense(&of_positions),
            powers: [0, 1, 2].map(|power| lanes.table(momenta.iter().map(|p| p.powi(power)))),
            highest_momentum: largest(momenta.iter().map(|p| p.abs())),
            furthest_position: largest(positions.iter().map(|x| x.abs())),
            positions: lanes.table(positions),
            gaussians: PerStep::new(segments, |step| Strides::new(step, gaussian)),
        }
    }
}

impl InBasis {
    pub fn new(frame: &Frame, segments: &[Segment]) -> Result<Self, Invalid> {
        let (lanes, molecule, sizes) = (frame.lanes, frame.molecule, frame.sizes());
        let mut axes = Vec::new();
        for &damped in frame.damping {
            let along = |sector| {
                let states = frame.states(sector).expect("a basis has states");
                let coordinate =
                    Coordinate::new(damped, molecule, sector, states).diagonalised()?;
                Ok(Along::new(lanes, damped, coordinate, segments))
            };
            axes.push((damped, sizes.ids().map(along).collect::<Result<_, Invalid>>()?));
        }
        let in_order = (0..sizes.iter().copied().max().unwrap_or(0) as u32).collect();
        Ok(Self { lanes, sizes, axes, in_order })
    }
}

impl Representation for InBasis {
    fn begin(&self) -> Box<dyn Outcomes + '_> {
        let batches = || self.sizes.map(|&size| self.lanes.batch(size));
        let for_each_axis = || self.axes.iter().map(|_| batches()).collect();
        let (of_momenta, kicks) = (for_each_axis(), for_each_axis());
        Box::new(Factors { basis: self, of_momenta, kicks, scratch: batches() })
    }
}

/// Both lists have one for each damped axis.
struct Factors<'a> {
    basis: &'a InBasis,
    of_momenta: Vec<BySector<Batch>>,
    kicks: Vec<BySector<Batch>>,
    scratch: BySector<Batch>,
}

impl Factors<'_> {
    fn turn_to_momenta(&mut self, index: usize, sector: SectorId, vector: &mut Batch) {
        self.basis.axes[index].1[sector].to_momenta.apply(vector, &mut self.scratch[sector]);
        std::mem::swap(vector, &mut self.scratch[sector]);
    }

    /// Takes a `vector` from the momenta through the kick, and back to the basis.
    fn kick(&mut self, index: usize, sector: SectorId, vector: &mut Batch) {
        let (along, scratch) = (&self.basis.axes[index].1[sector], &mut self.scratch[sector]);
        along.on_to_positions.apply(vector, scratch);
        scratch.multiply_by_lane(&self.kicks[index][sector], &self.basis.in_order);
        along.back.apply(scratch, vector);
    }
}

impl Outcomes for Factors<'_> {
    fn draw(&mut self, length: f64, is_half: bool, luck: &Luck, waves: &mut Waves) {
        let InBasis { axes, in_order, .. } = self.basis;
        for (index, (damped, sectors)) in axes.iter().enumerate() {
            let mut moments = [[0.0; MAX_WIDTH]; 3];
            for (sector, wave) in waves.iter_mut() {
                self.turn_to_momenta(index, *sector, wave);
                let powers = sectors[*sector].powers.iter().enumerate();
                wave.weighted_norms(powers, |power, part| moments[power].add(part));
            }
            let measurement = damped.over(if is_half { length / 2.0 } else { length });
            let (Measurement { blur, loss }, r) =
                (measurement, luck.outcomes(index, measurement, moments));
            let furthest = |along: &Along| along.highest_momentum + FURTHEST_OUTCOME * blur;

            let slope = 0.5 / (blur * blur);
            for (along, factors) in sectors.iter().zip(self.of_momenta[index].iter_mut()) {
                let reach = slope * furthest(along) * along.highest_momentum;
                factors.set_exponentials(&r.map(|r| (slope * r).into()), &along.powers[1], reach);
                factors.multiply_real(along.gaussians.of_length(length).half_if(is_half));
            }
            let mut after = [0.0; MAX_WIDTH];
            for (sector, wave) in waves.iter_mut() {
                after.add(wave.multiply_by_lane(&self.of_momenta[index][*sector], in_order));
            }

            let (slope, restoring) = (loss / damped.epsilon, luck.restoring(moments[0], after));
            for (along, kicks) in sectors.iter().zip(self.kicks[index].iter_mut()) {
                let reach = slope * furthest(along) * along.furthest_position;
                kicks.set_exponentials(
                    &r.map(|r| Complex64::new(0.0, -slope * r)),
                    &along.positions,
                    reach,
                );
                kicks.scale(&restoring);
            }
            waves.iter_mut().for_each(|(sector, wave)| self.kick(index, *sector, wave));
        }
    }

    fn repeat(&mut self, sector: SectorId, vector: &mut Batch) {
        for index in 0..self.kicks.len() {
            self.turn_to_momenta(index, sector, vector);
            vector.multiply_by_lane(&self.of_momenta[index][sector], &self.basis.in_order);
            self.kick(index, sector, vector);
        }
    }
}
