//! Operators whose expectation values show that a space, a step or an equation is failing.
//!
//! They are weighted by the state, so a steep wall that the molecule never meets raises no alarm.

use std::f64::consts::{PI, TAU};

use holstein_numerics::{is_constant, largest};
use holstein_physics::discrete::{
    ByDirection, BySector, Direction, Mesh, Metal, Molecule, OpenSystem, Operator, Sector,
    SectorId, Spectrum,
};
use holstein_physics::{Band, Times};

use crate::diagnostics::Monitor;
use crate::equation::{StepLimits, Validity};

/// The level width over the smallest energy on which the bath varies near the gap `U1 - U0`.
pub(crate) fn coupling_ratio(band: &Band, width: f64, gap: f64, resolution: f64) -> f64 {
    let fermi_edge = band.temperature.max((gap - band.mu).abs() / PI).max(resolution);
    width / fermi_edge.min(band.bulk().1)
}

/// At each point of a sector, one over the longest step that the electrons allow.
pub(super) fn paces_of_electrons(
    system: &OpenSystem,
    sector: SectorId,
    times: &Times,
    limits: StepLimits,
) -> Vec<f64> {
    let exchange = Exchange::new(system, times);
    (0..exchange.rates[sector].len()).map(|n| exchange.pace(sector, n, limits)).collect()
}

