//! The generator of the time-local equations. Each coupling adds
//!
//! ```text
//! dρ0/dt += a² (V ρ1 Λ⁺† - V Λ⁻ ρ0) + h.c.
//! dρ1/dt += a² (V ρ0 Λ⁻† - V Λ⁺ ρ1) + h.c.
//! ```
//!
//! where 0 is its emptier sector and 1 its fuller one. The equations differ only in Λ.

use holstein_numerics::{SplitMatrix, largest};
use holstein_physics::discrete::SectorId;
use holstein_physics::discrete::{ByReservoir, Metal, OpenSystem, Transfer};

use super::generator::{Generator, Jumps, set_with_adjoint, with_adjoint};
use super::picture::Picture;
use crate::Cost;
use crate::basis::{Eigenbasis, Lambda, OfTheMoment};
use crate::cost::Sizes;
use crate::equation::Algorithm;

pub(super) const ALGORITHM: Algorithm = Algorithm { name: "time_local", version: 1 };

/// The most parts into which a step is cut when it is long for a white bath's rates.
pub(super) const MAX_SUBSTEPS: f64 = 16.0;

pub(super) struct TimeLocal<'a> {
    system: &'a OpenSystem,
    lambda: Lambda,
    /// The fastest relaxation that white baths can cause.
    white_rate: f64,
}

pub(super) fn cost(sizes: &Sizes) -> Cost {
    let products =
        sizes.couplings().map(|[emptier, fuller]| sizes.product_seconds([emptier, fuller, fuller]));
    sizes.between_eigenstates(
        40.0 * sizes.matrix_bytes(),
        (32.0 * sizes.metals + 2.0 * sizes.further_products()) * products.sum::<f64>(),
    )
}

impl<'a> TimeLocal<'a> {
    pub fn of_the_moment(system: &'a OpenSystem, basis: &Eigenbasis, moment: &OfTheMoment) -> Self {
        Self::new(system, basis, moment.lambda())
    }

    pub fn new(system: &'a OpenSystem, basis: &Eigenbasis, lambda: Lambda) -> Self {
        let white_rate = |arrival: Transfer| {
            let Metal::White(white) = &system.reservoirs[arrival.reservoir].metal else {
                return 0.0;
            };
            let v = &basis.couplings[arrival.reverse()][0];
            let column_sums =
                (0..v.columns()).map(|n| v.column(n).iter().map(|entry| entry.abs()).sum());
            let peak = largest(system.profiles(arrival)[0].iter().map(|value| value.abs()));
            // The profile is that of t = 0.
            let peak = if system.drive.is_some() { f64::INFINITY } else { peak };
            let of_spin =
                system.reservoirs[arrival.reservoir].spin_factors[system.seas[arrival.sea].spin];
            let bound = largest(column_sums).min(peak * of_spin);
            white.lindblad_rates(system.strength(arrival.reservoir)).sum() * bound * bound
        };
        // A sea's couplings act on different sectors, so their rates do not add.
        let of_sea =
            |sea| largest(system.arrivals().filter(|arrival| arrival.sea == sea).map(white_rate));
        Self { system, lambda, white_rate: system.seas.ids().map(of_sea).sum() }
    }
}

impl TimeLocal<'_> {
    /// `a² V X Λ†`, with the V of the first of the `transfers`.
    fn sandwich(
        &self,
        basis: &Eigenbasis,
        [left, right]: [Transfer; 2],
        x: &SplitMatrix,
    ) -> SplitMatrix {
        let mut sum = SplitMatrix::zeros(basis.size(left.to), basis.size(right.to));
        for (v, lambda) in basis.couplings[left].iter().zip(&self.lambda.now[right]) {
            let mut moved = SplitMatrix::zeros(basis.size(left.to), basis.size(right.from));
            moved.add_real_product(1.0, v, x);
            sum.add_outer_product(self.system.strength(left.reservoir).powi(2), &moved, lambda);
        }
        sum
    }
}

impl Jumps for TimeLocal<'_> {
    fn jump(&self, basis: &Eigenbasis, transfer: Transfer, rho: &SplitMatrix) -> SplitMatrix {
        with_adjoint(&self.sandwich(basis, [transfer; 2], rho))
    }

    fn half_jump(
        &self,
        basis: &Eigenbasis,
        [left, right]: [Transfer; 2],
        x: &SplitMatrix,
    ) -> SplitMatrix {
        self.sandwich(basis, [right, left], &x.adjoint()).adjoint()
    }

    fn loss(&self, basis: &Eigenbasis, sector: SectorId) -> SplitMatrix {
        let mut loss = SplitMatrix::zeros(basis.size(sector), basis.size(sector));
        for out in self.system.transfers_from(sector) {
            for (v, lambda) in basis.couplings[out.reverse()].iter().zip(&self.lambda.now[out]) {
                loss.add_real_product(self.system.strength(out.reservoir).powi(2), v, lambda);
            }
        }
        loss
    }
}

impl Generator for TimeLocal<'_> {
    fn currents(
        &self,
        _time: f64,
        basis: &Eigenbasis,
        picture: &Picture,
        state: &[SplitMatrix],
    ) -> ByReservoir<f64> {
        self.currents_of_jumps(self.system, basis, &picture.density(state))
    }

    fn derivative(
        &mut self,
        _time: f64,
        basis: &Eigenbasis,
        picture: &Picture,
        state: &[SplitMatrix],
        out: &mut [SplitMatrix],
    ) {
        let rho = picture.density(state);
        let mut halves = basis.sectors.map(|states| SplitMatrix::zeros(states.len(), states.len()));
        for arrival in self.system.arrivals() {
            let (departure, emptier, fuller) = (arrival.reverse(), arrival.from, arrival.to);
            let strength_squared = self.system.strength(arrival.reservoir).powi(2);
            for r in 0..basis.couplings[arrival].len() {
                // `net = Λ⁺ ρ1 - (Λ⁻ ρ0)†` is all that either sector needs.
                let mut net = SplitMatrix::zeros(basis.size(emptier), basis.size(fuller));
                let mut adjoint = SplitMatrix::zeros(basis.size(fuller), basis.size(emptier));
                adjoint.add_product(-1.0, &self.lambda.now[arrival][r], &rho[emptier]);
                net.set_adjoint(&adjoint);
                net.add_product(1.0, &self.lambda.now[departure][r], &rho[fuller]);
                adjoint.set_adjoint(&net);
                halves[emptier].add_real_product(
                    strength_squared,
                    &basis.couplings[departure][r],
                    &adjoint,
                );
                halves[fuller].add_real_product(
                    -strength_squared,
                    &basis.couplings[arrival][r],
                    &net,
                );
            }
        }
        for (sector, out) in halves.ids().zip(out) {
            set_with_adjoint(out, &halves[sector]);
            picture.bring_inside(out, sector, sector);
        }
    }

    fn advance(&mut self, basis: &Eigenbasis, time: f64, step: f64) {
        self.lambda.advance(basis, time, step);
    }

    fn state(&mut self) -> Vec<&mut SplitMatrix> {
        self.lambda.now.iter_mut().flatten().collect()
    }

    fn fastest_exponent(&self) -> f64 {
        largest(self.lambda.rates().map(|rate| rate.norm()))
    }

    fn substeps(&self, step: f64) -> usize {
        (4.0 * self.white_rate * step).ceil().clamp(1.0, MAX_SUBSTEPS) as usize
    }
}
