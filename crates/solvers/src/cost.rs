//! Rough needs of a solver, known before it runs.

use holstein_physics::Quantity;
use holstein_physics::discrete::{Eigenproblem, FockSpace, MAX_DIAGONALISED, SectorId};
use holstein_physics::{BathKind, Invalid, Problem};

/// Driven trajectories share the tables of their steps, up to so many bytes.
pub(crate) const KEPT_FOR_A_DRIVE: f64 = 2e8;

/// Estimates, good to a factor of a few.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Cost {
    /// Memory on one thread.
    pub bytes: f64,
    /// Time on one core with AVX2 or better; for an ensemble, of one trajectory.
    pub seconds: f64,
}

/// Sizes that costs are made of. Those that only a set-up would reveal are typical values.
#[derive(Clone)]
pub(crate) struct Sizes {
    pub electrons: FockSpace,
    pub points: f64,
    pub steps: f64,
    /// States left after truncation, for each configuration of the electrons.
    pub states: f64,
    /// They are counted for all the metals together, and for one spin.
    pub exponents: f64,
    pub metals: f64,
    pub absorbs: bool,
    pub is_driven: bool,
    pub damped_axes: f64,
    /// Whether a steady state is searched for.
    pub searches: bool,
    /// The operators of a spectrum have twice the blocks, and many solutions are kept.
    pub has_spectra: bool,
}

impl Sizes {
    pub fn of(problem: &Problem) -> Self {
        let points = problem.space.size() as f64;
        let metals = problem.metals();
        let exponents = metals.iter().map(|metal| match metal.bath.kind() {
            BathKind::White(_) => 0.0,
            BathKind::Continuum(_) => 14.0,
            BathKind::Orbitals(_, orbitals) => orbitals.count as f64,
        });
        let states = points.min(24.0).max(points / 4.0);
        Self {
            electrons: FockSpace::of(&problem.model),
            points,
            steps: if problem.times.is_steady() {
                steps_of_search(problem)
            } else {
                problem.times.steps() as f64
            },
            states,
            exponents: exponents.sum(),
            metals: metals.len() as f64,
            absorbs: problem.model.absorber.is_some(),
            is_driven: problem.is_driven(),
            damped_axes: problem.damping().len() as f64,
            searches: problem.times.is_steady() || problem.initial.is_steady,
            has_spectra: problem.spectroscopy().is_some(),
        }
    }

    /// Seconds for one vector's transform there and back.
    pub fn convolution(&self) -> f64 {
        // The size of a chunk follows from this, so it must not depend on the machine's maths
        // library.
        2e-10 * self.points * libm::log2(self.points)
    }

    fn configurations(&self, sector: SectorId) -> f64 {
        self.electrons.shells[sector].size() as f64
    }

    /// A sum over the sectors of a power of their numbers of configurations, over the same for two
    /// levels.
    fn over_two_levels(&self, power: i32) -> f64 {
        let sectors = self.electrons.shells.ids();
        sectors.map(|sector| self.configurations(sector).powi(power)).sum::<f64>() / 2.0
    }

    /// The two sectors of each coupling to one metal.
    pub fn couplings(&self) -> impl Iterator<Item = [SectorId; 2]> {
        (0..self.electrons.spins).flat_map(|spin| self.electrons.arrivals(spin))
    }

    /// The entries of one metal's couplings, over those of two levels.
    pub fn coupling_entries(&self) -> f64 {
        self.couplings().map(|[a, b]| self.configurations(a) * self.configurations(b)).sum()
    }

    /// Bytes for diagonalising every sector, and for the couplings between them.
    pub fn eigenstates(&self) -> f64 {
        let further_couplings = self.metals * (self.coupling_entries() - 1.0);
        (48.0 * self.over_two_levels(2) + 32.0 * further_couplings) * self.points.powi(2)
    }

    pub fn eigenstate_seconds(&self) -> f64 {
        1e-9 * self.points.powi(3) * self.over_two_levels(3)
    }

    /// Seconds for the matrices of the observables and of a step, between the states.
    pub fn operator_seconds(&self) -> f64 {
        1e-8 * self.points * self.states.powi(2) * self.over_two_levels(3)
    }

    /// Bytes for one complex matrix between the states that two sectors keep.
    pub fn bytes_between(&self, rows: SectorId, columns: SectorId) -> f64 {
        16.0 * self.states * self.states * self.configurations(rows) * self.configurations(columns)
    }

    /// The same for a typical matrix of two levels, or for its many counterparts among sites.
    pub fn matrix_bytes(&self) -> f64 {
        16.0 * self.states * self.states * self.coupling_entries()
    }

    /// Seconds for one product of matrices, between the first two of these `sectors` and the last
    /// two.
    pub fn product_seconds(&self, sectors: [SectorId; 3]) -> f64 {
        let [rows, inner, columns] =
            sectors.map(|sector| self.states * self.configurations(sector));
        1e-10 * rows * inner * columns + 3e-9 * rows * columns + 1e-6
    }

