//! One wave function for each initial occupation of the orbitals, moved by Chebyshev's expansion.
//!
//! The expansion is summed to rounding over the whole time between pauses, so there is no step.

use holstein_numerics::SplitMatrix;
use holstein_physics::discrete::Segment;
use num_complex::Complex64;
use rayon::prelude::*;

use super::Orbital;
use super::sector::{Sector, State};
use crate::master::driver::{Evolution, Observation, Request};
use crate::master::meter::{Meter, initial_states};
use crate::setup::{Levels, Setup};

/// Members are summed in groups of this size, in order, whatever the number of threads.
const GROUP: usize = 16;
/// The probability that the members that are left out may have in all.
const NEGLECTED: f64 = 1e-9;

struct Member {
    probability: f64,
    electrons: usize,
    psi: State,
}

pub(super) struct ManyBody {
    levels: Levels,
    meter: Meter,
    sectors: Vec<Sector>,
    members: Vec<Member>,
}

impl ManyBody {
    pub fn new(setup: &Setup, levels: Levels, orbitals: &[Orbital]) -> Self {
        let sectors: Vec<_> = (0..=orbitals.len() as u32 + 1)
            .map(|electrons| Sector::new(&levels, orbitals, electrons))
            .collect();
        let (nuclear, mut members) = (initial_states(setup, &levels), Vec::new());
        let floor = NEGLECTED / (nuclear.len() << orbitals.len()) as f64;
        for mask in 0..1u32 << orbitals.len() {
            let thermal: f64 = orbitals
                .iter()
                .enumerate()
                .map(|(k, orbital)| orbital.occupations[usize::from(mask >> k & 1 == 0)])
                .product();
            let electrons = mask.count_ones() as usize + setup.level;
            let column = sectors[electrons].configurations[setup.level]
                .partition_point(|&other| other < mask);
            for (probability, state) in
                nuclear.iter().filter(|(probability, _)| probability * thermal > floor)
            {
                let mut psi = sectors[electrons].zeros(&levels);
                psi[setup.level].add_columns([(column, 1.0, 0)].into_iter(), state);
                members.push(Member { probability: probability * thermal, electrons, psi });
            }
        }
        Self { meter: Meter::new(setup, &levels), levels, sectors, members }
    }
}

/// The coefficients of `exp(-i angle x)` in the Chebyshev polynomials of `x`.
fn expansion(angle: f64) -> Vec<Complex64> {
    let bessel = (0..).map(|order| (order, libm::jn(order, angle)));
    let needed =
        bessel.take_while(|&(order, value)| f64::from(order) < angle + 1.0 || value.abs() > 1e-11);
    needed
        .map(|(order, value)| {
            (-Complex64::I).powi(order % 4) * value * if order == 0 { 1.0 } else { 2.0 }
        })
        .collect()
}

impl Evolution for ManyBody {
    fn step(&mut self, setup: &Setup, segment: &Segment, index: usize) {
        if index + 1 < segment.steps {
            return;
        }
        let time = segment.step * segment.steps as f64 / setup.system.model.epsilon;
        let expansions: Vec<_> =
            self.sectors.iter().map(|sector| expansion(sector.radius * time)).collect();
        let (levels, sectors) = (&self.levels, &self.sectors);
        self.members.par_iter_mut().for_each(|member| {
            let sector = &sectors[member.electrons];
            let (mut before, mut scratch) = (sector.zeros(levels), sector.scratch(levels));
            let mut current = std::mem::replace(&mut member.psi, before.clone());
            for (order, &coefficient) in expansions[member.electrons].iter().enumerate() {
                if order > 0 {
                    sector.apply(
                        levels,
                        order.min(2) as f64 / sector.radius,
                        &current,
                        &mut scratch,
                        &mut before,
                    );
                    std::mem::swap(&mut before, &mut current);
                }
                (0..2).for_each(|level| {
                    member.psi[level].add_combination(&[(coefficient, &current[level])])
                });
            }
        });
    }

    fn observe(&mut self, setup: &Setup, request: &Request) -> Observation {
        let (levels, epsilon, needs_flux) =
            (&self.levels, setup.system.model.epsilon, setup.probes.needs_flux());
        let zeros = || levels.sizes().map(|size| SplitMatrix::zeros(size, size));
        let reduce = |members: &[Member]| {
            let (mut rho, mut flux) = (zeros(), 0.0);
            for Member { probability, electrons, psi } in members {
                (0..2).for_each(|level| {
                    rho[level].add_outer_product(*probability, &psi[level], &psi[level])
                });
                if needs_flux {
                    let sector = &self.sectors[*electrons];
                    let (mut image, mut slope) = (sector.zeros(levels), psi[0].clone());
                    sector.apply(
                        levels,
                        1.0 / epsilon,
                        psi,
                        &mut sector.scratch(levels),
                        &mut image,
                    );
                    slope.set_combination(&[(-Complex64::I, &image[0])]);
                    flux += 2.0 * probability * psi[0].inner(&slope);
                }
            }
            (rho, flux)
        };
        let (mut rho, mut flux) = (zeros(), 0.0);
        for (part, part_flux) in self.members.par_chunks(GROUP).map(reduce).collect::<Vec<_>>() {
            (0..2).for_each(|level| rho[level].add_combination(&[(Complex64::ONE, &part[level])]));
            flux += part_flux;
        }
        let mut seen = self.meter.observe(levels, &rho, request);
        seen.reading.flux = flux;
        seen
    }

    fn state(&mut self) -> Vec<&mut [f64]> {
        self.members
            .iter_mut()
            .flat_map(|member| &mut member.psi)
            .map(SplitMatrix::raw_mut)
            .collect()
    }
}
