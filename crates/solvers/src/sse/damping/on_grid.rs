//! A free flight with the measurement in its middle.
//!
//! A kick by -κr and then a flight are the same as a flight with the momentum `p - κr` and then the
//! kick. So it takes no more transforms than the flight alone. For a time τ, the factors are
//!
//! ```text
//! exp(-p²/4σ² - i p² τ/2mε) exp(p r (1/2σ² + i κ τ/2mε))        and then        exp(-i κ r x/ε)
//! ```

use std::f64::consts::TAU;
use std::sync::Arc;

use holstein_lanes::{Batch, Fourier, Lanes, MAX_WIDTH, Table};
use holstein_physics::discrete::{DampedAxis, Measurement, SectorId, Segment};
use num_complex::Complex64;

use super::{Luck, Moments, Outcomes, Representation, Waves};
use crate::measuring::Mean;
use crate::sse::frame::Frame;
use crate::sse::per_step::{PerStep, Strides};

pub(super) struct OnGrid {
    lanes: Lanes,
    fourier: Arc<Fourier>,
    axes: Vec<Along>,
    /// The flight along the axes that are not damped, if there are any.
    of_the_others: PerStep<Strides<Option<Table>>>,
}

/// One damped axis.
struct Along {
    damped: DampedAxis,
    points: usize,
    spacing: f64,
    /// Its lowest momentum, and the distance between two.
    lowest: f64,
    unit: f64,
    /// For each Fourier component, it holds the place of its momentum in ascending order. The same
    /// follows for each point.
    of_components: Vec<u32>,
    of_points: Vec<u32>,
    /// 1, p and p² of each component.
    powers: [Table; 3],
    stretches: PerStep<Strides<Stretch>>,
}

/// What the damping of one axis needs for some time.
struct Stretch {
    time: f64,
    measurement: Measurement,
    /// The first factor, at each momentum.
    common: Table,
}

impl Along {
    fn new(frame: &Frame, fourier: &Fourier, damped: DampedAxis, segments: &[Segment]) -> Self {
        let (lanes, mesh) = (frame.lanes, &frame.molecule.mesh);
        let (points, spacing) = (mesh.axes[damped.axis].points, mesh.axes[damped.axis].spacing());
        let unit = damped.epsilon * TAU / (points as f64 * spacing);
        let momentum = |place: usize| unit * (place as f64 - (points / 2) as f64);
        let places = mesh.along(damped.axis, |index| (index + points / 2) % points);
        let places = || fourier.order().iter().map(|&k| places[k]);
        let stretch = |time: f64| {
            let measurement = damped.over(time);
            let width = Complex64::new(
                measurement.blur.powi(-2) / 4.0,
                time / (2.0 * damped.mass * damped.epsilon),
            );
            let common = (0..points).map(|place| (-width * momentum(place).powi(2)).exp());
            Stretch { time, measurement, common: lanes.complex_table(common) }
        };
        Self {
            damped,
            points,
            spacing,
            lowest: momentum(0),
            unit,
            of_components: places().map(|place| place as u32).collect(),
            of_points: mesh.along(damped.axis, |index| index as u32),
            powers: [0, 1, 2]
                .map(|power| lanes.table(places().map(|place| momentum(place).powi(power)))),
            stretches: PerStep::new(segments, |step| Strides::new(step, stretch)),
        }
    }

    fn moments(&self, waves: &Waves) -> Moments {
        let mut moments = [[0.0; MAX_WIDTH]; 3];
        for (_, wave) in waves {
            wave.weighted_norms(self.powers.iter().enumerate(), |power, part| {
                moments[power].add(part)
            });
        }
        moments
    }
}