    /// The cost of finding the eigenstates, and of a solver with these needs between them.
    pub fn between_eigenstates(&self, bytes: f64, seconds_per_step: f64) -> Cost {
        /// The first step is cut into pieces.
        const EXTRA_STEPS: f64 = 6.0;
        // A drive takes several diagonalisations in each step.
        let of_drive = 3e-5 + 4e-8 * self.states.powi(3) * self.over_two_levels(3);
        let seconds_per_step = seconds_per_step + if self.is_driven { of_drive } else { 0.0 };
        Cost {
            bytes: bytes * if self.has_spectra { 4.0 } else { 1.0 } + self.eigenstates(),
            seconds: (self.steps + EXTRA_STEPS) * seconds_per_step + self.eigenstate_seconds(),
        }
    }

    /// The products that an absorber and the damping add to a step, for each matrix of the state.
    pub fn further_products(&self) -> f64 {
        6.0 * f64::from(self.absorbs) + 3.0 * self.damped_axes
    }

    /// The transforms of a density matrix on a grid, over those without damping.
    pub fn flights(&self) -> f64 {
        (3.0 * self.damped_axes).max(1.0)
    }
}

/// The search for a steady state takes as long as so many steps.
fn steps_of_search(problem: &Problem) -> f64 {
    let has_slowest_rate =
        problem.observables.iter().any(|own| matches!(own.quantity, Quantity::SlowestRate));
    let searches = searches_for_spectra(problem) + if has_slowest_rate { 8.0 } else { 1.0 };
    searches * if problem.is_damped() { 30.0 } else { 4.0 }
}

/// The spectra take as long as so many searches for a steady state.
fn searches_for_spectra(problem: &Problem) -> f64 {
    let Some(wanted) = problem.spectroscopy() else { return 0.0 };
    let operators = if wanted.dipole.is_some() { 1 } else { FockSpace::of(&problem.model).sites };
    let energies = wanted.energies.len() as f64;
    // After the first few tens of energies, each is only checked.
    2.0 * operators as f64 * (energies.min(30.0) + 0.1 * energies)
}

/// Bytes for the eigenstates that the initial state and the observables are made of.
fn bytes_for_given_eigenstates(problem: &Problem) -> f64 {
    Eigenproblem::largest_in(problem).map_or(0.0, |need| 32.0 * (need.size as f64).powi(2))
}

/// Refuses a problem whose initial state or observables need eigenstates that cannot be found.
pub(crate) fn check_given_eigenstates(problem: &Problem) -> Result<(), Invalid> {
    Eigenproblem::largest_in(problem).map_or(Ok(()), |need| need.check())
}

/// Refuses a space that is too large for an equation that works between its eigenstates.
pub(crate) fn check_diagonalisable(problem: &Problem) -> Result<(), Invalid> {
    let (sizes, points) = (Sizes::of(problem), problem.space.size());
    let configurations = sizes.electrons.shells.iter().map(|shell| shell.size()).max().unwrap_or(1);
    let (size, gigabytes) = (points.saturating_mul(configurations), sizes.eigenstates() / 1e9);
    Invalid::unless(size <= MAX_DIAGONALISED, "space", || match problem.model.sites {
        None => format!(
            "this equation needs the eigenstates of all {points} points, about {gigabytes:.0} GB, \
             and the limit is {MAX_DIAGONALISED} points; use fewer, or `non_markovian` or \
             `classical`"
        ),
        Some(_) => format!(
            "`sites` need the eigenstates of {points} points or states times {configurations} \
             configurations of the electrons, about {gigabytes:.0} GB, and the limit for that \
             product is {MAX_DIAGONALISED}; use a smaller space, or fewer sites"
        ),
    })
}

impl Cost {
    /// Refuses work that needs more than `limit` bytes.
    pub fn fit_in(self, limit: f64, remedy: &str) -> Result<(), Invalid> {
        if self.bytes <= limit {
            return Ok(());
        }
        let [needed, limit] = [self.bytes, limit].map(|bytes| bytes / 1e9);
        let digits = if needed < 0.1 { 3 } else { 2 };
        let needed =
            if needed < 1e5 { format!("{needed:.digits$}") } else { format!("{needed:.1e}") };
        let message = format!(
            "this needs about {needed} GB of memory, and the limit is {limit:.digits$} GB; \
             {remedy}"
        );
        let mut refusal = Invalid::new("space", message);
        refusal.memory_needed = Some(self.bytes);
        Err(refusal)
    }

    /// The cost of a wave function whose equation has these needs.
    pub(crate) fn of_trajectory(problem: &Problem, bytes: f64, seconds_per_step: f64) -> Self {
        let seconds = problem.times.steps() as f64 * (seconds_per_step + 5e-8);
        let tables = problem.times.steps() as f64 * 1e3 * problem.space.size() as f64;
        let of_drive = if problem.is_driven() { tables.min(KEPT_FOR_A_DRIVE) } else { 0.0 };
        Self { bytes: bytes.max(bytes_for_given_eigenstates(problem)) + of_drive, seconds }
    }

    /// The cost of diagonalising one Hamiltonian on so many points.
    pub(crate) fn of_eigenstates(points: usize) -> Self {
        let points = points as f64;
        Self { bytes: 48.0 * points.powi(2), seconds: 3e-10 * points.powi(3) }
    }

    #[doc(hidden)]
    pub fn of_memory(bytes: f64) -> Self {
        Self { bytes, seconds: 0.0 }
    }
}
