//! Advice that can be followed.

use holstein_physics::{Bath, Initial, Problem, Space, State};

use crate::{Cost, Embedded, Master, MasterEquation, Remedies};

/// More memory than this is taken to be out of most users' reach.
const AFFORDABLE_BYTES: f64 = 16e9;

/// `embedded` is priced with so many modes and trajectories, which are typical.
const USUAL_EMBEDDED: (Embedded, f64) = (Embedded::new(6, 1.0), 2000.0);

/// The problem as a user would give it to a quantum solver.
fn for_quantum_nuclei(problem: &Problem) -> Problem {
    let mut problem = problem.clone();
    // What only classical nuclei have, a user would leave out.
    if problem.check_quantum().is_err() {
        problem = Problem::new(
            problem.model,
            problem.space,
            Initial::new(State::Eigenstate(0)),
            problem.bath,
            problem.times,
        );
    }
    problem
}

/// The time that it takes, if it can be solved at all.
fn seconds_of(problem: &Problem, equation: MasterEquation) -> Option<f64> {
    let (master, problem) = (Master::new(equation), &for_quantum_nuclei(problem));
    let cost = (problem.space != Space::Line && master.check(problem).is_ok())
        .then(|| master.cost(problem))?;
    (cost.bytes < AFFORDABLE_BYTES).then_some(cost.seconds)
}

pub(super) fn can_solve(problem: &Problem, equation: MasterEquation) -> bool {
    seconds_of(problem, equation).is_some()
}

/// Whether `embedded` can take the problem, while `heom` cannot or is dearer. Strong coupling needs
/// the depth 3 or more.
fn prefers_embedded(problem: &Problem) -> bool {
    let ((embedded, trajectories), quantum) = (USUAL_EMBEDDED, &for_quantum_nuclei(problem));
    if problem.space == Space::Line || embedded.check(quantum).is_err() {
        return false;
    }
    let Cost { bytes, seconds } = embedded.cost(quantum);
    let of_hierarchy = seconds_of(problem, MasterEquation::Heom(3));
    // It gives no current between leads.
    let lacks_currents = problem.leads().len() > 1 && can_solve(problem, MasterEquation::Heom(2));
    !lacks_currents
        && bytes < AFFORDABLE_BYTES
        && of_hierarchy.is_none_or(|own| own > trajectories * seconds)
}

/// The problem with the continuum that its orbitals stand for, if it has any.
fn without_orbitals(problem: &Problem) -> Option<Problem> {
    let mut problem = problem.clone();
    let Bath::Band(band) = &mut problem.bath else { return None };
    band.orbitals.take().map(|_| problem)
}

/// Gives those for a problem that is being solved by the master equation `used`, or by
/// trajectories.
pub fn remedies(problem: &Problem, mut used: Option<MasterEquation>) -> Remedies {
    let is_hierarchy = used.as_mut().and_then(MasterEquation::depth_mut).is_some();
    let hierarchy = match (is_hierarchy, prefers_embedded(problem)) {
        _ if problem.moving_filling().is_some() => {
            "no exact equation lets `kT` or `mu` move, so measure the error with `heom` while \
             they are held at their extremes"
        }
        (true, true) => "use an `ensemble` with `equation: embedded`, or set `depth` to `auto`",
        (true, false) => "set `depth` to `auto`",
        (false, true) => "use an `ensemble` with `equation: embedded`",
        _ if can_solve(problem, MasterEquation::Heom(2)) => "use `heom` with `depth: auto`",
        _ if without_orbitals(problem).is_some_and(|continuum| prefers_embedded(&continuum)) => {
            "remove the bath's `orbitals`, and use an `ensemble` with `equation: embedded`"
        }
        _ if problem.space == Space::Line => {
            "give the stage a `space`, and use `heom` with `depth: auto`"
        }
        _ => {
            "`heom` cannot take a space this large, so measure the error on a smaller model, such \
             as a cut along one coordinate"
        }
    };
    let positive = if used == Some(MasterEquation::Redfield) && problem.is_driven() {
        ", or use `lindblad`, which keeps it positive"
    } else if used == Some(MasterEquation::Redfield) {
        ", or, if Γ is far below the vibrational quantum, set `secular: true`, which keeps it \
         positive"
    } else {
        ""
    };
    Remedies {
        strong_coupling: hierarchy.into(),
        negativity: [hierarchy, positive].concat(),
        space: problem.space.clone(),
    }
}
