//! A fast path to the steady state of a deep hierarchy.
//!
//! Such a hierarchy has up to millions of small blocks, nearly all in its top tier. Here the blocks
//! of one operator make one list of entries, which is cut into *records* of eight. A *strip* holds
//! the same record of every operator of a [family](Family). Between the tiers, each entry meets
//! only itself in other operators, so the strips are independent. The wiring follows from the
//! lists of indices, and the top tier is never stored.
//!
//! It gives the same [`misfit`](Strips::misfit) as the plain `Liouvillian`.

mod entries;
mod family;
mod port;
mod record;
mod tier;

use std::ops::Range;

use bytemuck::{cast_slice, cast_slice_mut};
use holstein_numerics::{Matrix, RateEquation, SplitMatrix, largest};
use holstein_physics::discrete::{BySector, Direction, OpenSystem, SeaId, SectorId};
use num_complex::Complex64;

use super::label::{self, Label, sum_over_stored};
use super::modes::Modes;
use crate::Cost;
use crate::basis::{Eigenbasis, Fits, HoppingRates};
use crate::cost::Sizes;
use crate::master::generator::Operand;
use entries::{electrons, entries};
use family::{Counts, Family};
use port::{Link, Ports};
use record::{NUMBERS, Record, WIDTH};
use tier::{Pass, Tier, Workshop};

/// In a shallower hierarchy, the matrix products take the time.
const LEAST_DEPTH: usize = 3;
/// The same holds if the density matrix has more entries.
const MOST_ENTRIES: f64 = 1000.0;

pub(in crate::master) struct Strips {
    tiers: Vec<Tier>,
    workshop: Workshop,
    /// Each tier is held in units of this rate to the power of its depth.
    unit: f64,
    rate_equation: RateEquation,
    /// The states of each sector.
    states: BySector<Range<usize>>,
    /// The blocks of the tiers 0 and 1 in a plain hierarchy.
    lowest: Vec<Label>,
}

/// Whether a hierarchy of this `depth` is worth it, if its density matrix has so many `entries`.
pub(in crate::master) fn pays(depth: usize, entries: f64) -> bool {
    depth >= LEAST_DEPTH && entries <= MOST_ENTRIES
}

/// The usual needs of a search.
pub(in crate::master) fn cost(sizes: &Sizes, depth: usize) -> Cost {
    let bytes = |depth| {
        sum_over_stored(&sizes.electrons, sizes.exponents as usize, depth, |rows, columns| {
            sizes.bytes_between(rows, columns)
        })
    };
    Cost {
        bytes: 30.0 * bytes(depth - 1) + sizes.eigenstates(),
        seconds: 2.5e-8 * bytes(depth) + sizes.eigenstate_seconds(),
    }
}

fn links(
    system: &OpenSystem,
    basis: &Eigenbasis,
    modes: &Modes,
    states: &BySector<Range<usize>>,
) -> Vec<Link> {
    let size = basis.sizes().iter().sum();
    let link = |sea: SeaId| {
        let mut d = Matrix::from_fn(size, size, |_, _| 0.0);
        for arrival in system.arrivals().filter(|arrival| arrival.sea == sea) {
            for (row, column, value) in basis.couplings[arrival][0].nonzero_entries() {
                d[(states[arrival.to].start + row, states[arrival.from].start + column)] = value;
            }
        }
        Link { spin: system.seas[sea].spin, modes: modes.in_channel(sea, 0).collect(), d }
    };
    let mut links = Vec::<Link>::new();
    for new in system.seas.ids().map(link) {
        match links.iter_mut().find(|old| old.spin == new.spin && old.d == new.d) {
            Some(old) => old.modes.extend(new.modes),
            None => links.push(new),
        }
    }
    links
}

impl Strips {
    /// The `system` has no damping, and one channel in each reservoir. The `rates` are close to
    /// those of the `fits`.
    pub fn new(
        system: &OpenSystem,
        basis: &Eigenbasis,
        fits: &Fits,
        rates: &HoppingRates,
        depth: usize,
    ) -> Self {
        let (modes, molecule) = (&Modes::new(system, fits), &system.molecule);
        let first = |sector| basis.sectors.first_of(sector, |states| states.len());
        let states = molecule.by_sector(|own| first(own)..first(SectorId(own.0 + 1)));
        let losses = rates.losses(system, basis).concat();
        let unit = Some(largest(losses.iter().copied())).filter(|&rate| rate > 0.0).unwrap_or(1.0);
        let (links, electrons) = (links(system, basis, modes, &states), electrons(system, basis));
        let mut tiers = Vec::<Tier>::new();
        for tier in 0..=depth {
            let (mut families, mut records) = (Vec::new(), 0);
            for counts in Counts::of_tier(tier, molecule.electrons.spins) {
                let entries = entries(&electrons, counts.0);
                let has_modes = counts.0.iter().flatten().all(|&count| count <= modes.per_spin());
                if has_modes && !entries.is_empty() {
                    families.push(Family::new(counts, entries, modes, records));
                    records += families.last().map_or(0, Family::records);
                }
            }
            let below = tiers.last().map_or(&[][..], |tier| &tier.families);
            let ports = families.iter().map(|own| Ports::new(own, below, &links, modes, unit));
            tiers.push(Tier {
                ports: ports.collect(),
                sums: vec![Vec::new(); families.len()],
                families,
            });
        }
        let energies = basis.sectors.iter().flat_map(|states| &states.energies);
        let frequencies = energies.zip(losses).map(|(energy, loss)| {
            [0.0, 0.5 * loss.max(1e-30 * unit)]
                .map(|own| Complex64::new(own, energy / molecule.epsilon))
        });
        let mut lowest = label::all(&molecule.electrons, modes.per_spin(), 1, Operand::Density);
        lowest.retain(Label::is_stored);
        Self {
            tiers,
            workshop: Workshop { frequencies: frequencies.collect(), spare: Default::default() },
            unit,
            rate_equation: rates.equation(system, basis),
            states,
            lowest,
        }
    }

