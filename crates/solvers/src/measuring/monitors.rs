//! Operators whose expectation values show that a space, a step or an equation is failing.
//!
//! They are weighted by the state, so a steep wall that the molecule never meets raises no alarm.

use std::f64::consts::{PI, TAU};

use holstein_numerics::{is_constant, largest};
use holstein_physics::discrete::{BySector, Mesh, Metal, Molecule, OpenSystem, Operator, SectorId};
use holstein_physics::{Band, Times};

use crate::diagnostics::Monitor;
use crate::equation::{StepLimits, Validity};

/// The level width over the smallest energy on which the bath varies near the gap `U1 - U0`.
pub(crate) fn coupling_ratio(band: &Band, width: f64, gap: f64, resolution: f64) -> f64 {
    let fermi_edge = band.temperature.max((gap - band.mu).abs() / PI).max(resolution);
    width / fermi_edge.min(band.bulk().1)
}

pub(crate) fn monitors(
    system: &OpenSystem,
    times: &Times,
    limits: StepLimits,
    validity: Validity,
) -> Vec<(Monitor, Operator)> {
    let (molecule, step) = (&system.molecule, times.longest_step());
    let exchange = Exchange::new(system, times);
    let mut operators = if is_bare_level(system) { Vec::new() } else { edges(&molecule.mesh) };
    let has_band =
        system.reservoirs.iter().any(|reservoir| matches!(reservoir.metal, Metal::Band(_)));
    let squared_pace = molecule.by_sector(|sector| {
        let at = |(n, squared_frequency): (usize, f64)| {
            let hopping = exchange.rates[sector][n] / limits.hopping;
            let detuning = exchange.detunings[sector][n] / limits.detuning;
            let vibration = squared_frequency * (step / limits.vibration).powi(2);
            // The cap keeps rounding noise in the state from counting under a huge potential.
            vibration.max((hopping.max(detuning) * step).powi(2)).min(1e8)
        };
        squared_frequencies(molecule, sector).into_iter().enumerate().map(at).collect()
    });
    if has_band && validity != Validity::AnyCoupling {
        operators.push((Monitor::Coupling, Operator::by_sector(exchange.coupling_ratios)));
    }
    operators.push((Monitor::Pace, Operator::by_sector(squared_pace)));
    operators
}

/// Whether the space has one state, and the electrons would not notice any others.
fn is_bare_level(system: &OpenSystem) -> bool {
    let is_flat = |values: &[f64], beside: &[f64]| {
        is_constant(values, largest(beside.iter().map(|value| value.abs())))
    };
    system.molecule.size() == 1
        && system.arrivals().all(|arrival| {
            let [after, before] =
                [arrival.to, arrival.from].map(|sector| &system.molecule.sectors[sector].potential);
            let gaps: Vec<f64> =
                after.iter().zip(before).map(|(after, before)| after - before).collect();
            is_flat(&gaps, after) && system.profiles(arrival).iter().all(|v| is_flat(v, v))
        })
}

/// How the reservoirs act on each sector, at each point of the mesh.
struct Exchange {
    /// The rate of hopping out of it. For a band it is the most that any energy would give.
    rates: BySector<Vec<f64>>,
    /// The frequency `|U1 - U0|/ε`, where enough is exchanged with a band for it to show.
    detunings: BySector<Vec<f64>>,
    /// See [`coupling_ratio`].
    coupling_ratios: BySector<Vec<f64>>,
}