impl OnGrid {
    pub fn new(frame: &Frame, fourier: &Arc<Fourier>, segments: &[Segment]) -> Self {
        let Frame { lanes, molecule, damping, .. } = *frame;
        let mut energies = vec![0.0; molecule.mesh.points()];
        for (axis, mass) in molecule.masses.iter().enumerate() {
            if damping.iter().all(|damped| damped.axis != axis) {
                let pairs = energies.iter_mut().zip(molecule.mesh.wave_numbers(axis));
                pairs.for_each(|(energy, k)| {
                    *energy += (molecule.epsilon * k).powi(2) / (2.0 * mass)
                });
            }
        }
        let flight = |time: f64| {
            let phase = |&k: &usize| Complex64::cis(-energies[k] * time / molecule.epsilon);
            let has_others = damping.len() < molecule.masses.len();
            has_others.then(|| lanes.complex_table(fourier.order().iter().map(phase)))
        };
        Self {
            lanes,
            fourier: fourier.clone(),
            axes: damping.iter().map(|&own| Along::new(frame, fourier, own, segments)).collect(),
            of_the_others: PerStep::new(segments, |step| Strides::new(step, flight)),
        }
    }
}

impl Representation for OnGrid {
    fn begin(&self) -> Box<dyn Outcomes + '_> {
        let batches = || self.axes.iter().map(|along| self.lanes.batch(along.points)).collect();
        Box::new(Factors {
            grid: self,
            of_momenta: batches(),
            kicks: batches(),
            of_the_others: None,
        })
    }
}

/// Both lists have one for each damped axis.
struct Factors<'a> {
    grid: &'a OnGrid,
    of_momenta: Vec<Batch>,
    kicks: Vec<Batch>,
    of_the_others: Option<&'a Table>,
}

impl Factors<'_> {
    fn back_to_the_points(&self, vector: &mut Batch) {
        self.of_the_others.iter().for_each(|phases| vector.multiply(phases));
        self.grid.fourier.inverse(vector);
        for (along, kicks) in self.grid.axes.iter().zip(&self.kicks) {
            vector.multiply_by_lane(kicks, &along.of_points);
        }
    }
}

impl Outcomes for Factors<'_> {
    fn draw(&mut self, length: f64, is_half: bool, luck: &Luck, waves: &mut Waves) {
        let OnGrid { lanes, fourier, axes, of_the_others } = self.grid;
        let width = lanes.width();
        waves.iter_mut().for_each(|(_, wave)| fourier.forward(wave));
        for (index, along) in axes.iter().enumerate() {
            let Stretch { time, measurement, common } =
                along.stretches.of_length(length).half_if(is_half);
            let (Measurement { blur, loss }, DampedAxis { mass, epsilon, .. }) =
                (*measurement, along.damped);
            let moments = along.moments(waves);
            let r = luck.outcomes(index, *measurement, moments);

            let slope = Complex64::new(0.5 / (blur * blur), loss * time / (2.0 * mass * epsilon));
            // The phase is free, and the size keeps the peak at 1.
            let first =
                |lane: usize| (slope.re * r[lane] * (along.lowest - r[lane] / 2.0)).exp().into();
            let ratio = |lane: usize| (slope * r[lane] * along.unit).exp();
            let factors = &mut self.of_momenta[index];
            factors.set_powers(&luck.each(width, first), &luck.each(width, ratio));
            factors.multiply(common);
            let mut after = [0.0; MAX_WIDTH];
            for (_, wave) in waves.iter_mut() {
                after.add(wave.multiply_by_lane(factors, &along.of_components));
            }

            // The transforms there and back leave a factor of the number of points.
            let points = if index == 0 { along.of_points.len() as f64 } else { 1.0 };
            let first = luck.restoring(moments[0], after).map(|factor| (factor / points).into());
            let ratio = |lane: usize| Complex64::cis(-loss * r[lane] * along.spacing / epsilon);
            self.kicks[index].set_powers(&first, &luck.each(width, ratio));
        }
        self.of_the_others = of_the_others.of_length(length).half_if(is_half).as_ref();
        waves.iter_mut().for_each(|(_, wave)| self.back_to_the_points(wave));
    }

    fn repeat(&mut self, _: SectorId, vector: &mut Batch) {
        self.grid.fourier.forward(vector);
        for (along, factors) in self.grid.axes.iter().zip(&self.of_momenta) {
            vector.multiply_by_lane(factors, &along.of_components);
        }
        self.back_to_the_points(vector);
    }
}