pub(crate) fn monitors(
    system: &OpenSystem,
    times: &Times,
    (limits, stride): (StepLimits, usize),
    validity: Validity,
) -> Vec<(Monitor, Operator)> {
    let (molecule, step) = (&system.molecule, times.longest_step());
    let exchange = Exchange::new(system, times);
    let mut operators = if molecule.mesh.axes.is_empty() || is_bare_level(system) {
        Vec::new()
    } else {
        edges(&molecule.mesh)
    };
    let has_band =
        system.reservoirs.iter().any(|reservoir| matches!(reservoir.metal, Metal::Band(_)));
    let squared_pace = molecule.by_sector(|sector| {
        let at = |(n, squared_frequency): (usize, f64)| {
            let vibration = squared_frequency * (stride as f64 * step / limits.vibration).powi(2);
            // The cap keeps rounding noise in the state from counting under a huge potential.
            vibration.max((exchange.pace(sector, n, limits) * step).powi(2)).min(1e8)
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
    let (sectors, points) = (&system.molecule.sectors, system.molecule.mesh.points());
    let is_like_the_first = |potential: &[f64]| {
        let first = sectors[SectorId::NEUTRAL].potential.iter();
        is_flat(
            &potential.iter().zip(first).map(|(own, first)| own - first).collect::<Vec<_>>(),
            potential,
        )
    };
    let hoppings = sectors.iter().flat_map(|sector| &sector.hoppings).map(|hop| &hop.profile);
    let couplings = system.reservoirs.iter().flat_map(|reservoir| &reservoir.profiles);
    system.molecule.size() == 1
        && sectors.iter().flat_map(|sector| sector.potential.chunks(points)).all(is_like_the_first)
        && hoppings.chain(couplings).all(|v| is_flat(v, v))
}

/// How the reservoirs act on each sector, at each point of the mesh and in each configuration.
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
        let zeros = system.molecule.sectors.map(|sector| vec![0.0f64; sector.potential.len()]);
        let mut exchange =
            Self { rates: zeros.clone(), detunings: zeros.clone(), coupling_ratios: zeros };
        for id in system.reservoirs.ids() {
            let reservoir = &system.reservoirs[id];
            let hops =
                system.arrivals().filter(|arrival| arrival.reservoir == id).flat_map(|arrival| {
                    system.creation(arrival).nonzero_entries().map(
                        move |(after, before, amplitude)| Hop {
                            ends: ByDirection::of((arrival.from, before), (arrival.to, after)),
                            share: amplitude * amplitude,
                        },
                    )
                });
            match &reservoir.metal {
                Metal::White(white) => {
                    let unit_rates = white.lindblad_rates(system.strength(id));
                    hops.for_each(|hop| {
                        exchange.add_white(&hop, unit_rates, &reservoir.profiles[0])
                    });
                }
                Metal::Band(spectrum) => {
                    let peaks = spectrum.peak_coupling(&reservoir.profiles);
                    let widths: Vec<f64> =
                        peaks.iter().map(|peak| TAU * reservoir.lambda.powi(2) * peak).collect();
                    hops.for_each(|hop| {
                        exchange.add_band(&system.molecule, &hop, spectrum, &widths, times.end())
                    });
                }
            }
        }
        exchange
    }

    /// One over the longest step that the electrons allow.
    fn pace(&self, sector: SectorId, at: usize, limits: StepLimits) -> f64 {
        (self.rates[sector][at] / limits.hopping).max(self.detunings[sector][at] / limits.detuning)
    }

    fn add_white(&mut self, hop: &Hop, unit_rates: ByDirection<f64>, profile: &[f64]) {
        for direction in Direction::BOTH {
            let (sector, configuration) = hop.ends[direction];
            for (rate, v) in
                self.rates[sector][configuration * profile.len()..].iter_mut().zip(profile)
            {
                *rate += hop.share * unit_rates[direction] * v * v;
            }
        }
    }

    /// `widths` are the largest Γ that any energy would give, and the run lasts until `end`.
    fn add_band(
        &mut self,
        molecule: &Molecule,
        hop: &Hop,
        spectrum: &Spectrum,
        widths: &[f64],
        end: f64,
    ) {
        let (epsilon, band) = (molecule.epsilon, &spectrum.band);
        let [before, after] = Direction::BOTH.map(|direction| {
            let (sector, configuration) = hop.ends[direction];
            molecule.sectors[sector].potential_in(configuration)
        });
        let gaps: Vec<f64> =
            after.iter().zip(before).map(|(after, before)| after - before).collect();
        let blur = band.temperature.max(epsilon / end).min(band.bulk().1);
        let local_shares = spectrum.share_of_peak_near(&gaps, blur);
        for (n, &gap) in gaps.iter().enumerate() {
            let width = hop.share * widths[n];
            let exchanged = (width * end / epsilon).min(1.0).sqrt();
            let ratio = coupling_ratio(band, width * local_shares[n], gap, epsilon / end);
            for (sector, configuration) in hop.ends {
                let at = configuration * gaps.len() + n;
                self.rates[sector][at] += width / epsilon;
                self.detunings[sector][at] =
                    self.detunings[sector][at].max(exchanged * gap.abs() / epsilon);
                self.coupling_ratios[sector][at] += ratio;
            }
        }
    }
}

/// An electron's way between a metal and one site.
struct Hop {
    /// The sector and the configuration that the molecule is in before the electron goes in each direction.
    ends: ByDirection<(SectorId, usize)>,
    /// Of the metal's whole width.
    share: f64,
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

/// At each point and in each configuration, the largest `|U''|/m` over the axes, or the square of the electrons' own
/// frequency if that is more.
pub(super) fn squared_frequencies(molecule: &Molecule, sector: SectorId) -> Vec<f64> {
    let (mesh, sector) = (&molecule.mesh, &molecule.sectors[sector]);
    // A step of an equation for the electrons can be twice as long for their frequency as for a vibration's.
    let of_electrons =
        |n: usize| (spread_of_energies(sector, n) / (2.0 * molecule.epsilon)).powi(2);
    let mut all =
        (0..mesh.points()).map(of_electrons).collect::<Vec<_>>().repeat(sector.configurations());
    for (squares, u) in all.chunks_mut(mesh.points()).zip(sector.potential.chunks(mesh.points())) {
        for (index, axis) in mesh.axes.iter().enumerate() {
            let (stride, inner) =
                (mesh.stride(index), mesh.along(index, |n| n > 0 && n + 1 < axis.points));
            for n in (0..mesh.points()).filter(|&n| inner[n]) {
                let curvature =
                    (u[n - stride] - 2.0 * u[n] + u[n + stride]) / axis.spacing().powi(2);
                squares[n] = squares[n].max(curvature.abs() / molecule.masses[index]);
            }
        }
    }
    all
}

/// About how far the electrons' highest energy in a sector is above their lowest, at one point.
fn spread_of_energies(sector: &Sector, point: usize) -> f64 {
    let diagonal = (0..sector.configurations()).map(|own| sector.potential_in(own)[point]);
    let lowest = diagonal.clone().fold(f64::INFINITY, f64::min);
    let hopping: f64 = sector.hoppings.iter().map(|hop| hop.profile[point].abs()).sum();
    largest(diagonal.map(|energy| energy - lowest)).hypot(2.0 * hopping)
}
