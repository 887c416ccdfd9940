//! One response at one energy, by one linear solve.

use std::f64::consts::PI;

use holstein_numerics::{SplitMatrix, fingerprint, length};
use holstein_physics::discrete::OpenSystem;
use holstein_physics::{Curve, Invalid};
use num_complex::Complex64;
use serde::{Deserialize, Serialize};

use crate::basis::{Elements, Excitation, Excited};
use crate::master::generator::Operand;
use crate::master::steady::liouvillian::Liouvillian;
use crate::master::steady::search::{
    Checkpoints, FEWEST_DIRECTIONS, STORED_NUMBERS, check_room, search,
};
use crate::{Control, Error};

/// A response is solved for to this share of its real part.
pub(super) const PRECISION: f64 = 1e-4;
/// No solve is asked for a residual outside this range.
const RESIDUALS: [f64; 2] = [1e-14, 1e-6];
/// The numbers of solutions that may be kept to interpolate between.
const KEPT: [usize; 2] = [12, 64];

/// How B stands beside ρ.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Ordering {
    /// It gives the spectral function or the absorption.
    BothSides,
    /// It gives the occupied part or the emission.
    Right,
}

impl Ordering {
    pub const ALL: [Self; 2] = [Self::BothSides, Self::Right];

    pub fn adds_to(self, curve: Curve, excited: Excited) -> bool {
        match curve {
            Curve::Spectral | Curve::Absorption => self == Self::BothSides,
            Curve::Occupied | Curve::Emission => self == Self::Right,
            Curve::OfSite(own) => {
                self == Self::BothSides
                    && matches!(excited, Excited::Orbital { site, .. } if site == own)
            }
        }
    }
}

pub(super) struct Resolvent<'l, 'a> {
    liouvillian: &'l mut Liouvillian<'a>,
    epsilon: f64,
    /// Every block of X.
    source: Vec<SplitMatrix>,
    /// The entries of B, in the order of the first unknowns.
    readout: Vec<f64>,
}

/// The solution at one energy.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Sample {
    pub energy: f64,
    pub response: Complex64,
    pub unknowns: Vec<Complex64>,
    /// That of all its blocks, with those of the top tier.
    pub fingerprint: Vec<Complex64>,
}

pub(super) struct Solved {
    pub response: Complex64,
    pub residual: f64,
    /// What that may leave in the response.
    pub error: f64,
    pub steps: usize,
    /// There is none if the guess was good enough.
    pub sample: Option<Sample>,
}

impl<'l, 'a> Resolvent<'l, 'a> {
    /// `rho` has every block of the steady state.
    pub fn new(
        system: &OpenSystem,
        liouvillian: &'l mut Liouvillian<'a>,
        excitation: &Excitation,
        ordering: Ordering,
        rho: &[SplitMatrix],
    ) -> Self {
        let (operand, mut b) = (liouvillian.operand, excitation.elements(&liouvillian.basis));
        if operand == Operand::Even {
            remove_mean(&mut b, rho);
        }
        b.sort_by_key(|part| part.rows);
        let sides = match ordering {
            Ordering::BothSides => [1.0, -operand.parity()],
            Ordering::Right => [0.0, 1.0],
        };
        Self {
            epsilon: system.molecule.epsilon,
            source: liouvillian.tiers().excited(
                &system.molecule.electrons,
                operand,
                &b,
                rho,
                sides,
            ),
            readout: b.iter().flat_map(|part| part.matrix.entries()).copied().collect(),
            liouvillian,
        }
    }

    /// The number of solutions that may be kept together. It does not depend on the machine.
    pub fn most_samples(&self) -> usize {
        (STORED_NUMBERS / self.liouvillian.size()).clamp(KEPT[0], KEPT[1])
    }

    /// The samples of the energies that are still to come wait beside those in use.
    pub fn check_memory(&self, limit: f64) -> Result<(), Invalid> {
        check_room(self.liouvillian, FEWEST_DIRECTIONS + 3 * self.most_samples(), limit)
    }

    fn response(&self, unknowns: &[Complex64]) -> Complex64 {
        let trace: Complex64 = self.readout.iter().zip(unknowns).map(|(b, x)| b * x).sum();
        -trace / (PI * self.epsilon)
    }

    /// What a `misfit` adds to the response, if nothing in it cancels.
    fn error_from(&mut self, misfit: &[f64]) -> f64 {
        let changes = self.liouvillian.entries_of(misfit);
        let sum: f64 = self.readout.iter().zip(changes).map(|(b, x)| b.abs() * x.l1_norm()).sum();
        sum / (PI * self.epsilon)
    }

    /// Starts from a `guess` of the unknowns, which may be empty. The error that is `allowed`
    /// follows from the real part, which at weak coupling is a tiny share of the response.
    pub fn solve(
        &mut self,
        energy: f64,
        guess: &[Complex64],
        allowed: impl Fn(f64) -> f64,
        control: &dyn Control,
    ) -> Result<Solved, Error> {
        self.liouvillian.oscillate_at(energy / self.epsilon);
        let mut vector = self.liouvillian.vector_with(guess);
        // A line may be far narrower than the approximate inverse has it. It then magnifies the
        // residual, by as much as it magnifies the solution.
        let approximate = length(&self.liouvillian.misfit(&vec![0.0; vector.len()], &self.source));
        let magnification = |vector: &[f64]| (length(vector) / approximate).max(1.0);
        let (mut tolerance, mut steps) = (RESIDUALS[1] / magnification(&vector), 0);
        let (unknowns, residual, error) = loop {
            self.liouvillian.tolerance = tolerance.max(RESIDUALS[0]);
            let found =
                search(self.liouvillian, vector, &self.source, Checkpoints::NotKept, control)?;
            (vector, steps) = (found.vector, steps + found.steps);
            let unknowns = self.liouvillian.entries_of(&vector);
            let error = self.error_from(&found.misfit) * magnification(&vector);
            let excess = error / allowed(self.response(&unknowns).re.abs());
            let can_improve = found.residual <= tolerance && found.residual > RESIDUALS[0];
            if !(can_improve && excess > 1.0) {
                break (unknowns, found.residual * magnification(&vector), error);
            }
            tolerance = 0.3 * found.residual / excess;
        };

        let response = self.response(&unknowns);
        let sample = (steps > 0 || guess.is_empty()).then(|| {
            let fingerprint = fingerprint(self.liouvillian.all_entries(&vector, &self.source));
            Sample { energy, response, unknowns, fingerprint }
        });
        Ok(Solved { response, residual, error, steps, sample })
    }
}

/// Turns a dipole μ into `μ - ⟨μ⟩`.
fn remove_mean(dipole: &mut [Elements], rho: &[SplitMatrix]) {
    let of_sector = |part: &Elements| -> f64 {
        part.matrix
            .entries()
            .iter()
            .zip(rho[part.rows.0].entries())
            .map(|(mu, rho)| mu * rho.re)
            .sum()
    };
    let mean: f64 = dipole.iter().map(of_sector).sum();
    for Elements { matrix, .. } in dipole {
        (0..matrix.rows()).for_each(|n| matrix[(n, n)] -= mean);
    }
}
