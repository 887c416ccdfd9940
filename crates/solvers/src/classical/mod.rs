//! The classical master equation, by surface hopping. Nuclei move on `U_k`, and hop from level 0 to
//! level 1 at the rate `Γ(x) f(U1 - U0)/ε`, and back at `Γ(x) (1 - f)/ε`. See Dou, Nitzan and
//! Subotnik, J. Chem. Phys. 142, 084110 (2015), doi:10.1063/1.4908034.
//!
//! A step is: drift, kick, hop, kick, drift. The hop is exact at a fixed position, so the scheme
//! is of weak order 2. Many trajectories move together, so each formula is evaluated once a step
//! for all of them.

mod measure;
mod phase_space;
mod rates;
mod swarm;

use std::ops::Range;

use holstein_physics::discrete::{
    Absorber, ByDirection, Direction, Molecule, PerLevel, SectorId, Segment,
};
use holstein_physics::{Axis, Invalid, Model, Problem, Space, Times};
use num_complex::Complex64;

use crate::equation::Answer::{Accepted, Refused};
use crate::equation::{Algorithm, Baths, Summary, refuse_steady};
use crate::random::{Stream, batches};
use crate::trajectories::{Jump, Recorder, Trajectories};
use crate::{Control, Cost, Diagnostics, Error};
use measure::Meter;
use phase_space::Sampler;
use rates::Rates;
use swarm::Swarm;

/// The classical master equation.
pub static CLASSICAL: Summary = Summary {
    word: "cme",
    switch: None,
    algorithm: Algorithm { name: "classical", version: 1 },
    baths: Baths {
        white: Accepted,
        continuum: Accepted,
        orbitals: Refused(
            "classical hopping needs a density of states at every energy; remove `orbitals`, or give this stage \
             `bath: {orbitals: null}`",
        ),
    },
    uses_exponentials: false,
    samples_the_band: false,
};

/// The most trajectories that move together.
const SWARM_SIZE: usize = 1 << 14;

pub(crate) fn cost(problem: &Problem) -> Cost {
    let seconds = 1.5e-7 * (problem.times.steps() as f64 * problem.model.masses.len() as f64);
    Cost { bytes: 1e6 + 64.0 * problem.space.size() as f64, seconds }
}

pub(crate) struct Hopping {
    model: Model,
    level: SectorId,
    seed: u64,
    sampler: Sampler,
    rates: Rates,
    meter: Meter,
    segments: Vec<Segment>,
    /// With an absorber, the box outside which everything counts as absorbed.
    walls: Vec<Axis>,
    diagnostics: Diagnostics,
    /// Whether hops are timed by clocks. The law is the same, and runs at two steps hop together.
    by_clock: bool,
}

impl Hopping {
    pub fn new(problem: &Problem, seed: u64) -> Result<Self, Invalid> {
        let problem = &problem.bound()?;
        problem.check()?;
        refuse_steady(problem)?;
        CLASSICAL.baths.check(&problem.bath, "bath.orbitals")?;
        let Problem { model, space, .. } = problem;
        let molecule = (*space != Space::Line).then(|| Molecule::new(model, space)).transpose()?;
        let mut diagnostics = Diagnostics::new(problem.times.longest_step());
        let walls = space.grid_axes().filter(|_| model.absorber.is_some());
        Ok(Self {
            model: model.clone(),
            level: problem.initial.level.into(),
            seed,
            sampler: Sampler::new(problem, molecule.as_ref(), &mut diagnostics.foreseen)?,
            rates: Rates::new(problem),
            meter: Meter::new(problem, molecule.as_ref())?,
            segments: problem.times.segments(),
            walls: walls.unwrap_or_default().to_vec(),
            diagnostics,
            by_clock: false,
        })
    }

    /// The same trajectories at other times, made so that they depend little on the step.
    pub fn on_common_noise(problem: &Problem, times: Times, seed: u64) -> Result<Self, Invalid> {
        let mut problem = problem.clone();
        (problem.times, problem.density) = (times, false);
        Ok(Self { by_clock: true, ..Self::new(&problem, seed)? })
    }

