//! All the families of solvers behind one type.

use ClassicalEquation::*;

use crate::embedded::settings;
use crate::fixtures::*;

/// A solver, with what it needs of the bath.
#[derive(Clone, Copy, Debug)]
pub enum Any {
    Master(MasterEquation),
    Sse(Sse),
    Embedded,
    Classical(ClassicalEquation),
}

impl Any {
    pub fn of(equation: SseEquation) -> Self {
        Self::Sse(Sse::new(equation))
    }

    pub fn is_classical(self) -> bool {
        matches!(self, Self::Classical(_))
    }

    /// Each mean with its standard error, by output and then by observable.
    pub fn means(self, problem: &Problem, count: u64) -> Vec<Vec<(f64, f64)>> {
        let mut problem = problem.clone();
        let ensemble = match self {
            Self::Master(equation) => {
                let exact = |row: &Vec<f64>| row.iter().map(|&value| (value, 0.0)).collect();
                return master(&problem, equation).values.iter().map(exact).collect();
            }
            Self::Sse(sse) => ensemble(&problem, sse, 1),
            Self::Embedded => Ensemble::embedded(&problem, &settings(5, 3.0)).unwrap(),
            Self::Classical(equation) => {
                if let (Ehrenfest | Iesh, Bath::Band(band)) = (equation, &mut problem.bath) {
                    band.edges = Some([-3.0, 3.0]);
                    band.orbitals = Some(Orbitals::new(24, Rule::Midpoint));
                }
                let mut classical = Classical::new(equation, 1);
                classical.electrons = classical.start_of_electrons().map(|_| Electrons::Level);
                Ensemble::of_classical_nuclei(&problem, &classical).unwrap()
            }
        };
        let sums = ensemble.run(0..count, &[], &Unattended).unwrap().sums;
        let of = |output, column| {
            let Estimate { mean, stderr, .. } = sums.weighted(output, column);
            (mean, stderr)
        };
        let row =
            |output| (0..problem.observables.len()).map(|column| of(output, column)).collect();
        (0..problem.times.outputs().len()).map(row).collect()
    }
}

/// Every solver that takes a drive, with a bath and a space that suit it.
pub fn all_solvers(band: Band) -> Vec<(Any, Bath, Space)> {
    let mut all = Vec::new();
    for space in [Space::hermite(20), Space::grid(-6.0, 6.0, 40)] {
        let on_band = [Heom(2), Nmqme, Redfield, Lindblad].map(Any::Master).into_iter();
        let on_band = on_band.chain([Any::of(Markovian), Any::of(NonMarkovian), Any::Embedded]);
        all.extend(on_band.map(|solver| (solver, Bath::Band(band.clone()), space.clone())));
        let schemes = [Scheme::Strang, Scheme::Euler]
            .map(|scheme| Any::Sse(unraveled(Unraveling::Jump, scheme)));
        all.extend(
            schemes
                .into_iter()
                .chain([Any::Master(Lindblad)])
                .map(|solver| (solver, white(), space.clone())),
        );
    }
    all.push((Any::Master(GridHeom(1)), Bath::Band(band.clone()), Space::grid(-6.0, 6.0, 40)));
    all.extend(
        [Cme, Broadened, Friction, Ehrenfest, Iesh]
            .map(|own| (Any::Classical(own), Bath::Band(band.clone()), Space::Line)),
    );
    all
}
