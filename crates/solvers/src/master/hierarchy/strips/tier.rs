//! One tier, and the passes over its strips.

use std::sync::{Mutex, PoisonError};

use holstein_numerics::vectorised;
use num_complex::Complex64;

use super::entries::Entry;
use super::family::Family;
use super::port::{Ports, Removal};
use super::record::{NUMBERS, Record, WIDTH};
use crate::master::generator::for_each;

pub(super) struct Tier {
    pub families: Vec<Family>,
    /// They lead down from each family.
    pub ports: Vec<Ports>,
    /// For each family, it holds the sums A of one strip after another.
    pub sums: Vec<Vec<Record>>,
}

/// What a pass makes of each operator. D has its decay and its frequencies, and D̃ is broadened.
#[derive(Clone, Copy)]
pub(super) enum Pass<'a> {
    /// It is `(terms from below)/D`, and goes only into the sums.
    Top,
    /// Given the operator x, and the terms from above in y, it sets
    /// `y = (D x - terms from both sides)/D̃`. The sums get `x - y`.
    Down(&'a [Record]),
    /// It adds `(terms from below)/D̃` to y.
    Up,
}

/// What all passes share.
pub(super) struct Workshop {
    /// These are `i E/ε` of each state, and the same with half of its rate of loss.
    pub frequencies: Vec<[Complex64; 2]>,
    /// Each thread takes room for its products from here.
    pub spare: Mutex<Vec<[Vec<Record>; 2]>>,
}

impl Workshop {
    /// The parts of D and of D̃ that depend on the entry.
    pub fn frequencies_of(&self, [row, column]: Entry) -> [Complex64; 2] {
        [0, 1].map(|own| self.frequencies[row][own] + self.frequencies[column][own].conj())
    }

    fn spare(&self) -> std::sync::MutexGuard<'_, Vec<[Vec<Record>; 2]>> {
        self.spare.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// One thread's share of a pass.
struct Strip<'a> {
    family: &'a Family,
    ports: &'a Ports,
    index: usize,
    y: &'a mut [Record],
    sums: &'a mut [Record],
}

impl Tier {
    pub fn records(&self) -> usize {
        self.families.iter().map(Family::records).sum()
    }

    pub fn records_of_sums(&self) -> usize {
        self.families.iter().zip(&self.ports).map(|(own, ports)| own.strips() * ports.len).sum()
    }

    /// The tier below has these families and `records`. For the top, `y` is empty.
    pub fn pass(
        &mut self,
        pass: Pass,
        below: (&[Family], &[Record]),
        mut y: &mut [Record],
        workshop: &Workshop,
    ) {
        let (entries, mut strips) = (NUMBERS * self.records(), Vec::new());
        for ((family, ports), sums) in self.families.iter().zip(&self.ports).zip(&mut self.sums) {
            sums.resize(family.strips() * ports.len, Record::default());
            let mut sums = &mut sums[..];
            strips.extend((0..family.strips()).map(|index| Strip {
                family,
                ports,
                index,
                y: y.split_off_mut(..family.len()).unwrap_or_default(),
                sums: sums.split_off_mut(..ports.len).unwrap_or_default(),
            }));
        }
        for_each(&mut strips, entries, |_, strip| {
            let mut products = workshop.spare().pop().unwrap_or_default();
            vectorised(
                #[inline(always)]
                || strip.run(pass, below, &mut products, workshop),
            );
            workshop.spare().push(products);
        });
    }

