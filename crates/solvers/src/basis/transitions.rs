//! The energies at which the molecule exchanges electrons, each with its share of the exchange.

use std::collections::BTreeMap;

use holstein_numerics::{Line, largest};
use holstein_physics::discrete::{Molecule, OpenSystem, ReservoirId, Transfer};

use super::eigenbasis::Eigenbasis;
use crate::initial::InitialState;

/// Lines that are closer than `resolution` become one, and the shares add up to 1.
fn merged(lines: impl Iterator<Item = Line>, resolution: f64) -> Vec<Line> {
    let mut bins = BTreeMap::<(i32, i64), Line>::new();
    for line in lines.filter(|line| line.share > 0.0) {
        let octave = (line.spread / resolution).max(1.0).log2().floor() as i32;
        let place = (line.at / resolution / 2f64.powi(octave)).round() as i64;
        let bin = bins.entry((octave, place)).or_insert(Line { share: 0.0, ..line });
        bin.share += line.share;
        bin.at += (line.at - bin.at) * line.share / bin.share;
    }
    let total: f64 = bins.values().map(|line| line.share).sum();
    bins.into_values()
        .map(|line| Line { share: line.share / total, ..line })
        .filter(|line| line.share > 1e-9)
        .collect()
}

/// The lines of several moments of a driven run, on the scale that the band has at t = 0. Each
/// moment comes with how far the band has moved by then.
pub(crate) fn over_time(moments: Vec<(f64, Vec<Line>)>, resolution: f64) -> Vec<Line> {
    let moved = moments.into_iter().flat_map(|(shift, lines)| {
        lines.into_iter().map(move |line| Line { at: line.at - shift, ..line })
    });
    merged(moved, resolution)
}

/// Each state's population is shared out among its transitions, by their squared matrix elements.
pub(crate) fn between_eigenstates(
    system: &OpenSystem,
    reservoir: ReservoirId,
    basis: &Eigenbasis,
    resolution: f64,
) -> Vec<Line> {
    let mut lines = Vec::new();
    for &transfer in system.transfers().iter().filter(|transfer| transfer.reservoir == reservoir) {
        let (before, after) = (&basis.sectors[transfer.from], &basis.sectors[transfer.to]);
        for m in 0..before.len() {
            let strength =
                |n: usize| basis.couplings[transfer].iter().map(|v| v[(n, m)].powi(2)).sum::<f64>();
            let total: f64 = (0..after.len()).map(strength).sum();
            lines.extend((0..after.len()).map(|n| Line {
                at: transfer.direction.sign() * (after.energies[n] - before.energies[m]),
                spread: 0.0,
                share: before.reach[m] * strength(n) / total,
            }));
        }
    }
    merged(lines.into_iter(), resolution)
}

/// Without eigenstates, they are `U1 - U0` wherever the molecule has the energy to go.
pub(crate) fn on_mesh(
    system: &OpenSystem,
    reservoir: ReservoirId,
    initial: &InitialState,
    resolution: f64,
) -> Vec<Line> {
    let (molecule, mesh) = (&system.molecule, &system.molecule.mesh);
    let Ok(band) = system.reservoirs[reservoir].spectrum().map(|spectrum| &spectrum.band) else {
        return Vec::new();
    };
    let chemical = |sector| band.mu.clamp(-1e100, 1e100) * molecule.sectors[sector].charge as f64;
    let highest =
        highest_energy(molecule, initial) - chemical(initial.sector) + 10.0 * band.temperature;
    let of_coupling = |arrival: Transfer| {
        let potential = |sector, n: usize| molecule.sectors[sector].potential[n];
        let gap = move |n: usize| potential(arrival.to, n) - potential(arrival.from, n);
        let is_reached = move |n: &usize| {
            [arrival.from, arrival.to]
                .iter()
                .any(|&sector| potential(sector, *n) - chemical(sector) <= highest)
        };
        (0..mesh.points()).filter(is_reached).map(move |n| {
            let change_along = |axis: usize| {
                let (stride, points) = (mesh.stride(axis), mesh.axes[axis].points);
                (gap(if n / stride % points > 0 { n - stride } else { n + stride }) - gap(n)).abs()
            };
            let share = system.profiles(arrival).iter().map(|v| v[n] * v[n]).sum();
            Line { at: gap(n), spread: largest((0..mesh.axes.len()).map(change_along)), share }
        })
    };
    merged(
        system.arrivals().filter(|arrival| arrival.reservoir == reservoir).flat_map(of_coupling),
        resolution,
    )
}

/// A generous bound on the energies in the initial state.
fn highest_energy(molecule: &Molecule, initial: &InitialState) -> f64 {
    let (density, potential) = (initial.density(), &molecule.sectors[initial.sector].potential);
    let least = 1e-3 * largest(density.iter().copied());
    let occupied = density.iter().zip(potential).filter(|(density, _)| **density >= least);
    occupied.map(|(_, &potential)| potential).fold(f64::MIN, f64::max)
        + 3.0 * initial.rough_kinetic_energy(molecule)
}
