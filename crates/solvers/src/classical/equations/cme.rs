//! The classical master equation, by surface hopping. Nuclei move on `U_k`, and hop from level 0 to
//! level 1 at the rate `Γ(x) f(U1 - U0)/ε`, and back at `Γ(x) (1 - f)/ε`. See Dou, Nitzan and
//! Subotnik, J. Chem. Phys. 142, 084110 (2015), doi:10.1063/1.4908034.

use holstein_numerics::{Piecewise, vectorised};
use holstein_physics::Bath;
use holstein_physics::discrete::{ByDirection, Direction, PerLevel, ReservoirId, Step};

use crate::Cost;
use crate::classical::descriptor::{Chance, Descriptor, Inputs, Metals, NEEDS_CONTINUUM, Prepared};
use crate::classical::hops::Hops;
use crate::classical::motion::{Motion, Reading};
use crate::classical::now::Now;
use crate::classical::or_broadened;
use crate::classical::phase_space::Starts;
use crate::classical::place::Vector;
use crate::classical::rates::Local;
use crate::classical::runner::trajectories;
use crate::classical::swarm::Swarm;
use crate::diagnostics::Monitor;
use crate::equation::Answer::Accepted;
use crate::equation::{Algorithm, Baths, Drives, Summary, Validity};
use crate::measuring::coupling_ratio;
use crate::random::{Purpose, Stream};
use crate::validity::{self, Observed};
use crate::{Warning, WarningCode};

pub(super) static DESCRIPTOR: Descriptor = Descriptor {
    summary: Summary {
        word: "cme",
        switch: None,
        algorithm: Algorithm { name: "classical", version: 1 },
        baths: Baths { white: Accepted, continuum: Accepted, orbitals: NEEDS_CONTINUUM },
        drives: Drives::FillingToo,
        uses_exponentials: false,
        samples_the_band: false,
    },
    options: &[],
    refinements: &[],
    metals: Metals::Any,
    electrons: None,
    hops: true,
    check: |_, _| Ok(()),
    validity,
    step_cost: |_| Cost { bytes: 0.0, seconds: 1.5e-7 },
    prepare,
};

/// Its rates are those of the golden rule, so it has the tests of weak coupling.
fn validity(observed: &Observed) -> Vec<Warning> {
    let mut warnings = validity::warnings(observed, Validity::Classical, None);
    for warning in warnings.iter_mut().filter(|warning| warning.is(WarningCode::Approximation)) {
        warning.message += or_broadened(observed.problem);
    }
    warnings
}

struct Hopping {
    masses: Vec<f64>,
    is_driven: bool,
    chance: Chance,
    end: f64,
    /// For one coordinate and no drive, [`Felt::packed`] along it.
    table: Option<Piecewise<4>>,
}

/// What a trajectory feels where it is.
struct Felt {
    slopes: PerLevel<Vector>,
    rates: ByDirection<f64>,
}

impl Felt {
    fn packed(&self) -> [f64; 4] {
        let [neutral, charged] = self.slopes.map(|slope| slope.0[0]);
        [neutral, charged, self.rates[Direction::Arriving], self.rates[Direction::Leaving]]
    }

    #[inline]
    fn unpacked([neutral, charged, arriving, leaving]: [f64; 4]) -> Self {
        Self {
            slopes: [neutral, charged].map(|slope| Vector([slope, 0.0, 0.0])),
            rates: ByDirection::of(arriving.max(0.0), leaving.max(0.0)),
        }
    }
}

fn prepare(inputs: Inputs) -> Prepared {
    let Inputs { problem, chance, .. } = inputs;
    trajectories(
        inputs,
        Hopping {
            masses: problem.model.masses.clone(),
            is_driven: problem.is_driven(),
            chance,
            end: problem.times.duration(),
            table: None,
        },
    )
}

impl Hopping {
    fn felt_at(now: &Now, columns: &[&[f64]]) -> Vec<Felt> {
        let slopes: Vec<PerLevel<Vec<f64>>> = (0..columns.len())
            .map(|axis| now.model.potentials.each_ref().map(|u| u.slopes(columns, axis)))
            .collect();
        let local = Local::new(now, columns);
        let felt = |n: usize| Felt {
            slopes: [0, 1]
                .map(|level| Vector::from_fn(slopes.len(), |axis| slopes[axis][level][n])),
            rates: local.rates(n),
        };
        (0..columns[0].len()).map(felt).collect()
    }