    fn run_swarm(
        &self,
        trajectories: Range<u64>,
        recorder: &mut Recorder,
        control: &dyn Control,
    ) -> Result<(), Error> {
        let mut swarm = Swarm::new(&self.sampler, self.level, self.seed, trajectories);
        for (pause, segment) in self.segments.iter().enumerate() {
            for _ in 0..segment.steps {
                if control.interrupted() {
                    return Err(Error::Interrupted);
                }
                swarm.drift(&self.model.masses, &self.walls, segment.step / 2.0);
                self.kick_and_hop(&mut swarm, segment.step);
                swarm.drift(&self.model.masses, &self.walls, segment.step / 2.0);
            }
            if !self.meter.record(&self.model, &self.rates, &swarm, pause, segment, recorder) {
                let cause = "most likely a trajectory left the range of a table or formula, so widen it or add a \
                             `model.absorber`; or the step is too long, so shorten `time.step`";
                return Err(Error::NotFinite { time: segment.end(), cause });
            }
        }
        Ok(())
    }

    /// Half a kick on the level before the hop, and half on the level after it.
    fn kick_and_hop(&self, swarm: &mut Swarm, step: f64) {
        let (model, columns) = (&self.model, swarm.points.columns());
        let slopes: Vec<PerLevel<Vec<f64>>> = (0..columns.len())
            .map(|axis| model.potentials.each_ref().map(|u| u.slopes(&columns, axis)))
            .collect();
        let local = self.rates.at(model, &columns);
        // Half a step absorbs as much probability as a whole step absorbs amplitude.
        let survival = model.absorber.as_ref().map(|absorber| {
            absorber
                .values(&columns)
                .into_iter()
                .map(|a| Absorber::survival(a, step / model.epsilon))
                .collect::<Vec<_>>()
        });
        for n in 0..swarm.len() {
            let rates = &local.rates(n);
            let before = swarm.points.sectors[n];
            survival.iter().for_each(|survival| swarm.absorb(n, survival[n]));
            let after = match self.by_clock {
                true => {
                    hop_by_clock(before, rates, step, &mut swarm.clocks[n], &mut swarm.streams[n])
                }
                false => hop(before, rates, step, &mut swarm.streams[n]),
            };
            swarm.points.sectors[n] = after;
            survival.iter().for_each(|survival| swarm.absorb(n, survival[n]));
            if swarm.remaining[n] > 0.0 {
                for (momenta, slopes) in swarm.points.momenta.iter_mut().zip(&slopes) {
                    let kick = -0.5 * step * (slopes[before.0][n] + slopes[after.0][n]);
                    // An undefined rate must spoil the trajectory, and not silently stop its hops.
                    momenta[n] = if rates.sum().is_finite() { momenta[n] + kick } else { f64::NAN };
                }
            }
        }
    }
}

/// The level after a time `step`, by the exact solution of the two-level rate equation.
#[inline]
fn hop(level: SectorId, rates: &ByDirection<f64>, step: f64, stream: &mut Stream) -> SectorId {
    let outward = Direction::out_of(level);
    let (rate, total, lot) = (rates[outward], rates.sum(), stream.uniform());
    // The first test spares the exponential in the many steps that cannot hop.
    let hops = lot < rate * step && lot * total < -rate * (-total * step).exp_m1();
    if hops { outward.level_after() } else { level }
}

/// The same, by a `clock` that holds the integral of the rate that is left before the next hop.
fn hop_by_clock(
    mut level: SectorId,
    rates: &ByDirection<f64>,
    mut time: f64,
    clock: &mut Option<f64>,
    stream: &mut Stream,
) -> SectorId {
    /// With so many hops in a step, the level has long forgotten how the step began.
    const MOST_HOPS: f64 = 100.0;
    time = time.min(MOST_HOPS / rates.sum());
    loop {
        let outward = Direction::out_of(level);
        let (left, rate) =
            (clock.take().unwrap_or_else(|| -stream.coarse_uniform().ln()), rates[outward]);
        if left < rate * time {
            (level, time) = (outward.level_after(), time - left / rate);
        } else {
            *clock = Some(left - rate * time);
            return level;
        }
    }
}

impl Trajectories for Hopping {
    fn diagnostics(&self) -> &Diagnostics {
        &self.diagnostics
    }

    fn bins(&self) -> usize {
        self.meter.bins()
    }

    fn run(
        &self,
        trajectories: Range<u64>,
        recorder: &mut Recorder,
        control: &dyn Control,
    ) -> Result<(), Error> {
        batches(trajectories, SWARM_SIZE)
            .try_for_each(|swarm| self.run_swarm(swarm, recorder, control))
    }

    fn snapshots(
        &self,
        _: u64,
        _: &[usize],
        _: &dyn Control,
    ) -> Result<Vec<PerLevel<Vec<Complex64>>>, Error> {
        Ok(Vec::new())
    }

    fn jumps(&self, _: Range<u64>, _: &dyn Control) -> Result<Vec<Jump>, Error> {
        Ok(Vec::new())
    }
}
