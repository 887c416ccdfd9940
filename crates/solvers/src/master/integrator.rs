//! Integrates a [`Generator`] by [Runge-Kutta steps](super::runge_kutta) in the interaction
//! picture.
//!
//! Motion in each sector and the decay of each block are exact, so the step has to resolve only the
//! transitions between the sectors, however fast the bath's exponents are.

use holstein_numerics::{Matrix, SplitMatrix};
use holstein_physics::Times;
use holstein_physics::discrete::{BySector, Molecule, OpenSystem, Operator, Step};
use num_complex::Complex64;

use super::damping::Damper;
use super::driven::{Driven, Turning};
use super::driver::{Evolution, Observation, Requested};
use super::generator::{Block, Generator, for_each, for_each_with};
use super::meter::Meter;
use super::picture::Picture;
use super::runge_kutta::{Stage, Tableau, WithinStep, pieces_of_first_step, tableaus};
use super::start::Start;
use crate::basis::Eigenbasis;
use crate::equation::StepLimits;
use crate::measuring::Absorbed;

pub(super) const STEP_LIMITS: StepLimits =
    StepLimits { hopping: 1.0, vibration: 1.0, detuning: 1.5, order: 4, ..StepLimits::NONE };

/// What a step of one length needs.
struct StepCoefficients {
    step: f64,
    /// There is one for each block.
    tableaus: Vec<Tableau>,
    /// Each sector's survival for half a step, if there is an absorber.
    survival: Option<BySector<Matrix>>,
}

/// What the stages at one time share.
struct Moment {
    time: f64,
    picture: Picture,
    turning: Option<Turning>,
}

pub(super) struct Integrator<'a, G> {
    molecule: &'a Molecule,
    basis: Eigenbasis,
    generator: G,
    driven: Option<Driven<'a>>,
    damper: Option<Damper>,
    meter: Meter,
    blocks: Vec<Block>,
    /// They are counted in all blocks together.
    entries: usize,
    /// Within a step, it is the input of the next stage.
    state: Vec<SplitMatrix>,
    within_step: Vec<WithinStep<SplitMatrix>>,
    /// The latest derivative of the density matrix, and that of one other block.
    slopes: Vec<SplitMatrix>,
    scratch: SplitMatrix,
    absorbed: Absorbed,
    coefficients: Option<StepCoefficients>,
}

impl<'a, G: Generator> Integrator<'a, G> {
    /// It will measure `operators`.
    pub fn new(
        system: &'a OpenSystem,
        basis: Eigenbasis,
        generator: G,
        damper: Option<Damper>,
        start: Start,
        operators: &[Operator],
    ) -> Self {
        let molecule = &system.molecule;
        let blocks = generator.blocks(molecule.sectors.ids());
        let state = start.into_state(&blocks, &basis);
        Self {
            molecule,
            generator,
            driven: Driven::new(system, &basis),
            damper,
            meter: Meter::new(&molecule.mesh, operators, &basis),
            basis,
            entries: state.iter().map(|matrix| matrix.shape().iter().product::<usize>()).sum(),
            blocks,
            slopes: state[..molecule.sectors.len()].to_vec(),
            within_step: state.iter().cloned().map(WithinStep::new).collect(),
            state,
            scratch: SplitMatrix::default(),
            absorbed: Absorbed::new(1, molecule.sectors.len()),
            coefficients: None,
        }
    }

    /// The molecule at this `clock`, which its propagators have reached. `time_of` gives the time
    /// of a drive then.
    fn moment(&mut self, clock: f64, time_of: fn(&Times, f64) -> f64) -> Moment {
        let Some(driven) = &self.driven else {
            let picture = Picture::new(&self.basis, clock / self.molecule.epsilon);
            return Moment { time: clock, picture, turning: None };
        };
        let time = time_of(driven.times, clock);
        let picture = driven.picture(&mut self.basis, clock, time);
        Moment { time, picture, turning: Some(driven.turning(time)) }
    }

    fn advance(&mut self, clock: f64, length: f64) {
        self.generator.advance(&self.basis, clock, length);
        self.driven.iter_mut().for_each(|driven| driven.advance(clock, length));
    }

    fn coefficients_for(&self, step: f64) -> StepCoefficients {
        let half_step = step / (2.0 * self.molecule.epsilon);
        StepCoefficients {
            step,
            tableaus: tableaus(&self.blocks, step),
            survival: self.molecule.absorber.as_ref().map(|absorber| {
                self.basis
                    .sectors
                    .map(|states| absorber.survival_between(&states.vectors, half_step))
            }),
        }
    }