    /// Sets `y` to the terms that the sums of the tier `above` give.
    pub fn gather(&self, above: &Self, mut y: &mut [Record]) {
        /// A task has so many rows, so that it reads runs of the mirror images too.
        const ROWS: usize = 32;
        let mut tasks = Vec::new();
        for (index, family) in self.families.iter().enumerate() {
            let all = family.lists[0].len();
            for strip in 0..family.strips() {
                for rows in (0..all).step_by(ROWS).map(|first| first..all.min(first + ROWS)) {
                    let count = family.place([rows.end, 0]) - family.place([rows.start, 0]);
                    tasks.push((index, strip, rows, y.split_off_mut(..count).unwrap_or_default()));
                }
            }
        }
        for_each(&mut tasks, 4 * NUMBERS * self.records(), |_, (index, strip, rows, records)| {
            records.fill(Record::default());
            vectorised(
                #[inline(always)]
                || {
                    for (ports, sums) in above.ports.iter().zip(&above.sums) {
                        for port in ports.each.iter().filter(|port| port.lower == *index) {
                            port.lower(
                                &self.families[*index],
                                *strip,
                                rows.clone(),
                                (sums, ports.len),
                                records,
                            );
                        }
                    }
                },
            );
        });
    }
}

impl Strip<'_> {
    #[inline(always)]
    fn run(
        &mut self,
        pass: Pass,
        (lower, records): (&[Family], &[Record]),
        products: &mut [Vec<Record>; 2],
        workshop: &Workshop,
    ) {
        let Self { family, ports, index, .. } = *self;
        let mut is_raised = vec![[false; 2]; ports.each.len()];
        for (side, products) in products.iter_mut().enumerate() {
            products.resize(products.len().max(ports.len), Record::default());
            for (port, is_raised) in ports.each.iter().zip(&mut is_raised) {
                let own = &lower[port.lower];
                is_raised[side] = port.raise(side, index, own, &records[own.first..], products);
            }
        }
        let entries = family.entries.iter().skip(index * WIDTH).take(WIDTH);
        let frequencies = Vec::from_iter(entries.map(|&entry| workshop.frequencies_of(entry)));
        let [exact, broadened] =
            [0, 1].map(|own| Record::of(&Vec::from_iter(frequencies.iter().map(|both| both[own]))));
        if !matches!(pass, Pass::Up) {
            self.sums.fill(Record::default());
        }
        let (first, is_own_mirror) = (family.first + index * family.len(), family.is_own_mirror());
        for (a, of_arriving) in ports.removals[0].iter().enumerate() {
            let start = family.place([a, 0]);
            for (b, of_leaving) in ports.removals[1][..family.row(a)].iter().enumerate() {
                let (removals, place) = ([(of_arriving, b), (of_leaving, a)], start + b);
                let (fed, decay) = (
                    feed(removals, products, &is_raised),
                    family.decays[0][a] + family.decays[1][b],
                );
                let value = match pass {
                    Pass::Top => fed.over(exact.shifted(decay)),
                    Pass::Down(x) => {
                        let (x, y) = (x[first + place], &mut self.y[place]);
                        *y = (x * exact.shifted(decay) - fed - *y).over(broadened.shifted(decay));
                        x - *y
                    }
                    Pass::Up => {
                        self.y[place] = self.y[place] + fed.over(broadened.shifted(decay));
                        continue;
                    }
                };
                // An operator that is its own mirror image will be counted twice.
                add_to_sums(
                    removals,
                    if is_own_mirror && a == b { value * 0.5 } else { value },
                    self.sums,
                );
            }
        }
    }
}

/// The removals of each of an operator's lists, with the rank of the other list.
type Removals<'a> = [(&'a Vec<Removal>, usize); 2];

/// The terms from below.
#[inline(always)]
fn feed(removals: Removals, products: &[Vec<Record>; 2], is_raised: &[[bool; 2]]) -> Record {
    let mut sum = Record::default();
    for (removals, other) in removals {
        for removal in removals {
            let place = removal.first + other * removal.stride;
            for side in 0..2 {
                if is_raised[removal.port][side] {
                    sum = sum + products[side][place] * removal.weights[side];
                }
            }
        }
    }
    sum
}

#[inline(always)]
fn add_to_sums(removals: Removals, value: Record, sums: &mut [Record]) {
    for (removals, other) in removals {
        for removal in removals {
            let sum = &mut sums[removal.first + other * removal.stride];
            *sum = *sum + value * removal.sign;
        }
    }
}