    /// Kicks the trajectories that the `table` covers, and returns the other ones that move.
    fn kick_from_table(
        now: &Now,
        table: &Piecewise<4>,
        swarm: &mut Swarm,
        hops: &mut Hops,
        step: f64,
    ) -> Vec<usize> {
        let exact =
            |points: &[f64]| Self::felt_at(now, &[points]).iter().map(Felt::packed).collect();
        let (mut found, mut untabulated) = (Vec::with_capacity(swarm.len()), Vec::new());
        // In a loop of their own, the polynomials of successive trajectories overlap in the
        // processor.
        vectorised(
            #[inline(always)]
            || {
                for (n, &x) in
                    swarm.points.positions[0].iter().enumerate().filter(|&(n, _)| swarm.moves(n))
                {
                    match table.at(x, exact) {
                        Some(packed) => found.push((n, packed)),
                        None => untabulated.push(n),
                    }
                }
            },
        );
        for (n, packed) in found {
            hop_and_push(swarm, hops, n, Felt::unpacked(packed), step);
        }
        untabulated
    }
}

/// Half a kick on the level before the hop, and half on the level after it.
#[inline(always)]
fn hop_and_push(
    swarm: &mut Swarm,
    hops: &mut Hops,
    n: usize,
    Felt { slopes, rates }: Felt,
    step: f64,
) {
    let [before, after] = hops.take(n, &rates, step, &mut swarm.streams[n]);
    swarm.points.charges[n] = after.0 as f64;
    // An undefined rate must spoil the trajectory, and not silently stop its hops.
    let time = if rates.sum().is_finite() { -0.5 * step } else { f64::NAN };
    swarm.push(n, time * (slopes[before.0] + slopes[after.0]));
}

impl Motion for Hopping {
    type Electrons = Hops;

    /// Their random streams then stay in the cache.
    const SWARM_SIZE: usize = 256;
    const FEELS_VELOCITY: bool = false;

    /// The cells are a small part of the starting packet's width. From a point, they reach as far
    /// as it could fly.
    fn adapt_to(&mut self, start: &Starts) {
        const DRAWS: u64 = 64;
        const CELLS_IN_A_WIDTH: f64 = 64.0;
        let (&[mass], false) = (&self.masses[..], self.is_driven) else { return };
        let draws: Vec<[f64; 2]> =
            (0..DRAWS).map(|k| start.draw(&mut Stream::new(0, Purpose::Start, k))[0]).collect();
        let [centre, momentum] = draws[0];
        let squares: f64 = draws.iter().map(|[position, _]| (position - centre).powi(2)).sum();
        let width = match (squares / DRAWS as f64).sqrt() {
            0.0 => momentum.abs() / mass * self.end / Piecewise::<4>::REACH,
            spread => spread / CELLS_IN_A_WIDTH,
        };
        // A rate matters only beside the length of the run.
        let least_sizes = [0.0, 0.0, 1.0 / self.end, 1.0 / self.end];
        self.table = width.is_normal().then(|| Piecewise::new(centre, width, least_sizes));
    }

    fn begin(&self, _: &Now, swarm: &mut Swarm) -> Hops {
        Hops::new(swarm, self.chance)
    }

    fn kick(&self, now: &Now, swarm: &mut Swarm, hops: &mut Hops, step: Step) {
        let step = step.length;
        let untabulated = match &self.table {
            Some(table) => Self::kick_from_table(now, table, swarm, hops, step),
            None => (0..swarm.len()).filter(|&n| swarm.moves(n)).collect(),
        };
        if untabulated.is_empty() {
            return;
        }
        let gather = |column: &Vec<f64>| untabulated.iter().map(|&n| column[n]).collect();
        let columns: Vec<Vec<f64>> = swarm.points.positions.iter().map(gather).collect();
        let felt = Self::felt_at(now, &columns.iter().map(Vec::as_slice).collect::<Vec<_>>());
        for (&n, felt) in untabulated.iter().zip(felt) {
            hop_and_push(swarm, hops, n, felt, step);
        }
    }

    fn read(&self, now: &Now, swarm: &Swarm, hops: &Hops) -> Reading {
        let (local, epsilon) = (Local::new(now, &swarm.points.columns()), now.model.epsilon);
        let ratio = |n: usize, metal: ReservoirId| {
            let Bath::Band(band) = &now.metals[metal].bath else { return 0.0 };
            coupling_ratio(
                band,
                epsilon * local.by_metal[metal][n].sum(),
                local.gaps[n] - now.shifts[metal],
                epsilon / self.end,
            )
        };
        let ratios = (0..swarm.len()).map(|n| now.metals.ids().map(|metal| ratio(n, metal)).sum());
        let outward = || hops.levels.iter().map(|&level| Direction::out_of(level));
        Reading {
            charges: swarm.points.charges.clone(),
            paces: (0..swarm.len()).map(|n| local.rates(n).sum()).collect(),
            currents: local.by_metal.map(|rates| {
                outward().zip(rates).map(|(way, rates)| way.sign() * rates[way]).collect()
            }),
            monitors: vec![(Monitor::Coupling, ratios.collect())],
            ..Reading::default()
        }
    }
}