impl Exchange {
    fn new(system: &OpenSystem, times: &Times) -> Self {
        let (molecule, epsilon) = (&system.molecule, system.molecule.epsilon);
        let zeros = molecule.by_sector(|_| vec![0.0f64; molecule.mesh.points()]);
        let (mut rates, mut detunings, mut coupling_ratios) = (zeros.clone(), zeros.clone(), zeros);
        for arrival in system.arrivals() {
            let (reservoir, profiles) =
                (&system.reservoirs[arrival.reservoir], system.profiles(arrival));
            match &reservoir.metal {
                Metal::White(white) => {
                    let unit_rates = white.lindblad_rates(system.strength(arrival.reservoir));
                    for transfer in [arrival, arrival.reverse()] {
                        for (rate, v) in rates[transfer.from].iter_mut().zip(&profiles[0]) {
                            *rate += unit_rates[transfer.direction] * v * v;
                        }
                    }
                }
                Metal::Band(spectrum) => {
                    let potential =
                        |sector: SectorId, n: usize| molecule.sectors[sector].potential[n];
                    let gaps: Vec<f64> = (0..molecule.mesh.points())
                        .map(|n| potential(arrival.to, n) - potential(arrival.from, n))
                        .collect();
                    let blur = spectrum
                        .band
                        .temperature
                        .max(epsilon / times.end())
                        .min(spectrum.band.bulk().1);
                    let local_shares = spectrum.share_of_peak_near(&gaps, blur);
                    for (n, peak) in spectrum.peak_coupling(profiles).into_iter().enumerate() {
                        let (width, gap) = (TAU * reservoir.lambda.powi(2) * peak, gaps[n]);
                        let exchanged = (width * times.end() / epsilon).min(1.0).sqrt();
                        let ratio = coupling_ratio(
                            &spectrum.band,
                            width * local_shares[n],
                            gap,
                            epsilon / times.end(),
                        );
                        for sector in [arrival.from, arrival.to] {
                            rates[sector][n] += width / epsilon;
                            detunings[sector][n] =
                                detunings[sector][n].max(exchanged * gap.abs() / epsilon);
                            coupling_ratios[sector][n] += ratio;
                        }
                    }
                }
            }
        }
        Self { rates, detunings, coupling_ratios }
    }
}

fn edges(mesh: &Mesh) -> Vec<(Monitor, Operator)> {
    if let Some(basis) = &mesh.basis {
        // At least two, since symmetry can keep every other state empty.
        let watched = basis.columns().div_ceil(16).max(2).min(basis.columns());
        let last = basis.columns() - watched..basis.columns();
        let projector = Operator::projector(mesh, 0, last.map(|n| basis.column(n)));
        return vec![(Monitor::LastStates, projector)];
    }
    let on_any_axis = |inside: fn(usize, usize) -> bool| {
        let mut marks = vec![0.0; mesh.points()];
        for (index, axis) in mesh.axes.iter().enumerate() {
            let along = mesh.along(index, |n| f64::from(inside(n, axis.points)));
            marks.iter_mut().zip(along).for_each(|(mark, along)| *mark = along.max(*mark));
        }
        marks
    };
    let rim = on_any_axis(|n, size| n.min(size - 1 - n) < size.div_ceil(64));
    let fastest = on_any_axis(|n, size| (2 * n).abs_diff(size) <= size / 16 + 1);
    vec![
        (Monitor::Boundary, Operator::of_position(rim)),
        (Monitor::Momenta, Operator::of_momentum(fastest)),
    ]
}

/// The largest `|U''|/m` over the axes, at each point.
fn squared_frequencies(molecule: &Molecule, sector: SectorId) -> Vec<f64> {
    let (mesh, u) = (&molecule.mesh, &molecule.sectors[sector].potential);
    let mut squares = vec![0.0f64; mesh.points()];
    for (index, axis) in mesh.axes.iter().enumerate() {
        let (stride, inner) =
            (mesh.stride(index), mesh.along(index, |n| n > 0 && n + 1 < axis.points));
        for n in (0..mesh.points()).filter(|&n| inner[n]) {
            let curvature = (u[n - stride] - 2.0 * u[n] + u[n + stride]) / axis.spacing().powi(2);
            squares[n] = squares[n].max(curvature.abs() / molecule.masses[index]);
        }
    }
    squares
}
