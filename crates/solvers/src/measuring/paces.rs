//! How fast things happen at each point, which limits the step.

use std::f64::consts::{PI, TAU};

use holstein_numerics::largest;
use holstein_physics::discrete::{
    ByDirection, BySector, Direction, Metal, Molecule, OpenSystem, Sector, SectorId, Spectrum,
};
use holstein_physics::{Band, Times};

use crate::equation::StepLimits;

/// The level width over the smallest energy on which the bath varies near the gap `U1 - U0`.
pub(crate) fn coupling_ratio(band: &Band, width: f64, gap: f64, resolution: f64) -> f64 {
    let fermi_edge = band.temperature.max((gap - band.mu).abs() / PI).max(resolution);
    width / fermi_edge.min(band.bulk().1)
}

/// Each has a value for every point of the mesh, in every configuration.
pub(crate) struct Paces {
    pub(super) limits: StepLimits,
    /// One over the longest step that the electrons allow.
    pub(super) of_electrons: BySector<Vec<f64>>,
    /// See [`squared_frequencies`]. The rate of any damping counts as a frequency.
    pub(super) squared_frequencies: BySector<Vec<f64>>,
    /// See [`coupling_ratio`].
    pub(super) coupling_ratios: BySector<Vec<f64>>,
}

impl Paces {
    pub fn new(system: &OpenSystem, times: &Times, limits: StepLimits) -> Self {
        let (molecule, Exchange { rates, detunings, coupling_ratios }) =
            (&system.molecule, Exchange::new(system, times));
        let pace = |(rate, detuning): (&f64, &f64)| {
            (rate / limits.hopping).max(detuning / limits.detuning)
        };
        let damping = largest(system.damping.iter().map(|own| own.rate));
        let of_nuclei = |sector| {
            let squares = squared_frequencies(molecule, sector).into_iter();
            squares.map(|square| square.max(damping * damping)).collect()
        };
        Self {
            limits,
            of_electrons: molecule.by_sector(|sector| {
                rates[sector].iter().zip(&detunings[sector]).map(pace).collect()
            }),
            squared_frequencies: molecule.by_sector(of_nuclei),
            coupling_ratios,
        }
    }

    /// Makes them those of a moment at which the steps are this `share` of the usual ones.
    pub fn shorten_steps(&mut self, share: f64) {
        self.of_electrons.iter_mut().flatten().for_each(|pace| *pace *= share);
        self.squared_frequencies.iter_mut().flatten().for_each(|square| *square *= share * share);
    }

    /// Takes in those of another moment, at which the steps are this `share` of the usual ones and
    /// a band has moved by this `frequency`.
    pub fn include(&mut self, other: &Self, frequency: f64, share: f64) {
        let raise =
            |own: &mut BySector<Vec<f64>>, other: &BySector<Vec<f64>>, least: f64, factor: f64| {
                let pairs = own.iter_mut().flatten().zip(other.iter().flatten());
                pairs.for_each(|(own, other)| *own = own.max(factor * other.max(least)));
            };
        raise(&mut self.of_electrons, &other.of_electrons, frequency / self.limits.detuning, share);
        raise(&mut self.squared_frequencies, &other.squared_frequencies, 0.0, share * share);
        raise(&mut self.coupling_ratios, &other.coupling_ratios, 0.0, 1.0);
    }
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
                        exchange.add_band(
                            &system.molecule,
                            &hop,
                            spectrum,
                            &widths,
                            times.duration(),
                        )
                    });
                }
            }
        }
        exchange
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
    /// The sector and the configuration that the molecule is in before the electron goes in each
    /// direction.
    ends: ByDirection<(SectorId, usize)>,
    /// It is a share of the metal's whole width.
    share: f64,
}

/// At each point and in each configuration, it gives the largest `|U''|/m` over the axes, or the
/// square of the electrons' own frequency if that is more.
fn squared_frequencies(molecule: &Molecule, sector: SectorId) -> Vec<f64> {
    let (mesh, sector) = (&molecule.mesh, &molecule.sectors[sector]);
    // A step of an equation for the electrons can be twice as long for their frequency as for a
    // vibration's.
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