    pub fn depth(&self) -> usize {
        self.tiers.len() - 1
    }

    /// Where a `tier` is in a vector of records.
    fn records_of(&self, tier: usize) -> Range<usize> {
        let first = self.tiers[..tier].iter().map(Tier::records).sum();
        first..first + self.tiers[tier].records()
    }

    /// The number of unknowns, if the hierarchy ends at the tier `top`.
    pub fn size(&self, top: usize) -> usize {
        NUMBERS * self.records_of(top).start
    }

    /// The numbers that a misfit needs beside its vectors.
    pub fn size_of_work(&self) -> usize {
        2 * NUMBERS * self.tiers.iter().map(Tier::records_of_sums).sum::<usize>()
    }

    /// Each state's record and lane.
    fn diagonal(&self) -> impl Iterator<Item = (usize, usize)> {
        let entries = self.tiers[0].families[0].entries.iter().enumerate();
        entries.filter(|(_, [row, column])| row == column).map(|(n, _)| (n / WIDTH, n % WIDTH))
    }

    /// The unknowns with these `populations` and nothing else.
    pub fn vector_of(&self, top: usize, populations: &[f64]) -> Vec<f64> {
        let mut vector = vec![0.0; self.size(top)];
        self.set_populations(cast_slice_mut(&mut vector), populations);
        vector
    }

    fn set_populations(&self, records: &mut [Record], populations: &[f64]) {
        for ((record, lane), population) in self.diagonal().zip(populations) {
            records[record].set(lane, population.into());
        }
    }

    /// The blocks of the tiers 0 and 1, as a plain hierarchy has them.
    pub fn lowest_blocks(&self, vector: &[f64]) -> Vec<SplitMatrix> {
        let block = |label: &Label| {
            let (tier, list) = (label.tier(), &label.modes[Direction::Arriving]);
            let records = &cast_slice::<_, Record>(vector)[self.records_of(tier)];
            let [rows, columns] = [label.rows, label.columns].map(|own| &self.states[own]);
            let mut block = SplitMatrix::zeros(rows.len(), columns.len());
            for family in &self.tiers[tier].families {
                let Some(place) = family.lists[0].iter().position(|own| own == list) else {
                    continue;
                };
                for (n, [row, column]) in family.entries.iter().enumerate() {
                    if rows.contains(row) && columns.contains(column) {
                        let record = records[family.first + n / WIDTH * family.len() + place];
                        let value = record.at(n % WIDTH) * self.unit.powi(tier as i32);
                        block.set(row - rows.start, column - columns.start, value);
                    }
                }
            }
            block
        };
        self.lowest.iter().map(block).collect()
    }

    /// The approximate inverse of 𝓛, applied to `𝓛 vector`.
    pub fn misfit(&mut self, top: usize, vector: &[f64]) -> Vec<f64> {
        let mut misfit = vec![0.0; vector.len()];
        let y = cast_slice_mut(&mut misfit);
        let slopes = self.sweep_down(top, cast_slice(vector), y);
        self.set_populations(y, &self.rate_equation.solve(&slopes));
        self.sweep_up(1..top, y);
        misfit
    }

    /// Adds the last tier of unknowns to a `vector` that lacks it, from the tier below.
    pub fn deepen(&mut self, vector: &mut Vec<f64>) {
        vector.resize(self.size(self.depth()), 0.0);
        self.sweep_up(self.depth() - 1..self.depth(), cast_slice_mut(vector));
    }

    /// Sets `y` to the misfit of `x` before the rate equation and the sweep up, if the hierarchy
    /// ends at the tier `top`. It returns the slopes of the populations that the equation must
    /// give.
    fn sweep_down(&mut self, top: usize, x: &[Record], y: &mut [Record]) -> Vec<f64> {
        let records = Vec::from_iter((0..top).map(|tier| self.records_of(tier)));
        for tier in (0..=top).rev() {
            let (lower, [own, upper @ ..]) = self.tiers.split_at_mut(tier) else { continue };
            let below = lower
                .last()
                .map_or((&[][..], x), |own| (&own.families, &x[records[tier - 1].clone()]));
            match records.get(tier).cloned() {
                None => own.pass(Pass::Top, below, &mut [], &self.workshop),
                Some(range) => {
                    own.gather(&upper[0], &mut y[range.clone()]);
                    own.pass(Pass::Down(&x[range.clone()]), below, &mut y[range], &self.workshop);
                }
            }
        }
        let slope = |(state, (record, lane)): (usize, (usize, usize))| {
            -y[record].at(lane).re * self.workshop.frequencies_of([state; 2])[1].re
        };
        self.diagonal().enumerate().map(slope).collect()
    }

    fn sweep_up(&mut self, tiers: Range<usize>, y: &mut [Record]) {
        for tier in tiers {
            let (below, own) = (self.records_of(tier - 1), self.records_of(tier));
            let ((lower, upper), (y_below, y)) =
                (self.tiers.split_at_mut(tier), y[..own.end].split_at_mut(own.start));
            upper[0].pass(
                Pass::Up,
                (&lower[tier - 1].families, &y_below[below]),
                y,
                &self.workshop,
            );
        }
    }
}
