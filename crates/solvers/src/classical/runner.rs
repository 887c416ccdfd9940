//! The steps of classical trajectories: half a free flight, a kick, and the other half. That is of
//! second order. Many trajectories move together, so each formula is evaluated once a step for all
//! of them.

use std::ops::Range;

use holstein_physics::discrete::{Absorber, Molecule, PerLevel, SectorId, Segment, Step};
use holstein_physics::{Axis, Level, Problem, Space, State};
use num_complex::Complex64;

use super::damping::Damper;
use super::descriptor::Chance;
use super::descriptor::{Electrons, Inputs, Prepared};
use super::measure::Meter;
use super::motion::Motion;
use super::now::Now;
use super::phase_space::Starts;
use super::swarm::Swarm;
use crate::random::batches;
use crate::trajectories::{Jump, Recorder, Trajectories};
use crate::{Control, Diagnostics, Error, WarningCode};

struct Runner<M> {
    motion: M,
    problem: Problem,
    is_driven: bool,
    level: SectorId,
    seed: u64,
    chance: Chance,
    starts: Starts,
    meter: Meter,
    segments: Vec<Segment>,
    /// With an absorber, it holds the box outside which everything counts as absorbed.
    walls: Vec<Axis>,
    diagnostics: Diagnostics,
}

pub(super) fn trajectories(
    Inputs { problem, classical, electrons, chance }: Inputs,
    mut motion: impl Motion,
) -> Prepared {
    let Problem { model, space, .. } = problem;
    let molecule = (*space != Space::Line).then(|| Molecule::new(model, space)).transpose()?;
    let mut diagnostics = Diagnostics::new(problem.times.longest_step());
    let chooses_no_state =
        |state: &State| matches!(state, State::Point { .. } | State::Gaussian { .. });
    let factors = if let State::Product(factors) = &problem.initial.state {
        &factors[..]
    } else {
        std::slice::from_ref(&problem.initial.state)
    };
    if electrons == Electrons::Equilibrium
        && problem.initial.level == Level::Charged
        && factors.iter().all(chooses_no_state)
    {
        let message = "`initial.level` has no effect, since the electrons start in equilibrium; \
                       remove it, or use `broadened`, or `iesh` with `electrons: level`";
        diagnostics.foreseen.push(WarningCode::InitialState.warn(message));
    }
    let walls = space.grid_axes().filter(|_| model.absorber.is_some());
    let starts = Starts::new(problem, molecule.as_ref(), &mut diagnostics.foreseen)?;
    motion.adapt_to(&starts);
    Ok(Box::new(Runner {
        motion,
        problem: problem.clone(),
        is_driven: problem.is_driven(),
        level: problem.initial.level.into(),
        seed: classical.seed,
        chance,
        starts,
        meter: Meter::new(problem, molecule.as_ref())?,
        segments: problem.times.segments(),
        walls: walls.unwrap_or_default().to_vec(),
        diagnostics,
    }))
}

impl<M: Motion> Runner<M> {
    fn run_swarm<'a>(
        &'a self,
        trajectories: Range<u64>,
        recorder: &mut Recorder,
        control: &dyn Control,
    ) -> Result<(), Error> {
        let mut swarm = Swarm::new(&self.starts, self.level, self.seed, trajectories);
        let (times, mut now) = (&self.problem.times, Now::new(&self.problem, 0.0));
        let follow = |now: &mut Now<'a>, time: f64| match self.is_driven {
            true => *now = Now::new(&self.problem, time),
            false => now.time = time,
        };
        let mut electrons = self.motion.begin(&now, &mut swarm);
        let dampers =
            &mut Damper::all(&self.problem, &swarm, self.seed, self.chance, M::FEELS_VELOCITY);
        self.problem.stop().iter().for_each(|stop| swarm.stop_where_rising(stop));
        for (pause, segment) in self.segments.iter().enumerate() {
            for step in segment.each_step() {
                if control.interrupted() {
                    return Err(Error::Interrupted);
                }
                if (0..swarm.len()).any(|n| swarm.moves(n)) {
                    follow(&mut now, times.time_at(step.middle()));
                    self.step(&now, &mut swarm, &mut electrons, dampers, step);
                }
            }
            follow(&mut now, times.time_before(segment.end()));
            let reading = self.motion.read(&now, &swarm, &electrons);
            if !self.meter.record(&now, &swarm, reading, pause, segment, recorder) {
                return Err(self.failure_of(&swarm, times.time_at(segment.end())));
            }
        }
        Ok(())
    }

    /// Why a swarm has a number that is not finite.
    fn failure_of(&self, swarm: &Swarm, time: f64) -> Error {
        let out_of_range = |(n, trajectory): (usize, u64)| {
            let place: Vec<f64> = swarm.points.positions.iter().map(|axis| axis[n]).collect();
            let fault = self.problem.at(time).check_at(&place).err()?;
            // A formula overflows only where a step that is too long has thrown the trajectory.
            let has_overflowed = fault.message.starts_with("is inf");
            (!has_overflowed).then_some(Error::OutOfRange { trajectory, time, fault })
        };
        swarm.trajectories.clone().enumerate().find_map(out_of_range).unwrap_or(Error::NotFinite {
            time,
            cause: "most likely the step is too long, so shorten `time.step`; or a force is \
                    infinite where a trajectory went",
        })
    }

    /// The trajectories that are within the absorber, each with the share that outlasts half a
    /// step.
    fn survivals(&self, swarm: &Swarm, step: f64) -> Vec<(usize, f64)> {
        let Some(absorber) = &self.problem.model.absorber else { return Vec::new() };
        let (strengths, time) =
            (absorber.values(&swarm.points.columns()), step / self.problem.model.epsilon);
        let mut survivals = Vec::with_capacity(strengths.len());
        for (n, strength) in strengths.into_iter().enumerate() {
            if strength > 0.0 && swarm.moves(n) {
                survivals.push((n, Absorber::survival(strength, time)));
            }
        }
        survivals
    }

    fn step(
        &self,
        now: &Now,
        swarm: &mut Swarm,
        electrons: &mut M::Electrons,
        dampers: &mut [Damper],
        step: Step,
    ) {
        dampers.iter_mut().for_each(|damper| damper.begin_step(swarm, step));
        swarm.drift(&self.problem.model.masses, &self.walls, step.length / 2.0);
        // Half a step absorbs as much probability as a whole step absorbs amplitude.
        let survivals = self.survivals(swarm, step.length);
        let absorb =
            |swarm: &mut Swarm| survivals.iter().for_each(|&(n, share)| swarm.absorb(n, share));
        absorb(swarm);
        dampers.iter_mut().for_each(|damper| damper.before_kick(swarm, step));
        self.motion.kick(now, swarm, electrons, step);
        dampers.iter_mut().for_each(|damper| damper.after_kick(swarm, step));
        absorb(swarm);
        swarm.drift(&self.problem.model.masses, &self.walls, step.length / 2.0);
        self.problem.stop().iter().for_each(|stop| swarm.stop_where_rising(stop));
    }
}

impl<M: Motion> Trajectories for Runner<M> {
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
        batches(trajectories, M::SWARM_SIZE)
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