    fn runge_kutta(&mut self, coefficients: &StepCoefficients, clock: f64) {
        let half = coefficients.step / 2.0;
        let start = self.moment(clock, Times::time_after);
        self.absorb(coefficients, &start.picture);
        self.take_stage(Stage::First, coefficients, &start);
        self.advance(clock, half);
        let middle = self.moment(clock + half, Times::time_at);
        self.take_stage(Stage::Second, coefficients, &middle);
        self.take_stage(Stage::Third, coefficients, &middle);
        self.advance(clock + half, half);
        let end = self.moment(clock + coefficients.step, Times::time_before);
        self.take_stage(Stage::Fourth, coefficients, &end);
        self.absorb(coefficients, &end.picture);
    }

    /// Finds one more derivative, and from it the input of the next stage.
    fn take_stage(
        &mut self,
        stage: Stage,
        coefficients: &StepCoefficients,
        Moment { time, picture, turning }: &Moment,
    ) {
        let Self { generator, basis, state, within_step, slopes, scratch, blocks: kinds, .. } =
            self;
        generator.derivative(*time, basis, picture, state, slopes);
        let mut blocks: Vec<_> = state.iter_mut().zip(within_step).collect();
        for_each_with(&mut blocks, self.entries, scratch, |scratch, n, (block, within_step)| {
            let slope = slopes.get(n).unwrap_or_else(|| {
                let [rows, columns] = block.shape();
                generator.auxiliary_derivative(n, scratch.reshaped(rows, columns));
                let frequency =
                    turning.as_ref().map_or(0.0, |own| own.of(&kinds[n], generator.charges(n)));
                if frequency != 0.0 {
                    scratch.add_combination(&[(Complex64::new(0.0, -frequency), block)]);
                }
                scratch
            });
            within_step.take(stage, &coefficients.tableaus[n], slope, block);
        });
    }

    /// Damps every block for some `time`, at this `clock`.
    fn damp(&mut self, clock: f64, time: f64) {
        let Some(mut damper) = self.damper.take() else { return };
        let picture = self.moment(clock, Times::time_at).picture;
        damper.apply(time, &picture, &self.blocks, &mut self.state);
        self.damper = Some(damper);
    }

    /// Multiplies every block from both sides by what survives half a step.
    fn absorb(&mut self, coefficients: &StepCoefficients, picture: &Picture) {
        let Some(survival) = &coefficients.survival else { return };
        let before = self.molecule.by_sector(|sector| self.state[sector.0].trace());
        let blocks = &self.blocks;
        for_each(&mut self.state, self.entries, |n, matrix| {
            let (Block { rows, columns, .. }, [height, width]) = (blocks[n], matrix.shape());
            let (mut left, mut turned) =
                (SplitMatrix::zeros(height, width), SplitMatrix::zeros(width, height));
            let mut both = turned.clone();
            left.add_real_product(1.0, &survival[rows], &picture.outside(matrix, rows, columns));
            turned.set_adjoint(&left);
            both.add_real_product(1.0, &survival[columns], &turned);
            matrix.set_adjoint(&both);
            picture.bring_inside(matrix, rows, columns);
        });
        for (sector, rho) in before.ids().zip(&self.state) {
            self.absorbed.book(Absorbed::ONLY, sector, before[sector], rho.trace());
        }
    }
}

impl<G: Generator> Evolution for Integrator<'_, G> {
    fn step(&mut self, whole: Step) {
        let Step { start: mut time, length, .. } = whole;
        if whole.follows_pause {
            self.damp(time, length / 2.0);
        }
        let parts = self.generator.substeps(length);
        let mut steps = vec![length / parts as f64; parts];
        // The rates build up anew after a switch.
        if time == 0.0
            || self.driven.as_ref().is_some_and(|own| own.times.switch_at(time).is_some())
        {
            let first = pieces_of_first_step(steps[0], self.generator.fastest_exponent());
            steps.splice(..1, first);
        }
        for step in steps {
            let current = self.coefficients.take().filter(|coefficients| coefficients.step == step);
            let coefficients = current.unwrap_or_else(|| self.coefficients_for(step));
            self.runge_kutta(&coefficients, time);
            (self.coefficients, time) = (Some(coefficients), time + step);
        }
        self.damp(whole.end(), if whole.ends_in_pause { length / 2.0 } else { length });
    }

    fn observe(&mut self, wanted: &Requested) -> Observation {
        let Moment { time, picture, .. } = self.moment(wanted.time, Times::time_before);
        let mut seen = self.meter.observe(&self.basis, &picture.density(&self.state), wanted);
        seen.reading.absorbed = self.absorbed.by_sector(Absorbed::ONLY);
        if wanted.currents {
            seen.reading.currents =
                self.generator.currents(time, &self.basis, &picture, &self.state);
        }
        seen
    }

    fn state(&mut self) -> Vec<&mut [f64]> {
        let unitaries = self
            .driven
            .iter_mut()
            .flat_map(|own| &mut own.unitaries)
            .flat_map(|own| own.iter_mut());
        let matrices = self.state.iter_mut().chain(self.generator.state()).chain(unitaries);
        matrices.map(SplitMatrix::raw_mut).chain([self.absorbed.of_mut(Absorbed::ONLY)]).collect()
    }
}

#[cfg(test)]
mod tests {
    use holstein_physics::discrete::ByReservoir;
    use holstein_physics::{Band, Bath, Field, Initial, Model, Problem, Space, State, Times};

    use super::*;
    use crate::master::hierarchy::Hierarchy;
    use crate::setup::{Setup, StatesKnown};
    use crate::{Diagnostics, Master, MasterEquation};

    fn setup() -> (Setup, Eigenbasis) {
        let potentials = ["x^2/2", "x^2/2 + 0.5*x + 0.1"].map(|text| Field::of_x(text).unwrap());
        let problem = Problem::new(
            Model::new(0.5, 0.3, potentials, Field::constant(1.0)),
            Space::hermite(6),
            Initial::new(State::gaussian(0.5, 0.0)),
            Bath::Band(Band::lorentzian(2.0, 0.0, 0.5)),
            Times::evenly(2.0, 0.02, 2).unwrap(),
        );
        let master = Master::new(MasterEquation::Heom(2));
        let (setup, _) = master.set_up(&problem.bound().unwrap(), f64::INFINITY).unwrap();
        let basis = setup.eigenbasis(0.0, &mut Diagnostics::default()).unwrap();
        (setup, basis)
    }

    /// Gives the blocks at the `end`, in the Schrödinger picture.
    fn integrate(
        (setup, basis): &(Setup, Eigenbasis),
        generator: impl Generator,
        start: Start,
        [end, step]: [f64; 2],
    ) -> Vec<SplitMatrix> {
        let mut run = Integrator::new(&setup.system, basis.clone(), generator, None, start, &[]);
        let segments = Times::evenly(end, step, 2).unwrap().segments();
        segments.iter().flat_map(|segment| segment.each_step()).for_each(|step| run.step(step));
        let picture = run.moment(end, Times::time_at).picture;
        let outside =
            |(matrix, block): (_, &Block)| picture.outside(matrix, block.rows, block.columns);
        run.state.iter().zip(&run.blocks).map(outside).collect()
    }

    /// `dρ/dt = -2 cos(3t) ρ`.
    struct Driven;

    impl Generator for Driven {
        fn derivative(
            &mut self,
            time: f64,
            _: &Eigenbasis,
            _: &Picture,
            state: &[SplitMatrix],
            out: &mut [SplitMatrix],
        ) {
            for (out, rho) in out.iter_mut().zip(state) {
                out.set_combination(&[((-2.0 * (3.0 * time).cos()).into(), rho)]);
            }
        }

        fn currents(
            &self,
            _: f64,
            _: &Eigenbasis,
            _: &Picture,
            _: &[SplitMatrix],
        ) -> ByReservoir<f64> {
            ByReservoir::default()
        }
    }

    #[test]
    fn a_generator_that_depends_on_time_is_integrated_to_fourth_order() {
        let system = setup();
        let [coarse, fine] = [0.01, 0.005].map(|step| {
            let start = Start::of_mixture(&system.0.initial, &system.1);
            let trace = integrate(&system, Driven, start, [0.7, step])[0].trace();
            (trace - (-2.0 / 3.0 * 2.1f64.sin()).exp()).abs()
        });
        assert!(fine < 1e-7 && (12.0..20.0).contains(&(coarse / fine)), "{coarse} {fine}");
    }

    #[test]
    fn a_hierarchy_goes_on_from_given_blocks_only_if_their_tiers_are_given_too() {
        let system = setup();
        let (setup, basis) = &system;
        let fits = setup.fits(1e-3, StatesKnown::Eigenstates, &mut Diagnostics::default()).unwrap();
        let run = |start, time| {
            let hierarchy = Hierarchy::new(&setup.system, &basis.sizes(), &fits, 2);
            integrate(&system, hierarchy, start, [time, 0.01])
        };
        let [halfway, whole] =
            [1.0, 2.0].map(|time| run(Start::of_mixture(&setup.initial, basis), time));
        let [with_tiers, without] = [&halfway[..], &halfway[..2]]
            .map(|blocks| (run(Start(blocks.to_vec()), 1.0)[1].trace() - whole[1].trace()).abs());
        assert!(with_tiers < 1e-7 && without > 1e-3, "{with_tiers} {without}");
    }
}
